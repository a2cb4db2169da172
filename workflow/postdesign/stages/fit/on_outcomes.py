"""Choosing on exact rates, where every outcome of the trial can be listed."""

from postdesign.method.criteria import MAX_THRESHOLD
from postdesign.method.extensions.exact import exact_design, with_room
from postdesign.stages.fit.choice import threshold_out_of_reach
from postdesign.stages.shared.exact import enumeration_near, listed_outcomes
from postdesign.stages.shared.pair import Pair
from postdesign.stages.shared.plan import EXACT, Choice


def choose(pair: Pair) -> Choice | None:
    problem, solution = pair.problem, pair.solution
    assert solution is not None
    if not (listing := enumeration_near(problem, problem.driving, solution.n)):
        return None
    outcomes, sizes = listed_outcomes(problem, listing), problem.sizes
    n, threshold, run = solution.n, solution.threshold, listing.period(sizes.arms(solution.n))
    found = exact_design(outcomes, problem.targets, sizes, guess=n, threshold=threshold, run=run)
    if found is None:
        if threshold > MAX_THRESHOLD:
            raise threshold_out_of_reach(problem)
        return None
    rule, n_stable = found
    if problem.is_approximate:
        rule = with_room(outcomes, rule, problem.targets)
    expected = [*rule.type1, rule.power]
    return Choice(rule.n, rule.gamma, EXACT, rule.n, rule.gamma, expected, n_stable=n_stable)
