"""What the families with one parameter for each arm have in common."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from postdesign.arrays import Floats, Integers, Table
from postdesign.models.arms import predictive
from postdesign.models.arms.predictive import Arm
from postdesign.models.base.abilities import INFORMATIVE, Column
from postdesign.models.base.checks import Range, check_priors
from postdesign.models.base.margins import Margin, Subjects
from postdesign.models.base.model import Analysis, Arms, Model, Truth, additions, observed
from postdesign.models.history.borrowing import borrow
from postdesign.models.history.mixture import Mixture
from postdesign.models.history.scales import Scale
from postdesign.study.data.cells import BINARY, NUMBER
from postdesign.study.distributions import Distribution
from postdesign.study.schema import Prior
from postdesign.study.study import Study

ArmTotals = dict[str, tuple[Integers, Floats]]  # by arm: how many outcomes, and their sum
_FEW_SUBJECTS = 5  # a prior worth fewer is vague, however small the trial


class ArmModel(Model):
    options = frozenset({"arms", "treatments", "dropout"})
    effect = "treatment"
    one_arm_estimand: ClassVar[str]
    two_arm_estimands: Mapping[str, Range]
    scale: Scale
    parameter_range: ClassVar[Range]

    def __init__(self, study: Study) -> None:
        is_single = study.settings.model.arms == 1
        self.arm_names = ("treatment",) if is_single else ("control", "treatment")
        one_arm = {self.one_arm_estimand: self.parameter_range}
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
    def posterior(self, totals: ArmTotals, *, quantiles: bool) -> Table: ...

    @abstractmethod
    def outcome(self, mean: Floats) -> Margin: ...

    @abstractmethod
    def outcome_variance(self, arm: str, truth: Truth) -> float:
        """Of one outcome, on the scale of θ."""

    @abstractmethod
    def prior_worth(self, arm: str) -> float:
        """In subjects, of the vaguest component."""

    @abstractmethod
    def outcome_sd(self, mean: float) -> float: ...

    @abstractmethod
    def future_moments(self, arm: str, n: int, totals: Floats, more: int) -> tuple[Floats, Floats]:
        """See `predictive.Conjugate`."""

    @abstractmethod
    def future_chances(self, arm: str, n: int, totals: Floats, more: int, added: Floats) -> Floats:
        """See `predictive.Conjugate`."""

    @abstractmethod
    def is_normal(self, truth: Truth, arms: Arms) -> bool:
        """Whether the posterior is, at this size, so that no futures need summing."""

    @property
    def has_mixture(self) -> bool:
        return any(len(prior.parts) > 1 for prior in self.priors.values())

    def cautions(self, truth: Truth, arms: Arms) -> list[str]:
        control = self.borrowed.get("control")
        return self.prior_cautions() + (control.against(truth["control"][0]) if control else [])

    def prior_cautions(self) -> list[str]:
        return [caution for each in self.borrowed.values() for caution in each.cautions()]

    def vague_priors(self, truth: Truth, arms: Arms) -> dict[str, str] | None:
        vague = {}
        for arm, size in self.outcomes_expected(arms).items():
            mixture = Mixture.of(self.scale, self.priors[arm])
            worth = mixture.local_worth() or mixture.worth_by_moments()
            if worth >= max(INFORMATIVE * size, _FEW_SUBJECTS):
                mean = mixture.mean_and_sd[0]
                flat = f"normal({mean:g}, {100 * self.outcome_sd(mean):g})"
                vague[arm] = "beta(1, 1)" if self.traits.is_discrete else flat
        return {arm: str(prior) for arm, prior in self.priors.items()} | vague if vague else None

    def outcomes_expected(self, arms: Arms) -> dict[str, int]:
        enrolled = dict(zip(("control", "treatment"), arms, strict=True))
        return {arm: round(enrolled[arm] * (1 - self.spec.dropout)) for arm in self.arm_names}

    def tallies(self, totals: ArmTotals) -> Table:
        """What a look keeps of its data, so that any predictive rule can be applied later."""
        kind = np.int32 if self.traits.is_discrete else float
        table = {arm: total.astype(kind, copy=False) for arm, (_, total) in totals.items()}
        if self.spec.dropout:
            table |= {f"{arm}_outcomes": n.astype(np.int32) for arm, (n, _) in totals.items()}
        return table

    def reach(self, seen: Table, now: Arms, end: Arms, chance: float, truth: Truth) -> Floats:
        """With dropout, the subjects to come give their expected number of outcomes."""
        expected, final = self.outcomes_expected(now), self.outcomes_expected(end)
        is_counted, found = self.traits.is_discrete, np.empty(len(seen["z"]))
        counts = {arm: seen.get(f"{arm}_outcomes", expected[arm]) for arm in self.arm_names}
        # One arm's counts are taken as they are. Two are scaled to those expected, as their
        # pairs would be too many.
        keeps_own = is_counted and self.spec.arms == 1
        shifts = np.zeros(len(found), int) + keeps_own * (
            counts["treatment"] - expected["treatment"]
        )
        for shift in np.unique(shifts).tolist():
            arms, totals = [], []
            for name in self.arm_names:
                n, sd = expected[name] + shift, self.outcome_sd(float(truth[name][0]))
                arms.append(Arm(name, n, final[name] + shift, sd, is_counted, self.spec.arms))
                totals.append((seen[name] * (n / np.maximum(counts[name], 1)))[shifts == shift])
            found[shifts == shift] = predictive.reach(self, arms, totals, chance)
        return found

    def unit_variance(self, truth: Truth) -> float:
        return sum(self.outcome_variance(arm, truth) / part for arm, part in self.shares().items())

    def posterior_variance(self, truth: Truth, control: float, treated: float) -> float:
        enrolled, kept = {"control": control, "treatment": treated}, 1 - self.spec.dropout
        return sum(
            self.outcome_variance(arm, truth) / (kept * enrolled[arm] + self.prior_worth(arm))
            for arm in self.arm_names
        )

    @property
    def parameters(self) -> dict[str, Range]:
        return dict.fromkeys(self.arm_names, self.parameter_range)

    def analyse(self, trials: ArmTotals, rng: Generator, *, quantiles: bool) -> Table:
        return self.posterior(trials, quantiles=quantiles)

    def histories(
        self, rng: Generator, truth: Truth, schedule: Sequence[Analysis]
    ) -> Iterator[list[ArmTotals]]:
        def joined(old: ArmTotals, new: ArmTotals) -> ArmTotals:
            return {arm: (n + new[arm][0], total + new[arm][1]) for arm, (n, total) in old.items()}

        stages = (next(self.trials(rng, truth, arms)) for arms in additions(schedule))
        yield list(accumulate(stages, joined))

    def comparisons(
        self, rng: Generator, truths: list[Truth], schedule: Sequence[Analysis]
    ) -> Iterator[list[list[ArmTotals]]]:
        arms = [next(self.histories(rng, truth, schedule)) for truth in truths]
        controls = [{"control": look["control"]} for look in arms[0]]
        yield [[own | shared for own, shared in zip(arm, controls, strict=True)] for arm in arms]

    def subject_distributions(self) -> dict[str, Distribution]:
        return {}

    def margin(self, truth: Truth, given: Mapping[str, Floats], *, is_treated: bool) -> Margin:
        return self.outcome(truth["treatment" if is_treated else self.arm_names[0]])

    def from_subjects(self, arms: Sequence[Subjects]) -> ArmTotals:
        own = zip(self.arm_names, arms[-self.spec.arms :], strict=True)
        return {name: (arm.observed, arm.total) for name, arm in own}

    def columns(self) -> dict[str, Column]:
        return {"y": Column(BINARY if self.traits.is_discrete else NUMBER)}

    def from_tables(self, arms: Sequence[Table]) -> ArmTotals:
        return self.from_subjects(list(map(Subjects.of, arms)))

    def to_tables(
        self, trials: ArmTotals, index: int, rng: Generator, planned: Arms
    ) -> list[Table]:
        def outcomes(arm: str) -> Floats:
            n, total = (each[index] for each in trials[arm]) if arm in trials else (0, 0)
            return self.outcome(np.zeros(1)).adding_up(rng, int(n), total)

        return [{"y": outcomes(arm)} for arm in ("control", "treatment")]

    def from_totals(
        self, rng: Generator, truth: Truth, observed: Sequence[Integers], latent: Floats
    ) -> ArmTotals:
        own = zip(
            self.arm_names, observed[-self.spec.arms :], latent[-self.spec.arms :], strict=True
        )
        return {arm: (n, self.outcome(truth[arm]).total_at(n, z)) for arm, n, z in own}

    def prior_logit(self) -> float:
        no_data = dict.fromkeys(self.arm_names, (np.zeros(1, int), np.zeros(1, int)))
        return float(self.posterior(no_data, quantiles=False)["logit"][0])

    def prior_components(self, arm: str) -> Floats:
        """Three rows: the log weight of each component, and its two parameters."""
        return np.array([[np.log(w), *part.arguments] for w, part in self.priors[arm].parts]).T

    def shares(self) -> dict[str, float]:
        """Outcomes expected in each arm for a unit of n."""
        enrolled = {"control": 1, "treatment": self.spec.allocation}
        return {arm: enrolled[arm] * (1 - self.spec.dropout) for arm in self.arm_names}

    def observed_by_arm(self, rng: Generator, arms: Arms, count: int) -> dict[str, Integers]:
        control, treated = observed(rng, arms, count, self.spec.dropout)
        return {arm: treated if arm == "treatment" else control for arm in self.arm_names}
