"""A file's values together with the places where they were written."""

from dataclasses import dataclass, field
from typing import NamedTuple

from gateway.config.problems import KeyPath, Problem, printable

Scalar = str | int | float | bool | None


class Entry(NamedTuple):
    """A value. Inherited or aliased, it keeps the `path` and `line` where it was written."""

    value: "Scalar | list[Entry] | dict[str, Entry]"
    path: KeyPath
    line: int | None
    size: int = 1
    """How many values it holds, itself included, with aliases expanded."""
    depth: int = 0
    """How many levels it holds."""

    @property
    def children(self) -> dict[str, "Entry"]:
        return self.value if isinstance(self.value, dict) else {}

    def plain(self) -> object:
        if isinstance(self.value, dict):
            return {key: entry.plain() for key, entry in self.value.items()}
        if isinstance(self.value, list):
            return [entry.plain() for entry in self.value]
        return self.value


@dataclass(frozen=True)
class Source:
    """Finds a key's line. All sources are equal, so that a moved line is not a changed config."""

    file: str = field(default="config", compare=False)
    root: Entry = field(default=Entry(None, (), None), compare=False, repr=False)

    def find(self, path: KeyPath) -> tuple[Entry, KeyPath]:
        """The deepest entry along the path, and the rest of the path that the file lacks."""
        entry = self.root
        for depth, key in enumerate(path):
            child = entry.children.get(key) or entry.children.get(key.replace("_", "-"))
            if child is None:
                return entry, path[depth:]
            entry = child
        return entry, ()

    def problem(self, path: KeyPath, message: str, fix: str = "") -> Problem:
        return Problem(self.file, self.find(path)[0].line, dotted(path), message, fix)


def dotted(path: KeyPath) -> str:
    return ".".join(map(printable, path))
