"""The plain trial, with one outcome and one treated arm, against a control or alone."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

from numpy.random import Generator

from postdesign.families.base.abilities import Enumerable, GroupSequential, Totals
from postdesign.families.base.family import Family, PlannedAnalysis, Truth
from postdesign.study.scenarios import Scenario
from postdesign.study.study import Study
from postdesign.trial.codec import Codec
from postdesign.trial.layout.aim import Aim
from postdesign.trial.layout.base import Batch, Layout
from postdesign.trial.layout.claim import Claim, Labels
from postdesign.trial.layout.joint_size import SizeGuess

_T = TypeVar("_T")


class OneComparison(Layout):
    """A trial with one claim, which has no name."""

    def __init__(self, claim: Claim) -> None:
        super().__init__(claim.study, [claim])
        self.lead, self.reported_power_for = claim, None

    @classmethod
    def of_study(cls, study: Study, model: Family | None = None) -> "OneComparison":
        """Return the layout of a study, which may reuse a `model` that is built already."""
        return cls(Claim(study, 0, Labels(), model))

    def with_study(self, study: Study) -> Layout:
        """Return the layout of a study with other rules, reusing the model, which takes time."""
        return self.of_study(study, self.reference.model)

    def draw(
        self,
        rng: Generator,
        truths: list[Truth],
        scenario: Scenario,
        analyses: Sequence[PlannedAnalysis],
    ) -> Iterator[Batch]:
        """Yield the family's own trials, as each analysis sees them."""
        model, (truth,) = self.reference.model, truths
        if len(analyses) > 1 or self.study.settings.is_event_driven:
            assert isinstance(model, GroupSequential)
            return ([by_analysis] for by_analysis in model.sequential_trials(rng, truth, analyses))
        return ([[data]] for data in model.trials(rng, truth, analyses[-1].arms))

    def check_scenarios(self) -> None:
        """Refuse a truth that the model cannot have, and a null in which H1 is true."""
        for scenario in self.scenarios:
            self._check_truths(scenario)
            self._check_null(scenario)

    def codec(self, looks: int) -> Codec:
        """Return the codec whose columns name no claim."""
        return Codec(looks)

    def as_reported(self, values: Sequence[_T]) -> _T:
        """Return the value of the one claim."""
        return values[0]

    def counted(self, scenario: Scenario) -> Aim:
        """Return the one claim, whose making is a success in every scenario."""
        return Aim((0,))

    def large_sample_size(self, size_alone: Callable[[Claim], SizeGuess]) -> SizeGuess:
        """Return the size of the one claim."""
        return size_alone(self.reference)

    def joined(self, like: Scenario, parts: Sequence[Scenario], name: str) -> Scenario:
        """Return the one part, under the new name."""
        return replace(parts[0], id=name, name=name)

    def totals(self) -> Totals | None:
        """Return the family's account of its arms' totals, if its trials come down to those."""
        model = self.reference.model
        is_listed = not self.reference.loss_limit  # a listing ranks outcomes by their P(H1)
        return model.totals() if is_listed and isinstance(model, Enumerable) else None
