"""The families `logistic` and `counts` with clusters: generalised linear mixed models.

The intercept and the effect are those within a cluster. The rates over all clusters differ from
what those two alone would give, so a scenario may state the arms' rates in their place.
"""

from abc import abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from postdesign.arrays import Floats, Row, Table
from postdesign.families.base.abilities import ApproximatePosterior, Column
from postdesign.families.base.checks import POSITIVE, Range, StandIn
from postdesign.families.base.family import Arms, Truth
from postdesign.families.base.hypothesis import RATIO
from postdesign.families.base.truth import spread_truth, truth_of
from postdesign.families.clusters.family import Clustered
from postdesign.families.clusters.icc import Link, Log, Logit
from postdesign.families.clusters.plain_words import ClusteredCountWords, ClusteredLogisticWords
from postdesign.families.clusters.simulation import sd_of_cells
from postdesign.families.clusters.trials import ClusterTrials
from postdesign.families.glm.counts import Counts
from postdesign.numerics.kernels.clusters.codes import Outcome
from postdesign.study.data.cells import BINARY, COUNT, EXPOSURE
from postdesign.study.distributions import Distribution, spread
from postdesign.study.scenarios import Scenario
from postdesign.study.study import Study
from postdesign.study.true_values import TrueValue

_RATES = {"control": "intercept", "treatment": "effect"}  # the parameter that each arm's rate sets
_MOST_EVENTS = 1e10  # expected in a cell; beyond this, its likelihood is lost in rounding


class ClusteredDiscrete(Clustered, ApproximatePosterior):
    """A binary outcome or a count in clusters. `rates` are those that an arm can have."""

    reference_method = "finer quadrature"
    usual_period_prior = Distribution("normal", (0.0, 5.0))
    rates: ClassVar[Range]

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self.is_approximate = not self.uses_mcmc

    @property
    @abstractmethod
    def link(self) -> Link:
        """The link between the linear predictor and the outcome's rate and ICC."""

    @property
    def stand_ins(self) -> dict[str, StandIn]:
        """The stand-ins of any cluster trial, and each arm's rate over all of its clusters."""
        return super().stand_ins | {arm: StandIn(name, self.rates) for arm, name in _RATES.items()}

    def resolved(self, stated: Truth) -> Truth:
        """Return a truth with the intercept and the effect that give any stated rates."""
        truth = super().resolved(stated)
        if "control" in truth:
            truth["intercept"] = self.link.level(truth["control"], sd_of_cells(truth))
        if "treatment" in truth:
            level = self.link.level(truth["treatment"], sd_of_cells(truth))
            truth["effect"] = level - truth["intercept"]
        return truth

    def changes_in_pattern(
        self, scenario: Scenario, changes: Mapping[str, TrueValue]
    ) -> dict[str, TrueValue] | None:
        """Return the changes, with the effect fixed where a stated `treatment` would move it.

        A null keeps its ratio under any change, and h1 under a change to the control. Under another
        ICC, h1 keeps both of its rates, which are what was assumed.
        """
        moves_control = changes.keys() & self.forms_of("intercept")
        is_held = "treatment" in truth_of(self, scenario) and (
            moves_control or scenario.role == "h0"
        )
        if not is_held or changes.keys() & self.forms_of("effect"):
            return dict(changes)
        effect = float(np.median(self.theta(spread_truth(self, scenario, 101))))
        return {**changes, "effect": Distribution.constant(effect)}

    def objection(self, truth: Truth, stated: Mapping[str, TrueValue]) -> str | None:
        """Refuse an arm's rate beside covariates, which would move it, or an impossible ICC."""
        if self.covariates and (rates := sorted(stated.keys() & _RATES.keys())):
            name = rates[0]
            return (
                f"gives the rate `{name}`, which the covariates would move. Give `{_RATES[name]}`."
            )
        return super().objection(truth, stated)

    def rate(self, truth: Truth, *, is_treated: bool) -> Floats:
        """Return an arm's rate over all clusters, in the first period and at mean covariates."""
        level = self._level(truth, is_treated=is_treated)
        return self.link.mean_and_icc(level, sd_of_cells(truth))[0]

    def icc(self, truth: Truth) -> Floats:
        """Return the ICC of the control's outcomes, in the first period and at mean covariates."""
        return self.link.mean_and_icc(self._level(truth), sd_of_cells(truth))[1]

    def _sd_for_icc(self, truth: Truth) -> Floats:
        is_mean = "control" in truth
        control = truth["control"] if is_mean else self._level(truth)
        return self.link.sd(truth["icc"], control, is_mean=is_mean)

    def _subject_variance(self, truth: Truth, *, is_treated: bool) -> Floats:
        level = self._level(truth, is_treated=is_treated)
        return 1 / np.maximum(self.link.information(level, sd_of_cells(truth)), 1e-100)

    def _seconds_for_node(self, arms: Arms, coefficients: int) -> float:
        return 1e-6 + self.rows(arms) * (1.8e-7 + 2e-9 * coefficients**2)

    def reference_fit(self, trials: ClusterTrials, index: int, rng: Generator) -> Row:
        """Analyse one trial with finer rules, and with no expansion of the effect's posterior."""
        fit = self.posterior.fit(trials.one(index), quantiles=False, is_refined=True)
        return {"logit": fit["logit"][0]}

    def fast_method(self) -> str:
        """Return the words that describe the kernel's method to the user."""
        return f"expectation propagation, corrected for skewness{self._over_unknown_sds}"


class ClusteredLogistic(ClusteredDiscrete):
    """A binary outcome in clusters, with θ the log odds ratio within a cluster."""

    estimands = {"odds_ratio": RATIO}
    outcome = Outcome.BINOMIAL
    plain_words = ClusteredLogisticWords
    rates = Range(0, 1, "between 0 and 1")

    @property
    def link(self) -> Link:
        """The logit link of a binary outcome."""
        return Logit()

    def _outcomes(
        self, rng: Generator, eta: Floats, subjects: Floats, truth: Truth
    ) -> tuple[Floats, Floats, Floats]:
        """Draw each member's binomial number of events."""
        return rng.binomial(subjects, expit(eta)), subjects, np.zeros(subjects.shape)

    def columns(self) -> dict[str, Column]:
        """Return the columns that a table of subjects needs: a binary `y`, and the covariates."""
        return self.with_covariates(y=Column(BINARY))

    @property
    def _total_columns(self) -> dict[str, Column]:
        return {"events": Column(COUNT)}

    def _as_members(self, table: Table) -> tuple[Floats, Floats, Floats]:
        y, size = (table["y"], 1) if "y" in table else (table["events"], table["n"])
        return y, size * np.ones_like(y), np.zeros_like(y)

    def _as_subjects(self, rng: Generator, y: float, size: float, squares: float) -> Table:
        return {"y": rng.permutation(np.arange(size) < y).astype(float)}

    def formulas(self) -> list[str]:
        """Return the lines that state the model to the user."""
        outcome = ["y ~ bernoulli(p)", f"logit(p) = {self.predictor_formula()}"]
        return [*outcome, *self._formulas_of_clusters]


class ClusteredCounts(ClusteredDiscrete):
    """A count that is Poisson within a cell, with θ the log rate ratio."""

    estimands = {"rate_ratio": RATIO}
    outcome = Outcome.POISSON
    plain_words = ClusteredCountWords
    rates = POSITIVE
    Options = Counts.Options

    def _check_priors(self) -> None:
        """Also refuse a dispersion, and an exposure that cannot be one."""
        error = self.study.error
        if not POSITIVE.holds(self._exposure):
            raise error("model.exposure", f"must be above 0, but is {self._exposure}.")
        if "exposure" in self.covariates:
            raise error("model.covariates.exposure", "is a reserved name. Choose another.")
        stated = [("prior", "dispersion")] if "dispersion" in self.priors else []
        scenarios = (s for s in self.study.scenarios if "dispersion" in s.shared | s.own)
        for key in [*stated, *(scenario.key_of("dispersion") for scenario in scenarios)]:
            problem = "is not supported with clusters, within which the counts are Poisson."
            raise error(key, f"{problem} docs/clusters.md says how to allow for it in cluster_sd.")
        super()._check_priors()

    @property
    def _exposure(self) -> Distribution:
        """The distribution of a subject's time at risk."""
        return self.options.exposure or Distribution.constant(1)

    @cached_property
    def link(self) -> Link:
        """The log link, for counts over the mean exposure."""
        return Log(float(spread({"exposure": self._exposure}, 4_096)["exposure"].mean()))

    @property
    def _is_by_subject(self) -> bool:
        return bool(self.covariates) or not self._exposure.is_constant

    def subject_distributions(self) -> dict[str, Distribution]:
        """Return the distributions of what varies between subjects: covariates and exposure."""
        return self.covariates | {"exposure": self._exposure}

    def objection(self, truth: Truth, stated: Mapping[str, TrueValue]) -> str | None:
        """Also refuse counts too large to analyse, which most likely come of an unlogged rate."""
        counts = self.link.information(self._level(truth), sd_of_cells(truth))
        if np.median(counts) * self.clusters.mean_size > _MOST_EVENTS:
            return "gives counts too large to analyse. The intercept is the log of a rate."
        return super().objection(truth, stated)

    def _outcomes(
        self, rng: Generator, eta: Floats, subjects: Floats, truth: Truth
    ) -> tuple[Floats, Floats, Floats]:
        """Draw each member's total exposure, and its Poisson number of events."""
        exposure = subjects * self._exposure.draw(rng, subjects.shape)
        events = rng.poisson(np.minimum(exposure * np.exp(eta), 100 * _MOST_EVENTS))
        return events, exposure, np.zeros(subjects.shape)

    def columns(self) -> dict[str, Column]:
        """Return the columns of a table of subjects: the count, the exposure and the covariates."""
        exposure = Column(EXPOSURE, self._exposure, self._exposure.is_constant)
        return self.with_covariates(y=Column(COUNT), exposure=exposure)

    @property
    def _total_columns(self) -> dict[str, Column]:
        exposure = Column(EXPOSURE, is_optional=self._exposure.is_constant)
        return {"events": Column(COUNT), "exposure": exposure}

    def _as_members(self, table: Table) -> tuple[Floats, Floats, Floats]:
        y = table["y"] if "y" in table else table["events"]
        if "exposure" in table:
            return y, table["exposure"], np.zeros_like(y)
        subjects = np.ones_like(y) if "y" in table else table["n"]
        return y, subjects * self._exposure.arguments[0], np.zeros_like(y)

    def _as_subjects(self, rng: Generator, y: float, size: float, squares: float) -> Table:
        if not self._exposure.is_constant:
            return {"y": np.array([y], float), "exposure": np.array([size])}
        subjects = round(size / self._exposure.arguments[0])
        return {"y": rng.multinomial(int(y), np.full(subjects, 1 / subjects)).astype(float)}

    def formulas(self) -> list[str]:
        """Return the lines that state the model and the exposure to the user."""
        outcome = ["y ~ Poisson(μ)", f"log(μ / exposure) = {self.predictor_formula()}"]
        return [*outcome, *self._formulas_of_clusters, f"exposure: {self._exposure}"]
