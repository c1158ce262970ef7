"""What is wrong with a config, in words that a person can act on."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

KeyPath = tuple[str, ...]

_LONGEST_QUOTE = 80
_MOST_LISTED = 15  # a longer list of choices would bury the problem
_LEAST_LIKENESS = 0.7  # difflib's ratio; two swapped letters in a word of four give 0.75
_URL_LOGIN = re.compile(r"(://|:(?=\S*@)).*@", re.DOTALL)
_ASSIGNED_SECRET = re.compile(
    r"((?:passw(?:or)?[dt]|passphrase|pwd|secret|token|\bpass)\w*\s*[:= ]).+", re.I | re.DOTALL
)


@dataclass(frozen=True)
class Problem:
    """One mistake. `line` is None and `key` is empty where it concerns the whole file."""

    file: str
    line: int | None
    key: str
    message: str
    fix: str = ""

    def __str__(self) -> str:
        place = self.file if self.line is None else f"{self.file}:{self.line}"
        words = f"{self.message.rstrip('.')}. {self.fix}".rstrip()
        return ": ".join(part for part in (place, self.key, words) if part)


class ConfigError(Exception):
    """The config cannot be used. `problems` holds every reason, in the order of the file."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = sorted(problems, key=lambda problem: problem.line or 0)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class Invalid(ValueError):
    """A mistake that does not know its line yet. `at` leads from the value checked to the key."""

    def __init__(self, message: str, fix: str = "", at: KeyPath = ()) -> None:
        super().__init__(f"{message}. {fix}".rstrip())
        self.message = message
        self.fix = fix
        self.at = at


class Missing(Invalid):
    """A required key is absent."""


class Conflict(Invalid):
    """Values that are each valid do not agree."""


def printable(text: str) -> str:
    """Make text from the file fit for a log: no secrets, no control characters, one short line."""
    clipped = text[:_LONGEST_QUOTE]
    if "@" in text[_LONGEST_QUOTE:]:
        clipped += "@"
    safe = _ASSIGNED_SECRET.sub(r"\1***", _URL_LOGIN.sub(r"\1***@", clipped))
    safe = "".join(char if char.isprintable() else repr(char)[1:-1] for char in safe)
    return safe + "..." if len(text) > _LONGEST_QUOTE else safe


def shown(value: object) -> str:
    """Name a value in a message. Collections are never spelled out: they may hold a secret."""
    match value:
        case None:
            return "an empty value"
        case bool():
            return str(value).lower()
        case str():
            return f"'{printable(value)}'"
        case dict():
            return "a mapping"
        case list() | tuple():
            return "a list"
    return printable(str(value))


def closest(word: object, options: Iterable[str]) -> str | None:
    by_lower_case = {option.lower(): option for option in options}
    matches = get_close_matches(
        str(word)[:_LONGEST_QUOTE].lower(), by_lower_case, 1, _LEAST_LIKENESS
    )
    return by_lower_case[matches[0]] if matches else None


def suggestion(word: object, options: Iterable[str]) -> str:
    options = list(options)
    if match := closest(word, options):
        return f"Did you mean {shown(match)}?"
    listed = ", ".join(map(printable, options[:_MOST_LISTED]))
    if len(options) > _MOST_LISTED:
        return f"Use one of: {listed}, ..."
    return f"Use one of: {listed}."
