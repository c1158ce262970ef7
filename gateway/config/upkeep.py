"""How the daemon looks after loops and its own store over months."""

from typing import Annotated

from pydantic import StrictBool

from gateway.config.section import Section
from gateway.config.values import Count, Number, Seconds, above, at_least, below

_HOUR, _DAY = 3600.0, 86400.0


class HealthConfig(Section):
    place = "under a loop's `health:`"

    window: Annotated[Seconds, at_least(60, " s")] = _HOUR


class RetuneConfig(Section):
    place = "under a loop's `retune:`"

    min_improvement: Annotated[Number, at_least(0), below(1)] = 0.15
    on_drift: StrictBool = False
    on_poor_health: Annotated[Seconds, above(0)] | None = None
    min_interval: Seconds = _DAY
    retry_after: Annotated[Seconds, above(0)] = _HOUR / 2
    max_failures: Count = 3


class SafeguardsConfig(Section):
    place = "under a loop's `safeguards:`"

    compare: StrictBool = True
    valve: StrictBool = True
    cycle: StrictBool = True
    curve: StrictBool = True
    neighbours: StrictBool = True
    memory: Seconds = 365 * _DAY


class RetentionConfig(Section):
    place = "under `retention:`"

    runs: Annotated[Seconds, above(0)] = 730 * _DAY
    trends: Annotated[Seconds, above(0)] = 90 * _DAY
    runs_per_loop: Count = 200
