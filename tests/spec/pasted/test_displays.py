"""Matrices as MATLAB, Octave and Julia display them."""

import pytest

from spec.samples import WANTED, check_everywhere, check_refused, gain_problem

X, DOT = "\u00d7", "\u22c5"
ROWS = "    1.0000    2.0000\n   -0.3000    4.0000\n"
WIDE = [[1, 2, 3, 4, 5], [6, 7, 8, 9, 10]]
FOUR = "\n\n     1     2     3     4\n     6     7     8     9\n\n"
FIFTH = "\n\n     5\n    10\n"
DISPLAYS = {
    "disp": (ROWS, WANTED),
    "loose": (f"A =\n\n{ROWS}\n", WANTED),
    "compact": (f"ans =\n{ROWS}", WANTED),
    "prompts": (f">> sys.A\n\nans =\n\n{ROWS}\n>> ", WANTED),
    "cell": (f"K{{2}} =\n\n{ROWS}", WANTED),
    "short e": ("K =\n\n   1.0000e+00  -2.5000e-03\n", [[1, -0.0025]]),
    "rat": ("A =\n\n       1              2\n      -3/10           4\n", WANTED),
    "single": (f"A =\n\n  2{X}2 single matrix\n\n{ROWS}", WANTED),
    "int32": (f"K =\n\n  1{X}2 int32 row vector\n\n   1   2\n", [[1, 2]]),
    "live script": (f"A = 2{X}2\n{ROWS}", WANTED),
    "scalar": ("K =\n\n    -2.5000\n", [[-2.5]]),
    "factor": ("K =\n\n   1.0e+03 *\n\n    0.0012   -1.1500\n", [[1.2, -1150]]),
    "small factor": ("   1.0e-04 *\n\n    0.5000\n         0\n", [[0.00005], [0]]),
    "columns": (f"K =\n\n  Columns 1 through 4{FOUR}  Column 5{FIFTH}", WIDE),
    "factor and columns": (
        f"K =\n\n   1.0e+01 *\n\n  Columns 1 through 4{FOUR}  Column 5{FIFTH}",
        [[10 * entry for entry in row] for row in WIDE],
    ),
    "octave columns": (f" Columns 1 through 4:{FOUR} Column 5:{FIFTH}", WIDE),
    "octave pair": (
        "K =\n\n Columns 1 and 2:\n\n   1   2\n\n Columns 3 and 4:\n\n   3   4\n",
        [[1, 2, 3, 4]],
    ),
    "octave prompt": (f"octave:3> A = [1 2; -0.3 4]\nA =\n\n{ROWS}", WANTED),
    "octave scalar": ("K = 3", [[3]]),
    "octave diagonal": ("K =\n\nDiagonal Matrix\n\n   2   0\n   0   3\n", [[2, 0], [0, 3]]),
    "julia": (f"2{X}2 Matrix{{Float64}}:\n  1.0  2.0\n -0.3  4.0", WANTED),
    "julia prompt": (f"julia> A\n2{X}2 Array{{Float64,2}}:\n  1.0  2.0\n -0.3  4.0", WANTED),
    "julia vector": ("2-element Vector{Float64}:\n  1.0\n -0.3", [[1, -0.3]]),
    "julia adjoint": (
        f"1{X}2 adjoint(::Vector{{Float64}}) with eltype Float64:\n 1.0  -0.3",
        [[1, -0.3]],
    ),
    "julia diagonal": (
        f"2{X}2 Diagonal{{Float64, Vector{{Float64}}}}:\n 2.0   {DOT} \n  {DOT}   3.0",
        [[2, 0], [0, 3]],
    ),
    "julia sparse": (
        f"2{X}2 SparseMatrixCSC{{Int64, Int64}} with 1 stored entry:\n {DOT}  1\n {DOT}  {DOT}",
        [[0, 1], [0, 0]],
    ),
    "julia rational": (f"1{X}2 Matrix{{Rational{{Int64}}}}:\n 1//3  -2", [["1/3", -2]]),
    "julia float32": (f"1{X}2 Matrix{{Float32}}:\n 1.0f-5  2.0", [[0.00001, 2]]),
}


@pytest.mark.parametrize("name", DISPLAYS)
def test_a_display_is_read_wherever_it_is_pasted(name):
    check_everywhere(*DISPLAYS[name])


@pytest.mark.parametrize(
    ("printed", "cause"),
    [
        (f"3{X}2 Matrix{{Float64}}:\n{ROWS}", "says 3x2, but 2 row(s) of 2"),
        (f"2-element Vector{{Float64}}:\n{ROWS}", "says 2x1"),
        (f"9{X}9 Matrix{{Float64}}:\n 1.0  \u2026  2.0\n \u22ee  \u22f1\n 1.0  2.0", "elided"),
        ("9-element Vector{Float64}:\n 1.0\n \u22ee\n 2.0", "elided"),
        (f"  Column 5{FIFTH}", "where column 1 is due"),
        (f"  Columns 1 through 4{FOUR}  Column 6{FIFTH}", "where column 5 is due"),
        (f"  Columns 1 through 4{FOUR}  Column 5\n\n  5", "must have 2 row(s) of 1"),
        (f"  Columns 1 through 3{FOUR}", "must have 2 row(s) of 3"),
        ("A =\n\n   (1,2)        1\n   (2,2)       -2", "sparse"),
        ("A =\n\n   1.0000 + 2.0000i", "is complex"),
    ],
)
def test_a_display_that_is_not_whole_is_refused(printed, cause):
    check_refused(printed, cause)


def test_only_a_common_factor_gets_a_notice():
    (notice,) = gain_problem("|\n    1.0e+03 *\n\n    0.0012  1.0000", 1, 2).origin.notices
    assert notice.startswith("<text>:3: K1 is a display with the common factor 1.0e+03")
    assert "few digits" in notice
    assert gain_problem("1e3 * [0.0012 1]", 1, 2).origin.notices == ()
