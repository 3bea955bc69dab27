"""Tests of impdwell.proof.lifting."""

import math

import pytest
from flint import fmpq, fmpq_mat
from reference import scalar

from impdwell import verify
from impdwell.model import limits
from impdwell.proof.lifting import Monomials
from proof.forged import altered, clock, constant_norm, rejection


def test_lifted_maps_act_on_the_monomials():
    z, J, x = (
        Monomials(3, 6),
        fmpq_mat([[1, 2, 0], [-1, 3, 5], [2, 0, 7]]),
        fmpq_mat([[2], [-3], [5]]),
    )

    def monomials(v):
        return fmpq_mat([[math.prod(v[i, 0] for i in term)] for term in z.terms])

    assert z.jumps([J])[0] * monomials(x) == monomials(J * x)
    h = fmpq(1, 10**30)
    error = (monomials(x + J * x * h) - monomials(x)) / h - z.flow(J) * monomials(x)
    assert max(map(abs, error.entries())) < fmpq(1, 10**20)


@pytest.mark.parametrize("degree", [0, 3, limits.LYAPUNOV_DEGREE + 2])
def test_a_degree_must_be_even_and_within_its_limits(degree):
    assert "invalid" in rejection(Monomials, 1, degree)


def test_the_monomials_and_the_mixes_of_vertices_are_limited():
    """There are 2,002 monomials of degree 5 in 10 states, and 5,456 of degree 30 in 4 weights."""
    assert "too high" in rejection(Monomials, 10, 10)
    assert "too high" in rejection(Monomials(1, 60).jumps, [fmpq_mat([[1]])] * 4)


def test_the_lifted_entries_are_limited(monkeypatch):
    problem = scalar(-1, 0.5, period=1)
    quartics = [
        altered(it, degree=4) for it in (constant_norm(problem), clock(problem, (0, 1), (1,)))
    ]
    assert all(map(verify, quartics))
    monkeypatch.setattr(limits, "LIFTED_ENTRIES", 1)
    assert all("too high" in verify(it).reason for it in quartics)
