"""A file of past units: what is refused, what is warned of, and what a result keeps of it."""

import json

import numpy as np
import pytest

import postdesign
from families.metric.examples import FEW_TRIALS, REVENUE, endpoints_from_file, from_file, visitors
from postdesign import StudyError
from postdesign.cli import main
from postdesign.outputs.check import check_study
from postdesign.study.study import read_study
from studies import problem, vary, write

NEGATIVE = {"model__outcome": "normal(-1, 1)"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (NEGATIVE, "needs a mean above 0, but the control's is -1"),
        ({"model__outcome": "normal(0, 1)"}, "needs a mean above 0, but the control's is 0"),
        (NEGATIVE | {"hypothesis__estimand": "difference"}, "gives a lift on a mean of -1"),
        ({"model__outcome": "half_cauchy(1)"}, "tail so heavy"),
        ({"model__outcome": 3}, "nothing that varies"),
        ({"model__outcome": None}, "needs `data`"),
        ({"model__cap": 0.9}, "puts the cap at 0"),
        ({"model__cap": 0.97, "truth__h1__lift": 2}, "cap leaves no room"),
        ({"truth__h1__lift": -1}, "takes away the whole of a mean"),
        ({"truth__h1__lift": "normal(0.1, 0.5)"}, "takes away the whole of a mean"),
        ({"model__dropout": 0.1}, "does not apply to family metric"),
        ({"prior": {"effect": "cauchy(0, 1)"}}, "must be normal or a mixture of normals"),
        (
            {"truth__h1__lift": "0.5 * constant(0) + 0.5 * normal(1, 1)"},
            "only as the model.outcome",
        ),
    ],
)
def test_an_impossible_metric_is_refused(changes, message):
    with pytest.raises(StudyError, match=message):
        check_study(problem(REVENUE, **changes))


@pytest.mark.parametrize(
    ("change", "columns", "message"),
    [
        (lambda d: d[:99], {"y": "score"}, "too few rows to plan from: 99"),
        (lambda d: d.assign(y=d.index < 9).astype({"y": int}), {}, "the same in all but 9"),
        (lambda d: d.assign(sessions=0), {"y": "clicks", "per": "sessions"}, "denominator"),
        (lambda d: d.assign(per=-1), {"y": "clicks"}, "must be a number, 0 or more"),
        (lambda d: d.replace({"revenue": {0: None}}), {"y": "revenue"}, "If it means 0, add"),
        (lambda d: d.assign(before=2 * d["score"]), {"y": "score"}, "give the outcome exactly"),
        (lambda d: d.assign(y=[*d.score[:-1], d.score[:-1].sum()]), {}, "total of the other rows"),
        (lambda d: d, {}, "Say which is the outcome"),
        (lambda d: d, {"y": "score", "befor": "minutes"}, "not a column that is read"),
    ],
)
def test_a_file_that_cannot_be_planned_from_is_refused(change, columns, message):
    with pytest.raises(StudyError, match=message):
        postdesign.design(from_file(change(visitors()[:2_000]), **columns))


def test_empty_cells_are_zeros_if_the_study_says_so():
    table = visitors()[:2_000]
    study = from_file(table.replace({"revenue": {0: None}}), y="revenue")
    study["model"]["data"]["values"] = {"y": {"": 0}}
    assert problem(study).model.population.mean == pytest.approx(table["revenue"].mean())


def test_metrics_of_one_file_take_no_correlation():
    with pytest.raises(StudyError, match="correlated as they are there"):
        postdesign.design(endpoints_from_file(revenue=0.1, bought=0.1) | {"correlation": 0.5})


def test_other_rows_of_the_same_file_are_not_resampled_together():
    table = visitors()[:200].assign(half=[0, 1] * 100)
    study = endpoints_from_file(table, score=0.1, minutes=0.1)
    for half, endpoint in enumerate(study["endpoints"].values()):
        endpoint["model"]["data"]["where"] = {"half": half}
    assert [group.endpoints for group in problem(study).layout.resampled] == [[0], [1]]


def test_the_order_of_the_rows_and_the_other_columns_change_nothing():
    table, columns = visitors()[:5_000], {"y": "revenue", "before": "revenue_before"}
    tables = table, table.sample(frac=1, random_state=0)[list(columns.values())]
    first, second = (
        read_study(from_file(each, **columns)).data["model"]["data"] for each in tables
    )
    assert (first["weights"], first["values"]) == (second["weights"], second["values"])


def test_a_few_rows_with_most_of_the_variance_get_a_warning_which_a_cap_removes():
    study = from_file(y="shares")
    squares = np.sort((visitors()["shares"] - visitors()["shares"].mean()) ** 2)
    (warning,) = problem(study).model.doubts_about_file()
    assert (
        f"just 10 rows carry {squares[-10:].sum() / squares.sum():.0%} of the variance" in warning
    )
    study["model"]["cap"] = 0.99
    assert not problem(study).model.doubts_about_file()


def test_repeated_units_get_a_warning_that_quotes_no_identifier():
    table = visitors()[:1_000].assign(user_id=[f"secret-{k // 2}" for k in range(1_000)])
    (warning,) = problem(from_file(table, y="score")).model.doubts_about_file()
    assert "'user_id'" in warning and "secret" not in warning


def test_the_range_of_n_is_that_of_a_bootstrap_of_the_file():
    y, rng = visitors()["revenue"].to_numpy()[:10_000], np.random.default_rng(0)
    result = postdesign.design(from_file(visitors()[:10_000], y="revenue") | FEW_TRIALS)
    samples = (rng.choice(y, len(y)) for _ in range(2_000))
    factors = np.array([each.var() / each.mean() ** 2 for each in samples]) / (
        y.var() / y.mean() ** 2
    )
    for end, level in zip(result.to_dict()["metrics"]["n_over_files"], (0.025, 0.975), strict=True):
        tolerance = 4 * np.sqrt(0.025 * 0.975 * (1 / 1_000 + 1 / 2_000))
        assert np.mean(factors < end / result.n) == pytest.approx(level, abs=tolerance)


def test_check_says_how_long_the_test_runs_and_the_day_of_each_look(tmp_path, capsys):
    study = vary(REVENUE, model__accrual_rate=10_000, targets__n=70_000, looks={"at": [0.25, 0.5]})
    main(["check", str(write(tmp_path / "s.yaml", study | {"about": {"time_unit": "day"}}))])
    assert "up to 14 days, with a look at day 3.5 and day 7" in capsys.readouterr().out


@pytest.mark.slow
def test_a_result_keeps_no_identifier_needs_no_file_and_notices_an_edit(tmp_path):
    file, results = tmp_path / "last_month.csv", tmp_path / "results"
    visitors()[:5_000].to_csv(file, index=False)
    study = write(tmp_path / "s.yaml", from_file(file.name, y="revenue") | FEW_TRIALS)

    def run():
        assert not main(["run", str(study), "--results", str(results)])
        return json.loads((results / "s/summary.json").read_text())["n"]

    first = run()
    files = [path for path in results.rglob("*") if path.is_file()]
    assert not [path for path in files if b"visitor-" in path.read_bytes()]
    file.rename(tmp_path / "away.csv")
    assert not main(["verify", str(results / "s"), "--recompute"])
    assert postdesign.design(results / "s/study.yaml").n == first
    visitors()[:5_000].replace({"revenue": {0: 5}}).to_csv(file, index=False)
    assert run() < first / 2
