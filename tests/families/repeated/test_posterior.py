"""The posterior of a trial with visits, against least squares, a Gibbs sampler and NUTS."""

from functools import cache

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtri

import postdesign
from families.repeated.examples import FOUR_VISITS, WITH_BASELINE, long_table
from postdesign.families.repeated.draws import effect_given_covariance
from postdesign.families.repeated.moments import moments_of_effect
from studies import problem, simulated_batch, vary

STUDY = vary(FOUR_VISITS, targets={"gamma": 0.975, "power": 0.8}, **WITH_BASELINE)


def wide(data):
    """Return the regressors of each subject with any outcome, and the outcomes by visit."""
    y = data.pivot(index="id", columns="visit", values="y").dropna(how="all")
    first = data.groupby("id").first().loc[y.index]
    return np.column_stack([np.ones(len(y)), first.x, first.arm == "treatment"]), y.to_numpy()


def analysis_of_covariance(data):
    x, y = wide(data)
    estimates, (squares,), *_ = np.linalg.lstsq(x, y[:, -1])
    df = len(y) - 3
    return stats.t(df, estimates[-1], np.sqrt(squares / df * np.linalg.inv(x.T @ x)[-1, -1]))


@pytest.mark.parametrize(("n", "offset"), [(4, 0), (30, 0), (3_000, 1e7)])
def test_with_no_dropout_it_is_the_analysis_of_covariance_of_the_last_visit(n, offset):
    data = long_table(np.random.default_rng(1), n, 2 / n**0.5, leaving=0)
    found = postdesign.analyse(STUDY, data.assign(y=data.y + offset))
    expected = analysis_of_covariance(data)
    assert ndtri(found.probability) == pytest.approx(ndtri(expected.sf(0)), abs=1e-5)
    assert found.interval == pytest.approx(expected.interval(0.95), abs=1e-5 * expected.std())


@pytest.mark.parametrize(
    ("prior", "density"),
    [
        ("normal(0, 0.3)", stats.norm(0, 0.3).pdf),
        ("normal(-4, 0.5)", stats.norm(-4, 0.5).pdf),
        ("cauchy(0, 0.02)", stats.cauchy(0, 0.02).pdf),
        ("student_t(3, 1, 2)", stats.t(3, 1, 2).pdf),
        (
            "0.8 * normal(-1, 0.1) + 0.2 * normal(0, 3)",
            lambda x: 0.8 * stats.norm.pdf(x, -1, 0.1) + 0.2 * stats.norm.pdf(x, 0, 3),
        ),
    ],
)
@pytest.mark.parametrize("n", [5, 60])
def test_a_prior_on_the_effect_multiplies_that_posterior(n, prior, density):
    data = long_table(np.random.default_rng(2), n, 0.8, leaving=0)
    theta = np.linspace(-15, 15, 60_000)
    mass = analysis_of_covariance(data).pdf(theta) * density(theta)
    found = postdesign.analyse(vary(STUDY, prior={"effect": prior}), data)
    expected = mass[theta > 0].sum() / mass.sum()
    assert ndtri(found.probability) == pytest.approx(ndtri(expected), abs=0.005)
    assert mass[theta < found.estimate].sum() / mass.sum() == pytest.approx(0.5, abs=0.005)


def test_the_four_moments_are_those_of_draws():
    case = problem(STUDY, model__retention=[1, 0.7, 0.5, 0.4], truth__shared__correlation=0.7)
    regressions = simulated_batch(case, 25, 2).regressions
    means, sds = effect_given_covariance(regressions, np.random.default_rng(1), 400_000)
    exact = moments_of_effect(regressions)
    gap = means - exact.mean[:, None]
    given = (
        gap,
        gap**2 + sds**2,
        gap**3 + 3 * gap * sds**2,
        gap**4 + 6 * (gap * sds) ** 2 + 3 * sds**4,
    )
    for draws, moment in zip(given, (0, *exact[1:]), strict=True):
        assert np.all(np.abs(draws.mean(axis=1) - moment) < 4 * stats.sem(draws, axis=1))


def extra_powers(is_missing):
    """Return the power of each visit's residual sd by which the prior differs from |Σ|^−4."""
    seen = np.logical_or.accumulate(~is_missing[:, ::-1], axis=1)[:, ::-1].sum(axis=0)
    return np.array([2 * (1 - seen[j] / seen[:j]).sum() for j in range(4)])


def by_gibbs(data, rng, rounds, chains=10_000):
    """Draw the last effect by filling in every missing outcome, and the covariance as a whole.

    The draws are under the prior |Σ|^−4, and come with weights that change it to the product's.
    """
    x, y = wide(data)
    is_missing, inverse = np.isnan(y), np.linalg.inv(x.T @ x)
    y = np.tile(np.where(is_missing, np.nanmean(y, axis=0), y), (chains, 1, 1))
    for _ in range(rounds):
        estimates = inverse @ x.T @ y
        residuals = y - x @ estimates
        root = np.linalg.cholesky(np.linalg.inv(residuals.mT @ residuals))
        # Under the prior |Σ|^−4, the precision is Wishart on n − 3 + 3 degrees of freedom.
        precision = root @ stats.wishart(len(x), np.eye(4)).rvs(chains, rng) @ root.mT
        covariance_root = np.linalg.cholesky(np.linalg.inv(precision))
        noise = np.linalg.cholesky(inverse) @ rng.normal(size=estimates.shape) @ covariance_root.mT
        coefficients = estimates + noise
        for subject in np.flatnonzero(is_missing.any(axis=1)):
            lost, mean = is_missing[subject], x[subject] @ coefficients
            spread = np.linalg.inv(precision[:, lost][:, :, lost])
            pull = precision[:, lost][:, :, ~lost] @ (y[:, subject] - mean)[:, ~lost, None]
            shift = np.linalg.cholesky(spread) @ rng.normal(size=pull.shape) - spread @ pull
            y[:, subject, lost] = mean[:, lost] + shift[..., 0]
    sds = np.diagonal(covariance_root, axis1=1, axis2=2)
    return coefficients[:, -1, -1], np.exp(np.log(sds) @ extra_powers(is_missing))


def agrees_with_draws(found, batches, weights=None):
    """Check the chances that draws, in independent batches, give to H1 and to the quantiles."""
    points = [0, found.interval[0], found.estimate, found.interval[1]]
    for point, chance in zip(points, [1 - found.probability, 0.025, 0.5, 0.975], strict=True):
        below = np.average(batches < point, axis=1, weights=weights)
        error = max(stats.sem(below), np.sqrt(chance * (1 - chance) / batches.size))
        assert below.mean() == pytest.approx(chance, abs=4 * error)


@pytest.mark.parametrize(
    ("n", "gaps", "rounds"),
    [
        pytest.param(15, 0, 30, marks=pytest.mark.slow),
        pytest.param(25, 0.1, 30, marks=pytest.mark.slow),
        pytest.param(
            15, 0.2, 400, marks=pytest.mark.long
        ),  # ten have every visit, so it mixes slowly
    ],
)
def test_with_dropout_and_gaps_it_is_the_posterior_of_a_gibbs_sampler(n, gaps, rounds):
    data = long_table(np.random.default_rng(3), n, 0.6, gaps=gaps)
    draws = np.reshape(by_gibbs(data, np.random.default_rng(4), rounds), (2, 25, -1))
    for posterior in ("auto", "mcmc"):
        sampling = {"simulation": {"posterior": posterior, "draws": 20_000}}
        agrees_with_draws(postdesign.analyse(STUDY | sampling, data), *draws)


@cache
def sampler():
    """Compile the multivariate normal model, with the covariance as sds and Cholesky rows."""
    from postdesign.numerics.sampling.runtime import compiling, nutpie, pm, pt

    with compiling(), pm.Model() as model:
        x, y = pm.Data("x", np.zeros((2, 3))), pm.Data("y", np.zeros((2, 4)))
        is_seen = pm.Data("is_seen", np.zeros((2, 4)))
        coefficients, logs = pm.Flat("coefficients", shape=(3, 4)), pm.Flat("logs", shape=4)
        below, residuals = (
            iter(pm.Flat(f"below_{k}") for k in range(6)),
            y - pt.dot(x, coefficients),
        )
        # The Jacobian of Σ = LLᵀ and of the logs is Π L[j, j]^(5 − j), times the prior.
        total, whitened = ((5 - np.arange(4) - 8 + pm.Data("powers", np.zeros(4))) * logs).sum(), []
        for j in range(4):
            explained = sum(next(below) * each for each in whitened)
            whitened.append((residuals[:, j] - explained) / pt.exp(logs[j]))
            total -= (is_seen[:, j] * (logs[j] + whitened[j] ** 2 / 2)).sum()
        pm.Potential("density", total)
        pm.Deterministic("effect", coefficients[-1, -1])
        return nutpie.compile_pymc_model(model, var_names=["effect"])


@pytest.mark.slow
def test_it_is_the_posterior_of_nuts_on_the_multivariate_model():
    from postdesign.numerics.sampling.runtime import nutpie

    rng = np.random.default_rng(5)
    for n, correlation in [(10, 0.7), (40, 0.7), (10, 0), (40, 0)]:
        data = long_table(rng, n, 2 / n**0.5, correlation=correlation)
        x, y = wide(data)
        given = {"x": x, "y": np.nan_to_num(y), "is_seen": 1.0 * np.isfinite(y)}
        given["powers"] = extra_powers(np.isnan(y))
        given = {name: np.ascontiguousarray(values) for name, values in given.items()}
        settings = {"chains": 1, "seed": 1, "target_accept": 0.9, "progress_bar": False}
        trace = nutpie.sample(sampler().with_data(**given), draws=20_000, **settings)
        draws = trace.posterior["effect"].values.reshape(50, -1)
        agrees_with_draws(postdesign.analyse(STUDY, data), draws)
