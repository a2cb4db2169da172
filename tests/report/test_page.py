import html
import os
import re
import shutil

import pytest

from postdesign.report import phrases
from running import postdesign, run, summary
from studies import STUDIES, TEMPLATES, design, vary, write

TITLE = "<script>document.title='ran'</script> $x^ & {{ 7*7 }}"
NULL_NAME = "<b>_$y^{</b>"
FOLDER = 'it\'s "my" $HOME; {x}'


def browse(page, *arguments):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("Chromium is not on the PATH")
    flags = ["headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync"]
    flags += ["disable-background-networking", "disable-component-update"]
    flags += [f"user-data-dir={page.parent / 'browser'}", *["no-sandbox"] * (os.geteuid() == 0)]
    command = [chromium, *(f"--{flag}" for flag in flags), *arguments, page.as_uri()]
    return run(*command, cwd=page.parent, timeout=120).stdout


def text_of(page):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


def test_users_text_stays_text_in_paths_plots_and_the_page(tmp_path):
    study = vary(
        TEMPLATES / "means.yaml",
        title=TITLE,
        truth__h0__name=NULL_NAME,
        simulation__replicates=10_000,
    )
    path = write(tmp_path / FOLDER / "a 'b' $c.yaml", study)
    printed = postdesign("run", path, "--results", f"{FOLDER}/out put", cwd=tmp_path).stdout
    assert printed.startswith(TITLE)
    page = shutil.copy(tmp_path / FOLDER / "out put/a 'b' $c/report.html", tmp_path / "alone.html")
    assert not re.search(r'<script|<link|(src|href)="(?!data:)', page.read_text())
    assert """postdesign run './a '"'"'b'"'"' $c.yaml'""" in text_of(page.read_text())

    shown = browse(page, "--dump-dom")
    assert html.unescape(re.search("<title>(.*)</title>", shown)[1]) == TITLE
    assert NULL_NAME in text_of(shown) and shown.count("<img") == 6
    browse(page, "--print-to-pdf=report.pdf")
    assert 4 <= (tmp_path / "report.pdf").read_bytes().count(b"/Type /Page\n") <= 8


def test_the_page_gives_the_design_and_its_evidence(finished_once):
    import postdesign

    result = postdesign.load(finished_once / "results/s")
    text = text_of((finished_once / "results/s/report.html").read_text())
    assert f"will enrol {result.total} subjects: {result.n} in the control arm" in text
    assert f"probability that difference > 0 is at least {result.gamma}." in text
    assert f"the power was {result.confirmation['power']:.4f}" in text
    assert f"naive {result.anchors[0]} 0.95 " in text


@pytest.mark.slow
def test_the_page_gives_the_check_of_an_approximate_posterior(tmp_path):
    study = vary(STUDIES / "adverse_events.yaml", simulation__replicates=10_000)
    postdesign("run", write(tmp_path / "s.yaml", study), cwd=tmp_path)
    text = text_of((tmp_path / "results/s/report.html").read_text())
    assert "It passes" in text.split("against importance sampling")[1].split("8. Failures")[0]
    assert summary(tmp_path) == design(study).to_dict()


def test_a_threshold_is_quoted_in_full():
    assert [phrases.number(x) for x in (0.9999999875, 1e-7, 10, 0.5)] == [
        "0.9999999875",
        "0.0000001",
        "10",
        "0.5",
    ]
