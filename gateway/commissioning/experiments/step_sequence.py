"""The legs of a step test. It knows nothing of the process's speed, and adapts as it learns.

It starts with a small move and waits until the response has shown its shape. Then it swings to
either side in legs, and stops as soon as the gains are well enough known. Where the valve may
stick it turns round in small stairs, and where the process may be curved it goes on through the
levels in between.
"""

import math
from collections.abc import Sequence

import numpy as np

from gateway.commissioning.context import RunContext
from gateway.commissioning.errors import Aborted, OutOfRoom
from gateway.commissioning.experiments.excitation import Excitation, Leg
from gateway.commissioning.experiments.first_leg import FirstLeg
from gateway.commissioning.experiments.legs import (
    LONGEST_RAMP,
    LONGEST_WAIT,
    SHORTEST_LEG_SAMPLES,
    Legs,
)
from gateway.commissioning.experiments.retune import beside_earlier, earlier_test
from gateway.commissioning.experiments.stairs import ONE_STAIR, STAIRCASES, stair_time
from gateway.commissioning.experiments.stopping import MOST_HOLDS, Decision, StoppingRule
from gateway.commissioning.messages import Caution, Progress, Trip
from gateway.commissioning.monitoring.guards import Deadline
from tuning_core import Identification, Model
from tuning_core.identification.held import update_period
from tuning_core.identification.next_legs import Menu
from tuning_core.identification.planning import fit_so_far, review
from tuning_core.valve import Valve

_MOST_LEGS = 14  # by then more legs add little, whatever is still in doubt
_MOST_SMALL_LEGS = 4  # once made smaller for a neighbour, they no longer hold PV against a drift
_MOST_STILL_LEGS = 3  # even a sensor that reports only changes would have shown one
_ROUGHNESS = 1.5  # by which a model that has had no review may overrate the time scale
_BETWEEN_REVIEWS = 0.2  # of the test so far
_MOST_BETWEEN_REVIEWS = 12  # legs
_HOLD_ON = 0.3  # of a leg
_ARRIVED = 1.0  # small times
_HALF_CYCLE = 3.0  # small times: about half a period of the tuned loop
_LAGS_SHOWN = 0.8  # of their sum, which a rough model overrates: a leg can be held on
_SHORTEST_LEG = 0.6  # time scales, so that the steady gain shows too
_SHORTEST_LEG_UPDATES = 4  # of a held PV
_LONGEST_LEG = 1 / 4  # of the time that is left
_SHORTEST_RAMP = 2.0  # small times
_AS_A_RAMP = 3.0  # times the test so far: so long a lag has not begun to bend
_SHORTEST_RISE = 5.0  # likewise, for a process that settles
_FEWEST_SAMPLES_IN_TIME_SCALE = 20
_FEWEST_UPDATES_IN_TIME_SCALE = 10
# Levels, from −1 to 1, that follow a leg to 1. The middle is reached from both sides, so that
# neither drift nor slack in the valve can pass for a curve. The halves then show a curve's shape.
_THROUGH_THE_MIDDLE = (0.0, -1.0, 0.0, 1.0)
_THROUGH_THE_HALVES = (-0.5, 0.5, -1.0)
_MOST_ROUNDS = 2  # through the middle: a third would add little to what two have shown
_LEGS_IN_RESERVE = 4  # a leg takes a quarter of the time that is left, at most
_RETURN_WATCH = 1.5  # time scales in which the return to automatic is recorded


class StepSequence:
    def __init__(self, context: RunContext, excitation: Excitation, deadline: Deadline) -> None:
        self._context = context
        self._sampler = context.sampler
        self._excitation = excitation
        self._legs = Legs(context, excitation, deadline)
        self._looks_for_curve = context.loop.safeguards.curve
        moves_a_valve = excitation.setting == "op" and not context.loop.inner_loops
        self._looks_at_valve = context.loop.safeguards.valve and moves_a_valve
        self._stairs_due: Sequence[float] = ONE_STAIR if self._looks_at_valve else ()
        self._found: Identification | None = None
        self._stopping = StoppingRule(self._looks_for_curve, context.loop.op_span)
        self._longest_delay = 0.0
        self._is_adrift = False
        self._time_scale = math.inf
        """The process's total time or, for a ramp, how long it takes to stand out clearly."""

    async def first_leg(self) -> None:
        legs, excitation = self._legs, self._excitation
        earlier = earlier_test(legs)
        first = FirstLeg(legs, earlier.model if earlier else None)
        model = await first.run()
        if first.is_as_expected:
            self._stopping.earlier = earlier
        wanted = legs.size * legs.clear_swing / legs.swing if legs.swing else math.inf
        self._has_been_at_full_size = legs.size >= excitation.reach(legs.side)
        legs.size = max(legs.size, min(wanted, excitation.step))
        if self._looks_for_curve:  # which may begin anywhere within the step
            legs.size = excitation.step
        self._is_at_edge = first.ended_at_edge
        longest_wait = LONGEST_WAIT * self._context.test.timeout
        self._longest_ramp = legs.elapsed if self._is_at_edge else longest_wait
        self._first_leg_time = self._last_leg_time = legs.elapsed
        self._learn(model)

    async def follow_on(self, model: Model, half_cycle: float, was_strained: bool) -> None:
        """In place of the first leg, where a relay has already shown the response's shape."""
        legs = self._legs
        legs.side = 1 if self._excitation.offset > 0 else -1
        legs.size = self._excitation.step
        legs.was_strained = was_strained
        self._has_been_at_full_size = False
        self._longest_ramp = LONGEST_WAIT * self._context.test.timeout
        self._first_leg_time = self._last_leg_time = half_cycle
        self._learn(model)
        # The guard on PV allows for one move on its way, so the relay's last must arrive first.
        last = Leg(self._excitation.offset, model.small_time, model.small_time)
        self._is_at_edge = await legs.hold(last, model)

    async def swing(self) -> None:
        self._legs.deadline.progress = Progress.GAINS_UNCERTAIN()
        try:
            await self._swing_until_known()
            await self._measure_friction()
            if self._looks_for_curve:
                await self._look_for_curve()
        except OutOfRoom as error:  # the gate will judge what there is
            self._context.result.warnings.append(Caution.TEST_CUT_SHORT(cause=error.reason))
            self._is_adrift = Trip.PV_DRIFTS.matches(error.reason)
        if self._found:
            self._context.most_bend = self._found.most_bend

    async def step_back(self) -> None:
        self._context.enter("stepping back")
        if self._found and self._excitation.setting == "op":
            # In automatic, an OP that makes up for a load looks like one that a valve ignores.
            self._context.valve = self._found.valve or Valve()
        leg = self._excitation.return_leg(self._model, self._legs.size, self._pace)
        if leg and not self._is_adrift:  # the block can move OP further than the test may
            await self._excitation.move(leg.offset)
            await self._sampler.run_for(leg.shortest - self._sampler.since_write)
        await self._excitation.release()

    async def watch_return(self) -> None:
        self._context.enter("watching the return")
        self._context.surroundings.looks_ahead = False
        sticks = self._context.valve and self._context.valve.band
        if sticks or self._context.steady_op is not None:  # no fit knows the true input
            self._context.test_ended = self._sampler.time + self._model.delay
        await self._sampler.run_for(min(_RETURN_WATCH * self._time_scale, self._legs.elapsed / 2))

    @property
    def _pace(self) -> float:
        """A leg's length: about half a cycle at the frequency where the loop will work."""
        model = self._model
        half_cycle = (_SHORTEST_RAMP if self._ramps else _HALF_CYCLE) * model.small_time
        if not model.integrating:
            rise = model.delay + _LAGS_SHOWN * (model.total_time - model.delay)
            half_cycle = min(half_cycle, rise)
        pace = max(half_cycle, _SHORTEST_LEG * self._time_scale)
        pace = self._stopping.stretch * max(pace, self._shortest_leg)
        return min(pace, _LONGEST_LEG * self._legs.time_left)

    @property
    def _ramps(self) -> bool:
        return self._model.integrating or self._model.total_time > _AS_A_RAMP * self._legs.elapsed

    @property
    def _shortest_leg(self) -> float:
        return max(SHORTEST_LEG_SAMPLES * self._sampler.period, _SHORTEST_LEG_UPDATES * self._hold)

    @property
    def _menu(self) -> Menu | None:
        """None where OP is not the test's to choose, or does not reach the process as it is."""
        found = self._found
        if self._excitation.setting != "op" or (found and found.valve):
            return None
        # The guard on PV allows for one move on its way, so the last must arrive first.
        shortest = max(self._shortest_leg, _ARRIVED * self._model.small_time)
        return Menu(self._legs.size, shortest, self._pace, self._time_scale)

    async def _swing_until_known(self) -> None:
        legs = self._legs
        still_legs = small_legs = 0
        for count in range(2, _MOST_LEGS + 1):
            self._context.enter(f"stepping {self._excitation.setting.upper()}, leg {count}")
            still_legs = 0 if await self._next_legs() else still_legs + 1
            if still_legs == _MOST_STILL_LEGS:
                raise Aborted(Trip.PV_NEVER_CHANGED())
            small_legs += legs.was_strained
            most_spent = _ROUGHNESS * legs.elapsed / self._time_scale
            if still_legs or self._stopping.is_too_soon(most_spent):
                continue
            needs_other_side = count == 2 and not self._has_been_at_full_size
            if self._looks_for_curve and needs_other_side:
                continue
            if await self._is_enough() or small_legs >= _MOST_SMALL_LEGS:
                break
            if self._stopping.is_too_soon(legs.elapsed / self._time_scale):
                continue
            if self._found:
                await self._measure_friction()
            legs.size = max(legs.size, min(2 * legs.size, self._excitation.step))

    async def _measure_friction(self) -> None:
        """Once, where the valve is in doubt. Later fits take the friction as known."""
        found = self._found
        has_hunted = self._context.cycle_period and not (found and found.cycle)
        is_suspect = has_hunted or self._context.loop.tags.position
        if found and not (found.valve or found.may_stick or is_suspect):
            return
        if not self._looks_at_valve or self._legs.was_strained:
            return
        if not self._has_time_for(2 * len(STAIRCASES)):
            return
        self._looks_at_valve = False
        if self._context.was_restless and not (found and found.cycle):
            # Nobody knows when the valve jumped while the loop hunted.
            since_first_move = self._legs.elapsed + self._sampler.period
            self._context.test_began = self._sampler.time - since_first_move
        self._context.enter("measuring the valve's friction")
        for self._stairs_due in STAIRCASES:
            await self._turn_round()
        self._take_up(await self._legs.compute(self._model, fit_so_far))
        if self._found and self._found.valve:
            self._context.valve = self._found.valve

    async def _look_for_curve(self) -> None:
        for _ in range(_MOST_ROUNDS):
            if not (self._found and self._stopping.may_be_curved(self._found)):
                return
            if not await self._visit(_THROUGH_THE_MIDDLE):
                return
            self._take_up(await self._legs.compute(self._model, fit_so_far))
            if self._found.nonlinearity:
                await self._visit(_THROUGH_THE_HALVES)
                return

    async def _visit(self, levels: Sequence[float]) -> bool:
        """A leg to each level. False if there is not the time for them, and for the way back."""
        if not self._has_time_for(len(levels)):
            return False
        self._context.enter("looking for a curve")
        here = 1 if self._excitation.offset > 0 else -1
        ends = (-here * self._excitation.reach(-here), here * self._excitation.reach(here))
        for level in levels:
            await self._run_leg(float(np.interp(level, (-1, 1), ends)))
        return True

    def _has_time_for(self, count: int) -> bool:
        longest = max(self._last_leg_time, self._pace)
        return self._legs.time_left >= (count + _LEGS_IN_RESERVE) * longest

    async def _next_legs(self) -> bool:
        """As many as go before the next review. True if PV changed at all."""
        length = self._stopping.short_legs
        if not length:
            return await self._turn_round()
        count = min(round(_BETWEEN_REVIEWS * self._legs.elapsed / length), _MOST_BETWEEN_REVIEWS)
        return any([await self._turn_round(length) for _ in range(max(count, 1))])

    async def _turn_round(self, length: float = 0.0) -> bool:
        """A leg to the other side, by way of any stairs that are due. True if PV changed at all."""
        legs, excitation = self._legs, self._excitation
        side = -legs.side
        if self._stairs_due and not self._is_at_edge:
            await self._climb(side, self._stairs_due)
            self._stairs_due = ()
        return await self._run_leg(side * min(legs.size, excitation.reach(side)), length)

    async def _climb(self, side: int, stairs: Sequence[float]) -> None:
        """PV may go on outward meanwhile, so the stairs end if it comes to the edge."""
        legs, excitation = self._legs, self._excitation
        start = excitation.offset
        noise, period = self._sampler.pv.noise, max(self._sampler.period, self._hold / 2)
        rate = excitation.pv_rate(self._model, 1.0, self._first_leg_time)
        seconds = stair_time(
            self._model, rate, excitation.step, noise, period, self._pace, len(stairs)
        )
        for share in stairs:
            offset = start + side * share * excitation.step
            if side * offset >= excitation.reach(side):
                return
            await excitation.move_after_scan(offset)
            if await legs.hold(Leg(offset, seconds, seconds), self._model):
                return

    async def _run_leg(self, offset: float, length: float = 0.0) -> bool:
        """True if PV changed at all."""
        excitation = self._excitation
        move = offset - excitation.offset
        self._legs.side = 1 if (move or offset) > 0 else -1  # OP may already be there
        leg = excitation.plan(self._model, offset, length or self._pace)
        began = self._sampler.time
        if self._is_at_edge:
            await excitation.move(leg.offset)
        else:
            await excitation.move_after_scan(leg.offset)
        await self._sampler.next()
        self._is_at_edge = await self._legs.hold(leg, self._model)
        self._last_leg_time = self._sampler.time - began
        pv = self._sampler.recorder.trend(began).pv
        return bool(np.ptp(pv[np.isfinite(pv)]))

    async def _is_enough(self) -> bool:
        decision = await self._review()
        for _ in range(MOST_HOLDS):
            if decision != "hold on" or self._is_at_edge:
                break
            await self._hold_on()
            decision = await self._review()
        if decision == "repeat":
            self._context.enter("repeating a stretch that a disturbance spoilt")
        return decision == "stop"

    async def _hold_on(self) -> None:
        """Where PV ends, against where it ended on the other side, shows a curve."""
        offset = self._excitation.offset
        leg = self._excitation.plan(self._model, offset, _HOLD_ON * self._pace)
        if leg.offset == offset:
            seconds = self._sampler.since_write + leg.shortest
            self._is_at_edge = await self._legs.hold(Leg(offset, seconds, seconds), self._model)

    async def _review(self) -> Decision:
        context, legs = self._context, self._legs
        algorithm = context.block.convention.algorithm
        seen = await legs.compute(self._model, review, context.tuning, algorithm, self._menu)
        if seen.found and (earlier := self._stopping.unchanged_from(seen.found)):
            seen = seen._replace(found=await beside_earlier(legs, seen.found, earlier.model))
        self._take_up(seen.found)
        spent = legs.elapsed / self._time_scale
        return self._stopping.decide(seen, spent, legs.time_left / self._time_scale)

    def _take_up(self, found: Identification | None) -> None:
        if found:
            self._found = found
            if found.valve and not found.cycle:  # the cycle was the valve's doing
                self._context.cycle_period = 0.0
            self._learn(found.model)

    def _learn(self, model: Model) -> None:
        self._excitation.require_safe_for(model)
        self._model = model
        # A later fit can take a drift for a long lag, but PV did answer within the first leg.
        self._longest_delay = self._longest_delay or max(model.small_time, self._first_leg_time)
        self._sampler.look_ahead_by(model, self._longest_delay)
        trend = self._context.test_trend()
        sampled = np.isfinite(trend.pv)
        time, pv = trend.time[sampled], trend.pv[sampled]
        self._hold = update_period(time, pv) or float(np.median(np.diff(time)))
        rate = self._excitation.pv_rate(model, self._legs.size, self._first_leg_time)
        shortest = _SHORTEST_RAMP if self._ramps else _SHORTEST_RISE
        to_stand_out = min(self._legs.clear_swing / rate, self._longest_ramp)
        if model.total_time > self._legs.elapsed or model.integrating:
            to_be_useful = self._legs.useful_swing / rate
            to_stand_out = min(to_stand_out, max(LONGEST_RAMP * model.small_time, to_be_useful))
        ramp = max(
            to_stand_out,
            shortest * model.small_time,
            _FEWEST_SAMPLES_IN_TIME_SCALE * self._sampler.period,
        )
        time_scale = ramp if model.integrating else min(model.total_time, ramp)
        self._time_scale = max(time_scale, _FEWEST_UPDATES_IN_TIME_SCALE * self._hold)
