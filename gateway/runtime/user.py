"""Who is on record as having asked."""

import getpass

PROBATION = "probation"


def user_name() -> str:
    try:
        return getpass.getuser()
    except (ImportError, KeyError, OSError):  # a container's user may have no name
        return "command line"
