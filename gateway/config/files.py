"""Reads a YAML file of `key: value` lines: a config or a profile."""

from pathlib import Path

from gateway.config.document import parse
from gateway.config.problems import ConfigError, Problem
from gateway.config.source import Entry
from gateway.config.typography import code_page_problems, with_plain_spaces
from gateway.text_files import DecodeError, decode

MAX_MEGABYTES = 4


def read_document(path: Path, needs: str) -> tuple[Entry, list[Problem]]:
    """The file's values and the problems that could be read past. `needs` helps an empty file."""
    text, problems = with_plain_spaces(_read_text(path), str(path))
    try:
        root, more = parse(text, str(path))
    except ConfigError as error:
        raise ConfigError(problems + error.problems) from None
    if not isinstance(root.value, dict):
        found = "is empty" if root.value is None else "does not hold `key: value` lines"
        raise unusable(path, f"the file {found}", needs)
    return root, problems + more


def unusable(path: Path, message: str, fix: str = "") -> ConfigError:
    return ConfigError([Problem(str(path), None, "", message, fix)])


def _read_text(path: Path) -> str:
    limit = MAX_MEGABYTES * 2**20
    try:
        if path.is_dir():
            raise unusable(path, "this is a folder", "Name the YAML file in it.")
        with path.open("rb") as stream:
            data = stream.read(limit + 1)
    except FileNotFoundError:
        raise unusable(path, "there is no such file", "Check the name and the folder.") from None
    except OSError as error:
        raise unusable(path, f"the file cannot be read: {error.strerror}") from None
    if len(data) > limit:
        raise unusable(path, f"the file is larger than {MAX_MEGABYTES} MiB")
    try:
        text, encoding = decode(data)
    except DecodeError as error:
        raise unusable(path, str(error), "Save it as plain text in UTF-8.") from None
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if encoding == "cp1252" and (problems := code_page_problems(text, str(path))):
        raise ConfigError(problems)
    return text
