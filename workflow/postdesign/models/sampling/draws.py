"""From posterior draws to a logit that is finite even when every draw is on one side."""

import math

import numpy as np
from scipy.special import log_ndtr, ndtr

from postdesign.arrays import Floats
from postdesign.models.base import QUANTILES, FailedFit
from postdesign.models.tails import interval_logit, log_sum


def summarise_draws(
    draws: Floats, bounds: tuple[float, float], weights: Floats | None = None, smoothing: float = 1
) -> dict[str, float]:
    """The logit of a Gaussian kernel density estimate, and `QUANTILES` of the draws."""
    if draws.size < 2 or not np.isfinite(draws).all() or np.ptp(draws) == 0:
        raise FailedFit("the draws of the estimand must be finite and not all equal")
    order = np.argsort(draws)
    draws = draws[order]
    weights = np.full(len(draws), 1 / len(draws)) if weights is None else weights[order]
    levels = np.cumsum(weights) - weights / 2
    quantiles = {name: float(np.interp(level, levels, draws)) for name, level in QUANTILES.items()}
    quartiles = np.interp([0.25, 0.75], levels, draws)

    # A ratio's long tail would set a bandwidth too wide for its short one.
    is_positive = draws[0] > 0 and all(bound > 0 or bound == -math.inf for bound in bounds)
    if is_positive and _skewness(np.log(draws), weights) < _skewness(draws, weights):
        draws, quartiles = np.log(draws), np.log(quartiles)
        bounds = (math.log(bounds[0]) if bounds[0] > 0 else -math.inf), math.log(bounds[1])

    mean = weights @ draws
    sd = math.sqrt(weights @ (draws - mean) ** 2)
    spread = min(sd, (quartiles[1] - quartiles[0]) / 1.349) or sd
    bandwidth = smoothing * 0.9 * spread * len(draws) ** -0.2  # Silverman's rule
    # Smoothing adds the kernel's variance, which would bias γ down. Shrinking takes it back out.
    shrink = 1 / math.sqrt(1 + (bandwidth / sd) ** 2)
    centres = mean + shrink * (draws - mean)

    def tails(bound: float) -> tuple[Floats, Floats]:
        z = (bound - centres) / (shrink * bandwidth)
        return _log_tail(z, weights), _log_tail(-z, weights)

    return {"logit": float(interval_logit(tails, *bounds)), **quantiles}


def _log_tail(z: Floats, weights: Floats) -> Floats:
    """log Σ weight × Φ(z). Kernels far to one side are whole or nothing, and need no Φ."""
    is_near = np.abs(z) < 8
    tail = weights @ (z >= 8) + weights[is_near] @ ndtr(z[is_near])
    if tail > 1e-6:
        return np.log(tail)
    return log_sum(np.log(np.maximum(weights, 1e-300)) + log_ndtr(z))


def _skewness(draws: Floats, weights: Floats) -> float:
    centred = draws - weights @ draws
    return float(abs((weights * centred) @ centred**2) / (weights @ centred**2) ** 1.5)


def effective_size(chain: Floats) -> float:
    """The effective sample size of one chain, by Geyer's initial positive sequence.

    ArviZ has this too, but its interface differs between the versions that PyMC 5 and 6 need.
    """
    count = len(chain)
    spectrum = np.fft.rfft(chain - chain.mean(), 2 * count)
    covariances = np.fft.irfft(np.abs(spectrum) ** 2)[: count - count % 2]
    pairs = covariances.reshape(-1, 2).sum(axis=1) / covariances[0]
    positive = pairs[: np.argmax(np.append(pairs, -1) <= 0)]
    time = 2 * np.minimum.accumulate(positive).sum() - 1
    return float(count / max(time, 1 / math.log10(count)))
