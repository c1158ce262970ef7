"""The daemon's HTTP port, and who may use it."""

from collections.abc import Iterator, Sequence
from ipaddress import ip_address
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field

from gateway.config.addresses import Address, ListenAddress
from gateway.config.problems import Conflict
from gateway.config.section import Rule, Section
from gateway.config.values import File, Name, Names, Variable, one_of

Role = Literal["engineer", "viewer"]


class UserConfig(Section):
    place = "under a name in `http.users:`"

    password_env: Variable | None = None
    password_file: File | None = None
    role: Annotated[Role, one_of(Role, "a role")] = "engineer"

    def _rules(self) -> Sequence[Rule]:
        return (self._has_one_password,)

    def _has_one_password(self) -> Iterator[Conflict]:
        if bool(self.password_env) == bool(self.password_file):
            fix = "Give either `password_env` or `password_file`."
            yield Conflict("a user needs one password", fix, at=("password_env",))


class HttpConfig(Section):
    place = "under `http:`"

    listen: ListenAddress = Address("127.0.0.1", 9740)
    users: dict[Name, UserConfig] = Field(default_factory=dict)
    hosts: Names = ()
    tls_certificate: File | None = None
    tls_key: File | None = None

    @property
    def host(self) -> str:
        return self.listen.host

    @property
    def port(self) -> int:
        return self.listen.port

    @property
    def is_loopback(self) -> bool:
        return is_loopback(self.host)

    def resolved(self, folder: Path) -> Self:
        """A copy whose paths are resolved against the config file's folder."""
        users = {
            name: user.model_copy(update=user.paths_below(folder))
            for name, user in self.users.items()
        }
        return self.model_copy(update={"users": users, **self.paths_below(folder)})

    def _rules(self) -> Sequence[Rule]:
        return (self._network_has_users, self._tls_is_whole)

    def _network_has_users(self) -> Iterator[Conflict]:
        if not (self.is_loopback or self.users):
            fix = "Add `http.users`, or listen on 127.0.0.1."
            yield Conflict("beyond loopback, even reading needs a login", fix, at=("listen",))

    def _tls_is_whole(self) -> Iterator[Conflict]:
        if bool(self.tls_certificate) != bool(self.tls_key):
            fix = "Give both `tls_certificate` and `tls_key`."
            yield Conflict("TLS needs a certificate and its key", fix, at=("tls_certificate",))


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
