"""A step test's first leg: a small move, held until the response has shown its shape."""

import numpy as np

from gateway.commissioning.errors import Aborted
from gateway.commissioning.experiments.excitation import Leg, edge
from gateway.commissioning.experiments.legs import LONGEST_WAIT, Legs
from gateway.commissioning.experiments.retune import has_room_for_whole_step, is_borne_out
from gateway.commissioning.messages import Progress, Trip
from tuning_core import Model
from tuning_core.arrays import Floats
from tuning_core.identification.fit import rough_model
from tuning_core.identification.held import is_stepwise

# Each rough model costs CPU, so they get rarer as the leg goes on.
_FIRST_SKETCH_SAMPLES = 12
_FEWEST_SAMPLES_BETWEEN_SKETCHES = 4
_SKETCH_SPACING = 0.07  # of the time so far
_SKETCH_SPACING_WITHOUT_RESPONSE = 0.12
_GROWTH_PATIENCE_SAMPLES = 60  # a response that noise may hide is made larger after this
_RUNNING_LATE = 1 / 3  # of the timeout: by then a rough shape must do
_BENT_OVER = 1.25  # total times, after which a lag is told from a ramp
_SLOPE_SEEN = 2.2  # small times, after which a ramp is past its dead time and most of its lags
_RAMP_SEEN = 3.0  # likewise, after which it no longer gathers pace
_LAST_MOVE_SEEN = 0.6  # of a response
_INVERSE_PATIENCE = 15.0  # total times: an inverse response, fitted alone, is far too quick
_INVERSE_PATIENCE_SAMPLES = 100
_SAME_RUNAWAY = 1.5  # between two rough models. A slow start only looks like ever slower ones.
_EARLY_IN_A_RUNAWAY = 0.22  # of the way to the edge of PV's band
_ENOUGH_UPDATES = 6  # of a PV that moves in steps, to show a shape
_AT_REST = 2.5  # times its longest pause so far, after which such a PV has stopped
_NEW_PEAK = 1.1  # times the last, so that noise does not make one
_LONG_PAST_ITS_PEAK = 8.0  # times the time that PV took to go furthest
# How long to wait for any response. No loop could work with a dead time of so many resets.
_PATIENCE_IN_RESETS = 30  # integral times, or the time that the integral takes to mend an error
_LEAST_PATIENCE_SAMPLES = 600
_MOST_PATIENCE = 1 / 3  # of the timeout: the legs that must follow would not fit in the rest


class FirstLeg:
    """`expected` is the model of an earlier test, which a shorter leg may bear out."""

    def __init__(self, legs: Legs, expected: Model | None) -> None:
        self._expected = expected
        self.is_as_expected = False
        self._legs = legs
        self._context = legs.context
        self._sampler = legs.context.sampler
        self._excitation = legs.excitation
        self._peak = self._peak_time = 0.0
        self._has_turned = False
        self.ended_at_edge = False

    async def run(self) -> Model:
        """Returns a rough model."""
        legs, excitation = self._legs, self._excitation
        period = self._sampler.period
        await excitation.take()
        self._context.enter(f"stepping {excitation.setting.upper()}")
        legs.deadline.progress = Progress.NO_RESPONSE()
        if self._expected and has_room_for_whole_step(legs, self._expected):
            legs.size = excitation.reach(legs.side)
        await excitation.move_after_scan(legs.side * legs.size)
        model = None
        wait = _FIRST_SKETCH_SAMPLES * period
        while True:  # the deadline guards every sample
            at_edge = self.ended_at_edge = await legs.hold(Leg(0, wait, wait), model, True)
            if legs.has_responded and legs.swing > _NEW_PEAK * self._peak:
                self._peak, self._peak_time = legs.swing, legs.elapsed
            earlier = model
            levels = self._new_levels()
            is_still = levels is not None and levels[-1] <= self._began
            model = None if is_still else await legs.compute(model, rough_model)
            if self._expected and model and is_borne_out(legs, self._expected, model):
                self.is_as_expected = True
                return self._expected
            if model and (at_edge or self._shape_is_seen(earlier, model)):
                return self._end(model)
            if model:
                legs.deadline.progress = Progress.SHAPE_UNSEEN()
            if self._may_be_running_away(model):
                self._has_turned = True
                legs.side = -legs.side
                legs.size = excitation.reach(legs.side)
                await excitation.move(legs.side * legs.size)
            elif not at_edge and self._should_grow(model):
                legs.size = excitation.reach(legs.side)
                await excitation.move_after_scan(legs.side * legs.size)
            if not model and self._sampler.since_write > self._patience:
                progress = Progress.NO_RESPONSE()
                figures = {"seconds": legs.elapsed, "cause_code": progress.code}
                raise Aborted(Trip.GAVE_UP(progress=progress, **figures))
            spacing = _SKETCH_SPACING if model else _SKETCH_SPACING_WITHOUT_RESPONSE
            wait = max(_FEWEST_SAMPLES_BETWEEN_SKETCHES * period, spacing * legs.elapsed)

    def _end(self, model: Model) -> Model:
        if self._has_turned:  # so that the next leg goes against where PV now is
            astray = self._sampler.pv.level - self._excitation.found.pv
            self._legs.side = 1 if astray * self._excitation.pv_side(1, model) > 0 else -1
        return model

    @property
    def _patience(self) -> float:
        excitation = self._excitation
        most = _MOST_PATIENCE * self._context.test.timeout
        kp, ki, _ = self._context.block.convention.to_gains(excitation.found.gains).terms
        if not ki:
            return most
        loop = self._context.loop
        reset = max(kp / ki, loop.op_span / loop.pv_span / abs(ki) / 2)
        least = _LEAST_PATIENCE_SAMPLES * self._sampler.period
        return min(most, max(least, _PATIENCE_IN_RESETS * reset))

    @property
    def _is_long_past_its_peak(self) -> bool:
        return self._legs.elapsed > _LONG_PAST_ITS_PEAK * self._peak_time

    def _shape_is_seen(self, earlier: Model | None, model: Model) -> bool:
        """Two rough models in a row agree, and PV has bent over or has ramped far enough."""
        legs = self._legs
        if not earlier or earlier.gain * model.gain < 0 or self._awaits_updates():
            return False
        if model.gain * self._excitation.sign < 0:
            # Against the block's action: this may be the start of an inverse response.
            patience = _INVERSE_PATIENCE * model.total_time
            return legs.elapsed > patience + _INVERSE_PATIENCE_SAMPLES * self._sampler.period
        if model.runaway:
            return 1 / _SAME_RUNAWAY < earlier.runaway / model.runaway < _SAME_RUNAWAY
        if self._peak_time and self._is_long_past_its_peak:
            return True
        total = max(model.total_time, earlier.total_time)
        small = max(model.small_time, earlier.small_time)
        if self._sampler.since_write < _LAST_MOVE_SEEN * min(total, 2 * small):
            return False
        if legs.elapsed > _BENT_OVER * total:
            return True
        far_enough = max(legs.swing, self._peak) > legs.useful_swing
        running_late = legs.elapsed > _RUNNING_LATE * self._context.test.timeout
        return (far_enough or running_late) and legs.elapsed > _SLOPE_SEEN * small

    def _may_be_running_away(self, model: Model | None) -> bool:
        """A slow start looks like a runaway until OP turns round, so that must come early."""
        legs, excitation = self._legs, self._excitation
        if model is None or self._has_turned or excitation.setting != "op":
            return False
        room = abs(
            edge(excitation.band, excitation.pv_side(legs.side, model)) - excitation.found.pv
        )
        is_unsettled = model.integrating or model.total_time > legs.elapsed
        gathers_pace = bool(model.runaway) or legs.elapsed < _RAMP_SEEN * model.small_time
        return is_unsettled and gathers_pace and legs.swing > _EARLY_IN_A_RUNAWAY * room

    def _awaits_updates(self) -> bool:
        """One step of a held PV looks just like a whole response."""
        times = self._new_levels()
        if times is None or np.count_nonzero(times > self._began) >= _ENOUGH_UPDATES:
            return False
        return bool(self._sampler.time - times[-1] < _AT_REST * np.diff(times).max(initial=0))

    def _new_levels(self) -> Floats | None:
        """When a PV that moves in steps has come to each level. None for any other PV."""
        trend = self._context.test_trend()
        time, pv = (signal[np.isfinite(trend.pv)] for signal in (trend.time, trend.pv))
        return np.sort(time[np.unique(pv, return_index=True)[1]]) if is_stepwise(pv) else None

    @property
    def _began(self) -> float:
        return self._sampler.time - self._legs.elapsed

    def _should_grow(self, model: Model | None) -> bool:
        legs, excitation = self._legs, self._excitation
        most = excitation.reach(legs.side)
        if legs.size >= most:
            return False
        noisy = max(excitation.unit_response * legs.size, legs.swing) < legs.clear_swing
        if model is None and noisy:
            return legs.elapsed > _GROWTH_PATIENCE_SAMPLES * self._sampler.period
        # A valve may have ignored the move, and a model then comes only from what went before it.
        longest = min(LONGEST_WAIT * self._context.test.timeout, self._patience / 2)
        is_overdue = legs.elapsed > longest
        if model is None or (is_overdue and self._is_long_past_its_peak):
            return is_overdue
        whole = legs.side * most
        return noisy and excitation.plan(model, whole, legs.elapsed).offset == whole
