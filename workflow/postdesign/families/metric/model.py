"""The core of the family `metric`: its keys, its truth, its trials and their posterior."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated

import numpy as np
from numpy.random import Generator
from pydantic import Field

from postdesign.arrays import Floats, Table
from postdesign.families.base.abilities import ParameterConstraints
from postdesign.families.base.checks import NORMAL_MIXTURE, REAL, Range, StandIn, check_priors
from postdesign.families.base.family import ANY_SIZE, Arms, Family, Traits, Truth
from postdesign.families.base.hypothesis import ANY_NUMBER, Estimand
from postdesign.families.base.truth import slices, truth_of
from postdesign.families.metric.checks import checked_population
from postdesign.families.metric.population import OutcomeChange
from postdesign.families.metric.posterior import Contrast, posterior
from postdesign.families.metric.simulation import comparisons, trials_in_a_batch
from postdesign.families.metric.sums import Comparison
from postdesign.study.data.units.past_units import StatedUnits
from postdesign.study.distributions import Distribution
from postdesign.study.fields import NUMBER, Checked, Probability, Section
from postdesign.study.scenarios import Scenario
from postdesign.study.study import Study
from postdesign.study.true_values import TrueValue
from postdesign.study.values import parse_outcome

LIFT, DIFFERENCE = "lift", "difference"
_LIFTS = Range(-1, math.inf, "above -1, which is -100%")


class MetricModel(Family, ParameterConstraints):
    """Units from a population, whose outcomes a treatment scales or adds to.

    θ is the lift or the difference, whichever the hypothesis is about, and is the parameter
    `effect`. A truth also has the `factor` and the `shift` by which the treatment gives that θ.

    Attributes
    ----------
    population
        The untreated units.
    prior
        The prior of θ, or None if it is flat.
    """

    estimands = {LIFT: Estimand(_LIFTS), DIFFERENCE: ANY_NUMBER}
    accepts = frozenset({"treatments"})
    kernels = ("postdesign.numerics.kernels.counts",)

    class Options(Section):
        """The keys of `model` that are this family's own."""

        data: StatedUnits | None = Field(
            None, description="A file with a row for each past unit, which trials resample."
        )
        outcome: Annotated[Distribution, Checked(parse_outcome, schema=NUMBER)] | None = Field(
            None, description="The distribution of an untreated unit's outcome, in place of data."
        )
        cap: Probability | None = Field(
            None, description="The quantile of the untreated outcomes at which all are capped."
        )

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        if (stated := study.settings.prior) is None:
            raise study.error("prior", "is required: flat, or a normal distribution for effect.")
        if stated.stated or stated.conjugate:
            check_priors(study, {"effect": ("normal", NORMAL_MIXTURE)})
        self.prior = self.priors.get("effect")
        self.population = checked_population(study, self.options, is_lift=self.is_lift)

    @property
    def is_lift(self) -> bool:
        """Whether θ is the lift, and not the difference."""
        return self.h1.estimand == LIFT

    @property
    def traits(self) -> Traits:
        """The traits of trials of any size. Each arm needs a unit for each column, and one more."""
        fewest = 1 + len(self.population.columns.names)
        return Traits(most_subjects=ANY_SIZE, fewest_subjects=(fewest, 2 * fewest))

    @property
    def parameters(self) -> dict[str, Range]:
        """The one parameter, which is the true value of the estimand."""
        return {"effect": REAL}

    @property
    def stand_ins(self) -> dict[str, StandIn]:
        """The lift and the difference, either of which may state the effect.

        A lift may have a normal design prior. `objection` refuses one that reaches −100%.
        """
        return {name: StandIn("effect", REAL) for name in self.estimands}

    def effect_for(self, estimand: str, values: Floats, truth: Truth) -> Floats:
        """Convert true lifts or differences to the hypothesis's estimand."""
        if estimand == self.h1.estimand:
            return values
        return values / self.population.mean if self.is_lift else values * self.population.mean

    def resolved(self, stated: Truth) -> Truth:
        """Return a truth with θ, and with the change to each outcome that brings it about.

        A lift scales each outcome. A difference adds to each, unless that makes no sense.
        """
        effect, population = super().resolved(stated)["effect"], self.population
        if population.can_be_shifted and not (self.is_lift or LIFT in stated):
            return {"effect": effect, "factor": np.ones_like(effect), "shift": effect}
        with np.errstate(divide="ignore", invalid="ignore"):
            factor = population.factor_for(effect if self.is_lift else effect / population.mean)
        return {"effect": effect, "factor": factor, "shift": np.zeros_like(effect)}

    def changes_in_pattern(
        self, scenario: Scenario, changes: Mapping[str, TrueValue]
    ) -> dict[str, TrueValue]:
        """Restate another difference as a lift, if the scenario's own effect scales outcomes."""
        difference = changes.get(DIFFERENCE)
        is_number = isinstance(difference, Distribution) and difference.is_constant
        if isinstance(difference, Distribution) and is_number and LIFT in truth_of(self, scenario):
            return {LIFT: Distribution.constant(difference.arguments[0] / self.population.mean)}
        return dict(changes)

    def objection(self, truth: Truth, stated: Mapping[str, TrueValue]) -> str | None:
        """Refuse an effect that no scaling of the outcomes can give."""
        mean = self.population.mean
        if mean <= 0 and (LIFT in stated or not self.population.can_be_shifted):
            return (
                f"gives a lift on a mean of {mean:.4g}, which is not above 0. Give a difference, "
                "and no cap."
            )
        if (np.isnan(truth["factor"]) & (truth["effect"] > 0)).any():
            return "gives an effect that the cap leaves no room for. Raise model.cap."
        if not (truth["factor"] > 0).all():
            return f"takes away the whole of a mean of {mean:.4g}, or more. Check its unit."
        return None

    def trials(self, rng: Generator, truth: Truth, arms: Arms) -> Iterator[Comparison]:
        """Draw how often each arm has each representative row, and yield the arms' sums."""
        for part in slices(truth, trials_in_a_batch(self.population, 1, 1)):
            yield comparisons([self.population], rng, [[change_in(part)]], [arms])[0][0]

    def analyse(self, trials: Comparison, rng: Generator, *, quantiles: bool) -> Table:
        """Compute each trial's posterior from its arms' sums, which needs no random numbers."""
        contrast = self._contrast(trials[0].sums, trials[1].sums)
        return posterior(contrast, self.prior, self.h1.bounds, quantiles=quantiles)

    def _contrast(self, control: Floats, treated: Floats) -> Contrast:
        """Return the estimates of trials whose two arms have these sums."""
        return Contrast.of(control, treated, self.population.columns, is_lift=self.is_lift)


def change_in(truth: Truth) -> OutcomeChange:
    """Return what the treatment does to an outcome, in each replicate of a truth."""
    return OutcomeChange(truth["factor"], truth["shift"])
