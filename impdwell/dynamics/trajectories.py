"""Sequences of dwell times, and the state along them."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from impdwell.dynamics.arrays import Array
from impdwell.dynamics.cycles.growth import Cycle, Leg
from impdwell.dynamics.modes import FloatMode
from impdwell.dynamics.system import FloatSystem

RANDOM_SLICES = 4  # of a dwell time, each with a vertex of its own


def usual_range(mode: FloatMode) -> tuple[float, float]:
    """The dwell range; with no upper limit, up to twice the typical time."""
    return mode.shortest, mode.high if mode.high < math.inf else 2 * mode.time


def random_legs(system: FloatSystem, seed: int) -> Iterator[Leg]:
    random, i = np.random.default_rng(seed), 0
    while True:
        path = system.paths[i]
        flow = tuple(map(int, random.integers(len(path.flows), size=RANDOM_SLICES)))
        jump = int(random.integers(len(path.jumps)))
        dwell = float(random.uniform(*usual_range(path)))
        drawn = [random.uniform(event.low, event.high) for event in path.events]
        times = path.in_order(np.array([[*drawn, dwell]]))[0, :-1]
        choices = tuple(int(random.integers(len(event.jumps))) for event in path.events)
        yield Leg(i, dwell, 1, jump, flow, tuple(map(float, times)), choices)
        i = int(random.choice(system.successors[i]))


def periodic_legs(system: FloatSystem) -> Iterator[Leg]:
    """The modes in turn, each for its longest dwell time, or its shortest where there is none.

    Events come as late as they may.
    """
    parts = 1 + max(path.part for path in system.paths)

    def preference(j: int, last: int) -> tuple[int, float]:
        return (system.paths[j].part - last - 1) % parts, -system.paths[j].time

    i = min(range(len(system.paths)), key=lambda j: preference(j, -1))
    while True:
        path = system.paths[i]
        yield Leg(i, path.time, times=tuple(event.high for event in path.events))
        i = min(system.successors[i], key=partial(preference, last=path.part))


def repeated_legs(cycle: Cycle) -> Iterator[Leg]:
    while True:
        yield from (replace(leg, repeat=1) for leg in cycle for _ in range(leg.repeat))


def flow_along(
    mode: FloatMode, leg: Leg, span: tuple[float, float], x: Array, points: int
) -> tuple[Array, Array, list[int]]:
    """Times over a span of the leg, the state at each, and the vertex that acts there."""
    times, states, vertices = [np.array(span[:1])], [x[None]], [leg.flow[0]]
    for vertex, *slices in leg.runs():
        start, end = np.clip(leg.dwell * np.array(slices) / len(leg.flow), *span)
        if start < end:
            tau = np.linspace(start, end, 2 + int(points * (end - start) / leg.dwell))[1:]
            states.append(mode.transition(vertex, np.full(len(tau), start), tau) @ states[-1][-1])
            times.append(tau)
            vertices += [vertex] * len(tau)
    return np.concatenate(times), np.concatenate(states), vertices
