"""Units as mathematics: on the Wood-Berry column, in minutes, and on a cascade."""

import numpy as np
import pytest

from tuning_core import Algorithm, Gains, Model, Tuning, compute_margins
from tuning_core.interaction.closed_loop import UnitMargins, UnitResponses
from tuning_core.interaction.joint_design import design_together
from tuning_core.interaction.joint_search import Wish
from tuning_core.interaction.pairing import pairing_findings
from tuning_core.interaction.unit import Member, Unit
from tuning_core.interaction.unit_gate import UnitGate

BLT = (Gains.from_ideal(0.375, 8.29), Gains.from_ideal(-0.075, 23.6))
BOTH = {0, 1}


def two_loops(*elements):
    models = [each and Model(each[0], [each[1]], delay=each[2]) for each in elements]
    members = (Member("A", Algorithm()), Member("B", Algorithm()))
    return Unit(members, (tuple(models[:2]), tuple(models[2:])))


WOOD_BERRY = two_loops((12.8, 16.7, 1), (-18.9, 21, 3), (6.6, 10.9, 7), (-19.4, 14.4, 3))
MISPAIRED = two_loops((1, 10, 1), (1.6, 12, 2), (1.4, 9, 2), (1, 11, 1))
CASCADE = Unit(
    (Member("slave", Algorithm(), master=1), Member("master", Algorithm())),
    ((Model(3, [80], delay=10), None), (None, Model(2, [600, 90], delay=120))),
)
P_ONLY_SLAVE = (Gains(0.12), Gains.from_ideal(2.4, 650))


def test_ms_with_the_other_loop_closed_is_that_of_the_textbook_formula():
    omega = np.geomspace(1e-3, 10, 5000)
    (g11, g12), (g21, g22) = ([x.frequency_response(omega) for x in r] for r in WOOD_BERRY.elements)
    c1, c2 = (each.kp + each.ki / (1j * omega) for each in BLT)
    seen = g11 - g12 * g21 * c2 / (1 + g22 * c2)
    expected = np.abs(1 / (1 + seen * c1)).max()
    assert UnitMargins(WOOD_BERRY, BLT).ms(BLT, BOTH)[0, 0] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("factor", [0.3, 1, 4, 6])
def test_with_the_other_loop_open_the_margins_are_the_lone_loop_s(factor):
    gains = (BLT[0].scaled(factor), BLT[1])
    alone = compute_margins(WOOD_BERRY.own(0), gains[0]).ms
    assert UnitMargins(WOOD_BERRY, BLT).ms(gains, {0})[0, 0] == pytest.approx(alone, rel=0.02)


def test_a_calm_loop_s_error_after_its_own_load_is_one_over_ki():
    apart = two_loops((2, 10, 1), None, None, (3, 20, 2))
    gains = (Gains(0.5, 0.05), Gains(0.4, 0.02))
    assert UnitResponses(apart, 400).load_errors(gains, BOTH) == pytest.approx([20, 50], rel=0.01)


def test_a_negative_niederlinski_index_is_unstable_however_calm_the_gains():
    calm = (Gains(0.02, 0.002), Gains(0.02, 0.002))
    margins = UnitMargins(MISPAIRED, calm)
    assert margins.ms(calm, BOTH).min() == np.inf
    assert margins.ms(calm, {0}).max() < 1.1


def test_mispaired_loops_are_named_with_the_pairing_that_would_work():
    interaction, mispaired = pairing_findings(MISPAIRED, BLT)["A"]
    assert (interaction.code, mispaired.code) == ("interaction", "mispaired")
    assert mispaired.figures["relative_gain"] == pytest.approx(1 / (1 - 1.6 * 1.4), rel=0.01)
    assert mispaired.figures["better_pairing"] == {"A": "B", "B": "A"}
    [only] = pairing_findings(WOOD_BERRY, BLT)["B"]
    assert only.figures["better_pairing"] is None


def test_the_gate_refuses_a_slave_that_would_ruin_its_master():
    gate = UnitGate(CASCADE, P_ONLY_SLAVE, BOTH, [2, 2])
    [fault] = gate.faults(P_ONLY_SLAVE, (Gains.from_ideal(1.3, 40), P_ONLY_SLAVE[1]))
    assert fault.figures["loop"] == "master"
    assert fault.figures["before"] == pytest.approx(1.6, abs=0.1)
    assert fault.figures["value"] > 5


def test_the_gate_keeps_a_unit_stable_with_either_loop_in_manual():
    leaning = two_loops((1, 10, 2), (-3, 10, 2), (1, 10, 2), (1, 10, 2))
    old = (Gains(0.3, 0.03), Gains(0.3, 0.03))
    faults = UnitGate(leaning, old, BOTH, [2, 2]).faults(old, (Gains(-0.05, -0.005), old[1]))
    assert "unit_unstable_with_manual" in [each.code for each in faults]


def test_a_master_is_calmed_before_its_slave_gets_integral_action():
    wishes = dict.fromkeys(BOTH, Wish(Tuning()))
    design = design_together(CASCADE, P_ONLY_SLAVE, BOTH, [Tuning()] * 2, wishes)
    assert (design.order, design.faults) == ((1, 0), [])
    assert max(each.ms for each in design.after) < 2


def test_a_joint_design_beats_a_third_of_the_published_gains():
    old = tuple(each.scaled(1 / 3) for each in BLT)
    wishes = dict.fromkeys(BOTH, Wish(Tuning()))
    design = design_together(WOOD_BERRY, old, BOTH, [Tuning()] * 2, wishes)
    assert max(design.error_ratio(loop) for loop in BOTH) < 0.4
    assert max(each.ms for each in design.after) < 1.65


def test_a_slave_that_is_a_thousand_times_too_weak_still_goes_one_leap():
    members = (Member("flow", Algorithm(1.8), master=1), Member("level", Algorithm(1.8)))
    level = Model(-0.005, delay=100, integrating=True)
    unit = Unit(members, ((Model(0.5, [4], delay=1), None), (None, level)))
    old = (Gains(0.0002, 0.0033), Gains.from_ideal(-0.01, 12000))
    wishes = {loop: Wish(Tuning(), trusted=old[loop]) for loop in BOTH}
    design = design_together(unit, old, BOTH, [Tuning()] * 2, wishes)
    assert design.error_ratio(1) < 0.5
    assert 1 < design.gains[0].ki / old[0].ki <= 5
