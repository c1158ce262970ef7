"""Reading X.509 certificates and keys, in PEM or DER, and describing them."""

from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey

from gateway.plc.security.errors import SecurityRefusal

PEM_MARK = b"-----BEGIN"


@dataclass(frozen=True)
class KeyPair:
    """A certificate, the issuers that stood after it in its file, and its private key."""

    path: Path
    certificate: x509.Certificate
    issuers: list[x509.Certificate]
    key: RSAPrivateKey


def read_file(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise SecurityRefusal(
            f"{path} cannot be read ({error.strerror}); check the path and its rights here"
        ) from None


def parse_certificates(data: bytes) -> list[x509.Certificate]:
    """At least one, or ValueError. A server sends its chain as one DER after another."""
    if PEM_MARK in data:
        return x509.load_pem_x509_certificates(data)
    if not data.startswith(b"\x30\x82"):  # a sequence whose length takes two bytes
        return [x509.load_der_x509_certificate(data)]
    end = 4 + int.from_bytes(data[2:4])
    first = x509.load_der_x509_certificate(data[:end])
    return [first, *parse_certificates(data[end:])] if data[end:] else [first]


def read_certificates(path: Path) -> list[x509.Certificate]:
    try:
        return parse_certificates(read_file(path))
    except (ValueError, x509.InvalidVersion):
        raise SecurityRefusal(f"{path} is not a certificate; export it as PEM or DER") from None


def read_key(path: Path) -> RSAPrivateKey:
    data = read_file(path)
    is_pem = PEM_MARK in data
    load = serialization.load_pem_private_key if is_pem else serialization.load_der_private_key
    try:
        key = load(data, None)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        key = None
    if not isinstance(key, RSAPrivateKey):
        raise SecurityRefusal(
            f"{path} is not a usable key; export the RSA key as PEM or DER, without a passphrase"
        )
    return key


def read_key_pair(certificate_path: Path, key_path: Path) -> KeyPair:
    (certificate, *issuers), key = read_certificates(certificate_path), read_key(key_path)
    if certificate.public_key() != key.public_key():
        raise SecurityRefusal(f"{key_path} is not the key of {certificate_path}; use the right one")
    return KeyPair(certificate_path, certificate, issuers, key)


def der_of(certificate: x509.Certificate) -> bytes:
    return certificate.public_bytes(serialization.Encoding.DER)


def fingerprint_of(certificate: x509.Certificate) -> str:
    return certificate.fingerprint(hashes.SHA256()).hex(":").upper()


def subject_of(certificate: x509.Certificate) -> str:
    """Safe to print, although a stranger may have written it."""
    return "".join(c if c.isprintable() else "?" for c in certificate.subject.rfc4514_string())


def validity_of(certificate: x509.Certificate) -> str:
    start, end = certificate.not_valid_before_utc, certificate.not_valid_after_utc
    return f"from {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M} UTC"


def is_current(certificate: x509.Certificate) -> bool:
    return certificate.not_valid_before_utc <= datetime.now(UTC) <= certificate.not_valid_after_utc


def alternative_names(certificate: x509.Certificate) -> x509.SubjectAlternativeName:
    try:
        return certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    except (x509.ExtensionNotFound, ValueError):
        return x509.SubjectAlternativeName([])


def application_uri_of(certificate: x509.Certificate) -> str | None:
    uris = alternative_names(certificate).get_values_for_type(x509.UniformResourceIdentifier)
    return uris[0] if uris else None
