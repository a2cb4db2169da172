"""What a survival study's scenarios assume: their hazards, and the θ that those give.

With proportional hazards, θ is the log hazard ratio. If the ratio changes with time, θ is the log
ratio that the analysis converges to, which `average_ratio` computes.
"""

import math
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.random import default_rng
from scipy.special import ndtri

from postdesign.arrays import Floats, Table
from postdesign.families.base.abilities import ParameterConstraints
from postdesign.families.base.checks import POSITIVE, REAL, Range, StandIn
from postdesign.families.base.family import Arms, Truth
from postdesign.families.base.stretching import stretch_for
from postdesign.families.base.truth import check_truth, median_truth, spread_truth, truth_of
from postdesign.families.glm.survival.average_ratio import ExpectedData, log_average_ratios
from postdesign.families.glm.survival.hazards import LOG_2, Hazards, is_proportional
from postdesign.families.glm.survival.simulation import SurvivalTrials
from postdesign.families.glm.survival.timing import Timing
from postdesign.families.glm.survival.truths import CONTROL_FORMS, RATIO_FORM, as_truth
from postdesign.study.distributions import Distribution, spread
from postdesign.study.scenarios import Scenario
from postdesign.study.stepwise import Stepwise
from postdesign.study.study import Study
from postdesign.study.true_values import TrueValue

# Points of the design prior and the covariates, over which expected events are averaged.
# _FEWER_POINTS is for figures, and for stepwise hazards or accrual, where each point costs more.
_POINTS, _FEWER_POINTS = 1_024, 128
_COVARIATE_POINTS = 256  # over which a ratio that changes with time is averaged
_ROUGH_SIZES = np.geomspace(10, 1e6, 64)  # the values of n among which a rough one is sought
_LARGEST_LOG_RATIO = 12  # in any period, when an effect is made larger


class TrueHazards(SurvivalTrials, ParameterConstraints):
    """A survival model with the truths that its scenarios may state, whatever its analysis."""

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self.timing = Timing(study, self.options, self._planned_hazards)

    @abstractmethod
    def fit_to_expected(self, data: ExpectedData) -> Floats:
        """Return the log hazard ratio that the analysis finds in each replicate's expected data."""

    @property
    def parameters(self) -> dict[str, Range]:
        """The parameters of the truth, which has an intercept and a shape under any analysis."""
        coefficients = ["intercept", *self.covariates, self.effect]
        return dict.fromkeys(coefficients, REAL) | {"shape": POSITIVE}

    @property
    def optional_parameters(self) -> frozenset[str]:
        """The shape, unless the analysis is Weibull and no scenario has `hazard`."""
        is_needed = self.extra and "hazard" not in self._control_forms_in_use
        return frozenset() if is_needed else frozenset({"shape"})

    @property
    def stand_ins(self) -> dict[str, StandIn]:
        """The hazard ratio, and the control's median and hazard if no covariate is so named."""
        forms = CONTROL_FORMS | (RATIO_FORM if self.spec.arms == 2 else {})
        return {name: form for name, form in forms.items() if name not in self.covariates}

    def resolved(self, stated: Truth) -> Truth:
        """Return the truth with `intercept` and `effect`, and with any periods of its hazards."""
        forms = {name: values for name, values in stated.items() if name in self.stand_ins}
        return as_truth(forms, {name: v for name, v in stated.items() if name not in forms})

    def objection(self, truth: Truth, stated: Mapping[str, TrueValue]) -> str | None:
        """Refuse a Weibull shape beside a `hazard`, which would then not be the hazard."""
        if "hazard" in stated.keys() & self.stand_ins and np.any(truth.get("shape", 1) != 1):
            return (
                "gives both `hazard` and `shape`, each of which says how the hazard changes with "
                "time. Give a `median` with the shape, or set `shape: 1` here."
            )
        return None

    @cached_property
    def _alternative(self) -> Scenario:
        """The scenario h1, from which the trial's events and dates are planned."""
        h1 = self.study.alternative
        check_truth(self, h1)
        return h1

    @property
    def plans_proportional_hazards(self) -> bool:
        """Whether the hazard ratio under h1 is the same at all times."""
        return is_proportional(spread_truth(self, self._alternative, 2))

    def _planned_hazards(self) -> Hazards:
        """Return the hazards under h1, from which the trial's events and dates are planned."""
        h1, rate = self._alternative, self.spec.accrual_rate
        is_stepwise = any(isinstance(value, Stepwise) for value in truth_of(self, h1).values())
        has_periods = is_stepwise or (rate and len(rate.rates) > 1)
        return self._spread_hazards(h1, _FEWER_POINTS if has_periods else _POINTS)

    def curves(self, scenario: Scenario, arms: Arms, times: Floats, *, is_treated: bool) -> Table:
        """Return one arm's survival curve, and its expected enrolment and events by each date."""
        both = self.timing.expected_course(arms, self._spread_hazards(scenario, _FEWER_POINTS))
        is_in_arm = np.repeat([not is_treated, is_treated], len(both.numbers) // 2)
        one_arm = replace(both, numbers=both.numbers * is_in_arm)
        return {
            "surviving": np.exp(-both.hazards.cumulative(times)[is_in_arm]).mean(axis=0),
            "enrolled": arms[is_treated] * both.entry.entered(times),
            "events": np.array([one_arm.events_by(date) for date in times]),
        }

    def _spread_hazards(self, scenario: Scenario, count: int) -> Hazards:
        """Return the hazards of `count` subjects spread evenly over a scenario and the covariates.

        Each subject is there twice: all as controls, and then all as treated. If nothing varies,
        one subject stands for all.
        """
        truth, unrelated = spread_truth(self, scenario, count), default_rng(0).permutation(count)
        points = spread(self.covariates, count).items()
        risks = np.exp(sum(truth[name] * values[unrelated] for name, values in points))
        control, treated = (Hazards.in_arm(truth, is_treated=arm) for arm in (False, True))
        return control.scaled(risks).followed_by(treated.scaled(risks))

    def theta(self, truth: Truth) -> Floats:
        """Return each replicate's log hazard ratio or, if that changes with time, its average."""
        if is_proportional(truth):
            return truth["effect"]
        follow_up = self.timing.follow_up(self.arms or self._rough_arms)
        covariates = spread(self.covariates, _COVARIATE_POINTS)
        return log_average_ratios(truth, covariates, follow_up, self.fit_to_expected)

    def information(self, eta: Floats, truth: Truth, points: Truth) -> Floats:
        """Return the chance of an observed event, at a rough size if the model has no size yet."""
        sized = self if self.arms else self.at_size(self._rough_arms)
        return SurvivalTrials.information(sized, eta, truth, points)

    @cached_property
    def _rough_arms(self) -> Arms:
        """The size at which θ and the information are stated before the search has one.

        At a given rate of accrual, a larger trial runs for longer, and so sees more of a late
        effect. This is the first size with the power by Schoenfeld's formula, or else the best.
        """
        targets, allocation = self.study.settings.targets, self.spec.allocation
        has_control = self.spec.arms == 2
        per_event = allocation / (1 + allocation) ** 2 if has_control else 1  # information

        def arms_at(n: float) -> Arms:
            return (round(n), max(1, round(n * allocation))) if has_control else (0, round(n))

        if targets.n or not self.spec.accrual_rate:
            return arms_at(targets.n or 10_000)
        truth = median_truth(spread_truth(self, self._alternative, _FEWER_POINTS))
        needed = ndtri(targets.gamma or 1 - (targets.alpha or 0.025)) + ndtri(targets.power or 0.8)
        expected_z = {}
        for arms in map(arms_at, _ROUGH_SIZES):
            theta = self.at_size(arms).theta(truth)[0]
            events = self.timing.expected_course(arms).events_by(self.timing.follow_up(arms).end)
            distance = min(theta - self.h1.lower, self.h1.upper - theta)
            expected_z[arms] = distance * math.sqrt(events * per_event)
            if expected_z[arms] >= needed:
                break
        return max(expected_z, key=expected_z.__getitem__)

    @cached_property
    def _control_forms_in_use(self) -> set[str]:
        """The names other than `intercept` by which any scenario states the control's hazard."""
        stated = {name for scenario in self.study.scenarios for name in truth_of(self, scenario)}
        return stated & CONTROL_FORMS.keys() & self.stand_ins.keys()

    @property
    def control_form(self) -> str:
        """The name by which the study states the control: `intercept`, `median` or `hazard`."""
        stated = truth_of(self, self.study.scenarios[0]).keys()
        return next(iter(stated & self._control_forms_in_use), "intercept")

    def control_values(self, truths: list[Truth]) -> dict[str, Floats]:
        """Return other values of the control, in the form that the study's first null has."""
        suggested = super().control_values(truths).values()
        return dict(self.as_control(intercepts, truths[0]) for intercepts in suggested)

    def as_control(self, intercepts: Floats, truth: Truth) -> tuple[str, Floats]:
        """Return values of the intercept as rounded medians or hazards, if the study gives such."""
        if self.control_form == "intercept":
            return "intercept", intercepts
        values = np.exp(intercepts)
        if self.control_form == "median":
            values = (LOG_2 / values) ** (1 / truth.get("shape", 1))
        return self.control_form, np.array([float(f"{value:.3g}") for value in values])

    def effect_varies(self, scenario: Scenario) -> str | None:
        """Say that the hazard ratio changes over time, if it does."""
        is_stepwise = isinstance(truth_of(self, scenario).get("hazard_ratio"), Stepwise)
        return "over time" if is_stepwise else None

    def changes_in_pattern(
        self, scenario: Scenario, changes: Mapping[str, TrueValue]
    ) -> dict[str, TrueValue] | None:
        """Return the changes, with whatever the scenario lets change with time still doing so.

        A new hazard is that of the first period, and the later ones keep their proportions. A new
        hazard ratio is the average, so that a delayed effect stays delayed.
        """
        stated, restated = truth_of(self, scenario), dict(changes)
        for name, new in changes.items():
            if isinstance(old := stated.get(name), Stepwise) and isinstance(new, Distribution):
                numbers, wanted = old.medians, new.arguments[0]
                if name == "hazard":
                    restated[name] = old.with_numbers(numbers * wanted / numbers[0])
                elif ratios := self._ratios_with_average(scenario, old, math.log(wanted)):
                    restated[name] = ratios
                else:
                    return None
        return restated

    def _ratios_with_average(
        self, scenario: Scenario, ratios: Stepwise, theta: float
    ) -> TrueValue | None:
        """Stretch the log ratios away from the nearest bound of H1, until their average is θ.

        On the bound, the ratio is the same at all times. The result is None if no stretch will do.
        """
        if self.h1.is_on_bound(np.array(theta)):
            return Distribution.constant(math.exp(theta))

        def average(of: TrueValue) -> float:
            stretched = scenario.with_values({"hazard_ratio": of})
            return float(self.theta(median_truth(spread_truth(self, stretched, 101)))[0])

        planned = average(ratios)
        bound = min(self.h1.bounds, key=lambda each: abs(each - planned))
        gaps = np.log(ratios.medians) - bound

        def stretched(factor: float) -> Stepwise:
            return ratios.with_numbers(np.exp(bound + factor * gaps))

        most = _LARGEST_LOG_RATIO / (np.abs(gaps).max() or 1)
        factor = stretch_for(lambda each: average(stretched(each)), bound, planned, theta, most)
        return None if factor is None else stretched(factor)
