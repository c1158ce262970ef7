"""The certificate by which PLCs know this gateway. A new one would undo their trust."""

import re
import socket
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID
from filelock import FileLock

from gateway.config import ServerConfig
from gateway.plc.security.certificates import (
    KeyPair,
    application_uri_of,
    der_of,
    read_key,
    read_key_pair,
)
from gateway.plc.security.errors import SecurityRefusal
from gateway.plc.security.whole_files import write_whole

_NAME = "opcua-autotuner"
_KEY_BITS = 2048  # the one size that every policy and every small PLC takes
_VALID_FROM = datetime(2000, 1, 1, tzinfo=UTC)  # where a PLC's clock may stand if never set
_LIFE = timedelta(days=20 * 365)
_LOCK_TIMEOUT = 30  # seconds; the other process only has a key to make
_USAGE = x509.KeyUsage(
    digital_signature=True,
    content_commitment=True,
    key_encipherment=True,
    data_encipherment=True,
    key_agreement=False,
    key_cert_sign=True,  # OPC UA asks this of a self-signed certificate
    crl_sign=False,
    encipher_only=False,
    decipher_only=False,
)


def own_certificate(server: ServerConfig) -> KeyPair:
    """The one that the config names, or else ours, which is made on first use."""
    path = server.client_certificate or server.pki / "own" / "autotuner.der"
    key_path = server.client_key or server.pki / "own" / "private" / "autotuner.pem"
    try:
        if not server.client_certificate and not path.exists():
            _make_once(path, key_path)
    except SecurityRefusal:
        raise
    except OSError as error:
        raise SecurityRefusal(
            f"our certificate cannot be made in {path.parent} ({error.strerror or 'it is locked'})"
            "; check that folder's rights here"
        ) from None
    pair = read_key_pair(path, key_path)
    if application_uri_of(pair.certificate) is None:
        raise SecurityRefusal(
            f"{path} has no application URI; have it issued with a URI as an alternative name"
        )
    return pair


def _make_once(path: Path, key_path: Path) -> None:
    """The certificate is written last, so whoever sees it also finds its key."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(path.parent / ".lock", timeout=_LOCK_TIMEOUT):
        if not key_path.exists() and not path.exists():
            key = rsa.generate_private_key(65537, _KEY_BITS)
            pem = key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
            write_whole(key_path, pem, private=True)
        if not path.exists():
            write_whole(path, der_of(_self_signed(read_key(key_path))))


def _self_signed(key: rsa.RSAPrivateKey) -> x509.Certificate:
    host = re.sub(r"[^A-Za-z0-9.-]", "", socket.gethostname()) or "localhost"
    name = x509.Name(
        [
            x509.NameAttribute(NameOID.COMMON_NAME, f"{_NAME}@{host}"[:64]),
            x509.NameAttribute(NameOID.ORGANIZATION_NAME, _NAME),
        ]
    )
    names = [x509.UniformResourceIdentifier(f"urn:{host}:{_NAME}"), x509.DNSName(host)]
    roles = [ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH]
    public = key.public_key()
    return (
        x509.CertificateBuilder()
        .subject_name(name)
        .issuer_name(name)
        .public_key(public)
        .serial_number(x509.random_serial_number())
        .not_valid_before(_VALID_FROM)
        .not_valid_after(max(datetime.now(UTC), _VALID_FROM) + _LIFE)
        .add_extension(x509.SubjectAlternativeName(names), critical=False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(_USAGE, critical=True)
        .add_extension(x509.ExtendedKeyUsage(roles), critical=False)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(public), critical=False)
        .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(public), critical=False)
        .sign(key, hashes.SHA256())
    )
