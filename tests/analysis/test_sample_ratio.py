"""The test of a real trial's arms against the planned allocation."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from postdesign import analyse
from postdesign.analysis.sample_ratio import p_value_of_split
from studies import T_TEST, vary


@pytest.mark.parametrize("sizes", [(0, 12), (12, 0), (40, 80), (10**7, 2 * 10**7 + 30_000)])
def test_the_p_value_is_twice_the_smaller_binomial_tail(sizes):
    law = stats.binom(sum(sizes), 1 / 3)
    expected = min(1, 2 * law.cdf(sizes[0]), 2 * law.sf(sizes[0] - 1))
    assert p_value_of_split(sizes, 2) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("treated", "is_flagged"), [(10_400, False), (10_500, True)])
def test_a_gap_within_the_planned_size_is_flagged_if_chance_does_not_explain_it(
    treated, is_flagged
):
    study = vary(T_TEST, targets={"n": 10_000, "gamma": 0.975})
    arms = np.repeat(["control", "treatment"], [10_000, treated])
    y = np.random.default_rng(0).normal(size=len(arms))
    found = analyse(study, pd.DataFrame({"arm": arms, "y": y}))
    assert (stats.binomtest(treated, len(arms)).pvalue < 0.001) == is_flagged
    assert ["Sample ratio mismatch" in each for each in found.warnings] == [True] * is_flagged
