"""A trial that is to find the best of its arms, the control included.

Every arm has a claim: that it is the best. The control's comes last. A treated arm's model is that
of its comparison with the control, which says what its true effect is. The control's claim borrows
the first treated arm's model, and makes no use of that arm.
"""

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np
from numpy.random import Generator
from scipy.special import logit, ndtri

from postdesign.arrays import Floats, Integers, Mask, Table, six_digits
from postdesign.families.base.arm_posteriors import ArmPosteriors
from postdesign.families.base.family import Truth
from postdesign.study.looks import Futility
from postdesign.study.scenarios import Scenario
from postdesign.study.study import Study
from postdesign.study.true_values import is_fixed
from postdesign.trial.layout.adaptive.allocation import (
    HOPELESS,
    AdaptiveArms,
    AdaptiveClaim,
    Judged,
    SeenByClaim,
)
from postdesign.trial.layout.aim import Aim
from postdesign.trial.layout.claim import Claim
from postdesign.trial.layout.joint_size import SizeGuess

_TIE = 1e-9  # true values that differ by less than this share of their size are equal


class BestClaim(AdaptiveClaim):
    """The claim that one arm is the best of all. Its estimates are of that arm's rate or mean."""

    layout: "BestArm"

    @property
    def futility(self) -> Futility:
        """No rule, since the arms that are futile leave while the trial is simulated."""
        return Futility()

    @cached_property
    def prior_logit(self) -> None:
        """None, since the model gives only the prior probability of beating the control."""
        return None

    def estimated(self, truth: Truth) -> Floats:
        """Return the arm's own true rate or mean."""
        return truth["control" if self.labels.arm == "control" else "treatment"]

    def _estimates(self, data: SeenByClaim, rng: Generator) -> Table:
        return data.posteriors.quantiles(self.index)

    def share_in_h1(self, scenario: Scenario) -> float:
        """Return 1 if this arm is better than all the others in a scenario, and otherwise 0."""
        whole = self.layout.alternative if scenario is self.alternative else scenario
        return float(self.layout.best_in(whole) == [self.index])


class BestArm(AdaptiveArms):
    """A trial that any arm can win, by being likely enough to be the best."""

    _claim = BestClaim

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        for claim in self.claims:
            assert isinstance(claim, BestClaim)
            claim.layout = self
        self.reported_power_for = "best"
        if isinstance(level := (study.settings.futility or Futility()).posterior, float):
            self._levels[-1] = level  # one level for all holds at the final analysis too

    @property
    def compared(self) -> tuple[Claim, ...]:
        """The claims of the treated arms."""
        return self.claims[:-1]

    def judge(self, k: int, outcomes: Integers, totals: Floats, is_open: Mask) -> Judged:
        """Hold analysis k: close the arms unlikely to be the best, and judge the rest again."""
        posteriors = ArmPosteriors.of(self.model, outcomes, totals)
        chances, stays_open = posteriors.chances_of_best(
            is_open, self._levels[k], is_highest=self._is_highest
        )
        with np.errstate(divide="ignore"):
            logits = logit(chances.clip(0, 1)).clip(HOPELESS, -HOPELESS)
        return Judged(logits, stays_open, self._shares(chances, stays_open, 1), posteriors)

    def _true_values(self, scenario: Scenario) -> Floats:
        """Return each arm's true rate or mean, with its sign turned if the lowest is the best."""
        values = [c.estimated(c.typical_truth(scenario))[0] for c in self.claims]
        return np.array(values) * (1 if self._is_highest else -1)

    def best_in(self, scenario: Scenario) -> list[int]:
        """Return the arms that no other is better than, in a scenario."""
        values = self._true_values(scenario)
        return np.flatnonzero(values >= values.max() - _TIE * np.abs(values).max()).tolist()

    def clearly_worse_than(self, value: float) -> float:
        """Return a rate or mean that is worse than this one by the whole range of those in `h1`."""
        step = float(np.ptp(self._true_values(self.alternative))) * (-1 if self._is_highest else 1)
        worse = value + step
        if self.model.traits.is_discrete:  # a rate goes at most nine tenths of the way to 0 or 1
            worse = min(max(worse, value / 10), 1 - (1 - value) / 10)
        return six_digits(worse)

    def check_scenarios(self) -> None:
        """Refuse a design prior, a null that has one best arm, and an `h1` that has not."""
        for scenario in self.scenarios:
            for claim in self.compared:
                for name, value in claim.truth(scenario).items():
                    if not is_fixed(value):
                        fault = (
                            "must be a number with hypothesis.best, so that one arm is the best."
                        )
                        raise claim.study.error(scenario.key_of(name), fault)
        super().check_scenarios()
        if len(best := self.best_in(self.alternative)) > 1:
            tied = " and ".join(self.arms[arm] for arm in best)
            fault = f"has no one best arm, since {tied} are equal. Make one of them the best."
            raise self.study.error("truth.h1", fault)

    def _check_null(self, scenario: Scenario, of_all: str = "") -> None:
        """Refuse a null in which one arm is the best, so that a winner could be right."""
        if scenario.role == "h0" and len(best := self.best_in(scenario)) == 1:
            raise self.study.error(
                scenario.key,
                f"makes {self.arms[best[0]]} the best arm. In a null the best arms are equal, so "
                "that any winner is an error. Check hypothesis.best, or move it to truth.others.",
            )

    def counted(self, scenario: Scenario) -> Aim:
        """Return the best arm's claim, or every claim if no one arm is the best."""
        is_true = self.true_claims(self.alternative if scenario.role == "h1" else scenario)
        return Aim(tuple(np.flatnonzero(is_true | (not is_true.any())).tolist()))

    @property
    def varied(self) -> tuple[int, ...]:
        """Every treated arm, so that the arms keep their order, and are equal with no effect."""
        return tuple(claim.index for claim in self.compared)

    def quoted_claim(self, distances: Mapping[int, float]) -> int:
        """Return the best arm or, if that is the control, the arm that is furthest from it."""
        (best,) = self.best_in(self.alternative)
        return best if best in distances else super().quoted_claim(distances)

    def large_sample_size(self, size_alone: Callable[[Claim], SizeGuess]) -> SizeGuess:
        """Return the size at which the best arm is told from the next best, by normal theory."""
        targets, values = self.reference.targets, np.sort(self._true_values(self.alternative))
        variance = sum(self.model.outcome_sd(abs(value)) ** 2 for value in values[-2:])
        gamma = targets.gamma or 1 - (targets.alpha or 0) / 2
        z = max(float(ndtri(gamma) + ndtri(targets.power)), 0.1)
        kept = 1 - self.model.spec.dropout
        return SizeGuess(z**2 * variance / (kept * (values[-1] - values[-2]) ** 2))
