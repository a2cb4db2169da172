"""The family `linear`: a linear regression, with what endpoints and real trials need of it."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import TypeVar

import numpy as np
from numpy.random import Generator

from postdesign.arrays import Floats, Integers, Table
from postdesign.families.base.abilities import (
    ArmSummary,
    AssumptionChecks,
    Column,
    CopulaMarginal,
    ResidualChecks,
    SummaryData,
    SummaryForm,
)
from postdesign.families.base.family import Arms, PlannedAnalysis, Truth
from postdesign.families.base.least_squares import VariancePrior, normal_residuals
from postdesign.families.base.marginals import Marginal, Normal, Subjects
from postdesign.families.base.residuals import Residuals
from postdesign.families.base.spread import (
    sigma_warnings,
    summary_sigma_warnings,
    unexpected_sd_warnings,
)
from postdesign.families.base.truth import spread_truth
from postdesign.families.linear.data import (
    ByArm,
    LinearData,
    LinearTrials,
    draw_summaries,
    matching_subjects,
    summary_rows,
)
from postdesign.families.linear.regression import LinearRegression
from postdesign.study.data.cells import NUMBER, SPREAD

_Arm = TypeVar("_Arm")  # an arm's table of subjects, or its totals


class Linear(LinearRegression, CopulaMarginal, AssumptionChecks, ResidualChecks, SummaryData):
    """Linear regression, which can also be one endpoint of several and analyse a real trial."""

    @property
    def _keeps_arms_apart(self) -> bool:
        """Whether a batch has each arm's rows apart: for its own σ, or as a shared control."""
        return self.is_unequal or bool(self.spec.treatments)

    def marginal(self, truth: Truth, given: Mapping[str, Floats], *, is_treated: bool) -> Marginal:
        """Return the normal distribution of an outcome in one arm, given the covariates."""
        sigma = self._for_arm(truth, is_treated=is_treated)["sigma"]
        return Normal(self.in_arm(truth, given, is_treated=is_treated), sigma)

    def from_subjects(self, arms: Sequence[Subjects]) -> LinearData:
        """Make a batch with a row for each subject, which is zero for one who dropped out."""

        def alone(arm: Subjects, is_treated: int) -> LinearTrials:
            variables = [1, *(arm.given[name] for name in self.covariates), is_treated, arm.y]
            columns = [(values * arm.is_observed).T for values in variables[self.spec.arms == 1 :]]
            return LinearTrials(np.array(columns, float, order="C"), arm.observed)

        control, treated = (alone(arm, k) for k, arm in enumerate(arms))
        return ByArm(control, treated) if self._keeps_arms_apart else control.stacked(treated)

    def normality(self, truth: Truth, arms: Arms) -> float:
        """Return the smaller arm's number of outcomes, divided by twice that of the coefficients.

        The arms' means are exactly normal. But `from_totals` does not correlate the endpoints'
        estimates of σ and of the slopes, and that omission matters less as this number grows. The
        result is 0 if the covariates rule out drawing sufficient statistics.
        """
        kept = min(arms[-self.spec.arms :]) * (1 - self.spec.dropout)
        return kept / (2 * len(self.coefficients)) if summary_rows(self.covariates) else 0

    def from_totals(
        self, rng: Generator, truth: Truth, observed: Sequence[Integers], latent: Floats
    ) -> LinearData:
        """Draw sufficient statistics in which `latent` sets each arm's standardised mean error."""
        (controls, treated), draw = observed, partial(draw_summaries, rng, self.covariates)
        if not self._keeps_arms_apart:
            return draw(truth, (controls, treated), latent)
        return ByArm(
            draw(truth, (controls, 0 * treated), latent),
            draw(self._for_arm(truth, is_treated=True), (0 * controls, treated), latent),
        )

    def with_later_subjects(self, earlier: LinearData, later: LinearData) -> LinearData:
        """Add the rows of further subjects to a batch, arm by arm if the arms are kept apart."""
        if isinstance(earlier, ByArm) and isinstance(later, ByArm):
            return ByArm(
                earlier.control.joined(later.control), earlier.treated.joined(later.treated)
            )
        return LinearTrials.joined(*self._groups(earlier), *self._groups(later))

    def columns(self) -> dict[str, Column]:
        """Return the columns that real data need: the outcome `y` and the covariates."""
        return self.with_covariates(y=Column(NUMBER))

    def from_tables(self, arms: Sequence[Table]) -> LinearData:
        """Turn a real trial's tables of subjects into a batch of one replicate."""
        return self.from_subjects(list(map(Subjects.of, arms)))

    def to_tables(
        self, trials: LinearData, index: int, rng: Generator, planned: Arms
    ) -> list[Table]:
        """Draw subjects for each arm that have the sufficient statistics of one simulated trial."""

        def arms(group: LinearTrials) -> list[Floats]:
            return matching_subjects(rng, group.columns[..., index], self.spec.arms == 2)

        if isinstance(trials, ByArm):
            subjects = [arms(trials.control)[0], arms(trials.treated)[1]]
        else:
            subjects = arms(trials)
        return [dict(zip([*self.covariates, "y"], arm, strict=True)) for arm in subjects]

    def contradictions(
        self, arms: list[Table], planned: list[PlannedAnalysis], k: int
    ) -> list[str]:
        """Warn of each σ that the prior fixes and that the real outcomes clearly contradict."""
        return [
            warning
            for group, sigma, key in self._known_sigmas(arms)
            for warning in sigma_warnings(group, list(self.covariates), sigma, key)
        ]

    def _known_sigmas(self, arms: Sequence[_Arm]) -> Iterator[tuple[list[_Arm], float, str]]:
        """Yield each σ that the prior fixes: the arms that have it, its value, and its key."""
        groups = [[arm] for arm in arms] if self.is_unequal else [list(arms)]
        for name, group in zip(self.sigmas, groups, strict=True):
            if name in self.priors and self.priors[name].is_constant:
                yield group, self.priors[name].arguments[0], f"prior.{name}"

    def summary_form(self) -> SummaryForm | None:
        """Read each arm's `mean` and `sd`, which are sufficient if there is no covariate."""
        if self.covariates:
            return None
        columns = {"mean": Column(NUMBER), "sd": Column(SPREAD)}
        return SummaryForm(columns, self._from_summaries, self._on_summaries)

    def _from_summaries(self, arms: Sequence[ArmSummary]) -> LinearData:
        """Return a batch of one trial, with two rows that have each arm's cross-products."""

        def alone(arm: ArmSummary, is_treated: int) -> LinearTrials:
            of_mean = np.sqrt(arm["n"]) * np.array([1, is_treated, arm["mean"]])
            of_spread = [0, 0, np.sqrt(arm["n"] - 1) * arm["sd"]]
            columns = np.column_stack([of_mean, of_spread])[int(self.spec.arms == 1) :]
            return LinearTrials(columns[:, :, None], np.array([int(arm["n"])]))

        if self.spec.arms == 1:
            return alone(arms[0], 1)
        control, treated = (alone(arm, k) for k, arm in enumerate(arms))
        return ByArm(control, treated) if self.is_unequal else control.stacked(treated)

    def _on_summaries(self, arms: Sequence[ArmSummary]) -> list[str]:
        """Warn of an `sd` that contradicts a σ which the prior fixes, or is far from `h1`'s."""
        if known := list(self._known_sigmas(arms)):
            return [warning for each in known for warning in summary_sigma_warnings(*each)]
        h1 = self.study.alternative
        truth = spread_truth(self, h1, count=256)
        assumed = np.concatenate([truth[name] for name in self.sigmas])
        return [warning for arm in arms for warning in unexpected_sd_warnings(arm, assumed)][:1]

    def residuals(self, arms: list[Table], rng: Generator) -> Residuals | None:
        """Return the least-squares residuals, standardised by the most probable value of each σ."""
        variances = [VariancePrior(self.priors.get(name)) for name in self.sigmas]
        if self.prior.conjugate:
            variances = [VariancePrior(self.priors["sigma²"], is_of_sd=False)]
        return normal_residuals(arms, list(self.covariates), variances)
