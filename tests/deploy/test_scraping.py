"""The real Prometheus scrapes two areas: `autotuner run` on OPC UA, and a gateway with a past."""

import json
import re
import signal
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from gateway.service.series import PREFIX, SERIES
from tests.deploy.aged_gateway import SPLIT, STICKY, TUNED, aged_gateway
from tests.deploy.tools import DEPLOY, alert_rules, fetch, passes, prometheus, read_yaml, require
from tests.support.processes import free_port, simulated, started, wait_for, write_config
from tests.support.rig import BLOCK, PROCESS, loop_config

ODD_NAME = 'Öl "1" \\ {a} 100%s'


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    require("prometheus")
    folder, ports = tmp_path_factory.mktemp("site"), {"live": free_port(), "aged": free_port()}
    with ExitStack() as stack:
        url = stack.enter_context(simulated(folder, {"L": {"process": PROCESS, "block": BLOCK}}))
        loops = {ODD_NAME: loop_config(), "absent": loop_config("Absent")}
        config = write_config(folder, url, loops, http={"listen": f"127.0.0.1:{ports['live']}"})
        gateway = stack.enter_context(started("run", config, "--log-format", "json"))
        query = stack.enter_context(prometheus(folder, ports))
        stack.enter_context(aged_gateway(folder / "aged", ports["aged"]))
        # Rates need two samples.
        wait_for(lambda: len(query("count_over_time(autotuner_loop_pv[5m]) > 1")) == 4, 120)
        yield SimpleNamespace(query=query, ports=ports, gateway=gateway, config=config)


def dashboards():
    paths = sorted((DEPLOY / "grafana/dashboards").glob("*.json"))
    return [json.loads(path.read_text(encoding="utf-8")) for path in paths]


def test_every_series_arrives(site):
    assert [name for name in SERIES if not site.query(PREFIX + name)] == []


def test_an_odd_name_arrives_as_it_is(site):
    (series,) = site.query('autotuner_loop_pv{area="live"}')
    assert series["metric"]["loop"] == ODD_NAME


def test_promtool_finds_no_fault_in_the_metrics(site):
    for port in site.ports.values():
        passes("promtool", "check", "metrics", text=fetch(port, "/metrics"))


def test_alerts_ask_only_for_series_that_exist(site):
    names = {name for rule in alert_rules() for name in re.findall(r"autotuner_\w+", rule["expr"])}
    assert [name for name in names if not site.query(name)] == []
    assert wait_for(lambda: site.query('ALERTS{alertname="AutotunerLoopUnreadable",loop="absent"}'))


@pytest.mark.parametrize("dashboard", dashboards(), ids=lambda each: each["uid"])
def test_every_dashboard_query_returns_data(site, dashboard):
    (source,) = read_yaml("grafana/provisioning/datasources/prometheus.yml")["datasources"]
    for panel in dashboard["panels"]:
        assert panel["datasource"]["uid"] == source["uid"]
        for target in panel["targets"]:
            expression = target["expr"].replace("$area", "aged")
            loops = TUNED, STICKY, SPLIT
            answers = (site.query(expression.replace("$loop", loop)) for loop in loops)
            assert any(answers), expression
    for variable in dashboard["templating"]["list"]:
        selector, label = re.fullmatch(r"label_values\((.*), (\w+)\)", variable["query"]).groups()
        assert site.query(selector.replace("$area", "aged"))[0]["metric"][label]


def test_the_overview_ranks_an_unreadable_loop_above_a_cycling_one(site):
    (table,) = (p for each in dashboards() for p in each["panels"] if p["type"] == "table")
    priority = table["targets"][0]["expr"].replace("$area", ".*")
    ranked = site.query(f"sort_desc({priority})")
    assert [series["metric"]["loop"] for series in ranked[:2]] == ["absent", STICKY]


def test_a_refused_reload_shows_in_prometheus_and_in_the_json_log(site):
    site.config.write_text("loops: [")
    site.gateway.send_signal(signal.SIGHUP)
    wait_for(lambda: site.query("autotuner_config_reload_ok == 0"))
    entries = []
    while not entries or entries[-1]["level"] != "error":
        entries.append(json.loads(site.gateway.stderr.readline()))
    assert "not reloaded" in entries[-1]["message"]
    assert "absent" in [entry.get("loop") for entry in entries]
    assert all({"time", "level", "message"} <= entry.keys() for entry in entries)
