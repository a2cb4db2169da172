"""The effect's marginal posterior along a grid, with Laplace's method for the other parameters.

Slower than the tail formula, but it follows any shape: no events, separation, heavy tails.
"""

import math

from postdesign.arrays import Floats
from postdesign.models.kernels.compiler import helper
from postdesign.models.kernels.elementary import log_add
from postdesign.models.kernels.glm.density import Posterior
from postdesign.models.kernels.glm.newton import LATEST, MODE, Profile, profile_at, remember

MAX_PIECES = 8_192  # on each side of the mode
_PIECES_PER_PANEL = 8
_NEGLIGIBLE = 16.0  # a fall in log mass


@helper
def logit(
    posterior: Posterior, mode: Profile, lower: float, upper: float, pieces: Floats, out: Floats
) -> float:
    """The logit, and in `out`, unless it is empty, the 2.5%, 50% and 97.5% points.

    `pieces` is room for rows of: left edge, right edge, log mass, rise in log density.
    """
    first = _march(posterior, mode, -1, lower, upper, pieces)
    last = _march(posterior, mode, 1, lower, upper, pieces)
    if first < 0 or last < 0:
        return math.nan
    inside = outside = -math.inf
    for i in range(first, last + 1):
        if lower < (pieces[i, 0] + pieces[i, 1]) / 2 < upper:
            inside = log_add(inside, pieces[i, 2])
        else:
            outside = log_add(outside, pieces[i, 2])

    total, reached, j = log_add(inside, outside), 0.0, 0
    for i in range(first, last + 1):
        left, right, log_mass, rise = pieces[i]
        mass = math.exp(log_mass - total)
        while j < len(out) and reached + mass >= 0.025 + 0.475 * j:
            share = (0.025 + 0.475 * j - reached) / mass
            if abs(rise) > 1e-9:
                share = math.log1p(share * math.expm1(rise)) / rise
            out[j] = left + share * (right - left)
            j += 1
        reached += mass
    return inside - outside


@helper
def _march(
    posterior: Posterior, mode: Profile, side: int, lower: float, upper: float, pieces: Floats
) -> int:
    """Integrate outward until past every bound and negligible. Returns the last row, or −1."""
    row = MAX_PIECES - 1 if side > 0 else MAX_PIECES
    sd = 1 / math.sqrt(mode.curvature)
    here, start, width = mode, MODE, min(0.7 * sd, 1.0)
    # Depth is measured within the present region, so that a far tail is resolved as well.
    peak, origin = mode.height + mode.log_width + math.log(sd), mode.effect
    for _ in range(2_000):
        near, far = (lower, upper) if side > 0 else (upper, lower)
        bound = near if side * (near - here.effect) > 0 else far
        has_bound = math.isfinite(bound) and side * (bound - here.effect) > 0
        mass_here = here.height + here.log_width + math.log(abs(here.effect - origin) + width)
        peak = max(peak, mass_here)
        depth = peak - mass_here
        if depth > _NEGLIGIBLE and not has_bound:
            return row
        if not _PIECES_PER_PANEL <= row < 2 * MAX_PIECES - _PIECES_PER_PANEL:
            break

        meets_bound = has_bound and abs(bound - here.effect) <= 1.01 * width
        there = profile_at(posterior, bound if meets_bound else here.effect + side * width, start)
        roughness = _roughness(here, there)
        tolerance = math.inf if depth > _NEGLIGIBLE else 1 + depth * depth / 4
        if not roughness < tolerance and (math.isnan(roughness) or width > 1e-4 * min(sd, 1.0)):
            width = abs(there.effect - here.effect) / 2
            if width < 1e-6 * min(sd, 1.0):
                break
            continue
        remember(posterior, LATEST)
        row = _add_panel(here, there, side, pieces, row)
        here, start = there, LATEST
        width *= 2.0 if roughness < tolerance / 6 else 1.1
        if meets_bound:
            width = min(width, 1 / (abs(here.slope) + 1e-300))
            peak, origin = -math.inf, bound
    return -1


@helper
def _roughness(a: Profile, b: Profile) -> float:
    """About 1 where interpolating between two profiles begins to cost accuracy."""
    mismatch = b.height - a.height - (b.effect - a.effect) * (a.slope + b.slope) / 2
    fall = b.height - a.height
    return abs(mismatch) / 0.03 + abs(b.log_width - a.log_width) / 0.15 + fall * fall / 16


@helper
def _add_panel(a: Profile, b: Profile, side: int, pieces: Floats, row: int) -> int:
    """Cut a panel into log-linear pieces along the cubic through its ends and their slopes."""
    span, rise = b.effect - a.effect, b.height - a.height
    lead, lag = span * a.slope - rise, span * b.slope - rise
    if abs(lead + lag) > 4:  # a negligible stretch crossed in one stride: a cubic would overshoot
        lead = lag = 0.0
    rise += b.log_width - a.log_width
    edge, level = a.effect, a.height + a.log_width
    for i in range(1, _PIECES_PER_PANEL + 1):
        t = i / _PIECES_PER_PANEL
        next_edge = a.effect + t * span
        next_level = a.height + a.log_width + t * rise + t * (1 - t) * ((1 - t) * lead - t * lag)
        change = max(abs(next_level - level), 1e-12)
        row += side
        pieces[row, 0], pieces[row, 1] = min(edge, next_edge), max(edge, next_edge)
        pieces[row, 2] = (
            max(level, next_level)
            + math.log(abs(span) / _PIECES_PER_PANEL * -math.expm1(-change) / change)
            + (lead - lag) / (12 * _PIECES_PER_PANEL**2)  # what the chord misses of the curve
        )
        pieces[row, 3] = side * (next_level - level)
        edge, level = next_edge, next_level
    return row
