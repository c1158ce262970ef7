"""Decides on the gains of loops that have been tested, and has a run carry out each decision."""

from collections.abc import Awaitable, Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import filterfalse

from gateway.commissioning.errors import Refused
from gateway.commissioning.follow_up import Tested, UnitStep, tune_by_itself, tune_in_unit
from gateway.commissioning.messages import Caution, Decision, Hold, Note
from gateway.commissioning.result import SUCCESSES, RunResult
from gateway.commissioning.run import Procedure
from gateway.plc.conventions import BlockGains
from gateway.records import messages_of
from gateway.runtime.runtime import Runtime
from gateway.runtime.units.half_done import take_back_half_done
from gateway.runtime.units.standing import LiveLoop, automatic_of, read_loops
from gateway.runtime.units.tests_on_record import StoredTest
from gateway.runtime.units.ties import Ties
from gateway.runtime.units.unit_model import model_of
from gateway.runtime.units.verdict import UnitVerdict, unit_record, verdict_on
from tuning_core import DesignError, IdentificationError, Message
from tuning_core.interaction.joint_design import JointDesign, design_together
from tuning_core.interaction.pairing import pairing_findings
from tuning_core.interaction.placement import Placement
from tuning_core.interaction.unit import Unit
from tuning_core.leap import CAUTIOUS_LEAP
from tuning_core.wording import Finding, FitRefusal, UnitFinding

_MOST_ROUNDS = 3  # of writes, where each could go only part of the way

Start = Callable[[str, Procedure, str | None, str], Awaitable[RunResult]]
"""Makes a run and sees it through. It gets the loop, the procedure, its source and its id."""


class Cluster:
    """`asked` get a result. `may_revisit` are done, but are written again if that helps."""

    def __init__(
        self,
        runtime: Runtime,
        start: Start,
        tests: Mapping[str, StoredTest],
        ties: Ties,
        names: Sequence[str],
        asked: Collection[str],
        may_revisit: Collection[str] = (),
        is_retune: bool = False,
    ) -> None:
        self._runtime = runtime
        self._start = start
        self._tests = tests
        self._ties = ties
        self._names = names
        self._asked = [name for name in names if name in asked]
        self._may_revisit = [name for name in names if name in may_revisit]
        self._is_retune = is_retune
        self._findings: Mapping[str, list[Message]] = {}
        self._straight: Sequence[str] = ()
        self._may_be_curved: Sequence[str] = ()
        self._results: dict[str, RunResult] = {}

    async def tune(self) -> list[RunResult]:
        """Raises `IdentificationError`, before any run, if one loop does not fit in the unit."""
        if len(self._names) == 1:
            await self._each_by_itself()
            return list(self._results.values())
        try:
            loops = await read_loops(self._runtime, self._tests, self._names)
            unit, self._straight, self._may_be_curved = await model_of(
                self._runtime, loops, self._tests, self._ties.masters
            )
            await self._together(unit, loops)
        except IdentificationError as error:
            if FitRefusal.UNIT_EXPLAINS_TOO_LITTLE.matches(error.reason):
                raise
            await self._each_by_itself(Hold.NO_UNIT_MODEL(cause=str(error)))
        except (DesignError, TimeoutError) as error:
            await self._conclude(UnitStep("refuse", [Decision.NO_GAINS(cause=str(error))]))
        except Refused as error:
            await self._conclude(UnitStep("refuse", [error.reason]))
        return list(self._results.values())

    async def _each_by_itself(self, *doubts: Message) -> None:
        for name in self._asked:
            tested = self._tested(name)
            tested = replace(tested, doubts=[*tested.doubts, *doubts])
            await self._run(name, partial(tune_by_itself, tested, self._is_retune))

    async def _together(self, unit: Unit, loops: Sequence[LiveLoop]) -> None:
        gains = [each.gains for each in loops]
        self._findings = await self._runtime.compute(pairing_findings, unit, gains)
        for findings in self._findings.values():
            if mispaired := next(filter(UnitFinding.MISPAIRED.matches, findings), None):
                reason = Decision.MISPAIRED(loops=" and ".join(mispaired.figures["loops"]))
                await self._conclude(UnitStep("refuse", [reason], unit_record(unit, None)))
                return
        wanted = [
            name for name in self._tunable(loops) if name in (*self._asked, *self._may_revisit)
        ]
        unattended = [name for name in wanted if self._may_write(name)]
        ending = UnitStep("leave", [Decision.LEFT_TO_NEIGHBOURS()], unit_record(unit, None))
        for _ in range(_MOST_ROUNDS if unattended else 0):
            design, verdict = await self._design(unit, loops, unattended, unattended=True)
            if not (design and verdict.action == "write"):
                ending = UnitStep(verdict.action, verdict.reasons, unit_record(unit, design))
                break
            if failed := await self._carry_out(unit, loops, design, verdict):
                reason = Decision.EARLIER_STEP_FAILED(other=failed)
                await self._conclude(UnitStep("refuse", [reason]))
                return
            loops = await read_loops(self._runtime, self._tests, self._names)
            ending = replace(ending, record=unit_record(unit, design))
            if design.is_whole:
                break
        left = [name for name in wanted if name in self._asked and name not in self._results]
        if self._results:
            left = [name for name in left if name not in unattended]
        if left:
            ending = await self._propose(unit, loops, left)
        await self._conclude(ending)

    async def _propose(self, unit: Unit, loops: Sequence[LiveLoop], left: list[str]) -> UnitStep:
        """For these loops, or else for their neighbours too. Returns how the rest end."""
        options = [left]
        may_change = [x.name for x in loops if x.name in left or x.block.loop.write != "never"]
        everyone = [name for name in self._tunable(loops) if name in may_change]
        if not self._results and everyone != left:
            options.append(everyone)
        endings = []
        for free in options:
            design, verdict = await self._design(unit, loops, free, unattended=False)
            record = unit_record(unit, design)
            if design and verdict.action in ("write", "propose"):
                doubts = [*verdict.reasons, *self._why_proposed(design)]
                await self._carry_out(unit, loops, design, UnitVerdict("propose", doubts))
                return UnitStep("leave", [Decision.LEFT_TO_NEIGHBOURS()], record)
            endings.append(UnitStep(verdict.action, verdict.reasons, record))
        return endings[0]

    def _tunable(self, loops: Sequence[LiveLoop]) -> list[str]:
        return [
            each.name
            for each in loops
            if each.found and each.block.loop.test
            if self._tests[each.name].run.outcome in SUCCESSES
        ]

    def _may_write(self, name: str) -> bool:
        return self._runtime.config.loops[name].write == "auto" and not self._doubts(name)

    def _doubts(self, name: str) -> list[Message]:
        doubts = [*self._tests[name].doubts, *self._ties.doubts[name]]
        if name in self._straight:
            return list(filterfalse(Hold.CURVE_UNBOUNDED.matches, doubts))
        return doubts

    def _why_proposed(self, design: JointDesign) -> list[Message]:
        changed = [self._names[loop] for loop in design.order]
        doubts = [doubt for name in changed for doubt in self._doubts(name)]
        if not doubts and all(map(self._may_write, changed)):
            doubts.append(Hold.BEYOND_UNATTENDED())
        if len(changed) > 1:
            doubts.append(Hold.ONE_PROPOSAL(loops=", then ".join(changed)))
        return list(dict.fromkeys(doubts))

    async def _design(
        self, unit: Unit, loops: Sequence[LiveLoop], free: Sequence[str], unattended: bool
    ) -> tuple[JointDesign | None, UnitVerdict]:
        wishes = {
            loop: each.wish(unattended, each.name in self._may_be_curved)
            for loop, each in enumerate(loops)
            if each.name in free
        }
        old, tunings = [each.gains for each in loops], [each.tuning for each in loops]
        design = await self._runtime.compute(
            design_together, unit, old, automatic_of(loops), tunings, wishes
        )
        return design, verdict_on(design, unit, loops, wishes)

    async def _carry_out(
        self, unit: Unit, loops: Sequence[LiveLoop], design: JointDesign, verdict: UnitVerdict
    ) -> str | None:
        """A run for each loop that changes, in the safe order. Names the one that failed."""
        runs = [self._runtime.new_id() for _ in design.order]
        record = unit_record(unit, design, runs)
        gains = [each.gains for each in loops]
        limits = tuple(each.tuning.max_ms for each in loops)
        earlier = dict(self._results)
        written: list[RunResult] = []
        for loop, run in zip(design.order, runs, strict=True):
            live = loops[loop]
            placement = Placement(unit, loop, tuple(gains), automatic_of(loops), limits)
            gains[loop] = design.gains[loop]
            notes = [Note.DESIGNED_TOGETHER(loops=" and ".join(unit.names))]
            step = UnitStep(verdict.action, verdict.reasons, record, placement, gains[loop], notes)
            tested = replace(self._tested(live.name), gains=live.state.gains)
            if tested.found:
                alone = design.alone[loop]
                found = replace(
                    tested.found, model=alone.model, plausible=alone.plausible, unlikely=()
                )
                others = [each for each in tested.warnings if each not in found.warnings]
                tested = replace(tested, found=found, warnings=others)
            result = await self._run(live.name, partial(tune_in_unit, tested, step), run)
            if result.outcome not in ("written", "proposed"):
                await self._take_back(written, earlier, failed=result)
                return live.name
            if result.outcome == "written":
                written.append(result)
        return None

    async def _take_back(
        self, written: Sequence[RunResult], earlier: Mapping[str, RunResult], failed: RunResult
    ) -> None:
        """`earlier` are the results of the rounds before, which still stand."""
        for rollback in await take_back_half_done(self._runtime, written, failed):
            name = rollback.loop
            if rollback.outcome == "needs_attention":
                self._results[name] = rollback
            elif rollback.outcome == "written" and name in earlier:
                self._results[name] = earlier[name]
            elif rollback.outcome == "written":
                del self._results[name]
                step = UnitStep("refuse", [Decision.TAKEN_BACK(other=failed.loop)])
                await self._run(name, partial(tune_in_unit, self._tested(name), step))

    async def _conclude(self, step: UnitStep) -> None:
        """For each loop that was asked for, and has no result yet."""
        for name in self._asked:
            if name not in self._results:
                await self._run(name, partial(tune_in_unit, self._tested(name), step))

    async def _run(self, name: str, procedure: Procedure, run: str = "") -> RunResult:
        result = await self._start(name, procedure, self._tests[name].run.id, run)
        earlier = self._results.get(name)
        # A later round that came to nothing does not take back what an earlier one wrote.
        stands = earlier is not None and earlier.outcome == "written"
        if result.outcome in ("written", "needs_attention") or not stands:
            self._results[name] = result
        return result

    def _tested(self, name: str) -> Tested:
        run = self._tests[name].run
        usual: dict[str, float] = {}
        for test in self._tests.values():
            for other, seen in test.seen.items():
                usual[other] = max(usual.get(other, 0.0), seen.unexplained)
        found = self._runtime.store.runs.details(run.id)[0]
        findings = messages_of(run.record["findings"])
        if found and name in self._straight:
            found = replace(found, nonlinearity=None, elsewhere=())
            findings = list(filterfalse(Finding.NONLINEAR.matches, findings))
        warnings = [Message(text, "unspecified") for text in run.record["warnings"]]
        if name in self._may_be_curved:
            warnings.append(Caution.CURVE_NOT_RULED_OUT(most=CAUTIOUS_LEAP))
        return Tested(
            BlockGains(**run.record["before"]),
            found,
            warnings,
            [*findings, *self._findings.get(name, ())],
            self._doubts(name),
            run.record["remembered"],
            usual,
        )
