"""Sentences for people that carry a code and their figures for programs."""

from collections.abc import Mapping
from enum import Enum
from typing import Any, Self


class Message(str):
    """A sentence. Code decides by `code` and `figures`, and never by the words."""

    code: str
    figures: Mapping[str, Any]

    def __new__(cls, text: str, code: str, figures: Mapping[str, Any] | None = None) -> Self:
        message = super().__new__(cls, text)
        message.code = code
        message.figures = dict(figures or {})
        return message

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.code, self.figures)


class Wording(Enum):
    """A table of sentences. A member's name is its code, and its value is a format string.

    >>> class Reason(Wording):
    ...     MS_TOO_HIGH = "Ms is {ms:.3g}"
    >>> reason = Reason.MS_TOO_HIGH(ms=2.345, limit=2)
    >>> reason, reason.code, reason.figures
    ('Ms is 2.35', 'ms_too_high', {'ms': 2.345, 'limit': 2})
    >>> Reason.MS_TOO_HIGH.matches(reason)
    True
    """

    @property
    def code(self) -> str:
        return self.name.lower()

    def __call__(self, **figures: Any) -> Message:
        return Message(self.value.format(**figures), self.code, figures)

    def matches(self, text: object) -> bool:
        return isinstance(text, Message) and text.code == self.code
