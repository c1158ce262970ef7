"""Arguments that several commands share, and how a command refuses them."""

import sys
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn, TypeVar

import typer

if TYPE_CHECKING:
    from gateway import Autotuner
    from gateway.config import Config
    from gateway.store import Store

REFUSED, WRONG_USAGE, NEEDS_A_PERSON = 1, 2, 3

Answer = TypeVar("Answer")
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
    from gateway.runtime import targets

    with explained():
        return targets.known_loops(config, names)


@contextmanager
def explained() -> Iterator[None]:
    """Ends the command with the sentence and the exit code of what the gateway raises."""
    from gateway import ConfigError, Refused, StoreError, UnknownLoop

    try:
        yield
    except (ConfigError, StoreError, UnknownLoop) as error:
        fail(str(error))
    except Refused as error:
        fail(str(error), REFUSED)


def autotuner_for(config_file: Path, recover_first: bool = True) -> "Autotuner":
    from gateway import Autotuner

    with explained():
        return Autotuner(config_file, recover_first=recover_first)


def ask(config_file: Path, question: "Callable[[Autotuner], Awaitable[Answer]]") -> Answer:
    """For a command that moves no loop, and therefore recovers nothing."""
    import asyncio

    async def answer(tuner: "Autotuner") -> Answer:
        async with tuner:
            return await question(tuner)

    with explained():
        return asyncio.run(answer(autotuner_for(config_file, recover_first=False)))
