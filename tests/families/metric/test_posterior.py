"""The posterior of a metric, and its analysis of a real experiment."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import postdesign
from families.metric.examples import REVENUE, from_file, visitors, z_of_units
from postdesign import StudyError
from studies import vary

FIXED = {"targets": {"gamma": 0.975, "power": 0.8}}
CUPED = from_file(y="revenue", before="revenue_before") | FIXED


def experiment(controls=3_000, treated=3_000):
    arms = np.repeat(["control", "treatment"], [controls, treated])
    return visitors().iloc[: controls + treated].assign(arm=arms)


def by_arm(data, **columns):
    groups = data.groupby("arm")
    return [{k: arm[h].to_numpy(float)[None] for k, h in columns.items()} for _, arm in groups]


def test_cuped_on_sums_gives_the_published_lift():
    sums = [
        ["control", 3001, 300, 600, 210, 415, -20],
        ["treatment", 3000, 222, 555, 120, 405, -10],
    ]
    names = ["arm", "n", "sum_y", "sum_y2", "sum_before", "sum_before2", "sum_y_before"]
    found = postdesign.analyse(CUPED, pd.DataFrame(sums, columns=names))
    assert found.estimate == pytest.approx(-0.2817, abs=5e-5)


@pytest.mark.parametrize(
    "columns",
    [
        {"y": "revenue"},
        {"y": "revenue", "before": "revenue_before"},
        {"y": "clicks", "per": "sessions"},
        {"y": "clicks", "per": "sessions", "before": "minutes_before"},
    ],
)
def test_units_under_the_past_files_headings_give_the_z_test(columns):
    found = postdesign.analyse(from_file(**columns) | FIXED, experiment())
    (z,) = z_of_units(*by_arm(experiment(), **columns))
    assert found.probability == pytest.approx(stats.norm.cdf(z))
    assert not found.warnings


def test_the_lift_has_the_probability_and_the_interval_of_a_ratio_of_normal_means():
    study = vary(REVENUE | FIXED, hypothesis__lower=-0.1, truth__h0__lift=-0.1)
    totals = {"arm": ["control", "treatment"], "n": [900, 900], "mean": [2, 2.6], "sd": [9, 15]}
    found = postdesign.analyse(study, pd.DataFrame(totals))

    def above(bound):
        return stats.norm.cdf((2.6 - (1 + bound) * 2) / np.hypot(0.5, (1 + bound) * 0.3))

    assert found.probability == pytest.approx(above(-0.1))
    assert [above(end) for end in found.interval] == pytest.approx([0.975, 0.025])
    vague = postdesign.analyse(
        study | {"prior": {"effect": "normal(0, 1000)"}}, pd.DataFrame(totals)
    )
    assert vague.probability == pytest.approx(found.probability, abs=1e-5)
    assert vague.interval == pytest.approx(found.interval, abs=1e-3)


def test_a_mixture_prior_on_the_difference_agrees_with_quadrature():
    prior = {"effect": "0.7 * normal(0, 0.1) + 0.3 * normal(0.5, 1)"}
    study = vary(REVENUE | FIXED, prior=prior, hypothesis__estimand="difference")
    totals = {"arm": ["control", "treatment"], "n": [900, 900], "mean": [2, 3], "sd": [9, 12]}
    found = postdesign.analyse(study, pd.DataFrame(totals))
    x = np.arange(-6, 6, 1e-4) + 5e-5
    density = 0.7 * stats.norm.pdf(x, 0, 0.1) + 0.3 * stats.norm.pdf(x, 0.5, 1)
    density *= stats.norm.pdf(1, x, 0.5)
    assert found.probability == pytest.approx(density[x > 0].sum() / density.sum(), abs=1e-6)
    ends = np.interp([0.025, 0.975], np.cumsum(density) / density.sum(), x)
    assert found.interval == pytest.approx(ends, abs=1e-3)


def test_the_real_outcomes_are_capped_at_the_planned_value():
    study = from_file(y="revenue") | FIXED
    study["model"]["cap"] = 0.99
    cap = np.quantile(visitors()["revenue"], 0.99, method="inverted_cdf")
    data = experiment()
    (z,) = z_of_units(*by_arm(data.assign(revenue=data["revenue"].clip(upper=cap)), y="revenue"))
    assert postdesign.analyse(study, data).probability == pytest.approx(stats.norm.cdf(z))


@pytest.mark.parametrize(("treated", "is_flagged"), [(50_900, False), (51_300, True)])
def test_a_sample_ratio_mismatch_is_flagged_at_one_in_a_thousand(treated, is_flagged):
    totals = {"arm": ["control", "treatment"], "n": [50_000, treated], "mean": 2.3, "sd": 26}
    found = postdesign.analyse(REVENUE | FIXED, pd.DataFrame(totals))
    p = stats.binomtest(treated, 50_000 + treated).pvalue
    assert f"Sample ratio  p = {p:.2g}" in str(found)
    assert ["Sample ratio mismatch" in each for each in found.warnings] == [True] * is_flagged


def test_a_table_of_buyers_alone_gets_a_warning():
    data = experiment(9_000, 9_000).query("revenue > 0")
    (warning,) = postdesign.analyse(from_file(y="revenue") | FIXED, data).warnings
    assert "has the units whose outcome is 0" in warning


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sessions": 0}, "control arm's denominator adds up to 0"),
        ({"clicks": 0}, "a lift needs a mean above 0"),
    ],
)
def test_data_that_would_divide_by_zero_are_refused(change, message):
    with pytest.raises(StudyError, match=message):
        postdesign.analyse(
            from_file(y="clicks", per="sessions") | FIXED, experiment().assign(**change)
        )


def test_sums_that_no_units_can_have_are_refused():
    sums = {"arm": ["control", "treatment"], "n": 1_000, "sum_y": 2_000, "sum_y2": 3_000}
    with pytest.raises(StudyError, match="give a variance below 0"):
        postdesign.analyse(REVENUE | FIXED, pd.DataFrame(sums))
