import time

HEAD = """\
servers: {plc: {url: "opc.tcp://plc.example", security: none}}
defaults:
  server: plc
  block: {form: ideal, proportional: gain, basis: engineering, integral: time, time_unit: s,
          action: reverse, modes: {auto: 1, manual: 0}, scan: 1}
  pv_range: [0, 100]
  op_range: [0, 100]
  limits: {pv: [10, 90]}
  test: {step: 5}
  tuning: {max-ms: 1.8}
loops:
"""
ROLES = ("pv", "sp", "op", "mode", "gain", "integral")


def plant_of(*extras):
    """One loop a line, from line 12, each with its own tags and one of the extras."""
    text = HEAD
    for number, extra in enumerate(extras):
        tags = ", ".join(f"{role}: ns=2;s={number}.{role}" for role in ROLES)
        text += f"  L{number}: {{tags: {{{tags}}}, {extra}}}\n"
    return text


def test_defaults_merge_deeply_and_null_switches_a_test_off(load):
    config = load(plant_of("block: {action: direct}, tuning: {max_ms: 1.5}", "test: null"))
    first, second = config.loops.values()
    assert (first.block.action, first.block.form, first.test.step) == ("direct", "ideal", 5)
    assert (first.tuning.max_ms, second.tuning.max_ms, second.test) == (1.5, 1.8, None)
    assert config.problem(("loops", "L0", "block", "form"), "wrong").line == 4


def test_anchors_aliases_and_merges(load):
    text = plant_of("test: &slow {step: 2, timeout: 9h}", "test: {step: 3, <<: *slow}")
    merged = load(text).loops["L1"].test
    assert (merged.step, merged.timeout) == (3, 9 * 3600)


def test_a_mistake_in_defaults_is_reported_once(problems):
    (problem,) = problems(plant_of("", "", "block: {scan: 2}").replace("ideal", "idael"))
    assert (problem.line, problem.key) == (4, "defaults.block.form")


def test_a_mistake_in_defaults_is_reported_even_if_overridden(problems):
    (problem,) = problems(plant_of("block: {form: series}").replace("ideal", "idael"))
    assert problem.line == 4


def test_a_default_that_does_not_suit_a_loop_names_it(problems):
    (problem,) = problems(plant_of("", "op_range: [0, 1]", "op_range: [0, 1]"))
    assert (problem.line, problem.key) == (9, "defaults.test.step")
    assert "in loop 'L1' and 1 more" in problem.message


def test_two_loops_cannot_write_one_tag(problems):
    text = plant_of("write: maybe", "").replace("ns=2;s=1.op", "ns=02;s=0.op")
    _, problem = problems(text)
    assert (problem.line, problem.key) == (13, "loops.L1.tags.op")
    assert "op tag of loop 'L0'" in problem.message


def test_a_cascade_may_share_tags(load):
    assert load(plant_of("", "").replace("1.sp", "0.op").replace("1.pv", "0.pv")).loops


def test_a_thousand_loops_load_quickly(load):
    text = plant_of(*[""] * 1000)
    started = time.process_time()
    assert len(load(text).loops) == 1000
    assert time.process_time() - started < 5
