"""Tests of impdwell.proof.rational_functions."""

import pytest
from flint import fmpq

from impdwell.model import limits
from impdwell.model.parameters.parser import value_of
from impdwell.proof.rational_functions import RationalFunctions
from proof.forged import rejection


def points(text, low=1, high=1):
    """The control points of an expression, where a, b and c all have this range."""
    functions = RationalFunctions([value_of(text)], ["a", "b", "c"])
    return functions.control_points([(fmpq(low), fmpq(high))] * 3)


@pytest.mark.parametrize(
    ("text", "low", "high"), [("1/a", 0, 1), ("1/a", -1, 0), ("1/a", 0, 0), ("1/(a - a)", 1, 2)]
)
def test_a_denominator_may_not_touch_zero(text, low, high):
    assert "can be 0" in rejection(points, text, low, high)


def test_a_factor_may_be_zero():
    assert points("a * (b - b)") == [(0,)]


def test_a_function_of_a_range_is_not_enclosed():
    assert "a function is applied" in rejection(points, "sin(a)")


@pytest.mark.parametrize("text", ["(a * b * c)^12", "(a^12)^4"])
def test_the_powers_of_the_parameters_are_limited(text):
    assert "more than the limit" in rejection(points, text)


@pytest.mark.parametrize("part", ["((a * b * c)^12)^4", "(((1e99 * a)^12)^12)^3"])
def test_terms_and_digits_are_limited_on_the_way_even_if_they_cancel(part):
    assert "more than the limit" in rejection(points, f"{part} - {part}")


def test_the_control_points_are_limited(monkeypatch):
    assert points("a", 0, 1) == [(0,), (1,)]
    monkeypatch.setattr(limits, "VERTICES", 1)
    assert "more than the limit" in rejection(points, "a", 0, 1)
