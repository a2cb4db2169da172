"""What every registered family must do, and what each ability that it inherits promises.

A family is tried on its own template. So a new one is tested here as soon as it is registered.
"""

import math
import shutil
from importlib import import_module

import numpy as np
import pytest
from numpy.random import default_rng
from scipy import stats
from scipy.special import expit, ndtr

from postdesign.arrays import concatenate, length
from postdesign.families import FAMILIES
from postdesign.families.base import abilities
from postdesign.families.base.hypothesis import Estimand
from postdesign.families.base.truth import repeated
from postdesign.numerics.posterior import QUANTILES
from postdesign.study.looks import Looks
from postdesign.study.study import read_study
from postdesign.trial.conduct.schedule import Schedule
from postdesign.trial.problem import Problem
from studies import TEMPLATES, error, vary, write

SMALL, LARGE = 60, 1_500  # at the larger n, no template's prior matters much
FEW, MANY = 12, 200  # trials


@pytest.fixture(scope="module", params=FAMILIES)
def study(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    shutil.copy(TEMPLATES / "custom_model.py", folder)
    template = vary(TEMPLATES / f"{request.param}.yaml")
    return Problem(read_study(write(folder / "s.yaml", template)))


def sized(study, n):
    """Return the n that has as much information, since only 4% of the metric's visitors buy."""
    return 100 * n if study.model.spec.family == "metric" else n


def having(study, ability):
    if not isinstance(study.model, ability):
        pytest.skip(f"not {ability.__name__}")
    return study.model


def typical(study, count=1):
    return repeated(study.layout.reference.typical_truth(study.alternative), count)


def batches(study, n, count):
    arms = study.sizes.arms(sized(study, n))
    return list(study.model.trials(default_rng(1), typical(study, count), arms))


def answers(model, trials, *, quantiles=True):
    rng = default_rng(2)
    return concatenate([model.analyse(batch, rng, quantiles=quantiles) for batch in trials])


def test_it_declares_its_scales_its_keys_and_its_kernels(study):
    family = type(study.model)
    assert all(isinstance(each, Estimand) for each in study.model.estimands.values())
    assert all(key.description for key in family.Options.model_fields.values())
    assert family.Options() == family.Options.model_validate({})
    assert all(map(import_module, family.kernels))
    assert family.posteriors[0] == "auto"


def test_each_trial_gets_one_answer_which_depends_on_the_random_numbers_alone(study):
    first, again = (answers(study.model, batches(study, SMALL, FEW)) for _ in range(2))
    assert length(first) == FEW and np.isfinite(first["logit"]).all()
    np.testing.assert_equal(first, again)


def test_asking_for_quantiles_leaves_the_probability_as_it_is(study):
    trials = batches(study, SMALL, FEW)
    without = answers(study.model, trials, quantiles=False)["logit"]
    assert without == pytest.approx(answers(study.model, trials)["logit"], abs=0.02)


def test_a_look_gives_the_probability_of_a_final_analysis(study):
    for batch in batches(study, SMALL, FEW):
        final = study.model.analyse(batch, default_rng(2), quantiles=False)
        look = study.model.interim(batch, default_rng(2), quantiles=False)
        assert ndtr(look["z"]) == pytest.approx(expit(final["logit"]), abs=1e-6)


def test_the_probability_agrees_with_the_quantiles(study):
    found, h1 = answers(study.model, batches(study, SMALL, MANY)), study.model.h1
    probability = expit(found["logit"])
    lower, median, upper = (found[name] for name in QUANTILES)
    assert np.all((lower < median) & (median < upper))
    # H1 has at least 95% if it holds the whole interval, and at most a half without the median.
    assert np.all(probability[h1.contains(lower) & h1.contains(upper)] > 0.95 - 0.01)
    assert np.all(probability[~h1.contains(median)] < 0.5 + 0.03)
    assert h1.contains(median).any()
    # It has at most 97.5% if it leaves out an end of the interval.
    assert np.all(probability[~(h1.contains(lower) & h1.contains(upper))] < 0.975 + 0.01)


@pytest.fixture(scope="module")
def large_trials(study):
    return answers(study.model, batches(study, LARGE, MANY))


def test_in_a_large_trial_the_interval_covers_the_true_theta(study, large_trials):
    theta = study.model.theta(typical(study))
    is_covered = (large_trials["lower"] <= theta) & (theta <= large_trials["upper"])
    assert is_covered.mean() == pytest.approx(0.95, abs=error(0.95, MANY))


def test_in_a_large_trial_the_interval_is_as_wide_as_the_estimates_vary(study, large_trials):
    sd = (large_trials["upper"] - large_trials["lower"]) / (2 * stats.norm.ppf(0.975))
    z = (large_trials["estimate"] - study.model.theta(typical(study))) / sd
    low, high = stats.chi2(MANY).interval(1 - 1e-4)
    assert low < np.sum(z**2) < high


def test_a_truth_given_by_an_estimand_has_that_theta(study):
    model, truth = study.model, typical(study)
    if not model.estimands:
        pytest.skip("a custom model defines θ itself")
    theta = model.theta(truth) * 0.9
    natural = np.exp(theta) if model.estimands[model.h1.estimand].is_logged else theta
    moved = truth | {model.effect: model.effect_for(model.h1.estimand, natural, truth)}
    assert model.theta(moved) == pytest.approx(theta)


def test_the_large_sample_variance_is_that_of_the_estimate(study, large_trials):
    model = having(study, abilities.LargeSampleTheory)
    if isinstance(model, abilities.TimeToEvent):
        model = model.at_size(study.sizes.arms(LARGE))
    variance = large_trials["estimate"].var(ddof=1) * sized(study, LARGE)
    ratio = variance / model.unit_variance(typical(study))
    low, high = stats.chi2(MANY - 1).interval(1 - 1e-4)
    assert low / (MANY - 1) < ratio < high / (MANY - 1)


@pytest.fixture(scope="module")
def schedule(study):
    with_a_look = study.study.changed(looks=Looks(at=[0.5]))
    return Schedule(with_a_look, study.model).at(sized(study, 2 * SMALL))


def test_a_later_analysis_sees_more_of_the_same_trial(study, schedule):
    model = having(study, abilities.GroupSequential)
    drawn = list(model.sequential_trials(default_rng(1), typical(study, MANY), schedule))
    look, final = (answers(model, each) for each in zip(*drawn, strict=True))
    assert length(look) == length(final) == MANY
    assert np.mean(final["upper"] - final["lower"]) < np.mean(look["upper"] - look["lower"])
    assert stats.pearsonr(look["estimate"], final["estimate"], alternative="greater").pvalue < 1e-4


def test_the_last_analysis_of_a_trial_with_looks_is_that_of_a_trial_without(study, schedule):
    model = having(study, abilities.GroupSequential)
    drawn = model.sequential_trials(default_rng(3), typical(study, MANY), schedule)
    last = answers(model, [analyses[-1] for analyses in drawn])
    only = answers(model, batches(study, 2 * SMALL, MANY))
    assert stats.ks_2samp(last["estimate"], only["estimate"]).pvalue > 1e-4
    # A family with a known variance has the same width in every trial, up to rounding.
    widths = (np.round(each["upper"] - each["lower"], 5) for each in (last, only))
    assert stats.ks_2samp(*widths).pvalue > 1e-4


def test_two_treated_arms_share_their_control(study, schedule):
    model = having(study, abilities.MultiArm)
    drawn = list(model.comparisons(default_rng(1), [typical(study, MANY)] * 2, schedule[-1:]))
    first, second = (answers(model, [batch[arm][-1] for batch in drawn]) for arm in (0, 1))
    correlation = stats.pearsonr(first["estimate"], second["estimate"], alternative="greater")
    assert correlation.pvalue < 0.01 and correlation.statistic < 0.95


def test_a_trial_written_as_subjects_is_read_back_with_its_posterior(study):
    model, arms = having(study, abilities.SubjectData), study.sizes.arms(SMALL)
    batch = batches(study, SMALL, 1)[0]
    tables = model.to_tables(batch, 0, default_rng(3), arms)
    assert all(table.keys() <= model.columns().keys() | {"id", "visit"} for table in tables)
    again = answers(model, [model.from_tables(tables)])["logit"]
    assert again == pytest.approx(answers(model, [batch])["logit"], abs=1e-4)


def test_it_says_what_it_is_and_what_it_costs(study):
    model = having(study, abilities.ModelInWords)
    assert all([*model.formulas(), model.posterior_method(), model.prior_in_words()])
    small, large = (study.budget.seconds(n) for n in (SMALL, LARGE))
    assert 0 < small <= large < math.inf
