"""Arguments that several commands share, and how a command refuses them."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

if TYPE_CHECKING:
    from gateway.config import Config
    from gateway.store import Store

REFUSED, WRONG_USAGE, NEEDS_A_PERSON = 1, 2, 3

ConfigFile = Annotated[Path, typer.Argument(metavar="CONFIG", help="The config file.")]
JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object a line.")]


def fail(message: str, code: int = WRONG_USAGE) -> NoReturn:
    print(message, file=sys.stderr)
    raise typer.Exit(code)


def read_config(path: Path) -> "Config":
    from gateway.config import ConfigError, load_config

    try:
        return load_config(path)
    except ConfigError as error:
        fail("\n".join(map(str, error.problems)))


@contextmanager
def opened_store(config: "Config") -> "Iterator[Store]":
    """For a command that moves no loop. A store that cannot be used ends it."""
    from gateway.store import Store, StoreError

    try:
        with Store(config.state_dir) as store:
            yield store
    except StoreError as error:
        fail(str(error))


def write_file(path: Path, text: str) -> None:
    try:
        path.write_text(text, encoding="utf-8", newline="")
    except OSError as error:
        fail(f"Cannot write {path}: {error.strerror}.")


def known_loops(config: "Config", names: Sequence[str]) -> list[str]:
    """The names, each once, or the end of the command if one is not in the config."""
    from gateway.config.problems import suggestion

    if unknown := [name for name in names if name not in config.loops]:
        hints = (f"There is no loop {name!r}. {suggestion(name, config.loops)}" for name in unknown)
        fail("\n".join(hints))
    return list(dict.fromkeys(names))
