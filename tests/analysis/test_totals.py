"""Totals by arm, which must give the posterior of the subjects behind them."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from postdesign import StudyError, analyse
from studies import (
    CO_PRIMARY,
    ONE_MEAN,
    ONE_RATE,
    T_TEST,
    THREE_ARMS,
    THREE_LOOKS,
    TWO_RATES,
    vary,
)

FIXED = {"gamma": 0.975, "power": 0.8}
GLM = {
    "prior": dict.fromkeys(["intercept", "effect"], "normal(0, 3)"),
    "hypothesis": {"upper": 1},
    "truth": {"shared": {"intercept": 0}, "h0": {"effect": 0}, "h1": {"effect": -0.5}},
}
PAIRED = vary(T_TEST, model__arms=1, truth=ONE_MEAN["truth"] | {"shared": {"sigma": 1}})


def analysed(study, data, **recoding):
    return analyse(study | {"targets": FIXED}, pd.DataFrame(data), **recoding)


def test_two_rates_give_the_integral_of_their_beta_posteriors():
    data = {"arm": ["treatment", "control"], "events": [160, 190], "n": 1_000}
    found = analysed(TWO_RATES, data)
    control, treated = stats.beta(191, 811), stats.beta(161, 841)
    expected, _ = integrate.quad(lambda p: control.pdf(p) * treated.sf(p), 0.1, 0.3)
    assert found.probability == pytest.approx(expected, abs=1e-6)
    assert found.claims[0]["outcomes"] == {"control": 1_000, "treatment": 1_000}
    assert "2 rows, with totals by arm" in str(found) and found.warnings == []


def test_means_and_sds_of_millions_give_the_t_test():
    data = {"arm": ["control", "treatment"], "n": [3e8, 2e8], "mean": [5, 5.0003], "sd": [2, 2.1]}
    test = stats.ttest_ind_from_stats(5, 2, 3e8, 5.0003, 2.1, 2e8, alternative="greater")
    assert analysed(T_TEST, data).probability == pytest.approx(test.pvalue, abs=1e-8)


@pytest.mark.parametrize(
    ("study", "outcome"),
    [
        (ONE_RATE, "binary"),
        (GLM | {"model": {"family": "logistic"}}, "binary"),
        (GLM | {"model": {"family": "counts", "exposure": 1.5}}, "count"),
        (GLM | {"model": {"family": "counts", "exposure": "uniform(1, 2)"}}, "rate"),
        (GLM | {"model": {"family": "survival", "follow_up": 2}}, "time"),
        (THREE_ARMS, "normal"),
        (ONE_MEAN, "normal"),
        (PAIRED, "normal"),
        (vary(T_TEST, model__variances="unequal", truth__shared__sigma_treatment=1), "normal"),
        (vary(T_TEST, prior=GLM["prior"] | {"sigma": "half_normal(2)"}), "normal"),
    ],
)
def test_totals_give_what_their_subjects_give(study, outcome):
    rng, model = np.random.default_rng(1), study["model"]
    arms = ["control"] * (model.get("arms") != 1) + model.get("treatments", ["treatment"])
    data = pd.DataFrame({"arm": rng.choice(arms, 90)})
    by_arm = {"n": ("arm", "size"), "events": ("y", "sum"), "exposure": ("exposure", "sum")}
    if outcome == "normal":
        data["y"] = rng.normal(0.2, 1, 90)
        by_arm = {"n": ("arm", "size"), "mean": ("y", "mean"), "sd": ("y", "std")}
    elif outcome == "time":
        data["time"], data["event"] = rng.uniform(0, 2, 90), rng.random(90) < 0.7
        by_arm |= {"events": ("event", "sum"), "exposure": ("time", "sum")}
    else:
        data["y"] = rng.random(90) < 0.3 if outcome == "binary" else rng.poisson(1.5, 90)
        data["exposure"] = rng.uniform(1, 2, 90) if outcome == "rate" else 1.5
    totals = data.groupby("arm").agg(**by_arm)
    found = analysed(study, totals.drop(columns="exposure") if outcome == "count" else totals)
    expected = analysed(study, data)
    # A survival trial's subjects are not summed, so the approximate posterior takes another path.
    tolerance = 1e-4 if outcome == "time" else 1e-6
    for ours, theirs in zip(found.claims, expected.claims, strict=True):
        assert (ours["outcomes"], ours.get("events")) == (theirs["outcomes"], theirs.get("events"))
        assert ours["probability"] == pytest.approx(theirs["probability"], abs=tolerance)
        assert ours["interval"] == pytest.approx(theirs["interval"], rel=100 * tolerance)
    assert found.warnings == []


def test_endpoints_may_share_their_n_but_not_their_mean():
    data = {"arm": ["control", "treatment"], "n": 50, "pain.mean": [0, 0.4], "sleep.n": 200}
    found = analysed(CO_PRIMARY, data | {"sleep.mean": [0, 0.1]})
    assert list(found.probability.values()) == pytest.approx(stats.norm.cdf([2, 1]), abs=1e-5)
    with pytest.raises(StudyError, match=r"no column 'sleep\.mean'"):
        analysed(CO_PRIMARY, data | {"mean": 0})


def test_an_export_of_totals_gets_a_guess_and_can_be_recoded():
    data = {"variant": ["A", "B"], "visitors": 1_000, "conversions": [160, 190]}
    with pytest.raises(StudyError, match="arm=variant --column n=visitors --column events=conv"):
        analysed(TWO_RATES, data)
    columns = {"arm": "variant", "n": "visitors", "events": "conversions"}
    found = analysed(
        TWO_RATES, data, columns=columns, values={"arm": {"A": "control", "B": "treatment"}}
    )
    assert found.probability == pytest.approx(0.961, abs=5e-4)


def test_totals_are_matched_to_a_look():
    study = vary(THREE_LOOKS, targets={"n": 90, "gamma": 0.975})
    data = pd.DataFrame({"arm": ["control", "treatment"], "n": 60, "mean": 0})
    assert (analyse(study, data).look, analyse(study, data).decision) == (2, "continue")


@pytest.mark.parametrize(
    ("study", "columns", "message"),
    [
        (TWO_RATES, {"n": 9, "events": 10}, "'10' is more than its row's n"),
        (TWO_RATES, {"n": 9, "events": 0.3}, "must be a whole number"),
        (TWO_RATES, {"n": 9, "events": [1, None]}, "an empty cell is no value"),
        (TWO_RATES, {"n": 9, "events": 1, "arm": ["control"] * 2}, "'control' has 2. Add them up"),
        (T_TEST, {"n": 9, "mean": 1, "se": 1}, "no column 'sd'"),
        (
            vary(T_TEST, model__covariates={"age": "normal(0, 1)"}, truth__shared__age=0),
            {"n": 9, "mean": 1, "sd": 1},
            "not enough for a model with covariates",
        ),
        (
            vary(THREE_ARMS, looks={"count": 3}, targets={"n": 90, "gamma": 0.975}),
            {"arm": ["control", "low", "mid", "high"], "n": [90, 30, 90, 90], "mean": 0},
            "first 30 controls, which totals do not show",
        ),
    ],
)
def test_totals_that_cannot_be_used_are_refused(study, columns, message):
    study = study if "n" in study["targets"] else study | {"targets": FIXED}
    with pytest.raises(StudyError, match=message):
        analyse(study, pd.DataFrame({"arm": ["control", "treatment"]} | columns))


@pytest.mark.parametrize(
    ("study", "columns", "warning"),
    [
        (THREE_LOOKS | {"looks": None}, {"mean": 0, "sd": 1.5}, "but model.sigma is 1"),
        (T_TEST, {"mean": 0, "sd": 0.1}, "sd is 0.1, where the study assumed about 1. Check"),
        (T_TEST, {"mean": 0, "sd": [1, 9]}, "not a standard error or a variance"),
        (GLM | {"model": {"family": "counts"}}, {"events": 90, "exposure": 1}, "arm's total"),
        (
            GLM | {"model": {"family": "survival", "follow_up": 2}},
            {"events": 80, "exposure": 0.9},
            "arm's total",
        ),
        (T_TEST, {"arm": ["control", "treatment"] * 2, "y": [0, 1, 2, 4]}, "'n' is not read"),
    ],
)
def test_totals_that_may_be_misread_are_warned_of(study, columns, warning):
    found = analysed(study, {"arm": ["control", "treatment"], "n": 100} | columns)
    assert any(warning in each for each in found.warnings)
