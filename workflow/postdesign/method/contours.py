"""Power and type I error over a grid of n and γ (section 6 of the paper)."""

import numpy as np
from scipy.special import expit, logit

from postdesign.arrays import Floats, Integers
from postdesign.method.sizes import Sizes


def size_grid(
    n: int, pair: tuple[int, int], anchors: list[int], sizes: Sizes, points: int = 41
) -> Integers:
    """Sizes around the design and the anchors that carry its lines."""
    low = sizes.clip(min(0.75 * n, n - 2, *pair))
    high = sizes.clip(max(1.3 * n, n + 2, *pair))
    even = np.rint(np.linspace(low, high, points)).astype(int)
    return np.unique([n, *even, *(anchor for anchor in anchors if low <= anchor <= high)])


def gamma_grid(gamma: float, alternative: Floats, lowest: float, points: int = 61) -> Floats:
    """Thresholds around γ, over a range that moves the power by a visible amount."""
    quartiles = np.quantile(alternative, [0.25, 0.75])
    reach = float(np.clip((quartiles[1] - quartiles[0]) / 4, 1e-3, 1))
    centre = logit(gamma)
    grid = np.linspace(max(lowest, expit(centre - reach)), expit(centre + reach), points)
    return np.unique([gamma, *grid[np.abs(grid - gamma) > np.ptp(grid) / 1e6]])


def success_rates(logits: Floats, gammas: Floats, weights: Floats | None = None) -> Floats:
    """The share of trials, or of their weight, with P(H1 | data) ≥ each γ."""
    if weights is None:
        return 1 - np.searchsorted(np.sort(logits), logit(gammas)) / len(logits)
    order = np.argsort(logits)
    from_here_up = np.append(np.cumsum(weights[order][::-1])[::-1], 0)
    return from_here_up[np.searchsorted(logits[order], logit(gammas))]
