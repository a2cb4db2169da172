"""The check of a choice by fresh trials, which become evidence if they speak against it."""

import math
from collections import Counter
from dataclasses import replace

from scipy.special import ndtr, ndtri

from postdesign.method.contours import TINY, flanking_sizes
from postdesign.records import Attempt, Rates, ScenarioRate
from postdesign.stages.shared.plan import EXACT, LINES, POOLED, SIMULATED, Choice, Plan
from postdesign.stages.shared.problem import Problem
from postdesign.stages.shared.rates import above_alpha, headline, rate_record
from postdesign.stages.shared.runs import CONTOURS, Run, Simulations
from postdesign.verdicts import MISSED, Finding

MAX_ATTEMPTS = 4


def judge(problem: Problem, plan: Plan, simulations: Simulations) -> Plan:
    """The plan with this attempt on record: final, or to be chosen again."""
    choice, replicates = plan.chosen, plan.check_replicates
    runs = (Run(plan.purpose, scenario, choice.n) for scenario in problem.driving)
    records = [rate_record(problem, r, simulations(r, replicates), choice.gamma) for r in runs]
    rates, is_exact = headline(records, replicates), choice.basis == EXACT
    short = [] if is_exact else misses(problem, rates) + _laxer_misses(problem, records, replicates)
    over = [] if is_exact else excesses(problem, choice, rates, plan.replicates)
    attempt = Attempt(n=choice.n, gamma=choice.gamma, **dict(rates), misses=short, excesses=over)
    attempts = [*plan.attempts, attempt]
    if not (short or over) or len(attempts) == MAX_ATTEMPTS:
        return replace(plan, attempts=attempts, is_final=True, flanks=_flanks(problem, plan))
    search = POOLED if plan.search == LINES else plan.search
    return replace(plan, attempts=attempts, choice=None, search=search)


def misses(problem: Problem, rates: Rates) -> list[str]:
    """Each target whose 95% interval lies on the wrong side of it."""
    targets, power, type1 = problem.targets, rates.power, rates.type1
    found = []
    if Finding("power", power, rates.power_interval, targets.power).verdict == MISSED:
        gap = targets.power - power
        found.append(f"the power is {power:.4f}, short of {targets.power:g} by {gap:.2g}")
    alpha = targets.alpha if targets.gamma is None else None  # no other choice mends a fixed γ
    if alpha and Finding("type1", type1, rates.type1_interval, alpha).verdict == MISSED:
        found.append(f"the type I error is {type1:.4g}, above {alpha:g} by {type1 - alpha:.2g}")
    return found


def _laxer_misses(problem: Problem, records: list[ScenarioRate], replicates: int) -> list[str]:
    """The same for the endpoints with a laxer α, which the type I error does not speak of."""
    alphas = {name: part.settings.targets.alpha for name, part in problem.study.parts.items()}
    return [
        f"the type I error for '{name}' is {rate:.4g}, above {alphas[name]:g}"
        for name, rate in above_alpha(problem, records, replicates).items()
        if alphas[name] != problem.targets.alpha
    ]


def excesses(problem: Problem, choice: Choice, rates: Rates, m: int) -> list[str]:
    """Each sign that n is larger than it need be. Rounding n up leaves some power to spare."""
    criteria, sizes = problem.criteria(m), problem.sizes
    *expected_type1, expected_power = choice.expected
    found = []
    if choice.n > sizes.smallest and not problem.given_n:
        step = math.log(sizes.effective(choice.n) / sizes.effective(choice.n - 1))
        to_spare = ndtr(ndtri(criteria.power) + (choice.slope or 0) * step)
        if rates.power_interval[0] > max(to_spare, expected_power):
            found.append(f"the power is {rates.power:.4f}, more than {criteria.power:g} needs")
    if criteria.gamma is None and criteria.alpha and choice.gamma > 0.5:
        aim = min(max(expected_type1), criteria.alpha)
        if rates.type1_interval[1] < aim:
            found.append(f"the type I error is {rates.type1:.4g}, under the {aim:.3g} expected")
    return found


def for_contours(problem: Problem, n: int, *, is_stepped: bool = False) -> tuple[list[int], int]:
    """The sizes that they need, and how many times m at each.

    Both edges of the plot and its middle, and more over steps or kinks. Twice m keeps a whole plot
    of rates within three standard errors of m trials. The sizes of a tiny trial each stand alone,
    and take twice that.
    """
    if problem.only_size:
        return [n], 1
    is_costly = problem.traits.is_costly
    count = 3 if is_costly else 9 if is_stepped else 17 if problem.has_further_criteria else 3
    multiple = 1 if is_costly or count > 3 else 4 if n <= TINY else 2
    return flanking_sizes(n, problem.sizes, count), multiple


def _flanks(problem: Problem, plan: Plan) -> list[tuple[str, int, int]]:
    """The runs that the contours still lack."""
    choice = plan.chosen
    if choice.basis == EXACT:
        return []
    sizes, multiple = for_contours(problem, choice.n, is_stepped=choice.basis == SIMULATED)
    wanted = multiple * plan.replicates
    held: Counter[int] = Counter()
    for _, n, replicates in plan.runs():
        held[n] += replicates
    return [(CONTOURS, n, wanted - held[n]) for n in sizes if held[n] < wanted]
