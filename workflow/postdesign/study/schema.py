"""The keys of a study file, as one pydantic class for each section.

These classes check the type and range of each value. Whether a key suits the model, and whether the
parameters are the right ones, is checked later by the model's family. The meaning of each key is in
docs/study-file.md.
"""

import math
import re
from collections.abc import Mapping
from fractions import Fraction
from functools import cache
from typing import Annotated, Any

from pydantic import ConfigDict, Field, PrivateAttr, field_validator, model_validator

from postdesign.study.about import About
from postdesign.study.accrual import StatedRate
from postdesign.study.clusters import Clusters
from postdesign.study.data.history import History
from postdesign.study.data.recognising import is_table_file
from postdesign.study.distributions import Distribution
from postdesign.study.fields import (
    ALL,
    ANY,
    MAX_CLAIMS,
    TEXT,
    Bound,
    Checked,
    Finite,
    Flag,
    InTruth,
    NonNegative,
    Positive,
    Probability,
    Section,
    Share,
    Text,
    Threshold,
    Value,
    Word,
    choice,
    claim_names,
    number,
    whole,
)
from postdesign.study.looks import Futility, Looks
from postdesign.study.optimise import Optimise
from postdesign.study.shares import LevelShares, parse_shares
from postdesign.study.true_values import TrueValue
from postdesign.study.values import parse_distribution

MAX_N = 1_000_000_000
MAX_REPLICATES = 10_000_000
MAX_COVARIATES = 100
MAX_SCENARIOS = 100
MAX_MODEL_FILES = 1_000
# Each of these keys of `targets` sets the threshold of a test, or says how it is to be found.
KEYS_OF_A_TEST = ("alpha", "fdr", "gamma", "bayes_factor", "expected_loss")

Replicates = Annotated[int, whole(20, MAX_REPLICATES)]
_NAMES = {"type": "array", "items": TEXT, "minItems": 1, "maxItems": MAX_CLAIMS}


def _listed(value: Any) -> Any:
    """Return a value as a list: None is an empty list, and a single item is a list of one."""
    return value if isinstance(value, list | tuple) else [] if value is None else [value]


def treated_size(controls: int, allocation: float) -> int:
    """Return the size of a treated arm beside so many controls, rounded half up."""
    numerator, denominator = _as_ratio(allocation)
    return (2 * numerator * controls + denominator) // (2 * denominator)


@cache
def _as_ratio(allocation: float) -> tuple[int, int]:
    # As a fraction, since 0.35 * 90 is 31.499999999999996 and must round to 32.
    return Fraction(allocation).limit_denominator(10**9).as_integer_ratio()


class ModelSection(Section):
    """The section `model`: the family, the arms, and how subjects are enrolled and observed.

    It declares the keys that more than one part of the package reads. Any other key is kept as it
    was written, in `model_extra`, for the family to read as one of its own options.
    """

    model_config = ConfigDict(extra="allow")

    family: Word
    allocation: Annotated[float, number("from 0.0001 to 10000", least=1e-4, most=1e4)] = 1.0
    arms: Annotated[int, whole(1, 2)] = 2
    treatments: Annotated[tuple[str, ...], Checked(claim_names, schema=_NAMES)] = ()
    claims: Annotated[tuple[str, ...], Checked(claim_names, schema=_NAMES)] = ()
    covariates: dict[str, Value] = Field(default_factory=dict, max_length=MAX_COVARIATES)
    clusters: Clusters | None = None
    dropout: Share = 0.0
    event_driven: Flag = False
    accrual_rate: StatedRate | None = None
    outcome_delay: NonNegative = 0.0
    file: Text | None = None
    files: list[Text] = Field(default_factory=list, max_length=MAX_MODEL_FILES)

    _one_or_many = field_validator("files", mode="before")(_listed)
    _allocations: dict[str, float] = PrivateAttr(default_factory=dict)

    @property
    def allocations(self) -> dict[str, float]:
        """The subjects of each treated arm for each control. `allocation` is that of one arm."""
        return self._allocations or dict.fromkeys(self.treatments or ["treatment"], self.allocation)

    @property
    def has_unequal_arms(self) -> bool:
        """Whether the treated arms differ in size."""
        return len(set(self.allocations.values())) > 1

    def among(self, allocations: Mapping[str, float]) -> "ModelSection":
        """Return this section of one treated arm, in a trial whose arms have these allocations."""
        section = self.model_copy()
        section._allocations = dict(allocations)
        return section

    def sizes_by_arm(self, arms: tuple[int, int]) -> dict[str, int]:
        """Return the size of every arm by name, given those of the control and this treated arm."""
        treated = {
            name: arms[1] if ratio == self.allocation else treated_size(arms[0], ratio)
            for name, ratio in self.allocations.items()
        }
        return {"control": arms[0]} | treated

    def subjects_by_arm(self, arms: tuple[int, int]) -> dict[str, int]:
        """Return the subjects of every arm at those sizes, which may count clusters."""
        sizes = self.sizes_by_arm(arms).items()
        return {name: self.subjects((arms[0], size))[name != "control"] for name, size in sizes}

    @property
    def arm_names(self) -> list[str]:
        """The names of the trial's arms, with the control first if there is one."""
        return [*(["control"] if self.arms == 2 else []), *(self.treatments or ["treatment"])]

    @property
    def units(self) -> str:
        """What n and the sizes of the arms count: "subjects" or "clusters"."""
        return "clusters" if self.clusters else "subjects"

    def subjects(self, arms: tuple[int, int]) -> tuple[int, int]:
        """Return the subjects in the control and a treated arm, whose sizes may count clusters."""
        return self.clusters.subjects(arms) if self.clusters else arms

    def total_subjects(self, arms: tuple[int, int]) -> int:
        """Return the total number of subjects, given the sizes (control, each treated arm)."""
        return sum(self.subjects_by_arm(arms).values())

    def total_clusters(self, arms: tuple[int, int]) -> int | None:
        """Return the total number of clusters at those sizes, or None if there are no clusters."""
        if not self.clusters:
            return None
        steps = self.clusters.steps
        return arms[0] * steps if steps else sum(self.sizes_by_arm(arms).values())

    @field_validator("allocation", mode="before")
    @classmethod
    def _ratio_has_no_order(cls, value: Any) -> Any:
        """Refuse an allocation such as `2:1`, since protocols write the arms in either order."""
        if isinstance(value, dict):
            raise ValueError("can be given by arm only with model.treatments, which names them.")
        if ratio := re.fullmatch(r"\s*([\d.]+)\s*(?::|to)\s*([\d.]+)\s*", str(value)):
            first, second = ratio.groups()
            advice = f"For {first} treated to {second} control, write {first}/{second}."
            if first != second:
                advice += f" For {first} control to {second} treated, write {second}/{first}."
            raise ValueError(f"is one number, the subjects treated per control. {advice}")
        return value

    @field_validator("arms", mode="before")
    @classmethod
    def _more_arms_have_names(cls, value: Any) -> Any:
        """Refuse a list or a count above 2 for `arms`, and point to `treatments` instead."""
        if isinstance(value, list) or (
            str(value).isdecimal() and str(value) not in ("0", "1", "2")
        ):
            raise ValueError("must be 1 or 2. For more, name them: `treatments: [low, high]`.")
        return value

    @field_validator("covariates", mode="before")
    @classmethod
    def _none_is_empty(cls, value: Any) -> Any:
        return {} if value is None else value


class Conjugate(Section):
    """The key `prior.conjugate`: a normal-inverse-gamma prior for the linear model.

    `mean` and `precision` describe the coefficients, by name, with the precision relative to σ².
    One number for all coefficients is held under the name `*`. `shape` and `scale` are the
    parameters of the inverse gamma prior on σ².
    """

    mean: dict[str, Finite]
    precision: dict[str, Positive]
    shape: Positive
    scale: Positive

    @field_validator("mean", "precision", mode="before")
    @classmethod
    def _one_for_all(cls, value: Any) -> Any:
        return value if isinstance(value, dict) else {"*": value}


class Named(Section):
    """A section whose keys, apart from any declared fields, are the model's parameters."""

    model_config = ConfigDict(extra="allow", frozen=True)
    __pydantic_extra__: dict[str, InTruth]

    @property
    def values(self) -> dict[str, TrueValue]:
        """The distribution of each parameter, sorted by name. A number is a constant one."""
        return dict(sorted(self.__pydantic_extra__.items()))


StatedPrior = Distribution | History | LevelShares


def _stated_prior(value: Any) -> StatedPrior:
    """Read one parameter's prior: a distribution, or a mapping that gives earlier arms."""
    if isinstance(value, str) and is_table_file(value.strip()):
        raise ValueError(f"names a file. To borrow from it, write {{history: {value.strip()}}}.")
    if isinstance(value, dict | History):
        return History.model_validate(value)
    return (None if isinstance(value, list) else parse_shares(value)) or parse_distribution(value)


class Prior(Section):
    """The section `prior`: the analysis prior, with a key for each parameter.

    The linear model may have one joint prior under `conjugate` instead. `prior: flat` is read as a
    section with no keys.
    """

    model_config = ConfigDict(extra="allow", frozen=True)
    __pydantic_extra__: dict[str, Annotated[StatedPrior, Checked(_stated_prior)]]

    conjugate: Conjugate | None = None

    @property
    def stated(self) -> dict[str, StatedPrior]:
        """Each parameter's prior, sorted by name: a distribution, or a history."""
        return dict(sorted(self.__pydantic_extra__.items()))

    @property
    def values(self) -> dict[str, Distribution]:
        """The priors that the study gives directly as distributions, by parameter."""
        return {name: v for name, v in self.stated.items() if isinstance(v, Distribution)}

    @property
    def histories(self) -> dict[str, History]:
        """The priors that are to be derived from earlier arms, by parameter."""
        return {name: v for name, v in self.stated.items() if isinstance(v, History)}


class Further(Section):
    """One entry of `hypothesis.also`: a criterion that success needs in addition to H1.

    It is met if P(lower < estimand < upper | data) is at least `probability`.
    """

    lower: Bound = -math.inf
    upper: Bound = math.inf
    probability: Probability


class HypothesisSection(Section):
    """The section `hypothesis`, which states H1 as lower < estimand < upper.

    The bounds are on the estimand's natural scale, so a ratio is not logged. With no `estimand`,
    the family's first is used. With `best`, H1 is instead that an arm is the highest or the lowest
    of all, and the bounds say on which side of the control such an arm lies.
    """

    estimand: Word | None = None
    lower: Bound = -math.inf
    upper: Bound = math.inf
    also: list[Further] = Field(default_factory=list, max_length=MAX_CLAIMS)
    best: Annotated[str, choice("highest", "lowest")] | None = None

    @model_validator(mode="after")
    def _best_sets_the_bounds(self) -> "HypothesisSection":
        """Give `best` its bound, and refuse it beside an estimand or bounds of the user's."""
        if not self.best:
            return self
        if stated := sorted(self.model_fields_set & {"estimand", "lower", "upper"}):
            raise ValueError(f"has both best and {stated[0]}. The best arm needs no {stated[0]}.")
        return self.model_copy(update={"lower" if self.best == "highest" else "upper": 0.0})

    @field_validator("also", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        """Accept one criterion or a list of them, and refuse anything else."""
        if not all(isinstance(criterion, dict) for criterion in _listed(value)):
            raise ValueError("must list criteria, such as [{lower: 0.3, probability: 0.5}].")
        return _listed(value)


class TruthSection(Named):
    """One null or other scenario: its true parameters, and an optional name for the report."""

    name: Text | None = None


class Truths(Section):
    """The section `truth`: the parameter values from which trials are simulated.

    `shared` holds the parameters that are common to all scenarios. The type I error is held in
    every scenario of `h0`, power is computed under `h1`, and the scenarios in `others` are only
    reported. Only a study that tests no hypothesis may have no `h0`.
    """

    shared: Named = Field(default_factory=lambda: Named.model_validate({}))
    h0: list[TruthSection] = Field(max_length=MAX_SCENARIOS)
    h1: Named
    others: list[TruthSection] = Field(default_factory=list, max_length=MAX_SCENARIOS)

    _one_or_many = field_validator("h0", "others", mode="before")(_listed)


def _one_choice(value: Any) -> str:
    """Read `targets.power_for`, which must be a single piece of text."""
    if isinstance(value, list | dict) or not str(value).strip():
        raise ValueError("must be any, all, or the name of one arm or endpoint.")
    return str(value)


class Targets(Section):
    """The section `targets`: the error rates to meet, and any part of the design that is fixed.

    `n` fixes the size of the control arm, and `events` the number of events at the final analysis.
    `gamma` or `bayes_factor` fixes the threshold for success. With `expected_loss`, success is
    instead that the expected loss of choosing the treatment is at most this. `fdr` takes the place
    of `alpha` among many endpoints, each of which has an effect with the chance `share_true`.
    `width` is the widest that the 95% credible interval may be: with the chance `power`, or else
    on average.
    """

    alpha: Probability | None = None
    power: Probability | None = None
    power_for: Annotated[str, Checked(_one_choice, schema=TEXT)] | None = None
    n: Annotated[int, whole(1, MAX_N)] | None = None
    events: Annotated[int, whole(1, MAX_N)] | None = None
    gamma: Threshold | None = None
    bayes_factor: Positive | None = None
    expected_loss: Positive | None = None
    fdr: Probability | None = None
    share_true: Probability | None = None
    width: Positive | None = None
    confidence: Threshold | None = None

    @property
    def has_test(self) -> bool:
        """Whether the trial decides on a hypothesis. If not, it only estimates the effect."""
        return any(getattr(self, key) for key in KEYS_OF_A_TEST)

    def power_is_for(self, default: str) -> str:
        """Return `power_for` as "any", "all" or the name of a claim, or else the default."""
        stated = (self.power_for or default).strip()
        return stated.lower() if stated.lower() in (ANY, ALL) else stated


class Precision(Section):
    """The key `simulation.precision`: the widest bootstrap intervals allowed for n and γ.

    Replicates are added until the intervals are this narrow, up to `max_replicates`.
    """

    n: NonNegative | None = None
    gamma: Probability | None = None
    max_replicates: Replicates | None = None


class Simulation(Section):
    """The section `simulation`: how many trials to simulate, and how to find their posteriors."""

    replicates: Replicates | None = None
    subgroups: Annotated[int, whole(1, 1_000)] = 10
    posterior: Annotated[str, choice("auto", "mcmc", "laplace")] = "auto"
    precision: Precision | None = None
    shared_sizes: Flag = False
    screen: Flag = False
    tune: Annotated[int, whole(50, 100_000)] = 500
    draws: Annotated[int, whole(100, 100_000)] = 1_000


class Bootstrap(Section):
    """The section `bootstrap`: the resampling that gives intervals for n and γ."""

    resamples: Annotated[int, whole(10, 1_000_000)] = 1_000
    level: Threshold = 0.95
    size: Replicates | None = None


class Confirmation(Section):
    """The section `confirmation`: how many fresh trials check the design in each scenario."""

    replicates: Replicates | None = None


class Settings(Section):
    """The validated sections of a study with one claim.

    A study with several arms or endpoints is first split into one study for each claim, and
    `sensitivity` is read separately.
    """

    title: Text | None = None
    about: About = About()
    seed: Annotated[int, whole(0, 2**64 - 1)] = 0
    model: ModelSection
    prior: Prior | None = None
    hypothesis: HypothesisSection
    truth: Truths
    targets: Targets
    looks: Looks | None = None
    futility: Futility | None = None
    optimise: Optimise | None = None
    simulation: Simulation = Simulation()
    bootstrap: Bootstrap = Bootstrap()
    confirmation: Confirmation = Confirmation()

    @property
    def is_event_driven(self) -> bool:
        """Whether the analyses take place at set numbers of events."""
        return self.model.event_driven or self.targets.events is not None

    @property
    def final_count(self) -> tuple[int | None, str]:
        """The fixed count of events or controls at the final analysis, and the key that sets it.

        Interim analyses that are written as whole numbers count toward it. The count is None if the
        study does not fix it.
        """
        if self.is_event_driven:
            return self.targets.events, "targets.events"
        return self.targets.n, "targets.n"

    @field_validator("prior", mode="before")
    @classmethod
    def _flat_is_empty(cls, value: Any) -> Any:
        """Read `prior: flat` as a section that names no distribution."""
        if isinstance(value, str) and value.strip().lower() == "flat":
            return {}
        if value is not None and not (value and isinstance(value, dict)):
            raise ValueError("must be `flat`, or a distribution for each parameter on lines below.")
        return value
