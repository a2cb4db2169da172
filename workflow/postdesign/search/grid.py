"""Power and type I error over a grid of n and γ, for the contour plots (section 6 of the paper).

The plot spans 25% to either side of the chosen n. Lines through two close sizes are too noisy to
reach that far, so trials are simulated at the plot's edges and middle, and the rates at the other
sizes are interpolated.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import expit, logit, ndtr

from postdesign.arrays import Floats, Integers
from postdesign.numerics.probits import probit_variance
from postdesign.search.measurement import Measurement
from postdesign.trial.layout.sizes import Sizes

GRID_SIZES = 41  # evenly spaced sizes at which the rates are given
TINY = 8  # up to this n, every size in the plot is simulated, and no curve is fitted
_HALF_WIDTH = 0.25  # of the plot, as a fraction of n


def edges(n: int, sizes: Sizes) -> tuple[int, int]:
    """Return the smallest and the largest size in the plot around n.

    Each is 25% from n, and at least two subjects, as far as the allowed sizes permit.
    """
    half_width = max(2, math.ceil(_HALF_WIDTH * n))
    return sizes.clip(n - half_width), sizes.clip(n + half_width)


def flanking_sizes(n: int, sizes: Sizes, count: int) -> list[int]:
    """Return the sizes to simulate so that no contour is extrapolated.

    They are `count` sizes spread evenly from edge to edge, or every size if n is at most `TINY`.
    """
    low, high = edges(n, sizes)
    spread = range(low, high + 1) if n <= TINY else np.rint(np.linspace(low, high, count)).tolist()
    return sorted({int(size) for size in spread})


def size_grid(n: int, anchors: list[int], sizes: Sizes) -> Integers:
    """Return the sizes at which the plot gives rates, in increasing order.

    They are an even grid, the chosen n, and the simulated sizes (`anchors`) that lie in the plot.
    """
    low, high = edges(n, sizes)
    even = np.rint(np.linspace(low, high, GRID_SIZES)).astype(int)
    return np.unique([n, *even, *(anchor for anchor in anchors if low <= anchor <= high)])


def smooth_rates(measured: Sequence[Measurement], at: Floats, gammas: Floats) -> Floats:
    """Return the chances of success on a grid, interpolated between the simulated sizes.

    By normal theory, Φ⁻¹(rate) is a line in √n. To allow for some curvature, a parabola in √n is
    fitted for each scenario and γ, by least squares with inverse-variance weights. There are two
    exceptions. If every size wanted was simulated, the observed rates are returned. If the power
    has a kink, where one criterion for success takes over from another, no parabola can follow it,
    so the simulated sizes are joined by straight lines.

    Parameters
    ----------
    measured
        The trials at each simulated size, in increasing order of size.
    at
        The effective sizes at which rates are wanted. An effective size is the n that would be as
        precise if the treated arm were not rounded.
    gammas
        The thresholds, as probabilities in increasing order.

    Returns
    -------
    Floats
        The rates, with the shape (sizes, scenarios, thresholds). H1 is the last scenario.
    """
    simulated = np.array([each.size for each in measured])
    probits = np.array([[t.probit(logit(gammas)) for t in e.scenarios] for e in measured])
    if np.isin(at, simulated).all():
        return ndtr(probits[np.searchsorted(simulated, at)])
    if measured[0].has_kinks:
        return ndtr(np.apply_along_axis(lambda known: np.interp(at, simulated, known), 0, probits))
    counts = np.array([each.replicates for each in measured])
    weights = counts[:, None, None] / probit_variance(probits, 1)
    terms, middle = min(len(measured), 3), simulated.mean()
    known, wanted = (np.vander(np.sqrt(x / middle) - 1, terms) for x in (simulated, at))
    normal_matrix = np.einsum("jsg,ja,jb->sgab", weights, known, known)
    right_side = np.einsum("jsg,ja,jsg->sga", weights, known, probits)
    fitted = np.einsum(
        "na,sga->nsg", wanted, np.linalg.solve(normal_matrix, right_side[..., None])[..., 0]
    )
    # Each γ is fitted separately, but a rate cannot rise with γ.
    return np.minimum.accumulate(ndtr(fitted), axis=2)


def gamma_grid(gamma: float, alternative: Floats, lowest: float, points: int = 61) -> Floats:
    """Return thresholds around γ, over a range that moves the power by a visible amount.

    `alternative` has the logits of trials under H1. To each side of γ, the range covers a quarter
    of their interquartile range, but at most one logit, and it does not go below the probability
    `lowest`. The grid is even on the probability scale, and γ itself is added to it.
    """
    quartiles = np.quantile(alternative, [0.25, 0.75])
    half_width = float(np.clip((quartiles[1] - quartiles[0]) / 4, 1e-3, 1))
    centre = logit(gamma)
    grid = np.linspace(max(lowest, expit(centre - half_width)), expit(centre + half_width), points)
    return np.unique([gamma, *grid[np.abs(grid - gamma) > np.ptp(grid) / 1e6]])
