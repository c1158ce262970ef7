"""From the tests, which loops must be designed together, and where the evidence has a gap.

A loop's gains can change a neighbour's margins only if each of the two moves the other.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

from gateway.commissioning.messages import Hold
from gateway.config import Config
from gateway.runtime.units.neighbours import join, relations_of
from gateway.runtime.units.tests_on_record import StoredTest
from tuning_core import Message

# A tie's strength is the share of a move of one OP that comes back to it through the other loop.
_TIED = 0.04  # less changes an Ms by about as much, which the headroom of a design absorbs
_STRONG = 0.25  # such a tie must be in the model, or a person must decide
MOST_LOOPS = 6  # in one design: its time goes with the cube of their number


class Ties(NamedTuple):
    """`doubts` are by loop, and `masters` has each slave's master, where the SP follows it."""

    clusters: list[list[str]]
    doubts: dict[str, list[Message]]
    masters: dict[str, str]


def ties_among(
    config: Config,
    tests: Mapping[str, StoredTest],
    asked: Sequence[str],
    unfit: Mapping[str, Message],
) -> Ties:
    """The clusters with a loop that was asked for. No model of a unit suits the `unfit` loops."""
    doubts = {name: _gaps(config, tests, name) for name in tests}
    for name, reason in unfit.items():
        doubts[name].append(Hold.NO_UNIT_MODEL(cause=reason))
    cluster_of = {name: [name] for name in tests}
    masters = {}
    for slave, master in _cascades(config, tests):
        if master in unfit:
            doubts[slave].append(Hold.NO_UNIT_MODEL(cause=unfit[master]))
        elif slave not in unfit:
            masters[slave] = master
            join(cluster_of, slave, master)
    strengths = {pair: _strength(tests, *pair) for pair in combinations(tests, 2)}
    for (one, other), strength in sorted(strengths.items(), key=lambda each: -each[1]):
        if strength < _TIED or cluster_of[one] is cluster_of[other]:
            continue
        has_room = len(cluster_of[one]) + len(cluster_of[other]) <= MOST_LOOPS
        if has_room and unfit.keys().isdisjoint((one, other)):
            join(cluster_of, one, other)
        elif strength > _STRONG:
            doubts[one].append(Hold.TIE_NOT_MODELLED(other=other))
            doubts[other].append(Hold.TIE_NOT_MODELLED(other=one))
    clusters = {id(cluster_of[name]): sorted(cluster_of[name]) for name in asked}
    return Ties(list(clusters.values()), doubts, masters)


def _cascades(config: Config, tests: Mapping[str, StoredTest]) -> Iterator[tuple[str, str]]:
    """Slave and master. A slave whose test was refused keeps its gains, and needs no model."""
    for master, test in tests.items():
        for slave in config.loops[master].inner_loops:
            seen = test.seen.get(slave)
            if seen and seen.sp_per_op and slave in tests and tests[slave].run.record["accepted"]:
                yield slave, master


def _strength(tests: Mapping[str, StoredTest], one: str, other: str) -> float:
    """That of a cascade is judged apart."""
    seen = tests[one].seen.get(other)
    if seen is None or seen.relation != "group":
        return 0.0
    return _reach(tests, one, other) * _reach(tests, other, one)


def _reach(tests: Mapping[str, StoredTest], tested: str, neighbour: str) -> float:
    """How far the neighbour's OP would have had to go to hold its PV, for a move of 1."""
    seen = tests[tested].seen.get(neighbour)
    if seen is None or seen.relation == "outside":
        return 0.0
    return seen.op + seen.pv / tests[neighbour].pv_per_op


def _gaps(config: Config, tests: Mapping[str, StoredTest], name: str) -> list[Message]:
    gaps = []
    for other, relation in relations_of(config, name).items():
        seen = tests[name].seen.get(other)
        is_tested = other in tests and name in tests[other].seen
        if relation == "slave":  # which a new master does not make any less stable
            continue
        if seen is None:
            gaps.append(Hold.NEIGHBOUR_UNSEEN(other=other))
        elif seen.is_plain and not is_tested and relation == "master":
            gaps.append(Hold.MASTER_UNTESTED(other=other))
        elif seen.is_plain and not is_tested:
            gaps.append(Hold.NEIGHBOUR_UNTESTED(other=other))
    return gaps
