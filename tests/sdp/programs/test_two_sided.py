"""Two-sided polynomials, against the same algebra with a coefficient for each variable."""

import numpy as np
import pytest

from impdwell.sdp.programs.polynomials import MatrixPolynomial
from impdwell.sdp.programs.program import Program
from impdwell.sdp.programs.two_sided import TwoSided
from impdwell.sdp.programs.unknowns import Basis, symmetric_matrices


def test_the_algebra_agrees_with_that_of_expanded_polynomials():
    random, program, whole = np.random.default_rng(0), Program(), symmetric_matrices(3)
    mixed = Basis(3, whole.rows, whole.columns, random.normal(size=(2, 6)))
    points = [program.unknown(basis) for basis in (whole, mixed, whole.where(whole.rows > 0))]
    A, M = random.normal(size=(2, 3, 3))
    x, weight = random.normal(size=program.count + 1), np.array([np.eye(3), 2 * np.eye(3)])
    R = TwoSided.through(points).on(0.2, 0.7)
    ours = program.with_margin((R.along(A) - R.derivative() * 3).congruent(M), weight)
    R = MatrixPolynomial.through([point.expanded() for point in points]).on(0.2, 0.7)
    theirs = program.with_margin(((R @ A).he() - R.derivative() * 3).congruent(M), weight)
    assert ours.value(x) == pytest.approx(theirs.value(x))
    assert ours.expanded().value(x) == pytest.approx(theirs.value(x))
    assert ours.trace().value(x) == pytest.approx(theirs.trace().value(x))
    assert ours.coefficient(1).value(x)[0] == pytest.approx(theirs.value(x)[1])


def test_a_difference_of_forms_that_share_a_part():
    random, program = np.random.default_rng(1), Program()
    common, first, second = (program.unknown(symmetric_matrices(3)) for _ in range(3))
    x, M = random.normal(size=program.count + 1), random.normal(size=(3, 3))
    F, G = common + first, common + second
    assert F.less_congruent(G, M).value(x) == pytest.approx(F.value(x) - M.T @ G.value(x) @ M)


def test_a_map_near_the_identity_loses_no_digits():
    program, step = Program(), 2.0**-50
    P, x = program.unknown(symmetric_matrices(1)), np.array([1, 0, 0.3])
    fall = P.less_congruent(P, np.array([[1 - step]])).value(x).item()
    assert fall / step == pytest.approx(0.6, rel=1e-12)
