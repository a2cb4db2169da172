"""The paper's search, on lines through the logits of the trials at two sizes."""

import math
from dataclasses import replace

from scipy.special import ndtri

from postdesign.arrays import Floats, Table
from postdesign.search import precision
from postdesign.search.bases import LINES
from postdesign.search.exact.listing import enumeration_near
from postdesign.search.fit.base import Obstacle, Obstructed, Search
from postdesign.search.fit.choice import gamma_above
from postdesign.search.fit.exact_scan import exact_choice_near
from postdesign.search.goal import order_statistic, stated_goal
from postdesign.search.intervals import intervals
from postdesign.search.lines import anchors
from postdesign.search.lines.pair import Pair
from postdesign.search.measuring import has_steps, is_near, measure
from postdesign.search.plan import FLAT_SLOPE, Choice, Plan
from postdesign.trial.runs import DESIGN
from postdesign.trial.success import success_rate, success_rates

# If the interval for n passes this factor of n, it shows the noise of the slopes and little else.
_WIDEST_INTERVAL = 1.25
_QUICK_RESAMPLES = 200  # enough to tell whether the lines are precise
_SLOPE_SPAN = 1.05  # the power's slope is taken between sizes this factor below and above n


class LineSearch(Search):
    """Algorithm 2 of the paper, with a further size wherever two are too far from the solution."""

    label = LINES
    is_interval_widened = False

    def step(self) -> Plan | Obstructed:
        """Choose on the lines, unless they hide steps, are nearly flat, or are too imprecise."""
        if not self.problem.conduct.has_smooth_scores:
            return Obstructed(Obstacle.ROUGH_SCORES, replace(self.plan, pair=self.plan.anchors[:2]))
        outcome = self.step_as_published()
        plan = outcome.plan if isinstance(outcome, Obstructed) else outcome
        if plan.choice and plan.choice.is_exact:
            return plan
        if self._has_steps(plan):
            return Obstructed(Obstacle.STEPS, replace(self.plan, pair=plan.pair))
        if plan.choice and not self._is_precise(plan):
            return Obstructed(Obstacle.IMPRECISE, replace(plan, choice=None))
        return outcome

    def step_as_published(self) -> Plan | Obstructed:
        """Take lines 11 to 13: choose the design, or ask for another size or for more trials."""
        problem, m = self.problem, self.plan.replicates
        sizes = anchors.pair_for_lines(
            self.plan.anchors, anchors.least_spacing(stated_goal(problem), m)
        )
        pair, plan = (
            Pair(problem, self.simulations, sizes, m, self.plan.named(DESIGN)),
            replace(self.plan, pair=list(sizes)),
        )
        solution = pair.solution
        if _is_supported(pair, roughly=True) and (exact := _exact_near(pair)):
            return replace(plan, choice=exact)
        is_supported = _is_supported(pair, roughly=False)
        if not is_supported and (
            n := anchors.further_anchor(plan.anchors, solution, problem.sizes)
        ):
            if problem.settings.simulation.shared_sizes:
                n = anchors.nearest_shared(n, problem.sizes, plan.anchors)
            return plan.asking({n: m})
        if exact := _exact_near(pair):
            return replace(plan, choice=exact)
        if solution is None or not is_supported:
            return Obstructed(Obstacle.NO_CROSSING, plan)
        wants_precision = problem.settings.simulation.precision
        if wants_precision and m < (most := problem.budget.most_replicates(solution.n)):
            resamples = pair.resamples(solution.fractional_n)
            if growth := precision.growth(problem, resamples, solution.n):
                more = precision.rounded(m * growth, m, most)
                return replace(plan, replicates=more).asking(dict.fromkeys(plan.anchors, more))
        return replace(plan, choice=choice_on_lines(pair))

    def _has_steps(self, next_plan: Plan) -> bool:
        """Tell whether the trials near the next plan's size show that the power is a staircase."""
        problem, choice = self.problem, next_plan.choice
        n = choice.n if choice else next_plan.anchors[-1]
        if not problem.layout.traits.is_discrete:
            return False
        # Lines that have not settled may yet lead to a size whose outcomes can be listed.
        if not choice and enumeration_near(problem, problem.nulls_and_h1, n):
            return False
        nearby = [run for run in self.plan.evidence() if is_near(run[1], n)]
        return has_steps(problem, measure(problem, self.plan, self.simulations, nearby), n)

    def _is_precise(self, plan: Plan) -> bool:
        """Tell whether the lines give the plan's choice about as precisely as pooling would."""
        problem, choice, budget = self.problem, plan.chosen, self.problem.budget
        # Under a design prior, the pooled trials are far more precise than the lines.
        is_wasteful = budget.is_m_open and problem.layout.lead.population is not None
        if plan.attempts or is_wasteful or (choice.slope or 0) < FLAT_SLOPE:
            return False
        pair = Pair(problem, self.simulations, plan.pair, plan.replicates, plan.named(DESIGN))
        resamples = pair.resamples(choice.fractional_n, plan.replicates, _QUICK_RESAMPLES)
        low, high = intervals(resamples, 0.99)["fractional_n"]
        if not choice.fractional_n / _WIDEST_INTERVAL <= low <= high <= choice.n * _WIDEST_INTERVAL:
            return False
        can_grow = (
            budget.is_m_open and budget.most_replicates(choice.n, plan.saving) > plan.replicates
        )
        return not (can_grow and precision.growth(problem, resamples, choice.n))

    def resamples(self) -> Table:
        """Return the design of each resample of the trials at the two sizes."""
        pair = Pair.of(self.problem, self.plan, self.simulations)
        return pair.resamples(self.plan.chosen.fractional_n)

    def rates(self, gammas: Floats) -> list[Floats]:
        """Return the shares of the lines that reach each γ at the chosen n."""
        size = self.problem.sizes.effective(self.plan.chosen.n)
        by_scenario = Pair.of(self.problem, self.plan, self.simulations).lines
        return [success_rates(lines.at(size), gammas) for lines in by_scenario]


def _exact_near(pair: Pair) -> Choice | None:
    """Return the exact design near the lines' solution, if its outcomes can be listed."""
    solution = pair.solution
    return exact_choice_near(pair.problem, solution.n, solution.threshold) if solution else None


def _is_supported(pair: Pair, *, roughly: bool) -> bool:
    """Tell whether the lines can be trusted at their solution.

    That must hold both where they cross and at n, where γ is read, since in a tiny trial those are
    far apart. Lines need hold only `roughly` to say where an exact scan should begin.
    """
    if pair.solution is None:
        return False
    effective, crossing = pair.problem.sizes.effective, pair.solution.fractional_n
    ends = effective(pair.anchors[0]), effective(pair.anchors[1])
    if roughly:
        return anchors.is_supported(ends, crossing, 1, max_variance=25)
    return all(
        anchors.is_supported(ends, size, pair.replicates, pair.problem.budget.max_variance)
        for size in (crossing, effective(pair.solution.n))
    )


def choice_on_lines(pair: Pair) -> Choice:
    """Return the design at which a pair's lines cross, with the rates that they expect of it."""
    solution, m = pair.solution, pair.replicates
    assert solution is not None
    size = pair.problem.sizes.effective(solution.n)

    def null_statistic(at: float) -> float:
        if pair.goal.gamma is not None:
            return pair.goal.threshold([])
        rank = pair.goal.null_rank(m)
        return max(order_statistic(lines.at(at), rank) for lines in pair.lines[:-1])

    def power_score(at: float) -> float:
        threshold = pair.goal.threshold([null_statistic(at)])
        return ndtri(((pair.lines[-1].at(at) >= threshold).sum() + 0.5) / (m + 1))

    logits = [lines.at(size) for lines in pair.lines]
    gamma = gamma_above(pair.problem, null_statistic(size), logits)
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
