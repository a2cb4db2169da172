"""Looks at whole numbers of subjects, which stay where they are while n is searched."""

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq

import postdesign
from postdesign import StudyError
from studies import EXPONENTIAL, ONE_MEAN, ONE_RATE, T_TEST, design, relative_error_of_n, vary

ONE_LOOK = {"at": [40], "success": "constant"}


def test_the_design_is_that_of_the_bivariate_normal():
    def chance(n, z, mean):
        link = np.sqrt(40 / n)
        law = stats.multivariate_normal(mean * np.sqrt([40, n]), [[1, link], [link, 1]])
        return 1 - law.cdf([z, z])

    def spare_power(n):
        return chance(n, brentq(lambda z: chance(n, z, 0) - 0.05, 1, 3), 0.25) - 0.8

    found = design(ONE_MEAN, looks=ONE_LOOK, simulation__replicates=50_000)
    assert [look["n"] for look in found.looks] == [40, found.n]
    tolerance = relative_error_of_n(0.05, 0.8, 50_000)
    assert found.n == pytest.approx(brentq(spare_power, 50, 300) + 0.5, rel=tolerance)


def test_an_exact_design_is_the_smallest_that_listing_finds():
    """The look at 13 stops with 3 responses or fewer, as in Simon's optimal design."""

    def chance(n, needed, rate):
        early = np.arange(4, 14)
        return stats.binom.pmf(early, 13, rate) @ stats.binom.sf(needed - early - 1, n - 13, rate)

    def works(n):
        return any(chance(n, r, 0.2) <= 0.05 and chance(n, r, 0.4) >= 0.8 for r in range(n))

    futility = {"posterior": [0.75], "binding": True}
    found = design(ONE_RATE, looks={"at": [13], "success": "none"}, futility=futility)
    assert found.looks[0]["futility_boundary"]["counts"] == [[0, 3]]
    assert found.n == next(filter(works, range(14, 99)))


def test_the_sizes_are_said_back():
    assert "at n = 40." in str(postdesign.check(vary(ONE_MEAN, looks=ONE_LOOK)))


def test_a_look_that_caps_the_power_leaves_no_design():
    """Under h1, the look at 10 stops 21% of the trials, however large they would have been."""
    with pytest.raises(StudyError, match=r"about 0\.7[89]"):
        design(ONE_MEAN, looks={"at": [10], "success": "none"}, futility={"posterior": [0.5]})


def test_a_look_too_small_for_the_model_is_refused():
    with pytest.raises(StudyError, match="it comes at n = 1, and the model needs n = 2"):
        design(T_TEST, looks={"at": [1]})


def test_numbers_of_events_need_the_final_number():
    with pytest.raises(StudyError, match=r"numbers of events, which need targets\.events"):
        design(EXPONENTIAL, model__event_driven=True, looks={"at": [50]})
