"""Transfer matrices that were computed from a state-space system, and so are rounded."""

import control
import numpy as np
import pytest
from scipy import signal

from impdwell import Problem, ProblemError, analyze, dwell_time, loop


def unstable_plant(seed, states=2, inputs=2):
    random = np.random.default_rng(seed)
    A, B = random.normal(size=(states, states)), random.normal(size=(states, inputs))
    A += (random.uniform(0.2, 1) - np.linalg.eigvals(A).real.max()) * np.eye(states)
    plant = control.ss(A, B, np.eye(states), 0)
    return plant, {"K": control.lqr(plant, np.eye(states), np.eye(inputs))[0]}


def transfer_matrix(system):
    """As control.tf(system), which older versions can do only with slycot."""
    matrices = system.A, system.B, system.C, system.D
    columns = [signal.ss2tf(*matrices, input=j) for j in range(system.ninputs)]
    rows = range(system.noutputs)
    numerators = [[above[i] for above, _ in columns] for i in rows]
    return control.tf(numerators, [[below for _, below in columns] for _ in rows], system.dt)


def verdict(plant, controller):
    return analyze(Problem(loop(plant, controller), dwell_time(period="1 ms"))).verdict


@pytest.mark.parametrize("sampled", [False, True])
@pytest.mark.parametrize(("seed", "states"), [*((k, 2) for k in range(6)), (6, 3)])
def test_a_rounded_unstable_pole_is_refused_and_never_called_unstable(seed, states, sampled):
    plant, gain = unstable_plant(seed, states)
    plant = control.c2d(plant, 0.001) if sampled else plant
    assert verdict(plant, gain) == "stable"
    with pytest.raises(ProblemError, match=r"share the pole at [sz] = .* only up to rounding"):
        loop(transfer_matrix(plant), gain)


def test_a_rounded_integrator_is_refused_in_a_plant_and_in_a_controller():
    basis = np.array([[1, 0.3], [0.7, -1.1]])
    A = basis @ np.diag([0, -2]) @ np.linalg.inv(basis)
    matrix = transfer_matrix(control.ss(A, [[0.3, 1], [1, 0.1]], np.eye(2), 0))
    for parts in ((matrix, {"K": 1}), ({"A": -np.eye(2), "B": np.eye(2)}, matrix)):
        with pytest.raises(ProblemError, match="share the pole at s = 0 "):
            loop(*parts)


@pytest.mark.parametrize(
    ("num", "den", "states"),
    [
        ([[[1], [2]], [[3], [4]]], [[[1, 0]] * 2] * 2, 2),
        ([[[1], [2]], [[2], [4]]], [[[1, -1]] * 2] * 2, 1),
        ([[[1e-9], [0]], [[0], [1e6]]], [[[1, -1], [1]], [[1], [1, -1]]], 2),
        ([[[1], [1]], [[0], [1]]], [[[1, 0, 0], [1, 0]], [[1], [1, 1e4, 0]]], 4),
    ],
)
def test_poles_that_are_really_shared_or_really_separate_are_kept(num, den, states):
    assert loop(control.tf(num, den), {"K": 1}).plant.states == states


@pytest.mark.parametrize("seed", range(6))
def test_scipy_has_one_denominator_and_so_no_copies(seed):
    plant, gain = unstable_plant(seed, inputs=1)
    assert verdict(signal.StateSpace(plant.A, plant.B, plant.C, plant.D).to_tf(), gain) == "stable"
