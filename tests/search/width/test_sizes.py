"""The n that a width needs, against closed forms and enumeration."""

import math

import numpy as np
import pytest
from scipy import special, stats

import postdesign
from postdesign.families import FAMILIES
from postdesign.search.width import steps
from postdesign.search.width.plan import WidthChoice
from postdesign.search.width.sample import WidthSample
from studies import (
    ONE_RATE,
    PRECISE_MEAN,
    T_TEST,
    TEMPLATES,
    TWO_RATES,
    design,
    error,
    problem,
    vary,
)

TWO_MEANS = vary(PRECISE_MEAN, model__arms=2, truth__h1={"intercept": 0, "effect": 1, "sigma": 2.5})
UNCERTAIN_SIGMA = vary(TWO_MEANS, truth__h1__sigma="lognormal(0, 0.5)", targets__width=0.5)
KNOWN_SIGMA = {
    "model": {"family": "means", "arms": 1, "sigma": 1},
    "prior": {"treatment": "normal(0, 0.1)"},
    "truth": {"h1": {"mean": 0}},
}
A_RATE = vary(ONE_RATE, hypothesis=None, truth={"h1": {"rate": 0.2}}, simulation=None)
Z = stats.norm.ppf(0.975)


def chance_of_t_width(width, sigma, *arms):
    df, scale = sum(arms) - len(arms), sigma * math.sqrt(sum(1 / n for n in arms))
    return stats.chi2.cdf(df * (width / (2 * stats.t.ppf(0.975, df) * scale)) ** 2, df)


def chance_of_beta_width(width, rate, n):
    events = np.arange(min(n, 200) + 1)
    lower, upper = stats.beta.interval(0.95, 1 + events, 1 + n - events)
    return stats.binom.pmf(events, n, rate)[upper - lower <= width].sum()


def widths_at(study, n, replicates=40_000, **changes):
    return postdesign.evaluate(vary(study, **changes), n=n, replicates=replicates, progress=False)


def test_one_sample_needs_25_for_the_reference_width():
    found = design(PRECISE_MEAN, simulation__replicates=200_000)
    assert (found.n, found.gamma, found.warnings) == (25, None, [])
    assert found.to_dict()["verdicts"] == {"power": "met", "type1": None, "width": "met"}
    assert found.confirmation["type1"] is None and found.confirmation["confirmed"]
    for n, chance in ((25, 0.842), (24, 0.794)):
        assert chance_of_t_width(1.872, 2, n) == pytest.approx(chance, abs=5e-4)
        assert widths_at(PRECISE_MEAN, n).power == pytest.approx(chance, abs=error(chance, 40_000))


def test_two_means_need_20_each_for_the_reference_width():
    found = design(TWO_MEANS, targets={"width": 3.2008})
    assert found.arms == {"control": 20, "treatment": 20}
    # The reference is the interval at the true sd, and a sample's sd falls short by the factor c4.
    c4 = special.poch(19, 0.5) / math.sqrt(19)
    reach = 4 * 3.2008 * math.sqrt((1 - c4**2) / 10_000)
    assert found.width["scenarios"][0]["mean"] == pytest.approx(c4 * 3.2008, abs=reach)
    assert found.to_dict()["verdicts"] == {"power": None, "type1": None, "width": "met"}


def test_a_large_trial_needs_only_a_few_sizes():
    found = design(TWO_MEANS, targets={"width": 0.05, "power": 0.9}, model__allocation=2)
    assert chance_of_t_width(0.05, 2.5, found.n, 2 * found.n) == pytest.approx(0.9, abs=0.02)
    assert len(found.anchors) <= 3


@pytest.mark.parametrize("chance", [None, 0.9])
@pytest.mark.parametrize("width", [0.35, 0.2, 0.001])
def test_a_width_that_does_not_vary_gives_the_exact_size_under_a_strong_prior(width, chance):
    found = design(KNOWN_SIGMA, targets={"width": width, "power": chance})
    assert found.n == math.ceil((2 * Z / width) ** 2 - 100)
    assert found.interval["n"] == [found.n, found.n]


def test_a_prior_that_is_narrow_enough_by_itself_earns_a_warning():
    found = design(KNOWN_SIGMA, targets={"width": 0.5})
    assert found.n == 1 and "already narrow enough" in found.warnings[0]


def test_a_width_that_hardly_depends_on_n_earns_a_warning():
    (warning,) = design(KNOWN_SIGMA, targets={"width": 0.37}).warnings
    assert "nearly flat in n" in warning


def test_intervals_that_are_narrow_but_wrong_earn_a_warning():
    (warning,) = design(KNOWN_SIGMA, targets={"width": 0.25}, truth__h1__mean=0.4).warnings
    assert "hold the true value" in warning


def size_for_uncertain_sigma():
    sigmas = stats.lognorm.ppf((np.arange(2_000) + 0.5) / 2_000, 0.5)
    return next(n for n in range(200, 400) if chance_of_t_width(0.5, sigmas, n, n).mean() >= 0.8)


def test_an_uncertain_sigma_gets_more_trials_and_the_size_of_its_quadrature():
    found = design(UNCERTAIN_SIGMA)
    assert found.n == pytest.approx(size_for_uncertain_sigma(), rel=0.02)
    assert max(found.width["anchor_replicates"]) > 10_000


@pytest.mark.parametrize(
    ("rate", "width", "chance"), [(0.2, 0.2, 0.8), (0.00484, 0.018, 0.5), (0.03, 0.05, 0.9)]
)
def test_a_rate_gets_the_first_tooth_of_its_sawtooth(rate, width, chance):
    found = design(A_RATE, truth__h1__rate=rate, targets={"width": width, "power": chance})
    true = next(n for n in range(1, 1_000) if chance_of_beta_width(width, rate, n) >= chance)
    assert found.n == pytest.approx(true, abs=max(1, 0.02 * true))
    assert chance_of_beta_width(width, rate, found.n) >= chance - error(chance, 10_000)
    assert found.width["basis"] == "simulated" and "discrete" in found.warnings[0]


@pytest.mark.parametrize("chance", [0.5, 0.8, 0.99])
def test_continuous_widths_show_no_steps(chance):
    widths = np.random.default_rng(1).lognormal(0, 0.2, (20, 1, 10_000))
    assert not any(WidthSample(9, 9, each, 1, chance, True).step_height for each in widths)
    assert WidthSample(9, 9, widths[0].round(1), 1, chance, True).step_height > 0.04


def test_the_width_of_a_ratio_is_on_its_natural_scale():
    study = {
        "model": {"family": "counts"},
        "prior": dict.fromkeys(["intercept", "effect"], "normal(0, 100)"),
        "truth": {"h1": {"intercept": 0, "rate_ratio": 3}},
        "targets": {"width": 1},
    }
    control, treated = np.random.default_rng(1).poisson([[150], [450]], (2, 20_000))
    widths = np.ptp(stats.betaprime.interval(0.95, treated, control), axis=0)
    (found,) = widths_at(study, 150, 20_000).scenarios
    assert found["mean"] == pytest.approx(widths.mean(), abs=4 * widths.std() / 100)


def test_with_several_arms_every_interval_must_be_narrow():
    variances = np.random.default_rng(1).chisquare(19, (4, 40_000)) / 19
    widths = 2 * stats.t.ppf(0.975, 38) * 2.5 * np.sqrt((variances[0] + variances[1:]) / 20)
    chance = np.mean(widths.max(axis=0) <= 3.3)
    found = widths_at(TWO_MEANS, 20, model__treatments=["a", "b", "c"], targets__width=3.3)
    assert found.power == pytest.approx(chance, abs=error(chance, 40_000, 40_000))


def test_a_trial_with_no_interval_counts_as_too_wide():
    study = {
        "model": {"family": "metric", "outcome": "0.9 * constant(0) + 0.1 * constant(1)"},
        "prior": "flat",
        "hypothesis": {"estimand": "difference"},
        "truth": {"h1": {"lift": 0}},
        "targets": {"width": 100},
    }
    found = widths_at(study, 5)
    assert found.power == pytest.approx(1 - 0.9**10, abs=error(0.65, 40_000))
    assert found.scenarios[0]["mean"] is None and "have no interval" in found.warnings[0]
    assert "endless" in str(found)
    # All outcomes are 0 with a chance of 0.9^(2n), which passes under 1% between n = 21 and 22.
    assert design(study).n in (22, 23)


def test_with_confidence_the_target_holds_where_it_would_otherwise_often_be_missed():
    study = vary(UNCERTAIN_SIGMA, simulation__replicates=1_000)
    plain, careful = (
        [design(study, seed=seed, targets__confidence=level).n for seed in range(10)]
        for level in (None, 0.999)
    )
    assert min(plain) < size_for_uncertain_sigma() <= min(careful)


def test_a_fixed_n_is_only_judged():
    found = design(PRECISE_MEAN, targets__n=20)
    chance = chance_of_t_width(1.872, 2, 20)
    assert found.confirmation["power"] == pytest.approx(chance, abs=error(chance, 10_000))
    assert not found.confirmation["confirmed"] and found.anchors == []
    assert "which the study fixes" in found.warnings[0]


@pytest.mark.parametrize(
    ("n", "objection"), [(100, "too wide"), (134, ""), (170, "narrower than need be")]
)
def test_the_check_objects_to_a_wrong_size(n, objection):
    sds = np.sqrt(np.random.default_rng(1).chisquare(2 * n - 2, (1, 10_000)) / (2 * n - 2))
    sample = WidthSample(n, n, 2 * Z * sds * math.sqrt(2 / n), 0.5, 0.8, False)
    found = steps.objection_to(problem(TWO_MEANS), WidthChoice(n, n, "lines", (n, n), -0.5), sample)
    assert found.removeprefix("the intervals were ") == objection


@pytest.mark.parametrize("family", FAMILIES)
def test_every_family_can_be_sized_for_a_width(family, monkeypatch):
    monkeypatch.chdir(TEMPLATES)
    study = vary(
        TEMPLATES / f"{family}.yaml",
        hypothesis=None,
        truth__h0=None,
        truth__others=None,
        sensitivity=None,
        simulation={"replicates": 1_000},
        confirmation={"replicates": 1_000},
    )
    n = 20_000 if family == "metric" else 100
    (at_n,) = widths_at(study, n, 1_000, targets={"width": 1}).scenarios
    found = design(study, targets={"width": at_n["mean"]})
    # The log of n has twice the error of each of two mean widths, and one more for rounding up.
    spread = np.log(at_n["mean_interval"][1] / at_n["mean"]) / Z
    assert found.n == pytest.approx(n, abs=1 + 4 * n * 2 * math.sqrt(2) * spread)
    assert "no hypothesis is tested" in str(found)


BOTH = vary(T_TEST, simulation=None, confirmation=None, targets__alpha=0.025)


def test_a_width_that_needs_more_than_the_power_sets_n():
    found = design(BOTH, targets__width=0.5, simulation__replicates=40_000)
    true = next(n for n in range(100, 200) if chance_of_t_width(0.5, 1, n, n) >= 0.8)
    assert found.n == pytest.approx(true, abs=1) and found.width["sets_n"]
    assert found.gamma == pytest.approx(0.975, abs=error(0.025, 40_000))
    assert found.interval["n"] == found.width["interval"]["n"]
    assert "The width sets n" in str(found) and found.detectable is None


def test_a_width_that_needs_less_leaves_the_design_as_it_was():
    alone, found = design(T_TEST), design(T_TEST, targets__width=2)
    assert (found.n, found.gamma, found.interval) == (alone.n, alone.gamma, alone.interval)
    true = next(n for n in range(2, 20) if chance_of_t_width(2, 1, n, n) >= 0.8)
    assert found.width["n"] == true and not found.width["sets_n"]
    assert found.width["attempts"][-1] == {"n": found.n, "objection": ""}


def test_with_no_power_the_mean_width_sets_n_and_gamma_is_calibrated_there():
    found = design(T_TEST, targets={"width": 1.28032, "alpha": 0.05})
    assert found.n == 20 and found.gamma == pytest.approx(0.95, abs=error(0.05, 10_000))
    assert found.to_dict()["verdicts"]["power"] is None


def test_a_size_that_the_power_chooses_between_two_teeth_is_raised_to_the_next():
    # The width holds at 64 and 65, and the power first at 66. Neither then holds for a while.
    width, sizes = 0.165, range(1, 100)
    study = vary(
        ONE_RATE, hypothesis__lower=0.03, truth={"h0": {"rate": 0.03}, "h1": {"rate": 0.1}}
    )
    narrow = {n for n in sizes if chance_of_beta_width(width, 0.1, n) >= 0.8}
    powerful = {n for n in sizes if stats.binom.sf(stats.binom.isf(0.05, n, 0.03), n, 0.1) >= 0.8}
    assert min(narrow) < min(powerful) < min(narrow & powerful)
    assert design(study, targets__width=width).n == min(narrow & powerful)


def test_a_mean_width_with_a_long_tail_earns_a_warning():
    study = vary(
        TWO_RATES,
        prior=dict.fromkeys(["control", "treatment"], "beta(0.5, 0.5)"),
        hypothesis={"estimand": "odds_ratio"},
        targets={"width": 12},
    )
    assert any("Rarer and wider ones" in warning for warning in design(study).warnings)
