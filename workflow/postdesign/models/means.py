"""Normal outcomes with a known σ, under normal or normal-mixture priors. Exact."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from postdesign.arrays import Floats, Table
from postdesign.models.arms import ArmModel, ArmTotals
from postdesign.models.base.checks import REAL
from postdesign.models.base.model import ANY_SIZE, CHEAP_BLOCK, Arms, Traits, Truth
from postdesign.models.base.tails import normal_mixture
from postdesign.models.base.truth import around_arms, column, replicates_in, rounded_levels
from postdesign.study.study import Study


class Means(ArmModel):
    options = ArmModel.options | {"sigma"}
    one_arm_estimand = "mean"
    two_arm_estimands = {"difference": REAL}
    prior_form = "normal"
    parameter_range = REAL
    traits = Traits(CHEAP_BLOCK, is_discrete=False, most_subjects=ANY_SIZE)

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        if self.spec.sigma is None:
            raise study.error("model.sigma", "is required: the known standard deviation. Add it.")
        self.sigma = self.spec.sigma

    def stand_in(self, estimand: str, values: Floats, truth: Truth) -> Floats:
        return values + truth.get("control", 0)

    def theta(self, truth: Truth) -> Floats:
        return truth["treatment"] - truth.get("control", 0)

    def control_values(self, truths: list[Truth]) -> dict[str, Floats]:
        if "control" not in self.arm_names:
            return {}
        levels = around_arms(column(truths, "control"), column(truths, "treatment"), None)
        return {"control": rounded_levels(levels)}

    def unit_variance(self, truth: Truth) -> float:
        return sum(self.sigma**2 / share for share in self.shares().values())

    def trials(self, rng: Generator, truth: Truth, arms: Arms) -> Iterator[ArmTotals]:
        counts = self.observed_by_arm(rng, arms, replicates_in(truth))
        yield {
            arm: (n, n * truth[arm] + self.sigma * np.sqrt(n) * rng.standard_normal(len(n)))
            for arm, n in counts.items()
        }

    def posterior(self, totals: ArmTotals, *, quantiles: bool) -> Table:
        log_weights, means, variances = self._arm_posterior("treatment", *totals["treatment"])
        if "control" in totals:
            control = self._arm_posterior("control", *totals["control"])
            log_weights = _all_sums(log_weights, control[0])
            means, variances = _all_sums(means, -control[1]), _all_sums(variances, control[2])
        sds = np.sqrt(variances)
        return normal_mixture(log_weights, means, sds, self.h1.bounds, quantiles=quantiles)

    def _arm_posterior(self, arm: str, n: Floats, total: Floats) -> tuple[Floats, Floats, Floats]:
        """Unnormalised log weights, means and variances, by replicate and component."""
        log_weight, mean, sd = self.prior_components(arm)
        information = n[:, None] / self.sigma**2
        gap = (total / np.maximum(n, 1))[:, None] - mean
        shrinkage = 1 / (1 + information * sd**2)
        evidence = 0.5 * np.log(shrinkage) - 0.5 * information * shrinkage * gap**2
        variance = sd**2 * shrinkage
        return log_weight + evidence, mean + information * variance * gap, variance

    def seconds(self, arms: Arms) -> float:
        return 3e-7 * math.prod(len(prior.parts) for prior in self.priors.values())

    def formulas(self) -> list[str]:
        return [f"y ~ normal({arm}, {self.sigma:g}) in the {arm} arm" for arm in self.arm_names]

    def posterior_method(self) -> str:
        return "exact (conjugate)"


def _all_sums(first: Floats, second: Floats) -> Floats:
    return (first[:, :, None] + second[:, None, :]).reshape(len(first), -1)
