"""The scan of sizes on their exact error rates, where every outcome of a trial can be listed.

It needs only a guess at n and γ to begin from, which the other searches give it.
"""

from dataclasses import replace

import numpy as np

from postdesign.arrays import Floats, Table
from postdesign.search.bases import EXACT
from postdesign.search.exact.design import Rule, best_rule, with_safety_margin
from postdesign.search.exact.listing import ListedOutcomes, design_rates
from postdesign.search.fit.base import Basis
from postdesign.search.fit.choice import threshold_out_of_reach
from postdesign.search.goal import stated_goal
from postdesign.search.measurement import Measurement
from postdesign.search.plan import Choice
from postdesign.trial.problem import Problem
from postdesign.trial.success import MAX_THRESHOLD, ROUNDING_LOSS


class ExactScan(Basis):
    """The basis of a design that has no simulation error."""

    label = EXACT

    def resamples(self) -> Table:
        """Return the design itself as the only row, since every resample would give it."""
        n, gamma = np.array([float(self.plan.chosen.n)]), np.array([self.plan.chosen.gamma])
        return {"n": n, "gamma": gamma, "fractional_n": n, "fractional_gamma": gamma}

    def rates(self, gammas: Floats) -> list[Floats]:
        """Return the exact chances of success at the chosen n."""
        return design_rates(self.problem, [self.plan.chosen.n], gammas)[0]

    def rates_by_size(
        self, grid: list[int], measured: list[Measurement], gammas: Floats
    ) -> dict[int, list[Floats]]:
        """Return the exact chances of success at every size of the plot."""
        return dict(zip(grid, design_rates(self.problem, grid, gammas), strict=True))


def exact_choice_near(problem: Problem, n: int, threshold: float) -> Choice | None:
    """Return the smallest exact design near a guess at n and at γ's logit, if it can be found."""
    if not (outcomes := ListedOutcomes.near(problem, n)):
        return None
    if smallest := outcomes.smallest_design(n, threshold):
        return _choice(outcomes, *smallest)
    if threshold > MAX_THRESHOLD:
        raise threshold_out_of_reach(problem)
    return None


def exact_choice_at(problem: Problem, n: int, threshold: float) -> Choice | None:
    """Return the exact design at a given n, from a guess at γ's logit, if it can be found."""
    if not (outcomes := ListedOutcomes.near(problem, n)):
        return None
    rule = outcomes.best_rule(n, min(threshold, MAX_THRESHOLD))
    if rule.gamma == 1:
        raise threshold_out_of_reach(problem)
    return _choice(outcomes, rule, None)


def _choice(outcomes: ListedOutcomes, rule: Rule, n_stable: int | None) -> Choice:
    """Return a rule as the design, with γ raised where that is safer and costs next to no power."""
    problem = outcomes.problem
    if problem.layout.reference.is_approximate:
        rule = with_safety_margin(outcomes, rule, stated_goal(problem))
    if problem.layout.reference.also and rule.gamma < problem.targets.naive_gamma:
        rule = _nearer_to_naive(outcomes, rule)
    expected = [*rule.type1, rule.power]
    return Choice(rule.n, rule.gamma, EXACT, rule.n, rule.gamma, expected, n_stable=n_stable)


def _nearer_to_naive(outcomes: ListedOutcomes, rule: Rule) -> Rule:
    """Return the rule with γ = 1 − α if that costs no power, as where further criteria hold α."""
    goal = stated_goal(outcomes.problem)
    fixed = replace(goal, gamma=goal.naive_gamma)
    naive = best_rule(outcomes, rule.n, fixed, fixed.threshold([]))
    return naive if naive.power >= max(fixed.power, rule.power - ROUNDING_LOSS) else rule
