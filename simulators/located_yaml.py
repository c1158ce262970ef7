"""YAML as plain data that remembers the line of every key and item."""

import re
from typing import NamedTuple

import yaml

KeyPath = tuple[str | int, ...]

_MAX_DEPTH = 20
_MAX_VALUES = 200_000  # counted with aliases expanded, so a small file cannot explode
_TOO_DEEP = f"is nested more than {_MAX_DEPTH} levels deep"

# YAML 1.2 scalars. PyYAML's own would read `off` as false and `1:30` as 90.
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_INTEGER = re.compile(r"[-+]?[0-9]{1,100}")
_REAL = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")


class Problem(NamedTuple):
    """Something wrong at a place in a file."""

    line: int
    path: KeyPath
    message: str


class UnreadableYaml(Exception):
    """The text gives no data at all."""

    def __init__(self, line: int, message: str) -> None:
        super().__init__(message)
        self.problem = Problem(line, (), message)


class Document:
    """Parsed text: its `data`, and the `problems` that did not stop the parse."""

    def __init__(self, text: str) -> None:
        self.problems: list[Problem] = []
        self._lines: dict[KeyPath, int] = {}
        self._values = 0
        root = _compose(text)
        self.data = None if root is None else self._build(root, ())

    def line_of(self, path: KeyPath) -> int:
        """The line of this key or, if it is missing, of the nearest one around it."""
        while path and path not in self._lines:
            path = path[:-1]
        return self._lines.get(path, 1)

    def _build(self, node: yaml.Node, path: KeyPath, depth: int = 0) -> object:
        self._values += 1
        if depth > _MAX_DEPTH:
            raise UnreadableYaml(_line(node), _TOO_DEEP)
        if self._values > _MAX_VALUES:
            raise UnreadableYaml(_line(node), f"holds more than {_MAX_VALUES} values")
        if isinstance(node, yaml.ScalarNode):
            return _scalar(node)
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, path, depth + 1)
        self._lines.update({(*path, i): _line(item) for i, item in enumerate(node.value)})
        return [self._build(item, (*path, i), depth + 1) for i, item in enumerate(node.value)]

    def _mapping(self, node: yaml.MappingNode, path: KeyPath, depth: int) -> dict[str, object]:
        entries: dict[str, tuple[int, yaml.Node]] = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                self.problems.append(Problem(_line(key), path, "a key must be a plain name"))
            elif key.value in entries:
                message = f"duplicate key, first given on line {entries[key.value][0]}"
                self.problems.append(Problem(_line(key), (*path, key.value), message))
            else:
                entries[key.value] = _line(key), value
        mapping = self._merged(entries.pop("<<")[1], path, depth) if "<<" in entries else {}
        for name, (line, value) in entries.items():
            self._lines[*path, name] = line
            mapping[name] = self._build(value, (*path, name), depth)
        return mapping

    def _merged(self, node: yaml.Node, path: KeyPath, depth: int) -> dict[str, object]:
        mapping: dict[str, object] = {}
        for source in reversed(node.value) if isinstance(node, yaml.SequenceNode) else [node]:
            if isinstance(inherited := self._build(source, path, depth), dict):
                mapping |= inherited
            else:
                self.problems.append(Problem(_line(source), path, "<< can only merge mappings"))
        return mapping


def _compose(text: str) -> yaml.Node | None:
    try:
        root: yaml.Node | None = yaml.compose(text, yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        detail = ", ".join(filter(None, [error.context, error.problem]))
        raise UnreadableYaml(line, f"is not valid YAML: {detail}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise UnreadableYaml(line, "holds a control character; is it a text file?") from None
    except (ValueError, OverflowError) as error:  # an escape such as \UFFFFFFFF
        raise UnreadableYaml(1, f"is not valid YAML: {error}") from None
    except RecursionError:
        raise UnreadableYaml(1, _TOO_DEEP) from None
    return root


def _line(node: yaml.Node) -> int:
    return int(node.start_mark.line) + 1


def _scalar(node: yaml.ScalarNode) -> object:
    text: str = node.value
    if node.style:
        return text
    if _INTEGER.fullmatch(text):
        return int(text)
    if _REAL.fullmatch(text):
        return float(text)
    return _WORDS.get(text.lower(), text)
