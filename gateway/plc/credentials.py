"""What proves who we are. It is read for each connection, so a new password needs no restart."""

import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from gateway.config import Config, Problem, ServerConfig
from gateway.plc.certificates import KeyPair, read_file, read_key_pair
from gateway.plc.own_certificate import own_certificate
from gateway.plc.refusals import SecurityRefusal
from gateway.plc.trust_store import pinned_fingerprint
from gateway.text_files import DecodeError, decode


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
    if name := server.password_env:
        if password := os.environ.get(name):
            return password
        # What does not look like a variable may be the password itself.
        shown = name if re.fullmatch(r"[A-Z0-9]*_[A-Z0-9_]*", name) else "in `password_env`"
        raise SecurityRefusal(
            f"the environment variable {shown} is not set, or empty; "
            "set it to the password where the autotuner runs"
        )
    if path := server.password_file:
        try:
            lines = re.split(r"[\r\n]+", decode(read_file(path))[0].rstrip("\r\n"))
        except DecodeError:
            lines = []
        if len(lines) != 1 or not lines[0]:
            raise SecurityRefusal(f"{path} must hold the password alone, as one line of text")
        return lines[0]
    return None
