"""What the stages hand to the report and the API. `to_dict` gives each one's JSON.

results/README.md says what the keys of a summary mean.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

_T = TypeVar("_T")
Items = Annotated[Sequence[_T], AfterValidator(tuple)]
Ends = tuple[float, float]
Verdict = Literal["met", "close", "missed"]


class Record(BaseModel):
    """A field at its default is left out of the JSON. So a key that older results lack needs one.

    Keys that a later release added are kept.
    """

    model_config = ConfigDict(
        frozen=True, extra="allow", defer_build=True, ser_json_inf_nan="constants"
    )

    def to_dict(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_defaults=True)

    def updated(self, **changes: Any) -> Self:
        assert changes.keys() <= type(self).model_fields.keys(), "a misspelt key would be kept"
        return self.model_validate(dict(self) | changes)


class Criterion(Record):
    """What success needs beside H1's own threshold."""

    lower: float | None
    upper: float | None
    probability: float


class Claim(Record):
    """H1, on the study's own scale."""

    estimand: str
    lower: float | None
    upper: float | None
    also: Items[Criterion] = ()


class Targets(Record):
    alpha: float | None = None
    power: float | None = None
    power_for: str | None = None
    n: int | None = None
    events: int | None = None
    gamma: float | None = None
    bayes_factor: float | None = None
    confidence: float | None = None

    @property
    def is_gamma_fixed(self) -> bool:
        return self.gamma is not None or self.bayes_factor is not None


class Point(Record):
    n: int
    gamma: float


class RatedPoint(Point):
    power: float
    type1: float


class _Controlled(Record):
    control: int


def _with_control(arms: Mapping[str, int]) -> Mapping[str, int]:
    return {"control": _Controlled.model_validate(arms).control} | dict(arms)


# The control first, and then `treatment` or each arm by its name.
ArmSizes = Annotated[Mapping[str, int], AfterValidator(_with_control), Field(min_length=2)]


class Enrolment(Point):
    arms: ArmSizes
    total: int


ByLook = float | Items[float | None]


class Stopping(Record):
    """The rules for stopping early, as the study states them."""

    at: Items[float]  # the interim looks, as fractions
    of: str  # subjects, or events
    success: str | ByLook
    posterior: ByLook | None = None
    predictive: ByLook | None = None
    claim: Claim | None = None  # that `posterior` is about, if it is not H1
    binding: bool = False
    prediction: str | None = None  # how the predictive probability is computed


class Boundary(Record):
    """The results at which a trial stops. With no `ranges`, the `words` say why there are none."""

    words: str
    scale: str  # the estimand as `observed`, or its posterior median, an `estimate`
    ranges: Items[tuple[float | None, float | None]]  # on that scale, ends included
    counts: Items[tuple[int, int]] = ()  # the same, as the treated arm's events


class Look(Record):
    """One analysis. A threshold is None where the trial cannot stop."""

    n: int
    arms: ArmSizes
    total: int
    gamma: float | None
    events: int | None = None
    time: float | None = None
    enrolled: int | None = None  # if outcomes are delayed
    posterior: float | None = None
    predictive: float | None = None
    predictive_as_posterior: float | None = None
    success_boundary: Boundary | None = None
    futility_boundary: Boundary | None = None


class Rate(Record):
    rate: float
    error: float
    interval: Ends


class Claimed(Record):
    """One arm's or one endpoint's claim."""

    name: str
    hypothesis: Claim
    is_powered: bool  # whether it is among those that power is for
    gamma: float | None = None
    alpha: float | None = None  # if it is held alone
    type1: Rate | None = None  # in the design's check, if it is held alone
    success_boundary: Boundary | None = None  # of an endpoint


class Several(Record):
    kind: str  # arms, or endpoints
    power_for: str
    is_familywise: bool
    each: Items[Claimed]
    correlation: Items[Items[float]] = ()
    drives_n: Items[str] = ()  # the endpoint, or those that simulation cannot tell apart

    @property
    def are_arms(self) -> bool:
        return self.kind == "arms"


class Monitored(Record):
    looks: Items[Look] = ()
    stopping: Stopping | None = None
    claims: Several | None = None

    @property
    def has_looks(self) -> bool:
        return len(self.looks) > 1

    @property
    def is_event_driven(self) -> bool:
        return any(look.events for look in self.looks)


class Fixed(Record):
    """The design with the same targets and one analysis. At a given n, its power there."""

    n: int
    total: int
    is_exact: bool
    power: float | None = None
    type1: float | None = None


class Rates(Record):
    """The power, and the type I error of the worst null."""

    replicates: int
    power: float
    type1: float
    power_interval: Ends
    type1_interval: Ends


class Attempt(Rates, Point):
    misses: Items[str]
    excesses: Items[str]


class Check(Rates):
    confirmed: bool


class Verdicts(Record):
    """The verdict on each target, or None where the study sets no such target."""

    power: Verdict | None
    type1: Verdict | None


class Estimates(Record):
    estimated: int
    bias: float
    mse: float
    coverage: float
    width: float


class ScenarioRate(Record):
    name: str
    role: str
    rate: float
    error: float
    interval: Ends
    failures: int
    events: float | None = None
    estimated: int | None = None
    bias: float | None = None
    mse: float | None = None
    coverage: float | None = None
    width: float | None = None
    expected: float | None = None
    simulated: Rate | None = None
    ignoring_futility: Rate | None = None
    success_by_look: Items[float] = ()
    futility_by_look: Items[float] = ()
    expected_total: float | None = None
    expected_duration: float | None = None
    expected_events: float | None = None
    go: float | None = None
    no_go: float | None = None
    in_between: float | None = None
    by_claim: Mapping[str, float] | None = None
    estimates: Mapping[str, Estimates] | None = None  # by claim, in place of `bias` and the rest


class Diagnostics(Record):
    posteriors: int
    failures: int
    with_divergences: int | None = None
    with_low_ess: int | None = None
    median_ess: int | None = None
    by_nuts: int | None = None
    with_several_modes: int | None = None


class Evaluated(Monitored, Rates, Enrolment):
    scenarios: Items[ScenarioRate]
    diagnostics: Diagnostics
    warnings: Items[str]
    hypothesis: Claim | None = None


class Confirmed(Monitored):
    """What rule `confirm` adds to a summary."""

    confirmation: Check
    attempts: Items[Attempt] = ()
    scenarios: Items[ScenarioRate]
    naive: RatedPoint
    fixed: Fixed | None = None
    diagnostics: Diagnostics
    warnings: Items[str]


class PosteriorCheck(Record):
    method: str
    trials: int
    failed: int
    difference: float | None = None
    error: float | None = None
    allowed: float | None = None
    agrees: bool
    warning: str | None = None


class Intervals(Record):
    level: float
    n: Items[int | None]
    gamma: Ends
    fractional_n: Items[float | None]
    resamples: int
    unsolved: int
    detectable: Ends | None = None


class Moved(Record):
    """Whose effect is varied."""

    hypothesis: Claim
    alternative: float  # the effect in h1, or its median
    lead: str | None = None  # of several claims, the one whose effect is quoted
    claims: Items[str] = ()  # all that move, in proportion


class Curve(Record):
    """How a power curve was made."""

    moved: Moved
    replicates: int  # 0 if it is exact
    failed: Items[float] = ()  # effects that could not be simulated
    failure: str | None = None


class Detection(Record):
    """The check of a detectable effect."""

    moved: Moved
    by_claim: Mapping[str, float] = {}
    replicates: int
    power: float
    power_interval: Ends
    confirmed: bool
    far_end: "Detected | None" = None  # the same search from the other bound, if H1 has two


class Detected(Record):
    """What rule `detectable` adds to a summary."""

    effect: float | None = None
    interval: Ends | None = None
    detection: Detection | None = None
    warnings: Items[str] = ()


class Variant(Record):
    """The design under one prior and one change to the truth. It has no rates if fits failed."""

    prior: str
    parameter: str = ""  # none, for the truth as planned
    value: float | str | None = None
    type1: float | None = None
    power: float | None = None
    type1_interval: Ends | None = None
    power_interval: Ends | None = None


class Sensitivity(Record):
    rows: Items[Variant]  # the design as planned comes first
    replicates: int
    warnings: Items[str] = ()


class Abandoned(Record):
    n: int
    share: float


class Earlier(Record):
    """An earlier arm, or the prediction from them all."""

    name: str
    estimate: float
    interval: Ends  # 95%
    n: int | None = None
    events: int | None = None


class Borrowing(Record):
    """How a prior was derived from earlier arms."""

    source: str | None
    arms: Items[Earlier]
    mean: str  # the priors of the meta-analysis
    tau: str
    tau_estimate: float
    prediction: Earlier
    prediction_ess: float
    misfit: float
    robust: float


class Drift(Record):
    """The design's rates over the true control. A rate is None where no truth has that control."""

    control: Items[float]
    type1: Items[float | None]
    power: Items[float | None]
    replicates: int  # 0 if all are exact


class ArmPrior(Record):
    """The analysis prior of an arm's rate or mean."""

    mixture: str
    mean: float
    sd: float
    ess: float
    ess_by_moments: bool = False
    median: float
    interval: Ends
    history: Borrowing | None = None
    drift: Drift | None = None


class _Heading(Record):
    format: int
    title: str | None


class _Chosen(Enrolment, _Heading):
    basis: str
    pooled: bool | None = None
    hypothesis: Claim
    targets: Targets
    verdicts: Verdicts | None = None
    anchors: Items[int]
    replicates: int
    anchor_replicates: Items[int] = ()
    fractional_n: int | float
    interval: Intervals
    n_stable: int | None = None
    abandoned: Items[Abandoned] = ()
    events: float | None = None
    posterior_check: PosteriorCheck | None = None
    priors: Mapping[str, ArmPrior] = {}
    detectable: float | None = None
    detection: Detection | None = None
    sensitivity: Sensitivity | None = None


class Summary(Confirmed, _Chosen):
    """summary.json. The keys of the last base come first."""


class AnalysedClaim(Record):
    """One claim of a real trial, at the last analysis that it reached."""

    name: str
    hypothesis: Claim
    decision: str
    look: int  # counted from 1
    rule: Look
    probability: float
    estimate: float
    interval: Ends
    also: Items[float] = ()  # the probability of each further criterion
    futility_probability: float | None = None  # within futility's own bounds
    predictive: float | None = None
    bayes_factor: float | None = None
    outcomes: Mapping[str, int]  # by arm
    events: int | None = None


class Analysed(Record):
    """A real trial. With several claims, its figures are by name."""

    title: str | None
    decision: str
    probability: float | Mapping[str, float]
    estimate: float | Mapping[str, float]
    interval: Ends | Mapping[str, Ends]
    look: int
    analyses: int
    rows: int
    missing: int  # rows that lack an outcome, or any of several
    claims: Items[AnalysedClaim]
    power_for: str | None = None
    stopping: Stopping | None = None
    warnings: Items[str]


class StatedScenario(Record):
    name: str
    role: str
    truth: Mapping[str, str]


class Description(Record):
    """A study as a reader needs it, so that reports need no model."""

    title: str
    family: str
    allocation: float | None
    dropout: float
    formulas: Items[str]
    covariates: Mapping[str, str]
    posterior: str
    is_approximate: bool
    is_ratio: bool
    prior_kind: str
    priors: Mapping[str, str]
    prior_probability: float | None
    hypothesis: Claim
    scenarios: Items[StatedScenario]
    targets: Targets
    seed: int
    subgroups: int
    stopping: Stopping | None = None
    accrual_rate: float | None = None
    outcome_delay: float = 0.0
    claims: Several | None = None
    endpoints: Mapping[str, "Description"] = {}
    arm_priors: Mapping[str, ArmPrior] = {}
    cautions: Items[str] = ()  # on those priors, and on how the study is written

    @property
    def models(self) -> Mapping[str, "Description"]:
        """By endpoint. The only one has no name."""
        return self.endpoints or {"": self}


@dataclass(frozen=True)
class Forecast:
    n: int
    total: int
    gamma: float | None  # if it is fixed
    replicates: int
    seconds: float  # of one core, for the design
    contour_seconds: float
    doubt_of_n: str = ""  # why n is only the large-sample formula's
    doubt_of_time: str = ""  # why the design may take far longer
    failure: str = ""
