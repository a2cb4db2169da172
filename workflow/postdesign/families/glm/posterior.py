"""A batch of regression trials, and their posteriors.

The compiled kernel in `numerics.kernels.glm` analyses nearly every trial. The few that it cannot
fit go to importance sampling, which is far slower but assumes no shape for the posterior.
"""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from numpy.random import Generator

from postdesign.arrays import Floats, Integers, Mask, Row, Table
from postdesign.families.base.kernel_priors import encode_positive_prior
from postdesign.families.glm import importance, scale_mixture
from postdesign.numerics.kernels.glm.codes import Likelihood
from postdesign.numerics.mixing import mix
from postdesign.numerics.posterior import QUANTILES, Bounds, fitted_row
from postdesign.study.distributions import Distribution, combinations_of

# If any prior's scale exceeds this, Laplace's method misjudges a trial with no events.
_VAGUE_SCALE = 10.0
_FALLBACK_POINTS = 4_096  # draws of importance sampling, for a trial that the kernel cannot fit


@dataclass(frozen=True)
class GlmTrials:
    """A batch of trials, as rows of data with the controls first.

    A row is a subject, or the totals of an arm. Trial r has observed only the rows
    `first[r]:stop[r]`. The controls before them and the treated subjects after them have dropped
    out, or belong to a later analysis.
    """

    x: Floats  # (covariate, replicate, row)
    treated: Floats  # (row,): 1 if treated and 0 if a control
    y: Floats  # (replicate, row)
    offset: Floats  # (replicate, row); `Likelihood` says what it means
    first: Integers  # (replicate,)
    stop: Integers  # (replicate,)

    def total(self, values: Floats) -> Floats:
        """Sum an array of shape (replicate, row) over each trial's observed rows."""
        row = np.arange(len(self.treated))
        return (values * ((self.first[:, None] <= row) & (row < self.stop[:, None]))).sum(axis=1)

    def with_control_of(self, other: "GlmTrials") -> "GlmTrials":
        """Return these trials with their control arm replaced by that of `other`."""
        rows = ("x", "y", "offset")
        mixed = {k: np.where(self.treated, getattr(self, k), getattr(other, k)) for k in rows}
        return replace(self, **mixed, first=other.first)

    def with_later_subjects(self, later: "GlmTrials") -> "GlmTrials":
        """Return these trials with the rows of further subjects, the observed ones in one range."""
        treated, is_observed = np.append(self.treated, later.treated), []
        for part in self, later:
            row = np.arange(len(part.treated))
            is_observed.append((part.first[:, None] <= row) & (row < part.stop[:, None]))
        # In order: unobserved controls, observed controls, observed treated, unobserved treated.
        kinds = np.where(treated, 3 - np.hstack(is_observed), np.hstack(is_observed))
        order = np.argsort(kinds, axis=1, kind="stable")

        def rows(name: str) -> Floats:
            both = np.concatenate([getattr(self, name), getattr(later, name)], axis=-1)
            return np.take_along_axis(both, np.broadcast_to(order, both.shape), axis=-1)

        first, stop = (kinds == 0).sum(axis=1), (kinds < 3).sum(axis=1)
        return GlmTrials(rows("x"), np.sort(treated), rows("y"), rows("offset"), first, stop)

    def trial(self, r: int) -> dict[str, Floats]:
        """Return all the rows of trial `r`, with `is_observed` marking the rows that count.

        Its `x` is the whole design matrix, of shape (row, coefficient): a column of ones, the
        covariates, and the treatment indicator.
        """
        row = np.arange(len(self.treated))
        return {
            "x": np.column_stack([np.ones(len(row)), *self.x[:, r], self.treated]),
            "y": self.y[r].astype(float),
            "offset": self.offset[r].astype(float),
            "is_observed": ((self.first[r] <= row) & (row < self.stop[r])).astype(float),
        }


@dataclass(frozen=True)
class GlmPosterior:
    """A regression's likelihood and priors, which give P(H1 | data) for any batch of trials."""

    likelihood: Likelihood
    # Takes y, the offset, the linear predictor and the extra parameter; for importance sampling.
    row_log_likelihood: Callable[[Floats, Floats, Floats, Floats], Floats]
    priors: list[Distribution]  # of the intercept, the covariates and last the effect
    extra_prior: Distribution | None  # of the dispersion or shape, if the model has one
    bounds: Bounds  # of H1, for the effect

    @property
    def levels(self) -> int:
        """The number of levels of an ordinal outcome, and otherwise 0."""
        return 0

    def order_of_rows(self, trials: GlmTrials) -> Integers:
        """Return the order in which the kernel reads each trial's rows, if the order matters."""
        return np.empty((len(trials.y), 0), int)

    @cached_property
    def prior_rows(self) -> Floats:
        """Each coefficient's prior as a row: degrees of freedom (∞ if normal), centre and scale.

        A mixture has the row of its widest component.
        """
        rows = ([part.as_student_t for _, part in prior.parts] for prior in self.priors)
        return np.array([max(parts, key=lambda row: row[2]) for parts in rows])

    @property
    def has_mixture(self) -> bool:
        """Whether any coefficient's prior is a mixture of normals."""
        return any(prior.components for prior in self.priors)

    @cached_property
    def narrow(self) -> list[int]:
        """The indices of the coefficients whose Student t priors are treated as scale mixtures."""
        return scale_mixture.narrow_priors(self.prior_rows)

    def fit(self, trials: GlmTrials, *, quantiles: bool) -> Table:
        """Return each trial's `logit` of P(H1), and on request the effect's `QUANTILES`.

        The effect is the treatment's coefficient, on the scale of the link. Compiled code, here
        called the kernel, approximates each posterior around its mode. A trial goes to importance
        sampling if its posterior is too flat for that, or if the kernel fails, and its column
        `by_sampling` is then 1. The logit is NaN if the sampling failed too.
        """
        has_plateau = self._has_plateau(trials)
        # The kernel would spend long on a plateau, so it is shown none of such a trial's rows.
        shown = replace(trials, stop=np.where(has_plateau, trials.first, trials.stop))
        table = self._by_kernel(shown, quantiles)
        is_sampled = has_plateau | ~np.isfinite(table["logit"])
        for r in np.flatnonzero(is_sampled).tolist():
            row = self._fallback(trials.trial(r))
            for name, values in table.items():
                values[r] = row[name]
        return table | {"by_sampling": is_sampled.astype(np.int8)}

    def by_sampling(self, data: dict[str, Floats], rng: Generator, points: int) -> Row:
        """Analyse one trial, as `GlmTrials.trial` gives it, by importance sampling."""
        x, y, offset = (data[name][data["is_observed"] > 0] for name in ("x", "y", "offset"))
        target = self._target(x, y, offset)
        return fitted_row(partial(importance.analyse, target, self.bounds, rng, points), ("ess",))

    def _target(self, x: Floats, y: Floats, offset: Floats) -> importance.Target:
        """Return the posterior of one trial's observed rows, for importance sampling."""
        by_row = partial(self.row_log_likelihood, y, offset)
        return importance.Target(x, by_row, self.priors, self.extra_prior)

    def _has_plateau(self, trials: GlmTrials) -> Mask:
        """Return which trials have a posterior with a plateau in place of a peak.

        That happens under a vague prior if a trial has no events, or if every subject of a binary
        trial has one.
        """
        if self.prior_rows[:, 2].max() <= _VAGUE_SCALE:
            return np.zeros(len(trials.y), bool)
        events = trials.total(trials.y)
        if self.likelihood in (Likelihood.BERNOULLI, Likelihood.BINOMIAL):
            subjects = trials.total(
                trials.offset
            )  # a binary row's offset is its number of subjects
            return (events == 0) | (events == subjects)
        return events == 0

    @cached_property
    def _fallbacks(self) -> dict[bytes, Row]:
        """The results of `_fallback` so far, by a digest of the trial's data."""
        return {}

    def _fallback(self, data: dict[str, Floats]) -> Row:
        """Analyse one trial by importance sampling with a fixed seed, and cache the result.

        The cache pays because equal trials are common where there are no events.
        """
        key = hashlib.sha256(b"".join(values.tobytes() for values in data.values())).digest()
        if key not in self._fallbacks:
            rng = np.random.default_rng(0)  # so that the posterior depends on the data alone
            self._fallbacks[key] = self.by_sampling(data, rng, _FALLBACK_POINTS)
        return self._fallbacks[key]

    def _by_kernel(self, trials: GlmTrials, quantiles: bool) -> Table:
        """Return the kernel's logits and any quantiles, mixed over the priors' components."""
        from postdesign.numerics.kernels.glm.batch import analyse_trials

        parts, order = [], self.order_of_rows(trials)
        for priors, scales in self._components:
            results = analyse_trials(
                int(self.likelihood),
                self.levels,
                trials.x,
                trials.treated,
                trials.y.astype(float, copy=False),
                trials.offset.astype(float, copy=False),
                trials.first,
                trials.stop,
                order,
                priors,
                scales,
                encode_positive_prior(self.extra_prior),
                *self.bounds,
                quantiles,
                self.has_mixture,
            )
            results[..., 0] += scales[:, 1]
            parts.append(results)
        log_masses, *columns = np.concatenate(parts, axis=1).transpose(2, 0, 1)
        table = dict(zip(["logit", *QUANTILES], columns, strict=False))
        if self.narrow or self.has_mixture:
            return mix(log_masses, table)
        return {name: values[:, 0] for name, values in table.items()}

    @cached_property
    def _components(self) -> list[tuple[Floats, Floats]]:
        """The kernel's arguments `priors` and `scales`, for each call that a batch needs.

        The log weights in `scales` take in the normalising factor of each component of a mixture,
        which the kernel leaves out.
        """
        calls, is_mixed = [], np.array([bool(prior.components) for prior in self.priors])
        for log_weight, components in combinations_of(self.priors):
            rows = np.array([component.as_student_t for component in components])
            shift = np.array([0, log_weight - np.log(rows[is_mixed, 2]).sum()])
            calls += [(p, s + shift) for p, s in scale_mixture.components(rows, self.narrow)]
        return calls
