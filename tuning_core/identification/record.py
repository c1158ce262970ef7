"""A trend made ready for fitting: spikes out, and few enough points to fit quickly."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter, minimum_filter1d

from tuning_core.arrays import Floats, Mask
from tuning_core.errors import IdentificationError
from tuning_core.identification.decays import Decays
from tuning_core.identification.free_run import HeldInput
from tuning_core.identification.held import (
    is_on_a_grid,
    is_stepwise,
    one_for_each_update,
    update_period,
)
from tuning_core.trend import Trend
from tuning_core.wording import FitRefusal

FEWEST_SAMPLES = 20  # twice the parameters of the largest structure with its background
MOST_SAMPLES = 3000  # a fit's time grows with them, and longer records are averaged down
COARSE_SAMPLES = 400  # enough to tell a response's speed, and quick to try many on
_MOST_SPIKES = 0.1  # of the samples: with more, the median that finds them is itself in doubt
_MAJOR_MOVE = 0.15  # of OP's range in the record: a step, and no controller's correction
_GAP = 5.0  # times a run's usual span: more than jitter or a few lost samples make
_OUTAGE = 20.0  # times the rest of the record, which then shrinks to a few points of a fit's grid
# Where in a stretch OP's moves count, so that it has a lead-in and time for the last response.
_COUNTED_FROM = 0.1
_COUNTED_TO = 0.8
_STARTS_IN_A_STRETCH = 20
_TOO_LATE = 1 / 30  # of a stretch, or one response: a move this near the end shows too little
_RESOLUTION = 3e-4  # of PV's range: about one count of a 12-bit input
_SPIKE_WINDOW = 7  # samples, whose median ignores three in a row
_SPIKE_DEVIATIONS = 6  # normal noise does not go so far in millions of samples
_SPIKE_STEPS = 1.5  # one count of the sensor, or PV's own move in the window, is no spike
_LEAST_SPIKE = 0.03  # of PV's range: a smaller one does a fit little harm
_MEDIAN_DEVIATION = 0.6745  # the median size of normal noise, in standard deviations
MANY_MOVES = 20  # of OP: more than a step test makes, so they may be a controller's


@dataclass(frozen=True, eq=False)
class Record:
    """PV samples with their times, and OP's history with its own."""

    time: Floats
    pv: Floats
    op_time: Floats
    op: Floats
    spikes: int
    start: float  # the trend's time at which these times are 0
    outage: float = 0.0  # the length of the gap at which the trend was cut, if it was
    hold: float = 0.0  # the time between updates of a PV that is held, as an analyser's is
    pv_step: float = 0.0  # of a PV that moves in steps
    op_period: float = 0.0  # between the readings of OP, which thinning leaves as they are

    @classmethod
    def of(cls, trend: Trend) -> "Record":
        has_op = np.isfinite(trend.op)
        op_time, op = trend.time[has_op], trend.op[has_op]
        usable = np.isfinite(trend.pv) & (trend.time >= op_time.min(initial=np.inf))
        usable[usable] = np.diff(trend.time[usable], append=np.inf) > 0
        time, pv = trend.time[usable], trend.pv[usable]
        if len(pv) < FEWEST_SAMPLES:
            raise IdentificationError(
                FitRefusal.TOO_FEW_SAMPLES(count=len(pv), needed=FEWEST_SAMPLES)
            )
        op_period = float(np.median(np.diff(time)))
        hold = update_period(time, pv)
        pv_step = quantum(pv) if hold else _usual_step(pv)
        if hold and np.ptp(time) > (FEWEST_SAMPLES + 1) * hold:
            time, pv = one_for_each_update(time, pv, hold)
        spiky = find_spikes(pv)
        if spiky.mean() > _MOST_SPIKES:
            raise IdentificationError(FitRefusal.BROKEN_SIGNAL(share=float(spiky.mean())))
        start, in_time = op_time[0], op_time <= time[-1]
        time, pv, op_time = time[~spiky] - start, pv[~spiky], op_time[in_time] - start
        record = cls(time, pv, op_time, op[in_time], int(spiky.sum()), float(start))
        return replace(record, hold=hold, pv_step=pv_step, op_period=op_period)

    @cached_property
    def period(self) -> float:
        return float(np.median(np.diff(self.time)))

    @cached_property
    def duration(self) -> float:
        return float(self.time[-1])

    @property
    def resolution(self) -> float:
        """An error too small to choose a model by: no real process is that linear."""
        return _RESOLUTION * float(np.ptp(self.pv))

    def only_as_reported(self) -> "Record | None":
        """Of a PV that is reported by exception, the samples at which it was."""
        is_new = np.diff(self.pv, prepend=math.inf) != 0
        if self.hold or is_new.sum() < FEWEST_SAMPLES or not is_stepwise(self.pv):
            return None
        if is_on_a_grid(np.abs(np.diff(self.pv[is_new]))):
            return None
        return replace(self, time=self.time[is_new], pv=self.pv[is_new])

    @cached_property
    def coarse(self) -> "Record":
        """Always a copy, since a short record that held itself would be slow to be freed."""
        return replace(self.thinned(COARSE_SAMPLES))

    @cached_property
    def decays(self) -> Decays:
        return Decays(self.time)

    @cached_property
    def level_and_slope(self) -> tuple[Floats, Floats]:
        """The shapes of an offset and of a drift."""
        return np.ones(len(self.time)), self.time - self.duration / 2

    @cached_property
    def op_changes(self) -> tuple[Floats, Floats]:
        """OP's history without the rows that repeat the one before."""
        is_new = np.append(True, self.op[1:] != self.op[:-1])
        return self.op_time[is_new], self.op[is_new]

    @cached_property
    def input(self) -> HeldInput:
        time, op = self.op_changes
        return HeldInput(time, op - op[0], self.time)

    @cached_property
    def bow(self) -> HeldInput | None:
        """A parabola in OP that is 0 at both ends of its range. None if OP is never between."""
        bow = (self.op - self.op.min()) * (self.op.max() - self.op)
        if bow.max() <= (_MAJOR_MOVE * np.ptp(self.op)) ** 2:
            return None
        return HeldInput(self.op_time, bow - bow[0], self.time)

    @cached_property
    def op_at_samples(self) -> Floats:
        return self.op[np.searchsorted(self.op_time, self.time, side="right") - 1]

    @cached_property
    def op_on_every_sample(self) -> tuple[Floats, Floats]:
        """OP's history at the samples' times and at its major moves, however long the record."""
        time = np.union1d(np.append(self.op_time[0], self.time), self.major_moves[0])
        if len(self.op_time) <= 2 * len(time):
            time = np.union1d(time, self.op_time)
        return time, self.op[np.searchsorted(self.op_time, time, side="right") - 1]

    @property
    def operating_point(self) -> tuple[float, float]:
        return operating_point(self.op_at_samples, self.pv)

    @cached_property
    def major_moves(self) -> tuple[Floats, Floats]:
        """The times and sizes of OP's steps, as against a controller's small corrections."""
        size = np.diff(self.op)
        major = np.abs(size) > _MAJOR_MOVE * np.ptp(self.op)
        return self.op_time[1:][major], size[major]

    @cached_property
    def inputs_by_direction(self) -> tuple[HeldInput, HeldInput]:
        """OP split into its major steps down, and all the rest."""
        size = np.diff(self.op, prepend=self.op[0])
        down = np.cumsum(np.where(size < -_MAJOR_MOVE * np.ptp(self.op), size, 0.0))
        up = self.op - self.op[0] - down
        return HeldInput(self.op_time, up, self.time), HeldInput(self.op_time, down, self.time)

    def without(self, false: Mask) -> "Record":
        spikes = self.spikes + int(false.sum())
        return replace(self, time=self.time[~false], pv=self.pv[~false], spikes=spikes)

    def thinned(self, most: int = MOST_SAMPLES) -> "Record":
        """Runs of samples replaced by their means, which keeps what they say of slow things."""
        run = math.ceil(len(self.pv) / most)
        if run == 1:
            return self
        whole = len(self.pv) // run * run
        times, pvs = (column[:whole].reshape(-1, run) for column in (self.time, self.pv))
        # A mean across a gap is a reading that never was, so such a run gives its first sample.
        spans = times[:, -1] - times[:, 0]
        broken = spans > _GAP * run * self.period
        time = np.where(broken, times[:, 0], times.mean(axis=1))
        pv = np.where(broken, pvs[:, 0], pvs.mean(axis=1))
        return replace(self, time=time, pv=pv)

    def busiest(self, length: float) -> "Record":
        """The stretch of this length in which OP moves most, with a quiet lead-in."""
        activity = np.concatenate([[0.0], np.cumsum(np.diff(self.op) ** 2)])
        stride = length / _STARTS_IN_A_STRETCH
        starts = np.arange(0, max(self.duration - _COUNTED_TO * length, 0) + stride, stride)
        ends = np.minimum(starts + _COUNTED_TO * length, self.duration - _TOO_LATE * length)
        before = np.interp(starts + _COUNTED_FROM * length, self.op_time, activity)
        after = np.interp(ends, self.op_time, activity)
        start = float(starts[np.argmax(after - before)])
        return self.stretch(start, start + length)

    def without_outage(self) -> "Record":
        """If one gap dwarfs the rest of the record, the side of it on which OP moves more."""
        gaps = np.diff(self.time)
        gap, last = float(gaps.max()), int(gaps.argmax())
        if gap < _OUTAGE * (self.duration - gap):
            return self
        resumed = float(self.time[last + 1])
        sides = [self.stretch(0.0, self.time[last]), self.stretch(resumed, self.duration)]
        side = max(sides, key=lambda each: float(np.ptp(each.op)))
        if len(side.pv) < FEWEST_SAMPLES or not np.ptp(side.op):
            return self
        return replace(side, outage=gap)

    def stretch(self, start: float, end: float) -> "Record":
        # Two rows at time 0 are a step that the record starts with.
        first = np.searchsorted(self.op_time, start, side="right") - 1 if start else 0
        op_time = np.maximum(self.op_time[first:], start) - start
        inside, moves = (self.time >= start) & (self.time <= end), op_time <= end - start
        time, op = self.time[inside] - start, self.op[first:][moves]
        return replace(
            self,
            time=time,
            pv=self.pv[inside],
            op_time=op_time[moves],
            op=op,
            start=self.start + float(start),
        )


def operating_point(op: Floats, pv: Floats) -> tuple[float, float]:
    """OP and PV where a test began."""
    return float(np.median(op[:FEWEST_SAMPLES])), float(np.median(pv[:FEWEST_SAMPLES]))


def _usual_step(pv: Floats) -> float:
    """That of a sensor that is coarse, or that reports by exception."""
    steps = np.abs(np.diff(pv))
    if steps.any() and is_stepwise(pv):
        return float(np.median(steps[steps > 0]))
    return float(steps[steps > 0].min()) if steps.any() and quantum(pv) else 0.0


def find_spikes(pv: Floats) -> Mask:
    """Up to three samples in a row that stand far out from the noise and from PV's own course."""
    course = course_of(pv)
    swing = maximum_filter1d(course, _SPIKE_WINDOW) - minimum_filter1d(course, _SPIKE_WINDOW)
    noise = white_noise(pv, robust=True)
    allowed = _SPIKE_DEVIATIONS * noise + _SPIKE_STEPS * quantum(course) + _SPIKE_STEPS * swing
    spiky: Mask = np.abs(pv - course) > allowed + _LEAST_SPIKE * np.ptp(course)
    return spiky


def course_of(signal: Floats) -> Floats:
    """A running median. Beyond each end the signal is taken to go on straight."""
    half = _SPIKE_WINDOW // 2
    if len(signal) < 2 * _SPIKE_WINDOW:
        return np.asarray(median_filter(signal, _SPIKE_WINDOW, mode="mirror"))
    before, after = (_leading_to(x[: _SPIKE_WINDOW + 2], half) for x in (signal, signal[::-1]))
    padded = np.concatenate([before, signal, after[::-1]])
    return np.asarray(median_filter(padded, _SPIKE_WINDOW)[half:-half])


def _leading_to(first: Floats, count: int) -> Floats:
    slope = np.median(np.diff(first))
    start = np.median(first - slope * np.arange(len(first)))
    return np.asarray(start + slope * np.arange(-count, 0))


def white_noise(signal: Floats, robust: bool = False) -> float:
    """The standard deviation of the part of a signal that is new in each sample."""
    wiggle = np.diff(signal, 2) / np.sqrt(6)
    if robust:
        return float(np.median(np.abs(wiggle)) / _MEDIAN_DEVIATION)
    return float(np.sqrt(np.mean(wiggle**2)))


def quantum(signal: Floats) -> float:
    """The smallest step that the signal takes, if it takes so few that this is its resolution."""
    levels = np.unique(signal)
    return float(np.diff(levels).min()) if 2 < len(levels) < len(signal) / 2 else 0.0
