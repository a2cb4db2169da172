"""The predictive probability that a trial, seen at an interim look, succeeds at a later analysis.

That probability depends on the threshold γ, which is not known until the search ends. But it falls
as γ rises. So a rule that compares it with some chance comes down to one number for each trial: the
highest z = Φ⁻¹(P(H1 | data)) that the later analysis has at least that chance to give.

A family may sum over its possible future results. Otherwise `normal_prediction.py` has the formula.
"""

import math
from functools import cache, cached_property

import numpy as np

from postdesign.arrays import Floats, Table
from postdesign.families.base.abilities import (
    PosteriorVariance,
    PredictiveDistribution,
    RepeatedVisits,
    TimeToEvent,
)
from postdesign.families.base.family import Family, PlannedAnalysis
from postdesign.families.base.pilot import pilot_variance
from postdesign.trial.conduct import decision
from postdesign.trial.conduct.normal_prediction import (
    mixture_predictive_quantile,
    normal_predictive_quantile,
)
from postdesign.trial.conduct.schedule import Schedule
from postdesign.trial.layout.claim import Claim


class Prediction:
    """The predictions of one claim's success, in a trial of any size n.

    Attributes
    ----------
    typical
        The median parameters under `h1`, which say how much information each analysis has.
    """

    def __init__(self, schedule: Schedule, claim: Claim) -> None:
        self._schedule, self._model, self._also = schedule, claim.model, claim.also
        self.typical = claim.typical_truth(claim.alternative)
        self._variance = cache(self._planned_variance)

    def sums_futures(self, n: int) -> bool:
        """Return whether the family sums the predictive probability over future results at size n.

        That sum needs the arms' totals at the look. The alternative is a normal formula, which
        needs only z.
        """
        model, end = self._model, self._schedule.at(n)[-1].arms
        return isinstance(model, PredictiveDistribution) and not model.is_normal(self.typical, end)

    def method(self, n: int) -> str:
        """Return a phrase that says how the predictive probability is computed at size n."""
        # The normal formula is exact too, for a normal outcome with a normal posterior.
        is_exact = self.sums_futures(n) or (
            not self._model.traits.is_discrete and isinstance(self._model, PredictiveDistribution)
        )
        if not is_exact:
            return "by a normal approximation"
        how = "for the expected number of outcomes" if self._model.spec.dropout else "exactly"
        return f"{how} for each criterion, of which the least likely counts" if self._also else how

    def quantile(
        self, n: int, now: PlannedAnalysis, later: PlannedAnalysis, answers: Table, chance: float
    ) -> Floats:
        """Return the highest z that each trial attains `later` with a chance of at least `chance`.

        The chance is the predictive probability, given the `answers` at the look `now`. So success
        is at least that likely if the result reaches Φ⁻¹(γ).

        Further criteria have their one bound on the same side as H1. The results that meet them are
        thus nested, and success is as likely as the least likely criterion. So the result is −inf
        if any further criterion has less than that chance of being met.
        """
        later_z = self._quantile(self._model, n, now, later, answers, chance)
        for prefix, model, probability in self._also:
            of_criterion = answers | {"z": answers[prefix + "z"]}
            criterion_z = self._quantile(model, n, now, later, of_criterion, chance)
            later_z = np.where(decision.reaches(criterion_z, probability), later_z, -np.inf)
        return later_z

    def _quantile(
        self,
        model: Family,
        n: int,
        now: PlannedAnalysis,
        later: PlannedAnalysis,
        answers: Table,
        chance: float,
    ) -> Floats:
        """Return the predictive quantile of the later z for the hypothesis of one model alone.

        The column `z` of `answers` must be about that hypothesis.
        """
        if self.sums_futures(n):
            assert isinstance(model, PredictiveDistribution)
            return model.predictive_quantile(answers, now.arms, later.arms, chance, self.typical)
        h1, variances = model.h1, (self._variance(n, now), self._variance(n, later))
        if isinstance(model, PosteriorVariance) and (prior := model.theta_mixture):
            return mixture_predictive_quantile(answers["z"], prior, h1.bounds, variances, chance)
        width = (h1.upper - h1.lower) / math.sqrt(variances[0])
        return normal_predictive_quantile(answers["z"], variances[1] / variances[0], chance, width)

    def _planned_variance(self, n: int, analysis: PlannedAnalysis) -> float:
        """Return the posterior variance of θ that the design expects at one of its analyses.

        If the family has no formula for it, the prior is taken to be weak, so that the variance is
        inversely proportional to the information.
        """
        model = self._schedule.model_at(n)
        if not isinstance(model, PosteriorVariance):
            return self._unit_variance / (analysis.share * n)
        if isinstance(model, TimeToEvent):
            # A look sees only part of each subject's follow-up, so it counts as its information
            # fraction of the final arms.
            effective_arms = (analysis.share * size for size in self._schedule.at(n)[-1].arms)
            return model.posterior_variance(self.typical, *effective_arms)
        if isinstance(model, RepeatedVisits) and analysis.due:
            equivalent_arms = model.equivalent_arms(self.typical, analysis)
            return model.posterior_variance(self.typical, *equivalent_arms)
        return model.posterior_variance(self.typical, *analysis.arms)

    @cached_property
    def _unit_variance(self) -> float:
        """The variance of the estimate of θ, times n, for a family with no formula for it.

        A pilot simulation finds it if H1 has two bounds. With one bound, only the ratio of two
        variances matters, so 1 will do.
        """
        is_needed = all(map(math.isfinite, self._model.h1.bounds))
        return pilot_variance(self._model, self.typical) if is_needed else 1.0
