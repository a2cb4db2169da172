"""How a chosen design fares under other effects, truths, priors and allocations."""

from collections.abc import Mapping

from postdesign.records.base import Ends, Items, Record
from postdesign.records.rates import Rate, ScenarioRate
from postdesign.records.stated import StatedHypothesis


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
