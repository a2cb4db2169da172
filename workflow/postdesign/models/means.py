"""Normal outcomes with a known σ, under normal or normal-mixture priors. Exact."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr, ndtri, softmax

from postdesign.arrays import Floats, Table, length
from postdesign.models.arms.family import ArmModel, ArmTotals
from postdesign.models.base.checks import REAL
from postdesign.models.base.least_squares import VariancePrior, normal_residuals
from postdesign.models.base.margins import Margin, Normal
from postdesign.models.base.model import (
    ANY_SIZE,
    CHEAP_BLOCK,
    QUANTILES,
    Analysis,
    Arms,
    Traits,
    Truth,
)
from postdesign.models.base.residuals import Residuals
from postdesign.models.base.spread import unlike_sigma
from postdesign.models.base.tails import normal_mixture
from postdesign.models.base.truth import around_arms, column, rounded_levels
from postdesign.models.history.scales import Levels
from postdesign.study.distributions import Distribution
from postdesign.study.study import Study

_STEPS = 3


class Means(ArmModel):
    options = ArmModel.options | {"sigma"}
    one_arm_estimand = "mean"
    two_arm_estimands = {"difference": REAL}
    parameter_range = REAL
    traits = Traits(CHEAP_BLOCK, is_discrete=False, most_subjects=ANY_SIZE)

    def __init__(self, study: Study) -> None:
        sigma = study.settings.model.sigma
        self.sigma, self.scale = sigma or 1.0, Levels(sigma or 1.0)
        super().__init__(study)  # first, since a misplaced key may explain a missing σ
        if sigma is None:
            raise study.error("model.sigma", "is required: the known standard deviation. Add it.")

    def stand_in(self, estimand: str, values: Floats, truth: Truth) -> Floats:
        return values + truth.get("control", 0)

    def theta(self, truth: Truth) -> Floats:
        return truth["treatment"] - truth.get("control", 0)

    def control_values(self, truths: list[Truth]) -> dict[str, Floats]:
        if "control" not in self.arm_names:
            return {}
        levels = around_arms(column(truths, "control"), column(truths, "treatment"), None)
        return {"control": rounded_levels(levels)}

    def outcome(self, mean: Floats) -> Margin:
        return Normal(mean, self.sigma)

    def normality(self, truth: Truth, arms: Arms) -> float:
        return math.inf

    def outcome_variance(self, arm: str, truth: Truth) -> float:
        return self.sigma**2

    def prior_worth(self, arm: str) -> float:
        return float(self.sigma / self.prior_components(arm)[2].max()) ** 2

    def trials(self, rng: Generator, truth: Truth, arms: Arms) -> Iterator[ArmTotals]:
        counts = self.observed_by_arm(rng, arms, length(truth))
        yield {
            arm: (n, n * truth[arm] + self.sigma * np.sqrt(n) * rng.standard_normal(len(n)))
            for arm, n in counts.items()
        }

    def posterior(self, totals: ArmTotals, *, quantiles: bool) -> Table:
        log_weights, means, sds = (each.T.copy() for each in self._mixture(totals))
        return normal_mixture(log_weights, means, sds, self.h1.bounds, quantiles=quantiles)

    def interim(self, trials: ArmTotals, rng: Generator, *, quantiles: bool) -> Table:
        """Several times as quick, since a look needs neither logarithms nor the far tails."""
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
        return table | (self.tallies(trials) if self.has_mixture else {})

    def _mixture(self, totals: ArmTotals) -> tuple[Floats, Floats, Floats]:
        """The posterior of θ: unnormalised log weights, means and sds, by component and trial."""
        log_weights, means, variances = self._arm_posterior("treatment", *totals["treatment"])
        if "control" in totals:
            control = self._arm_posterior("control", *totals["control"])
            log_weights = _all_sums(log_weights, control[0])
            means, variances = _all_sums(means, -control[1]), _all_sums(variances, control[2])
        return log_weights, means, np.sqrt(variances)

    def _arm_posterior(self, arm: str, n: Floats, total: Floats) -> tuple[Floats, Floats, Floats]:
        """The same for an arm's mean, with variances."""
        log_weight, mean, sd = self.prior_components(arm)[..., None]
        information = n / self.sigma**2
        gap = total / np.maximum(n, 1) - mean
        shrinkage = 1 / (1 + information * sd**2)
        evidence = 0.5 * np.log(shrinkage) - 0.5 * information * shrinkage * gap**2
        variance = sd**2 * shrinkage
        return log_weight + evidence, mean + information * variance * gap, variance

    def outcome_sd(self, mean: float) -> float:
        return self.sigma

    def contradictions(self, arms: list[Table], planned: list[Analysis], k: int) -> list[str]:
        return unlike_sigma(arms, [], self.sigma, "model.sigma")

    def residuals(self, arms: list[Table], rng: Generator) -> Residuals | None:
        return normal_residuals(arms, [], [VariancePrior(Distribution.constant(self.sigma))])

    def is_normal(self, truth: Truth, arms: Arms) -> bool:
        return not self.has_mixture

    def future_moments(self, arm: str, n: int, totals: Floats, more: int) -> tuple[Floats, Floats]:
        _, means, variances = self._arm_posterior(arm, np.array([n]), totals)
        return more * means, np.sqrt(more * (self.sigma**2 + more * variances))

    def future_chances(self, arm: str, n: int, totals: Floats, more: int, added: Floats) -> Floats:
        log_weights = self._arm_posterior(arm, np.array([n]), totals)[0]
        weights = np.exp(log_weights - log_weights.max(axis=0))[..., None]
        means, sds = (each[..., None] for each in self.future_moments(arm, n, totals, more))
        return (weights / sds * np.exp(-(((added - means) / sds) ** 2) / 2)).sum(axis=0)

    def seconds(self, arms: Arms) -> float:
        return 3e-7 * math.prod(len(prior.parts) for prior in self.priors.values())

    def formulas(self) -> list[str]:
        return [f"y ~ normal({arm}, {self.sigma:g}) in the {arm} arm" for arm in self.arm_names]

    def posterior_method(self) -> str:
        return "exact (conjugate)"


def _all_sums(first: Floats, second: Floats) -> Floats:
    return (first[:, None] + second).reshape(-1, first.shape[1])


def _quantile(weights: Floats, means: Floats, sds: Floats, level: float) -> Floats:
    """Of a mixture: by false position between its components' own, on the normal scale."""

    def excess(x: Floats) -> Floats:
        below = (weights * ndtr((x - means) / sds)).sum(axis=0)
        return ndtri(below.clip(1e-15, 1 - 1e-15)) - ndtri(level)

    own = means + ndtri(level) * sds
    if len(own) == 1:
        return own[0]
    low, high = (np.array([x, excess(x)]) for x in (own.min(axis=0), own.max(axis=0)))
    for step in range(_STEPS + 1):
        share = -low[1] / np.maximum(high[1] - low[1], 1e-300)
        x = low[0] + (high[0] - low[0]) * share.clip(0, 1)
        if step < _STEPS:
            new = x, excess(x)
            low, high = np.where(new[1] < 0, new, low), np.where(new[1] < 0, high, new)
    return x
