"""Algorithm 2 as steps: each looks at what has been simulated and says what to simulate next."""

import math
from dataclasses import replace

import numpy as np

from postdesign.errors import StudyError
from postdesign.method import anchors
from postdesign.method.criteria import success_rate
from postdesign.method.lines import Lines, limiting_slopes
from postdesign.method.search import solve
from postdesign.method.start import analytic_size
from postdesign.stages import choosing
from postdesign.stages.fitting import Fit, design_sample, too_wide
from postdesign.stages.plan import Plan
from postdesign.stages.problem import Problem
from postdesign.stages.simulation import Simulations

PILOT = 10_000  # n1 comes from these replicates alone, so that raising m does not move it


def start(problem: Problem) -> Plan:
    """Line 2: n0."""
    model, targets, sizes = problem.model, problem.targets, problem.sizes
    thetas = problem.spread_theta(problem.alternative)
    theta = float(np.median(thetas))
    if not problem.is_inside(np.array(theta)):
        theta = float(np.median(thetas[problem.is_inside(thetas)]))
    variance = float(model.unit_variance(problem.typical_truth(problem.alternative)))
    if model.needs_pilot:
        # A user's scale may be skewed, as a ratio is. The mean of the spreads at the two
        # hypotheses then gives nearly the size that the best scale would.
        at_null = model.unit_variance(problem.typical_truth(problem.nulls[0]))
        variance = ((math.sqrt(variance) + math.sqrt(at_null)) / 2) ** 2
    n = math.inf
    if math.isfinite(variance):
        bounds = model.lower, model.upper
        n = analytic_size(theta, variance, *bounds, gamma=targets.naive_gamma, power=targets.power)
    if n > sizes.largest:
        raise problem.study.error(
            "truth.h1",
            f"needs about n = {n:,.0f}, past the limit of {sizes.largest:,} for this model. "
            "Check the effect, the bounds and their units.",
        )
    return Plan([sizes.clip(math.ceil(n - 1e-9))], problem.replicates, theta, variance)


def second_size(problem: Problem, plan: Plan, simulations: Simulations) -> Plan:
    """Lines 4 to 7: n1, from the pilot at n0 and the slopes of Theorem 1."""
    model, first, pilot = problem.model, plan.anchors[0], min(PILOT, plan.replicates)
    lines = []
    for scenario in problem.driving:
        sample = design_sample(problem, simulations, scenario, first, pilot)
        slopes = limiting_slopes(sample.theta, model.lower, model.upper, plan.variance)
        lines.append(Lines(sample.size, sample.logits, slopes))
    guess = solve(lines[:-1], lines[-1], problem.targets, problem.sizes)
    spacing = anchors.least_spacing(problem.targets, pilot)
    return replace(
        plan, anchors=[first, anchors.second_anchor(first, guess, spacing, problem.sizes)]
    )


def review(problem: Problem, plan: Plan, simulations: Simulations) -> Plan:
    """Lines 11 to 13: choose the design, or ask for another size or for more replicates."""
    if plan.walk:
        return choosing.walk(problem, plan, simulations)
    pair = anchors.carrying_pair(
        plan.anchors, anchors.least_spacing(problem.targets, plan.replicates)
    )
    fit = Fit(problem, simulations, pair, plan.replicates)
    solution = fit.solution
    if solution and _is_supported(fit, roughly=True) and (exact := choosing.by_enumeration(fit)):
        return replace(plan, choice=exact)

    is_supported = _is_supported(fit, roughly=False)
    if not is_supported and (n := anchors.further_anchor(plan.anchors, solution, problem.sizes)):
        return replace(plan, anchors=[*plan.anchors, n])
    if solution is None:
        raise _no_design(fit)
    if exact := choosing.by_enumeration(fit):
        return replace(plan, choice=exact)
    if more := _replicates_for_precision(fit, solution.fractional_n):
        return replace(plan, replicates=more)
    if choosing.has_ties(fit):
        return choosing.walk(problem, replace(plan, walk=(solution.n, *fit.pair)), simulations)

    choice = choosing.from_lines(fit)
    if not is_supported and not _is_beside_anchor(choice.n, plan.anchors):
        choice.warnings.append(
            f"The search did not settle in {len(plan.anchors)} simulated sizes: n is far from the "
            "two that carry the lines, so its interval may be too narrow. Use more replicates."
        )
    return replace(plan, choice=choice)


def _is_supported(fit: Fit, *, roughly: bool) -> bool:
    if fit.solution is None:
        return False
    sizes = fit.problem.sizes
    pair, size = (
        (sizes.effective(fit.pair[0]), sizes.effective(fit.pair[1])),
        fit.solution.fractional_n,
    )
    if roughly:
        return anchors.is_supported(pair, size, 1, max_variance=25)
    # A stated confidence counts on the precision of an anchor, so it allows little extrapolation.
    max_variance = 1.2 if fit.problem.settings.targets.confidence else 2
    return anchors.is_supported(pair, size, fit.replicates, max_variance)


def _is_beside_anchor(n: int, simulated: list[int]) -> bool:
    return min(abs(n - anchor) for anchor in simulated) <= 0.02 * n


def _no_design(fit: Fit) -> StudyError:
    problem, n = fit.problem, max(fit.pair)
    logits = [lines.at(problem.sizes.effective(n)) for lines in fit.lines]
    gamma = choosing.gamma_for(problem, fit.criteria, logits)
    return problem.study.error(
        "targets.power",
        f"no design was found. At n = {n:,}, the largest size tried, the power is only "
        f"{success_rate(logits[-1], gamma):.3f}. Lower the target, or narrow the design prior.",
    )


def _replicates_for_precision(fit: Fit, near: float) -> int | None:
    """More replicates while an interval is too wide, up to the limit."""
    settings, m, most = fit.problem.settings, fit.replicates, fit.problem.most_replicates
    if settings.simulation.precision is None or m >= most:
        return None
    excess = [
        width / max(wanted, 0.5 if name == "n" else 0)
        for name, (width, wanted) in too_wide(fit.problem, fit.resamples(near)).items()
    ]
    if not excess:
        return None
    # A width falls with the root of m.
    growth = min(max(1.1 * max(excess) ** 2, 1.5), 8)
    return min(most, math.ceil(m * growth / 1_000) * 1_000)
