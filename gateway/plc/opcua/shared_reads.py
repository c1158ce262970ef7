"""Short reads that wait together go out as one request.

Else each loop under test would add a round trip to the sample period of all the others.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, islice

from asyncua import ua

from gateway.plc.opcua.connection import Connection
from gateway.plc.opcua.turns import Turns


@dataclass(eq=False)
class _Wish:
    items: Sequence[ua.ReadValueId]
    results: list[ua.DataValue] | None = None


class SharedReads:
    """No read joins a request that has already left, so each is as fresh as it would be alone."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._turns = Turns()
        self._wishes: list[_Wish] = []

    async def read(self, items: Sequence[ua.ReadValueId]) -> list[ua.DataValue]:
        if 2 * len(items) > self._connection.chunk_size:
            return await self._connection.read(items)
        self._wishes.append(wish := _Wish(items))
        try:
            async with self._turns.take(self._connection.patience):
                while wish.results is None:
                    await self._read_for_those_waiting()
            return wish.results
        finally:
            self._wishes.remove(wish)

    async def _read_for_those_waiting(self) -> None:
        """If this fails or is cancelled, the next in line asks again."""
        async with self._connection.turn():
            waiting = [wish for wish in self._wishes if wish.results is None]
            totals = accumulate(len(wish.items) for wish in waiting)
            party = waiting[: max(1, sum(total <= self._connection.chunk_size for total in totals))]
            results = iter(await self._connection.read([i for wish in party for i in wish.items]))
        for wish in party:
            wish.results = list(islice(results, len(wish.items)))
