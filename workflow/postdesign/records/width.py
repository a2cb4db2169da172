"""The results of a study that is sized for the width of its credible interval.

A width is the upper end of the central 95% credible interval less its lower end. Both are on the
estimand's natural scale, so a ratio is not logged.
"""

from collections.abc import Mapping

from postdesign.records.base import Ends, Items, Record
from postdesign.records.outcomes import Metrics
from postdesign.records.priors import ArmPrior
from postdesign.records.rates import Diagnostics, Verdicts
from postdesign.records.rules import NamedClaims
from postdesign.records.searching import Abandoned
from postdesign.records.sizes import Enrolled
from postdesign.records.stated import AboutStudy, StatedHypothesis, StatedTargets


class ScenarioWidth(Record):
    """The credible intervals of one scenario's simulated trials.

    Attributes
    ----------
    name, role
        The scenario's name, and whether it is "h1", a null ("h0") or "other".
    mean, mean_interval
        The mean width, with its 95% interval. With several claims, it is the highest of their
        means. Both are None if over 1% of the trials have no interval.
    chance, chance_interval
        The chance that every interval of a trial is within the target, with its 95% interval.
    coverage
        The share of the intervals that hold the true value, or the lowest share among the claims.
    failures
        The number of trials that have no interval, as when a posterior could not be computed.
    events
        The mean number of events, in a survival trial with one treated arm.
    """

    name: str
    role: str
    mean: float | None
    mean_interval: Ends | None
    chance: float
    chance_interval: Ends
    coverage: float
    failures: int
    events: float | None = None


class Widths(Record):
    """The widths of the credible intervals at one size, beside their target.

    Attributes
    ----------
    target, chance
        The widest interval wanted, and the chance with which it is wanted. With no `chance`, the
        target is for the mean width.
    scenarios, replicates
        The figures of each scenario, and the number of simulated trials behind each.
    diagnostics, warnings
        Counts of failed and doubtful posteriors, and sentences to read before using the figures.
    """

    target: float
    chance: float | None = None
    replicates: int
    scenarios: Items[ScenarioWidth]
    diagnostics: Diagnostics
    warnings: Items[str] = ()

    @property
    def planned(self) -> ScenarioWidth:
        """The figures of `h1`, which is the scenario that the target is for."""
        return next(scenario for scenario in self.scenarios if scenario.role == "h1")


class WidthIntervals(Record):
    """Intervals at this `level` for the simulation error in `n`, and in n before it is rounded.

    None is an open end.
    """

    level: float
    n: Items[int | None]
    fractional_n: Items[float | None]


class WidthAttempt(Record):
    """A size `n` that was checked on fresh trials, with an `objection` unless it passed."""

    n: int
    objection: str


class WidthDesign(Widths):
    """The widths that a design's check found, and the search for the n that they need.

    Attributes
    ----------
    n, fractional_n, interval
        The smallest size that meets the target for the width, that size before it is rounded up,
        and their intervals. If the study fixes n, it is that size.
    sets_n
        Whether that size is the design's, and was not fixed by the study or raised by a test.
    basis
        How it was found: on a line through the log width ("lines"), size by size ("simulated"), or
        not at all ("given").
    anchors, anchor_replicates
        The sizes that the search simulated under `h1`, in order, and the number of trials at each.
    attempts
        Every check on fresh trials, in order.
    abandoned
        Any sizes that were given up as too small for the model to be fitted.
    """

    n: int
    fractional_n: int | float
    interval: WidthIntervals
    sets_n: bool
    basis: str
    anchors: Items[int]
    anchor_replicates: Items[int]
    attempts: Items[WidthAttempt]
    abandoned: Items[Abandoned] = ()


class WidthCheck(Record):
    """The check of a design that tests nothing, under the keys that the check of a test has.

    `power` is the chance that the interval is within its target. There is no type I error.
    """

    replicates: int
    power: float
    power_interval: Ends
    type1: None
    type1_interval: None
    confirmed: bool


class _WidthOnly(Enrolled):
    """The keys that a design and an evaluation share, if their study tests no hypothesis.

    They mean what they do in a `Summary`. There is no `gamma`, and `hypothesis` has no bounds.
    """

    gamma: None
    about: AboutStudy = AboutStudy()
    hypothesis: StatedHypothesis
    claims: NamedClaims | None = None
    scenarios: Items[ScenarioWidth]
    warnings: Items[str]

    @property
    def has_looks(self) -> bool:
        """Whether the trial has an interim analysis, which one that is sized by a width cannot."""
        return False


class WidthOnlySummary(_WidthOnly):
    """The contents of summary.json for a study that is sized by `targets.width` alone.

    `width` has the whole result. The keys that a `Summary` has too repeat its main figures, so that
    one program can read both kinds of design. `duration` is the time from the first entry to the
    analysis, if the study gives a time scale.
    """

    format: int
    title: str | None
    targets: StatedTargets
    verdicts: Verdicts | None = None
    width: WidthDesign
    anchors: Items[int]
    fractional_n: int | float
    interval: WidthIntervals
    confirmation: WidthCheck
    duration: float | None = None
    priors: Mapping[str, ArmPrior] = {}
    metrics: Metrics | None = None


class WidthOnlyEvaluated(_WidthOnly):
    """The result of `evaluate` for such a study. Its `power` is as in `WidthCheck`."""

    width: Widths
    replicates: int
    power: float
    power_interval: Ends
    type1: None
    type1_interval: None
