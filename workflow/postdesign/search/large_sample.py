"""The first size to simulate, n0, from a normal approximation (Algorithm 2 of the paper, line 2).

By the Bernstein-von Mises theorem, the posterior of θ in a large trial is nearly normal, centred on
the estimate and with the estimate's variance. That gives a formula for n which ignores the prior.
It is only a starting point, which the simulations then correct.
"""

import math

from scipy.special import ndtr, ndtri

from postdesign.numerics.roots import first_non_negative
from postdesign.trial.layout.loss import normal_loss


def analytic_size(
    theta: float, variance: float, lower: float, upper: float, *, gamma: float, power: float
) -> float:
    """Return the fractional n at which a trial with a normal posterior has the wanted power.

    The true value is `theta`, H1 is lower < θ < upper, and the estimate has the variance
    `variance` / n. The trial succeeds if P(H1 | data) ≥ `gamma`. With one bound, at a distance d
    from θ, this is the usual formula

        n = variance × ((Φ⁻¹(γ) + Φ⁻¹(power)) / d)².

    With two bounds, the formula for the nearer bound is a lower limit, and n is found numerically.
    """
    if not (distance := min(theta - lower, upper - theta)):
        return math.inf
    one_sided = variance * (max(ndtri(gamma) + ndtri(power), 0.1) / distance) ** 2
    if math.isinf(lower) or math.isinf(upper):
        return float(one_sided)

    def excess_power(n: float) -> float:
        return _interval_power(theta, math.sqrt(variance / n), lower, upper, gamma) - power

    if excess_power(one_sided) >= 0:
        return float(one_sided)
    enough = 2 * one_sided
    while excess_power(enough) < 0:
        enough *= 2
    return first_non_negative(excess_power, one_sided, enough, 1e-9 * enough)


def size_for_loss(distance: float, variance: float, *, limit: float, power: float) -> float:
    """Return the fractional n at which the expected loss is within `limit` with this chance.

    The true effect is `distance` from none, and the estimate has the variance `variance` / n. With
    the chance `power`, that estimate is no more than Φ⁻¹(power) standard errors too low.
    """
    if not distance:  # no size is planned for an arm with no effect
        return math.inf

    def spare(log_sd: float) -> float:
        sd = math.exp(log_sd)
        return limit - float(normal_loss(distance / sd - ndtri(power), sd))

    ends = math.log(1e3 * max(distance, limit)), math.log(min(distance, limit) / 1e3)
    return variance / math.exp(2 * first_non_negative(spare, *ends, 1e-9))


def _interval_power(theta: float, sd: float, lower: float, upper: float, gamma: float) -> float:
    """Return the power for an H1 with two bounds, if the estimate and the posterior have this sd.

    P(H1 | data) falls as the estimate moves away from the centre of the interval. So the trial
    succeeds if the estimate lies within some radius of the centre, which is solved for in units of
    `sd`. The power is 0 if even an estimate at the centre does not reach γ.
    """
    centre, half_width = (lower + upper) / 2, (upper - lower) / (2 * sd)

    def excess(offset: float) -> float:
        return ndtr(half_width - offset) - ndtr(-half_width - offset) - gamma

    if excess(0) <= 0:
        return 0.0
    radius = first_non_negative(excess, half_width + 10, 0, 1e-10 * (1 + half_width))
    offset = (theta - centre) / sd
    return float(ndtr(radius - offset) - ndtr(-radius - offset))
