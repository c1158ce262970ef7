"""Where each loop stands and what its runs did, as the store has it, in plain JSON data."""

from functools import partial

from gateway.config import Config
from gateway.records import Record
from gateway.runtime.identity import config_digest
from gateway.runtime.probation_records import call_for_a_person, probation_record
from gateway.runtime.timestamps import timestamp
from gateway.store import Proposal, Store, StoredRun


def stored_record(run: StoredRun) -> Record:
    """What `tune --json` printed, with the run's times. An open run has no outcome yet."""
    times = {"started": timestamp(run.started), "ended": timestamp(run.ended)}
    return run.record | times | {"outcome": run.outcome, "restored": run.restored}


def writes_of(store: Store, run: str) -> list[Record]:
    """Every write of a run, with what became of it."""
    writes: list[Record] = []
    for time, (kind, setting, value) in store.runs.journal(run):
        if kind == "intent":
            sent = {"time": timestamp(time), "setting": setting, "value": value}
            writes.append(sent | {"result": "unconfirmed"})
        elif kind in ("confirmed", "refused") and writes and writes[-1]["setting"] == setting:
            writes[-1]["result"] = kind
    return writes


def history_record(store: Store, run: StoredRun) -> Record:
    extra = {"interrupted": is_interrupted(store, run), "writes": writes_of(store, run.id)}
    return stored_record(run) | extra | {"probation": probation_of(store, run)}


def probation_of(store: Store, run: StoredRun) -> Record | None:
    """That of the gains which the run wrote or, for a rollback, took back."""
    write = run.source if run.kind == "rollback" else run.id
    probation = store.probations.get(write or "")
    return probation_record(probation, store.now()) if probation else None


def proposal_record(proposal: Proposal) -> Record:
    return {
        "run": proposal.run,
        "state": proposal.state,
        "expires": timestamp(proposal.expires),
        "decided_by": proposal.decided_by,
    }


def proposal_of(config: Config, store: Store, run: str) -> Record | None:
    proposal = store.proposals.get(run, partial(config_digest, config))
    return proposal_record(proposal) if proposal else None


def changes_by_others(store: Store, run: str) -> Record:
    """The settings that someone else changed under a run, which it therefore left alone."""
    events = (event for _, event in store.runs.journal(run))
    return {setting: value for kind, setting, value in events if kind == "foreign"}


def is_interrupted(store: Store, run: StoredRun) -> bool:
    """Whether the run is open, and no live process is looking after it."""
    if run.restored or store.locks.is_held(run.identity):
        return False
    return not (store.runs.get(run.id) or run).restored  # it may have ended since it was read


def is_stuck(run: StoredRun) -> bool:
    """Whether an attempt to restore this open run's loop has failed."""
    return bool(run.outcome) or run.stuck


def plant_status(config: Config, store: Store) -> dict[str, Record]:
    """For each loop of the config, and any other loop that was left unrestored."""
    newest = store.runs.latest()
    tests = store.runs.latest_tests(newest)
    latest = newest | {run.loop: run for run in store.runs.open()}
    proposals = store.proposals.newest(partial(config_digest, config))
    names = [*config.loops, *(name for name, run in latest.items() if not run.restored)]
    plans = store.plans.all()
    awaiting = store.runs.awaiting_person()
    probations = store.probations.present()
    found = {}
    for name in dict.fromkeys(names):
        run, proposal = latest.get(name), proposals.get(name)
        pending = proposal if proposal and proposal.state == "pending" else None
        state, detail = _state(store, run, awaiting.get(name))
        probation = probations.get(name)
        if state == "idle" and probation and (call := call_for_a_person(config, probation)):
            state, detail = "needs_attention", call
        plan = plans.get(name)
        if state == "idle" and plan and plan.note:
            detail = plan.note
            if plan.parked:
                state = "parked"
        if state == "idle" and pending:
            state = "awaiting_approval"
        elif state == "idle" and config.loops[name].test is None:
            state = "monitored"
        found[name] = {
            "loop": name,
            "state": state,
            "detail": detail,
            "last_run": _brief(run) if run else None,
            "last_test": _findings_of(tests[name]) if name in tests else None,
            "next_run": timestamp(plan.next_run) if plan else None,
            "proposal": proposal_record(pending) if pending else None,
            "probation": probation_record(probation, store.now()) if probation else None,
        }
    return found


def _state(
    store: Store, run: StoredRun | None, awaiting: StoredRun | None
) -> tuple[str, str | None]:
    if run and not run.restored:
        if is_interrupted(store, run):
            return "needs_attention", "A run left the loop unrestored. Use `autotuner recover`."
        if is_stuck(run):
            return "needs_attention", run.phase
        return "running", run.phase
    if awaiting:
        advice = f"Once it is seen to, use `autotuner recover --dismiss {awaiting.loop}`."
        return "needs_attention", f"{awaiting.record['reasons'][-1]} {advice}"
    return "idle", None


def _findings_of(test: StoredRun) -> Record:
    """Their tables are left to the run's own record."""
    findings = [
        {key: value for key, value in finding.items() if key != "table"}
        for finding in test.record["findings"]
    ]
    return {"run": test.id, "started": timestamp(test.started), "findings": findings}


def _brief(run: StoredRun) -> Record:
    record = stored_record(run)
    brief = {key: record[key] for key in ("run", "kind", "started", "outcome", "reasons")}
    return brief | {"awaits_unit": record.get("awaits_unit", False)}
