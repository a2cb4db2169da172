"""The analysis of a real trial, and what it was made from."""

from collections.abc import Mapping

from postdesign.records.base import Ends, Items, Record
from postdesign.records.rules import Look, Stopping
from postdesign.records.stated import AboutStudy, StatedHypothesis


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
        "success", "stop_enrolling", "continue", "futility", "failure" or "inconclusive". It is
        "estimated" if the study tests nothing.
    look, rule
        The number of the analysis, counted from 1, and its planned sizes and thresholds.
    probability
        The posterior probability of H1, or None if the study tests nothing.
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
    probability: float | None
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
    end_together
        Whether it has several claims, none of which can leave at a look before the others.
    stopping
        The study's rules for stopping, if it has any.
    allocation
        Each arm's chance of getting the next subjects, if the allocation adapts and the trial goes
        on.
    expected_loss
        The expected loss of choosing each arm, the control included, if the study decides by that.
    planned_width
        The study's `targets.width`, if it has one.
    notes
        Sentences on what was assumed about the trial as a whole.
    warnings
        Sentences to read before using the result.
    """

    title: str | None
    about: AboutStudy = AboutStudy()
    decision: str
    probability: float | Mapping[str, float] | None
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
    end_together: bool = False
    stopping: Stopping | None = None
    allocation: Mapping[str, float] | None = None
    expected_loss: Mapping[str, float] | None = None
    planned_width: float | None = None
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
        The design's sample size and its final threshold, if it has them.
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
    gamma: float | None
    design: Mapping[str, str]
    curves: Items[PosteriorCurve]
