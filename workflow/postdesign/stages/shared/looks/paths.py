"""Every path of a trial through its looks, where the trial comes down to its arms' totals."""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.random import default_rng
from scipy.special import logit

from postdesign.arrays import Floats, Integers, Table
from postdesign.method.extensions.exact import Band, sizes_scanned, widening_bands
from postdesign.method.looks import paths
from postdesign.models.base.model import Arms
from postdesign.models.base.outcomes import Enumeration, no_posterior
from postdesign.stages.shared.looks.columns import analysed, has_failed
from postdesign.stages.shared.looks.rules import Rules
from postdesign.study.scenarios import Scenario

# The limits on the work, by whether the study gives n. A search lists up to hundreds of sizes, and
# a given n a few dozen.
_MOST_PAIRS = {False: 6_000_000, True: 40_000_000}  # of one arm's results at successive analyses
_MOST_POSTERIORS = 8_000_000  # of two arms, over all the analyses and sizes
_SIZES_FOR_A_GIVEN_N = 60  # the contours and the power curve
_HEAVY_TAILED_COST = 15  # a posterior under a Student t prior, in ordinary ones


class _Analysed(NamedTuple):
    """The results that are possible at one analysis, and the posterior that each pair gives."""

    results: tuple[Integers, Integers]  # each arm's, as a row of outcomes and a row of events
    chances: Floats  # by scenario, control result and treated result
    columns: Table


class Paths:
    """The exact error rates of a trial with looks or futility. Its outcomes are scores."""

    def __init__(self, rules: Rules, plain: Enumeration, scenarios: list[Scenario]) -> None:
        self.rules, self.plain = rules, plain
        self.heeds = [rules.heeds_futility(scenario) for scenario in scenarios]
        self.period, self._course = plain.period, lru_cache(1)(self._listed)
        # Neighbouring sizes share most of their looks.
        self._analysed = lru_cache(2 * (rules.schedule.interim + 1))(self._analyse_all)

    def is_affordable(self, arms: Arms) -> bool:
        if not self.plain.is_affordable(arms):
            return False
        counts = [self._counts(each.arms) for each in self.rules.schedule.at(arms[0] or arms[1])]
        is_given = self.rules.schedule.study.settings.targets.n is not None
        pairs = sum(max(before) * max(now) for before, now in pairwise(counts))
        if pairs > _MOST_PAIRS[is_given]:
            return False
        sizes = _SIZES_FOR_A_GIVEN_N if is_given else sizes_scanned(self.period(arms))
        cost = len(self.rules.models) * (1 if self.plain.totals.is_ordered else _HEAVY_TAILED_COST)
        return not arms[0] or cost * sizes * sum(map(math.prod, counts)) <= _MOST_POSTERIORS

    def outcomes(self, arms: Arms, band: Band) -> tuple[Floats, list[Floats]]:
        return paths.score_chances(self._course(arms[0] or arms[1]), band, self.heeds)

    def bands(self, n: int, alpha: float) -> Iterator[Band]:
        """Yield the narrowest band that has the γ which holds α; then, for safety, wider ones."""
        low, high = paths.deciding_band(self._course(n), alpha, self.heeds)
        yield low, high
        yield from widening_bands(low)

    def rates(self, n: int, gammas: Floats) -> list[Floats]:
        """Return each scenario's chance of success at each γ."""
        each = (paths.success_chances(self._course(n), x, self.heeds) for x in logit(gammas))
        return list(np.array(list(each)).T)

    def stops(self, n: int, gamma: float) -> tuple[Floats, Floats]:
        """Return the chances of success and of futility as the trial is run, by analysis and
        scenario.
        """
        return paths.stopping(self._course(n), logit(gamma), futility=True)

    def _counts(self, arms: Arms) -> tuple[int, int]:
        control, treated = (results.shape[1] for results, _ in self._by_arm(arms))
        return control, treated

    def _by_arm(self, arms: Arms) -> list[tuple[Integers, list[Floats]]]:
        return [self.plain.results("control", arms[0]), self.plain.results("treatment", arms[1])]

    def _analyse_all(self, arms: Arms, is_final: bool) -> _Analysed:
        (control, control_chances), (treated, treated_chances) = self._by_arm(arms)
        pairs = control.repeat(treated.shape[1], axis=1), np.tile(treated, control.shape[1])
        trials = self.plain.totals.trials(*pairs)
        columns = analysed(
            self.rules.models, trials, default_rng(0), is_final=is_final, quantiles=False
        )
        for failed in np.flatnonzero(has_failed(columns)):
            raise no_posterior(pairs[0][:, failed], pairs[1][:, failed])
        # Under a design prior, the arms are independent only at each of its points.
        by_scenario = zip(control_chances, treated_chances, strict=True)
        chances = np.array([first.T @ second / len(first) for first, second in by_scenario])
        return _Analysed((control, treated), chances, columns)

    def _listed(self, n: int) -> list[paths.States]:
        nobody = np.zeros((2, 1), int)
        course, before, sizes = [], (nobody, nobody), (0, 0)
        for k, analysis in enumerate(self.rules.schedule.at(n)):
            now = self._analysed(analysis.arms, k == self.rules.schedule.interim)
            control, treated = map(self.plain.origins, before, sizes, now.results, analysis.arms)
            wins, survives = (
                each.reshape(now.chances.shape[1:])
                for each in self.rules.in_logits(n, k, now.columns)
            )
            course.append(paths.States(now.chances, (control, treated), wins, survives))
            before, sizes = now.results, analysis.arms
        return course
