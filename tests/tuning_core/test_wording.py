"""What the mathematics says carries a code and figures, also across processes and into JSON."""

import json
import pickle
from itertools import product

import numpy as np
import pytest

from tuning_core import (
    DesignError,
    Gains,
    IdentificationError,
    Message,
    Model,
    Pair,
    Process,
    Trend,
    Tuning,
    identify,
    judge,
    recommend,
    wording,
)
from tuning_core.messages import Wording

MODEL = Model(2, [10], delay=2)


def test_no_two_sentences_share_a_code():
    tables = [table for table in Wording.__subclasses__() if table.__module__ == wording.__name__]
    codes = [member.code for table in tables for member in table.__members__.values()]
    assert tables
    assert len(codes) == len(set(codes))


def test_the_gate_tells_the_best_model_from_a_plausible_one():
    gains, tuning = Gains(1.25, 0.125), Tuning(max_ms=1.5)
    (on_best,) = judge(MODEL, gains, tuning).reasons
    (on_other,) = judge(Process(Model(1, [10], delay=2), [MODEL]), gains, tuning).reasons
    assert (on_best.code, on_other.code) == ("ms_too_high", "worst_ms_too_high")
    assert on_best.figures == on_other.figures == {"value": pytest.approx(1.59, 0.01), "limit": 1.5}


@pytest.mark.parametrize(
    "method", ["auto", "mo", "mo-cancellation", "mo-digital", "simc", "lambda"]
)
def test_all_that_a_method_says_is_a_message_fit_for_json(method):
    models = [
        MODEL,
        Model(1, [9, 4, 1]),
        Model(1, [5], [Pair(3, 1)], 2, 1),
        Model(1, [3], delay=1, integrating=True),
    ]
    said = []
    for model, controller in product(models, ["pi", "pid"]):
        try:
            advice = recommend(model, Tuning(method=method, controller=controller))
            said += [*advice.notes, *advice.warnings, *advice.verdict.reasons]
        except DesignError as error:
            said.append(error.reason)
    assert said
    for message in said:
        assert isinstance(message, Message)
        assert message.code != "other"
        assert json.loads(json.dumps(message.figures)) == message.figures


def test_a_refusal_keeps_its_code_and_figures_through_pickle():
    with pytest.raises(IdentificationError) as refusal:
        identify(Trend(np.arange(5), np.arange(5), np.arange(5)))
    reason = pickle.loads(pickle.dumps(refusal.value)).reason
    assert (reason.code, reason.figures) == ("too_few_samples", {"count": 5, "needed": 20})


def test_an_error_may_be_made_from_plain_text():
    reason = DesignError("no such {gains}").reason
    assert (reason, reason.code) == ("no such {gains}", "other")
