"""True optimal designs of two-arm trials that may stop enrolling, or have endpoints with looks.

An oracle gives, for a size n, the logits of the lowest threshold γ that holds the type I error and
of the highest γ that gives the power. Both oracles here work out for themselves whom each look
sees, and have their own predictive probabilities and their own loop through the looks. From the
design's code they take only the shape of any thresholds for early success. They need equal arms, a
constant rate of accrual, and an H1 with only a lower bound.
"""

import math
from collections.abc import Callable
from functools import cache, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.optimize import brentq
from scipy.special import expit, logit, ndtr, ndtri

from postdesign.arrays import Floats
from postdesign.study.looks import by_look
from postdesign.study.scenarios import Scenario
from postdesign.trial.layout.claim import Claim
from postdesign.trial.problem import Problem

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(600)  # to integrate over the control's rate
_HALVINGS = 26  # of a range of 10 logits, which leaves 1.5e-7


class Chances(NamedTuple):
    """The chances of a success, a stop for futility, and a failure after enrolment has stopped.

    `enrolled` is the mean number of subjects in the two arms together.
    """

    success: float
    futility: float
    failure_after_stop: float
    enrolled: float


class _Look(NamedTuple):
    """One arm's numbers enrolled and seen at a look, and the levels of the two predictive rules."""

    enrolled: int
    seen: int
    enough: float
    too_little: float


def _looks(claim: Claim, n: int, scenario: Scenario) -> list[_Look]:
    """Return a claim's looks. In a null, the rule for futility counts only if it is binding."""
    settings = claim.study.settings
    looks, futility, spec = settings.looks, settings.futility, settings.model
    assert looks is not None
    sizes = [math.floor(n * t + 0.5 + 1e-9) for t in looks.fractions(settings.targets.n or n)[:-1]]
    pending = 0
    if spec.accrual_rate and looks.by == "enrolled":
        pending = math.ceil(spec.accrual_rate.entering(0, spec.outcome_delay) / 2 - 1e-9)
    heeded = (
        futility.predictive if futility and (futility.binding or scenario.role != "h0") else None
    )
    levels = (by_look(each, len(sizes)) for each in (looks.stop_enrolling, heeded))
    return [
        _Look(size, size - pending, enough or math.inf, too_little or 0)
        for size, enough, too_little in zip(sizes, *levels, strict=True)
    ]


def _truth(claim: Claim, scenario: Scenario) -> tuple[float, float]:
    """Return the true rates or means of the control and of the treated arm."""
    truth = claim.typical_truth(scenario)
    return float(truth["control"][0]), float(truth["treatment"][0])


class BinaryTrial:
    """A binary trial with one beta prior for each arm, and no stop for success at a look.

    The joint distribution of the two arms' event counts is carried from look to look, so the
    chances are exact. A table has a row for each count of the control and a column for each count
    of the treated arm.
    """

    def __init__(self, problem: Problem) -> None:
        self.claim, self.margin = problem.layout.reference, problem.model.h1.lower
        self.priors = [problem.model.priors[arm].arguments for arm in ("control", "treatment")]
        self._posteriors = lru_cache(20)(self._all_posteriors)
        self._futures = lru_cache(20)(self._all_futures)

    def _all_posteriors(self, size: int) -> Floats:
        """Return the table of P(H1 | data), with `size` outcomes in each arm."""
        events, rates = np.arange(size + 1)[:, None], (_NODES + 1) / 2
        control, treated = (stats.beta(a + events, b + size - events) for a, b in self.priors)
        return (control.pdf(rates) * _WEIGHTS / 2) @ treated.sf(rates + self.margin).T

    def _all_futures(self, seen: int, size: int) -> list[Floats]:
        """Return each arm's predictive chance of each later count, by its count so far."""
        now = np.arange(seen + 1)[:, None]
        added = np.arange(size + 1) - now
        return [
            stats.betabinom.pmf(added, size - seen, a + now, b + seen - now) for a, b in self.priors
        ]

    def chances(self, n: int, scenario: Scenario, gamma: float) -> Chances:
        """Return the chances of each ending, at size n and threshold γ."""

        def grown(table: Floats, size: int) -> Floats:
            added = np.arange(size + 1)[:, None] - np.arange(len(table))
            more, rates = size + 1 - len(table), _truth(self.claim, scenario)
            control, treated = (
                np.append(stats.binom.pmf(np.arange(more + 1), more, p), 0)[
                    added.clip(-1, more + 1)
                ]
                for p in rates
            )
            return control @ table @ treated.T

        def predictive(seen: int, size: int) -> Floats:
            control, treated = self._futures(seen, size)
            return control @ (self._posteriors(size) >= gamma) @ treated.T

        going, success, futility, failure, enrolled = np.ones((1, 1)), 0.0, 0.0, 0.0, 0.0
        for look in _looks(self.claim, n, scenario):
            going = grown(going, look.seen)
            closes = predictive(look.seen, look.enrolled) >= look.enough
            is_futile = ~closes & (predictive(look.seen, n) < look.too_little)
            followed = grown(going * closes, look.enrolled)
            wins = self._posteriors(look.enrolled) >= gamma
            success += followed[wins].sum()
            failure += followed[~wins].sum()
            futility += going[is_futile].sum()
            enrolled += 2 * look.enrolled * going[closes | is_futile].sum()
            going[closes | is_futile] = 0
        success += grown(going, n)[self._posteriors(n) >= gamma].sum()
        return Chances(success, futility, failure, enrolled + 2 * n * going.sum())


def recursion(problem: Problem, guess: int) -> Callable[[int], tuple[float, float]]:
    """Return the oracle of a `BinaryTrial`."""
    trial, targets = BinaryTrial(problem), problem.targets

    def crossing(n: int, scenario: Scenario, rate: float) -> tuple[float, float]:
        """Return logits just below and just above where the chance of success falls past a rate."""
        low, high = 0.0, 10.0
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            is_over = trial.chances(n, scenario, float(expit(middle))).success > rate
            low, high = (middle, high) if is_over else (low, middle)
        return low, high

    @cache
    def oracle(n: int) -> tuple[float, float]:
        highest = crossing(n, problem.alternative, targets.power)[0]
        if targets.gamma is not None:
            return float(logit(targets.gamma)), highest
        return max(crossing(n, null, targets.alpha or 0)[1] for null in problem.nulls), highest

    return oracle


class NormalTrials:
    """Simulated trials of one or several normal means, with σ = 1 and flat priors.

    Each claim's data are the running sum of the differences between pairs of subjects, less the
    bound of H1, over √2. The same random numbers serve every size, scenario and threshold.
    """

    def __init__(self, problem: Problem, replicates: int) -> None:
        self.problem, claims = problem, problem.claims
        correlation = problem.study.correlation if len(claims) > 1 else [[1]]
        stages = 1 + problem.schedule.interim * (1 + len(claims))
        shape, rng = (stages, len(claims), replicates), np.random.default_rng(2014)
        self._noise = np.linalg.cholesky(correlation).astype("f4") @ rng.standard_normal(
            shape, "f4"
        )
        self._sums = lru_cache(2)(self._running_sums)

    def _running_sums(self, n: int, scenario_index: int) -> dict[int, Floats]:
        """Return each claim's sum in each trial, at every size that an analysis can have."""
        claims, scenario = self.problem.claims, self.problem.layout.scenarios[scenario_index]
        looks = [look for claim in claims for look in _looks(claim, n, scenario)]
        sizes = sorted({0, n, *(size for look in looks for size in (look.seen, look.enrolled))})
        effects = [np.diff(_truth(c, scenario)) - c.model.h1.lower for c in claims]
        drift = (np.array(effects) / math.sqrt(2)).astype("f4")
        sums = {0: np.zeros_like(drift)}
        for (before, size), noise in zip(pairwise(sizes), self._noise, strict=False):
            sums[size] = sums[before] + drift * (size - before) + noise * math.sqrt(size - before)
        return sums

    def chances(
        self, n: int, scenario: Scenario, gammas: list[float], alone: Claim | None = None
    ) -> Chances:
        """Return the chances of each ending, given each claim's threshold.

        The trial needs all of its claims, or any if the study says so, or only the one `alone`.
        """
        claims = [alone] if alone else self.problem.claims
        joined = np.any if self.problem.study.power_for == "any" else np.all
        sums = self._sums(n, self.problem.layout.scenarios.index(scenario))

        def wins(claim: Claim, size: int, ratio: float = 1) -> Floats:
            return sums[size][claim.index] >= ratio * ndtri(gammas[claim.index]) * math.sqrt(size)

        def predictive(claim: Claim, seen: int, size: int) -> Floats:
            short = ndtri(gammas[claim.index]) * size**0.5 - sums[seen][claim.index] * size / seen
            return ndtr(-short / max(math.sqrt((size - seen) * size / seen), 1e-9))

        is_going = np.ones(self._noise.shape[-1], bool)
        success = futility = failure = enrolled = 0.0
        for k, looks in enumerate(zip(*(_looks(c, n, scenario) for c in claims), strict=True)):
            by_claim = []
            for claim, look in zip(claims, looks, strict=True):
                ratio = self.problem.conduct.rules_of(claim).at(n)[k].ratio
                won = wins(claim, look.seen, ratio or math.inf)
                closes = won | (predictive(claim, look.seen, look.enrolled) >= look.enough)
                survives = closes | (predictive(claim, look.seen, n) >= look.too_little)
                by_claim.append([won, closes, survives, wins(claim, look.enrolled)])
            won, closes, survives, wins_later = joined(by_claim, axis=0)
            success += np.mean(is_going & (won | (closes & wins_later)))
            failure += np.mean(is_going & ~won & closes & ~wins_later)
            futility += np.mean(is_going & ~survives)
            enrolled += 2 * looks[0].enrolled * np.mean(is_going & (closes | ~survives))
            is_going &= survives & ~closes
        success += np.mean(is_going & joined([wins(claim, n) for claim in claims], axis=0))
        return Chances(success, futility, failure, enrolled + 2 * n * is_going.mean())


def trial_loop(problem: Problem, guess: int) -> Callable[[int], tuple[float, float]]:
    """Return the oracle of a million `NormalTrials`, in which every claim of a null is false.

    A line in n is fitted through each logit at `guess` and at sizes 4% to either side, so the
    oracle holds only near `guess`.
    """
    trials, reference = NormalTrials(problem, 1_000_000), problem.layout.reference

    def lowest(n: int, claim: Claim) -> float:
        """Return the logit of the lowest threshold that holds a claim's α in every null."""
        if claim.targets.gamma:
            return float(logit(claim.targets.gamma))
        alone = None if problem.study.is_familywise else claim

        def excess(x: float, null: Scenario) -> float:
            gammas = [float(expit(x))] * len(problem.claims)
            return trials.chances(n, null, gammas, alone).success - (claim.targets.alpha or 0)

        return max(brentq(excess, 0.1, 9, args=(null,), xtol=1e-4) for null in problem.nulls)

    def at(n: int) -> tuple[float, float]:
        logits = np.array([lowest(n, claim) for claim in problem.claims])

        def excess(shift: float) -> float:
            gammas = expit(logits + shift).tolist()
            return trials.chances(n, problem.alternative, gammas).success - problem.targets.power

        return logits[reference.index], logits[reference.index] + brentq(excess, -1, 1, xtol=1e-4)

    step = max(1, round(0.04 * guess))
    sizes = [guess - step, guess, guess + step]
    slopes, levels = np.polyfit(sizes, list(map(at, sizes)), 1)
    return lambda n: tuple(levels + slopes * n)
