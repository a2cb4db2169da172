"""Simulated cluster trials, against published powers and formulas, and what a study may say."""

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.optimize import brentq
from scipy.special import expit

from families.clusters.examples import BINARY, COUNTS, KNOWN_WEDGE, LINEAR, PARALLEL, WEAK
from postdesign.errors import StudyError
from postdesign.outputs.check import check_study
from postdesign.pipeline.digests import simulation_digests
from studies import (
    A_MEAN,
    CO_PRIMARY,
    design,
    error,
    evaluate,
    problem,
    relative_error_of_n,
    simulated_batch,
    typical,
    vary,
)


@pytest.mark.parametrize(("n", "power"), [(16, 0.8018), (15, 0.7741)])
def test_the_power_of_a_parallel_trial_is_that_of_cluster_power(n, power):
    found = evaluate(PARALLEL, n, 0.975, 100_000)
    assert found.power == pytest.approx(power, abs=error(power, 100_000))
    assert found.type1 == pytest.approx(0.025, abs=error(0.025, 100_000))


def test_a_design_counts_clusters_and_also_gives_its_subjects():
    found = design(PARALLEL, targets={"gamma": 0.975, "power": 0.79})
    assert (found.n, found.clusters, found.total) == (16, 32, 320)
    assert found.arms == {"control": 160, "treatment": 160}
    assert found.to_dict()["design_effect"] == pytest.approx(1 + 9 * 0.1)
    assert not found.warnings


def rate_and_icc(level, sd):
    mean, both = (
        integrate.quad(lambda z, k=k: expit(level + sd * z) ** k * stats.norm.pdf(z), -12, 12)[0]
        for k in (1, 2)
    )
    return mean, (both - mean**2) / (mean * (1 - mean))


def clusters_by_z_formula(iccs):
    """For rates of 0.1 and 0.2 with these ICCs, in clusters of 10. The t formula adds one more."""
    variance = np.dot([0.1 * 0.9, 0.2 * 0.8], 1 + 9 * np.array(iccs)) / 10
    return variance * (stats.norm.ppf([0.975, 0.8]).sum() / 0.1) ** 2


def iccs_of_both_arms(control_icc):
    truth = typical(problem(BINARY, truth__shared__icc=control_icc))
    levels = truth["intercept"][0] + np.array([0, truth["effect"][0]])
    return [rate_and_icc(level, truth["cluster_sd"][0])[1] for level in levels]


@pytest.mark.slow
def test_a_binary_outcome_needs_the_clusters_that_the_usual_formulas_give():
    """They give 37.3 and 38.3 an arm at an exact type I error, if both arms have an ICC of 0.1.

    With one sd on the logit scale, the arm with the higher rate has the higher ICC. So the
    control's is set a little lower, to give the formulas the same variance.
    """
    assert clusters_by_z_formula([0.1, 0.1]) == pytest.approx(37.3, abs=0.05)
    icc = brentq(lambda x: clusters_by_z_formula(iccs_of_both_arms(x)) - 37.3, 0.05, 0.1)
    vague, m = WEAK | dict.fromkeys(["intercept", "effect"], "normal(0, 10)"), 30_000
    replicates = {"simulation__replicates": m, "confirmation__replicates": 5_000}
    found = design(BINARY, prior=vague, truth__shared__icc=icc, **replicates).to_dict()
    slack = 38 * relative_error_of_n(0.025, 0.8, m)
    assert 37.3 - slack < found["fractional_n"] < 38.3 + slack


@pytest.mark.parametrize(("n", "power"), [(4, 0.5575), (7, 0.7951), (8, 0.8453)])
def test_the_power_of_a_wedge_is_that_of_hussey_and_hughes(n, power):
    found = evaluate(KNOWN_WEDGE, n, 0.975, 20_000)
    assert found.power == pytest.approx(power, abs=error(power, 20_000))
    assert found.type1 == pytest.approx(0.025, abs=error(0.025, 20_000))
    case = problem(KNOWN_WEDGE)
    shift = 0.2 / np.sqrt(case.model.unit_variance(typical(case)) / n)
    assert stats.norm.cdf(shift - stats.norm.ppf(0.975)) == pytest.approx(power, abs=1e-4)


def test_the_design_effect_of_a_wedge_is_that_of_woertman():
    steps, size, icc = 4, 20, 0.05
    shared = {"intercept": 0, "sigma": 1, "icc": icc}
    case = problem(
        PARALLEL, model__clusters__steps=steps, model__clusters__size=size, truth__shared=shared
    )
    ratio = (1 + icc * (steps * size + size - 1)) / (1 + icc * (steps * size / 2 + size - 1))
    expected = (steps + 1) * ratio * 3 * (1 - icc) / (2 * (steps - 1 / steps))
    assert case.model.design_effect(typical(case)) == pytest.approx(expected)


@pytest.mark.parametrize(("rate", "icc"), [(0.1, 0.1), (0.001, 0.01), (0.97, 0.4), (0.5, 1e-4)])
def test_a_binary_icc_is_the_correlation_of_the_outcomes_themselves(rate, icc):
    shared = {"control": rate, "icc": icc}
    truth = typical(problem(BINARY, truth__shared=shared, truth__h1={"effect": 1}))
    found = rate_and_icc(truth["intercept"][0], truth["cluster_sd"][0])
    assert found == pytest.approx((rate, icc), rel=1e-4)


@pytest.mark.parametrize("study", [LINEAR, BINARY, COUNTS], ids=["linear", "binary", "counts"])
def test_the_variance_of_the_clusters_totals_shows_the_stated_icc(study):
    """Ten subjects' total varies 1.9 times as much as it would if they were independent."""
    totals = simulated_batch(problem(study), 100_000, 1, scenario=0).y.ravel()
    of_subject = {"linear": 5, "logistic": 0.1 * 0.9, "counts": 1 / 0.9}[study["model"]["family"]]
    squares = (totals - totals.mean()) ** 2
    assert squares.mean() == pytest.approx(10 * of_subject * 1.9, abs=4 * stats.sem(squares))


def test_sizes_that_vary_are_drawn_for_each_cluster_and_kept_through_its_periods():
    case = problem(KNOWN_WEDGE, model__clusters__size="gamma(4, 4/20)")
    sizes = simulated_batch(case, 2_000, 1).size[0, :, :, 0]
    assert not np.ptp(sizes, axis=1).any()
    assert sizes.mean() == pytest.approx(20, abs=4 * 10 / len(sizes) ** 0.5)
    assert sizes[:, 0].std() == pytest.approx(10, abs=4 * 10 * (0.875 / len(sizes)) ** 0.5)


def test_several_arms_share_their_control_clusters():
    """Dunnett's critical value for two arms and very many clusters is 2.212."""
    found = evaluate(PARALLEL, 200, stats.norm.cdf(2.212), 40_000, model__treatments=["a", "b"])
    assert found.type1 == pytest.approx(0.025, abs=error(0.025, 40_000))


def test_a_look_sees_the_first_clusters():
    """Pocock's critical value for two analyses is 2.178."""
    looks = {"count": 2, "success": "constant"}
    found = evaluate(PARALLEL, 200, stats.norm.cdf(2.178), 40_000, looks=looks)
    assert found.type1 == pytest.approx(0.025, abs=error(0.025, 40_000))
    assert [look["clusters"] for look in found.to_dict()["looks"]] == [200, 400]


@pytest.mark.parametrize(("n", "is_warned"), [(3, True), (16, False)])
def test_a_prior_on_the_sd_that_decides_the_design_is_warned_of(n, is_warned):
    case = problem(BINARY)
    warnings = case.model.cautions(typical(case), (n, n))
    assert any("its prior decides the design" in each for each in warnings) == is_warned


def test_only_a_null_or_h1_puts_period_sd_in_a_flat_analysis_and_that_outdates_every_shard():
    wedge = vary(PARALLEL, model__clusters__steps=3)
    plain, with_other, with_h1 = (
        simulation_digests(problem(wedge, **changes))["h0"]
        for changes in (
            {},
            {"truth__others": [{"effect": 1, "period_sd": 0.3}]},
            {"truth__h1__period_sd": 0.3},
        )
    )
    assert plain == with_other != with_h1


def test_no_variation_between_clusters_is_an_icc_of_exactly_0():
    case = problem(PARALLEL, truth__shared={"intercept": 0, "sigma": 1, "cluster_sd": 0})
    assert case.model.icc(typical(case)) == 0


WEDGE = vary(BINARY, model__clusters__steps=3)


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (vary(PARALLEL, model__clusters=20), "needs the subjects in each cluster"),
        (vary(PARALLEL, model__clusters__size=1), "at least 2 on average"),
        (vary(PARALLEL, model__clusters__size=7.5), "must be a whole number"),
        (vary(PARALLEL, model__clusters__size="normal(10, 10)"), "often below 0"),
        (vary(PARALLEL, model__covariates={"cluster": "categorical(0.5, 0.5)"}), "reserved name"),
        (vary(PARALLEL, model__covariates={"x": 1}, model__clusters__size=10**8), "too large"),
        (vary(PARALLEL, model__arms=1), "must be 2 with clusters"),
        (vary(PARALLEL, model__variances="unequal"), "must be equal with clusters"),
        (vary(PARALLEL, model__family="means", model__sigma=1), "need family linear"),
        (vary(PARALLEL, truth__shared__cluster_sd=1), "both set the cluster_sd"),
        (vary(PARALLEL, truth__shared__icc=None), "no value for 'cluster_sd'.*Or give the icc"),
        (vary(PARALLEL, truth__shared__icc=1), "icc of 1"),
        (vary(PARALLEL, truth__shared__icc=-0.1), "from 0 up to"),
        (vary(PARALLEL, truth__shared__trend=1), "is for a stepped wedge"),
        (vary(BINARY, truth__shared__icc=0.97), "can hardly have one above"),
        (vary(BINARY, prior__cluster_sd=None), "no prior for 'cluster_sd'"),
        (vary(BINARY, prior__icc="beta(1, 9)"), "Put the prior on cluster_sd"),
        (vary(COUNTS, truth__shared__dispersion=1), "not supported with clusters"),
        (vary(WEDGE, looks={"count": 2}), "do not apply to a stepped wedge"),
        (vary(WEDGE, model__treatments=["a", "b"]), "all switch to one treatment"),
        (vary(WEDGE, model__allocation=2), "sequences have n clusters each"),
        (vary(WEDGE, truth__shared__period_sd=2, prior__period_sd=2), "period_sd alone gives"),
        (
            vary(CO_PRIMARY, endpoints={"a": A_MEAN, "b": {k: PARALLEL[k] for k in A_MEAN}}),
            "not supported in a study with endpoints",
        ),
    ],
)
def test_a_study_that_makes_no_sense_is_refused(study, message):
    with pytest.raises(StudyError, match=message):
        check_study(problem(study))
