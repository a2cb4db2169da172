"""A metric in a trial with looks, with several treated arms, or with other endpoints."""

import copy
import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.random import Generator

from postdesign.arrays import Floats, Integers, six_digits
from postdesign.families.base.abilities import (
    CopulaMarginal,
    GroupSequential,
    MultiArm,
    ResampledUnits,
)
from postdesign.families.base.family import Arms, PlannedAnalysis, Truth, additions
from postdesign.families.base.marginals import Listed, Subjects
from postdesign.families.base.truth import slices_together
from postdesign.families.metric.checks import on_few_rows
from postdesign.families.metric.model import MetricModel, change_in
from postdesign.families.metric.population import NO_CHANGE
from postdesign.families.metric.simulation import arm_at, comparisons, trials_in_a_batch
from postdesign.families.metric.sums import Comparison, DrawnArm
from postdesign.records import PastFile, StatedMetric
from postdesign.study.data.units.past_units import OUTCOME, PastUnits


class MetricLayouts(MetricModel, GroupSequential, MultiArm, ResampledUnits, CopulaMarginal):
    """A metric whose arms grow from look to look, share a control, and share their units."""

    def sequential_trials(
        self, rng: Generator, truth: Truth, schedule: Sequence[PlannedAnalysis]
    ) -> Iterator[list[Comparison]]:
        """Draw the units who are new at each analysis, and accumulate their sums."""
        return (by_arm[0] for by_arm in self.comparisons(rng, [truth], schedule))

    def comparisons(
        self, rng: Generator, truths: list[Truth], schedule: Sequence[PlannedAnalysis]
    ) -> Iterator[list[list[Comparison]]]:
        """Draw the control once, and then each treated arm."""
        for part in slices_together(truths, self.trials_in_a_batch(len(truths), len(schedule))):
            yield self.drawn_together([self], rng, [[each] for each in part], additions(schedule))

    @property
    def past_units(self) -> PastUnits | None:
        """The rows that represent the study's file, unless it gives a distribution."""
        return self.options.data

    @property
    def shared_rows(self) -> Hashable:
        """The file and its choice of rows, or else an identity of this model's own."""
        units = self.past_units
        return (units.checksum, units.first_key, units.weights) if units else id(self)

    def trials_in_a_batch(self, treated_arms: int, analyses: int) -> int:
        """Return the number of trials whose counts of the rows fit in memory together."""
        return trials_in_a_batch(self.population, treated_arms, analyses)

    def drawn_together(
        self,
        models: Sequence[Any],
        rng: Generator,
        truths: Sequence[Sequence[Truth]],
        stages: Sequence[Arms],
    ) -> list[list[Comparison]]:
        """Draw each arm's units once, and give every one of the models its own sums of them."""
        changes = [list(map(change_in, of_arm)) for of_arm in truths]
        return comparisons([model.population for model in models], rng, changes, stages)

    def correlation_with(self, other: Any) -> float:
        """Return the correlation of a unit's parts in this metric and in another of its file."""
        own, others = self.population, other.population
        covariance = (own.residuals * others.residuals) @ own.weights
        return float(np.clip(covariance / math.sqrt(own.variance * others.variance), -1, 1))

    def with_resampled_file(self, rng: Generator) -> Self:
        """Return a copy of the model whose file is a bootstrap resample, if it has a file."""
        model = copy.copy(self)
        if units := self.past_units:
            model.population = self.population.resampled(rng, units.rows)
        return model

    def stated_metric(self) -> StatedMetric:
        """Return the untreated metric's mean, spread and skewness, and its file if it has one."""
        population, units = self.population, self.past_units
        file = None
        if units:
            rows = {"rows": units.rows, "kept": len(units.weights)}
            file = PastFile(source=units.source, checksum=units.checksum, **rows)
        return StatedMetric(
            mean=six_digits(population.mean),
            sd=six_digits(math.sqrt(population.variance)),
            skewness=round(population.skewness, 3),
            cap=population.cap if math.isfinite(population.cap) else None,
            file=file,
        )

    def doubts_about_file(self) -> list[str]:
        """Return the warnings from reading the file, and one if a few rows have its variance."""
        units = self.past_units
        return [*units.warnings, *on_few_rows(self.population, units)] if units else []

    def marginal(self, truth: Truth, given: Mapping[str, Floats], *, is_treated: bool) -> Listed:
        """Return the distribution of one unit's capped outcome."""
        population = self.population
        factor, shift = change_in(truth) if is_treated else NO_CHANGE
        order = np.argsort(outcomes := population.values[OUTCOME])
        values = np.minimum(np.atleast_2d(factor * outcomes[order] + shift), population.cap)
        return Listed(values, population.weights[order])

    def from_subjects(self, arms: Sequence[Subjects]) -> Comparison:
        """Reduce each arm's outcomes to their sums."""

        def arm(outcomes: Floats) -> DrawnArm:
            sums = self.population.columns.products({OUTCOME: outcomes}).sum(axis=-1)
            return DrawnArm(sums, lambda trial: {OUTCOME: outcomes[trial]})

        return arm(arms[0].y), arm(arms[1].y)

    def normality(self, truth: Truth, arms: Arms) -> float:
        """Return infinity, since the totals keep their exact distribution however skewed it is."""
        return math.inf

    def from_totals(
        self, rng: Generator, truth: Truth, observed: Sequence[Integers], latent: Floats
    ) -> Comparison:
        """Draw arms whose means are ranked as the latent values are."""
        control = arm_at(self.population, rng, NO_CHANGE, observed[0][0], latent[0])
        return control, arm_at(self.population, rng, change_in(truth), observed[1][0], latent[1])

    def with_later_subjects(self, earlier: Comparison, later: Comparison) -> Comparison:
        """Add the sums of further units to each arm's."""
        return earlier[0] + later[0], earlier[1] + later[1]
