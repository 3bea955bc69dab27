"""Tests of impdwell.proof.balls."""

import pytest
from flint import arb, arb_mat, ctx, fmpq

from impdwell.proof.balls import BITS, is_positive_definite, symmetric
from proof.forged import rejection


def test_a_ball_that_holds_an_indefinite_matrix_is_not_definite():
    assert is_positive_definite(arb_mat([[1, arb(0, 0.5)], [arb(0, 0.5), 1]]))
    assert not is_positive_definite(arb_mat([[1, arb(0, 1.01)], [arb(0, 1.01), 1]]))
    assert not is_positive_definite(arb_mat([[arb("nan")]]))


@pytest.mark.parametrize("n", [1, 2, 7, 40])
def test_small_errors_in_every_entry_can_add_up_to_a_singular_matrix(n):
    """I - 11'/n is singular, and it is within 1/n of I in each entry."""

    def around_identity(radius):
        return arb_mat([[arb(int(i == j), radius) for j in range(n)] for i in range(n)])

    assert not is_positive_definite(around_identity(fmpq(1, n)))
    assert is_positive_definite(around_identity(fmpq(99, 100 * n)))
    assert is_positive_definite(around_identity(fmpq(1, 3 * n)))


def test_an_indefinite_matrix_that_floats_take_for_definite_is_refused():
    with ctx.workprec(BITS):
        for k in range(3, 200):
            F = arb_mat([[k, 1], [1, fmpq(1, k) - fmpq(1, 2**90)]])
            assert not is_positive_definite(F)


def test_a_ball_that_touches_zero_is_not_definite_even_if_no_bound_is_rounded_up(monkeypatch):
    monkeypatch.setattr("impdwell.proof.balls.norm", lambda _: arb(1))
    assert not is_positive_definite(arb_mat([[arb(1, 1)]]))


@pytest.mark.parametrize("rows", [(), ((1, 0), (0,))])
def test_a_matrix_needs_all_its_rows_in_full(rows):
    assert "wrong size" in rejection(symmetric, rows, 2)
