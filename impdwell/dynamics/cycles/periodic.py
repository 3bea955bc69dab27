"""The ground truth for constant periods: the spectral radius of e^{AT}J over T."""

import math
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from itertools import pairwise, product

import numpy as np

from impdwell.dynamics.arrays import Array, chain, log_radius
from impdwell.dynamics.crossing import crossing
from impdwell.dynamics.cycles.growth import NOISE, Cycle, Leg, leg_maps, variants
from impdwell.dynamics.cycles.peaks import sharpened
from impdwell.dynamics.system import FloatSystem

MOST_SWITCHED_CYCLES = 200


class Periodic:
    """The simplest cycles, as functions of one time T, with each vertex and event time frozen.

    They are the shortest ones through each path: a mode that follows itself, or two in turn. The
    `moved` of the problem's modes dwell for T, as far as their ranges allow, and the others at an
    end of their range.
    """

    def __init__(self, system: FloatSystem, moved: Collection[int] | None = None) -> None:
        self.system = system
        self.moved = list(range(len(system.paths))) if moved is None else system.paths_of(moved)
        self._cycles: list[Cycle] = []
        for walk in closed_walks(system, self.moved) or closed_walks(system, None):
            options = [list(self._legs(i)) for i in walk]
            if len(walk) <= 2:
                self._cycles += product(*options)
            else:  # every leg takes the same kind of option, as all mixes would be too many
                kinds = range(max(map(len, options)))
                self._cycles += [tuple(legs[k % len(legs)] for legs in options) for k in kinds]
        if len(system.paths) > 1:
            self._cycles = self._cycles[:: math.ceil(len(self._cycles) / MOST_SWITCHED_CYCLES)]
        self.moved = self.moved or list(range(len(system.paths)))

    def _legs(self, i: int) -> Iterator[Leg]:
        path = self.system.paths[i]
        ends = {path.shortest} | ({path.high} if path.high < math.inf else set())
        for dwell in [0.0] if i in self.moved else sorted(ends):
            yield from (replace(leg, dwell=dwell) for leg in variants(self.system, i))

    def _dwells(self, leg: Leg, T: Array) -> Array:
        path = self.system.paths[leg.path]
        return np.full(len(T), leg.dwell) if leg.dwell else np.clip(T, path.low, path.high)

    def _table(self, T: Array) -> tuple[Array, Array]:
        """The log radius and the duration of each cycle at each T."""
        legs = {leg for cycle in self._cycles for leg in cycle}
        dwells = {leg: self._dwells(leg, T) for leg in legs}
        maps = {leg: leg_maps(self.system, leg, dwells[leg]) for leg in legs}
        rounds = (chain(np.array([maps[leg] for leg in cycle])) for cycle in self._cycles)
        durations = [sum(dwells[leg] for leg in cycle) for cycle in self._cycles]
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
        parts = {self.system.paths[i].part: self.system.paths[i] for i in self.moved}
        grids = [path.samples(low, high) for path in parts.values()]
        return np.unique(np.concatenate(grids))

    def spread(self) -> list[Cycle]:
        """Each cycle at the ends and the middle of the dwell ranges, cut off if need be."""
        found: list[Cycle] = []
        for cycle, share in product(self._cycles, (0, 0.5, 1)):
            paths = [self.system.paths[leg.path] for leg in cycle]
            lows = [path.low or path.time / 100 for path in paths]
            highs = [it.high if it.high < math.inf else 3 * it.time for it in paths]
            dwells = (low + share * (high - low) for low, high in zip(lows, highs, strict=True))
            found.append(tuple(replace(it, dwell=T) for it, T in zip(cycle, dwells, strict=True)))
        return list(dict.fromkeys(found))

    def worst(self) -> Cycle:
        """The cycle that grows fastest, or decays slowest, within the dwell ranges."""
        modes = [self.system.paths[i] for i in self.moved]
        T = self.samples(min(mode.shortest for mode in modes), max(mode.longest for mode in modes))
        T, rates = sharpened(self.rates, T) if len(T) > 1 else (T, T)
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
        return crossing(lambda T: self.log_radii(np.array([T]))[0] - NOISE, stable, unstable)


def closed_walks(system: FloatSystem, through: Iterable[int] | None) -> list[tuple[int, ...]]:
    """Each cycle of one or two paths that has one of these, and the shortest through each."""
    found: list[tuple[int, ...]] = []
    for i in range(len(system.paths)) if through is None else through:
        back = [j for j in system.successors[i] if system.may_follow(j, i)]
        found += [(i,) if i == j else (min(i, j), max(i, j)) for j in back]
        if not back and (walk := _shortest_return(system, i)):
            first = walk.index(min(walk))
            found.append(walk[first:] + walk[:first])
    return sorted(set(found), key=lambda walk: (len(walk), walk))


def _shortest_return(system: FloatSystem, start: int) -> tuple[int, ...]:
    walks: list[tuple[int, ...]] = [(start,)]
    seen = {start}
    for walk in walks:
        if system.may_follow(walk[-1], start):
            return walk
        new = [j for j in system.successors[walk[-1]] if j not in seen]
        seen.update(new)
        walks += [(*walk, j) for j in new]
    return ()
