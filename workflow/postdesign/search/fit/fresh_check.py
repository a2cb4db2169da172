"""The check of a chosen design on fresh trials, which the manual calls the confirmation.

The search rests on an approximation and on random trials, so each choice of n and γ is simulated
again with new random numbers. The check objects if a whole 95% interval shows that the design
misses a target, or that n is larger than it need be. The check's trials then join the evidence, and
the design is chosen again.
"""

import math
from dataclasses import replace

from scipy.special import ndtr, ndtri

from postdesign.records import Attempt, Rates, ScenarioRate
from postdesign.search.fit.base import Obstacle, Obstructed
from postdesign.search.goal import simulated_goal, stated_goal
from postdesign.search.plan import Choice, Plan
from postdesign.trial.problem import Problem
from postdesign.trial.rates import above_alpha, power_and_type1, rate_record
from postdesign.trial.runs import Run, Simulations

MAX_ATTEMPTS = 4  # the last of these choices is final, whatever its check finds


def judge(problem: Problem, plan: Plan, simulations: Simulations) -> Plan | Obstructed:
    """Check the plan's choice on fresh trials, and add the result to the plan's attempts.

    The plan that is returned is final if the check has no objection, or if this was the last
    attempt. Otherwise the result is the obstacle `REFUSED`, with a plan that has no choice.

    No objection is made here to an exact design. `outputs.confirm` compares its trials with its
    exact rates instead.
    """
    choice, replicates = plan.chosen, plan.check_replicates
    runs = (Run(plan.purpose, scenario, choice.n) for scenario in problem.nulls_and_h1)
    records = [rate_record(problem, r, simulations(r, replicates), choice.gamma) for r in runs]
    rates, is_exact = power_and_type1(records, replicates), choice.is_exact
    misses = (
        []
        if is_exact
        else stated_goal(problem).misses(rates) + _laxer_misses(problem, records, replicates)
    )
    oversized = [] if is_exact else excesses(problem, choice, rates, plan.replicates)
    attempt = Attempt(
        n=choice.n, gamma=choice.gamma, **dict(rates), misses=misses, excesses=oversized
    )
    attempts = [*plan.attempts, attempt]
    if not (misses or oversized) or len(attempts) == MAX_ATTEMPTS:
        return replace(plan, attempts=attempts, is_final=True)
    return Obstructed(Obstacle.REFUSED, replace(plan, attempts=attempts, choice=None))


def _laxer_misses(problem: Problem, records: list[ScenarioRate], replicates: int) -> list[str]:
    """Describe each miss of α by an endpoint whose α is laxer than the strictest.

    The design's headline type I error covers only the endpoints that have the strictest α.
    """
    alphas = problem.layout.by_name(claim.targets.alpha for claim in problem.claims)
    return [
        f"the type I error for '{name}' is {rate:.4g}, above {alphas[name]:g}"
        for name, rate in above_alpha(problem, records, replicates).items()
        if alphas[name] != problem.targets.alpha
    ]


def excesses(problem: Problem, choice: Choice, rates: Rates, m: int) -> list[str]:
    """Describe each sign in the check's `rates` that n is larger than it need be.

    One sign is a power whose whole interval lies above what the design should have. Rounding n up
    leaves some power to spare, so that is the target plus the gain from the last subject, or the
    power that the search expected if that is higher.

    The other sign is a type I error whose whole interval lies below both α and the rate that the
    search expected. It counts only if γ was calibrated and is above 0.5, since only then could γ be
    lower.

    `m` is the search's number of trials for a scenario at one size, which sets the margin for
    `targets.confidence`.
    """
    goal, sizes = simulated_goal(problem, m), problem.sizes
    *expected_type1, expected_power = choice.expected
    signs = []
    if choice.n > sizes.smallest and not problem.given_n:
        log_step = math.log(sizes.effective(choice.n) / sizes.effective(choice.n - 1))
        explained_power = ndtr(ndtri(goal.power) + (choice.slope or 0) * log_step)
        if rates.power_interval[0] > max(explained_power, expected_power):
            signs.append(f"the power is {rates.power:.4f}, more than {goal.power:g} needs")
    if goal.gamma is None and goal.alpha and choice.gamma > 0.5:
        aim = min(max(expected_type1), goal.alpha)
        if rates.type1_interval[1] < aim:
            signs.append(f"the {goal.error} is {rates.type1:.4g}, under the {aim:.3g} expected")
    return signs
