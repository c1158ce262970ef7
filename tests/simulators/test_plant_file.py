import pytest

from simulators import Plant, PlantFileError, demo_plant, load_plant


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write_and_load(text, encoding="utf-8"):
        (tmp_path / "p.yaml").write_bytes(text.encode(encoding))
        return load_plant("p.yaml")

    return write_and_load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_files_from_windows_load(load, encoding):
    text = "loops:\r\n  Kühler:\r\n    process: {gain: 1e-3, lags: [2min, 250 ms, 1h, 3]}\r\n"
    process = load(text, encoding).loops["Kühler"].process
    assert (process.gain, process.lags) == (0.001, [120, 0.25, 3600, 3])


def test_pasted_non_breaking_spaces_count_as_spaces(load):
    assert load("loops:\n\xa0\xa0A:\xa0{process: {gain: 2}}").loops["A"].process.gain == 2


def test_another_code_page_is_refused_except_in_comments(load):
    assert load("loops: {A: {process: {gain: 2}}}  # Котёл", "cp1251").loops["A"]
    with pytest.raises(PlantFileError, match=r"p\.yaml:2: .* UTF-8"):
        load("loops:\n  Котёл: {process: {gain: 2}}", "cp1251")


def test_loops_can_share_keys_through_anchors(load):
    spec = load(
        "loops:\n"
        "  101: &base {process: {gain: 2}, block: {modes: {auto: ON, manual: OFF}}}\n"
        "  102: {<<: *base, process: {gain: 3}}\n"
    )
    assert (spec.loops["102"].process.gain, spec.loops["102"].block.modes.auto) == (3, "ON")


def test_every_problem_is_reported_with_its_line_and_key(load):
    with pytest.raises(PlantFileError) as caught:
        load(
            "loops:\n"
            "  A:\n"
            "    process:\n"
            "      gian: 2\n"
            "      lags: [1, 1:30]\n"
            "    op_range: [100, 0]\n"
            "    op_range: [0, 100]\n"
            "    block: {form: isa}\n"
        )
    assert str(caught.value).splitlines() == [
        "p.yaml:3: loops.A.process.gain: is required",
        "p.yaml:4: loops.A.process.gian: unknown key",
        "p.yaml:5: loops.A.process.lags.1: must be seconds, or a number with ms, s, min or h",
        "p.yaml:6: loops.A.op_range: must be [low, high], with low below high",
        "p.yaml:7: loops.A.op_range: duplicate key, first given on line 6",
        "p.yaml:8: loops.A.block.form: must be 'ideal', 'series' or 'parallel'",
    ]


@pytest.mark.parametrize(
    ("loop", "message"),
    [
        ("process: {gain: true}", "gain: must be a number"),
        ("process: {gain: nan}", "gain: must be"),
        ("process: {gain: 1, delay: -1s}", "delay: must be greater than or equal to 0"),
        ("process: {gain: 1, lags: [0]}", "lags.0: must be greater than 0"),
        ("process: {gain: 1, lead: 1}", "a lead needs a lag"),
        ("process: {gain: 1}, pv_range: [0, 10]", "start.sp is 50, outside pv_range"),
        ("process: {gain: 1}, block: {modes: {auto: A}}", "of the same type"),
        ("process: {gain: 1}, block: {scan: 0}", "scan: must be greater"),
        ("process: {gain: 1}, read_only: [Kp]", "read_only: no member is named Kp"),
    ],
)
def test_impossible_loops(load, loop, message):
    with pytest.raises(PlantFileError, match=message):
        load("loops: {A: {" + loop + "}}")


ALIASES = "a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 10}]\n" for n in range(9))
UNUSABLE = {
    "loops: is required": "",
    "must be a mapping": "- 1",
    "p.yaml:2: is not valid YAML": "loops:\n\tA: 1",
    "control character": "loops: \x01",
    "namespace: must be a URI": "namespace: my plant",
    "a key must be a plain name": "[a]: 1",
    "nested more than": "a:\n" + "- " * 2000,
    "levels deep": "a: &a {<<: *a}",
    "more than 200000 values": ALIASES,
    "larger than": "#" * 1_000_001,
}


@pytest.mark.parametrize("message", UNUSABLE)
def test_unusable_files(load, message):
    with pytest.raises(PlantFileError, match=message):
        load(UNUSABLE[message])


def test_a_missing_file(tmp_path):
    with pytest.raises(PlantFileError, match="cannot be read"):
        load_plant(tmp_path / "absent.yaml")


@pytest.mark.parametrize(
    ("name", "ki"), [("TIC101", 0.4 / 3.8), ("FIC201", 0.1 / 1.8), ("PIC301", 115 / 60)]
)
def test_demo_loops_creep_back_from_a_load_without_overshoot(name, ki):
    plant = Plant(demo_plant())
    loop = plant.loops[name]
    loop.set("Load", 5)
    plant.advance_to(120)
    assert loop.get("OP") == pytest.approx(45, abs=0.05)
    assert loop.iae == pytest.approx(5 / ki, rel=0.02)  # true only if the error keeps its sign
