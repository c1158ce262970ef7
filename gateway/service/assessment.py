"""From a loop's recent points to the figures of its report, and what they amount to."""

from dataclasses import replace

import numpy as np

from gateway.config import LoopConfig
from gateway.service.health_report import HealthReport
from gateway.service.history import Points
from tuning_core.diagnose.cycling import diagnose_cycling
from tuning_core.diagnose.oscillation import FEWEST_SAMPLES
from tuning_core.diagnose.variation import error_statistics, harris_index

_POOR = 0.5  # the badness from which a loop is poor
_NOTABLE_ERROR = 0.002  # of the PV span
_LOW_HARRIS = 0.2
_THIN_MS = 2.5
_MUCH_SATURATED = 0.2
_LITTLE_AUTOMATIC = 0.5


def with_statistics(report: HealthReport, points: Points) -> HealthReport:
    if not points:
        return report
    automatic = float(points.automatic.sum())
    report = replace(
        report,
        automatic_share=automatic / len(points),
        saturated_share=float(points.saturated.sum()) / automatic if automatic else None,
        op_travel=float(points.travel.mean()),
    )
    if not (closed := points[points.automatic == 1]):
        return report
    mean, std, mean_abs = error_statistics(closed.sp - closed.pv)
    return replace(report, error_mean=mean, error_std=std, error_mean_abs=mean_abs)


def with_diagnosis(report: HealthReport, stretch: Points | None) -> HealthReport:
    """`stretch` is unbroken, in automatic, and under the present gains."""
    if stretch is None or len(stretch) < FEWEST_SAMPLES:
        return report
    spacing = float(stretch.time[-1] - stretch.time[0]) / (len(stretch) - 1)
    saturated = float(stretch.saturated.mean())
    cycle, stiction = diagnose_cycling(stretch.pv, stretch.sp, stretch.op, spacing, saturated)
    delay = report.model.delay if report.model else 0.0
    return replace(
        report,
        oscillating=cycle is not None,
        oscillation_period=cycle.period if cycle else None,
        oscillation_amplitude=cycle.amplitude if cycle else None,
        stiction=stiction,
        harris_index=harris_index(stretch.sp - stretch.pv, spacing, delay),
    )


def with_verdict(report: HealthReport, loop: LoopConfig, stretch: Points | None) -> HealthReport:
    """Each finding has a weight. The worst decides, and the error's size breaks ties."""
    weighed = _faults(report, loop, stretch) + _remarks(report, loop)
    weighed.sort(reverse=True)
    worst = weighed[0][0] if weighed else 0.0
    size = (report.error_mean_abs or 0.0) / loop.pv_span
    return replace(
        report,
        badness=worst + 0.1 * size / (size + 0.01),
        poor=worst >= _POOR,
        findings=tuple(finding for _, finding in weighed),
    )


def _faults(
    report: HealthReport, loop: LoopConfig, stretch: Points | None
) -> list[tuple[float, str]]:
    faults, notable = [], _NOTABLE_ERROR * loop.pv_span
    if report.stiction:
        faults.append((0.9, "The valve seems to stick."))
    if amplitude := report.oscillation_amplitude:
        finding = f"PV cycles by ±{amplitude:.3g} every {report.oscillation_period:.0f} s."
        faults.append((0.7 if amplitude > notable else 0.2, finding))
    if report.margins and not report.margins.stable:
        faults.append((0.8, "The present gains are unstable on the latest model."))
    elif report.margins and report.margins.ms > _THIN_MS:
        faults.append((0.6, f"Margins are thin: Ms is {report.margins.ms:.2f}."))
    # Setpoint moves and OP limits lower the index through no fault of the gains.
    if stretch and report.model and not (np.ptp(stretch.sp) > notable or stretch.saturated.any()):
        index = report.harris_index
        if index is not None and index < _LOW_HARRIS and np.std(stretch.pv) > notable:
            faults.append((0.5, f"Most of the error is avoidable: Harris index {index:.2f}."))
    return faults


def _remarks(report: HealthReport, loop: LoopConfig) -> list[tuple[float, str]]:
    """What a person should know, but does not make the loop poor."""
    remarks = []
    if report.drifted:
        remarks.append((0.4, f"The process has changed by {report.model_drift:.0%} or more."))
    if (share := report.saturated_share) and share > _MUCH_SATURATED:
        remarks.append((0.35, f"OP is at a limit {share:.0%} of the time."))
    if (share := report.automatic_share) is not None and share < _LITTLE_AUTOMATIC:
        remarks.append((0.3, f"The loop is out of automatic {1 - share:.0%} of the time."))
    changed, now = report.gains_changed_at, report.assessed_at
    if changed is not None and now is not None and now - changed < loop.health.window:
        remarks.append((0.1, "Someone else has changed the gains."))
    return remarks
