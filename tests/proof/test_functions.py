"""Tests of impdwell.proof.functions."""

import pytest
from reference import scalar

from impdwell import verify
from impdwell.model import limits
from impdwell.model.exact.matrices import diagonal
from proof.forged import TWO, altered, clock, constant_norm, piecewise

PROBLEM = scalar(-1, 0.5, period=1)


@pytest.mark.parametrize(("basis", "reason"), [(TWO, "does not fit"), (diagonal(0, 1), "singular")])
def test_the_basis_must_be_one(basis, reason):
    assert reason in verify(altered(constant_norm(PROBLEM), basis=basis)).reason


@pytest.mark.parametrize(
    ("knots", "pieces", "reason"),
    [
        ((0,), [], "no coefficients"),
        ((0, 1), [()], "no coefficients"),
        ((0, 1, 2), [(1,), ()], "no coefficients"),
        ((0, 1, 2), [(1,)], "do not match"),
        ((0, 0, 1), [(1,), (1,)], "do not increase"),
        ((0, 2, 1), [(1,), (1,)], "do not increase"),
        ((0, 1), [(1,) * (limits.DEGREE + 2)], "degree is too high"),
        (range(2 * limits.PIECES + 2), [(1,)] * (2 * limits.PIECES + 1), "too many pieces"),
    ],
)
def test_a_piecewise_function_must_be_well_formed(knots, pieces, reason):
    assert reason in verify(clock(PROBLEM, knots, *pieces)).reason


def test_a_slack_must_begin_where_the_dwell_times_do():
    problem, slacks = scalar(-1, 0.5, min=1, max=2), {"jump 0 0": piecewise((3, 4), (0,))}
    assert "does not cover" in verify(altered(constant_norm(problem), slacks=slacks)).reason


def test_a_function_is_not_continued_past_its_last_knot():
    """x' = -x, x+ = 2x is unstable at T = 0.5."""
    certificate = clock(scalar(-1, 2, min=0.5), (0, "0.001"), (1, "1.001"), waits_at_end=True)
    assert "does not cover" in verify(certificate).reason


def test_each_coefficient_of_a_slack_must_leave_the_function_as_it_is():
    """x' = -x, x+ = 2x is unstable at T = 0.5, and this slack would hide that."""
    certificate = constant_norm(scalar(-1, 2, period=0.5))
    slacks = {"jump 0 0": piecewise((0, 1), (0, 10))}
    assert "changes the function" in verify(altered(certificate, slacks=slacks)).reason
