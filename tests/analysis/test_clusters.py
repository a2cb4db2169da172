"""A real cluster trial's table: its forms, its faults, and its departures from the plan."""

import numpy as np
import pytest

import postdesign
from families.clusters.examples import BY_FAMILY, LINEAR, subjects
from postdesign.errors import StudyError
from studies import vary

TARGETS = {"n": 6, "gamma": 0.975}
STUDY = vary(LINEAR, targets=TARGETS)
WEDGE = vary(STUDY, model__clusters__steps=3, targets__n=2)
DATA = subjects(np.random.default_rng(1), "linear", 6, 0.5, 1)
STEPPED = subjects(np.random.default_rng(1), "linear", 2, 0.5, 1, steps=3)


@pytest.mark.parametrize("family", BY_FAMILY)
def test_the_totals_of_each_cluster_give_the_posterior_of_its_subjects(family):
    study = vary(BY_FAMILY[family], targets=TARGETS, model__clusters__size="uniform(2.5, 15.5)")
    data = subjects(np.random.default_rng(2), family, 6, 0.5, 0.5)
    sums = {"mean": "mean", "sd": "std"} if family == "linear" else {"events": "sum"}
    totals = data.groupby(["arm", "cluster"]).y.agg(n="size", **sums).reset_index()
    of_subjects, of_totals = (postdesign.analyse(study, each) for each in (data, totals))
    assert of_totals.probability == pytest.approx(of_subjects.probability, abs=1e-6)
    assert of_totals.claims[0]["outcomes"] == data.arm.value_counts().to_dict()
    assert of_totals.claims[0]["clusters"] == 12
    assert not of_subjects.warnings and not of_totals.warnings


@pytest.mark.parametrize(
    "periods",
    [["Week 2", "Week 9", "Week 10", "Week 11"], ["2023-11", "2023-12", "2024-01", "2024-02"]],
)
def test_neither_labels_nor_the_order_of_rows_matter(periods):
    labelled = STEPPED.assign(
        cluster=STEPPED.cluster.map("Ward {}".format), period=np.array(periods)[STEPPED.period]
    )
    found = postdesign.analyse(WEDGE, labelled.sample(frac=1, random_state=1))
    assert found.probability == pytest.approx(postdesign.analyse(WEDGE, STEPPED).probability)
    assert not found.warnings


@pytest.mark.parametrize(
    ("study", "data", "message"),
    [
        (STUDY, DATA.drop(columns="cluster"), "no column.*cluster"),
        (STUDY, DATA.assign(cluster=DATA.cluster % 6), "is in two arms"),
        (STUDY, DATA.assign(cluster=DATA.cluster.where(DATA.index > 0)), "names no cluster"),
        (WEDGE, STEPPED.assign(period=STEPPED.index), "not its own date"),
        (WEDGE, STEPPED.drop(columns="period"), "no column.*period"),
        (WEDGE, STEPPED.assign(period=np.array([*"abcd"])[STEPPED.period]), "does not show its"),
        (WEDGE, STEPPED[STEPPED.period.isin([0, 3])], "cannot be told from the passing of time"),
    ],
)
def test_a_table_that_cannot_be_analysed_is_refused(study, data, message):
    with pytest.raises(StudyError, match=message):
        postdesign.analyse(study, data)


SWAPPED = {"control": "treatment", "treatment": "control"}


@pytest.mark.parametrize(
    ("study", "data", "warning"),
    [
        (STUDY, DATA[DATA.cluster % 2 == 0], "3 control and 3 treated clusters"),
        (STUDY, DATA.groupby("cluster").head(3), "outcomes in a cluster is 3,"),
        (vary(STUDY, prior__cluster_sd=0), DATA.assign(y=DATA.y + DATA.cluster % 3), "too narrow"),
        (WEDGE, STEPPED.assign(arm=STEPPED.arm.map(SWAPPED)), "the control follows the treatment"),
        (STUDY, DATA.assign(y=DATA.y.mask(DATA.index == 99, -99)), "rests on row 99,"),
        (STUDY, DATA.assign(cluster=DATA.cluster.mask(DATA.index == 0, 77)), "'77' has only one"),
        (WEDGE, STEPPED[STEPPED.cluster > 1], "do not switch in equal sequences"),
        (WEDGE, STEPPED[STEPPED.period > 0], "have 3 periods, but 4 were planned"),
    ],
)
def test_a_departure_from_the_plan_is_warned_of(study, data, warning):
    assert any(warning in each for each in postdesign.analyse(study, data).warnings)
