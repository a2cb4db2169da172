"""A threshold is printed one way, and no number with its rounding noise."""

import re

import pytest

from pages import page_of, part
from postdesign.numerals import number, threshold
from studies import THREE_LOOKS, design, vary


@pytest.mark.parametrize(
    ("value", "written"),
    [
        (0.9999999875, "0.9999999875"),
        (1e-7, "0.0000001"),
        (0.97654321, "0.97654321"),
        (1 - 0.07, "0.93"),
        (1 - 0.05 / 3, "0.983333"),
        (1 - 1e-6 / 3, "0.99999966667"),
    ],
)
def test_a_threshold_is_in_full_only_if_it_is_short(value, written):
    assert threshold(value) == written


def test_other_numbers_are_in_full_only_if_they_are_short():
    assert [number(x) for x in (10, 1234567.5, 0.05 / 3)] == ["10", "1234567.5", "0.0166667"]


@pytest.mark.parametrize("targets", [{"alpha": 0.07}, {"gamma": 1 - 0.05 / 3, "alpha": 0.05 / 3}])
def test_the_final_threshold_reads_the_same_everywhere(targets):
    study = vary(THREE_LOOKS, targets=targets | {"power": 0.8}, simulation={"replicates": 5_000})
    result, page = design(study), page_of(study)
    printed = re.findall(r"(?:data\) ≥|Final .* ≥) ([\d.]+)", str(result))
    assert printed == [threshold(result.gamma)] * 2
    assert not re.search(r"\d{13}", str(result) + part(page, "<body>", "<script"))
