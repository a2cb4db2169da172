"""Several endpoints, against Sozu et al. (2011) and normal theory."""

import numpy as np
import pytest
from scipy import optimize, stats

from postdesign import StudyError
from studies import (
    A_MEAN,
    CO_PRIMARY,
    ONE_MEAN,
    ONE_RATE,
    TWO_RATES,
    design,
    endpoint,
    error,
    evaluate,
    size_error,
    vary,
)

M = 100_000
Z = stats.norm.ppf


def both_below(limits, correlation):
    matrix = [[1, correlation], [correlation, 1]]
    return stats.multivariate_normal(cov=matrix, seed=0).cdf(limits)


def size_for(power_at):
    return optimize.brentq(lambda n: power_at(n) - 0.8, 10, 5_000, xtol=0.01)


@pytest.mark.parametrize(("correlation", "n"), [(0, 516), (0.3, 503), (0.5, 490), (0.8, 458)])
def test_sozus_co_primary_means(correlation, n):
    found = design(CO_PRIMARY, correlation=correlation)
    assert found.n == pytest.approx(n, abs=size_error(found))
    assert found.confirmation["confirmed"]
    assert {each["expected_total"] for each in found.to_dict()["scenarios"]} == {2 * found.n}


def test_each_is_held_to_its_own_alpha_under_its_own_prior():
    """A normal prior only moves the threshold, so the sizes are those of flat priors."""
    one = endpoint(ONE_MEAN, truth__h1__mean=0.2)
    sceptical = endpoint(one, prior__treatment="normal(0, 0.07)", alpha=0.1, truth__h1__mean=0.15)
    study = vary(CO_PRIMARY, endpoints={"b": sceptical, "a": one}, correlation={"a": {"b": -0.4}})
    found = design(study)
    n = size_for(lambda n: both_below([0.2 * n**0.5 - Z(0.975), 0.15 * n**0.5 - Z(0.9)], -0.4))
    assert found.n == pytest.approx(n, abs=size_error(found))
    summary = found.to_dict()
    gammas = {each["name"]: each["gamma"] for each in summary["claims"]["each"]}
    shrinkage = (found.n / (found.n + 0.07**-2)) ** 0.5
    assert gammas["b"] == pytest.approx(stats.norm.cdf(Z(0.9) * shrinkage), abs=error(0.1, M))
    assert gammas["a"] == found.gamma
    null = summary["scenarios"][0]
    for name, alpha in [("a", 0.025), ("b", 0.1)]:
        assert null["by_claim"][name] == pytest.approx(alpha, abs=error(alpha, M, M))
    assert found.confirmation["type1"] == null["by_claim"]["a"]
    assert evaluate(study, found.n, gammas, M).power == pytest.approx(0.8, abs=error(0.8, M, M))


def test_any_endpoint_holds_the_familywise_error():
    found = design(CO_PRIMARY, correlation=0.5, targets__power_for="any")
    z = optimize.brentq(lambda z: both_below([z, z], 0.5) - 0.975, 1, 4, xtol=1e-4)
    n = size_for(lambda n: 1 - both_below([z - 0.2 * (n / 2) ** 0.5] * 2, 0.5))
    assert 1 - found.gamma == pytest.approx(stats.norm.sf(z), rel=error(0.025, M) / 0.025)
    assert found.n == pytest.approx(n, abs=size_error(found))


def test_power_for_one_endpoint_is_its_own():
    found = design(
        CO_PRIMARY,
        targets__power_for="sleep",
        endpoints__pain=endpoint(A_MEAN, truth__h1__difference=0),
    )
    assert found.n == pytest.approx(2 * ((Z(0.975) + Z(0.8)) / 0.2) ** 2, abs=size_error(found))


@pytest.mark.slow
def test_two_rates_in_one_arm_against_their_table():
    """Four cells give the joint distribution of the two counts."""
    n, rates, correlation = 25, np.array([0.4, 0.55]), 0.5
    second = endpoint(
        ONE_RATE, hypothesis__lower=0.3, truth={"h0": {"rate": 0.3}, "h1": {"rate": 0.55}}
    )
    endpoints = {"a": endpoint(ONE_RATE), "b": second}
    found = evaluate(CO_PRIMARY, n, 0.95, M, endpoints=endpoints, correlation=correlation)
    both = rates.prod() + correlation * np.sqrt((rates * (1 - rates)).prod())
    cells = [both, *(rates - both), 1 - rates.sum() + both]
    drawn = np.random.default_rng(1).multinomial(n, cells, 10 * M)
    counts = drawn[:, :1] + drawn[:, 1:3]
    power = (stats.beta.sf([0.2, 0.3], 1 + counts, 1 + n - counts) >= 0.95).all(axis=1).mean()
    assert found.power == pytest.approx(power, abs=error(power, M, 10 * M))


def test_nulls_are_matched_up_or_run_in_every_pairing():
    equivalent = endpoint(
        A_MEAN,
        hypothesis={"lower": -0.3, "upper": 0.3},
        truth__h0=[{"difference": -0.3}, {"difference": 0.3, "name": "above"}],
        truth__h1__difference=0,
    )
    study = vary(CO_PRIMARY, endpoints={"a": equivalent, "b": equivalent})
    names = [scenario["name"] for scenario in evaluate(study, 100, 0.95, 100).scenarios]
    assert names == ["h0", "h0-2 (a: above; b: above)", "h1"]
    assert len(evaluate(study, 100, 0.95, 100, targets__power_for="any").scenarios) == 5


THREE = dict.fromkeys("abc", A_MEAN)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"endpoints__pain": endpoint(TWO_RATES), "correlation": 0.75},
            "0.75 between 'pain' and 'sleep'. In the control arm of h1, .* -0.699 to 0.699",
        ),
        ({"endpoints": THREE, "correlation": -0.6}, "at least -0.5"),
        ({"endpoints": THREE, "correlation": {"a": {"b": 0.9, "c": 0.9}}}, "0.785 times as large"),
        (
            {"endpoints": dict.fromkeys("abc", endpoint(TWO_RATES)), "correlation": -0.22},
            "not all at once",
        ),
        ({"correlation": 1.2}, "from -1 to 1"),
        ({"correlation": [[1, 0], [0, 1]]}, "names them in pairs"),
        ({"correlation": {"pain": {"slep": 0.2}}}, "pain.slep: .* Did you mean 'sleep'"),
        ({"correlation": {"pain": {"sleep": 0.2}, "sleep": {"pain": 0.3}}}, "must also be 0.2"),
        ({"futility": {"posterior": 0.2, "lower": 1}}, "futility.lower: would bound every"),
        ({"model": {"family": "means"}}, "model: cannot stand beside endpoints"),
        ({"endpoints__pain": endpoint(A_MEAN, model__treatments=["a"])}, "give each the same"),
        ({"endpoints__pain": endpoint(A_MEAN, model__family="survival")}, "survival is not supp"),
        (
            {"endpoints__sleep": endpoint(A_MEAN, model__allocation=2)},
            "sleep.model.allocation: is 2",
        ),
        ({"endpoints__sleep": endpoint(A_MEAN, model__sigma=None)}, "endpoints.sleep.model.sigma"),
        ({"endpoints__sleep": A_MEAN | {"alfa": 0.1}}, "Did you mean 'alpha'"),
        (
            {"endpoints__sleep": endpoint(A_MEAN, truth__h1__difference=-1)},
            "sleep.truth.h1: .*flipped",
        ),
        (
            {"endpoints__sleep": endpoint(A_MEAN, truth__h1__difference=0)},
            "sleep.truth.h1: .*the bound itself",
        ),
        ({"endpoints__sleep": endpoint(A_MEAN, alpha=5)}, "endpoints.sleep.alpha: must be between"),
        (
            {"endpoints__sleep": endpoint(A_MEAN, alpha=0.1), "targets__power_for": "any"},
            "one α holds",
        ),
        ({"endpoints__sleep": endpoint(A_MEAN, alpha=0.1), "targets__gamma": 0.9}, "Keep one"),
        ({"targets__bayes_factor": 10}, "bayes_factor: is not supported"),
        ({"endpoints": {}}, "from 1 to 20 names"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(StudyError, match=message):
        design(CO_PRIMARY, **changes)


def test_a_correlation_needs_endpoints():
    with pytest.raises(StudyError, match="the study has none"):
        design(TWO_RATES, correlation=0.3)


@pytest.mark.long
def test_a_staircase_does_not_pick_a_mean_s_threshold_for_being_low_by_luck():
    endpoints = {
        "a": endpoint(ONE_MEAN, truth__h1__mean=0.35),
        "b": endpoint(ONE_RATE, truth__h1__rate=0.33, alpha=0.1),
    }
    study = vary(
        CO_PRIMARY,
        endpoints=endpoints,
        simulation__replicates=4_000,
        confirmation__replicates=4_000,
        bootstrap__resamples=10,
    )
    found = [design(study, seed=seed) for seed in range(40)]
    assert {each.to_dict()["basis"] for each in found} >= {"simulated"}
    errors = np.array([1 - each.gamma for each in found])
    assert errors.mean() == pytest.approx(0.025, abs=3 * stats.sem(errors))
    # A threshold from one size alone has a standard error of this much.
    assert errors.std() < (0.025 * 0.975 / 4_000) ** 0.5 / 2


def test_a_lax_fixed_threshold_has_one_warning():
    (warning,) = design(CO_PRIMARY, targets__gamma=0.95).warnings
    assert warning.startswith("At this fixed threshold")


def test_one_gamma_that_does_not_suit_another_endpoint_is_pointed_out():
    hopeful = endpoint(A_MEAN, prior__treatment="normal(0.3, 0.1)")
    assert not evaluate(CO_PRIMARY, 200, 0.975, M).warnings
    (warning,) = evaluate(CO_PRIMARY, 200, 0.975, M, endpoints__sleep=hopeful).warnings
    assert "'sleep' only follows from the one γ" in warning


def test_a_strict_endpoint_with_no_false_success_still_gives_the_type1_error():
    study = vary(CO_PRIMARY, endpoints__pain=A_MEAN | {"alpha": 0.3})
    found = evaluate(study, 100, {"pain": 0.7, "sleep": 1 - 1e-9}, 2_000)
    assert found.scenarios[0]["by_claim"]["pain"] == pytest.approx(0.3, abs=error(0.3, 2_000))
    assert found.type1 == 0


def test_other_scenarios_are_matched_by_name():
    small, nil = {"name": "small", "difference": 0.1}, {"name": "nil", "difference": 0}
    endpoints = {
        "a": endpoint(A_MEAN, truth__others=[small, nil]),
        "b": endpoint(A_MEAN, truth__others=[nil]),
    }
    others = evaluate(CO_PRIMARY, 100, 0.95, 100, endpoints=endpoints).scenarios[2:]
    assert [each["name"] for each in others] == ["other-1 (a: small)", "other-2 (a: nil; b: nil)"]
