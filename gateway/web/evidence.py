"""A stored run, gathered for its page."""

from gateway.commissioning.gains.limits import tuning_beside, tuning_for
from gateway.config import BlockConfig
from gateway.plc.conventions import BlockGains, Convention
from gateway.runtime.status import history_record
from gateway.store import Store, StoredRun
from gateway.web.run_sheet import Evidence


def evidence_of(store: Store, run: StoredRun, with_details: bool = True) -> Evidence:
    """On the config that the run had, and the block as the PLC then described it."""
    loop, record = run.loop_config, history_record(store, run)
    found, trend = store.runs.details(run.id) if with_details else (None, None)
    block = BlockConfig.model_validate(record["block"]) if record["block"] else loop.block
    convention = Convention(block, loop.pv_span, loop.op_span)
    tuning = tuning_for(loop)
    if found and record["before"]:
        old = convention.to_gains(BlockGains(**record["before"]))
        tuning = tuning_beside(loop, found, old, convention.algorithm)
    return Evidence(
        record,
        trend,
        found,
        tuning,
        convention.algorithm,
        convention if record["block"] else None,
        loop.units,
        record["writes"],
    )
