"""Tests of impdwell.proof.positivity."""

import numpy as np
import pytest
from flint import fmpq, fmpq_mat

from impdwell.proof.bernstein import from_powers
from impdwell.proof.positivity import _by_determinant, is_positive


def dip(depth):
    """diag((s - c)^2 - depth, 1), with c midway between two of 1,000 even points."""
    c = fmpq(1001, 1998)
    return from_powers(
        [fmpq_mat([[p, 0], [0, int(k == 0)]]) for k, p in enumerate([c * c - depth, -2 * c, 1])]
    )


@pytest.mark.parametrize("test", [is_positive, _by_determinant])
def test_a_polynomial_positive_at_1000_points_and_negative_between_two_is_rejected(test):
    assert ((np.linspace(0, 1, 1000) - 1001 / 1998) ** 2 - 1e-8 > 0).all()
    assert not test(dip(fmpq(1, 10**8)))
    assert not test(dip(fmpq(0)))
    assert test(dip(fmpq(-1, 10**20)))


def test_a_determinant_that_is_positive_does_not_excuse_a_negative_matrix():
    assert not _by_determinant([fmpq_mat([[-1, 0], [0, -1]])] * 3)


def scalars(*coefficients):
    return [fmpq_mat([[c]]) for c in coefficients]


def test_a_weak_start_excuses_a_zero_at_the_start_and_nothing_else():
    assert is_positive(scalars(0, 1, 1), weak_start=True)
    assert not is_positive(scalars(-1, 1, 1), weak_start=True)
    assert not is_positive(scalars(0, 1, -10, 1), weak_start=True)


def test_a_determinant_may_not_end_at_zero():
    assert not _by_determinant(scalars(1, 0))
