"""The large-sample formulas of a metric, which ignore its skew."""

import math

from scipy.special import log_ndtr

from postdesign.arrays import Floats
from postdesign.families.base.abilities import (
    INFORMATIVE,
    InformativePrior,
    LargeSampleTheory,
    PosteriorVariance,
)
from postdesign.families.base.family import Arms, Truth
from postdesign.families.metric.model import MetricModel, change_in
from postdesign.families.metric.posterior import Contrast, prior_components
from postdesign.families.metric.sums import ONE
from postdesign.numerics.tails import interval_logit, log_sum
from postdesign.study.distributions import Distribution


class MetricTheory(MetricModel, LargeSampleTheory, PosteriorVariance, InformativePrior):
    """A metric with the variance of a z-test, in which each arm has its own."""

    def _variance(self, truth: Truth, control: float, treated: float) -> float:
        """Return the variance of the estimate of θ in arms of these sizes, as the test takes it.

        For a lift it depends on the bound that is tested, which is the one nearest to the truth.
        """
        untreated = self.population.expected_sums()
        changed = self.population.expected_sums(change_in(truth))
        expected: Contrast = self._contrast(untreated, changed * (treated / control))
        bound = min(self.h1.bounds, key=lambda each: abs(each - truth["effect"][0]))
        variance = expected.variance_at(bound) / expected.baseline**2
        return float(variance[0] * untreated[ONE, ONE, 0] / control)

    def unit_variance(self, truth: Truth) -> float:
        """Return n times the variance of the estimate of θ."""
        return self._variance(truth, 1, self.spec.allocation)

    def prior_logit(self) -> float | None:
        """Return the logit of the prior probability of H1, or None under a flat prior."""
        if self.prior is None:
            return None
        log_weights, means, sds = prior_components(self.prior)

        def tails(bound: float) -> tuple[Floats, Floats]:
            z = (bound - means) / sds
            return log_sum(log_weights + log_ndtr(z)), log_sum(log_weights + log_ndtr(-z))

        return float(interval_logit(tails, *self.h1.bounds)[0])

    def control_values(self, truths: list[Truth]) -> dict[str, Floats]:
        """Return no other values of the control, which is a whole population and no parameter."""
        return {}

    @property
    def theta_mixture(self) -> Distribution | None:
        """The prior of θ if it is a mixture and H1 has one bound, and otherwise None."""
        has_one_bound = math.isinf(self.h1.upper - self.h1.lower)
        return self.prior if self.prior and self.prior.components and has_one_bound else None

    def posterior_variance(self, truth: Truth, control: float, treated: float) -> float:
        """Return the posterior variance of θ, with the precision of a prior's heaviest part."""
        precision = 1 / self._variance(truth, control, treated)
        if self.prior and not self.theta_mixture:
            precision += self.prior.heaviest.arguments[1] ** -2
        return 1 / precision

    def vague_priors(self, truth: Truth, arms: Arms) -> dict[str, str] | None:
        """Return a prior far wider than one unit's error, if the study's is informative."""
        if self.prior is None:
            return None
        mean, sd = self.prior.heaviest.arguments
        if self._variance(truth, *arms) < INFORMATIVE * sd**2:
            return None
        return {"effect": f"normal({mean:g}, {3 * math.sqrt(self.unit_variance(truth)):g})"}
