"""What runs keep about a loop's neighbours: their trends in a test, and the unit's model."""

import io
import json
import zipfile
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from gateway.commissioning.result import RunResult
from gateway.store.database import Database
from gateway.store.packing import unpack_model
from tuning_core import Algorithm, Gains, Trend
from tuning_core.interaction.placement import Placement
from tuning_core.interaction.unit import Matrix, Member, Unit


class Units:
    def __init__(self, database: Database) -> None:
        self._database = database

    def save(self, result: RunResult) -> None:
        if result.unit_trends or result.placement:
            trends = _pack_trends(result.unit_trends) if result.unit_trends else None
            placement = _pack_placement(result.placement) if result.placement else None
            sql = "INSERT OR REPLACE INTO units VALUES (?, ?, ?)"
            self._database.change(sql, result.run, trends, placement)

    def trends(self, run: str) -> dict[str, Trend]:
        """By loop. There are none for a test that moved no neighbour."""
        packed = self._column("trends", run)
        try:
            return _unpack_trends(packed) if packed else {}
        except (ValueError, KeyError, OSError, zipfile.BadZipFile) as error:
            raise self._database.damaged(f"the neighbours of run {run}") from error

    def placement(self, run: str) -> Placement | None:
        packed = self._column("placement", run)
        try:
            return _unpack_placement(json.loads(packed)) if packed else None
        except (ValueError, KeyError, TypeError) as error:
            raise self._database.damaged(f"the unit of run {run}") from error

    def _column(self, name: str, run: str) -> Any:
        rows = self._database.query("SELECT * FROM units WHERE run = ?", run)
        return rows[0][name] if rows else None


def _pack_trends(trends: Mapping[str, Trend]) -> bytes:
    """As an npz file: the names, and then each loop's time, OP, PV and SP."""
    arrays = [np.array([each.time, each.op, each.pv, each.sp]) for each in trends.values()]
    file = io.BytesIO()
    np.savez_compressed(file, np.array(list(trends)), *arrays)
    return file.getvalue()


def _unpack_trends(packed: bytes) -> dict[str, Trend]:
    with np.load(io.BytesIO(packed)) as file:
        names, *arrays = (file[key] for key in file.files)
    return {str(name): Trend(*array) for name, array in zip(names, arrays, strict=True)}


def _pack_placement(placement: Placement) -> str:
    return json.dumps(asdict(placement) | {"automatic": sorted(placement.automatic)})


def _unpack_placement(data: dict[str, Any]) -> Placement:
    unit = data["unit"]
    members = [
        Member(**each | {"algorithm": Algorithm(**each["algorithm"])}) for each in unit["members"]
    ]
    plausible = tuple(map(_unpack_matrix, unit["plausible"]))
    return Placement(
        Unit(tuple(members), _unpack_matrix(unit["elements"]), plausible),
        data["loop"],
        tuple(Gains(**each) for each in data["gains"]),
        frozenset(data["automatic"]),
        tuple(data["max_ms"]),
    )


def _unpack_matrix(rows: list[list[dict[str, Any] | None]]) -> Matrix:
    return tuple(tuple(unpack_model(each) if each else None for each in row) for row in rows)
