"""The posterior of a cluster trial, against the t-test, plain quadrature and NUTS."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import logsumexp, ndtr, ndtri, softmax

import postdesign
from families.clusters.examples import BY_FAMILY, LINEAR, PARALLEL, subjects
from studies import vary

ARMS = "control", "treatment"
FIXED = {"gamma": 0.975, "power": 0.8}
ACCURACY = 0.015  # in Φ⁻¹(P): what a design's own check allows an approximate posterior


def analysed(study, data, **changes):
    return postdesign.analyse(vary(study, targets=FIXED, **changes), data)


@pytest.mark.parametrize("sd", [0, 1])
def test_the_flat_prior_gives_the_t_test_on_the_means_of_equal_clusters(sd):
    data = subjects(np.random.default_rng(1), "linear", 4, sd, 1).groupby("cluster").head(3)
    treated, control = (data[data.arm == arm].groupby("cluster").y.mean() for arm in ARMS[::-1])
    test, found = stats.ttest_ind(treated, control), analysed(PARALLEL, data)
    assert found.probability == pytest.approx(stats.t.cdf(test.statistic, 6), abs=1e-9)
    assert found.interval == pytest.approx(tuple(test.confidence_interval()), abs=1e-6)


def by_dense_algebra(data, intercept, scale):
    """Return P(effect > 0) from the subjects' whole covariance matrix, on a grid of both sds."""
    x = np.column_stack([np.ones(len(data)), data.arm == "treatment"])
    same = data.cluster.to_numpy()[:, None] == data.cluster.to_numpy()
    values, vectors = np.linalg.eigh(same.astype(float))
    x, y = vectors.T @ x, vectors.T @ (data.y.to_numpy() - intercept[0])
    sigma, tau = np.meshgrid(np.geomspace(0.3, 100, 200), np.geomspace(1e-4, 500, 200))
    weights = 1 / (sigma[..., None] ** 2 + tau[..., None] ** 2 * np.maximum(values, 0))
    precision = np.einsum("abi,ij,ik->abjk", weights, x, x) + np.diag([intercept[1] ** -2, 2**-2])
    score, covariance = weights @ (x * y[:, None]), np.linalg.inv(precision)
    mean = np.einsum("abjk,abk->abj", covariance, score)
    fit = np.log(weights).sum(-1) - weights @ y**2 + (mean * score).sum(-1)
    prior = stats.halfnorm.logpdf(sigma, scale=5) + stats.halfcauchy.logpdf(tau, scale=scale)
    mass = softmax((fit - np.linalg.slogdet(precision)[1]) / 2 + prior + np.log(sigma * tau))
    return (mass * ndtr(mean[..., 1] / np.sqrt(covariance[..., 1, 1]))).sum()


@pytest.mark.parametrize(
    ("n", "sd", "intercept"),
    [(2, 0.5, (0, 3)), (4, 0, (0, 3)), (10, 2, (0, 3)), (4, 0.3, (60, 8)), (4, 0.3, (90, 8))],
    ids=["tiny", "no ICC", "high ICC", "two modes", "the far mode wins"],
)
def test_a_linear_posterior_is_that_of_dense_algebra(n, sd, intercept):
    data = subjects(np.random.default_rng(2), "linear", n, sd, 0.6)
    priors = {"prior__intercept": f"normal{intercept}", "prior__cluster_sd": "half_cauchy(1)"}
    found = analysed(LINEAR, data, **priors).probability
    assert ndtri(found) == pytest.approx(ndtri(by_dense_algebra(data, intercept, 1)), abs=ACCURACY)


def by_plain_quadrature(data, family):
    """Return P(effect > 0) from grids of each arm's level, of the sd and of each intercept."""
    levels, sds, z = np.linspace(-10, 6, 321), np.arange(0.04, 4.5, 0.08), np.linspace(-6, 6, 81)
    eta = levels[:, None, None] + sds[:, None] * z
    cumulant = np.logaddexp(0, eta) if family == "logistic" else np.exp(eta)
    control, treated = (
        sum(
            logsumexp(y.sum() * eta - len(y) * cumulant - z**2 / 2, axis=2)
            for _, y in data[data.arm == arm].groupby("cluster").y
        )
        for arm in ARMS
    )
    effect = levels - levels[:, None]
    prior = -((levels[:, None] / 3) ** 2 + (effect / 2) ** 2)[..., None] / 2 - sds**2 / 2
    return (softmax(control[:, None] + treated + prior).sum(2) * np.heaviside(effect, 0.5)).sum()


@pytest.mark.parametrize("family", ["logistic", "counts"])
@pytest.mark.parametrize(("n", "sd", "level"), [(2, 0.5, 0), (4, 0, -1), (5, 1, -3.5)])
def test_a_discrete_posterior_is_that_of_plain_quadrature(family, n, sd, level):
    data = subjects(np.random.default_rng(3), family, n, sd, 1, level=level)
    found = analysed(BY_FAMILY[family], data).probability
    assert ndtri(found) == pytest.approx(ndtri(by_plain_quadrature(data, family)), abs=ACCURACY)


@pytest.mark.parametrize("events", [0, 1])
def test_a_trial_with_hardly_any_events_has_a_posterior_under_a_heavy_tailed_prior(events):
    data = pd.DataFrame({"arm": np.repeat(ARMS, 15), "cluster": np.arange(30) // 5, "y": 0})
    data.loc[29, "y"] = events
    found = analysed(BY_FAMILY["counts"], data, prior__cluster_sd="half_cauchy(1)")
    assert (found.probability > 0.5) == bool(events)


@cache
def sampler(family, is_wedge):
    """Compile a model of single subjects, with room for 80 clusters, or for a wedge of 12."""
    from postdesign.numerics.sampling.runtime import compiling, nutpie, pm, pt

    with compiling(), pm.Model() as model:
        y, x, treated = (pm.Data(name, np.zeros(2)) for name in ("y", "x", "treated"))
        cluster, period = (pm.Data(name, np.zeros(2, "int32")) for name in ("cluster", "period"))
        u = pm.HalfNormal("cluster_sd", 1) * pm.Normal("u", shape=12 if is_wedge else 80)
        eta = pm.Normal("intercept", 0, 3) + pm.Normal("effect", 0, 2) * treated + u[cluster]
        if is_wedge:
            v = pm.HalfNormal("period_sd", 0.5) * pm.Normal("v", shape=48)
            periods = pt.concatenate([[0], pm.Normal("periods", 0, 5, shape=3)])
            eta += periods[period] + v[4 * cluster + period] + pm.Normal("slope", 0, 2) * x
        law = {
            "linear": lambda: pm.Normal.dist(eta, pm.HalfNormal("sigma", 5)),
            "logistic": lambda: pm.Bernoulli.dist(logit_p=eta),
            "counts": lambda: pm.Poisson.dist(pt.exp(eta)),
        }[family]()
        pm.Potential("likelihood", pm.logp(law, y).sum())
        return nutpie.compile_pymc_model(model, var_names=["effect"])


def agrees_with_nuts(found, family, data, no_effect):
    """Check the chances that NUTS gives to H1 and to each side of the three quantiles."""
    from postdesign.numerics.sampling.runtime import nutpie

    is_wedge = "period" in data
    given = {"y": data.y.to_numpy(float), "treated": (data.arm == "treatment").to_numpy(float)}
    given |= {name: data[name].to_numpy("int32") for name in ("cluster", "period") if name in data}
    given |= {"x": data.x.to_numpy()} if is_wedge else {}
    settings = {"chains": 1, "seed": 1, "target_accept": 0.9, "progress_bar": False}
    trace = nutpie.sample(sampler(family, is_wedge).with_data(**given), draws=20_000, **settings)
    batches = trace.posterior["effect"].values.reshape(50, -1)
    points = [no_effect, found.interval[0], found.estimate, found.interval[1]]
    chances = [1 - found.probability, 0.025, 0.5, 0.975]
    for point, chance in zip(np.log(points) if no_effect else points, chances, strict=True):
        below = (batches < point).mean(axis=1)
        error = max(stats.sem(below), np.sqrt(chance * (1 - chance) / batches.size))
        assert below.mean() == pytest.approx(chance, abs=4 * error)


@pytest.mark.slow
@pytest.mark.parametrize("family", BY_FAMILY)
def test_each_posterior_is_that_of_nuts_on_single_subjects(family):
    rng = np.random.default_rng(4)
    for n, sd in [(4, 0.5), (10, 0.5), (40, 0.5), (4, 0.01), (10, 0.01), (40, 0.01)]:
        data = subjects(rng, family, n, sd, 1.5 / n**0.5)
        agrees_with_nuts(analysed(BY_FAMILY[family], data), family, data, family != "linear")


@pytest.mark.long
@pytest.mark.parametrize("family", BY_FAMILY)
def test_a_wedge_with_a_covariate_has_the_posterior_of_nuts(family):
    study = vary(
        BY_FAMILY[family],
        model__clusters__steps=3,
        model__covariates={"x": "normal(0, 1)"},
        prior__x="normal(0, 2)",
        prior__period="normal(0, 5)",
        prior__period_sd="half_normal(0.5)",
        truth__h1={"effect": 0.3},
        truth__shared={"intercept": 0, "x": 0.5, "cluster_sd": 0.5}
        | ({"sigma": 1} if family == "linear" else {}),
    )
    for sd in (0.5, 0.01):
        rng = np.random.default_rng(5)
        data = subjects(rng, family, 4, sd, 0.3, steps=3, period_sd=sd / 2, slope=0.5)
        agrees_with_nuts(analysed(study, data), family, data, family != "linear")


@pytest.mark.long
@pytest.mark.parametrize("family", BY_FAMILY)
def test_a_study_may_ask_for_nuts_itself(family):
    data = subjects(np.random.default_rng(6), family, 6, 0.5, 0.5)
    fast = analysed(BY_FAMILY[family], data).probability
    sampled = analysed(BY_FAMILY[family], data, simulation__posterior="mcmc").probability
    # A real trial gets 10,000 draws, which are worth at least a tenth as many independent ones.
    assert sampled == pytest.approx(fast, abs=4 * np.sqrt(fast * (1 - fast) / 1_000))
