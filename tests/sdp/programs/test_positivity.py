"""What each way of asking for positivity loses."""

import numpy as np
import pytest

from impdwell.sdp.programs.polynomials import from_powers
from impdwell.sdp.programs.positivity import positive_coefficients, sum_of_squares
from impdwell.sdp.programs.program import Program
from impdwell.sdp.solvers.solver import Solver
from sdp.installed import SOLVERS


def least_value(solver, positivity, powers):
    program = Program()
    positivity(program, program.with_margin(from_powers(np.array(powers, dtype=float))))
    return Solver(solver).solve(program).margin


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("degree", [1, 2, 3, 4, 7])
def test_sums_of_squares_lose_nothing_at_any_degree(solver, degree):
    powers = np.random.default_rng(degree).normal(size=(degree + 1, 3, 3))
    powers = powers + powers.transpose(0, 2, 1)
    values = np.tensordot(np.vander(np.linspace(0, 1, 2001), degree + 1, True), powers, 1)
    assert least_value(solver, sum_of_squares, powers) == pytest.approx(
        np.linalg.eigvalsh(values).min(), rel=2e-2
    )


def test_coefficients_alone_lose_something():
    """(2s - 1)^2 + 1/2 has the Bernstein coefficients 3/2, -1/2, 3/2."""
    powers = [[[1.5]], [[-4]], [[4]]]
    assert least_value("cvxopt", sum_of_squares, powers) == pytest.approx(0.5, rel=2e-2)
    assert least_value("cvxopt", positive_coefficients, powers) == pytest.approx(-0.5, rel=2e-2)
