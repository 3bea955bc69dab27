"""Loops in each typed form, and the same loops by hand, against an independent simulation."""

from dataclasses import replace
from fractions import Fraction as F

import numpy as np
import pytest
from typed_reference import STEP, by_hand, random_case, round_map

import impdwell
from impdwell import Problem, Witness, dwell_time
from impdwell.dynamics.cycles.growth import timed_maps
from impdwell.dynamics.cycles.steps import leg_of, step_of
from impdwell.dynamics.system import FloatSystem
from impdwell.dynamics.trajectories import random_legs
from impdwell.model.evidence.steps import Step
from impdwell.model.evidence.witness import core_cycle, problem_cycle
from impdwell.proof.cycles import _check_step, _may_follow
from impdwell.spec.problems.writer import problem_text


def drawn(seed):
    case = random_case(np.random.default_rng(seed))
    return case, Problem(impdwell.loop(**case.arguments), dwell_time(**case.dwell))


def cycle_of(case):
    def time(steps):
        return None if steps is None else steps * STEP

    return tuple(
        Step(
            time(it["dwell_time"]),
            delay=time(it["delay"]),
            jitter=time(it["jitter"]),
            missed=it["missed"],
        )
        for it in case.ticks
    )


def core_map(problem, cycle):
    if problem.encloses_intervals:
        problem = problem.at_intervals(tick.dwell_time for tick in cycle)
    core, steps = problem.core, core_cycle(problem, Witness(cycle, 1.0))
    system, M = FloatSystem.of(core, np.ones(core.states)), np.eye(core.states)
    for before, step in zip((steps[-1], *steps), steps, strict=False):
        _check_step(core, step)
        assert _may_follow(core, before, step)
        leg = leg_of(core, system.graph, step)
        M = timed_maps(system, leg, np.array([[*leg.times, leg.dwell]]))[0] @ M
    return M


def spectrum(M):
    """The sums of the first powers of the eigenvalues, which states of delay do not change."""
    return pytest.approx([np.trace(np.linalg.matrix_power(M, k)) for k in (1, 2, 3)], 1e-6, 1e-7)


@pytest.mark.parametrize("seed", range(200))
def test_a_typed_loop_and_the_same_by_hand_run_like_the_simulation(seed):
    case, problem = drawn(seed)
    expected, cycle = spectrum(round_map(case)), cycle_of(case)
    assert spectrum(core_map(problem, cycle)).expected == expected
    again = impdwell.loads(problem_text(problem))
    assert (again.system, again.dwell_times) == (problem.system, problem.dwell_times)
    if arguments := by_hand(case):
        late = problem.system.dead_time
        shifted = tuple(replace(tick, delay=(tick.delay or F(0)) + late) for tick in cycle)
        plain = Problem(impdwell.loop(**arguments), problem.dwell_time)
        assert spectrum(core_map(plain, shifted)).expected == expected


@pytest.mark.parametrize("seed", range(60))
def test_each_run_of_the_core_is_one_of_the_loop_or_next_to_one(seed):
    """Times at the ends of their windows make actions meet, where their order counts."""
    problem = drawn(seed)[1].runs
    system, legs = FloatSystem.of(problem.core, np.ones(problem.core.states)), []
    for k, leg in enumerate(random_legs(system, seed)):
        path = system.paths[leg.path]
        ends = [it.high if (k + seed) % 3 else it.low for it in path.events]
        legs.append(
            replace(leg, times=tuple(path.in_order(np.array([[*ends, leg.dwell]]))[0, :-1]))
        )
        if k >= 5 and system.may_follow(leg.path, legs[0].path):
            break
    M = np.eye(problem.core.states)
    for leg in legs:
        M = timed_maps(system, leg, np.array([[*leg.times, leg.dwell]]))[0] @ M
    cycle = problem_cycle(problem, [step_of(system.graph, leg, 15) for leg in legs])
    single = tuple(replace(tick, repeat=1) for tick in cycle for _ in range(tick.repeat))
    assert np.trace(core_map(problem, single)) == pytest.approx(np.trace(M), 1e-3, 1e-4)
