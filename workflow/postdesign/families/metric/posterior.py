"""The posterior of the difference between two arms' means, or of the lift.

The difference Δ and the control's mean μ₀ are jointly normal, with the variances that each arm's
own units give. The lift is Δ / μ₀, and it exceeds a bound d if Δ − d μ₀ > 0. That contrast is
normal, so no ratio of random numbers is approximated (Fieller 1954).

A ratio of totals is linearised by the delta method. A covariate adjusts Δ with one slope, which is
fitted to both arms together (CUPED; Deng and others 2013). The control's mean stays unadjusted.
"""

from dataclasses import dataclass, fields

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from postdesign.arrays import Floats, Mask, Table
from postdesign.families.metric.sums import ONE, MetricColumns, Y, covariances
from postdesign.numerics.posterior import QUANTILES, Bounds
from postdesign.numerics.tails import interval_logit, log_sum, solve_quantiles
from postdesign.study.distributions import Distribution

# The least variance of an estimate, as a share of its square. Anything less is rounding error.
_LEAST_VARIANCE = 1e-24
_Z = float(ndtri(QUANTILES["upper"]))


@dataclass(frozen=True)
class ArmMoments:
    """One arm's metric, and the moments of a single unit's part in it. Each is by trial.

    Attributes
    ----------
    n, mean
        The number of units, and the mean outcome or the ratio of the totals.
    variance
        n times the variance of that mean.
    covariate, covariate_variance, covariance
        The covariate's mean and variance, and its covariance with a unit's part. They are 0 if
        there is no covariate.
    """

    n: Floats
    mean: Floats
    variance: Floats
    covariate: Floats | float = 0
    covariate_variance: Floats | float = 0
    covariance: Floats | float = 0

    @classmethod
    def of(cls, sums: Floats, columns: MetricColumns) -> "ArmMoments":
        """Return the moments of an arm with these sums. A denominator of 0 makes them NaN."""
        n, spread, per, x = sums[ONE, ONE], covariances(sums), columns.per, columns.before
        mean, mean_per = sums[ONE, Y] / sums[ONE, per], sums[ONE, per] / n
        with_each = (spread[Y] - mean * spread[per]) / mean_per
        variance = (with_each[Y] - mean * with_each[per]) / mean_per
        if x is None:
            return cls(n, mean, variance)
        return cls(n, mean, variance, sums[ONE, x] / n, spread[x, x], with_each[x])

    def adjusted_variance(self, slope: Floats | float) -> Floats:
        """Return the variance of the arm's mean, less this multiple of the covariate's mean."""
        explained = slope * (2 * self.covariance - slope * self.covariate_variance)
        return np.maximum(self.variance - explained, 0) / self.n


@dataclass(frozen=True)
class Contrast:
    """The normal estimates from which θ follows, as θ = difference / baseline. Each is by trial.

    Attributes
    ----------
    difference
        The treated arm's mean minus the control's, adjusted for any covariate.
    control_variance, treated_variance
        Each arm's part in the variance of that difference.
    baseline, baseline_variance
        The control's mean if θ is the lift, and otherwise exactly 1.
    covariance
        The covariance of the difference with the baseline.
    """

    difference: Floats
    control_variance: Floats
    treated_variance: Floats
    baseline: Floats
    baseline_variance: Floats
    covariance: Floats

    @classmethod
    def of(
        cls, control: Floats, treated: Floats, columns: MetricColumns, *, is_lift: bool
    ) -> "Contrast":
        """Return the estimates of trials whose two arms have these sums."""
        with np.errstate(divide="ignore", invalid="ignore"):
            first, second = ArmMoments.of(control, columns), ArmMoments.of(treated, columns)
            slope = _slope(ArmMoments.of(control + treated, columns)) if columns.before else 0.0
            shared = (first.variance - slope * first.covariance) / first.n
            none = np.zeros_like(shared)
            return cls(
                second.mean - first.mean - slope * (second.covariate - first.covariate),
                first.adjusted_variance(slope),
                second.adjusted_variance(slope),
                *(
                    (first.mean, first.variance / first.n, -shared)
                    if is_lift
                    else (none + 1, none, none)
                ),
            )

    def __getitem__(self, trials: Mask | Floats) -> "Contrast":
        return Contrast(*(getattr(self, field.name)[trials] for field in fields(self)))

    @property
    def variance(self) -> Floats:
        """The variance of the difference."""
        return self.control_variance + self.treated_variance

    @property
    def estimate(self) -> Floats:
        """The estimate of θ. It is NaN if the data do not vary, or have no baseline above 0."""
        is_known = (self.baseline > 0) & (self.variance > 0)
        return np.where(is_known, self.difference, np.nan) / np.where(is_known, self.baseline, 1)

    @property
    def is_bounded(self) -> Mask:
        """Whether the baseline is so clearly above 0 that θ's 95% interval has two ends."""
        return self.baseline > _Z * np.sqrt(np.maximum(self.baseline_variance, 0))

    def variance_at(self, bound: Floats | float) -> Floats:
        """Return the variance of difference − bound × baseline, which is always above 0."""
        variance = self.variance + bound * (bound * self.baseline_variance - 2 * self.covariance)
        return np.maximum(variance, _LEAST_VARIANCE * self.baseline**2 + 1e-300)

    def z(self, bound: Floats | float) -> Floats:
        """Return Φ⁻¹ of the probability that θ exceeds a bound, under a flat prior."""
        return (self.difference - bound * self.baseline) / np.sqrt(self.variance_at(bound))


def _slope(both_arms: ArmMoments) -> Floats:
    """Return the slope of the outcome on the covariate, which is 0 if that does not vary."""
    varies = both_arms.covariate_variance > 1e-12 * np.square(both_arms.covariate)
    return np.where(varies, both_arms.covariance / both_arms.covariate_variance, 0)


def posterior(
    contrast: Contrast, prior: Distribution | None, bounds: Bounds, *, quantiles: bool
) -> Table:
    """Return the logit of P(H1), and on request the quantiles of θ. No `prior` is a flat one."""

    def tails(bound: float) -> tuple[Floats, Floats]:
        if prior is None:
            z = contrast.z(bound)
            return log_ndtr(-z), log_ndtr(z)
        log_weights, means, sds = components(contrast, prior, bound)
        z = (means - bound) / sds
        return log_sum(log_weights + log_ndtr(-z)), log_sum(log_weights + log_ndtr(z))

    table = {"logit": interval_logit(tails, *bounds)}
    if quantiles:
        table |= _quantiles_with(contrast, prior) if prior else _flat_quantiles(contrast)
    return table


def prior_components(prior: Distribution) -> tuple[Floats, Floats, Floats]:
    """Return the log weights, means and sds of θ's prior, with shape (1, components)."""
    weights, means, sds = np.array([[w, *part.arguments] for w, part in prior.parts]).T[:, None]
    return np.log(weights), means, sds


def components(
    contrast: Contrast, prior: Distribution, bound: Floats | float
) -> tuple[Floats, Floats, Floats]:
    """Return the log weights, means and sds of θ's posterior, with shape (trials, components).

    The data count as one normal estimate of θ. For a lift, its variance depends on θ, and is taken
    at the bound in question. As the prior widens, the probability beyond that bound then becomes
    the one that a flat prior gives.
    """
    log_prior, means, sds = prior_components(prior)
    baseline, variance = np.maximum(contrast.baseline, 0), contrast.variance_at(bound)
    baseline, variance = baseline[:, None], variance[:, None]
    surprise = contrast.difference[:, None] - means * baseline
    predictive = variance + (sds * baseline) ** 2
    evidence = -(np.log(predictive) + np.where(baseline > 0, surprise, 0) ** 2 / predictive) / 2
    log_weights = log_prior + evidence
    return (
        log_weights - log_sum(log_weights)[:, None],
        means + sds**2 * baseline * surprise / predictive,
        sds * np.sqrt(variance / predictive),
    )


def _flat_quantiles(contrast: Contrast) -> Table:
    """Return the bounds that θ exceeds with the probabilities of `QUANTILES`.

    They are the roots of a quadratic. If the baseline may be 0 they are not finite, and the delta
    method's interval stands in.
    """
    estimate, is_bounded = contrast.estimate, contrast.is_bounded
    baseline = np.where(np.isnan(estimate), np.nan, contrast.baseline)
    # In the distance u from the estimate, baseline² u² = z² (v + 2 slope u + baseline_variance u²).
    v = contrast.variance_at(estimate)
    slope = np.where(is_bounded, estimate * contrast.baseline_variance - contrast.covariance, 0)
    curvature = baseline**2 - np.where(is_bounded, _Z**2 * contrast.baseline_variance, 0)
    centre = _Z**2 * slope / curvature
    reach = np.sqrt(centre**2 + _Z**2 * v / curvature)
    ends = estimate + centre - reach, estimate, estimate + centre + reach
    return dict(zip(QUANTILES, ends, strict=True))


def _quantiles_with(contrast: Contrast, prior: Distribution) -> Table:
    """Return the quantiles of θ under a prior, which are NaN where the data give no estimate."""
    is_known = np.isfinite(contrast.estimate)
    known = contrast[is_known]
    log_weights, means, sds = components(known, prior, known.estimate)
    mean = (np.exp(log_weights) * means).sum(axis=1)
    variance = (np.exp(log_weights) * (sds**2 + (means - mean[:, None]) ** 2)).sum(axis=1)

    def below(bounds: Floats, rows: Floats) -> Floats:
        log_weights, means, sds = components(known[rows], prior, bounds)
        return (np.exp(log_weights) * ndtr((bounds[:, None] - means) / sds)).sum(axis=1)

    table = {name: np.full(len(is_known), np.nan) for name in QUANTILES}
    for name, values in solve_quantiles(below, mean, np.sqrt(variance)).items():
        table[name][is_known] = values
    return table
