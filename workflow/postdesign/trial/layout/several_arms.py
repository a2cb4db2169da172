"""A trial with named treated arms, each of which is compared with the same control."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.random import Generator

from postdesign.arrays import Floats
from postdesign.families.base.abilities import (
    ArmByArm,
    MultiArm,
    RepeatedVisits,
    TimeToEvent,
    UserWritten,
)
from postdesign.families.base.family import PlannedAnalysis, Truth
from postdesign.study.looks import ENROLLED
from postdesign.study.scenarios import Scenario
from postdesign.study.schema import treated_size
from postdesign.study.study import Study
from postdesign.trial.layout.base import Batch, Layout
from postdesign.trial.layout.claim import Claim, Labels
from postdesign.trial.layout.joint_size import SizeGuess


class SeveralArms(Layout):
    """A trial with a claim for each treated arm. The arms share a model, and the same rules."""

    noun = "arm"
    verb_for_null_on_bound = "has every arm"
    _labels = staticmethod(Labels.of_arm)
    _claim: type[Claim] = Claim

    def __init__(self, study: Study) -> None:
        arms = enumerate(study.parts.items())
        super().__init__(
            study, (self._claim(part, j, self._labels(name)) for j, (name, part) in arms)
        )
        self.named_claims = self.claims
        # A user's model is fitted to the whole trial, so it cannot do without an arm that has left.
        self.is_one_fit = isinstance(self.reference.model, UserWritten)
        # Nor can an expected loss, which is measured from the best of all the arms.
        self.can_claims_leave = not (self.is_one_fit or self.reference.loss_limit)
        if study.settings.model.has_unequal_arms:
            self._check_unequal_arms()

    def with_study(self, study: Study) -> Layout:
        """Return the layout of a study with other rules, with its models built anew."""
        return type(self)(study)

    def draw(
        self,
        rng: Generator,
        truths: list[Truth],
        scenario: Scenario,
        analyses: Sequence[PlannedAnalysis],
    ) -> Iterator[Batch]:
        """Yield trials in which every treated arm is paired with the same controls."""
        model = self.reference.model
        assert isinstance(model, MultiArm)  # or it would have refused `treatments`
        if not self.study.settings.model.has_unequal_arms:
            return model.comparisons(rng, truths, analyses)
        controls = [each.arms[0] for each in analyses]
        schedules = [
            [
                PlannedAnalysis((size, treated_size(size, ratio)), size / controls[-1])
                for size in controls
            ]
            for ratio in self.study.settings.model.allocations.values()
        ]
        return model.unequal_comparisons(rng, truths, schedules)

    def _check_unequal_arms(self) -> None:
        """Refuse treated arms of different sizes where the family cannot draw them."""
        model, looks = self.reference.model, self.study.settings.looks
        if isinstance(model, TimeToEvent | RepeatedVisits | UserWritten):
            fault = f"is not supported by family {model.spec.family}."
        elif model.spec.clusters:
            fault = "is not supported with clusters."
        elif looks and looks.interim and not isinstance(model, ArmByArm):
            fault = "is supported with looks only by the families means and proportions."
        elif looks and looks.by == ENROLLED:
            fault = "is not supported with looks that count those enrolled."
        else:
            return
        raise self.study.error("model.allocation", f"differs between the arms, which {fault}")

    def check_scenarios(self) -> None:
        """Refuse an unusable truth, arms that differ in more than the effect, or a false null."""
        model = self.reference.model
        for scenario in self.scenarios:
            self._check_truths(scenario)
            by_arm = () if self.is_one_fit else scenario.separate - model.forms_of(model.effect)
            for name in sorted(by_arm):
                fault = f"is the same in every arm. Only the {model.effect} may be given by arm."
                raise self.study.error(scenario.key_of(name), fault)
            of_all = f", as it does for every {self.noun}" if len(self.claims) > 1 else ""
            self._check_null(scenario, of_all)

    def large_sample_size(self, size_alone: Callable[[Claim], SizeGuess]) -> SizeGuess:
        """Return the size by normal theory. With a loss, it is that of the best arm alone."""
        if self.reference.loss_limit:
            return SizeGuess(min(size_alone(claim).n for claim in self.powered))
        return super().large_sample_size(size_alone)

    @property
    def _correlation(self) -> Floats:
        """The correlations that two arms' estimates have from the control that they share."""
        return correlation_of_arms(self.claims)

    def _drawn_separately(self, parameters: set[str], parts: Sequence[Scenario]) -> set[str]:
        """Return the parameters that differ between arms. The arms share a draw of the others."""
        return parameters & differing_parameters(parts)


def differing_parameters(parts: Sequence[Scenario]) -> set[str]:
    """Return the parameters whose values are not the same in all these arms' scenarios."""
    names = {name for part in parts for name in part.own}
    return {name for name in names if len({repr(part.own.get(name)) for part in parts}) > 1}


def correlation_of_arms(claims: Sequence[Claim]) -> Floats:
    """Return the correlations that these arms' estimates have from the control that they share."""
    ratios = np.array([claim.model.spec.allocation for claim in claims])
    from_control = ratios / (1 + ratios)  # the share of each estimate's variance
    return np.where(np.eye(len(claims)), 1, np.sqrt(np.outer(from_control, from_control)))
