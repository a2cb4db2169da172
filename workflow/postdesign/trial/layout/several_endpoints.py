"""A trial that measures several outcomes on the same subjects, each with a model of its own."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import chain
from typing import Any

from numpy.random import Generator

from postdesign.arrays import Floats
from postdesign.errors import StudyError
from postdesign.families.base.abilities import GroupSequential
from postdesign.families.base.family import Arms, PlannedAnalysis, Truth, additions
from postdesign.families.base.truth import slices_together
from postdesign.study.scenarios import Scenario
from postdesign.study.study import Study
from postdesign.trial.layout.base import Batch, Layout
from postdesign.trial.layout.claim import Claim, Labels
from postdesign.trial.layout.copula import Copula, check_families
from postdesign.trial.layout.one_comparison import OneComparison
from postdesign.trial.layout.resampled import resampled_groups, with_correlations_in_files


class SeveralEndpoints(Layout):
    """A trial with a claim for each endpoint.

    A Gaussian copula ties their outcomes together, apart from metrics that one file gives together.
    `resampled` lists those groups.
    """

    noun = "endpoint"
    can_claims_leave = False

    def __init__(self, study: Study) -> None:
        check_families(study)
        endpoints = enumerate(study.parts.items())
        claims = (Claim(part, j, self._labels(name, part)) for j, (name, part) in endpoints)
        super().__init__(study, claims)
        self.named_claims = self.separate_endpoints = self.one_for_each_model = self.claims
        self._copulas: dict[str, Copula] = {}
        self.resampled = resampled_groups(study, self.claims[: len(study.endpoints)])

    def _labels(self, name: str, part: Study) -> Labels:
        return Labels.of_endpoint(name)

    def copula(self, scenario: Scenario) -> Copula:
        """Return the copula that gives the outcomes their correlations in a scenario."""
        if scenario.id not in self._copulas:
            typical = [claim.typical_truth(scenario) for claim in self.claims]
            models = [claim.model for claim in self.one_for_each_model]
            self._copulas[scenario.id] = Copula(self.study, models, scenario, typical)
        return self._copulas[scenario.id]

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
        """Yield trials with correlated outcomes, as each analysis sees them."""
        copula, stages = self.copula(scenario), additions(analyses)
        arms = len(self.claims) // len(self.one_for_each_model)
        sizes = [group.model.trials_in_a_batch(arms, len(stages)) for group in self.resampled]
        for part in slices_together(truths, min(sizes, default=self.traits.block)):
            for batch in copula.batches(part, stages):
                by_claim = dict(self._draw_batch(rng, batch, copula, analyses))
                yield [by_claim[claim.index] for claim in self.claims]

    def _draw_batch(
        self,
        rng: Generator,
        truths: Sequence[Truth],
        copula: Copula,
        analyses: Sequence[PlannedAnalysis],
    ) -> Iterator[tuple[int, list[Any]]]:
        """Yield each claim's index with its data: from the copula, from a file, or by itself."""
        stages, first_claims = additions(analyses), range(0, len(truths), len(self.study.endpoints))
        tied = [first + j for first in first_claims for j in copula.tied]
        yield from zip(tied, copula.trials(rng, truths, stages), strict=True)
        for group in (each for each in self.resampled if each.endpoints[0] not in copula.tied):
            by_arm = [[first + j for j in group.endpoints] for first in first_claims]
            models = [self.claims[j].model for j in group.endpoints]
            own = [[truths[j] for j in of_arm] for of_arm in by_arm]
            drawn = group.model.drawn_together(models, rng, own, stages)
            yield from zip(chain(*by_arm), drawn, strict=True)
        if custom := self.user_written:  # with a custom endpoint, a batch is a single trial
            assert isinstance(custom.model, GroupSequential)
            trials = custom.model.sequential_trials(rng, truths[custom.index], analyses)
            yield custom.index, next(trials)

    def check_scenarios(self) -> None:
        """Refuse an endpoint that could not be simulated alone, and impossible correlations."""
        for claim in self.claims:
            OneComparison(claim.alone()).check_scenarios()
        for scenario in self.scenarios:
            self.copula(scenario).check()

    def quoted_claim(self, distances: Mapping[int, float]) -> int:
        """Return the reference if it moves, or else the first. Endpoints have different units."""
        return self.reference.index if self.reference.index in distances else min(distances)

    @property
    def _correlation(self) -> Floats:
        """The correlations of the outcomes, which their estimates have too."""
        return self._correlation_of_outcomes

    @cached_property
    def _correlation_of_outcomes(self) -> Floats:
        return with_correlations_in_files(self.study.correlation, self.resampled, self.claims)

    def joined(self, like: Scenario, parts: Sequence[Scenario], name: str) -> Scenario | None:
        """Return a scenario with these parts, or None if the correlations are then impossible."""
        scenario = super().joined(like, parts, name)
        assert scenario is not None
        try:
            self.copula(scenario).check()
        except StudyError:
            return None
        return scenario

    def drawing_seconds(self, stages: Sequence[Arms]) -> float:
        """Return the time that it takes to draw one trial's correlated subjects."""
        return self.copula(self.alternative).seconds(stages)

    def dependence(self, scenario: Scenario) -> object:
        """Return, as JSON, what the claims draw in common and the correlations of the outcomes."""
        return [super().dependence(scenario), self.copula(scenario).wanted.tolist()]
