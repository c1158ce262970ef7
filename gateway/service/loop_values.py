"""What a readable loop shows, by the names in `series`. What is unknown is None or NaN."""

import math

from gateway.plc.block import Block, LoopState
from gateway.service.health_report import HealthReport

Values = dict[str, float | None]


def reading_values(block: Block, state: LoopState) -> Values:
    values: Values = {
        "loop_pv": state.pv,
        "loop_sp": state.sp,
        "loop_op": state.op,
        "loop_automatic": state.automatic,
    }
    try:
        gains = block.convention.to_gains(state.gains)
    except ValueError:  # settings such as a band of zero stand for no gains
        return values
    return values | {
        "loop_kp": gains.kp,
        "loop_ki_per_second": gains.ki,
        "loop_kd_seconds": gains.kd,
    }


def health_values(report: HealthReport) -> Values:
    values: Values = {
        "loop_gains_changed_timestamp_seconds": report.gains_changed_at,
        "loop_badness": report.badness,
        "loop_poor_health": report.poor,
        "loop_error_mean": report.error_mean,
        "loop_error_stddev": report.error_std,
        "loop_error_mean_absolute": report.error_mean_abs,
        "loop_automatic_ratio": report.automatic_share,
        "loop_saturated_ratio": report.saturated_share,
        "loop_op_travel_per_second": report.op_travel,
        "loop_oscillating": report.oscillating,
        "loop_oscillation_period_seconds": report.oscillation_period,
        "loop_oscillation_amplitude": report.oscillation_amplitude,
        "loop_harris_index": report.harris_index,
        "loop_stiction": report.stiction,
    }
    if model := report.model:
        values |= {
            "loop_model_gain": model.gain,
            "loop_model_total_time_seconds": model.total_time,
            "loop_model_dead_time_seconds": model.delay,
            "loop_model_timestamp_seconds": report.model_at,
            "loop_model_drift_ratio": report.model_drift,
            "loop_model_drifted": report.drifted,
        }
    if margins := report.margins:
        values |= {
            "loop_stable": margins.stable,
            "loop_max_sensitivity": margins.ms,
            "loop_gain_margin_ratio": margins.gain,
            "loop_phase_margin_radians": math.radians(margins.phase),
            "loop_delay_margin_seconds": margins.delay,
        }
    return values
