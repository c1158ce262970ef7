"""Reads from the store what a new test of a loop must take into account."""

from collections.abc import Iterator
from operator import attrgetter

from gateway.commissioning.memory import Duty, EarlierTest, EarlierWrite, Memory
from gateway.commissioning.result import SUCCESSES
from gateway.config import LoopConfig
from gateway.plc.conventions import BlockGains
from gateway.store import Store, StoredRun

_MOST_RUNS = 500  # looked through: more than a year of daily tests
_MOST_DUTIES = 12  # each adds its models to the gate
_SIGNALS = attrgetter("tags.pv", "pv_range", "op_range")  # what a model's gain is in terms of


def recall(store: Store, name: str, identity: str, loop: LoopConfig) -> Memory:
    """Raises `StoreError`."""
    failed = map(store.runs.get, store.probations.failed(identity))
    return Memory(
        tests=list(_newest_tests(store, name, identity, loop))[:_MOST_DUTIES],
        unattended=_unattended_writes(store.runs.last_write(name), identity),
        failed=[_write_of(run, "before") for run in failed if run],
    )


def _newest_tests(
    store: Store, name: str, identity: str, loop: LoopConfig
) -> Iterator[EarlierTest]:
    oldest = store.now() - loop.safeguards.memory
    newer: list[Duty] = []
    for run in store.runs.history(name, _MOST_RUNS):
        if run.started <= oldest:
            return
        is_test = run.kind == "tune" and run.outcome in SUCCESSES and run.identity == identity
        if not is_test or _SIGNALS(run.loop_config) != _SIGNALS(loop):
            continue
        if duty := _duty_of(store, run):
            is_replaced = any(duty.is_near(other, loop) for other in newer)
            newer.append(duty)
            if not is_replaced and (found := store.runs.details(run.id)[0]):
                yield EarlierTest(run.id, duty, found)


def _duty_of(store: Store, run: StoredRun) -> Duty | None:
    if point := run.record.get("operating_point"):
        return Duty(**point)
    found = store.runs.details(run.id)[0]  # the first release kept it only in the trend
    return Duty.of(found) if found else None


def _unattended_writes(last: StoredRun | None, identity: str) -> EarlierWrite | None:
    if last is None or last.kind != "tune" or last.identity != identity:
        return None
    return _write_of(last, "trusted" if last.record.get("trusted") else "before")


def _write_of(run: StoredRun, start: str) -> EarlierWrite:
    return EarlierWrite(run.id, BlockGains(**run.record[start]), BlockGains(**run.record["after"]))
