"""Trends and models as they are stored: compressed little-endian doubles, and JSON."""

import json
import math
import zlib
from dataclasses import asdict
from typing import Any

import numpy as np

from tuning_core import Identification, Model, Pair, Trend
from tuning_core.curve import Curve, Nonlinearity
from tuning_core.cycle import Cycle
from tuning_core.valve import Valve

_FIGURES = ("noise", "error", "explained", "upsets", "warnings", "most_bend", "cycle", "wander")


def pack_trend(trend: Trend) -> bytes:
    sp = np.full(len(trend), np.nan) if trend.sp is None else trend.sp
    return zlib.compress(np.array([trend.time, trend.op, trend.pv, sp], dtype="<f8").tobytes())


def unpack_trend(packed: bytes) -> Trend:
    time, op, pv, sp = np.frombuffer(zlib.decompress(packed), dtype="<f8").reshape(4, -1)
    return Trend(time, op, pv, sp if np.isfinite(sp).any() else None)


def pack_process(found: Identification) -> str:
    models = [_pack_model(model) for model in (found.model, *found.plausible)]
    figures = {name: getattr(found, name) for name in _FIGURES}
    figures["unlikely"] = [_pack_model(model) for model in found.unlikely]
    figures["elsewhere"] = [_pack_model(model) for model in found.elsewhere]
    figures["nonlinearity"] = asdict(found.nonlinearity) if found.nonlinearity else None
    figures["valve"] = asdict(found.valve) if found.valve else None
    return json.dumps({"models": models, "intervals": dict(found.intervals), **figures})


def unpack_process(packed: str, fitted: bytes) -> Identification:
    data = json.loads(packed)
    model, *plausible = map(unpack_model, data["models"])
    return Identification(
        model,
        tuple(plausible),
        unlikely=tuple(map(unpack_model, data.get("unlikely", ()))),
        elsewhere=tuple(map(unpack_model, data.get("elsewhere", ()))),
        nonlinearity=_unpack_nonlinearity(data.get("nonlinearity")),
        intervals={name: (low, high) for name, (low, high) in data["intervals"].items()},
        fitted=unpack_trend(fitted),
        upsets=tuple(data["upsets"]),
        warnings=tuple(data["warnings"]),
        valve=Valve(**data["valve"]) if data.get("valve") else None,
        cycle=Cycle(*data["cycle"]) if data.get("cycle") else None,
        most_bend=data.get("most_bend", math.inf),
        wander=data.get("wander", 0.0),
        **{name: data[name] for name in ("noise", "error", "explained")},
    )


def _unpack_nonlinearity(fields: dict[str, Any] | None) -> Nonlinearity | None:
    if fields is None:
        return None
    plausible = [Curve(**curve) for curve in fields["plausible"]]
    seen = (tuple(fields[name]) for name in ("op_seen", "pv_seen"))
    return Nonlinearity(Curve(**fields["curve"]), plausible, *seen)


def _pack_model(model: Model) -> dict[str, Any]:
    """As `asdict`, whose deep copies of a hundred models would hold up the event loop."""
    return vars(model) | {"pairs": [vars(pair) for pair in model.pairs]}


def unpack_model(fields: dict[str, Any]) -> Model:
    others = {name: value for name, value in fields.items() if name != "pairs"}
    return Model(pairs=[Pair(**pair) for pair in fields["pairs"]], **others)
