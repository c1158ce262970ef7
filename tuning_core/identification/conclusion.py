"""The simplest model that the fits support, with its uncertainty and its warnings."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tuning_core.arrays import Floats
from tuning_core.curve import Nonlinearity
from tuning_core.duties import describe_curve, models_over
from tuning_core.errors import IdentificationError
from tuning_core.gate import Process
from tuning_core.identification.asymmetry import downward
from tuning_core.identification.candidates import (
    credible,
    score,
)
from tuning_core.identification.explanation import Explained, rescored
from tuning_core.identification.hints import Hints
from tuning_core.identification.record import (
    MOST_SAMPLES,
    Record,
    white_noise,
)
from tuning_core.identification.regression import Fit, Regression
from tuning_core.identification.runaway import describe_runaway
from tuning_core.identification.screening import (
    explained_share,
    screen_coverage,
    screen_speed,
)
from tuning_core.identification.stroke import with_stroke
from tuning_core.identification.uncertainty import critical_frequencies, uncertainty
from tuning_core.messages import Message
from tuning_core.model import Model
from tuning_core.trend import Trend
from tuning_core.valve import Valve
from tuning_core.wording import Finding, FitRefusal, FitWarning

_WELL_KNOWN_GAIN = 1.35  # the ratio of its interval's ends: about 15 % either way
_STILL_IN_THE_RUNNING = 30  # of score behind the best: more than a last refinement should make up
SCANS_HELD = 1.5  # any PV is held for a scan, and no sampling shows more than the scans do
_FEW_SCANS = 3
_RAMPS = 20  # small times
_SETTLED_AFTER = 2.5  # total times, in which one lag comes within a tenth of its end


@dataclass(frozen=True, eq=False, kw_only=True)
class Identification(Process):
    """A `Process` that was fitted, and how well. Pass it to `recommend` or `judge`.

    error: the root mean square of the free-run error, in PV units.
    explained: the share of PV's variance that the model explains.
    intervals: 95 % intervals of `gain`, `total_time` and `delay`.
    upsets: when loads struck, in the trend's time.
    fitted: the PV that the model gives, as a trend, at the samples that were used.
    findings: what the trend shows about the plant, beside its model.
    nonlinearity: how the gain changes with the operating point, if it does. The model is then that
        at the curve's centre, and `elsewhere` has those at the ends of what was seen.
    most_bend: by how much, at most, a step up and a step down may differ for all that was seen.
    valve: its friction, if it has any that shows. The model is then of the process behind it.
    may_stick: the trend hints at friction, and does not prove it.
    wander: how far a wandering load moves PV in a leg. Only a live run measures it.
    """

    error: float
    explained: float
    intervals: Mapping[str, tuple[float, float]]
    upsets: Sequence[float]
    warnings: Sequence[Message]
    fitted: Trend
    findings: Sequence[Message] = ()
    nonlinearity: Nonlinearity | None = None
    most_bend: float = math.inf
    valve: Valve | None = None
    may_stick: bool = False
    wander: float = 0.0


def conclude(explained: Explained, whole: Record, hints: Hints) -> Identification:
    regression, fits = explained.regression, explained.fits
    near = min(map(score, fits)) + _STILL_IN_THE_RUNNING
    fits = [regression.optimise(f.structure, f.parameters, 10) for f in fits if score(f) < near]
    regression, fits = rescored(regression, credible(fits) or fits)
    best = min(fits, key=score)
    share = explained_share(regression, best)
    screen_coverage(best, regression.record)
    if not whole.hold and whole.period > SCANS_HELD * hints.scan:
        screen_speed(best, whole.period)
    found = _report(regression, best, fits, share, white_noise(whole.pv, robust=True))
    found = replace(
        found,
        plausible=(
            *found.plausible,
            *_alike(explained.rivals, found.model),
            *_sooner(found.model, hints.most_added),
        ),
        most_bend=explained.most_bend,
        valve=regression.valve,
        may_stick=explained.may_stick,
        cycle=explained.cycle,
    )
    if hints.scan:  # a write may reach the valve sooner than the block's own moves do
        later = replace(found.model, delay=found.model.delay + hints.scan / 2)
        found = replace(found, unlikely=(*found.unlikely, later))
    found = replace(found, findings=_findings(found))
    if regression.top_speed:
        found = _with_slow_actuator(found, regression)
    return _with_curve(found, explained.nonlinearity) if explained.nonlinearity else found


def _alike(rivals: Sequence[Model], best: Model) -> list[Model]:
    """Only a process that ramps for as long as the loop's own time can be a runaway in disguise."""
    ramps = best.integrating or best.total_time > _RAMPS * best.small_time
    return [each for each in rivals if ramps and each.gain * best.gain > 0]


def _sooner(model: Model, most_added: float) -> list[Model]:
    """More dead time is not always the safe side: half a scan of it damps a sampled derivative."""
    if not model.delay < _FEW_SCANS * most_added:
        return []
    sooner = []
    for less in (most_added / 2, most_added):
        # The fit may have put what was added into a small lag.
        lags = [lag for lag in model.lags[1:] if lag > less - model.delay]
        delay = max(model.delay - less, 0.0)
        sooner.append(replace(model, lags=(*model.lags[:1], *lags), delay=delay))
    return sooner


def _findings(found: Identification) -> list[Message]:
    findings = []
    if found.valve:
        findings.append(found.valve.describe())
    if found.cycle:
        findings.append(Finding.PERIODIC_DISTURBANCE(**found.cycle._asdict()))
    if found.model.runaway:
        findings.append(describe_runaway(found.model))
    return findings


def _with_slow_actuator(found: Identification, regression: Regression) -> Identification:
    """Small moves meet the process as it was fitted, so the gains must hold on that too."""
    slowed = [with_stroke(each, regression) for each in (found.model, *found.plausible)]
    return replace(
        found,
        model=slowed[0],
        plausible=(*slowed[1:], found.model),
        findings=[*found.findings, Finding.RATE_LIMITED(rate=regression.top_speed)],
    )


def _with_curve(found: Identification, nonlinearity: Nonlinearity) -> Identification:
    gain_range = nonlinearity.gain_range(nonlinearity.op_seen, nonlinearity.pv_seen)
    return replace(
        found,
        nonlinearity=nonlinearity,
        elsewhere=models_over(found, gain_range),
        findings=[describe_curve(nonlinearity, found.model, nonlinearity.seen), *found.findings],
    )


def _report(
    regression: Regression, best: Fit, fits: list[Fit], explained: float, noise: float
) -> Identification:
    record = regression.record
    model = best.model
    plausible, extremes, unlikely = uncertainty(regression, best, fits)
    # Timing finer than half a sample cannot be vouched for.
    unseen = record.period / 2 - model.small_time
    if unseen > 0:
        plausible.append(replace(model, delay=model.delay + unseen))
    extremes += plausible
    if any(
        each.gain * model.gain < 0 and each.integrating == model.integrating for each in extremes
    ):
        raise IdentificationError(FitRefusal.DIRECTION_UNKNOWN())
    # Where a ramp would end is anyone's guess, and no reason to doubt which way it runs.
    for models in (plausible, extremes, unlikely):
        models[:] = [each for each in models if each.gain * model.gain > 0]
    warnings = []
    if record.spikes:
        warnings.append(FitWarning.SPIKES_IGNORED(count=record.spikes))
    if record.outage:
        warnings.append(FitWarning.CUT_AT_OUTAGE(length=record.outage))
    warnings += _gain_warnings(model, extremes, record)
    if asymmetry := regression.asymmetry:
        for models in (plausible, extremes, unlikely):
            models += [model, *(downward(other, asymmetry) for other in [model, *models])]
        model = max(
            model,
            downward(model, asymmetry),
            key=lambda each: _gain_near_instability(each, record.period),
        )
        warnings.append(
            FitWarning.UP_AND_DOWN_DISAGREE(gain_ratio=asymmetry.gain, lag_ratio=asymmetry.lags)
        )
    upsets = sorted(record.start + time for time in regression.upsets)
    warnings += [FitWarning.UPSET_ALLOWED_FOR(time=time) for time in upsets]
    residual = record.pv - best.pv
    may_be_averaged = len(record.pv) > MOST_SAMPLES / 2  # which hides noise from the residual
    if not (may_be_averaged and noise):
        noise = white_noise(residual)
    return Identification(
        model,
        tuple(plausible),
        noise,
        unlikely=tuple(unlikely),
        error=float(np.sqrt(np.mean(residual**2))),
        explained=explained,
        intervals=_intervals(model, extremes),
        upsets=upsets,
        warnings=warnings,
        fitted=Trend(record.time + record.start, record.op_at_samples, best.pv),
    )


def _gain_near_instability(model: Model, period: float) -> float:
    return float(np.abs(model.frequency_response(critical_frequencies(model, period))).prod())


def _intervals(model: Model, extremes: Sequence[Model]) -> dict[str, tuple[float, float]]:
    alike = [other for other in [model, *extremes] if other.integrating == model.integrating]
    may_ramp = not model.integrating and len(alike) <= len(extremes)
    intervals = {}
    for name, if_ramping in (("gain", model.gain), ("total_time", 1), ("delay", 0)):
        values: Floats = np.array([getattr(other, name) for other in alike])
        if may_ramp and if_ramping:
            values = np.append(values, math.copysign(math.inf, if_ramping))
        intervals[name] = (float(values.min()), float(values.max()))
    return intervals


def _gain_warnings(model: Model, extremes: Sequence[Model], record: Record) -> list[Message]:
    low, high = sorted(map(abs, _intervals(model, extremes)["gain"]))
    moves = record.major_moves[0]
    watched = record.duration - (moves[0] if len(moves) else 0.0)
    if model.integrating and len(moves) == 1:
        return [FitWarning.UNSETTLED_AS_INTEGRATING()]
    if (
        not model.integrating
        and watched < _SETTLED_AFTER * model.total_time
        and (len(moves) == 1 or high > _WELL_KNOWN_GAIN * low)
    ):
        return [FitWarning.UNSETTLED_EXTRAPOLATED()]
    if high > _WELL_KNOWN_GAIN * low:
        return [FitWarning.GAIN_POORLY_KNOWN(low=low, high=high)]
    return []
