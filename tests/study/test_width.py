"""The keys of a study that is sized for a width."""

import pytest

import postdesign
from postdesign import StudyError
from studies import CO_PRIMARY, PRECISE_MEAN, T_TEST, design, vary


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (vary(PRECISE_MEAN, targets__width=0), "targets.width: must be"),
        (vary(PRECISE_MEAN, targets__width=1e-6), "targets.width: needs about n ="),
        (vary(PRECISE_MEAN, targets__alpha=0.05), "hypothesis: is required"),
        (vary(T_TEST, targets__width=1, truth__h0=None), "truth.h0: is required"),
        (vary(T_TEST, targets__width=1, truth__h0=[]), "truth.h0: is empty"),
        (vary(T_TEST, targets__width=1, looks={"count": 2}), "looks: cannot go with"),
        (vary(PRECISE_MEAN, futility={"posterior": 0.2}), "futility: is about a test"),
        (vary(PRECISE_MEAN, sensitivity={"truth": {"sigma": [1]}}), "is about a test"),
        (vary(PRECISE_MEAN, hypothesis={"estimand": "ratio"}), "does not estimate 'ratio'"),
        (vary(PRECISE_MEAN, simulation__replicates=20, targets__power=0.99), "is too few"),
        (vary(CO_PRIMARY, targets__width=1), "cannot go with endpoints"),
    ],
)
def test_a_study_that_cannot_have_its_width_is_refused(study, message):
    with pytest.raises(StudyError, match=message):
        postdesign.check(study)


def test_a_hypothesis_and_a_null_that_are_left_in_change_nothing():
    bare = design(T_TEST, targets={"width": 1}, hypothesis=None, truth__h0=None)
    found = design(T_TEST, targets={"width": 1}, hypothesis={"upper": 3})
    assert (found.n, found.confirmation) == (bare.n, bare.confirmation)
    assert list(found.scenarios["name"]) == ["h0", "h1"]
    assert found.to_dict()["hypothesis"] == {"estimand": "difference", "lower": None, "upper": None}


def test_a_width_in_percent_of_a_mean_earns_a_warning():
    (warning,) = postdesign.check(vary(PRECISE_MEAN, targets__width="50%")).warnings
    assert "'width: 50%' is read as a difference" in warning


def test_check_forecasts_the_size_and_speaks_of_no_test():
    checked = postdesign.check(PRECISE_MEAN)
    assert checked.n == pytest.approx(25, abs=1)
    assert "H1" not in str(checked) and "γ" not in str(checked)


def test_there_is_no_threshold_to_evaluate():
    with pytest.raises(StudyError, match="gamma: has no meaning"):
        postdesign.evaluate(PRECISE_MEAN, n=25, gamma=0.9)
