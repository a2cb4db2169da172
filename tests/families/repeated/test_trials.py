"""Simulated trials with visits, against formulas, and what such a study may say."""

import numpy as np
import pytest
from scipy import stats

from families.repeated.examples import FOUR_VISITS, WITH_BASELINE
from pages import page_of, protocol
from postdesign.errors import StudyError
from postdesign.families.base.truth import draw_truths
from postdesign.outputs.check import check_study
from postdesign.pipeline.digests import simulation_digests
from studies import (
    STUDIES,
    T_TEST,
    design,
    error,
    evaluate,
    problem,
    relative_error_of_n,
    simulated_batch,
    typical,
    vary,
)

PACED = vary(FOUR_VISITS, model__accrual_rate=5, model__outcome_delay=12, looks={"at": [0.5]})
MATRIX = [[1, 0.5, 0.1, -0.2], [0.5, 1, 0.6, 0.3], [0.1, 0.6, 1, 0.7], [-0.2, 0.3, 0.7, 1]]


def test_the_large_sample_size_is_that_of_longpower():
    case = problem(FOUR_VISITS)
    n = case.model.unit_variance(typical(case)) * (stats.norm.ppf([0.975, 0.8]).sum() / 0.5) ** 2
    assert n == pytest.approx(86.99, abs=0.005)


@pytest.mark.slow
def test_the_design_is_longpowers_with_the_cost_of_a_t_test():
    """That cost is z² / 4 = 0.96 finishers an arm. Estimating the slopes adds under one more."""
    found = design(FOUR_VISITS, simulation__replicates=100_000).to_dict()
    least, slack = 86.99 + 0.96 / 0.7, 88 * relative_error_of_n(0.025, 0.8, 100_000)
    assert least - slack < found["fractional_n"] < least + 1 + slack
    assert found["posterior_check"]["agrees"] and not found["warnings"]


@pytest.mark.parametrize(
    ("stated", "matrix"),
    [
        (-0.2, np.where(np.eye(4), 1, -0.2)),
        ("ar1(0.6)", 0.6 ** np.abs(np.arange(4) - np.arange(4)[:, None])),
        (MATRIX, MATRIX),
    ],
    ids=["one number", "ar1", "a matrix"],
)
def test_the_subjects_have_the_stated_means_covariance_and_dropout(stated, matrix):
    retention = {"control": [0.9, 0.8, 0.5, 0.5], "treatment": [1, 1, 0.7, 0.2]}
    shared = {"sigma": [1, 2, 3, 4], "correlation": stated, "intercept": 5, "x": [3, 2, 1, 0]}
    changes = {"truth__shared": shared, "truth__h1__difference": [0, 1, 1, 2]} | WITH_BASELINE
    batch = simulated_batch(problem(FOUR_VISITS, model__retention=retention, **changes), 50_000, 1)
    _, x, treated, *y = batch.columns[0]
    errors = (np.array(y).T - 5 - np.outer(x, shared["x"]) - np.outer(treated, [0, 1, 1, 2])) / [
        1,
        2,
        3,
        4,
    ]
    assert errors.mean(axis=0) == pytest.approx(0, abs=4 / 100_000**0.5)
    assert np.cov(errors.T) == pytest.approx(np.array(matrix), abs=4 * (2 / 100_000) ** 0.5)
    for seen, shares in zip(batch.seen.reshape(2, -1), retention.values(), strict=True):
        assert [(seen > j).mean() for j in range(4)] == pytest.approx(
            shares, abs=error(0.5, 50_000)
        )


def test_each_of_several_arms_has_its_own_dropout():
    retention = {"control": [1] * 4, "low": [1, 1, 1, 0.5], "high": [1, 1, 1, 0.1]}
    case = problem(FOUR_VISITS, model__treatments=["low", "high"], model__retention=retention)
    rng, models = np.random.default_rng(1), [claim.model for claim in case.claims]
    truths = draw_truths(models, case.alternative, rng, 1)
    (batch,) = case.layout.draw(rng, truths, case.alternative, case.schedule.at(5_000))
    finished = [(arm[0].seen[0, 5_000:] == 4).mean() for arm in batch]
    assert finished == pytest.approx([0.5, 0.1], abs=error(0.5, 5_000))


def test_another_order_of_arms_that_differ_in_dropout_outdates_the_shards():
    retention = {"control": [1] * 4, "a": [1] * 4, "b": [1, 1, 1, 0.5]}
    first, second = (
        simulation_digests(problem(FOUR_VISITS, model__treatments=arms, model__retention=retention))
        for arms in (["a", "b"], ["b", "a"])
    )
    assert first["h0"] != second["h0"]


def test_many_visits_and_few_finishers_leave_the_type_1_error_near_its_level():
    many = {"model__visits": 8, "model__retention": [1] * 7 + [0.5]}
    found = evaluate(FOUR_VISITS, 27, 0.975, 10_000, **many)
    assert found.type1 == pytest.approx(0.025, abs=error(0.025, 10_000))


def test_a_look_sees_the_early_visits_of_those_who_have_not_finished():
    """Five enter in a week, so 10 more have each week by which a visit precedes the last."""
    case = problem(PACED, model__visit_times=[2, 4, 8, 12], model__retention=None)
    ((look, final),) = case.model.sequential_trials(
        np.random.default_rng(1), typical(case), case.schedule.at(100)
    )
    assert [(look.seen > j).sum() for j in range(4)] == [150, 140, 120, 100]
    assert np.array_equal(look.columns[..., :75], final.columns[..., :75])


def test_the_information_at_a_look_is_that_of_its_estimate():
    case, m = problem(PACED, truth__shared__correlation=0.9, model__accrual_rate=25), 4_000
    rng, schedule = np.random.default_rng(1), case.schedule.at(400)
    (truth,) = draw_truths([case.model], case.alternative, rng, m)
    drawn = case.model.sequential_trials(rng, truth, schedule)
    estimates = np.hstack(
        [[case.model.analyse(each, rng, quantiles=True)["estimate"] for each in b] for b in drawn]
    )
    root = schedule[0].share ** 0.5  # the correlation of the two estimates
    assert schedule[0].share > 0.65
    assert np.corrcoef(estimates)[0, 1] == pytest.approx(root, abs=4 * (1 - root**2) / m**0.5)


def test_the_pace_is_part_of_a_shards_digest_only_if_a_look_depends_on_it():
    def is_kept(study):
        before, after = (problem(study, model__accrual_rate=rate) for rate in (5, 6))
        return simulation_digests(before) == simulation_digests(after)

    assert is_kept(vary(PACED, looks=None)) and not is_kept(PACED)


@pytest.mark.slow
@pytest.mark.parametrize("correlation", [0, 0.9])
def test_those_who_finish_have_the_same_power_at_the_size_that_is_given_for_them(correlation):
    study = vary(FOUR_VISITS, model__retention=[1, 0.9, 0.7, 0.5], truth__h1__difference=0.7)
    study |= {"targets": {"n": 60, "alpha": 0.025}, "simulation": {"replicates": 100_000}}
    found = design(study, truth__shared__correlation=correlation).to_dict()
    n = found["completers"]["n"]
    assert (n > 90) if correlation else (n < 60)
    alone = evaluate(T_TEST, n, 0.975, 100_000, model__dropout=0.5, truth__h1__effect=0.7)
    # The threshold's own error about triples that of the power, and n is rounded up.
    slack = error(0.8, 100_000 / 3, 100_000) + 0.5 / n
    assert alone.power == pytest.approx(found["confirmation"]["power"], abs=slack)


def test_the_report_compares_the_size_with_that_for_those_who_finish():
    text = protocol(
        page_of(
            vary(PACED, targets={"n": 20, "gamma": 0.975}, truth__shared__correlation="ar1(0.9)")
        )
    )
    assert "who finish would need about 50 in all, against 40 here" in text
    assert "100%, 90%, 80% and 70% in every arm" in text
    assert "also uses the early visits" in text
    assert "no allowance for dropout" not in text and "assurance" not in text


def test_the_crossover_for_bioequivalence_needs_twenty_subjects():
    found = design(STUDIES / "repeated/crossover.yaml")
    assert found.total == 20 and not found.warnings
    assert found.confirmation["power"] == pytest.approx(0.8347, abs=error(0.835, 100_000))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model__visits": None}, "needs `visits`"),
        ({"model__visits": 1}, "from 2 to 30"),
        ({"model__visits": 3}, "has 4 numbers for 3 visits"),
        ({"model__retention": [0.1, 0.2, 0.3, 0.4]}, "not the share who drop out"),
        ({"model__retention": [100, 90, 80, 70]}, "write 90%"),
        ({"model__retention": 0.8}, "a number for each visit"),
        ({"model__retention": {"control": [1] * 4}}, "no list for the arm 'treatment'"),
        ({"model__retention": {"placebo": [1] * 4}}, "is not an arm"),
        ({"model__dropout": 0.1}, "is given by visit"),
        ({"model__arms": 1}, "A single arm"),
        ({"model__clusters": {"size": 5}}, "They need family linear"),
        ({"model__visit_times": [0, 1, 2, 3]}, "A baseline is a covariate"),
        ({"model__visit_times": [1, 2, 3, 4], "model__accrual_rate": 1}, "outcome_delay: 4"),
        ({"model__covariates": {"visit": 1}}, "reserved name"),
        ({"prior": {"sigma": "half_normal(1)"}}, "only the effect has one"),
        ({"prior": {"effect": "gamma(1, 1)"}}, "must be normal or"),
        ({"truth__shared__sigma": [1, 2]}, "has 2 values for 4 visits"),
        ({"truth__shared__sigma": [1, 0, 1, 1]}, "must be above 0"),
        ({"truth__shared__sigma": "ar1(0.5)"}, "a list with one for each visit"),
        ({"truth__shared__correlation": None}, "no value for 'correlation'"),
        ({"truth__shared__correlation": 1}, "between -1 and 1"),
        ({"truth__shared__correlation": -0.4}, "must be above -0.333"),
        ({"truth__shared__correlation": "ar1(1.2)"}, "between -1 and 1"),
        ({"truth__shared__correlation": [0.5] * 4}, "a matrix with 4 rows"),
        ({"truth__shared__correlation": [[1, 0.5], [0.5, 1]]}, "a matrix with 4 rows"),
        ({"truth__shared__correlation": [[1, 0.5], [0.4, 1]]}, "must be symmetric"),
        ({"truth__shared__correlation": [[4, 1], [1, 4]]}, "not covariances"),
        ({"truth__shared__correlation": [[1, 1], [1, 1]]}, "not positive definite"),
        ({"truth__h0__difference": [0, 0, 0, 0.1]}, "H1"),
    ],
)
def test_a_study_that_makes_no_sense_is_refused(changes, message):
    with pytest.raises(StudyError, match=message):
        check_study(problem(FOUR_VISITS, **changes))


@pytest.mark.parametrize("value", ["ar1(0.5)", MATRIX, [1, "uniform(1, 2)"]])
def test_another_family_refuses_what_is_by_visit(value):
    with pytest.raises(StudyError, match="must be one value"):
        check_study(problem(T_TEST, truth__shared__sigma=value))
