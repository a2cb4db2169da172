"""How a trial is run: it is followed through its analyses to a decision, and given a score.

A trial's score is the logit of the highest threshold γ at which it succeeds. With one claim and
one analysis, that is just the logit of P(H1 | data). The search for a design sees only scores, so
it works alike for every schedule, every rule and every layout.
"""

import copy
from collections.abc import Hashable, Sequence
from functools import cached_property

import numpy as np
from scipy.special import expit, logit

from postdesign.arrays import Floats, Mask
from postdesign.trial.conduct import joint_rule
from postdesign.trial.conduct.decision import CERTAIN, CONTINUE, FUTILE, SUCCESS
from postdesign.trial.conduct.joint_rule import Course
from postdesign.trial.conduct.loss_rules import LossRules
from postdesign.trial.conduct.rules import Rules
from postdesign.trial.conduct.schedule import Schedule
from postdesign.trial.layout.aim import Aim
from postdesign.trial.layout.base import Layout
from postdesign.trial.layout.claim import Claim
from postdesign.trial.runs import Run
from postdesign.trial.success import succeeds
from postdesign.trial.trials import Trials


def _kind_of(claim: Claim) -> Hashable:
    """Return what claims must have in common to share their rules."""
    return claim.labels.endpoint, claim.model.spec.allocation


class Conduct:
    """The schedule and the rules of a trial, applied to all of its claims together.

    In this class, an arm that is decided leaves the trial while the others go on. `WholeTrial` is
    the conduct of a trial whose claims all stay to its end.

    Attributes
    ----------
    schedule
        When the analyses come, at any size.
    chosen_thresholds
        The threshold of each claim, once they have been chosen one by one. It is otherwise empty.
    stops_as_a_whole
        Whether all the claims end at the same analysis.
    counts_trials
        Whether the power and the error rate are shares of the trials, and not of their claims.
    """

    stops_as_a_whole = False
    counts_trials = True

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._longest_delay = delay = max(claim.model.spec.outcome_delay for claim in layout.claims)
        self._schedules = [Schedule(claim.study, claim.model, delay) for claim in layout.claims]
        self.schedule = self._schedules[layout.reference.index]
        self.chosen_thresholds: Sequence[float] = ()
        self._rules: dict[Hashable, Rules] = {}
        self._scores: dict[Hashable, Floats] = {}  # by run

    def with_thresholds(self, thresholds: Sequence[float]) -> "Conduct":
        """Return the same conduct, with a threshold chosen for each claim."""
        conduct = copy.copy(self)
        conduct.chosen_thresholds = thresholds
        return conduct

    def at_pace_of(self, other: "Conduct") -> "Conduct":
        """Return these rules for a trial that enrols at another pace, as `other` has it.

        That matters only if looks count those enrolled, and so see more or fewer outcomes.
        """
        if not (self.schedule.by_enrolment and self._longest_delay):
            return self
        moved = copy.copy(self)
        moved.schedule, moved._schedules, moved._scores = other.schedule, other._schedules, {}
        moved._rules = {
            _kind_of(claim): self.rules_of(claim).on_schedule(other._schedules[claim.index])
            for claim in self._layout.one_for_each_model
        }
        return moved

    def check(self, n: int) -> None:
        """Raise a StudyError unless every claim's model can be fitted at every look, at size n."""
        for schedule in self._schedules:
            schedule.check(n)

    def rules_of(self, claim: Claim) -> Rules:
        """Return the rules by which one claim is judged.

        Arms of one size have the same rules, whatever each is expected to do. Those are planned by
        the first.
        """
        if (kind := _kind_of(claim)) not in self._rules:
            first = next(c for c in self._layout.claims if _kind_of(c) == kind)
            rules = LossRules if first.loss_limit else Rules
            self._rules[kind] = rules(self._schedules[first.index], first)
        return self._rules[kind]

    @property
    def rules(self) -> Rules:
        """The rules of the claim whose threshold is γ."""
        return self.rules_of(self._layout.reference)

    @property
    def smallest_n(self) -> int:
        """The smallest n at which every claim's model can be fitted at every look."""
        return max(schedule.smallest_n for schedule in self._schedules)

    @property
    def smallest_final_n(self) -> int:
        """The smallest n at which every claim's model can be fitted at the final analysis."""
        return max(schedule.smallest_final_n for schedule in self._schedules)

    @property
    def is_monitored(self) -> bool:
        """Whether the trial has interim looks, or a rule for futility."""
        return bool(self.schedule.interim or self._layout.study.settings.futility)

    @property
    def reads_totals(self) -> bool:
        """Whether a rule reads the arms' totals at a look, and not only the probabilities."""
        futility = self._layout.study.settings.futility
        return bool(futility and futility.predictive) or self.schedule.may_stop_enrolling

    @property
    def has_own_thresholds(self) -> bool:
        """Whether each claim's threshold is calibrated by itself, to the claim's own α."""
        return not self._layout.study.is_familywise and self._layout.reference.targets.gamma is None

    @cached_property
    def has_smooth_scores(self) -> bool:
        """Whether a trial's score changes smoothly with n, so that a line can follow it.

        It does not if a rule can settle a trial whatever γ is, since scores then pile up at their
        ends. Nor does it if the claims' thresholds are chosen anew at each size.
        """
        is_piled = any(self.rules_of(claim).has_certain_stops for claim in self._layout.claims)
        return not (is_piled or self.has_own_thresholds)

    def thresholds(self, gamma: float) -> list[float]:
        """Return each claim's threshold when the reference's is γ. Their odds keep their ratios."""
        chosen = self.chosen_thresholds
        if chosen and chosen[self._layout.reference.index] == gamma:
            return list(chosen)
        tails = (float(f"{expit(-logit(gamma) - x):.4g}") if x else None for x in self._offsets())
        return [round(1 - tail, 15) if tail else gamma for tail in tails]

    def _offsets(self) -> Floats:
        """Return how far each claim's threshold lies above the reference's, on the logit scale."""
        claims = self._layout.claims
        logits = logit(self.chosen_thresholds or [claim.targets.naive_gamma for claim in claims])
        return logits - logits[self._layout.reference.index]

    def scores(self, run: Run, trials: Trials) -> Floats:
        """Return the score of each of a run's first trials, by the claims that count in it.

        A failed posterior counts against the design: it succeeds at every γ in a null, and at
        none in any other scenario.
        """
        if not self.schedule.interim:
            return self._scores_without_looks(run, trials)
        return self._scores_with_looks(run, trials)

    def scores_of_any(self, run: Run, trials: Trials) -> Floats:
        """Return the scores of trials that need not be a run's first, and keep none of them."""
        forgetful = copy.copy(self)
        forgetful._scores = {}
        return forgetful.scores(run, trials)

    def successes(self, run: Run, trials: Trials, gamma: float) -> Mask:
        """Return whether each trial counts toward the power or the type I error, at one γ."""
        return succeeds(self.scores(run, trials), gamma)

    def _scores_with_looks(self, run: Run, trials: Trials) -> Floats:
        """Score trials that have interim analyses."""
        # Scores over several looks take time, and every step of a search reads them again.
        key = run.purpose, run.scenario.id, run.n
        known = self._scores.get(key, np.empty(0))
        counted, aim = self._layout.counted(run.scenario), self._layout.aim
        if counted.claims == aim.claims == aim.claims[:1]:
            # No other claim can end these trials, so each trial's score is its own.
            if len(known) < len(trials):
                further = trials.claims[aim.claims[0]][len(known) :]
                self._scores[key] = np.append(
                    known, self.rules.scores(run.scenario, run.n, further)
                )
        elif len(known) != len(trials):
            by_claim = (self.rules.cumulative_scores(run.scenario, run.n, c) for c in trials.claims)
            self._scores[key] = joint_rule.scores(zip(*by_claim, strict=True), counted, aim)
        return self._scores[key][: len(trials)]

    def _scores_without_looks(self, run: Run, trials: Trials) -> Floats:
        """Score trials that have one analysis, with each claim moved to the reference's scale."""
        by_claim = []
        for claim, own, offset in zip(
            self._layout.claims, trials.claims, self._offsets(), strict=True
        ):
            logits = self.rules_of(claim).scores(run.scenario, run.n, own)
            by_claim.append(
                np.where(logits == -CERTAIN, logits, logits - offset) if offset else logits
            )
        return self._layout.counted(run.scenario).of(by_claim)

    def forget_scores(self) -> None:
        """Free the memory of the scores that are kept."""
        self._scores.clear()

    def errors_alone(self, run: Run, trials: Trials, gamma: float) -> Mask:
        """Return whether each claim, taken alone, is a type I error in each trial of a null."""
        return self.follow(run, trials, gamma).made

    def follow(self, run: Run, trials: Trials, gamma: float, aim: Aim | None = None) -> Course:
        """Return how each simulated trial ends at one γ, if every rule for stopping is obeyed.

        The claims of `aim` end the trial, if it is given in place of the layout's.
        """
        claims = zip(self._layout.claims, trials.claims, self.thresholds(gamma), strict=True)
        alone = (self.rules_of(c).stops(run.scenario, run.n, own, at) for c, own, at in claims)
        ends, has_won, is_futile = map(np.array, zip(*alone, strict=True))
        return joint_rule.follow(ends, has_won, is_futile, aim or self._layout.aim)

    def decide(self, decisions: Sequence[str], looks: Sequence[int]) -> tuple[str, int]:
        """Return the decision on a real trial, and the analysis at which it ends or next stands.

        Each claim has its own decision, and the last analysis that it reached, counted from 1. An
        arm that was given up although its rule let it go on counts as futile.
        """
        decided, reached, now = np.c_[list(decisions)], np.c_[list(looks)], max(looks)
        is_going = (decided == CONTINUE) & (reached == now)
        is_futile = (decided == FUTILE) | ((decided == CONTINUE) & ~is_going)
        aim = self._layout.aim
        course = joint_rule.follow(reached + is_going, decided == SUCCESS, is_futile, aim)
        end = int(course.ends[0])
        if end > now:
            return CONTINUE, end
        if aim.of(course.made)[0]:
            return SUCCESS, end
        return FUTILE if course.is_futile[0] else self.rules.without_success, end
