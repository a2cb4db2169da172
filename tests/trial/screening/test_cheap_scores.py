"""Each kind of cheap score against the full posterior, or against a formula."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from benchmarks.screen import MODELS
from families.custom.test_custom_claims import ARMS, custom
from postdesign.numerics.probits import z_of
from postdesign.search.start import start
from postdesign.trial.runs import Run
from postdesign.trial.screening.cheap import cheap_scores, with_cheap_posteriors
from postdesign.trial.simulate import simulate
from studies import STUDIES, TEMPLATES, problem, vary

LOG_RATIO = """
import numpy as np
import pymc as pm

def estimand(truth):
    return truth["ratio"]

def simulate(rng, n_control, n_treatment, truth):
    return {"y": rng.normal(np.log(truth["ratio"]), 1, n_treatment)}

def pymc_model(data):
    with pm.Model() as model:
        parts = pm.Normal("parts", 0, 1, shape=2)
        pm.Normal("seen", parts.sum(), 1, observed=pm.Data("y", data["y"]))
        pm.Deterministic("estimand", pm.math.exp(parts.sum()))
    return model
"""
TWO_RATES = """
import numpy as np

def estimand(truth):
    return truth["ratio"]

def simulate(rng, n_control, n_treatment, truth):
    n = np.array([n_control, n_treatment])
    return {"n": n, "x": rng.binomial(n, [truth["rate"], truth["rate"] * truth["ratio"]])}

def posterior(data, rng):
    rates = rng.beta(1 + data["x"], 1 + data["n"] - data["x"], (2_000, 2))
    return rates[:, 1] / rates[:, 0]

def approximation(data):
    return posterior(data, np.random.default_rng(0))
"""


def both_scores(case, n, count, scenario=0):
    run = Run("design", case.nulls_and_h1[scenario], n)
    cheap = cheap_scores(with_cheap_posteriors(case), run, range(count))
    return z_of(cheap), z_of(case.conduct.scores(run, simulate(case, run, 0, count)))


def of_ratio(tmp_path, code, hypothesis, ratio, **changes):
    (tmp_path / "m.py").write_text(code)
    study = {
        "model": {"family": "custom", "file": str(tmp_path / "m.py")},
        "hypothesis": hypothesis,
        "truth": {"h0": {"ratio": max(hypothesis.values())}, "h1": {"ratio": ratio}},
        "targets": {"alpha": 0.025, "power": 0.8},
        "simulation": {"screen": True},
    }
    return problem(study, **changes)


@pytest.mark.slow
def test_the_normal_at_the_mode_is_exact_for_a_lognormal_posterior(tmp_path):
    case = of_ratio(tmp_path, LOG_RATIO, {"lower": 0.5, "upper": 2}, 1)
    y = np.array([0.9, -0.2, 0.8, 0.3])
    fit = case.model.with_cheap_posterior().analyse(((4, 4), {"y": y}), None, quantiles=False)
    below = stats.norm.cdf(np.log([0.5, 2]), y.sum() / 4.5, 4.5**-0.5)
    # The estimand is interpolated between points that are half a standard deviation apart.
    assert z_of(fit["logit"][0]) == pytest.approx(stats.norm.ppf(np.ptp(below)), abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("is_centred", [False, True])
def test_random_effects_get_a_cheap_score_near_that_of_nuts(tmp_path, is_centred):
    study, n = MODELS["30 centres"]
    code = Path(study["model"]["file"]).read_text()
    if is_centred:  # then the joint density has no mode
        old = 'pm.Normal("intercept", 0, 2.5) + centre_sd * pm.Normal("z", 0, 1, shape=CENTRES)'
        assert old in code
        code = code.replace(old, 'pm.Normal("c", pm.Normal("i", 0, 2.5), centre_sd, shape=CENTRES)')
    (tmp_path / "m.py").write_text(code)
    cheap, full = both_scores(problem(study, model__file=str(tmp_path / "m.py")), n, 20)
    assert np.median(np.abs(cheap - full)) < 0.15  # NUTS's own error is about 0.05


@pytest.mark.slow
@pytest.mark.parametrize(
    "study",
    [
        *(TEMPLATES / f"{name}.yaml" for name in ("linear", "logistic", "counts", "repeated")),
        TEMPLATES / "ordinal.yaml",
        STUDIES / "clusters/practices.yaml",
    ],
    ids=lambda path: path.stem,
)
def test_a_built_in_family_is_screened_by_its_fast_posterior(study):
    case = problem(study, simulation={"posterior": "mcmc", "screen": True}, sensitivity=None)
    cheap, full = both_scores(case, 40, 6)
    assert np.median(np.abs(cheap - full)) < 0.15


def test_each_claim_gets_its_own_approximation(tmp_path):
    code = ARMS + "\ndef approximation(data):\n    return posterior(data, None)\n"
    study = custom(tmp_path, code, {"low": 0, "high": 0.6}, treatments=["low", "high"])
    case = problem(vary(study, targets={"alpha": 0.05, "power": 0.8}, looks={"count": 2}))
    cheap, full = both_scores(case, 40, 10)
    assert np.array_equal(cheap, full)


@pytest.mark.parametrize(
    ("rate", "ratio", "hypothesis"),
    [(0.3, 0.6, {"upper": 1}), (0.02, 3, {"lower": 1}), (0.05, 0.5, {"upper": 1})],
)
def test_the_first_size_of_a_ratio_is_near_the_formula_for_its_log(
    tmp_path, rate, ratio, hypothesis
):
    variance = sum((1 - p) / p for p in (rate, rate * ratio))
    formula = variance * (stats.norm.ppf([0.975, 0.8]).sum() / math.log(ratio)) ** 2
    firsts = [
        start(
            of_ratio(
                tmp_path, TWO_RATES, hypothesis, ratio, seed=seed, truth__shared={"rate": rate}
            )
        )
        for seed in range(5)
    ]
    # The search goes on from n0, and needs no further size if n is within about a fifth of it.
    assert np.median([plan.anchors[0] for plan in firsts]) == pytest.approx(formula, rel=0.2)
