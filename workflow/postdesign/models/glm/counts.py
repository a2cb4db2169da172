"""Poisson and negative binomial regression of counts over an exposure."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import gammaln

from postdesign.arrays import Floats, Integers, Table, concatenate
from postdesign.models.base.abilities import Column
from postdesign.models.base.checks import POSITIVE
from postdesign.models.base.margins import Count, Margin, Subjects
from postdesign.models.base.model import Analysis, Truth
from postdesign.models.base.residuals import (
    Residuals,
    arm_of_rows,
    normal_scores_of,
    posterior_mode,
    regressors,
)
from postdesign.models.base.spread import consequence, spread_ratio
from postdesign.models.base.tails import softplus
from postdesign.models.glm.endpoint import GlmEndpoint
from postdesign.models.glm.family import Glm
from postdesign.models.glm.maximum_likelihood import fit_counts
from postdesign.models.kernels.glm.codes import Likelihood
from postdesign.study.data.cells import COUNT, EXPOSURE
from postdesign.study.distributions import Distribution
from postdesign.study.study import Study

_LARGEST_MEAN = 1e15  # past this numpy cannot draw a count
_NO_EXPOSURE = 1e-300  # has a logarithm, and no effect on a likelihood
_ROUNDS = 3  # of fitting the means and the dispersion in turn, which hardly depend on each other
_LEAST_MEAN = 0.01  # of a count that says anything about the variance


class Counts(GlmEndpoint):
    estimands = {"rate_ratio": POSITIVE}
    options = Glm.options | {"exposure"}
    extra_parameter = "dispersion"

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self.exposure = self.spec.exposure or Distribution.constant(1)
        if not POSITIVE.holds(self.exposure):
            raise study.error("model.exposure", f"must be above 0, but is {self.exposure}.")
        if "exposure" in self.covariates:
            raise study.error("model.covariates.exposure", "is a reserved name. Choose another.")

    @property
    def likelihood(self) -> Likelihood:
        return Likelihood.NEGATIVE_BINOMIAL if self.extra else Likelihood.POISSON

    @property
    def totals_suffice(self) -> bool:
        return self.exposure.is_constant and not (self.covariates or self.extra)

    def draw_totals(self, rng: Generator, eta: Floats, subjects: Integers) -> Floats:
        return rng.poisson(np.minimum(self._total_exposure(subjects) * np.exp(eta), _LARGEST_MEAN))

    def total_offsets(self, subjects: Integers) -> Floats:
        return np.log(self._total_exposure(subjects))

    def _total_exposure(self, subjects: Integers) -> Floats:
        return np.maximum(subjects * self.exposure.arguments[0], _NO_EXPOSURE)

    def mean_outcome(self, eta: Floats) -> Floats:
        return self.exposure.arguments[0] * np.exp(eta)

    def outcomes(self, rng: Generator, eta: Floats, truth: Truth) -> tuple[Floats, Floats]:
        exposure = np.maximum(self.exposure.draw(rng, eta.shape), _NO_EXPOSURE)
        means = exposure * np.exp(eta)
        if self.extra:
            dispersion = np.maximum(truth["dispersion"][:, None], 1e-12)
            means *= dispersion * rng.standard_gamma(1 / dispersion, eta.shape)
        return rng.poisson(np.minimum(means, _LARGEST_MEAN)), np.log(exposure)

    def subject_distributions(self) -> dict[str, Distribution]:
        return self.covariates | {"exposure": self.exposure}

    def margin(self, truth: Truth, given: Mapping[str, Floats], *, is_treated: bool) -> Margin:
        means = given["exposure"] * np.exp(self.in_arm(truth, given, is_treated=is_treated))
        dispersion = np.maximum(truth["dispersion"], 1e-9) if self.extra else None
        return Count(np.minimum(means, _LARGEST_MEAN), dispersion)

    def offsets(self, arm: Subjects) -> Floats:
        return np.log(np.maximum(arm.given["exposure"], _NO_EXPOSURE))

    def columns(self) -> dict[str, Column]:
        exposure = Column(EXPOSURE, self.exposure, self.exposure.is_constant)
        return self.with_covariates(y=Column(COUNT), exposure=exposure)

    def contradictions(self, arms: list[Table], planned: list[Analysis], k: int) -> list[str]:
        if self.extra and not self.priors[self.extra].is_constant:
            return []
        dispersion = self.priors[self.extra].arguments[0] if self.extra else 0
        table = concatenate(arms)
        x, y = regressors(arms, list(self.covariates)), table["y"]
        _, means = fit_counts(x, y, np.log(table["exposure"]), dispersion)
        if not (is_telling := means > _LEAST_MEAN).any():
            return []
        x, y, means = x[is_telling], y[is_telling], means[is_telling]
        variances = means * (1 + dispersion * means)
        kurtosis = 6 * dispersion + float(np.mean(1 / variances))
        residuals = (y - means) / np.sqrt(variances)
        if not (ratio := spread_ratio(residuals, int(np.linalg.matrix_rank(x)), kurtosis)):
            return []
        assumed = f"a dispersion of {dispersion:g}" if self.extra else "a Poisson model"
        return [
            f"The counts have {ratio**2:.3g} times the variance that {assumed} gives them. "
            + consequence(ratio)
        ]

    def residuals(self, arms: list[Table], rng: Generator) -> Residuals | None:
        x, (y, offset) = regressors(arms, list(self.covariates)), self.as_rows(concatenate(arms))
        dispersion = 1.0 if self.extra else 0.0
        coefficients, means = fit_counts(x, y, offset, dispersion)
        for _ in range(_ROUNDS if self.extra else 0):
            dispersion = self._likeliest_dispersion(y, means)
            coefficients, means = fit_counts(x, y, offset, dispersion)
        damping = 1 + dispersion * means
        margin = Count(means, np.array(dispersion) if self.extra else None)
        return Residuals(
            x,
            arm_of_rows(arms),
            estimate=coefficients[-1],
            scores=(y - means) / damping,
            information=means / damping,
            normal_scores=normal_scores_of(*margin.tails(y, rng.random(len(y)))),
            compares_means="ratio",
        )

    def _likeliest_dispersion(self, y: Floats, means: Floats) -> float:
        """Return the posterior mode of the dispersion, with the means held fixed."""
        log_means, none = np.log(means), np.zeros(1)

        def log_likelihood(dispersion: float) -> float:
            return float(self.row_log_likelihood(y, none, log_means, np.array(dispersion)).sum())

        return posterior_mode(log_likelihood, self.priors["dispersion"], guess=1)

    def as_rows(self, table: Table) -> tuple[Floats, Floats]:
        return table["y"], np.log(table["exposure"])

    def as_columns(self, y: Floats, offset: Floats) -> Table:
        return {"y": y} | ({} if self.exposure.is_constant else {"exposure": np.exp(offset)})

    def shared_out(
        self, rng: Generator, y: float, offset: float, planned: int
    ) -> tuple[Floats, Floats]:
        (each,) = self.exposure.arguments
        subjects = round(np.exp(offset) / each)
        return Count(np.zeros(1)).adding_up(rng, subjects, y), np.full(subjects, np.log(each))

    def information(self, eta: Floats, truth: Truth, points: Truth) -> Floats:
        means = points["exposure"] * np.exp(eta)
        return means / (1 + truth.get("dispersion", 0) * means)

    def log_likelihood(self, eta: Any, y: Any, offset: Any, extra: Any) -> Any:
        from postdesign.models.sampling.runtime import pm, pt

        if extra is None:
            return y * eta - pt.exp(eta + offset)
        return pm.logp(pm.NegativeBinomial.dist(mu=pt.exp(eta + offset), alpha=1 / extra), y)

    def row_log_likelihood(self, y: Floats, offset: Floats, eta: Floats, extra: Floats) -> Floats:
        if not self.extra:
            return y * eta - np.exp(eta + offset)
        size, log_odds = 1 / extra, eta + offset + np.log(extra)
        return gammaln(y + size) - gammaln(size) + y * log_odds - (y + size) * softplus(log_odds)

    def formulas(self) -> list[str]:
        return [
            "y ~ negative binomial, mean μ, variance μ + dispersion × μ²"
            if self.extra
            else "y ~ Poisson(μ)",
            f"log(μ / exposure) = {self.predictor_formula()}",
            f"exposure: {self.exposure}",
        ]
