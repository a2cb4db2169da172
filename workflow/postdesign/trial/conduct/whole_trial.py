"""The conduct of a trial that stops only as a whole, and that may stop enrolling before it decides.

Every claim is judged at every look, on that look's data alone. The trial then does the first of
these that its aim allows, where the aim says whether it needs any of the claims or all of them:

1. It stops for success.
2. It stops enrolling. Those who are enrolled are followed to the end, and the threshold γ is
   applied to their data. This is the Goldilocks design of Broglio, Connor and Berry (2014).
3. It goes on.

Failing all three, it stops for futility. Each rule is held as a score: the logit of the highest γ
at which a trial meets it. Arrays about claims have a row for each claim, and a column for each
trial.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from postdesign.arrays import Floats, Integers, Mask
from postdesign.study.looks import ENROLLED, Looks
from postdesign.trial.conduct import holes
from postdesign.trial.conduct.conduct import Conduct
from postdesign.trial.conduct.decision import (
    CERTAIN,
    CONTINUE,
    FAILURE,
    FUTILE,
    INCONCLUSIVE,
    STOP_ENROLLING,
    SUCCESS,
)
from postdesign.trial.conduct.discoveries import DiscoveryConduct
from postdesign.trial.conduct.joint_rule import Course
from postdesign.trial.layout.aim import Aim
from postdesign.trial.layout.base import Layout
from postdesign.trial.layout.discoveries import Discoveries
from postdesign.trial.runs import Run
from postdesign.trial.trials import Trials

_WORST_FIRST = (FUTILE, FAILURE, INCONCLUSIVE, CONTINUE, STOP_ENROLLING, SUCCESS)


class _Stage(NamedTuple):
    """The scores of one look, by claim and trial. A claim that meets a rule meets the later ones.

    Attributes
    ----------
    wins, closes, survives
        The scores of the rules to stop for success, to stop enrolling, and to go on.
    followed
        The score of the final analysis that would be held if enrolment stopped at this look.
    """

    wins: Floats
    closes: Floats
    survives: Floats
    followed: Floats


class WholeTrial(Conduct):
    """The conduct of a trial in which no claim leaves before the others."""

    stops_as_a_whole = True

    @cached_property
    def has_smooth_scores(self) -> bool:
        """Whether a line can follow a trial's score over n. It cannot if the size may adapt."""
        may_adapt = self.schedule.may_stop_enrolling or self._layout.is_adaptive
        return super().has_smooth_scores and not may_adapt

    def _scores_with_looks(self, run: Run, trials: Trials) -> Floats:
        """Return scores whose distribution gives the rate at which the counted claims are made."""
        offsets = self._offsets()[:, None]
        key = run.purpose, run.scenario.id, run.n, offsets.tobytes()
        if len(self._scores.get(key, ())) != len(trials):
            self._scores[key] = holes.scores(self._successful_ranges(run, trials, offsets))
        return self._scores[key]

    def _successful_ranges(self, run: Run, trials: Trials, offsets: Floats) -> Iterator[holes.Span]:
        """Yield the logits of γ at which each trial succeeds in each way, from the lowest up.

        `offsets` says how far each claim's threshold lies above γ, on the logit scale.
        """

        def on_scale_of_gamma(scores: Floats) -> Floats:
            return np.where(np.abs(scores) < CERTAIN, scores - offsets, scores)

        counted, aim = self._layout.counted(run.scenario), self._aim_in(run)
        # A trial is still going between these logits. It has stopped hopefully at any that is
        # lower, and for futility at any that is higher.
        low: Floats | float = -CERTAIN
        high: Floats | float = CERTAIN
        for stage in self._stages(run, trials, self.rules.heeds_futility(run.scenario)):
            wins, closes, survives, followed = map(on_scale_of_gamma, stage)
            yield low, np.minimum(high, counted.of(wins))
            succeeds_once_followed = np.minimum(aim.of(closes), counted.of(followed))
            yield np.maximum(low, aim.of(wins)), np.minimum(high, succeeds_once_followed)
            low, high = np.maximum(low, aim.of(closes)), np.minimum(high, aim.of(survives))
        yield low, np.minimum(high, counted.of(on_scale_of_gamma(self._finals(run, trials))))

    def _aim_in(self, run: Run) -> Aim:
        """Return the claims that end a scenario's trials.

        An endpoint with a threshold of its own is judged alone in a null, as if the others were
        sure to succeed. Its error is then about as high as any truth for them could make it.
        """
        is_alone = run.scenario.role == "h0" and not self._layout.study.is_familywise
        return self._layout.counted(run.scenario) if is_alone else self._layout.aim

    def _stages(self, run: Run, trials: Trials, futility: bool) -> Iterator[_Stage]:
        """Yield the scores of each interim look in turn, ignoring futility unless `futility`."""
        by_claim = (
            self.rules_of(claim).stages(run.scenario, run.n, own, futility)
            for claim, own in zip(self._layout.claims, trials.claims, strict=True)
        )
        for look in zip(*by_claim, strict=True):
            wins, closes, survives, followed = np.swapaxes(look, 0, 1).clip(-CERTAIN, CERTAIN)
            closes = np.maximum(closes, wins)
            yield _Stage(wins, closes, np.maximum(survives, closes), followed)

    def _finals(self, run: Run, trials: Trials) -> Floats:
        """Return the score that each claim has at the final analysis of the largest trial."""
        pairs = zip(self._layout.claims, trials.claims, strict=True)
        finals = [self.rules_of(c).final_logits(run.scenario, own.final) for c, own in pairs]
        return np.clip(finals, -CERTAIN, CERTAIN)

    def successes(self, run: Run, trials: Trials, gamma: float) -> Mask:
        """Return whether each trial counts toward the power or the type I error, at one γ."""
        futility = self.rules.heeds_futility(run.scenario)
        course = self._follow(run, trials, gamma, self._aim_in(run).of, futility)
        return self._layout.counted(run.scenario).of(course.made)

    def errors_alone(self, run: Run, trials: Trials, gamma: float) -> Mask:
        """Return whether each claim, taken alone, is a type I error in each trial of a null."""
        futility = self.rules.heeds_futility(run.scenario)
        return self._follow(run, trials, gamma, np.asarray, futility).made

    def follow(self, run: Run, trials: Trials, gamma: float, aim: Aim | None = None) -> Course:
        """Return how each simulated trial ends at one γ, if every rule for stopping is obeyed.

        The claims of `aim` end the trial, if it is given in place of the layout's.
        """
        return self._follow(run, trials, gamma, (aim or self._aim_in(run)).of, True)

    def _follow(
        self, run: Run, trials: Trials, gamma: float, joined: Callable[[Mask], Mask], futility: bool
    ) -> Course:
        """Return how each trial ends at one γ, ignoring futility at the looks unless `futility`.

        `joined` tells whether a trial meets a rule, from whether each of its claims does. If it
        leaves the claims apart, each is followed as a trial of its own.
        """
        needed = logit(self.thresholds(gamma))[:, None]
        made = self._finals(run, trials) >= needed
        is_going, ends = np.ones_like(joined(made)), np.zeros(joined(made).shape, int)
        is_followed, is_futile = ~is_going, ~is_going
        for stage in self._stages(run, trials, futility):
            wins, closes, survives, followed = (scores >= needed for scores in stage)
            succeeds, stops_enrolling = joined(wins), joined(closes) & ~joined(wins)
            stops = is_going & (joined(closes) | ~joined(survives))
            made = np.where(stops, (succeeds & wins) | (stops_enrolling & followed), made)
            is_followed |= stops & stops_enrolling
            is_futile |= stops & ~joined(survives)
            is_going &= ~stops
            ends += is_going
        no_go = self._no_go(run, trials, ends, is_followed) & ~made
        is_futile |= (is_going | is_followed) & ~joined(~no_go)
        return Course(ends, np.broadcast_to(ends, made.shape), made, is_futile, is_followed)

    def _no_go(self, run: Run, trials: Trials, ends: Integers, is_followed: Mask) -> Mask:
        """Return whether each claim meets the rule for a no-go, at its trial's final analysis."""
        pairs = zip(self._layout.claims, trials.claims, strict=True)
        by_claim = [
            [self.rules_of(claim).is_no_go(run.n, end) for end in (own.final, *own.follow_ups)]
            for claim, own in pairs
        ]
        is_no_go, *once_followed = np.swapaxes(by_claim, 0, 1)
        for k, after_this_look in enumerate(once_followed):
            is_no_go = np.where(is_followed & (ends == k), after_this_look, is_no_go)
        return is_no_go

    def decide(self, decisions: Sequence[str], looks: Sequence[int]) -> tuple[str, int]:
        """Return the decision on a real trial, and the analysis at which it is made.

        It is the worst of the decisions on the claims that the trial needs, or the best if one
        claim is enough.
        """
        ranks = np.array(list(map(_WORST_FIRST.index, decisions)))
        return _WORST_FIRST[int(self._layout.aim.of(ranks))], max(looks)


def conduct_of(layout: Layout) -> Conduct:
    """Return the conduct that a layout's study asks for."""
    if isinstance(layout, Discoveries):
        return DiscoveryConduct(layout)
    looks = layout.study.settings.looks or Looks()
    is_whole = looks.interim and (looks.by == ENROLLED or not layout.can_claims_leave)
    return WholeTrial(layout) if is_whole else Conduct(layout)
