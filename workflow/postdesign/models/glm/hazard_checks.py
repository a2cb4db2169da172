"""Whether a real trial's hazard has the model's shape, and is proportional between the arms."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator
from scipy.special import chdtrc, xlogy

from postdesign.arrays import Floats, Table, concatenate
from postdesign.models.base.residuals import (
    Residuals,
    arm_of_rows,
    normal_scores_of,
    posterior_mode,
    regressors,
)
from postdesign.models.glm.cox import CoxFit, fit_cox
from postdesign.models.glm.maximum_likelihood import fit_counts
from postdesign.study.distributions import Distribution

_UNLIKELY = 0.003  # for each of three tests, so that under 1% of sound trials are warned of
_FEWEST_EVENTS = 10  # for the tests' χ² distributions to hold
_PERIODS = 4
_NOTABLE_SHAPE = 1.1  # as a ratio of Weibull shapes
_NOTABLE_HAZARD = 1.3  # as a ratio between periods, or of the last hazard ratio to the first


@dataclass(frozen=True)
class _WeibullFit:
    """The maximum likelihood fit of the coefficients, at one shape."""

    shape: float
    estimate: float  # of the log hazard ratio
    cumulative_hazards: Floats  # of each subject, at the time observed
    log_likelihood: float


class HazardChecks:
    """A real trial's times and events, beside the model. With no prior, the shape is 1."""

    def __init__(
        self, arms: list[Table], covariates: list[str], shape_prior: Distribution | None
    ) -> None:
        table = concatenate(arms)
        self.x, self.arm = regressors(arms, covariates), arm_of_rows(arms)
        self.events, self.shape_prior = table["event"], shape_prior or Distribution.constant(1)
        # A time of 0 was rounded down, and stands for less than the shortest of the others.
        shortest = table["time"][table["time"] > 0].min(initial=table["time"].max() or 1)
        self.times = np.maximum(table["time"], shortest / 2)
        self.log_times = np.log(self.times / self.times.max())

    def _at_shape(self, shape: float) -> _WeibullFit:
        coefficients, hazards = fit_counts(self.x, self.events, shape * self.log_times)
        log_likelihood = self.events @ np.log(shape * hazards) - hazards.sum()
        return _WeibullFit(shape, coefficients[-1], hazards, log_likelihood)

    def _fitted(self, prior: Distribution | None) -> _WeibullFit:
        shape = posterior_mode(lambda each: self._at_shape(each).log_likelihood, prior, guess=1)
        return self._at_shape(shape)

    @cached_property
    def _modelled(self) -> _WeibullFit:
        return self._fitted(self.shape_prior)

    def residuals(self, rng: Generator) -> Residuals:
        """Return martingale residuals, and normal scores that draw each censored lifetime."""
        hazards = self._modelled.cumulative_hazards
        at_event = hazards + (1 - self.events) * rng.standard_exponential(len(hazards))
        return Residuals(
            self.x,
            self.arm,
            estimate=self._modelled.estimate,
            scores=self.events - hazards,
            information=hazards,
            normal_scores=normal_scores_of(-np.expm1(-at_event), np.exp(-at_event)),
        )

    def warnings(self) -> list[str]:
        """Say where the hazard's shape, or its ratio between the arms, is not the model's."""
        if self.events.sum() < _FEWEST_EVENTS:
            return []
        cox, found = fit_cox(self.x[:, 1:], self.times, self.events), []
        if shape := self._other_shape() or self._uneven_periods():
            found.append(f"{shape} That can bias the estimate and its interval.{_by_cox(cox)}")
        if cox and cox.p_proportional < _UNLIKELY and abs(cox.drift) > math.log(_NOTABLE_HAZARD):
            found.append(
                f"The hazards are not proportional: the hazard ratio "
                f"{'rises' if cox.drift > 0 else 'falls'} over time ({_p(cox.p_proportional)}). "
                "One ratio then depends on the length of follow-up. Look at the survival curves."
            )
        return found

    def _other_shape(self) -> str | None:
        """Test the model's shape against the best Weibull's, by their likelihood ratio."""
        own, free = self._modelled, self._fitted(None)
        p = chdtrc(1, 2 * max(free.log_likelihood - own.log_likelihood, 0))
        if p >= _UNLIKELY or abs(math.log(free.shape / own.shape)) < math.log(_NOTABLE_SHAPE):
            return None
        course = "rises" if free.shape > 1 else "falls"
        return (
            f"The hazard {course} over time, with a Weibull shape of {free.shape:.2g}, but the "
            f"model has {own.shape:.2g} ({_p(p)})."
        )

    def _uneven_periods(self) -> str | None:
        """Compare the events with those that the model expects, in periods of equally many."""
        event_times, fit = self.log_times[self.events > 0], self._modelled
        quantiles = np.quantile(event_times, np.arange(1, _PERIODS) / _PERIODS, method="lower")
        ends = np.unique([*quantiles, self.log_times.max()])
        shares = np.exp(fit.shape * np.minimum(ends[:, None] - self.log_times, 0))
        expected = np.diff(shares @ fit.cumulative_hazards, prepend=0)
        counts = np.diff((event_times <= ends[:, None]).sum(axis=1), prepend=0)
        ratios = counts / expected
        p = chdtrc(len(ends) - 1, 2 * xlogy(counts, ratios).sum())
        if not (p < _UNLIKELY and ratios.max() > _NOTABLE_HAZARD * ratios.min()):
            return None
        return (
            f"The hazard does not have the model's shape: {len(ends)} successive periods have "
            f"{', '.join(f'{ratio:.2g}' for ratio in ratios)} times the events that it expects "
            f"({_p(p)})."
        )


def _by_cox(cox: CoxFit | None) -> str:
    if not cox:
        return ""
    ratio, low, high = np.exp(
        cox.log_hazard_ratio + np.array([0, -1.96, 1.96]) * cox.standard_error
    )
    return (
        f" Cox's model, which assumes no shape, gives a hazard ratio of {ratio:.3g} "
        f"(95% confidence interval {low:.3g} to {high:.3g})."
    )


def _p(p: float) -> str:
    return "p < 0.0001" if p < 1e-4 else f"p = {p:.4f}"
