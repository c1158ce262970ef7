"""Every sentence with which the runtime and the daemon end, refuse or put off a run."""

from tuning_core.messages import Wording


class Cause(Wording):
    """Why a run ended, or was never made."""

    ABORTED_BY_USER = "Aborted by {user}."
    STOPPED = "Stopped by {cause}."
    STOPPED_BEFORE_TURN = "Stopped before its turn came."
    LOOP_BUSY = "Another run is under way on this loop, or on a loop of its group."
    ALREADY_RUNNING = "A run is already under way on this loop."
    ONLY_MONITORED = "This loop has no `test:`, so it is only monitored."
    LEFT_UNRESTORED = "Run {run} left {loop} unrestored. Use `autotuner recover`."

    WINDOW_CLOSING = "The loop's window was about to close."
    OUTSIDE_WINDOW = "The run cannot finish in its window."
    NO_WINDOW = "No window of this loop is long enough for its `test.timeout`."
    NO_LONGER_DUE = "The loop's schedule changed while the run waited for its turn."

    LOOP_REMOVED = "The config was reloaded, and no longer has this loop."
    TEST_REMOVED = "The config was reloaded, and the loop no longer has a `test:`."
    WRITE_POLICY_LOWERED = "The config was reloaded, and the loop now has `write: {policy}`."
    CONFIG_CHANGED = "The config was reloaded, and the loop's `{key}` has changed."
    WINDOW_WITHDRAWN = "The config was reloaded, and the loop's window is now closed."
    GROUP_JOINED = "The config was reloaded, and the loop may no longer run beside {other}."

    NO_PROPOSAL = "There is no proposal for {target}."
    PROPOSAL_APPROVED = "The proposal of run {run} has already been approved."
    PROPOSAL_REJECTED = "The proposal of run {run} has been rejected."
    PROPOSAL_SUPERSEDED = "The proposal of run {run} has been replaced by a newer one."
    PROPOSAL_EXPIRED = "The proposal of run {run} has expired."
    PROPOSAL_LAPSED = (
        "The proposal of run {run} has lapsed, because the loop's gains or config have changed."
    )
    PROPOSAL_DECIDED_MEANWHILE = "The proposal is no longer pending."
    OTHER_GAINS_FIRST = "These gains were designed to follow those of {other}, which still wait."
    NO_GROUND_FOR_GAINS = "Gains are written only from a test or an approval that succeeded."
    UNIT_NOT_ON_RECORD = "The loop moves its neighbours, and this run has no model of them."
    CONFIG_CHANGED_SINCE = "The loop's config has changed since run {run}."
    OVERTAKEN = "The loop has a newer run, {run}."
    MODEL_TOO_OLD = "The test of run {run} is older than `proposal_lifetime`. Test the loop again."
    NOTHING_TO_ROLL_BACK = "{loop} has no write to roll back."
    NOT_THE_LAST_WRITE = "Only the loop's last write can be rolled back, and that is run {run}."
    WORSE_BY_ITSELF = (
        "These gains were one step of several. The next was not written, and without it a loop "
        "would have {ratio:.2g} times its old error. So the old gains go back."
    )
    OTHER_TAKEN_BACK = "{other} has its old gains back too, since its new ones suit only these."
    HALF_DONE = (
        "Without these gains, the new ones of {other} leave a loop with {ratio:.2g} times its old "
        "error. They should be rolled back, which has failed: {cause}"
    )
    TOGETHER_WITH_ATTENDED = "The gains belong with those of {other}, which has no `write: auto`."
    TAGS_GONE = "The config no longer has the tags that run {run} wrote."
    RECORD_INCOMPLETE = "Run {run} is not fully on record."
    TEST_NOT_ON_RECORD = "The loop's test is not on record, or the config no longer has the loop."
    NOTHING_TO_ABORT = "No run is under way on {target}."
    AWAITS_RECOVERY = "Run {run} was interrupted. Use `autotuner recover`."

    DISMISSED = "{user} took the loop over; it was not restored by the autotuner."
    NOTHING_TO_DISMISS = "{target} has no run that waits for a person."
    STUCK_ELSEWHERE = (
        "The loop is NOT restored. Another autotuner process has it, and keeps trying."
    )


class Notice(Wording):
    """Warnings on a run, and notes on a loop's plan."""

    RUN_NOT_ON_RECORD = "The run is not fully on record. {problem}"
    RECOVERY_NOT_ON_RECORD = "The recovery is not on record. {problem}"
    STICTION = "The valve seems to stick. It needs maintenance, which no retune can replace."
    NO_WINDOW = "No window is long enough for `test.timeout`."
    PARKED = "Parked after {failures} failed runs. {reasons}"
