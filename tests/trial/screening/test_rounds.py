"""A screened run of a z-test, whose rates are known, under cheap scores of every quality."""

import numpy as np
import pytest
from scipy import stats

from postdesign.numerics.probits import logit_of
from postdesign.trial.screened_runs import DRAWN_PER_REPLICATE
from postdesign.trial.screening.groups import MOST_WEIGHT, added_variance, group_weights
from postdesign.trial.screening.misleading import has_misled
from postdesign.trial.screening.worth import worth
from screens import screened
from studies import T_TEST, problem

Z = stats.norm.ppf(0.95)
MEANS, RATES = (0, Z + stats.norm.ppf(0.8)), (0.05, 0.8)  # in the null, and under h1
# Each cheap z, from the full z, a normal error and a uniform number.
CHEAP = {
    "good": lambda z, e, u: z + 0.1 * e,
    "biased": lambda z, e, u: 0.5 * z + 2 + 0.05 * e,
    "reversed": lambda z, e, u: 0.1 * e - z,
    "often missing": lambda z, e, u: np.where(u < 0.2, np.nan, z + 0.1 * e),
    "useless": lambda z, e, u: e,
    "constant": lambda z, e, u: 0 * e,
    "missing": lambda z, e, u: np.nan * e,
    "sometimes wild": lambda z, e, u: np.where(u < 0.05, 2 * e, z + 0.1 * e),
    "overlooks successes": lambda z, e, u: np.where((u < 0.1) & (z > Z), e - 1, z + 0.1 * e),
}


@pytest.fixture(scope="module")
def case():
    return problem(T_TEST, simulation={"posterior": "mcmc", "screen": True})


def runs(case, kind, seed, m, means=MEANS):
    """Return the null's run and that of h1, each with its replicates."""
    rng, count = np.random.default_rng(seed), DRAWN_PER_REPLICATE * m
    both = []
    for scenario, mean in zip(case.nulls_and_h1, means, strict=True):
        z = rng.normal(mean, 1, count)
        cheap = CHEAP[kind](z, rng.normal(size=count), rng.random(count))
        both.append(screened(case, scenario, seed, logit_of(cheap), logit_of(z)))
    return both


def successes(trials):
    return trials.claims[0].final["logit"] >= logit_of(Z)


@pytest.mark.slow
@pytest.mark.parametrize("kind", CHEAP)
def test_the_rates_are_unbiased_and_as_precise_as_plain_ones(case, kind):
    by_seed = (runs(case, kind, seed, 500) for seed in range(300))
    rates = np.array([[successes(trials).mean() for _, trials in each] for each in by_seed])
    assert np.all(np.abs(rates.mean(axis=0) - RATES) < 4 * stats.sem(rates))
    if kind not in ("sometimes wild", "overlooks successes"):  # for those, `has_misled` must act
        plain = np.multiply(RATES, np.subtract(1, RATES)) / 500
        assert np.all(rates.var(axis=0) / plain < 1 + 4 * np.sqrt(2 / 300))


@pytest.mark.parametrize("kind", ["good", "biased", "reversed"])
def test_a_cheap_score_in_the_right_order_saves_four_fits_in_five(case, kind):
    both = runs(case, kind, 0, 4_000)
    assert all(len(trials) == 4_000 > 5 * len(trials.distinct()) for _, trials in both)
    assert not has_misled(case, both)


@pytest.mark.parametrize("kind", ["useless", "constant", "missing"])
def test_a_cheap_score_that_says_nothing_costs_the_fits_of_a_plain_run(case, kind):
    both = runs(case, kind, 0, 2_000)
    assert all(1_900 < len(trials.distinct()) <= 2_000 for _, trials in both)
    assert not has_misled(case, both)


@pytest.mark.parametrize("seed", range(5))
def test_successes_that_a_cheap_score_overlooks_are_noticed(case, seed):
    assert has_misled(case, runs(case, "overlooks successes", seed, 6_000))


@pytest.mark.parametrize("mean", [0.8, 1.5, 4.5])
def test_a_good_score_is_kept_at_a_size_that_is_far_from_right(case, mean):
    assert not has_misled(case, runs(case, "good", 0, 4_000, (0, mean)))


def test_the_first_replicates_of_a_round_are_a_fair_sample(case):
    firsts = [successes(runs(case, "good", seed, 500)[1][1])[250:300] for seed in range(20)]
    assert np.mean(firsts) == pytest.approx(0.8, abs=4 * np.sqrt(0.16 / 1_000))


def test_one_surprise_that_stands_for_many_lowers_the_worth(case):
    (_, trials), _ = runs(case, "good", 0, 2_000)
    numbers, weights = np.unique(trials.numbers, return_counts=True)
    assert weights.max() == MOST_WEIGHT
    surprising = successes(trials) | (trials.numbers == numbers[np.argmax(weights)])
    assert worth(trials, successes(trials)) == 2_000 > 2 * worth(trials, surprising)


def test_the_added_variance_is_that_of_picking_one_trial_from_each_group():
    rng, weights = np.random.default_rng(0), np.tile([4, 4, 5], 100)
    groups = [rng.random(DRAWN_PER_REPLICATE * weight) < 0.3 for weight in weights]
    picks = np.array([rng.choice(group, 4_000) for group in groups], float).T
    # The 300 groups are themselves random, which leaves an error of about 3%.
    assert added_variance(weights, picks).mean() == pytest.approx(np.var(picks @ weights), rel=0.15)


@pytest.mark.parametrize("replicates", [1, 2, 7, 70, 1_000])
def test_the_groups_hold_every_trial_once(replicates):
    chances = stats.norm.cdf(np.linspace(-30, 10, DRAWN_PER_REPLICATE * replicates))[None]
    weights = group_weights(chances, np.array([0.19]))
    assert weights.sum() == replicates and weights.min() >= 1
