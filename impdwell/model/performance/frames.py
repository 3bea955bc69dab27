"""A frame as the jumps and flows that it is made of."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from impdwell.model.core.form import Vertex
from impdwell.model.evidence.measures import Frame
from impdwell.model.performance.driven import ZERO, Driven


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
