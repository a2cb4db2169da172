"""The family `means`: normal outcomes with a known standard deviation σ.

Each arm's mean has a normal prior or a mixture of normals, so the posterior is exact.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.random import Generator
from pydantic import Field
from scipy.special import ndtr, ndtri, softmax

from postdesign.arrays import Floats, Integers, Table, length
from postdesign.families.arms.looks import ArmLooks
from postdesign.families.arms.loss import ArmLoss
from postdesign.families.arms.plain_words import MeanWords
from postdesign.families.arms.subjects import ArmSubjects
from postdesign.families.base.abilities import (
    ArmTotals,
    AssumptionChecks,
    Column,
    ResidualChecks,
    SummaryForm,
)
from postdesign.families.base.checks import REAL
from postdesign.families.base.family import (
    ANY_SIZE,
    CHEAP_BLOCK,
    Arms,
    PlannedAnalysis,
    Traits,
    Truth,
)
from postdesign.families.base.hypothesis import ANY_NUMBER
from postdesign.families.base.least_squares import VariancePrior, normal_residuals
from postdesign.families.base.marginals import Normal
from postdesign.families.base.residuals import Residuals
from postdesign.families.base.spread import sigma_warnings, summary_sigma_warnings
from postdesign.families.base.truth import around_arms, column, rounded_levels
from postdesign.families.history.scales import MeanScale
from postdesign.numerics.posterior import QUANTILES
from postdesign.numerics.tails import normal_mixture
from postdesign.study.data.cells import NUMBER, SPREAD
from postdesign.study.distributions import Distribution
from postdesign.study.fields import Positive, Section
from postdesign.study.study import Study, read_options

_FALSE_POSITION_STEPS = 3  # times that the bracket of a mixture's quantile is narrowed


class Means(ArmLooks, ArmLoss, ArmSubjects, AssumptionChecks, ResidualChecks):
    """Normal outcomes with a known σ. θ is the difference of the arms' means, or one arm's mean."""

    one_arm_estimand = "mean"
    two_arm_estimands = {"difference": ANY_NUMBER}
    parameter_range = REAL
    plain_words = MeanWords
    traits = Traits(CHEAP_BLOCK, is_discrete=False, most_subjects=ANY_SIZE)

    class Options(Section):
        """The key of `model` that is this family's own."""

        sigma: Positive | None = Field(
            None, description="The known standard deviation of an outcome."
        )

    def __init__(self, study: Study) -> None:
        # The priors are checked on the scale of σ, and any fault in them is named first.
        sigma = read_options(study, self.Options).sigma
        self.sigma, self.scale = sigma or 1.0, MeanScale(sigma or 1.0)
        super().__init__(study)
        if sigma is None:
            raise study.error("model.sigma", "is required: the known standard deviation. Add it.")

    def effect_for(self, estimand: str, values: Floats, truth: Truth) -> Floats:
        """Return the treated arm's mean that gives the estimand these values."""
        return values + truth.get("control", 0)

    def theta(self, truth: Truth) -> Floats:
        """Return the treated arm's true mean, minus the control's if there is one."""
        return truth["treatment"] - truth.get("control", 0)

    def control_values(self, truths: list[Truth]) -> dict[str, Floats]:
        """Return means around the scenarios' arms, at which to check the type I error."""
        if "control" not in self.arm_names:
            return {}
        levels = around_arms(column(truths, "control"), column(truths, "treatment"), None)
        return {"control": rounded_levels(levels)}

    def outcome_with(self, mean: Floats) -> Normal:
        """Return the normal distribution with this mean and the known σ."""
        return Normal(mean, self.sigma)

    def normality(self, truth: Truth, arms: Arms) -> float:
        """Return infinity, since the arms' totals are exactly normal."""
        return math.inf

    def outcome_variance(self, arm: str, truth: Truth) -> float:
        """Return σ², which is the same in both arms."""
        return self.sigma**2

    def prior_ess(self, arm: str) -> float:
        """Return the effective sample size, σ² / variance, of the prior's widest component."""
        return float(self.sigma / self.prior_components(arm)[2].max()) ** 2

    def trials(self, rng: Generator, truth: Truth, arms: Arms) -> Iterator[ArmTotals]:
        """Draw each arm's number of outcomes and their sum, in a single batch."""
        counts = self.observed_by_arm(rng, arms, length(truth))
        yield {
            arm: (n, n * truth[arm] + self.sigma * np.sqrt(n) * rng.standard_normal(len(n)))
            for arm, n in counts.items()
        }

    def posterior(self, totals: ArmTotals, *, quantiles: bool) -> Table:
        """Compute the posterior of θ, which is a mixture of normals."""
        log_weights, means, sds = (array.T.copy() for array in self._mixture(totals))
        return normal_mixture(log_weights, means, sds, self.h1.bounds, quantiles=quantiles)

    def interim(self, trials: ArmTotals, rng: Generator, *, quantiles: bool) -> Table:
        """Compute z directly, for an interim analysis.

        This is several times as quick as `analyse`, since a look needs neither logarithms nor the
        far tails. With a mixture prior the arms' totals are stored too, for a predictive rule.
        """
        # With no dropout all replicates have one size, so the variances are computed only once.
        totals = trials if self.spec.dropout else {a: (n[:1], t) for a, (n, t) in trials.items()}
        log_weights, means, sds = self._mixture(totals)
        ends = [(1, self.h1.lower), (-1, self.h1.upper)]
        inside = [side * (means - bound) / sds for side, bound in ends if math.isfinite(bound)]
        weights = softmax(log_weights, axis=0) if len(means) > 1 else np.ones((1, 1))
        if len(means) == len(inside) == 1:
            table = {"z": inside[0][0]}
        else:
            outside = (weights * sum(ndtr(-z) for z in inside)).sum(axis=0)
            table = {"z": -ndtri(outside.clip(1e-300, 1 - 1e-15))}
        if quantiles:
            table |= {name: _quantile(weights, means, sds, p) for name, p in QUANTILES.items()}
        return table | (self.stored_totals(trials) if self.has_mixture else {})

    def _mixture(self, totals: ArmTotals) -> tuple[Floats, Floats, Floats]:
        """Return the unnormalised log weights, means and standard deviations of θ's posterior.

        The mixture has a component for each pair of the arms' components, and the arrays are
        indexed by component and trial.
        """
        log_weights, means, variances = self._arm_posterior("treatment", *totals["treatment"])
        if "control" in totals:
            control = self._arm_posterior("control", *totals["control"])
            log_weights = _all_sums(log_weights, control[0])
            means, variances = _all_sums(means, -control[1]), _all_sums(variances, control[2])
        return log_weights, means, np.sqrt(variances)

    def _arm_posterior(self, arm: str, n: Floats, total: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the unnormalised log weights, means and variances of an arm's posterior.

        The arrays are indexed by component and trial.
        """
        log_weight, mean, sd = self.prior_components(arm)[..., None]
        information = n / self.sigma**2
        gap = total / np.maximum(n, 1) - mean
        shrinkage = 1 / (1 + information * sd**2)
        evidence = 0.5 * np.log(shrinkage) - 0.5 * information * shrinkage * gap**2
        variance = sd**2 * shrinkage
        return log_weight + evidence, mean + information * variance * gap, variance

    def posterior_of_arm(self, arm: str, n: Integers, total: Floats) -> Floats:
        """Return the log weight, mean and sd of each component of an arm's posterior."""
        log_weights, means, variances = np.broadcast_arrays(*self._arm_posterior(arm, n, total))
        return np.array([log_weights.T, means.T, np.sqrt(variances).T])

    def outcome_sd(self, mean: float) -> float:
        """Return σ, whatever the mean."""
        return self.sigma

    def contradictions(
        self, arms: list[Table], planned: list[PlannedAnalysis], k: int
    ) -> list[str]:
        """Warn if the real outcomes' standard deviation is clearly not `model.sigma`."""
        return sigma_warnings(arms, [], self.sigma, "model.sigma")

    def summary_form(self) -> SummaryForm:
        """Read each arm's `mean`. An `sd` is optional, and is only compared with `model.sigma`."""
        return SummaryForm(
            {"mean": Column(NUMBER), "sd": Column(SPREAD, is_optional=True)},
            partial(self._of_sums, lambda arm: arm["n"] * arm["mean"]),
            partial(summary_sigma_warnings, sigma=self.sigma, key="model.sigma"),
        )

    def residuals(self, arms: list[Table], rng: Generator) -> Residuals | None:
        """Return the residuals about the arms' means, standardised by the known σ."""
        return normal_residuals(arms, [], [VariancePrior(Distribution.constant(self.sigma))])

    def is_normal(self, truth: Truth, arms: Arms) -> bool:
        """Return whether the posterior is normal, as it is unless a prior is a mixture."""
        return not self.has_mixture

    def future_moments(self, arm: str, n: int, totals: Floats, more: int) -> tuple[Floats, Floats]:
        """Return each component's predictive mean and sd for the sum of `more` outcomes."""
        _, means, variances = self._arm_posterior(arm, np.array([n]), totals)
        return more * means, np.sqrt(more * (self.sigma**2 + more * variances))

    def future_chances(self, arm: str, n: int, totals: Floats, more: int, added: Floats) -> Floats:
        """Return the unnormalised predictive density of the sum of `more` outcomes, at `added`."""
        log_weights = self._arm_posterior(arm, np.array([n]), totals)[0]
        weights = np.exp(log_weights - log_weights.max(axis=0))[..., None]
        means, sds = (array[..., None] for array in self.future_moments(arm, n, totals, more))
        return (weights / sds * np.exp(-(((added - means) / sds) ** 2) / 2)).sum(axis=0)

    def seconds(self, arms: Arms) -> float:
        """Estimate the cost of a replicate, which grows with the components but not with n."""
        return 3e-7 * math.prod(len(prior.parts) for prior in self.priors.values())

    def formulas(self) -> list[str]:
        """Return the distribution of each arm's outcomes, as text."""
        return [f"y ~ normal({arm}, {self.sigma:g}) in the {arm} arm" for arm in self.arm_names]

    def posterior_method(self) -> str:
        """Say that the posterior is exact."""
        return "exact (conjugate)"


def _all_sums(first: Floats, second: Floats) -> Floats:
    """Add each row of `first` to each row of `second`, giving a row for every pair."""
    return (first[:, None] + second).reshape(-1, first.shape[1])


def _quantile(weights: Floats, means: Floats, sds: Floats, level: float) -> Floats:
    """Return a quantile of each normal mixture, from arrays indexed by component and trial.

    The quantile lies between the lowest and highest of the components' quantiles. It is found by
    the method of false position, applied to Φ⁻¹ of the distribution function.
    """

    def excess(x: Floats) -> Floats:
        below = (weights * ndtr((x - means) / sds)).sum(axis=0)
        return ndtri(below.clip(1e-15, 1 - 1e-15)) - ndtri(level)

    by_component = means + ndtri(level) * sds
    if len(by_component) == 1:
        return by_component[0]
    low, high = (
        np.array([x, excess(x)]) for x in (by_component.min(axis=0), by_component.max(axis=0))
    )
    for step in range(_FALSE_POSITION_STEPS + 1):
        share = -low[1] / np.maximum(high[1] - low[1], 1e-300)
        x = low[0] + (high[0] - low[0]) * share.clip(0, 1)
        if step < _FALSE_POSITION_STEPS:
            new = x, excess(x)
            low, high = np.where(new[1] < 0, new, low), np.where(new[1] < 0, high, new)
    return x
