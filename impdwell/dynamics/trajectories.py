"""Sequences of dwell times, and the state along them."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from impdwell.dynamics.arrays import Array
from impdwell.dynamics.cycles import Cycle, Leg
from impdwell.dynamics.system import FloatMode, FloatSystem

RANDOM_SLICES = 4  # of a dwell time, each with a vertex of its own


def usual_range(mode: FloatMode) -> tuple[float, float]:
    """The dwell range; with no upper limit, up to twice the typical time."""
    return mode.shortest, mode.high if mode.high < math.inf else 2 * mode.time


def random_legs(system: FloatSystem, seed: int) -> Iterator[Leg]:
    random, i = np.random.default_rng(seed), 0
    while True:
        mode = system.modes[i]
        path = tuple(map(int, random.integers(len(mode.flows), size=RANDOM_SLICES)))
        jump = int(random.integers(len(mode.jumps)))
        yield Leg(i, float(random.uniform(*usual_range(mode))), jump=jump, path=path)
        i = int(random.choice([target for source, target in system.edges if source == i]))


def periodic_legs(system: FloatSystem) -> Iterator[Leg]:
    """The modes in turn, each for its longest dwell time, or its shortest where there is none."""
    modes = (k % len(system.modes) for k in count())
    return (Leg(i, system.modes[i].time) for i in modes)


def repeated_legs(cycle: Cycle) -> Iterator[Leg]:
    while True:
        yield from (replace(leg, repeat=1) for leg in cycle for _ in range(leg.repeat))


def flow_along(mode: FloatMode, leg: Leg, x: Array, points: int) -> tuple[Array, Array, list[int]]:
    """Times from 0 to the dwell time, the state at each, and the vertex that acts there."""
    times, states, vertices = [np.zeros(1)], [x[None]], [leg.path[0]]
    for vertex, first, last in leg.runs():
        start, end = leg.dwell * first / len(leg.path), leg.dwell * last / len(leg.path)
        tau = np.linspace(start, end, 2 + points * (last - first) // len(leg.path))[1:]
        states.append(mode.transition(vertex, np.full(len(tau), start), tau) @ states[-1][-1])
        times.append(tau)
        vertices += [vertex] * len(tau)
    return np.concatenate(times), np.concatenate(states), vertices
