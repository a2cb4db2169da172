import re

import pytest

from postdesign import StudyError
from studies import T_TEST, TEMPLATES, THREE_LOOKS, design, error, evaluate, vary

AT_100 = {"targets__n": 100}
NO_SUCCESS = {"looks": {"at": [0.5], "success": "none"}}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"looks": {"at": [0.75, 0.5]}}, "looks.at: must be in increasing order, but 0.5 follows"),
        ({"looks": {"at": [0.5, 1]}}, "looks.at: lists the interim looks alone"),
        ({"looks": {"at": [50, 100]}, **AT_100}, "lists the interim looks alone"),
        ({"looks": {"at": [50, 120]}, **AT_100}, "a look at 120, after the end"),
        ({"looks": {"at": [0.2, 50]}, **AT_100}, "all fractions below 1, or all whole"),
        ({"looks": {"at": [50, 900]}}, "a look at 900, which does not come before the end"),
        ({"looks": {"at": [50, 400]}}, "a trial that ends at n = 401 already meets the targets"),
        ({"looks": {"at": [0, 0.5]}}, "entry 1 must be above 0"),
        ({"looks": {"at": [0.5], "count": 2}}, "looks: needs one of"),
        ({"looks__count": 101}, "looks.count: must be a whole number from 1 to 100"),
        ({"looks": {"at": [0.5, 0.5001]}}, "look 1 and look 2 round to the same size"),
        ({"looks": {"at": [0.999]}, **AT_100}, "look 1 and the final analysis round to the same"),
        ({"looks__count": 60, "truth__h1__difference": 0.75}, "looks.count: at n = .* same size"),
        ({"looks": {"at": [0.0001]}}, "the first look is too early to fit the model"),
        ({"looks__success": "pocok"}, "Did you mean 'pocock'"),
        ({"looks__success": [0.99]}, "one entry for each interim look, so 2, but has 1"),
        ({"looks__success": [99, None]}, "entry 1 must be at least 0.5 .* write 0.99"),
        ({"looks__success": [0.9, 0.9]}, r"alone give a type I error of about 0\.15"),
        ({"looks__success": [0.9, 0.9], **AT_100}, "alone give a type I error"),
        ({"futility": {"predictive": [0.1, 0.1, 0.1]}}, "futility.predictive: needs one entry"),
        ({"futility": {"predictive": 0.1}, "looks": None}, "the study has none"),
        ({"futility": {"binding": True}}, "futility: needs a level"),
        ({"futility": {"posterior": 0.1, "binding": "maybe"}}, "must be true or false"),
        ({"futility": {"predictive": 0.1, "lower": 0.1}}, "only `posterior` uses"),
        ({"futility": {"posterior": 0.1, "upper": 0.1}}, "futility.upper: is on a side where"),
        ({"futility": {"posterior": 0.1, "lower": 2, "upper": 1}}, "futility.lower: must be below"),
    ],
)
def test_bad_looks_are_refused(changes, message):
    with pytest.raises(StudyError, match=message):
        design(THREE_LOOKS, **changes)


def test_futility_that_caps_the_power_says_how_much_can_be_reached():
    """With θ on futility's bound, a look of any size stops 30% of the trials."""
    with pytest.raises(StudyError, match="out of reach") as refusal:
        design(THREE_LOOKS, futility={"posterior": 0.3, "lower": 0.25}, **NO_SUCCESS)
    most = float(re.search(r"about (0\.\d+)", str(refusal.value))[1])
    assert most == pytest.approx(0.7, abs=error(0.7, 100_000))


def test_a_look_too_early_for_a_flat_prior_is_refused_and_does_not_inflate_n():
    with pytest.raises(StudyError, match="too early to fit the model"):
        design(T_TEST, looks={"at": [0.02]})
    with pytest.raises(StudyError, match="it comes at n = 1, and the model needs n = 2"):
        evaluate(T_TEST, 50, 0.95, 100, looks={"at": [0.02]})


@pytest.mark.parametrize(
    ("added", "message"),
    [
        ("del first_subjects", "must define first_subjects"),
        ("first_subjects = lambda data, *sizes: data", "returns all the data"),
        ("first_subjects = lambda *_: 1 / 0", r"`first_subjects` failed. m\.py:\d+: ZeroDiv"),
        (
            "whole = posterior\n"
            "posterior = lambda d, rng: whole(d, rng) if len(d['control']) > 19 else 1 / 0",
            "a look is too early to fit the model.* at look 1: m.py",
        ),
    ],
)
def test_a_custom_model_must_give_its_first_subjects(tmp_path, added, message):
    (tmp_path / "m.py").write_text((TEMPLATES / "custom_model.py").read_text() + added)
    study = vary(TEMPLATES / "custom.yaml", model__file=str(tmp_path / "m.py"))
    with pytest.raises(StudyError, match=message):
        evaluate(study, 40, 0.95, 20, looks={"at": [0.25]})
