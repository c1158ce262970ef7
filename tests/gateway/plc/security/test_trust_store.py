import pytest

from gateway.config import ServerConfig
from gateway.plc.security.certificates import der_of, parse_certificates
from gateway.plc.security.errors import SecurityRefusal
from gateway.plc.security.trust_store import TrustStore, require_trusted
from tests.gateway.plc.pki import Party


@pytest.fixture
def store(tmp_path):
    return TrustStore(ServerConfig(url="opc.tcp://127.0.0.1:4840", pki_dir=tmp_path))


@pytest.fixture
def root(store):
    root = Party("root", ca=True)
    root.save(store.folder / "ca" / "root.pem")
    root.save_list(store.folder / "ca" / "root.crl")
    return root


def assert_refused(store, party, words):
    with pytest.raises(SecurityRefusal, match=words):
        store.require(party.certificate)


def test_trusting_a_new_certificate_ends_the_trust_in_the_old(store):
    old, new = Party("plc"), Party("plc")
    assert_refused(store, old, f"not trusted yet.*{old.fingerprint}.*autotuner trust")
    store.add(old.certificate)
    store.require(old.certificate)
    assert_refused(store, new, "has changed")
    store.add(new.certificate)
    assert_refused(store, old, "has changed")


def test_a_trusted_certificate_vouches_for_no_other_server(store, tmp_path):
    plc = Party("plc", ca=True)
    store.add(plc.certificate)
    other = TrustStore(ServerConfig(url="opc.tcp://127.0.0.1:4841", pki_dir=tmp_path))
    assert_refused(other, plc, "not trusted yet")
    assert_refused(store, Party("other", plc), "has changed")


@pytest.mark.parametrize("days", [(-2, -1), (1, 2)])
def test_only_a_pin_overrides_the_dates(store, days):
    plc = Party("plc", days=days)
    store.add(plc.certificate)
    assert_refused(store, plc, "valid only from")
    pinned = ServerConfig(url="opc.tcp://127.0.0.1", fingerprint=plc.fingerprint)
    require_trusted(pinned, plc.certificate)


def test_a_ca_vouches_for_what_it_issued_to_this_host(store, root):
    store.require(Party("plc", root).certificate)
    assert_refused(store, Party("plc", root, host="127.0.0.2"), "not for 127.0.0.1")
    assert_refused(store, Party("plc", Party("root", ca=True, key="other")), "not trusted yet")


def test_a_revoked_certificate_is_refused_even_if_it_was_added(store, root):
    plc = Party("plc", root)
    root.save_list(store.folder / "ca" / "root.crl", plc)
    assert_refused(store, plc, "is revoked")
    store.add(plc.certificate)
    assert_refused(store, plc, "is revoked")


def test_a_list_that_is_outdated_forged_or_missing_is_refused(store, root):
    plc, path = Party("plc", root), store.folder / "ca" / "root.crl"
    forger = Party("root", ca=True, key="other")
    for spoil in (
        lambda: root.save_list(path, days=-1),
        lambda: forger.save_list(path),
        path.unlink,
    ):
        spoil()
        assert_refused(store, plc, "no current revocation list")


def test_every_level_of_a_chain_is_checked(store, root):
    site = Party("site", root, ca=True)
    site.save(store.folder / "ca" / "site.der")
    site.save_list(store.folder / "ca" / "site.crl")
    store.require(Party("plc", site).certificate)
    root.save_list(store.folder / "ca" / "root.crl", site)
    assert_refused(store, Party("plc", site), "CN=site is revoked")


def test_an_expired_ca_vouches_for_nothing(store, root):
    Party("root", ca=True, days=(-2, -1)).save(store.folder / "ca" / "root.pem")
    assert_refused(store, Party("plc", root), "the CA CN=root is valid only")


def test_a_damaged_file_is_named(store):
    store.add(Party("plc").certificate)
    store.added.write_bytes(store.added.read_bytes()[:200])
    assert_refused(store, Party("plc"), "server.der is not a certificate")


def test_a_chain_in_der_is_split():
    chain = [Party("plc").certificate, Party("root").certificate]
    assert parse_certificates(b"".join(map(der_of, chain))) == chain
