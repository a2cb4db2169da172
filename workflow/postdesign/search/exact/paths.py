"""Exact error rates for a trial with interim analyses, where the arms' totals are sufficient.

At each analysis, an arm's *result* is its number of outcomes and its number of events. This module
lists the likely results at every analysis, computes the posterior for each pair of a control and a
treated result, and applies the rules for stopping. `recursion` then sums over all the paths that a
trial can take through those results.

A trial's score is the logit of the highest threshold γ at which it succeeds. A band is a range of
logits in which scores must be told apart.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.random import default_rng
from scipy.special import logit

from postdesign.arrays import Floats, Integers, Table
from postdesign.families.base.family import Arms
from postdesign.families.base.outcomes import Enumeration, no_posterior
from postdesign.search.exact import recursion
from postdesign.search.exact.design import Band, sizes_scanned, widening_bands
from postdesign.study.scenarios import Scenario
from postdesign.trial.answers import analysed, has_failed
from postdesign.trial.conduct.decision import Endings
from postdesign.trial.conduct.rules import Rules

# The most pairs of one arm's results at successive analyses, by whether the study fixes n. A search
# lists up to hundreds of sizes, and a study that fixes n only a few dozen.
_MOST_PAIRS = {False: 6_000_000, True: 40_000_000}
# The most posteriors of a trial with two arms, over all the analyses and sizes, by whether it may
# stop enrolling. Such a trial is costly to simulate too, so listing it pays up to a larger size.
_MOST_POSTERIORS = {False: 8_000_000, True: 40_000_000}
_SIZES_FOR_A_GIVEN_N = 60  # about how many listings the contours and the power curve need
_HEAVY_TAILED_COST = 15  # a posterior under a Student t prior costs as much as this many others


class _Analysed(NamedTuple):
    """The results that are possible at one analysis, and the posterior that each pair gives.

    Attributes
    ----------
    results
        The control's results and the treated arm's, each as a row of outcomes and a row of events.
    chances
        The probability of each pair if no trial ever stopped, with the shape (scenarios, control
        results, treated results).
    answers
        The posterior probabilities and other columns of the analysis, with a row for each pair. The
        treated result varies fastest.
    """

    results: tuple[Integers, Integers]
    chances: Floats
    answers: Table


class Paths:
    """The exact distribution of the score, in a trial with interim analyses or futility.

    Attributes
    ----------
    rules
        The rules for stopping, with the schedule of the analyses.
    plain
        The listing of a single analysis, which gives each arm's results and their probabilities.
    heeds_futility
        For each scenario, whether its chance of success counts on the stops for futility. In a null
        it does not, unless the rule is binding.
    period
        A function of the arms' sizes, which returns a number of consecutive sizes that covers one
        rise and fall of the power.
    """

    def __init__(self, rules: Rules, plain: Enumeration, scenarios: list[Scenario]) -> None:
        self.rules, self.plain = rules, plain
        self.heeds_futility = [rules.heeds_futility(scenario) for scenario in scenarios]
        self.period, self._course = plain.period, lru_cache(1)(self._list_course)
        # Neighbouring sizes share most of their looks, so the analyses of two sizes are kept.
        self._analysed = lru_cache(2 * rules.schedule.fit_count)(self._analyse_all)

    def is_affordable(self, arms: Arms) -> bool:
        """Tell whether trials of about this size can be listed within the limits on the work.

        The final analysis must be affordable by itself. The other limits are on the tables that
        link an arm's results at successive analyses, and, with two arms, on the number of
        posteriors.
        """
        if not self.plain.is_affordable(arms):
            return False
        fits = self.rules.schedule.fits(arms[0] or arms[1])
        counts = [self._result_counts(analysis.arms) for analysis in fits]
        is_given = self.rules.schedule.study.settings.targets.n is not None
        pairs = sum(max(before) * max(now) for before, now in pairwise(counts))
        if pairs > _MOST_PAIRS[is_given]:
            return False
        sizes = _SIZES_FOR_A_GIVEN_N if is_given else sizes_scanned(self.period(arms))
        cost = len(self.rules.models) * (1 if self.plain.totals.is_ordered else _HEAVY_TAILED_COST)
        most = _MOST_POSTERIORS[self.rules.schedule.may_stop_enrolling]
        return not arms[0] or cost * sizes * sum(map(math.prod, counts)) <= most

    def outcomes(self, arms: Arms, band: Band) -> tuple[Floats, list[Floats]]:
        """Return the possible scores in increasing order, and their chances in each scenario.

        All the scores below the band are merged into one, and so are all those above it.
        """
        return recursion.score_chances(self._course(arms[0] or arms[1]), band, self.heeds_futility)

    def bands(self, n: int, alpha: float) -> Iterator[Band]:
        """Yield the narrowest band that has the γ which holds α, and then wider ones for safety.

        The scenarios must be the nulls, followed by H1.
        """
        low, high = recursion.deciding_band(self._course(n), alpha, self.heeds_futility)
        yield low, high
        yield from widening_bands(low)

    def rates(self, n: int, gammas: Floats) -> list[Floats]:
        """Return each scenario's chance of success at each γ."""
        by_gamma = (
            recursion.success_chances(self._course(n), x, self.heeds_futility)
            for x in logit(gammas)
        )
        return list(np.array(list(by_gamma)).T)

    def stops(self, n: int, gamma: float) -> Endings:
        """Return the chances of each ending by analysis and scenario, if all rules are obeyed."""
        return recursion.stopping(self._course(n), logit(gamma), futility=True)

    def _result_counts(self, arms: Arms) -> tuple[int, int]:
        """Return the number of likely results in the control arm, and in the treated arm."""
        control, treated = (results.shape[1] for results, _ in self._results_by_arm(arms))
        return control, treated

    def _results_by_arm(self, arms: Arms) -> list[tuple[Integers, list[Floats]]]:
        """Return each arm's likely results, with their probabilities in each scenario."""
        return [self.plain.results("control", arms[0]), self.plain.results("treatment", arms[1])]

    def _analyse_all(self, arms: Arms, is_final: bool) -> _Analysed:
        """Compute the posterior for every pair of results at an analysis with these arms.

        A SimulationError is raised if any pair has no posterior.
        """
        (control, control_chances), (treated, treated_chances) = self._results_by_arm(arms)
        pairs = control.repeat(treated.shape[1], axis=1), np.tile(treated, control.shape[1])
        trials = self.plain.totals.trials(*pairs)
        answers = analysed(
            self.rules.models, trials, default_rng(0), is_final=is_final, quantiles=False
        )
        for failed in np.flatnonzero(has_failed(answers)):
            raise no_posterior(pairs[0][:, failed], pairs[1][:, failed])
        # Under a design prior, the arms are independent only given the true values. So their
        # probabilities are multiplied at each point of that prior, and then averaged.
        by_scenario = zip(control_chances, treated_chances, strict=True)
        chances = np.array([first.T @ second / len(first) for first, second in by_scenario])
        return _Analysed((control, treated), chances, answers)

    def _list_course(self, n: int) -> list[recursion.States]:
        """Return each analysis of a trial of size n, in the form that `recursion` takes."""
        course, earlier, schedule = [], None, self.rules.schedule
        for k, analysis in enumerate(schedule.at(n)):
            states = self._states(n, k, analysis.arms, earlier)
            if analysis.completed and self.rules.at(n)[k].enough:
                followed = self._states(n, schedule.interim, analysis.enrolled, analysis.arms)
                states = replace(states, followed=followed)
            course.append(states)
            earlier = analysis.arms
        return course

    def _states(self, n: int, k: int, arms: Arms, earlier: Arms | None) -> recursion.States:
        """Return the results of these arms under the rules of analysis k, and where they came from.

        `earlier` has the arms at the look before, if there is one.
        """
        now = self._analysed(arms, k == self.rules.schedule.interim)
        no_subjects = (np.zeros((2, 1), int),) * 2
        before = self._analysed(earlier, False).results if earlier else no_subjects
        control, treated = map(self.plain.origins, before, earlier or (0, 0), now.results, arms)
        wins, survives, closes = (
            logits.reshape(now.chances.shape[1:])
            for logits in self.rules.scores_at(n, k, now.answers)
        )
        return recursion.States(now.chances, (control, treated), wins, survives, closes)
