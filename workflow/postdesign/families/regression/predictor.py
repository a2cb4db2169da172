"""What every regression family has: coefficients, covariates and a linear predictor."""

import math
from collections.abc import Mapping
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from postdesign.arrays import Floats, length
from postdesign.families.base.abilities import (
    Column,
    ComputingCost,
    GroupSequential,
    ModelInWords,
    MultiArm,
    SubjectData,
)
from postdesign.families.base.checks import REAL, Range
from postdesign.families.base.family import Arms, Truth
from postdesign.families.base.truth import around_arms, column, rounded_levels
from postdesign.families.regression.history import RegressionHistory
from postdesign.records import Coefficient
from postdesign.study.data.cells import COVARIATE
from postdesign.study.distributions import Distribution, draw_together
from postdesign.study.levels import factors_among
from postdesign.study.study import Study

# Names that a covariate cannot have, since a study's truth or prior uses them for other things.
_RESERVED = {"intercept", "effect", "name", "conjugate", "sigma", "dispersion", "shape"}


class LinearPredictor(
    RegressionHistory,
    ModelInWords,
    GroupSequential,
    MultiArm,
    SubjectData,
    ComputingCost,
):
    """A family with the linear predictor intercept + effect × treated + Σ coefficient × covariate.

    θ is the coefficient `effect`.

    Attributes
    ----------
    covariates
        The distribution of each covariate, sorted by name.
    coefficients
        The names of the coefficients in order: the intercept, the covariates and the effect. A
        single-arm trial has no separate intercept.
    has_intercept
        Whether the analysis of two arms has an intercept. Cox's does not.
    uses_mcmc
        Whether the study asks for a sampler in place of the fast method.
    """

    accepts = frozenset({"treatments", "covariates", "dropout"})
    posteriors = ("auto", "mcmc")
    has_intercept: ClassVar[bool] = True

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self.uses_mcmc = study.settings.simulation.posterior == "mcmc"
        # Sorted, so that the order of lines in the study file changes no result.
        self.covariates = dict(sorted(self.spec.covariates.items()))
        self._factor_names = {factor.name for factor in factors_among(self.covariates)}
        for name in {*self.covariates, *self._factor_names} & {*_RESERVED, *self.estimands}:
            raise study.error(("model", "covariates", name), "is a reserved name. Choose another.")
        intercept = ["intercept"] if self.spec.arms == 2 and self.has_intercept else []
        # The effect comes last, so that eliminating the others leaves its marginal posterior.
        self.coefficients = [*intercept, *self.covariates, self.effect]
        self._derive_priors()

    def _name_of_coefficient(self, name: str) -> Coefficient:
        quantity = self.plain_words(self).quantity(name, {})
        measure = quantity.measure
        return Coefficient(noun=quantity.link or measure.noun, place=measure.place)

    @property
    def parameters(self) -> dict[str, Range]:
        """The regression coefficients, each of which may be any real number."""
        return dict.fromkeys(self.coefficients, REAL)

    def control_values(self, truths: list[Truth]) -> dict[str, Floats]:
        """Return intercepts around the scenarios' arms, at which to check the type I error."""
        if self.spec.arms == 1:
            return {}
        control, effect = column(truths, "intercept"), column(truths, "effect")
        levels = around_arms(control, control + effect, math.log(2) if self.h1.is_ratio else None)
        return {"intercept": rounded_levels(levels)}

    def draw_covariates(self, rng: Generator, count: int, subjects: int) -> Floats:
        """Draw each subject's covariates, with shape (covariates, `count` replicates, subjects)."""
        drawn = list(draw_together(self.covariates, rng, (count, subjects)).values())
        return drawn[0][None] if len(drawn) == 1 else np.reshape(drawn, (-1, count, subjects))

    def predictor(self, truth: Truth, x: Floats, arms: Arms) -> Floats:
        """Return the linear predictor, with shape (replicates, subjects) and the controls first.

        `x` holds the covariates, as `draw_covariates` gives them.
        """
        eta = np.empty((length(truth), sum(arms)))
        eta[:, : arms[0]] = truth["intercept"][:, None]
        eta[:, arms[0] :] = (truth["intercept"] + truth["effect"])[:, None]
        for name, values in zip(self.covariates, x, strict=True):
            eta += truth[name][:, None] * values
        return eta

    def in_arm(self, truth: Truth, given: Mapping[str, Floats], *, is_treated: bool) -> Floats:
        """Return the linear predictor in one arm, from the covariates in `given`.

        With no covariates the subjects are alike, and the result has no value for each of them.
        """
        level = truth.get("intercept", 0) + truth[self.effect] * is_treated
        return sum((truth[name] * given[name] for name in self.covariates), level)

    def subject_distributions(self) -> dict[str, Distribution]:
        """Return the distribution of each covariate, by name."""
        return self.covariates

    def with_covariates(self, **columns: Column) -> dict[str, Column]:
        """Return the family's columns of a table of subjects, with one added for each covariate.

        A covariate that the design holds constant may be left out of the data.
        """
        for name in {*self.covariates, *self._factor_names} & {"arm", *columns}:
            problem = "is also the name of another column of the data. Rename the covariate."
            raise self.study.error(("model", "covariates", name), problem)
        laws = self.covariates.items()
        return columns | {name: Column(COVARIATE, law, law.is_constant) for name, law in laws}

    def predictor_formula(self) -> str:
        """Return the linear predictor as text, for the report."""
        terms = [f"β[{name}] × {name}" for name in self.covariates]
        intercept = ["intercept"] if self.has_intercept else []
        levels = [*intercept, "effect × treated"] if self.spec.arms == 2 else [self.effect]
        return " + ".join([*levels, *terms])
