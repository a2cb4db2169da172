"""Whole studies with `simulation.screen`, on a z-test whose design is known."""

import json
import math
import os
import re
from unittest.mock import Mock

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

import postdesign
from postdesign import StudyError
from postdesign.trial.replay import replay
from postdesign.trial.runs import Run
from postdesign.trial.screening import rounds
from postdesign.trial.screening.rounds import replicates_of
from postdesign.trial.simulate import simulate_blocks
from postdesign.trial.simulator import Simulator
from running import postdesign as command
from running import snakemake, summary
from studies import (
    CO_PRIMARY,
    T_TEST,
    design,
    error,
    evaluate,
    problem,
    relative_error_of_n,
    vary,
    write,
)

MODEL = """
import numpy as np
from scipy import stats

def estimand(truth):
    return truth["shift"]

def simulate(rng, n_control, n_treatment, truth):
    return {"y": rng.normal(truth["shift"], 1, n_treatment), "e": rng.normal(), "u": rng.random()}

def first_subjects(data, n_control, n_treatment):
    return data | {"y": data["y"][:n_treatment]}

def posterior(data, rng):
    return stats.Normal(mu=data["y"].mean(), sigma=len(data["y"]) ** -0.5)

def approximation(data):
    z, e, u = data["y"].sum() / len(data["y"]) ** 0.5, data["e"], data["u"]
    return stats.Normal(mu=CHEAP, sigma=1)
"""
GOOD = "z + 0.1 * e"
OVERLOOKING = "e - 1 if u < 0.1 and z > 1.6 else z + 0.1 * e"
EXACT_N = (stats.norm.ppf([0.95, 0.8]).sum() / 0.25) ** 2


@pytest.fixture
def custom(tmp_path):
    def study(cheap=GOOD, code=MODEL, **changes):
        (tmp_path / "mine.py").write_text(code.replace("CHEAP", cheap))
        base = {
            "model": {"family": "custom", "file": str(tmp_path / "mine.py"), "arms": 1},
            "hypothesis": {"lower": 0},
            "truth": {"h0": {"shift": 0}, "h1": {"shift": 0.25}},
            "targets": {"alpha": 0.05, "power": 0.8},
            "simulation": {"replicates": 4_000, "screen": True},
            "bootstrap": {"resamples": 200},
        }
        return vary(base, **changes)

    return study


def logits(trials):
    return trials.claims[0].final["logit"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cheap", "is_saving", "is_given_up"),
    [(GOOD, True, False), ("3 - z", True, False), ("e", False, False), (OVERLOOKING, None, True)],
)
def test_any_cheap_score_gives_the_z_tests_design(custom, cheap, is_saving, is_given_up):
    result = design(custom(cheap))
    assert math.log(result.n / EXACT_N) == pytest.approx(
        0, abs=relative_error_of_n(0.05, 0.8, 4_000)
    )
    assert result.gamma == pytest.approx(0.95, abs=error(0.05, 4_000))
    screen = result.to_dict()["diagnostics"]["screening"]
    assert screen["is_given_up"] == is_given_up == ("misled" in str(result))
    assert is_given_up or (screen["worth"] > 5 * screen["fitted"]) == is_saving
    assert result.warnings == []


@pytest.mark.slow
def test_m_grows_as_far_as_the_saving_allows(custom):
    grown = design(custom(simulation__replicates=None, truth__h1__shift=0.5))
    assert grown.to_dict()["replicates"] > 10_000 and grown.warnings == []
    assert abs(grown.n - math.ceil(EXACT_N / 4)) <= 1
    assert grown.to_dict()["diagnostics"]["posteriors"] < 40_000  # the paper's method needs these
    assert problem(custom(simulation__replicates=None)).budget.most_replicates(100, 1.3) == 30_000
    assert problem(custom(simulation=None)).budget.most_replicates(100, 9) == 10_000


def test_the_count_of_fits_is_the_number_of_calls_of_the_posterior(custom):
    case = problem(custom())
    case.model._posterior = posterior = Mock(wraps=case.model._posterior)
    trials = replicates_of(case, Run("design_screened", case.alternative, 99), 0, 500)
    assert posterior.call_count == len(trials.distinct()) < 150


def test_a_run_is_the_same_however_it_is_asked_for(custom):
    case = problem(custom())
    run, in_steps = Run("design_screened", case.alternative, 20), Simulator(case)
    whole = replicates_of(case, run, 0, 2_100)
    for replicates in (40, 300, 2_100):
        assert np.array_equal(logits(in_steps(run, replicates)), logits(whole[:replicates]))
    assert np.array_equal(logits(replicates_of(case, run, 1_900, 2_100)), logits(whole[1_900:]))


def test_a_replicate_is_replayed_by_the_number_of_its_trial(custom):
    case = problem(custom())
    run = Run("confirmation_screened", case.alternative, 20)
    trials = replicates_of(case, run, 0, 250)
    (row,) = replay(case, run, int(trials.numbers[-1]))
    assert row["probability"] == expit(logits(trials)[-1])


def test_a_failure_names_the_trial_that_failed(custom):
    code = MODEL.replace("(data, rng):", "(data, rng):\n    assert data['u'] > 0.3, 'no luck'")
    with pytest.raises(postdesign.PostdesignError, match="no luck") as caught:
        evaluate(custom(code=code), 20, 0.95, 100)
    purpose = "evaluation_screened" if "_screened" in str(caught.value) else "evaluation"
    number = int(str(caught.value).partition("--replicate ")[2].split()[0])
    case = problem(custom(code=code))
    assert "no luck" in replay(case, Run(purpose, case.nulls[0], 20), number)[0]["failure"]


@pytest.mark.slow
def test_looks_have_the_rates_of_the_joint_normal_distribution(custom):
    looks = {"at": [0.5], "success": "constant"}
    result = evaluate(custom(looks=looks), 100, 0.97, 6_000)
    correlation, z = [[1, 0.5**0.5], [0.5**0.5, 1]], stats.norm.ppf(0.97)
    for found, mean in ((result.type1, 0), (result.power, 2.5)):
        rate = 1 - stats.multivariate_normal.cdf([z, z], [mean * 0.5**0.5, mean], correlation)
        assert found == pytest.approx(rate, abs=error(rate, 6_000))
    assert result.to_dict()["diagnostics"]["screening"]["fitted"] < 12_000 / 5


@pytest.mark.slow
def test_an_evaluation_gives_up_a_screen_that_misleads(custom):
    result = evaluate(custom(OVERLOOKING), 99, 0.95, 6_000)
    plain = evaluate(custom(simulation__screen=False), 99, 0.95, 6_000)
    assert (result.power, result.type1) == (plain.power, plain.type1)


@pytest.mark.slow
def test_the_what_if_stages_are_screened_and_right(custom, monkeypatch):
    purposes = set()

    def noting(case, run, numbers):
        purposes.add(run.purpose.removesuffix("_screened").split()[0])
        return simulate_blocks(case, run, numbers)

    monkeypatch.setattr(rounds, "simulate_blocks", noting)
    sensitivity = {"truth": {"shift": [0.15]}}
    result = design(custom(targets__n=100, sensitivity=sensitivity, simulation__replicates=10_000))

    def power(shift):
        return stats.norm.sf(stats.norm.ppf(result.gamma) - 10 * shift)

    assert power(result.detectable) == pytest.approx(0.8, abs=error(0.8, 2_000))
    assert result.sensitivity.power[1] == pytest.approx(power(0.15), abs=error(0.5, 500))
    curve = result.power_curve
    assert np.abs(curve.power - power(curve.effect)).max() < error(0.5, 500)
    assert purposes >= {"design", "confirmation", "detectable", "sensitivity", "power"}


@pytest.mark.slow
def test_the_workflow_gives_the_same_design_and_can_be_recomputed(custom, tmp_path):
    noise = '["y"].mean() + float(os.getenv("NOISE", 0)) * rng.normal()'
    code = "import os" + MODEL.replace('["y"].mean()', noise)
    study = custom(code=code, simulation__replicates=2_000)
    write(tmp_path / "s.yaml", study)
    snakemake(tmp_path, target="all")
    assert summary(tmp_path) == json.loads(json.dumps(design(study).to_dict()))
    runs = {path.name.split("-")[0] for path in tmp_path.glob("results/s/simulations/*/*")}
    assert {"design_screened", "confirmation_screened", "contours_screened"} <= runs
    assert all(name.endswith("_screened") for name in runs)
    fitted = summary(tmp_path)["diagnostics"]["screening"]["fitted"]
    assert (
        f"{fitted:,} of them were fitted in full"
        in (tmp_path / "results/s/report.html").read_text()
    )
    command("verify", "results/s", "--recompute", cwd=tmp_path)

    # Another processor gives a sampler other draws, after which a screen would pick other trials.
    manifest = json.loads((path := tmp_path / "results/s/manifest.json").read_text())
    path.write_text(json.dumps(manifest | {"platform": manifest["platform"] | {"features": "x"}}))
    for size, status in (("0.005", 0), ("0.3", 1)):
        elsewhere = os.environ | {"NOISE": size}
        command("verify", "results/s", "--recompute", cwd=tmp_path, env=elsewhere, status=status)


@pytest.mark.slow
def test_the_workflow_goes_on_without_a_screen_that_misleads(custom, tmp_path):
    write(tmp_path / "s.yaml", custom(OVERLOOKING))
    snakemake(tmp_path, target="all")
    plain = design(custom(OVERLOOKING, simulation__screen=False))
    assert (summary(tmp_path)["n"], summary(tmp_path)["gamma"]) == (plain.n, plain.gamma)
    assert "the screen was given up" in (tmp_path / "results/s/report.html").read_text()
    command("verify", "results/s", "--recompute", cwd=tmp_path)


@pytest.mark.parametrize(
    ("cheap", "warning"),
    [("1 // 0", "failed in 20 of 20 trials.*ZeroDivision"), ("np.random.rand()", "other results")],
)
def test_a_faulty_approximation_is_warned_of(custom, cheap, warning):
    case = problem(custom(cheap))
    (caution,) = case.model.cautions({"shift": np.zeros(1)}, (0, 20))
    assert re.search(warning, caution)


def test_a_screen_that_cannot_work_is_refused(custom):
    without = custom(code=MODEL.partition("def approximation")[0])
    width_alone = vary(T_TEST, targets={"width": 1}, simulation={"posterior": "mcmc"})
    for study, fault in [
        (without, "needs a function approximation"),
        (T_TEST, "fast already"),
        (width_alone, "only in a test"),
        (CO_PRIMARY, "with endpoints"),
    ]:
        with pytest.raises(StudyError, match=fault) as caught:
            postdesign.check(vary(study, simulation__screen=True))
        assert caught.value.key == "simulation.screen"
