"""The memory of binary trials' posteriors, which must never change an answer."""

import numpy as np
import pytest

from postdesign.arrays import distinct_rows
from postdesign.families.arms import known_logits
from studies import TWO_RATES, problem


def batch(rng, size):
    return {
        arm: (np.full(500, size), rng.binomial(size, 0.3, 500)) for arm in ("control", "treatment")
    }


def test_recalled_logits_are_those_computed_afresh_even_after_tables_are_forgotten(monkeypatch):
    monkeypatch.setattr(known_logits, "_MOST_CELLS", 2_500)
    rng = np.random.default_rng(0)
    models = [problem(TWO_RATES, hypothesis__lower=bound).model for bound in (0, 0.1)]
    for size in (20, 30, 20, 25, 30, 20):
        for model in models:
            totals = batch(rng, size)
            afresh = model.logits(model._mixture(totals).tails)
            assert np.array_equal(model.posterior(totals, quantiles=False)["logit"], afresh)
    assert 0 < sum(map(len, known_logits._tables.values())) <= 2_500


@pytest.mark.parametrize("spread", [3, 1_000])
def test_whole_rows_are_told_apart_as_any_others_are(spread):
    rows = np.random.default_rng(0).integers(-spread, spread, (400, 3))
    for whole, real in zip(distinct_rows(rows), distinct_rows(rows * 1.0), strict=True):
        assert np.array_equal(whole, real)
