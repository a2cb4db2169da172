"""A real trial's long table of visits: its forms, its faults, and what is said of it."""

import numpy as np
import pandas as pd
import pytest

import postdesign
from families.repeated.examples import FOUR_VISITS, WITH_BASELINE, long_table
from postdesign.errors import SimulationError, StudyError
from studies import vary

STUDY = vary(FOUR_VISITS, targets={"n": 40, "gamma": 0.975}, **WITH_BASELINE)
DATA = long_table(np.random.default_rng(1), 40, 1)


def test_it_counts_subjects_at_each_visit_and_warns_of_nothing_in_an_ordinary_trial():
    found, counts = postdesign.analyse(STUDY, DATA), DATA.groupby(["visit", "arm"]).y.count()
    (claim,) = found.claims
    assert claim["outcomes"] == counts[4].to_dict()
    assert claim["visits"] == [{"name": str(j), "outcomes": list(counts[j])} for j in range(1, 5)]
    assert not found.warnings


def test_neither_labels_nor_the_order_of_rows_nor_empty_rows_matter():
    weeks = np.array(["Week 2", "Week 4", "Week 12", "Week 24"])[DATA.visit - 1]
    adam = DATA.assign(USUBJID=DATA.id.map("S-{:03}".format), AVISIT=weeks).dropna()
    adam = adam.drop(columns=["id", "visit"]).sample(frac=1, random_state=1)
    with pytest.raises(StudyError, match=r"id=USUBJID.*visit=AVISIT"):
        postdesign.analyse(STUDY, adam)
    found = postdesign.analyse(STUDY, adam, columns={"id": "USUBJID", "visit": "AVISIT"})
    assert found.probability == pytest.approx(postdesign.analyse(STUDY, DATA).probability)
    assert "at the last visit, 'Week 24'" in str(found)


def test_a_gap_loses_no_later_visit_and_is_reported():
    finisher = DATA.dropna().query("visit == 4").id.iloc[0]
    data = DATA[~((DATA.id == finisher) & DATA.visit.isin([1, 3]))]
    found, whole = postdesign.analyse(STUDY, data), postdesign.analyse(STUDY, DATA)
    assert found.claims[0]["outcomes"] == whole.claims[0]["outcomes"]
    assert "in 1 of the subjects, with 2 missed in all. Every" in found.claims[0]["notes"][1]
    assert "gap before a later visit" in str(found) and not found.warnings
    assert found.probability == postdesign.analyse(STUDY, data).probability


def test_gaps_in_many_subjects_are_warned_of():
    (warning,) = postdesign.analyse(STUDY, DATA[(DATA.visit != 2) | (DATA.id % 3 > 0)]).warnings
    assert "the design simulated only monotone dropout" in warning


def test_a_baseline_row_with_no_outcome_is_neither_a_visit_nor_the_header(tmp_path):
    weeks = DATA.assign(visit=DATA.visit.map("Week {}".format))
    rows = pd.concat([weeks[DATA.visit == 1].assign(visit="Baseline", y=np.nan), weeks])
    rows.set_axis(["USUBJID", "AVISIT", "TRTP", "BASE", "CHG"], axis=1).to_csv(
        path := tmp_path / "adqs.csv", index=False
    )
    study = vary(STUDY, model__covariates={"baseline": "normal(0, 1)"})
    with pytest.raises(StudyError, match="Its columns are: 'USUBJID'"):
        postdesign.analyse(study, path)
    columns = {"id": "USUBJID", "visit": "AVISIT", "arm": "TRTP", "baseline": "BASE", "y": "CHG"}
    found = postdesign.analyse(study, path, columns=columns)
    assert found.probability == pytest.approx(postdesign.analyse(STUDY, DATA).probability)


def test_the_early_visits_at_a_look_add_to_its_precision_and_do_not_move_the_look():
    paced = {"model__accrual_rate": 4, "model__outcome_delay": 12, "looks": {"at": [0.4, 0.7]}}
    study, place = vary(STUDY, futility={"predictive": 0.1}, **paced), DATA.id % 40
    so_far = DATA[place < 16 + 6 * (4 - DATA.visit)]
    found, finished = (postdesign.analyse(study, each) for each in (so_far, DATA[place < 16]))
    assert found.look == finished.look == 1 and not found.warnings
    assert np.ptp(found.interval) < np.ptp(finished.interval)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (DATA.drop(columns="visit"), "no column.*visit"),
        (DATA.drop(columns="id"), "no column.*id"),
        (DATA.assign(id=DATA.id % 40), "is in two arms"),
        (pd.concat([DATA, DATA[:1]], ignore_index=True), "second row for this visit"),
        (DATA.assign(x=DATA.x + (DATA.index == 1)), "differs from this subject's earlier row"),
        (DATA.assign(y=DATA.y.mask(DATA.visit == 1, DATA.x)), "is the baseline and not a visit"),
        (DATA[(DATA.visit < 4) | (DATA.id % 40 < 3)], "the visit '4' has too few outcomes"),
        (DATA[DATA.visit < 4], "has 3 visits.*the study has 4"),
        (pd.concat([DATA, DATA[DATA.visit == 1].assign(visit=0)]), "Leave out the baseline"),
        (DATA[(DATA.visit < 4) | (DATA.arm == "control")], "no outcome at the last visit"),
    ],
)
def test_a_table_that_cannot_be_analysed_is_refused(data, message):
    with pytest.raises(StudyError, match=message):
        postdesign.analyse(STUDY, data)


@pytest.mark.slow
def test_two_visits_that_no_subject_has_both_of_give_no_posterior():
    with pytest.raises(SimulationError, match="no usable posterior"):
        postdesign.analyse(STUDY, DATA[DATA.visit != 1 + DATA.id % 2].query("id % 4 < 2"))


@pytest.mark.parametrize(
    ("labels", "times", "doubt"),
    [
        ([0, 2, 4, 8], None, "looks like a baseline"),
        ([1, 2, 3, 99], None, "a code for an early"),
        (["Week 1", "Week 2", "Week 4", "Week 8"], [2, 4, 8, 12], "not spaced as the planned"),
        (["day-14", "day-28", "day-56", "day-84"], [2, 4, 8, 12], None),
        ([4, 5, 6, 7], [2, 4, 8, 12], None),
    ],
)
def test_labels_that_may_not_be_the_planned_visits_are_warned_of(labels, times, doubt):
    data = DATA.assign(visit=np.array(labels)[DATA.visit - 1])
    warnings = postdesign.analyse(vary(STUDY, model__visit_times=times), data).warnings
    assert [doubt in each for each in warnings] == ([True] if doubt else [])


def test_more_dropout_than_was_planned_is_warned_of():
    (warning,) = postdesign.analyse(
        STUDY, long_table(np.random.default_rng(2), 40, 1, leaving=0.3)
    ).warnings
    assert "missing at the last visit, where the design allowed for 30%" in warning


@pytest.mark.parametrize("visit", [2, 4])
def test_an_outlier_that_changes_the_decision_is_named(visit):
    last_rows = DATA.dropna().groupby("id").tail(1)
    row = last_rows[(last_rows.visit == visit) & (last_rows.arm == "treatment")].index[0]
    found = postdesign.analyse(STUDY, DATA.assign(y=DATA.y.mask(DATA.index == row, -99)))
    assert any(f"rests on row {row}," in each for each in found.warnings)
