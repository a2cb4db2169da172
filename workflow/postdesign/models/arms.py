"""What the families with one parameter for each arm have in common."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from postdesign.arrays import Floats, Integers, Table
from postdesign.models.base.checks import Range, check_priors
from postdesign.models.base.model import Analysis, Arms, Model, Truth, additions, observed
from postdesign.study.study import Study

ArmTotals = dict[str, tuple[Integers, Floats]]  # by arm: how many outcomes, and their sum


class ArmModel(Model):
    options = frozenset({"arms", "dropout"})
    effect = "treatment"
    one_arm_estimand: ClassVar[str]
    two_arm_estimands: Mapping[str, Range]
    prior_form: ClassVar[str]
    parameter_range: ClassVar[Range]

    def __init__(self, study: Study) -> None:
        is_single = study.settings.model.arms == 1
        self.arm_names = ("treatment",) if is_single else ("control", "treatment")
        one_arm = {self.one_arm_estimand: self.parameter_range}
        self.estimands = one_arm if is_single else self.two_arm_estimands
        super().__init__(study)
        is_renamed = is_single and list(self.priors) == [self.one_arm_estimand]
        names = self.estimands if is_renamed else self.arm_names
        check_priors(study, dict.fromkeys(names, (self.prior_form, "mixture")))
        if is_renamed:
            self.priors = {"treatment": self.priors[self.one_arm_estimand]}

    @abstractmethod
    def posterior(self, totals: ArmTotals, *, quantiles: bool) -> Table: ...

    @abstractmethod
    def outcome_variance(self, arm: str, truth: Truth) -> float:
        """Of one outcome, on the scale of θ."""

    @abstractmethod
    def prior_worth(self, arm: str) -> float:
        """In subjects, of the vaguest component."""

    def unit_variance(self, truth: Truth) -> float:
        return sum(self.outcome_variance(arm, truth) / part for arm, part in self.shares().items())

    def posterior_variance(self, truth: Truth, control: float, treated: float) -> float:
        enrolled, kept = {"control": control, "treatment": treated}, 1 - self.spec.dropout
        return sum(
            self.outcome_variance(arm, truth) / (kept * enrolled[arm] + self.prior_worth(arm))
            for arm in self.arm_names
        )

    @property
    def parameters(self) -> dict[str, Range]:
        return dict.fromkeys(self.arm_names, self.parameter_range)

    def analyse(self, trials: ArmTotals, rng: Generator, *, quantiles: bool) -> Table:
        return self.posterior(trials, quantiles=quantiles)

    def histories(
        self, rng: Generator, truth: Truth, schedule: Sequence[Analysis]
    ) -> Iterator[list[ArmTotals]]:
        def joined(old: ArmTotals, new: ArmTotals) -> ArmTotals:
            return {arm: (n + new[arm][0], total + new[arm][1]) for arm, (n, total) in old.items()}

        stages = (next(self.trials(rng, truth, arms)) for arms in additions(schedule))
        yield list(accumulate(stages, joined))

    def prior_logit(self) -> float:
        no_data = dict.fromkeys(self.arm_names, (np.zeros(1, int), np.zeros(1, int)))
        return float(self.posterior(no_data, quantiles=False)["logit"][0])

    def prior_components(self, arm: str) -> Floats:
        """Three rows: the log weight of each component, and its two parameters."""
        return np.array([[np.log(w), *part.arguments] for w, part in self.priors[arm].parts]).T

    def shares(self) -> dict[str, float]:
        """Outcomes expected in each arm for a unit of n."""
        enrolled = {"control": 1, "treatment": self.spec.allocation}
        return {arm: enrolled[arm] * (1 - self.spec.dropout) for arm in self.arm_names}

    def observed_by_arm(self, rng: Generator, arms: Arms, count: int) -> dict[str, Integers]:
        control, treated = observed(rng, arms, count, self.spec.dropout)
        return {arm: treated if arm == "treatment" else control for arm in self.arm_names}
