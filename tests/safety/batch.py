"""Plays many trials and reports on them, from a test or from the command line."""

import logging
import multiprocessing
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from threadpoolctl import threadpool_limits


def assert_none_broken(trials):
    count, stories = 0, []
    for trial in trials:
        count += 1
        if trial.play().broken:
            stories.append(trial.account())
        assert not any(life.faults for life in trial.lives) or trial.events, (
            "a fault was not reached"
        )
    assert count
    assert not stories, f"{len(stories)} of {count} broke a promise. The first:\n{stories[0]}"


def play_all(make_trials, batches, processes, tell_all=False):
    """Prints the story of each broken trial, and a summary. Returns the exit code."""
    play, total = partial(_play, make_trials, tell_all), Counter()
    with ProcessPoolExecutor(processes, multiprocessing.get_context("spawn")) as pool:
        for counts, stories in pool.map(play, batches):
            total += counts
            for story in stories:
                print(story, end="\n\n", flush=True)
    trials, broken = total.pop("trials", 0), total.pop("broken", 0)
    for name, count in sorted(total.items()):
        print(f"{count:6}  {name}")
    print(f"{trials} trials, {broken} with a broken promise")
    return int(broken > 0)


def _play(make_trials, tell_all, batch):
    logging.disable(logging.CRITICAL)
    counts, stories = Counter(), []
    with threadpool_limits(1):
        for trial in make_trials(batch):
            trial.play()
            counts.update(trials=1, broken=int(bool(trial.broken)))
            counts.update(
                [f"outcome: {trial.outcome}", *(f"exempt: {e}" for e in trial.exemptions)]
            )
            stories += [trial.account()] if trial.broken or tell_all else []
    return counts, stories
