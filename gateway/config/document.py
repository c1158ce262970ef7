"""YAML text to entries, with YAML 1.2 scalars, no duplicate keys, and bounded size.

This reads PyYAML's events and not its composed nodes, because the C composer overflows the
stack on deep nesting before any limit could be applied.
"""

import re

import yaml

from gateway.config.problems import ConfigError, KeyPath, Problem
from gateway.config.source import Entry, Scalar, dotted
from gateway.config.typography import CURLY_QUOTES, open_brackets, syntax_problem
from gateway.config.values import DECIMAL

MAX_DEPTH = 20
MAX_VALUES = 500_000

_TOO_DEEP = f"values are nested more than {MAX_DEPTH} levels deep"
_PARSER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_WORDS: dict[str, Scalar] = {
    **dict.fromkeys(("", "~", "null", "Null", "NULL")),
    **dict.fromkeys(("true", "True", "TRUE"), True),
    **dict.fromkeys(("false", "False", "FALSE"), False),
}
_INTEGER = re.compile(r"[-+]?[0-9]{1,30}")
_HEX_OR_OCTAL = re.compile(r"0x[0-9a-fA-F]{1,30}|0o[0-7]{1,30}")
_FLOAT = re.compile(DECIMAL)
_NOT_FINITE = re.compile(r"[-+]?\.(inf|nan)", re.I)
# These hold names, so `server: 010` must find the server `010`.
_TEXT_KEYS = ("server", "state_dir")


def parse(text: str, file: str) -> tuple[Entry, list[Problem]]:
    """Return the document and the problems that could be read past; raise for the others."""
    reader = _Reader(text, file)
    try:
        return reader.document(), reader.problems
    except yaml.YAMLError as error:
        problem = syntax_problem(error, text, file)
        # libyaml scans ahead, so it can meet its own, higher limit first.
        if open_brackets(error, text) > MAX_DEPTH:
            problem = Problem(file, problem.line, "", _TOO_DEEP)
        raise ConfigError([*reader.problems, problem]) from None


def plain_scalar(text: str) -> Scalar:
    """What text without quotes means."""
    if text in _WORDS:
        return _WORDS[text]
    if _INTEGER.fullmatch(text):
        return int(text)
    if _HEX_OR_OCTAL.fullmatch(text):
        return int(text, 0)
    if _FLOAT.fullmatch(text):
        return float(text)
    if _NOT_FINITE.fullmatch(text):
        return float(text.replace(".", ""))
    return text


def _line(event: yaml.Event) -> int:
    return event.start_mark.line + 1 if event.start_mark else 1


class _Reader:
    def __init__(self, text: str, file: str) -> None:
        self.problems: list[Problem] = []
        self._file = file
        self._events = yaml.parse(text, _PARSER)
        self._anchors: dict[str, Entry] = {}
        self._values = 0

    def document(self) -> Entry:
        root = Entry(None, (), None)
        for event in self._events:
            if not isinstance(event, yaml.NodeEvent):
                continue
            entry = self._entry(event, (), _line(event))
            if root.value is None:
                root = entry
            elif entry.value is not None:
                fix = "Remove the `---` above this line and join the two."
                raise self._fatal(_line(event), "the file holds more than one YAML document", fix)
        return root

    def _entry(self, event: yaml.Event, path: KeyPath, line: int) -> Entry:
        if isinstance(event, yaml.AliasEvent):
            entry = self._aliased(event)._replace(path=path, line=line)
            self._count(entry.size, len(path) + entry.depth, line)
            return entry
        self._count(1, len(path), line)
        if getattr(event, "tag", None) not in (None, "tag:yaml.org,2002:str"):
            fix = "Remove it, or put quotes around text that starts with `!`."
            self._report(line, path, "YAML type tags are not supported", fix)
        if isinstance(event, yaml.ScalarEvent):
            entry = Entry(self._scalar(event, path), path, line)
        else:
            is_list = isinstance(event, yaml.SequenceStartEvent)
            value = self._list(path) if is_list else self._mapping(path)
            inside = value if isinstance(value, list) else list(value.values())
            size = 1 + sum(item.size for item in inside)
            entry = Entry(value, path, line, size, 1 + max((i.depth for i in inside), default=0))
        if anchor := getattr(event, "anchor", None):
            self._anchors[anchor] = entry
        return entry

    def _aliased(self, event: yaml.AliasEvent) -> Entry:
        if event.anchor not in self._anchors:
            fix = "Define the `&anchor` first, or put quotes around text that starts with `*`."
            raise self._fatal(_line(event), "this alias names no anchor that ends above it", fix)
        return self._anchors[event.anchor]

    def _scalar(self, event: yaml.ScalarEvent, path: KeyPath) -> Scalar:
        text = self._text(event, path)
        if event.style or event.tag:
            return text
        value = plain_scalar(text)
        return text if value is not None and path and path[-1] in _TEXT_KEYS else value

    def _text(self, event: yaml.ScalarEvent, path: KeyPath) -> str:
        text: str = event.value
        if not event.style and text.startswith(tuple(CURLY_QUOTES)):
            fix = "Retype them as straight quotes (\" or ')."
            self._report(_line(event), path, "curly quotes do not quote in YAML", fix)
            return text.strip(CURLY_QUOTES)
        return text

    def _list(self, path: KeyPath) -> list[Entry]:
        items: list[Entry] = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            items.append(self._entry(event, (*path, str(len(items))), _line(event)))
        return items

    def _mapping(self, path: KeyPath) -> dict[str, Entry]:
        own: dict[str, Entry] = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            line = _line(event)
            if not isinstance(event, yaml.ScalarEvent):
                fix = "Put quotes around a name that starts with [, { or *."
                raise self._fatal(line, "a key must be plain text", fix)
            key = self._text(event, path)
            entry = self._entry(next(self._events), (*path, key), line)
            if key in own:
                message = f"this key is already set on line {own[key].line}"
                self._report(line, entry.path, message, "Remove or rename one of the two.")
            else:
                own[key] = entry
        return {**self._merged(own.pop("<<")), **own} if "<<" in own else own

    def _merged(self, merge: Entry) -> dict[str, Entry]:
        merged: dict[str, Entry] = {}
        for source in merge.value if isinstance(merge.value, list) else [merge]:
            if not isinstance(source.value, dict):
                fix = "Write `<<: *anchor` or `<<: [*one, *other]`."
                self._report(source.line, merge.path, "only mappings can be merged", fix)
            for key, entry in source.children.items():
                merged.setdefault(key, entry)
        return merged

    def _count(self, values: int, depth: int, line: int) -> None:
        self._values += values
        if depth > MAX_DEPTH:
            raise self._fatal(line, _TOO_DEEP)
        if self._values > MAX_VALUES:
            raise self._fatal(line, f"the file expands to more than {MAX_VALUES:,} values")

    def _report(self, line: int | None, path: KeyPath, message: str, fix: str) -> None:
        self.problems.append(Problem(self._file, line, dotted(path), message, fix))

    def _fatal(self, line: int, message: str, fix: str = "") -> ConfigError:
        return ConfigError([*self.problems, Problem(self._file, line, "", message, fix)])
