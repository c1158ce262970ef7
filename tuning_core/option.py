"""What is known of an option, from which its check, its flag and its config key are all made."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, get_args, get_type_hints


@dataclass(frozen=True)
class About:
    """Annotates a dataclass's field. A number has one lower bound: `above` or `at_least`."""

    help: str
    above: float | None = None
    at_least: float | None = None
    below: float | None = None
    is_duration: bool = False


class Option(NamedTuple):
    name: str
    type: Any
    default: Any
    about: About

    @property
    def choices(self) -> tuple[str, ...]:
        """Empty for a number."""
        return tuple(each for each in get_args(self.type) if isinstance(each, str))

    def check(self, value: Any) -> None:
        """Raises `ValueError` for a value that the option cannot have."""
        if self.choices:
            if value not in self.choices:
                allowed = ", ".join(self.choices)
                raise ValueError(f"{self.name} must be one of {allowed}, not {value!r}")
        elif value is not None:
            self._check_range(value)

    def _check_range(self, value: float) -> None:
        about = self.about
        if about.above is not None:
            high_enough = value > about.above
            lower = f"above {about.above}"
        else:
            high_enough = about.at_least is None or value >= about.at_least
            lower = f"at least {about.at_least}"
        if about.below is not None:
            low_enough = value < about.below
            upper = f"below {about.below}"
        else:
            low_enough = math.isfinite(value)
            upper = "finite"
        if not (high_enough and low_enough):
            raise ValueError(f"{self.name} must be {lower} and {upper}, not {value:g}")


def options_of(owner: type) -> tuple[Option, ...]:
    """The fields of a dataclass, each declared as `name: Annotated[type, About(...)] = default`."""
    options = []
    for name, hint in get_type_hints(owner, include_extras=True).items():
        kind, about = get_args(hint)
        options.append(Option(name, kind, getattr(owner, name), about))
    return tuple(options)
