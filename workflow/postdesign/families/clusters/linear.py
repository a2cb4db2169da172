"""The family `linear` with clusters: a linear mixed model."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from postdesign.arrays import Floats, Table
from postdesign.families.base.abilities import Column
from postdesign.families.base.checks import POSITIVE, Range
from postdesign.families.base.family import CHEAP_BLOCK, Arms, Traits, Truth
from postdesign.families.base.hypothesis import ANY_NUMBER
from postdesign.families.clusters.family import Clustered
from postdesign.families.clusters.plain_words import ClusteredLinearWords
from postdesign.families.clusters.simulation import sd_of_cells
from postdesign.families.clusters.trials import ClusterTrials
from postdesign.families.linear.data import LinearTrials
from postdesign.families.linear.posterior import flat
from postdesign.families.linear.regression import LinearRegression
from postdesign.numerics.kernels.clusters.codes import Outcome
from postdesign.study.data.cells import NUMBER, SPREAD


class ClusteredLinear(Clustered):
    """A normal outcome with the sd `sigma` within a cell, and θ the difference in means.

    The prior is flat, or else independent for each parameter.
    """

    estimands = {"difference": ANY_NUMBER}
    outcome = Outcome.NORMAL
    plain_words = ClusteredLinearWords
    Options = LinearRegression.Options

    @property
    def parameters(self) -> dict[str, Range]:
        """The parameters of any cluster trial, and σ."""
        return super().parameters | {"sigma": POSITIVE}

    @property
    def _sd_ranges(self) -> dict[str, Range]:
        return {"sigma": POSITIVE} | super()._sd_ranges

    def _check_priors(self) -> None:
        """Accept the flat prior too, and refuse the options that need independent subjects."""
        prior, error = self.study.settings.prior, self.study.error
        if self.options.variances == "unequal":
            raise error("model.variances", "must be equal with clusters. Remove it.")
        if prior is None or prior.conjugate:
            problem = "must be flat with clusters, or give one for each parameter and cluster_sd."
            raise error("prior", problem)
        if prior.stated:
            super()._check_priors()
        elif self.uses_mcmc:
            problem = "needs a prior for each parameter with clusters. The flat one needs no MCMC."
            raise error("simulation.posterior", problem)

    def icc(self, truth: Truth) -> Floats:
        """Return the share of the variance that lies between the cells, given any covariates."""
        between = sd_of_cells(truth) ** 2
        return between / (between + truth["sigma"] ** 2)

    def _sd_for_icc(self, truth: Truth) -> Floats:
        return truth["sigma"] * np.sqrt(truth["icc"] / np.maximum(1 - truth["icc"], 1e-16))

    def _subject_variance(self, truth: Truth, *, is_treated: bool) -> Floats:
        return truth["sigma"] ** 2

    def _outcomes(
        self, rng: Generator, eta: Floats, subjects: Floats, truth: Truth
    ) -> tuple[Floats, Floats, Floats]:
        """Draw each member's normal total, and its independent χ² sum of squares."""
        sigma = truth["sigma"]
        y = subjects * eta + sigma * np.sqrt(subjects) * rng.standard_normal(subjects.shape)
        return y, subjects, 2 * sigma**2 * rng.standard_gamma(np.maximum(subjects - 1, 0) / 2)

    @property
    def _may_be_t_test(self) -> bool:
        """Whether the posterior is the t-test on the clusters' means, if their sizes are equal."""
        return not (self.priors or self.covariates or self.clusters.steps)

    @property
    def _is_t_test(self) -> bool:
        """Whether that is so in every simulated trial."""
        return self._may_be_t_test and self.clusters.size.is_constant and not self.spec.dropout

    def fast_posterior(self, trials: ClusterTrials, *, quantiles: bool) -> Table:
        """Compute the posteriors in closed form if they are t-tests, or else by the kernel."""
        if not self._may_be_t_test or np.ptp(trials.size):
            return super().fast_posterior(trials, quantiles=quantiles)
        means = (trials.y / trials.size)[:, :, 0, 0].T
        columns = np.stack(np.broadcast_arrays(1.0, trials.treated, means))
        clusters = np.full(len(trials.y), len(means))
        return flat(LinearTrials(columns, clusters), self.h1.bounds, quantiles=quantiles)

    @property
    def traits(self) -> Traits:
        """The traits of a continuous outcome, with large blocks where a posterior is a t-test."""
        traits = replace(super().traits, is_discrete=False)
        return replace(traits, block=CHEAP_BLOCK) if self._is_t_test else traits

    def seconds(self, arms: Arms) -> float:
        """Estimate a replicate's cost, which is far lower for a t-test."""
        return 1e-6 + 8e-8 * sum(arms) if self._is_t_test else super().seconds(arms)

    def _seconds_for_node(self, arms: Arms, coefficients: int) -> float:
        steps = self.clusters.steps
        cells = arms[0] * steps * self.clusters.periods if steps else sum(arms)
        return 4e-7 + coefficients**2 * (2e-8 + 3e-10 * cells) + 4e-9 * cells

    def columns(self) -> dict[str, Column]:
        """Return the columns that a table of subjects needs: the outcome and the covariates."""
        return self.with_covariates(y=Column(NUMBER))

    @property
    def _total_columns(self) -> dict[str, Column]:
        return {"mean": Column(NUMBER), "sd": Column(SPREAD)}

    def _as_members(self, table: Table) -> tuple[Floats, Floats, Floats]:
        if "y" in table:
            return table["y"], np.ones_like(table["y"]), np.zeros_like(table["y"])
        return table["n"] * table["mean"], table["n"], (table["n"] - 1) * table["sd"] ** 2

    def _as_subjects(self, rng: Generator, y: float, size: float, squares: float) -> Table:
        errors = rng.standard_normal(int(size))
        errors -= errors.mean()
        return {"y": y / size + errors * np.sqrt(squares / (errors @ errors or 1))}

    def prior_in_words(self) -> str:
        """Say whether the prior is flat, or independent for each parameter."""
        if not self.priors:
            return "flat and improper, in the coefficients and in the log variance at each level"
        has_flat_periods = self.clusters.steps and "period" not in self.priors
        return super().prior_in_words() + (", and flat for each period" if has_flat_periods else "")

    def formulas(self) -> list[str]:
        """Return the lines that state the model to the user."""
        return [f"y ~ normal({self.predictor_formula()}, sigma)", *self._formulas_of_clusters]

    def fast_method(self) -> str:
        """Say whether the posterior is in closed form, or what needs quadrature."""
        if self._is_t_test:
            return "exact (the t distribution of the clusters' means)"
        return f"exact given the standard deviations{self._over_unknown_sds}"
