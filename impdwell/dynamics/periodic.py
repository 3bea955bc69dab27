"""The ground truth for constant periods: the spectral radius of e^{AT}J over T."""

import math
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from itertools import pairwise, product

import numpy as np

from impdwell.dynamics.arrays import Array, log_radius, peaks
from impdwell.dynamics.cycles import NOISE, Cycle, Leg, leg_maps
from impdwell.dynamics.system import FloatSystem

MOST_SWITCHED_CYCLES = 200
PRECISION = 1e-13  # relative, of the period at which the radius crosses 1


class Periodic:
    """The simplest cycles, as functions of one time T, with each vertex frozen.

    A mode that follows itself dwells for T each time. Switched modes alternate in pairs: those
    in `moved` dwell for T, as far as their ranges allow, and the others at an end of their range.
    """

    def __init__(self, system: FloatSystem, moved: Collection[int] | None = None) -> None:
        self.system = system
        self.moved = range(len(system.modes)) if moved is None else moved
        self._cycles: list[Cycle] = [
            (leg,) for i, j in system.edges if i == j for leg in self._legs(i)
        ]
        for i, j in system.edges:
            if i < j and (i in self.moved or j in self.moved):
                self._cycles += product(self._legs(i), self._legs(j))
        if len(system.modes) > 1:
            self._cycles = self._cycles[:: math.ceil(len(self._cycles) / MOST_SWITCHED_CYCLES)]

    def _legs(self, i: int) -> Iterator[Leg]:
        mode = self.system.modes[i]
        ends = {mode.shortest} | ({mode.high} if mode.high < math.inf else set())
        for dwell in [0.0] if i in self.moved else sorted(ends):
            for jump, vertex in product(range(len(mode.jumps)), range(len(mode.flows))):
                yield Leg(i, dwell, jump=jump, path=(vertex,))

    def _dwells(self, leg: Leg, T: Array) -> Array:
        mode = self.system.modes[leg.mode]
        return np.full(len(T), leg.dwell) if leg.dwell else np.clip(T, mode.low, mode.high)

    def _table(self, T: Array) -> tuple[Array, Array]:
        """The log radius and the duration of each cycle at each T."""
        legs = {leg for cycle in self._cycles for leg in cycle}
        maps = {leg: leg_maps(self.system, leg, self._dwells(leg, T)) for leg in legs}
        rounds = (maps[c[0]] if len(c) == 1 else maps[c[1]] @ maps[c[0]] for c in self._cycles)
        durations = [sum(self._dwells(leg, T) for leg in cycle) for cycle in self._cycles]
        return np.array([log_radius(M) for M in rounds]), np.array(durations)

    def log_radii(self, T: Array) -> Array:
        return np.asarray(self._table(T)[0].max(axis=0))

    def rates(self, T: Array) -> Array:
        radii, durations = self._table(T)
        return np.asarray((radii / durations).max(axis=0))

    def cycle(self, T: float) -> Cycle:
        """The cycle that grows fastest at T."""
        radii, durations = self._table(at := np.array([T]))
        legs = self._cycles[int(np.argmax(radii / durations))]
        return tuple(replace(leg, dwell=float(self._dwells(leg, at)[0])) for leg in legs)

    def samples(self, low: float, high: float) -> Array:
        grids = [self.system.modes[i].samples(low, high) for i in self.moved]
        return np.unique(np.concatenate(grids))

    def worst(self) -> Cycle:
        """The cycle that grows fastest, or decays slowest, within the dwell ranges."""
        modes = [self.system.modes[i] for i in self.moved]
        T = self.samples(min(mode.shortest for mode in modes), max(mode.longest for mode in modes))
        T, rates = sharpened(self.rates, T)
        return self.cycle(float(T[np.argmax(rates)]))

    def first_unstable(self, start: float, stop: float) -> float | None:
        """The first T on the way from `start` to `stop`, up or down, with a radius above 1."""
        decades = math.ceil(abs(math.log10(stop / start)))
        ends = np.geomspace(start, stop, max(decades, 1) + 1)
        for a, b in pairwise(ends):
            T, radii = sharpened(self.log_radii, self.samples(min(a, b), max(a, b)))
            T, radii = (T, radii) if start < stop else (T[::-1], radii[::-1])
            if (radii > NOISE).any():
                i = int(np.argmax(radii > NOISE))
                return self._crossing(float(T[max(i - 1, 0)]), float(T[i]))
        return None

    def stable_intervals(self, low: float, high: float) -> list[tuple[float, float]]:
        """The stretches of [low, high] on which no sampled period has a radius above 1."""
        T, radii = sharpened(self.log_radii, self.samples(low, high))
        stable = np.concatenate([[False], radii <= NOISE, [False]])
        starts = np.flatnonzero(stable[1:-1] & ~stable[:-2])
        ends = np.flatnonzero(stable[1:-1] & ~stable[2:])
        return [
            (
                self._crossing(T[i], T[max(i - 1, 0)]),
                self._crossing(T[j], T[min(j + 1, len(T) - 1)]),
            )
            for i, j in zip(starts[:20], ends[:20], strict=True)
        ]

    def _crossing(self, stable: float, unstable: float) -> float:
        while abs(unstable - stable) > PRECISION * unstable:
            T = np.linspace(stable, unstable, 7)
            i = 1 + int(np.argmax(np.append(self.log_radii(T[1:-1]) > NOISE, True)))
            stable, unstable = T[i - 1], T[i]
        return float(unstable)


def sharpened(
    function: Callable[[Array], Array], T: Array, count: int = 3, rounds: int = 6
) -> tuple[Array, Array]:
    """Sorted samples of a function and its values, with more samples around its highest peaks."""
    values = function(T)
    for _ in range(rounds):
        inner = [i for i in peaks(values, count) if 0 < i < len(T) - 1]
        if not inner:
            break
        more = np.concatenate([np.linspace(T[i - 1], T[i + 1], 8)[1:-1] for i in inner])
        T, order = np.unique(np.concatenate([T, more]), return_index=True)
        values = np.concatenate([values, function(more)])[order]
    return T, values
