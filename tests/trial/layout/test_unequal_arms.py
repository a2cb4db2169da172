"""Treated arms that each have a size of their own, and each arm's expected size."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import postdesign
from pages import page_of, protocol
from postdesign import StudyError
from studies import (
    EXPONENTIAL,
    GOLDILOCKS,
    T_TEST,
    THREE_ARMS,
    design,
    error,
    evaluate,
    problem,
    vary,
)

UNEQUAL = vary(
    THREE_ARMS,
    model__allocation={"low": 1, "mid": 0.5, "high": 0.5},
    truth__h1__difference={"low": 1, "mid": 0, "high": 0},
    targets={"n": 17, "alpha": 0.05},
)


def test_the_threshold_and_the_power_are_those_of_quadrature():
    found = design(UNEQUAL)
    assert (found.arms, found.total) == ({"control": 17, "low": 17, "mid": 9, "high": 9}, 52)
    slope = 0.05 / (1 - 0.9814)  # of the familywise error in 1 − γ
    assert found.gamma == pytest.approx(0.9814, abs=error(0.05, 100_000) / slope)
    assert evaluate(UNEQUAL, 17, 0.9814, 50_000).power == pytest.approx(
        0.797, abs=error(0.797, 50_000)
    )


def test_a_share_for_the_control_scales_the_others():
    shares = {"control": 2, "low": 2, "mid": 1, "high": "1"}
    assert evaluate(UNEQUAL, 17, 0.98, 500, model__allocation=shares) == evaluate(
        UNEQUAL, 17, 0.98, 500
    )


def test_each_arm_of_a_regression_has_the_power_of_its_own_t_test():
    sizes = {"a": 40, "b": 10, "c": 80}
    study = vary(
        T_TEST, model__treatments=list(sizes), model__allocation={"a": 1, "b": 0.25, "c": 2}
    )
    chances = evaluate(study, 40, 0.975, 20_000).scenarios[1]["by_claim"]
    for arm, size in sizes.items():
        power = stats.nct.sf(
            stats.t.isf(0.025, size + 38), size + 38, 0.5 / (1 / 40 + 1 / size) ** 0.5
        )
        assert chances[arm] == pytest.approx(power, abs=error(power, 20_000))


def test_with_a_look_each_arm_leaves_at_its_own_size():
    study = vary(UNEQUAL, looks={"at": [0.5], "success": "none"}, futility={"posterior": [0.5]})
    null = evaluate(study, 40, 0.98, 50_000).scenarios[0]
    # Each arm goes on in half of the trials, and the control whenever any of them does.
    shares = np.sqrt([1 / 2, 1 / 3, 1 / 3])
    none = stats.multivariate_normal(cov=np.where(np.eye(3), 1, np.outer(shares, shares))).cdf(
        [0] * 3
    )
    expected = {"control": 40 - 20 * none, "low": 30, "mid": 15, "high": 15}
    assert null["expected_arms"] == pytest.approx(expected, abs=20 * error(0.5, 50_000))


def test_the_arms_of_a_plain_trial_add_up_to_those_enrolled():
    study = vary(GOLDILOCKS, model__allocation=2, looks={"at": [0.5]})
    for scenario in evaluate(study, 100, 0.98, 1_000).scenarios:
        total = scenario["expected_total"]
        assert scenario["expected_arms"] == pytest.approx(
            {"control": total / 3, "treatment": 2 * total / 3}, abs=0.002
        )


def test_a_real_look_takes_a_small_arm_for_one_that_was_planned_so():
    study = vary(UNEQUAL, looks={"count": 2}, targets={"n": 40, "gamma": 0.98})
    sizes = {"control": 40, "low": 40, "mid": 20, "high": 20}
    data = pd.DataFrame({"arm": np.repeat(list(sizes), list(sizes.values())), "y": [1, -1] * 60})
    result = postdesign.analyse(study, data)
    assert ([claim["look"] for claim in result.claims], result.warnings) == ([2, 2, 2], [])


def test_the_protocol_gives_every_size():
    expected = "17 in the control arm and 17 in the low arm, 9 in the mid arm and 9 in the high arm"
    assert expected in protocol(page_of(UNEQUAL))


@pytest.mark.parametrize(
    ("study", "changes", "message"),
    [
        (UNEQUAL, {"model__allocation": {"low": 1, "mid": 2}}, "no value for the arm 'high'"),
        (UNEQUAL, {"model__allocation__high": -1}, "model.allocation.high"),
        (T_TEST, {"model__allocation": {"treatment": 2}}, "only with model.treatments"),
        (
            EXPONENTIAL,
            {"model__treatments": ["a", "b"], "model__allocation": {"a": 1, "b": 2}},
            "not supported by family survival",
        ),
    ],
)
def test_sizes_that_cannot_be_had_are_refused(study, changes, message):
    with pytest.raises(StudyError, match=message):
        problem(study, **changes)
