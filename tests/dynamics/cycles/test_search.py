"""Tests of impdwell.dynamics.cycles.search."""

import numpy as np
from reference import augmented, case, cycle_radius, data

from impdwell import (
    Problem,
    analyze,
    dwell_time,
    impulsive,
    load,
)
from impdwell.dynamics.cycles.growth import Leg, growth_rate
from impdwell.dynamics.cycles.refine import refined
from impdwell.dynamics.system import FloatSystem


def test_hundreds_of_short_steps_and_a_long_one_are_found():
    problem = Problem(
        load(case("unstable_first_order_pair")).system, dwell_time(min=0.001, max=0.4125)
    )
    witness = data(analyze(problem))["witness"]
    assert max(step["repeat"] for step in witness["cycle"]) > 100
    A, J = augmented([[-0.5, 0], [0, 3.5]], [[1], [1]], [[1.02, -5.62]])
    assert cycle_radius(witness, {None: ([A], [J])}) > 1


def test_vertices_that_change_inside_an_interval_are_found():
    """Each frozen oscillator is stable with this jump; pumping between them is not."""
    flows, J = [[[0, 1], [-1, 0]], [[0, 1], [-4, 0]]], 0.6 * np.eye(2)
    result = analyze(Problem(impulsive({"vertices": flows}, J), dwell_time(period=2.4)))
    witness = data(result)["witness"]
    assert any(len(step["flow"]) > 1 for step in witness["cycle"])
    assert cycle_radius(witness, {None: (flows, [J])}) > 1


def test_a_run_that_underflows_does_not_pass_for_a_slow_one():
    system = FloatSystem.of(Problem(impulsive(-1, 1), dwell_time(min=1, max=2)).core)
    assert growth_rate(system, (Leg(0, 1.0, repeat=10**6),)) <= -1


def test_a_cycle_on_the_edge_of_overflow_is_refined_without_a_failure():
    """Each entry of its map is finite, but the eigenvalue, which is twice as large, is not."""
    flows = {"vertices": [np.zeros((2, 2)), -np.eye(2)]}
    system = FloatSystem.of(Problem(impulsive(flows, np.ones((2, 2))), dwell_time(period=1)).core)
    with np.errstate(all="ignore"):
        (leg,) = refined(system, (Leg(0, 1.0, 1024),))
    assert leg.flow == (0,)
