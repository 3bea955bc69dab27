"""The estimates of a program's size, against the programs that are then built."""

import numpy as np
import pytest
from reference import case

from impdwell import Problem, dwell_time, impulsive, load
from impdwell.conditions.kinds import kind_of
from impdwell.conditions.size import Size
from impdwell.jobs.evidence.prover import Prover
from impdwell.jobs.timer import Timer
from impdwell.model.results import Rung
from impdwell.sdp.solvers.solver import Solver


@pytest.mark.parametrize(
    ("name", "rung"),
    [
        ("three_states", Rung("discrete")),
        ("output_feedback", Rung("discrete", 4)),
        ("uncertain_0_3", Rung("sos", 2, 3, 4, gram=False)),
        ("uncertain_0_3", Rung("sos", 4, 2, 2, gram=False)),
    ],
    ids=str,
)
def test_the_variables_are_foreseen(name, rung):
    problem = load(case(name))
    built = Prover(Solver("cvxopt"), Timer()).attempt(problem, rung).variables
    assert kind_of(rung).size(problem.core, rung).variables == pytest.approx(built, rel=0.2)


@pytest.mark.parametrize(
    ("states", "rung", "fits"),
    [
        (200, Rung("discrete"), True),
        (30, Rung("discrete", 4), False),
        (30, Rung("sos", 2, 4, 1, gram=False), True),
        (100, Rung("sos", 2, 4, 1, gram=False), False),
    ],
    ids=str,
)
def test_what_fits(states, rung, fits):
    system = impulsive(A=-np.eye(states), J=2 * np.eye(states))
    assert kind_of(rung).fits(Problem(system, dwell_time(min=1, max=2)).core, rung) == fits


def test_a_ring_costs_far_less_than_a_complete_graph():
    ring = frozenset((k, (k + 1) % 40) for k in range(40))
    complete = frozenset((j, k) for j in range(40) for k in range(40))
    sparse, dense = (Size.of_graph(40, edges, 8) for edges in (ring, complete))
    assert sparse.variables == dense.variables == 40 * 36
    assert sparse.work < dense.work / 5
