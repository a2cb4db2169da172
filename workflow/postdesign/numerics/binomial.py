"""Confidence intervals for a rate that was estimated by simulation, such as a design's power."""

from scipy.special import betaincinv

# The confidence level at which a simulated rate is compared with an exact one.
_COMPARISON_LEVEL = 1 - 1e-5
# The error allowed to an "exact" rate, as a probability, for its integration over a design prior.
_INTEGRATION_ERROR = 5e-4


def rate_interval(successes: float, trials: int, level: float = 0.95) -> tuple[float, float]:
    """Return the two-sided Clopper-Pearson confidence interval for a binomial probability."""
    tail, failures = (1 - level) / 2, trials - successes
    low = betaincinv(successes, failures + 1, tail) if successes else 0
    high = betaincinv(successes + 1, failures, 1 - tail) if failures else 1
    return float(low), float(high)


def is_compatible(rate: float, exact: float, replicates: int) -> bool:
    """Return whether Monte Carlo error explains the gap between a simulated and an exact rate."""
    low, high = rate_interval(round(rate * replicates), replicates, _COMPARISON_LEVEL)
    return low - _INTEGRATION_ERROR <= exact <= high + _INTEGRATION_ERROR


def joint_level(intervals: int) -> float:
    """Return the level for each of several intervals that makes them jointly 95% (Bonferroni)."""
    return 1 - 0.05 / intervals
