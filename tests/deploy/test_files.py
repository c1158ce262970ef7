import re
import sys

import pytest

from gateway.config import load_config
from gateway.service.series import PREFIX, SERIES
from tests.deploy.tools import DEPLOY, ROOT, alert_rules, passes, read_yaml

CONFIGS = sorted([*DEPLOY.glob("examples/*.yaml"), *DEPLOY.glob("kubernetes/areas/*/plant.yaml")])


def test_the_prometheus_config_and_rules_pass_promtool():
    passes("promtool", "check", "config", DEPLOY / "prometheus/prometheus.yml")
    passes("promtool", "test", "rules", DEPLOY / "prometheus/alerts_test.yml")


def test_every_alert_has_a_firing_and_a_quiet_case():
    cases = set()
    for test in read_yaml("prometheus/alerts_test.yml")["tests"]:
        last = test["alert_rule_test"][-1]  # an earlier look is quiet only because of `for:`
        cases.add((last["alertname"], bool(last["exp_alerts"])))
    assert cases == {(rule["alert"], fires) for rule in alert_rules() for fires in (True, False)}


def test_the_manual_names_every_metric_and_alert():
    named = set(re.findall(r"`(\w+)`", (ROOT / "docs/metrics.md").read_text(encoding="utf-8")))
    wanted = {PREFIX + name for name in SERIES} | {rule["alert"] for rule in alert_rules()}
    assert wanted - named == set()


def test_systemd_finds_no_fault_in_the_unit(tmp_path):
    unit = tmp_path / "autotuner.service"
    text = (DEPLOY / "systemd" / unit.name).read_text()
    # It insists that the programs exist.
    unit.write_text(re.sub(r"/opt/autotuner/bin/autotuner|/bin/kill", sys.executable, text))
    # An unknown key is only a warning, which names the unit.
    assert unit.name not in passes("systemd-analyze", "verify", "--man=no", unit)


@pytest.mark.parametrize("path", CONFIGS, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_an_example_config_loads_and_keeps_its_state_on_the_volume(path):
    assert load_config(path).state_dir.is_relative_to("/var/lib/autotuner")


def test_compose_publishes_on_loopback_only_and_mounts_what_exists():
    services = read_yaml("container/compose.yaml")["services"]
    assert all(port.startswith("127.0.0.1:") for port in services.pop("simulator")["ports"])
    for service in services.values():
        assert service["network_mode"] == "service:simulator"
        assert "ports" not in service
        for source in (volume.split(":")[0] for volume in service["volumes"]):
            assert not source.startswith(".") or (DEPLOY / "container" / source).exists()


def test_kubernetes_runs_one_gateway_for_each_area():
    spec = read_yaml("kubernetes/gateway/statefulset.yaml")["spec"]
    assert spec["replicas"] == 1
    assert spec["volumeClaimTemplates"][0]["spec"]["accessModes"] == ["ReadWriteOncePod"]
    assert spec["template"]["spec"]["terminationGracePeriodSeconds"] > 90
    areas = [read_yaml(path) for path in DEPLOY.glob("kubernetes/areas/*/kustomization.yaml")]
    assert len({area["namespace"] for area in areas}) == len(areas) > 1
