"""A study as its readers see it before there is a design, and the forecast of that design."""

from collections.abc import Mapping
from dataclasses import dataclass

from postdesign.numerals import number, rounded
from postdesign.records.base import Items, Record
from postdesign.records.priors import ArmPrior
from postdesign.records.rules import (
    NamedClaims,
    Stopping,
)
from postdesign.records.sizes import Clustering
from postdesign.records.stated import AboutStudy, StatedHypothesis, StatedTargets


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
