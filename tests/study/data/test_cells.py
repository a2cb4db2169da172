"""The quick reading of plain numbers, against the full one."""

import pytest

from postdesign.study.data.cells import NUMBER, plain_numbers, readings


def test_plain_numbers_have_the_values_that_the_full_reading_gives():
    cells = ["0", "-3", "12.5", "1.234", "1e-07", "-2.5e+3", "007"]
    assert plain_numbers(cells) == [readings(cell, NUMBER)["."] for cell in cells]


@pytest.mark.parametrize("cells", [["1.234", "12"], ["1,5"], ["1.5", "yes"], ["1_000"], ["nan"]])
def test_a_column_that_may_mean_something_else_is_not_plain(cells):
    assert plain_numbers(cells) is None
