"""Small studies for tests, and ways to vary and run them."""

import copy
import math
from pathlib import Path

import numpy as np
from scipy import stats

import postdesign
from postdesign.families.base.truth import draw_truth
from postdesign.study.document import read_document
from postdesign.study.study import read_study
from postdesign.study.writing import as_yaml
from postdesign.trial.problem import Problem

ROOT = Path(__file__).parents[1]
STUDIES = ROOT / "config/studies"
CASE_FILES = ROOT / "tests/cases"
TEMPLATES = ROOT / "workflow/postdesign/templates"

T_TEST = {
    "model": {"family": "linear"},
    "prior": "flat",
    "hypothesis": {"lower": 0},
    "truth": {"shared": {"intercept": 0, "sigma": 1}, "h0": {"effect": 0}, "h1": {"effect": 0.5}},
    "targets": {"alpha": 0.05, "power": 0.8},
    "simulation": {"replicates": 10_000},
    "bootstrap": {"resamples": 200},
    "confirmation": {"replicates": 10_000},
}
ONE_MEAN = T_TEST | {
    "model": {"family": "means", "arms": 1, "sigma": 1},
    "prior": {"treatment": "normal(0, 100)"},
    "truth": {"h0": {"mean": 0}, "h1": {"mean": 0.25}},
}
TWO_RATES = T_TEST | {
    "model": {"family": "proportions"},
    "prior": {"control": "beta(1, 1)", "treatment": "beta(1, 1)"},
    "truth": {"shared": {"control": 0.2}, "h0": {"treatment": 0.2}, "h1": {"treatment": 0.45}},
}


def vary(study, **changes):
    """A copy with keys replaced: `truth__h1__effect=1`. None removes a key."""
    study = copy.deepcopy(study) if isinstance(study, dict) else read_document(study)[0]
    for path, value in changes.items():
        *parents, key = path.split("__")
        section = study
        for parent in parents:
            section = section.setdefault(parent, {})
        if value is None:
            section.pop(key, None)
        else:
            section[key] = copy.deepcopy(value)
    return study


EXPONENTIAL = vary(
    TEMPLATES / "survival.yaml",
    model__analysis=None,
    prior__intercept="normal(-3, 2)",
    truth__shared={"intercept": "log(log(2) / 12)"},
)


def write(path, study):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(as_yaml(study), encoding="utf-8")
    return path


def problem(study, **changes):
    return Problem(read_study(vary(study, **changes)))


def design(study, **changes):
    return postdesign.design(vary(study, **changes), cores=1, progress=False)


def evaluate(study, n, gamma, replicates, **changes):
    study = vary(study, **changes)
    return postdesign.evaluate(
        study, n=n, gamma=gamma, replicates=replicates, cores=1, progress=False
    )


def error(rate, *replicates):
    """Four standard errors of a rate, or of the difference of independent estimates of it."""
    return 4 * math.sqrt(rate * (1 - rate) * sum(1 / m for m in replicates))


def relative_error_of_n(alpha, power, replicates):
    """Four standard errors of log n, by normal theory, for a design from so many trials."""
    z = stats.norm.ppf([1 - alpha, power])
    variances = np.array([alpha * (1 - alpha), power * (1 - power)]) / stats.norm.pdf(z) ** 2
    return 4 * 2 * math.sqrt(variances.sum() / replicates) / z.sum()


def size_error(result):
    """Four standard errors of n, read off its bootstrap interval, and one for rounding up."""
    low, high = result.interval["fractional_n"]
    return 4 * (high - low) / 3.92 + 1


def with_logits(trials, change):
    """Return trials that have no looks, with a function applied to their logits."""
    return trials.with_answers(lambda answers: answers | {"logit": change(answers["logit"])})


def typical(case):
    """The typical truth of a problem under h1."""
    return case.layout.reference.typical_truth(case.alternative)


def simulated_batch(study_problem, n, count, scenario=-1, seed=0):
    """The first batch of simulated data."""
    model, rng = study_problem.model, np.random.default_rng(seed)
    truth = draw_truth(model, study_problem.nulls_and_h1[scenario], rng, count)
    return next(model.trials(rng, truth, study_problem.sizes.arms(n)))


# The trial of the published three-look designs: known σ, flat priors and a difference of 0.25 σ.
THREE_LOOKS = {
    "model": {"family": "means", "sigma": 1},
    "prior": {"control": "normal(0, 100)", "treatment": "normal(0, 100)"},
    "hypothesis": {"lower": 0},
    "truth": {"shared": {"control": 0}, "h0": {"difference": 0}, "h1": {"difference": 0.25}},
    "targets": {"alpha": 0.025, "power": 0.9},
    "looks": {"count": 3},
}
ONE_RATE = vary(
    TWO_RATES,
    model__arms=1,
    prior={"rate": "beta(1, 1)"},
    hypothesis={"lower": 0.2},
    truth={"h0": {"rate": 0.2}, "h1": {"rate": 0.4}},
)
# The proof of concept in the paper on gsbDesign (Gerber and Gsponer 2016).
GO_NO_GO = {
    "model": {"family": "means", "sigma": 88},
    "prior": {"control": "normal(0, 1e5)", "treatment": "normal(0, 1e5)"},
    "hypothesis": {"lower": 0, "also": [{"lower": 50, "probability": 0.5}]},
    "truth": {"shared": {"control": 0}, "h0": {"difference": 0}, "h1": {"difference": 60}},
    "targets": {"n": 40, "gamma": 0.975},
    "looks": {"count": 2, "success": "constant"},
    "futility": {"posterior": 0.1, "lower": 40},
}
THREE_ARMS = vary(
    THREE_LOOKS, looks=None, model__treatments=["low", "mid", "high"], truth__h1__difference=0.3
)


def endpoint(study, **changes):
    own = vary(study, **changes)
    return {
        key: own[key] for key in ("model", "prior", "hypothesis", "truth", "alpha") if key in own
    }


A_MEAN = endpoint(THREE_LOOKS, truth__h1__difference=0.2)
CO_PRIMARY = {
    "endpoints": {"pain": A_MEAN, "sleep": A_MEAN},
    "targets": {"alpha": 0.025, "power": 0.8},
}
# A Goldilocks trial, in which the last 30 subjects of each arm have no outcome at a look.
GOLDILOCKS = {
    "model": {"family": "proportions", "accrual_rate": 60, "outcome_delay": 1},
    "prior": {"control": "beta(1, 1)", "treatment": "beta(1, 1)"},
    "hypothesis": {"lower": 0},
    "truth": {"shared": {"control": 0.4}, "h0": {"treatment": 0.4}, "h1": {"treatment": 0.55}},
    "targets": {"n": 250, "gamma": 0.98},
    "looks": {"at": [100, 150, 200], "by": "enrolled", "stop_enrolling": 0.9},
    "futility": {"predictive": 0.05},
}
# A trial that seeks the lowest of three rates, with an adaptive allocation.
BEST_OF_THREE = vary(
    STUDIES / "adaptive/three_arms.yaml",
    about=None,
    model__treatments=["b", "c"],
    truth__h1__treatment={"b": 0.2, "c": 0.3},
    truth__others=None,
    targets={"n": 500, "gamma": 0.99},
)
# One mean, sized for the precision of its estimate. It has no hypothesis and no null.
PRECISE_MEAN = {
    "model": {"family": "linear", "arms": 1},
    "prior": "flat",
    "truth": {"h1": {"mean": 0, "sigma": 2}},
    "targets": {"width": 1.872, "power": 0.8},
}
