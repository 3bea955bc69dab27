"""Random cores with windows and with events: both sides against runs made here with scipy."""

from dataclasses import replace
from fractions import Fraction as F
from functools import partial
from itertools import product

import numpy as np
import pytest
from reference import radius
from scipy.linalg import expm

from impdwell import DwellTime, Witness
from impdwell.conditions.methods import Clock, Countdown, Discrete, Split
from impdwell.dynamics.cycles.growth import growth_rate
from impdwell.dynamics.cycles.search import fastest_cycle
from impdwell.dynamics.cycles.steps import step_of
from impdwell.dynamics.system import FloatSystem
from impdwell.jobs.evidence.functions import find_function
from impdwell.jobs.evidence.memory import Memory
from impdwell.model.core.form import Core, Jump, Mode, Vertex
from impdwell.model.exact.matrices import matrix
from impdwell.proof.balls import RejectedError
from impdwell.proof.checker import check_function
from impdwell.proof.cycles import check_cycle
from impdwell.sdp.solvers.solver import Solver


def random_core(seed):
    """Four modes. Events lead to a later mode, so each cycle has a reset; windows overlap."""
    random = np.random.default_rng(seed)

    def vertices(count, shift, size):
        middle = size * random.normal(size=(2, 2)) + shift * np.eye(2)
        moved = (middle + 0.05 * random.normal(size=(2, 2)) for _ in range(count))
        return tuple(Vertex(matrix(M.round(2))) for M in moved)

    def window(low, high):
        a, b = sorted(F(int(k), 10) for k in random.integers(low, high, 2))
        return DwellTime(a, max(b, F(1, 10)))

    modes = tuple(Mode(str(i), vertices(1, -2, 1)) for i in range(4))
    events = [
        Jump(i, j, vertices(1, 0.7, 0.4), DwellTime(F(i, 10), F(4 + i, 10)), resets=False)
        for i, j in ((0, 1), (1, 2), (0, 3))
    ]
    resets = [
        Jump(i, int(random.choice([0, 0, 3])), vertices(1 + (i == 3), 0, 0.6), window(4, 9))
        for i in (1, 2, 3, 3)
    ]
    resets[2] = replace(resets[2], target=0)
    return Core(modes, (*events, *resets))


def plain_core(seed, flows):
    """Three states and two modes, each with its own range, and no events."""
    random = np.random.default_rng(seed)

    def vertices(count, shift, size):
        middle = size * random.normal(size=(3, 3)) + shift * np.eye(3)
        moved = (middle + 0.02 * random.normal(size=(3, 3)) for _ in range(count))
        return tuple(Vertex(matrix(M.round(2))) for M in moved)

    modes = tuple(Mode(str(i), vertices(flows, -3, 1)) for i in range(2))
    ranges = DwellTime(F(1, 10), F(1, 2)), DwellTime(F(3, 10), F(4, 5))
    pairs = (0, 0), (0, 1), (1, 0)
    return Core(modes, tuple(Jump(i, j, vertices(1, 0, 0.6), ranges[i]) for i, j in pairs))


def slowest_rate(core, random, runs=600):
    """The fastest growth in time over random closed runs, which favour the ends of windows."""
    flows = [np.array(mode.flows[0].matrix, float) for mode in core.modes]
    worst = -np.inf
    for _ in range(runs):
        mode, clock, M, time = 0, 0.0, np.eye(core.states), 0.0
        for _ in range(10):
            jumps = [j for j in core.jumps if j.source == mode and j.window.max >= clock - 1e-12]
            if not jumps:
                break
            jump = jumps[random.integers(len(jumps))]
            low, high = max(clock, float(jump.window.min)), float(jump.window.max)
            t = low + (high - low) * random.choice([0, 1, random.random()])
            J = np.array(jump.vertices[random.integers(len(jump.vertices))].matrix, float)
            M, time = J @ expm(flows[mode] * (t - clock)) @ M, time + t - clock
            mode, clock = jump.target, 0.0 if jump.resets else t
            if jump.resets and mode == 0:
                worst = max(worst, np.log(radius(M)) / time)
    return worst


def accepts(core, function):
    try:
        check_function(core, function)
    except RejectedError:
        return False
    return True


METHODS = [Discrete(), Clock(2, 3, 2)]


@pytest.mark.parametrize("seed", range(4))
def test_the_search_finds_a_cycle_as_slow_as_any_run_and_the_checker_accepts_it(seed):
    core = random_core(seed)
    system = FloatSystem.of(core)
    cycle = fastest_cycle(system)
    rate = growth_rate(system, cycle)
    assert rate >= slowest_rate(core, np.random.default_rng(seed)) - 1e-6
    steps = tuple(step_of(system.graph, leg, 9) for leg in cycle)
    faster, slower = (F(-rate + extra) for extra in (1e-3, -1e-3))
    check_cycle(replace(core, decay_rate=faster), Witness(steps, 1.0, faster))
    with pytest.raises(RejectedError, match="could not be shown to grow"):
        check_cycle(replace(core, decay_rate=slower), Witness(steps, 1.0, slower))


@pytest.mark.parametrize(
    ("method", "seed"), [*product(METHODS, range(4)), (Discrete(4), 1)], ids=str
)
def test_a_function_proves_a_slower_rate_and_is_rejected_for_one_that_a_run_misses(method, seed):
    prove_and_reject(random_core(seed), method, seed)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("method", "flows"),
    [(Countdown(2, 4, 2), 2), (Split(8), 1)],
    ids=str,
)
def test_so_do_the_other_methods(method, flows, seed):
    prove_and_reject(plain_core(seed, flows), method, seed)


def prove_and_reject(core, method, seed):
    truth = -slowest_rate(core, np.random.default_rng(seed), 200)
    tools = Solver("cvxopt"), Memory(), {}
    for slack in (0.05, 0.15, 0.5, 1):
        easy = replace(core, decay_rate=F(truth - slack))
        if function := find_function(easy, method, partial(accepts, easy), *tools).function:
            break
    assert function
    hard = replace(core, decay_rate=F(truth + 1e-6))
    assert not accepts(hard, function)
    assert find_function(hard, method, partial(accepts, hard), *tools).function is None
