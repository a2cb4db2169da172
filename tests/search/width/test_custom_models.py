"""Custom models that are sized for a width."""

import pytest
from scipy import stats

from postdesign import PostdesignError, StudyError
from studies import design

MODEL = """
import numpy as np
from scipy import stats

def estimand(truth):
    return truth["mean"]

def simulate(rng, n_control, n_treatment, truth):
    return {{"y": rng.normal(truth["mean"], 1, n_treatment)}}

def posterior(data, rng):
    n, mean = len(data["y"]), data["y"].mean()
    return {}
"""


def custom(folder, posterior, **targets):
    (path := folder / "model.py").write_text(MODEL.format(posterior))
    return {
        "model": {"family": "custom", "arms": 1, "file": str(path)},
        "truth": {"h1": {"mean": 5}},
        "targets": targets,
        "simulation": {"replicates": 100},
        "confirmation": {"replicates": 100},
    }


def test_a_posterior_with_no_mass_on_one_side_of_zero_needs_no_bound(tmp_path):
    study = custom(tmp_path, "stats.uniform(mean - 10 / n, 20 / n)", width=0.3)
    assert design(study).n == 64  # 0.95 × 20 / n is 0.3016 at 63, and falls as 1 / n


def test_the_noise_of_few_draws_earns_a_warning(tmp_path):
    study = custom(tmp_path, "rng.normal(mean, n**-0.5, 200)", width=0.5, power=0.9)
    assert any("Sample with more draws" in warning for warning in design(study).warnings)


def test_sizes_at_which_the_fits_fail_are_passed_over(tmp_path):
    sd = "-1 if n < 20 and rng.random() < 0.3 else n**-0.5"
    study = custom(tmp_path, f"stats.norm(mean, {sd})", width=1)
    found = design(study)
    assert (2 * stats.norm.ppf(0.975)) ** 2 < 20 <= found.n <= 21
    assert found.width["abandoned"] and "smallest trial" in found.warnings[0]


def test_fits_that_fail_at_every_size_are_an_error(tmp_path):
    study = custom(tmp_path, "stats.norm(mean, n**-0.5 if rng.random() < 0.7 else -1)", width=1)
    with pytest.raises(PostdesignError, match="posteriors failed"):
        design(study)


def test_a_width_below_the_floor_of_a_model_is_refused(tmp_path):
    study = custom(tmp_path, "stats.norm(mean, (1 / n + 0.001) ** 0.5)", width=0.1)
    with pytest.raises(StudyError, match=r"targets\.width: no design was found"):
        design(study)
