"""Judging a design by a fresh simulation."""

import math

from scipy.special import betaincinv

# In standard errors. A sound design fails one side of one check about once in 750.
_ALLOWANCE = 3.0


def rate_interval(successes: int, trials: int, level: float = 0.95) -> tuple[float, float]:
    """The Clopper-Pearson interval."""
    tail, failures = (1 - level) / 2, trials - successes
    low = betaincinv(successes, failures + 1, tail) if successes else 0
    high = betaincinv(successes + 1, failures, 1 - tail) if failures else 1
    return float(low), float(high)


def exceeds(rate: float, limit: float, *, replicates: int, design_replicates: float) -> bool:
    """Whether `rate` is above `limit` by more than the design's and the check's errors explain.

    The arcsine scale keeps the error of a small rate as even as that of a middling one.
    """
    error = 0.5 * math.sqrt(1 / replicates + 1 / design_replicates)
    excess = math.asin(math.sqrt(min(rate, 1))) - math.asin(math.sqrt(min(limit, 1)))
    return excess > _ALLOWANCE * error
