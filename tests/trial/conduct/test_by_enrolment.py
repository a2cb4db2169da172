"""Looks that count those enrolled, and see only the outcomes that are due."""

import numpy as np
import pandas as pd
import pytest

import postdesign
from postdesign import StudyError
from studies import EXPONENTIAL, THREE_LOOKS, design, error, evaluate, problem, vary

LATE = vary(
    THREE_LOOKS,
    model__accrual_rate=20,
    model__outcome_delay=3,
    targets={"n": 300, "gamma": 0.975},
    looks={"at": [100, 200], "by": "enrolled"},
    futility={"predictive": 0.1},
)


def test_it_decides_as_the_looks_by_outcome_that_see_the_same_subjects():
    by_enrolment = evaluate(LATE, 300, 0.975, 5_000)
    by_outcome = evaluate(LATE, 300, 0.975, 5_000, looks={"at": [70, 170]})
    for name in ("n", "enrolled", "time", "gamma"):
        expected = [look[name] for look in by_outcome.looks]
        assert [look[name] for look in by_enrolment.looks] == pytest.approx(expected)
    assert by_enrolment.scenarios == by_outcome.scenarios
    assert [look["enrolled"] for look in by_enrolment.looks] == [200, 400, 600]


def test_a_rising_rate_leaves_more_outcomes_pending():
    """200 have entered by month 12.5, and by month 9.5 there were 5 × 10 + 4.5 × 20 = 140.

    400 have entered by month 15 + 150 / 40 = 18.75, and 250 + 0.75 × 40 = 280 three months before.
    """
    schedule = problem(
        LATE, model__accrual_rate={"from 0": 10, "from 5": 20, "from 15": 40}
    ).schedule
    looks = schedule.at(300)[:2]
    assert [(look.arms, look.time) for look in looks] == [((70, 70), 12.5), ((140, 140), 18.75)]


def test_the_search_keeps_to_sizes_at_which_the_first_look_sees_an_outcome():
    case = problem(LATE, targets=THREE_LOOKS["targets"], looks__at=[0.25])
    assert case.sizes.smallest == 122  # a quarter of it rounds to 31, one more than are pending


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model__accrual_rate": None, "model__outcome_delay": None}, "needs model.accrual_rate"),
        ({"model__outcome_delay": 12}, "200 subjects are enrolled, at time 10.* no outcome is in"),
        ({"looks__by": "enroled"}, "Did you mean 'enrolled'"),
    ],
)
def test_looks_that_cannot_see_anything_are_refused(changes, message):
    with pytest.raises(StudyError, match=message):
        design(LATE, **changes)


def test_events_and_enrolment_cannot_both_time_the_looks():
    with pytest.raises(StudyError, match="events drive this trial"):
        design(EXPONENTIAL, model__event_driven=True, looks={"count": 2, "by": "enrolled"})


def test_a_faster_accrual_is_judged_on_the_outcomes_that_it_leaves():
    fixed = vary(LATE, looks__success=[0.999, 0.99], simulation__replicates=20_000)
    found = design(fixed, sensitivity={"truth": {"accrual_rate": [50]}}).to_dict()["sensitivity"]
    direct = evaluate(fixed, 300, 0.975, 50_000, model__accrual_rate=50)
    tolerance = error(direct.power, 50_000, found["replicates"])
    assert found["rows"][1]["power"] == pytest.approx(direct.power, abs=tolerance)


@pytest.mark.parametrize("lists_pending", [True, False])
def test_a_real_look_is_found_with_or_without_the_rows_that_are_pending(lists_pending):
    y = np.random.default_rng(0).normal(size=400)
    y[340:] = np.nan
    data = pd.DataFrame({"arm": ["control", "treatment"] * 200, "y": y})
    result = postdesign.analyse(LATE, data if lists_pending else data.dropna())
    assert (result.look, result.warnings) == (2, [])
