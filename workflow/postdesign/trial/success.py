"""The decision rule, and the error rates that a study wants it to have (section 2 of the paper).

A trial succeeds if P(H1 | data) ≥ γ. Here `gamma` is always a probability, and a `threshold` is
its logit. In a trial with interim analyses or several claims, the logits are scores: each is the
logit of the highest γ at which that trial succeeds.
"""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy.special import logit

from postdesign.arrays import Floats, Mask
from postdesign.records import TYPE1

TIE_TOLERANCE = 1e-6  # logits this close are the same outcome, computed twice
MAX_THRESHOLD = 27.0  # the logit of γ = 1 − 2e-12; a double cannot tell much higher ones apart
ROUNDING_LOSS = 5e-4  # the most that any rate may fall for the sake of a rounder or safer γ


@dataclass(frozen=True)
class ErrorTargets:
    """The targets that a design must meet.

    Attributes
    ----------
    power
        The least chance of success under H1, which is 1 − β. It is 0 if the study gives n, since no
        choice is then left that could bring more power.
    alpha
        The highest type I error allowed, to which γ is calibrated.
    gamma
        A fixed threshold, or None if γ is to be calibrated. If it is given, the search does not
        use `alpha`.
    error
        The name of the rate that `alpha` limits. It may be the false discovery rate.
    """

    power: float
    alpha: float | None = None
    gamma: float | None = None
    error: str = TYPE1

    @property
    def naive_gamma(self) -> float:
        """The fixed γ, or else the large-sample choice 1 − α, raised to 0.5 if it is lower.

        It is also 0.5 if the study has no test, and nothing is then decided by it.
        """
        return self.gamma or max(0.5, float(1 - exact_fraction(self.alpha or 1)))

    @property
    def smallest_error_rate(self) -> float:
        """The smallest error rate to estimate: β if γ is fixed, or else the lesser of α and β."""
        if self.gamma is not None or self.alpha is None:
            return 1 - self.power
        return min(1 - self.power, self.alpha)


def exact_fraction(rate: float) -> Fraction:
    """Return a rate as the fraction that it was written as, so that ranks are computed exactly."""
    # 10000 * (1 - 0.8) is 1999.9999999999995 in floating point.
    return Fraction(rate).limit_denominator(10**9)


def succeeds(logits: Floats, gamma: float) -> Mask:
    """Return whether each trial meets the decision rule P(H1 | data) ≥ γ, given its logit."""
    return logits >= logit(gamma)


def success_rate(logits: Floats, gamma: float) -> float:
    """Return the share of trials that succeed at γ (equation 1 of the paper).

    Under H1 this estimates the power, and under a null the type I error.
    """
    return float(np.mean(succeeds(logits, gamma)))


def success_rates(logits: Floats, gammas: Floats, weights: Floats | None = None) -> Floats:
    """Return the share of trials that succeed at each of several values of γ.

    `weights`, if given, are the probabilities of the trials or outcomes, and are summed as they
    are.
    """
    if weights is None:
        return 1 - np.searchsorted(np.sort(logits), logit(gammas)) / len(logits)
    order = np.argsort(logits)
    from_here_up = np.append(np.cumsum(weights[order][::-1])[::-1], 0)
    return from_here_up[np.searchsorted(logits[order], logit(gammas))]
