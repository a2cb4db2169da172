"""The family `metric` in an experimenter's terms."""

import math
from collections.abc import Mapping

from postdesign.families.base.plain_words import PlainWords, Quantity, Typical, in_words
from postdesign.families.metric.model import DIFFERENCE, LIFT, MetricModel
from postdesign.numerals import listed, number, rounded
from postdesign.records import Measure
from postdesign.study.data.units.past_units import BEFORE, OUTCOME, PER
from postdesign.study.true_values import TrueValue


class MetricWords(PlainWords):
    """The words for a mean or a ratio of totals, which a treatment lifts."""

    kind = "numerical"
    model: MetricModel

    @property
    def _metric(self) -> str:
        """What an arm's outcomes are summarised by."""
        return "ratio of totals" if PER in self.model.population.values else "mean"

    def name_of_model(self) -> str:
        """Name the normal posterior of the arms' means, with any cap and any covariate."""
        population, units = self.model.population, self.model.options.data
        metric = self._metric
        if PER in population.values:
            metric = (
                f"total of {units.headings[OUTCOME]!r} over its total of {units.headings[PER]!r}"
            )
        text = f"a normal approximation to each arm's {metric}, with each arm's own variance"
        if math.isfinite(population.cap):
            text += f", after each outcome is capped at {number(population.cap)}{self.unit}"
        if BEFORE in population.values:
            text += (
                f", adjusted for {units.headings[BEFORE]!r} from before the experiment by one "
                "slope for both arms (CUPED)"
            )
        return text

    def priors(self) -> list[str]:
        """State the prior of the estimand, or say that it is flat."""
        return super().priors() or ["The prior is flat."]

    def quantity(self, name: str, typical: Typical) -> Quantity:
        """Return a lift as a percentage, and a difference in the outcome's unit."""
        if name == LIFT or (name != DIFFERENCE and self.model.is_lift):
            return Quantity(Measure(noun=LIFT, place=self.for_arm, multiplier=100, suffix="%"))
        noun = (
            "difference in ratios" if PER in self.model.population.values else "difference in means"
        )
        return Quantity(Measure(noun=noun, place=self.for_arm, suffix=self.unit))

    def implied(self, stated: Mapping[str, TrueValue], typical: Typical) -> list[str]:
        """Return the treated arm's mean, and under a cap the change to uncapped outcomes."""
        population, effect = self.model.population, typical["effect"]
        treated = population.mean * (1 + effect) if self.model.is_lift else population.mean + effect
        phrases = [f"a {self._metric} of {rounded(treated)}{self.unit}{self.in_treated}"]
        if math.isfinite(population.cap) and effect:
            change = rounded(100 * (typical["factor"] - 1))
            phrases.append(f"a change of {change}%{self.for_arm} in each outcome before the cap")
        return phrases

    def circumstances(self) -> list[str]:
        """Say where the simulated outcomes come from, and what they are like."""
        population, options = self.model.population, self.model.options
        subjects = self.about.subjects
        if units := options.data:
            origin = f"resampled from {units.rows:,} past {subjects} ({units.source})"
        else:
            origin = f"drawn from {in_words(options.outcome)}"
        figures = [f"a {self._metric} of {rounded(population.mean)}{self.unit}"]
        if PER not in population.values:
            sd = math.sqrt(population.moments.variance[0])
            figures.append(f"a standard deviation of {rounded(sd)}{self.unit}")
        capped = f"Capped at their {number(options.cap)} quantile, they" if options.cap else "They"
        sentences = [f"The control's outcomes are {origin}.", f"{capped} have {listed(figures)}."]
        if BEFORE in population.values:
            removed = 1 - population.variance / population.moments.variance[0]
            sentences.append(f"The covariate removes {removed:.0%} of the variance.")
        return sentences
