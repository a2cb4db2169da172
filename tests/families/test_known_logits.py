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
    assert 0 < sum(each.logits.size for each in known_logits._tables.values()) <= 2_500


def test_a_large_trial_computes_each_result_once_though_its_range_of_events_moves():
    rng, computed = np.random.default_rng(0), []
    batches = [rng.binomial(40_000, rate, (2, 3_000)) for rate in (0.04, 0.044, 0.037, 0.04)]
    for events in batches:

        def compute(trials, events=events):
            computed.extend(map(tuple, events.T[trials]))
            return events[0, trials] - events[1, trials] / 10_000

        arms = [(np.full(3_000, 40_000), each) for each in events]
        recalled = known_logits.remembered_logits("a large trial", arms, compute)
        assert np.array_equal(recalled, events[0] - events[1] / 10_000)
    assert sorted(computed) == sorted(set(map(tuple, np.hstack(batches).T)))


@pytest.mark.parametrize("spread", [3, 1_000])
def test_whole_rows_are_told_apart_as_any_others_are(spread):
    rows = np.random.default_rng(0).integers(-spread, spread, (400, 3))
    for whole, real in zip(distinct_rows(rows), distinct_rows(rows * 1.0), strict=True):
        assert np.array_equal(whole, real)
