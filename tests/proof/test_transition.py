"""Tests of impdwell.proof.transition."""

from fractions import Fraction as F

import pytest
from flint import arb, ctx, fmpq

from impdwell.proof.functions import Coordinates
from impdwell.proof.transition import transition
from proof.forged import rejection, with_gain


def enclosure(U, S):
    """Of the map of x' = U(s) / S(s) x from 0 to 1, which is e to the integral of U / S."""
    core = with_gain(0, 1, U, S, period=1).core
    mode = core.modes[0]
    return transition(Coordinates(core), mode, mode.flows[0], fmpq(0), fmpq(1))[0, 0]


@pytest.mark.parametrize(
    ("U", "S", "integral"),
    [
        ([3], [2], lambda: arb(3) / 2),
        ([0, 1], [1], lambda: arb(1) / 2),
        ([0, 30], [1], lambda: arb(15)),
        ([1], [1, 1], lambda: arb(2).log()),
        ([1], [1, F(129, 128)], lambda: (arb(257) / 128).log() * 128 / 129),
    ],
)
def test_the_map_under_a_gain_is_enclosed_closely(U, S, integral):
    with ctx.workprec(192):
        ball = enclosure(U, S)
        assert ball.overlaps(integral().exp())
        assert ball.rad() < ball.mid() * 1e-15


def test_a_gain_with_a_pole_has_no_map(monkeypatch):
    monkeypatch.setattr("impdwell.proof.transition.MOST_CELLS", 20)
    assert "singular" in rejection(enclosure, [1], [0])
    assert "too fast" in rejection(enclosure, [1], [1, -3])
