"""The estimates of a program's size, against the programs that are then built."""

import numpy as np
import pytest
from reference import case

from impdwell import Problem, dwell_time, impulsive, load
from impdwell.conditions.methods import Clock, Discrete
from impdwell.conditions.size import Size
from impdwell.jobs.evidence.prover import Prover
from impdwell.jobs.timer import Timer


@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("three_states", Discrete()),
        ("output_feedback", Discrete(4)),
        ("uncertain_0_3", Clock(2, 3, 4, gram=False)),
        ("uncertain_0_3", Clock(4, 2, 2, gram=False)),
    ],
    ids=str,
)
def test_the_variables_are_foreseen(name, method):
    problem = load(case(name))
    built = (
        Prover(problem.with_options(solver="cvxopt"), Timer()).attempt(problem, method).variables
    )
    assert method.size(problem.core).variables == pytest.approx(built, rel=0.2)


@pytest.mark.parametrize(
    ("states", "method", "fits"),
    [
        (200, Discrete(), True),
        (30, Discrete(4), False),
        (30, Clock(2, 4, 1, gram=False), True),
        (100, Clock(2, 4, 1, gram=False), False),
    ],
    ids=str,
)
def test_what_fits(states, method, fits):
    system = impulsive(A=-np.eye(states), J=2 * np.eye(states))
    assert method.fits(Problem(system, dwell_time(min=1, max=2)).core) == fits


def test_a_ring_costs_far_less_than_a_complete_graph():
    ring = frozenset((k, (k + 1) % 40) for k in range(40))
    complete = frozenset((j, k) for j in range(40) for k in range(40))
    sparse, dense = (Size.of_graph(40, edges, 8) for edges in (ring, complete))
    assert sparse.variables == dense.variables == 40 * 36
    assert sparse.work < dense.work / 5
