"""The test of whether a real trial's arms are in the planned ratio: a sample ratio mismatch.

In a large experiment, an arm that is short by even 1% has lost its units for a reason, such as a
page that failed before it was logged. Those who remain are then no random sample.
"""

from scipy.special import betainc

from postdesign.analysis.comparison import Comparison
from postdesign.arrays import six_digits
from postdesign.families.base.family import Arms
from postdesign.trial.problem import Problem

_LEVEL = 0.001  # the usual one for this test, which is made on every experiment and at every look


def p_value_of_split(sizes: Arms, allocation: float) -> float:
    """Return the two-sided binomial p-value of these arms, with so many treated to a control."""
    control, treated = sizes
    share = 1 / (1 + allocation)
    as_few = betainc(treated, control + 1, 1 - share) if treated else 1
    as_many = betainc(control, treated + 1, share) if control else 1
    return float(min(1, 2 * as_few, 2 * as_many))


def p_value(problem: Problem, data: Comparison) -> float | None:
    """Return the p-value of one claim's data, or None if its arms need not be in that ratio.

    They need not in a stepped wedge, or if more are expected to drop out of one arm.
    """
    spec = problem.model.spec
    tally = data.tally(spec)
    if spec.arms == 1 or (spec.clusters and spec.clusters.steps) or len(set(tally.dropout)) > 1:
        return None
    return six_digits(p_value_of_split(tally.rows, spec.allocation))


def on_mismatch(problem: Problem, data: Comparison, p: float | None) -> list[str]:
    """Warn if chance does not explain the sizes of one claim's arms, whose `p_value` is `p`."""
    if p is None or p >= _LEVEL:
        return []
    spec = problem.model.spec
    control, treated = (tally := data.tally(spec)).rows
    return [
        f"Sample ratio mismatch: the data have {control:,} control and {treated:,} treated "
        f"{tally.unit}, which is {treated / control:.4g} for each control where the design has "
        f"{spec.allocation:.4g}. Chance does not explain that (p {f'= {p:.2g}' if p else '≈ 0'}). "
        "If some were lost from one arm, the estimate may be biased. Find the cause before you "
        f"trust the {'decision' if problem.has_test else 'interval'}."
    ]
