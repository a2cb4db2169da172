"""A trial's analyses and rules for stopping, and the claims that it may make."""

from collections.abc import Mapping, Sequence

from postdesign.records.base import Items, Record
from postdesign.records.rates import Rate
from postdesign.records.sizes import ArmSizes
from postdesign.records.stated import StatedHypothesis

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
    def claims_end_together(self) -> bool:
        """Whether there are several claims, none of which can leave at a look before the others."""
        return bool(self.claims and self.claims.end_together)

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
