"""The family `proportions`: binary outcomes, with a beta or beta-mixture prior on each rate."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from numpy.random import Generator
from scipy.special import betaln, digamma, expit, logit, polygamma

from postdesign.arrays import Floats, Integers, Table, distinct_rows, length
from postdesign.families.arms.known_logits import remembered_logits
from postdesign.families.arms.looks import ArmLooks
from postdesign.families.arms.loss import ArmLoss
from postdesign.families.arms.plain_words import RateWords
from postdesign.families.arms.subjects import ArmSubjects
from postdesign.families.base.abilities import ArmTotals, Enumerable, ParameterConstraints, Totals
from postdesign.families.base.checks import UNIT, Range
from postdesign.families.base.family import ANY_SIZE, CHEAP_BLOCK, Arms, Traits, Truth
from postdesign.families.base.hypothesis import RATIO, Estimand
from postdesign.families.base.marginals import Binary
from postdesign.families.base.truth import around_arms, column, rounded_rates
from postdesign.families.history.scales import RateScale
from postdesign.numerics.tails import Tails, interval_logit, log_sum, solve_quantiles
from postdesign.study.true_values import TrueValue

_SCALES = ("rate", "difference", "risk_ratio", "odds_ratio")  # in the order of the kernel's codes
_ROUNDING = 1e-12  # a rate this near to 0 or 1 differs from it only by rounding error
_MANY_EVENTS = 1_000  # the variance of each arm's events above which normal theory will do


class Proportions(ArmLooks, ArmLoss, ArmSubjects, Enumerable, ParameterConstraints):
    """Binary outcomes with a rate for each arm.

    θ is the difference of the rates, the log risk ratio or the log odds ratio. In a single-arm
    trial it is the rate.
    """

    kernels = ("postdesign.numerics.kernels.beta",)
    one_arm_estimand = "rate"
    two_arm_estimands = {
        "difference": Estimand(Range(-1, 1)),
        "risk_ratio": RATIO,
        "odds_ratio": RATIO,
    }
    scale = RateScale()
    parameter_range = UNIT
    plain_words = RateWords
    traits = Traits(CHEAP_BLOCK, most_subjects=ANY_SIZE)

    def effect_for(self, estimand: str, values: Floats, truth: Truth) -> Floats:
        """Return the treated arm's rate that gives the estimand these values."""
        control = truth.get("control", 0)
        if estimand == "odds_ratio":
            return values * control / (1 - control + values * control)
        return values * control if estimand == "risk_ratio" else values + control

    def objection(self, truth: Truth, stated: Mapping[str, TrueValue]) -> str | None:
        """Object to a treated rate outside 0 to 1, or to rates whose log ratio is not finite."""
        if not np.all(np.abs(truth["treatment"] - 0.5) <= 0.5 + _ROUNDING):
            low, high = truth["treatment"].min(), truth["treatment"].max()
            return (
                f"gives the treated arm a rate of {low if low < 0 else high:.4g}, outside 0 to 1. "
                "Narrow the truth, or state it as treatment or odds_ratio."
            )
        if self.h1.is_ratio and not np.isfinite(self.theta(truth)).all():
            return "a ratio needs rates strictly between 0 and 1."
        return None

    def theta(self, truth: Truth) -> Floats:
        """Return the true rate, difference, log risk ratio or log odds ratio."""
        if not self.h1.is_ratio:
            return truth["treatment"] - truth.get("control", 0)
        link = np.log if self.h1.estimand == "risk_ratio" else logit
        with np.errstate(divide="ignore", invalid="ignore"):
            return link(truth["treatment"]) - link(truth["control"])

    def control_values(self, truths: list[Truth]) -> dict[str, Floats]:
        """Return rates at which to check the type I error, evenly spaced on the logit scale.

        They span both arms of every scenario, and from half to twice the control's odds.
        """
        if "control" not in self.arm_names:
            return {}
        rates = np.array([column(truths, arm) for arm in self.arm_names])
        # A rate of 0 or 1 has no logit, so a tenth of the nearest other rate stands in.
        rare = np.minimum(rates, 1 - rates)
        least = rare[rare > _ROUNDING].min(initial=0.5) / 10
        control, treated = logit(rates.clip(least, 1 - least))
        return {"control": rounded_rates(expit(around_arms(control, treated, math.log(2))), 2)}

    def outcome_variance(self, arm: str, truth: Truth) -> float:
        """Return the variance of one outcome on the scale of θ, by the delta method."""
        p = float(np.clip(truth[arm][0], 1e-9, 1 - 1e-9))
        slope = {"risk_ratio": 1 / p, "odds_ratio": 1 / (p * (1 - p))}.get(self.h1.estimand, 1)
        return slope**2 * p * (1 - p)

    def prior_ess(self, arm: str) -> float:
        """Return the smallest effective sample size, a + b, among the prior's beta components."""
        return float(self.prior_components(arm)[1:].sum(axis=0).min())

    def trials(self, rng: Generator, truth: Truth, arms: Arms) -> Iterator[ArmTotals]:
        """Draw each arm's numbers of outcomes and of events, in a single batch."""
        counts = self.observed_by_arm(rng, arms, length(truth))
        yield {arm: (n, rng.binomial(n, np.clip(truth[arm], 0, 1))) for arm, n in counts.items()}

    def posterior(self, totals: ArmTotals, *, quantiles: bool) -> Table:
        """Compute each trial's posterior, or recall it if these totals have been met before."""

        def logits_of(trials: Integers) -> Floats:
            chosen = {arm: (n[trials], events[trials]) for arm, (n, events) in totals.items()}
            return self.logits(self._mixture(chosen).tails)

        arms = [totals[arm] for arm in self.arm_names]
        if not quantiles and (logits := remembered_logits(self, arms, logits_of)) is not None:
            return {"logit": logits}
        return self._posterior_of_distinct(totals, quantiles=quantiles)

    def _posterior_of_distinct(self, totals: ArmTotals, *, quantiles: bool) -> Table:
        """Compute each trial's posterior, analysing trials with equal totals only once."""
        rows = np.column_stack([column for arm in self.arm_names for column in totals[arm]])
        firsts, which = distinct_rows(rows)
        distinct = rows[firsts].T.reshape(len(self.arm_names), 2, -1)
        mixture = self._mixture(dict(zip(self.arm_names, map(tuple, distinct), strict=True)))

        table = {"logit": self.logits(mixture.tails)}
        if quantiles:
            table |= solve_quantiles(
                lambda x, rows: np.exp(mixture.tails(x, rows)[0]), *mixture.mean_and_sd()
            )
        return {name: values[which] for name, values in table.items()}

    def interim(self, trials: ArmTotals, rng: Generator, *, quantiles: bool) -> Table:
        """Return z at an interim analysis, with the arms' totals that a predictive rule needs."""
        return super().interim(trials, rng, quantiles=quantiles) | self.stored_totals(trials)

    def logits(self, tails: Tails) -> Floats:
        """Return the logit of the posterior probability of H1, from the log tails of θ."""
        logits = interval_logit(tails, *self.h1.bounds)
        # Equal results in equal arms give exactly one half, which must count as P ≥ 0.5.
        return np.where(np.abs(logits) < 1e-6, 0.0, logits)

    def _mixture(self, totals: ArmTotals) -> "BetaPairs":
        """Return the posterior of θ in each trial. A single arm gets a dummy control."""
        treated = self.posterior_of_arm("treatment", *totals["treatment"])
        control = np.ones((3, treated.shape[1], 1))
        if "control" in totals:
            control = self.posterior_of_arm("control", *totals["control"])
        return BetaPairs(_SCALES.index(self.h1.estimand), control, treated)

    def posterior_of_arm(self, arm: str, n: Integers, total: Floats) -> Floats:
        """Return an arm's beta-mixture posterior, with shape (3, replicates, components).

        The three rows are the unnormalised log weight and the two shape parameters.
        """
        log_weight, prior_a, prior_b = self.prior_components(arm)
        a, b = prior_a + total[:, None], prior_b + (n - total)[:, None]
        return np.array([log_weight + betaln(a, b) - betaln(prior_a, prior_b), a, b])

    def outcome_sd(self, mean: float) -> float:
        """Return √(p(1 − p)) at the rate p = `mean`, kept above 0."""
        return math.sqrt(max(mean * (1 - mean), 1e-9))

    def outcome_with(self, mean: Floats) -> Binary:
        """Return the Bernoulli distribution with this rate."""
        return Binary(mean.clip(0, 1))

    def normality(self, truth: Truth, arms: Arms) -> float:
        """Return the variance of the number of events, in the arm where it is smallest."""
        counts = self.outcomes_expected(arms).items()
        return min(n * self.outcome_sd(float(truth[arm][0])) ** 2 for arm, n in counts)

    def is_normal(self, truth: Truth, arms: Arms) -> bool:
        """Return whether the trial has two arms, no mixture prior, and many events in each arm."""
        is_large = self.normality(truth, arms) > _MANY_EVENTS
        return self.spec.arms == 2 and not self.has_mixture and is_large

    def future_moments(self, arm: str, n: int, totals: Floats, more: int) -> tuple[Floats, Floats]:
        """Return each component's predictive mean and rough sd for the events still to come."""
        _, a, b = self.posterior_of_arm(arm, np.array(n), totals).transpose(0, 2, 1)
        # Each shape is raised by 1 here, since a shape near 0 has a long tail but a tiny sd.
        variances = more * (a + 1) * (b + 1) * (a + b + more) / ((a + b + 1) ** 3)
        return more * a / (a + b), np.sqrt(variances)

    def future_chances(self, arm: str, n: int, totals: Floats, more: int, added: Floats) -> Floats:
        """Return unnormalised beta-binomial probabilities of `added` events in `more` outcomes."""
        log_weights, a, b = self.posterior_of_arm(arm, np.array(n), totals)[..., None]
        log_weights -= log_weights.max(axis=1, keepdims=True)
        events = added.clip(0, more)[:, None]
        ways = -betaln(events + 1, more - events + 1)
        log_chances = log_weights + ways + betaln(a + events, b + more - events) - betaln(a, b)
        return np.exp(log_chances).sum(axis=1) * (events[:, 0] == added)

    def totals(self) -> Totals:
        """Describe the arms' binomial totals, which are always sufficient in this family."""
        return Totals(True, _arm_rates, self._analyse_totals, self._as_trials)

    def _as_trials(self, control: Integers, treated: Integers) -> ArmTotals:
        """Turn each arm's rows of outcomes and events into a batch."""
        totals = {"control": tuple(control), "treatment": tuple(treated)}
        return {arm: totals[arm] for arm in self.arm_names}

    def _analyse_totals(
        self, control: Integers, treated: Integers
    ) -> tuple[Floats, Floats, Floats]:
        """Return the logit of P(H1 | data), and the posterior probabilities below and above H1."""
        mixture = self._mixture(self._as_trials(control, treated))
        tails = {b: mixture.tails(b) for b in self.h1.bounds if math.isfinite(b)}
        below, above = (
            np.exp(tails[bound][side]) if bound in tails else np.zeros(control.shape[1])
            for side, bound in enumerate(self.h1.bounds)
        )
        return self.logits(tails.__getitem__), below, above

    def seconds(self, arms: Arms) -> float:
        """Estimate the cost of a replicate, which grows with the components but not with n."""
        pairs = math.prod(len(prior.parts) for prior in self.priors.values())
        return pairs * (5e-6 if len(self.arm_names) == 2 else 5e-7)

    def formulas(self) -> list[str]:
        """Return the distribution of each arm's outcomes, as text."""
        return [f"y ~ bernoulli({arm}) in the {arm} arm" for arm in self.arm_names]

    def posterior_method(self) -> str:
        """Say that the posterior is exact, and that two arms are compared by quadrature."""
        if self.spec.arms == 1:
            return "exact (conjugate)"
        return "exact (conjugate), with the arms compared by quadrature"


def _arm_rates(truth: Truth) -> Truth:
    """Return both arms' true rates, with 0 for the control of a single-arm trial."""
    absent = np.zeros_like(truth["treatment"])
    return {arm: np.clip(truth.get(arm, absent), 0, 1) for arm in ("control", "treatment")}


class BetaPairs:
    """The posteriors of θ in a batch, as mixtures over the pairs of the arms' beta components.

    It is built from the estimand's index in `_SCALES`, and each arm's posterior as
    `Proportions.posterior_of_arm` gives it.

    Attributes
    ----------
    log_weights
        The normalised log weights, with shape (replicates, pairs).
    shapes
        The control's two beta parameters and then the treated arm's: (4, replicates, pairs).
    """

    def __init__(self, scale: int, control: Floats, treated: Floats) -> None:
        self.scale = scale
        control, treated = np.broadcast_arrays(control[..., None], treated[:, :, None, :])
        control, treated = (arm.reshape(*arm.shape[:2], -1) for arm in (control, treated))
        log_weights = control[0] + treated[0]
        self.log_weights = log_weights - log_sum(log_weights)[:, None]
        self.shapes = np.concatenate([control[1:], treated[1:]])

    def tails(
        self, bound: Floats | float, rows: Integers | slice = slice(None)
    ) -> tuple[Floats, Floats]:
        """Return log P(θ < bound) and log P(θ > bound), for the replicates that `rows` selects.

        `bound` is one number, or one for each of those replicates. The tails are found for each
        pair of a control and a treated component, and then summed with the pairs' weights.
        """
        from postdesign.numerics.kernels.beta import log_tails  # numba is slow to import

        log_weights = self.log_weights[rows]
        bounds = np.broadcast_to(np.reshape(bound, (-1, 1)), log_weights.shape).flatten()
        below, above = log_tails(self.scale, *(s[rows].flatten() for s in self.shapes), bounds)
        return (
            np.logaddexp.reduce(log_weights + below.reshape(log_weights.shape), axis=1),
            np.logaddexp.reduce(log_weights + above.reshape(log_weights.shape), axis=1),
        )

    def mean_and_sd(self) -> tuple[Floats, Floats]:
        """Return the posterior mean and standard deviation of θ in each replicate."""
        means, variances = self._moments(*self.shapes[2:])
        if _SCALES[self.scale] != "rate":
            control_means, control_variances = self._moments(*self.shapes[:2])
            means, variances = means - control_means, variances + control_variances
        weights = np.exp(self.log_weights)
        mean = (weights * means).sum(axis=1)
        return mean, np.sqrt((weights * (variances + (means - mean[:, None]) ** 2)).sum(axis=1))

    def _moments(self, a: Floats, b: Floats) -> tuple[Floats, Floats]:
        """Return the mean and variance of a beta variable's logit, log or value, as θ requires."""
        if _SCALES[self.scale] == "odds_ratio":
            return digamma(a) - digamma(b), polygamma(1, a) + polygamma(1, b)
        if _SCALES[self.scale] == "risk_ratio":
            return digamma(a) - digamma(a + b), polygamma(1, a) - polygamma(1, a + b)
        return a / (a + b), a * b / ((a + b) ** 2 * (a + b + 1))
