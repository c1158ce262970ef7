"""How a block is read does not fault a right config, and does not excuse a wrong one."""

import pytest

from tests.support.rig import BLOCK, Rig

PROCESS = {"gain": 1, "lags": [12], "delay": 3}


def late_block(period, noise, kind, declared=None):
    """It scans once a second, and its OP tag is a scan late."""
    plant = {
        "gains": {"gain": 0.4, "integral": 12},
        "block": BLOCK | {"scan": 1, "late_op": True},
    }
    test = {"kind": kind, "sample_period": period, "timeout": 3000}
    return Rig(PROCESS | {"noise": noise}, {"scan": 1}, plant, declared, test=test, write="approve")


@pytest.mark.parametrize(
    ("period", "noise", "kind"),
    [
        (0.3, 0, "output_step"),
        (0.4, 0.01, "setpoint_step"),
        (0.5, 0, "output_step"),
        (1, 0, "setpoint_step"),
        (1.5, 0, "output_step"),
        (2, 0, "output_step"),
    ],
)
def test_a_right_config_is_not_faulted(period, noise, kind):
    result = late_block(period, noise, kind).tune()
    assert result.outcome == "proposed", result.reasons
    invented = {"pv_filter", "deadband", "op_rate_limit", "reported_by_exception"}
    assert not invented & {each.code for each in result.findings}


@pytest.mark.parametrize(
    ("period", "noise", "wrong"),
    [(0.3, 0.05, {"time_unit": "min"}), (1.5, 0, {"proportional": "band"})],
)
def test_a_wrong_key_is_still_named(period, noise, wrong):
    result = late_block(period, noise, "output_step", wrong).tune()
    assert result.outcome == "refused"
    assert result.reasons[0].figures["keys"] == {key: BLOCK[key] for key in wrong}
