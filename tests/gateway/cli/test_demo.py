import re

from simulators import Plant, demo_plant
from tests.support.processes import autotuner
from tests.support.truth import true_ms


def test_the_demo_halves_each_load_error_with_sound_margins(tmp_path):
    done = autotuner("demo", cwd=tmp_path)
    assert done.returncode == 0, done.stdout
    changes = [int(change) for change in re.findall(r"([-+]\d+)%", done.stdout)]
    assert len(changes) == 5
    assert max(changes) <= -50

    assert "a run goes to 5 times at most" in done.stdout
    assert "autotuner approve" not in done.stdout  # its config is gone by then

    assert "The unit of TIC-401 and TIC-402" in done.stdout
    assert "Relative gains" in done.stdout

    assert "outside this loop's group" not in done.stdout

    *healthy, _ = Plant(demo_plant()).loops.values()
    sticky = done.stdout.split("FIC-501: ")[-1]
    assert not sticky.startswith("written")
    size = re.search(r"Finding \(stiction\): The valve sticks: OP must travel (\S+) %", sticky)[1]
    assert 1.4 < float(size) < 2.6
    assert done.stdout.count("The valve ") == 1

    results = done.stdout.split(": written")[1:]
    for loop, text in zip(healthy, results, strict=True):
        numbers = re.findall(r"^  \w+ \(\S+\) +\S+ +(\S+)", text, re.MULTILINE)[:3]
        assert true_ms(loop, [float(number) for number in numbers]) <= 2
