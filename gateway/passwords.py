"""A password from the environment or from a file. No error ever quotes it."""

import os
import re
from pathlib import Path

from gateway.text_files import DecodeError, decode

_LONGEST = 4096  # bytes


def read_password(variable: str | None, path: Path | None) -> str:
    """Raises `ValueError`, saying what to do."""
    if path is None:
        if password := os.environ.get(variable or ""):
            return password
        # What does not look like a variable may be the password itself.
        is_a_name = re.fullmatch(r"[A-Z0-9]*_[A-Z0-9_]*", variable or "")
        raise ValueError(
            f"the environment variable {variable if is_a_name else 'in `password_env`'} is not "
            "set, or empty; set it to the password where the autotuner runs"
        )
    try:
        with path.open("rb") as file:
            lines = re.split(r"[\r\n]+", decode(file.read(_LONGEST))[0].rstrip("\r\n"))
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    except DecodeError:
        lines = []
    if len(lines) != 1 or not lines[0]:
        raise ValueError(f"{path} must hold the password alone, as one line of text")
    return lines[0]
