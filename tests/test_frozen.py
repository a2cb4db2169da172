"""A released study keeps its random numbers, its posteriors and its design."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.special import expit, ndtr

from freeze import design_summary, first_trials
from postdesign.families import FAMILIES
from postdesign.families.means import Means
from postdesign.study.study import read_study
from postdesign.trial.problem import Problem
from studies import ROOT, TWO_RATES, design

FROZEN = Path(__file__).parent / "frozen"
NAMES = sorted(path.parent.name for path in FROZEN.glob("*/study.yaml"))
SENTENCES = {"warnings", "warning", "words", "misses", "excesses"}  # which may be reworded
# Keys of a frozen summary that were wrong, by study. Each needs its reason, and a test of its own.
CORRECTED = {
    # The search stopped above sizes that could have worked, so it now tries them too.
    "proportions_arms_staircase": {"anchors", "anchor_replicates", "diagnostics.posteriors"},
}
# Frozen sizes that were a hundredth above the first at which the lines have crossed, and the right
# ones. The root finder's last step had been rounded up with the root.
ROUNDED_TOO_HIGH = {
    "counts_negative_binomial": [("fractional_n", 37.68, 37.67)],
    "linear_arms": [("fractional_n", 97.69, 97.68)],
    "linear_lines": [("interval.fractional_n", 34.79, 34.78)],
    "ordinal_counts_looks": [("fractional_n", 67.47, 67.46)],
}


def frozen_problem(name):
    return Problem(read_study(FROZEN / name / "study.yaml"))


def frozen_summary(name):
    return json.loads((FROZEN / name / "summary.json").read_text())


def changed_columns(name):
    """Name each column of the frozen trials that is now simulated differently.

    Another processor rounds differently, which a fit can magnify to 0.0005 in a probability.
    Other random numbers move nearly every trial by far more.
    """
    fresh, changed = first_trials(FROZEN / name, frozen_summary(name)), []
    with np.load(FROZEN / name / "trials.npz") as frozen:
        for column, before in frozen.items():
            after, words = fresh[column], column.rpartition("/")[2].split("_")
            if before.dtype.kind != "f":
                is_same = np.array_equal(before, after)
            else:
                scale = expit if "logit" in words else ndtr if "z" in words else np.asarray
                is_close = np.isclose(after, before, rtol=1e-5, atol=1e-6, equal_nan=True)
                is_near = np.isclose(scale(after), scale(before), 5e-4, 5e-4, equal_nan=True)
                is_same = is_close.mean() >= 0.95 and is_near.all()
            if not is_same:
                changed.append(column)
    return changed


def differences(before, after, path=""):
    """Yield each key of a frozen summary whose value has changed. Added keys are no change."""
    if isinstance(before, dict) and isinstance(after, dict):
        for key in sorted(before.keys() - SENTENCES):
            yield from differences(before[key], after.get(key), f"{path}.{key}".lstrip("."))
    elif isinstance(before, list) and isinstance(after, list) and len(before) == len(after):
        for old, new in zip(before, after, strict=True):
            yield from differences(old, new, path)
    elif after != (pytest.approx(before, 1e-4, 1e-6) if isinstance(before, float) else before):
        yield path, before, after


@pytest.mark.parametrize("name", NAMES)
def test_a_frozen_study_draws_the_same_trials(name):
    assert changed_columns(name) == []


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.slow
def test_a_frozen_study_gets_the_same_summary(name):
    found = differences(frozen_summary(name), design_summary(FROZEN / name))
    changes = [change for change in found if change[0] not in CORRECTED.get(name, ())]
    assert changes == ROUNDED_TOO_HIGH.get(name, [])


def test_swapping_two_draws_is_caught(monkeypatch):
    """The treated arm is drawn before the control, which leaves every distribution as it was."""
    in_order = Means.observed_by_arm
    monkeypatch.setattr(
        Means, "observed_by_arm", lambda *given: dict(reversed(in_order(*given).items()))
    )
    name = "means_looks"
    assert {"design/h0/logit", "confirmation/h1/z_1"} <= set(changed_columns(name))
    assert list(differences(frozen_summary(name), design_summary(FROZEN / name)))


def test_every_family_and_kind_of_search_is_frozen():
    problems = [frozen_problem(name) for name in NAMES if "custom" not in name]
    assert {each.settings.model.family for each in problems} | {"custom"} == set(FAMILIES)
    searches = {
        (summary["basis"], summary["pooled"], "n" in summary["targets"])
        for summary in map(frozen_summary, NAMES)
        if summary["gamma"]
    }
    assert searches >= {
        ("lines", False, False),
        ("lines", True, False),
        ("exact", False, False),
        ("simulated", False, False),
        ("simulated", False, True),
    }


@pytest.mark.parametrize("way", ["subject", "totals"])
def test_both_ways_of_drawing_endpoints_are_frozen(way):
    name = f"endpoints_by_{way}"
    study = frozen_problem(name)
    arms = study.sizes.arms(frozen_summary(name)["n"])
    assert study.layout.copula(study.alternative).totals_suffice(arms) == (way == "totals")


def test_the_lock_has_one_numpy_for_every_python():
    lines = (ROOT / "requirements.lock").read_text().splitlines()
    (pin,) = (line for line in lines if line.startswith("numpy=="))
    assert ";" not in pin


@pytest.mark.slow
def test_a_design_from_large_binomials_is_the_same_under_every_python():
    # NumPy 2.5 draws these differently, and gives 11,656.
    truth = {"shared": {"control": 0.1}, "h0": {"difference": 0}, "h1": {"difference": 0.01}}
    defaults = dict.fromkeys(["simulation", "bootstrap", "confirmation"])
    assert design(TWO_RATES, seed=1, truth=truth, **defaults).n == 11_591
