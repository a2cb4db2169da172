"""Interim looks and several treated arms, for the families with one parameter for each arm."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from itertools import accumulate

import numpy as np
from numpy.random import Generator

from postdesign.arrays import Floats, Table
from postdesign.families.arms import predictive
from postdesign.families.arms.family import ArmFamily, added_totals
from postdesign.families.arms.predictive import Arm
from postdesign.families.base.abilities import (
    ArmTotals,
    GroupSequential,
    MultiArm,
    PredictiveDistribution,
)
from postdesign.families.base.family import Arms, PlannedAnalysis, Truth, additions


class ArmLooks(ArmFamily, GroupSequential, MultiArm, PredictiveDistribution):
    """A family whose trials grow by adding to each arm's total, and whose future can be summed."""

    @abstractmethod
    def future_moments(self, arm: str, n: int, totals: Floats, more: int) -> tuple[Floats, Floats]:
        """Return the predictive mean and standard deviation of the sum of `more` outcomes.

        `predictive.ConjugateFamily` explains the arguments and the shapes.
        """

    @abstractmethod
    def future_chances(self, arm: str, n: int, totals: Floats, more: int, added: Floats) -> Floats:
        """Return weights proportional to the probability that `more` outcomes sum to `added`.

        `predictive.ConjugateFamily` explains the arguments and the shapes.
        """

    def sequential_trials(
        self, rng: Generator, truth: Truth, schedule: Sequence[PlannedAnalysis]
    ) -> Iterator[list[ArmTotals]]:
        """Draw the totals of the subjects who are new at each analysis, and accumulate them."""
        stages = (next(self.trials(rng, truth, arms)) for arms in additions(schedule))
        yield list(accumulate(stages, added_totals))

    def comparisons(
        self, rng: Generator, truths: list[Truth], schedule: Sequence[PlannedAnalysis]
    ) -> Iterator[list[list[ArmTotals]]]:
        """Simulate treated arms of one size, as `unequal_comparisons` does those of any."""
        return self.unequal_comparisons(rng, truths, [schedule] * len(truths))

    def unequal_comparisons(
        self, rng: Generator, truths: list[Truth], schedules: Sequence[Sequence[PlannedAnalysis]]
    ) -> Iterator[list[list[ArmTotals]]]:
        """Simulate a two-arm trial for each treated arm, and share the first trial's control."""
        pairs = zip(truths, schedules, strict=True)
        arms = [next(self.sequential_trials(rng, truth, schedule)) for truth, schedule in pairs]
        controls = [{"control": look["control"]} for look in arms[0]]
        yield [[look | shared for look, shared in zip(arm, controls, strict=True)] for arm in arms]

    def stored_totals(self, totals: ArmTotals) -> Table:
        """Return the columns that a look stores, so that any predictive rule can be applied later.

        They are each arm's total, and with dropout also its number of outcomes.
        """
        kind = np.int32 if self.traits.is_discrete else float
        table = {arm: total.astype(kind, copy=False) for arm, (_, total) in totals.items()}
        if self.spec.dropout:
            table |= {f"{arm}_outcomes": n.astype(np.int32) for arm, (n, _) in totals.items()}
        return table

    def predictive_quantile(
        self, look: Table, now: Arms, end: Arms, chance: float, truth: Truth
    ) -> Floats:
        """Return the highest final z that each trial reaches with probability `chance` or more.

        The probability is summed over the arms' possible final totals. With dropout, the subjects
        still to come are taken to give their expected number of outcomes.
        """
        expected, final = self.outcomes_expected(now), self.outcomes_expected(end)
        is_counted, final_z = self.traits.is_discrete, np.empty(len(look["z"]))
        counts = {arm: look.get(f"{arm}_outcomes", expected[arm]) for arm in self.arm_names}
        # A single binary arm keeps its actual number of outcomes. Otherwise each total is scaled
        # to the expected number, since two arms would have too many pairs of such numbers.
        keeps_counts = is_counted and self.spec.arms == 1
        shifts = np.zeros(len(final_z), int) + keeps_counts * (
            counts["treatment"] - expected["treatment"]
        )
        for shift in np.unique(shifts).tolist():
            arms, totals = [], []
            for name in self.arm_names:
                n, sd = expected[name] + shift, self.outcome_sd(float(truth[name][0]))
                arms.append(Arm(name, n, final[name] + shift, sd, is_counted, self.spec.arms))
                totals.append((look[name] * (n / np.maximum(counts[name], 1)))[shifts == shift])
            final_z[shifts == shift] = predictive.predictive_quantile(self, arms, totals, chance)
        return final_z
