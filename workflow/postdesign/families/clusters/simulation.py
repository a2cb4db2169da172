"""The truth of a cluster trial, and the simulation of its data."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np
from numpy.random import Generator

from postdesign.arrays import Floats, length
from postdesign.families.base.abilities import ParameterConstraints, RandomisedClusters
from postdesign.families.base.checks import NON_NEGATIVE, REAL, Range, StandIn
from postdesign.families.base.family import Arms, PlannedAnalysis, Truth
from postdesign.families.base.truth import batches
from postdesign.families.clusters.precision import design_effect, variance_at_one
from postdesign.families.clusters.trials import ClusterTrials, wedge
from postdesign.families.regression.family import Regression
from postdesign.study.clusters import Clusters, whole_sizes
from postdesign.study.distributions import draw_together, spread
from postdesign.study.true_values import TrueValue

_CORRELATION = Range(0, 1, "from 0 up to but not including 1", is_closed=True)
_OF_A_WEDGE = {"period_sd": NON_NEGATIVE, "trend": REAL}  # each is 0 if a scenario leaves it out


class ClusterSimulation(Regression, RandomisedClusters, ParameterConstraints):
    """A regression with a random intercept for each cluster, as far as its truth and its data go.

    The linear predictor is intercept + trend × period + effect × treated + the covariates' terms +
    the cluster's intercept + the cell's. A cell is one cluster in one period, and the periods count
    from 0. Only a stepped wedge has a trend, or intercepts for its cells.
    """

    @property
    def clusters(self) -> Clusters:
        """The size of the clusters, and the steps of a wedge."""
        assert self.spec.clusters is not None
        return self.spec.clusters

    @property
    def parameters(self) -> dict[str, Range]:
        """The coefficients and the clusters' sd, and in a wedge the cells' sd and the trend."""
        of_wedge = _OF_A_WEDGE if self.clusters.steps else {}
        return super().parameters | {"cluster_sd": NON_NEGATIVE} | of_wedge

    @property
    def optional_parameters(self) -> frozenset[str]:
        """The parameters of a wedge, which are 0 by default."""
        return frozenset(_OF_A_WEDGE)

    @property
    def stand_ins(self) -> dict[str, StandIn]:
        """The estimand, which may set the effect, and the ICC, which may set the clusters' sd."""
        return super().stand_ins | {"icc": StandIn("cluster_sd", _CORRELATION)}

    def resolved(self, stated: Truth) -> Truth:
        """Return a truth with every parameter. A stated ICC stays in it, beside the sd it gives.

        In a wedge the ICC is that within one period, so the cells' intercepts supply part of it.
        """
        truth = dict.fromkeys(_OF_A_WEDGE, np.zeros(length(stated))) | super().resolved(stated)
        if "icc" in truth:
            variance = self._sd_for_icc(truth) ** 2 - truth["period_sd"] ** 2
            truth["cluster_sd"] = np.sqrt(np.maximum(variance, 0))
        return truth

    @abstractmethod
    def _sd_for_icc(self, truth: Truth) -> Floats:
        """Return the sd of the two random intercepts together that gives the truth's `icc`."""

    @abstractmethod
    def _subject_variance(self, truth: Truth, *, is_treated: bool) -> Floats:
        """Return a subject's variance within a cell, on the scale of the linear predictor."""

    def objection(self, truth: Truth, stated: Mapping[str, TrueValue]) -> str | None:
        """Refuse an ICC that no standard deviation of the clusters would give."""
        if "icc" not in truth:
            return None
        if truth["icc"].max() >= 1:
            return "has an icc of 1, at which a cluster's subjects are all alike. It must be less."
        wanted, nearest = truth["icc"], self.icc(truth)
        worst = np.argmax(np.abs(nearest - wanted))
        if abs(nearest[worst] - wanted[worst]) <= 1e-6:
            return None
        reason = f"this outcome can hardly have one above {nearest[worst]:.3g}"
        if nearest[worst] > wanted[worst]:
            reason = f"period_sd alone gives one of {nearest[worst]:.3g} within a period"
        return (
            f"has an icc of {wanted[worst]:.4g}, but {reason}. The icc is the correlation of two "
            "outcomes themselves, in one cluster of the control."
        )

    def design_effect(self, truth: Truth) -> float:
        """Return the factor by which the clusters multiply the variance, at a typical truth."""
        between = float(sd_of_cells(truth)[0]) ** 2
        share = float(truth["period_sd"][0]) ** 2 / between if between else 0
        return design_effect(self.spec, float(self.icc(truth)[0]), share)

    def unit_variance(self, truth: Truth) -> float:
        """Return n times the variance of the estimated effect, if the sds were known."""
        control, treated = (self._subject_variance(truth, is_treated=t)[0] for t in (False, True))
        variances = (float(truth[name][0]) ** 2 for name in ("cluster_sd", "period_sd"))
        return variance_at_one(self.spec, (control, treated), *variances)

    def information_about(self, name: str, truth: Truth) -> float:
        """Return the information about a coefficient for each subject, and not for each cluster."""
        subjects = self.clusters.subjects((1_000, 1_000))[0] / 1_000
        return super().information_about(name, truth) / subjects

    @cached_property
    def _covariate_means(self) -> dict[str, float]:
        return {name: float(x.mean()) for name, x in spread(self.covariates, 4_096).items()}

    def _level(self, truth: Truth, *, is_treated: bool = False) -> Floats:
        """Return a median cluster's linear predictor in the first period, at mean covariates."""
        level = truth["intercept"] + truth["effect"] if is_treated else truth["intercept"]
        return sum((truth[name] * mean for name, mean in self._covariate_means.items()), level)

    @property
    def _is_by_subject(self) -> bool:
        """Whether subjects are drawn one by one, since a cell's totals do not describe them."""
        return bool(self.covariates)

    def rows(self, arms: Arms) -> int:
        """Return the rows of one comparison's data: one for each cell, or for each subject."""
        if self._is_by_subject:
            return sum(self.clusters.subjects(arms))
        steps = self.clusters.steps
        return arms[0] * steps * self.clusters.periods if steps else sum(arms)

    def trials(self, rng: Generator, truth: Truth, arms: Arms) -> Iterator[ClusterTrials]:
        """Simulate the trials in batches, with so many clusters in each arm or each sequence."""
        if not (steps := self.clusters.steps):
            return (
                each[0][0] for each in self.comparisons(rng, [truth], [PlannedAnalysis(arms, 1)])
            )
        treated = wedge(steps, arms[0])
        return (self._drawn(rng, batch, treated, 1) for batch in batches(truth, self.rows(arms)))

    def sequential_trials(
        self, rng: Generator, truth: Truth, schedule: Sequence[PlannedAnalysis]
    ) -> Iterator[list[ClusterTrials]]:
        """Simulate parallel trials in batches. Each look sees the whole of its first clusters."""
        return (history for (history,) in self.comparisons(rng, [truth], schedule))

    def comparisons(
        self, rng: Generator, truths: list[Truth], schedule: Sequence[PlannedAnalysis]
    ) -> Iterator[list[list[ClusterTrials]]]:
        """Simulate each treated arm beside the same controls, as each analysis sees them."""
        controls, treated = final = schedule[-1].arms
        for batch in zip(*(batches(truth, self.rows(final)) for truth in truths), strict=True):
            control = self._drawn(rng, batch[0], np.zeros((controls, 1)), 1)
            arms = (
                self._drawn(rng, truth, np.ones((treated, 1)), 1 + controls + j * treated)
                for j, truth in enumerate(batch)
            )
            yield [
                [control.first(each.arms[0]).joined(arm.first(each.arms[1])) for each in schedule]
                for arm in arms
            ]

    def _drawn(self, rng: Generator, truth: Truth, treated: Floats, label: int) -> ClusterTrials:
        """Draw clusters whose cells are `treated` or not, and number them from `label`."""
        count, (clusters, periods) = length(truth), treated.shape
        true = {name: values[:, None, None, None] for name, values in truth.items()}
        sizes = whole_sizes(self.clusters.size.draw(rng, (count, clusters, 1, 1)))
        subjects = np.repeat(sizes.astype(int), periods, axis=2)
        if self.spec.dropout:
            subjects = rng.binomial(subjects, 1 - self.spec.dropout)
        eta = true["intercept"] + true["effect"] * treated[..., None]
        eta += true["cluster_sd"] * rng.standard_normal(sizes.shape)
        if self.clusters.steps:
            eta += true["trend"] * np.arange(periods)[:, None]
            eta += true["period_sd"] * rng.standard_normal(eta.shape)
        if self._is_by_subject:
            subjects = (np.arange(max(subjects.max(), 1)) < subjects).astype(int)
        x = np.empty((*subjects.shape, len(self.covariates)))
        for j, (name, values) in enumerate(
            draw_together(self.covariates, rng, subjects.shape).items()
        ):
            x[..., j], eta = values, eta + true[name] * values
        y, size, squares = self._outcomes(rng, eta, subjects, true)
        return ClusterTrials(y, size, squares, x, treated, label + np.arange(clusters))

    @abstractmethod
    def _outcomes(
        self, rng: Generator, eta: Floats, subjects: Floats, truth: Truth
    ) -> tuple[Floats, Floats, Floats]:
        """Draw the `y`, `size` and `squares` of members with these numbers of subjects.

        `eta` has their linear predictors. It and the `truth` broadcast against `subjects`.
        """


def sd_of_cells(truth: Truth) -> Floats:
    """Return the standard deviation of the two random intercepts together."""
    return np.hypot(truth["cluster_sd"], truth["period_sd"])
