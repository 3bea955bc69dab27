"""Tests of impdwell.jobs.search.stretch."""

import math

import numpy as np
import pytest
from reference import data, motor
from scipy.optimize import brentq

from impdwell import Problem, bisect, dwell_time, impulsive


def rotating_jumps(count, gain, period):
    """Each vertex is nilpotent. Taken in turn they multiply by gain T exp(-T) at each step."""
    flow = np.kron(np.eye(count), [[-1, gain], [0, -1]])
    jumps = np.zeros((count, 2 * count, 2 * count))
    for k in range(count):
        jumps[k, 2 * k + 1, 2 * ((k + 1) % count)] = 1
    return Problem(impulsive(flow, {"vertices": list(jumps)}), dwell_time(period=period))


@pytest.mark.parametrize(("count", "gain"), [(2, 3), (3, 2.72)])
def test_the_bound_is_the_first_limit_however_narrow_the_unstable_stretch(count, gain):
    limit = brentq(lambda T: gain * T * math.exp(-T) - 1, 0, 1)
    bracket = bisect(rotating_jumps(count, gain, 0.1), "tmax", lyapunov_degree=2, tolerance=1e-3)
    assert 0.98 * limit < bracket.proved < limit <= bracket.unstable_at < 1.02 * limit


def test_a_start_that_only_a_mix_of_vertices_breaks_is_left():
    system = impulsive(-1, {"vertices": [[[0, 2], [0, 0]], [[0, 0], [2, 0]]]})
    bracket = bisect(Problem(system, dwell_time(period=0.1)), "tmin")
    assert bracket.unstable_at <= math.log(2) < bracket.proved < 0.6935


def test_the_periods_on_the_way_are_proved():
    bracket = bisect(motor(period=0.2), "tmax")
    assert (bracket.start, bracket.covered) == (0.2, bracket.proved)
    assert data(bracket)["covered"] == bracket.proved
    assert "Each constant period from 0.2 to 1.7294 is proved" in str(bracket)


def test_periods_that_are_not_proved_are_named(monkeypatch):
    monkeypatch.setattr("impdwell.jobs.search.settings.STRETCH", 0)
    bracket = bisect(motor(period=0.2), "tmax")
    assert bracket.covered is None
    assert "periods between 0.2 and 1.7294 are not proved" in str(bracket)
