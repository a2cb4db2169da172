"""Several endpoints in a trial with looks, which stops only as a whole."""

import numpy as np
import pandas as pd
import pytest

import postdesign
from pages import page_of, protocol
from postdesign import StudyError
from postdesign.evidence.enrolment_oracles import NormalTrials
from postdesign.trial.runs import Run
from postdesign.trial.simulate import simulate
from studies import (
    STUDIES,
    T_TEST,
    THREE_LOOKS,
    TWO_RATES,
    endpoint,
    error,
    evaluate,
    problem,
    vary,
)


def late_mean(delay, **changes):
    return endpoint(THREE_LOOKS, model__accrual_rate=20, model__outcome_delay=delay, **changes)


TWO_LATE = {
    "endpoints": {"slow": late_mean(6), "quick": late_mean(1, truth__h1__difference=0.2)},
    "correlation": 0.6,
    "targets": {"alpha": 0.025, "power": 0.8},
    "looks": {"at": [0.4, 0.7], "by": "enrolled", "stop_enrolling": 0.8},
    "futility": {"predictive": 0.1},
}
COUNT = 50_000


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"targets__power_for": "any", "futility__binding": True, "looks__success": "pocock"},
        {"looks": {"count": 4}, "endpoints__quick__model__outcome_delay": 6, "correlation": -0.5},
    ],
)
def test_the_rates_are_those_of_a_separate_trial_loop(changes):
    case, is_any = problem(TWO_LATE, **changes), "targets__power_for" in changes
    gammas = [0.985, 0.985 if is_any else 0.96]
    stated = 0.985 if is_any else dict(zip(("slow", "quick"), gammas, strict=True))
    found, loop = evaluate(TWO_LATE, 300, stated, COUNT, **changes), NormalTrials(case, COUNT)
    null, under_h1 = found.scenarios
    *chances, enrolled = loop.chances(300, case.alternative, gammas)
    by_look = under_h1["futility_by_look"], under_h1.get("failure_after_stop_by_look", [])
    pairs = list(zip([under_h1["rate"], *map(sum, by_look)], chances, strict=True))
    for claim in [None] if is_any else case.claims:
        ours = null["by_claim"][claim.labels.name] if claim else found.type1
        pairs.append((ours, loop.chances(300, case.nulls[0], gammas, claim).success))
    for ours, theirs in pairs:
        assert ours == pytest.approx(theirs, abs=error(max(ours, theirs), COUNT, COUNT))
    if case.schedule.by_enrolment:
        assert under_h1["expected_total"] == pytest.approx(enrolled, abs=720 * (2 / COUNT) ** 0.5)


def regression(family, effect, **changes):
    truth = {"shared": {"intercept": -0.5}, "h0": {"effect": 0}, "h1": {"effect": effect}}
    prior = dict.fromkeys(["intercept", "effect"], "normal(0, 3)")
    return endpoint(
        T_TEST
        | {"model": {"family": family}, "prior": prior, "hypothesis": {"lower": 1}, "truth": truth},
        **changes,
    )


WITH_AGE = {
    "model__covariates": {"age": "uniform(-1, 1)"},
    "prior__age": "normal(0, 3)",
    "truth__shared__age": 1,
}


@pytest.mark.parametrize(
    "other",
    [
        endpoint(TWO_RATES),
        endpoint(T_TEST),
        endpoint(T_TEST, model__variances="unequal", truth__shared__sigma_treatment=2),
        regression("logistic", 0.8),
        regression("logistic", 0.8, **WITH_AGE),
        regression("counts", 0.5),
    ],
)
def test_an_endpoint_grows_from_look_to_look_as_it_would_alone(other):
    """The first stage is small enough to be drawn subject by subject, and the second by totals."""
    both = {"a": vary(other, model__dropout=0.2), "b": endpoint(THREE_LOOKS)}
    study = {"endpoints": both, "correlation": 0.3, "targets": T_TEST["targets"]}
    case, count = problem(study, looks={"at": [12, 100]}), 4_000

    def paths(of):
        claim = simulate(of, Run("test", case.alternative, 120), 0, count).claims[0]
        return np.array([look["z"] for look in claim.looks])

    joint, alone = paths(case), paths(case.alone(case.claims[0]))
    for weights in ([1, 0], [0, 1], [-1, 1]):
        ours, theirs = weights @ joint, weights @ alone
        assert ours.mean() == pytest.approx(
            theirs.mean(), abs=4 * theirs.std() * (2 / count) ** 0.5
        )
        assert ours.std() == pytest.approx(theirs.std(), rel=4 / count**0.5)


def test_the_device_trial_comes_near_the_figures_of_advent():
    """The study file says why they differ, which is by less than 0.02, and 5% of the size."""
    gammas, count = {"efficacy": 0.956, "safety": 0.966}, 10_000
    _, both, less_effective, less_safe = evaluate(
        STUDIES / "adaptive/device.yaml", 375, gammas, count
    ).scenarios
    published = [(both, 0.9635, 504), (less_effective, 0.0487, 551), (less_safe, 0.0528, 457)]
    for (ours, rate, enrolled), allowed in zip(published, (0.02, 0.01, 0.01), strict=True):
        assert ours["rate"] == pytest.approx(rate, abs=allowed + error(rate, count))
        assert abs(ours["expected_total"] - enrolled) < 0.05 * enrolled + 4 * 200 / count**0.5


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"looks": {"count": 2}}, "quick.model.outcome_delay: is 1, but 6.*`by: enrolled`"),
        ({"targets__power_for": "slow"}, "the others' type I errors would then not be held"),
    ],
)
def test_what_cannot_hold_for_every_endpoint_is_refused(changes, message):
    with pytest.raises(StudyError, match=message):
        problem(TWO_LATE, **changes)


FIXED = vary(TWO_LATE, targets={"n": 300, "gamma": 0.975})


@pytest.mark.parametrize(
    ("slow", "quick", "decision"),
    [(0.6, 0.6, "stop_enrolling"), (0.6, 0.15, "continue"), (0.6, -0.2, "futility")],
)
def test_a_real_look_needs_both_endpoints_to_stop_enrolling_and_one_for_futility(
    slow, quick, decision
):
    entry, is_treated = np.tile(np.arange(120), 2), np.repeat([0, 1], 120)
    noise = (-1.0) ** entry
    data = pd.DataFrame({"arm": np.where(is_treated, "treatment", "control")})
    data["slow"] = np.where(entry < 60, noise + slow * is_treated, np.nan)
    data["quick"] = np.where(entry < 110, noise + quick * is_treated, np.nan)
    result = postdesign.analyse(FIXED, data)
    assert (result.decision, result.look, result.warnings) == (decision, 1, [])


def test_the_protocol_says_what_each_endpoint_sees_and_how_their_rules_add_up():
    text = protocol(page := page_of(FIXED))
    assert "outcomes of 120 and 300 subjects for slow; and 220 and 400 subjects for quick" in text
    assert "only if all of them meet the rule at the same analysis" in text
    assert "The rules at each analysis for quick" in page
