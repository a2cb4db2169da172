"""Logistic regression of a binary outcome."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from postdesign.arrays import Floats, Integers, Table, concatenate
from postdesign.models.base.abilities import Column
from postdesign.models.base.checks import POSITIVE
from postdesign.models.base.margins import Binary, Margin, Subjects
from postdesign.models.base.model import Truth
from postdesign.models.base.residuals import (
    Residuals,
    arm_of_rows,
    normal_scores_of,
    regressors,
)
from postdesign.models.base.tails import softplus
from postdesign.models.glm.endpoint import GlmEndpoint
from postdesign.models.glm.maximum_likelihood import fit_binary
from postdesign.models.kernels.glm.codes import Likelihood
from postdesign.study.data.cells import BINARY


class Logistic(GlmEndpoint):
    estimands = {"odds_ratio": POSITIVE}

    @property
    def likelihood(self) -> Likelihood:
        return Likelihood.BERNOULLI if self.covariates else Likelihood.BINOMIAL

    @property
    def totals_suffice(self) -> bool:
        return not self.covariates

    def draw_totals(self, rng: Generator, eta: Floats, subjects: Integers) -> Floats:
        return rng.binomial(subjects, expit(eta))

    def total_offsets(self, subjects: Integers) -> Floats:
        return subjects

    def mean_outcome(self, eta: Floats) -> Floats:
        return expit(eta)

    def outcomes(self, rng: Generator, eta: Floats, truth: Truth) -> tuple[Floats, Floats]:
        # u < expit(η), in place and with no division.
        np.negative(eta, out=eta)
        np.exp(np.minimum(eta, 700, out=eta), out=eta)
        eta += 1
        eta *= rng.random(eta.shape)
        return np.less(eta, 1, out=eta), np.ones_like(eta)

    def margin(self, truth: Truth, given: Mapping[str, Floats], *, is_treated: bool) -> Margin:
        return Binary(expit(self.in_arm(truth, given, is_treated=is_treated)))

    def offsets(self, arm: Subjects) -> Floats:
        return np.ones(arm.y.shape)

    def columns(self) -> dict[str, Column]:
        return self.with_covariates(y=Column(BINARY))

    def residuals(self, arms: list[Table], rng: Generator) -> Residuals | None:
        if not self.covariates:  # independent outcomes of 0 and 1 can have no other distribution
            return None
        x, y = regressors(arms, list(self.covariates)), concatenate(arms)["y"]
        coefficients, chances = fit_binary(x, y)
        tail = rng.random(len(y)) * np.where(y > 0, chances, 1 - chances)
        below, above = np.where(y > 0, [1 - tail, tail], [tail, 1 - tail])
        return Residuals(
            x,
            arm_of_rows(arms),
            estimate=coefficients[-1],
            scores=y - chances,
            information=chances * (1 - chances),
            normal_scores=normal_scores_of(below, above),
        )

    def as_rows(self, table: Table) -> tuple[Floats, Floats]:
        return table["y"], np.ones_like(table["y"])

    def as_columns(self, y: Floats, offset: Floats) -> Table:
        return {"y": y}

    def shared_out(
        self, rng: Generator, y: float, offset: float, planned: int
    ) -> tuple[Floats, Floats]:
        return Binary(np.zeros(1)).adding_up(rng, int(offset), y), np.ones(int(offset))

    def information(self, eta: Floats, truth: Truth, points: Truth) -> Floats:
        return expit(eta) * expit(-eta)

    def log_likelihood(self, eta: Any, y: Any, offset: Any, extra: Any) -> Any:
        from postdesign.models.sampling.runtime import pt

        return y * eta - offset * pt.softplus(eta)

    def row_log_likelihood(self, y: Floats, offset: Floats, eta: Floats, extra: Floats) -> Floats:
        return y * eta - offset * softplus(eta)

    def formulas(self) -> list[str]:
        return ["y ~ bernoulli(p)", f"logit(p) = {self.predictor_formula()}"]
