"""The audited report of a real trial's analysis."""

import hashlib
import html
import json
import re
import shlex
import shutil
from io import BytesIO

import docx
import numpy as np
import pandas as pd
import pytest
from docx.oxml.ns import qn
from scipy import stats

from postdesign import StudyError, analyse
from postdesign.cli import main
from studies import (
    CO_PRIMARY,
    GO_NO_GO,
    ONE_RATE,
    T_TEST,
    TEMPLATES,
    THREE_ARMS,
    design,
    vary,
    write,
)

STUDY = vary(T_TEST, title="<b>A & B</b>", targets={"n": 12, "gamma": 0.975})
Y = np.random.default_rng(0).normal(np.repeat([0, 1], 12))
DATA = pd.DataFrame({"arm": np.repeat(["control", "treatment"], 12), "y": Y})


def audit_in(folder):
    return json.loads((folder / "analysis.json").read_text())["audit"]


def texts_in(folder):
    """Return the words of the page and of the Word file."""
    body = (folder / "analysis.html").read_text().split("<body>")[1]
    page = html.unescape(re.sub(r"<[^>]*>", " ", re.sub("</?strong>", "", body)))
    file = docx.Document(BytesIO((folder / "analysis.docx").read_bytes())).element.body
    word = " ".join(paragraph.text for paragraph in file.iter(qn("w:p")))
    return " ".join(page.split()), " ".join(word.split())


def test_the_report_has_the_decision_the_rows_and_the_checksums(tmp_path, capsys):
    data = pd.concat([DATA.assign(visit=1), DATA.assign(visit=2)]).rename(columns={"y": "AVAL"})
    data.iloc[[26, 27, 28, 40], 1] = None
    data.to_csv(file := tmp_path / "my data.csv", index=False)
    study = write(tmp_path / "s.yaml", STUDY)
    flags = ["--column", "y=AVAL", "--where", "visit=2"]
    assert main(["analyse", str(study), str(file), *flags, "--report", str(tmp_path / "r")]) == 0

    page, word = texts_in(tmp_path / "r")
    found = analyse(study, file, columns={"y": "AVAL"}, where={"visit": 2})
    assert page == word and str(found) in capsys.readouterr().out
    for fact in (
        "<b>A & B</b>",
        f"Decision: {found.decision}",
        f"P(difference > 0 | data) {found.probability:.4f} success needs 0.975",
        "left out by the selection are 2 to 25.",
        "with a missing outcome are 28 to 30 and 42.",
        "Used in full 20",
        f"my data.csv {hashlib.sha256(file.read_bytes()).hexdigest()}",
        f"s.yaml {hashlib.sha256(study.read_bytes()).hexdigest()}",
        f"'my data.csv' {shlex.join(flags)}",
        *found.warnings,
    ):
        assert fact in page
    assert found.warnings and "<b>" not in (tmp_path / "r/analysis.html").read_text()


@pytest.mark.parametrize(
    ("study", "data", "law"),
    [
        (
            STUDY,
            DATA,
            stats.t(22, Y[12:].mean() - Y[:12].mean(), ((Y[12:].var() + Y[:12].var()) / 11) ** 0.5),
        ),
        (
            vary(ONE_RATE, targets=STUDY["targets"]),
            pd.DataFrame({"n": [12], "events": 1}),
            stats.beta(2, 12),
        ),
    ],
)
def test_the_curve_is_the_density_of_the_posterior(study, data, law, tmp_path):
    analyse(study, data, report=tmp_path)
    (curve,) = audit_in(tmp_path)["curves"]
    values, half = np.array(curve["values"]), np.diff(curve["values"])[0] / 2
    expected = (law.cdf(values + half) - law.cdf(values - half)) / (2 * half)
    np.testing.assert_allclose(curve["density"], expected, atol=1e-6 * expected.max())
    assert 2 * half * expected.sum() > 0.98


def test_a_custom_models_curve_comes_from_its_draws(tmp_path):
    study = vary(TEMPLATES / "custom.yaml", model__file=str(TEMPLATES / "custom_model.py"))
    data = pd.DataFrame({"control": np.full(30, 5.0), "treated": 4.0})
    analyse(study | {"targets": {"n": 30, "gamma": 0.9}}, data, report=tmp_path)
    audit = audit_in(tmp_path)
    values, density = (np.array(audit["curves"][0][key]) for key in ("values", "density"))
    step = values[1] - values[0]
    exact = stats.betaprime(31, 31, scale=151 / 121).cdf(values + step / 2)
    assert np.abs(step * density.cumsum() - exact).max() < 1.95 / 2_000**0.5  # Kolmogorov, at 0.1%
    assert "the model's code" in audit["design"]


@pytest.mark.parametrize(
    ("study", "arms", "facts"),
    [
        (
            GO_NO_GO,
            ["treatment"],
            ["interim analysis 1 of 1", "P(difference > 40 | data)", "futile below 0.1"],
        ),
        (
            vary(THREE_ARMS, targets={"n": 20, "gamma": 0.99}),
            ["low", "mid", "high"],
            ["the trial needs any claim", "mid difference 0.00"],
        ),
    ],
)
def test_every_rule_and_every_claim_is_reported(study, arms, facts, tmp_path):
    analyse(study, pd.DataFrame({"arm": ["control", *arms], "n": 20, "mean": 0}), report=tmp_path)
    page, word = texts_in(tmp_path)
    assert page == word and [fact for fact in facts if fact not in page] == []


def test_the_same_analysis_may_be_written_again_but_another_replaces_nothing(tmp_path):
    analyse(STUDY, DATA, report=tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    analyse(STUDY, DATA, report=tmp_path)
    with pytest.raises(StudyError, match="is of another analysis"):
        analyse(STUDY, DATA[1:], report=tmp_path)
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}


def test_a_designs_results_are_named_by_checksum_and_left_as_they_are(finished_once, tmp_path):
    results = shutil.copytree(finished_once / "results/s", tmp_path / "s")
    with pytest.raises(StudyError, match="would then no longer verify"):
        analyse(results, DATA, report=results / "analysis")
    analyse(results, DATA, report=tmp_path / "r")
    listed = json.loads((results / "manifest.json").read_text())["files"]
    checksums = audit_in(tmp_path / "r")["design"]
    assert checksums["summary.json"] == listed["summary.json"]
    assert checksums["the study as it was read"] == listed["study.yaml"]


def test_a_worksheet_that_was_found_is_named_in_the_command(tmp_path):
    with pd.ExcelWriter(file := tmp_path / "d.xlsx") as book:
        DATA.to_excel(book, sheet_name="Draft")
        DATA.rename(columns={"y": "change"}).to_excel(book, sheet_name="Final")
    analyse(STUDY, file, report=tmp_path / "r")
    assert "d.xlsx --sheet Draft" in texts_in(tmp_path / "r")[0]


def test_an_index_of_names_stays_out_of_the_report(tmp_path):
    data = DATA.assign(y=np.where(DATA.index == 3, np.nan, Y)).rename(index="Smith-{}".format)
    analyse(STUDY, data, report=tmp_path)
    assert "Smith" not in texts_in(tmp_path)[0] + (tmp_path / "analysis.json").read_text()


def test_endpoints_are_not_said_to_share_one_threshold(tmp_path):
    few = {"simulation__replicates": 2_000, "confirmation__replicates": 2_000}
    own_alphas = vary(CO_PRIMARY, endpoints__sleep__alpha=0.1, **few)
    found = design(own_alphas, targets={"n": 20, "alpha": 0.025})
    data = pd.DataFrame({"arm": DATA.arm, "pain": Y, "sleep": -Y})
    analyse(found, data, report=tmp_path)
    assert "n = 20 and the thresholds of section 1" in texts_in(tmp_path)[0]


def test_an_endpoint_that_cannot_stop_the_trial_alone_is_not_said_to_stop(tmp_path):
    looks = {"at": [0.5], "success": "pocock"}
    study = vary(CO_PRIMARY, looks=looks, targets={"n": 24, "gamma": 0.975})
    treated = DATA.arm != "control"
    data = pd.DataFrame({"arm": DATA.arm, "pain": Y + 9 * treated, "sleep": Y - 9 * treated})
    result = analyse(study, data, report=tmp_path)
    assert result.decision == "continue" and result.claims[0]["decision"] == "success"
    for text in (str(result), texts_in(tmp_path)[0]):
        assert "meets the rule for success" in text and "stop for success" not in text
