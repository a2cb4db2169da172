"""The decision rule and its two criteria, as order statistics (section 2 of the paper)."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from scipy.special import bdtr, expit, logit

from postdesign.arrays import Floats, Mask

TIE_TOLERANCE = 1e-6  # logits this close are the same outcome, computed twice
MAX_THRESHOLD = 27.0  # γ = 1 − 2e-12; a double cannot tell much higher thresholds apart
ROUNDING_LOSS = 5e-4  # of any rate, for the sake of a better γ


@dataclass(frozen=True)
class Criteria:
    """What a design must meet. With `gamma` the threshold is fixed and `alpha` is not used.

    Where n is given, no choice can bring power, so none is asked for.
    """

    power: float
    alpha: float | None = None
    gamma: float | None = None

    @property
    def naive_gamma(self) -> float:
        """The fixed γ, or else the large-sample choice 1 − α."""
        return self.gamma or max(0.5, float(1 - _exact(self.alpha or 0)))

    @property
    def rarest(self) -> float:
        """The smaller of the error rates that the search must estimate."""
        if self.gamma is not None or self.alpha is None:
            return 1 - self.power
        return min(1 - self.power, self.alpha)

    def power_rank(self, m: int) -> int:
        """⌊mβ⌋, counted from 1."""
        return max(1, math.floor(m * (1 - _exact(self.power))))

    def null_rank(self, m: int) -> int:
        """⌈m(1 − α)⌉, counted from 1."""
        assert self.alpha is not None
        return math.ceil(m * (1 - _exact(self.alpha)))

    def threshold(self, null_statistics: Iterable[float]) -> float:
        """The logit of γ: fixed, or that of the worst null, but never below γ = 0.5."""
        if self.gamma is not None:
            return float(logit(self.gamma))
        return max(0.0, *null_statistics)

    def with_confidence(self, confidence: float, m: int, nulls: int) -> "Criteria":
        """Stricter criteria, whose order statistics bound the true quantiles.

        Scenarios are simulated independently, so each takes an equal root of the confidence.
        """
        if self.gamma is not None:
            return replace(self, power=1 - _safe_rate(1 - self.power, m, confidence))
        assert self.alpha is not None
        each = confidence ** (1 / (nulls + 1))
        return Criteria(1 - _safe_rate(1 - self.power, m, each), _safe_rate(self.alpha, m, each))


def _exact(rate: float) -> Fraction:
    # 10000 * (1 - 0.8) is 1999.9999999999995 in floating point.
    return Fraction(rate).limit_denominator(10**9)


def _safe_rate(rate: float, m: int, confidence: float) -> float:
    """The most errors, as a share of m, that still show the true rate to be under `rate`."""
    centre, reach = m * rate, 9 * math.sqrt(m * rate) + 9
    counts = np.arange(max(0, int(centre - reach)), int(centre) + 1)
    safe = counts[bdtr(counts, m, rate) <= 1 - confidence]
    return int(safe[-1]) / m if safe.size else 0.0


def order_statistic(values: Floats, rank: int) -> float:
    """ξ(rank, values), counted from 1."""
    return float(np.partition(values, rank - 1)[rank - 1])


def succeeds(logits: Floats, gamma: float) -> Mask:
    """The decision rule: P(H1 | data) ≥ γ."""
    return logits >= logit(gamma)


def success_rate(logits: Floats, gamma: float) -> float:
    """Equation (1)."""
    return float(np.mean(succeeds(logits, gamma)))


def success_rates(logits: Floats, gammas: Floats, weights: Floats | None = None) -> Floats:
    """The same for many γ at once, and for trials that may have weights."""
    if weights is None:
        return 1 - np.searchsorted(np.sort(logits), logit(gammas)) / len(logits)
    order = np.argsort(logits)
    from_here_up = np.append(np.cumsum(weights[order][::-1])[::-1], 0)
    return from_here_up[np.searchsorted(logits[order], logit(gammas))]


def printable_gamma(threshold: float, nulls: list[Floats], alternative: Floats) -> float:
    """γ for a protocol: strictly above the threshold, with enough digits to cost no power.

    Strictly, because success is P ≥ γ and trials may tie at the order statistic itself.
    """
    exact = float(expit(threshold))
    just_above = threshold + TIE_TOLERANCE
    fewest = max(4, 2 - math.floor(math.log10(1 - exact)))
    for digits in range(fewest, 16):
        gamma = (math.floor(expit(just_above) * 10**digits) + 1) / 10**digits
        losses = (
            np.mean(logits > just_above) - success_rate(logits, gamma)
            for logits in [*nulls, alternative]
        )
        if max(losses) <= ROUNDING_LOSS:
            break
    return gamma
