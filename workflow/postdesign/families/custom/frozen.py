"""The summary of a posterior that a custom model returns as a frozen SciPy distribution."""

import math
from typing import Any

import numpy as np

from postdesign.arrays import Floats, Row
from postdesign.numerics.posterior import QUANTILES, Bounds, FailedFit
from postdesign.numerics.tails import interval_logit


def summarise_distribution(distribution: Any, bounds: Bounds | None, *, quantiles: bool) -> Row:
    """Return the logit of the probability of H1 under a distribution, and quantiles if asked.

    The distribution may be continuous or discrete, and may have SciPy's older methods (`logsf`,
    `ppf`) or its newer ones (`logccdf`, `icdf`). Raise `FailedFit` if the result is not finite.
    If the study states no hypothesis, there are no `bounds`, and the logit is given as 0.
    """
    row: Row = {"logit": _logit_within(distribution, bounds) if bounds else 0.0}
    if quantiles:
        inverse = getattr(distribution, "ppf", None) or distribution.icdf
        row |= dict(zip(QUANTILES, inverse(list(QUANTILES.values())), strict=True))
    if np.isnan(list(row.values())).any():
        raise FailedFit("the posterior has invalid parameters")
    return row


def _logit_within(distribution: Any, bounds: Bounds) -> float:
    """Return the logit of the probability between the bounds, or raise `FailedFit`."""

    def tails(bound: float) -> tuple[Floats, Floats]:
        below, above = _log_tails(distribution, bound)
        if bound != bounds[1] or not hasattr(distribution, "logpmf"):
            return below, above
        # H1 is open, so a point mass on its upper bound belongs above it.
        (log_mass,) = np.ravel(distribution.logpmf(bound))
        if log_mass > -np.inf:
            below = below + np.log(-np.expm1(min(log_mass - below, 0)))
        return below, np.logaddexp(above, log_mass)

    with np.errstate(all="ignore"):
        logit = interval_logit(tails, *bounds)
    if not math.isfinite(logit):
        raise FailedFit("the posterior has invalid parameters, or no mass on one side of a bound")
    return float(logit)


def _log_tails(distribution: Any, bound: float) -> tuple[Floats, Floats]:
    """Return the log probabilities up to the bound and above it.

    Far out, SciPy's tail may underflow to 0. It is then approximated by the density divided by the
    absolute slope of the log density.
    """
    log_above = getattr(distribution, "logsf", None) or distribution.logccdf
    tails = np.array([distribution.logcdf(bound), log_above(bound)], dtype=float).reshape(2)
    if np.isneginf(tails).any() and hasattr(distribution, "logpdf"):
        nudge = 1e-6 * (abs(bound) or 1)
        before, at, after = np.ravel(distribution.logpdf([bound - nudge, bound, bound + nudge]))
        if np.isfinite([before, at, after]).all():  # else the support ends, and the tail is empty
            tails[np.isneginf(tails)] = at - np.log(abs(after - before) / (2 * nudge))
    return tails[0], tails[1]
