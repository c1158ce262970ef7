"""Time one named design with its margins, beside python-control's margins alone.

python -m tests.benchmarks.design_speed
"""

import timeit

import control
import numpy as np

from tuning_core import Model, Tuning, compute_margins, recommend

MODEL = Model(2, [10, 3], delay=2)


def milliseconds(function):
    return 1000 * min(timeit.repeat(function, number=20, repeat=5)) / 20


def afresh(tuning):
    compute_margins.cache_clear()
    return recommend(MODEL, tuning)


def main():
    gains = recommend(MODEL, Tuning(method="mo")).gains
    omega = np.geomspace(1e-3, 20, 500)
    data = control.frd(
        MODEL.frequency_response(omega) * (gains.kp + gains.ki / (1j * omega)), omega
    )
    baseline = milliseconds(lambda: control.stability_margins(data))
    print(f"python-control, margins of 500 frequency points: {baseline:.2f} ms")
    for method in ("mo", "mo-cancellation", "mo-digital", "simc", "amigo", "lambda"):
        for controller in ("pi", "pid"):
            tuning = Tuning(method=method, controller=controller)
            took = milliseconds(lambda tuning=tuning: afresh(tuning))
            print(f"{method} {controller}, design and margins: {took:.2f} ms")


if __name__ == "__main__":
    main()
