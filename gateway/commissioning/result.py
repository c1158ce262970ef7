"""What a run has to show for itself."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from gateway.commissioning.neighbours import Seen
from gateway.plc.conventions import BlockGains, Convention
from tuning_core import Comparison, Identification, Margins, Message, Recommendation, Trend
from tuning_core.critical_point import CriticalPoint
from tuning_core.interaction.placement import Placement

Kind = Literal["tune", "approve", "rollback"]
Outcome = Literal[
    "written", "proposed", "unchanged", "refused", "aborted", "rolled_back", "needs_attention"
]

SUCCESSES: tuple[Outcome, ...] = ("written", "proposed", "unchanged")
EXIT_CODES: dict[Outcome, int] = {
    "written": 0,
    "proposed": 0,
    "unchanged": 0,
    "refused": 1,
    "aborted": 1,
    "rolled_back": 1,
    "needs_attention": 3,
}


@dataclass(frozen=True)
class Verification:
    """How the new gains did. `start` is in the trend's time; `step` is 0 if SP was not moved."""

    passed: bool
    finding: str
    start: float
    step: float


@dataclass(frozen=True)
class FixedStep:
    """What `test.step` up and back would have cost, on the fitted model.

    The first four fields are as in `Upset`.
    signal, size: "OP" or "SP", and how far it moves.
    is_extrapolated: the test left the steady gain open, so the figures may be far off.
    """

    time_in_manual: float
    duration: float
    peak: float
    integrated: float
    signal: str
    size: float
    is_extrapolated: bool


@dataclass(frozen=True)
class Upset:
    """What a test cost, in seconds and PV units.

    time_in_manual: from the first move to the end of the run, so with the writing of gains.
    duration: from the first move until the return has been watched.
    peak, integrated: of |PV − where it stood before the test|, over that duration.
    is_complete: False if the test was ended early, so that PV's return went unseen.
    later_peak: the peak after that duration, if the run went on to move or write anything.
    """

    time_in_manual: float
    duration: float
    peak: float
    integrated: float
    is_complete: bool
    fixed_step: FixedStep | None
    later_peak: float | None


class Candidate(NamedTuple):
    """Gains that pass the gate as the block will hold them, and how they compare with its own."""

    numbers: BlockGains
    advice: Recommendation
    comparison: Comparison


@dataclass
class RunResult:
    """Filled in as the run goes, so a run that ends early keeps what it had."""

    loop: str
    run: str
    kind: Kind = "tune"
    requested_by: str = ""
    source: str | None = None
    """The run whose proposal this approves, or whose gains it rolls back."""
    pace: str = "proposed"
    """What the approver chose."""
    spends_proposal: bool = True
    """False where a person's own gains are approved on a run that has none pending."""
    outcome: Outcome = "aborted"
    restored: bool = True
    """False while the loop is not known to be restored."""
    taken_over: bool = False
    """It needs attention only because someone else has kept it from going back to automatic."""
    reasons: list[Message] = field(default_factory=list)
    warnings: list[Message] = field(default_factory=list)
    findings: list[Message] = field(default_factory=list)
    """What the run learnt about the loop, whatever its outcome."""
    convention: Convention | None = None
    """With what was read from the PLC."""
    before: BlockGains | None = None
    after: BlockGains | None = None
    """The new gains, whether they were written or only proposed."""
    margins_before: Margins | None = None
    identification: Identification | None = None
    ultimate: CriticalPoint | None = None
    """Of the model, after a relay test."""
    recommendation: Recommendation | None = None
    comparison: Comparison | None = None
    holds: list[Message] = field(default_factory=list)
    """Why the gains may not be written unattended."""
    remembered: list[str] = field(default_factory=list)
    """The earlier runs, at other duties, on whose models the gains hold too."""
    trusted: BlockGains | None = None
    """The last gains that a person set or approved, where they bound an unattended write."""
    remainder: Candidate | None = None
    """What is proposed beyond the gains that were written."""
    neighbours: dict[str, Seen] | None = None
    """How each loop around it answered the test."""
    pv_per_op: float | None = None
    """How far its own PV went in the test, for a move of 1."""
    unit_trends: dict[str, Trend] = field(default_factory=dict)
    """Of the loop and its neighbours, where the test moved any of them."""
    awaits_unit: bool = False
    """The loop was only tested. Another run decides on its gains, with those of its neighbours."""
    unit: dict[str, Any] | None = None
    """The joint design that this run is a step of."""
    placement: Placement | None = None
    """The unit whose gate the gains must pass."""
    verification: Verification | None = None
    upset: Upset | None = None
    trend: Trend | None = None

    def show(self, candidate: Candidate) -> None:
        """Make these the run's new gains."""
        self.after, self.recommendation, self.comparison = candidate

    @property
    def leads_on(self) -> bool:
        """Whether the run that decides on the gains is now due."""
        return self.awaits_unit and self.outcome == "unchanged"

    @property
    def in_words(self) -> str:
        """For the log."""
        return " ".join([f"run {self.run} ended as {self.outcome}.", *self.reasons])
