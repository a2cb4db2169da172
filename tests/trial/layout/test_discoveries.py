"""Endpoints whose one threshold holds the false discovery rate."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import postdesign
from families.metric.examples import endpoints_from_file, visitors, z_of_units
from postdesign import StudyError
from postdesign.pipeline.digests import simulation_digests
from postdesign.trial.conduct.discoveries import false_discovery_scores
from studies import design, error, evaluate, problem, vary

METRIC = {
    "model": {"family": "means", "sigma": 1},
    "prior": dict.fromkeys(["control", "treatment"], "normal(0, 100)"),
    "hypothesis": {"lower": 0},
    "truth": {"shared": {"control": 0}, "h0": {"difference": 0}, "h1": {"difference": 0.1}},
}
TARGETS = {"fdr": 0.1, "share_true": 0.3, "power": 0.8}


def screening(count, **targets):
    endpoints = {f"m{k}": vary(METRIC) for k in range(count)}
    return {"seed": 1, "endpoints": endpoints, "targets": TARGETS | targets}


def false_shares(made, is_true):
    return (made & ~is_true).sum(axis=0) / made.sum(axis=0).clip(1)


def test_ten_metrics_need_the_size_and_the_threshold_of_the_closed_form():
    m = 20_000
    found = design(screening(10), simulation={"replicates": m}, confirmation={"replicates": m})
    # A change of 1% in n moves the power by 0.004, and one of 0.001 in γ the rate by 0.002.
    assert found.n == pytest.approx(1_343.3, rel=error(0.8, m) / 0.4)
    assert found.gamma == pytest.approx(0.9599, abs=error(0.1, m) / 2)
    assert "false discovery rate at most 0.1" in str(found)
    assert "type I" not in str(found) and "familywise" not in str(found)


def test_the_scores_give_the_mean_false_share_at_every_threshold():
    rng = np.random.default_rng(0)
    is_true = rng.random((7, 500)) < 0.4
    logits = rng.normal(2 * is_true).round(1)
    scores = false_discovery_scores(logits, is_true)
    thresholds = np.unique(logits)[::-1]
    rates = [false_shares(logits >= each, is_true).mean() for each in thresholds]
    reaching = [np.mean(scores >= each) for each in thresholds]
    assert reaching == pytest.approx(np.maximum.accumulate(rates), abs=0.5 / 500 + 1e-12)


def test_metrics_from_one_file_have_the_rates_of_resampling_each_unit():
    rng, lifts = np.random.default_rng(1), {"revenue": 1.5, "bought": 1, "minutes": 0.3}
    trials, n = 10_000, 200
    rows = rng.integers(len(visitors()), size=(2, trials, n))

    def made(is_true):
        by_metric = zip(lifts.items(), is_true, strict=True)
        arms = [(visitors()[k].to_numpy(float)[rows], 1 + v * has) for (k, v), has in by_metric]
        z = [z_of_units({"y": y[0]}, {"y": factor[:, None] * y[1]}) for y, factor in arms]
        return np.array(z) >= stats.norm.ppf(0.9)

    is_true = rng.random((3, trials)) < 0.3
    fdr, power = false_shares(made(is_true), is_true).mean(), made(np.ones_like(is_true)).mean()
    found = evaluate(endpoints_from_file(**lifts) | {"targets": TARGETS}, n, 0.9, trials)
    assert found.type1 == pytest.approx(fdr, abs=error(fdr, trials, trials))
    assert found.power == pytest.approx(power, abs=error(power, trials, trials))


def test_the_trials_of_h0_are_outdated_by_a_new_effect_or_share():
    studies = screening(2), screening(2, share_true=0.5), screening(2, fdr=0.2)
    planned, other_share, other_target = (simulation_digests(problem(each)) for each in studies)
    larger = simulation_digests(problem(screening(2), endpoints__m1__truth__h1__difference=0.2))
    assert other_target == planned and other_share["h1"] == planned["h1"]
    assert len({planned["h0"], other_share["h0"], larger["h0"]}) == 3


def test_each_metric_of_a_real_trial_is_judged_by_the_one_threshold():
    study = screening(100, gamma=0.96)
    arms = np.repeat(["control", "treatment"], 200)
    noise = np.random.default_rng(2).standard_normal((100, 400))
    data = pd.DataFrame({"arm": arms} | {f"m{k}": each for k, each in enumerate(noise)})
    z = (noise[:, 200:].mean(axis=1) - noise[:, :200].mean(axis=1)) * 10
    found = [claim["decision"] == "success" for claim in postdesign.analyse(study, data).claims]
    assert any(found) and found == list(z >= stats.norm.ppf(0.96))


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (METRIC | {"targets": TARGETS}, "needs several endpoints"),
        (screening(101), "from 1 to 100 names"),
        (screening(21) | {"targets": {"alpha": 0.05, "power": 0.8}}, "from 1 to 20 names"),
        (vary(screening(2), targets__share_true=None), "needs targets.share_true"),
        (vary(screening(2), targets__fdr=None, targets__alpha=0.05), "is for targets.fdr"),
        (screening(2, share_true=0.9), "is met with no data"),
        (screening(2, alpha=0.05), "alpha: is not supported with targets.fdr"),
        (screening(2, n=100), "changes with that effect"),
        (screening(2) | {"looks": {"count": 2}}, "looks: is not supported with targets.fdr"),
        (vary(screening(2), endpoints__m1__truth__h1__difference=0), "outside H1"),
        (
            vary(screening(2), endpoints__m1__truth__h1__difference="normal(0, 1)"),
            "puts 75.0% of its weight inside H1",
        ),
    ],
)
def test_a_study_that_cannot_hold_a_false_discovery_rate_is_refused(study, message):
    with pytest.raises(StudyError, match=message):
        postdesign.design(study)


def test_a_rate_that_a_fixed_threshold_misses_is_not_said_to_hold():
    missed = design(screening(2, gamma=0.6), simulation__replicates=2_000)
    assert missed.to_dict()["verdicts"]["type1"] == "missed"
    text = " ".join(str(missed).split())
    assert "Its figure assumes that each endpoint" in text and "holds" not in text
