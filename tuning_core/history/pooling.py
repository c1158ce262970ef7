"""One model from the stretches that agree, with the others as its uncertainty."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tuning_core.arrays import Floats
from tuning_core.errors import IdentificationError
from tuning_core.history.agreement import deviation, responses
from tuning_core.history.wording import HistoryRefusal, HistoryWarning
from tuning_core.identification.fit import Identification
from tuning_core.messages import Message
from tuning_core.model import Model

_NOTABLE_SPREAD = 1.5
_ENOUGH_FOR_A_SPREAD = 4  # with fewer stretches, each one's own uncertainty counts too
_MEDIAN_ERROR = 2.5  # times deviation / √n: a median's 95 % interval, either way
_MOST_GAIN_DOUBT = 1.8  # times, either way
_UNSETTLED = 0.2  # of a stretch: a longer lag has hardly ended in it
_DOMINANT = 10  # times the other lags and the dead time


def pooled(
    used: Sequence[Identification], left_out: Sequence[Model], period: float
) -> Identification:
    """The most typical stretch's fit. Its plausible models take in every other stretch's."""
    family = _family(used)
    typical = _most_typical(family, period)
    size = responses([each.model for each in used], period)[:, 0]
    doubted = used if len(used) < _ENOUGH_FOR_A_SPREAD else [typical]
    plausible = [each.model for each in used if each.model != typical.model]
    plausible += [model for each in doubted for model in each.plausible]
    found = replace(
        typical,
        plausible=tuple(plausible),
        noise=float(np.median([each.noise for each in used])),
        intervals=_intervals(typical, family),
        warnings=[*typical.warnings, *_warnings(typical, np.exp(size), left_out, period)],
        findings=[each for each in typical.findings if _is_common(each, used)],
    )
    return with_op_logged_late(found, period)


def with_op_logged_late(found: Identification, period: float) -> Identification:
    """A historian logs a move of OP up to a sample late, which hides as much dead time."""
    late = replace(found.model, delay=found.model.delay + period)
    intervals = dict(found.intervals)
    for name in ("delay", "total_time"):
        low, high = intervals[name]
        intervals[name] = (low, max(high, getattr(late, name)))
    return replace(found, plausible=(*found.plausible, late), intervals=intervals)


def _family(used: Sequence[Identification]) -> list[Identification]:
    """Those that settle, or else those that ramp. Their gains have different units."""
    settles = [each for each in used if not each.model.integrating]
    ramps = [each for each in used if _ramps(each)]
    if len(ramps) <= len(used) / 2:
        family = settles
    elif len(used) > 1 and all(map(_begins_to_settle, used)) and _shows_gain(settles):
        family = settles  # the stretches agree on where the ramp ends
    else:
        family = [each for each in ramps if each.model.integrating]
        if len(family) < len(ramps) / 2:
            family = [_as_integrating(each) for each in ramps]
    if not _shows_gain(family):
        low, high = np.copysign(_gain_interval(family), family[0].model.gain).tolist()
        raise IdentificationError(HistoryRefusal.GAIN_NOT_SHOWN(low=low, high=high))
    return family


def _ramps(found: Identification) -> bool:
    """Under feedback, a wandering load makes an integrator look like a lag of about the stretch."""
    model = found.model
    lag = model.total_time - model.small_time
    outlasts = lag > _UNSETTLED * np.ptp(found.fitted.time)
    return model.integrating or bool(outlasts and lag > _DOMINANT * model.small_time)


def _begins_to_settle(found: Identification) -> bool:
    return not found.model.integrating and bool(found.model.total_time < np.ptp(found.fitted.time))


def _as_integrating(found: Identification) -> Identification:
    if found.model.integrating:
        return found
    models = [_without_main_lag(each) for each in (found.model, *found.plausible)]
    ramping = [each for each in models if each.integrating]
    intervals = {}
    for name in found.intervals:
        values = [getattr(each, name) for each in ramping]
        intervals[name] = (min(values), max(values))
    warnings = [HistoryWarning.TAKEN_AS_INTEGRATING()]
    return replace(found, model=models[0], intervals=intervals, warnings=warnings)


def _without_main_lag(model: Model) -> Model:
    if model.integrating or not model.lags:
        return model
    return replace(model, gain=model.gain / model.lags[0], lags=model.lags[1:], integrating=True)


def _shows_gain(family: Sequence[Identification]) -> bool:
    low, high = _gain_interval(family)
    return high < _MOST_GAIN_DOUBT**2 * low


def _gain_interval(family: Sequence[Identification]) -> tuple[float, float]:
    """Of the size of the median gain, by the stretches' spread or by their own intervals."""
    logs = np.log([abs(each.model.gain) for each in family])
    doubt = _MEDIAN_ERROR * float(deviation(logs))
    if len(family) < _ENOUGH_FOR_A_SPREAD:
        own = [np.ptp(np.log(np.abs(each.intervals["gain"]))) / 2 for each in family]
        doubt = max(float(np.ptp(logs)), float(np.median(own)))
    factor = math.exp(doubt / math.sqrt(len(family)))
    gain = math.exp(np.median(logs))
    return gain / factor if math.isfinite(factor) else gain, gain * factor


def _most_typical(family: Sequence[Identification], period: float) -> Identification:
    models = [each.model for each in family]
    gains = np.log([abs(model.gain) for model in models])
    traits = np.column_stack([gains, responses(models, period)])
    distance = np.linalg.norm(traits - np.median(traits, axis=0), axis=1)
    return family[int(distance.argmin())]


def _intervals(
    typical: Identification, family: Sequence[Identification]
) -> dict[str, tuple[float, float]]:
    intervals = {}
    for name, own in typical.intervals.items():
        values = [*own, *(getattr(each.model, name) for each in family)]
        intervals[name] = (min(values), max(values))
    return intervals


def _warnings(
    typical: Identification, sizes: Floats, left_out: Sequence[Model], period: float
) -> list[Message]:
    warnings = []
    if len(sizes) == 1:
        warnings.append(HistoryWarning.ONE_STRETCH())
    if (spread := float(sizes.max() / sizes.min())) > _NOTABLE_SPREAD:
        warnings.append(HistoryWarning.STRETCHES_SPREAD(ratio=spread))
    ratios = [
        math.exp(np.diff(responses([typical.model, model], period)[:, 0])[0])
        for model in left_out
        if model.gain * typical.model.gain > 0
    ]
    if (harshest := max(ratios, default=0.0)) > _NOTABLE_SPREAD:
        warnings.append(HistoryWarning.HARSHER_STRETCH_LEFT_OUT(ratio=harshest))
    return warnings


def _is_common(finding: Message, used: Sequence[Identification]) -> bool:
    """A load can pass for a fault in one stretch. A real fault shows in many."""
    showing = sum(any(x.code == finding.code for x in each.findings) for each in used)
    return showing >= len(used) / 3
