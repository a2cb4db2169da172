"""Choosing on exact rates, where every outcome of the trial can be listed."""

from dataclasses import replace

from postdesign.method.criteria import MAX_THRESHOLD, ROUNDING_LOSS
from postdesign.method.extensions.exact import Enumerate, Rule, best_rule, with_room
from postdesign.stages.fit.choice import threshold_out_of_reach
from postdesign.stages.shared.exact import ListedOutcomes, enumeration_near, smallest_design
from postdesign.stages.shared.plan import EXACT, Choice
from postdesign.stages.shared.problem import Problem


def choose(problem: Problem, n: int, threshold: float) -> Choice | None:
    """Near a simulated design."""
    if not (listing := enumeration_near(problem, problem.driving, n)):
        return None
    if found := smallest_design(problem, listing, n, threshold):
        return _choice(problem, ListedOutcomes(problem, listing), *found)
    if threshold > MAX_THRESHOLD:
        raise threshold_out_of_reach(problem)
    return None


def at_size(problem: Problem, n: int, threshold: float) -> Choice | None:
    if not (listing := enumeration_near(problem, problem.driving, n)):
        return None
    outcomes = ListedOutcomes(problem, listing)
    rule = best_rule(outcomes, n, problem.targets, min(threshold, MAX_THRESHOLD))
    if rule.gamma == 1:
        raise threshold_out_of_reach(problem)
    return _choice(problem, outcomes, rule, None)


def _choice(problem: Problem, outcomes: Enumerate, rule: Rule, n_stable: int | None) -> Choice:
    if problem.is_approximate:
        rule = with_room(outcomes, rule, problem.targets)
    if problem.rules.also and rule.gamma < problem.targets.naive_gamma:
        rule = _nearer_to_naive(problem, outcomes, rule)
    expected = [*rule.type1, rule.power]
    return Choice(rule.n, rule.gamma, EXACT, rule.n, rule.gamma, expected, n_stable=n_stable)


def _nearer_to_naive(problem: Problem, outcomes: Enumerate, rule: Rule) -> Rule:
    """Where the further criteria hold α alone, γ = 1 − α may cost no power."""
    fixed = replace(problem.targets, gamma=problem.targets.naive_gamma)
    naive = best_rule(outcomes, rule.n, fixed, fixed.threshold([]))
    return naive if naive.power >= max(fixed.power, rule.power - ROUNDING_LOSS) else rule
