"""The ways a run ends early. Each message is a whole sentence for the engineer."""


class Refused(Exception):
    """We will not go on: the loop is not ready, or the result is not good enough."""


class Aborted(Exception):
    """We cannot go on: a guard tripped, a write failed or someone stepped in."""


class JournalError(Aborted):
    """What a run must put on record could not be stored."""


class Deferred(Refused):
    """The run's turn came, but it has to be asked for afresh. Nothing was done or recorded."""


class Outdated(Refused):
    """The block's gains are no longer those that the request was made for."""
