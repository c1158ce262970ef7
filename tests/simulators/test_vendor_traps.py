"""Each block's traps. The PV stays at 50, and the output starts at 50."""

import math

import pytest


@pytest.fixture
def bench(make_plant):
    """A vendor's loop, with `do(seconds, member=value)` to write members and let scans run."""

    def make(vendor, gain=2, integral=0, derivative=0, **spec):
        gains = {"gain": gain, "integral": integral, "derivative": derivative}
        plant = make_plant(vendor=vendor, gains=gains, **spec)
        loop = plant.loops["L"]

        def do(seconds=0.1, **members):
            for name, value in members.items():
                plant.write(plant.tags[f"nsu=urn:plant;s=L.{name.replace('__', '.')}"], value)
            plant.advance_to(plant.time + seconds)
            return pytest.approx(loop.output, abs=1e-3)

        return loop, do

    return make


def test_pid_compact_loads_the_whole_backup_stale_members_too(bench):
    loop, do = bench("siemens-pid-compact", integral=5)
    do(CtrlParamsBackUp__Gain=3)
    assert loop.gains == (2, 5, 0)
    do(LoadBackUp=True)
    assert loop.gains == (3, 20, 0)
    assert (loop.get("Retain.CtrlParams.Cycle"), loop.get("LoadBackUp")) == (1, False)
    assert do(0.9, Setpoint=52) == 50  # the stale Cycle makes it run once a second
    assert do() == 50 + 6 + 0.3


def test_pid_compact_takes_direct_edits_only_while_inactive(bench):
    loop, do = bench("siemens-pid-compact")
    do(Retain__CtrlParams__Gain=7, Config__InvertControl=True)
    assert (loop.get("Retain.CtrlParams.Gain"), loop.law.proportional) == (2, 2)
    assert do(Mode=0, ModeActivate=True) == 0
    do(Retain__CtrlParams__Gain=7, Config__InvertControl=True)
    assert loop.law.proportional == -7


def test_pid_compact_changes_mode_on_an_edge_and_jumps_to_manual_value(bench):
    loop, do = bench("siemens-pid-compact")
    assert (do(Mode=4), loop.get("State")) == (50, 3)
    assert (do(ModeActivate=True), loop.get("State")) == (0, 4)
    assert (do(Mode=3, ManualValue=30, ModeActivate=True), loop.get("State")) == (30, 4)
    do(ModeActivate=False)
    assert (do(ModeActivate=True), loop.get("State")) == (30, 3)


def test_pid_compact_manual_enable_blocks_the_edge_and_falls_to_mode(bench):
    loop, do = bench("siemens-pid-compact")
    do(ManualEnable=True)
    do(ModeActivate=True)
    assert (loop.mode, loop.get("Mode")) == ("manual", 3)
    do(ManualEnable=False)
    assert loop.mode == "auto"


def test_pid_compact_weights_the_sp_and_substitutes_on_a_failed_pv(bench):
    loop, do = bench("siemens-pid-compact", members={"Retain.CtrlParams.PWeighting": 0.25})
    assert do(Setpoint=54) == 52
    loop.faults.pv = math.nan
    assert (do(), loop.get("State")) == (0, 5)


def test_pid_compact_discards_the_integral_at_ti_zero(bench):
    _, do = bench("siemens-pid-compact", integral=5)
    assert do(CtrlParamsBackUp__Ti=0, LoadBackUp=True) == 0


def test_cont_c_ti_zero_is_the_strongest_integral(bench):
    loop, do = bench("siemens-cont-c", integral=10_000)
    assert do(TI=0, SP_INT=51) == 50 + 2 + 2 * 0.1 / 0.05
    assert (do(I_SEL=False), loop.law.integral) == (2, 0)


def test_cont_c_derivative_needs_its_switch(bench):
    loop, do = bench("siemens-cont-c")
    do(TD=4000)
    assert loop.law.derivative == 0
    do(D_SEL=True)
    assert (loop.law.derivative, loop.law.filter_time) == pytest.approx((8, 2))


def test_cont_c_scales_after_man_and_believes_its_cycle(bench):
    presets = {"LMN_FAC": 0.5, "LMN_OFF": 10, "CYCLE": 1000}
    loop, do = bench("siemens-cont-c", integral=10_000, members=presets)
    assert loop.law[:2] == pytest.approx((1, 1))
    assert do(MAN_ON=True, MAN=30) == 25


@pytest.mark.parametrize(
    ("vendor", "form", "law"),
    [
        ("rockwell-pide", "ideal", (0.5, 0.5 / 180, 120)),
        ("rockwell-pide", "parallel", (0.5, 0.75 / 60, 60)),
        ("rockwell-pid", "ideal", (0.5, 0.5 / 180, 120)),
        ("rockwell-pid", "parallel", (0.5, 0.75, 1)),
    ],
)
def test_logix_units_on_percent_of_span(bench, vendor, form, law):
    loop, _ = bench(vendor, 2, 3, 4, block={"form": form}, pv_range=[0, 400])
    assert loop.law[:3] == pytest.approx(law)


def test_pide_is_a_velocity_algorithm(bench):
    _, do = bench("rockwell-pide")
    assert do(SPOper=55) == 60
    assert do(PGain=10) == 60
    assert do(SPOper=65) == 100
    assert do(SPOper=64) == 90  # what was cut off at the limit is forgotten


def test_pide_oper_requests_clear_and_cvoper_is_percent(bench):
    loop, do = bench("rockwell-pide", op_range=[0, 200])
    assert (do(CVOper=80), loop.get("CVOper")) == (50, 25)
    assert do(OperManualReq=True, OperAutoReq=True) == 50
    assert (loop.get("Manual"), loop.get("OperManualReq")) == (True, False)
    assert do(CVOper=30) == 60


def test_pide_obeys_only_its_owner(bench):
    loop, do = bench("rockwell-pide", members={"ProgOper": True})
    do(OperManualReq=True)
    assert loop.mode == "auto"
    assert (do(ProgManualReq=True), loop.get("ProgManualReq")) == (0, True)
    do(ProgProgReq=True, OperOperReq=True)
    assert loop.get("ProgOper")
    do(ProgProgReq=False, OperOperReq=True, OperAutoReq=True)
    assert (loop.get("ProgOper"), loop.mode) == (False, "auto")
    assert (do(ProgOverrideReq=True, CVOverride=9), loop.mode) == (9, "tracking")


def test_pide_cascade_has_its_own_sp_and_its_own_request(bench):
    loop, do = bench("rockwell-pide", start={"mode": "cascade"})
    do(SPOper=10, SPCascade=53)
    assert (loop.sp, loop.get("CasRat"), loop.get("Auto")) == (53, True, False)
    do(OperAutoReq=True, SPCascade=60)
    assert (loop.mode, loop.sp) == ("auto", 53)
    do(OperCasRatReq=True)
    assert (loop.mode, loop.sp) == ("cascade", 60)


def test_classic_pid_so_follows_until_swm_and_mo_outranks_it(bench):
    loop, do = bench("rockwell-pid", op_range=[0, 200])
    assert (do(SO=80), loop.get("SO")) == (50, 25)
    assert (do(SWM=True, SO=40), loop.get("OUT")) == (80, 40)
    assert do(MO=True, TIE=10) == 20


def test_codesys_takes_gains_only_on_leaving_manual(bench):
    loop, do = bench("codesys-pid")
    assert (do(KP=5, SET_POINT=51), loop.get("KP")) == (52, 5)
    assert (do(MANUAL=True), loop.gains[0]) == (0, 2)
    do(MANUAL=False)
    assert loop.gains[0] == 5


def test_beckhoff_ttv_is_the_derivative_and_needs_ttd(bench):
    loop, do = bench("beckhoff-ctrl-pid")
    assert (do(stParams__tTv=3000, fSetpointValue=60), loop.get("eState")) == (50, 8)
    do(stParams__tTd=500)
    assert (loop.law.derivative, loop.law.filter_time, loop.get("eState")) == (6, 0.5, 2)
    assert (do(eMode=4), loop.get("eState")) == (0, 4)


def test_pidff_kd_is_n_and_mix_par_swaps_kp_for_the_spans(bench):
    loop, do = bench("schneider-pidff", 2, 10_000, 4000, pv_range=[0, 400])
    do(PARA__kd=8)
    assert loop.law == pytest.approx((2, 0.2, 8, 0, 0.5))
    do(PARA__kd=0, PARA__mix_par=True, PARA__rev_dir=True)
    assert loop.law == pytest.approx((-2, -0.025, -1, 0, 4))


def test_pidff_man_auto_is_true_in_automatic_and_out_is_written(bench):
    loop, do = bench("schneider-pidff")
    assert (do(OUT=30), loop.get("MAN_AUTO")) == (50, True)
    assert (do(MAN_AUTO=False, OUT=30), loop.get("MA_O")) == (30, False)
    assert do(MAN_AUTO=True, SP=55) == 30
    assert do(TR_S=True, TR_I=7) == 7


def test_mtbasics_takes_parameters_on_a_rising_update(bench):
    loop, do = bench("br-mtbasics-pid")
    do(PIDParameters__Gain=5)
    assert (loop.gains[0], loop.get("UpdateDone")) == (2, False)
    do(Update=True)
    do(PIDParameters__Gain=7, Update=True)
    assert (loop.gains[0], loop.get("UpdateDone")) == (5, True)
    do(Update=False, PIDParameters__Gain=-1)
    do(Update=True)
    assert (loop.gains[0], loop.get("UpdateDone"), loop.get("Error")) == (5, False, True)


def test_oscat_adds_ofs_in_manual_and_bumps_on_return(bench):
    _, do = bench("oscat-ctrl-pid", integral=10, members={"OFS": 20})
    assert do(9.9, MAN=True, M_I=10, SET=52) == 30
    assert do(MAN=False) == 50 + 4 + 4
