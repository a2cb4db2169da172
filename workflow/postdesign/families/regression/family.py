"""The base class of the regression families: coefficients, covariates and optional MCMC."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.random import Generator

from postdesign.arrays import Floats, Table, length, rows_to_table
from postdesign.families.base.abilities import (
    Column,
    ComputingCost,
    GroupSequential,
    ModelInWords,
    MultiArm,
    SubjectData,
)
from postdesign.families.base.checks import REAL, Range
from postdesign.families.base.family import ANY_SIZE, Arms, Traits, Truth, nuts_method
from postdesign.families.base.truth import around_arms, column, rounded_levels
from postdesign.families.regression.history import RegressionHistory
from postdesign.numerics.posterior import fitted_row
from postdesign.records import Coefficient
from postdesign.study.data.cells import COVARIATE
from postdesign.study.distributions import Distribution, draw_together
from postdesign.study.levels import factors_among
from postdesign.study.study import Study

if TYPE_CHECKING:
    from postdesign.numerics.sampling.nuts import Nuts

# Names that a covariate cannot have, since a study's truth or prior uses them for other things.
_RESERVED = {"intercept", "effect", "name", "conjugate", "sigma", "dispersion", "shape"}
# The words that end the description of a method, if a prior is a mixture.
BY_COMPONENT = ", under each component of the prior, weighted by its marginal likelihood"


class Regression(
    RegressionHistory,
    ModelInWords,
    GroupSequential,
    MultiArm,
    SubjectData,
    ComputingCost,
):
    """A family with the linear predictor intercept + effect × treated + Σ coefficient × covariate.

    θ is the coefficient `effect`. A subclass gives a fast method for the posterior, and the same
    model in PyMC, which is sampled by NUTS if the study sets `simulation.posterior: mcmc`.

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
        Whether the study asks for NUTS in place of the fast method.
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
        self._samplers: dict[tuple[int, ...], Nuts] = {}
        self._derive_priors()

    def _name_of_coefficient(self, name: str) -> Coefficient:
        quantity = self.plain_words(self).quantity(name, {})
        measure = quantity.measure
        return Coefficient(noun=quantity.link or measure.noun, place=measure.place)

    @abstractmethod
    def fast_posterior(self, trials: Any, *, quantiles: bool) -> Table:
        """Compute a batch's posteriors without MCMC, and return what `Family.analyse` does."""

    @abstractmethod
    def fast_method(self) -> str:
        """Return a phrase that says how `fast_posterior` works, for the report."""

    @abstractmethod
    def each_trial(self, trials: Any) -> Iterator[dict[str, Floats]]:
        """Yield the data of each trial in a batch, in the form that `pymc_model` takes."""

    @abstractmethod
    def pymc_model(self, data: dict[str, Floats]) -> Any:
        """Build the model in PyMC for one trial's data, with θ as the variable `estimand`."""

    @abstractmethod
    def rows(self, arms: Arms) -> int:
        """Return the number of rows in a trial's data: one for each subject, or a few summaries."""

    @property
    def traits(self) -> Traits:
        """The default traits, but costly under MCMC, and of any size if the rows are summaries."""
        traits = Traits(block=1, is_costly=True) if self.uses_mcmc else Traits()
        is_by_subject = self.rows((10**6, 10**6)) > 10**6
        return traits if is_by_subject else replace(traits, most_subjects=ANY_SIZE)

    @property
    def parameters(self) -> dict[str, Range]:
        """The regression coefficients, each of which may be any real number."""
        return dict.fromkeys(self.coefficients, REAL)

    def analyse(self, trials: Any, rng: Generator, *, quantiles: bool) -> Table:
        """Compute each trial's posterior by the fast method, or by NUTS with its diagnostics."""
        if not self.uses_mcmc:
            return self.fast_posterior(trials, quantiles=quantiles)
        draws = self.study.settings.simulation.draws
        fits = (
            partial(self._sampler_for(data).analyse, data, rng, draws)
            for data in self.each_trial(trials)
        )
        return rows_to_table(fitted_row(fit, ("divergences", "ess")) for fit in fits)

    def posterior_method(self) -> str:
        """Describe the sampler or the fast method, whichever the study uses."""
        return nuts_method(self.study) if self.uses_mcmc else self.fast_method()

    def _sampler_for(self, data: dict[str, Floats]) -> "Nuts":
        """Return the sampler for a trial, which is set up on first use as PyMC is slow to load."""
        from postdesign.numerics.sampling.nuts import Nuts

        if (shape := self._shape_of_model(data)) not in self._samplers:
            tune = self.study.settings.simulation.tune
            self._samplers[shape] = Nuts(self.pymc_model, self.h1.bounds, tune)
        return self._samplers[shape]

    def _shape_of_model(self, data: dict[str, Floats]) -> tuple[int, ...]:
        """Return what trials must share to be sampled by one compiled model. By default all can."""
        return ()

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
