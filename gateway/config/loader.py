"""From a file to a Config, or to every problem in it."""

from dataclasses import replace
from pathlib import Path

from pydantic import ValidationError

from gateway.config.defaults import split_defaults, with_defaults
from gateway.config.document import MAX_VALUES, parse
from gateway.config.loop import LoopConfig
from gateway.config.problems import ConfigError, Conflict, KeyPath, Missing, Problem, shown
from gateway.config.schema import Config
from gateway.config.section import Mistake, mistakes_in
from gateway.config.source import Entry, Source, dotted
from gateway.config.typography import with_plain_spaces
from gateway.text_files import DecodeError, decode

MAX_MEGABYTES = 4


def load_config(path: Path) -> Config:
    """Read and check a config file. Raises ConfigError with every problem that it has."""
    file = str(path)
    text, problems = with_plain_spaces(_read_text(path), file)
    try:
        root, more = parse(text, file)
    except ConfigError as error:
        raise ConfigError(problems + error.problems) from None
    problems += more
    if not isinstance(root.value, dict):
        found = "is empty" if root.value is None else "does not hold `key: value` lines"
        raise _unusable(path, f"the file {found}", "A config needs `servers:` and `loops:`.")

    root, defaults = split_defaults(root)
    if defaults is not None:
        _check_expansion(path, root, defaults)
        problems += _problems_in_defaults(Source(file, defaults))
        root = with_defaults(root, defaults)
    source = Source(file, root)
    try:
        config = Config.model_validate(root.plain())
    except ValidationError as error:
        problems += _located(mistakes_in(error), source)
    if problems:
        raise ConfigError(dict.fromkeys(problems))
    return config.read_from(source, path.absolute().parent)


def _unusable(path: Path, message: str, fix: str = "") -> ConfigError:
    return ConfigError([Problem(str(path), None, "", message, fix)])


def _read_text(path: Path) -> str:
    limit = MAX_MEGABYTES * 2**20
    try:
        if path.is_dir():
            raise _unusable(path, "this is a folder", "Name the YAML file in it.")
        with path.open("rb") as stream:
            data = stream.read(limit + 1)
    except FileNotFoundError:
        raise _unusable(path, "there is no such file", "Check the name and the folder.") from None
    except OSError as error:
        raise _unusable(path, f"the file cannot be read: {error.strerror}") from None
    if len(data) > limit:
        raise _unusable(path, f"the file is larger than {MAX_MEGABYTES} MiB")
    try:
        text, _ = decode(data)
    except DecodeError as error:
        raise _unusable(path, str(error), "Save it as plain text in UTF-8.") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _check_expansion(path: Path, root: Entry, defaults: Entry) -> None:
    loops = root.children.get("loops")
    if loops and root.size + defaults.size * len(loops.children) > MAX_VALUES:
        raise _unusable(path, f"with its defaults the file has more than {MAX_VALUES:,} values")


def _problems_in_defaults(defaults: Source) -> list[Problem]:
    """Check the defaults alone too: a bad one that every loop overrides awaits the next loop."""
    try:
        LoopConfig.model_validate(defaults.root.plain())
    except ValidationError as error:
        mistakes = [m for m in mistakes_in(error) if not isinstance(m[1], Missing | Conflict)]
        return _located(mistakes, defaults)
    return []


def _located(mistakes: list[Mistake], source: Source) -> list[Problem]:
    """Place each mistake where it was written, once, however many loops inherit it."""
    heirs: dict[Problem, list[str]] = {}
    for path, mistake in mistakes:
        entry, absent = source.find(_without_key_marker(path))
        key = dotted(entry.path + absent)
        problem = Problem(source.file, entry.line, key, mistake.message, mistake.fix)
        loops = heirs.setdefault(problem, [])
        # An inherited value may suit some loops and not others, so say which.
        if isinstance(mistake, Conflict) and entry.path[:2] != path[:2] and len(path) > 2:
            loops.append(path[1])
    return [_naming(loops, problem) for problem, loops in heirs.items()]


def _without_key_marker(path: KeyPath) -> KeyPath:
    """Pydantic ends the path of a bad loop or server name with a marker."""
    return path[:2] if path[2:] == ("[key]",) else path


def _naming(loops: list[str], problem: Problem) -> Problem:
    if not loops:
        return problem
    others = f" and {len(loops) - 1} more" if len(loops) > 1 else ""
    return replace(problem, message=f"{problem.message} (in loop {shown(loops[0])}{others})")
