"""A warning for when a sampler's noise, and not the data, decides a large share of the trials.

Discrete data give many trials the same posterior probability. A sampler's noise spreads their
probabilities out, and the calibrated γ can then fall among them. The design's rates hold for that
sampler, but not for a more exact analysis, which would decide all of those trials alike.
"""

import math

import numpy as np
from scipy.special import logit

from postdesign.arrays import Floats
from postdesign.search.plan import Plan
from postdesign.trial.problem import Problem
from postdesign.trial.runs import Run, Simulations, stream
from postdesign.trial.simulate import block_trials

_HALF_WIDTHS = 0.4 / 2 ** np.arange(8)  # of the bands around γ that are tried, on the logit scale
_SURROUNDINGS = 3  # a band is compared with one that is this many times as wide
_REFITS = 8  # fits of one trial, from which the sampler's noise is estimated
_SAFE_MAJORITY = 0.7  # a band is harmless if at least this share of its trials are decided rightly
_MIN_SHARE_OF_ERRORS = 0.1  # it is harmless too if it could raise the error rate by only this share


def coin_toss_warnings(problem: Problem, plan: Plan, simulations: Simulations) -> list[str]:
    """Return one warning if the sampler's noise decides many trials of the confirmation.

    Three things must hold in a null or in `h1`. The trials crowd into a narrow band around the
    threshold. An exact analysis could turn enough of them into errors to matter. And refitting one
    trial shows enough noise to account for the band's width. Only a costly posterior is checked.
    """
    if not problem.layout.traits.is_costly:
        return []
    for scenario, claim in (
        (s, j) for s in problem.nulls_and_h1 for j in range(len(problem.claims))
    ):
        run, gamma = Run(plan.purpose, scenario, plan.chosen.n), plan.chosen.gamma
        trials = simulations(run, plan.check_replicates)
        threshold = logit(problem.conduct.thresholds(gamma)[claim])
        # The repeats of a screened run's trial would pass for a crowd.
        gaps, distinct_gaps = (
            each.claims[claim].final["logit"] - threshold for each in (trials, trials.distinct())
        )
        # A margin is positive if the trial is decided rightly, and negative if it is an error.
        margins = -gaps if scenario.role == "h0" else gaps
        for half_width in _crowded_bands(distinct_gaps):
            share = np.mean(np.abs(margins) < half_width)
            at_stake = np.mean((margins >= 0) & (margins < half_width))
            # An exact analysis would put the whole band on the side where most of its trials are.
            could_matter = (
                _MIN_SHARE_OF_ERRORS * np.mean(margins < 0) < at_stake < _SAFE_MAJORITY * share
            )
            if (
                could_matter
                and _sampler_noise(
                    problem, run, claim, int(trials.numbers[np.nanargmin(np.abs(gaps))])
                )
                > half_width / 6
            ):
                effect = "raise the type I error" if scenario.role == "h0" else "lower the power"
                return [
                    f"In {scenario.name}, {share:.1%} of the trials have nearly the same posterior "
                    "probability, so close to γ that the sampler's noise decides them. An exact "
                    f"analysis could {effect} by about {at_stake:.2g}. Let `posterior` return a "
                    "distribution, use a built-in family's own posterior, or fix another γ."
                ]
    return []


def _crowded_bands(gaps: Floats) -> list[float]:
    """Return the half-width of each band around γ that holds far more trials than lie near it.

    `gaps` has each trial's logit of P(H1 | data), less the logit of the threshold. If the trials
    were spread evenly, a band would hold a third of those in a band three times as wide. A crowded
    band holds over 1.8 times that number, and exceeds it by over four binomial standard deviations.
    """
    crowded = []
    for half_width in _HALF_WIDTHS.tolist():
        inside, around = (
            np.sum(np.abs(gaps) < distance) for distance in (half_width, _SURROUNDINGS * half_width)
        )
        expected = around / _SURROUNDINGS
        if inside > max(
            1.8 * expected, expected + 4 * math.sqrt(expected * (1 - 1 / _SURROUNDINGS))
        ):
            crowded.append(half_width)
    return crowded


def _sampler_noise(problem: Problem, run: Run, claim: int, replicate: int) -> float:
    """Return the standard deviation of one trial's logit of P(H1 | data) over repeated fits."""
    # A costly posterior has one trial in each block, so the replicate's number is its block's.
    (batch,) = block_trials(problem, run, replicate)[1]
    model, trial = problem.claims[claim].model, batch[claim][problem.schedule.interim]
    rng = stream(problem.settings.seed, "noise")
    fits = [model.analyse(trial, rng, quantiles=False)["logit"][0] for _ in range(_REFITS)]
    return float(np.std(fits, ddof=1))
