"""Looks and rules that postdesign chooses."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import postdesign
from pages import page_of, part, protocol
from postdesign import StudyError
from postdesign.search.optimise import with_best_rules
from studies import ONE_RATE, THREE_ARMS, THREE_LOOKS, design, problem, relative_error_of_n, vary

SIMON = vary(ONE_RATE, looks={"count": 2, "success": "none"}, optimise={"for": "h0"})


def rates(null, alternative, bound="lower"):
    return {
        "hypothesis": {bound: null},
        "truth": {"h0": {"rate": null}, "h1": {"rate": alternative}},
    }


CLINFUN = rates(0.25, 0.45) | {"targets__power": 0.9}


@pytest.mark.parametrize(
    ("changes", "stops", "success", "expected"),
    [
        ({}, [(3, 13)], (13, 43), 20.58),
        ({"optimise__for": "n"}, [(4, 18)], (11, 33), 22.25),
        (CLINFUN, [(6, 22)], (20, 57), 32.52),
        (CLINFUN | {"optimise__for": "n"}, [(6, 26)], (18, 49), 37.15),
        ({"looks__count": 3}, [(1, 8), (5, 22)], (12, 38), 18.42),
    ],
)
def test_the_published_designs_are_found(changes, stops, success, expected):
    found = design(SIMON, **changes).to_dict()
    *looks, final = found["looks"]
    assert [(look["futility_boundary"]["counts"][0][1], look["n"]) for look in looks] == stops
    assert (final["success_boundary"]["counts"][0][0], found["n"]) == success
    assert found["scenarios"][0]["expected_total"] == pytest.approx(expected, abs=0.0051)
    assert found["warnings"] == []


def every_two_stage_design(null, alternative, sizes, *, may_succeed, is_binding):
    """Yield n and the two expected sizes of each design that has α = 0.1 and a power of 0.8."""
    for n in sizes:
        for first in range(1, n):
            counts, needed = np.arange(first + 1), np.arange(n + 2)
            now = stats.binom.pmf(counts, first, [[null], [alternative]])
            later = stats.binom.sf(
                needed - counts[:, None] - 1, n - first, [[[null]], [[alternative]]]
            )
            for futile, enough in product(range(-1, first), range(first + 2)):
                if futile + 1 >= enough or (enough <= first and not may_succeed):
                    continue
                goes_on, early = (futile < counts) & (counts < enough), now[:, enough:].sum(axis=1)
                type1 = (
                    early[0] + (now[0] * (goes_on if is_binding else counts < enough)) @ later[0]
                )
                power = early[1] + (now[1] * goes_on) @ later[1]
                if np.any((type1 <= 0.1) & (power >= 0.8)):
                    yield n, first + (n - first) * (now @ goes_on)


@pytest.mark.parametrize(
    ("goal", "may_succeed", "is_binding", "bound"),
    [("both", True, True, "lower"), ("h1", True, False, "upper"), ("h0", False, False, "lower")],
)
def test_no_design_with_two_stages_does_better(goal, may_succeed, is_binding, bound):
    truths = rates(0.3, 0.62) if bound == "lower" else rates(0.7, 0.38, bound)
    rules = {"looks__success": None if may_succeed else "none", "futility__binding": is_binding}
    found = design(SIMON, optimise__for=goal, targets__alpha=0.1, **truths, **rules).to_dict()
    weights = {"h0": [1, 0], "h1": [0, 1], "both": [0.5, 0.5]}[goal]
    designs = every_two_stage_design(
        0.3, 0.62, range(8, 25), may_succeed=may_succeed, is_binding=is_binding
    )
    least = min(expected @ weights for _, expected in designs)
    ours = [scenario["expected_total"] for scenario in found["scenarios"]]
    assert np.dot(ours, weights) == pytest.approx(least, abs=1e-3)
    assert found["confirmation"]["type1"] <= 0.1 and found["confirmation"]["power"] >= 0.8


def test_a_fourth_stage_saves_more_and_is_not_called_the_best_of_all():
    found = with_best_rules(problem(SIMON, looks__count=4)).study.optimised
    assert found.trade[found.chosen].under_h0 < 18.42 and not found.is_exhaustive


def least_expected_size():
    """The least expected n under the null of a z-test with one look, as a share of the fixed n."""

    def expected(rule):
        time, floor = rule
        normal = stats.multivariate_normal(cov=[[1, time**0.5], [time**0.5, 1]])

        def success(critical, drift):
            return normal.cdf([drift * time**0.5 - floor, drift - critical])

        critical = optimize.brentq(lambda c: success(c, 0) - 0.025, 0, 3)
        drift = optimize.brentq(lambda d: success(critical, d) - 0.9, 1, 8)
        return (drift / stats.norm.ppf([0.975, 0.9]).sum()) ** 2 * (
            time + (1 - time) * stats.norm.sf(floor)
        )

    return optimize.minimize(expected, [0.4, 0.4], method="Nelder-Mead", tol=1e-3).fun


def test_simulated_rules_come_as_near_the_optimum_as_simulation_error_allows():
    found = design(THREE_LOOKS, looks={"count": 2, "success": "none"}, optimise={"for": "h0"})
    fixed_total = 4 * (stats.norm.ppf([0.975, 0.9]).sum() / 0.25) ** 2
    assert found.scenarios.expected_total[0] / fixed_total == pytest.approx(
        least_expected_size(), rel=relative_error_of_n(0.025, 0.9, 100_000)
    )


@pytest.mark.parametrize(
    "study", [SIMON, vary(THREE_LOOKS, optimise={"for": "both"}, simulation__replicates=5_000)]
)
def test_the_rules_pasted_into_the_study_give_the_same_design(study):
    found = design(study).to_dict()
    rules = found["optimised"]["rules"]
    pasted = vary(study, optimise=None) | rules
    again = design(pasted, targets=study["targets"] | rules.get("targets", {})).to_dict()
    assert [again[key] for key in ("n", "gamma", "looks")] == [
        found[key] for key in ("n", "gamma", "looks")
    ]


@pytest.mark.parametrize(
    ("study", "n"), [(SIMON, 38), (vary(THREE_LOOKS, optimise={"for": "h0"}), 380)]
)
def test_a_given_n_is_kept_and_has_the_power(study, n):
    found = design(study, targets__n=n, simulation__replicates=20_000)
    power = study["targets"]["power"]
    assert found.n == n and found.scenarios.expected_total[0] < 0.65 * found.total
    assert found.confirmation["power"] > power - 4 * (power * (1 - power) * 3 / 20_000) ** 0.5


@pytest.mark.parametrize(
    ("study", "changes", "message"),
    [
        (SIMON, {"looks": {"at": [0.5]}}, "needs looks.count"),
        (SIMON, {"looks__success": "pocock"}, "looks.success: states what optimise would choose"),
        (SIMON, {"futility__posterior": 0.2}, "futility.posterior: states what"),
        (SIMON, {"targets__gamma": 0.95}, "targets.gamma: states what"),
        (SIMON, {"targets__n": 25}, "no looks that meet the targets at n = 25"),
        (SIMON, {"optimise": {"for": "size"}}, "optimise.for"),
        (SIMON, {"optimise": {"fro": "h0"}}, "optimise.fro.*'for'"),
        (THREE_ARMS, {"looks__count": 2, "optimise__for": "h0"}, "with several arms or endpoints"),
    ],
)
def test_what_cannot_be_chosen_is_refused(study, changes, message):
    with pytest.raises(StudyError, match=message):
        design(study, **changes)


@pytest.mark.parametrize(("responses", "decision"), [(3, "futility"), (4, "continue")])
def test_a_real_trial_is_judged_by_the_chosen_rules(responses, decision):
    data = pd.DataFrame({"y": np.arange(13) < responses})
    assert postdesign.analyse(design(SIMON), data).decision == decision


def test_the_report_has_the_trade_and_the_keys():
    page = page_of(SIMON)
    assert "chosen for the least expected size under the null" in protocol(page)
    section = part(page, "The choice of the looks", "</table>")
    assert "looks: {at: [13], success: none}" in section and "33 33 18 22.25" in section
