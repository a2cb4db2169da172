"""The class `Metric`, which joins the parts of the family and says what it is."""

import math

from postdesign.families.base.abilities import ComputingCost, ModelInWords
from postdesign.families.base.family import Arms
from postdesign.families.metric.layouts import MetricLayouts
from postdesign.families.metric.loss import MetricLoss
from postdesign.families.metric.plain_words import MetricWords
from postdesign.families.metric.tables import MetricTables
from postdesign.families.metric.theory import MetricTheory
from postdesign.numerals import listed, number, rounded
from postdesign.study.data.units.past_units import BEFORE, PER

_SECONDS_A_ROW = 1e-7  # to draw one representative row's count in both arms
_SECONDS_A_POSTERIOR = 1e-6


class Metric(MetricLayouts, MetricLoss, MetricTables, MetricTheory, ModelInWords, ComputingCost):
    """Any outcome with a mean. θ is the lift, or the difference of the arms' means."""

    plain_words = MetricWords

    def formulas(self) -> list[str]:
        """Return where the outcomes come from, what is done to them, and what is estimated."""
        population, units = self.population, self.past_units
        if units:
            headings = listed(
                [f"{name} is {heading!r}" for name, heading in units.headings.items()]
            )
            lines = [f"units are resampled from {units.rows:,} rows of {units.source}; {headings}"]
        else:
            lines = [f"y ~ {self.options.outcome} in the control arm"]
        if math.isfinite(population.cap):
            level = number(self.options.cap)
            lines.append(f"y is capped at {number(population.cap)}, its {level} quantile")
        metric = "Σ y / Σ per" if PER in population.values else "the mean of y"
        lines.append(f"μ is {metric}, which is {rounded(population.mean)} in the control arm")
        difference = "μ(treatment) − μ(control)"
        if BEFORE in population.values:
            difference += " − slope × the arms' difference in before"
        theta = f"({difference}) / μ(control)" if self.is_lift else difference
        return [*lines, f"{self.h1.estimand} = {theta}"]

    def posterior_method(self) -> str:
        """Say that each arm's mean is taken as normal."""
        return "normal for each arm's mean, with the variance of that arm's own units"

    def prior_in_words(self) -> str:
        """Say whether the prior is flat, or is on the estimand."""
        return f"on the {self.h1.estimand}, as `effect`" if self.prior else "flat"

    def seconds(self, arms: Arms) -> float:
        """Estimate the cost of a replicate, which grows with the representative rows but not n."""
        sharing = self.past_units.metrics if self.past_units else 1  # they are drawn only once
        return _SECONDS_A_POSTERIOR + _SECONDS_A_ROW * len(self.population.weights) / sharing
