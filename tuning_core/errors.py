"""The ways in which the mathematics says no. Bad arguments are plain `ValueError`s."""

from collections.abc import Sequence

from tuning_core.messages import Message


class _RefusalError(ValueError):
    def __init__(self, *args: object, findings: Sequence[Message] = ()) -> None:
        super().__init__(*args)
        self.findings = findings
        """What was learnt about the plant all the same."""

    @property
    def reason(self) -> Message:
        """The cause, with its code and figures. One given as plain text has the code `other`."""
        if self.args and isinstance(self.args[0], Message):
            return self.args[0]
        return Message(str(self), "other")


class DesignError(_RefusalError):
    """The method has no answer for this model or request. `reason` says why."""


class IdentificationError(_RefusalError):
    """The trend does not support a model. `reason` says why."""
