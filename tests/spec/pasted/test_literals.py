"""Matrices as code writes them, and as numpy prints them."""

import numpy as np
import pytest

from spec.samples import WANTED, check_everywhere, check_refused


@pytest.mark.parametrize(
    "printed",
    [
        "A = [1 2; -0.3 4];",
        "A = [1, 2; ...\n     -0.3, 4]; % note: in [m]",
        "% the plant\n1 2\n-0.3 4\n% in SI units",
        "plant(2).A = [1 2; -0.3 4]",
        "A(:,:,2) =\n\n    1   2\n -0.3   4",
        ">> A = [1 2\n-0.3 4]",
        "[1 -0.3; 2 4]'",
        "[1 -0.3; 2 4].';",
        "-[-1 -2; 0.3 -4]",
        "-[-1 0.3; -2 -4]'",
        "0.1*[10 20; -3 40]",
        "[[1 2]; [-0.3 4]]",
        "Float32[1.0 2.0; -0.3 4.0]",
        "A = np.array([[1, 2],  # first row\n              [-0.3, 4]])",
        "numpy.array([\n    [1, 2],\n    [-0.3, 4],\n], dtype=np.float64)",
        "-np.array([[-1, 0.3], [-2, -4]], float).T",
        "np.matrix('1 2; -0.3 4')",
        ">>> A\narray([[ 1. ,  2. ],\n       [-0.3,  4. ]])",
        "Out[3]:\narray([[ 1. ,  2. ],\n       [-0.3,  4. ]])",
    ],
)
def test_code_is_read_wherever_it_is_pasted(printed):
    check_everywhere(printed, WANTED)


LONG = np.arange(-20, 40).reshape(2, 30) / 8
ARRAYS = {
    "floats": np.array(WANTED, float),
    "float32": np.array(WANTED, np.float32),
    "int16": np.array([[1, -20], [300, 4]], np.int16),
    "exponents": np.array([[1e-9, 2], [-3e7, 4]]),
    "row": np.array([[-3.75, -11.5]]),
    "column": np.array([[0], [0.1]]),
    "one": np.array([[2.0]]),
    "vector": np.array([-3.75, 11.5]),
    "wrapped rows": LONG,
    "wrapped row": LONG[:1],
    "wrapped vector": LONG[0],
    "evenly wrapped vector": LONG[0, :20],
}


@pytest.mark.parametrize("name", ARRAYS)
@pytest.mark.parametrize("show", [str, repr])
def test_what_numpy_prints(name, show):
    check_everywhere(show(ARRAYS[name]), np.atleast_2d(ARRAYS[name]))


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_a_numpy_matrix():
    check_everywhere(repr(np.matrix(LONG)), LONG)


@pytest.mark.parametrize("show", [str, repr])
@pytest.mark.parametrize("shape", [(40, 40), (600, 2), (2, 600)])
@pytest.mark.parametrize("width", [30, 75])
def test_elided_arrays_are_refused(show, shape, width):
    with np.printoptions(linewidth=width):
        check_refused(show(np.full(shape, -1.23456789e-9)), "elided")


@pytest.mark.parametrize(
    ("printed", "cause"),
    [
        ("np.array([[1.5]], dtype=int)", "integer dtype"),
        ("np.array([[2]], dtype=bool)", "dtype bool"),
        ("np.array([1, 2, 3, 4]).reshape(2, 2)", "outside its brackets"),
        ("np.diag([1, 2])", "outside its brackets"),
        ("inv([1 2; 3 4])", "outside its brackets"),
        ("[1 2; 3 4]^2", "outside its brackets"),
        ("[1 2; 3 4]''", "outside its brackets"),
        ("1 -[1 2; 3 4]", "outside its brackets"),
        ("[1 2; 3 4] * [1 2; 3 4]", "misplaced"),
        ("np.array([[1]]) + np.array([[2]])", "misplaced"),
        ("[[1; 2] [3; 4]]", "blocks"),
        ("A(2,2) = 5", "decimal comma"),
        ("-[1 w; 3 4]", "not a number"),
    ],
)
def test_nothing_is_computed(printed, cause):
    check_refused(printed, cause)
