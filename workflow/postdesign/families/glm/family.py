"""The base class of the regression families that share a kernel: all of them but `linear`.

Each family has the linear predictor η = intercept + effect × treated + the covariates' terms, and θ
is `effect`: a log odds ratio, log rate ratio or log hazard ratio.

A trial's data are rows, each with an outcome y and an offset. The offset is the number of subjects
for a binary outcome, the log exposure for a count, and the log time for a survival outcome. A row
is usually one subject. Where each arm's totals are sufficient statistics, a trial is just two rows,
and its cost does not depend on n.
"""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from postdesign.arrays import Floats, Integers, Row, Table, length
from postdesign.families.base.abilities import ApproximatePosterior, ResidualChecks
from postdesign.families.base.checks import POSITIVE, Range, check_priors
from postdesign.families.base.family import Arms, PlannedAnalysis, Truth, additions, observed
from postdesign.families.base.truth import batches
from postdesign.families.glm.posterior import GlmPosterior, GlmTrials
from postdesign.families.regression.family import BY_COMPONENT, Regression
from postdesign.numerics.kernels.glm.codes import Likelihood
from postdesign.numerics.sampling.draws import NUTS_SECONDS
from postdesign.study.distributions import spread
from postdesign.study.study import Study

# Laplace's method copes with a Student t prior once the data's information × the prior's scale² is
# at least this.
_MIN_INFORMATION_RATIO = 2.0
_SUBJECTS = 4_096  # in each arm, over whom the information is averaged
_REFERENCE_POINTS = 2_048  # draws of importance sampling, when it checks the kernel


class Glm(Regression, ApproximatePosterior, ResidualChecks):
    """A generalised linear model for two arms, simulated and analysed in batches of trials.

    A subclass supplies the likelihood, and a way to draw outcomes.

    Attributes
    ----------
    extra_parameter
        The name of the family's optional positive parameter, such as a dispersion.
    extra
        That name if the analysis has the parameter, and otherwise None.
    posterior
        The likelihood, priors and bounds of H1, which together analyse a batch of trials.
    """

    kernels = ("postdesign.numerics.kernels.glm.batch",)
    reference_method = "importance sampling"
    extra_parameter: ClassVar[str | None] = None

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self.extra = self.extra_parameter if self.has_extra_parameter() else None
        check_priors(study, self.prior_forms | ({self.extra: POSITIVE} if self.extra else {}))
        self.is_approximate = not self.uses_mcmc
        self.posterior = self._posterior()

    def _posterior(self) -> GlmPosterior:
        """Return the likelihood, the priors and the bounds, in the form that the kernel takes."""
        return GlmPosterior(
            self.likelihood,
            self.row_log_likelihood,
            [self.priors[name] for name in self.coefficients],
            self.priors[self.extra] if self.extra else None,
            self.h1.bounds,
        )

    def has_extra_parameter(self) -> bool:
        """Tell whether the analysis has the optional parameter: it does if the study names it."""
        in_truths = {name for s in self.study.scenarios for name in (*s.own, *s.shared)}
        return self.extra_parameter in in_truths | set(self.priors)

    @property
    @abstractmethod
    def likelihood(self) -> Likelihood:
        """The code that tells the kernel which likelihood to use."""

    @abstractmethod
    def outcomes(
        self, rng: Generator, eta: Floats, truth: Truth, arms: Arms
    ) -> tuple[Floats, Floats]:
        """Draw outcomes and offsets for the linear predictors `eta`, which may be overwritten.

        All three arrays have shape (replicate, subject), with the controls of `arms` first.
        """

    @abstractmethod
    def information(self, eta: Floats, truth: Truth, points: Truth) -> Floats:
        """Return one subject's Fisher information about its linear predictor, at each of `eta`.

        `points` holds the matching values of whatever varies between subjects, such as exposure.
        """

    @abstractmethod
    def log_likelihood(self, eta: Any, y: Any, offset: Any, extra: Any) -> Any:
        """Return each row's log likelihood as a PyTensor expression. `extra` is None if unused."""

    @abstractmethod
    def row_log_likelihood(self, y: Floats, offset: Floats, eta: Floats, extra: Floats) -> Floats:
        """Return each row's log likelihood in NumPy, up to a constant.

        `extra` is the value of the dispersion or shape, or 1 if the model has none.
        """

    @property
    def parameters(self) -> dict[str, Range]:
        """The range of each parameter that a truth gives: the coefficients and any extra one."""
        return super().parameters | ({self.extra: POSITIVE} if self.extra else {})

    def unit_variance(self, truth: Truth) -> float:
        """Return n times the large-sample variance of the estimated effect, at this truth."""
        information = self._unit_information(truth)[-1]
        return 1 / information if information > 0 else math.inf

    def information_about(self, name: str, truth: Truth) -> float:
        """Return one subject's information about a coefficient, with a control's taken directly."""
        if name != "intercept":
            return super().information_about(name, truth)
        eta, points = self._spread_predictors(truth)[1:]
        return float(self.information(eta, truth, points)[0].mean()) * (1 - self.spec.dropout)

    def _spread_predictors(self, truth: Truth) -> tuple[Floats, Floats, Truth]:
        """Return evenly spread subjects: their covariates, predictors by arm, and named values."""
        points = spread(self.subject_distributions(), _SUBJECTS)
        x = np.reshape([np.tile(points[name], 2) for name in self.covariates], (-1, 2 * _SUBJECTS))
        eta = self.predictor(truth, x[:, None, :], (_SUBJECTS, _SUBJECTS)).reshape(2, _SUBJECTS)
        return x, eta, points

    def cautions(self, truth: Truth, arms: Arms) -> list[str]:
        """Add a warning for covariates whose Student t priors compete with a trial of this size.

        The kernel does not mix over such a prior's scale, so its posterior can then be inaccurate.
        """
        df, _, scale = self.posterior.prior_rows.T
        information = arms[0] * self._unit_information(truth)
        competes = np.isfinite(df) & (information * scale**2 < _MIN_INFORMATION_RATIO)
        names = [name for name, flag in zip(self.covariates, competes[1:-1], strict=True) if flag]
        if self.uses_mcmc or not names:
            return super().cautions(truth, arms)
        return [
            *super().cautions(truth, arms),
            f"The heavy-tailed prior on {', '.join(names)} weighs as much as the data, and the "
            "fast posterior can then be off by up to 0.1. Make it normal or wider, or check the "
            "design with simulation.posterior: mcmc.",
        ]

    def _unit_information(self, truth: Truth) -> Floats:
        """Return the Fisher information at n = 1 about each coefficient, with the others unknown.

        It is averaged over evenly spread covariates, and allows for allocation and dropout. For
        each coefficient it is the residual sum of squares of its weighted column of the design
        matrix, regressed on the other columns.
        """
        (x, eta, points), count = self._spread_predictors(truth), _SUBJECTS
        shares = np.array([[1], [self.spec.allocation]]) * (1 - self.spec.dropout) / count
        root = np.sqrt(shares * self.information(eta, truth, points)).ravel()
        columns = (np.vstack([np.ones(2 * count), x, np.repeat([0, 1], count)]) * root).T
        # The triangle of a QR factorisation has the same cross-products in far fewer rows.
        triangle = np.linalg.qr(columns).R

        def unexplained(j: int) -> float:
            column, others = triangle[:, j], np.delete(triangle, j, axis=1)
            residual = column - others @ np.linalg.lstsq(others, column, rcond=1e-12)[0]
            return float(residual @ residual)

        return np.array([unexplained(j) for j in range(len(triangle))])

    def trials(self, rng: Generator, truth: Truth, arms: Arms) -> Iterator[GlmTrials]:
        """Simulate a trial with one analysis for each replicate of `truth`, in batches."""
        return (whole for (whole,) in self._in_stages(rng, truth, [PlannedAnalysis(arms, 1)]))

    def sequential_trials(
        self, rng: Generator, truth: Truth, schedule: Sequence[PlannedAnalysis]
    ) -> Iterator[list[GlmTrials]]:
        """Simulate batches of trials, each as a list of the data that every analysis sees."""
        return self._in_stages(rng, truth, schedule)

    def comparisons(
        self, rng: Generator, truths: list[Truth], schedule: Sequence[PlannedAnalysis]
    ) -> Iterator[list[list[GlmTrials]]]:
        """Simulate batches of trials in which several treated arms share one control.

        Each batch is a list by treated arm and then by analysis. Every arm is simulated with a
        control of its own, which is then replaced by that of the first arm.
        """
        for arms in zip(
            *(self.sequential_trials(rng, truth, schedule) for truth in truths), strict=True
        ):
            yield [list(map(GlmTrials.with_control_of, arm, arms[0])) for arm in arms]

    def _in_stages(
        self, rng: Generator, truth: Truth, schedule: Sequence[PlannedAnalysis]
    ) -> Iterator[list[GlmTrials]]:
        """Yield batches of trials, each as a list of the cumulative data at every analysis."""
        arms = schedule[-1].arms
        treated = np.repeat([0.0, 1.0], arms)
        for batch in batches(truth, sum(arms)):
            count = length(batch)
            x = self.draw_covariates(rng, count, sum(arms))
            y, offset = self.outcomes(rng, self.predictor(batch, x, arms), batch, arms)
            # Subjects are exchangeable within an arm, so those who come later or drop out can be
            # taken to be the first controls and the last of the treated. Each analysis then sees
            # one unbroken range of rows around the middle.
            yield [
                GlmTrials(x, treated, y, offset, arms[0] - control_count, arms[0] + treated_count)
                for control_count, treated_count in self._newly_observed(
                    rng, schedule, count
                ).cumsum(axis=0)
            ]

    def _newly_observed(
        self, rng: Generator, schedule: Sequence[PlannedAnalysis], count: int
    ) -> Integers:
        """Draw the outcomes that each analysis adds, with shape (analysis, arm, replicate)."""
        added = additions(schedule)
        return np.array([observed(rng, sizes, count, self.spec.dropout) for sizes in added])

    def arm_totals(self, y: Floats, offset: Floats) -> GlmTrials:
        """Return a batch with one row for each arm, from arrays of shape (replicate, arm)."""
        count = len(y)
        first, stop = np.zeros(count, int), np.full(count, 2)
        return GlmTrials(np.empty((0, count, 2)), np.array([0.0, 1.0]), y, offset, first, stop)

    def fast_posterior(self, trials: GlmTrials, *, quantiles: bool) -> Table:
        """Analyse a batch without MCMC, by the compiled kernel."""
        return self.posterior.fit(trials, quantiles=quantiles)

    def reference_fit(self, trials: GlmTrials, index: int, rng: Generator) -> Row:
        """Analyse one trial of a batch by importance sampling, as a check on the kernel."""
        return self.posterior.by_sampling(trials.trial(index), rng, _REFERENCE_POINTS)

    def each_trial(self, trials: GlmTrials) -> Iterator[dict[str, Floats]]:
        """Iterate over the trials of a batch, each in the form that `pymc_model` takes."""
        return map(trials.trial, range(len(trials.y)))

    def pymc_model(self, data: dict[str, Floats]) -> Any:
        """Build the regression in PyMC, with the effect as its variable `estimand`.

        Rows that are not observed get a weight of 0, so that every trial's arrays have one shape.
        """
        from postdesign.families.base.pymc_priors import random_variable
        from postdesign.numerics.sampling.runtime import pm

        with pm.Model() as model:
            x, y, offset, is_observed = (pm.Data(name, values) for name, values in data.items())
            beta = [
                random_variable(f"beta_{j}", self.priors[name])
                for j, name in enumerate(self.coefficients)
            ]
            extra = self._extra_in_pymc()
            # The columns are counted from the end, since a model may leave out the intercept.
            eta = sum(x[:, j] * coefficient for j, coefficient in enumerate(beta, -len(beta)))
            terms = self.log_likelihood(eta, y, offset, extra)
            pm.Potential("likelihood", (is_observed * terms).sum())
            pm.Deterministic("estimand", self._theta_of(beta[-1]))
        return model

    def _extra_in_pymc(self) -> Any:
        """Add any extra parameter to the current PyMC model, and return it or else None."""
        from postdesign.families.base.pymc_priors import random_variable

        return random_variable("extra", self.priors[self.extra]) if self.extra else None

    def _theta_of(self, last_coefficient: Any) -> Any:
        """Return θ from the last coefficient, which with two arms is θ itself."""
        return last_coefficient

    def rows(self, arms: Arms) -> int:
        """Return the number of rows in one trial, which has one for each subject."""
        return sum(arms)

    def seconds(self, arms: Arms) -> float:
        """Return roughly how many seconds it takes to simulate and analyse one trial."""
        if self.uses_mcmc:
            return NUTS_SECONDS * (0.5 + self.rows(arms) / 600)
        width = len(self.coefficients)
        per_row = 1.2e-8 * width + 4e-10 * width**2 + 6e-8 * bool(self.extra)
        components = math.prod(len(prior.parts) for prior in self.posterior.priors)
        return (5e-6 + self.rows(arms) * per_row) * 15 ** len(self.posterior.narrow) * components

    def fast_method(self) -> str:
        """Return the words that describe the kernel's method to the user."""
        method = "a third-order tail formula, or nested Laplace where the data are sparse"
        return method + (BY_COMPONENT if self.posterior.has_mixture else "")
