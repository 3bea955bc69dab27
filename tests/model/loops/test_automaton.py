"""The builder of loops, against an independent simulation, with every mix of features."""

from dataclasses import replace
from fractions import Fraction as F
from itertools import groupby

import numpy as np
import pytest
from loop_reference import random_loop, random_ticks, simulated, state_space

import impdwell
from impdwell import Problem, Witness, dwell_time
from impdwell.dynamics.cycles.growth import timed_maps
from impdwell.dynamics.cycles.steps import leg_of, step_of
from impdwell.dynamics.system import FloatSystem
from impdwell.dynamics.trajectories import random_legs
from impdwell.model.evidence.steps import Step
from impdwell.model.evidence.witness import core_cycle, problem_cycle
from impdwell.model.loops.schedule import schedule
from impdwell.proof.cycles import _check_step, _may_follow


def drawn(seed):
    random = np.random.default_rng(seed)
    loop, dwell = random_loop(random)
    return random, loop, dwell, Problem(impdwell.loop(**loop), dwell_time(**dwell))


def plant_map(problem, steps):
    """The plant's state after these steps of the core, from its state before and all else at 0."""
    system, M = (
        FloatSystem.of(problem.core, np.ones(problem.core.states)),
        np.eye(problem.core.states),
    )
    for step in steps:
        leg = leg_of(problem.core, system.graph, step)
        once = timed_maps(system, leg, np.array([[*leg.times, leg.dwell]]))[0]
        M = np.linalg.matrix_power(once, step.repeat) @ M
    return M[:3, :3]


@pytest.mark.parametrize("seed", range(200))
def test_the_core_runs_like_the_loop_tick_by_tick(seed):
    random, loop, dwell, problem = drawn(seed)
    if seed % 4 == 0:
        keeping = problem.with_options(converges_to="equilibrium")
        problem = keeping if keeping.core.states == problem.core.states else problem
    ticks = random_ticks(random, loop, dwell, 14)
    cycle = tuple(Step(**tick, repeat=len(list(same))) for tick, same in groupby(ticks))
    steps = core_cycle(problem, Witness(cycle, 1.0))
    for before, step in zip((steps[-1], *steps), steps, strict=False):
        _check_step(problem.core, step)
        assert _may_follow(problem.core, before, step)
    assert problem_cycle(problem, steps) == cycle
    start = schedule(problem.system, problem.dwell_time).start
    expected = np.array([simulated(loop, ticks, x0, start) for x0 in np.eye(3)]).T
    if "num" in loop["plant"]:  # scipy's canonical form has the states in the other order
        assert np.allclose(
            state_space(loop["plant"])[0][::-1, ::-1],
            np.array(problem.system.plant.matrices.first("A"), float),
        )
        expected = expected[::-1, ::-1]
    assert plant_map(problem, steps) == pytest.approx(expected, abs=1e-8 * np.abs(expected).max())


@pytest.mark.parametrize("seed", range(60))
def test_each_run_of_the_core_is_one_that_the_loop_allows(seed):
    _, loop, _, problem = drawn(seed)
    system, legs = FloatSystem.of(problem.core), []
    for leg in random_legs(system, seed):
        legs.append(leg)
        returns = [i for i in range(len(legs) - 5) if system.may_follow(leg.path, legs[i].path)]
        if returns:
            break
    ticks = problem_cycle(problem, [step_of(system.graph, it, 3) for it in legs[returns[0] :]])
    assert core_cycle(problem, Witness(ticks, 1.0))
    for tick in ticks:
        assert abs(tick.jitter or 0) <= loop["jitter"]
        assert not loop["delay"] or loop["delay"]["min"] <= tick.delay <= loop["delay"]["max"]


@pytest.mark.parametrize(
    "change",
    [
        {"delay": F(31, 100)},
        {"delay": F(9, 100)},
        {"delay": None},
        {"jitter": F(6, 100)},
        {"jitter": F(-6, 100)},
        {"missed": True},
        {"dwell_time": F(2)},
        {"repeat": 0},
    ],
    ids=str,
)
def test_a_witness_keeps_to_the_loops_timing(change):
    timing = {"delay": {"min": 0.1, "max": 0.3}, "jitter": 0.05, "misses": {"in_a_row": 3}}
    problem = Problem(impdwell.loop({"A": 1, "B": 1}, {"K": 0.5}, **timing), dwell_time(period=1))
    tick = Step(F(1), delay=F(3, 10), jitter=F(-1, 20), missed=False)
    assert impdwell.verify(impdwell.Refutation(problem, Witness((tick,), 2.0)))
    assert not impdwell.verify(
        impdwell.Refutation(problem, Witness((replace(tick, **change),), 2.0))
    )
