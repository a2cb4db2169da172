"""What every family provides, and the checks of a study that all of them share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

import numpy as np
from numpy.random import Generator

from postdesign.arrays import Floats, Integers, Row, Table
from postdesign.study.distributions import Distribution
from postdesign.study.schema import MAX_N
from postdesign.study.source import suggest
from postdesign.study.study import Scenario, Study

Arms = tuple[int, int]  # control, treated
Bounds = tuple[float, float]  # of H1, on the working scale
Truth = dict[str, Floats]  # a value of each parameter for each replicate

QUANTILES = {"lower": 0.025, "estimate": 0.5, "upper": 0.975}
CHEAP_BLOCK = 10_000  # for replicates so cheap that the overhead of a smaller block would show
NUTS_SECONDS = 0.2
_CONTROL_VALUES = 8
MAX_SIMULATED_SUBJECTS = 2_000_000

# Dropping one of these keys would design another trial, so the mend is a way to keep its meaning.
_MISPLACED_OPTIONS = {
    "arms": "A single arm, or paired differences, needs family means, proportions or custom.",
    "covariates": "They need family linear, logistic, counts or survival, or a custom `simulate`.",
    "dropout": "Leave out those subjects in the model's own `simulate`.",
    "dropout_hazard": "It is for survival; for a share of missing outcomes, write dropout.",
    "exposure": "It is for counts; in survival, the time observed is follow_up.",
    "follow_up": "It is for survival; in counts, the time at risk is exposure.",
    "sigma": "It is for means; in linear, give sigma in the truth, and in the prior if known.",
    "file": "A model in a file of your own needs family custom.",
    "files": "They are for the code of a custom model.",
}


class FailedFit(Exception):
    """A posterior that could not be computed. It is counted, never taken as a result."""


@dataclass(frozen=True)
class Range:
    """The values that a parameter can take."""

    low: float
    high: float
    words: str
    is_closed: bool = False

    def holds(self, distribution: Distribution) -> bool:
        low, high = distribution.support
        if self.is_closed or distribution.is_continuous:
            return self.low <= low and high <= self.high
        return self.low < low and high < self.high


REAL = Range(-math.inf, math.inf, "finite")
POSITIVE = Range(0, math.inf, "above 0")
UNIT = Range(0, 1, "from 0 to 1", is_closed=True)


class Enumeration(Protocol):
    """Every possible outcome of a trial with discrete data."""

    def outcomes(self, arms: Arms, band: tuple[float, float]) -> tuple[Floats, list[Floats]]:
        """Logits (±inf will do outside `band`), and their probabilities in each scenario."""

    def period(self, arms: Arms) -> int:
        """A span of n that covers the rise and fall of the power."""


class Model(ABC):
    """A family, set up for one study.

    θ is the estimand on the working scale: its logarithm for a ratio, else itself.
    """

    estimands: tuple[str, ...]
    options: ClassVar[frozenset[str]] = frozenset()  # keys of `model` beyond the common ones
    posteriors: ClassVar[tuple[str, ...]] = ("auto",)
    effect: ClassVar[str] = "effect"  # the parameter that an estimand's name can stand in for

    block = 1_000  # replicates that share a random stream
    is_approximate = False  # whether `reference_fit` should check the posterior
    reference_method = "NUTS"
    on_exception: Callable[[Exception], None] | None = None  # is shown a custom model's own
    needs_pilot = False  # whether `unit_variance` simulates
    is_discrete = False  # whether trials can tie, or nearly so, as they do where events are counted

    def __init__(self, study: Study) -> None:
        self.study = study
        self.spec = study.settings.model
        self._check_options()
        self.estimand, self.is_ratio = self._choose_estimand()
        self.lower, self.upper = self._working_bounds()
        self.priors = study.settings.prior.values if study.settings.prior else {}
        self.uses_mcmc = study.settings.simulation.posterior == "mcmc"
        if self.uses_mcmc:
            self.block = 1

    @property
    @abstractmethod
    def parameters(self) -> dict[str, Range]:
        """What a truth must give."""

    @abstractmethod
    def trials(self, rng: Generator, truth: Truth, arms: Arms) -> Iterator[Any]:
        """Simulated data for each replicate of `truth`, in batches that fit in memory."""

    @abstractmethod
    def analyse(self, trials: Any, rng: Generator, *, quantiles: bool) -> Table:
        """A batch's `logit` of P(H1 | data), NaN if it failed; on request, `QUANTILES` of θ."""

    @abstractmethod
    def unit_variance(self, truth: Truth) -> float:
        """n times the variance of the estimate of θ, at a truth of length one."""

    @abstractmethod
    def prior_logit(self) -> float | None:
        """The logit of the prior probability of H1, where that is defined."""

    @abstractmethod
    def seconds(self, arms: Arms) -> float:
        """Roughly what one replicate costs. It sizes jobs, and limits an open m."""

    @abstractmethod
    def formulas(self) -> list[str]:
        """The model of the data, for a reader."""

    @abstractmethod
    def posterior_method(self) -> str:
        """How the posterior is computed, for a reader."""

    def reference_fit(self, trials: Any, index: int, rng: Generator) -> Row:
        """One trial of a batch analysed by `reference_method`, to check an approximation."""
        raise NotImplementedError

    def enumeration(self, scenarios: list[Scenario], arms: Arms) -> Enumeration | None:
        """A way to list all outcomes for sizes near `arms`, if there is an affordable one."""
        return None

    def nuts_method(self) -> str:
        simulation = self.study.settings.simulation
        return f"NUTS, {simulation.tune:,} tuning steps and {simulation.draws:,} draws"

    def theta(self, truth: Truth) -> Floats:
        return truth[self.effect]

    def stand_in(self, estimand: str, values: Floats, truth: Truth) -> Floats:
        """The `effect` parameter that gives an estimand these values."""
        return np.log(values) if estimand.endswith("_ratio") else values

    @property
    def is_costly(self) -> bool:
        return self.uses_mcmc

    @property
    def most_subjects(self) -> int:
        """In all; lower where each subject is simulated."""
        return 2 * MAX_N

    def try_out(self, rng: Generator, truths: list[Truth], arms: Arms) -> None:
        """Run a few replicates, to find faults in code that the study supplies."""
        return

    def cautions(self, truth: Truth, arms: Arms) -> list[str]:
        """Reasons to doubt the posterior of a trial of this size."""
        return []

    def control_values(self, truths: list[Truth]) -> dict[str, Floats]:
        """The parameter that sets the control's outcomes, with values that it might well take."""
        return {}

    def smallest_arms(self) -> tuple[int, int]:
        """The fewest subjects in each arm, and in all, that give a posterior."""
        return 1, 1

    def prior_margins(self) -> dict[str, Distribution]:
        return self.priors

    def draw_truth(self, rng: Generator, scenario: Scenario, count: int) -> Truth:
        drawn = {name: value.draw(rng, count) for name, value in self.truth_of(scenario).items()}
        return self.resolve(drawn)

    def resolve(self, values: Truth) -> Truth:
        """Replace an estimand that stands in by the parameter itself."""
        truth = {name: value for name, value in values.items() if name not in self.estimands}
        for name in values.keys() - truth.keys():
            truth[self.effect] = self.stand_in(name, values[name], truth)
        return truth

    def truth_of(self, scenario: Scenario) -> dict[str, Distribution]:
        """The scenario's distributions over the shared ones."""
        effects = {self.effect, *self.estimands}
        shared = scenario.shared
        if effects & scenario.own.keys():
            shared = {name: value for name, value in shared.items() if name not in effects}
        return dict(sorted((shared | scenario.own).items()))

    def check_truth(self, scenario: Scenario) -> None:
        stand_ins = {name: POSITIVE if name.endswith("_ratio") else REAL for name in self.estimands}
        ranges = self.parameters | stand_ins
        for name in scenario.shared | scenario.own:
            if name not in ranges:
                problem = f"is not a parameter of this model. {suggest(name, ranges)}"
                raise self.study.error(scenario.key_of(name), problem)
        given = self.truth_of(scenario)
        for name, value in given.items():
            if not ranges[name].holds(value):
                mend = "" if value.is_constant else " Use a distribution that stays there."
                problem = f"must be {ranges[name].words}, but is {value}.{mend}"
                raise self.study.error(scenario.key_of(name), problem)
        effects = [name for name in given if name == self.effect or name in stand_ins]
        if len(effects) > 1:
            problem = f"and {effects[0]} both set the treatment's effect. Keep one."
            raise self.study.error(scenario.key_of(effects[1]), problem)
        for name in self.parameters:
            if name not in given and not (name == self.effect and effects):
                problem = f"gives no value for '{name}'. Add it here or under truth.shared."
                raise self.study.error(scenario.key, problem)

    def check_priors(self, kinds: Mapping[str, Collection[str] | Range]) -> None:
        """Require a prior for each name: of the listed distributions, or within a range."""
        prior = self.study.settings.prior
        if prior is None or prior.conjugate is not None or not self.priors:
            problem = f"must give a distribution for each of: {', '.join(kinds)}."
            raise self.study.error("prior", problem)
        for name, value in self.priors.items():
            kind = kinds.get(name)
            if kind is None:
                problem = f"is not a parameter of this model. {suggest(name, kinds)}"
            elif isinstance(kind, Range):
                if kind.holds(value) and not value.components:
                    continue
                problem = f"must be one distribution that stays {kind.words}, such as gamma(2, 1)."
            elif all(part.name in kind for _, part in value.parts) and value.name in kind:
                continue
            else:
                allowed = " or ".join(kind).replace("or mixture", "or a mixture of them")
                problem = f"must be {allowed} in this family, not {value}."
            raise self.study.error(("prior", name), problem)
        if missing := [name for name in kinds if name not in self.priors]:
            raise self.study.error("prior", f"gives no prior for '{missing[0]}'. Add one.")

    def observed(self, rng: Generator, arms: Arms, count: int) -> tuple[Integers, Integers]:
        """How many outcomes each arm of each replicate has after dropout."""
        if not self.spec.dropout:
            return np.full(count, arms[0]), np.full(count, arms[1])
        control, treated = (rng.binomial(n, 1 - self.spec.dropout, count) for n in arms)
        return control, treated

    def _check_options(self) -> None:
        spec, error = self.spec, self.study.error
        for key in sorted(spec.model_fields_set - self.options - {"family", "allocation"}):
            if getattr(spec, key) != type(spec).model_fields[key].get_default(
                call_default_factory=True
            ):
                mend = _MISPLACED_OPTIONS.get(key, "Check the family, or remove this key.")
                raise error(f"model.{key}", f"does not apply to family {spec.family}. {mend}")
        if spec.arms == 1 and spec.allocation != 1:
            raise error("model.allocation", "does not apply to a single arm. Remove it.")
        if (posterior := self.study.settings.simulation.posterior) not in self.posteriors:
            problem = f"{posterior} does not apply to family {spec.family}."
            raise error("simulation.posterior", f"{problem} {suggest('', self.posteriors)}")

    def _choose_estimand(self) -> tuple[str, bool]:
        """Its name, and whether θ is its logarithm."""
        chosen = self.study.settings.hypothesis.estimand or self.estimands[0]
        if chosen not in self.estimands:
            problem = f"this model does not estimate '{chosen}'. {suggest(chosen, self.estimands)}"
            raise self.study.error("hypothesis.estimand", problem)
        return chosen, chosen.endswith("_ratio")

    def natural_range(self) -> tuple[float, float]:
        """A bound at the end of this range excludes nothing, and counts as absent."""
        return (0 if self.is_ratio else -math.inf), math.inf

    def _working_bounds(self) -> tuple[float, float]:
        hypothesis, error = self.study.settings.hypothesis, self.study.error
        lower, upper = hypothesis.lower, hypothesis.upper
        low, high = self.natural_range()
        if not lower < upper:
            raise error(
                "hypothesis.lower",
                f"must be below upper ({upper:g}). H1 is one interval, and cannot be the outside "
                f"of one. To show that the {self.estimand} is above {lower:g} or below {upper:g}, "
                "keep only the bound on the side that you expect, and halve a two-sided alpha. "
                "Two bounds mean equivalence: that it lies between them.",
            )
        for key, bound, is_wrong in [
            ("lower", lower, lower >= high or -math.inf < lower < low),
            ("upper", upper, upper <= low or high < upper < math.inf),
        ]:
            if is_wrong:
                problem = f"the {self.estimand} lies between {low:g} and {high:g}"
                raise error(f"hypothesis.{key}", f"is {bound:g}, but {problem}. Use that scale.")
        if lower <= low and upper >= high:
            raise error("hypothesis", "H1 excludes nothing. Give a lower or an upper bound.")
        working = math.log if self.is_ratio else float
        return (
            working(lower) if lower > low else -math.inf,
            working(upper) if upper < high else math.inf,
        )


def around_arms(control: Floats, treated: Floats, margin: float | None) -> Floats:
    """Levels that span both arms of every scenario, and `margin` to either side of the control.

    With no margin given, it is the largest gap between the arms.
    """
    margin = margin or np.abs(treated - control).max()
    ends = np.concatenate([control - margin, control + margin, treated])
    return np.linspace(ends.min(), ends.max(), _CONTROL_VALUES)


def rounded_levels(levels: Floats) -> Floats:
    """With no more digits than their spacing needs."""
    return levels.round(1 - math.floor(math.log10(levels[1] - levels[0]))) + 0.0


def column(truths: list[Truth], name: str) -> Floats:
    return np.concatenate([truth[name] for truth in truths])


def replicates_in(truth: Truth) -> int:
    return len(next(iter(truth.values())))


def batches(truth: Truth, values_per_replicate: int) -> Iterator[Truth]:
    """Slices of the truth whose data stay within the processor's cache."""
    size = max(1, 32_768 // values_per_replicate)
    for start in range(0, replicates_in(truth), size):
        yield {name: values[start : start + size] for name, values in truth.items()}


def fitted_row(fit: Callable[[], dict[str, float]], diagnostics: Collection[str]) -> Row:
    """The result of one replicate's fit, with the same columns whether or not it failed."""
    blank: Row = dict.fromkeys(["logit", *QUANTILES, *diagnostics], math.nan)
    try:
        return blank | fit() | {"failure": ""}
    except FailedFit as failure:
        return blank | {"failure": str(failure)}
