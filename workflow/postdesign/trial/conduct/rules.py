"""The rules for success and futility of one claim, applied to simulated and to real trials.

`decision.py` has the arithmetic of the rules. This module sets them up from the study's `looks`,
`futility` and further criteria (`hypothesis.also`), and applies them to the answers of each
analysis.

Throughout, n is the size of the design, and k counts its analyses from 0. A posterior probability P
is held as z = Φ⁻¹(P) at an interim look, and as a logit at the final analysis. The threshold γ is
unknown until the search ends, so most methods return the highest γ at which something happens.
"""

import copy
import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.random import default_rng
from scipy.special import logit, ndtri

from postdesign.arrays import Floats, Integers, Mask, Table
from postdesign.numerics.probits import logit_of
from postdesign.study.looks import Looks, by_look
from postdesign.study.scenarios import Scenario
from postdesign.trial.answers import FUTILITY, analysed, follow_up, has_failed
from postdesign.trial.conduct import decision
from postdesign.trial.conduct.decision import CERTAIN, LookRule, LookScores
from postdesign.trial.conduct.prediction import Prediction
from postdesign.trial.conduct.schedule import Schedule
from postdesign.trial.conduct.spending import shape
from postdesign.trial.layout.claim import Claim
from postdesign.trial.success import succeeds
from postdesign.trial.trials import ClaimTrials


class Rules:
    """The rules for success and futility of one claim, at each analysis of a trial of any size.

    Attributes
    ----------
    schedule
        When the analyses come.
    claim
        The claim by whose model, targets and expected truth the rules are planned.
    model, models, futility_model, also, targets
        The claim's attributes of the same names.
    prediction
        The predictive probability of the claim's success at a later analysis.
    success, stop_enrolling, futility
        The study's `looks.success`, `looks.stop_enrolling` and `futility`.
    at
        A cached function from n to the `LookRule` of each analysis, the final one included.
    """

    def __init__(self, schedule: Schedule, claim: Claim) -> None:
        self.schedule, self.claim, settings = schedule, claim, schedule.study.settings
        self.model = claim.model
        self.models = claim.models
        self.futility_model = claim.futility_model
        self.also, self.targets = claim.also, claim.targets
        self.prediction = Prediction(schedule, claim)
        looks = settings.looks or Looks()
        self.success, self.stop_enrolling = looks.success, looks.stop_enrolling
        self.futility = claim.futility
        self.at = cache(self._look_rules)

    def on_schedule(self, schedule: Schedule) -> "Rules":
        """Return the rules with the same thresholds, for looks that see other numbers of outcomes.

        Only a predictive probability changes, since it counts the outcomes still to come.
        """
        moved = copy.copy(self)
        moved.schedule, moved.prediction = schedule, Prediction(schedule, self.claim)
        return moved

    def _look_rules(self, n: int) -> list[LookRule]:
        """Return the rule at each analysis of a trial of size n, the final one included.

        The rules depend on n because a spending function follows the information fractions, which
        may change with the size of the trial.
        """
        interim = self.schedule.interim
        ratios: list[float | None] = [None] * interim
        if interim and isinstance(self.success, str) and self.success != "none":
            shares = tuple(analysis.share for analysis in self.schedule.at(n))
            ratios = shape(
                self.success, shares, self.targets.alpha, self.targets.naive_gamma
            ).tolist()
        thresholds = [_z_or_default(p, math.inf) for p in self.stated_thresholds]
        floors = [_z_or_default(p, -math.inf) for p in self.stated_floors]
        chances = by_look(self.futility.predictive, interim), by_look(self.stop_enrolling, interim)
        looks = map(LookRule, ratios, thresholds, floors, *chances)
        return [*looks, LookRule(1.0, floor=floors[-1])]

    @property
    def stated_thresholds(self) -> tuple[float | None, ...]:
        """The fixed posterior probability that success needs at each interim look.

        An entry is None if the look's threshold follows γ, or if the look cannot stop for success.
        """
        return by_look(
            None if isinstance(self.success, str) else self.success, self.schedule.interim
        )

    @property
    def stated_floors(self) -> tuple[float | None, ...]:
        """The posterior probability below which the claim is futile at each analysis, or None.

        The last entry is for the final analysis. A single number in the study holds there too, as
        the rule for a no-go. A list covers only the interim looks.
        """
        stated = self.futility.posterior
        at_the_end = None if isinstance(stated, tuple) else stated
        return *by_look(stated, self.schedule.interim), at_the_end

    @property
    def can_be_futile(self) -> bool:
        """Whether a rule can stop the trial for futility before the final analysis."""
        interim = self.schedule.interim
        return any(any(by_look(levels, interim)) for levels in self.futility.levels.values())

    @property
    def has_certain_stops(self) -> bool:
        """Whether a rule can make a trial succeed, or fail, whatever γ is.

        The scores of such trials pile up at ±`CERTAIN`, where the search cannot draw lines through
        them.
        """
        return self.can_be_futile or any(self.stated_thresholds) or bool(self.also)

    def heeds_futility(self, scenario: Scenario) -> bool:
        """Return whether stops for futility count in this scenario's power or type I error.

        A committee may overrule such a stop, so the type I error ignores the stops unless the study
        makes them binding. The result is also true if there are no early stops to ignore.
        """
        return self.futility.binding or scenario.role != "h0" or not self.can_be_futile

    def as_judged(self, answers: Table) -> Table:
        """Return the answers whose `z` or `logit` is held against the threshold for success."""
        return answers

    def look_scores(self, n: int, k: int, answers: Table, *, futility: bool = True) -> LookScores:
        """Return the highest Φ⁻¹(γ) at which each trial meets each rule of interim look k.

        `answers` are the answers at that look. A trial that misses a further criterion wins at no
        γ. If `futility` is false, the rules for futility are ignored and every trial survives.
        """
        look, z = self.at(n)[k], answers["z"]
        wins = look.wins(self.as_judged(answers)["z"])
        for prefix, _, probability in self.also:
            wins = np.where(decision.reaches(answers[prefix + "z"], probability), wins, -np.inf)
        closes: Floats | float = -math.inf
        if look.enough:
            closes = look.closes(self.followed_quantile(n, k, answers, look.enough))
        if not futility or (look.floor == -math.inf and not look.chance):
            return LookScores(wins, math.inf, closes)
        final_z = self.predictive_quantile(n, k, answers, look.chance) if look.chance else math.inf
        survives = look.survives(answers.get(FUTILITY + "z", z), final_z)
        return LookScores(wins, np.maximum(survives, closes), closes)  # futility is judged last

    def _with_all_criteria(self, final: Table) -> Floats:
        """Return the final logits of P(H1 | data), or −`CERTAIN` if a further criterion fails."""
        logits = self.as_judged(final)["logit"]
        for prefix, _, probability in self.also:
            logits = np.where(succeeds(final[prefix + "logit"], probability), logits, -CERTAIN)
        return logits

    def final_logits(self, scenario: Scenario, final: Table) -> Floats:
        """Return the score that the final analysis alone gives each trial.

        A trial in which a posterior failed gets an infinite score that counts against the design.
        """
        logits = self._with_all_criteria(final)
        further = (final[each.prefix + "logit"] for each in self.also)
        is_fitted = np.isfinite(sum(further, final["logit"]))
        return (
            logits
            if is_fitted.all()
            else np.where(is_fitted, logits, _against_the_design(scenario))
        )

    def scores_of_data(self, n: int, k: int, data: Any) -> tuple[Floats, Floats, Floats]:
        """Analyse a batch of data at analysis k, and return the logits of `scores_at`.

        This serves for data that were not simulated, such as a list of a trial's possible results.
        """
        is_final = k == self.schedule.interim
        answers = analysed(self.models, data, default_rng(0), is_final=is_final, quantiles=False)
        return self.scores_at(n, k, self._completed(answers, data))

    def _completed(self, answers: Table, data: Any) -> Table:
        """Return the probabilities of one comparison's data, with anything else the rules read."""
        return answers

    def scores_at(self, n: int, k: int, answers: Table) -> tuple[Floats, Floats, Floats]:
        """Return the logits of the highest γ at which each trial meets each rule of analysis k.

        The rules are to succeed, not to be found futile, and to stop enrolling. At the final
        analysis, the second logit is −inf for a no-go and +inf otherwise, and the third is −inf.
        """
        if k == self.schedule.interim:
            wins = self._with_all_criteria(answers)
            survives = np.where(self.is_no_go(n, answers), -np.inf, np.inf)
            return wins, survives, np.full(len(wins), -np.inf)
        wins, survives, closes = np.broadcast_arrays(
            *map(logit_of, self.look_scores(n, k, answers))
        )
        return wins, survives, closes

    def decide(self, n: int, k: int, answers: Table, gamma: float) -> str:
        """Return the decision on this claim at analysis k, from the answers about a real trial."""
        wins, survives, closes = (x[0] >= logit(gamma) for x in self.scores_at(n, k, answers))
        if closes and not wins:
            return decision.STOP_ENROLLING
        if wins or not survives:
            return decision.SUCCESS if wins else decision.FUTILE
        return decision.CONTINUE if k < self.schedule.interim else self.without_success

    @property
    def without_success(self) -> str:
        """The decision at the final analysis when the claim is neither made nor found futile."""
        return decision.FAILURE if self.stated_floors[-1] is None else decision.INCONCLUSIVE

    def is_no_go(self, n: int, final: Table) -> Mask:
        """Return whether each trial meets the rule for futility at the final analysis."""
        return decision.is_no_go(self.at(n)[-1], final.get(FUTILITY + "logit", final["logit"]))

    def predictive_quantile(self, n: int, k: int, answers: Table, chance: float) -> Floats:
        """Return the highest z that the final analysis has this chance to give, after look k."""
        analyses = self.schedule.at(n)
        return self.prediction.quantile(n, analyses[k], analyses[-1], answers, chance)

    def followed_quantile(self, n: int, k: int, answers: Table, chance: float) -> Floats:
        """Return the highest z that those enrolled by look k have this chance to end with."""
        look = self.schedule.at(n)[k]
        assert look.completed is not None
        return self.prediction.quantile(n, look, look.completed, answers, chance)

    def scores(self, scenario: Scenario, n: int, trials: ClaimTrials) -> Floats:
        """Return the logit of the highest γ at which each trial makes this claim, taken alone."""
        final = self.final_logits(scenario, trials.final)
        if not self.schedule.interim:
            return final
        looks = self._scores_by_look(scenario, n, trials, self.heeds_futility(scenario))
        return decision.scores(looks, final)

    def cumulative_scores(
        self, scenario: Scenario, n: int, trials: ClaimTrials
    ) -> Iterator[tuple[Floats, Floats]]:
        """Yield, for each analysis, the values of γ at which this claim is decided by then.

        Each item is a pair of logits for each trial: of the highest γ at which the claim has been
        made, and of the highest at which it has not been lost. `joint_rule.scores` needs them to
        combine several claims.
        """
        looks = self._scores_by_look(scenario, n, trials, self.heeds_futility(scenario))
        return decision.cumulative_scores(looks, self.final_logits(scenario, trials.final))

    def stops(
        self, scenario: Scenario, n: int, trials: ClaimTrials, gamma: float
    ) -> tuple[Integers, Mask, Mask]:
        """Follow this claim alone through each trial at one γ, obeying every rule for stopping.

        Return the analysis at which each trial ends, whether the claim is made, and whether it is
        found futile. A no-go at the final analysis counts as futile.
        """
        final = self.final_logits(scenario, trials.final)
        looks = self._scores_by_look(scenario, n, trials, True)
        ends, has_won = decision.stops(looks, final, gamma)
        is_futile = (ends < self.schedule.interim) | self.is_no_go(n, trials.final)
        return ends, has_won, ~has_won & is_futile

    def stages(
        self, scenario: Scenario, n: int, trials: ClaimTrials, futility: bool
    ) -> Iterator[Sequence[Floats]]:
        """Yield four logits for each trial at each look, ignoring futility unless `futility`.

        They are of the highest γ at which the claim succeeds there, stops enrolment, is not futile,
        and succeeds with those enrolled by then once they have been followed to the end.
        """
        looks = self._scores_by_look(scenario, n, trials, futility)
        for look, answers in zip(looks, map(follow_up, trials.looks), strict=True):
            followed = self.final_logits(scenario, answers) if answers else -math.inf
            at_look = map(logit_of, (look.wins, look.closes, look.survives))
            yield np.broadcast_arrays(*at_look, followed)

    def _scores_by_look(
        self, scenario: Scenario, n: int, trials: ClaimTrials, futility: bool
    ) -> Iterator[LookScores]:
        """Yield the scores of each interim look in turn, ignoring futility unless `futility`.

        A failed posterior ends its trial at that look, in the way that counts against the design.
        """
        for k, answers in enumerate(trials.looks):
            look = self.look_scores(n, k, answers, futility=futility)
            if (is_failed := has_failed(answers)).any():
                worst = _against_the_design(scenario)
                look = LookScores(*(np.where(is_failed, worst, each) for each in look))
            yield look


def _z_or_default(probability: float | None, default: float) -> float:
    """Return Φ⁻¹ of a probability, or `default` if the study states no probability."""
    return default if probability is None else float(ndtri(probability))


def _against_the_design(scenario: Scenario) -> float:
    """Return the score of a trial whose posterior failed.

    The trial succeeds at every γ in a null, where that is a type I error, and at no γ in any other
    scenario.
    """
    return math.inf if scenario.role == "h0" else -math.inf
