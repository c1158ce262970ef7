"""Certificates and revocation lists for the tests."""

import ipaddress
from datetime import UTC, datetime, timedelta
from functools import cache

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

from gateway.plc.security.certificates import fingerprint_of


@cache
def key_of(name):
    return rsa.generate_private_key(65537, 2048)


def in_days(days):
    return datetime.now(UTC) + timedelta(days=days)


class Party:
    def __init__(self, name, issuer=None, *, ca=False, days=(-1, 1), host="127.0.0.1", key=None):
        self.name, self.key = x509.Name.from_rfc4514_string(f"CN={name}"), key_of(key or name)
        issuer = issuer or self
        names = [
            x509.UniformResourceIdentifier(f"urn:{name}"),
            x509.IPAddress(ipaddress.ip_address(host)),
        ]
        self.certificate = (
            x509.CertificateBuilder(issuer.name, self.name, self.key.public_key())
            .serial_number(x509.random_serial_number())
            .not_valid_before(in_days(days[0]))
            .not_valid_after(in_days(days[1]))
            .add_extension(x509.SubjectAlternativeName(names), critical=False)
            .add_extension(x509.BasicConstraints(ca, None), critical=True)
            .sign(issuer.key, hashes.SHA256())
        )
        self.fingerprint = fingerprint_of(self.certificate)

    def save(self, path):
        encoding = Encoding.DER if path.suffix == ".der" else Encoding.PEM
        return _saved(path, self.certificate.public_bytes(encoding))

    def save_key(self, path):
        pem = self.key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
        return _saved(path, pem)

    def save_list(self, path, *revoked, days=1):
        builder = x509.CertificateRevocationListBuilder(self.name, in_days(-9), in_days(days))
        for party in revoked:
            entry = x509.RevokedCertificateBuilder(party.certificate.serial_number, in_days(-1))
            builder = builder.add_revoked_certificate(entry.build())
        return _saved(path, builder.sign(self.key, hashes.SHA256()).public_bytes(Encoding.DER))


def _saved(path, data):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data)
    return path
