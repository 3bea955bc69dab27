"""A frame as the jumps and flows that it is made of, and a run in the problem's own terms."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import groupby, pairwise
from typing import NamedTuple

from impdwell.model.core.form import Vertex
from impdwell.model.evidence.measures import Frame, Reach
from impdwell.model.evidence.steps import Event, Step
from impdwell.model.loops.system import LoopSystem
from impdwell.model.loops.ticks import ticks_of
from impdwell.model.performance.driven import ZERO, Driven, driven_at
from impdwell.model.performance.signals import SOURCES
from impdwell.model.problem import Problem


class Leg(NamedTuple):
    """A jump, or a flow from the clock's `start` to `end`, in a stage and a part of its frame."""

    vertex: Vertex
    is_jump: bool
    start: Fraction
    end: Fraction
    stage: int
    part: int = 0


def legs(system: Driven, frame: Frame, parts: int = 1, onset: Fraction = ZERO) -> Iterator[Leg]:
    """The frame is cut into equal `parts`. What is before the `onset` moves nothing at rest."""
    core, path, start = system.core, system.graph.paths[frame.path], ZERO
    width = frame.times[-1] / parts
    for stage, end in enumerate(frame.times):
        if start >= onset:
            jump = core.jumps[path.jumps[stage]].vertices[frame.vertices[stage]]
            yield Leg(jump, True, start, start, stage)
        flows, first = core.modes[path.modes[stage]].flows, max(start, onset)
        cuts = (width * k for k in range(1, parts) if first < width * k < end)
        for a, b in pairwise([first, *cuts, end] if first <= end else []):
            part = min(a // width, parts - 1)
            yield Leg(flows[frame.flow % len(flows)], False, a, b, stage, part)
        start = end


def _earliest(system: Driven, path: int) -> Frame:
    times = tuple(window.min for window in system.graph.paths[path].windows)
    return Frame(path, times, (0,) * len(times))


def timing_of(problem: Problem, measure: str, run: Reach) -> tuple[Step, ...]:
    """For a loop, its ticks. An output that arrives after the run's end has any delay."""
    if run.moments:
        return ()
    system = driven_at(problem, SOURCES[measure], run.parameters)
    paths, frames, loop = system.graph.paths, list(run.frames), problem.fixed_system
    links = system.graph.links
    idle = (k for i, k in links if paths[k].target == i and (i, frames[0].path) in links)
    frames[:0] = [_earliest(system, next(idle))] * system.waited if system.waited else []
    count = len(frames)
    if isinstance(loop, LoopSystem) and not run.never_settles and not measure.startswith("rms"):
        following = dict(reversed(links))
        for _ in range(system.core.states):  # more than there are outputs under way
            frames.append(_earliest(system, following[paths[frames[-1].path].target]))
    steps = []
    for frame in frames:
        path, flow = paths[frame.path], ((frame.flow, Fraction(1)),)
        events = tuple(map(Event, path.jumps[1:], frame.times, frame.vertices[1:]))
        first = path.modes[0], frame.vertices[0]
        steps.append(Step(frame.times[-1], 1, *first, flow, events, path.jumps[0]))
    if isinstance(loop, LoopSystem):
        return ticks_of(loop, problem.known_dwell_times[0], system.core, steps, count)
    return tuple(replace(step, repeat=len(list(same))) for step, same in groupby(steps))
