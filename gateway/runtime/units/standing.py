"""A cluster of loops as it stands now."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from gateway.commissioning.errors import Refused
from gateway.commissioning.gains.limits import tuning_beside, tuning_for
from gateway.commissioning.gains.trust import trusted_gains
from gateway.commissioning.memory import Memory
from gateway.commissioning.messages import Unfit
from gateway.plc.block import Block, LoopState
from gateway.plc.found_in_block import with_findings
from gateway.runtime.identity import identity_of
from gateway.runtime.recall import recall
from gateway.runtime.runtime import Runtime
from gateway.runtime.units.tests_on_record import StoredTest
from tuning_core import Gains, Identification, Tuning
from tuning_core.interaction.joint_search import Wish
from tuning_core.leap import most_leap


@dataclass(frozen=True)
class LiveLoop:
    """`found` is what its own test gave, with its neighbours closed."""

    name: str
    block: Block
    state: LoopState
    found: Identification | None
    memory: Memory

    @property
    def gains(self) -> Gains:
        return self.block.convention.to_gains(self.state.gains)

    @property
    def tuning(self) -> Tuning:
        if self.found is None:
            return tuning_for(self.block.loop, self.state.sp)
        algorithm = self.block.convention.algorithm
        return tuning_beside(self.block.loop, self.found, self.gains, algorithm, self.state.sp)

    def wish(self, unattended: bool, may_be_curved: bool = False) -> Wish:
        wish = Wish(self.tuning, self.found.noise if self.found else 0.0)
        if most := self.block.loop.max_change:
            return replace(wish, max_change=most)
        if not (unattended and self.found):
            return wish
        convention = self.block.convention
        trusted = convention.to_gains(trusted_gains(self.memory, self.state.gains))
        model, algorithm = self.found.model, convention.algorithm
        cap = most_leap(may_be_curved, self.gains, trusted, model, algorithm)
        return replace(wish, trusted=trusted, most_leap=cap)


async def read_loops(
    runtime: Runtime, tests: Mapping[str, StoredTest], names: Sequence[str]
) -> list[LiveLoop]:
    """Raises `Refused` if one of them cannot be read."""
    config, store = runtime.config, runtime.store
    loops = []
    for name in names:
        loop = config.loops[name]
        block = Block(runtime.connect(config.servers[loop.server]), loop)
        try:
            state = await block.read()
            block.convention.to_gains(state.gains)
        except (OSError, ValueError) as error:
            raise Refused(Unfit.NEIGHBOUR_UNREADABLE(other=name, error=str(error))) from error
        if not state.is_live:
            raise Refused(Unfit.NEIGHBOUR_UNREADABLE(other=name, error=state.faults_in_words))
        block.convention = with_findings(block.convention, tests[name].run.record["findings"])
        found = store.runs.details(tests[name].run.id)[0]
        memory = recall(store, name, identity_of(config, name), loop)
        loops.append(LiveLoop(name, block, state, found, memory))
    return loops


def automatic_of(loops: Sequence[LiveLoop]) -> frozenset[int]:
    return frozenset(place for place, each in enumerate(loops) if each.state.automatic)
