"""The warning about a trial's size, which is for gaps that matter."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from postdesign import analyse
from studies import ONE_RATE, T_TEST, vary

STUDY = vary(T_TEST, model__allocation=2, targets={"n": 100, "gamma": 0.975})


def warnings(study, control, treated):
    arms = np.repeat(["control", "treatment"], [control, treated])
    y = np.random.default_rng(0).normal(size=len(arms))
    return analyse(study, pd.DataFrame({"arm": arms, "y": y})).warnings


@pytest.mark.parametrize("arms", [(99, 200), (103, 207), (94, 183), (112, 188)])
def test_the_usual_gaps_of_a_real_trial_pass(arms):
    assert warnings(STUDY, *arms) == []


@pytest.mark.parametrize("arms", [(85, 170), (120, 240), (200, 100), (150, 150)])
def test_another_size_or_allocation_is_warned_of(arms):
    *mismatch, warning = warnings(STUDY, *arms)
    assert f"{arms[0]} control and {arms[1]} treated subjects, but" in warning
    assert len(mismatch) == (arms[1] != 2 * arms[0])


def test_a_file_of_those_who_finished_is_compared_with_the_size_after_dropout():
    study = vary(STUDY, model__dropout=0.2)
    assert warnings(study, 77, 163) == []
    assert "before dropout" in warnings(study, 55, 110)[0]


def test_a_small_gap_is_warned_of_where_it_raises_the_type_i_error():
    def type1(n):
        events = np.arange(n + 1)
        wins = stats.beta.sf(0.2, 1 + events, 1 + n - events) >= 0.95
        return stats.binom.pmf(events, n, 0.2) @ wins

    study = vary(
        ONE_RATE,
        prior={"rate": "beta(1, 1)"},
        hypothesis={"lower": 0.2},
        truth={"h0": {"rate": 0.2}, "h1": {"rate": 0.4}},
        targets={"n": 36, "gamma": 0.95},
    )
    raised = [n for n in range(33, 40) if type1(n) > 1.2 * type1(36)]
    assert 0 < len(raised) < 6
    for n in range(33, 40):
        found = analyse(study, pd.DataFrame({"y": np.arange(n) < 5})).warnings
        expected = f"error is {type1(n):.4f}, where the design has {type1(36):.4f}"
        assert [expected in each for each in found] == ([True] if n in raised else [])
