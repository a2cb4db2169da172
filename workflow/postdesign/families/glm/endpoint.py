"""The methods that let a logistic or count regression be one endpoint of several.

Correlated endpoints are simulated together, by turning correlated standard normal variables into
outcomes. So the family does not draw its own trials. It gives the distribution of its outcome, and
then packs the subjects or totals that were drawn into a batch.
"""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from operator import attrgetter

import numpy as np
from numpy.random import Generator

from postdesign.arrays import Floats, Integers
from postdesign.families.base.abilities import CopulaMarginal
from postdesign.families.base.family import Arms, Truth
from postdesign.families.base.marginals import Marginal, Subjects
from postdesign.families.glm.posterior import GlmTrials
from postdesign.families.glm.totals import GlmWithTotals
from postdesign.study.distributions import spread


class GlmEndpoint(GlmWithTotals, CopulaMarginal):
    """A generalised linear model whose outcome can be correlated with other endpoints."""

    @abstractmethod
    def offsets(self, arm: Subjects) -> Floats:
        """Return the offsets of one arm's subjects, with shape (replicate, subject)."""

    @abstractmethod
    def marginal(self, truth: Truth, given: Mapping[str, Floats], *, is_treated: bool) -> Marginal:
        """Return the distribution of a subject's outcome, which also gives that of a total."""

    def from_subjects(self, arms: Sequence[Subjects]) -> GlmTrials:
        """Return a batch of trials from the subjects of the control and the treated arm."""
        if self.totals_suffice:
            return self._of_totals([arm.total for arm in arms], [arm.observed for arm in arms])
        control, treated = arms

        def rows(of: Callable[[Subjects], Floats]) -> Floats:
            """Join the arms with the controls reversed, so that the observed are in the middle."""
            return np.hstack([of(control)[:, ::-1], of(treated)], dtype=float)

        y, sizes = rows(attrgetter("y")), [arm.y.shape[1] for arm in arms]
        x = [np.hstack([control.given[c][:, ::-1], treated.given[c]]) for c in self.covariates]
        ends = sizes[0] - control.observed, sizes[0] + treated.observed
        is_treated = np.repeat([0.0, 1.0], sizes)
        return GlmTrials(np.reshape(x, (-1, *y.shape)), is_treated, y, rows(self.offsets), *ends)

    def normality(self, truth: Truth, arms: Arms) -> float:
        """Return how near to normal the arms' totals are, or 0 if the totals do not suffice.

        The measure is the smaller of the arms' expected Fisher informations. For a Poisson total,
        that is one over its squared skewness.
        """
        if not self.totals_suffice:
            return 0
        each = self.information(self.predictor(truth, np.empty(0), (1, 1)), truth, self._constants)
        return float(np.min(each * arms) * (1 - self.spec.dropout))

    def from_totals(
        self, rng: Generator, truth: Truth, observed: Sequence[Integers], latent: Floats
    ) -> GlmTrials:
        """Return a batch in which each arm's total is at the quantile Φ(latent) of its law.

        `observed`, the number of subjects with an outcome, and `latent` are indexed by arm and then
        by replicate.
        """
        marginals = (self.marginal(truth, self._constants, is_treated=t) for t in (False, True))
        totals = [m.total_at(n, z) for m, n, z in zip(marginals, observed, latent, strict=True)]
        return self._of_totals(totals, observed)

    def with_later_subjects(self, earlier: GlmTrials, later: GlmTrials) -> GlmTrials:
        """Add further subjects to a batch, as rows of their own or else to each arm's totals."""
        if not self.totals_suffice:
            return earlier.with_later_subjects(later)
        return self.arm_totals(
            earlier.y + later.y, self._added_offsets(earlier.offset, later.offset)
        )

    @abstractmethod
    def _added_offsets(self, earlier: Floats, later: Floats) -> Floats:
        """Return the offset of a row of totals that joins two such rows."""

    @property
    def _constants(self) -> Truth:
        """The values that all subjects share where totals suffice, such as a fixed exposure."""
        return spread(self.subject_distributions(), 1)

    def _of_totals(self, totals: Sequence[Floats], observed: Sequence[Integers]) -> GlmTrials:
        """Return a batch from each arm's total outcomes and its numbers of observed subjects."""
        return self.arm_totals(
            np.column_stack(totals), self.total_offsets(np.column_stack(observed))
        )
