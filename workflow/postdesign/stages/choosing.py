"""The three ways to finish a design: on the lines, on all outcomes, or at a simulated size."""

from dataclasses import replace

from postdesign.arrays import Floats
from postdesign.errors import StudyError
from postdesign.method import ties
from postdesign.method.anchors import variance_factor
from postdesign.method.criteria import (
    MAX_THRESHOLD,
    Criteria,
    order_statistic,
    printable_gamma,
    success_rate,
)
from postdesign.method.exact import Outcomes, exact_design
from postdesign.stages.fitting import Fit, design_sample
from postdesign.stages.plan import EXACT, LINES, SIMULATED, Choice, Plan
from postdesign.stages.problem import Problem
from postdesign.stages.simulation import Simulations


def gamma_for(
    problem: Problem, criteria: Criteria, logits: list[Floats], *, is_tied: bool = False
) -> float:
    """From the logits of each null, and last those of H1."""
    *nulls, alternative = logits
    if criteria.gamma is not None:
        return criteria.gamma
    worst = max(order_statistic(null, criteria.null_rank(len(null))) for null in nulls)
    if worst > MAX_THRESHOLD:
        raise _threshold_out_of_reach(problem)
    if worst < 0:
        return 0.5
    threshold = ties.centred_threshold(worst, nulls, alternative, criteria) if is_tied else worst
    return printable_gamma(min(threshold, MAX_THRESHOLD), nulls, alternative)


def _threshold_out_of_reach(problem: Problem) -> StudyError:
    return problem.study.error(
        "prior",
        "no design was found. The prior favours H1 so strongly that, at the sizes tried, holding "
        "the type I error would take a γ within 1e-12 of 1. Weaken the prior, or fix gamma and "
        "accept the type I error.",
    )


def from_lines(fit: Fit) -> Choice:
    sizes, solution = fit.problem.sizes, fit.solution
    assert solution is not None
    size = sizes.effective(solution.n)
    logits = [lines.at(size) for lines in fit.lines]
    gamma = gamma_for(fit.problem, fit.criteria, logits)
    pair = sizes.effective(fit.pair[0]), sizes.effective(fit.pair[1])
    return Choice(
        solution.n,
        gamma,
        LINES,
        solution.fractional_n,
        solution.fractional_gamma,
        fit.pair,
        expected=[success_rate(values, gamma) for values in logits],
        worth=fit.replicates / variance_factor(pair, size),
    )


def by_enumeration(fit: Fit) -> Choice | None:
    problem, solution = fit.problem, fit.solution
    assert solution is not None
    arms = problem.sizes.arms(solution.n)
    enumeration = problem.model.enumeration(problem.driving, arms)
    if enumeration is None:
        return None

    def outcomes(n: int, band: tuple[float, float]) -> Outcomes:
        logits, weights = enumeration.outcomes(problem.sizes.arms(n), band)
        return Outcomes(logits, weights[:-1], weights[-1])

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
    expected = [*rule.type1, rule.power]
    return Choice(rule.n, rule.gamma, EXACT, rule.n, rule.gamma, fit.pair, expected, None, n_stable)


def has_ties(fit: Fit) -> bool:
    m, criteria = fit.replicates, fit.criteria
    deciding = [(fit.samples[-1], criteria.power_rank(m))]
    if criteria.gamma is None:
        deciding += [(pair, criteria.null_rank(m)) for pair in fit.samples[:-1]]
    return fit.problem.model.is_discrete and any(
        ties.ties_matter(sample.logits, rank) for pair, rank in deciding for sample in pair
    )


def walk(problem: Problem, plan: Plan, simulations: Simulations) -> Plan:
    """Simulate around the lines' n, for a size that meets the criteria on its own replicates."""
    assert plan.walk is not None
    guess, pair, criteria = plan.walk[0], plan.walk[1:], problem.criteria(plan.replicates)
    logits = {
        n: [
            design_sample(problem, simulations, s, n, plan.replicates).logits
            for s in problem.driving
        ]
        for n in plan.anchors
    }
    met = {
        n: ties.meets_criteria(values[:-1], values[-1], criteria) for n, values in logits.items()
    }
    if (n := ties.next_size(guess, met)) and n == problem.sizes.clip(n):
        return replace(plan, anchors=[*plan.anchors, n])
    if not any(met.values()):
        raise problem.study.error(
            "targets",
            f"no design was found. The data are so discrete that none of the {len(met)} sizes "
            f"simulated, up to n = {max(met):,}, meets both criteria. Relax a target.",
        )
    n = min(size for size, is_enough in met.items() if is_enough)
    gamma = gamma_for(problem, criteria, logits[n], is_tied=True)
    warning = (
        "The data are discrete, so power rises and falls with n. This n met the criteria in its "
        "own simulation; a smaller n might too, and a slightly larger one might not. The "
        "intervals and contours smooth over these steps."
    )
    expected = [success_rate(values, gamma) for values in logits[n]]
    choice = Choice(n, gamma, SIMULATED, n, gamma, pair, expected, plan.replicates, None, [warning])
    return replace(plan, choice=choice)
