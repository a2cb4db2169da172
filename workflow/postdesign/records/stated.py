"""What a study states about its hypothesis and its targets, and the sponsor's words for it."""

from collections.abc import Mapping, Sequence
from typing import Any

from postdesign.numerals import listed, number, rounded
from postdesign.records.base import FDR, TYPE1, Items, Record

_TIME_UNITS = ("second", "minute", "hour", "day", "week", "month", "quarter", "year", "cycle")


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
    width
        The widest that the central 95% credible interval may be, on the estimand's natural scale.
        That is to hold with the chance `power`, or on average if there is none.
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
    width: float | None = None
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
    def has_test(self) -> bool:
        """Whether the trial decides on a hypothesis. If not, it only estimates the effect."""
        return bool(self.most_error or self.is_gamma_fixed)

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
