"""Tests of impdwell.proof.cover and products: paths with two free event times."""

import math
from dataclasses import replace
from fractions import Fraction as F

import numpy as np
import pytest
from flint import arb_mat, fmpq, fmpq_mat
from scipy.linalg import expm
from scipy.optimize import linprog

from impdwell import Certificate, Problem, Witness, dwell_time, impulsive, verify
from impdwell.model.evidence.certificates import ClockFunction, DiscreteFunction, Piecewise
from impdwell.model.evidence.steps import Event, Step
from impdwell.model.exact.matrices import matrix
from impdwell.proof.balls import RejectedError
from impdwell.proof.checker import check_function
from impdwell.proof.cycles import check_cycle
from impdwell.proof.exponential import Exponential
from impdwell.proof.products import PathMap
from proof.forged import NORM, ONE, TWO, chain


def test_a_peak_inside_a_square_of_event_times_is_not_missed():
    """The map is gain cos(t0) cos(t1 - t0), which peaks at t0 = pi, t1 = 2 pi alone."""
    turn, still, keep = [[0, 1], [-1, 0]], [[0, 0], [0, 0]], [[1, 0], [0, 0]]
    function = DiscreteFunction(TWO, 2, (ONE,), (F(0),))

    def core(gain):
        jumps = [keep, keep, [[gain, 0], [0, 0]]]
        return chain([turn, turn, still], jumps, [(2, 4), (5.5, 7), (8, 8)])

    check_function(core(1 - F(1, 10**6)), function)
    with pytest.raises(RejectedError, match="may rise"):
        check_function(core(1 + F(1, 10**9)), function)


def test_times_out_of_order_do_not_count_and_equal_ones_do():
    """x' = -x between two events in [0, 1], so the map is at most the gain, where they coincide."""
    function = DiscreteFunction(ONE, 2, (ONE,), (F(0),))

    def core(gain):
        return chain([[[0]], [[-1]], [[0]]], [[[1]], [[1]], [[gain]]], [(0, 1), (0, 1), (2, 2)])

    check_function(core(F(97, 100)), function)
    with pytest.raises(RejectedError):
        check_function(core(1), function)


def test_an_event_at_time_zero_gets_no_weak_case():
    core = chain([[[-1]], [[-1]]], [[[1]], [[1]]], [(0, 1), (0, 1)])
    with pytest.raises(RejectedError):
        check_function(core, DiscreteFunction(ONE, 2, (ONE,), (F(0),)))


@pytest.mark.parametrize("cell", [[(1, 2), (3, 4), (6, 7)], [(1, 2), (1, 2), (2, 2)]], ids=str)
def test_the_map_lies_in_the_hull_of_its_control_points(cell):
    random = np.random.default_rng(0)
    flows, jumps = random.integers(-3, 4, size=(2, 3, 2, 2))
    path = PathMap(
        arb_mat([[1, 0], [0, 1]]),
        [Exponential(fmpq_mat(A.tolist())) for A in flows],
        [arb_mat(J.tolist()) for J in jumps],
    )
    polynomials = path.control_points([(fmpq(a, 50), fmpq(b, 50)) for a, b in cell])
    balls = [point.entries() for F in polynomials for point in F]
    middles = np.array([[float(x) for x in ball] for ball in balls]).T
    error = max(float(x.rad()) for ball in balls for x in ball) + 1e-9
    for _ in range(10):
        times = np.sort([random.uniform(a, b) / 50 for a, b in cell])
        M = np.eye(2)
        for A, J, length in zip(flows, jumps, np.diff([0, *times]), strict=True):
            M = expm(A * length) @ J @ M
        bounds = np.concatenate([M.ravel() + error, error - M.ravel()])
        ones = np.ones((1, len(balls)))
        assert linprog(0 * ones[0], np.vstack([middles, -middles]), bounds, ones, [1]).success
    assert error < 1e-3 * np.abs(middles).max()


def test_a_clock_function_must_fall_at_an_event_throughout_its_window():
    """Nothing flows. The event doubles the state, and the reset divides it by four."""
    core = chain([[[0]], [[0]]], [[[2]], [[0.25]]], [(0, 1), (2, 2)])

    def function(second, start=0):
        def line(a, b, values):
            return Piecewise((F(a), F(b)), (tuple(matrix([[v]]) for v in values),))

        return ClockFunction(ONE, 2, (line(0, 1, (1, 0.9)), line(start, 2, second)), True)

    check_function(core, function((0.2, 0.1)))
    for forged in (function((0.249, 0.24)), function((0.2, 0.06)), function((0.2, 0.1), start=1)):
        with pytest.raises(RejectedError):
            check_function(core, forged)


def test_the_events_of_a_witness_keep_to_their_edges_windows_and_order():
    core = chain([[[1]], [[-1]], [[0]]], [[[1]], [[1]], [[1]]], [(0, 1), (0.5, 2), (3, 3)])
    step = Step(F(3), events=(Event(0, F(1)), Event(1, F(3, 2))))
    check_cycle(core, Witness((step,), math.exp(0.5)))
    for events in [
        (Event(0, F(2)), Event(1, F(2))),
        (Event(0, F(1)), Event(1, F(3, 4))),
        (Event(0, F(1)),),
        (Event(1, F(1)),),
        (Event(0, F(1)), Event(1, F(1)), Event(2, F(3))),
        (Event(0, F(1), vertex=1), Event(1, F(1))),
    ]:
        with pytest.raises(RejectedError, match=r"event|dwell time|vertex"):
            check_cycle(core, Witness((replace(step, events=events),), 2.0))


def test_the_halvings_of_a_cell_are_limited(monkeypatch):
    """The map is 0.999 cos(T), which one cell does not enclose below 1."""
    problem = Problem(impulsive([[0, 1], [-1, 0]], [[0.999, 0], [0, 0]]), dwell_time(min=2, max=4))
    certificate = Certificate(problem, replace(NORM, basis=TWO))
    assert verify(certificate)
    monkeypatch.setattr("impdwell.proof.cover.MOST_HALVINGS", 0)
    assert "may rise" in verify(certificate).reason
