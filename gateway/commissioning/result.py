"""What a run has to show for itself."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from gateway.plc.conventions import BlockGains
from tuning_core import Identification, Margins, Recommendation, Trend

Outcome = Literal["written", "proposed", "refused", "aborted", "rolled_back", "needs_attention"]

EXIT_CODES: dict[Outcome, int] = {
    "written": 0,
    "proposed": 0,
    "refused": 1,
    "aborted": 1,
    "rolled_back": 1,
    "needs_attention": 3,
}


@dataclass
class RunResult:
    """Filled in as the run goes, so a run that ends early keeps what it had."""

    loop: str
    run: str
    outcome: Outcome = "aborted"
    reasons: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    before: BlockGains | None = None
    after: BlockGains | None = None
    """The new gains, whether they were written or only proposed."""
    margins_before: Margins | None = None
    identification: Identification | None = None
    recommendation: Recommendation | None = None
    trend: Trend | None = None


def exit_code(results: Iterable[RunResult]) -> int:
    """The code of the worst outcome."""
    return max((EXIT_CODES[result.outcome] for result in results), default=0)
