"""The regression families that share the compiled kernel: logistic, counts and survival."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from postdesign.arrays import Floats, Integers, Row, Table, concatenate, distinct_rows, length
from postdesign.models.base.abilities import Totals
from postdesign.models.base.checks import POSITIVE, Range, check_priors
from postdesign.models.base.model import Analysis, Arms, Truth, additions, observed
from postdesign.models.base.outcomes import no_posterior
from postdesign.models.base.truth import batches
from postdesign.models.glm.posterior import GlmPosterior, GlmTrials
from postdesign.models.kernels.glm.codes import Likelihood
from postdesign.models.regression import Regression
from postdesign.models.sampling.draws import NUTS_SECONDS
from postdesign.study.distributions import BELLS, spread
from postdesign.study.study import Study

_OUTWEIGHED = 2.0  # information × scale² from which Laplace's method copes with a Student t prior
_REFERENCE_POINTS = 2_048


class Glm(Regression):
    reference_method = "importance sampling"
    extra_parameter: ClassVar[str | None] = None  # optional and positive, such as a dispersion

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        named = {name for s in study.scenarios for name in (*s.own, *s.shared)} | set(self.priors)
        self.extra = self.extra_parameter if self.extra_parameter in named else None
        kinds: dict[str, Any] = dict.fromkeys(self.coefficients, BELLS)
        check_priors(study, kinds | ({self.extra: POSITIVE} if self.extra else {}))
        self.is_approximate = not self.uses_mcmc
        self.posterior = GlmPosterior(
            self.likelihood,
            self.row_log_likelihood,
            [self.priors[name] for name in self.coefficients],
            self.priors[self.extra] if self.extra else None,
            self.h1.bounds,
        )

    @property
    @abstractmethod
    def likelihood(self) -> Likelihood: ...

    @abstractmethod
    def outcomes(self, rng: Generator, eta: Floats, truth: Truth) -> tuple[Floats, Floats]:
        """Outcomes and offsets for linear predictors, which may be overwritten."""

    @abstractmethod
    def information(self, eta: Floats, truth: Truth, points: Truth) -> Floats:
        """One subject's Fisher information about its linear predictor."""

    @abstractmethod
    def log_likelihood(self, eta: Any, y: Any, offset: Any, extra: Any) -> Any:
        """The same likelihood as a PyTensor expression, by row."""

    @abstractmethod
    def row_log_likelihood(self, y: Floats, offset: Floats, eta: Floats, extra: Floats) -> Floats:
        """And in NumPy. `extra` is 1 if the model has none."""

    @abstractmethod
    def as_rows(self, table: Table) -> tuple[Floats, Floats]:
        """Outcomes and offsets, from the columns of real subjects."""

    @abstractmethod
    def as_columns(self, y: Floats, offset: Floats) -> Table:
        """The reverse."""

    @abstractmethod
    def shared_out(
        self, rng: Generator, y: float, offset: float, planned: int
    ) -> tuple[Floats, Floats]:
        """Outcomes and offsets of subjects who have an arm's totals."""

    @property
    def totals_suffice(self) -> bool:
        """Whether a trial can be drawn and analysed as the totals of its two arms."""
        return False

    def draw_totals(self, rng: Generator, eta: Floats, subjects: Integers) -> Floats:
        """Outcomes by replicate and arm, where totals suffice."""
        raise NotImplementedError

    def total_offsets(self, subjects: Integers) -> Floats:
        """The offsets of those totals."""
        raise NotImplementedError

    def mean_outcome(self, eta: Floats) -> Floats:
        """Of one subject, where totals suffice."""
        raise NotImplementedError

    @property
    def parameters(self) -> dict[str, Range]:
        return super().parameters | ({self.extra: POSITIVE} if self.extra else {})

    def unit_variance(self, truth: Truth) -> float:
        information = self._unit_information(truth)[-1]
        return 1 / information if information > 0 else math.inf

    def cautions(self, truth: Truth, arms: Arms) -> list[str]:
        df, _, scale = self.posterior.prior_rows.T
        information = arms[0] * self._unit_information(truth)
        competes = np.isfinite(df) & (information * scale**2 < _OUTWEIGHED)
        names = [name for name, flag in zip(self.covariates, competes[1:-1], strict=True) if flag]
        if self.uses_mcmc or not names:
            return []
        return [
            f"The heavy-tailed prior on {', '.join(names)} weighs as much as the data, and the "
            "fast posterior can then be off by up to 0.1. Make it normal or wider, or check the "
            "design with simulation.posterior: mcmc."
        ]

    def _unit_information(self, truth: Truth) -> Floats:
        """The Fisher information at n = 1 about each coefficient, the others being unknown."""
        count = 4096
        points = spread(self.subject_distributions(), count)
        x = np.array([np.tile(points[name], 2) for name in self.covariates]).reshape(-1, 2 * count)
        eta = self.predictor(truth, x[:, None, :], (count, count)).reshape(2, count)
        shares = np.array([[1], [self.spec.allocation]]) * (1 - self.spec.dropout) / count
        root = np.sqrt(shares * self.information(eta, truth, points)).ravel()
        columns = (np.vstack([np.ones(2 * count), x, np.repeat([0, 1], count)]) * root).T
        # The triangle of a QR factorisation has the same cross-products in far fewer rows.
        triangle = np.linalg.qr(columns).R

        def unexplained(j: int) -> float:
            own, others = triangle[:, j], np.delete(triangle, j, axis=1)
            residual = own - others @ np.linalg.lstsq(others, own, rcond=1e-12)[0]
            return float(residual @ residual)

        return np.array([unexplained(j) for j in range(len(self.coefficients))])

    def trials(self, rng: Generator, truth: Truth, arms: Arms) -> Iterator[GlmTrials]:
        return (whole for (whole,) in self._in_stages(rng, truth, [Analysis(arms, 1)]))

    def histories(
        self, rng: Generator, truth: Truth, schedule: Sequence[Analysis]
    ) -> Iterator[list[GlmTrials]]:
        return self._in_stages(rng, truth, schedule)

    def comparisons(
        self, rng: Generator, truths: list[Truth], schedule: Sequence[Analysis]
    ) -> Iterator[list[list[GlmTrials]]]:
        for arms in zip(*(self.histories(rng, truth, schedule) for truth in truths), strict=True):
            yield [list(map(GlmTrials.with_control_of, arm, arms[0])) for arm in arms]

    def _in_stages(
        self, rng: Generator, truth: Truth, schedule: Sequence[Analysis]
    ) -> Iterator[list[GlmTrials]]:
        def newly_observed(count: int) -> Integers:
            """By analysis, arm and replicate."""
            added = additions(schedule)
            return np.array([observed(rng, each, count, self.spec.dropout) for each in added])

        if self.totals_suffice:
            subjects = newly_observed(length(truth)).transpose(0, 2, 1).copy()
            eta = self.predictor(truth, np.empty(0), (1, 1))
            totals = self.draw_totals(rng, eta, subjects).cumsum(axis=0)
            yield list(map(self.arm_totals, totals, self.total_offsets(subjects.cumsum(axis=0))))
            return
        arms = schedule[-1].arms
        treated = np.repeat([0.0, 1.0], arms)
        for batch in batches(truth, sum(arms)):
            count = length(batch)
            x = self.draw_covariates(rng, count, sum(arms))
            y, offset = self.outcomes(rng, self.predictor(batch, x, arms), batch)
            # Subjects are exchangeable within an arm. So those who come later, or who drop out,
            # can be the outer ones.
            yield [
                GlmTrials(x, treated, y, offset, arms[0] - controls, arms[0] + others)
                for controls, others in newly_observed(count).cumsum(axis=0)
            ]

    def arm_totals(self, y: Floats, offset: Floats) -> GlmTrials:
        count = len(y)
        first, stop = np.zeros(count, int), np.full(count, 2)
        return GlmTrials(np.empty((0, count, 2)), np.array([0.0, 1.0]), y, offset, first, stop)

    def from_tables(self, arms: Sequence[Table]) -> GlmTrials:
        both, sizes = concatenate(arms), list(map(length, arms))
        y, offset = (values[None] for values in self.as_rows(both))
        x = np.reshape([both[name] for name in self.covariates], (-1, *y.shape))
        rows = GlmTrials(
            x, np.repeat([0.0, 1.0], sizes), y, offset, np.array([0]), np.array([y.size])
        )
        if not self.totals_suffice:
            return rows
        is_binary, ends = self.likelihood == Likelihood.BINOMIAL, [0, sizes[0]]
        combine = np.add if is_binary else np.logaddexp  # the offsets count subjects, or are logs
        return self.arm_totals(
            np.add.reduceat(y, ends, axis=1), combine.reduceat(offset, ends, axis=1)
        )

    def to_tables(
        self, trials: GlmTrials, index: int, rng: Generator, planned: Arms
    ) -> list[Table]:
        data = trials.trial(index)
        if self.totals_suffice or (len(data["y"]) == 2 and not (self.covariates or self.extra)):
            totals = zip(data["y"], data["offset"], planned, strict=True)
            return [self.as_columns(*self.shared_out(rng, *arm)) for arm in totals]
        table = self.as_columns(data["y"], data["offset"])
        table |= dict(zip(self.covariates, data["x"].T[1:-1], strict=True))
        arms = ((data["is_observed"] > 0) & (trials.treated == arm) for arm in (0, 1))
        return [{name: values[rows] for name, values in table.items()} for rows in arms]

    def totals(self) -> Totals | None:
        if self.uses_mcmc or not self.totals_suffice:
            return None
        # A heavy tail can let the intercept jump, and take the effect the other way.
        is_ordered = self.priors["intercept"].name == "normal"
        is_binary = self.likelihood == Likelihood.BINOMIAL
        return Totals(is_binary, self._arm_rates, self._analyse_totals, self._as_trials, is_ordered)

    def _as_trials(self, control: Integers, treated: Integers) -> GlmTrials:
        subjects, events = np.stack([control, treated], axis=2)
        return self.arm_totals(events.copy(), self.total_offsets(subjects.copy()))

    def _arm_rates(self, truth: Truth) -> Truth:
        control, treated = self.mean_outcome(self.predictor(truth, np.empty(0), (1, 1))).T
        return {"control": control, "treatment": treated}

    def _analyse_totals(
        self, control: Integers, treated: Integers
    ) -> tuple[Floats, Floats, Floats]:
        trials = self._as_trials(control, treated)

        def logits_of(lower: float, upper: float) -> Floats:
            posterior = replace(self.posterior, bounds=(lower, upper))
            logits = posterior.fit(trials, quantiles=False)["logit"]
            if not np.isfinite(logits).all():
                r = np.argmin(np.isfinite(logits))
                raise no_posterior(control[:, r], treated[:, r])
            return logits

        logits, none = logits_of(*self.h1.bounds), np.zeros(control.shape[1])
        if math.isinf(self.h1.upper):
            return logits, expit(-logits), none
        if math.isinf(self.h1.lower):
            return logits, none, expit(-logits)
        below, above = logits_of(-math.inf, self.h1.lower), logits_of(self.h1.upper, math.inf)
        return logits, expit(below), expit(above)

    def fast_posterior(self, trials: GlmTrials, *, quantiles: bool) -> Table:
        if not self.totals_suffice:
            return self.posterior.fit(trials, quantiles=quantiles)
        firsts, which = distinct_rows(np.hstack([trials.y, trials.offset]))
        distinct = self.arm_totals(trials.y[firsts], trials.offset[firsts])
        table = self.posterior.fit(distinct, quantiles=quantiles)
        return {name: values[which] for name, values in table.items()}

    def reference_fit(self, trials: GlmTrials, index: int, rng: Generator) -> Row:
        return self.posterior.by_sampling(trials.trial(index), rng, _REFERENCE_POINTS)

    def each_trial(self, trials: GlmTrials) -> Iterator[dict[str, Floats]]:
        return map(trials.trial, range(len(trials.y)))

    def pymc_model(self, data: dict[str, Floats]) -> Any:
        from postdesign.models.sampling.runtime import pm, random_variable

        with pm.Model() as model:
            x, y, offset, is_observed = (pm.Data(name, values) for name, values in data.items())
            beta = [
                random_variable(f"beta_{j}", self.priors[name])
                for j, name in enumerate(self.coefficients)
            ]
            extra = random_variable("extra", self.priors[self.extra]) if self.extra else None
            eta = sum(x[:, j] * coefficient for j, coefficient in enumerate(beta))
            terms = self.log_likelihood(eta, y, offset, extra)
            pm.Potential("likelihood", (is_observed * terms).sum())
            pm.Deterministic("estimand", beta[-1])
        return model

    def rows(self, arms: Arms) -> int:
        return 2 if self.totals_suffice else sum(arms)

    def seconds(self, arms: Arms) -> float:
        if self.uses_mcmc:
            return NUTS_SECONDS * (0.5 + self.rows(arms) / 600)
        width = len(self.coefficients)
        per_row = 1.2e-8 * width + 4e-10 * width**2 + 6e-8 * bool(self.extra)
        return (5e-6 + self.rows(arms) * per_row) * 15 ** len(self.posterior.narrow)

    def fast_method(self) -> str:
        return "a third-order tail formula, or nested Laplace where the data are sparse"
