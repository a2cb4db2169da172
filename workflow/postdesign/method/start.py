"""The first size, from the Bernstein-von Mises approximation (Algorithm 2, line 2)."""

import math

from scipy.special import ndtr, ndtri

from postdesign.method.roots import first_non_negative


def analytic_size(
    theta: float, variance: float, lower: float, upper: float, *, gamma: float, power: float
) -> float:
    """The size at which a normal posterior with variance `variance` / n has the wanted power."""
    distance = min(theta - lower, upper - theta)
    one_sided = variance * (max(ndtri(gamma) + ndtri(power), 0.1) / distance) ** 2
    if math.isinf(lower) or math.isinf(upper):
        return float(one_sided)

    def surplus(n: float) -> float:
        return _interval_power(theta, math.sqrt(variance / n), lower, upper, gamma) - power

    if surplus(one_sided) >= 0:
        return float(one_sided)
    enough = 2 * one_sided
    while surplus(enough) < 0:
        enough *= 2
    return first_non_negative(surplus, one_sided, enough, 1e-9 * enough)


def _interval_power(theta: float, sd: float, lower: float, upper: float, gamma: float) -> float:
    """Success is an estimate within some reach of the interval's centre."""
    centre, half_width = (lower + upper) / 2, (upper - lower) / (2 * sd)

    def excess(offset: float) -> float:
        return ndtr(half_width - offset) - ndtr(-half_width - offset) - gamma

    if excess(0) <= 0:
        return 0.0
    reach, offset = (
        first_non_negative(excess, half_width + 10, 0, 1e-10 * (1 + half_width)),
        (theta - centre) / sd,
    )
    return float(ndtr(reach - offset) - ndtr(-reach - offset))
