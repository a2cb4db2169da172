"""Trials driven by events, and the dates of looks."""

import re

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import ndtr

from postdesign import StudyError
from postdesign.cli import main
from studies import THREE_LOOKS, design, error, evaluate, problem, vary, write

BY_EVENTS = vary(
    THREE_LOOKS,
    model={"family": "survival", "accrual": 12, "follow_up": 24, "event_driven": True},
    prior={"intercept": "normal(0, 10)", "effect": "normal(0, 10)"},
    hypothesis={"upper": 1},
    truth={"shared": {"intercept": "log(0.1)"}, "h0": {"effect": 0}, "h1": {"hazard_ratio": 0.75}},
)


@pytest.mark.slow
def test_the_events_agree_with_rpact():
    found = design(BY_EVENTS, simulation__replicates=20_000, confirmation__replicates=20_000)
    events, (low, high) = found.to_dict()["events"], found.interval["fractional_n"]
    # Four standard errors, and the 1% by which a large-sample formula is short.
    assert events == pytest.approx(514, rel=(high - low) / found.n + 0.01)
    assert [look["events"] for look in found.looks] == [round(events * k / 3) for k in (1, 2, 3)]


def uniform_over(accrual):
    return lambda rng: rng.uniform(0, accrual, 120)


def slowly_at_first(rng):
    """A sixth of the subjects enter over the first 20 months, and the rest over the next 10."""
    return np.where(rng.random(120) < 1 / 6, rng.uniform(0, 20, 120), rng.uniform(20, 30, 120))


def one_trial_at_a_time(m, entries, dates_of):
    """60 in each arm, who may leave or give no outcome. P(H1) is that of two gamma posteriors."""
    rng, rows = np.random.default_rng(0), []
    is_treated = np.arange(120) >= 60
    for _ in range(m):
        entry, is_kept = entries(rng), rng.random(120) > 0.1
        event, leaving = rng.exponential(np.where(is_treated, 20, 10)), rng.exponential(50, 120)
        for date in dates_of(np.sort((entry + event)[is_kept & (event < leaving)])):
            followed = np.minimum(date - entry, leaving).clip(0) * is_kept
            seen, time = event <= followed + 1e-9, np.minimum(event, followed)
            sums = [each[arm].sum() for each in (seen, time) for arm in (~is_treated, is_treated)]
            rows.append([*sums, date, np.sum(entry < date)])
    d0, d1, t0, t1, dates, enrolled = np.reshape(rows, (m, 2, -1)).transpose(2, 1, 0)
    return stats.beta.cdf(t1 / (t0 + t1), d1 + 1e-3, d0 + 1e-3), dates, enrolled


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "entries", "dates_of"),
    [
        (
            {"targets__events": 50, "looks__at": [30]},
            uniform_over(30),
            lambda dates: dates[[29, 49]],
        ),
        (
            {"model__event_driven": False, "model__accrual": None, "model__accrual_rate": 3},
            uniform_over(40),
            lambda _: [30, 64],
        ),
        (
            {
                "model__event_driven": False,
                "model__accrual": None,
                "model__accrual_rate": {"from 0": 1, "from 20": 10},
            },
            slowly_at_first,
            lambda _: [27, 54],
        ),
    ],
)
@pytest.mark.parametrize("by_subject", [False, True])
def test_a_look_sees_the_follow_up_so_far(changes, entries, dates_of, by_subject):
    study = vary(
        BY_EVENTS,
        model__accrual=30,
        model__dropout=0.1,
        model__dropout_hazard=0.02,
        truth__h1__hazard_ratio=0.5,
        targets={"n": 60, "gamma": 0.975},
        looks={"at": [0.75], "success": [0.99]},
    )
    if by_subject:  # a shape that is all but known to be 1
        study = vary(study, prior__shape="lognormal(0, 0.001)", truth__shared__shape=1)
    m = 5_000
    found = evaluate(study, None, None, 4 * m, **changes).scenarios[1]
    probabilities, dates, enrolled = one_trial_at_a_time(m, entries, dates_of)
    is_early = probabilities[0] >= 0.99
    by_look = [is_early.mean(), np.mean(~is_early & (probabilities[1] >= 0.975))]
    assert found["success_by_look"] == pytest.approx(by_look, abs=error(0.5, m, 4 * m))
    for key, values in (("expected_duration", dates), ("expected_total", enrolled)):
        at_stop = np.where(is_early, *values)
        assert found[key] == pytest.approx(
            at_stop.mean(), abs=4 * at_stop.std() * (1.25 / m) ** 0.5
        )


def test_the_final_events_are_those_expected_under_h1():
    changes = {"prior__shape": "gamma(2, 2)", "truth__shared__shape": 0.7}
    case = problem(BY_EVENTS, model__dropout_hazard=0.03, **changes)

    def observed(time, hazard):
        density = stats.weibull_min.pdf(time, 0.7, scale=hazard ** (-1 / 0.7))
        return density * np.exp(-0.03 * time) * min(1, (36 - time) / 12)

    each = sum(integrate.quad(observed, 0, 36, (h,), points=[24])[0] for h in (0.1, 0.075))
    assert case.schedule.at(2_000)[-1].events == pytest.approx(2_000 * each, abs=1)


def test_delayed_outcomes_date_the_looks_and_add_to_the_size():
    changes = {"model__accrual_rate": 20, "model__outcome_delay": 6}
    found = evaluate(THREE_LOOKS, 150, ndtr(2), 10_000, **changes)
    dated = [(look["time"], look["enrolled"]) for look in found.looks]
    assert dated == [(11, 220), (16, 300), (21, 300)]
    first, second, _ = found.scenarios[1]["success_by_look"]
    assert found.scenarios[1]["expected_total"] == pytest.approx(300 - 80 * first)
    assert found.scenarios[1]["expected_duration"] == pytest.approx(21 - 10 * first - 5 * second)


def test_a_rising_rate_dates_the_looks_in_any_family():
    rate = {"from 0": 5, "from 10": 10, "from 18": 40}  # 50 by month 10, and 130 by month 18
    changes = {"model__accrual_rate": rate, "model__outcome_delay": 4}
    found = evaluate(THREE_LOOKS, 150, ndtr(2), 1_000, **changes)
    dated = [(look["time"], look["enrolled"]) for look in found.looks]
    assert dated == [(15 + 4, 100 + 30 + 40), (19.75 + 4, 300), (22.25 + 4, 300)]


def test_the_terminal_dates_each_analysis():
    paced = vary(THREE_LOOKS, model__accrual_rate=20, about__time_unit="months")
    text = " ".join(str(evaluate(paced, 150, 0.98, 1_000)).split())
    assert "Look 1 100 subjects, at month 5: " in text
    assert "Final 300 subjects, at month 15: " in text
    text = " ".join(str(evaluate(paced, 150, 0.98, 1_000, looks=None)).split())
    assert "Duration 15 months, from the first entry to the final analysis" in text
    text = " ".join(str(evaluate(BY_EVENTS, 150, 0.98, 1_000)).split())
    assert re.search(r"Final \d+ events, near time 3[56][.\d]* under h1: ", text)


@pytest.mark.parametrize(
    ("study", "changes", "message"),
    [
        (THREE_LOOKS, {"model__event_driven": True}, "It is for survival"),
        (THREE_LOOKS, {"targets__n": 90, "targets__events": 9}, "is for family survival"),
        (THREE_LOOKS, {"model__outcome_delay": 2}, "needs accrual_rate"),
        (BY_EVENTS, {"model__outcome_delay": 2}, "does not apply to survival"),
        (BY_EVENTS, {"model__accrual_rate": 2}, "both set the entries"),
        (BY_EVENTS, {"targets__events": 90}, "needs targets.n"),
        (BY_EVENTS, {"targets__n": 40, "targets__events": 90}, "80 subjects give about 80"),
        (BY_EVENTS, {"targets__n": 90, "looks": {"at": [30]}}, "which need targets.events"),
        (BY_EVENTS, {"looks": {"at": [0.0001]}}, "before the first of .* events"),
        (BY_EVENTS, {"looks": {"at": [0.5, 0.5001]}}, r"the same size, \d+ events"),
        (BY_EVENTS, {"model": {"family": "survival", "follow_up": 9}}, "all enter at once"),
    ],
)
def test_bad_timing_is_refused(study, changes, message):
    with pytest.raises(StudyError, match=message):
        design(study, **changes)


def test_check_says_how_long_the_trial_runs_and_when_it_looks(tmp_path, capsys):
    paced = vary(THREE_LOOKS, model__accrual_rate=20, about__time_unit="days", targets__n=150)
    assert main(["check", str(write(tmp_path / "paced.yaml", paced))]) == 0
    said = " ".join(capsys.readouterr().out.split())
    assert "Duration up to 15 days, with a look at day 5 and day 10" in said
