"""Custom models with several claims or arms, or as one of several endpoints."""

import importlib.util

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import postdesign
from pages import page_of, protocol
from postdesign import StudyError
from studies import A_MEAN, STUDIES, THREE_ARMS, error, evaluate, problem, vary

BASKET = vary(STUDIES / "adaptive/basket.yaml", model__file=str(STUDIES / "adaptive/basket.py"))
ARMS = """
import numpy as np
from scipy import stats
fits = 0

def estimand(truth):
    return truth["effect"]

def simulate(rng, n_control, n_treatment, truth):
    treated = {arm: rng.normal(mean, 1, n_treatment) for arm, mean in truth["effect"].items()}
    return {"control": rng.normal(0, 1, n_control)} | treated

def first_subjects(data, n_control, n_treatment):
    return {arm: y[: n_control if arm == "control" else n_treatment] for arm, y in data.items()}

def posterior(data, rng):
    global fits
    fits += 1
    control = data["control"]
    return {
        arm: stats.norm(y.mean() - control.mean(), (1 / len(y) + 1 / len(control)) ** 0.5)
        for arm, y in data.items() if arm != "control"
    }
"""
ONE_MEAN = """
from scipy import stats

def estimand(truth):
    return truth["effect"]

def simulate(rng, n_control, n_treatment, truth):
    return {"gain": rng.normal(truth["effect"], 2**0.5, n_control)}

def posterior(data, rng):
    return stats.norm(data["gain"].mean(), (2 / len(data["gain"])) ** 0.5)
"""


def custom(tmp_path, code, h1, **model):
    (tmp_path / "model.py").write_text(code)
    return {
        "model": {"family": "custom", "file": str(tmp_path / "model.py")} | model,
        "hypothesis": {"lower": 0},
        "truth": {"h0": {"effect": 0}, "h1": {"effect": h1}},
    }


@pytest.fixture
def arms(tmp_path):
    study = custom(tmp_path, ARMS, {"low": 0, "high": 0.6}, treatments=["low", "high"])
    return study | {"targets": {"n": 40, "gamma": 0.95}}


def test_the_basket_model_has_the_published_error_rates_when_every_outcome_is_listed():
    spec = importlib.util.spec_from_file_location("basket", BASKET["model"]["file"])
    spec.loader.exec_module(model := importlib.util.module_from_spec(spec))
    shapes = [(1 + count, 25 - count) for count in range(25)]
    weights = np.array([[model.weight(own, other) for other in shapes] for own in shapes])
    counts = np.indices((25, 25, 25)).reshape(3, -1)
    shared = np.einsum("ijt,jts->sit", weights[counts[:, None], counts], np.array(shapes)[counts])
    is_claimed = stats.beta.sf(0.2, *shared) >= 0.99
    chances = stats.binom.pmf(counts, 24, 0.2).prod(axis=0)
    assert [is_claimed[0] @ chances, is_claimed.any(axis=0) @ chances] == pytest.approx(
        [0.02158, 0.03600], abs=5e-6
    )


@pytest.mark.slow
def test_a_basket_trial_has_its_familywise_error():
    found = evaluate(
        BASKET,
        24,
        0.99,
        10_000,
        truth__others=None,
        truth__h1__rate=dict.fromkeys(["lung", "colon", "skin"], 0.5),
    )
    assert found.type1 == pytest.approx(0.03600, abs=error(0.036, 10_000))
    each = list(found.scenarios[0]["by_claim"].values())
    assert each == pytest.approx([0.02158] * 3, abs=error(0.02158, 10_000))


def test_custom_arms_share_their_control(arms):
    found = evaluate(arms, 40, 0.8, 1_000)
    neither = stats.multivariate_normal(cov=[[1, 0.5], [0.5, 1]]).cdf([stats.norm.ppf(0.8)] * 2)
    power = stats.norm.sf(stats.norm.ppf(0.8) - 0.6 * 20**0.5)
    assert found.type1 == pytest.approx(1 - neither, abs=error(1 - neither, 1_000))
    assert found.power == pytest.approx(power, abs=error(power, 1_000))
    assert found.scenarios[0]["expected_arms"] == {"control": 40, "low": 40, "high": 40}


def test_a_trial_is_fitted_once_at_each_analysis_for_all_its_claims(arms):
    from postdesign.trial.runs import Run
    from postdesign.trial.simulate import simulate

    case = problem(arms, looks={"count": 2})
    simulate(case, Run("test", case.alternative, 40), 0, 10)
    assert sum(claim.model.code.module.fits for claim in case.claims) == 20
    assert case.conduct.stops_as_a_whole


def test_a_real_basket_trial_gets_a_decision_for_each_basket():
    data = pd.DataFrame(
        {"basket": ["skin", "lung", "colon"], "patients": 24, "responses": [2, 13, 12]}
    )
    result = postdesign.analyse(vary(BASKET, targets__gamma=0.99), data)
    decisions = {claim["name"]: claim["decision"] for claim in result.claims}
    assert decisions == {"lung": "success", "colon": "success", "skin": "failure"}


def test_a_model_that_gives_no_dict_is_told_so(arms, tmp_path):
    (tmp_path / "model.py").write_text(ARMS.replace('return truth["effect"]', "return 0.1"))
    with pytest.raises(StudyError, match=r"`estimand` must return a dict .* each of low, high"):
        postdesign.check(arms)


def test_a_built_in_family_names_no_claims():
    with pytest.raises(StudyError, match=r"model\.claims: does not apply to family means"):
        problem(THREE_ARMS, model__treatments=None, model__claims=["a", "b"])


@pytest.mark.slow
def test_the_protocol_of_a_basket_trial_names_its_claims():
    text = protocol(page_of(BASKET))
    assert "will judge the claims lung, colon and skin" in text
    assert "any success for a claim whose hypothesis is false" in text


@pytest.fixture
def mixed(tmp_path):
    endpoints = {"own": custom(tmp_path, ONE_MEAN, 0.3), "pain": A_MEAN}
    return {"endpoints": endpoints, "targets": {"n": 100, "gamma": 0.9}}


def test_a_custom_endpoint_is_independent_of_a_built_in_one(mixed):
    both = stats.norm.sf(stats.norm.ppf(0.9) - np.array([0.3, 0.2]) * 50**0.5).prod()
    assert evaluate(mixed, 100, 0.9, 1_000).power == pytest.approx(both, abs=error(both, 1_000))
    with pytest.raises(StudyError, match="must be 0 between the custom endpoint 'own'"):
        problem(mixed, correlation=0.3)


def test_a_real_trial_has_a_custom_and_a_built_in_endpoint_in_one_table(mixed):
    data = pd.DataFrame({"arm": ["control", "treatment"] * 100, "pain": [1, 1.3, -1, -0.7] * 50})
    data["gain"] = pd.Series([1.5, -1.3] * 50)
    result = postdesign.analyse(mixed, data)
    expected = stats.norm.cdf(np.array([0.1, 0.3]) * 50**0.5)
    assert result.probability == pytest.approx(
        dict(zip(["own", "pain"], expected, strict=True)), abs=1e-4
    )
    assert result.decision == "failure"
