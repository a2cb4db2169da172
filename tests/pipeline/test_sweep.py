"""A design for each combination of inputs."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import postdesign as api
from postdesign.report.sweep import as_csv
from postdesign.study.what_if.sweep import read_settings
from postdesign.trial import simulator
from running import jobs_in, postdesign, run, shard_times, snakemake_command, times
from studies import ONE_MEAN, T_TEST, TEMPLATES, design, vary, write

OPEN = vary(ONE_MEAN, simulation=None, confirmation=None)


def sweep(study, values):
    return api.sweep(study, values, cores=1, progress=False)


def test_targets_share_their_trials_and_each_row_is_right(monkeypatch):
    counts, simulate = [], simulator.replicates_of

    def counting(problem, run, start, stop):
        counts.append(stop - start)
        return simulate(problem, run, start, stop)

    monkeypatch.setattr(simulator, "replicates_of", counting)
    found = sweep(
        OPEN, {"targets.power": [0.8, 0.85, 0.9], "targets.alpha": np.array([0.025, 0.05])}
    )
    z = stats.norm.ppf(found["targets.power"]) + stats.norm.isf(found["targets.alpha"])
    error = (found["n_upper"] - found["n_lower"] + 1) / 3.92
    assert np.all(np.abs(found["n"] - (z / 0.25) ** 2) <= 4 * error + 1) and error.max() < 2
    assert sum(counts) < 6 * 600_000 / 2, "alone, each has two sizes and a check at the least"


def test_a_row_that_shares_nothing_is_its_own_design():
    found = sweep(T_TEST, {"truth.h1.effect": [0.4, "uniform(0.4, 0.8)"]})
    alone = [design(T_TEST, truth__h1__effect=effect) for effect in found["truth.h1.effect"]]
    assert found[["n", "gamma"]].to_numpy().tolist() == [[each.n, each.gamma] for each in alone]


def test_a_sweep_over_n_gives_the_detectable_effects():
    found = sweep(OPEN, {"targets.n": [50, 200]})
    true = (stats.norm.ppf(0.95) + stats.norm.ppf(0.8)) / np.sqrt([50, 200])
    assert found["detectable"].tolist() == pytest.approx(true, rel=4 * 0.003)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"targets.pwer": [0.8, 0.9]}, "targets.pwer: is not a known key. Did you mean 'power'"),
        ({"truth.h1.efect": [1]}, "Did you mean 'effect'"),
        ({"targets.power": []}, "has no values"),
        ({"targets.power.x": [1]}, "no group of keys there"),
        ({"seed": range(501)}, "over the limit"),
        ({"targets.n": ["1", "000"]}, "as if after a comma"),
        ({"truth.shared.effect": [0.3, 0.6]}, "has no effect, since h1 and every null"),
        ({}, "needs keys"),
    ],
)
def test_a_sweep_with_no_study_in_it_is_refused(values, message):
    with pytest.raises(api.StudyError, match=message):
        sweep(T_TEST, values)


def test_values_are_split_outside_brackets():
    assert read_settings(["a=1, normal(0, 2),[0.5, null],null"]) == {
        "a": ["1", "normal(0, 2)", ["0.5", None], None]
    }


def test_text_is_no_formula_in_a_spreadsheet():
    assert as_csv([{"title": "=1+1", "effect": -1}]) == "title,effect\n'=1+1,-1\n"


@pytest.mark.slow
def test_the_workflow_gives_the_same_rows_and_says_why_one_has_no_design(tmp_path):
    write(tmp_path / "s.yaml", ONE_MEAN)
    priors = ["normal(0, 100)", "normal(1, 0.02)", "beta(1, 1)"]
    settings = ["--set", "targets.power=0.8,0.85", "--set", f"prior.treatment={','.join(priors)}"]
    said = postdesign("sweep", "s.yaml", *settings, cwd=tmp_path).stdout
    stored = pd.read_csv(tmp_path / "results/s-sweep/sweep.csv").fillna({"error": ""})
    computed = sweep(ONE_MEAN, {"targets.power": [0.8, 0.85], "prior.treatment": priors})
    for column in ("targets.power", "n", "gamma", "power", "type1", "error"):
        pd.testing.assert_series_equal(stored[column], computed[column])
    assert "favours H1 so strongly" in stored["error"][1] and "must be normal" in stored["error"][2]
    assert "No design: prior" in said and (tmp_path / "results/s-sweep/sweep.png").exists()
    assert api.load(tmp_path / "results/s-sweep" / stored["folder"][3]).n == stored["n"][3]


@pytest.mark.slow
def test_a_further_value_reuses_the_rest_and_an_edit_is_seen(tmp_path):
    def table(study, powers):
        write(tmp_path / "s.yaml", study)
        postdesign("sweep", "s.yaml", "--set", f"targets.power={powers}", cwd=tmp_path)
        return pd.read_csv(tmp_path / "results/s-sweep/sweep.csv")["n"].tolist()

    first, summaries = table(ONE_MEAN, "0.8,0.82"), times(tmp_path, "summary.json")
    assert table(ONE_MEAN, "0.8,0.81,0.82")[::2] == first
    assert len(times(tmp_path, "summary.json").items() - summaries.items()) == 1
    edited = vary(ONE_MEAN, targets__alpha=0.01)
    assert table(edited, "0.8,0.82") == sweep(edited, {"targets.power": [0.8, 0.82]})["n"].tolist()
    postdesign("verify", "results/s-sweep", cwd=tmp_path)  # the row for 0.81 is no stray


def swept(folder, values):
    """Run a sweep of `s.yaml`, and count its jobs by rule."""
    return jobs_in(run(*snakemake_command(), f"sweep={values}", cwd=folder).stderr)


@pytest.mark.slow
def test_quick_rows_share_a_job_and_what_is_lost_is_made_again(tmp_path):
    write(tmp_path / "s.yaml", ONE_MEAN)
    values, folder = (
        {"targets.power": [0.7, 0.75, 0.8], "seed": [1, 2]},
        tmp_path / "results/s-sweep",
    )
    assert swept(tmp_path, values) == {"sweep_group": 1, "sweep": 1, "designs": 1}
    assert not swept(tmp_path, values)
    said = postdesign("verify", folder, "--recompute", cwd=tmp_path).stdout
    assert "6 of 6 designs were found again" in said

    first, second, *_ = sorted(folder.glob("designs/*"))
    assert len(api.load(first).lines) == 20_000
    (first / "bootstrap.parquet").unlink()
    (second / "summary.json").write_text((first / "summary.json").read_text())
    said = postdesign("verify", folder, cwd=tmp_path, status=1).stdout
    assert (
        f"missing: designs/{first.name}/boot" in said and f"changed: designs/{second.name}" in said
    )
    (second / "summary.json").unlink()
    kept = times(tmp_path, "summary.json")
    assert swept(tmp_path, values)["sweep_group"] == 1
    assert len(times(tmp_path, "summary.json").items() & kept.items()) == 4
    postdesign("verify", folder, "--recompute", cwd=tmp_path)


@pytest.mark.slow
def test_rows_with_a_costly_posterior_have_a_job_for_each_shard(tmp_path):
    model = {"family": "custom", "file": str(TEMPLATES / "custom_model.py")}
    study = vary(TEMPLATES / "custom.yaml", model=model, simulation={"replicates": 500})
    write(tmp_path / "s.yaml", study := vary(study, targets={"alpha": 0.1, "power": 0.8}))
    jobs = swept(tmp_path, values := {"targets.power": [0.7, 0.8]})
    assert jobs["simulate"] >= 6 and not jobs["sweep_group"]
    stored = pd.read_csv(tmp_path / "results/s-sweep/sweep.csv")
    assert stored["n"].tolist() == sweep(study, values)["n"].tolist()
    said = postdesign("verify", "results/s-sweep", "--recompute", cwd=tmp_path).stdout
    assert "a slow row is not designed again" in said
    next(iter(shard_times(tmp_path))).unlink()
    postdesign("verify", "results/s-sweep", cwd=tmp_path, status=1)
