"""The first four moments of the effect at the last visit, under a flat prior. They are exact.

The effect at a visit is the arm's coefficient in that visit's regression, plus the earlier effects
times the coefficients of their outcomes. So given the earlier effects it is a Student t. Its centre
is linear in them, and its variance is quadratic. Call its departure from that centre the visit's
*innovation*, η. Each effect is then a linear function of z = (1, η₁, η₂, …).

An innovation is symmetric about 0 given the earlier ones. So a product of elements of z has a mean
of 0, unless the latest of them is in it twice or four times. That leaves few moments to carry from
one visit to the next. Every array has the trials on its last axis.
"""

from typing import NamedTuple

import numpy as np

from postdesign.arrays import Floats
from postdesign.families.repeated.regressions import VisitRegression


class Moments(NamedTuple):
    """The mean of a posterior in each trial, and its central moments of order two to four."""

    mean: Floats
    variance: Floats
    third: Floats
    fourth: Floats

    def pooled(self) -> "Moments":
        """Return the moments of an equal mixture of all these posteriors, as a batch of one."""
        mean = self.mean.mean(keepdims=True)
        gap = self.mean - mean
        about_mean = (
            self.variance + gap**2,
            self.third + 3 * self.variance * gap + gap**3,
            self.fourth + 4 * self.third * gap + 6 * self.variance * gap**2 + gap**4,
        )
        return Moments(mean, *(moment.mean(keepdims=True) for moment in about_mean))


class _Innovation(NamedTuple):
    """The means of η² z zᵀ, where z has the elements before this η, and of η⁴."""

    with_earlier: Floats
    fourth: Floats


def moments_of_effect(regressions: list[VisitRegression]) -> Moments:
    """Return the posterior moments of the effect at the last visit."""
    size, count = len(regressions) + 1, len(regressions[0].df)
    loadings = np.zeros((size, size, count))  # of the number 1 and of each visit's effect, on z
    loadings[0, 0] = 1
    innovations: list[_Innovation] = []
    for j, fit in enumerate(regressions, 1):
        earlier = loadings[:j, :j]
        loadings[j, :j], loadings[j, j] = np.einsum("ar,abr->br", fit.estimates[-j:], earlier), 1
        covariance = fit.inverse[-j:, -j:] * (fit.squares / (fit.df - 2))
        variance = np.einsum(
            "abr,acr->bcr", earlier, np.einsum("abr,bcr->acr", covariance, earlier)
        )
        with_earlier = _with_outer_product(variance, innovations)
        kurtosis = 3 * (fit.df - 2) / (fit.df - 4)
        innovations.append(_Innovation(with_earlier, kurtosis * _inner(variance, with_earlier)))
    return _moments_of_sum(loadings[-1], innovations)


def _inner(first: Floats, second: Floats) -> Floats:
    return np.einsum("abr,abr->r", first, second)


def _with_outer_product(form: Floats, innovations: list[_Innovation]) -> Floats:
    """Return the mean of (zᵀ `form` z) z zᵀ, by adding the terms in which each η is the latest."""
    total = np.zeros_like(form)
    total[0, 0] = form[0, 0]
    for k, (with_earlier, fourth) in enumerate(innovations, 1):
        total[:k, :k] += form[k, k] * with_earlier
        total[k, k] = _inner(form[:k, :k], with_earlier) + form[k, k] * fourth
        total[k, :k] = total[:k, k] = 2 * np.einsum("abr,br->ar", with_earlier, form[k, :k])
    return total


def _moments_of_sum(loadings: Floats, innovations: list[_Innovation]) -> Moments:
    """Return the moments of the linear function of z that has these loadings."""
    variance, third, fourth = np.zeros((3, loadings.shape[1]))
    for k, innovation in enumerate(innovations, 1):
        # The means of this term's square, times 1 and times the sum of the terms before it.
        terms = loadings[k] ** 2 * innovation.with_earlier
        with_sum = np.einsum("abr,br->ar", terms[:, 1:], loadings[1:k])
        variance += terms[0, 0]
        third += 3 * with_sum[0]
        fourth += 6 * (with_sum[1:] * loadings[1:k]).sum(axis=0)
        fourth += loadings[k] ** 4 * innovation.fourth
    return Moments(loadings[0], variance, third, fourth)
