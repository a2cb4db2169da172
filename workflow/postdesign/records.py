"""The immutable records in which the stages hand their results to the report and the API.

`to_dict` gives a record's JSON, in which the names of the fields are the keys. results/README.md
describes those keys for users. Four terms recur below:

n
    The size of the control arm, or of the only arm. If clusters are randomised, it counts those of
    the control arm, or of one sequence of a stepped wedge.
γ (gamma)
    The threshold for success: a trial succeeds if P(H1 | data) ≥ γ. If a study decides by the
    expected loss, γ is no probability. It is 0.5, and `StatedHypothesis.limit_at` gives its
    meaning.
claim
    A hypothesis that the trial may declare true. There is one for each treated arm or endpoint.
check
    A simulation of the chosen design on fresh trials, which played no part in choosing it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from postdesign.numerals import listed, number, rounded

_T = TypeVar("_T")
Items = Annotated[Sequence[_T], AfterValidator(tuple)]  # any sequence, which is kept as a tuple
Ends = tuple[float, float]  # the lower and the upper end of an interval
_TIME_UNITS = ("second", "minute", "hour", "day", "week", "month", "quarter", "year", "cycle")
Verdict = Literal["met", "close", "missed"]
TYPE1, FDR = "type I error", "false discovery rate"  # the error rates that a design may hold


class Record(BaseModel):
    """The base class of the records, which are immutable and are stored as JSON.

    A field that is at its default is left out of the JSON. A field that older results lack must
    have a default, so that they can still be read. Keys that a later release added are kept.
    """

    model_config = ConfigDict(
        frozen=True, extra="allow", defer_build=True, ser_json_inf_nan="constants"
    )

    def to_dict(self) -> dict[str, Any]:
        """Return the record as plain JSON values, without the fields that are at their defaults."""
        return self.model_dump(mode="json", exclude_defaults=True)

    def updated(self, **changes: Any) -> Self:
        """Return a validated copy of the record, with these fields changed."""
        assert changes.keys() <= type(self).model_fields.keys(), "a misspelt key would be kept"
        return self.model_validate(dict(self) | changes)


class Criterion(Record):
    """A further criterion that success needs, in addition to the threshold for H1.

    It is met if P(lower < estimand < upper | data) is at least `probability`. An absent bound is
    None.
    """

    lower: float | None
    upper: float | None
    probability: float


class StatedHypothesis(Record):
    """The hypothesis H1, that `lower` < `estimand` < `upper`.

    The bounds are on the scale on which the study wrote them, so a ratio is not logged. An absent
    bound is None. `also` lists any further criteria that success needs. If `best` is "highest" or
    "lowest", H1 is instead that an arm is that of all the arms. If there is an `expected_loss`,
    success is that the expected loss of choosing the treatment is at most that.
    """

    estimand: str
    lower: float | None
    upper: float | None
    also: Items[Criterion] = ()
    best: str | None = None
    expected_loss: float | None = None

    def limit_at(self, gamma: Any) -> Any:
        """Return the limit on the expected loss that a γ stands for, or that each of several do."""
        assert self.expected_loss is not None
        return self.expected_loss * (1 - gamma) / gamma


class StatedTargets(Record):
    """The study's section `targets`. A key that the study does not set is None.

    Attributes
    ----------
    alpha, power
        The type I error to hold, and the power to reach.
    power_for
        The claims that power is about, if there are several: "any", "all", or the name of one.
    n, events
        A fixed sample size, and a fixed number of events at the final analysis.
    gamma, bayes_factor
        A fixed threshold for success, as a posterior probability or as a Bayes factor.
    expected_loss
        The highest expected loss at which a treatment is chosen, in place of such a threshold.
    fdr, share_true
        The false discovery rate to hold in place of `alpha`, and the chance that an endpoint has an
        effect. Every figure that is called `type1` is then a false discovery rate.
    confidence
        The confidence with which the targets must hold, given the simulation error.
    """

    alpha: float | None = None
    power: float | None = None
    power_for: str | None = None
    n: int | None = None
    events: int | None = None
    gamma: float | None = None
    bayes_factor: float | None = None
    expected_loss: float | None = None
    fdr: float | None = None
    share_true: float | None = None
    confidence: float | None = None

    @property
    def most_error(self) -> float | None:
        """The highest type I error or false discovery rate allowed, whichever the study holds."""
        return self.alpha or self.fdr

    @property
    def error(self) -> str:
        """The name of the error rate that the design reports."""
        return FDR if self.fdr else TYPE1

    @property
    def is_gamma_fixed(self) -> bool:
        """Whether the study fixes the threshold, so that it is not calibrated to α."""
        return bool(self.gamma or self.bayes_factor or self.expected_loss)


class AboutStudy(Record):
    """The sponsor's words for a study, from its section `about`.

    Attributes
    ----------
    outcome, unit
        What is measured, and its unit. With endpoints, they are those of one endpoint.
    arms
        The label of each arm that has one, by the arm's name in the study.
    subjects, clusters
        What the subjects are called, and any groups of them that are randomised, in the plural.
    time_unit, population
        The unit of time, and who is in the analysis.
    rationale
        The reasons for the `prior` and for the assumed `truth`, where they are given.
    model, prior
        A custom model and its prior, in words.
    """

    outcome: str | None = None
    unit: str | None = None
    arms: Mapping[str, str] = {}
    subjects: str = "subjects"
    clusters: str = "clusters"
    time_unit: str | None = None
    population: str | None = None
    rationale: Mapping[str, str] = {}
    model: str | None = None
    prior: str | None = None

    def arm(self, name: str) -> str:
        """Return an arm's label, which by default is its name in the study."""
        return self.arms.get(name, name)

    def count(self, size: int) -> str:
        """Write a number of subjects, as in "120 patients"."""
        is_one = size == 1 and self.subjects == "subjects"
        return "1 subject" if is_one else f"{size:,} {self.subjects}"

    @property
    def one_time_unit(self) -> str:
        """The unit of time in the singular, as in "12 enter each month"."""
        unit = self.time_unit or "unit of time"
        return unit.removesuffix("s") if unit.removesuffix("s").lower() in _TIME_UNITS else unit

    @property
    def time_units(self) -> str:
        """The unit of time in the plural. An unknown one, such as "h", stays as it was written."""
        if self.one_time_unit.lower() in _TIME_UNITS:
            return f"{self.one_time_unit}s"
        return self.time_unit or "units of time"

    def duration(self, time: float) -> str:
        """Write a length of time to four significant digits, as in "14 months"."""
        written = rounded(time)
        return f"{written} {self.one_time_unit if written == '1' else self.time_units}"

    def date(self, time: float) -> str:
        """Write a time since some start, as in "month 14", or "time 14" if it has no unit."""
        return f"{self.one_time_unit if self.time_unit else 'time'} {rounded(time)}"

    def pace(self, periods: Sequence[tuple[float, float]], verb: str = "enter") -> str:
        """Say how fast subjects enter, given the start and the rate of each period of accrual."""
        (_, first), *later = periods
        text = f"{number(first)} {self.subjects} {verb} each {self.one_time_unit}"
        changes = [f"{number(rate)} from {self.date(start)}" for start, rate in later]
        return f"{text} at first, then {listed(changes)}" if later else text


class Point(Record):
    """A design, as its sample size `n` and its threshold `gamma`."""

    n: int
    gamma: float


class RatedPoint(Point):
    """A design (n, γ), with its `power` and its type I error `type1` in the worst null."""

    power: float
    type1: float


class _Controlled(Record):
    """Arm sizes with a required `control`, so that an error can name that key if it is missing."""

    control: int


def _with_control(arms: Mapping[str, int]) -> Mapping[str, int]:
    """Return the arms' sizes with `control` first, and fail validation if it is missing."""
    return {"control": _Controlled.model_validate(arms).control} | dict(arms)


# The size of each arm: `control` first, and then `treatment` or each treated arm by its name.
# A single-arm trial has a control of size 0.
ArmSizes = Annotated[Mapping[str, int], AfterValidator(_with_control), Field(min_length=2)]


class Clustering(Record):
    """The layout of a trial in which clusters are randomised.

    Attributes
    ----------
    size
        The mean number of subjects in a cluster, or in each of its periods.
    sizes
        The distribution of that number as a study would write it, if it varies.
    steps
        The number of sequences in a stepped wedge, which has one more period than that.
    """

    size: float
    sizes: str | None = None
    steps: int | None = None


class Enrolment(Point):
    """A design (n, γ), with the subjects in each of its `arms` and their `total`.

    If clusters are randomised, `clusters` is their number in all and `clustering` their layout. The
    subjects are then those expected, and the arms of a stepped wedge are its two conditions.
    """

    arms: ArmSizes
    total: int
    clusters: int | None = None
    clustering: Clustering | None = None


# One value for all interim analyses, or one for each, where None means that the rule is skipped.
ByLook = float | Items[float | None]


class Stopping(Record):
    """The rules for stopping early, as the study states them.

    Attributes
    ----------
    at
        The times of the interim analyses, as fractions of the final analysis. They are values of n
        instead, if the looks keep their sizes while n is searched.
    of
        What those count: "subjects", "clusters" or "events".
    by
        Whom a look's size counts: those whose "outcomes" are due, or all who are "enrolled".
    success
        The shape of the thresholds for early success, such as "pocock", or fixed thresholds.
    stop_enrolling
        The predictive probability of success with those enrolled at which enrolment stops.
    posterior
        The posterior probability below which the trial stops for futility.
    predictive
        The predictive probability of final success below which the trial stops for futility.
    claim
        The hypothesis that `posterior` is about, if it is not H1.
    binding
        Whether the type I error counts on the stops for futility.
    prediction
        How the predictive probability is computed, in words.
    """

    at: Items[float]
    of: str
    by: str = "outcomes"
    success: str | ByLook
    stop_enrolling: ByLook | None = None
    posterior: ByLook | None = None
    predictive: ByLook | None = None
    claim: StatedHypothesis | None = None
    binding: bool = False
    prediction: str | None = None

    @property
    def has_fixed_sizes(self) -> bool:
        """Whether `at` gives each look's n, and not its fraction of the final analysis."""
        return bool(self.at) and self.at[-1] >= 1

    @property
    def has_futility(self) -> bool:
        """Whether the study has any rule for futility."""
        return self.posterior is not None or self.predictive is not None


class Boundary(Record):
    """The results at which a trial stops at one analysis, on the scale of the data.

    Attributes
    ----------
    words
        The boundary in words. If there are no `ranges`, the words say why.
    scale
        "observed" if the ranges are of the estimand as observed, or "estimate" if they are of its
        posterior median.
    ranges
        The intervals on that scale in which the trial stops, ends included. None is an open end.
    counts
        The same intervals as numbers of events in the treated arm, if the outcome is binary.
    control
        The control's rate or mean at which the observed ranges hold, if the words give them.
    """

    words: str
    scale: str
    ranges: Items[tuple[float | None, float | None]]
    counts: Items[tuple[int, int]] = ()
    control: float | None = None


class Look(Record):
    """One planned analysis, interim or final. A threshold is None if its rule does not apply there.

    Attributes
    ----------
    n, arms, total
        The sample size at this analysis, the size of each arm, and the sum of those sizes.
    clusters
        The number of clusters in all, if they are randomised. The arms still count subjects.
    gamma
        The posterior probability of H1 that success needs at this analysis.
    events
        The number of events at which the analysis takes place, if events drive the trial.
    time
        The time from the start of enrolment to the analysis, in the study's unit, if it is known.
    enrolled
        The number of subjects enrolled by then, if outcomes are delayed.
    posterior, predictive
        The posterior and the predictive probability below which the trial stops for futility.
    predictive_as_posterior
        The posterior probability of H1 that corresponds to the level `predictive`.
    stop_enrolling, stop_enrolling_as_posterior
        The predictive probability of success with those enrolled at which enrolment stops, and the
        posterior probability of H1 that corresponds to it.
    success_boundary, futility_boundary, stop_enrolling_boundary
        The results that lead to each kind of stop, on the scale of the data.
    """

    n: int
    arms: ArmSizes
    total: int
    clusters: int | None = None
    gamma: float | None
    events: int | None = None
    time: float | None = None
    enrolled: int | None = None
    posterior: float | None = None
    predictive: float | None = None
    predictive_as_posterior: float | None = None
    stop_enrolling: float | None = None
    stop_enrolling_as_posterior: float | None = None
    success_boundary: Boundary | None = None
    futility_boundary: Boundary | None = None
    stop_enrolling_boundary: Boundary | None = None

    @property
    def can_stop(self) -> bool:
        """Whether any rule can stop the trial, or its enrolment, at this analysis."""
        return bool(self.gamma or self.stop_enrolling or self.posterior or self.predictive)

    @property
    def futility_floors(self) -> dict[str, float | None]:
        """The posterior probability below which each rule for futility stops the trial.

        The keys are those of the study's `futility`. A value is None if the rule does not apply
        here, or does not come down to a posterior probability.
        """
        return {"posterior": self.posterior, "predictive": self.predictive_as_posterior}


class Rate(Record):
    """A probability `rate`, with its Monte Carlo standard `error` and its 95% `interval`.

    An exact rate has an error of 0, and an interval of no width.
    """

    rate: float
    error: float
    interval: Ends


class NamedClaim(Record):
    """The claim of one treated arm or one endpoint, in a design with several.

    Attributes
    ----------
    name, hypothesis
        The name of the arm or endpoint, and its H1.
    is_powered
        Whether this is one of the claims that power is about.
    gamma
        The claim's threshold for success, or None before a design has been chosen.
    allocation
        The arm's subjects for each control, if the treated arms differ in that.
    alpha, type1
        The claim's own α, and its type I error in the design's check. Both are None if the error is
        controlled familywise.
    success_boundary
        The results with which an endpoint succeeds. It is None for an arm.
    looks
        An endpoint's own sizes, thresholds and boundaries at each analysis, if the trial has rules
        for stopping.
    """

    name: str
    hypothesis: StatedHypothesis
    is_powered: bool
    gamma: float | None = None
    allocation: float | None = None
    alpha: float | None = None
    type1: Rate | None = None
    success_boundary: Boundary | None = None
    looks: Items[Look] = ()


class Adaptation(Record):
    """The rules by which a trial's arms leave and grow, if they depend on the data.

    Attributes
    ----------
    best
        The study's `hypothesis.best`, if it seeks the best arm.
    leaving
        In such a study, the probability of being the best below which an arm leaves.
    power, floor
        The study's `looks.allocation`, if it has one.
    """

    best: str | None = None
    leaving: ByLook | None = None
    power: float | None = None
    floor: float = 0


def claim_in_arm(endpoint: str, arm: str) -> str:
    """Return the name of the claim about one of several endpoints, in one of several arms."""
    return f"{endpoint} in {arm}"


class NamedClaims(Record):
    """The claims of a design with several treated arms or several endpoints.

    Attributes
    ----------
    kind
        "arms", "endpoints", or "claims" for those that a custom model names.
    power_for
        The claims that power is about: "any", "all", or the name of one.
    is_familywise
        Whether one γ controls the chance of any false claim. If not, each claim has its own.
    share_true
        The chance that a claim is true, if that one γ holds the false discovery rate instead.
    each
        The claims, in the study's order.
    arms, powered
        The treated arms, if there are several and `each` has endpoints. Every endpoint then has a
        claim in every arm, and `powered` names those that power is about.
    correlation
        The correlation matrix of the endpoints, in the same order.
    resampled
        Each group of endpoints that are resampled together from one file, and are correlated as
        they are there.
    drives_n
        The endpoint whose power decides n, or several if the simulation cannot tell them apart.
    adaptation
        The rules by which the arms leave and grow, if the trial seeks the best or adapts.
    is_one_fit
        Whether one model of the whole trial judges them all.
    end_together
        Whether the trial has looks, at which no claim can leave before the others.
    """

    kind: str
    power_for: str
    is_familywise: bool
    share_true: float | None = None
    each: Items[NamedClaim]
    arms: Items[str] = ()
    powered: Items[str] = ()
    correlation: Items[Items[float]] = ()
    resampled: Items[Items[str]] = ()
    drives_n: Items[str] = ()
    adaptation: Adaptation | None = None
    is_one_fit: bool | None = None
    end_together: bool | None = None

    @property
    def are_arms(self) -> bool:
        """Whether the claims belong to arms."""
        return self.kind == "arms"

    @property
    def are_endpoints(self) -> bool:
        """Whether the claims belong to endpoints, each of which has a model of its own."""
        return self.kind == "endpoints"

    @property
    def noun(self) -> str:
        """What one of the claims is called: "arm", "endpoint" or "claim"."""
        return self.kind.removesuffix("s")

    @property
    def any_one(self) -> str:
        """One of the claims in words, with its article: "an arm", "an endpoint" or "a claim"."""
        return f"{'a' if self.noun == 'claim' else 'an'} {self.noun}"

    @property
    def names(self) -> list[str]:
        """The names of the arms or the endpoints, in the study's order."""
        return [claim.name for claim in self.each]

    @property
    def by_name(self) -> dict[str, NamedClaim]:
        """The record of each claim, by the name under which a scenario's `by_claim` has it."""
        in_arms = {claim_in_arm(each.name, arm): each for arm in self.arms for each in self.each}
        return in_arms or {each.name: each for each in self.each}

    @property
    def powered_names(self) -> list[str]:
        """The names of the claims that power is about."""
        return list(self.powered) or [claim.name for claim in self.each if claim.is_powered]

    @property
    def powered_arms(self) -> list[str]:
        """The treated arms that power is about, in a trial with several arms and endpoints."""
        pairs = ((arm, claim_in_arm(name, arm)) for arm in self.arms for name in self.names)
        return list(dict.fromkeys(arm for arm, claim in pairs if claim in self.powered))


class Monitored(Record):
    """The analyses and decision rules of a design, as fields that several records share.

    `looks` lists every analysis, the final one included. `stopping` has any rules for stopping, and
    `claims` describes any named arms or endpoints.
    """

    looks: Items[Look] = ()
    stopping: Stopping | None = None
    claims: NamedClaims | None = None

    @property
    def named_claims(self) -> Sequence[NamedClaim]:
        """Each arm or endpoint that has a claim. A plain study's one claim is not listed."""
        return self.claims.each if self.claims else ()

    @property
    def monitored_endpoints(self) -> list[NamedClaim]:
        """The claims that have analyses and boundaries of their own, beside the trial's `looks`."""
        return [claim for claim in self.named_claims if claim.looks]

    @property
    def looks_by_model(self) -> Mapping[str, Sequence[Look]]:
        """The analyses of each endpoint by its name, or else the trial's under an empty name."""
        return {each.name: each.looks for each in self.monitored_endpoints} or {"": self.looks}

    @property
    def own_thresholds(self) -> list[float]:
        """The threshold of each claim, where each is held to its own α. Otherwise it is empty."""
        if not self.claims or self.claims.is_familywise:
            return []
        return [claim.gamma for claim in self.claims.by_name.values() if claim.gamma]

    def threshold_at(self, k: int, claim: str) -> float | None:
        """Return the threshold of the claim with this name at analysis k, counted from 0."""
        own = self.claims and self.claims.by_name[claim]
        if own and own.looks:
            return own.looks[k].gamma
        return own.gamma if own and k == len(self.looks) - 1 else self.looks[k].gamma

    @property
    def has_looks(self) -> bool:
        """Whether the trial has at least one interim analysis."""
        return len(self.looks) > 1

    @property
    def is_event_driven(self) -> bool:
        """Whether the analyses take place at set numbers of events."""
        return any(look.events for look in self.looks)

    @property
    def is_by_enrolment(self) -> bool:
        """Whether the looks take place at set numbers of subjects enrolled."""
        return self.stopping is not None and self.stopping.by == "enrolled"

    def milestone(self, look: Look) -> int:
        """Return the number of events, of subjects enrolled or of outcomes that times a look."""
        return look.events or (look.enrolled if self.is_by_enrolment else None) or look.total


class Completers(Record):
    """The `n` and the `total` at which analysing only those who finish would be as precise."""

    n: int
    total: int


class FixedDesign(Record):
    """The design with the same targets and no interim analyses, for comparison.

    Attributes
    ----------
    n, total, clusters
        Its sample size, its number of subjects in all arms, and that of any clusters.
    is_exact
        Whether it was found by enumerating the outcomes, and not by simulation.
    power
        Its power, which is given only if the study fixes n. Both designs then have that n.
    type1
        Its type I error in the worst null.
    """

    n: int
    total: int
    clusters: int | None = None
    is_exact: bool
    power: float | None = None
    type1: float | None = None


class Rates(Record):
    """A design's `power`, and its type I error `type1` in the worst null.

    Each has a 95% interval for its simulation error. `replicates` is the number of trials that were
    simulated in each scenario.
    """

    replicates: int
    power: float
    type1: float
    power_interval: Ends
    type1_interval: Ends


class Attempt(Rates, Point):
    """One design (n, γ) that the search chose, with its rates in the check on fresh trials.

    The check's objections are in words. `misses` says which targets the design misses, and
    `excesses` says why n seems larger than it need be. Both are empty if the check passed.
    """

    misses: Items[str]
    excesses: Items[str]


class Check(Rates):
    """The rates of the final design in its last check, and whether the design is `confirmed`.

    An exact design has its exact rates here. In a summary, `confirmed` is false if a target is
    missed.
    """

    confirmed: bool


class Verdicts(Record):
    """The verdicts on `power` and on the type I error, each None if there is no such target."""

    power: Verdict | None
    type1: Verdict | None


class Estimates(Record):
    """How well the posterior estimates the true estimand, at the analysis where a trial stops.

    For a ratio in a built-in family, the figures are on the log scale.

    Attributes
    ----------
    estimated
        The number of simulated trials on which the figures rest.
    bias, mse
        The mean error and the mean squared error of the posterior median.
    coverage, width
        The share of central 95% credible intervals that hold the truth, and their mean width.
    """

    estimated: int
    bias: float
    mse: float
    coverage: float
    width: float


class ScenarioRate(Record):
    """The operating characteristics of a design in one scenario.

    A figure that does not apply to the design is None or empty.

    Attributes
    ----------
    name, role
        The scenario's name, and whether it is a null ("h0"), the alternative ("h1") or "other".
    rate, error, interval
        The chance of success, with its Monte Carlo standard error and its 95% interval.
    failures
        The number of simulated trials in which a posterior could not be computed.
    events
        The mean number of events at the final analysis of a survival trial.
    estimated, bias, mse, coverage, width
        How well the estimand is estimated, as in `Estimates`.
    expected
        The chance of success that the search predicted before the check. If `ignoring_futility` is
        present, the prediction is of that rate.
    simulated
        The rate in the check's simulation, if `rate` is exact.
    ignoring_futility
        The chance of success if the trial never stops for futility. It is given for a null when
        futility is not binding, and is then the type I error.
    success_by_look, futility_by_look
        The chance of stopping for each reason at each analysis, the final one included. A success
        after enrolment has stopped counts at the look that stopped it.
    stop_enrolling_by_look, failure_after_stop_by_look
        The chance that enrolment stops at each analysis, and that it does and the trial then fails.
    expected_total, expected_duration, expected_events
        The mean number of subjects enrolled, time elapsed and number of events when the trial ends.
    expected_arms
        The mean number of subjects enrolled in each arm, by its name.
    mean_outcome
        If the arms adapt, the subjects' expected sum of outcomes over their expected number.
    go, no_go, in_between
        The chance of each decision, if the final analysis has a rule for a no-go.
    true_if_success
        If the true effect is drawn from a design prior, the chance that a success is a true one.
        With several claims, it is the chance that all those made are true, given that any is made.
    by_claim
        The chance that each claim is made, by name, if there are several.
    estimates
        The `Estimates` of each claim, by name. With several claims they replace `bias` and the
        rest.
    """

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
    stop_enrolling_by_look: Items[float] = ()
    failure_after_stop_by_look: Items[float] = ()
    expected_total: float | None = None
    expected_arms: Mapping[str, float] | None = None
    mean_outcome: float | None = None
    expected_duration: float | None = None
    expected_events: float | None = None
    go: float | None = None
    no_go: float | None = None
    in_between: float | None = None
    true_if_success: Rate | None = None
    by_claim: Mapping[str, float] | None = None
    estimates: Mapping[str, Estimates] | None = None

    @property
    def early_success(self) -> float:
        """The chance of a success at an interim look itself, and not after a stop to enrolment."""
        after_a_stop = sum(self.stop_enrolling_by_look) - sum(self.failure_after_stop_by_look)
        return max(sum(self.success_by_look[:-1]) - after_a_stop, 0)


class Diagnostics(Record):
    """Counts of the posteriors behind a result, and of the ones that failed or are in doubt.

    All but the first two fields are None unless the posteriors were sampled.

    Attributes
    ----------
    posteriors, failures
        The number of posteriors that were attempted, and the number that failed.
    with_divergences
        The number in which the NUTS sampler had a divergent transition.
    with_low_ess, median_ess
        The number whose draws had a low effective sample size, and the median of that size.
    by_nuts, with_several_modes
        Under `posterior: laplace`, the number that were left to NUTS, and the number in which
        several modes were found.
    """

    posteriors: int
    failures: int
    with_divergences: int | None = None
    with_low_ess: int | None = None
    median_ess: int | None = None
    by_nuts: int | None = None
    with_several_modes: int | None = None


class Evaluated(Monitored, Rates, Enrolment):
    """The result of `evaluate`: the operating characteristics of a given design (n, γ).

    To the design and its main rates, it adds the figures of each of the `scenarios`, the
    `diagnostics` of the posteriors, any `warnings`, the `hypothesis` H1, and the words `about` it.
    """

    scenarios: Items[ScenarioRate]
    diagnostics: Diagnostics
    warnings: Items[str]
    hypothesis: StatedHypothesis | None = None
    about: AboutStudy = AboutStudy()


class Confirmed(Monitored):
    """The part of a summary that the rule `confirm` computes, from the checks of the design.

    Attributes
    ----------
    confirmation
        The power and the type I error in the last check.
    attempts
        Every design that was checked, in order.
    scenarios
        The operating characteristics in each scenario: the nulls, then H1, then any others.
    naive
        The large-sample design from which the search started, (n0, 1 − α), with its actual rates. A
        study that fixes γ has that γ here.
    fixed
        The design with no interim analyses, for comparison, if this design has some.
    completers
        The size that would be needed without the early visits, if the outcome has several.
    diagnostics
        Counts of failed and doubtful posteriors.
    warnings
        Sentences to read before using the design.
    """

    confirmation: Check
    attempts: Items[Attempt] = ()
    scenarios: Items[ScenarioRate]
    naive: RatedPoint
    fixed: FixedDesign | None = None
    completers: Completers | None = None
    diagnostics: Diagnostics
    warnings: Items[str]


class PosteriorCheck(Record):
    """A comparison of an approximate posterior with a slower reference method, in trials near γ.

    Attributes
    ----------
    method
        The name of the reference method.
    trials, failed
        The number of trials that were refitted, and the number that could not be compared.
    difference, error
        The mean of the approximate P(H1 | data) less the reference value, and its standard error.
    allowed
        The largest mean difference that is tolerated. This and the two figures above are None if
        over half of the trials failed.
    agrees
        Whether the comparison could be made, and the difference is not clearly above `allowed`.
    warning
        A sentence for the user, if the two do not agree.
    """

    method: str
    trials: int
    failed: int
    difference: float | None = None
    error: float | None = None
    allowed: float | None = None
    agrees: bool
    warning: str | None = None


class Intervals(Record):
    """Bootstrap intervals for the simulation error in a design.

    Attributes
    ----------
    level
        The confidence level, such as 0.95.
    n, gamma, fractional_n
        The two ends of the interval for n, for γ, and for n before rounding. None is an open end.
    resamples, unsolved
        The number of bootstrap resamples, and the number in which no design met the targets.
    detectable
        The interval for the detectable effect, if there is one.
    """

    level: float
    n: Items[int | None]
    gamma: Ends
    fractional_n: Items[float | None]
    resamples: int
    unsolved: int
    detectable: Ends | None = None


class VariedEffect(Record):
    """The effect that is varied to draw a power curve or to find a detectable effect.

    Attributes
    ----------
    hypothesis
        The H1 of the claim whose effect is quoted.
    alternative
        That effect in the scenario `h1`, or its median if it has a design prior.
    lead
        The name of that claim, if the study has several.
    claims
        The names of all the claims whose effects are varied. They move in proportion.
    varies
        How the effect varies under `h1`, as in "over time", if it does. It then keeps that pattern,
        and its average is quoted.
    """

    hypothesis: StatedHypothesis
    alternative: float
    lead: str | None = None
    claims: Items[str] = ()
    varies: str | None = None


class PowerCurve(Record):
    """How a power curve was made. Its points are in a separate table.

    Attributes
    ----------
    moved
        The effect that varies along the curve.
    replicates
        The number of trials simulated at each point, or 0 if the curve is exact.
    failed, failure
        The effects that could not be simulated, and the reason for the first of them.
    """

    moved: VariedEffect
    replicates: int
    failed: Items[float] = ()
    failure: str | None = None


class Detection(Record):
    """The check that a design of fixed n has the target power at its detectable effect.

    Attributes
    ----------
    moved
        The effect that was varied in the search.
    by_claim
        The effect of each claim that was varied, by name, if the study has several.
    replicates, power, power_interval
        The number of trials in the check, and the power at that effect with its 95% interval.
    confirmed
        Whether the check bears out the target power.
    far_end
        The result of the same search from the other bound, if H1 has two bounds.
    """

    moved: VariedEffect
    by_claim: Mapping[str, float] = {}
    replicates: int
    power: float
    power_interval: Ends
    confirmed: bool
    far_end: "DetectableEffect | None" = None


class DetectableEffect(Record):
    """The part of a summary that the rule `detectable` computes.

    Attributes
    ----------
    effect
        The effect nearest to the bound of H1 at which the design has the target power, on the
        estimand's scale. It is None if there is no such effect, or if none was sought.
    interval
        The interval for that effect, which allows for simulation error.
    detection
        The check of the power at that effect.
    warnings
        Sentences for the user, such as why no effect was found.
    """

    effect: float | None = None
    interval: Ends | None = None
    detection: Detection | None = None
    warnings: Items[str] = ()


class Variant(Record):
    """The design's rates under one analysis prior and at most one change to the truth.

    Attributes
    ----------
    prior
        The name of the prior. The study's own is called "design".
    parameter, value
        The parameter that is changed, and its new value, which is text if it is a distribution.
        They are empty and None for the truth as planned.
    type1, power, type1_interval, power_interval
        The rates and their 95% intervals. They are None if too many posteriors failed.
    expected_total, expected_duration
        The mean number of subjects and the mean length of a trial under `h1`, where they are known.
    """

    prior: str
    parameter: str = ""
    value: float | str | None = None
    type1: float | None = None
    power: float | None = None
    type1_interval: Ends | None = None
    power_interval: Ends | None = None
    expected_total: float | None = None
    expected_duration: float | None = None


class Sensitivity(Record):
    """The rates of the chosen design under the truths and priors that `sensitivity` lists.

    The first of the `rows` is the design as planned, with the rates of its check. Any other rate
    that is simulated rests on `replicates` trials. `warnings` point out rows that have no rates or
    that could mislead.
    """

    rows: Items[Variant]
    replicates: int
    warnings: Items[str] = ()


class ControlRate(Record):
    """The type I error `type1` at one true value of the `control`, with its 95% `interval`.

    The control is on the clinical scale, such as a rate or a median time. The rate and the interval
    are None if too many posteriors failed there.
    """

    control: float
    type1: float | None = None
    interval: Ends | None = None


class ControlRange(Record):
    """One model's type I error over a range of true values of its control.

    Attributes
    ----------
    rows
        The error at each value. There is none for a single arm, or for a custom model.
    replicates
        The number of trials behind a simulated rate, or 0 if all are exact.
    is_by_fast_posterior
        Whether the family's fast posterior stood in for the sampler that the study asks for.
    """

    rows: Items[ControlRate] = ()
    replicates: int = 0
    is_by_fast_posterior: bool = False


class IccRates(Record):
    """The design's `power` and type I error `type1` at one true `icc`, with their 95% intervals.

    The rates are None if too many posteriors failed there.
    """

    icc: float
    power: float | None = None
    type1: float | None = None
    power_interval: Ends | None = None
    type1_interval: Ends | None = None


class IccCurve(Record):
    """A cluster trial's rates over a range of the true intracluster correlation (ICC).

    Attributes
    ----------
    planned, design_effect
        The ICC of `h1`, or the median of its design prior, and the design effect there.
    rows, replicates
        The rates at each ICC, and the number of trials behind each rate.
    is_by_fast_posterior
        Whether the family's fast posterior stood in for the sampler that the study asks for.
    """

    planned: float
    design_effect: float
    rows: Items[IccRates]
    replicates: int
    is_by_fast_posterior: bool = False


class PastFile(Record):
    """A file of past units, from which a metric's trials are resampled.

    `source` names it and any choice of its rows, and `checksum` is the SHA-256 of its bytes. It has
    so many `rows`, of which `kept` represent it.
    """

    source: str
    checksum: str
    rows: int
    kept: int


class StatedMetric(Record):
    """The untreated outcomes of one metric of an online experiment.

    Attributes
    ----------
    mean
        Their mean, or the ratio of their totals.
    sd, skewness
        The spread and the skewness of one unit's part in that mean, after any covariate.
    cap
        The value at which each outcome is capped, if there is one. The figures above allow for it.
    file
        Where the outcomes come from, unless the study gives their distribution.
    """

    mean: float
    sd: float
    skewness: float
    cap: float | None = None
    file: PastFile | None = None


class Metrics(Record):
    """The metrics of an online experiment, and how far its n depends on the data behind them.

    Attributes
    ----------
    each
        Each metric by the name of its endpoint, which is empty if the study has only one.
    formula_n
        The n of the z-test's formula, if the design can be set beside that test.
    n_over_files, resamples
        The central 95% of the sizes that would give the design's power, over so many bootstrap
        resamples of the files. None is an open end. It is empty if no metric has a file.
    warnings
        Sentences about the files.
    """

    each: Mapping[str, StatedMetric]
    formula_n: int | None = None
    n_over_files: Items[int | None] = ()
    resamples: int = 0
    warnings: Items[str] = ()


class ExampleStep(Record):
    """One claim of a simulated trial at one analysis.

    Attributes
    ----------
    look, claim
        The analysis, counted from 1, and the name of the arm or endpoint if there are several.
    estimate, probability
        The posterior median of the estimand on its natural scale, and the probability of H1.
    expected_loss
        The expected loss of choosing the claim's arm, if the study decides by that.
    decision
        What the rules decide about this claim, as in `AnalysedClaim`.
    """

    look: int
    claim: str = ""
    estimate: float
    probability: float
    expected_loss: float | None = None
    decision: str


class ExampleTrial(Record):
    """One trial of a design's check, followed from its first analysis to its end.

    Attributes
    ----------
    scenario, replicate
        The name of its scenario, and its number among that scenario's trials, counted from 0.
    replay
        The arguments with which `postdesign replay` simulates it again.
    decision
        The decision on the whole trial.
    share, trials
        The share of the scenario's first `trials` trials that end with this decision, early or else
        at the end as this one does.
    steps
        What was found at each analysis.
    enrolment_stopped
        The look that stopped enrolment, counted from 1, if one did. The final analysis then has
        only those who were enrolled by that look.
    """

    scenario: str
    replicate: int
    replay: str
    decision: str
    share: float
    trials: int
    steps: Items[ExampleStep]
    enrolment_stopped: int | None = None


class Abandoned(Record):
    """A sample size `n` that the search gave up, since this `share` of its posteriors failed."""

    n: int
    share: float


class EarlierArmEstimate(Record):
    """One row of a forest plot: an arm of an earlier trial, or the prediction for a new arm.

    Attributes
    ----------
    name
        The row's label.
    estimate, interval
        An earlier arm's rate or mean, or the median of the prediction, with a 95% interval.
    n, events
        An earlier arm's number of subjects, and for a rate its number of events.
    se, exposure
        In the history of a regression: the standard error of an estimate of the effect, or an arm's
        total time at risk. With the latter, `estimate` is the rate itself and not its logarithm.
    """

    name: str
    estimate: float
    interval: Ends
    n: int | None = None
    events: int | None = None
    se: float | None = None
    exposure: float | None = None


class Borrowing(Record):
    """How a meta-analytic predictive prior was derived from the arms of earlier trials.

    Attributes
    ----------
    source, arms
        The text that credits the data, and the earlier arms themselves.
    mean, tau
        The priors of the meta-analysis, as a study would write them. They are for the arms' common
        mean and for the standard deviation τ between arms, on the logit scale for a rate.
    tau_estimate
        The posterior mean of τ.
    prediction, prediction_ess
        The prediction for a new arm, and its prior effective sample size in subjects. Both are from
        before the vague component is added.
    misfit
        The largest gap between the distribution functions of the exact prediction and of the
        mixture that stands in for it.
    robust
        The weight of the vague component.
    dispersion
        The dispersion that was allowed for in the earlier arms' counts, if any.
    """

    source: str | None
    arms: Items[EarlierArmEstimate]
    mean: str
    tau: str
    tau_estimate: float
    prediction: EarlierArmEstimate
    prediction_ess: float
    misfit: float
    robust: float
    dispersion: float | None = None

    @property
    def is_of_effect(self) -> bool:
        """Whether the rows are trials' estimates of the effect, and not single arms."""
        return self.arms[0].se is not None

    @property
    def row(self) -> str:
        """The word for one row of the history."""
        return "trial" if self.is_of_effect else "arm"


class Drift(Record):
    """The design's rates as the true control rate or mean drifts away from the earlier arms.

    Attributes
    ----------
    control
        The true values of the control that were tried.
    type1, power
        The rates at each of those values. A rate is None if no valid truth has that control.
    replicates
        The number of trials behind a simulated rate, or 0 if all the rates are exact.
    quantity, predicted
        In a regression: what the values of the control are, such as "median time to the event", and
        the central 95% of the history's prediction on that scale.
    """

    control: Items[float]
    type1: Items[float | None]
    power: Items[float | None]
    replicates: int
    quantity: str | None = None
    predicted: Ends | None = None


class Coefficient(Record):
    """What a regression's coefficient is: its `noun`, such as "log rate", and any `place`."""

    noun: str
    place: str = ""

    @property
    def unlogged(self) -> str | None:
        """The name of the ratio or the rate whose logarithm the coefficient is, if it is one."""
        return self.noun.removeprefix("log ") if self.noun.startswith("log ") else None


class ArmPrior(Record):
    """The analysis prior of one arm's rate or mean, or of a regression's intercept or effect.

    Attributes
    ----------
    mixture
        The prior as a study would write it. It may have only one component.
    mean, sd, median, interval
        Its mean, standard deviation, median and central 95% interval.
    ess
        The prior effective sample size in subjects, by the expected local information ratio.
    ess_by_moments
        Whether that ratio has no value, so that `ess` comes from the mean and variance instead.
    history
        How the prior was derived from earlier arms, if it was.
    drift
        The design's rates over the true control, if this is a control's prior with a history.
    coefficient
        What the parameter is, in a regression. The figures are then on the coefficient's own scale,
        and `ess` counts the controls for an intercept, and the subjects of both arms for an effect.
    """

    mixture: str
    mean: float
    sd: float
    ess: float
    ess_by_moments: bool = False
    median: float
    interval: Ends
    history: Borrowing | None = None
    drift: Drift | None = None
    coefficient: Coefficient | None = None


class _Heading(Record):
    """The first keys of a summary: its `format`, the study's `title`, and the words `about` it."""

    format: int
    title: str | None
    about: AboutStudy = AboutStudy()


class AverageRatio(Record):
    """The hazard `ratio` that the analysis converges to, for one treated `arm` in one `scenario`.

    Under a design prior, it is the median of those ratios.
    """

    scenario: str
    arm: str
    ratio: float


class SurvivalCourse(Record):
    """What a survival trial of the chosen size expects of its follow-up.

    `accrual` is the time from the first entry to the last. `average_ratios` has an entry for each
    hazard ratio that changes with time.
    """

    accrual: float
    average_ratios: Items[AverageRatio] = ()


class DriftOverTime(Record):
    """The type I error of an `adaptive` and of a `fixed` allocation, if outcomes drift over time.

    The control's true rate or mean goes from `first` to `last`, and every other arm's with it.
    """

    first: float
    last: float
    adaptive: Rate
    fixed: Rate


class AgainstFixed(Record):
    """A design with an adaptive allocation, against the same design with equal chances.

    Attributes
    ----------
    gamma
        The threshold of the fixed allocation, which is calibrated anew unless the study fixes it.
    scenarios, replicates
        Its rates in the nulls and under h1, and the number of trials behind each.
    drift, drift_replicates
        The type I errors under some drifts over time, and the number of trials behind each.
    """

    gamma: float
    replicates: int
    scenarios: Items[ScenarioRate]
    drift: Items[DriftOverTime]
    drift_replicates: int


class TradeOff(Record):
    """One of the designs that a search for the best looks found.

    Attributes
    ----------
    n, total
        Its final size, and its largest number of subjects in all arms.
    at
        Its looks, as whole sizes or as fractions of n.
    under_h0, under_h1
        Its expected number of subjects under the least favourable null, and under h1.
    """

    n: int
    total: int
    at: Items[int | float]
    under_h0: float
    under_h1: float


class Optimised(Record):
    """The looks and the rules that were chosen for a study's `optimise`.

    Attributes
    ----------
    goal
        The study's `optimise.for`.
    rules
        The chosen rules, as the keys that a study would state in place of `optimise`.
    replicates
        The simulated trials for each scenario on which they were chosen, or None for an exact
        search.
    is_exhaustive
        Whether every design was tried, up to about twice the least n.
    trade, chosen
        The designs that expect fewer subjects than any with a smaller n, in order of n, and the
        index of the one whose rules were chosen.
    """

    goal: str
    rules: Mapping[str, Mapping[str, Any]]
    replicates: int | None = None
    is_exhaustive: bool
    trade: Items[TradeOff]
    chosen: int


class _Chosen(Enrolment, _Heading):
    """The part of a summary that describes the chosen design, and how it was found.

    Attributes
    ----------
    basis
        How n and γ were found: from "lines" fitted across sample sizes, by "exact" enumeration, or
        from the trials "simulated" at each size in question.
    pooled
        Whether the line went through every size that was simulated, and not only the paper's two.
    hypothesis, targets
        H1 and the targets, as in the study. With endpoints, they belong to the endpoint whose
        threshold is `gamma`.
    verdicts
        Whether each target is met.
    anchors, anchor_replicates
        The sample sizes that were simulated for the design, in order, and the number of trials for
        each scenario at each of them.
    replicates
        The final m, the number of trials for each scenario and size.
    fractional_n
        The sample size at which the targets are just met, before it is rounded to whole subjects.
    interval
        The bootstrap intervals for n and γ.
    n_stable
        The size from which both targets keep holding, for an exact design. With discrete data,
        power rises and falls with n, so this can be above n.
    optimised
        How the looks and their rules were chosen, if the study left them open.
    fixed_allocation
        The same design with a fixed allocation, if its own adapts.
    abandoned
        Any sizes that were given up as too small for the model to be fitted.
    events
        The events at the final analysis of a survival trial: the number expected under H1, unless
        events drive the trial.
    course
        The length of a survival trial's accrual, and its average hazard ratios.
    levels
        The names of an ordinal outcome's levels, lowest first.
    design_effect, icc_curve
        The factor by which clusters multiply the subjects needed, and the rates at other ICCs.
    metrics
        The outcomes of the family `metric`, and the effect of their file's sampling error on n.
    posterior_check
        The comparison with a reference method, if the posterior is approximate.
    priors
        The analysis prior of each arm in `proportions` and `means`, and each prior of a regression
        that is a mixture or has a history.
    detectable, detection
        The effect that has the target power, and its check, if the study gives both n and a power.
    sensitivity
        The design's rates under other truths and priors, if the study lists any.
    """

    basis: str
    pooled: bool | None = None
    hypothesis: StatedHypothesis
    targets: StatedTargets
    verdicts: Verdicts | None = None
    anchors: Items[int]
    replicates: int
    anchor_replicates: Items[int] = ()
    fractional_n: int | float
    interval: Intervals
    n_stable: int | None = None
    optimised: Optimised | None = None
    fixed_allocation: AgainstFixed | None = None
    abandoned: Items[Abandoned] = ()
    events: float | None = None
    course: SurvivalCourse | None = None
    levels: Items[str] = ()
    design_effect: float | None = None
    icc_curve: IccCurve | None = None
    metrics: Metrics | None = None
    posterior_check: PosteriorCheck | None = None
    priors: Mapping[str, ArmPrior] = {}
    detectable: float | None = None
    detection: Detection | None = None
    sensitivity: Sensitivity | None = None


class Summary(Confirmed, _Chosen):
    """The contents of summary.json: the chosen design, and the results of its checks.

    The fields are described in the base classes. Pydantic puts the fields of the last base first,
    so the JSON begins with the design.
    """


class WeightedPosterior(Record):
    """A real trial's result if the informative part of a robust prior had this `weight`.

    The other fields mean what they do in `AnalysedClaim`.
    """

    weight: float
    decision: str
    probability: float
    estimate: float
    interval: Ends
    expected_loss: float | None = None


class TippingPoint(Record):
    """How a real trial's decision depends on the weight of a robust prior's informative part.

    Attributes
    ----------
    prior, vague
        The name of the parameter, and the vague part of its prior as a study would write it.
    weight
        The weight that the study gives the informative part.
    tipping
        The nearest weight at which the decision changes, or None if none from 0 to 1 changes it.
    beyond, is_above
        The decision just past that weight, and whether that weight is above the study's own.
    posteriors
        The result at each of some weights from 0 to 1.
    failure
        Why the weights could not be tried, if some posterior failed.
    """

    prior: str
    vague: str
    weight: float
    tipping: float | None
    beyond: str | None = None
    is_above: bool | None = None
    posteriors: Items[WeightedPosterior] = ()
    failure: str | None = None


class UnderOtherPrior(Record):
    """A real trial's result under the `prior` of this name in the study's `sensitivity`.

    The other fields mean what they do in `Analysed`. If the data could not be analysed, `decision`
    is None and `failure` says why.
    """

    prior: str
    decision: str | None
    probability: float | Mapping[str, float] | None = None
    estimate: float | Mapping[str, float] | None = None
    interval: Ends | Mapping[str, Ends] | None = None
    expected_loss: Mapping[str, float] | None = None
    failure: str | None = None


class SeenAtVisit(Record):
    """A visit's `name` in a real trial's table, and its `outcomes` in the two arms."""

    name: str
    outcomes: tuple[int, int]


class AnalysedClaim(Record):
    """One claim of a real trial, at the last analysis that the claim reached.

    Attributes
    ----------
    name, hypothesis, unit
        The claim's name, its H1, and the unit of its estimand if the study gives one.
    decision
        "success", "stop_enrolling", "continue", "futility", "failure" or "inconclusive".
    look, rule
        The number of the analysis, counted from 1, and its planned sizes and thresholds.
    probability
        The posterior probability of H1.
    estimate, interval
        The posterior median of the estimand, and its central 95% credible interval. A ratio is not
        logged.
    also
        The posterior probability of each further criterion.
    futility_probability
        The posterior probability within the futility rule's bounds, if it has bounds of its own.
    predictive
        The predictive probability of success at the final analysis, if a rule here uses it.
    predictive_with_enrolled
        The same for those enrolled so far, once followed to the end, if enrolment can stop here.
    bayes_factor
        The Bayes factor in favour of H1, if the study sets its threshold by one.
    expected_loss
        The expected loss of choosing the claim's arm, if the study decides by that.
    outcomes
        The number of subjects with an outcome, by arm.
    sample_ratio_p
        The p-value of the test that the two arms' sizes are in the planned ratio, if it applies.
    events, clusters
        The numbers of events so far and of clusters with an outcome, where those apply.
    visits
        The outcomes at each visit, if there are several. `outcomes` counts those at the last.
    notes
        Sentences on how the data were handled, such as gaps between a subject's visits.
    tipping_points
        An entry for each prior that has a vague part, with that of the effect first.
    """

    name: str
    hypothesis: StatedHypothesis
    unit: str | None = None
    decision: str
    look: int
    rule: Look
    probability: float
    estimate: float
    interval: Ends
    also: Items[float] = ()
    futility_probability: float | None = None
    predictive: float | None = None
    predictive_with_enrolled: float | None = None
    bayes_factor: float | None = None
    expected_loss: float | None = None
    outcomes: Mapping[str, int]
    sample_ratio_p: float | None = None
    events: int | None = None
    clusters: int | None = None
    visits: Items[SeenAtVisit] = ()
    notes: Items[str] = ()
    tipping_points: Items[TippingPoint] = ()

    @property
    def tipping(self) -> float | None:
        """The weight at which the first robust prior changes the decision, if there is one."""
        return self.tipping_points[0].tipping if self.tipping_points else None


class Analysed(Record):
    """The result of `analyse`: the posterior probability, decision and estimate for a real trial.

    Attributes
    ----------
    title, about
        The study's title, if it has one, and the sponsor's words for it.
    decision
        The decision for the whole trial. With several claims, it follows `power_for`.
    probability, estimate, interval
        The posterior probability of H1, the posterior median of the estimand, and its central 95%
        credible interval. With several claims, each is a mapping by name.
    tipping
        The weight of a robust prior's informative part at which the decision changes, or None. With
        several claims, it is a mapping by name.
    other_priors
        The result under each prior that the study lists in `sensitivity`.
    look, analyses
        The number of this analysis, counted from 1, and the number of analyses planned.
    rows, missing
        The number of rows in the data, and the number that lack an outcome, or any one of several.
    is_totals
        Whether the data have a row for each arm or cluster, and not for each subject.
    excluded
        The number of further rows that `where` left out.
    worksheet
        The title of the worksheet that was read, if the workbook has several.
    claims
        The details of each claim.
    power_for
        The claims that decide the trial, if there are several: "any", "all", or the name of one.
    stopping
        The study's rules for stopping, if it has any.
    allocation
        Each arm's chance of getting the next subjects, if the allocation adapts and the trial goes
        on.
    expected_loss
        The expected loss of choosing each arm, the control included, if the study decides by that.
    notes
        Sentences on what was assumed about the trial as a whole.
    warnings
        Sentences to read before using the result.
    """

    title: str | None
    about: AboutStudy = AboutStudy()
    decision: str
    probability: float | Mapping[str, float]
    estimate: float | Mapping[str, float]
    interval: Ends | Mapping[str, Ends]
    tipping: float | Mapping[str, float | None] | None
    other_priors: Items[UnderOtherPrior]
    look: int
    analyses: int
    rows: int
    missing: int
    is_totals: bool = False
    excluded: int = 0
    worksheet: str | None = None
    claims: Items[AnalysedClaim]
    power_for: str | None = None
    stopping: Stopping | None = None
    allocation: Mapping[str, float] | None = None
    expected_loss: Mapping[str, float] | None = None
    notes: Items[str] = ()
    warnings: Items[str]


class PosteriorCurve(Record):
    """The posterior of one claim's estimand in a real trial.

    Attributes
    ----------
    values, density
        Values of the estimand on its natural scale, and the density at each.
    is_log
        Whether that is the density of the estimand's logarithm, which suits a logarithmic axis.
    source
        Words that say where the curve comes from.
    """

    values: Items[float]
    density: Items[float]
    is_log: bool
    source: str


class Audit(Record):
    """What a real trial's analysis was made from, so that another person can repeat it.

    Attributes
    ----------
    data, checksum
        The name of the data's file, or None for a DataFrame, and the SHA-256 of its bytes. That of
        a DataFrame is of its text as `to_csv` writes it.
    flags
        The instructions on how to read the data, and any look that was named, as flags of
        `postdesign analyse`.
    columns
        The heading of each column that was read, by its name.
    excluded, missing
        The numbers of the rows that `where` left out, and of those that lack an outcome. They are
        empty for a DataFrame whose index is not of numbers.
    n, gamma
        The design's sample size, if it has one, and its final threshold.
    design
        The SHA-256 of each thing that the design was read from, by a name for it.
    curves
        The posterior of each claim.
    """

    data: str | None
    checksum: str
    flags: str
    columns: Mapping[str, str]
    excluded: Items[str]
    missing: Items[str]
    n: int | None
    gamma: float
    design: Mapping[str, str]
    curves: Items[PosteriorCurve]


class StatedScenario(Record):
    """One scenario of a study, as the report shows it.

    `role` is "h0", "h1" or "other". `truth` has each parameter's value or design prior, as text.
    """

    name: str
    role: str
    truth: Mapping[str, str]


class Measure(Record):
    """A quantity on the clinical scale, such as the rate in the placebo arm, and how to write it.

    Attributes
    ----------
    noun, place
        What it is, as in "rate", and the words that follow a value, as in " in the placebo arm".
    multiplier, suffix
        What a value is multiplied by and followed by: 100 and "%" for a rate.
    """

    noun: str
    place: str = ""
    multiplier: float = 1
    suffix: str = ""

    def write(self, value: float) -> str:
        """Write a value with its unit: in full if it is short, or else to four significant digits.

        A short value is one that a person wrote, and rounding it could turn 99.9999% into 100%.
        """
        scaled = float(f"{self.multiplier * value:.12g}")
        is_short = float(f"{scaled:.7g}") == scaled != float(f"{scaled:.4g}")
        return (number(scaled) if is_short else rounded(scaled)) + self.suffix

    def write_exactly(self, value: float) -> str:
        """Write a value that is part of a rule, to eight significant digits, with its unit."""
        return number(float(f"{self.multiplier * value:.8g}")) + self.suffix


class PlainTruth(Record):
    """One scenario on the clinical scale.

    `stated` has a phrase for each parameter, such as "a rate of 6% in the control arm". `implied`
    has phrases for what follows from them, such as the rate in the treated arm.
    """

    stated: Items[str]
    implied: Items[str] = ()


class PlainTerms(Record):
    """One model of a study in a clinician's terms, from which the text for the protocol is made.

    Attributes
    ----------
    kind
        The kind of outcome, as in "binary", or nothing if that is not known.
    model
        A phrase that names the model, as in "a logistic regression on the arm".
    estimand, no_effect
        The quantity that H1 is about, and its value if the arms do not differ, where that is known.
    control
        The quantity that sets the control's outcomes, if the model has one that is known.
    priors
        Sentences that state the analysis prior, apart from any part that comes from earlier arms.
    truths
        Each of the study's scenarios, in order.
    circumstances
        Sentences on whatever else the simulated trials assume, such as accrual and covariates.
    """

    kind: str
    model: str
    estimand: Measure
    no_effect: float | None
    control: Measure | None
    priors: Items[str]
    truths: Items[PlainTruth]
    circumstances: Items[str]


class Description(Record):
    """A study in the words and figures that a reader needs, so that reports need no model.

    Attributes
    ----------
    title, family
        The study's title, and the name of its model's family.
    allocation
        The number of treated subjects per control, or None for a single arm.
    dropout
        The chance that an outcome is missing completely at random.
    clustering
        The layout of the clusters, if they are randomised.
    about
        The sponsor's words for the study.
    formulas, covariates
        The model as lines of text, and the distribution of each covariate by name.
    terms
        The model in a clinician's terms. It is None in a result that was stored without them.
    posterior, is_approximate
        How the posterior is computed, in words, and whether that is an approximation.
    is_ratio
        Whether the estimand is a ratio.
    prior_kind, priors
        The form of the analysis prior in words, and each parameter's prior as text.
    prior_probability
        The probability of H1 under the analysis prior, or None if it is not available.
    hypothesis, scenarios, targets, seed
        H1, the scenarios, the targets and the random seed, as the study states them.
    subgroups
        The number of groups into which trials are sorted by their true estimand, where it varies.
    stopping
        The rules for stopping, if there are any.
    optimise_for
        The study's `optimise.for`, if its looks are still to be chosen.
    accrual_rate, outcome_delay
        The subjects enrolled in a unit of time, and the time from entry to an outcome.
    accrual_periods
        If that rate changes with time, the start and the rate of each period. `accrual_rate` is
        then the last of those rates.
    claims, endpoints
        The arms or endpoints, if there are several, and a description of each endpoint by name.
    arm_priors
        The priors that the summary gives as `priors`.
    cautions
        Warnings about those priors, and about how the study is written.
    """

    title: str
    family: str
    about: AboutStudy = AboutStudy()
    allocation: float | None
    dropout: float
    clustering: Clustering | None = None
    formulas: Items[str]
    covariates: Mapping[str, str]
    posterior: str
    is_approximate: bool
    is_ratio: bool
    prior_kind: str
    priors: Mapping[str, str]
    prior_probability: float | None
    hypothesis: StatedHypothesis
    scenarios: Items[StatedScenario]
    targets: StatedTargets
    seed: int
    subgroups: int
    stopping: Stopping | None = None
    optimise_for: str | None = None
    accrual_rate: float | None = None
    accrual_periods: Items[tuple[float, float]] = ()
    outcome_delay: float = 0.0
    claims: NamedClaims | None = None
    endpoints: Mapping[str, "Description"] = {}
    arm_priors: Mapping[str, ArmPrior] = {}
    cautions: Items[str] = ()
    terms: PlainTerms | None = None

    @property
    def plain(self) -> PlainTerms:
        """The model in a clinician's terms, which every description that a report reads has."""
        assert self.terms is not None
        return self.terms

    @property
    def models(self) -> Mapping[str, "Description"]:
        """The description of each endpoint, by name, or else this one under the empty name."""
        return self.endpoints or {"": self}


@dataclass(frozen=True)
class Forecast:
    """A rough prediction of a design and of its computing time, which `postdesign check` prints.

    Attributes
    ----------
    n, total, clusters
        The predicted sample size, the number of subjects in all arms, and that of any clusters.
    gamma
        The threshold if the study fixes it, and otherwise None.
    replicates
        The number of trials that the design is expected to need for each scenario and size.
    seconds, contour_seconds
        The time on one core for the design, and the further time for its contours.
    doubt_of_n
        Why n comes only from the large-sample formula. It is empty if there is no such doubt.
    doubt_of_time
        Why the design may take far longer. It is empty if there is no such doubt.
    failure
        The message about the first posterior that failed in the trials that were timed, if any did.
    dates
        The time of each analysis from the first entry, if the study gives a time scale.
    """

    n: int
    total: int
    gamma: float | None
    replicates: int
    seconds: float
    contour_seconds: float
    doubt_of_n: str = ""
    doubt_of_time: str = ""
    failure: str = ""
    clusters: int | None = None
    dates: tuple[float, ...] = ()
