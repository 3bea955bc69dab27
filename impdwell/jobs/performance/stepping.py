"""`simulate` with a step or a load: one run from rest, with the clamp and its anti-windup."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from random import Random

import numpy as np

from impdwell.dynamics.responses.timings import Array, Timings
from impdwell.jobs.analysis.code import anti_windup
from impdwell.jobs.analysis.simulation import require_run
from impdwell.jobs.analysis.stability import analyze
from impdwell.jobs.analysis.trajectory import LARGEST_STATE, POINTS
from impdwell.jobs.performance.meaning import obstacle
from impdwell.jobs.performance.reaching import Runs
from impdwell.jobs.timer import Timer
from impdwell.model.errors import ProblemError
from impdwell.model.evidence.measures import Frame
from impdwell.model.exact.numbers import quoted
from impdwell.model.loops.schedule import is_arrival
from impdwell.model.loops.system import LoopSystem
from impdwell.model.performance.driven import ZERO, Driven
from impdwell.model.performance.frames import legs
from impdwell.model.problem import Problem
from impdwell.model.random.lotteries import drawn_frames
from impdwell.model.results import Simulation

HORIZON = 6.0, 20, 4_000  # time constants, and the fewest and the most frames
EVENTS = {"measure": "tick", "miss": "miss"}
STEPS = 1_000  # of a window, from which a random time is drawn


def response(
    problem: Problem, source: str, dwell: str, seed: int, jumps: int | None, timer: Timer
) -> Simulation:
    """The "worst" run is that of the overshoot or of the load's peak, found without the clamp."""
    require_run(problem, dwell, jumps)
    loop = problem.at_values().system
    if source not in ("step", "load"):
        raise ProblemError(f"response is {quoted(source)}; use step or load")
    if not isinstance(loop, LoopSystem):
        raise ProblemError("a step or a load is for `type: loop`", ("system", "type"))
    if loop.limits and loop.plant.sample_time:
        raise ProblemError(
            "a step or a load does not go with limits on a plant in discrete time",
            ("system", "limits"),
        )
    runs, analysis = Runs(problem), analyze(problem, timer)
    values, start = {name: it.at(ZERO) for name, it in problem.box.items()}, list[Frame]()
    with np.errstate(all="ignore"):
        if dwell == "worst":
            measure = "load_peak" if source == "load" else "overshoot"
            run = runs.worst(
                "peak_input" if obstacle(problem, measure) and source == "step" else measure
            ).run
            values, start = dict(run.parameters), list(run.frames)
        timings = runs.timings(source, None if dwell == "periodic" else tuple(values.values()))
        system = timings.system
        frames = _random(system, Random(seed)) if dwell == "random" else _plain(timings, start)
        if problem.is_random:
            drawn = drawn_frames(system.core, seed)
            frames = (Frame(k, tuple(map(Fraction, it)), (0,) * len(it)) for k, it in drawn)
        chosen = list(islice(frames, jumps or timings.horizon(*HORIZON)))
        unwound = anti_windup(problem, values, system.sources, set_point=source == "step")
        times, states, events = _along(timings, loop, chosen, unwound)
    seen, outputs = states @ timings.watched.T, problem.signals.output
    own = states[:, 1 : 1 + loop.plant.states]
    return Simulation(
        problem=problem,
        dwell=dwell,
        dwell_times=tuple(float(it.times[-1]) for it in chosen),
        times=tuple(times),
        states=tuple(map(tuple, own.tolist())),
        inputs={
            f"u{k + 1}": tuple(seen[:, len(outputs) + k].tolist()) for k in range(system.controls)
        },
        modes=None,
        lyapunov=None,
        analysis=analysis,
        growth=0.0,
        run=replace(analysis.run, seconds=timer.seconds),
        outputs={f"y{name}": tuple(seen[:, k].tolist()) for k, name in enumerate(outputs)},
        events=tuple(events),
        parameters={name: float(x) for name, x in values.items()} or None,
        response=source,
    )


def _plain(timings: Timings, start: list[Frame]) -> Iterator[Frame]:
    """These frames, and then ones without faults."""
    yield from start
    node = timings.system.graph.paths[start[-1].path].target if start else timings.system.rested[0]
    while True:
        choice = timings.habits[0][node]
        node = timings.target[choice]
        yield timings.frames[choice]


def _random(system: Driven, random: Random) -> Iterator[Frame]:
    core, graph, node = system.core, system.graph, system.rested[0]
    while True:
        index = random.choice([path for source, path in graph.links if source == node])
        path, times = graph.paths[index], [ZERO]
        for window in path.windows:
            low, share = max(window.min, times[-1]), Fraction(random.randint(1, STEPS), STEPS)
            times.append(low + ((window.max or low) - low) * share)
        vertices = tuple(random.randrange(len(core.jumps[k].vertices)) for k in path.jumps)
        yield Frame(index, tuple(times[1:]), vertices, random.randrange(len(core.modes[0].flows)))
        node = path.target


def _along(
    timings: Timings,
    loop: LoopSystem,
    frames: list[Frame],
    unwound: Callable[[Array, Array], Array],
) -> tuple[list[float], Array, list[tuple[float, str]]]:
    """Times, states and events. A jump takes two rows at one time."""
    system, first = timings.system, 1 + loop.plant.states
    held, ends = slice(first, first + system.controls), np.array(loop.limits or (), float).T
    x, onset, start = np.eye(timings.n)[0], system.onset, float(system.origin)
    times, states, events = [start + float(onset)], [x], list[tuple[float, str]]()
    for frame in frames:
        for leg in legs(system, frame, max(POINTS // len(frames), 2), onset):
            jump = system.core.jumps[system.graph.paths[frame.path].jumps[leg.stage]]
            before, x = x, timings.map(leg) @ x
            if leg.is_jump and "measure" in jump.actions:
                x = unwound(before, x)
            if loop.limits:
                x[held] = np.clip(x[held], *ends)
            if not abs(x).max() < LARGEST_STATE:
                return times, np.array(states), events
            times.append(start + float(leg.end))
            states.append(x)
            for action in jump.actions if leg.is_jump else ():
                events.append((times[-1], "output" if is_arrival(action) else EVENTS[action]))
        onset, start = ZERO, start + float(frame.times[-1])
    return times, np.array(states), events
