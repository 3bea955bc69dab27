"""Cycles of dwell times, their maps and their growth."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, product

import numpy as np

from impdwell.dynamics.arrays import Array, chain, log_radius
from impdwell.dynamics.system import FloatSystem

# A log spectral radius below this may be rounding error, and is not taken for growth.
NOISE = 1e-11
UNDERFLOW = -690  # and one below this is that of 0
MOST_KNOWN = 20_000  # rows of remembered maps


@dataclass(frozen=True)
class Leg:
    """A path from reset to reset, `repeat` times.

    `jump` is the vertex of the reset, and `flow` has a vertex for each equal slice of the dwell
    time. Each event has its time in `times`, and its vertex in `choices`, or else the first.
    """

    path: int
    dwell: float
    repeat: int = 1
    jump: int = 0
    flow: tuple[int, ...] = (0,)
    times: tuple[float, ...] = ()
    choices: tuple[int, ...] = ()

    def choice(self, event: int) -> int:
        return self.choices[event] if self.choices else 0

    def runs(self) -> Iterator[tuple[int, int, int]]:
        """Each vertex in turn, with its first slice and the slice after its last."""
        start = 0
        for vertex, slices in groupby(self.flow):
            end = start + len(list(slices))
            yield vertex, start, end
            start = end


Cycle = tuple[Leg, ...]


def variants(system: FloatSystem, i: int, count: int = 2) -> list[Leg]:
    """A path's legs, with no dwell time yet: each frozen vertex, and a grid of event times."""
    path = system.paths[i]
    choices = list(product(*(range(len(event.jumps)) for event in path.events)))
    return [
        Leg(i, 0.0, 1, jump, (vertex,), times, chosen if any(chosen) else ())
        for jump, vertex in product(range(len(path.jumps)), range(len(path.flows)))
        for times, chosen in product(path.event_times(count), choices)
    ]


def timed_maps(system: FloatSystem, leg: Leg, times: Array) -> Array:
    """One pass of the leg on all the states, for each row of event times and a dwell time."""
    path = system.paths[leg.path]
    times = path.in_order(times)
    M, start, slices = path.jumps[leg.jump], 0 * times[:, 0], times[:, -1] / len(leg.flow)
    for k, mode in enumerate([*(event.mode for event in path.events), path]):
        for vertex, *ends in leg.runs():
            first, last = (np.clip(slices * end, start, times[:, k]) for end in ends)
            if len(leg.flow) == 1 or (last > first).any() or M.ndim == 2:
                M = mode.transition(vertex, first, last) @ M
        if k < len(path.events):
            M, start = path.events[k].jumps[leg.choice(k)] @ M, times[:, k]
    return np.asarray(M)


def leg_maps(system: FloatSystem, leg: Leg, dwells: Array) -> Array:
    """One pass of the leg, for each of these dwell times, on the states that resets read."""
    times = np.column_stack([np.tile(leg.times, (len(dwells), 1)), dwells])
    return system.seen(timed_maps(system, leg, times))


def leg_map(system: FloatSystem, leg: Leg) -> Array:
    """All passes of the leg. A search asks for the same few legs again and again."""
    key = leg.path, leg.dwell, leg.jump, leg.flow, leg.times, leg.choices
    known = system.known_maps
    if key not in known:
        if len(known) * len(system.read) > MOST_KNOWN:
            known.clear()
        known[key] = leg_maps(system, leg, np.array([leg.dwell]))[0]
    return np.linalg.matrix_power(known[key], leg.repeat)


def duration(cycle: Sequence[Leg]) -> float:
    return sum(leg.dwell * leg.repeat for leg in cycle)


def round_map(system: FloatSystem, cycle: Cycle) -> Array:
    return chain(np.array([leg_map(system, leg) for leg in cycle]))


def growth(system: FloatSystem, cycle: Cycle) -> float:
    """The log of the spectral radius of one round."""
    return float(log_radius(round_map(system, cycle)))


def growth_rate(system: FloatSystem, cycle: Cycle) -> float:
    """The growth per unit of time, by which cycles of different lengths compare."""
    return float(growth_rates(round_map(system, cycle), np.array(duration(cycle))))


def growth_rates(maps: Array, durations: Array) -> Array:
    """A map that has underflowed gets no credit for the time that it spent at 0."""
    logs = log_radius(maps)
    return np.asarray(logs / durations * np.where(logs > UNDERFLOW, 1, 1e9))


def grows(system: FloatSystem, cycle: Cycle) -> bool:
    return growth(system, cycle) > NOISE
