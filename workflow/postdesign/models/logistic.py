"""Logistic regression of a binary outcome."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from postdesign.arrays import Floats
from postdesign.models.base import Arms, Truth, replicates_in
from postdesign.models.glm import Glm, GlmTrials
from postdesign.models.kernels.codes import Likelihood


class Logistic(Glm):
    estimands = ("odds_ratio",)

    @property
    def likelihood(self) -> Likelihood:
        return Likelihood.BERNOULLI if self.covariates else Likelihood.BINOMIAL

    def trials(self, rng: Generator, truth: Truth, arms: Arms) -> Iterator[GlmTrials]:
        if self.covariates:
            yield from super().trials(rng, truth, arms)
            return
        subjects = np.column_stack(self.observed(rng, arms, replicates_in(truth)))
        chances = expit(self.predictor(truth, np.empty(0), (1, 1)))
        yield self.arm_totals(rng.binomial(subjects, chances), subjects)

    def outcomes(self, rng: Generator, eta: Floats, truth: Truth) -> tuple[Floats, Floats]:
        # u < expit(η), in place and with no division.
        np.negative(eta, out=eta)
        np.exp(np.minimum(eta, 700, out=eta), out=eta)
        eta += 1
        eta *= rng.random(eta.shape)
        return np.less(eta, 1, out=eta), np.ones_like(eta)

    def information(self, eta: Floats, truth: Truth, points: Truth) -> Floats:
        return expit(eta) * expit(-eta)

    def log_likelihood(self, eta: Any, y: Any, offset: Any, extra: Any) -> Any:
        from postdesign.models.sampling.runtime import pt

        return y * eta - offset * pt.softplus(eta)

    def rows(self, arms: Arms) -> int:
        return sum(arms) if self.covariates else 2

    def formulas(self) -> list[str]:
        return ["y ~ bernoulli(p)", f"logit(p) = {self.predictor_formula()}"]
