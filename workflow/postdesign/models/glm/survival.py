"""Exponential and Weibull proportional hazards, with uniform accrual and dropout."""

from typing import Any

import numpy as np
from numpy.random import Generator

from postdesign.arrays import Floats, Table
from postdesign.models.base.checks import POSITIVE
from postdesign.models.base.model import Truth
from postdesign.models.glm.family import Glm
from postdesign.models.glm.posterior import GlmTrials
from postdesign.models.kernels.glm.codes import Likelihood
from postdesign.study.study import Study


class Survival(Glm):
    estimands = {"hazard_ratio": POSITIVE}
    options = Glm.options | {"accrual", "follow_up", "dropout_hazard"}
    extra_parameter = "shape"

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        if self.spec.follow_up is None:
            raise study.error("model.follow_up", "is required: the time after the last entry.")
        self.accrual, self.follow_up = self.spec.accrual or 0.0, self.spec.follow_up
        self.dropout_hazard = self.spec.dropout_hazard or 0.0
        if self.accrual + self.follow_up == 0:
            raise study.error("model.follow_up", "and accrual are both 0, so nobody is followed.")

    @property
    def likelihood(self) -> Likelihood:
        # Censored exponential times have a Poisson likelihood with the time as exposure.
        return Likelihood.WEIBULL if self.extra else Likelihood.POISSON

    def outcomes(self, rng: Generator, eta: Floats, truth: Truth) -> tuple[Floats, Floats]:
        """Whether each subject had the event, and the log of the time observed."""
        log_event = np.log(rng.standard_exponential(eta.shape)) - eta
        if self.extra:
            log_event /= truth["shape"][:, None]
        censoring = self.follow_up + self.accrual * (1 - rng.random(eta.shape))
        if self.dropout_hazard:
            leaving = rng.standard_exponential(eta.shape) / self.dropout_hazard
            censoring = np.minimum(censoring, leaving)
        log_censoring = np.log(censoring)
        return log_event <= log_censoring, np.minimum(log_event, log_censoring)

    def analyse(self, trials: GlmTrials, rng: Generator, *, quantiles: bool) -> Table:
        events = trials.total(trials.y)
        return super().analyse(trials, rng, quantiles=quantiles) | {"events": events}

    def information(self, eta: Floats, truth: Truth, points: Truth) -> Floats:
        """The chance of an observed event, averaged over the times of entry and of leaving."""
        midpoints = (np.arange(24) + 0.5) / 24
        times = (self.follow_up + self.accrual * midpoints)[:, None]
        if self.dropout_hazard:
            times = np.minimum(times, -np.log(midpoints) / self.dropout_hazard)
        powers = times.ravel() ** truth.get("shape", 1)
        return -np.expm1(-np.exp(eta)[..., None] * powers).mean(axis=-1)

    def log_likelihood(self, eta: Any, y: Any, offset: Any, extra: Any) -> Any:
        from postdesign.models.sampling.runtime import pt

        shape = 1.0 if extra is None else extra
        return y * (eta + pt.log(shape) + (shape - 1) * offset) - pt.exp(eta + shape * offset)

    def row_log_likelihood(self, y: Floats, offset: Floats, eta: Floats, extra: Floats) -> Floats:
        log_cumulative = eta + extra * offset
        return y * (log_cumulative + np.log(extra)) - np.exp(log_cumulative)

    def formulas(self) -> list[str]:
        entry = f"entry is uniform over {self.accrual:g}" if self.accrual else "all enter at once"
        return [
            "cumulative hazard at time t = λ × t" + ("^shape" if self.extra else ""),
            f"log(λ) = {self.predictor_formula()}",
            f"{entry}; the trial ends {self.follow_up:g} time units after the last entry; "
            f"the dropout hazard is {self.dropout_hazard:g}",
        ]
