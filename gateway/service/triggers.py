"""When a loop's health calls for a retune, and when it forbids one."""

from gateway.config.upkeep import RetuneConfig
from gateway.service.health_report import HealthReport


class Triggers:
    def __init__(self) -> None:
        self._poor_since: dict[str, float] = {}

    def cause(
        self, name: str, retune: RetuneConfig, report: HealthReport | None, now: float
    ) -> str | None:
        if report is None or not report.poor or report.stiction:
            self._poor_since.pop(name, None)
        if report is None or report.stiction:
            return None
        if retune.on_drift and report.drifted:
            return "drift"
        if retune.on_poor_health and report.poor:
            lasted = now - self._poor_since.setdefault(name, now)
            if lasted >= retune.on_poor_health:
                return "poor health"
        return None

    def reset(self, name: str) -> None:
        self._poor_since.pop(name, None)
