"""Loops that move each other, through `Autotuner` in virtual time. The true plant is the judge."""

import asyncio
from dataclasses import replace

import pytest

from gateway import Refused
from gateway.commissioning.errors import Aborted
from gateway.commissioning.experiments.output_step import OutputStep
from gateway.commissioning.experiments.setpoint_step import pulse_setpoint
from gateway.commissioning.gains.verification import verify
from gateway.commissioning.messages import Trial
from gateway.config import Config
from gateway.plc.conventions import BlockGains, Convention
from gateway.runtime.own_gains import writing
from gateway.runtime.units.neighbours import relations_of
from gateway.runtime.units.sequels import see_through
from tests.benchmarks.loop_judge import codes
from tests.benchmarks.unit_judge import Truth, gains_in
from tests.benchmarks.unit_kinds import STEP
from tests.benchmarks.units import HIGHEST_MS, config_for
from tests.support.coupled import Site, cascade, pair
from tests.support.library import SERVER
from tests.support.rig import loop_config

NARROW = [28.5, 31.5]  # around L2's SP, where a full step of L1 moves its PV by 4


def outcomes(records):
    return {name: record["outcome"] for name, record in records.items()}


def found_gains(case):
    return gains_in(case, case.plant())


def assert_sound(site):
    """At the end, and after every single write."""
    judged = site.judgement()
    assert judged.harm == []
    assert max(judged.ms_worst) <= HIGHEST_MS


def l2_stayed_in(site, limits):
    lowest, highest = site.plant.loops["L2"].pv_extremes
    return limits[0] < lowest < highest < limits[1]


@pytest.fixture(scope="module")
def tuned(tmp_path_factory):
    sites = {}
    for unit in (pair, cascade):
        sites[unit] = site = Site(tmp_path_factory.mktemp(unit.__name__), unit())
        site.records = site.tune()
    return sites


@pytest.mark.parametrize("unit", [pair, cascade])
def test_a_campaign_halves_the_error_and_keeps_the_margins_after_every_write(tuned, unit):
    site = tuned[unit]
    assert set(outcomes(site.records).values()) == {"written"}
    assert_sound(site)
    assert site.judgement().ratio < 0.5


def test_a_pair_is_told_its_relative_gain(tuned):
    (finding,) = tuned[pair].records["L1"]["findings"]
    assert finding["code"] == "interaction"
    assert finding["relative_gain"] == pytest.approx(1.2 / (1.2 - 0.7 * 0.8), rel=0.1)


def test_a_finished_campaign_is_not_repeated(tuned, tmp_path):
    site = Site(tmp_path, pair(), tuned[pair].end)
    assert all(record["done_earlier"] for record in site.tune().values())
    assert not site.plant.writes


WRITES = {pair: 4, cascade: 5}  # the slave's integral is first tried very weak


@pytest.mark.parametrize(("unit", "write"), [(x, n) for x in WRITES for n in range(WRITES[x])])
def test_a_campaign_killed_at_a_write_leaves_a_sound_unit_and_resumes(tuned, tmp_path, unit, write):
    assert len(tuned[unit].moments) == WRITES[unit]
    site = Site(tmp_path, unit(), tuned[unit].moments[write])
    truth = Truth(site.case)
    assert max(site.ms) <= HIGHEST_MS
    assert not truth.fragile(site.gains)

    records = site.tune()
    assert set(outcomes(records).values()) <= {"written", "unchanged"}
    assert max(site.ms) <= HIGHEST_MS
    assert site.judgement().ratio < 0.5
    assert all(loop.automatic for loop in site.plant.loops.values())
    tests = [run["loop"] for run in site.history if run["awaits_unit"]]
    assert sorted(tests) == sorted(site.case.names)


def test_a_slave_alone_is_only_proposed_while_its_master_is_untested(tmp_path):
    site = Site(tmp_path, cascade())
    record = site.tune(["S"])["S"]
    assert record["outcome"] == "proposed"
    assert "master_untested" in codes(record["holds"])
    assert site.written() == []
    assert site.judgement().harm == []


def test_a_slave_alone_keeps_the_margins_of_a_master_that_was_tested(tmp_path):
    sluggish = replace(cascade(), gains=[(0.1, 8.0, 0.0), (0.3, 45.0, 0.0)])
    site = Site(tmp_path, sluggish, M={"write": "never"})

    async def work(tuner):
        await tuner.tune(["M"])
        return await tuner.tune(["S"])

    (record,) = site.run(work)
    assert record["outcome"] == "written"
    assert site.written() == ["S"]
    assert_sound(site)


@pytest.fixture(scope="module")
def proposed(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("proposed"), cascade(), write="approve")
    assert set(outcomes(site.tune()).values()) == {"proposed"}
    assert site.written() == []
    return site.end


@pytest.mark.parametrize("named", ["S", "M"])
def test_one_approval_writes_a_cascade_and_one_rollback_undoes_it(proposed, tmp_path, named):
    site = Site(tmp_path, cascade(), proposed, write="approve")

    async def work(tuner):
        approval = await tuner.approve(named)
        new = site.gains
        return approval, new, await tuner.rollback(named)

    approval, new, rollback = site.run(work)
    assert (approval["loop"], approval["outcome"]) == (named, "written")
    assert (rollback["loop"], rollback["outcome"]) == (named, "written")
    assert site.written() == ["M", "S", "S", "M"]
    assert site.gains == found_gains(site.case)
    assert_sound(site)
    # The other order would not have done.
    assert max(Truth(site.case).ms([new[0], site.gains[1]])) > 2 * HIGHEST_MS


@pytest.fixture
def slave_fails_its_trial(monkeypatch):
    async def verify_all_but_the_slave(context, found, numbers):
        if context.result.loop == "S" and context.result.kind != "rollback":
            raise Aborted(Trial.TRIAL_FAILED(fault="it swings"))
        await verify(context, found, numbers)

    monkeypatch.setattr("gateway.commissioning.procedure.verify", verify_all_but_the_slave)


@pytest.mark.usefixtures("slave_fails_its_trial")
def test_a_master_that_was_calmed_for_a_failed_slave_gets_its_gains_back(tmp_path):
    site = Site(tmp_path, cascade())
    records = site.tune()
    assert outcomes(records) == {"S": "rolled_back", "M": "refused"}
    assert codes(records["M"]["causes"]) == {"taken_back"}
    assert site.gains == found_gains(site.case)
    assert_sound(site)


@pytest.mark.usefixtures("slave_fails_its_trial")
@pytest.mark.parametrize("named", ["S", "M"])
def test_so_does_one_that_was_approved(proposed, tmp_path, named):
    site = Site(tmp_path, cascade(), proposed, write="approve")
    record = site.run(lambda tuner: tuner.approve(named))
    assert (record["loop"], record["outcome"]) == ("S", "rolled_back")
    assert any("M has its old gains back too" in each for each in record["warnings"])
    assert site.gains == found_gains(site.case)


def test_chosen_gains_pass_the_units_gate_and_lead_to_no_other_write(proposed, tmp_path):
    site = Site(tmp_path, cascade(), proposed, write="approve")

    async def work(tuner):
        runtime = tuner.runtime

        async def write(name, share):
            source = runtime.store.runs.history(name)[0]
            numbers = BlockGains(**source.record["after"])
            numbers = numbers._replace(gain=share * numbers.gain)
            meant = Convention.of(source.loop_config).to_gains(numbers)
            return await see_through(runtime, writing(runtime, source, "ada", numbers, meant))

        with pytest.raises(Refused, match="follow those of M"):
            await write("S", 1)
        (result,) = await write("M", 0.8)
        assert result.outcome == "written"
        assert site.written() == ["M"]
        return await write("S", 3)

    (result,) = site.run(work)
    assert [reason.code for reason in result.reasons] == ["fails_gate"]
    assert site.written() == ["M"]
    assert max(site.ms) <= HIGHEST_MS


def test_one_rejection_turns_down_both_halves_of_a_proposal(proposed, tmp_path):
    site = Site(tmp_path, cascade(), proposed, write="approve")

    async def work(tuner):
        await tuner.reject("M")
        with pytest.raises(Refused):
            await tuner.reject("S")
        return await tuner.approve("S")

    assert site.run(work)["outcome"] == "refused"
    assert not site.plant.writes


def test_a_slave_does_not_get_its_half_once_the_master_was_tuned_by_hand(proposed, tmp_path):
    site = Site(tmp_path, cascade(), proposed, write="approve")
    site.plant.loops["M"].set_gains(1.8, 45.0)
    record = site.run(lambda tuner: tuner.approve("S"))
    assert record["outcome"] == "refused"
    assert "proposal_lapsed" in codes(record["causes"])
    assert not site.plant.writes


def test_a_mispaired_unit_gets_no_gains_but_a_better_pairing(tmp_path):
    site = Site(tmp_path, pair(across=(1.6, 1.5), in_manual=(1,)))
    records = site.tune(["L1", "L2"])
    assert [codes(each["causes"]) for each in records.values()] == [{"mispaired"}] * 2
    (finding,) = (each for each in records["L1"]["findings"] if each["code"] == "mispaired")
    assert finding["relative_gain"] == pytest.approx(1.2 / (1.2 - 1.6 * 1.5), rel=0.1)
    assert "the PV of L1 with the valve of L2" in finding["text"]
    assert site.written() == []
    assert site.judgement().harm == []


def test_a_loop_in_manual_gets_gains_for_the_day_it_is_closed(tmp_path):
    site = Site(tmp_path, pair(in_manual=(1,)))

    async def work(tuner):
        return [*await tuner.tune(["L1", "L2"]), await tuner.approve("L2")]

    assert [each["outcome"] for each in site.run(work)] == ["written", "proposed", "written"]
    assert_sound(site)
    assert not site.plant.loops["L2"].automatic
    assert max(Truth(pair()).ms(site.gains)) <= HIGHEST_MS


@pytest.mark.parametrize(("across", "named"), [((0.7, 0.8), [["L2"]]), ((0.7, 0.001), [])])
def test_an_outsider_is_named_if_it_plainly_moves(tmp_path, across, named):
    site = Site(tmp_path, pair(across), write="never", L2={"groups": []})
    findings = site.tune(["L1"])["L1"]["findings"]
    assert [each["outside"] for each in findings if each["code"] == "interaction"] == named


def test_a_neighbour_near_its_limits_makes_the_moves_smaller(tuned, tmp_path):
    site = Site(tmp_path, pair(), L2={"limits": {"pv": NARROW, "op": [10, 90]}})
    assert site.tune(["L1"])["L1"]["outcome"] == "proposed"
    assert l2_stayed_in(site, NARROW)
    assert max(site.moves("L1")[-3:]) < 0.6 * STEP
    assert max(tuned[pair].moves("L1")) == pytest.approx(STEP, rel=0.01)


def test_a_watched_tag_near_its_limits_makes_the_moves_smaller(tmp_path):
    watch = {"other": {"tag": loop_config("L2")["tags"]["pv"], "range": NARROW}}
    limits = pair().limits(0) | {"watch": watch}
    site = Site(tmp_path, pair(), L1={"limits": limits, "groups": []})
    assert site.tune(["L1"])["L1"]["outcome"] == "written"
    assert l2_stayed_in(site, NARROW)
    assert max(site.moves("L1")[-3:]) < 0.6 * STEP


def test_a_setpoint_pulse_ends_early_for_a_watched_tag(tmp_path, monkeypatch):
    async def only_a_pulse(experiment):
        context = experiment._context
        await context.sampler.run_for(40)
        await pulse_setpoint(context, await context.sampler.now(), 5.0, 200.0)

    monkeypatch.setattr(OutputStep, "run", only_a_pulse)
    watch = {"other": {"tag": loop_config("L2")["tags"]["pv"], "range": NARROW}}
    limits = pair().limits(0) | {"watch": watch}
    site = Site(tmp_path, pair(), L1={"limits": limits, "groups": []})
    site.tune(["L1"])
    out, back = [write.time for write in site.plant.writes if write.member == "SP"][:2]
    assert back - out < 30
    assert l2_stayed_in(site, NARROW)


def test_no_setpoint_pulse_begins_while_a_watched_tag_is_short_of_room(tmp_path, monkeypatch):
    async def only_a_pulse(experiment):
        context = experiment._context
        await context.sampler.run_for(40)
        site.plant.loops["L2"].set("SP", NARROW[1] - 0.3)
        await context.sampler.run_for(300)
        await pulse_setpoint(context, await context.sampler.now(), 5.0, 20.0)
        await context.sampler.run_for(1)
        pulsed.append([write for write in site.plant.writes if write.member == "SP"])

    pulsed = []
    monkeypatch.setattr(OutputStep, "run", only_a_pulse)
    watch = {"other": {"tag": loop_config("L2")["tags"]["pv"], "range": NARROW}}
    site = Site(tmp_path, pair(), L1={"limits": pair().limits(0) | {"watch": watch}, "groups": []})
    site.tune(["L1"])
    assert pulsed == [[]]


def test_a_loop_that_is_tuned_after_its_group_keeps_to_the_cap_for_an_open_curve(tmp_path):
    """L1 moves L2, and not the other way. Its step is too small to show a curve."""
    case = replace(pair(across=(0.001, 0.8)), noise=(0.05, 0.003))
    site = Site(tmp_path, case, L1={"test": config_for(case)["loops"]["L1"]["test"] | {"step": 1}})
    record = site.tune()["L1"]
    assert (record["outcome"], record["unit"]) == ("written", None)
    assert record["after"]["gain"] <= 2 * record["before"]["gain"]
    assert record["remainder"]


def disturbed_pair(seed, **faults):
    case = pair(across=(0.6, 0.6), gains=(0.45, 0.35))
    return replace(case, noise=(0.01, 0.01), faults=faults, seed=seed)


@pytest.mark.parametrize("seed", [1, 3])
def test_a_pair_under_a_wandering_load_is_tuned(tmp_path, seed):
    site = Site(tmp_path, disturbed_pair(seed, wander={"size": 0.3, "time": 12}))
    assert outcomes(site.tune()) == {"L1": "written", "L2": "written"}
    assert site.judgement().ratio < 0.6
    assert_sound(site)


def test_a_slack_valve_keeps_only_its_own_loop_from_being_written(tmp_path):
    site = Site(tmp_path, disturbed_pair(2, stiction={"band": 2, "jump": 0}))
    records = site.tune()
    assert outcomes(records) == {"L1": "proposed", "L2": "written"}
    assert "valve_needs_repair" in codes(records["L1"]["holds"])


def curved_pair(seed, **faults):
    """With the truth at an OP of 82, where L1's equal-percentage valve is 3.5 times as steep."""
    linear = pair(across=(0.4, 0.5), gains=(0.55, 0.6))
    paths = [[first._replace(gain=3.5 * first.gain), second] for first, second in linear.paths]
    faults = {"equal_percentage": 50} | faults
    case = replace(linear, noise=(0.02, 0.01), faults=faults, seed=seed)
    return case, Truth(replace(linear, paths=paths))


def test_a_pair_with_a_curved_valve_gets_gains_that_hold_at_high_load(tmp_path):
    case, at_high_load = curved_pair(seed=2)
    site = Site(tmp_path, case)
    assert outcomes(site.tune()) == {"L1": "written", "L2": "written"}
    assert max(at_high_load.ms(site.gains)) <= HIGHEST_MS


def test_a_pair_stays_stable_at_high_load_where_a_wandering_load_hides_its_curve(tmp_path):
    case, at_high_load = curved_pair(seed=3, wander={"size": 0.3, "time": 12})
    site = Site(tmp_path, case)
    record = site.tune()["L1"]
    assert record["outcome"] == "written"
    assert any("rule out a curve" in each for each in record["warnings"])
    assert at_high_load.stable(site.gains)


def test_without_the_safeguard_a_loop_is_tuned_as_if_alone(tmp_path):
    site = Site(tmp_path, pair(), safeguards={"neighbours": False})
    record = site.tune(["L1"])["L1"]
    assert (record["outcome"], record["unit"], record["findings"]) == ("written", None, [])
    assert len(site.history) == 1


@pytest.mark.parametrize(("write", "answer"), [("approve", "written"), ("never", "refused")])
def test_a_neighbour_that_may_not_be_written_unattended_keeps_its_gains(tmp_path, write, answer):
    site = Site(tmp_path, pair(), L2={"write": write})

    async def work(tuner):
        records = await tuner.tune()
        assert site.written() == ["L1"]
        return [*records, await tuner.approve("L2")]

    assert [each["outcome"] for each in site.run(work)] == ["written", "proposed", answer]
    assert ("L2" in site.written()) == (write == "approve")
    assert_sound(site)


def test_gains_wait_for_a_person_if_a_neighbour_cannot_be_read(tmp_path):
    site = Site(tmp_path, pair())
    site.link.unreadable = "L2"
    records = site.tune()
    assert outcomes(records) == {"L1": "proposed", "L2": "refused"}
    assert "neighbour_unseen" in codes(records["L1"]["holds"])
    assert site.written() == []


def test_a_joint_proposal_is_not_written_while_a_part_cannot_be_read(proposed, tmp_path):
    site = Site(tmp_path, cascade(), proposed, write="approve")
    site.link.unreadable = "S"
    record = site.run(lambda tuner: tuner.approve("M"))
    assert codes(record["causes"]) == {"neighbour_unreadable"}
    assert site.written() == []


def test_a_slave_is_a_neighbour_of_its_masters_group():
    keys = {"S": {}, "M": {"inner_loops": ["S"], "groups": ["g"]}, "B": {"groups": ["g"]}, "C": {}}
    loops = {name: loop_config(name, **own) for name, own in keys.items()}
    config = Config.model_validate({"servers": {"plant": SERVER}, "loops": loops})
    assert relations_of(config, "S") == {"M": "master", "B": "group"}
    assert relations_of(config, "B") == {"S": "group", "M": "group"}
    assert relations_of(config, "C") == {}


def test_a_master_is_not_blamed_for_its_slaves_valve(tmp_path):
    slack = {"stiction": {"band": 2, "jump": 0}}
    gains = [(0.25, 8.0, 0.0), (0.3, 45.0, 0.0)]
    case = replace(cascade(), gains=gains, noise=(0.01, 0.01), faults=slack, seed=5)
    records = Site(tmp_path, case).tune()
    assert "backlash" in codes(records["S"]["findings"])
    assert not codes(records["M"]["findings"]) & {"stiction", "backlash"}


def test_a_trial_that_an_operator_spoils_is_not_held_against_the_gains(proposed, tmp_path):
    site = Site(tmp_path, cascade(), proposed, write="approve")

    async def work(tuner):
        approval = asyncio.ensure_future(tuner.approve("M"))
        while not any(write.member == "SP" for write in site.plant.writes):  # noqa: ASYNC110
            await asyncio.sleep(1)
        site.plant.loops["S"].set_mode("auto")
        return await approval

    assert "trial_spoilt" in codes(site.run(work)["causes"])
    assert site.gains == found_gains(site.case)
