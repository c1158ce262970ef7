"""Locks between processes. The system frees them when their holder dies, however it dies."""

import asyncio
import hashlib
from collections.abc import Collection, Iterable
from contextlib import ExitStack
from pathlib import Path

from filelock import FileLock, Timeout

from gateway.store.database import StoreError

_RETRIES = 3
_RETRY_PAUSE = 0.05  # seconds: far longer than `is_held` keeps a lock


class Locks:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def take(self, names: Iterable[str]) -> ExitStack | None:
        """All of them, held until the stack is closed, or None if someone holds one."""
        with ExitStack() as held:
            try:
                self._folder.mkdir(parents=True, exist_ok=True)
                for name in sorted(set(names)):
                    file = self._folder / f"{hashlib.sha256(name.encode()).hexdigest()[:24]}.lock"
                    held.enter_context(FileLock(file, blocking=False, thread_local=False))
            except Timeout:
                return None
            except OSError as error:
                raise StoreError(
                    f"The store's folder {self._folder.parent} cannot be used: {error.strerror}. "
                    "Check `state_dir`, and this user's right to write there."
                ) from error
            return held.pop_all()

    async def take_soon(self, names: Collection[str]) -> ExitStack | None:
        """Tries a few times, since `is_held` in another process takes a lock for an instant."""
        for _ in range(_RETRIES):
            if held := self.take(names):
                return held
            await asyncio.sleep(_RETRY_PAUSE)
        return self.take(names)

    def is_held(self, name: str) -> bool:
        if free := self.take([name]):
            free.close()
        return free is None
