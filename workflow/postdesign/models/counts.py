"""Poisson and negative binomial regression of counts over an exposure."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random import Generator

from postdesign.arrays import Floats
from postdesign.models.base import POSITIVE, Arms, Truth, replicates_in
from postdesign.models.glm import Glm, GlmTrials
from postdesign.models.kernels.codes import Likelihood
from postdesign.study.distributions import Distribution
from postdesign.study.study import Study

_LARGEST_MEAN = 1e15  # past this numpy cannot draw a count
_NO_EXPOSURE = 1e-300  # has a logarithm, and no effect on a likelihood


class Counts(Glm):
    estimands = ("rate_ratio",)
    options = Glm.options | {"exposure"}
    extra_parameter = "dispersion"

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self.exposure = self.spec.exposure or Distribution.constant(1)
        if not POSITIVE.holds(self.exposure):
            raise study.error("model.exposure", f"must be above 0, but is {self.exposure}.")
        if "exposure" in self.covariates:
            raise study.error("model.covariates.exposure", "is a reserved name. Choose another.")
        self.is_discrete &= not self.exposure.is_continuous
        self._totals_suffice = self.exposure.is_constant and not (self.covariates or self.extra)

    @property
    def likelihood(self) -> Likelihood:
        return Likelihood.NEGATIVE_BINOMIAL if self.extra else Likelihood.POISSON

    def trials(self, rng: Generator, truth: Truth, arms: Arms) -> Iterator[GlmTrials]:
        if not self._totals_suffice:
            yield from super().trials(rng, truth, arms)
            return
        subjects = np.column_stack(self.observed(rng, arms, replicates_in(truth)))
        exposure = np.maximum(subjects * self.exposure.arguments[0], _NO_EXPOSURE)
        means = exposure * np.exp(self.predictor(truth, np.empty(0), (1, 1)))
        yield self.arm_totals(rng.poisson(np.minimum(means, _LARGEST_MEAN)), np.log(exposure))

    def outcomes(self, rng: Generator, eta: Floats, truth: Truth) -> tuple[Floats, Floats]:
        exposure = np.maximum(self.exposure.draw(rng, eta.shape), _NO_EXPOSURE)
        means = exposure * np.exp(eta)
        if self.extra:
            dispersion = np.maximum(truth["dispersion"][:, None], 1e-12)
            means *= dispersion * rng.standard_gamma(1 / dispersion, eta.shape)
        return rng.poisson(np.minimum(means, _LARGEST_MEAN)), np.log(exposure)

    def subject_distributions(self) -> dict[str, Distribution]:
        return self.covariates | {"exposure": self.exposure}

    def information(self, eta: Floats, truth: Truth, points: Truth) -> Floats:
        means = points["exposure"] * np.exp(eta)
        return means / (1 + truth.get("dispersion", 0) * means)

    def log_likelihood(self, eta: Any, y: Any, offset: Any, extra: Any) -> Any:
        from postdesign.models.sampling.runtime import pm, pt

        if extra is None:
            return y * eta - pt.exp(eta + offset)
        return pm.logp(pm.NegativeBinomial.dist(mu=pt.exp(eta + offset), alpha=1 / extra), y)

    def rows(self, arms: Arms) -> int:
        return 2 if self._totals_suffice else sum(arms)

    def formulas(self) -> list[str]:
        return [
            "y ~ negative binomial, mean μ, variance μ + dispersion × μ²"
            if self.extra
            else "y ~ Poisson(μ)",
            f"log(μ / exposure) = {self.predictor_formula()}",
            f"exposure: {self.exposure}",
        ]
