"""A study together with its model, its sizes and its criteria."""

import copy
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, reduce

import numpy as np
from scipy.special import expit

from postdesign.arrays import Floats, Mask
from postdesign.method.criteria import Criteria
from postdesign.method.lines import varies
from postdesign.method.sizes import Sizes
from postdesign.models import build_model
from postdesign.models.base.abilities import Analytic, Priced, Refittable, UserWritten
from postdesign.models.base.model import Model, Traits, Truth
from postdesign.models.base.truth import spread_truth
from postdesign.models.endpoints.joint import Joint, check_families
from postdesign.stages.shared.looks.bounds import by_bounds
from postdesign.stages.shared.looks.columns import FUTILITY
from postdesign.stages.shared.looks.rules import Rules
from postdesign.stages.shared.looks.schedule import Schedule
from postdesign.study.scenarios import Scenario
from postdesign.study.schema import MAX_N, MAX_REPLICATES
from postdesign.study.study import Study

_POINTS = 2**14 + 1  # odd, so that a median is one of them
_MOSTLY = 0.55  # a null that is centred on a bound has half its weight in H1
_POPULATION = 2**18
_OPEN_SECONDS = 25  # for one scenario at one size, where m is left open
_MOST_OPEN = 8_000_000  # at one size, over the scenarios
_MOST_OPEN_LOOKS = 32_000_000  # the same, times the analyses of each claim


class Problem:
    """With several claims, each is also a problem of its own, and `model` is that of one."""

    def __init__(self, study: Study, model: Model | None = None) -> None:
        self.study, self.settings, self.scenarios = study, study.settings, study.scenarios
        if study.has_endpoints:
            check_families(study)
        self.parts, self.given_n = list(map(Problem, study.parts.values())), self.settings.targets.n
        # The claim whose threshold is γ, if they differ; and each one's, once they are chosen.
        self.reference = int(np.argmin([c.settings.targets.alpha or 1 for c in self.claims]))
        self.thresholds: Sequence[float] = ()
        model = self.parts[self.reference].model if self.parts else model
        self.model: Model = model or build_model(study)
        self._joints: dict[str, Joint] = {}
        self._works: dict[str, Mask] = {}
        self.schedule, self.models = Schedule(study, self.model), by_bounds(self.model)
        self.futility_model = self.models.get(FUTILITY)
        self.nulls = [scenario for scenario in self.scenarios if scenario.role == "h0"]
        self.alternative = self.scenarios[len(self.nulls)]
        self.driving = [*self.nulls, self.alternative]
        is_costly = self.traits.is_costly
        self._usual = 10_000 if is_costly else 100_000
        self.replicates = self.settings.simulation.replicates or self._usual
        usual_check = self.replicates if is_costly else 100_000
        self.confirmation_replicates = self.settings.confirmation.replicates or usual_check

    @property
    def claims(self) -> list["Problem"]:
        return self.parts or [self]

    def works(self, scenario: Scenario) -> Mask:
        """Which claims are true. A null may stray into H1, and a design prior out of it."""
        if scenario.id not in self._works:
            inside = np.array([c.share_in_h1(scenario.of(j)) for j, c in enumerate(self.claims)])
            self._works[scenario.id] = inside > (_MOSTLY if scenario.role == "h0" else 0)
        return self._works[scenario.id]

    @cached_property
    def lead(self) -> int:
        """The claim by whose θ trials are grouped: a true one, and preferably one that varies."""
        if not self.parts:
            return 0
        is_varying = np.array([part.population is not None for part in self.parts])
        return int(np.argmax(self.works(self.alternative) * (1 + is_varying)))

    def joint(self, scenario: Scenario) -> Joint:
        """Of the endpoints."""
        if scenario.id not in self._joints:
            typical = [part.typical_truth(scenario.of(j)) for j, part in enumerate(self.parts)]
            models = [part.model for part in self.parts]
            self._joints[scenario.id] = Joint(self.study, models, scenario, typical)
        return self._joints[scenario.id]

    @cached_property
    def traits(self) -> Traits:
        return reduce(Traits.beside, (claim.model.traits for claim in self.claims))

    @cached_property
    def rules(self) -> Rules:
        typical = self.typical_truth(self.alternative.of(self.reference))
        return Rules(self.schedule, self.models, self.targets, typical)

    @property
    def is_monitored(self) -> bool:
        return bool(self.schedule.interim or self.settings.futility)

    @property
    def only_size(self) -> int | None:
        """The study's own n, if the user's model may be unable to simulate any other."""
        return self.given_n if isinstance(self.model, UserWritten) else None

    @property
    def seeks_effect(self) -> bool:
        """With n given, it is the effect that is left to bring the power."""
        return bool(self.given_n and self.settings.targets.power)

    @property
    def has_further_criteria(self) -> bool:
        return any(claim.rules.also for claim in self.claims)

    def without_looks(self) -> "Problem":
        """The fixed design, which can read the same trials."""
        return Problem(self.study.changed(looks=None, futility=None), self.model)

    @property
    def is_m_default(self) -> bool:
        simulation = self.settings.simulation
        return not (simulation.replicates or simulation.precision or self.settings.bootstrap.size)

    @property
    def is_m_open(self) -> bool:
        """Whether replicates may be added although the study asks for no precision."""
        return self.is_m_default and not self.traits.is_costly

    def most_replicates(self, n: int) -> int:
        """At one size. The cost is the model's formula for it, never a reading of the clock."""
        if precision := self.settings.simulation.precision:
            usual = min(MAX_REPLICATES, 10 * max(self.replicates, self._usual))
            return precision.max_replicates or usual
        if not self.is_m_open:
            return self.replicates
        analyses = (self.schedule.interim + 1) * len(self.claims)
        held = min(_MOST_OPEN, _MOST_OPEN_LOOKS / analyses) / len(self.driving)
        affordable = min(_OPEN_SECONDS * analyses / self.seconds(n), held)
        return self.replicates * max(1, int(affordable // self.replicates))

    @property
    def max_variance(self) -> float:
        """How much less precise than m trials at its own size a design may be.

        A stated confidence counts on the precision of those trials, so it allows little.
        """
        return 1.2 if self.settings.targets.confidence else 2.0

    def at_least(self, n: int) -> "Problem":
        """The same problem with no size under n."""
        if n <= self.sizes.smallest:
            return self
        narrowed = copy.copy(self)
        narrowed.sizes = replace(self.sizes, smallest=n)
        return narrowed

    def with_thresholds(self, thresholds: Sequence[float]) -> "Problem":
        chosen = copy.copy(self)
        chosen.thresholds = thresholds
        return chosen

    @cached_property
    def population(self) -> Floats | None:
        """θ under H1 at very many evenly spread points, in order; None if it does not vary."""
        if self.parts:
            return self.parts[self.lead].population
        if not varies(self.spread_theta(self.alternative)):
            return None
        return np.sort(self.model.theta(spread_truth(self.model, self.alternative, _POPULATION)))

    @cached_property
    def sizes(self) -> Sizes:
        spec, most = self.settings.model, self.traits.most_subjects
        smallest = max(claim.schedule.smallest for claim in self.claims)
        if spec.arms == 1:
            return Sizes(None, smallest, min(MAX_N, most))
        largest = min(MAX_N, int(most / (1 + spec.allocation)))
        return Sizes(spec.allocation, smallest, largest)

    @cached_property
    def targets(self) -> Criteria:
        """The criteria as the study states them."""
        targets = self.settings.targets
        power = 0.0 if targets.n else targets.power or 0.0
        return Criteria(power, targets.alpha, targets.gamma or self._gamma_of_bayes_factor())

    def _gamma_of_bayes_factor(self) -> float | None:
        if (factor := self.settings.targets.bayes_factor) is None:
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

    @property
    def lowest_gamma(self) -> float:
        """A Bayes factor weighs the evidence alone, so it may pass an H1 that is still unlikely."""
        return 0.5 if self.settings.targets.bayes_factor is None else 0.0

    def criteria(self, replicates: int, claim: int | None = None) -> Criteria:
        """The criteria that a simulation of this size must meet, or one claim in it."""
        targets = self.targets if claim is None else self.claims[claim].targets
        if (confidence := self.settings.targets.confidence) is None:
            return targets
        errors = len(self.nulls) * (1 if self.study.is_familywise else len(self.claims))
        return targets.with_confidence(confidence, replicates, errors)

    def seconds(self, n: int) -> float:
        """Roughly what one replicate costs."""
        if self.parts:
            is_joint = self.study.has_endpoints
            drawing = self.joint(self.alternative).seconds(self.sizes.arms(n)) if is_joint else 0
            return drawing + sum(part.seconds(n) for part in self.parts)
        model, fits = self.model, len(self.models)
        looks = (self.sizes.arms(math.ceil(t * n)) for t in self.schedule.fractions)
        if isinstance(model, Priced):
            return fits * sum(map(model.seconds, looks))
        return fits * sum(1e-7 * (100 + sum(arms)) for arms in looks)

    @cached_property
    def prior_logit(self) -> float | None:
        return self.model.prior_logit() if isinstance(self.model, Analytic) else None

    @property
    def is_approximate(self) -> bool:
        return any(isinstance(c.model, Refittable) and c.model.is_approximate for c in self.claims)

    def typical_truth(self, scenario: Scenario) -> Truth:
        truth = spread_truth(self.model, scenario, _POINTS)
        return {name: np.median(values, keepdims=True) for name, values in truth.items()}

    def spread_theta(self, scenario: Scenario) -> Floats:
        return self.model.theta(spread_truth(self.model, scenario, _POINTS))

    def typical_theta(self) -> float:
        """The median under H1's design prior; or, if that is outside H1, of its part inside."""
        thetas = self.spread_theta(self.alternative)
        median, inside = float(np.median(thetas)), thetas[self.model.h1.contains(thetas)]
        if len(inside) and not self.model.h1.contains(np.array(median)):
            return float(np.median(inside))
        return median

    def share_in_h1(self, scenario: Scenario) -> float:
        return float(self.model.h1.contains(self.spread_theta(scenario)).mean())
