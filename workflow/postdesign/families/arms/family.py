"""The base class of the families that have one parameter for each arm, and conjugate priors."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from postdesign.arrays import Floats, Integers, Table
from postdesign.families.base.abilities import (
    INFORMATIVE,
    ArmByArm,
    ArmTotals,
    ComputingCost,
    DesignWarnings,
    InformativePrior,
    LargeSampleTheory,
    ModelInWords,
    PosteriorVariance,
)
from postdesign.families.base.checks import Range, check_priors
from postdesign.families.base.family import Arms, Family, Truth, observed
from postdesign.families.base.hypothesis import Estimand
from postdesign.families.history.ability import HistoricalPriors
from postdesign.families.history.borrowing import borrow
from postdesign.families.history.mixture import Mixture
from postdesign.families.history.scales import Scale
from postdesign.families.history.statement import arm_prior
from postdesign.records import ArmPrior
from postdesign.study.schema import Prior
from postdesign.study.study import Study

_MIN_INFORMATIVE_ESS = 5  # subjects; a prior worth fewer is vague, however small the trial


def added_totals(earlier: ArmTotals, later: ArmTotals) -> ArmTotals:
    """Return the totals of the same trials, after the subjects of `later` have joined them."""
    return {arm: (n + later[arm][0], total + later[arm][1]) for arm, (n, total) in earlier.items()}


class ArmFamily(
    Family,
    ArmByArm,
    ModelInWords,
    LargeSampleTheory,
    PosteriorVariance,
    InformativePrior,
    ComputingCost,
    DesignWarnings,
    HistoricalPriors,
):
    """A family whose parameters are the arms' mean outcomes, `control` and `treatment`.

    Each arm has an independent conjugate prior, or a mixture of such priors, so the number and the
    sum of its outcomes are sufficient statistics. A single-arm trial has only `treatment`. This
    class takes `traits.is_discrete` to mean that the outcome is binary.

    Attributes
    ----------
    one_arm_estimand
        The name of the estimand of a single-arm trial, which may also name that arm's prior.
    two_arm_estimands
        The estimands of a two-arm trial, in the form of `Family.estimands`.
    scale
        The formulas of the conjugate prior.
    parameter_range
        The values that an arm's mean can take.
    arm_names
        The arms that the trial has, with the control first.
    """

    accepts = frozenset({"arms", "treatments", "dropout"})
    effect = "treatment"
    one_arm_estimand: ClassVar[str]
    two_arm_estimands: Mapping[str, Estimand]
    scale: Scale
    parameter_range: ClassVar[Range]

    def __init__(self, study: Study) -> None:
        is_single = study.settings.model.arms == 1
        self.arm_names = ("treatment",) if is_single else ("control", "treatment")
        one_arm = {self.one_arm_estimand: Estimand(self.parameter_range)}
        self.estimands = one_arm if is_single else self.two_arm_estimands
        super().__init__(study)
        prior = study.settings.prior or Prior.model_validate({})
        is_renamed = is_single and list(prior.stated) == [self.one_arm_estimand]
        names = self.estimands if is_renamed else self.arm_names
        check_priors(study, dict.fromkeys(names, (self.scale.form, "mixture")))
        keys = dict(zip(self.arm_names, names, strict=True))
        self.borrowed = {
            arm: borrow(study, key, prior.histories[key], self.scale)
            for arm, key in keys.items()
            if key in prior.histories
        }
        self.priors = {
            arm: self.borrowed[arm].prior if arm in self.borrowed else prior.values[key]
            for arm, key in keys.items()
        }

    @abstractmethod
    def posterior(self, totals: ArmTotals, *, quantiles: bool) -> Table:
        """Compute the posteriors from the arms' totals, and return what `Family.analyse` does."""

    @abstractmethod
    def outcome_variance(self, arm: str, truth: Truth) -> float:
        """Return the variance of one outcome in this arm, on the scale of θ."""

    @abstractmethod
    def prior_ess(self, arm: str) -> float:
        """Return the effective sample size of the vaguest component of this arm's prior."""

    @property
    def has_mixture(self) -> bool:
        """Whether any arm's prior has more than one component."""
        return any(len(prior.parts) > 1 for prior in self.priors.values())

    def cautions(self, truth: Truth, arms: Arms) -> list[str]:
        """Warn of doubtful priors from earlier arms, and of a true control at odds with them."""
        control = self.borrowed.get("control")
        return self.prior_cautions() + (
            control.conflict_warnings(truth["control"][0]) if control else []
        )

    def summarised_priors(self, truth: Truth) -> dict[str, ArmPrior]:
        """Return the prior of each arm, whose worth does not depend on the truth."""
        priors = self.priors.items()
        return {arm: arm_prior(self.scale, prior, self.borrowed.get(arm)) for arm, prior in priors}

    def vague_priors(self, truth: Truth, arms: Arms) -> dict[str, str] | None:
        """Return the arms' priors with the informative ones made vague, or None if none is.

        The vague prior is beta(1, 1) for a rate, and a normal with an sd of 100σ for a mean.
        """
        vague = {}
        for arm, size in self.outcomes_expected(arms).items():
            mixture = Mixture.of(self.scale, self.priors[arm])
            ess = mixture.ess_by_elir() or mixture.ess_by_moments()
            if ess >= max(INFORMATIVE * size, _MIN_INFORMATIVE_ESS):
                mean = mixture.mean_and_sd[0]
                flat = f"normal({mean:g}, {100 * self.outcome_sd(mean):g})"
                vague[arm] = "beta(1, 1)" if self.traits.is_discrete else flat
        return {arm: str(prior) for arm, prior in self.priors.items()} | vague if vague else None

    def outcomes_expected(self, arms: Arms) -> dict[str, int]:
        """Return the number of outcomes expected in each arm after dropout, rounded."""
        enrolled = dict(zip(("control", "treatment"), arms, strict=True))
        return {arm: round(enrolled[arm] * (1 - self.spec.dropout)) for arm in self.arm_names}

    def unit_variance(self, truth: Truth) -> float:
        """Return n times the variance of the estimate of θ, as a sum over the arms."""
        return sum(self.outcome_variance(arm, truth) / part for arm, part in self.shares().items())

    def posterior_variance(self, truth: Truth, control: float, treated: float) -> float:
        """Return the posterior variance of θ, counting each arm's prior as extra subjects."""
        enrolled, kept = {"control": control, "treatment": treated}, 1 - self.spec.dropout
        return sum(
            self.outcome_variance(arm, truth) / (kept * enrolled[arm] + self.prior_ess(arm))
            for arm in self.arm_names
        )

    @property
    def parameters(self) -> dict[str, Range]:
        """The mean outcome of each arm, under the arm's name."""
        return dict.fromkeys(self.arm_names, self.parameter_range)

    def analyse(self, trials: ArmTotals, rng: Generator, *, quantiles: bool) -> Table:
        """Compute each trial's posterior from its arms' totals, which needs no random numbers."""
        return self.posterior(trials, quantiles=quantiles)

    def prior_logit(self) -> float:
        """Return the logit of the prior probability of H1, by analysing a trial with no data."""
        no_data = dict.fromkeys(self.arm_names, (np.zeros(1, int), np.zeros(1, int)))
        return float(self.posterior(no_data, quantiles=False)["logit"][0])

    def prior_components(self, arm: str) -> Floats:
        """Return an arm's prior with shape (3, components): the log weight and two parameters."""
        return np.array([[np.log(w), *part.arguments] for w, part in self.priors[arm].parts]).T

    def shares(self) -> dict[str, float]:
        """Return the number of outcomes expected in each arm, divided by n."""
        enrolled = {"control": 1, "treatment": self.spec.allocation}
        return {arm: enrolled[arm] * (1 - self.spec.dropout) for arm in self.arm_names}

    def observed_by_arm(self, rng: Generator, arms: Arms, count: int) -> dict[str, Integers]:
        """Draw each arm's number of outcomes after dropout, in `count` replicates."""
        control, treated = observed(rng, arms, count, self.spec.dropout)
        return {arm: treated if arm == "treatment" else control for arm in self.arm_names}
