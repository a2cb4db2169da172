"""Trials that seek the best arm, and trials whose allocation adapts."""

import re

import numpy as np
import pandas as pd
import pytest
from ruamel.yaml import YAML
from scipy import integrate, stats

import postdesign
from pages import page_of, part, protocol
from postdesign import StudyError
from postdesign.evidence import adaptive_oracles as oracles
from postdesign.families.base.arm_posteriors import ArmPosteriors
from postdesign.trial.layout.adaptive.shares import adaptive_shares
from studies import BEST_OF_THREE, T_TEST, THREE_ARMS, design, error, evaluate, problem, vary

AGAINST_CONTROL = vary(
    THREE_ARMS,
    truth__h1__difference={"low": 0, "mid": 0.2, "high": 0.4},
    looks={"count": 3, "allocation": {"power": 1, "floor": 0.05}},
    futility={"posterior": [0.3, 0.5], "binding": True},
)
BEST_MEAN = vary(
    THREE_ARMS,
    hypothesis={"best": "highest"},
    truth__h1__difference={"low": -0.3, "mid": -0.3, "high": -0.6},
    looks={"at": [0.3, 0.6]},
    futility={"posterior": [0.05, 0.1]},
)


def by_adaptive_quadrature(arms):
    """Each arm's chance of being the highest. An arm is a list of weights and distributions."""

    def chance(j):
        def others_below(x):
            below = (sum(w * law.cdf(x) for w, law in arm) for arm in arms[:j] + arms[j + 1 :])
            return np.prod(list(below))

        return sum(
            w * integrate.quad(lambda u, law=law: others_below(law.ppf(u)), 0, 1, limit=200)[0]
            for w, law in arms[j]
        )

    return [chance(j) for j in range(len(arms))]


@pytest.mark.parametrize(
    ("law", "arms"),
    [
        (stats.beta, [[(1, 26, 76)], [(1, 21, 81)], [(1, 31, 71)]]),
        (stats.beta, [[(1, 0.5, 0.5)], [(1, 0.5, 12.5)], [(1, 3_000, 7_000)]]),
        (stats.beta, [[(1, 1, 900)], [(1, 9, 2_000)]]),
        (stats.beta, [[(0.8, 50, 150), (0.2, 3, 2)], [(1, 9, 21), (0, 1, 1)]]),
        (stats.norm, [[(1, 0, 100)], [(1, 0.3, 0.1)], [(1, 0.25, 0.001)], [(1, 0, 0.2)]]),
    ],
)
def test_the_chances_of_being_best_are_those_of_adaptive_quadrature(law, arms):
    posteriors = ArmPosteriors(np.array([arms], float), law is stats.beta)
    found, _ = posteriors.chances_of_best(np.ones((len(arms), 1), bool), 0, is_highest=True)
    expected = by_adaptive_quadrature([[(w, law(*rest)) for w, *rest in arm] for arm in arms])
    assert found.ravel() == pytest.approx(expected, abs=2e-5)


def test_a_small_chance_of_being_best_keeps_its_digits():
    posteriors = ArmPosteriors(np.array([[[(1, 0, 1)], [(1, 6, 1)]]], float), False)
    found, _ = posteriors.chances_of_best(np.ones((2, 1), bool), 0, is_highest=False)
    assert found[1, 0] == pytest.approx(stats.norm.sf(6 / 2**0.5), rel=0.01)


def test_raising_one_arm_to_the_floor_may_bring_another_down_to_it():
    chances, is_open = np.c_[[0.75, 0.21, 0.04, 0.5]], np.c_[[True, True, True, False]]
    assert adaptive_shares(chances, is_open, 1, 0.2, 1).ravel() == pytest.approx([0.6, 0.2, 0.2, 0])


def test_the_reference_trial_has_the_figures_that_adaptr_gives():
    count = 40_000
    null, alternative = evaluate(BEST_OF_THREE, 500, 0.99, count).scenarios
    assert null["rate"] == pytest.approx(0.017, abs=error(0.017, 10_000, count))
    assert alternative["rate"] == pytest.approx(0.464, abs=error(0.464, 10_000, count))
    errors = 4 * (1 / 10_000 + 1 / count) ** 0.5  # times a size's sd, which these bound
    assert null["expected_total"] == pytest.approx(1_488, abs=150 * errors)
    assert alternative["expected_total"] == pytest.approx(1_259, abs=400 * errors)
    sizes = {"control": 375, "b": 693, "c": 191}
    assert alternative["expected_arms"] == pytest.approx(sizes, abs=250 * errors)
    deaths = np.dot(list(alternative["expected_arms"].values()), [0.25, 0.2, 0.3])
    assert alternative["mean_outcome"] == pytest.approx(
        deaths / alternative["expected_total"], abs=3e-4
    )


@pytest.mark.parametrize(
    ("study", "n"),
    [
        (
            vary(
                BEST_OF_THREE,
                looks__count=3,
                looks__allocation={"power": 2},
                truth__h1__treatment__b=0.05,
            ),
            30,
        ),
        (BEST_MEAN, 100),
        (AGAINST_CONTROL, 90),
    ],
)
def test_the_rates_and_sizes_are_those_of_a_separate_trial_loop(study, n):
    case, count = problem(study), 10_000
    for scenario, found in zip(
        case.nulls_and_h1, evaluate(study, n, 0.95, count).scenarios, strict=True
    ):
        trials = oracles.simulated(case, oracles.true_means(case, scenario), n, count)
        wins, sizes = oracles.outcome(case, trials, n, 0.95)
        for j, arm in enumerate(case.model.spec.arm_names):
            chance = found["by_claim"].get(arm, 0)
            assert chance == pytest.approx(
                wins[:, j].mean(), abs=error(max(chance, 1e-3), count, count)
            )
            tolerance = 4 * sizes[:, j].std() * (2 / count) ** 0.5
            assert found["expected_arms"][arm] == pytest.approx(sizes[:, j].mean(), abs=tolerance)


def test_the_best_of_two_is_the_two_sided_z_test():
    study = vary(
        THREE_ARMS, model__treatments=["b"], hypothesis={"best": "highest"}, targets__alpha=0.05
    )
    found = design(study)
    assert found.n == pytest.approx(2 * (stats.norm.ppf([0.975, 0.9]).sum() / 0.3) ** 2, rel=0.025)
    assert found.gamma == pytest.approx(0.975, abs=error(0.05, 100_000) / 2)


def test_a_tie_of_two_arms_is_warned_of_until_the_study_lists_it():
    study = vary(
        THREE_ARMS,
        model__treatments=["b", "c"],
        hypothesis={"best": "highest"},
        truth__h1__difference={"b": 0.3, "c": -2},
        targets={"n": 100, "gamma": 0.95, "alpha": 0.05},
        simulation={"replicates": 20_000},
        confirmation={"replicates": 20_000},
    )
    (warning,) = (each for each in design(study).warnings if "two arms tied" in each)
    chance = float(re.search(r"its chance is ([\d.]+)", warning)[1])
    assert chance == pytest.approx(2 * 0.05, abs=error(0.1, 20_000))  # either of the two may win
    tie = YAML(typ="safe").load(warning.split("truth.h0: ")[1]) | {"name": "tie"}
    listed = design(study, truth__others=[tie])
    assert not any("two arms tied" in each for each in listed.warnings)
    assert listed.to_dict()["scenarios"][-1]["rate"] == pytest.approx(0.1, abs=error(0.1, 20_000))


def test_a_drift_raises_the_error_of_an_adaptive_allocation_as_a_separate_loop_finds():
    study = vary(
        BEST_OF_THREE,
        looks__count=3,
        looks__allocation={"power": 1},
        targets={"n": 150, "gamma": 0.95},
    )
    found = design(study, simulation__replicates=20_000, confirmation__replicates=20_000).to_dict()
    comparison = found["fixed_allocation"]
    falling, _, steady, _, rising = comparison["drift"]
    assert (
        max(x["adaptive"]["interval"][0] for x in (falling, rising))
        > steady["adaptive"]["interval"][1]
    )
    means = np.interp([1 / 6, 3 / 6, 5 / 6], [0, 1], [rising["first"], rising["last"]])
    for key, power in (("adaptive", 1), ("fixed", 0)):
        case = problem(study, looks__allocation__power=power)
        trials = oracles.simulated(case, np.outer(means, np.ones(3)), 150, 10_000)
        expected = oracles.outcome(case, trials, 150, 0.95)[0].any(axis=1).mean()
        tolerance = error(expected, 10_000, comparison["drift_replicates"])
        assert rising[key]["rate"] == pytest.approx(expected, abs=tolerance)


def test_a_search_says_so_if_the_last_arm_left_wins_too_often():
    targets = {"alpha": 0.01, "power": 0.8}
    study = vary(BEST_MEAN, futility={"posterior": 0.2}, targets=targets)
    with pytest.raises(StudyError, match=r"futility\.posterior: .* The last arm left wins"):
        design(study, simulation__replicates=2_000)


def totals(**events):
    return pd.DataFrame([{"arm": arm, "events": x, "n": n} for arm, (x, n) in events.items()])


def chances_of_lowest(*arms):
    return by_adaptive_quadrature([[(1, stats.beta(1 + n - x, 1 + x))] for x, n in arms])


def test_a_real_look_drops_an_arm_and_gives_the_next_allocation():
    result = postdesign.analyse(BEST_OF_THREE, totals(control=(25, 98), b=(20, 103), c=(40, 99)))
    chances = np.array(chances_of_lowest((25, 98), (20, 103)))
    assert (result.decision, result.look, result.warnings) == ("continue", 1, [])
    assert [result.probability[arm] for arm in ("control", "b")] == pytest.approx(chances, abs=1e-5)
    shares = dict(
        zip(["control", "b", "c"], [*chances**0.5 / (chances**0.5).sum(), 0], strict=True)
    )
    assert result.allocation == pytest.approx(shares, abs=1e-5)
    assert {c["name"]: c["decision"] for c in result.claims}["c"] == "futility"
    assert result.estimate["b"] == pytest.approx(stats.beta(21, 84).median())


def test_an_arm_that_left_earlier_does_not_compete_again(tmp_path):
    data = totals(control=(75, 400), b=(110, 400), c=(19, 100))
    assert postdesign.analyse(BEST_OF_THREE, data).decision == "continue"
    result = postdesign.analyse(BEST_OF_THREE, data, left="c", report=tmp_path)
    assert (result.decision, result.look, result.allocation) == ("success", 3, None)
    assert "--left c" in (tmp_path / "analysis.html").read_text(encoding="utf-8")
    with pytest.raises(StudyError, match="is not an arm that can leave"):
        postdesign.analyse(BEST_OF_THREE, data, left=["d"])


@pytest.mark.parametrize("name", ["best", "one arm"])
def test_an_arm_that_power_is_for_keeps_its_name_in_the_decision(name):
    study = vary(
        THREE_ARMS,
        model__treatments=[name, "other"],
        truth__h1__difference=0.3,
        targets={"n": 30, "gamma": 0.98, "power_for": name},
    )
    data = pd.DataFrame({"arm": ["control", name, "other"], "mean": 0.1, "n": 30})
    assert f"(the trial needs {name})" in str(postdesign.analyse(study, data))


def test_without_best_the_control_keeps_its_share_of_a_real_trial():
    means = {"control": 0, "low": -0.3, "mid": 0.2, "high": 0.2}
    data = pd.DataFrame({"arm": list(means), "mean": list(means.values()), "n": 30})
    result = postdesign.analyse(vary(AGAINST_CONTROL, targets={"n": 90, "gamma": 0.98}), data)
    assert result.allocation == pytest.approx(
        {"control": 0.25, "low": 0, "mid": 0.375, "high": 0.375}
    )


@pytest.mark.parametrize(
    ("study", "changes", "message"),
    [
        (BEST_OF_THREE, {"looks__allocation__floor": 0.4}, "adds up to 1.2, more than 1"),
        (BEST_OF_THREE, {"model__accrual_rate": 9}, "accrual_rate: is not supported with hypo"),
        (BEST_OF_THREE, {"hypothesis__lower": 0}, "has both best and lower"),
        (BEST_OF_THREE, {"truth__h0__treatment": {"b": 0.2, "c": 0.25}}, "makes b the best arm"),
        (BEST_OF_THREE, {"truth__h1__treatment__c": 0.2}, "no one best arm, since b and c"),
        (BEST_OF_THREE, {"truth__shared__control": "beta(25, 75)"}, "must be a number with"),
        (BEST_OF_THREE, {"futility__binding": False}, "futility.binding: must be true"),
        (BEST_OF_THREE, {"futility": {"predictive": 0.1}}, "predictive: is not supported with"),
        (BEST_OF_THREE, {"looks__count": 1, "futility": None}, "changes at interim looks"),
        (AGAINST_CONTROL, {"futility__binding": None}, "futility.binding: must be true"),
        (T_TEST, {"hypothesis": {"best": "highest"}}, "needs model.treatments"),
        (
            T_TEST,
            {"hypothesis": {"best": "highest"}, "model__treatments": ["a"]},
            "and means alone",
        ),
    ],
)
def test_what_cannot_adapt_is_refused(study, changes, message):
    with pytest.raises(StudyError, match=message):
        postdesign.check(vary(study, **changes))


def test_the_report_states_the_rules_and_sets_a_fixed_allocation_beside_them():
    page = page_of(vary(BEST_OF_THREE, looks__count=2))
    assert "to find the best arm, which is the one with the lowest" in protocol(page)
    assert "raised to the power 0.5, but never less than 20%" in protocol(page)
    assert "h1 fixed" in part(page, "The expected size of each arm</caption>", "</table>")
    assert "The type I error if outcomes drift over time" in page
