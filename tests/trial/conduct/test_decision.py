import numpy as np
import pytest
from scipy import stats
from scipy.special import logit, ndtr, ndtri

from postdesign.numerics.probits import logit_of, z_of
from postdesign.trial.conduct.decision import LookRule, LookScores, scores, stops
from postdesign.trial.conduct.normal_prediction import normal_predictive_quantile
from studies import error

SHARES = [0.25, 0.5, 0.75, 1]
LOOKS = [
    LookRule(1.8, floor=-0.5),
    LookRule(threshold=2.6, chance=0.1),
    LookRule(floor=0.4, chance=0.3),
]


def as_a_protocol_says(z, gamma):
    final = ndtri(gamma)
    for k, (look, t) in enumerate(zip(LOOKS, SHARES, strict=False)):
        if z[k] >= (look.ratio * final if look.ratio else look.threshold):
            return k, True
        predictive = ndtr((z[k] - final * t**0.5) / (1 - t) ** 0.5)
        if z[k] < look.floor or predictive < (look.chance or 0):
            return k, False
    return 3, z[3] >= final


@pytest.mark.parametrize("gamma", [0.5, 0.9, 0.99])
def test_scores_and_stops_follow_the_protocol_trial_by_trial(gamma):
    walks = np.random.default_rng(0).normal(0.5, 0.5, (2_000, 4)).cumsum(axis=1) / np.sqrt(SHARES)
    looks = [
        LookScores(
            look.wins(z), look.survives(z, normal_predictive_quantile(z, t, look.chance or 1e-300))
        )
        for look, z, t in zip(LOOKS, walks.T, SHARES, strict=False)
    ]
    ends, wins = np.array([as_a_protocol_says(z, gamma) for z in walks]).T
    final = logit_of(walks[:, -1])
    assert np.array_equal(stops(looks, final, gamma), [ends, wins])
    assert np.array_equal(scores(looks, final) >= logit(gamma), wins)
    assert len(set(ends)) == 4


@pytest.mark.parametrize("mean", [0, 1.2, 3.5])
def test_the_reach_within_two_bounds_is_a_quantile_of_the_final_z(mean):
    def z(mean, sd):
        return ndtri(np.diff(stats.norm.cdf([[-2.5], [2.5]], mean, sd), axis=0))

    m, share = 200_000, 0.4
    later = np.random.default_rng(2).normal(mean, (1 - share) ** 0.5, m)
    reach = normal_predictive_quantile(z(mean, 1), share, 0.2, width=5)
    assert np.mean(z(later, share**0.5) >= reach) == pytest.approx(0.2, abs=error(0.2, m))


def test_logits_and_z_convert_far_into_the_tails():
    z = np.array([-30, -2, 0, 0.3, 12])
    assert logit_of(z) == pytest.approx(stats.norm.logcdf(z) - stats.norm.logsf(z))
    assert z_of(logit_of(z)) == pytest.approx(z)
