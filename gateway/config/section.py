"""The base of every config model: strict keys, plain messages, and all mistakes in one pass."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self, get_args, get_origin

from pydantic import (
    BaseModel,
    ConfigDict,
    ModelWrapValidatorHandler,
    TypeAdapter,
    ValidationError,
    model_validator,
)
from pydantic_core import ErrorDetails, InitErrorDetails

from gateway.config.problems import Conflict, Invalid, KeyPath, Missing, closest, shown, suggestion
from gateway.config.values import DECIMAL_COMMA_FIX

Rule = Callable[[], Iterable[Conflict]]
Mistake = tuple[KeyPath, Invalid]


class Section(BaseModel):
    """A mapping in the file. A field's `description` is the fix shown when it is missing."""

    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    place: ClassVar[str]
    """Where the section's keys go, to tell someone who put one elsewhere."""

    def paths_below(self, folder: Path) -> dict[str, Path]:
        """The keys that hold a path, with a relative one taken from `folder`."""
        return {key: folder / value for key, value in self if isinstance(value, Path)}

    def _rules(self) -> Sequence[Rule]:
        """The checks that span several fields."""
        return ()

    @classmethod
    def _respelled(cls, data: dict[Any, Any]) -> dict[Any, Any]:
        """The data with other accepted spellings of keys replaced."""
        return data

    @model_validator(mode="wrap")
    @classmethod
    def _find_every_mistake(cls, data: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        if isinstance(data, cls):
            return data
        data = {} if data is None else data
        if not isinstance(data, dict):
            raise _not_a_mapping(data)
        data = cls._respelled(data)
        mistakes: list[Mistake] = []
        try:
            section = handler(data)
        except ValidationError as error:
            mistakes += cls._explain(error, data)
            for rule in cls._valid_part(data)._rules():
                # A rule stops where it needs a field that is already reported as bad.
                with suppress(AttributeError):
                    mistakes.extend((conflict.at, conflict) for conflict in rule())
        else:
            mistakes += [(found.at, found) for rule in section._rules() for found in rule()]
            if not mistakes:
                return section
        raise _as_validation_error(cls.__name__, mistakes)

    @classmethod
    def _valid_part(cls, data: dict[Any, Any]) -> Self:
        """An instance that lacks the attributes whose values are bad or missing."""
        section = cls.model_construct()
        data = cls._respelled(data)
        for name in cls.model_fields.keys() & data.keys():
            section.__dict__.pop(name, None)
            with suppress(ValidationError):
                section.__dict__[name] = _valid_part_of_field(cls, name, data[name])
        for key in data.keys() - cls.model_fields.keys():
            # The default of a misspelled key is not what its author meant.
            if (meant := closest(key, cls.model_fields)) and meant not in data:
                section.__dict__.pop(meant, None)
        return section

    @classmethod
    def _explain(cls, error: ValidationError, data: dict[Any, Any]) -> Iterator[Mistake]:
        misspelled = {closest(key, cls.model_fields) for key in data if key not in cls.model_fields}
        for detail in error.errors(include_url=False):
            path = tuple(map(str, detail["loc"]))
            if detail["type"] == "extra_forbidden":
                yield path, Invalid("unknown key", cls._fix_for_unknown(path[0]))
            elif detail["type"] != "missing":
                yield path, _cause(detail)
            elif path[0] not in misspelled:
                fix = cls.model_fields[path[0]].description or f"Add it {cls.place}."
                yield path, Missing("this key is required", fix)

    @classmethod
    def _fix_for_unknown(cls, key: str) -> str:
        if key[:1].isdigit():
            return f"Is it the end of a number? {DECIMAL_COMMA_FIX}"
        if ":" in key:
            return "Put a space after the colon."
        name = key.replace("-", "_")
        homes = [other.place for other in Section.__subclasses__() if name in other.model_fields]
        if name == "defaults":
            homes = ["at the top level"]
        if homes and name not in cls.model_fields:
            return f"It belongs {' or '.join(homes)}."
        return suggestion(key, cls.model_fields)


def mistakes_in(error: ValidationError) -> list[Mistake]:
    """The mistakes that validating a section raised, each with the path to its key."""
    return [(_as_written(detail["loc"]), _cause(detail)) for detail in error.errors()]


def _as_written(location: tuple[int | str, ...]) -> KeyPath:
    """`tags:` and `block:` gather some of their keys in a field that the file does not show."""
    path = tuple(map(str, location))
    for at in range(len(path) - 1):
        if path[at] in ("aux", "read") and (at == 0 or path[at - 1] in ("tags", "block")):
            return path[:at] + path[at + 1 :]
    return path


def _cause(detail: ErrorDetails) -> Invalid:
    cause = detail.get("ctx", {}).get("error")
    if isinstance(cause, Invalid):
        return cause
    if detail["type"] == "dict_type":
        return _not_a_mapping(detail["input"])
    return Invalid(detail["msg"])


def _not_a_mapping(value: object) -> Invalid:
    # The value is not quoted: a `password:` indented too little is taken for a server.
    found = shown(value) if value is None or isinstance(value, list) else "a single value"
    fix = "Write `key: value` lines indented below it, with a space after each colon and no dash."
    return Invalid(f"expected keys with values, and found {found}", fix)


def _as_validation_error(title: str, mistakes: list[Mistake]) -> ValidationError:
    details = [
        InitErrorDetails(type="value_error", loc=path, input=None, ctx={"error": mistake})
        for path, mistake in mistakes
    ]
    return ValidationError.from_exception_data(title, details, hide_input=True)


def _valid_part_of_field(owner: type[Section], name: str, value: object) -> object:
    inner, by_name = _section_in(owner, name)
    if inner is None or not isinstance(value, dict):
        return _adapter(owner, name).validate_python(value)
    if not by_name:
        return inner._valid_part(value)
    return {
        str(key): inner._valid_part(item if isinstance(item, dict) else {})
        for key, item in value.items()
    }


@cache
def _section_in(owner: type[Section], name: str) -> tuple[type[Section] | None, bool]:
    """The section that a field holds, if any, and whether it holds many of them by name."""
    annotation = owner.model_fields[name].annotation
    for candidate in (annotation, *get_args(annotation)):
        if candidate in Section.__subclasses__():
            return candidate, get_origin(annotation) is dict
    return None, False


@cache
def _adapter(owner: type[Section], name: str) -> TypeAdapter[object]:
    field = owner.model_fields[name]
    annotation: Any = field.annotation
    if field.metadata:
        annotation = Annotated[(annotation, *field.metadata)]
    return TypeAdapter(annotation)
