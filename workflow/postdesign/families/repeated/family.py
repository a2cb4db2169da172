"""The family `repeated`: its prior, its posterior, and what a real trial needs of it."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from scipy.special import bdtr

from postdesign.arrays import Row, Table
from postdesign.families.base.abilities import ApproximatePosterior, Column, ResidualChecks
from postdesign.families.base.checks import LEVEL_PRIORS, check_priors
from postdesign.families.base.family import SLOW_SECONDS, Arms, Traits
from postdesign.families.base.least_squares import VariancePrior, normal_residuals
from postdesign.families.base.normal_priors import as_normals
from postdesign.families.base.residuals import Residuals
from postdesign.families.repeated import tables
from postdesign.families.repeated.draws import effect_given_covariance
from postdesign.families.repeated.gaps import Fillings
from postdesign.families.repeated.moments import moments_of_effect
from postdesign.families.repeated.plain_words import RepeatedWords
from postdesign.families.repeated.posterior import SkewedT, under_prior
from postdesign.families.repeated.regressions import VisitTrials, fewest_finishers
from postdesign.families.repeated.simulation import VisitSimulation
from postdesign.study.data.cells import NUMBER
from postdesign.study.study import Study

VisitData = VisitTrials | Fillings
_MAX_SHORTFALL_RISK = 1e-4  # the accepted probability that dropout leaves too few to be fitted
_MOST_VALUES = 10_000_000  # in the data of one simulated trial
_REFERENCE_DRAWS = 10_000


class Repeated(VisitSimulation, ApproximatePosterior, ResidualChecks):
    """A continuous outcome at several visits, with θ the difference in means at the last."""

    plain_words = RepeatedWords
    reference_method = "exact draws"

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        prior = study.settings.prior
        only_effect = "In family repeated the prior is `flat`, or else only the effect has one."
        if prior is None or prior.conjugate:
            raise study.error("prior", f"must be flat, or give one for `effect`. {only_effect}")
        for name in sorted(prior.stated.keys() - {"effect"}):
            raise study.error(("prior", name), f"cannot have a prior. {only_effect}")
        if prior.stated:
            check_priors(study, {"effect": LEVEL_PRIORS})
        self.is_approximate = not self.uses_mcmc
        self._prior = as_normals(p, self._planned("sigma")) if (p := self.theta_prior) else []

    @property
    def traits(self) -> Traits:
        """The traits of a continuous outcome, at sizes where dropout seldom fails a fit."""
        kept, width = min(shares[-1] for shares in self.visits.retention.values()), self._width

        def enrolled_for(finishers: int) -> int:
            subjects = finishers
            while bdtr(finishers - 1, subjects, kept) > _MAX_SHORTFALL_RISK:
                subjects += 1 + subjects // 100
            return subjects

        counts = len(self.coefficients), self.visits.count
        in_total = enrolled_for(fewest_finishers(*counts, has_dropout=kept < 1))
        return Traits(
            block=1 if self.uses_mcmc else Traits.block,
            is_discrete=False,
            is_costly=self.uses_mcmc,
            most_subjects=_MOST_VALUES // width,
            fewest_subjects=(enrolled_for(1), in_total),
            is_slow=self.seconds((10, 10)) > SLOW_SECONDS,
        )

    @property
    def _width(self) -> int:
        """The number of values that a subject has."""
        return len(self.coefficients) + self.visits.count

    def seconds(self, arms: Arms) -> float:
        """Estimate a replicate's cost: subjects, its regressions, and its prior or its draws."""
        visits, width = self.visits.count, self._width
        of_data = sum(arms) * (4e-9 * (width + 3 * visits) + 1e-9 * visits * width)
        normals = (
            self.study.settings.simulation.draws if self.uses_mcmc else 20 if self._prior else 0
        )
        of_fit = 2e-3 if self.uses_mcmc else 3e-6 + 2e-9 * visits * width**3
        return of_data + of_fit + 1.5e-7 * normals * max(len(self._prior), 1)

    def analyse(self, trials: VisitData, rng: Generator, *, quantiles: bool) -> Table:
        """Compute each trial's posterior from its moments, or from draws if the study asks."""
        if self.uses_mcmc:
            return self._by_draws(trials, rng, self.study.settings.simulation.draws, quantiles)
        moments, bounds = moments_of_effect(trials.regressions), self.h1.bounds
        flat = SkewedT(moments.pooled() if isinstance(trials, Fillings) else moments)
        if not self._prior:
            return flat.posterior(bounds, quantiles=quantiles)
        points = [*filter(math.isfinite, bounds), *{mean for _, mean, _ in self._prior}]
        return under_prior(flat.as_normals(points), self._prior, bounds, quantiles=quantiles)

    def _by_draws(self, trials: VisitData, rng: Generator, draws: int, quantiles: bool) -> Table:
        """Compute each trial's posterior from independent draws of the visits' covariance."""
        fillings = len(trials.regressions[0].df) if isinstance(trials, Fillings) else 1
        drawn = effect_given_covariance(trials.regressions, rng, math.ceil(draws / fillings))
        means, sds = (values.reshape(len(values) // fillings, -1) for values in drawn)
        return under_prior((0 * sds, means, sds), self._prior, self.h1.bounds, quantiles=quantiles)

    def reference_fit(self, trials: VisitData, index: int, rng: Generator) -> Row:
        """Analyse one trial by draws from its exact posterior."""
        trial = trials.one(index) if isinstance(trials, VisitTrials) else trials
        return {"logit": self._by_draws(trial, rng, _REFERENCE_DRAWS, False)["logit"][0]}

    def columns(self) -> dict[str, Column]:
        """Return the columns that a table needs beside `id` and `visit`: `y` and the covariates."""
        return self.with_covariates(y=Column(NUMBER))

    def from_tables(self, arms: Sequence[Table]) -> VisitData:
        """Turn a real trial's long tables into a batch of one replicate, filling any gaps."""
        rng = np.random.default_rng(self.study.settings.seed)
        return tables.from_tables(arms, [*self.covariates], self.visits.count, rng)

    def to_tables(
        self, trials: VisitTrials, index: int, rng: Generator, planned: Arms
    ) -> list[Table]:
        """Return one simulated trial as long tables. Each arm has its own block of identifiers."""
        block = 10 ** len(str(trials.seen.shape[1]))
        places = 0, self.spec.arm_names.index(self.study.arm)
        first_ids = [block * (place + 1) + 1 for place in places]
        return tables.to_tables(trials.one(index), [*self.covariates], first_ids)

    def residuals(self, arms: list[Table], rng: Generator) -> Residuals | None:
        """Return the residuals at the last visit, whose outcomes are the ones that can sway θ."""
        last = [
            {name: values[arm["visit"] == self.visits.count] for name, values in arm.items()}
            for arm in arms
        ]
        return normal_residuals(last, [*self.covariates], [VariancePrior(None)])

    def prior_in_words(self) -> str:
        """Say that the prior is flat, or flat in all but the effect."""
        vague = "flat and improper, with a probability-matching prior for Σ"
        return f"as below for the last effect, and otherwise {vague}" if self._prior else vague

    def formulas(self) -> list[str]:
        """Return the lines that state the model and the dropout to the user."""
        lines = [
            f"y at {self.visits.count} visits ~ multivariate normal({self.predictor_formula()}, Σ)",
            "each visit has its own coefficients, and Σ is unstructured",
            "the estimand is the effect at the last visit",
        ]
        by_arm = {arm: ", ".join(f"{s:g}" for s in x) for arm, x in self.visits.retention.items()}
        if len(set(by_arm.values())) == 1:
            return [*lines, f"share still observed at each visit: {by_arm['control']}"]
        return [*lines, *(f"share of {arm} still observed: {x}" for arm, x in by_arm.items())]

    def posterior_method(self) -> str:
        """Describe the fit by moments, or the draws, whichever the study uses."""
        if self.uses_mcmc:
            return f"{self.study.settings.simulation.draws:,} independent draws of the covariance"
        return "a regression for each visit, and a skewed t with the effect's four exact moments"
