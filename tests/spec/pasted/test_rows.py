"""Rows of text and their entries."""

import pytest

from impdwell.spec.problems.matrices import text_rows
from spec.samples import check_refused


def test_names_and_round_brackets_reach_the_entries():
    rows = text_rows("A = [0 array(1); -w^2 (M+m)*g/(M*l)]", "A")
    assert rows == [["0", "array(1)"], ["-w^2", "(M+m)*g/(M*l)"]]


@pytest.mark.parametrize("printed", ["[1 2 ...]", "[1 ... 2; 3 ... 4]", "[1 2\n ...\n 3 4]"])
def test_dots_that_continue_no_line_are_refused(printed):
    check_refused(printed, "elided")
