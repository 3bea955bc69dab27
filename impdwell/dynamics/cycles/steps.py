"""Between the legs of a search, in floating point, and the exact steps of a witness."""

import math
from fractions import Fraction

from impdwell.dynamics.cycles.growth import Leg
from impdwell.model.core.form import Core
from impdwell.model.core.paths import Path, PathGraph
from impdwell.model.evidence.steps import Event, Step
from impdwell.model.exact.numbers import rounded
from impdwell.model.systems.dwell import DwellTime

MOST_SLICES = 2_000


def step_of(graph: PathGraph, leg: Leg, digits: int) -> Step:
    """The leg with each time rounded to so many digits, within its window and in order."""
    path = graph.paths[leg.path]
    dwell, clock, events = _short(leg.dwell, path.windows[-1], digits), Fraction(0), []
    for k, time in enumerate(leg.times):
        clock = min(max(clock, _short(time, path.windows[k], digits)), dwell)
        events.append(Event(path.jumps[k + 1], clock, leg.choice(k)))
    flow = tuple((v, Fraction(end - start, len(leg.flow))) for v, start, end in leg.runs())
    usual = min(it.jumps[0] for it in graph.paths if it.modes[0] == path.modes[0])
    entry = None if path.jumps[0] == usual else path.jumps[0]
    return Step(dwell, leg.repeat, path.modes[0], leg.jump, flow, tuple(events), entry)


def _short(time: float, window: DwellTime, digits: int) -> Fraction:
    ends = [end for end in (window.min, window.max) if end]
    exact = next((end for end in ends if math.isclose(time, end, rel_tol=1e-12)), None)
    exact = max(window.min, exact or rounded(time, digits))
    return min(exact, window.max or exact)


def leg_of(core: Core, graph: PathGraph, step: Step) -> Leg:
    """The step on the path that it takes."""
    events = tuple(event.jump for event in step.events)

    entry = core.reset_into(step.mode) if step.entry is None else core.jumps[step.entry]

    def is_taken(path: Path) -> bool:
        if path.modes[0] != step.mode or path.jumps[1:] != events:
            return False
        return entry is not None and entry.acts_like(core.jumps[path.jumps[0]])

    taken = [i for i, path in enumerate(graph.paths) if is_taken(path)]
    index = next((i for i in taken if graph.paths[i].windows[-1].allows(step.dwell_time)), taken[0])
    times = tuple(float(event.time) for event in step.events)
    choices = tuple(event.vertex for event in step.events)
    dwell = float(step.dwell_time)
    return Leg(index, dwell, step.repeat, step.jump, slices(step), times, choices * any(choices))


def slices(step: Step) -> tuple[int, ...]:
    """The vertex of the flow in each of some equal slices of the step."""
    count = min(math.lcm(*(share.denominator for _, share in step.flow)), MOST_SLICES)
    return tuple(v for v, share in step.flow for _ in range(round(share * count)))
