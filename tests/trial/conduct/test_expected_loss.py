"""Trials that choose an arm once its expected loss is within a limit."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import postdesign
from families.metric.examples import FEW_TRIALS, REVENUE
from postdesign import StudyError
from postdesign.families.base.arm_posteriors import ArmPosteriors
from studies import A_MEAN, T_TEST, design, error, evaluate, vary

RATES = {
    "seed": 1,
    "model": {"family": "proportions"},
    "prior": dict.fromkeys(["control", "treatment"], "beta(1, 1)"),
    "hypothesis": {"lower": 0},
    "truth": {"shared": {"control": 0.4}, "h0": {"difference": 0}, "h1": {"difference": 0.15}},
    "targets": {"expected_loss": 0.002, "power": 0.8},
}
MEANS = vary(
    RATES,
    model={"family": "means", "sigma": 1},
    prior=dict.fromkeys(["control", "treatment"], "normal(0, 1000)"),
    truth__h1__difference=0.2,
)
METRIC = REVENUE | {"targets": {"expected_loss": "0.5%", "power": 0.8}}


def normal_loss(gain, sd):
    return sd * stats.norm.pdf(gain / sd) - gain * stats.norm.sf(gain / sd)


def test_three_rates_have_the_published_losses():
    study = vary(
        RATES,
        model__treatments=["b", "c"],
        prior=dict.fromkeys(["control", "treatment"], "beta(0.5, 0.5)"),
    )
    totals = {"arm": ["control", "b", "c"], "n": [1_500, 1_200, 1_000], "events": [80, 80, 50]}
    found = postdesign.analyse(study, pd.DataFrame(totals))
    published = {"control": 0.01386, "b": 0.00046, "c": 0.01704}
    assert found.expected_loss == pytest.approx(published, abs=5e-6)
    assert [claim["decision"] for claim in found.claims] == ["success", "failure"]
    assert "Expected loss 0.01386 for control, 0.0004589 for b and 0.01704 for c" in str(found)


def test_two_equal_rates_choose_the_treatment_as_often_as_enumeration_says():
    found = postdesign.evaluate(RATES, n=100, replicates=100_000)
    assert found.type1 == pytest.approx(0.0653, abs=error(0.0653, 100_000))


@pytest.mark.parametrize("is_highest", [True, False])
@pytest.mark.parametrize(
    "shapes",
    [
        [(0.5, 10.5), (3.5, 7.5)],
        [(1, 1), (5_000, 95_000)],
        [(5_200, 94_800), (5_000, 95_000)],
        [(2, 1e6), (9, 1e6), (30, 4e6)],
    ],
)
def test_the_quadrature_agrees_with_adaptive_integration(shapes, is_highest):
    laws = [stats.beta(*each) for each in shapes]
    points = np.sort([law.ppf([1e-12, 0.001, 0.5, 0.999, 1 - 1e-12]) for law in laws], axis=None)

    def is_beaten_across(x, arm):
        worse = [law.cdf(x) if is_highest else law.sf(x) for law in laws]
        return worse[arm] * (1 - np.prod(np.delete(worse, arm)))

    expected = [
        integrate.quad(is_beaten_across, 0, 1, (arm,), points=points, epsabs=1e-13, limit=200)[0]
        for arm in range(len(laws))
    ]
    arms = ArmPosteriors(np.array([[[[1, *each]] for each in shapes]], float), is_beta=True)
    assert arms.expected_losses(is_highest=is_highest)[:, 0] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("sign", [1, -1])
def test_n_for_two_means_is_that_of_the_closed_form(sign):
    def spare(n):
        sd = np.sqrt(2 / n)
        return 0.002 - normal_loss(0.2 - stats.norm.ppf(0.8) * sd, sd)

    hypothesis = {"lower" if sign > 0 else "upper": 0}
    found = design(
        MEANS,
        hypothesis=hypothesis,
        truth__h1__difference=0.2 * sign,
        simulation={"replicates": 20_000},
        confirmation={"replicates": 20_000},
    )
    n = optimize.brentq(spare, 10, 10_000)
    # A change of 1% in n moves the power by 0.004.
    assert found.n == pytest.approx(n, abs=1 + n * error(0.8, 20_000) / 0.4)
    sd = np.sqrt(2 / found.n)
    type1 = stats.norm.sf(optimize.brentq(lambda z: normal_loss(z * sd, sd) - 0.002, -5, 5))
    assert found.confirmation["type1"] == pytest.approx(type1, abs=error(type1, 20_000))
    assert "γ" not in str(found) and "Type I error" in str(found)


def test_arms_with_looks_and_futility_agree_with_a_loop_that_samples_each_posterior():
    rng, trials, effects = np.random.default_rng(0), 4_000, np.array([0, 0.3, -0.05])
    halves = rng.normal(effects, np.sqrt(1 / 50), (2, trials, 3))
    noise = stats.qmc.MultivariateNormalQMC(np.zeros(3), seed=0).random(1_024)

    def is_chosen(means, n):
        draws = means[:, None] + noise / np.sqrt(n)
        return (draws.max(axis=2, keepdims=True) - draws).mean(axis=1)[:, 1:] <= 0.01

    early, late = is_chosen(halves[0], 50), is_chosen(halves.mean(axis=0), 100)
    chances = stats.norm.cdf((halves[0, :, 1:] - halves[0, :, :1]) / np.sqrt(2 / 50))
    goes_on = ~early.any(axis=1) & (chances >= 0.7).any(axis=1)
    power = np.mean(early[:, 0] | (goes_on & late[:, 0]))
    study = vary(
        MEANS,
        model__treatments=["b", "c"],
        truth__h1__difference={"b": 0.3, "c": -0.05},
        looks={"count": 2},
        futility={"posterior": [0.7]},
        targets__expected_loss=0.01,
    )
    found = postdesign.evaluate(study, n=100, replicates=20_000)
    assert found.power == pytest.approx(power, abs=error(power, trials, 20_000))
    size = 150 * (1 + goes_on.mean())
    allowed = 150 * error(goes_on.mean(), trials, 20_000)
    assert found.scenarios[1]["expected_total"] == pytest.approx(size, abs=allowed)


def test_the_loss_of_a_lift_is_a_share_of_the_controls_mean_under_any_prior():
    totals = {"arm": ["control", "treatment"], "n": 10_000, "mean": [2, 2.1], "sd": [9, 10]}
    lift, sd = 0.05, np.sqrt((81 + 100) / 10_000) / 2
    found = postdesign.analyse(METRIC, pd.DataFrame(totals)).expected_loss
    expected = {"treatment": normal_loss(lift, sd), "control": normal_loss(-lift, sd)}
    assert found == pytest.approx(expected, rel=1e-4)

    grid = np.linspace(-1, 1, 200_001)
    prior = 0.7 * stats.norm.pdf(grid, 0, 0.01) + 0.3 * stats.norm.pdf(grid, 0.02, 0.1)
    posterior = prior * stats.norm.pdf(lift, grid, sd)
    study = METRIC | {"prior": {"effect": "0.7 * normal(0, 0.01) + 0.3 * normal(0.02, 0.1)"}}
    found = postdesign.analyse(study, pd.DataFrame(totals)).expected_loss["treatment"]
    assert found == pytest.approx(np.average((-grid).clip(min=0), weights=posterior), rel=1e-3)


def test_the_loss_of_a_risk_ratio_is_a_share_of_the_controls_rate():
    totals = pd.DataFrame({"arm": ["control", "treatment"], "n": 998, "events": [49, 59]})
    absolute = postdesign.analyse(RATES, totals).expected_loss["treatment"]
    study = vary(RATES, hypothesis={"estimand": "risk_ratio", "lower": 1})
    relative = postdesign.analyse(study, totals).expected_loss["treatment"]
    assert relative == pytest.approx(absolute / 0.05)


def test_a_trial_in_which_nobody_buys_chooses_nothing():
    changes = {
        "model__outcome": "0.999999 * constant(0) + 0.000001 * lognormal(0, 1)",
        "hypothesis__estimand": "difference",
    }
    assert evaluate(METRIC, 10, None, 1_000, **changes).power == 0


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("targets", [METRIC["targets"], {"alpha": 0.025, "power": 0.8}])
def test_a_variant_of_a_metric_may_have_no_effect(targets):
    changes = {"model__treatments": ["b", "c"], "truth__h1__lift": {"b": 0, "c": 0.3}}
    found = design(METRIC, model__outcome="gamma(4, 1)", targets=targets, **changes, **FEW_TRIALS)
    assert found.confirmation["power"] == pytest.approx(0.8, abs=error(0.8, 2_000, 2_000))


def test_the_analysis_speaks_of_the_loss_wherever_that_decides():
    study = vary(RATES, prior__control="0.8 * beta(40, 160) + 0.2 * beta(1, 1)")
    study["sensitivity"] = {"priors": {"flat": {"control": "beta(1, 1)"}}}
    totals = pd.DataFrame({"arm": ["control", "treatment"], "n": 136, "events": [36, 33]})
    found = postdesign.analyse(study, totals)
    flat = postdesign.analyse(RATES, totals).expected_loss["treatment"]
    assert "failure: the expected loss is over its limit" in str(found)
    assert f"flat: failure, with expected loss = {flat:.4g}" in str(found)
    by_weight = found.claims[0]["tipping_points"][0]["posteriors"]
    assert by_weight[0]["expected_loss"] == pytest.approx(flat)


def test_the_contours_give_the_rates_of_other_limits():
    found = design(MEANS, targets={"expected_loss": 0.002, "n": 300}, **FEW_TRIALS)
    row = found.contours.query("n == 300").iloc[0]
    sd = np.sqrt(2 / 300)
    needed = optimize.brentq(lambda gain: normal_loss(gain, sd) - row["expected_loss"], -1, 1)
    power = stats.norm.sf(needed, 0.2, sd)
    assert row["expected_loss"] > 0.004
    assert row["power"] == pytest.approx(power, abs=error(power, 2_000))


ARMS = {"model__treatments": ["b", "c"]}
SCEPTICAL = {"prior": {"effect": "normal(0, 0.01)"}}


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (vary(RATES, targets__gamma=0.9), "and gamma both fix the threshold"),
        (T_TEST | {"targets": RATES["targets"]}, "for the families metric, proportions and means"),
        (vary(RATES, hypothesis__lower=0.01), "A margin has no place in a loss"),
        (vary(RATES, hypothesis__upper=0.5), "A margin has no place in a loss"),
        (vary(RATES, hypothesis={"estimand": "odds_ratio", "lower": 1}), "needs the estimand"),
        (vary(RATES, looks={"count": 2, "success": "pocock"}), "must be constant or none"),
        (vary(RATES, looks={"count": 2}, futility={"predictive": 0.1}), "is not supported with"),
        (vary(RATES, **ARMS, targets__power_for="all"), "the arms compete"),
        (vary(METRIC, **ARMS, **SCEPTICAL), "needs `prior: flat`"),
        (vary(METRIC, **SCEPTICAL), "against the control is already 0.003989"),
        (vary(RATES, targets__expected_loss=0.2), "against the control is already 0.1667"),
        ({"endpoints": {"a": A_MEAN, "b": A_MEAN}, "targets": RATES["targets"]}, "with endpoints"),
    ],
)
def test_a_study_that_cannot_decide_by_a_loss_is_refused(study, message):
    with pytest.raises(StudyError, match=message):
        postdesign.design(study)


def test_a_threshold_on_the_probability_cannot_be_evaluated():
    with pytest.raises(StudyError, match="gamma: has no meaning"):
        evaluate(RATES, 100, 0.95, 1_000)


def test_a_warning_about_an_outlier_quotes_the_loss_that_decides():
    y = np.random.default_rng(1).normal(0, 1, 40)
    data = pd.DataFrame({"arm": ["control", "treatment"] * 20, "y": [*y[:-1], 40]})
    (warning,) = postdesign.analyse(MEANS, data).warnings
    without = postdesign.analyse(MEANS, data[:-1]).expected_loss["treatment"]
    assert f"Without it the expected loss is {without:.4g}, and" in warning
