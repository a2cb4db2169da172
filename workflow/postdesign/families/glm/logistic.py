"""Logistic regression of a binary outcome."""

from collections.abc import Mapping
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from postdesign.arrays import Floats, Integers, Table, concatenate
from postdesign.families.base.abilities import Column, SummaryForm
from postdesign.families.base.family import Arms, Truth
from postdesign.families.base.hypothesis import RATIO
from postdesign.families.base.marginals import Binary, Marginal, Subjects
from postdesign.families.base.residuals import Residuals, arm_of_rows, normal_scores_of, regressors
from postdesign.families.glm.endpoint import GlmEndpoint
from postdesign.families.glm.maximum_likelihood import fit_binary
from postdesign.families.glm.plain_words import LogisticWords
from postdesign.numerics.kernels.glm.codes import Likelihood
from postdesign.numerics.tails import softplus
from postdesign.study.data.cells import BINARY, COUNT


class Logistic(GlmEndpoint):
    """The `logistic` family: y ~ bernoulli(p) with logit(p) = η, and θ the log odds ratio.

    A row's offset is its number of subjects, which is 1 unless the row totals an arm.
    """

    estimands = {"odds_ratio": RATIO}
    plain_words = LogisticWords

    @property
    def likelihood(self) -> Likelihood:
        """The kernel's likelihood: Bernoulli by subject, or binomial by arm with no covariates."""
        return Likelihood.BERNOULLI if self.covariates else Likelihood.BINOMIAL

    @property
    def totals_suffice(self) -> bool:
        """Whether the arms' totals are sufficient statistics, as they are with no covariates."""
        return not self.covariates

    def draw_totals(self, rng: Generator, eta: Floats, subjects: Integers) -> Floats:
        """Draw the binomial number of events among each arm's subjects."""
        return rng.binomial(subjects, expit(eta))

    def total_offsets(self, subjects: Integers) -> Floats:
        """Return the numbers of subjects, which are the offsets of binomial rows."""
        return subjects

    def _added_offsets(self, earlier: Floats, later: Floats) -> Floats:
        """Return the sum of two numbers of subjects."""
        return earlier + later

    def mean_outcome(self, eta: Floats) -> Floats:
        """Return the probability of an event at each linear predictor."""
        return expit(eta)

    def outcomes(
        self, rng: Generator, eta: Floats, truth: Truth, arms: Arms
    ) -> tuple[Floats, Floats]:
        """Draw outcomes of 0 or 1 into the array `eta`, and return them with offsets of 1."""
        # For a uniform u, test u < expit(η) as u × (1 + exp(−η)) < 1: in place, with no division.
        np.negative(eta, out=eta)
        np.exp(np.minimum(eta, 700, out=eta), out=eta)
        eta += 1
        eta *= rng.random(eta.shape)
        return np.less(eta, 1, out=eta), np.ones_like(eta)

    def marginal(self, truth: Truth, given: Mapping[str, Floats], *, is_treated: bool) -> Marginal:
        """Return the Bernoulli distribution of one arm's outcomes, given the covariates."""
        return Binary(expit(self.in_arm(truth, given, is_treated=is_treated)))

    def offsets(self, arm: Subjects) -> Floats:
        """Return an offset of 1 for each subject."""
        return np.ones(arm.y.shape)

    def columns(self) -> dict[str, Column]:
        """Return the columns that real data must have: a binary `y`, and the covariates."""
        return self.with_covariates(y=Column(BINARY))

    def summary_form(self) -> SummaryForm | None:
        """Read each arm's `events`, which are sufficient if there is no covariate."""
        batch = partial(self.of_summaries, itemgetter("n"))
        return None if self.covariates else SummaryForm({"events": Column(COUNT)}, batch)

    def residuals(self, arms: list[Table], rng: Generator) -> Residuals | None:
        """Return the residuals of a maximum likelihood fit, or None if there are no covariates.

        The outcomes are discrete, so their normal scores are randomised quantile residuals.
        """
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
        """Return the column `y`, and an offset of 1 for each subject."""
        return table["y"], np.ones_like(table["y"])

    def as_columns(self, y: Floats, offset: Floats) -> Table:
        """Return the outcomes as the column `y`."""
        return {"y": y}

    def shared_out(
        self, rng: Generator, y: float, offset: float, planned: int
    ) -> tuple[Floats, Floats]:
        """Assign an arm's `y` events at random among its `offset` subjects."""
        return Binary(np.zeros(1)).draw_given_total(rng, int(offset), y), np.ones(int(offset))

    def information(self, eta: Floats, truth: Truth, points: Truth) -> Floats:
        """Return p(1 − p), one subject's Fisher information about its log odds."""
        return expit(eta) * expit(-eta)

    def log_likelihood(self, eta: Any, y: Any, offset: Any, extra: Any) -> Any:
        """Return the binomial log likelihood of each row, as a PyTensor expression."""
        from postdesign.numerics.sampling.runtime import pt

        return y * eta - offset * pt.softplus(eta)

    def row_log_likelihood(self, y: Floats, offset: Floats, eta: Floats, extra: Floats) -> Floats:
        """Return the binomial log likelihood of each row, up to a constant."""
        return y * eta - offset * softplus(eta)

    def formulas(self) -> list[str]:
        """Return the lines that state the model to the user."""
        return ["y ~ bernoulli(p)", f"logit(p) = {self.predictor_formula()}"]
