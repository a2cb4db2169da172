"""The expected loss of choosing each arm, in a family whose arms have posteriors of their own."""

from collections.abc import Sequence

import numpy as np

from postdesign.arrays import Floats
from postdesign.families.arms.family import ArmFamily
from postdesign.families.base.abilities import ArmTotals, ExpectedLoss
from postdesign.families.base.arm_posteriors import ArmPosteriors


class ArmLoss(ArmFamily, ExpectedLoss):
    """Arms that can be chosen by their expected loss.

    For a risk ratio, the loss is a share of the posterior mean of the control's rate.
    """

    def objection_to_loss(self) -> str | None:
        """Refuse an odds ratio, in which nobody counts a loss."""
        if self.h1.estimand == "odds_ratio":
            return (
                "needs the estimand difference, or risk_ratio for a loss relative to the control."
            )
        return None

    def expected_losses(self, comparisons: Sequence[ArmTotals], *, is_highest: bool) -> Floats:
        """Return each arm's expected loss, by quadrature over the arms' exact posteriors."""
        arms = [*(each["treatment"] for each in comparisons), comparisons[0]["control"]]
        outcomes, totals = (np.array(each) for each in zip(*arms, strict=True))
        posteriors = ArmPosteriors.of(self, outcomes, totals)
        losses = posteriors.expected_losses(is_highest=is_highest)
        return losses / posteriors.mean(-1) if self.h1.is_ratio else losses

    def prior_loss(self, *, is_highest: bool) -> float:
        """Return the treatment's expected loss in a trial with no data."""
        no_data = dict.fromkeys(self.arm_names, (np.zeros(1, int), np.zeros(1, int)))
        return float(self.expected_losses([no_data], is_highest=is_highest)[0, 0])
