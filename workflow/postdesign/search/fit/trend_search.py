"""The search on one curve through the power at every size that was simulated."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import expit, logit

from postdesign.arrays import Floats, Table
from postdesign.search import pooling, precision
from postdesign.search.bases import LINES, POOLED
from postdesign.search.fit.base import Obstacle, Obstructed, PoolingSearch
from postdesign.search.fit.choice import gamma_above, no_design, unsettled_warning, with_thresholds
from postdesign.search.fit.exact_scan import exact_choice_near
from postdesign.search.measurement import Measurement
from postdesign.search.measuring import has_steps, is_near
from postdesign.search.peak import sizes_to_reach
from postdesign.search.plan import Choice, Plan
from postdesign.trial.runs import stream

_MOST_SIZES = 30  # after which the search settles for what it has, with a warning


class TrendSearch(PoolingSearch):
    """The search that pools all trials, where two sizes are too few. `pooling` has the method."""

    label = LINES
    is_pooled = True

    def step(self) -> Plan | Obstructed:
        """Choose on the trend, unless it needs more sizes or the power has steps."""
        problem, plan, measured = self.problem, self.plan, self.measured()
        if further := sizes_to_reach(problem, measured):
            return plan.asking(dict.fromkeys(further, plan.replicates))
        trend = pooling.fit_trend(measured, problem.sizes)
        n, nearest = trend.n(problem.sizes), trend.nearest
        # With neither looks nor further criteria, the lines have tried an exact scan already.
        may_list = (problem.schedule.interim or problem.conduct.rules.also) and is_near(
            nearest.n, n
        )
        if may_list and (exact := exact_choice_near(problem, n, nearest.threshold)):
            return replace(plan, choice=exact)
        if has_steps(problem, measured, n):
            return Obstructed(Obstacle.STEPS, plan)
        return self._settle(trend, n)

    def _settle(self, trend: pooling.Trend, n: int) -> Plan:
        """Choose n, once the trials near it and the trend's slope are precise enough."""
        problem, plan, m = self.problem, self.plan, self.plan.replicates
        at_n, has_room = trend.at(problem.sizes.effective(n)), len(plan.anchors) < _MOST_SIZES
        wanted = self._sizes_wanted(trend, n)
        if wanted and has_room:
            return plan.asking(dict.fromkeys(wanted, m))
        if at_n.surplus < -3 * at_n.error:
            raise no_design(problem, trend.measured[-1])
        most = problem.budget.most_replicates(n, plan.saving)
        if has_room and m < most and (growth := self.growth_needed(list(trend.measured), n)):
            enough = plan.count(n) + (growth - 1) * max(at_n.equivalent_trials, m)
            further = precision.rounded(enough, m, most)
            return replace(plan, replicates=further).asking({n: further})
        choice = replace(
            self._choice(trend, n), warnings=[unsettled_warning(plan)] if wanted else []
        )
        return replace(plan, choice=choice)

    def _sizes_wanted(self, trend: pooling.Trend, n: int) -> list[int]:
        """Return the sizes to simulate so that the trend's level near n, or its slope, is known."""
        plan, sizes, m = self.plan, self.problem.sizes, self.plan.replicates
        doubtful = pooling.unsupported(trend, n, sizes, m / self.problem.budget.max_variance)
        if wanted := [size for size in doubtful if plan.count(size) < m]:
            return wanted
        for_slope = trend.sizes_for_slope(sizes) if n > sizes.smallest else []
        return [size for size in for_slope if not plan.count(size)]

    def _choice(self, trend: pooling.Trend, n: int) -> Choice:
        """Return the design at n, with the γ and the rates that the trend gives there."""
        problem, size = self.problem, self.problem.sizes.effective(n)
        at_n, unshifted = trend.at(size), np.zeros((len(trend.measured), 1))
        logits = [sample.logits for sample in at_n.nearest.scenarios]
        gamma = gamma_above(problem, float(at_n.thresholds(unshifted)[0]), logits)
        choice = Choice(
            n,
            gamma,
            POOLED,
            min(math.ceil(math.exp(trend.centre) * 100) / 100, size),
            problem.targets.gamma or float(expit(max(trend.thresholds(unshifted)[0], 0))),
            expected=[float(rate[0]) for rate in at_n.rates(logit([gamma]))],
            slope=max(trend.slope, 0.0),
        )
        return with_thresholds(problem, choice, self._own_thresholds(at_n))

    def _own_thresholds(self, at_n: pooling.Trend) -> list[float]:
        """Return each claim's threshold on the trend, if the claims are calibrated one by one."""
        gammas = []
        for claim, nearest in zip(self.problem.claims, at_n.nearest.by_claim, strict=False):
            by_size = [
                each.by_claim[claim.index].null_statistics(np.zeros(1)) for each in at_n.measured
            ]
            threshold = float(np.tensordot(at_n.weights, np.array(by_size), 1).max())
            logits = [sample.logits for sample in nearest.scenarios]
            gammas.append(gamma_above(self.problem.alone(claim), threshold, logits))
        return gammas

    def _resample(self, measured: list[Measurement], resamples: int, noise: float) -> Table:
        """Return the design at which each resampled trend reaches the target."""
        sizes, rng = self.problem.sizes, stream(self.problem.settings.seed, "bootstrap")
        trend = pooling.fit_trend(measured, sizes)
        return pooling.bootstrap(trend, sizes, resamples=resamples, noise=noise, rng=rng)

    def rates(self, gammas: Floats) -> list[Floats]:
        """Return the trend's chances of success at the chosen n."""
        sizes = self.problem.sizes
        trend = pooling.fit_trend(self.measured(as_chosen=True), sizes)
        return trend.at(sizes.effective(self.plan.chosen.n)).rates(logit(gammas))
