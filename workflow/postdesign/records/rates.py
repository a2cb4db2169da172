"""The operating characteristics of a design, as simulation or enumeration found them."""

from collections.abc import Mapping

from postdesign.records.base import Ends, Items, Record, Verdict
from postdesign.records.sizes import Point


class Rate(Record):
    """A probability `rate`, with its Monte Carlo standard `error` and its 95% `interval`.

    An exact rate has an error of 0, and an interval of no width.
    """

    rate: float
    error: float
    interval: Ends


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
    """The verdicts on `power`, on the type I error and on the `width` of the interval.

    Each is None if there is no such target. With no test, `power` is the chance of that width.
    """

    power: Verdict | None
    type1: Verdict | None
    width: Verdict | None = None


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


class Screening(Record):
    """What `simulation.screen` did in the runs that hold the nulls and `h1` to their targets.

    Attributes
    ----------
    drawn, unscored
        The number of trials that were drawn for a cheap score, and the number for which it failed.
    fitted
        The number of those trials whose posteriors were then fitted in full.
    worth
        The number of plain trials that would have given the chances of success as precisely.
    is_given_up
        Whether the cheap score misled, so that the result rests on other runs, with no screen.
    """

    drawn: int
    unscored: int
    fitted: int
    worth: int
    is_given_up: bool


class Diagnostics(Record):
    """Counts of the posteriors behind a result, and of the ones that failed or are in doubt.

    The counts after the first two are None unless the posteriors were sampled.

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
    screening
        What the screen did, if the study has one.
    """

    posteriors: int
    failures: int
    with_divergences: int | None = None
    with_low_ess: int | None = None
    median_ess: int | None = None
    by_nuts: int | None = None
    with_several_modes: int | None = None
    screening: Screening | None = None
