"""The gain, the least gain and an added delay as bounds, against closed forms."""

import math

import pytest
from reference import data

import impdwell
from impdwell import Problem, bisect, dwell_time, loop, verify


def first_order(pole, gain, **timing):
    return Problem(loop({"A": pole, "B": 1}, {"K": gain}, **timing), dwell_time(period=1))


def test_an_unstable_plant_has_both_gain_margins(tmp_path):
    """x' = x + u needs 1 < K < (e + 1) / (e - 1)."""
    rows = {row.name: row.bracket for row in impdwell.margins(first_order(1, 1.5)).rows}
    most, least = rows["gain"], rows["least gain"]
    assert most.proved < (math.e + 1) / (math.e - 1) / 1.5 <= most.unstable_at
    assert least.unstable_at <= 1 / 1.5 < least.proved
    assert max(most.gap, least.gap) < 1e-3
    impdwell.save(least.certificate, tmp_path / "c.json")
    assert float(verify(tmp_path / "c.json").problem.system.gain) == least.proved


def test_a_stable_plant_has_no_row_for_the_least_gain():
    result = impdwell.margins(first_order(-1, 1), tolerance=0.01)
    assert "least_gain" not in data(result)["margins"]
    assert data(result)["classical"]["gain_margin"] == pytest.approx(1 / math.tanh(0.5))
    assert "(6.7 dB)" in str(result)


def test_the_gain_holds_under_misses_and_tolerances_and_the_way_is_proved():
    """One miss doubles the interval, so 2 K b < 2 at the largest b."""
    system = loop({"A": 0, "B": "b"}, {"K": 0.2}, misses={"in_a_row": 1})
    problem = Problem(system, dwell_time(period=1), parameters={"b": "1 +- 25%"})
    bracket = bisect(problem, "gain", tolerance=0.01)
    assert 3.9 < bracket.proved < 4 <= bracket.unstable_at < 4.01
    assert (bracket.start, bracket.covered) == (1, bracket.proved)


def test_one_factor_acts_on_all_inputs():
    system = loop({"A": [[0, 0], [0, 0]], "B": [[1, 0], [0, 1]]}, {"K": [[0.25, 0], [0, 0.5]]})
    assert bisect(Problem(system, dwell_time(period=1)), "gain").proved == pytest.approx(4, 1e-4)


def test_an_added_delay_moves_both_ends():
    """K d < 1 must hold at the longest delay."""
    bracket = bisect(first_order(0, 1.25, delay={"min": 0.3, "max": 0.301}), "added-delay")
    assert 0.49 < bracket.proved < bracket.unstable_at <= 0.4991
    delay = bracket.certificate.problem.system.delay
    assert float(delay.min) == pytest.approx(0.3 + bracket.proved)


def test_added_to_a_constant_delay_it_is_the_rest_of_the_delays_row():
    rows = data(impdwell.margins(first_order(0, 1.25, delay=0.3)))["margins"]
    assert 0.4995 < rows["added_delay"]["proved"] < 0.5 <= rows["added_delay"]["unstable_at"]


def test_constant_periods_are_proved_for_a_controller_that_is_discretised_anew():
    """z^2 + (T^2 + T - 2) z + 1 - T has its roots inside the circle while T^2 + 2 T < 4."""
    system = loop("1/s", {"kp": 1, "ki": 1, "discretize": "backward"})
    bracket = bisect(Problem(system, dwell_time(period=0.5)), "tmax", tolerance=0.01)
    assert 1.2 < bracket.covered <= bracket.proved < math.sqrt(5) - 1 <= bracket.unstable_at
