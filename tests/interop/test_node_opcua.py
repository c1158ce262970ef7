"""The real commands against a server that shares no code with our OPC UA stack."""

import json
import os

import pytest

from gateway.config import load_config
from gateway.plc.security.certificates import der_of, fingerprint_of, read_certificates
from gateway.plc.security.own_certificate import own_certificate
from gateway.plc.security.trust_store import TrustStore
from tests.gateway.cli.in_process import invoke
from tests.support.processes import autotuner, write_config
from tests.support.rig import loop_config

LOOP = loop_config(
    block={"scan": 0.02}, test={"sample_period": 0.05, "timeout": 120, "max_gap": 10}
)
LOGIN = {"username": "tuner", "password_env": "PLC_PASSWORD"}


@pytest.fixture
def configure(server, tmp_path, monkeypatch):
    monkeypatch.setenv("PLC_PASSWORD", server.password)

    def configure(**keys):
        servers = {"plant": {"url": server.url, "timeout": 20, **keys}}
        return write_config(tmp_path, server.url, {"L": LOOP}, servers=servers)

    return configure


def entry(config):
    return load_config(config).servers["plant"]


def we_trust(server, config):
    fingerprint = fingerprint_of(read_certificates(server.certificate)[0])
    done = invoke("trust", config, "plant", "--fingerprint", fingerprint)
    assert done.exit_code == 0, done.output


def it_trusts(server, config):
    server.ask(trust=der_of(own_certificate(entry(config)).certificate).hex())


def assert_tunes(server, config):
    done = autotuner("tune", config, "L", "--json")
    assert done.returncode == 0, done.stdout + done.stderr
    record, state = json.loads(done.stdout), server.ask()
    assert record["outcome"] == "written"
    assert record["model"]["gain"] == pytest.approx(2, rel=0.15)
    assert (state["Mode"], state["SP"]) == (1, 50)
    tuned = (record["ideal"]["kc"], record["ideal"]["ti"])
    assert (state["Gain"], state["Ti"]) == pytest.approx(tuned, rel=0.01)
    assert state["Gain"] / state["Ti"] > 3 * 0.1 / 1.5
    return done, state


def assert_refused(server, config, words):
    done = invoke("tune", config, "L", "--json")
    record, state = json.loads(done.stdout), server.ask()
    assert (done.exit_code, record["outcome"], state["writes"]) == (1, "refused", 0)
    assert words in record["reasons"][0]
    assert os.environ["PLC_PASSWORD"] not in record["reasons"][0] + done.stderr
    return state


def test_a_loop_is_tuned_in_the_clear(server, configure):
    _, state = assert_tunes(server, configure(security="none"))
    assert set(state["channels"]) == {"None None"}


def test_a_loop_is_tuned_encrypted_with_a_login(server, configure, tmp_path):
    config = configure(**LOGIN)
    we_trust(server, config)
    it_trusts(server, config)
    done, state = assert_tunes(server, config)
    assert set(state["channels"]) == {"SignAndEncrypt Aes256_Sha256_RsaPss"}
    assert state["logins"] >= 1
    kept = [path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()]
    secret = server.password.split()[0] + " "  # as it would be in JSON too
    assert not any(
        secret.encode() in each for each in [*kept, (done.stdout + done.stderr).encode()]
    )


def test_an_untrusted_certificate_is_refused(server, configure):
    config = configure(**LOGIN)
    it_trusts(server, config)
    assert assert_refused(server, config, "is not trusted yet")["logins"] == 0


def test_a_changed_certificate_is_refused(server, configure):
    config = configure(**LOGIN)
    it_trusts(server, config)
    another = own_certificate(entry(config)).certificate
    TrustStore(entry(config)).add(another)
    assert assert_refused(server, config, "has changed")["logins"] == 0


def test_a_wrong_password_is_refused_and_tried_once(server, configure, monkeypatch):
    config = configure(**LOGIN)
    we_trust(server, config)
    it_trusts(server, config)
    monkeypatch.setenv("PLC_PASSWORD", "Zq9-wrong")
    assert assert_refused(server, config, "refused the login of tuner")["logins"] == 1


def test_a_server_that_does_not_trust_us_is_told_what_to_trust(server, configure):
    config = configure()
    we_trust(server, config)
    done = invoke("check", config, "--online")
    assert done.exit_code == 1
    assert f"trust our certificate {own_certificate(entry(config)).path}" in done.stderr


@pytest.mark.parametrize("policy", ["Basic256Sha256", "Aes128Sha256RsaOaep"])
def test_a_named_policy_with_a_certificate_file(server, configure, policy):
    config = configure(security=policy, server_certificate=str(server.certificate), **LOGIN)
    it_trusts(server, config)
    done = invoke("check", config, "--online")
    assert done.exit_code == 0, done.output
    assert [each.replace("_", "") for each in server.ask()["channels"]] == [
        f"SignAndEncrypt {policy}"
    ]
