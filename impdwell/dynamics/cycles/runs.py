"""Cycles of large parts: two runs, each of one step or of one round through the graph."""

from collections import Counter
from dataclasses import replace
from itertools import combinations

import numpy as np

from impdwell.dynamics.arrays import Array
from impdwell.dynamics.cycles.growth import (
    Cycle,
    Leg,
    duration,
    growth_rate,
    growth_rates,
    leg_map,
    round_map,
    variants,
)
from impdwell.dynamics.system import FloatSystem

LENGTHS = 28  # of a run, on a geometric grid
BRIEF, BRIEF_LENGTHS = 30, 80  # the longest dwell times in a brief run, and its grid
LONGEST_RUN = 10**6
DECAYS = 4  # time constants of its slowest mode, after which a longer run is no use
ROUND_BUDGET = 400  # rounds, times the states
SLOW_ROUNDS = 3  # those that decay most slowly, each of which is paired with all
REPEATS = (1, 2, 3, 5, 9)  # of a round
MOST_STEPS = 8
BUDGET = 1_500_000  # entries of all the maps of pairs


def two_runs(system: FloatSystem, count: int, brief: bool = False) -> list[Cycle]:
    """The fastest cycles on a grid of the two lengths, no two of which are neighbours there.

    `brief` runs have a finer grid, which finds those that grow only in a narrow resonance.
    """
    steps = _steps(system)
    pairs = [
        (a, b)
        for a, b in combinations(steps, 2)
        if system.may_follow(a.path, b.path) and system.may_follow(b.path, a.path)
    ]
    if not pairs:
        return []
    most, budget = (BRIEF_LENGTHS, BUDGET / 6) if brief else (LENGTHS, BUDGET)
    size = int(np.clip(np.sqrt(budget / len(pairs)) / len(system.read), 4, most))
    slowest = max(_settling_time(system, leg) for leg in steps)
    if brief:
        slowest = min(slowest, BRIEF * max(leg.dwell for leg in steps))
    runs = {leg: _runs(system, leg, slowest, size) for leg in steps}
    found: list[tuple[float, Cycle]] = []
    for a, b in pairs:
        (k, first), (m, second) = runs[a], runs[b]
        rates = growth_rates(second[None] @ first[:, None], k[:, None] * a.dwell + m * b.dwell)
        padded = np.pad(rates, 1, constant_values=-np.inf)
        around = np.max([padded[i : i + len(k), j : j + len(m)] for i, j in np.ndindex(3, 3)], 0)
        for i, j in zip(*np.nonzero(rates >= around), strict=True):
            cycle = replace(a, repeat=int(k[i])), replace(b, repeat=int(m[j]))
            found.append((float(rates[i, j]), cycle))
    return [cycle for _, cycle in sorted(found, key=lambda it: -it[0])[:count]]


def mixed_rounds(system: FloatSystem, simplest: list[Cycle]) -> list[Cycle]:
    """The fastest two runs of long rounds through one node, such as bursts of misses; if any."""
    if max(map(len, simplest), default=0) <= 2:
        return []
    ends = [[system.paths[leg.path].target for leg in cycle] for cycle in simplest]
    hub = Counter(node for nodes in ends for node in set(nodes)).most_common(1)[0][0]
    cuts = [
        (it, nodes.index(hub) + 1) for it, nodes in zip(simplest, ends, strict=True) if hub in nodes
    ]
    rounds = sorted((cycle[cut:] + cycle[:cut] for cycle, cut in cuts), key=len)
    rounds = rounds[:: -(-len(rounds) * len(system.read) // ROUND_BUDGET)]
    rounds.sort(key=lambda it: -growth_rate(system, it))
    runs = [
        (it * count, np.linalg.matrix_power(round_map(system, it), count))
        for it in rounds
        for count in REPEATS
    ]
    maps, times = np.array([M for _, M in runs]), np.array([duration(it) for it, _ in runs])
    slow = slice(SLOW_ROUNDS * len(REPEATS))
    rates = growth_rates(maps[slow, None] @ maps, times[slow, None] + times)
    first, second = np.unravel_index(np.argmax(rates), rates.shape)
    return [runs[first][0] + runs[second][0]]


def _steps(system: FloatSystem) -> list[Leg]:
    """Those that may repeat, at the ends of their windows."""
    legs = [
        replace(leg, dwell=dwell)
        for i, path in enumerate(system.paths)
        if system.may_follow(i, i)
        for leg in variants(system, i)
        for dwell in dict.fromkeys((path.shortest, path.time))
    ]
    chosen = np.random.default_rng(0).permutation(len(legs))[:MOST_STEPS]
    return [legs[k] for k in sorted(chosen)]


def _settling_time(system: FloatSystem, leg: Leg) -> float:
    """That of the slowest mode which decays at all clearly."""
    M = np.nan_to_num(leg_map(system, leg))
    rates = -np.log(np.clip(np.abs(np.linalg.eigvals(M)), 1e-300, None))
    return float(DECAYS * leg.dwell / rates[rates > DECAYS / LONGEST_RUN].min(initial=DECAYS))


def _runs(system: FloatSystem, leg: Leg, time: float, size: int) -> tuple[Array, Array]:
    """Lengths up to about this time, and the map of each."""
    longest = min(max(time / leg.dwell, 8), LONGEST_RUN)
    lengths = np.unique(np.geomspace(max(longest / 1000, 1), longest, size).round().astype(int))
    return lengths, np.array([leg_map(system, replace(leg, repeat=int(k))) for k in lengths])
