"""The analysis of a real trial that was sized for a width."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import postdesign
from studies import PRECISE_MEAN, T_TEST, design, vary

OUTCOMES = np.random.default_rng(3).normal(1, 2, 25)


def test_a_study_with_no_test_gives_the_t_interval_and_no_decision(tmp_path):
    data = pd.DataFrame({"y": OUTCOMES})
    found = postdesign.analyse(design(PRECISE_MEAN), data, report=tmp_path)
    ends = stats.ttest_1samp(OUTCOMES, 0).confidence_interval()
    assert found.interval == pytest.approx(ends)
    assert (found.decision, found.probability, found.warnings) == ("estimated", None, [])
    side = "within" if np.ptp(ends) <= 1.872 else "over"
    assert f"{np.ptp(ends):.4g}, which is {side} the target of 1.872" in str(found)
    page = (tmp_path / "analysis.html").read_text()
    assert "No hypothesis will be tested" in page and "γ" not in page and "P(" not in page


def test_an_outlier_that_widens_the_interval_earns_a_warning():
    data = pd.DataFrame({"y": [*OUTCOMES[:-1], 40]})
    (warning,) = postdesign.analyse(PRECISE_MEAN, data).warnings
    low, high = stats.ttest_1samp(OUTCOMES[:-1], 0).confidence_interval()
    assert f"Without it the interval is {low:.4g} to {high:.4g}." in warning
    assert "decision" not in warning


def test_a_small_arm_with_more_spread_earns_a_warning():
    spreads, study = np.repeat([5, 1], [30, 300]), vary(T_TEST, model__allocation=10)
    y = np.random.default_rng(1).normal(0, spreads)
    data = pd.DataFrame({"arm": np.where(spreads > 1, "control", "treatment"), "y": y})
    (warning,) = postdesign.analyse(study | {"targets": {"width": 1}}, data).warnings
    assert "Allowing for that gives an interval of about" in warning


def test_sound_trials_seldom_earn_a_warning():
    tables = (pd.DataFrame({"y": y}) for y in np.random.default_rng(1).normal(0, 2, (100, 25)))
    assert sum(bool(postdesign.analyse(PRECISE_MEAN, each).warnings) for each in tables) <= 3


def test_several_arms_each_have_an_interval():
    study = vary(T_TEST, model__treatments=["a", "b"], targets={"width": 3})
    data = pd.DataFrame({"arm": ["control", "a", "b"] * 8, "y": OUTCOMES[:24]})
    found = postdesign.analyse(study, data)
    assert list(found.interval) == ["a", "b"] and found.probability is None
    assert str(found).count("the target of 3") == 2


def test_a_test_with_a_width_has_its_decision_and_the_width():
    study = vary(T_TEST, targets={"gamma": 0.95, "width": 0.1, "power": 0.8})
    data = pd.DataFrame({"arm": ["control", "treatment"] * 12, "y": OUTCOMES[:24] + [0, 9] * 12})
    found = postdesign.analyse(study, data)
    assert found.decision == "success" and "over the target of 0.1" in str(found)
