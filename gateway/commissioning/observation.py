"""Watching a loop in automatic to learn its block's form, units and action. It only reads."""

import asyncio
from collections import Counter
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from gateway.commissioning.monitoring.recorder import Recorder
from gateway.config import LoopConfig
from gateway.config.block import CONVENTION_STAND_INS
from gateway.plc.block import Block
from gateway.plc.conventions import BlockGains, Convention
from gateway.plc.found_in_block import describe_news
from gateway.plc.link import Link
from gateway.plc.messages import LawDoubt, Observed
from gateway.plc.misdeclaration import declared_value
from gateway.plc.possible_conventions import Possibilities, possible_conventions
from gateway.workers import Compute
from tuning_core import Message, Trend
from tuning_core.diagnose.block_view import BlockView
from tuning_core.diagnose.control_law import SHORTEST_SPELL

_QUICKEST_PERIOD = 0.25  # seconds, for a loop without a test: a light load on any PLC
_MOST_SAMPLES = 5_000  # a longer watch samples more slowly, which bounds its memory and its fits
_FIRST_LOOK = 120  # samples. Each further look comes after twice as many
_DWELL = 3  # readings at OP's very highest or lowest, which chance does not give


@dataclass(frozen=True)
class Observation:
    """`agreeing` has, for each key under `block:`, the values that the readings allow.

    It is empty unless some convention is confirmed. Several values cannot be told apart.
    """

    verdict: Literal["agrees", "differs", "cannot tell"]
    summary: Message
    agreeing: dict[str, list[str]] = field(default_factory=dict)
    declared: dict[str, str] = field(default_factory=dict)
    """Those of the keys that the config states."""
    findings: list[Message] = field(default_factory=list)
    is_final: bool = False
    """No longer watch could tell more."""


async def observe(
    link: Link, loop: LoopConfig, seconds: float, compute: Compute, unknown: Collection[str] = ()
) -> Observation:
    """Watch for `seconds`, or until there is no more to learn.

    `unknown` are the keys under `block:` that hold a stand-in, and so cannot disagree.
    """
    watch = _Watch(Block(link, loop), seconds)
    sampling = asyncio.ensure_future(watch.sample())
    try:
        wait = shortest = _FIRST_LOOK * watch.period
        earlier: dict[str, list[str]] = {}
        while True:
            is_over, _ = await asyncio.wait([sampling], timeout=wait)
            if is_over:
                sampling.result()
            observation = await _conclude(watch, compute, unknown)
            # A look just after a move of SP can mislead, so one alone does not end the watch.
            if is_over or (observation.is_final and observation.agreeing == earlier):
                if watch.failure and watch.in_automatic:
                    observation.findings.append(Observed.INTERRUPTED(cause=watch.failure))
                return observation
            earlier = observation.agreeing
            wait = shortest if observation.is_final else watch.elapsed
    finally:
        sampling.cancel()
        with suppress(asyncio.CancelledError):
            await sampling


class _Watch:
    def __init__(self, block: Block, seconds: float) -> None:
        self.block = block
        self.elapsed = 0.0
        self.in_automatic: Counter[BlockGains] = Counter()
        """How many readings there are of each set of gains."""
        self.failure: Message | None = None
        """Why the latest reading that failed did so."""
        self._seconds = seconds
        self._recorder = Recorder(block.scan)

    @property
    def period(self) -> float:
        test = self.block.loop.test
        wanted = test.sample_period if test else max(self.block.scan, _QUICKEST_PERIOD)
        return max(wanted, self._seconds / _MOST_SAMPLES)

    async def sample(self) -> None:
        clock = asyncio.get_running_loop().time
        began = due = clock()
        while self.elapsed < self._seconds:
            await self._read(began)
            due = max(due + self.period, clock())
            await asyncio.sleep(due - clock())
            self.elapsed = clock() - began

    def view(self, numbers: BlockGains) -> BlockView:
        readings = self._recorder.readings()
        free = _free_range(readings, self.block.loop.op_range)
        spells = self._recorder.spells_in_automatic(numbers, free)
        return BlockView(readings, spells, self.block.scan).at_mid_scan()

    async def _read(self, began: float) -> None:
        try:
            state = await self.block.read()
        except OSError as error:
            self.failure = LawDoubt.UNREADABLE(cause=str(error).rstrip("."))
            return
        if state.faults:
            self.failure = LawDoubt.UNREADABLE(cause=state.faults_in_words.rstrip("."))
            return
        self._recorder.add(asyncio.get_running_loop().time() - began, state)
        if state.automatic:
            self.in_automatic[state.gains] += 1


def _free_range(readings: Trend, op_range: tuple[float, float]) -> tuple[float, float]:
    """A block may hold OP at limits of its own, where it would seem weaker than it is."""
    ends = list(op_range)
    for side, extreme in enumerate((float(readings.op.min()), float(readings.op.max()))):
        pv = readings.pv[readings.op == extreme]
        if len(pv) >= _DWELL and np.ptp(pv):
            ends[side] = extreme
    return max(ends[0], op_range[0]), min(ends[1], op_range[1])


async def _conclude(watch: _Watch, compute: Compute, unknown: Collection[str]) -> Observation:
    if not watch.in_automatic:
        return _too_little(watch.failure or LawDoubt.NOT_IN_AUTOMATIC())
    ((numbers, count),) = watch.in_automatic.most_common(1)
    if count <= SHORTEST_SPELL:
        return _too_little(LawDoubt.TOO_FEW_READINGS(count=count))
    view, convention = watch.view(numbers), watch.block.convention
    if not any(len(spell) > SHORTEST_SPELL and np.ptp(spell.op) for spell in view.spells):
        return _too_little(LawDoubt.OP_STOOD_STILL())
    found = await compute(possible_conventions, view, convention, numbers)
    observation = _against_config(found, convention, unknown)
    if observation.agreeing and "basis" in unknown:  # a draft's ranges may be guesses
        spans = {"pv_span": convention.pv_span, "op_span": convention.op_span}
        observation.findings.append(Observed.RESTS_ON_RANGES(**spans))
    if observation.agreeing and watch.block.loop.tags.derivative and not numbers.derivative:
        observation.findings.append(Observed.DERIVATIVE_OFF())
    return observation


def _too_little(cause: Message) -> Observation:
    return Observation("cannot tell", Observed.TOO_LITTLE(cause=cause))


def _against_config(
    found: Possibilities, convention: Convention, unknown: Collection[str]
) -> Observation:
    if not found.agreeing:
        if found.doubt:
            return _too_little(found.doubt)
        return Observation("differs", Observed.NONE_AGREES())
    names = [key for key in CONVENTION_STAND_INS if key in found.agreeing[0]]  # in a draft's order
    if "time_unit" in unknown and not convention.block.derivative_time_unit:
        unknown = {*unknown, "derivative_time_unit"}
    declared = {key: declared_value(convention, key) for key in names if key not in unknown}
    # With a negative gain, `reverse` is only another word for `signed`.
    actions = {keys["action"] for keys in found.agreeing}
    if declared.get("action") == "reverse" and "signed" in actions:
        declared["action"] = "signed"
    is_allowed = any(declared.items() <= keys.items() for keys in found.agreeing)
    if found.doubt:
        if is_allowed:
            return _too_little(found.doubt)
        return Observation("differs", Observed.DIFFERS_SOMEHOW(), declared=declared)
    agreeing = {key: list(dict.fromkeys(keys[key] for keys in found.agreeing)) for key in names}
    findings = list(describe_news(convention.conditioning, found.conditioning))
    details = (agreeing, declared, findings, found.is_final)
    if not is_allowed:
        return Observation("differs", Observed.DIFFERS(), *details)
    if still_open := [key for key in names if _is_open(key, agreeing[key], convention, found)]:
        wording = Observed.OPEN_AT_THESE_GAINS if found.is_final else Observed.OPEN_SO_FAR
        return Observation("cannot tell", wording(keys=", ".join(still_open)), *details)
    summary = Observed.DRAFT_NARROWED() if unknown else Observed.AGREES()
    return Observation("agrees", summary, *details)


def _is_open(key: str, values: list[str], convention: Convention, found: Possibilities) -> bool:
    """Whether the choice that is left could put new gains in the wrong unit."""
    if key == "basis" and convention.pv_span == convention.op_span:
        return False
    if set(values) == {"ideal", "series"}:  # one law for as long as the derivative is slight
        return not found.is_final
    return len(values) > 1
