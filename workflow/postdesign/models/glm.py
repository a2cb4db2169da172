"""The regression families that share the compiled kernel: logistic, counts and survival."""

import hashlib
import math
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from postdesign.arrays import Floats, Integers, Mask, Row, Table, distinct_rows
from postdesign.models import scale_mixture
from postdesign.models.base import (
    NUTS_SECONDS,
    POSITIVE,
    QUANTILES,
    Arms,
    Range,
    Truth,
    batches,
    fitted_row,
    replicates_in,
)
from postdesign.models.kernels.codes import Likelihood, encode_positive_prior
from postdesign.models.regression import Regression, as_student_t
from postdesign.models.sampling import regression as sampling
from postdesign.study.distributions import Distribution, spread
from postdesign.study.study import Study

_OUTWEIGHED = 2.0  # information × scale² from which Laplace's method copes with a Student t prior
_VAGUE = 10.0  # a prior's scale, past which Laplace's method misjudges a trial with no events
_FALLBACK_POINTS = 4_096


@dataclass(frozen=True)
class GlmTrials:
    """A batch of trials. Dropout leaves the rows from `first` up to `stop` of each."""

    x: Floats  # covariate, replicate, row
    treated: Floats  # row
    y: Floats  # replicate, row
    offset: Floats  # replicate, row; its meaning is the likelihood's
    first: Integers
    stop: Integers

    def total(self, values: Floats) -> Floats:
        """The sum over each trial's observed rows."""
        row = np.arange(len(self.treated))
        return np.sum(
            values, axis=1, where=(self.first[:, None] <= row) & (row < self.stop[:, None])
        )


class Glm(Regression):
    is_approximate = True
    extra_parameter: ClassVar[str | None] = None  # optional and positive, such as a dispersion

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        named = {name for s in study.scenarios for name in (*s.own, *s.shared)} | set(self.priors)
        self.extra = self.extra_parameter if self.extra_parameter in named else None
        kinds: dict[str, Any] = dict.fromkeys(self.coefficients, ("normal", "student_t"))
        self.check_priors(kinds | ({self.extra: POSITIVE} if self.extra else {}))
        if self.extra and self.priors[self.extra].is_constant:
            raise study.error(("prior", self.extra), "must be a distribution, such as gamma(2, 1).")
        self.is_approximate = not self.uses_mcmc
        self.is_discrete = not any(d.is_continuous for d in self.covariates.values())
        self.prior_rows = np.array([as_student_t(self.priors[name]) for name in self.coefficients])
        self.narrow = scale_mixture.narrow_priors(self.prior_rows)
        self._samples: dict[bytes, Row] = {}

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

    @property
    def totals_suffice(self) -> bool:
        """Whether a trial can be drawn and analysed as the totals of its two arms."""
        return False

    def draw_totals(self, rng: Generator, eta: Floats, subjects: Integers) -> tuple[Floats, Floats]:
        """Outcomes and offsets by replicate and arm, where totals suffice."""
        raise NotImplementedError

    def subject_distributions(self) -> dict[str, Distribution]:
        """What varies between subjects, for averaging `information` over."""
        return self.covariates

    @property
    def parameters(self) -> dict[str, Range]:
        return super().parameters | ({self.extra: POSITIVE} if self.extra else {})

    def unit_variance(self, truth: Truth) -> float:
        information = self._unit_information(truth)[-1]
        return 1 / information if information > 0 else math.inf

    def cautions(self, truth: Truth, n: int) -> list[str]:
        df, _, scale = self.prior_rows.T
        competes = np.isfinite(df) & (n * self._unit_information(truth) * scale**2 < _OUTWEIGHED)
        names = [name for name, flag in zip(self.covariates, competes[1:-1], strict=True) if flag]
        if self.uses_mcmc or not names:
            return []
        return [
            f"The student_t prior on {', '.join(names)} weighs as much as the data, and the fast "
            "posterior can then be off by up to 0.1. Make it normal or wider, or check the design "
            "with simulation.posterior: mcmc."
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
        if self.totals_suffice:
            subjects = np.column_stack(self.observed(rng, arms, replicates_in(truth)))
            eta = self.predictor(truth, np.empty(0), (1, 1))
            yield self.arm_totals(*self.draw_totals(rng, eta, subjects))
            return
        treated = np.repeat([0.0, 1.0], arms)
        for batch in batches(truth, sum(arms)):
            count = replicates_in(batch)
            x = self.draw_covariates(rng, count, sum(arms))
            y, offset = self.outcomes(rng, self.predictor(batch, x, arms), batch)
            # Subjects are exchangeable within an arm, so those who drop out can be the outer ones.
            controls, others = self.observed(rng, arms, count)
            yield GlmTrials(x, treated, y, offset, arms[0] - controls, arms[0] + others)

    def arm_totals(self, y: Floats, offset: Floats) -> GlmTrials:
        count = len(y)
        first, stop = np.zeros(count, int), np.full(count, 2)
        return GlmTrials(np.empty((0, count, 2)), np.array([0.0, 1.0]), y, offset, first, stop)

    def fast_posterior(self, trials: GlmTrials, *, quantiles: bool) -> Table:
        if not self.totals_suffice:
            return self._fit(trials, quantiles)
        firsts, which = distinct_rows(np.hstack([trials.y, trials.offset]))
        table = self._fit(self.arm_totals(trials.y[firsts], trials.offset[firsts]), quantiles)
        return {name: values[which] for name, values in table.items()}

    def _fit(self, trials: GlmTrials, quantiles: bool) -> Table:
        """By the kernel, and by importance sampling for the trials that are beyond it."""
        is_blank = np.zeros(len(trials.y), bool)
        if self.prior_rows[:, 2].max() > _VAGUE:
            is_blank = self.is_blank(trials)
        # The kernel would spend long on a blank trial, so it is shown none of its rows.
        shown = replace(trials, stop=np.where(is_blank, trials.first, trials.stop))
        table = self._by_kernel(shown, quantiles)
        is_sampled = is_blank | ~np.isfinite(table["logit"])
        for r in np.flatnonzero(is_sampled):
            row = self._sampled(self._trial(trials, r))
            for name, values in table.items():
                values[r] = row[name]
        return table | {"by_sampling": is_sampled.astype(np.int8)}

    def is_blank(self, trials: GlmTrials) -> Mask:
        """Whether a trial has no events, so that its likelihood is a plateau with no peak."""
        return trials.total(trials.y) == 0

    def _sampled(self, data: dict[str, Floats]) -> Row:
        """Equal trials are common where there are no events, and are analysed once."""
        key = hashlib.sha256(b"".join(values.tobytes() for values in data.values())).digest()
        if key not in self._samples:
            # A fixed stream keeps the posterior a function of the data alone.
            self._samples[key] = self.by_sampling(data, np.random.default_rng(0), _FALLBACK_POINTS)
        return self._samples[key]

    def _by_kernel(self, trials: GlmTrials, quantiles: bool) -> Table:
        if not self.narrow:
            return self._under(self.prior_rows, trials, quantiles)[1]
        log_masses, tables = [], []
        for log_weight, normal in scale_mixture.components(self.prior_rows, self.narrow):
            log_mass, table = self._under(normal, trials, quantiles)
            log_masses.append(log_weight + log_mass)
            tables.append(table)
        return scale_mixture.mix(log_masses, tables)

    def _under(self, priors: Floats, trials: GlmTrials, quantiles: bool) -> tuple[Floats, Table]:
        """Each trial's log posterior mass, and its analysis."""
        from postdesign.models.kernels.glm import analyse_trials

        logits, log_masses, estimates = analyse_trials(
            int(self.likelihood),
            trials.x,
            trials.treated,
            trials.y.astype(float, copy=False),
            trials.offset.astype(float, copy=False),
            trials.first,
            trials.stop,
            priors,
            encode_positive_prior(self.priors[self.extra] if self.extra else None),
            self.lower,
            self.upper,
            quantiles,
        )
        return log_masses, {"logit": logits} | (
            dict(zip(QUANTILES, estimates, strict=True)) if quantiles else {}
        )

    def by_sampling(self, data: dict[str, Floats], rng: Generator, points: int) -> Row:
        """One trial analysed by importance sampling."""
        x, y, offset = (data[name][data["is_observed"] > 0] for name in ("x", "y", "offset"))
        target = sampling.Target(
            x,
            partial(self.row_log_likelihood, y, offset),
            [self.priors[name] for name in self.coefficients],
            self.priors[self.extra] if self.extra else None,
        )
        bounds = self.lower, self.upper
        return fitted_row(partial(sampling.analyse, target, bounds, rng, points), ("ess",))

    def each_trial(self, trials: GlmTrials) -> Iterator[dict[str, Floats]]:
        return (self._trial(trials, r) for r in range(len(trials.y)))

    @staticmethod
    def _trial(trials: GlmTrials, r: int) -> dict[str, Floats]:
        row = np.arange(len(trials.treated))
        return {
            "x": np.column_stack([np.ones(len(row)), *trials.x[:, r], trials.treated]),
            "y": trials.y[r].astype(float),
            "offset": trials.offset[r].astype(float),
            "is_observed": ((trials.first[r] <= row) & (row < trials.stop[r])).astype(float),
        }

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
        return (5e-6 + self.rows(arms) * per_row) * 15 ** len(self.narrow)

    def fast_method(self) -> str:
        return "a third-order tail formula, or nested Laplace where the data are sparse"
