"""The keys of a study file. What a family makes of them is checked by that family."""

import math
import re
from typing import Annotated, Any

from pydantic import ConfigDict, Field, field_validator

from postdesign.study.data.history import History
from postdesign.study.distributions import Distribution
from postdesign.study.fields import (
    MAX_CLAIMS,
    TEXT,
    Bound,
    Checked,
    Finite,
    Flag,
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
from postdesign.study.values import parse_distribution

MAX_N = 1_000_000_000
MAX_REPLICATES = 10_000_000
MAX_COVARIATES = 100
MAX_SCENARIOS = 100
MAX_MODEL_FILES = 1_000

Replicates = Annotated[int, whole(20, MAX_REPLICATES)]
_NAMES = {"type": "array", "items": TEXT, "minItems": 1, "maxItems": MAX_CLAIMS}


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [] if value is None else [value]


class ModelSection(Section):
    family: Word
    allocation: Annotated[float, number("from 0.0001 to 10000", least=1e-4, most=1e4)] = 1.0
    arms: Annotated[int, whole(1, 2)] = 2
    treatments: Annotated[tuple[str, ...], Checked(claim_names, schema=_NAMES)] = ()
    covariates: dict[str, Value] = Field(default_factory=dict, max_length=MAX_COVARIATES)
    dropout: Share = 0.0
    sigma: Positive | None = None
    variances: Annotated[str, choice("equal", "unequal")] = "equal"
    exposure: Value | None = None
    accrual: NonNegative | None = None
    follow_up: NonNegative | None = None
    dropout_hazard: NonNegative | None = None
    event_driven: Flag = False
    accrual_rate: Positive | None = None
    outcome_delay: NonNegative = 0.0
    file: Text | None = None
    files: list[Text] = Field(default_factory=list, max_length=MAX_MODEL_FILES)

    _one_or_many = field_validator("files", mode="before")(_listed)

    def in_all(self, arms: tuple[int, int]) -> int:
        """The subjects of a trial with so many controls, and so many in each treated arm."""
        return arms[0] + arms[1] * max(1, len(self.treatments))

    @field_validator("allocation", mode="before")
    @classmethod
    def _ratio_has_no_order(cls, value: Any) -> Any:
        """Protocols write both treated:control and control:treated, so neither is assumed."""
        if ratio := re.fullmatch(r"\s*([\d.]+)\s*(?::|to)\s*([\d.]+)\s*", str(value)):
            first, second = ratio.groups()
            mend = f"For {first} treated to {second} control, write {first}/{second}."
            if first != second:
                mend += f" For {first} control to {second} treated, write {second}/{first}."
            raise ValueError(f"is one number, the subjects treated per control. {mend}")
        return value

    @field_validator("arms", mode="before")
    @classmethod
    def _more_arms_have_names(cls, value: Any) -> Any:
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
    """Normal-inverse-gamma. One number for all coefficients is held under the name `*`."""

    mean: dict[str, Finite]
    precision: dict[str, Positive]
    shape: Positive
    scale: Positive

    @field_validator("mean", "precision", mode="before")
    @classmethod
    def _one_for_all(cls, value: Any) -> Any:
        return value if isinstance(value, dict) else {"*": value}


class Named(Section):
    """A section whose other keys are the model's parameters."""

    model_config = ConfigDict(extra="allow", frozen=True)
    __pydantic_extra__: dict[str, Value]

    @property
    def values(self) -> dict[str, Value]:
        return dict(sorted(self.__pydantic_extra__.items()))


def _stated_prior(value: Any) -> Distribution | History:
    if isinstance(value, str) and value.strip().lower().endswith(".csv"):
        raise ValueError(f"names a file. To borrow from it, write {{history: {value.strip()}}}.")
    return History.model_validate(value) if isinstance(value, dict) else parse_distribution(value)


class Prior(Section):
    model_config = ConfigDict(extra="allow", frozen=True)
    __pydantic_extra__: dict[str, Annotated[Distribution | History, Checked(_stated_prior)]]

    conjugate: Conjugate | None = None

    @property
    def stated(self) -> dict[str, Distribution | History]:
        return dict(sorted(self.__pydantic_extra__.items()))

    @property
    def values(self) -> dict[str, Distribution]:
        return {name: v for name, v in self.stated.items() if isinstance(v, Distribution)}

    @property
    def histories(self) -> dict[str, History]:
        return {name: v for name, v in self.stated.items() if isinstance(v, History)}


class Further(Section):
    """A criterion that success needs beside H1's own."""

    lower: Bound = -math.inf
    upper: Bound = math.inf
    probability: Probability


class HypothesisSection(Section):
    estimand: Word | None = None
    lower: Bound = -math.inf
    upper: Bound = math.inf
    also: list[Further] = Field(default_factory=list, max_length=MAX_CLAIMS)

    @field_validator("also", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        if not all(isinstance(each, dict) for each in _listed(value)):
            raise ValueError("must list criteria, such as [{lower: 0.3, probability: 0.5}].")
        return _listed(value)


class TruthSection(Named):
    name: Text | None = None


class Truths(Section):
    shared: Named = Field(default_factory=lambda: Named.model_validate({}))
    h0: list[TruthSection] = Field(min_length=1, max_length=MAX_SCENARIOS)
    h1: Named
    others: list[TruthSection] = Field(default_factory=list, max_length=MAX_SCENARIOS)

    _one_or_many = field_validator("h0", "others", mode="before")(_listed)


def _one_choice(value: Any) -> str:
    if isinstance(value, list | dict) or not str(value).strip():
        raise ValueError("must be any, all, or the name of one arm or endpoint.")
    return str(value)


class Targets(Section):
    alpha: Probability | None = None
    power: Probability | None = None
    power_for: Annotated[str, Checked(_one_choice, schema=TEXT)] | None = None
    n: Annotated[int, whole(1, MAX_N)] | None = None
    events: Annotated[int, whole(1, MAX_N)] | None = None
    gamma: Threshold | None = None
    bayes_factor: Positive | None = None
    confidence: Threshold | None = None


class Precision(Section):
    n: NonNegative | None = None
    gamma: Probability | None = None
    max_replicates: Replicates | None = None


class Simulation(Section):
    replicates: Replicates | None = None
    subgroups: Annotated[int, whole(1, 1_000)] = 10
    posterior: Annotated[str, choice("auto", "mcmc", "laplace")] = "auto"
    precision: Precision | None = None
    shared_sizes: Flag = False
    tune: Annotated[int, whole(50, 100_000)] = 500
    draws: Annotated[int, whole(100, 100_000)] = 1_000


class Bootstrap(Section):
    resamples: Annotated[int, whole(10, 1_000_000)] = 1_000
    level: Threshold = 0.95
    size: Replicates | None = None


class Confirmation(Section):
    replicates: Replicates | None = None


class Settings(Section):
    title: Text | None = None
    seed: Annotated[int, whole(0, 2**64 - 1)] = 0
    model: ModelSection
    prior: Prior | None = None
    hypothesis: HypothesisSection
    truth: Truths
    targets: Targets
    looks: Looks | None = None
    futility: Futility | None = None
    simulation: Simulation = Simulation()
    bootstrap: Bootstrap = Bootstrap()
    confirmation: Confirmation = Confirmation()

    @property
    def is_event_driven(self) -> bool:
        return self.model.event_driven or self.targets.events is not None

    @property
    def final_count(self) -> tuple[int | None, str]:
        """What whole-numbered looks count toward, and its key."""
        if self.is_event_driven:
            return self.targets.events, "targets.events"
        return self.targets.n, "targets.n"

    @field_validator("prior", mode="before")
    @classmethod
    def _flat_is_empty(cls, value: Any) -> Any:
        """`prior: flat` is the prior that names no distribution."""
        if isinstance(value, str) and value.strip().lower() == "flat":
            return {}
        if value is not None and not (value and isinstance(value, dict)):
            raise ValueError("must be `flat`, or a distribution for each parameter on lines below.")
        return value
