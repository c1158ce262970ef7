"""The loops that are put through faults. To sweep another kind of block, add to `RIGS`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from tests.support.rig import Rig, loop_config
from tests.support.vendor_rig import VendorRig

_QUICK_PROCESS = {"gain": 2, "lags": [6], "delay": 2, "noise": 0.03}
_GAINS = {"gain": 0.2, "integral": 12}


@dataclass(frozen=True)
class Setup:
    """`rig` makes a fresh plant and its config. `kind` is the kind of run that meets the faults."""

    rig: Callable[[], Rig]
    kind: str = "tune"


def quick_rig(test="output_step", tags=(), features=(), plant=(), **keys):
    """A loop that is tuned in about 90 s. `features` are the simulated block's alone."""
    more = {role: f"nsu=urn:plant;s=L.{member}" for role, member in dict(tags).items()}
    return Rig(
        _QUICK_PROCESS,
        plant={"gains": _GAINS, "block": {"scan": 0.25, **dict(features)}, **dict(plant)},
        test={"kind": test, "timeout": 150},
        tags=loop_config()["tags"] | more,
        **keys,
    )


def level_rig():
    """A process that ramps stays under the relay to the end of its test."""
    process = {"gain": 0.1, "integrating": True, "lags": [1], "delay": 2, "noise": 0.01}
    plant = {"gains": {"gain": 0.6, "integral": 50}}
    return Rig(process, plant=plant, test={"kind": "relay", "timeout": 400})


_MANUAL = {"start": {"mode": "manual"}}
_SUPERVISED = {"heartbeat": "Heartbeat", "running": "Running", "permissive": "Permissive"}
_WATCHDOG = {"tags": _SUPERVISED, "plant": {"watchdog": 10}}
_TRACKING = {"features": {"sp_tracking": True}}
_MANUAL_TAG = {"features": {"manual_tag": True}, "tags": {"manual_op": "Man"}}

RIGS = {
    "output": quick_rig,
    "setpoint": partial(quick_rig, test="setpoint_step"),
    "relay": partial(quick_rig, test="relay"),
    "relay-level": level_rig,
    "tracking": partial(quick_rig, **_TRACKING),
    "manual-tag": partial(quick_rig, **_MANUAL_TAG),
    "watchdog": partial(quick_rig, **_WATCHDOG),
    "watchdog-tracking": partial(quick_rig, **_WATCHDOG, **_TRACKING),
    "in-manual": partial(quick_rig, plant=_MANUAL),
    "in-manual-tracking": partial(quick_rig, plant=_MANUAL, **_TRACKING),
    "in-manual-manual-tag": partial(quick_rig, plant=_MANUAL, **_MANUAL_TAG),
    "pid": partial(quick_rig, tuning={"controller": "pid"}, verify="watch", seed=2),
}
# The random mishaps of `mixes` know only the plain block's members, so these stand apart.
VENDOR_RIGS = {
    "staged": partial(VendorRig, "siemens-pid-compact", test={"timeout": 150}),
    "request-bits": partial(VendorRig, "rockwell-pide", test={"timeout": 150}),
}
KINDS = ("tune", "approve", "rollback", "probation")
"""The last is the daemon's own rollback, which keeps off a loop in manual."""
SETUPS = {
    f"{name}/{kind}": Setup(rig, kind)
    for name, rig in (RIGS | VENDOR_RIGS).items()
    for kind in KINDS
    if not (kind == "probation" and name.startswith("in-manual"))
}
