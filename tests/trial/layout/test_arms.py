"""Several treated arms, against Dunnett's test and against trials followed one look at a time."""

import numpy as np
import pytest
from scipy import stats

from postdesign import StudyError
from postdesign.trial.runs import Run
from postdesign.trial.simulate import simulate
from studies import (
    TEMPLATES,
    THREE_ARMS,
    THREE_LOOKS,
    TWO_RATES,
    design,
    error,
    evaluate,
    problem,
    size_error,
    vary,
)

M = 200_000
ONLY_HIGH = {"low": 0, "mid": 0, "high": 0.3}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("alpha", "effects", "gamma", "n"),
    [(0.05, 0.3, 0.98040, None), (0.025, 0.3, 0.99059, 183.9), (0.025, ONLY_HIGH, 0.99059, 292.9)],
)
def test_dunnetts_test(alpha, effects, gamma, n):
    found = design(THREE_ARMS, targets__alpha=alpha, truth__h1__difference=effects)
    assert 1 - found.gamma == pytest.approx(1 - gamma, rel=error(alpha, 100_000) / alpha + 0.01)
    assert n is None or found.n == pytest.approx(n, abs=size_error(found))
    assert found.arms == dict.fromkeys(["control", "low", "mid", "high"], found.n)
    assert found.total == 4 * found.n


def followed(effects, found, power_for, floor):
    """Each arm's claims, the looks at which they are made, and the subjects used."""
    rng, sizes = np.random.default_rng(5), np.array([look["n"] for look in found.looks])
    added = np.diff(sizes, prepend=0)[:, None, None]
    means = np.array([0, *effects])[:, None]
    sums = rng.normal(added * means, np.sqrt(added), (len(sizes), 4, M)).cumsum(axis=0)
    is_open, made, used = np.ones((3, M), bool), np.zeros((3, M), bool), np.zeros(M)
    for look, total, more in zip(found.looks, sums, added.ravel(), strict=True):
        used += more * (is_open.sum(axis=0) + is_open.any(axis=0))
        chance = stats.norm.cdf((total[1:] - total[0]) / np.sqrt(2 * look["n"]))
        made |= is_open & (chance >= look["gamma"])
        is_open &= ~made & (chance >= floor)
        if power_for == "any":
            is_open &= ~made.any(axis=0)
        else:
            needed = [2] if power_for == "high" else [1, 2]
            is_open &= (made | is_open)[needed].all(axis=0) & ~made[needed].all(axis=0)
    return made, used


@pytest.mark.slow
@pytest.mark.parametrize("power_for", ["any", "all", "high"])
def test_looks_drop_arms_and_end_the_trial(power_for):
    study = vary(
        THREE_ARMS,
        looks={"count": 3, "success": "pocock"},
        futility={"posterior": [0.5, 0.5]},
        targets__power_for=power_for,
        truth__h0={"difference": ONLY_HIGH},
        truth__h1__difference={"low": 0, "mid": 0.25, "high": 0.3},
    )
    found = evaluate(study, 240, 0.97, M)
    null, alternative = found.scenarios
    for scenario, effects in [(null, [0, 0, 0.3]), (alternative, [0, 0.25, 0.3])]:
        made, used = followed(effects, found, power_for, 0.5)
        wanted = {"any": made[1] | made[2], "all": made[1] & made[2], "high": made[2]}[power_for]
        rate = np.mean(made[0] | made[1] if scenario is null else wanted)
        assert scenario["rate"] == pytest.approx(rate, abs=error(rate, M, M))
        assert sum(scenario["success_by_look"]) == pytest.approx(scenario["rate"])
        for own, expected in zip(scenario["by_claim"].values(), made.mean(axis=1), strict=True):
            assert own == pytest.approx(expected, abs=error(expected, M, M))
        spread = 4 * used.std() * (2 / M) ** 0.5
        assert scenario["expected_total"] == pytest.approx(used.mean(), abs=spread)
    made, _ = followed([0, 0, 0.3], found, power_for, 0)  # futility is not binding
    assert found.type1 == pytest.approx(np.mean(made[0] | made[1]), abs=error(found.type1, M, M))


@pytest.mark.parametrize("looks", [None, {"count": 2}])
@pytest.mark.parametrize(
    "family", ["means", "proportions", "linear", "logistic", "counts", "survival"]
)
def test_every_family_shares_its_control(family, looks):
    vague = {"means": THREE_LOOKS, "proportions": TWO_RATES}.get(family)
    m, two_arms = (
        4_000,
        vary(vague or TEMPLATES / f"{family}.yaml", looks=looks, model__allocation=2),
    )
    three_arms = problem(two_arms, model__treatments=["a", "b"])
    first, second = simulate(three_arms, Run("design", three_arms.nulls[0], 100), 0, m).claims
    (alone,) = simulate(
        problem(two_arms), Run("other", three_arms.nulls[0].of(0), 100), 0, m
    ).claims
    for analyses in zip(first.analyses, second.analyses, alone.analyses, strict=True):
        a, b, own = (
            each.get("z", stats.norm.ppf(stats.logistic.cdf(each.get("logit", 0))))
            for each in analyses
        )
        # The control has two thirds of the variance of each comparison.
        assert np.corrcoef(a, b)[0, 1] == pytest.approx(2 / 3, abs=4 * (5 / 9) / m**0.5 + 0.02)
        assert stats.ks_2samp(b, own).pvalue > 1e-4


def test_one_value_is_one_draw_and_a_mapping_is_several():
    def thetas(effect):
        arms = problem(THREE_ARMS, truth__h1__difference=effect)
        trials = simulate(arms, Run("design", arms.alternative, 10), 0, 10_000)
        return np.corrcoef([claim.theta for claim in trials.claims])[0, 1]

    assert thetas("normal(1, 0.1)") == pytest.approx(1)
    assert abs(thetas(dict.fromkeys(ONLY_HIGH, "normal(1, 0.1)"))) < 4 / 100


def test_one_named_arm_is_the_two_arm_trial():
    named, plain = (
        evaluate(TWO_RATES, 50, 0.95, 10_000, model__treatments=t) for t in (["a"], None)
    )
    assert (named.power, named.type1) == (plain.power, plain.type1)


def test_a_further_criterion_holds_for_each_arm():
    also = {"lower": 0.25, "probability": 0.5}
    found = evaluate(THREE_ARMS, 800, 0.99, M, hypothesis__also=also, targets__power_for="all")
    shared = np.full((3, 3), 0.5) + np.eye(3) / 2
    power = stats.multivariate_normal(cov=shared, seed=0).cdf([0.05 / (2 / 800) ** 0.5] * 3)
    assert found.power == pytest.approx(power, abs=error(power, M))


def test_a_partial_null_alone_is_held_and_the_whole_null_is_pointed_out():
    found = design(THREE_ARMS, truth__h0={"difference": ONLY_HIGH})
    # Dunnett's one-sided point for two treatments.
    assert 1 - found.gamma == pytest.approx(stats.norm.sf(2.212), rel=error(0.025, 1e5) / 0.025)
    assert any("No null has every arm on the bound" in warning for warning in found.warnings)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"truth__h1__difference": {"low": 1, "mid": 1, "hihg": 1}}, "Did you mean 'high'"),
        ({"truth__h1__difference": {"low": 1, "high": 1}}, "no value for the arm 'mid'"),
        ({"truth__h1__difference": ONLY_HIGH | {"mid": "x"}}, "h1.difference.mid: cannot read"),
        ({"truth__shared__control": ONLY_HIGH}, "control: is the same in every arm"),
        ({"truth__h0__difference": 0.1}, "inside H1, as it does for every arm"),
        ({"truth__h1__difference": 0}, "outside H1, so no design exists"),
        ({"truth__h1__difference": ONLY_HIGH, "targets__power_for": "low"}, "at 0 for 'low'"),
        ({"targets__power_for": "Hig"}, "Did you mean 'high'"),
        ({"targets__power_for": "all", "model__treatments": None}, "needs several claims"),
        ({"model__treatments": ["a", "Control"]}, "reserved"),
        ({"model__treatments": ["a", "a "]}, "has 'a' twice"),
        ({"model__treatments": list(map(str, range(21)))}, "from 1 to 20 names"),
        ({"model__treatments": 3}, "from 1 to 20 names"),
        ({"model__treatments": None, "model__arms": 3}, "For more, name them"),
        ({"truth__h1": {"low": {"difference": 1}}}, "h1.low: is an arm. The parameter comes first"),
        ({"truth__h1__difference": [0.1, 0.2, 0.3]}, "may also be a mapping"),
        ({"targets__power_for": ["low", "mid"]}, "any, all, or the name of one"),
        ({"model__arms": 1}, "compared with a control"),
        ({"model__accrual_rate": 5, "looks": {"count": 2}}, "accrual_rate: is not supported"),
        ({"model__event_driven": True}, "event_driven: is not supported"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(StudyError, match=message):
        design(THREE_ARMS, **changes)


@pytest.mark.slow
def test_equivalence_is_least_safe_with_arms_on_both_bounds():
    nulls = [{"difference": -0.5}, {"difference": 0.5}]
    study = vary(
        THREE_ARMS,
        hypothesis={"lower": -0.5, "upper": 0.5},
        truth__h0=nulls,
        truth__h1__difference=0,
    )
    (warning,) = (w for w in design(study).warnings if "on each bound" in w)
    assert warning.endswith('{difference: {"low": -0.5, "mid": 0.5, "high": 0.5}}')
    mixed = {"difference": {"low": 0.5, "mid": -0.5, "high": -0.5}}
    assert not [w for w in design(study, truth__h0=[*nulls, mixed]).warnings if "bound" in w]


def test_power_for_all_warns_of_an_arm_with_the_wrong_sign():
    effects = {"low": -0.3, "mid": 0, "high": 0.3}
    (warning,) = design(
        THREE_ARMS, truth__h1__difference=effects, targets__power_for="all"
    ).warnings
    assert "the arm 'low' outside H1" in warning
