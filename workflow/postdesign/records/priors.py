"""An informative analysis prior, the earlier trials behind it, and the risk of drift from them."""

from postdesign.records.base import Ends, Items, Record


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
