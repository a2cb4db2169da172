"""The base class of the families with clusters: their priors, their posterior and real data."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from postdesign.arrays import Floats, Table
from postdesign.families.base.abilities import AssumptionChecks, Column, SummaryData, SummaryForm
from postdesign.families.base.checks import NON_NEGATIVE, Range, check_priors
from postdesign.families.base.family import SLOW_SECONDS, Arms, PlannedAnalysis, Traits, Truth
from postdesign.families.base.truth import median_truth, repeated, spread_truth
from postdesign.families.clusters import cautions, in_pymc, tables
from postdesign.families.clusters.checks import check_layout, has_period_sd
from postdesign.families.clusters.posterior import LOG_EVIDENCE, SDS, ClusterPosterior
from postdesign.families.clusters.simulation import ClusterSimulation, sd_of_cells
from postdesign.families.clusters.trials import ClusterTrials
from postdesign.families.history.borrowing import Borrowed
from postdesign.numerals import listed
from postdesign.numerics.kernels.clusters.codes import Outcome
from postdesign.numerics.sampling.draws import NUTS_SECONDS
from postdesign.study.data.history import History
from postdesign.study.distributions import Distribution
from postdesign.study.study import Study

_MOST_ROWS = 200_000  # cells, or subjects if there are covariates, in a trial that is simulated
_MOST_COMPONENTS = 400  # of the prior of the coefficients, each of which is a fit of its own
_REFITTED = 200  # simulated trials, in which other priors on a standard deviation are tried
_MANY_CLUSTERS = 100  # with more in one comparison, the check of the prior on their sd is skipped
_TYPICAL_NODES = (1, 10, 50, 200)  # of the lattice, by the number of unknown standard deviations
_MANY_STEPS = 4  # with so many sequences, a wedge can be fitted with one cluster in each


class Clustered(ClusterSimulation, AssumptionChecks, SummaryData):
    """A regression with a random intercept for each cluster, whose posterior integrates them out.

    Attributes
    ----------
    outcome
        The code by which the kernel knows the outcome's distribution.
    usual_period_prior
        The prior of each period's difference from the first, if the study gives none. None is flat.
    posterior
        The priors and the bounds of H1, which together analyse a batch of trials.
    """

    accepts = ClusterSimulation.accepts | {"clusters"}
    kernels = ("postdesign.numerics.kernels.clusters.batch",)
    outcome: ClassVar[Outcome]
    usual_period_prior: ClassVar[Distribution | None] = None

    def __init__(self, study: Study) -> None:
        check_layout(study)
        super().__init__(study)
        self._check_priors()
        if self.clusters.steps and self.usual_period_prior:
            self.priors = dict(sorted(({"period": self.usual_period_prior} | self.priors).items()))
        self.posterior = ClusterPosterior(
            self.outcome,
            self.priors.get("intercept"),
            self.priors.get("period"),
            tuple(map(self.priors.get, self.coefficients[1:])),
            {name: self._prior_of_sd(name) for name in SDS},
            self.h1.bounds,
            self._planned("sigma") if self.outcome == Outcome.NORMAL else None,
        )
        if self.posterior.components > _MOST_COMPONENTS:
            problem = "has too many heavy tails or mixtures for a model with clusters."
            raise study.error("prior", f"{problem} Give the covariates normal priors.")
        if self.rows((1, 1)) > _MOST_ROWS:
            problem = "is too large for subjects that are drawn one by one, as they are with"
            raise study.error("model.clusters.size", f"{problem} covariates or varying exposures.")

    def _prior_of_sd(self, name: str) -> Distribution | None:
        """Return a standard deviation's prior, or None if it is flat.

        One that the analysis lacks is a known 0, or a known 1 in the case of σ.
        """
        if name in self._sd_ranges:
            return self.priors.get(name)
        return Distribution.constant(1 if name == "sigma" else 0)

    @property
    def derived_settings(self) -> object:
        """The standard deviations of the analysis, which under a flat prior follow the truth."""
        return list(self._sd_ranges)

    @property
    def _sd_ranges(self) -> dict[str, Range]:
        """The standard deviations that the analysis has, each with the values that it may take.

        It has one for the cells of a wedge if the prior names it, or if a null or h1 has one.
        """
        has_cells = "period_sd" in self.priors or has_period_sd(self.study)
        return dict.fromkeys(["cluster_sd", *(["period_sd"] if has_cells else [])], NON_NEGATIVE)

    def _check_priors(self) -> None:
        """Raise a `StudyError` unless every coefficient and standard deviation has a prior."""
        of_periods = {"period": ["normal"]} if "period" in self.priors else {}
        prior = self.study.settings.prior
        if prior and "icc" in prior.stated:
            problem = "can only be a true value. Put the prior on cluster_sd, as in half_normal(1)."
            raise self.study.error("prior.icc", problem)
        check_priors(self.study, self.prior_forms | self._sd_ranges | of_periods)

    def _borrow(self, name: str, stated: History) -> Borrowed:
        """Derive the effect's prior from earlier trials, and refuse a history of anything else."""
        if name != self.effect:
            problem = "cannot have a history in a trial with clusters. Only the effect can."
            raise self.study.error(("prior", name), problem)
        return super()._borrow(name, stated)

    @property
    def traits(self) -> Traits:
        """The traits of a trial whose n counts clusters, of which an arm needs two."""
        fewest = (1, 2) if (self.clusters.steps or 0) >= _MANY_STEPS else (2, 4)
        is_slow = self.seconds((10, 10)) > SLOW_SECONDS
        most = max(2 * _MOST_ROWS // self.rows((1, 1)), 8)
        traits = Traits(most_subjects=most, fewest_subjects=fewest, is_slow=is_slow)
        return replace(traits, block=1, is_costly=True) if self.uses_mcmc else traits

    def seconds(self, arms: Arms) -> float:
        """Estimate a replicate's cost, from the rows of its data and the nodes of its lattice."""
        if self.uses_mcmc:
            return NUTS_SECONDS * (2 + self.rows(arms) / 100)
        width = len(self.coefficients) + self.clusters.periods - 1
        nodes = _TYPICAL_NODES[len(self.posterior.unknown_sds)] * self.posterior.components
        return nodes * self._seconds_for_node(arms, width) + 1e-7 * self.rows(arms)

    @abstractmethod
    def _seconds_for_node(self, arms: Arms, coefficients: int) -> float:
        """Return roughly how long the fit takes at one value of the standard deviations."""

    def fast_posterior(self, trials: ClusterTrials, *, quantiles: bool) -> Table:
        """Analyse a batch without MCMC, by the compiled kernel."""
        table = self.posterior.fit(trials, quantiles=quantiles)
        del table[LOG_EVIDENCE]
        return table

    @property
    def _over_unknown_sds(self) -> str:
        """The words that say which standard deviations are integrated out, if any are."""
        names = self.posterior.unknown_sds
        return f", with {listed(names)} integrated by quadrature" if names else ""

    def each_trial(self, trials: ClusterTrials) -> Iterator[dict[str, Floats]]:
        """Iterate over the trials of a batch, each in the form that `pymc_model` takes."""
        return (in_pymc.as_data(trials.one(r)) for r in range(len(trials.y)))

    def pymc_model(self, data: dict[str, Floats]) -> Any:
        """Build the hierarchical model in PyMC, with the effect as its variable `estimand`."""
        return in_pymc.pymc_model(self.posterior, data)

    def _shape_of_model(self, data: dict[str, Floats]) -> tuple[int, ...]:
        """Return the shape of the data, since each cluster and cell has a parameter of its own."""
        return data["y"].shape

    def predictor_formula(self) -> str:
        """Return the linear predictor as text, with the terms of the clusters and the periods."""
        terms = ["β[period]"] if self.clusters.steps else []
        terms += ["u[cluster]", *(["v[cluster, period]"] if "period_sd" in self._sd_ranges else [])]
        return " + ".join([super().predictor_formula(), *terms])

    @property
    def _formulas_of_clusters(self) -> list[str]:
        """The lines that state the random intercepts, the periods and the clusters' sizes."""
        lines = ["u ~ normal(0, cluster_sd)"]
        if "period_sd" in self._sd_ranges:
            lines.append("v ~ normal(0, period_sd)")
        if not self.clusters.steps:
            return [*lines, f"subjects in a cluster: {self.clusters.size}"]
        of_periods = (
            "β[period] is 0 in the first period, and truly rises by trend in each later one"
        )
        return [*lines, of_periods, f"subjects in a cluster and period: {self.clusters.size}"]

    def _sd_of_cell_mean(self, truth: Truth) -> float:
        """Return the sd of a cell's observed level, on the scale of the linear predictor."""
        outcomes = self.clusters.mean_size * (1 - self.spec.dropout)
        within = self._subject_variance(truth, is_treated=False)[0] / outcomes
        return math.sqrt(sd_of_cells(truth)[0] ** 2 + within)

    def cautions(self, truth: Truth, arms: Arms) -> list[str]:
        """Add a warning if the clusters are so few that a prior on an sd decides the design."""
        warnings = super().cautions(truth, arms)
        if arms[0] * (self.clusters.steps or 0) > _MANY_CLUSTERS or sum(arms) > _MANY_CLUSTERS:
            return warnings
        rng, scale = np.random.default_rng(self.study.settings.seed), self._sd_of_cell_mean(truth)
        trials = list(self.trials(rng, repeated(truth, _REFITTED), arms))
        for name in self.posterior.unknown_sds:
            if name != "sigma":
                warnings += cautions.on_prior_of_sd(self.posterior, name, scale, trials)
        return warnings

    @abstractmethod
    def _as_members(self, table: Table) -> tuple[Floats, Floats, Floats]:
        """Return the `y`, `size` and `squares` of each row of a table of subjects or of totals."""

    @abstractmethod
    def _as_subjects(self, rng: Generator, y: float, size: float, squares: float) -> Table:
        """Draw outcomes for the subjects of a member of a cell, which have its totals."""

    @property
    @abstractmethod
    def _total_columns(self) -> dict[str, Column]:
        """The columns besides `n` in which a table gives each cell's totals."""

    def summary_form(self) -> SummaryForm | None:
        """Read a table with each cell's totals, which are sufficient if there is no covariate."""
        return None if self.covariates else SummaryForm(self._total_columns, self.from_tables)

    def from_tables(self, arms: Sequence[Any]) -> ClusterTrials:
        """Turn a real trial's subjects, or its cells' totals, into a batch of one replicate."""
        has_spread = self.outcome == Outcome.NORMAL
        return tables.from_tables(arms, [*self.covariates], self._as_members, has_spread=has_spread)

    def to_tables(
        self, trials: ClusterTrials, index: int, rng: Generator, planned: Arms
    ) -> list[Table]:
        """Return one simulated trial's subjects in each condition, with their clusters."""
        as_subjects = partial(self._as_subjects, rng)
        return tables.to_tables(trials.one(index), [*self.covariates], as_subjects)

    def contradictions(
        self, arms: list[Table], planned: list[PlannedAnalysis], k: int
    ) -> list[str]:
        """Warn of each standard deviation that is taken as known, and that the data contradict.

        A wedge whose analysis has no `period_sd` takes it as a known 0.
        """
        h1 = self.study.alternative
        truth = median_truth(spread_truth(self, h1, 101))
        names = ["cluster_sd", *(["period_sd"] if self.clusters.steps else [])]
        scales = {"sigma": float(truth["sigma"][0])} if "sigma" in self._sd_ranges else {}
        scales |= dict.fromkeys(names, self._sd_of_cell_mean(truth))
        return cautions.on_known_sds(self.posterior, scales, self.from_tables(arms))
