"""The ways a run ends early."""

from tuning_core import Message


class Ending(Exception):
    """`reason` is a whole sentence for the engineer, with its code and figures."""

    default_code = "ended"
    """For a reason that was worded elsewhere, and brings no code of its own."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason if isinstance(reason, Message) else Message(reason, self.default_code)


class Refused(Ending):
    """We will not go on: the loop is not ready, or the result is not good enough."""


class Aborted(Ending):
    """We cannot go on: a guard tripped, a write failed or someone stepped in."""


class JournalError(Aborted):
    """What a run must put on record could not be stored."""

    default_code = "store_unusable"


class Deferred(Refused):
    """The run's turn came, but it has to be asked for afresh. Nothing was done or recorded."""


class Outdated(Refused):
    """The block's gains are no longer those that the request was made for."""


class OutOfRoom(Aborted):
    """PV or another signal has no room left for the test's moves. Nothing has gone wrong yet."""
