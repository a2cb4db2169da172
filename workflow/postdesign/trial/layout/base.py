"""What every layout of a trial has: its claims, what is aimed at, and how its data are drawn.

A trial with one claim has a tuple of one. Code outside this folder loops over `claims`, and leaves
to the layout whatever differs between one comparison, several arms and several endpoints.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, reduce
from typing import Any, TypeVar

import numpy as np
from numpy.random import Generator

from postdesign.arrays import Floats, Mask
from postdesign.errors import SimulationError
from postdesign.families.base.abilities import Totals, UserWritten
from postdesign.families.base.family import Arms, PlannedAnalysis, Traits, Truth
from postdesign.families.base.truth import check_truth
from postdesign.study.fields import ALL, ANY
from postdesign.study.scenarios import Scenario
from postdesign.study.study import Study
from postdesign.trial.codec import Codec
from postdesign.trial.layout.aim import Aim
from postdesign.trial.layout.claim import Claim
from postdesign.trial.layout.joint_size import SizeGuess, size_for_claims
from postdesign.trial.layout.resampled import ResampledGroup

_T = TypeVar("_T")

Batch = list[list[Any]]  # the data of some trials in the family's own form, by claim and analysis

# A claim counts as true in a null if this much of the design prior is in H1. It is over a half,
# since a null that is centred on a bound has half its weight there.
_TRUE_IN_A_NULL = 0.55


class Layout(ABC):
    """The claims of a trial, and how they hang together.

    Attributes
    ----------
    claims
        Each claim, in the order of the study.
    reference
        The claim whose threshold is γ. Where the claims have different α, it has the strictest.
    scenarios
        The study's nulls, then `h1`, then any other scenarios.
    alternative
        The scenario `h1`.
    named_claims
        The claims that results list by name. The one claim of a plain study is not among them.
    separate_endpoints
        A claim for each named endpoint, which has an outcome and a model of its own.
    one_for_each_model
        A claim for each different model: every endpoint, but only the first of several arms.
    resampled
        Each group of endpoints whose outcomes come from the same rows of a file.
    reported_power_for
        The study's `power_for`, as an analysis reports it. It is None where it means nothing.
    noun
        What one of the named claims is called.
    is_adaptive
        Whether the looks change how many subjects each arm gets, in the simulated data themselves.
    is_one_fit
        Whether several claims are all judged by one model of the whole trial.
    can_claims_leave
        Whether one claim can be settled at a look while the others go on.
    verb_for_null_on_bound
        The verb by which a message says that a null is wholly on a bound of H1.
    """

    named_claims: tuple[Claim, ...] = ()
    separate_endpoints: tuple[Claim, ...] = ()
    resampled: Sequence[ResampledGroup] = ()
    noun = "claim"
    is_adaptive = is_one_fit = False
    can_claims_leave = True
    verb_for_null_on_bound = "lies"

    def __init__(self, study: Study, claims: Iterable[Claim]) -> None:
        self.study, self.claims, self.scenarios = study, tuple(claims), study.scenarios
        self.reference = min(self.claims, key=lambda c: c.study.settings.targets.alpha or 1)
        self.alternative = next(each for each in self.scenarios if each.role == "h1")
        self.one_for_each_model = self.claims[:1]
        self.reported_power_for: str | None = study.power_for
        self._true_claims: dict[str, Mask] = {}

    @abstractmethod
    def draw(
        self,
        rng: Generator,
        truths: list[Truth],
        scenario: Scenario,
        analyses: Sequence[PlannedAnalysis],
    ) -> Iterator[Batch]:
        """Yield simulated trials in batches, given each claim's true parameters in each trial."""

    @abstractmethod
    def check_scenarios(self) -> None:
        """Raise a StudyError unless trials can be simulated in every scenario of the study."""

    def _check_truths(self, scenario: Scenario) -> None:
        """Raise a StudyError unless a scenario gives each claim's model a usable truth."""
        for claim in self.claims:
            check_truth(claim.model, scenario.of(claim.index))
            try:
                theta = claim.spread_theta(scenario)
            except SimulationError as error:
                raise claim.study.error(scenario.key, str(error)) from error
            if not np.isfinite(theta).all():
                fault = "gives an estimand that is not a finite number."
                raise claim.study.error(scenario.key, fault)

    def _check_null(self, scenario: Scenario, of_all: str = "") -> None:
        """Refuse a null in which every claim is true. `of_all` says so, where there are several."""
        is_tested = scenario.role == "h0" and self.study.settings.targets.has_test
        if is_tested and self.true_claims(scenario).all():
            last = self.claims[-1]
            raise self.study.error(
                scenario.key,
                f"{last.describe_theta(last.spread_theta(scenario))}, inside H1{of_all}. A null "
                "lies on a bound of H1 or outside it. Is the direction flipped? Check "
                "hypothesis.lower and hypothesis.upper.",
            )

    @abstractmethod
    def with_study(self, study: Study) -> "Layout":
        """Return the layout of a study that differs from this one only in its rules."""

    @cached_property
    def traits(self) -> Traits:
        """The limits on how these trials are simulated, which suit every claim's family."""
        return reduce(Traits.combined_with, (claim.model.traits for claim in self.claims))

    @property
    def user_written(self) -> Claim | None:
        """The first claim whose model is the user's own code, if there is one."""
        return next((c for c in self.claims if isinstance(c.model, UserWritten)), None)

    def codec(self, looks: int) -> Codec:
        """Return the codec of the stored trials, which have so many interim looks."""
        return Codec.of_named_claims(looks, len(self.claims))

    def by_name(self, values: Iterable[_T]) -> dict[str, _T]:
        """Return a value for each claim as a dict by name, which is empty if no claim has one."""
        pairs = zip(self.named_claims, values, strict=False)
        return {claim.labels.name: value for claim, value in pairs}

    def as_reported(self, values: Sequence[_T]) -> _T | dict[str, _T]:
        """Return a value for each claim as a user is given it: by name, or else the one value."""
        return self.by_name(values)

    def true_claims(self, scenario: Scenario) -> Mask:
        """Return whether each claim is true in a scenario.

        A null's design prior may stray into H1, and its claim is still false. In any other
        scenario, a claim is true if some of the design prior lies in H1.
        """
        if scenario.id not in self._true_claims:
            inside = np.array([claim.share_in_h1(scenario) for claim in self.claims])
            least = _TRUE_IN_A_NULL if scenario.role == "h0" else 0
            self._true_claims[scenario.id] = inside > least
        return self._true_claims[scenario.id]

    @property
    def aim(self) -> Aim:
        """The claims that end the trial, which knows only which of them were expected to hold."""
        if self.study.power_for == ANY:
            return Aim(tuple(range(len(self.claims))))
        return self.counted(self.alternative)

    def counted(self, scenario: Scenario) -> Aim:
        """Return the claims whose making counts as a success in a scenario.

        In a null that is any false claim, and otherwise it is what the study wants power for.
        """
        # An alternative that has been varied keeps the aim of the study's own.
        is_true = self.true_claims(self.alternative if scenario.role == "h1" else scenario)
        power_for, is_familywise = self.study.power_for, self.study.is_familywise
        if scenario.role == "h0":
            # Where each claim has its own α, the other thresholds move with the reference's.
            false = tuple(np.flatnonzero(~is_true).tolist())
            return Aim(false if is_familywise else (self.reference.index,))
        if power_for not in (ANY, ALL):
            return Aim(tuple(c.index for c in self.claims if c.labels.name == power_for))
        are_all_counted = not (is_true.any() and is_familywise)
        return Aim(tuple(np.flatnonzero(is_true | are_all_counted).tolist()), power_for == ALL)

    @property
    def powered(self) -> list[Claim]:
        """The claims that the study wants power for."""
        return [self.claims[index] for index in self.counted(self.alternative).claims]

    @property
    def compared(self) -> tuple[Claim, ...]:
        """The claims that each have true values of their own."""
        return self.claims

    @property
    def varied(self) -> tuple[int, ...]:
        """The claims whose effects move along a power curve, which are those that it counts."""
        return self.counted(self.alternative).claims

    @cached_property
    def lead(self) -> Claim:
        """The claim by whose θ trials are grouped: a true one, and if possible one that varies."""
        is_varying = np.array([claim.population is not None for claim in self.claims])
        return self.claims[np.argmax(self.true_claims(self.alternative) * (1 + is_varying))]

    def quoted_claim(self, distances: Mapping[int, float]) -> int:
        """Return the claim whose effect stands for several that move in proportion.

        `distances` says how far each claim's θ under `h1` is from its bound, by the claim's index.
        """
        return max(distances, key=lambda index: abs(distances[index]))

    def large_sample_size(self, size_alone: Callable[[Claim], SizeGuess]) -> SizeGuess:
        """Return the size that normal theory gives the trial, from that of each claim alone."""
        targets = self.reference.targets
        sizes = np.array([size_alone(c).n if c in self.powered else 1 for c in self.claims])
        gammas = np.array([claim.targets.naive_gamma for claim in self.claims])
        alpha = targets.alpha if self.study.is_familywise and not targets.gamma else None
        aim = self.counted(self.alternative)
        return SizeGuess(
            size_for_claims(sizes, gammas, self._correlation, aim, targets.power, alpha)
        )

    @property
    def _correlation(self) -> Floats:
        """The rough correlations of the claims' estimates."""
        return np.eye(len(self.claims))

    def joined(self, like: Scenario, parts: Sequence[Scenario], name: str) -> Scenario | None:
        """Return a scenario like one of the study's, but with these parts for its claims.

        It is None if the claims' outcomes cannot have these truths together.
        """
        pairs = zip(parts, like.parts, strict=True)
        changed = {key for new, old in pairs for key, v in new.own.items() if old.own.get(key) != v}
        separate = like.separate | self._drawn_separately(changed, parts)
        return replace(like, id=name, name=name, parts=tuple(parts), separate=separate)

    def _drawn_separately(self, parameters: set[str], parts: Sequence[Scenario]) -> set[str]:
        """Return those of these parameters for which each claim needs a draw of its own."""
        return parameters

    def totals(self) -> Totals | None:
        """Return what is needed to list every outcome of the trial, if that can be done."""
        return None

    def drawing_seconds(self, stages: Sequence[Arms]) -> float:
        """Return the time that it takes to draw one trial's claims together, beyond their own.

        `stages` has the numbers of subjects who are new at each analysis.
        """
        return 0

    def dependence(self, scenario: Scenario) -> object:
        """Return, as JSON, all that sets how the claims' data depend on each other."""
        return [type(self).__name__, sorted(scenario.separate)]
