"""A study that borrows from a file of earlier arms, through the workflow and the commands."""

import shutil

import pytest

import postdesign as api
from postdesign.pipeline.workspace import Workspace
from running import postdesign, snakemake, summary
from studies import STUDIES, vary, write

ROWS = (STUDIES / "history/placebo_arms.csv").read_text()


@pytest.fixture
def arms(tmp_path):
    quick = {"simulation__replicates": 10_000, "confirmation__replicates": 10_000}
    write(tmp_path / "s.yaml", vary(STUDIES / "history/spondylitis.yaml", **quick))
    return shutil.copyfile(STUDIES / "history/placebo_arms.csv", tmp_path / "placebo_arms.csv")


def test_an_edit_to_the_file_outdates_what_rests_on_it(tmp_path, arms):
    def changed_by(rows):
        arms.write_text(rows)
        now = Workspace.of(tmp_path / "s.yaml", tmp_path).snapshot.digests
        return {group for group in now if now[group] != first.digests[group]}

    first = Workspace.of(tmp_path / "s.yaml", tmp_path).snapshot
    first.save()
    assert changed_by(ROWS.replace(",", ";")) == set()
    assert changed_by(ROWS.replace("107,23", "107,24")) == set(first.digests)
    by_label = changed_by(ROWS.replace("Calin", "C"))
    assert "figures" in by_label and "design" not in by_label


@pytest.mark.slow
def test_the_result_has_its_figures_and_stands_without_the_file(tmp_path, arms):
    arms.write_text(ROWS.replace("Calin", "<b>$x^{</b>"))
    assert "* beta(" in postdesign("check", "s.yaml", cwd=tmp_path).stdout
    snakemake(tmp_path, target="all")
    before = summary(tmp_path)
    assert before == api.design(tmp_path / "s.yaml", progress=False).to_dict()
    page = (tmp_path / "results/s/report.html").read_text()
    assert page.count("<img") == 8 and "<b>$x" not in page and "The Lancet 2013" in page

    arms.write_text(ROWS + "Ninth,300,140\n")
    assert snakemake(tmp_path, target="all")["simulate"]
    assert summary(tmp_path)["priors"]["control"]["mean"] > before["priors"]["control"]["mean"]
    arms.unlink()
    assert "Verified" in postdesign("verify", "results/s", "--recompute", cwd=tmp_path).stdout
