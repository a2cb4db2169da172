"""Mixtures of normals on a regression's effect and intercept, against sums over fine grids."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit, logsumexp, ndtri, softmax

from families.glm.survival import by_hand
from families.quadrature import as_scipy, log_likelihood
from postdesign import StudyError
from postdesign.families.base.marginals import Subjects
from postdesign.study.values import parse_distribution
from postdesign.trial.conduct.normal_prediction import mixture_predictive_quantile
from studies import T_TEST, design, error, evaluate, problem, simulated_batch, vary

ADULTS = "0.7 * normal(0.48, 0.121) + 0.3 * normal(0, 2.87)"
CONTROLS = "0.5 * normal(-0.4, 0.1) + 0.3 * normal(-0.6, 0.3) + 0.2 * normal(0, 2)"
PAEDIATRIC = {
    "model": {"family": "logistic"},
    "prior": {"intercept": "normal(0, 10)", "effect": ADULTS},
    "hypothesis": {"lower": 1},
    "truth": {
        "shared": {"intercept": "logit(0.39)"},
        "h0": {"odds_ratio": 1},
        "h1": {"effect": "log(1.6)"},
    },
    "targets": {"n": 50, "gamma": 0.975},
}
COUNTS = vary(PAEDIATRIC, model={"family": "counts"}, truth__h0={"effect": 0})
SURVIVAL = vary(COUNTS, model={"family": "survival", "follow_up": 2})
LINEAR = vary(
    COUNTS,
    model={"family": "linear"},
    hypothesis={"lower": 0},
    prior__sigma="gamma(2, 1)",
    truth__shared__sigma=1.5,
)
BOTH = {"prior__intercept": CONTROLS}
RARE = {"truth__shared__intercept": -2.5}
ORDINARY, SPARSE = 0.004, 0.015  # the errors allowed in a probability


def log_density(prior, x):
    parts = [math.log(weight) + as_scipy(part).logpdf(x) for weight, part in prior.parts]
    return logsumexp(parts, axis=0)


def grid(count, widest=30):
    """Return points that are close together near 0, and the log of the width of each."""
    points = 0.7 * np.sinh(np.linspace(-1, 1, count) * math.asinh(widest / 0.7))
    return points, np.log(np.gradient(points))


EFFECTS, OF_EFFECTS = grid(500)


def assert_matches(fit, r, model, log_likelihoods, tolerance):
    """Compare one trial's fit with the likelihood of each of EFFECTS, times the prior."""
    masses = softmax(log_likelihoods + log_density(model.priors["effect"], EFFECTS) + OF_EFFECTS)
    below = masses.cumsum() - masses / 2
    (inside,) = np.diff(np.interp(model.h1.bounds, EFFECTS, below))
    assert expit(fit["logit"][r]) == pytest.approx(inside, abs=tolerance)
    found = np.interp([fit[name][r] for name in ("lower", "estimate", "upper")], EFFECTS, below)
    assert found == pytest.approx([0.025, 0.5, 0.975], abs=2 * tolerance)
    return inside


GLM_CASES = {
    "logistic": (PAEDIATRIC, 50, {}, ORDINARY),
    "logistic, both": (PAEDIATRIC, 50, BOTH, ORDINARY),
    "logistic, in conflict": (PAEDIATRIC, 80, {"truth__h1__effect": -0.3}, ORDINARY),
    "logistic, an interval": (PAEDIATRIC, 50, {"hypothesis__upper": 1.7}, ORDINARY),
    "logistic, a t intercept": (PAEDIATRIC, 40, {"prior__intercept": "cauchy(0, 0.2)"}, ORDINARY),
    "logistic, a t effect": (PAEDIATRIC, 40, BOTH | {"prior__effect": "cauchy(0, 1)"}, ORDINARY),
    "logistic, sparse": (PAEDIATRIC, 15, RARE, SPARSE),
    "logistic, both, sparse": (PAEDIATRIC, 15, BOTH | RARE, SPARSE),
    "Poisson, both": (COUNTS, 40, BOTH, ORDINARY),
    "Poisson, both, sparse": (COUNTS, 12, BOTH | RARE, SPARSE),
    "negative binomial, both": (
        COUNTS,
        25,
        BOTH | {"prior__dispersion": "gamma(2, 2)", "truth__shared__dispersion": 0.7},
        ORDINARY,
    ),
    "exponential, both": (SURVIVAL, 25, BOTH, ORDINARY),
}


@pytest.mark.parametrize(("study", "n", "changes", "tolerance"), GLM_CASES.values(), ids=GLM_CASES)
def test_a_regression_matches_a_grid(study, n, changes, tolerance):
    case = problem(study, **changes)
    model, batch = case.model, simulated_batch(case, n, 100)
    fit, (levels, widths) = model.fast_posterior(batch, quantiles=True), grid(400, 50)
    assert all(np.isfinite(values).all() for values in fit.values())
    extras, of_extras = [None], [0]
    if model.extra:
        extras = np.geomspace(0.02, 8, 12)
        of_extras = log_density(model.priors[model.extra], extras) + np.log(extras)
    for r in range(2 if model.extra else 5):
        data, by_extra = batch.trial(r), []
        for extra, weight in zip(extras, of_extras, strict=True):
            total = weight + (log_density(model.priors["intercept"], levels) + widths)[:, None]
            rows = np.column_stack([data["x"][:, -1], data["y"], data["offset"]])
            for (arm, y, offset), count in zip(*np.unique(rows, axis=0, return_counts=True)):  # noqa: B905
                eta = levels[:, None] + arm * EFFECTS
                total = total + count * log_likelihood(model.spec.family, eta, y, offset, extra)
            by_extra.append(logsumexp(total, axis=0))
        inside = assert_matches(fit, r, model, logsumexp(by_extra, axis=0), tolerance)
        if r == 0:
            reference = model.reference_fit(batch, r, np.random.default_rng(0))["logit"]
            assert expit(reference) == pytest.approx(inside, abs=SPARSE)


@pytest.mark.parametrize(("n", "tolerance"), [(40, ORDINARY), (3, SPARSE)])
def test_cox_matches_a_grid(n, tolerance):
    case = problem(SURVIVAL, model__analysis="cox", prior__intercept=None)
    batch = simulated_batch(case, n, 6)
    fit = case.model.fast_posterior(batch, quantiles=True)
    for r, (times, y) in enumerate(zip(batch.offset, batch.y, strict=True)):
        logs = by_hand.efron(EFFECTS[:, None], batch.treated[:, None], times, y > 0)
        assert_matches(fit, r, case.model, logs, tolerance)


@pytest.mark.parametrize("n", [4, 30])
@pytest.mark.parametrize(
    "changes",
    [
        BOTH,
        BOTH | {"prior__sigma": 1.5},
        {"prior__intercept": "student_t(3, 0, 0.3)"},
        BOTH | {"prior__effect": "student_t(4, 0, 0.5)"},
        BOTH | {"model__variances": "unequal", "truth__shared__sigma_treatment": 1},
    ],
)
def test_a_linear_model_matches_a_grid(changes, n):
    model, rng = problem(LINEAR, **changes).model, np.random.default_rng(0)
    arms, (levels, widths) = rng.normal([[-0.2], [0.2]], 1.5, (2, n)), grid(200)
    batch = model.from_subjects([Subjects.of({"y": y}) for y in arms])
    prior = model.priors["sigma"]
    sigmas = np.array(prior.arguments) if prior.is_constant else np.geomspace(0.2, 12, 36)
    of_sigmas = 0 if prior.is_constant else log_density(prior, sigmas) + np.log(sigmas)
    control, treated = (
        -n * np.log(sigmas) - n * (y.var() + (y.mean() - mean[..., None]) ** 2) / (2 * sigmas**2)
        for y, mean in zip(arms, (levels[:, None], levels[:, None] + EFFECTS), strict=True)
    )
    groups = [control, treated] if model.is_unequal else [control + treated]
    logs = sum(logsumexp(group + of_sigmas, axis=-1) for group in groups)
    logs += (log_density(model.priors["intercept"], levels) + widths)[:, None]
    fit = model.fast_posterior(batch, quantiles=True)
    assert_matches(fit, 0, model, logsumexp(logs, axis=0), ORDINARY)


def test_the_paediatric_trial_has_the_rates_that_enumeration_gives():
    found = design(PAEDIATRIC).to_dict()
    assert found["basis"] == "exact"
    rates = found["confirmation"]["type1"], found["confirmation"]["power"]
    assert rates == pytest.approx((0.3047, 0.7475), abs=1e-4)


def test_the_prior_probability_is_that_of_the_mixture():
    expected = 0.7 * stats.norm.cdf(0.48 / 0.121) + 0.3 * 0.5
    assert expit(problem(PAEDIATRIC).layout.reference.prior_logit) == pytest.approx(expected)


def test_calibrating_gamma_is_said_to_undo_the_prior():
    study = vary(T_TEST, prior={"intercept": "normal(0, 10)", "effect": ADULTS, "sigma": 1})
    assert "undoes the prior" in str(design(study).warnings)


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("estimate", [-0.5, 0.0, 0.3])
def test_the_predictive_probability_follows_the_mixture(estimate, side):
    """Half of a trial is in. Its futures are drawn from the posterior, and analysed one by one."""
    rng, m, prior, now = np.random.default_rng(0), 4_000, parse_distribution(ADULTS), 0.3

    def masses(estimates, variance):
        logs = log_density(prior, EFFECTS) + OF_EFFECTS
        return softmax(logs - (np.c_[estimates] - EFFECTS) ** 2 / (2 * variance), axis=1)

    thetas = rng.choice(EFFECTS, m, p=masses([estimate], now)[0])
    finals = (estimate + rng.normal(thetas, math.sqrt(now))) / 2
    z_now, z_final = (
        ndtri(masses(*each) @ (EFFECTS > 0)) for each in (([estimate], now), (finals, now / 2))
    )
    bounds = (2, math.inf) if side > 0 else (-math.inf, 2)
    for chance in (0.1, 0.6):
        found = mixture_predictive_quantile(
            z_now, prior.moved(2, side), bounds, (now, now / 2), chance
        )
        assert np.mean(z_final >= found) == pytest.approx(chance, abs=error(chance, m))


@pytest.mark.slow
def test_the_chance_of_success_after_a_look_is_that_of_its_futility_rule():
    """With the truth drawn from the prior, trials on the rule's boundary succeed that often."""
    study = vary(
        LINEAR,
        prior={"intercept": "normal(0, 100)", "effect": ADULTS, "sigma": 1.5},
        truth__h1__effect=ADULTS,
        looks={"at": [0.5], "success": "none"},
        targets={"n": 30, "gamma": 0.975},
    )
    m = 200_000
    low, high = (
        evaluate(study, 30, 0.975, m, futility={"predictive": chance}).scenarios[1]
        for chance in (0.2, 0.3)
    )
    stopped = high["futility_by_look"][0] - low["futility_by_look"][0]
    slack = error(0.25, stopped * m)
    assert 0.2 - slack < (low["rate"] - high["rate"]) / stopped < 0.3 + slack


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"prior__effect": "0.5 * normal(0, 1) + 0.5 * cauchy(0, 1)"}, "or a mixture of normals"),
        (
            {"model__covariates": {"x": 1}, "prior__x": ADULTS},
            "prior.x: must be normal.* cauchy in",
        ),
    ],
)
def test_other_mixtures_are_refused(changes, message):
    with pytest.raises(StudyError, match=message):
        problem(PAEDIATRIC, **changes)
