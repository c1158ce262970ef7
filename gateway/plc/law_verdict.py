"""Whether a block's readings bear out a convention, with every excuse for a mismatch allowed."""

from gateway.plc.conventions import BlockGains, Convention
from gateway.plc.messages import LawDoubt
from gateway.plc.misdeclaration import LawComparison, compare_law, without_weakness
from tuning_core.diagnose.block_view import BlockView
from tuning_core.diagnose.control_law import MeasuredLaw
from tuning_core.diagnose.examination import Examination, examine, other_explanation
from tuning_core.diagnose.sampling_excuse import is_excused

_SLIGHT_FILTER = 2.0  # sample periods: wrong units put the derivative's filter off by as much


def judge_law(
    view: BlockView, convention: Convention, numbers: BlockGains, early: bool = False
) -> tuple[LawComparison, Examination]:
    """`early` readings can only speak for kp."""
    gains = convention.to_gains(numbers)
    seen = examine(view, gains, convention.algorithm, convention.conditioning)
    return weigh_law(view, convention, numbers, seen, early)


def weigh_law(
    view: BlockView,
    convention: Convention,
    numbers: BlockGains,
    seen: Examination,
    early: bool = False,
) -> tuple[LawComparison, Examination]:
    """The verdict on what was `seen` under this convention, and as much of that as still counts."""
    gains, algorithm = convention.to_gains(numbers), convention.algorithm
    comparison = compare_law(MeasuredLaw(seen.law.kp) if early else seen.law, convention, numbers)
    if comparison.verdict == "differs" and not (comparison.is_weaker or seen.is_exact or early):
        # One term proves a mistake. A deadband may yet be why another seems weak.
        certain = compare_law(without_weakness(seen.law, convention, numbers), convention, numbers)
        if certain.verdict == "differs":
            comparison = certain
    if comparison.is_weaker and seen.may_be_limited:
        # Noise keeps taking OP to its limit, and what is left between says nothing.
        doubt = LawDoubt.OFTEN_LIMITED()
        return LawComparison("cannot tell", doubt), seen._replace(law=MeasuredLaw())
    if comparison.verdict == "differs" and (key := other_explanation(view, gains, algorithm, seen)):
        doubt = LawDoubt.MAY_BE_CONDITIONED(key=key)
        return LawComparison("cannot tell", doubt), seen._replace(law=MeasuredLaw())
    if comparison.verdict == "differs" and is_excused(
        view, seen.conditioning, gains, algorithm, saw_other_noise=not seen.is_exact
    ):
        return LawComparison("cannot tell", LawDoubt.TOO_COARSE()), seen._replace(law=MeasuredLaw())
    is_slight = seen.conditioning.pv_filter < _SLIGHT_FILTER * view.period
    if comparison.verdict == "differs" and is_slight:
        seen = seen._replace(conditioning=seen.conditioning._replace(pv_filter=algorithm.pv_filter))
    return comparison, seen
