"""The quick multinomial draws, against the binomial law of any sum of their categories."""

import numpy as np
import pytest
from scipy import stats

from postdesign.numerics import multinomial as module
from postdesign.numerics.kernels.counts import poisson_counts
from postdesign.numerics.multinomial import multinomial

TRIALS = 20_000


def weights_with(common):
    """Return 300 rare weights that span nine decades, and these common ones."""
    rare = np.sort([*np.geomspace(1e-9, 1, 30), *np.linspace(0.2, 1, 270)])
    return np.array([*common[:1], *rare / rare.sum() * (1 - sum(common)), *common[1:]])


def fit_to_binomial(counts, n, chance):
    """Return the p-value of a χ² test, in cells of at least a twentieth of the probability."""
    law = stats.binom(n, chance)
    edges = np.unique(law.ppf(np.linspace(0.05, 0.95, 19)))
    expected = np.diff([0, *law.cdf(edges), 1]) * len(counts)
    found = np.bincount(np.searchsorted(edges, counts), minlength=len(expected))
    return stats.chisquare(found, expected).pvalue


@pytest.mark.parametrize("shortfall", [module._SHORTFALL, 0])  # 0 overshoots in half the trials
@pytest.mark.parametrize(("n", "common"), [(1_300, []), (80_000, []), (60_000, [0.02, 0.9])])
def test_every_sum_of_categories_is_binomial(n, common, shortfall, monkeypatch):
    monkeypatch.setattr(module, "_SHORTFALL", shortfall)
    weights, rng = weights_with(common), np.random.default_rng(1)
    counts = multinomial(rng, n, weights, TRIALS)
    assert (counts.sum(axis=1) == n).all()
    assert (counts != np.random.default_rng(1).multinomial(n, weights, TRIALS)).any()
    sets = [[j] for j in np.flatnonzero(n * weights > 1)]
    sets += [rng.permutation(len(weights))[:size] for size in range(20, 300, 10)]
    fits = [fit_to_binomial(counts[:, each].sum(axis=1), n, weights[each].sum()) for each in sets]
    assert min(fits) > 0.001 / len(fits)


def test_a_poisson_count_is_the_quantile_of_its_uniform_number():
    means = np.array([0, 1e-12, 0.3, 7, 120, 500])
    uniforms = np.tile([1e-15, 1e-6, *np.linspace(0.001, 0.999, 500), 1 - 1e-9], (len(means), 1))
    assert (poisson_counts(means, uniforms) == stats.poisson(means[:, None]).ppf(uniforms)).all()


def test_the_highest_uniform_number_stays_inside_the_table():
    counts = poisson_counts(np.array([0.0, 500]), np.full((2, 1), np.nextafter(1, 0)))
    assert counts[0, 0] == 0 and 650 < counts[1, 0] < 720
