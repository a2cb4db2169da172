"""The trials of a metric, against drawing every unit."""

import numpy as np
import pytest
from scipy import optimize, stats

from families.metric.examples import (
    FEW_TRIALS,
    REVENUE,
    endpoints_from_file,
    from_file,
    resampled,
    visitors,
    z_of_units,
)
from postdesign.numerics.probits import z_of
from postdesign.study.data.units.representatives import representatives
from postdesign.trial.runs import Run
from postdesign.trial.simulate import simulate
from studies import A_MEAN, design, error, evaluate, problem, vary

LOSS = vary(REVENUE, hypothesis={"upper": 0}, truth__h1__lift="-25%")
CUTS = np.array([-1.96, -1, 1, 1.96]) - 1e-6  # a lone buyer gives a z of exactly 1


def simulated(study, n, trials):
    case = problem(study)
    return simulate(case, Run("test", case.alternative, n), 0, trials).claims


def z_in(claim, look=-1):
    answers = claim.analyses[look]
    return answers["z"] if "z" in answers else z_of(answers["logit"])


def assert_alike(z, expected):
    for cut in CUTS:
        rate = np.clip(np.mean(expected < cut), 1e-3, 1 - 1e-3)
        tolerance = error(rate, len(z), len(expected))
        assert np.mean(z < cut) == pytest.approx(np.mean(expected < cut), abs=tolerance)


def test_a_small_holdout_has_the_published_type_1_error_and_equal_arms_the_published_power():
    # The reference figures are simulated too, in what is taken to be 40,000 trials.
    holdout = evaluate(LOSS, 20_000, 0.975, 40_000, model__allocation=0.1)
    assert holdout.type1 == pytest.approx(0.087, abs=error(0.087, 40_000, 40_000))
    equal = evaluate(LOSS, 20_000, 0.975, 40_000)
    assert equal.type1 == pytest.approx(0.023, abs=error(0.023, 40_000, 40_000))
    assert equal.power == pytest.approx(0.723, abs=error(0.723, 40_000, 40_000))


@pytest.mark.parametrize(
    ("columns", "arms", "lift"),
    [
        ({"y": "score"}, (3, 3), 0.3),
        ({"y": "shares"}, (20, 5), 1),
        ({"y": "shares"}, (300, 30), 0),
        ({"y": "revenue"}, (300, 30), 0),
        ({"y": "revenue", "before": "revenue_before"}, (100, 100), 1),
        ({"y": "minutes", "before": "minutes_before"}, (40, 8), -0.3),
        ({"y": "clicks", "per": "sessions"}, (60, 12), -0.3),
        ({"y": "clicks", "per": "sessions", "before": "minutes_before"}, (50, 25), 0.5),
    ],
)
def test_the_representative_rows_give_the_tests_that_resampling_each_unit_does(columns, arms, lift):
    rng, study = np.random.default_rng(2), from_file(**columns)
    study["model"]["allocation"] = arms[1] / arms[0]
    (claim,) = simulated(
        study | {"truth": {"h0": {"lift": 0}, "h1": {"lift": lift}}}, arms[0], 40_000
    )
    control = resampled(rng, columns, arms[0], 30_000)
    assert_alike(
        z_in(claim), z_of_units(control, resampled(rng, columns, arms[1], 30_000, 1 + lift))
    )


def test_the_representative_rows_have_the_moments_of_the_file_and_its_largest_values():
    columns = visitors()[["minutes_before", "shares"]].to_numpy().T
    picked, weights = representatives([columns], np.full(columns.shape[1], 1 / columns.shape[1]))
    assert len(picked) < 600 and set(np.argsort(columns[1])[-5:]) <= set(picked)
    for a, b in (0, 0), (0, 1), (1, 1), (0, 2), (2, 0), (0, 3), (1, 2):
        terms = columns[0] ** a * columns[1] ** b
        assert terms[picked] @ weights == pytest.approx(terms.mean(), rel=1e-7)


def test_a_huge_trial_has_the_power_of_normal_theory():
    n, mean = 10**8, 0.04 * np.exp(3.2 + 1.3**2 / 2)
    sd = np.sqrt(0.04 * np.exp(2 * 3.2 + 2 * 1.3**2) - mean**2)
    power = stats.norm.cdf(0.004 * mean / (sd * np.sqrt((1 + 1.004**2) / n)) - 1.959964)
    found = evaluate(REVENUE, n, 0.975, 20_000, truth__h1__lift=0.004)
    assert found.power == pytest.approx(power, abs=error(power, 20_000))
    assert found.type1 == pytest.approx(0.025, abs=error(0.025, 20_000))


def test_a_cap_is_the_same_in_both_arms_and_the_lift_is_that_of_the_capped_mean():
    y, rng, columns = visitors()["minutes"].to_numpy(), np.random.default_rng(3), {"y": "minutes"}
    cap = np.quantile(y, 0.9, method="inverted_cdf")
    factor = optimize.brentq(
        lambda s: (s * y).clip(max=cap).mean() / y.clip(max=cap).mean() - 1.3, 1, 9
    )
    study = from_file(**columns) | {"truth": {"h0": {"lift": 0}, "h1": {"lift": 0.3}}}
    study["model"]["cap"] = 0.9
    (claim,) = simulated(study, 100, 30_000)
    arms = (resampled(rng, columns, 100, 30_000, each, cap) for each in (1, factor))
    assert_alike(z_in(claim), z_of_units(*arms))


def test_a_normal_design_prior_on_the_lift_gives_the_assurance_of_normal_theory():
    n, lifts = 10**5, stats.norm(0.004, 0.004).ppf((np.arange(2_000) + 0.5) / 2_000)
    assurance = stats.norm.cdf(lifts / (0.5 * np.sqrt((1 + (1 + lifts) ** 2) / n)) - 1.96).mean()
    changes = {"model__outcome": "gamma(4, 1)", "truth__h1__lift": "normal(0.4%, 0.4%)"}
    found = evaluate(REVENUE, n, 0.975, 20_000, **changes)
    assert found.power == pytest.approx(assurance, abs=error(assurance, 20_000))


def test_a_difference_is_added_unless_the_outcome_has_a_floor_at_zero():
    stated = {"hypothesis": {"estimand": "difference", "lower": 0}}
    stated["truth"] = {"h0": {"difference": 0}, "h1": {"difference": 1}}
    (claim,) = simulated(vary(REVENUE, model__outcome="normal(-3, 2)") | stated, 12, 30_000)
    law = stats.nct(22, 1 / (2 * np.sqrt(2 / 12)))
    assert_alike(z_in(claim), law.ppf((np.arange(2_000) + 0.5) / 2_000).repeat(500))
    truth = problem(REVENUE | stated).model.resolved({"difference": np.ones(1)})
    assert truth["factor"] == pytest.approx(1 + 1 / (0.04 * np.exp(3.2 + 1.3**2 / 2)))


def test_looks_and_arms_share_their_units():
    rng, columns = np.random.default_rng(4), {"y": "shares"}
    study = from_file(**columns) | {"looks": {"at": [0.5]}}
    study["model"]["treatments"] = ["b", "c"]
    study["truth"] = {"h0": {"lift": 0}, "h1": {"lift": {"b": 1, "c": 0}}}
    b, c = simulated(study, 40, 30_000)
    control, first, second = (resampled(rng, columns, 40, 30_000, factor) for factor in (1, 2, 1))
    early = z_of_units(*({"y": arm["y"][:, :20]} for arm in (control, first)))
    expected = np.minimum(early, z_of_units(control, second))
    assert_alike(np.minimum(z_in(b, 0), z_in(c)), expected)


def test_metrics_from_one_file_are_resampled_together():
    rng, lifts = np.random.default_rng(5), {"revenue": 0.5, "bought": 0.3, "shares": 0.4}
    claims = simulated(endpoints_from_file(**lifts), 150, 30_000)
    rows = rng.integers(len(visitors()), size=(2, 30_000, 150))
    by_metric = [visitors()[name].to_numpy(float)[rows] for name in lifts]
    pairs = zip(by_metric, lifts.values(), strict=True)
    expected = [z_of_units({"y": y[0]}, {"y": (1 + lift) * y[1]}) for y, lift in pairs]
    for combined in (np.min, np.max):
        assert_alike(combined(list(map(z_in, claims)), axis=0), combined(expected, axis=0))


@pytest.mark.parametrize("rate", [None, 0.01])
def test_a_stated_correlation_ties_a_metric_to_another_family(rate):
    metric = vary(REVENUE, seed=None, targets=None, model__outcome="gamma(4, 1)")
    endpoints = {"mean": A_MEAN, "metric": metric}
    if rate:  # so rare an outcome makes the copula draw each subject
        endpoints["rare"] = {
            "model": {"family": "proportions"},
            "prior": dict.fromkeys(["control", "treatment"], "beta(1, 1)"),
            "hypothesis": {"lower": 0},
            "truth": {
                "shared": {"control": rate},
                "h0": {"difference": 0},
                "h1": {"difference": rate},
            },
        }
    correlation = {"mean": {"metric": 0.6} | ({"rare": 0.2} if rate else {})}
    study = {"endpoints": endpoints, "correlation": correlation, "targets": REVENUE["targets"]}
    mean, tied, *_ = simulated(study, 200, 10_000)
    found = np.corrcoef(z_in(mean), z_in(tied))[0, 1]
    assert found == pytest.approx(0.6, abs=4 * (1 - 0.6**2) / 100)
    (alone,) = simulated(metric | {"targets": REVENUE["targets"]}, 200, 20_000)
    assert_alike(z_in(tied), z_in(alone))


def test_the_design_corrects_the_z_test_and_shows_it():
    result = design(
        LOSS, model__allocation=0.1, targets={"alpha": 0.025, "n": 20_000}, **FEW_TRIALS
    )
    naive = result.to_dict()["naive"]
    assert naive["type1"] == pytest.approx(0.087, abs=error(0.087, 2_000, 40_000))
    assert result.gamma > 0.99
    assert "a z-test would take n = 20,000 with γ = 0.975" in str(result)


@pytest.mark.parametrize(
    "changes",
    [
        {"prior": {"effect": "normal(0, 0.05)"}},
        {"hypothesis": {"lower": 0, "upper": 0.5}},
        {"hypothesis__also": [{"lower": 0.05, "probability": 0.5}]},
    ],
)
def test_no_other_rule_is_called_a_z_test(changes):
    result = design(REVENUE, targets={"alpha": 0.025, "n": 20_000}, **FEW_TRIALS, **changes)
    assert "z-test" not in str(result)
