"""Matrices and numbers as people type them."""

from fractions import Fraction as F

import pytest

from impdwell import ProblemError, loads
from spec.samples import WANTED, flow_of, with_flow


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e-3", F(1, 1000)),
        ("010", 10),
        ("+.5", F(1, 2)),
        ("1.", 1),
        ("1_000", 1000),
        ("2.5D+2", 250),
        ("\u22121/3", F(-1, 3)),
        ("1.5/2", F(3, 4)),
        ("3\u00d710^-2", F(3, 100)),
        ("\uff11\uff0e\uff15", F(3, 2)),
    ],
)
def test_spellings_of_a_number(text, value):
    assert flow_of(loads(with_flow(f"[[{text}]]"))) == ((value,),)


@pytest.mark.parametrize(
    "A",
    [
        "[1 2; -0.3 4]",
        "[1, 2; -0.3, 4];",
        "'[1 -0.3; 2 4]'''",
        "[1 2\n    -0.3 4]",
        "|\n    [1 2; % a comment\n    -0.3 4]",
        "'[[1. 2.] [-0.3 4.]]'",
        "[[1 2], [-0.3 4]]",
        "\n    - 1 2\n    - -3/10 4",
        "|\n    1, 2\n    -0.3, 4",
        "[[1,\u00a02], [\u20130.3, 4]]",
        "|\n    [1 ...\n     2; -0.3 4]",
    ],
)
def test_spellings_of_a_matrix(A):
    assert flow_of(loads(with_flow(A))) == WANTED


def test_the_line_is_that_of_the_faulty_row():
    with pytest.raises(ProblemError, match=r"^<text>:5: "):
        loads(with_flow("\n    - [1, 2]\n    - [3, x]"))


@pytest.mark.parametrize("typed", ['"1 2; % a\n    3 4"', ">\n    1 2; % a\n    3 4"])
def test_a_comment_that_would_swallow_rows_is_refused(typed):
    with pytest.raises(ProblemError, match="swallow"):
        loads(f"system:\n  type: sampled-data\n  A: [0 1; 0 0]\n  B: 1\n  K1: {typed}\n")
