"""CPU time of `autotuner --help`, beside that of importing scipy.signal. Needs Unix.

python -m tests.benchmarks.start_up
"""

import resource
import statistics
import subprocess
import sys


def cpu_time(*arguments):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


if __name__ == "__main__":
    for arguments in (("-m", "gateway", "--help"), ("-c", "import scipy.signal")):
        seconds = statistics.median(cpu_time(*arguments) for _ in range(5))
        print(f"{seconds:.2f} s  python {' '.join(arguments)}")
