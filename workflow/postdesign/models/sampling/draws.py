"""From posterior draws to a logit that is finite even when every draw is on one side."""

import math

import numpy as np
from scipy.special import expit, log_expit, log_ndtr, logit, ndtr

from postdesign.arrays import Floats
from postdesign.models.base.model import QUANTILES, Bounds, FailedFit
from postdesign.models.base.tails import interval_logit, log_sum
from postdesign.study.study import Study

NUTS_SECONDS = 0.2  # for one posterior
_UNREACHED = 1e-5  # a tail that hardly any weighted draw falls in
_SKEWED = 0.7
_BLUR = 1.5  # standard errors of the count, past which smoothing has crossed a spike or an edge


def summarise_draws(
    draws: Floats, bounds: Bounds, weights: Floats | None = None, smoothing: float | None = None
) -> dict[str, float]:
    """The logit of P(H1), by a kernel density estimate if that is safe, and `QUANTILES`."""
    is_on_bound = (draws == bounds[0]) | (draws == bounds[1])
    if draws.size < 2 or not np.isfinite(draws).all() or not (np.ptp(draws) or is_on_bound.any()):
        raise FailedFit("the draws of the estimand must be finite and not all equal")
    draws, weights, quantiles = _in_order(draws, weights)
    inside, count = _share_inside(draws, bounds, weights), 1 / (weights @ weights)
    counted = float(logit(np.clip(inside, 0.5 / count, 1 - 0.5 / count)))

    # H1 is open, so a point mass on a bound lies wholly outside it.
    on_bound, others = 0.0, (draws, weights)
    if is_on_bound.any():
        is_off = (draws != bounds[0]) & (draws != bounds[1])
        if len(np.unique(draws[is_off])) < 2:
            return {"logit": counted, **quantiles}
        on_bound, others = weights[~is_off].sum(), (draws[is_off], weights[is_off])
    smoothed = _smoothed_logit(others[0], bounds, others[1] / (1 - on_bound), smoothing)
    if on_bound:
        smoothed = log_expit(smoothed) - np.logaddexp(log_expit(-smoothed), logit(on_bound))

    error = math.sqrt(inside * abs(1 - inside) / count) + 1 / count
    is_blurred = abs(expit(smoothed) - inside) > _BLUR * error
    return {"logit": counted if is_blurred else float(smoothed), **quantiles}


def count_draws(draws: Floats, bounds: Bounds, weights: Floats) -> dict[str, float]:
    """The same for many even draws of any shape. Smoothing serves their far tails alone."""
    if not np.isfinite(draws).all() or not np.ptp(draws):
        return summarise_draws(draws, bounds, weights)
    draws, weights, quantiles = _in_order(draws, weights)
    inside = _share_inside(draws, bounds, weights)
    counted = float(logit(np.clip(inside, _UNREACHED, 1 - _UNREACHED)))
    if not _UNREACHED < inside < 1 - _UNREACHED:
        counted = max(counted, _smoothed_logit(draws, bounds, weights, 1), key=abs)
    return {"logit": counted, **quantiles}


def _in_order(draws: Floats, weights: Floats | None) -> tuple[Floats, Floats, dict[str, float]]:
    """The draws and their weights, sorted, and their `QUANTILES`."""
    order = np.argsort(draws)
    draws = draws[order]
    weights = np.full(len(draws), 1 / len(draws)) if weights is None else weights[order]
    quantiles = _quantiles(draws, weights, list(QUANTILES.values())).tolist()
    return draws, weights, dict(zip(QUANTILES, quantiles, strict=True))


def _quantiles(draws: Floats, weights: Floats, levels: list[float]) -> Floats:
    return np.interp(levels, np.cumsum(weights) - weights / 2, draws)


def _share_inside(draws: Floats, bounds: Bounds, weights: Floats) -> float:
    return float(weights @ ((bounds[0] < draws) & (draws < bounds[1])))


def _smoothed_logit(
    draws: Floats, bounds: Bounds, weights: Floats, smoothing: float | None
) -> float:
    """By a Gaussian kernel density estimate of sorted draws. `smoothing` scales its bandwidth."""
    quartiles = _quantiles(draws, weights, [0.25, 0.75])
    # A ratio's long tail would set a bandwidth too wide for its short one.
    cuts_positives = bounds[0] > 0 or (bounds[0] in (0, -math.inf) and 0 < bounds[1] < math.inf)
    is_positive = draws[0] > 0 and cuts_positives
    if is_positive and _skewness(np.log(draws), weights) < _skewness(draws, weights):
        draws, quartiles = np.log(draws), np.log(quartiles)
        bounds = (math.log(bounds[0]) if bounds[0] > 0 else -math.inf), math.log(bounds[1])

    if smoothing is None:  # the rule below would blur the short tail of a skewed posterior
        smoothing = 1 if _skewness(draws, weights) < _SKEWED else 0.3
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

    return float(interval_logit(tails, *bounds))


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


def nuts_method(study: Study) -> str:
    simulation = study.settings.simulation
    return f"NUTS, {simulation.tune:,} tuning steps and {simulation.draws:,} draws"
