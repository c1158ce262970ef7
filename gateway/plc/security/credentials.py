"""What proves who we are. It is read for each connection, so a new password needs no restart."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from gateway.config import Config, Problem, ServerConfig
from gateway.passwords import read_password
from gateway.plc.security.certificates import KeyPair, read_key_pair
from gateway.plc.security.errors import SecurityRefusal
from gateway.plc.security.own_certificate import own_certificate
from gateway.plc.security.trust_store import pinned_fingerprint


@dataclass(frozen=True)
class Login:
    """Anonymous if it has neither a user name nor a certificate."""

    username: str | None = None
    password: str | None = field(default=None, repr=False)
    user: KeyPair | None = None

    @property
    def is_anonymous(self) -> bool:
        return not (self.username or self.user)

    def is_same_as(self, other: "Login") -> bool:
        mine, theirs = (each.user and each.user.certificate for each in (self, other))
        return (self.username, self.password, mine) == (other.username, other.password, theirs)


def read_login(server: ServerConfig) -> Login:
    if server.user_certificate and server.user_key:
        return Login(user=read_key_pair(server.user_certificate, server.user_key))
    return Login(server.username, _read_password(server))


def credential_problems(config: Config) -> Iterator[Problem]:
    """The passwords and files that the config names but that cannot be used. Writes nothing."""
    readers: dict[str, Callable[[ServerConfig], object]] = {
        "password_env": read_login,
        "password_file": read_login,
        "user_certificate": read_login,
        "client_certificate": own_certificate,
        "server_certificate": pinned_fingerprint,
    }
    for name, server in config.servers.items():
        for key, read in readers.items():
            try:
                if getattr(server, key):
                    read(server)
            except SecurityRefusal as error:
                yield config.problem(("servers", name, key), str(error))


def _read_password(server: ServerConfig) -> str | None:
    if not (server.password_env or server.password_file):
        return None
    try:
        return read_password(server.password_env, server.password_file)
    except ValueError as error:
        raise SecurityRefusal(str(error)) from None
