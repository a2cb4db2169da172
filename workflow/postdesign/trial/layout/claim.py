"""One claim that a trial may make, such as that a treated arm is better than the control."""

import copy
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from postdesign.arrays import Floats, Table, varies
from postdesign.families import build_model
from postdesign.families.base.abilities import ApproximatePosterior, LargeSampleTheory, TimeToEvent
from postdesign.families.base.family import Arms, Family, Truth
from postdesign.families.base.truth import median_truth, spread_truth, truth_of
from postdesign.records import FDR, claim_in_arm
from postdesign.study.data.history import History
from postdesign.study.looks import Futility
from postdesign.study.scenarios import Scenario
from postdesign.study.study import Study
from postdesign.study.true_values import TrueValue
from postdesign.trial.answers import FUTILITY, analysed
from postdesign.trial.layout import loss
from postdesign.trial.layout.bounds import Also, by_bounds, further_criteria
from postdesign.trial.success import ErrorTargets

_POINTS = 2**14 + 1  # at which a design prior is summarised; odd, so that a median is one of them
_POPULATION = 2**18  # points of the design prior, to which simulated trials are reweighted


@dataclass(frozen=True)
class Labels:
    """The words by which results and messages tell one claim from the others.

    The defaults are those of a study with one unnamed claim, which needs no such words.

    Attributes
    ----------
    name
        The name of the claim's arm or endpoint.
    arm
        The claim's treated arm, as a table of subjects calls it.
    endpoint
        The name of the claim's endpoint, if the study lists endpoints.
    for_name, for_endpoint
        Words that follow a figure about the claim, as in "0.3 for 'high dose'", and the name of a
        parameter in its model, as in "control for pain".
    on_name, on_endpoint
        Words that begin a warning about the claim, and about its model.
    outcome_heading, column_prefix
        In a table of subjects, the heading of the claim's outcome, and the text before the heading
        of a column that is this claim's alone.
    """

    name: str = ""
    arm: str = "treatment"
    endpoint: str = ""
    for_name: str = ""
    for_endpoint: str = ""
    on_name: str = ""
    on_endpoint: str = ""
    outcome_heading: str = "y"
    column_prefix: str = ""

    @classmethod
    def of_arm(cls, name: str) -> "Labels":
        """Return the labels of the claim about a named treated arm."""
        return cls(name, arm=name, for_name=f" for '{name}'", on_name=f"'{name}': ")

    @classmethod
    def of_claim(cls, name: str) -> "Labels":
        """Return the labels of a claim that a custom model names, which has no arm of its own."""
        return replace(cls.of_arm(name), arm="treatment")

    @classmethod
    def of_endpoint(cls, name: str) -> "Labels":
        """Return the labels of the claim about a named endpoint."""
        return cls(
            name,
            endpoint=name,
            for_name=f" for '{name}'",
            for_endpoint=f" for {name}",
            on_name=f"'{name}': ",
            on_endpoint=f"Endpoint '{name}': ",
            outcome_heading=name,
            column_prefix=f"{name}.",
        )

    @classmethod
    def of_endpoint_in_arm(cls, endpoint: str, arm: str) -> "Labels":
        """Return the labels of the claim about a named endpoint in a named treated arm."""
        name = claim_in_arm(endpoint, arm)
        return replace(
            cls.of_endpoint(endpoint),
            name=name,
            arm=arm,
            for_name=f" for '{name}'",
            on_name=f"'{name}': ",
        )


class Claim:
    """A hypothesis H1 about one treated arm and one endpoint, with the model that tests it.

    A method that takes a scenario accepts one of the whole study, and uses this claim's part of it.

    Attributes
    ----------
    study
        The study that has this claim alone.
    index
        The claim's place among those of its trial, counted from 0.
    labels
        The words by which messages name it.
    model
        The family, set up for this claim's H1.
    models
        That model, and the same for each other pair of bounds that the rules ask a probability of,
        by the prefix of that probability's column.
    nulls, alternative
        The scenarios `h0` and `h1` of the claim's own study.
    loss_limit
        The highest expected loss at which the claim is made, if the study decides by that.
    """

    def __init__(
        self, study: Study, index: int, labels: Labels, model: Family | None = None
    ) -> None:
        self.study, self.index, self.labels = study, index, labels
        self.model = model or build_model(study)
        self.models = by_bounds(self.model)
        scenarios = study.scenarios
        self.nulls = [scenario for scenario in scenarios if scenario.role == "h0"]
        self.alternative = scenarios[len(self.nulls)]
        self._by_size: dict[Arms, Claim] = {}
        self.loss_limit = study.settings.targets.expected_loss
        if self.loss_limit:
            loss.check_model(self.model)

    def alone(self) -> "Claim":
        """Return this claim as the one claim of a trial, with no name and the same models."""
        claim = copy.copy(self)
        claim.index, claim.labels, claim._by_size = 0, Labels(), {}
        return claim

    def with_model(self, model: Family) -> "Claim":
        """Return the claim under a model of other outcomes, which may give it another θ."""
        claim = copy.copy(self)
        claim.model, claim._by_size = model, {}
        for cached in ("population", "_spread_theta_of_h1"):
            vars(claim).pop(cached, None)
        return claim

    def at_size(self, arms: Arms) -> "Claim":
        """Return the claim with the θ of a trial of this size.

        θ depends on the size only where a hazard ratio changes with time, and subjects enter at a
        given rate: a larger trial then runs for longer, and sees more of the later ratios.
        """
        if not (isinstance(self.model, TimeToEvent) and self.model.spec.accrual_rate):
            return self
        if arms not in self._by_size:
            sized = self._by_size[arms] = copy.copy(self)
            sized.model = self.model.at_size(arms)
            vars(sized).pop("population", None)
        return self._by_size[arms]

    def answers(self, data: Any, rng: Generator, *, is_final: bool, quantiles: bool) -> Table:
        """Analyse a batch of this claim's data, and return what `answers.py` describes."""
        return analysed(self.models, data, rng, is_final=is_final, quantiles=quantiles)

    def estimated(self, truth: Truth) -> Floats:
        """Return the true value of what the analysis estimates, which is θ."""
        return self.model.theta(truth)

    @property
    def futility(self) -> Futility:
        """The rules by which the claim is found futile."""
        return self.study.settings.futility or Futility()

    @property
    def futility_model(self) -> Family | None:
        """The model for futility's own bounds, if the study gives it any."""
        return self.models.get(FUTILITY)

    @cached_property
    def also(self) -> list[Also]:
        """The further criteria that success needs, beside the threshold for H1."""
        return further_criteria(self.models)

    @property
    def histories(self) -> dict[str, History]:
        """The earlier arms from which a prior is derived, by the name of that prior."""
        prior = self.study.settings.prior
        return prior.histories if prior else {}

    @property
    def controls_history(self) -> str | None:
        """The name of the control's prior, if there is a control and that prior has a history."""
        names = self.histories.keys() & {"control", "intercept"}
        return names.pop() if names and self.model.spec.arms == 2 else None

    @property
    def is_approximate(self) -> bool:
        """Whether the posterior is an approximation, which a slower method can check."""
        return isinstance(self.model, ApproximatePosterior) and self.model.is_approximate

    @cached_property
    def prior_logit(self) -> float | None:
        """The logit of the prior probability of H1, or None if the family cannot give it."""
        return self.model.prior_logit() if isinstance(self.model, LargeSampleTheory) else None

    @cached_property
    def targets(self) -> ErrorTargets:
        """The power, α and any fixed γ that the study sets. A fixed n leaves no power to seek."""
        targets = self.study.settings.targets
        power = 0.0 if targets.n else targets.power or 0.0
        if self.loss_limit:
            return ErrorTargets(power, targets.alpha, loss.GAMMA_AT_LIMIT)
        if targets.fdr:
            return ErrorTargets(power, targets.fdr, targets.gamma, FDR)
        return ErrorTargets(power, targets.alpha, targets.gamma or self._gamma_of_bayes_factor())

    def _gamma_of_bayes_factor(self) -> float | None:
        """Return the γ that the study's Bayes factor amounts to, rounded up, if it sets one."""
        if (factor := self.study.settings.targets.bayes_factor) is None:
            return None
        if (prior_logit := self.prior_logit) is None:
            raise self.study.error(
                "targets.bayes_factor",
                "needs the prior probability of H1, which an improper prior lacks and a custom "
                "model does not state. Use a proper prior, or give gamma.",
            )
        gamma = float(expit(math.log(factor) + prior_logit))
        if not 1e-12 < gamma < 1 - 1e-12:
            raise self.study.error(
                "targets.bayes_factor",
                f"means γ = {gamma:.4g}, as the prior probability of H1 is {expit(prior_logit):.4g}"
                ". γ cannot be within 1e-12 of 0 or 1: check the factor and the prior.",
            )
        scale = 10 ** max(6, 3 - math.floor(math.log10(min(gamma, 1 - gamma))))
        return math.ceil(gamma * scale - 1e-6) / scale

    def truth(self, scenario: Scenario) -> dict[str, TrueValue]:
        """Return the value or the design prior that a scenario gives each parameter."""
        return truth_of(self.model, scenario.of(self.index))

    def typical_truth(self, scenario: Scenario) -> Truth:
        """Return the median of each parameter in a scenario, as an array of length one."""
        return median_truth(spread_truth(self.model, scenario.of(self.index), _POINTS))

    def spread_theta(self, scenario: Scenario) -> Floats:
        """Return θ at points spread evenly over a scenario's design prior, or its one value."""
        if (own := scenario.of(self.index)) == self.alternative:
            return self._spread_theta_of_h1.copy()
        return self.model.theta(spread_truth(self.model, own, _POINTS))

    @cached_property
    def _spread_theta_of_h1(self) -> Floats:
        """θ over the design prior of `h1`. It is often wanted, and slow if the effect varies."""
        return self.model.theta(spread_truth(self.model, self.alternative, _POINTS))

    def share_in_h1(self, scenario: Scenario) -> float:
        """Return the share of a scenario's design prior in which this claim is true."""
        return float(self.model.h1.contains(self.spread_theta(scenario)).mean())

    def typical_theta(self) -> float:
        """Return the median of θ under `h1`; or, if that lies outside H1, of the part inside."""
        thetas = self.spread_theta(self.alternative)
        median, inside = float(np.median(thetas)), thetas[self.model.h1.contains(thetas)]
        if len(inside) and not self.model.h1.contains(np.array(median)):
            return float(np.median(inside))
        return median

    @cached_property
    def population(self) -> Floats | None:
        """θ at very many points of the design prior of `h1`, sorted; None if θ does not vary."""
        if not varies(self.spread_theta(self.alternative)):
            return None
        return np.sort(self.model.theta(spread_truth(self.model, self.alternative, _POPULATION)))

    def describe_theta(self, theta: Floats) -> str:
        """Say where true values lie, as in "puts the difference at 0.3", for an error message."""
        middle, place = self.model.h1.natural(float(np.median(theta))), "at"
        if np.ptp(theta):
            place = "around"
        return f"puts the {self.model.h1.estimand} {place} {middle:.8g}"
