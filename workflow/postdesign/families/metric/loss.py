"""The expected loss of choosing each arm of an experiment on a metric.

The loss on a lift is that on the difference, as a share of the control's observed mean.
"""

from collections.abc import Sequence

import numpy as np

from postdesign.arrays import Floats
from postdesign.families.base.abilities import ExpectedLoss
from postdesign.families.base.arm_posteriors import ArmPosteriors
from postdesign.families.metric.model import MetricModel
from postdesign.families.metric.posterior import Contrast, components, prior_components
from postdesign.families.metric.sums import Comparison


class MetricLoss(MetricModel, ExpectedLoss):
    """A metric whose arms can be chosen by their expected loss."""

    def objection_to_loss(self) -> str | None:
        """Refuse a prior with several treatments, since it gives the arms no joint posterior."""
        if self.prior and len(self.spec.treatments) > 1:
            return "needs `prior: flat` in family metric if there are several treatments."
        return None

    def expected_losses(self, comparisons: Sequence[Comparison], *, is_highest: bool) -> Floats:
        """Return each arm's expected loss, which is infinite if the data give no estimate."""
        contrasts = [self._contrast(control.sums, arm.sums) for control, arm in comparisons]
        is_known = np.isfinite(np.sum([each.estimate for each in contrasts], axis=0))
        known = [each[is_known] for each in contrasts]
        arms = _with_prior(*components(known[0], self.prior, 0)) if self.prior else _flat(known)
        losses = np.full((len(contrasts) + 1, len(is_known)), np.inf)
        losses[:, is_known] = arms.expected_losses(is_highest=is_highest)
        return losses

    def prior_loss(self, *, is_highest: bool) -> float | None:
        """Return the treatment's expected loss under the prior, unless that is flat."""
        if not self.prior:
            return None
        arms = _with_prior(*prior_components(self.prior))
        return float(arms.expected_losses(is_highest=is_highest)[0, 0])


def _flat(contrasts: Sequence[Contrast]) -> ArmPosteriors:
    """Return the arms' independent normal posteriors, measured from the control's estimate.

    With a covariate, each comparison fits its own slope, and so has its own variance for the
    control. Those differ very little, and their mean is taken.
    """
    baseline = contrasts[0].baseline
    means = [*(each.difference for each in contrasts), np.zeros_like(baseline)]
    of_control = np.mean([each.control_variance for each in contrasts], axis=0)
    variances = np.array([*(each.treated_variance for each in contrasts), of_control])
    # An arm in which nobody bought has no variance, and the quadrature needs a little.
    sds = np.sqrt(np.maximum(variances, 1e-10 * variances.max(axis=0)))
    arms = np.array([np.ones_like(sds), means / baseline, sds / baseline])
    return ArmPosteriors(arms.T[:, :, None], is_beta=False)


def _with_prior(log_weights: Floats, means: Floats, sds: Floats) -> ArmPosteriors:
    """Return two independent arms whose difference is this mixture, by trial and component.

    The losses depend only on the difference, so the control may take any part of its variance.
    """
    of_control = sds.min(axis=1, keepdims=True) ** 2 / 2
    treated = np.exp(log_weights), means, np.sqrt(sds**2 - of_control)
    control = np.broadcast_arrays(np.arange(sds.shape[1]) == 0, 0, np.sqrt(of_control))
    return ArmPosteriors(np.stack([np.stack(treated, -1), np.stack(control, -1)], 1), is_beta=False)
