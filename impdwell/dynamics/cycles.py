"""Cycles of dwell times, their maps and their growth."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from impdwell.dynamics.arrays import Array, chain, log_radius
from impdwell.dynamics.system import FloatSystem

# A log spectral radius below this may be rounding error, and is not taken for growth.
NOISE = 1e-11
MOST_KNOWN = 20_000  # rows of remembered maps


@dataclass(frozen=True)
class Leg:
    """A jump into a mode and its flow, `repeat` times. `path` has a vertex for each equal slice."""

    mode: int
    dwell: float
    repeat: int = 1
    jump: int = 0
    path: tuple[int, ...] = (0,)

    def runs(self) -> Iterator[tuple[int, int, int]]:
        """Each vertex in turn, with its first slice and the slice after its last."""
        start = 0
        for vertex, slices in groupby(self.path):
            end = start + len(list(slices))
            yield vertex, start, end
            start = end


Cycle = tuple[Leg, ...]


def leg_maps(system: FloatSystem, leg: Leg, dwells: Array) -> Array:
    """One pass of the leg, for each of these dwell times, on the states that jumps read."""
    mode, slices = system.modes[leg.mode], dwells / len(leg.path)
    M = mode.jumps[leg.jump]
    for vertex, start, end in leg.runs():
        M = mode.transition(vertex, slices * start, slices * end) @ M
    return system.seen(M)


def leg_map(system: FloatSystem, leg: Leg) -> Array:
    """All passes of the leg. A search asks for the same few legs again and again."""
    key, known = (leg.mode, leg.dwell, leg.jump, leg.path), system.known_maps
    if key not in known:
        if len(known) * len(system.read) > MOST_KNOWN:
            known.clear()
        known[key] = leg_maps(system, leg, np.array([leg.dwell]))[0]
    return np.linalg.matrix_power(known[key], leg.repeat)


def duration(cycle: Sequence[Leg]) -> float:
    return sum(leg.dwell * leg.repeat for leg in cycle)


def growth(system: FloatSystem, cycle: Cycle) -> float:
    """The log of the spectral radius of one round."""
    return float(log_radius(chain(np.array([leg_map(system, leg) for leg in cycle]))))


def growth_rate(system: FloatSystem, cycle: Cycle) -> float:
    """The growth per unit of time, by which cycles of different lengths compare."""
    return growth(system, cycle) / duration(cycle)


def grows(system: FloatSystem, cycle: Cycle) -> bool:
    return growth(system, cycle) > NOISE
