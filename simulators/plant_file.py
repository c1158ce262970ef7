"""Loading a plant description from YAML."""

import codecs
import re
from collections.abc import Iterator
from importlib import resources
from pathlib import Path

from pydantic import ValidationError

from simulators.located_yaml import Document, Problem, UnreadableYaml
from simulators.plant_spec import PlantSpec

_MAX_BYTES = 1_000_000
# Outside a comment, what another script or damaged UTF-8 looks like when read as cp1252.
_GARBLED = re.compile(r"^[^#\n]*?([^\x00-\x7f]{3}|[ÂÃ][^\x00-\x7f])", re.MULTILINE)
_PLAIN_MESSAGES = {
    "extra_forbidden": "unknown key",
    "missing": "is required",
    "model_type": "must be a mapping of keys to values",
    "dict_type": "must be a mapping of keys to values",
    "string_pattern_mismatch": "must be a URI, without spaces or semicolons",
    "tuple_type": "must be [low, high]",
}


class PlantFileError(Exception):
    """A plant file cannot be used. The message has one line for each problem."""


def load_plant(path: str | Path) -> PlantSpec:
    """Read and check a plant file. Raises PlantFileError with every problem in it."""
    try:
        with Path(path).open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise PlantFileError(f"{path}: cannot be read: {error.strerror}") from None
    if len(content) > _MAX_BYTES:
        raise PlantFileError(f"{path}: is larger than {_MAX_BYTES} bytes")
    return _parse(_decode(content, str(path)).replace("\xa0", " "), str(path))


def demo_plant() -> PlantSpec:
    """The badly tuned loops that the demo uses: three lone ones, and the two of a column."""
    file = resources.files("simulators") / "demo_plant.yaml"
    return _parse(file.read_text(encoding="utf-8"), file.name)


def _decode(content: bytes, source: str) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    if b"\0" in content[:2]:  # UTF-16 without a BOM: the first character is ASCII
        return content.decode("utf-16-le" if content[0] else "utf-16-be", errors="replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    if garbled := _GARBLED.search(text.replace("\xa0", " ")):
        line = text.count("\n", 0, garbled.start()) + 1
        raise PlantFileError(f"{source}:{line}: is in an unknown code page; save it as UTF-8")
    return text


def _parse(text: str, source: str) -> PlantSpec:
    try:
        document = Document(text)
    except UnreadableYaml as error:
        raise PlantFileError(_describe(error.problem, source)) from None
    problems = list(document.problems)
    try:
        spec = PlantSpec.model_validate({} if document.data is None else document.data)
        if not problems:
            return spec
    except ValidationError as error:
        problems.extend(_locate(error, document))
    problems.sort(key=lambda problem: problem.line)
    raise PlantFileError("\n".join(_describe(problem, source) for problem in problems))


def _locate(error: ValidationError, document: Document) -> Iterator[Problem]:
    for detail in error.errors():
        message = detail["msg"].removeprefix("Value error, ").replace("Input should", "must")
        path = detail["loc"]
        yield Problem(document.line_of(path), path, _PLAIN_MESSAGES.get(detail["type"], message))


def _describe(problem: Problem, source: str) -> str:
    key = ".".join(map(str, problem.path))
    return ": ".join(filter(None, [f"{source}:{problem.line}", key, problem.message]))
