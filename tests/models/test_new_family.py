"""The family that docs/development.md shows, which has only what `Model` requires."""

import re

import pytest
from scipy import stats

from postdesign import StudyError
from postdesign.cli import main
from postdesign.models import FAMILIES
from studies import ROOT, design, error, size_error, write

STUDY = {
    "model": {"family": "waiting"},
    "prior": {"control": "gamma(0.001, 0.001)", "treatment": "gamma(0.001, 0.001)"},
    "hypothesis": {"lower": 1},
    "truth": {"shared": {"control": 0.3}, "h0": {"rate_ratio": 1}, "h1": {"rate_ratio": 1.5}},
    "targets": {"alpha": 0.05, "power": 0.8},
    "simulation": {"replicates": 20_000},
    "confirmation": {"replicates": 10_000},
}


@pytest.fixture(autouse=True)
def waiting(tmp_path, monkeypatch):
    page = (ROOT / "docs/development.md").read_text(encoding="utf-8")
    (code,) = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    (tmp_path / "waiting.py").write_text(code, encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(FAMILIES, "waiting", "waiting:Waiting")


def test_a_vague_prior_gives_the_design_of_the_f_test():
    def power(n):
        return stats.f.sf(stats.f.isf(0.05, 2 * n, 2 * n) / 1.5, 2 * n, 2 * n)

    result = design(STUDY)
    exact = next(n for n in range(1, 1_000) if power(n) >= 0.8)
    assert result.n == pytest.approx(exact, abs=size_error(result))
    assert result.gamma == pytest.approx(0.95, abs=error(0.05, 20_000))
    for scenario in result.to_dict()["scenarios"]:
        assert scenario["coverage"] == pytest.approx(0.95, abs=error(0.05, 10_000))


def test_check_says_it_back(tmp_path, capsys):
    assert main(["check", str(write(tmp_path / "s.yaml", STUDY))]) == 0
    assert "P(rate ratio > 1 | data)" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"truth__shared__control": -1}, "must be above 0"),
        ({"prior__control": "normal(0, 1)"}, "must be gamma"),
        ({"model__dropout": 0.1}, "does not apply to family waiting"),
        ({"model__arms": 1}, "does not apply to family waiting"),
        ({"targets__bayes_factor": 3}, "prior probability of H1"),
    ],
)
def test_what_it_does_not_provide_for_is_refused(changes, message):
    with pytest.raises(StudyError, match=message):
        design(STUDY, **changes)
