"""A trial that compares treated arms with a control, and favours those likeliest to be the best."""

import copy
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import logit

from postdesign.arrays import Floats, Integers, Mask, Table
from postdesign.families.base.abilities import ArmByArm, ArmTotals
from postdesign.families.base.arm_posteriors import ArmPosteriors
from postdesign.families.base.family import Arms, PlannedAnalysis, Traits, Truth, additions
from postdesign.numerics.probits import z_of
from postdesign.study.looks import Allocation, Futility, Looks, by_look
from postdesign.study.scenarios import Scenario
from postdesign.study.study import Study
from postdesign.trial.layout.adaptive.shares import adaptive_shares
from postdesign.trial.layout.base import Batch
from postdesign.trial.layout.claim import Claim
from postdesign.trial.layout.several_arms import SeveralArms
from postdesign.trial.trials import Trials

HOPELESS = -30.0  # the logit of the claim of an arm that has left
_SECONDS_AN_ARM = 2e-6  # to judge it at one analysis


class Judged(NamedTuple):
    """What one analysis makes of the arms, as arrays by arm and trial.

    Attributes
    ----------
    logits
        The logit of the posterior probability of each claim. An arm with no claim has no row.
    is_open
        Whether the arm is still in the trial afterwards.
    shares
        Its chance of getting each subject who is randomised next, if the allocation adapts.
    posteriors
        The posterior of every arm.
    """

    logits: Floats
    is_open: Mask
    shares: Floats | None
    posteriors: ArmPosteriors


class SeenByClaim(dict[str, tuple[Integers, Floats]]):
    """The totals of one claim's arm and of the control, with what the analysis made of that claim.

    Attributes
    ----------
    columns
        The claim's `logit`, and the subjects and the sum of the outcomes of each of the two arms.
    posteriors
        The posterior of every arm.
    """

    def __init__(self, totals: ArmTotals, columns: Table, posteriors: ArmPosteriors) -> None:
        super().__init__(totals)
        self.columns, self.posteriors = columns, posteriors


class AdaptiveClaim(Claim):
    """A claim whose probability steers the trial, and so was found while that was simulated."""

    def answers(self, data: Any, rng: Generator, *, is_final: bool, quantiles: bool) -> Table:
        """Return the answers that came with the data, and on request the estimates."""
        answers = (self._estimates(data, rng) if quantiles else {}) | data.columns
        return answers if is_final else {"z": z_of(answers.pop("logit"))} | answers

    def _estimates(self, data: SeenByClaim, rng: Generator) -> Table:
        return self.model.analyse(data, rng, quantiles=True)


class AdaptiveArms(SeveralArms):
    """A trial in which the control keeps its share, and the treated arms compete for the rest.

    Attributes
    ----------
    allocation
        The study's rule for the allocation, or None if each open arm grows as planned.
    drift
        How much every arm's true rate or mean changes from the first subject to the last.
    """

    is_adaptive = True
    _claim: type[Claim] = AdaptiveClaim

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        if not isinstance(model := self.reference.model, ArmByArm):
            key = "hypothesis.best" if study.settings.hypothesis.best else "looks.allocation"
            raise study.error(key, "is supported by the families proportions and means alone.")
        self.model, self.can_claims_leave, self.drift = model, False, 0.0
        looks, futility = study.settings.looks or Looks(), study.settings.futility or Futility()
        self.allocation = looks.allocation
        self.arms = [*model.spec.treatments, "control"]
        self._levels = [level or 0 for level in (*by_look(futility.posterior, looks.interim), 0)]
        self._is_highest = math.isfinite(model.h1.lower)

    @cached_property
    def traits(self) -> Traits:
        """The family's traits, except that arms of random sizes leave no steps in the power."""
        own = self.model.traits
        return replace(own, is_discrete=own.is_discrete and not self.allocation)

    def has_left(self, k: int, probability: float) -> bool:
        """Tell whether an arm whose claim has this probability at analysis k leaves the trial."""
        return probability < self._levels[k]

    def varied_by(self, allocation: Allocation | None, drift: float) -> "AdaptiveArms":
        """Return the same trial with another rule for its allocation, and with a drift."""
        varied = copy.copy(self)
        varied.allocation, varied.drift = allocation, drift
        return varied

    def judge(self, k: int, outcomes: Integers, totals: Floats, is_open: Mask) -> Judged:
        """Hold analysis k, given each arm's outcomes and their sum, and which arms were open."""
        rng = np.random.default_rng(0)  # which these families do not use
        pairs = (self._pair(arm, outcomes, totals) for arm in range(len(self.arms) - 1))
        logits = np.array(
            [self.model.analyse(pair, rng, quantiles=False)["logit"] for pair in pairs]
        )
        logits[~is_open[:-1]] = HOPELESS
        competing = np.vstack([is_open[:-1] & (logits >= logit(self._levels[k])), 0 * is_open[-1]])
        competing = competing.astype(bool)
        posteriors = ArmPosteriors.of(self.model, outcomes, totals)
        chances, _ = posteriors.chances_of_best(competing, 0, is_highest=self._is_highest)
        shares = self._shares(chances, competing, 1 - 1 / len(self.arms))
        assert shares is not None
        shares[-1] = 1 - shares[:-1].sum(axis=0)
        return Judged(logits, np.vstack([competing[:-1], is_open[-1]]), shares, posteriors)

    def _shares(self, chances: Floats, is_open: Mask, whole: float) -> Floats | None:
        if not (rule := self.allocation):
            return None
        return adaptive_shares(chances, is_open, rule.power, rule.floor, whole)

    def _pair(self, arm: int, outcomes: Integers, totals: Floats) -> ArmTotals:
        return {"control": (outcomes[-1], totals[-1]), "treatment": (outcomes[arm], totals[arm])}

    def draw(
        self,
        rng: Generator,
        truths: list[Truth],
        scenario: Scenario,
        analyses: Sequence[PlannedAnalysis],
    ) -> Iterator[Batch]:
        """Yield one batch of trials, in which each analysis sets the allocation up to the next."""
        treated = [truth["treatment"] for truth in truths[: len(self.arms) - 1]]
        means = np.array([*treated, truths[0]["control"]])
        subjects = outcomes = np.zeros(means.shape, np.int32)
        totals = np.zeros(means.shape, int if self.model.traits.is_discrete else float)
        shares = np.full(means.shape, 1 / len(means)) if self.allocation else None
        is_open, by_analysis = np.ones(means.shape, bool), []
        for k, (analysis, new) in enumerate(zip(analyses, additions(analyses), strict=True)):
            added = self._randomise(rng, new, is_open, shares)
            dropout = self.model.spec.dropout
            observed = rng.binomial(added, 1 - dropout) if dropout else added
            midway = (analysis.arms[0] - new[0] / 2) / analyses[-1].arms[0]
            law = self.model.outcome_with(means + self.drift * (midway - 0.5))
            totals = totals + law.draw_total(rng, observed)
            subjects, outcomes = subjects + added.astype(np.int32), outcomes + observed
            judged = self.judge(k, outcomes, totals, is_open)
            is_open, shares = judged.is_open, judged.shares
            by_analysis.append(self._by_claim(judged, subjects, outcomes, totals))
        yield [list(own) for own in zip(*by_analysis, strict=True)]

    def _randomise(
        self, rng: Generator, planned: Arms, is_open: Mask, shares: Floats | None
    ) -> Integers:
        """Return the subjects whom each arm gets in a stage that plans so many for each."""
        if shares is None:
            return is_open * planned[0]
        shares = shares.clip(0, 1).T
        return rng.multinomial(planned[0] * len(self.arms), shares / shares.sum(axis=1)[:, None]).T

    def _by_claim(
        self, judged: Judged, subjects: Integers, outcomes: Integers, totals: Floats
    ) -> list[SeenByClaim]:
        """Return what one analysis saw and found of each claim."""
        of_control = {"base_subjects": subjects[-1], "base_total": totals[-1].astype(np.float32)}
        return [
            SeenByClaim(
                self._pair(arm, outcomes, totals),
                {
                    "logit": np.where(judged.is_open[arm], logits, np.minimum(logits, 0)),
                    "arm_subjects": subjects[arm],
                    "arm_total": totals[arm].astype(np.float32),
                }
                | (of_control if arm == 0 else {}),
                judged.posteriors,
            )
            for arm, logits in enumerate(judged.logits)
        ]

    def enrolment(self, trials: Trials, ends: Integers) -> tuple[dict[str, float], float]:
        """Return each arm's mean size, and the subjects' mean outcome, where the trials end."""
        columns = {"control": (trials.claims[0], "base")}
        columns |= {
            arm: (own, "arm") for arm, own in zip(self.arms[:-1], trials.claims, strict=False)
        }
        sizes = {
            arm: float(own.at_stop(f"{prefix}_subjects", ends).mean())
            for arm, (own, prefix) in columns.items()
        }
        total = sum(own.at_stop(f"{prefix}_total", ends).mean() for own, prefix in columns.values())
        return sizes, total / (sum(sizes.values()) * (1 - self.model.spec.dropout))

    def drawing_seconds(self, stages: Sequence[Arms]) -> float:
        """Return the time that it takes to find the chances of being the best, in one trial."""
        return _SECONDS_AN_ARM * len(self.arms) * len(stages)

    def dependence(self, scenario: Scenario) -> object:
        """Return, as JSON, what the claims draw in common and the rules that steer the trial."""
        return [
            super().dependence(scenario),
            self._levels,
            self.allocation and dict(self.allocation),
        ]
