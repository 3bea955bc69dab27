"""Local search: make a cycle grow faster by changing one leg at a time."""

import math
from dataclasses import replace

import numpy as np

from impdwell.dynamics.arrays import Array, chain, unit_sized
from impdwell.dynamics.cycles.growth import (
    Cycle,
    Leg,
    duration,
    growth_rate,
    growth_rates,
    leg_map,
    leg_maps,
    timed_maps,
)
from impdwell.dynamics.system import FloatPath, FloatSystem

SLICES = 40  # within which the vertex of an uncertain flow is constant
SWEEPS = 8
MOST_REPEATS = 10**7
_STEPS = np.geomspace(0.3, 1e-5, 14)
_FACTORS = np.concatenate([[1.0], 1 + _STEPS, 1 - _STEPS])


def refined(system: FloatSystem, cycle: Cycle) -> Cycle:
    """A cycle of the same shape that grows at least as fast, within the dwell ranges."""
    legs, maps = list(cycle), [leg_map(system, leg) for leg in cycle]
    rate = growth_rate(system, cycle)
    for _ in range(SWEEPS):
        for i, leg in enumerate(legs):
            others = [np.eye(len(system.read)), *maps[i + 1 :], *maps[:i]]
            place = _Place(system, chain(np.array(others)), duration(legs) - duration([leg]))
            leg = place.best_times(place.best_dwell(place.best_vertices(leg)))
            if len(legs) > 1 and system.may_follow(leg.path, leg.path):
                leg = place.best_division(place.best_repeat(leg))
            legs[i], maps[i] = leg, leg_map(system, leg)
        before, rate = rate, growth_rate(system, tuple(legs))
        if (rate - before) * duration(legs) < 1e-7:
            break
    return tuple(legs)


class _Place:
    """One leg's place in a cycle: the map of all the other legs, and the time that they take."""

    def __init__(self, system: FloatSystem, rest: Array, time: float) -> None:
        self.system, self.rest, self.time = system, rest, max(time, 0.0)

    def _best(self, maps: Array, durations: Array) -> int:
        return int(np.argmax(growth_rates(self.rest @ maps, self.time + durations)))

    def best_dwell(self, leg: Leg) -> Leg:
        mode = self.system.paths[leg.path]
        if mode.low == mode.high:
            return leg
        dwells = np.append(leg.dwell * _FACTORS, [mode.shortest, mode.longest])
        dwells = np.unique(np.clip(dwells, mode.shortest, max(mode.longest, mode.shortest)))
        maps = np.linalg.matrix_power(leg_maps(self.system, leg, dwells), leg.repeat)
        return replace(leg, dwell=float(dwells[self._best(maps, dwells * leg.repeat)]))

    def best_times(self, leg: Leg) -> Leg:
        """The time of each event in turn, with the others as they are."""
        path = self.system.paths[leg.path]
        for k, event in enumerate(path.events):
            if (width := event.high - event.low) == 0:
                continue
            times = np.tile([*leg.times, leg.dwell], (len(_FACTORS) + 5, 1))
            near = leg.times[k] + width * (_FACTORS - 1)
            times[:, k] = np.append(near, np.linspace(event.low, event.high, 5))
            times = path.in_order(times)
            once = self.system.seen(timed_maps(self.system, leg, times))
            maps = np.linalg.matrix_power(once, leg.repeat)
            best = times[self._best(maps, np.array(duration([leg]))), :-1]
            leg = replace(leg, times=tuple(map(float, best)))
        return leg

    def best_repeat(self, leg: Leg) -> Leg:
        repeats = np.append(np.round(leg.repeat * _FACTORS), [leg.repeat - 1, leg.repeat + 1])
        repeats = np.unique(np.clip(repeats, 1, MOST_REPEATS)).astype(int)
        once = leg_map(self.system, replace(leg, repeat=1))
        maps = np.array([np.linalg.matrix_power(once, k) for k in repeats])
        return replace(leg, repeat=int(repeats[self._best(maps, repeats * leg.dwell)]))

    def best_division(self, leg: Leg) -> Leg:
        """The leg's whole time in more or fewer passes, down to the shortest dwell time."""
        mode, time = self.system.paths[leg.path], duration([leg])
        repeats = {
            leg.repeat,
            max(leg.repeat - 1, 1),
            leg.repeat + 1,
            math.ceil(time / mode.shortest),
        }
        options = [
            replace(leg, repeat=k, dwell=min(max(time / k, mode.shortest), mode.high))
            for k in sorted(repeats)
            if k <= MOST_REPEATS
        ]
        maps = np.array([leg_map(self.system, option) for option in options])
        return options[self._best(maps, np.array([duration([option]) for option in options]))]

    def best_vertices(self, leg: Leg) -> Leg:
        mode = self.system.paths[leg.path]
        options = [leg, *(replace(leg, jump=v) for v in range(len(mode.jumps)) if v != leg.jump)]
        for k, event in enumerate(mode.events):
            chosen = [leg.choice(j) for j in range(len(mode.events))]
            others = (v for v in range(len(event.jumps)) if v != chosen[k])
            options += [replace(leg, choices=(*chosen[:k], v, *chosen[k + 1 :])) for v in others]
        total = self.rest @ leg_map(self.system, leg)
        if len(mode.flows) > 1 and np.isfinite(total).all():
            total = unit_sized(total)
            values, vectors = np.linalg.eig(total)
            right = vectors[:, (top := np.argmax(np.abs(values)))]
            left = np.linalg.svd(total - values[top] * np.eye(len(total)))[0][:, -1].conj()
            after = self.rest @ leg_map(self.system, replace(leg, repeat=leg.repeat - 1))
            options.append(steered(self.system, leg, right, left @ after))
        if len(options) == 1:
            return leg
        maps = np.array([leg_map(self.system, option) for option in options])
        return options[self._best(maps, np.array(duration([leg])))]


def steered(system: FloatSystem, leg: Leg, right: Array, left: Array) -> Leg:
    """The leg with each slice's vertex chosen in turn to enlarge |left M right| (Pontryagin)."""
    mode, read = system.paths[leg.path], list(system.read)
    times = np.linspace(0, leg.dwell, SLICES + 1)
    count = SLICES if mode.gain else 1
    slices = np.array(
        [mode.transition(v, times[:count], times[1 : count + 1]) for v in range(len(mode.flows))]
    )
    slices = _with_events(mode, leg, slices, times) if mode.events else slices
    count = slices.shape[1]
    path = [leg.flow[k * len(leg.flow) // SLICES] for k in range(SLICES)]
    costates = [left @ np.eye(len(system.scale))[read]]
    for k in range(SLICES - 1, 0, -1):
        costates.append(costates[-1] @ slices[path[k], k % count])
    state = mode.jumps[leg.jump][:, read] @ right
    for k, costate in enumerate(reversed(costates)):
        moved = slices[:, k % count] @ state
        path[k] = int(np.argmax(np.abs(moved @ costate)))
        state = moved[path[k]]
    return replace(leg, flow=tuple(path) if len(set(path)) > 1 else (path[0],))


def _with_events(path: FloatPath, leg: Leg, slices: Array, times: Array) -> Array:
    """The slices' maps, each after the events that fall in it. That is near enough to steer by."""
    slices = np.array(np.broadcast_to(slices, (len(slices), SLICES, *slices.shape[2:])))
    for k in reversed(range(len(path.events))):
        at = min(int(np.searchsorted(times, leg.times[k], side="right")) - 1, SLICES - 1)
        slices[:, at] = slices[:, at] @ path.events[k].jumps[leg.choice(k)]
    return slices
