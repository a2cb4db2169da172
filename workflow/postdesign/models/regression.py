"""What the regression families have in common: coefficients, covariates, and NUTS on request."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.random import Generator

from postdesign.arrays import Floats, Table, length, rows_to_table
from postdesign.models.base.abilities import INFORMATIVE, Column
from postdesign.models.base.checks import REAL, Range
from postdesign.models.base.model import ANY_SIZE, Arms, Model, Traits, Truth, fitted_row
from postdesign.models.base.tails import interval_logit, t_tails
from postdesign.models.base.truth import around_arms, column, rounded_levels
from postdesign.models.sampling.draws import nuts_method
from postdesign.study.data.cells import COVARIATE
from postdesign.study.distributions import Distribution
from postdesign.study.study import Study

if TYPE_CHECKING:
    from postdesign.models.sampling.nuts import Nuts

_RESERVED = {"intercept", "effect", "name", "conjugate", "sigma", "dispersion", "shape"}
_FEW_SUBJECTS = 5  # a prior worth fewer in each arm is vague, however small the trial


class Regression(Model):
    options = frozenset({"treatments", "covariates", "dropout"})
    posteriors = ("auto", "mcmc")

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self.uses_mcmc = study.settings.simulation.posterior == "mcmc"
        # Sorted, so that the order of lines in the study file changes no result.
        self.covariates = dict(sorted(self.spec.covariates.items()))
        for name in self.covariates.keys() & {*_RESERVED, *self.estimands}:
            raise study.error(("model", "covariates", name), "is a reserved name. Choose another.")
        # The effect comes last, so that eliminating the others leaves its own posterior.
        self.coefficients = [*["intercept"] * (self.spec.arms == 2), *self.covariates, self.effect]

    @abstractmethod
    def unit_variance(self, truth: Truth) -> float: ...

    @abstractmethod
    def fast_posterior(self, trials: Any, *, quantiles: bool) -> Table: ...

    @abstractmethod
    def fast_method(self) -> str: ...

    @abstractmethod
    def each_trial(self, trials: Any) -> Iterator[dict[str, Floats]]:
        """The data of each trial of a batch, as `pymc_model` takes them."""

    @abstractmethod
    def pymc_model(self, data: dict[str, Floats]) -> Any:
        """The same model in PyMC, with θ as its variable `estimand`."""

    @abstractmethod
    def rows(self, arms: Arms) -> int:
        """The rows of data in one trial: its subjects, or a few summaries."""

    @property
    def traits(self) -> Traits:
        traits = Traits(block=1, is_costly=True) if self.uses_mcmc else Traits()
        is_by_subject = self.rows((10**6, 10**6)) > 10**6
        return traits if is_by_subject else replace(traits, most_subjects=ANY_SIZE)

    @property
    def parameters(self) -> dict[str, Range]:
        return dict.fromkeys(self.coefficients, REAL)

    def analyse(self, trials: Any, rng: Generator, *, quantiles: bool) -> Table:
        if not self.uses_mcmc:
            return self.fast_posterior(trials, quantiles=quantiles)
        draws = self.study.settings.simulation.draws
        fits = (partial(self._nuts.analyse, data, rng, draws) for data in self.each_trial(trials))
        return rows_to_table(fitted_row(fit, ("divergences", "ess")) for fit in fits)

    def posterior_method(self) -> str:
        return nuts_method(self.study) if self.uses_mcmc else self.fast_method()

    @cached_property
    def _nuts(self) -> "Nuts":
        from postdesign.models.sampling.nuts import Nuts

        return Nuts(self.pymc_model, self.h1.bounds, self.study.settings.simulation.tune)

    def prior_logit(self) -> float | None:
        prior = self.priors.get(self.effect)
        if prior is None:
            return None
        df, mean, scale = prior.as_student_t

        def tails(bound: float) -> tuple[Floats, Floats]:
            return t_tails(np.array([(bound - mean) / scale]), df)

        return float(interval_logit(tails, *self.h1.bounds)[0])

    def posterior_variance(self, truth: Truth, control: float, treated: float) -> float:
        on_intercept, on_effect = (
            self.priors[name].arguments[-1] ** -2 if name in self.priors else 0
            for name in ("intercept", self.effect)
        )
        each_control, each_treated = self.subject_information(truth)
        of_control = control * each_control + on_intercept if self.spec.arms == 2 else math.inf
        return 1 / (on_effect + 1 / (1 / of_control + 1 / (treated * each_treated)))

    def vague_priors(self, truth: Truth, arms: Arms) -> dict[str, str] | None:
        unit_variance, vague = self.unit_variance(truth), {}
        for name in self.priors.keys() & {"intercept", self.effect}:
            _, mean, scale = self.priors[name].as_student_t
            if unit_variance / scale**2 >= max(INFORMATIVE * (arms[0] or arms[1]), _FEW_SUBJECTS):
                vague[name] = f"normal({mean:g}, {3 * math.sqrt(unit_variance):g})"
        if not vague:
            return None
        if (stated := self.study.settings.prior) and stated.conjugate:
            return {}  # which is the flat prior
        return {name: str(prior) for name, prior in self.priors.items()} | vague

    def subject_information(self, truth: Truth) -> tuple[float, float]:
        """About its arm's level, from one control and from one treated subject."""
        each = (1 + 1 / self.spec.allocation) / self.unit_variance(truth)
        return each, each

    def control_values(self, truths: list[Truth]) -> dict[str, Floats]:
        if self.spec.arms == 1:
            return {}
        control, effect = column(truths, "intercept"), column(truths, "effect")
        levels = around_arms(control, control + effect, math.log(2) if self.h1.is_ratio else None)
        return {"intercept": rounded_levels(levels)}

    def draw_covariates(self, rng: Generator, count: int, subjects: int) -> Floats:
        """Indexed by covariate, replicate and subject."""
        drawn = [each.draw(rng, (count, subjects)) for each in self.covariates.values()]
        return drawn[0][None] if len(drawn) == 1 else np.reshape(drawn, (-1, count, subjects))

    def predictor(self, truth: Truth, x: Floats, arms: Arms) -> Floats:
        """The linear predictor by replicate and subject, controls first."""
        eta = np.empty((length(truth), sum(arms)))
        eta[:, : arms[0]] = truth["intercept"][:, None]
        eta[:, arms[0] :] = (truth["intercept"] + truth["effect"])[:, None]
        for name, values in zip(self.covariates, x, strict=True):
            eta += truth[name][:, None] * values
        return eta

    def in_arm(self, truth: Truth, given: Mapping[str, Floats], *, is_treated: bool) -> Floats:
        """The same for one arm, with no value for each subject unless they differ."""
        level = truth.get("intercept", 0) + truth[self.effect] * is_treated
        return sum((truth[name] * given[name] for name in self.covariates), level)

    def subject_distributions(self) -> dict[str, Distribution]:
        """What varies between subjects."""
        return self.covariates

    def with_covariates(self, **own: Column) -> dict[str, Column]:
        """A family's columns of a table of subjects, and those of its covariates."""
        for name in self.covariates.keys() & {"arm", *own}:
            problem = "is also the name of another column of the data. Rename the covariate."
            raise self.study.error(("model", "covariates", name), problem)
        each = self.covariates.items()
        return own | {name: Column(COVARIATE, law, law.is_constant) for name, law in each}

    def predictor_formula(self) -> str:
        terms = [f"β[{name}] × {name}" for name in self.covariates]
        levels = ["intercept", "effect × treated"] if self.spec.arms == 2 else [self.effect]
        return " + ".join([*levels, *terms])
