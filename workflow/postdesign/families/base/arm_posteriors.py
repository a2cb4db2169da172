"""The posterior of each arm's own rate or mean, in a batch of trials."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betainc, betaincinv, ndtr, ndtri, softmax

from postdesign.arrays import Floats, Integers, Mask, Table
from postdesign.families.base.abilities import ArmByArm
from postdesign.families.base.marginals import Binary
from postdesign.numerics.posterior import QUANTILES

_HALVINGS = 40  # of the range between a mixture's components, in the search for a quantile


@dataclass(frozen=True)
class ArmPosteriors:
    """Independent posteriors, each a mixture of betas or of normals.

    Attributes
    ----------
    mixtures
        By trial, arm and component: a weight, and two shapes or else a mean and an sd.
    is_beta
        Whether the components are betas.
    """

    mixtures: Floats
    is_beta: bool

    @classmethod
    def of(cls, model: ArmByArm, outcomes: Integers, totals: Floats) -> "ArmPosteriors":
        """Return the posteriors, given each arm's number of outcomes and their sum, by trial."""
        priors = ["treatment"] * (len(totals) - 1) + ["control"]
        by_arm = list(map(model.posterior_of_arm, priors, outcomes, totals))
        parts = max(each.shape[2] for each in by_arm)
        mixtures = np.tile([0.0, 1.0, 1.0], (totals.shape[1], len(totals), parts, 1))
        for arm, (log_weights, *parameters) in enumerate(by_arm):
            components = np.stack([softmax(log_weights, axis=1), *parameters], axis=-1)
            mixtures[:, arm, : components.shape[1]] = components
        return cls(mixtures, isinstance(model.outcome_with(np.zeros(1)), Binary))

    def chances_of_best(
        self, is_open: Mask, level: float, *, is_highest: bool
    ) -> tuple[Floats, Mask]:
        """Return each open arm's probability of being the best, and which arms stay open.

        An arm whose probability is below `level` is closed, and keeps that probability. The others
        are then judged again among themselves. Both arrays are by arm and trial, as `is_open` is.
        """
        from postdesign.numerics.kernels.best import chances_of_highest

        stays_open = is_open.T.copy(order="C")
        chances = chances_of_highest(self._best_on_top(is_highest), self.is_beta, stays_open, level)
        return chances.T, stays_open.T

    def expected_losses(self, *, is_highest: bool) -> Floats:
        """Return the mean amount by which each arm is worse than the best, by arm and trial."""
        from postdesign.numerics.kernels.best import shortfalls_from_highest

        return shortfalls_from_highest(self._best_on_top(is_highest), self.is_beta).T.clip(min=0)

    def _best_on_top(self, is_highest: bool) -> Floats:
        """Return the mixtures, or their mirror images if the lowest arm is the best."""
        mixtures = self.mixtures
        if not is_highest:
            mixtures = mixtures[..., [0, 2, 1]] if self.is_beta else mixtures * [1, -1, 1]
        return np.ascontiguousarray(mixtures, float)

    def mean(self, arm: int) -> Floats:
        """Return the posterior mean of an arm's rate or mean."""
        weights, first, second = np.moveaxis(self.mixtures[:, arm], -1, 0)
        return (weights * (first / (first + second) if self.is_beta else first)).sum(axis=1)

    def below(self, arm: int, values: Floats) -> Floats:
        """Return the probability that an arm's rate or mean is below a value for each trial."""
        weights, first, second = np.moveaxis(self.mixtures[:, arm], -1, 0)
        x = values[:, None]
        each = betainc(first, second, x.clip(0, 1)) if self.is_beta else ndtr((x - first) / second)
        return (weights * each).sum(axis=1)

    def quantiles(self, arm: int) -> Table:
        """Return the median and the central 95% interval of an arm's rate or mean."""
        return {name: self._quantile(arm, level) for name, level in QUANTILES.items()}

    def _quantile(self, arm: int, level: float) -> Floats:
        """Return a quantile of each mixture, which lies between those of its components."""
        weights, first, second = np.moveaxis(self.mixtures[:, arm], -1, 0)
        each = betaincinv(first, second, level) if self.is_beta else first + second * ndtri(level)
        low = each.min(axis=1, where=weights > 0, initial=np.inf)
        high = each.max(axis=1, where=weights > 0, initial=-np.inf)
        for _ in range(_HALVINGS if np.any(low < high) else 0):
            is_low = self.below(arm, middle := (low + high) / 2) < level
            low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
        return (low + high) / 2
