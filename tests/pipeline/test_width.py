"""Studies that are sized for a width, through the workflow and the commands."""

import json

import pytest

import postdesign as package
from families.metric.examples import visitors
from pages import protocol
from postdesign.pipeline.recompute import recompute
from postdesign.store.manifest import read_manifest
from running import postdesign, snakemake, summary
from studies import PRECISE_MEAN, STUDIES, T_TEST, design, vary, write

BORROWING = vary(STUDIES / "history/spondylitis.yaml", sensitivity=None, targets={"width": 0.3})
BORROWING["prior"]["control"]["history"] = str(STUDIES / "history/placebo_arms.csv")
FROM_A_FILE = {
    "model": {
        "family": "metric",
        "data": {"file": "past.csv", "columns": {"y": "revenue"}},
        "accrual_rate": 10_000,
    },
    "about": {"time_unit": "day"},
    "prior": "flat",
    "truth": {"h1": {"lift": "5%"}},
    "targets": {"width": "20%"},
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("study", "sentence"),
    [
        (vary(STUDIES / "precision/prevalence.yaml"), "at most 6 percentage points wide, with a"),
        (vary(PRECISE_MEAN, targets__n=20), "This design was not confirmed"),
        (BORROWING, "meta-analytic predictive prior"),
        (FROM_A_FILE, "the same width could need n from"),
        (vary(STUDIES / "clusters/stepped_wedge.yaml", targets={"width": 4}), "to each of the"),
        (vary(T_TEST, targets__width=0.6), "The threshold was then chosen"),
        (vary(T_TEST, targets__width=1), "A further target is that the central 95%"),
    ],
    ids=["survey", "fixed n", "history", "file", "wedge", "width sets n", "power sets n"],
)
def test_a_run_gives_the_design_of_python_and_verifies(study, sentence, tmp_path):
    visitors()[["revenue"]].to_csv(tmp_path / "past.csv", index=False)
    path, folder = write(tmp_path / "s.yaml", study), tmp_path / "results/s"
    printed = postdesign("run", "s.yaml", cwd=tmp_path).stdout
    in_python, loaded = package.design(path, progress=False), package.load(folder)
    assert summary(tmp_path) == in_python.to_dict() == loaded.to_dict()
    assert loaded.widths.equals(in_python.widths) and loaded.plot("width")
    assert "Width " in printed and sentence in protocol((folder / "report.html").read_text())
    assert loaded.contours.empty == (loaded.gamma is None)
    manifest = read_manifest(folder)
    assert recompute(folder, manifest)[1:] == ([], [])
    of_another_release = manifest | {"code": {"digest": ""}}
    assert recompute(folder, of_another_release)[1:] == ([], [])
    edited = summary(tmp_path)
    edited["width"]["scenarios"][0]["mean"] *= 0.9
    (folder / "summary.json").write_text(json.dumps(edited))
    assert "other widths" in recompute(folder, of_another_release)[1][0]


@pytest.mark.slow
def test_a_new_scenario_is_simulated_alone_and_a_new_width_is_sought_again(tmp_path):
    write(tmp_path / "s.yaml", PRECISE_MEAN)
    snakemake(tmp_path)
    assert not snakemake(tmp_path)
    write(tmp_path / "s.yaml", vary(PRECISE_MEAN, truth__others=[{"mean": 0, "sigma": 4}]))
    assert snakemake(tmp_path) == {"simulate": 1, "width": 1, "summary": 1, "designs": 1}
    planned, other = summary(tmp_path)["scenarios"]
    assert other["mean"] == pytest.approx(2 * planned["mean"], rel=0.01)
    write(tmp_path / "s.yaml", narrower := vary(PRECISE_MEAN, targets__width=1))
    snakemake(tmp_path)
    assert summary(tmp_path) == design(narrower).to_dict()


@pytest.mark.slow
def test_a_sweep_over_the_width_has_no_column_of_a_test(tmp_path):
    write(tmp_path / "s.yaml", PRECISE_MEAN)
    printed = postdesign("sweep", "s.yaml", "--set", "targets.width=1,2", cwd=tmp_path).stdout
    table = package.sweep(PRECISE_MEAN, {"targets.width": [1, 2]}, progress=False)
    assert list(table["n"]) == [design(PRECISE_MEAN, targets__width=w).n for w in (1, 2)]
    assert all(f" {n} " in printed for n in table["n"])
    assert "mean width" in printed and "type I" not in printed and "γ" not in printed
