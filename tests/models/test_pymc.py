"""Everything that samples with PyMC. CI runs this file under PyMC 5 and under PyMC 6."""

import math
from itertools import islice

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

from models.test_glm import COUNTS, EXAMPLE, POISSON, SURVIVAL, WEIBULL
from postdesign import StudyError
from postdesign.stages.checks import check_design
from postdesign.stages.simulation import DESIGN, Run, simulate
from running import snakemake, summary
from studies import (
    STUDIES,
    T_TEST,
    TEMPLATES,
    design,
    evaluate,
    problem,
    simulated_batch,
    size_error,
    vary,
    write,
)

IN_PYMC = STUDIES / "custom/adverse_events_pymc.yaml"
slow = pytest.mark.slow


@pytest.fixture(autouse=True)
def beside_the_models(monkeypatch):
    monkeypatch.chdir(STUDIES / "custom")


def assert_within_sampling_error(row, logit):
    p = expit(logit)
    assert expit(row["logit"]) == pytest.approx(
        p, abs=0.005 + 4 * math.sqrt(p * (1 - p) / row["ess"])
    )


def example_trials(count):
    """Example 1's trials as the custom model takes them, with the built-in family's logits."""
    built_in = problem(EXAMPLE)
    batch = simulated_batch(built_in, 71, count, scenario=0)
    logits = built_in.model.fast_posterior(batch, quantiles=False)["logit"]
    for x, y, logit in zip(batch.x[0], batch.y, logits, strict=True):
        yield ((71, 142), {"treated": batch.treated, "weight": x, "event": y.astype(int)}), logit


def test_example_1_by_importance_sampling_agrees_with_the_built_in_family():
    model, rng = problem(IN_PYMC).model, np.random.default_rng(0)
    fits = [
        (model.analyse(trial, rng, quantiles=False), logit) for trial, logit in example_trials(150)
    ]
    gaps = np.array([expit(fit["logit"][0]) - expit(logit) for fit, logit in fits])
    assert np.abs(gaps).max() < 0.01
    assert abs(gaps.mean()) < 0.002, "a bias here is a bias in γ"
    assert np.mean([fit["used_nuts"][0] for fit, _ in fits]) < 0.05


def test_example_1_by_nuts_agrees_with_the_built_in_family():
    model, rng = problem(IN_PYMC, simulation=None).model, np.random.default_rng(0)
    for trial, logit in example_trials(8):
        row = {name: v[0] for name, v in model.analyse(trial, rng, quantiles=False).items()}
        assert_within_sampling_error(row, logit)
        assert row["divergences"] == 0 and row["ess"] > 100
    assert len(model._pymc.nuts.compiled) == 1


@pytest.mark.parametrize(
    ("study", "changes"),
    [
        (EXAMPLE, {"model__dropout": 0.2}),
        pytest.param(COUNTS, {}, marks=slow),
        pytest.param(COUNTS, POISSON, marks=slow),
        pytest.param(SURVIVAL, WEIBULL, marks=slow),
        pytest.param(TEMPLATES / "linear.yaml", {}, marks=slow),
        pytest.param(STUDIES / "weight_loss.yaml", {}, marks=slow),
        pytest.param(T_TEST, {}, marks=slow),
    ],
)
def test_mcmc_on_a_built_in_family_agrees_with_its_fast_posterior(study, changes):
    case = problem(study, simulation__posterior="mcmc", simulation__draws=4_000, **changes)
    model, rng = case.model, np.random.default_rng(0)
    batch = simulated_batch(case, 40, 4, scenario=0)
    sampled = model.analyse(batch, rng, quantiles=False)
    for r, logit in enumerate(model.fast_posterior(batch, quantiles=False)["logit"]):
        assert_within_sampling_error({name: values[r] for name, values in sampled.items()}, logit)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            'pm.Data("weight", data["weight"])',
            'data["weight"]',
            "builds data into .*Look at: weight",
        ),
        ('data["weight"])', '2 * data["weight"])', "builds data into"),
        ('"estimand", pm', '"ratio", pm', 'no variable named "estimand"'),
    ],
)
def test_a_model_that_swapping_would_break_is_refused(tmp_path, old, new, message):
    (tmp_path / "m.py").write_text(IN_PYMC.with_suffix(".py").read_text().replace(old, new))
    with pytest.raises(StudyError, match=message):
        check_design(problem(IN_PYMC, model__file=str(tmp_path / "m.py")))


FUNNEL = """
import pymc as pm
estimand = lambda truth: truth["odds_ratio"]
simulate = lambda rng, control, treated, truth: {"y": rng.normal(size=8)}

def pymc_model(data):
    with pm.Model() as model:
        mean, scale = pm.Normal("estimand", 2, 5), pm.LogNormal("scale", -1, 1)
        each = pm.Normal("each", mean, scale, shape=8)
        pm.Normal("seen", each, 3, observed=pm.Data("y", data["y"]))
    return model
"""


@slow
def test_poor_weights_fall_back_on_nuts_and_divergences_are_reported(tmp_path):
    (tmp_path / "funnel.py").write_text(FUNNEL)
    result = evaluate(IN_PYMC, 10, 0.6, 10, model__file=str(tmp_path / "funnel.py"))
    assert result.to_dict()["diagnostics"]["by_nuts"] == 20
    assert "NUTS diverged" in result.warnings[0]


@slow
def test_a_stuck_chain_is_run_once_more_and_counted_as_divergent(monkeypatch):
    from postdesign.models.sampling.runtime import nutpie

    sample, is_stuck = nutpie.sample, iter([True, False, True, True])

    def sometimes_stuck(*arguments, **options):
        trace = sample(*arguments, **options)
        if next(is_stuck):
            trace.posterior["estimand"].values[:] = 1
        return trace

    monkeypatch.setattr(nutpie, "sample", sometimes_stuck)
    case = problem(IN_PYMC, simulation=None)
    table = simulate(case, Run(DESIGN, case.alternative, 50), 0, 2)
    assert np.isfinite(table["logit"][0]) and table["divergences"][0] >= 1
    assert np.isnan(table["logit"][1]) and "never moved" in table["failure"][1]


@slow
@pytest.mark.parametrize("posterior", ["laplace", "auto"])
def test_a_replicate_does_not_depend_on_what_its_job_ran_before(posterior):
    def logits(start):
        case = problem(IN_PYMC, simulation__posterior=posterior)
        return simulate(case, Run(DESIGN, case.alternative, 50), start, 4)["logit"]

    assert np.array_equal(logits(0)[2:], logits(2))


@slow
def test_example_1_in_pymc_through_the_workflow(tmp_path):
    study = vary(IN_PYMC, model__file=str(IN_PYMC.with_suffix(".py")), simulation__replicates=500)
    write(tmp_path / "s.yaml", study)
    snakemake(tmp_path)
    result = design(study)
    assert summary(tmp_path) == result.to_dict()
    assert result.gamma == pytest.approx(0.567, abs=4 * math.sqrt(0.24 / 500))


@slow
def test_the_ordinal_trial_matches_whiteheads_formula():
    result = design(STUDIES / "custom/ordinal.yaml", simulation__replicates=2_000)
    cutpoints = stats.logistic.ppf([0.2, 0.5, 0.8])
    chances = np.diff(expit(cutpoints - np.log([[1], [2]])), prepend=0, append=1).mean(axis=0)
    z = stats.norm.ppf(0.975) + stats.norm.ppf(0.8)
    each_arm = 6 * z**2 / math.log(2) ** 2 / (1 - np.sum(chances**3))
    assert result.n == pytest.approx(each_arm, abs=size_error(result))
    assert result.confirmation["confirmed"]


@slow
def test_the_ordinal_posterior_matches_plain_importance_sampling():
    case, rng = problem(STUDIES / "custom/ordinal.yaml"), np.random.default_rng(0)
    trials = case.model.trials(rng, case.model.draw_truth(rng, case.nulls[0], 3), (40, 40))
    for trial in islice(trials, 3):
        control_counts, treated_counts = trial[1]["counts"]
        control, effect = rng.dirichlet(1 + control_counts, 400_000), rng.uniform(-3, 3, 400_000)
        cutpoints = stats.logistic.ppf(control.cumsum(axis=1)[:, :-1]) - effect[:, None]
        log_weights = np.log(np.diff(expit(cutpoints), prepend=0, append=1)) @ treated_counts
        weights = np.exp(log_weights - log_weights.max()) * stats.norm.pdf(effect, 0, 2.5)
        row = {"logit": case.model.analyse(trial, rng, quantiles=False)["logit"][0]}
        row["ess"] = weights.sum() ** 2 / (weights @ weights)
        assert_within_sampling_error(
            row, np.log(weights @ (effect > 0) / (weights @ (effect <= 0)))
        )
