"""A stored run, gathered for its page."""

from dataclasses import replace

from gateway.commissioning.gains.limits import tuning_beside, tuning_for
from gateway.config import BlockConfig
from gateway.plc.conventions import BlockGains, Convention
from gateway.plc.found_in_block import with_findings
from gateway.records import Record
from gateway.runtime.status import history_record
from gateway.store import Store, StoredRun
from gateway.web.run_sheet import Evidence


def evidence_of(store: Store, run: StoredRun, with_details: bool = True) -> Evidence:
    """On the config that the run had, and the block as the PLC then described it."""
    loop, record = run.loop_config, record_for_a_page(store, run)
    found, trend = store.runs.details(run.id) if with_details else (None, None)
    block = BlockConfig.model_validate(record["block"]) if record["block"] else loop.block
    convention = Convention(block, loop.pv_span, loop.op_span)
    convention = with_findings(convention, record.get("findings", ()))
    tuning = tuning_for(loop)
    if found and record["before"]:
        old = convention.to_gains(BlockGains(**record["before"]))
        tuning = tuning_beside(loop, found, old, convention.algorithm)
    if smoothing := (record.get("comparison") or {}).get("smoothing"):
        tuning = replace(tuning, max_deviation=smoothing["max_deviation"])  # from the run's SP
    source = store.runs.get(run.source) if run.kind == "tune" and run.source else None
    return Evidence(
        record,
        trend,
        found,
        tuning,
        convention.algorithm,
        convention if record["block"] else None,
        loop.units,
        record["writes"],
        evidence_of(store, source, with_details) if source else None,
    )


def record_for_a_page(store: Store, run: StoredRun) -> Record:
    """An approval shows the relative gains that its proposal found."""
    record = history_record(store, run)
    if (
        run.kind == "approve"
        and record.get("unit")
        and (source := store.runs.get(run.source or ""))
    ):
        pairing = [each for each in source.record["findings"] if "relative_gains" in each]
        record["findings"] = [*record["findings"], *pairing]
    return record
