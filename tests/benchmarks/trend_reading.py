"""Time to read large trend files, beside a bare csv.reader and float pass over the same file.

Run: python -m tests.benchmarks.trend_reading [ROWS]
"""

import csv
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from gateway.trend_files import ReadOptions, read_trend


def samples(rows):
    pv = 50 + np.random.default_rng(0).normal(size=rows)
    stamps = np.datetime64("2024-03-01T00:00:00") + np.arange(rows)
    for row in range(rows):
        yield row, stamps[row], 40 + row // 1000 % 2 * 5, pv[row]


def seconds(rows):
    yield "time,OP,PV\n"
    for row, _, op, pv in samples(rows):
        yield f"{row},{op},{pv:.4f}\n"


def dates_and_decimal_commas(rows):
    yield "Zeit;Stellwert;Istwert\n"
    for _, stamp, op, pv in samples(rows):
        yield f"{stamp};{op};{pv:.4f}\n".replace(".", ",")


def one_tag_a_row(rows):
    yield "tag,timestamp,value,quality\n"
    for _, stamp, op, pv in samples(rows // 2):
        yield f"TIC.OP,{stamp},{op},Good\n"
        yield f"TIC.PV,{stamp},{pv:.4f},Good\n"


def bare_pass(path, separator, numeric):
    with path.open(newline="") as file:
        rows = csv.reader(file, delimiter=separator)
        next(rows)
        return [float(row[column].replace(",", ".")) for row in rows for column in numeric]


def timed(function, *arguments):
    start = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - start


def main(most_rows):
    forms = [(seconds, ",", (0, 1, 2)), (dates_and_decimal_commas, ";", (1, 2))]
    forms.append((one_tag_a_row, ",", (2,)))
    print(f"{'form':26}{'rows':>10}{'reader s':>10}{'bare s':>8}{'peak MB so far':>16}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "trend.csv"
        for rows in (most_rows // 4, most_rows):
            for form, separator, numeric in forms:
                with path.open("w") as file:
                    file.writelines(form(rows))
                reader = timed(read_trend, path, ReadOptions())
                bare = timed(bare_pass, path, separator, numeric)
                peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
                print(f"{form.__name__:26}{rows:10,}{reader:10.2f}{bare:8.2f}{peak:16.0f}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
