"""Which loop a person means."""

from collections.abc import Iterable

from gateway.config import Config
from gateway.config.problems import suggestion
from gateway.store import Store


class UnknownLoop(LookupError):
    """`names` are not in the config. The message suggests what may have been meant."""

    def __init__(self, message: str, names: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.names = list(names)


def known_loops(config: Config, names: Iterable[str]) -> list[str]:
    """The names, each once. Raises `UnknownLoop`."""
    if isinstance(names, str):
        names = [names]
    wanted = list(dict.fromkeys(names))
    if unknown := [name for name in wanted if name not in config.loops]:
        hints = (f"There is no loop {name!r}. {suggestion(name, config.loops)}" for name in unknown)
        raise UnknownLoop("\n".join(hints), unknown)
    return wanted


def loop_meant(config: Config, store: Store, target: str) -> str:
    """`target` is a loop's name or a run's id. Raises `UnknownLoop`."""
    if run := store.runs.get(target):
        return run.loop
    return known_loops(config, [target])[0]
