"""Trajectories under random, periodic or worst-found dwell times."""

from fractions import Fraction
from itertools import islice
from typing import Any

import numpy as np

from impdwell.dynamics.cycles.growth import Leg
from impdwell.dynamics.trajectories import periodic_legs, random_legs, repeated_legs
from impdwell.jobs.analysis.stability import analyze
from impdwell.jobs.analysis.trajectory import MOST_JUMPS, Trajectory
from impdwell.jobs.evidence.advice import require_gains
from impdwell.jobs.timer import Timer
from impdwell.model.errors import ProblemError
from impdwell.model.exact.numbers import exact_float, quoted
from impdwell.model.problem import Problem
from impdwell.model.random.draws import refusal
from impdwell.model.random.lotteries import drawn_frames
from impdwell.model.results import Simulation

DWELL_CHOICES = ("random", "periodic", "worst")
USUAL_JUMPS = 20


def require_run(problem: Problem, dwell: str, jumps: int | None) -> None:
    if dwell not in DWELL_CHOICES:
        raise ProblemError(f"dwell is {quoted(dwell)}; use one of {', '.join(DWELL_CHOICES)}")
    if jumps is not None and not 1 <= jumps <= MOST_JUMPS:
        raise ProblemError(f"jumps is {jumps}; it must be from 1 to {MOST_JUMPS}")
    if dwell != "random" and problem.is_random:
        raise refusal(f"a run with {dwell} dwell times; each run draws its own")
    require_gains(problem)


def simulate(
    problem: Problem, dwell: str, x0: Any, seed: int, jumps: int | None, timer: Timer
) -> Simulation:
    require_run(problem, dwell, jumps)
    values = {name: it.at(Fraction(0)) for name, it in problem.box.items()}
    if x0 is not None:
        Trajectory(problem, values).initial_state(
            x0
        )  # so that a bad one is refused before any work
    analysis = analyze(problem, timer)
    if dwell == "worst" and analysis.worst_parameters:
        worst = {name: exact_float(x) for name, x in analysis.worst_parameters.items()}
        values = {name: min(max(worst[name], it.min), it.max) for name, it in problem.box.items()}
    run = Trajectory(problem, values)
    start = None if x0 is None else run.initial_state(x0)
    if timer.cut_short == "interrupted":
        raise KeyboardInterrupt
    with np.errstate(all="ignore"):
        legs = random_legs(run.system, seed) if dwell == "random" else periodic_legs(run.system)
        if problem.is_random:
            legs = (Leg(k, it[-1], times=it[:-1]) for k, it in drawn_frames(run.core, seed))
        elif dwell == "worst" or (start is None and analysis.verdict != "stable"):
            cycle, jumps_stop = run.worst_cycle(analysis)
            start = run.growing_state(cycle, jumps_stop) if start is None else start
        if dwell == "worst":
            legs, jumps = repeated_legs(cycle), jumps or run.telling_length(cycle)
            run.jumps_stop = jumps_stop
        start = run.usual_state() if start is None else start
        return run.along(islice(legs, jumps or USUAL_JUMPS), start, dwell, analysis, timer)
