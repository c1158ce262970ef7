"""Every metric's name, labels and meaning. Names and labels are public and do not change."""

from typing import NamedTuple


class Series(NamedTuple):
    meaning: str
    labels: tuple[str, ...] = ("loop",)


_BY_GAINS = ("loop", "gains")  # old or new

PREFIX = "autotuner_"
SERIES = {
    "build_info": Series("Always 1.", ("version",)),
    "store_ok": Series("1 if the store could be read for this scrape.", ()),
    "config_reload_ok": Series("0 from a refused reload until one succeeds.", ()),
    "link_up": Series("1 if the server answered the last poll.", ("server",)),
    "loop_info": Series("Always 1. Names the loop's server.", ("loop", "server")),
    "loop_readable": Series("1 if the last poll read every tag of the loop with good quality."),
    "loop_needs_attention": Series("1 if a run or failed gains have left something to a person."),
    "loop_run_active": Series("1 while a run is under way."),
    "loop_proposal_pending": Series("1 while new gains wait for approval."),
    "loop_parked": Series("1 if failed runs have taken the loop off its schedule."),
    "loop_consecutive_failures": Series("Unattended runs that have failed in a row."),
    "loop_last_run_timestamp_seconds": Series("When the last run began."),
    "loop_next_run_timestamp_seconds": Series("When the next run is expected to begin."),
    "runs_total": Series("Runs that have ended, over the store's life.", ("loop", "outcome")),
    "loop_finding": Series("1 for each finding of the loop's last test.", ("loop", "code")),
    "loop_valve_friction_ratio": Series("The stiction or backlash that it found, of OP's span."),
    "loop_on_probation": Series("1 while the last write's gains are held against the old."),
    "loop_probation_failed": Series("1 while gains that have failed probation are in force."),
    "loop_probation_rollback_timestamp_seconds": Series("When failed gains were rolled back."),
    "loop_probation_trouble_stopped": Series("1 if that rollback ended the trouble, and 0 if not."),
    "loop_probation_error": Series(
        "Mean size of SP - PV under the old or the new gains.", _BY_GAINS
    ),
    "loop_probation_op_travel_per_second": Series("How far OP moved under them.", _BY_GAINS),
    "loop_probation_automatic_ratio": Series(
        "Share of the time in automatic under them.", _BY_GAINS
    ),
    "loop_pv": Series("Process value, in engineering units."),
    "loop_sp": Series("Setpoint, in engineering units."),
    "loop_op": Series("Controller output, in its own units."),
    "loop_automatic": Series("1 if the block is in automatic."),
    "loop_kp": Series("Proportional gain of the parallel form, signed, in OP per PV unit."),
    "loop_ki_per_second": Series("Integral gain of the parallel form: kp / Ti."),
    "loop_kd_seconds": Series("Derivative gain of the parallel form: kp * Td."),
    "loop_gains_changed_timestamp_seconds": Series("When someone else last changed the gains."),
    "loop_badness": Series("Ranks loops, from 0 for a sound one to 1."),
    "loop_poor_health": Series("1 if tuning or maintenance could mend how the loop controls."),
    "loop_error_mean": Series("Mean of SP - PV in automatic, in PV units."),
    "loop_error_stddev": Series("Standard deviation of SP - PV in automatic, in PV units."),
    "loop_error_mean_absolute": Series("Mean size of SP - PV in automatic, in PV units."),
    "loop_automatic_ratio": Series("Share of the time in automatic."),
    "loop_saturated_ratio": Series("Share of the time in automatic with OP at a limit."),
    "loop_op_travel_per_second": Series("How far OP moves, in its own units."),
    "loop_oscillating": Series("1 if the loop cycles."),
    "loop_oscillation_period_seconds": Series("Period of the cycle."),
    "loop_oscillation_amplitude": Series("Amplitude of the cycle, in PV units."),
    "loop_harris_index": Series("Least possible variance over the actual one. 1 is best."),
    "loop_stiction": Series("1 if the valve seems to stick."),
    "loop_model_gain": Series("PV units per OP unit, signed. Per second if it integrates."),
    "loop_model_total_time_seconds": Series("The model's dead time and lags, added up."),
    "loop_model_dead_time_seconds": Series("The model's dead time."),
    "loop_model_timestamp_seconds": Series("When the model was fitted."),
    "loop_model_drift_ratio": Series("How far the latest refit is from the reference model."),
    "loop_model_drifted": Series("1 if the drift is enough to call for a retune."),
    "loop_stable": Series("1 if the present gains are stable on the latest model."),
    "loop_max_sensitivity": Series("Ms of the present gains. +Inf if they are unstable."),
    "loop_gain_margin_ratio": Series("The factor by which the loop gain may grow."),
    "loop_phase_margin_radians": Series("Phase margin of the present gains."),
    "loop_delay_margin_seconds": Series("The dead time that may be added."),
}
