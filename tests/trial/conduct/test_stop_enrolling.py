"""Trials that stop enrolling on a predictive probability, and are then followed to the end."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import postdesign
from pages import page_of, part, protocol
from postdesign import StudyError
from postdesign.evidence.enrolment_oracles import BinaryTrial, NormalTrials
from studies import GOLDILOCKS, THREE_LOOKS, design, error, evaluate, problem, vary

MEANS = vary(
    THREE_LOOKS,
    model__accrual_rate=20,
    model__outcome_delay=4,
    looks={"at": [0.4, 0.6, 0.8], "by": "enrolled", "stop_enrolling": [0.95, None, 0.7]},
    futility={"predictive": 0.1, "binding": True},
)
SMALL = vary(
    GOLDILOCKS,
    model__accrual_rate=15,
    truth__h1__treatment=0.7,
    targets={"n": 60, "gamma": 0.97},
    looks__at=[24, 42],
    futility__binding=True,
)


def endings(scenario):
    chances = scenario["futility_by_look"], scenario["failure_after_stop_by_look"]
    return [scenario["rate"], *map(sum, chances), scenario["expected_total"]]


def test_the_reference_trial_has_the_rates_of_a_million_simulated_ones():
    result = evaluate(GOLDILOCKS, 250, 0.98, 20_000)
    references = [(0.0245, 0.8040, 314.2), (0.8865, 0.0388, 346.6)]
    for scenario, (success, futility, enrolled) in zip(result.scenarios, references, strict=True):
        found = endings(scenario)
        assert found[0] == pytest.approx(success, abs=error(success, 20_000, 10**6))
        assert found[1] == pytest.approx(futility, abs=error(futility, 20_000, 10**6))
        assert found[3] == pytest.approx(enrolled, abs=4 * 150 / 20_000**0.5)  # sd ≤ half the range


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"hypothesis__lower": -0.1, "truth__h0__treatment": 0.3, "looks__stop_enrolling": 0.6},
        {"prior__control": "beta(16, 24)", "looks__stop_enrolling": [None, 0.8]},
    ],
)
def test_exact_chances_are_those_of_a_separate_recursion(changes):
    case, found = problem(SMALL, **changes), design(SMALL, **changes).to_dict()
    assert found["basis"] == "exact"
    for scenario, record in zip(case.nulls_and_h1, found["scenarios"], strict=True):
        expected = BinaryTrial(case).chances(60, scenario, 0.97)
        assert endings(record) == pytest.approx(expected, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("success", ["none", "obrien_fleming"])
def test_simulated_chances_are_those_of_a_separate_trial_loop(success):
    study, count = vary(MEANS, looks__success=success), 100_000
    case, found = problem(study), evaluate(study, 350, 0.977, count)
    for scenario, record in zip(case.nulls_and_h1, found.scenarios, strict=True):
        *chances, enrolled = NormalTrials(case, count).chances(350, scenario, [0.977])
        for ours, theirs in zip(endings(record), chances, strict=False):
            assert ours == pytest.approx(theirs, abs=error(max(ours, theirs), count, count))
        assert record["expected_total"] == pytest.approx(enrolled, abs=4 * 210 * (2 / count) ** 0.5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"looks__by": None}, "looks.stop_enrolling.*Add `by: enrolled`"),
        ({"looks__stop_enrolling": [0.9, 0.8]}, "looks.stop_enrolling"),
        ({"looks__stop_enrolling": 1.2}, "looks.stop_enrolling"),
    ],
)
def test_a_rule_that_cannot_be_applied_is_refused(changes, message):
    with pytest.raises(StudyError, match=message):
        problem(GOLDILOCKS, **changes)


def test_a_level_within_rounding_error_of_zero_is_all_but_always_reached():
    under_h1 = evaluate(SMALL, 60, 0.97, 2_000, looks__stop_enrolling=1e-10).scenarios[1]
    assert under_h1["stop_enrolling_by_look"][0] > 0.9


def trial(size, control, treated, pending=0):
    """A table with so many events among `size` outcomes an arm, and rows that have none yet."""
    y = [[*(np.arange(size) < events) * 1.0, *[np.nan] * pending] for events in (control, treated)]
    return pd.DataFrame(
        {"arm": np.repeat(["control", "treatment"], size + pending), "y": np.ravel(y)}
    )


def predictive(size, control, treated, end):
    """The chance of success at `end` an arm, where P(H1) is a hypergeometric tail."""
    added = np.arange(end - size + 1)
    first, second = (
        stats.betabinom.pmf(added, end - size, 1 + x, 1 + size - x) for x in (control, treated)
    )
    x, y = control + added[:, None], treated + added
    return first @ (stats.hypergeom.cdf(y, 2 * end + 2, end + 1, x + y + 1) >= 0.98) @ second


@pytest.mark.parametrize(
    ("treated", "pending", "decision"),
    [
        (68, 30, "stop_enrolling"),
        (68, 0, "stop_enrolling"),
        (62, 41, "continue"),
        (45, 30, "futility"),
    ],
)
def test_a_real_look_predicts_for_those_who_are_enrolled(treated, pending, decision):
    result = postdesign.analyse(GOLDILOCKS, trial(120, 48, treated, pending))
    (claim,) = result.to_dict()["claims"]
    assert (result.decision, result.look) == (decision, 2)
    expected = [predictive(120, 48, treated, end) for end in (120 + (pending or 30), 250)]
    found = [claim["predictive_with_enrolled"], claim["predictive"]]
    assert found == pytest.approx(expected, abs=2e-4)
    assert any("300 are taken to be enrolled" in note for note in claim.get("notes", [])) == (
        not pending
    )


@pytest.mark.parametrize("look", [None, "final"])
@pytest.mark.parametrize(("treated", "decision"), [(80, "success"), (75, "failure")])
def test_a_trial_that_stopped_enrolling_is_judged_by_gamma_at_its_size(look, treated, decision):
    result = postdesign.analyse(GOLDILOCKS, trial(150, 60, treated), look=look)
    assert (result.decision, result.look, result.warnings) == (decision, 4, [])
    assert "after enrolment stopped at 300" in str(result)


@pytest.mark.parametrize("data", [trial(160, 60, 90), trial(144, 60, 90, pending=6)])
def test_data_that_could_be_a_look_or_an_end_are_not_guessed_at(data):
    with pytest.raises(StudyError, match="look: is required"):
        postdesign.analyse(GOLDILOCKS, data)


def test_the_report_gives_the_rule_and_how_often_a_stop_is_followed_by_failure():
    page, case = page_of(SMALL), problem(SMALL)
    failure = BinaryTrial(case).chances(60, case.alternative, 0.97).failure_after_stop
    assert "with those already enrolled, computed exactly, is at least 0.9." in protocol(page)
    assert f"the study then fails is {100 * failure:.2f}% under the alternative" in protocol(page)
    assert f"{failure:.4f}" in part(page, "and the expected size</caption>", "</table>")
    assert "success after enrolment stopped" in page
