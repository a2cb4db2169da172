"""Poisson and negative binomial regression of counts over an exposure."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from pydantic import Field
from scipy.special import gammaln

from postdesign.arrays import Floats, Integers, Table, concatenate
from postdesign.families.base.abilities import (
    ArmSummary,
    AssumptionChecks,
    Column,
    ParameterConstraints,
    SummaryForm,
)
from postdesign.families.base.checks import POSITIVE
from postdesign.families.base.family import Arms, PlannedAnalysis, Truth
from postdesign.families.base.hypothesis import RATIO
from postdesign.families.base.marginals import Count, Marginal, Subjects
from postdesign.families.base.residuals import (
    Residuals,
    arm_of_rows,
    normal_scores_of,
    posterior_mode,
    regressors,
)
from postdesign.families.base.spread import consequence, spread_ratio
from postdesign.families.glm.endpoint import GlmEndpoint
from postdesign.families.glm.maximum_likelihood import fit_counts
from postdesign.families.glm.plain_words import CountWords
from postdesign.families.history.borrowing import Borrowed
from postdesign.families.history.coefficients import borrow_for_rate
from postdesign.numerics.kernels.glm.codes import Likelihood
from postdesign.numerics.tails import softplus
from postdesign.study.data.cells import COUNT, EXPOSURE
from postdesign.study.data.history import History
from postdesign.study.distributions import Distribution, spread
from postdesign.study.fields import Section, Value
from postdesign.study.study import Study
from postdesign.study.true_values import TrueValue

_MAX_MEAN = 1e15  # means are capped here, since NumPy cannot draw counts that are much larger
_NO_EXPOSURE = 1e-300  # stands for 0: it has a logarithm, and no effect on a likelihood
# Rounds of fitting the means and the dispersion in turn. Few are needed, because the two hardly
# depend on each other.
_ROUNDS = 3
_MIN_MEAN = 0.01  # a count with a lower fitted mean says next to nothing about the variance


class Counts(GlmEndpoint, AssumptionChecks, ParameterConstraints):
    """The `counts` family: y has the mean μ = exposure × exp(η), and θ is the log rate ratio.

    The counts are Poisson, unless the study has a `dispersion`. Then they are negative binomial,
    with the variance μ + dispersion × μ². A row's offset is the log of its exposure.
    """

    estimands = {"rate_ratio": RATIO}
    extra_parameter = "dispersion"
    plain_words = CountWords

    class Options(Section):
        """The key of `model` that is this family's own."""

        exposure: Value | None = Field(None, description="Each subject's time at risk.")

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        if not POSITIVE.holds(self._exposure):
            raise study.error("model.exposure", f"must be above 0, but is {self._exposure}.")
        if "exposure" in self.covariates:
            raise study.error("model.covariates.exposure", "is a reserved name. Choose another.")

    @property
    def _exposure(self) -> Distribution:
        """The distribution of a subject's time at risk."""
        return self.options.exposure or Distribution.constant(1)

    def _borrow(self, name: str, stated: History) -> Borrowed:
        """Derive the intercept's prior from earlier arms' counts, or else the effect's."""
        if name != "intercept":
            return super()._borrow(name, stated)
        usual = float(f"{spread({name: self._exposure}, 1_024)[name].mean():.3g}")
        dispersion = self._planned("dispersion") if self.has_extra_parameter() else 0
        return borrow_for_rate(self.study, stated, usual, dispersion)

    def objection(self, truth: Truth, stated: Mapping[str, TrueValue]) -> str | None:
        """Refuse an intercept whose counts cannot be drawn, which is most likely a rate itself."""
        intercept = float(np.median(truth["intercept"]))
        if intercept + np.log(self._exposure.from_uniform(np.array([0.5]))[0]) <= np.log(_MAX_MEAN):
            return None
        return (
            f"has an intercept of {intercept:g}, which gives counts too large to simulate. It "
            f"is the log of a rate, so for a rate of {intercept:g} write log({intercept:g})."
        )

    @property
    def likelihood(self) -> Likelihood:
        """The kernel's likelihood: negative binomial if there is a dispersion, or else Poisson."""
        return Likelihood.NEGATIVE_BINOMIAL if self.extra else Likelihood.POISSON

    @property
    def totals_suffice(self) -> bool:
        """Whether the arms' totals will do: Poisson counts with one exposure and no covariates."""
        return self._exposure.is_constant and not (self.covariates or self.extra)

    def draw_totals(self, rng: Generator, eta: Floats, subjects: Integers) -> Floats:
        """Draw the Poisson total of each arm's counts."""
        return rng.poisson(np.minimum(self._total_exposure(subjects) * np.exp(eta), _MAX_MEAN))

    def total_offsets(self, subjects: Integers) -> Floats:
        """Return the log of the total exposure of this many subjects."""
        return np.log(self._total_exposure(subjects))

    def _added_offsets(self, earlier: Floats, later: Floats) -> Floats:
        """Return the log of the sum of two exposures, from their logs."""
        return np.logaddexp(earlier, later)

    def _total_exposure(self, subjects: Integers) -> Floats:
        """Return the total exposure of this many subjects, kept above 0 for an empty arm."""
        return np.maximum(subjects * self._exposure.arguments[0], _NO_EXPOSURE)

    def mean_outcome(self, eta: Floats) -> Floats:
        """Return one subject's expected count over the constant exposure."""
        return self._exposure.arguments[0] * np.exp(eta)

    def outcomes(
        self, rng: Generator, eta: Floats, truth: Truth, arms: Arms
    ) -> tuple[Floats, Floats]:
        """Draw each subject's exposure and count, and return the counts and the log exposures.

        A negative binomial count is drawn as a Poisson count whose mean has a gamma multiplier.
        """
        exposure = np.maximum(self._exposure.draw(rng, eta.shape), _NO_EXPOSURE)
        means = exposure * np.exp(eta)
        if self.extra:
            dispersion = np.maximum(truth["dispersion"][:, None], 1e-12)
            means *= dispersion * rng.standard_gamma(1 / dispersion, eta.shape)
        return rng.poisson(np.minimum(means, _MAX_MEAN)), np.log(exposure)

    def subject_distributions(self) -> dict[str, Distribution]:
        """Return the distributions of what varies between subjects: covariates and exposure."""
        return self.covariates | {"exposure": self._exposure}

    def marginal(self, truth: Truth, given: Mapping[str, Floats], *, is_treated: bool) -> Marginal:
        """Return the distribution of one arm's counts, given the covariates and the exposures."""
        means = given["exposure"] * np.exp(self.in_arm(truth, given, is_treated=is_treated))
        dispersion = np.maximum(truth["dispersion"], 1e-9) if self.extra else None
        return Count(np.minimum(means, _MAX_MEAN), dispersion)

    def offsets(self, arm: Subjects) -> Floats:
        """Return the log of each subject's exposure."""
        return np.log(np.maximum(arm.given["exposure"], _NO_EXPOSURE))

    def columns(self) -> dict[str, Column]:
        """Return the columns of real data: the count `y`, `exposure` and the covariates.

        The exposure may be left out if the study gives every subject the same.
        """
        exposure = Column(EXPOSURE, self._exposure, self._exposure.is_constant)
        return self.with_covariates(y=Column(COUNT), exposure=exposure)

    def contradictions(
        self, arms: list[Table], planned: list[PlannedAnalysis], k: int
    ) -> list[str]:
        """Warn if real counts vary more or less than a Poisson model or a known dispersion allows.

        The test is on the spread of the Pearson residuals. If the dispersion is estimated, there is
        nothing to contradict.
        """
        if self.extra and not self.priors[self.extra].is_constant:
            return []
        dispersion = self.priors[self.extra].arguments[0] if self.extra else 0
        table = concatenate(arms)
        x, y = regressors(arms, list(self.covariates)), table["y"]
        _, means = fit_counts(x, y, np.log(table["exposure"]), dispersion)
        if not (is_usable := means > _MIN_MEAN).any():
            return []
        x, y, means = x[is_usable], y[is_usable], means[is_usable]
        variances = means * (1 + dispersion * means)
        kurtosis = 6 * dispersion + float(np.mean(1 / variances))
        residuals = (y - means) / np.sqrt(variances)
        if not (ratio := spread_ratio(residuals, int(np.linalg.matrix_rank(x)), kurtosis)):
            return []
        assumed = f"a dispersion of {dispersion:g}" if self.extra else "a Poisson model"
        return [
            f"The counts have {ratio**2:.3g} times the variance that {assumed} gives them. "
            + consequence(ratio)
        ]

    def summary_form(self) -> SummaryForm | None:
        """Read each arm's `events` and `exposure`, which suffice for plain Poisson counts."""
        if self.covariates or self.extra:
            return None

        def offset(arm: ArmSummary) -> float:
            return np.log(arm.get("exposure") or arm["n"] * self._exposure.arguments[0])

        exposure = Column(EXPOSURE, is_optional=self._exposure.is_constant)
        columns = {"events": Column(COUNT), "exposure": exposure}
        return SummaryForm(columns, partial(self.of_summaries, offset), self._on_summaries)

    def _on_summaries(self, arms: Sequence[ArmSummary]) -> list[str]:
        """Warn of an arm whose exposure for each subject is under half or over twice the plan's."""
        planned = float(spread({"exposure": self._exposure}, 256)["exposure"].mean())
        means = [arm["exposure"] / arm["n"] for arm in arms if "exposure" in arm]
        return [
            f"The mean exposure in an arm is {mean:.4g}, but the design assumed {self._exposure}. "
            "Check its unit, and that the column has each arm's total."
            for mean in means
            if not planned / 2 <= mean <= planned * 2
        ][:1]

    def residuals(self, arms: list[Table], rng: Generator) -> Residuals | None:
        """Return the residuals of a maximum likelihood fit, with any dispersion at its mode.

        The outcomes are discrete, so their normal scores are randomised quantile residuals.
        """
        x, (y, offset) = regressors(arms, list(self.covariates)), self.as_rows(concatenate(arms))
        dispersion = 1.0 if self.extra else 0.0
        coefficients, means = fit_counts(x, y, offset, dispersion)
        for _ in range(_ROUNDS if self.extra else 0):
            dispersion = self._likeliest_dispersion(y, means)
            coefficients, means = fit_counts(x, y, offset, dispersion)
        damping = 1 + dispersion * means
        marginal = Count(means, np.array(dispersion) if self.extra else None)
        return Residuals(
            x,
            arm_of_rows(arms),
            estimate=coefficients[-1],
            scores=(y - means) / damping,
            information=means / damping,
            normal_scores=normal_scores_of(*marginal.tails(y, rng.random(len(y)))),
            compares_means="ratio",
        )

    def _likeliest_dispersion(self, y: Floats, means: Floats) -> float:
        """Return the posterior mode of the dispersion, with the means held fixed."""
        log_means, zero = np.log(means), np.zeros(1)

        def log_likelihood(dispersion: float) -> float:
            return float(self.row_log_likelihood(y, zero, log_means, np.array(dispersion)).sum())

        return posterior_mode(log_likelihood, self.priors["dispersion"], guess=1)

    def as_rows(self, table: Table) -> tuple[Floats, Floats]:
        """Return the subjects' counts and the logs of their exposures."""
        return table["y"], np.log(table["exposure"])

    def as_columns(self, y: Floats, offset: Floats) -> Table:
        """Return the column `y`, and the column `exposure` if that varies between subjects."""
        return {"y": y} | ({} if self._exposure.is_constant else {"exposure": np.exp(offset)})

    def shared_out(
        self, rng: Generator, y: float, offset: float, planned: int
    ) -> tuple[Floats, Floats]:
        """Divide an arm's total count at random among the subjects that its exposure implies."""
        (exposure,) = self._exposure.arguments
        subjects = round(np.exp(offset) / exposure)
        return Count(np.zeros(1)).draw_given_total(rng, subjects, y), np.full(
            subjects, np.log(exposure)
        )

    def information(self, eta: Floats, truth: Truth, points: Truth) -> Floats:
        """Return μ / (1 + dispersion × μ), one subject's Fisher information about its log rate."""
        means = points["exposure"] * np.exp(eta)
        return means / (1 + truth.get("dispersion", 0) * means)

    def log_likelihood(self, eta: Any, y: Any, offset: Any, extra: Any) -> Any:
        """Return each row's Poisson or negative binomial log likelihood, for PyTensor."""
        from postdesign.numerics.sampling.runtime import pm, pt

        if extra is None:
            return y * eta - pt.exp(eta + offset)
        return pm.logp(pm.NegativeBinomial.dist(mu=pt.exp(eta + offset), alpha=1 / extra), y)

    def row_log_likelihood(self, y: Floats, offset: Floats, eta: Floats, extra: Floats) -> Floats:
        """Return each row's Poisson or negative binomial log likelihood, up to a constant."""
        if not self.extra:
            return y * eta - np.exp(eta + offset)
        size, log_odds = 1 / extra, eta + offset + np.log(extra)
        return gammaln(y + size) - gammaln(size) + y * log_odds - (y + size) * softplus(log_odds)

    def formulas(self) -> list[str]:
        """Return the lines that state the model and the exposure to the user."""
        return [
            "y ~ negative binomial, mean μ, variance μ + dispersion × μ²"
            if self.extra
            else "y ~ Poisson(μ)",
            f"log(μ / exposure) = {self.predictor_formula()}",
            f"exposure: {self._exposure}",
        ]
