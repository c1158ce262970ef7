"""Judges a simulated loop from the plant's side. Shares no code with the gateway or its maths."""

import numpy as np

from simulators.control_law import control_law


def true_ms(loop, numbers=None):
    """Ms of the true process under the block's present numbers; infinite if unstable."""
    process, scan = loop.spec.process, loop.spec.block.scan
    law = loop.law if loop.spec.vendor else control_law(loop.spec, *(numbers or gains_of(loop)))
    scale = process.delay + scan + sum(process.lags) + sum(pair.time for pair in process.pairs)
    s = 1j * np.geomspace(1e-4 / scale, 4 * np.pi / scan, 30_000)
    plant = process.gain * (1 + process.lead * s) * np.exp(-(process.delay + scan / 2) * s)
    for lag in process.lags:
        plant /= 1 + lag * s
    for pair in process.pairs:
        plant /= 1 + pair.time * s + pair.alpha * (pair.time * s) ** 2
    plant /= 1 + loop.spec.block.pv_filter * s
    if process.integrating:
        plant /= s
    slope = s / (1 + law.filter_time * s)
    block = (law.proportional + law.integral / s) * (1 + law.pv_lead * slope)
    difference = 1 + plant * (block + law.derivative * slope)
    # A stable loop's 1 + L starts a quarter turn behind for each integrator, and ends at no turn.
    integrators = process.integrating + bool(law.integral)
    phase = np.unwrap(np.angle(difference * s**integrators))
    stable = abs(phase[0]) < 1 and abs(phase[-1] - integrators * np.pi / 2) < np.pi / 2
    return 1 / np.abs(difference).min() if stable else np.inf


def gains_of(loop):
    if loop.spec.vendor:
        return loop.gains
    return tuple(loop.get(member) for member in ("Gain", "Ti", "Td"))
