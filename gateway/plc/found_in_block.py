"""A filter, deadband or rate limit that a run has found, as findings and back from them."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from gateway.plc.conventions import Convention
from gateway.plc.messages import BlockFinding
from tuning_core import Message
from tuning_core.conditioning import Conditioning

_AS_KNOWN = 0.15  # a size that is this close to the known one is the same, measured again
_FINDINGS = {
    "pv_filter": BlockFinding.PV_FILTER,
    "deadband": BlockFinding.DEADBAND,
    "rate_limit": BlockFinding.OP_RATE_LIMIT,
}


def describe_news(known: Conditioning, found: Conditioning) -> Iterator[Message]:
    for key, wording in _FINDINGS.items():
        size, before = getattr(found, key), getattr(known, key)
        if not math.isclose(size, before, rel_tol=_AS_KNOWN):
            yield wording(**{key: size})


def is_about_block(finding: Message) -> bool:
    return any(wording.matches(finding) for wording in _FINDINGS.values())


def with_findings(convention: Convention, findings: Iterable[Mapping[str, Any]]) -> Convention:
    """`findings` are a run's, as records. What they say counts, rather than the config."""
    found = dict(convention.found)
    for finding in findings:
        found |= {key: finding[key] for key, x in _FINDINGS.items() if x.code == finding["code"]}
    return replace(convention, found=tuple(found.items()))
