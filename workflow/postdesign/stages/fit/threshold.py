"""Finishing a design on the lines or on all outcomes, and the γ that a protocol can quote."""

import math

from scipy.special import ndtri

from postdesign.arrays import Floats
from postdesign.errors import StudyError
from postdesign.method.criteria import MAX_THRESHOLD, order_statistic, printable_gamma, success_rate
from postdesign.method.extensions.exact import Enumerate, Outcomes, exact_design, with_room
from postdesign.method.extensions.measurement import Measurement
from postdesign.models.base.model import Enumeration
from postdesign.stages.shared.pair import Fit
from postdesign.stages.shared.plan import EXACT, LINES, Choice
from postdesign.stages.shared.problem import Problem

_SLOPE_SPAN = 1.05


def gamma_above(problem: Problem, threshold: float, logits: list[Floats]) -> float:
    """γ for ξ0. The logits of each null, and last those of H1, say how many digits it needs."""
    if problem.targets.gamma is not None:
        return problem.targets.gamma
    if threshold > MAX_THRESHOLD:
        raise _threshold_out_of_reach(problem)
    return 0.5 if threshold < 0 else printable_gamma(threshold, logits[:-1], logits[-1])


def no_design(problem: Problem, largest: Measurement) -> StudyError:
    if largest.threshold > MAX_THRESHOLD and problem.targets.gamma is None:
        return _threshold_out_of_reach(problem)
    return problem.study.error(
        "targets.power",
        f"no design was found. At n = {largest.n:,}, the largest size tried, the power is only "
        f"{largest.alternative.rate(largest.threshold):.3f}. Lower the target, or narrow the "
        "design prior.",
    )


def _threshold_out_of_reach(problem: Problem) -> StudyError:
    return problem.study.error(
        "prior",
        "no design was found. The prior favours H1 so strongly that, at the sizes tried, holding "
        "the type I error would take a γ within 1e-12 of 1. Weaken the prior, or fix gamma and "
        "accept the type I error.",
    )


def from_lines(fit: Fit) -> Choice:
    solution, m = fit.solution, fit.replicates
    assert solution is not None
    size = fit.problem.sizes.effective(solution.n)

    def null_statistic(at: float) -> float:
        if fit.criteria.gamma is not None:
            return fit.criteria.threshold([])
        rank = fit.criteria.null_rank(m)
        return max(order_statistic(lines.at(at), rank) for lines in fit.lines[:-1])

    def power_score(at: float) -> float:
        threshold = fit.criteria.threshold([null_statistic(at)])
        return ndtri(((fit.lines[-1].at(at) >= threshold).sum() + 0.5) / (m + 1))

    logits = [lines.at(size) for lines in fit.lines]
    gamma = gamma_above(fit.problem, null_statistic(size), logits)
    rise = power_score(size * _SLOPE_SPAN) - power_score(size / _SLOPE_SPAN)
    return Choice(
        solution.n,
        gamma,
        LINES,
        solution.fractional_n,
        solution.fractional_gamma,
        expected=[success_rate(values, gamma) for values in logits],
        slope=float(rise / (2 * math.log(_SLOPE_SPAN))),
    )


def listed_outcomes(problem: Problem, enumeration: Enumeration) -> Enumerate:
    def outcomes(n: int, band: tuple[float, float]) -> Outcomes:
        logits, weights = enumeration.outcomes(problem.sizes.arms(n), band)
        return Outcomes(logits, weights[:-1], weights[-1])

    return outcomes


def by_enumeration(fit: Fit) -> Choice | None:
    problem, solution = fit.problem, fit.solution
    assert solution is not None
    arms = problem.sizes.arms(solution.n)
    enumeration = problem.model.enumeration(problem.driving, arms)
    if enumeration is None:
        return None
    outcomes = listed_outcomes(problem, enumeration)
    found = exact_design(
        outcomes,
        problem.targets,
        problem.sizes,
        guess=solution.n,
        threshold=solution.threshold,
        run=enumeration.period(arms),
    )
    if found is None:
        if solution.threshold > MAX_THRESHOLD:
            raise _threshold_out_of_reach(problem)
        return None
    rule, n_stable = found
    if problem.model.is_approximate:
        rule = with_room(outcomes, rule, problem.targets)
    expected = [*rule.type1, rule.power]
    return Choice(rule.n, rule.gamma, EXACT, rule.n, rule.gamma, expected, n_stable=n_stable)
