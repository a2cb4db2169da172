"""A trial that measures several endpoints in each of several treated arms, and in one control."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from postdesign.arrays import Floats
from postdesign.study.scenarios import Scenario
from postdesign.study.study import Study
from postdesign.trial.layout.aim import Aim, AnyGroup
from postdesign.trial.layout.claim import Claim, Labels
from postdesign.trial.layout.several_arms import (
    SeveralArms,
    correlation_of_arms,
    differing_parameters,
)
from postdesign.trial.layout.several_endpoints import SeveralEndpoints


class EndpointsInArms(SeveralEndpoints):
    """A trial with a claim for each endpoint in each treated arm, which are listed arm by arm.

    Unless any one claim is enough, an arm succeeds if all its endpoints do, and the trial succeeds
    if any arm does.
    """

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        count = len(study.endpoints)
        self.one_for_each_model = self.claims[:count]
        self._by_arm = [self.claims[j : j + count] for j in range(0, len(self.claims), count)]
        if not study.is_familywise:
            self.reported_power_for = "one arm"
        for endpoint in study.endpoints.values():  # the next step needs usable truths
            SeveralArms(endpoint).check_scenarios()
        # The first arm that power is for stands for all, wherever an endpoint is judged alone.
        self.separate_endpoints = next(arm for arm in self._by_arm if self.powered[0] in arm)

    def _labels(self, name: str, part: Study) -> Labels:
        return Labels.of_endpoint_in_arm(part.endpoint, part.arm)

    @property
    def aim(self) -> Aim:
        """Any claim, or else all the claims of any one arm."""
        return super().aim if self.study.is_familywise else _any_of(self._by_arm)

    def counted(self, scenario: Scenario) -> Aim:
        """Return the arms that work on every endpoint, or all of them if none does.

        A null, and a trial in which any one claim is enough, count as with one treated arm.
        """
        if scenario.role == "h0" or self.study.is_familywise:
            return super().counted(scenario)
        is_true = self.true_claims(self.alternative if scenario.role == "h1" else scenario)
        working = [claims for claims in self._by_arm if all(is_true[c.index] for c in claims)]
        return _any_of(working or self._by_arm)

    def check_scenarios(self) -> None:
        """Refuse impossible correlations. Each endpoint was checked when the layout was made."""
        for scenario in self.scenarios:
            self.copula(scenario).check()

    def joined(self, like: Scenario, parts: Sequence[Scenario], name: str) -> Scenario | None:
        """Return a scenario with these parts, whose arms each draw whatever differs among them."""
        step = len(self.one_for_each_model)
        by_endpoint = [differing_parameters(parts[j::step]) for j in range(step)]
        marked = [
            replace(part, separate=like.of(j).separate | by_endpoint[j % step])
            for j, part in enumerate(parts)
        ]
        return super().joined(like, marked, name)

    @property
    def _correlation(self) -> Floats:
        """The correlations that the estimates have from their subjects and their shared control."""
        of_arms = correlation_of_arms([claims[0] for claims in self._by_arm])
        return np.kron(of_arms, self._correlation_of_outcomes)

    def dependence(self, scenario: Scenario) -> object:
        """Return, as JSON, what the endpoints have in common, and what each arm draws alone."""
        return [super().dependence(scenario), [sorted(part.separate) for part in scenario.parts]]


def _any_of(arms: Sequence[Sequence[Claim]]) -> Aim:
    """Return the aim of making all the claims of any one of these arms."""
    return AnyGroup.among([[claim.index for claim in claims] for claims in arms])
