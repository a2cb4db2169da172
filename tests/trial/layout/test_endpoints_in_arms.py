"""Several endpoints in several treated arms, against trials simulated subject by subject."""

import numpy as np
import pytest
from scipy import optimize, stats

from pages import page_of, protocol
from postdesign import StudyError
from postdesign.trial.runs import Run
from postdesign.trial.simulate import simulate
from studies import A_MEAN, T_TEST, TWO_RATES, design, endpoint, error, evaluate, problem, vary

M = 20_000
ARMS = ["low", "high"]


def in_arms(study, **changes):
    return endpoint(study, model__treatments=ARMS, **changes)


def a_mean(low, high):
    return in_arms(A_MEAN, truth__h1__difference={"low": low, "high": high})


TWO_BY_TWO = {
    "endpoints": {"pain": a_mean(0.3, 0.5), "sleep": a_mean(0.5, 0.3)},
    "correlation": 0.5,
    "targets": {"alpha": 0.05, "power": 0.8},
}


def z_statistics(effects, n, correlation, sizes):
    """The z of each trial, by look, arm and endpoint. `effects` is by treated arm and endpoint."""
    rng, matrix = np.random.default_rng(1), [[1, correlation], [correlation, 1]]
    y = rng.multivariate_normal([0, 0], matrix, (M, n, 3)) + np.array([[0, 0], *effects])
    means = np.array([y[:, :size].mean(axis=1) * (size / 2) ** 0.5 for size in sizes])
    return np.moveaxis(means[:, :, 1:] - means[:, :, :1], 1, -1)


def test_an_arm_needs_all_its_endpoints_and_the_trial_needs_one_arm():
    thresholds = {"pain": 0.975, "sleep": 0.9}
    found = evaluate(TWO_BY_TWO, 60, thresholds, M).scenarios[-1]
    (z,) = z_statistics([[0.3, 0.5], [0.5, 0.3]], 60, 0.5, [60])
    made = stats.norm.cdf(z) >= np.c_[[0.975, 0.9]]
    assert found["rate"] == pytest.approx(made.all(axis=1).any(axis=0).mean(), abs=error(0.5, M, M))
    assert list(found["by_claim"]) == [f"{name} in {arm}" for arm in ARMS for name in thresholds]
    chances = list(found["by_claim"].values())
    assert chances == pytest.approx(made.mean(axis=2).ravel(), abs=error(0.5, M, M))


def test_a_look_stops_the_whole_trial_even_for_an_arm_that_does_not_work():
    study = vary(
        TWO_BY_TWO,
        endpoints__pain=a_mean(0, 0.5),
        looks={"at": [0.5], "success": [0.9]},
        futility={"posterior": [0.6]},
    )
    found = evaluate(study, 60, 0.95, M).scenarios[-1]
    look, final = stats.norm.cdf(z_statistics([[0, 0.5], [0.5, 0.3]], 60, 0.5, [30, 60]))
    wins, is_futile = (look >= 0.9).all(axis=1), (look < 0.6).any(axis=1).all(axis=0)
    goes_on = ~wins.any(axis=0) & ~is_futile
    power = (wins[1] | (goes_on & (final[1] >= 0.95).all(axis=0))).mean()
    assert found["rate"] == pytest.approx(power, abs=error(power, M, M))
    assert found["futility_by_look"][0] == pytest.approx(is_futile.mean(), abs=error(0.2, M, M))
    assert found["expected_total"] == pytest.approx(
        90 + 90 * goes_on.mean(), abs=90 * error(0.5, M, M)
    )


def test_each_arm_has_a_share_of_alpha_and_an_endpoint_has_one_threshold():
    study = vary(TWO_BY_TWO, endpoints__pain=a_mean(-0.2, 0.3), endpoints__sleep__alpha=0.2)
    found = design(study, simulation__replicates=100_000).to_dict()
    pain, sleep = found["claims"]["each"]
    assert (pain["alpha"], sleep["alpha"]) == (0.025, 0.1)
    assert pain["gamma"] == pytest.approx(0.975, abs=error(0.025, 100_000))
    assert sleep["gamma"] == pytest.approx(0.9, abs=error(0.1, 100_000))
    both = stats.multivariate_normal(cov=[[1, 0.5], [0.5, 1]], seed=0)

    def power(n):
        return both.cdf(0.3 * (n / 2) ** 0.5 - stats.norm.ppf([0.975, 0.9]))

    assert found["n"] == pytest.approx(optimize.brentq(lambda n: power(n) - 0.8, 50, 900), rel=0.03)


def test_if_any_claim_is_enough_one_threshold_holds_the_error_of_all_four():
    found = design(TWO_BY_TWO, targets__power_for="any", simulation__replicates=100_000)
    half = np.array([[1, 0.5], [0.5, 1]])
    no_claim = stats.multivariate_normal(cov=np.kron(half, half), seed=0)
    type1 = 1 - no_claim.cdf(np.full(4, stats.norm.ppf(found.gamma)))
    assert type1 == pytest.approx(0.05, abs=error(0.05, 100_000))


@pytest.mark.parametrize("correlation", [0, 0.6])  # drawn as totals, and as subjects
def test_the_arms_of_a_small_t_test_share_all_of_their_controls(correlation):
    t_test = in_arms(T_TEST, truth__h1={"effect": 1})
    study = vary(TWO_BY_TWO, endpoints={"a": t_test, "b": t_test}, correlation=correlation)
    case, matrix = problem(study), [[1, correlation], [correlation, 1]]
    assert case.layout.copula(case.alternative).totals_suffice((4, 4)) == (not correlation)
    y = np.random.default_rng(2).multivariate_normal([0, 0], matrix, (3, 4, 5 * M))
    made = [stats.ttest_ind(y[j] + 1, y[0], alternative="greater").pvalue < 0.1 for j in (1, 2)]
    power = np.all(made, axis=2).any(axis=0).mean()
    found = evaluate(study, 4, 0.9, M).scenarios[-1]["rate"]
    assert found == pytest.approx(power, abs=error(power, M, 5 * M))


def test_a_design_prior_is_shared_by_the_arms_unless_it_is_given_by_arm():
    vague = "normal(0.4, 0.1)"
    study = vary(
        TWO_BY_TWO,
        endpoints__pain=in_arms(A_MEAN, truth__h1__difference=vague),
        endpoints__sleep=a_mean(vague, vague),
    )
    case = problem(study)
    thetas = [c.theta for c in simulate(case, Run("design", case.alternative, 9), 0, M).claims]
    expected = np.eye(4)
    expected[0, 2] = expected[2, 0] = 1
    assert np.corrcoef(thetas) == pytest.approx(expected, abs=4 / M**0.5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"endpoints__sleep": A_MEAN}, r"sleep.model.treatments: is \[\], but \[low, high\]"),
        ({"endpoints__pain__truth__h1__difference": {"low": 1}}, "pain.truth.h1.difference: give"),
        ({"endpoints__pain__truth__h0__difference": {"low": 0, "high": 1}}, "same in every arm"),
        ({"endpoints__pain__model__allocation": {"low": 1, "high": 2}}, "allocation"),
        ({"targets__power_for": "pain"}, "must be all or any"),
        ({"looks": {"count": 2}, "futility": {"posterior": 0.2, "binding": True}}, "One arm could"),
        ({"looks": {"count": 2, "allocation": {"power": 1}}}, "both endpoints and treatments"),
        ({"endpoints": {"a": a_mean(0, 1), "b": a_mean(1, -1)}}, "outside H1"),
        (
            {"endpoints": {"a": a_mean(1, 1), "b": in_arms(TWO_RATES)}, "correlation": 0.95},
            "their distributions allow",
        ),
    ],
)
def test_a_study_that_makes_no_sense_is_refused(changes, message):
    with pytest.raises(StudyError, match=message):
        design(TWO_BY_TWO, **changes)


def test_the_protocol_says_what_an_arm_needs_and_how_alpha_is_shared():
    quick = {"simulation__replicates": 2_000, "confirmation__replicates": 2_000}
    text = protocol(page_of(vary(TWO_BY_TWO, **quick)))
    assert "a success if there is an arm in which every endpoint succeeds" in text
    assert "at most 2.5% for each endpoint, in each arm" in text
    assert "a difference in means of 0.3 for low" in text
