"""The contents of summary.json, and the evaluation of a given design."""

from collections.abc import Mapping
from typing import Any

from postdesign.records.base import Items, Record
from postdesign.records.outcomes import Metrics, SurvivalCourse
from postdesign.records.priors import ArmPrior
from postdesign.records.rates import Attempt, Check, Diagnostics, Rates, ScenarioRate, Verdicts
from postdesign.records.rules import Monitored
from postdesign.records.searching import Abandoned, Intervals, Optimised, PosteriorCheck
from postdesign.records.sizes import Enrolment, RatedPoint
from postdesign.records.stated import AboutStudy, StatedHypothesis, StatedTargets
from postdesign.records.what_if import AgainstFixed, Detection, IccCurve, Sensitivity
from postdesign.records.width import WidthDesign, WidthOnlySummary, Widths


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


class Evaluated(Monitored, Rates, Enrolment):
    """The result of `evaluate`: the operating characteristics of a given design (n, γ).

    To the design and its main rates, it adds the figures of each of the `scenarios`, the
    `diagnostics` of the posteriors, any `warnings`, the `hypothesis` H1, and the words `about` it.
    If the study has a target for the `width` of its interval, that is evaluated too.
    """

    scenarios: Items[ScenarioRate]
    diagnostics: Diagnostics
    warnings: Items[str]
    hypothesis: StatedHypothesis | None = None
    about: AboutStudy = AboutStudy()
    width: Widths | None = None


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


class _Heading(Record):
    """The first keys of a summary: its `format`, the study's `title`, and the words `about` it."""

    format: int
    title: str | None
    about: AboutStudy = AboutStudy()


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
    width
        The widths of the design's credible intervals, if the study has a target for them.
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
    width: WidthDesign | None = None

    @property
    def is_n_set_by_width(self) -> bool:
        """Whether the width needs more subjects than the test does, and so decides n."""
        return self.width is not None and self.width.sets_n


class Summary(Confirmed, _Chosen):
    """The contents of summary.json: the chosen design, and the results of its checks.

    The fields are described in the base classes. Pydantic puts the fields of the last base first,
    so the JSON begins with the design.
    """


AnySummary = Summary | WidthOnlySummary


def summary_of(content: Mapping[str, Any]) -> AnySummary:
    """Return the record of a summary's JSON. A design that tests nothing has a null `gamma`."""
    is_width_only = "width" in content and content.get("gamma") is None
    return (WidthOnlySummary if is_width_only else Summary).model_validate(content)
