"""The searches that judge each size by its own simulated trials, and by no curve through others."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import logit

from postdesign.arrays import Floats, Table
from postdesign.search import precision, stairs
from postdesign.search.bases import GIVEN, SIMULATED
from postdesign.search.fit.base import PoolingSearch
from postdesign.search.fit.choice import gamma_above, no_design, unsettled_warning, with_thresholds
from postdesign.search.fit.exact_scan import exact_choice_at
from postdesign.search.goal import simulated_goal
from postdesign.search.measurement import Measurement
from postdesign.search.measuring import has_steps
from postdesign.search.peak import check_alpha_is_left
from postdesign.search.plan import Choice, Plan
from postdesign.trial.problem import Problem
from postdesign.trial.runs import stream

_SCREENING = 10  # a staircase's sizes get one part in this many of m at first
_ERRORS_TO_SCREEN = 20  # and enough trials to expect this many errors of the rarer kind
_MOST_ON_STAIRS = 4  # times the most trials at one size, over all sizes, where m is open
_FALSE_SUCCESSES = 5_000  # among the trials that set γ at a given n: α is then good to 1.4%


class Scan(PoolingSearch):
    """A search whose design is a size that was simulated, with the γ that its own trials give."""

    label = SIMULATED

    def _choice_at(self, measurement: Measurement, basis: str) -> Choice:
        """Return the design at one size, with a threshold for each claim that needs its own."""
        choice = _choice_from(self.problem, measurement, basis)
        by_claim = zip(self.problem.claims, measurement.by_claim, strict=False)
        gammas = [_choice_from(self.problem.alone(c), one, basis).gamma for c, one in by_claim]
        return with_thresholds(self.problem, choice, gammas)

    def _resample(self, measured: list[Measurement], resamples: int, noise: float) -> Table:
        """Return the first size that works in each resample."""
        rng = stream(self.problem.settings.seed, "bootstrap")
        return stairs.bootstrap(measured, resamples=resamples, noise=noise, rng=rng)

    def rates(self, gammas: Floats) -> list[Floats]:
        """Return the shares of successes among the trials at the chosen n."""
        (at_n,) = (each for each in self.measured(as_chosen=True) if each.n == self.plan.chosen.n)
        return [sample.rate(logit(gammas)) for sample in at_n.scenarios]


class StaircaseScan(Scan):
    """The search for discrete data whose outcomes are too many to list. `stairs` has the method."""

    is_stepped = True

    def step(self) -> Plan:
        """Screen new sizes, add trials at undecided ones, or choose the first that works."""
        return self._step(self.plan, self.measured())

    def _step(self, plan: Plan, measured: list[Measurement]) -> Plan:
        """Take a step with the plan's m, and take it again with more if that proves too few."""
        problem, budget, m = self.problem, self.problem.budget, plan.replicates
        to_screen = self._trials_to_screen()
        proposed = stairs.new_sizes(measured, problem.sizes, budget.replicates)
        unseen = [n for n in proposed if not plan.count(n)]  # or it lies past a peak of the power
        if unseen and len(plan.anchors) + len(unseen) <= stairs.MAX_SIZES:
            return plan.asking(dict.fromkeys(unseen, to_screen))
        if undecided := [each.n for each in stairs.undecided_sizes(measured, m)]:
            return plan.asking({n: _next_count(plan.count(n), to_screen, m) for n in undecided})
        if (first := stairs.first_enough(measured)) is None:
            raise no_design(problem, measured[-1])
        most = budget.most_replicates(first.n, plan.saving)
        is_spent = budget.is_m_open and sum(plan.counts) >= _MOST_ON_STAIRS * most
        if m < most and not is_spent and self.growth_needed(measured, first.n):
            plan = replace(plan, replicates=min(3 * m, most))
            goal = simulated_goal(problem, plan.replicates)
            return self._step(plan, [replace(each, goal=goal) for each in measured])
        choice = replace(
            self._choice_at(first, SIMULATED),
            lowest_possible=stairs.lowest_possible(measured, problem.sizes, m),
            warnings=[unsettled_warning(plan)] if unseen else [],
        )
        return replace(plan, choice=choice)

    def _trials_to_screen(self) -> int:
        """Return the number of trials that a size gets when it is first tried."""
        m, error_rate = self.problem.budget.replicates, self.problem.targets.smallest_error_rate
        enough = math.ceil(_ERRORS_TO_SCREEN / error_rate / 100) * 100
        return min(m, max(m // _SCREENING, enough))

    def rates_by_size(
        self, grid: list[int], measured: list[Measurement], gammas: Floats
    ) -> dict[int, list[Floats]]:
        """Return the rates at only the sizes simulated in full. Nothing is known between steps."""
        return {
            each.n: [sample.rate(logit(gammas)) for sample in each.scenarios]
            for each in measured
            if each.replicates >= self.plan.replicates or each.n == self.plan.chosen.n
        }


class GivenSizeScan(Scan):
    """The scan of the one size that a study fixes, where only γ is left to choose."""

    def step(self) -> Plan:
        """Choose γ, exactly if the outcomes can be listed, or else once there are enough trials."""
        problem, plan, (at_n,) = self.problem, self.plan, self.measured()
        check_alpha_is_left(problem, at_n)
        if exact := exact_choice_at(problem, at_n.n, at_n.threshold):
            return replace(plan, choice=exact)
        m, most = plan.replicates, problem.budget.most_replicates(at_n.n, plan.saving)
        if m < most and (growth := self._growth(at_n)) > 1:
            more = precision.rounded(m * growth, m, most)
            return replace(plan, replicates=more).asking({at_n.n: more})
        # There is no target power, so steps are sought near the power that the trial has.
        power = float(np.clip(at_n.alternative.rate(at_n.threshold), 0.05, 0.95))
        is_stepped = has_steps(
            problem, [replace(at_n, goal=replace(at_n.goal, power=power))], at_n.n
        )
        return replace(plan, choice=self._choice_at(at_n, SIMULATED if is_stepped else GIVEN))

    def _growth(self, at_n: Measurement) -> float:
        """Return the factor by which the trials must grow for γ to be precise enough."""
        problem = self.problem
        if problem.targets.gamma is not None:
            return 1
        if problem.budget.is_m_open:
            enough = math.floor(_FALSE_SUCCESSES / problem.targets.smallest_error_rate)
            return enough / self.plan.replicates
        return self.growth_needed([at_n], at_n.n) or 1


def _choice_from(problem: Problem, measurement: Measurement, basis: str) -> Choice:
    """Return the design with the γ that the trials at one size give.

    On a staircase, γ is put midway between two steps, where no small error can move it across one.
    """
    *nulls, alternative = logits = [sample.logits for sample in measurement.scenarios]
    threshold = float(measurement.null_statistics(np.zeros(1)).max())
    is_calibrated = problem.targets.gamma is None
    if basis == SIMULATED and is_calibrated and threshold >= 0 and threshold > measurement.floor:
        threshold = stairs.centred_threshold(threshold, nulls, alternative, measurement.goal)
    n, gamma = measurement.n, gamma_above(problem, threshold, logits)
    expected = [float(sample.rate(logit(gamma))) for sample in measurement.scenarios]
    return Choice(n, gamma, basis, n, gamma, expected)


def _next_count(count: int, to_screen: int, m: int) -> int:
    """Return about three times as many trials as a size has, in steps that end on m."""
    tripled = max(3 * count, to_screen)
    return m if 1.5 * tripled > m else tripled
