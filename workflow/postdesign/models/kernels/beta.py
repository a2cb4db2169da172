"""Tails of one beta variable, and of the difference, ratio or odds ratio of two, in log space.

Probabilities travel as log p and log(1 − p), since beta(0.0001, 0.0001) puts most of its mass
where p itself underflows.
"""

import math

import numpy as np

from postdesign.arrays import Floats
from postdesign.models.kernels.compiler import entry_point, helper
from postdesign.models.kernels.elementary import log_add, log_normal_cdf

RATE, DIFFERENCE, RISK_RATIO, ODDS_RATIO = range(4)

_LARGE_SHAPE = 100.0  # from here the r* formula is within 1e-6, at a cost that stops growing
_NEGLIGIBLE = 24.0  # a fall in log mass


@entry_point("(i8, f8[::1], f8[::1], f8[::1], f8[::1], f8[::1])")
def log_tails(
    scale: int, a0: Floats, b0: Floats, a1: Floats, b1: Floats, bound: Floats
) -> tuple[Floats, Floats]:
    """log P(θ < bound) and log P(θ > bound), where θ compares beta(a1, b1) with beta(a0, b0)."""
    below, above = np.empty(len(bound)), np.empty(len(bound))
    for i in range(len(bound)):
        below[i], above[i] = _log_tails(scale, a0[i], b0[i], a1[i], b1[i], bound[i])
    return below, above


@helper
def _log_tails(
    scale: int, a0: float, b0: float, a1: float, b1: float, bound: float
) -> tuple[float, float]:
    if scale <= DIFFERENCE and bound >= 1:
        return 0.0, -math.inf
    if scale <= DIFFERENCE and bound <= (0 if scale == RATE else -1):
        return -math.inf, 0.0
    if scale == RATE:
        return _beta_tails(a1, b1, _log_beta(a1, b1), math.log(bound), math.log1p(-bound))
    # Integrate over the narrower variable, against which the other's tail is smooth.
    mean0, variance0 = _moments(scale, a0, b0)
    mean1, variance1 = _moments(scale, a1, b1)
    is_swapped = variance1 < variance0
    wants_below = bound < mean1 - mean0
    if is_swapped:
        a0, b0, a1, b1, bound, wants_below = a1, b1, a0, b0, -bound, not wants_below
    tail = _log_tail(scale, a0, b0, a1, b1, bound, wants_below)
    if tail > math.log(0.9):
        wants_below = not wants_below
        tail = _log_tail(scale, a0, b0, a1, b1, bound, wants_below)
    rest = math.log1p(-math.exp(tail))
    return (tail, rest) if wants_below != is_swapped else (rest, tail)


@helper
def _moments(scale: int, a: float, b: float) -> tuple[float, float]:
    """Roughly the mean and variance of a beta variable on the scale of the comparison."""
    if scale == DIFFERENCE:
        return a / (a + b), a * b / ((a + b) ** 2 * (a + b + 1))
    if scale == RISK_RATIO:
        return math.log(a / (a + b)), b / (a * (a + b))
    return math.log(a / b), 1 / a + 1 / b


@helper
def _log_beta(a: float, b: float) -> float:
    if min(a, b) < _LARGE_SHAPE:
        return math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)
    # Stirling's series, arranged so that shapes in the millions lose no digits.
    leading = -a * math.log1p(b / a) - b * math.log1p(a / b)
    return (
        leading + 0.5 * math.log(2 * math.pi * (1 / a + 1 / b)) + (1 / a + 1 / b - 1 / (a + b)) / 12
    )


@helper
def _beta_tails(
    a: float, b: float, log_beta: float, log_p: float, log_q: float
) -> tuple[float, float]:
    """log P(X < p) and log P(X > p) for X ~ beta(a, b)."""
    p = math.exp(log_p)
    if min(a, b) >= _LARGE_SHAPE:
        z = _normal_score(a, b, p, log_p, log_q)
        is_below, tail = z < 0, log_normal_cdf(-abs(z))
    else:
        is_below = p < (a + 1) / (a + b + 2)
        fraction = (
            _continued_fraction(a, b, p) if is_below else _continued_fraction(b, a, math.exp(log_q))
        )
        tail = min(a * log_p + b * log_q - log_beta + math.log(fraction), -1e-300)
    rest = math.log(-math.expm1(tail)) if tail > -1 else math.log1p(-math.exp(tail))
    return (tail, rest) if is_below else (rest, tail)


@helper
def _normal_score(a: float, b: float, p: float, log_p: float, log_q: float) -> float:
    """r* for the logit of a beta variable."""
    total = a + b
    sd = math.sqrt(a * b / total)
    gap = total * p - a
    score, skew = gap / sd, (b - a) / (total * sd)
    if abs(score) < 0.02:
        return score + skew * (2 - score * score) / 6
    if abs(gap) < min(a, b) / 2:
        drop = -a * math.log1p(gap / a) - b * math.log1p(-gap / b)
    else:
        drop = a * (math.log(a / total) - log_p) + b * (math.log(b / total) - log_q)
    r = math.copysign(math.sqrt(2 * drop), score)
    return r + math.log(score / r) / r


@helper
def _continued_fraction(a: float, b: float, x: float) -> float:
    """DLMF 8.17.22, with the leading 1/a, by the forward recurrence."""
    previous_top, previous_bottom, top, bottom = 1.0, 1.0, 1.0, 1 - (a + b) * x / (a + 1)
    value = top / bottom
    for m in range(1, 10_000):
        even = m * (b - m) * x / ((a + 2 * m - 1) * (a + 2 * m))
        odd = -(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1))
        previous_top, previous_bottom = top + even * previous_top, bottom + even * previous_bottom
        top, bottom = previous_top + odd * top, previous_bottom + odd * bottom
        rescale = 1 / bottom
        previous_top, previous_bottom = previous_top * rescale, previous_bottom * rescale
        top, bottom = top * rescale, 1.0
        if abs(top - value) <= 1e-11 * abs(top):
            break
        value = top
    return top / a


@helper
def _log_sigmoids(u: float) -> tuple[float, float]:
    softened = math.log1p(math.exp(-abs(u)))
    return min(u, 0.0) - softened, min(-u, 0.0) - softened


@helper
def _along_boundary(scale: int, bound: float, u: float) -> tuple[float, float, float, float, float]:
    """The pair of rates (p0, p1) with θ = bound, as u runs over the real line.

    Returns log p0, log(1 − p0), log p1, log(1 − p1) and log dp0/du.
    """
    up, down = _log_sigmoids(u)
    if scale == ODDS_RATIO or bound == 0:
        log_p1, log_q1 = _log_sigmoids(u + bound) if bound else (up, down)
        return up, down, log_p1, log_q1, up + down
    if scale == DIFFERENCE:
        length, gap = math.log1p(-abs(bound)), math.log(abs(bound))
        low_p, low_q = length + up, log_add(gap, length + down)
        high_p, high_q = log_add(gap, length + up), length + down
        stretch = length + up + down
    else:
        low_p, low_q = (
            up - abs(bound),
            log_add(math.log(-math.expm1(-abs(bound))), down - abs(bound)),
        )
        high_p, high_q = up, down
        stretch = up + down - max(bound, 0.0)
    if bound > 0:
        return low_p, low_q, high_p, high_q, stretch
    return high_p, high_q, low_p, low_q, stretch


@helper
def _centre(
    scale: int, a0: float, b0: float, a1: float, b1: float, bound: float
) -> tuple[float, float]:
    """Where on the boundary the two densities' product peaks, and the width of that peak.

    Half is added to each shape, so that a density with no peak gives its shoulder instead.
    """
    u, low, high, width = math.log((a0 + 0.5) / (b0 + 0.5)), -math.inf, math.inf, 1.0
    for _ in range(100):
        log_p0, log_q0, log_p1, log_q1, stretch = _along_boundary(scale, bound, u)
        # The slope of each of the four logarithms in u.
        p0, q0 = math.exp(stretch - log_p0), -math.exp(stretch - log_q0)
        if scale == ODDS_RATIO:
            p1, q1 = math.exp(log_q1), -math.exp(log_p1)
        else:
            stretch += bound if scale == RISK_RATIO else 0.0
            p1, q1 = math.exp(stretch - log_p1), -math.exp(stretch - log_q1)
        slope = (a0 + 0.5) * p0 + (b0 + 0.5) * q0 + (a1 + 0.5) * p1 + (b1 + 0.5) * q1
        curvature = (
            (a0 + 0.5) * p0**2 + (b0 + 0.5) * q0**2 + (a1 + 0.5) * p1**2 + (b1 + 0.5) * q1**2
        )
        width = 1 / math.sqrt(curvature)
        if abs(slope) * width < 0.05 or high - low < 0.05 * width:
            break
        low, high = (u, high) if slope > 0 else (low, u)
        u += max(-3.0, min(3.0, slope / curvature))
        if not low < u < high:
            u = (low + high) / 2
    return u, min(width, 1.0)


@helper
def _log_tail(
    scale: int, a0: float, b0: float, a1: float, b1: float, bound: float, below: bool
) -> float:
    """∫ density(p0) × tail(p1) along the boundary, by the trapezoid rule under a sinh map."""
    log_beta0, log_beta1 = _log_beta(a0, b0), _log_beta(a1, b1)
    centre, width = _centre(scale, a0, b0, a1, b1, bound)
    smallest = min(min(a0, b0), min(a1, b1))
    step, reach = (0.17 if smallest > 8 else 0.07), 4 * width

    # Past the boundary's end every p1 is on one side of it, and only p0's own tail counts.
    total = -math.inf
    if below and bound > 0 and scale != ODDS_RATIO:
        log_p, log_q, _, _, _ = _along_boundary(scale, bound, math.inf)
        total = _beta_tails(a0, b0, log_beta0, log_p, log_q)[1]
    elif not below and bound < 0 and scale == DIFFERENCE:
        total = _beta_tails(a0, b0, log_beta0, math.log(-bound), math.log1p(bound))[0]

    for side in (1, -1):
        previous = math.inf
        for k in range(0 if side > 0 else 1, 2_000):
            growth = math.exp(side * k * step)
            u = centre + reach * (growth - 1 / growth) / 2
            log_p0, log_q0, log_p1, log_q1, stretch = _along_boundary(scale, bound, u)
            tails = _beta_tails(a1, b1, log_beta1, log_p1, log_q1)
            term = a0 * log_p0 + b0 * log_q0 + (stretch - log_p0 - log_q0) - log_beta0
            term += (tails[0] if below else tails[1]) + math.log(
                step * reach * (growth + 1 / growth) / 2
            )
            total = log_add(total, term)
            if term < total - _NEGLIGIBLE and term <= previous and k > 2:
                break
            previous = term
    return total
