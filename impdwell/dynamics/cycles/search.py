"""Global search for the cycle that grows fastest: all pairs of legs, then a beam of long words."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import groupby, product

import numpy as np

from impdwell.dynamics.arrays import Array, transposed, unit_sized
from impdwell.dynamics.cycles.growth import (
    NOISE,
    Cycle,
    Leg,
    duration,
    growth_rate,
    growth_rates,
    leg_map,
    variants,
)
from impdwell.dynamics.cycles.periodic import Periodic
from impdwell.dynamics.cycles.refine import refined, steered
from impdwell.dynamics.cycles.runs import mixed_rounds, two_runs
from impdwell.dynamics.cycles.sweeps import swept_words
from impdwell.dynamics.system import FloatSystem
from impdwell.model.pulse import pulse

MOST_LETTERS = 160
LEAST_LETTERS = 4  # of each path
PAIR_BUDGET = 3_000_000  # entries of all the maps of pairs
LONGEST_WORD = 24
FEW_LEGS = 8
NEARLY = 0.6  # of the best gain in the rate
BEAMS = 4  # each is discounted by the best rate so far, and so looks for better


def fastest_cycle(system: FloatSystem, guide: Array | None = None, width: int = 1) -> Cycle:
    """The fastest-growing cycle that was found. `width` multiplies the effort.

    `guide` has for each node a Lyapunov matrix that nearly works. In their norms a
    trajectory that stays large is one that really grows, and not one in a passing transient.
    """
    periodic = Periodic(system)
    best = periodic.worst()
    if system.has_one_map:
        return best
    rate, words = growth_rate(system, best), _Words(system, guide, width)
    tried: set[Cycle] = set()
    starts = [best, *words.pairs(4 * width), *two_runs(system, 3 * width)]
    starts += mixed_rounds(system, periodic.spread())
    for _ in range(BEAMS):
        before = rate
        for start in (start for start in starts if start not in tried):
            tried.add(start)
            cycle = _shortened(system, _merged(refined(system, start)))
            words.add(cycle if len(cycle) <= 2 else ())
            worth = 1e-7 if len(cycle) > len(best) else 1e-10  # a longer cycle must earn its length
            if ((found := growth_rate(system, cycle)) - rate) * max(
                duration(best), _long(cycle)
            ) > worth:
                best, rate = cycle, found
        if words.beams and (rate - before) * duration(best) < 1e-3:
            break
        starts = words.beam(rate, 150 * width, 40 * width, 4 * width)
    return best


def swept_cycle(system: FloatSystem, width: int = 1) -> Cycle:
    """A cycle that grows, from many random words; or none.

    It takes longer than `fastest_cycle`, and finds others: those in which the state is small for a
    while. Of those that are nearly as fast, it gives the shortest.
    """
    if system.has_one_map:
        return ()
    cycles = _Words(system, None, width).swept(width)
    gains = {cycle: growth_rate(system, cycle) for cycle in cycles}
    if not any(gain * duration(cycle) > NOISE for cycle, gain in gains.items()):
        short = (_merged(refined(system, it)) for it in cycles if len(it) <= FEW_LEGS)
        gains = {cycle: growth_rate(system, cycle) for cycle in short}
    least = NEARLY * max(gains.values(), default=0)
    fast = (it for it, gain in gains.items() if gain >= least and gain * duration(it) > NOISE)
    return min(fast, key=len, default=())


def resonant_cycle(system: FloatSystem) -> Cycle:
    """Two brief runs, which may grow only if the longest dwell time is just right; or none."""
    runs = two_runs(system, 1, brief=True)
    return best_of(system, runs) if runs else ()


def _long(cycle: Cycle) -> float:
    """The duration of a cycle of few runs, which is simple however long it is."""
    return duration(cycle) if len(cycle) <= 2 else 0.0


def best_of(system: FloatSystem, cycles: Sequence[Cycle]) -> Cycle:
    """The fastest of the first few of these, once they are refined."""
    better = (_merged(refined(system, _merged(cycle))) for cycle in cycles[:3])
    return max(better, key=lambda cycle: growth_rate(system, cycle))


def _shortened(system: FloatSystem, cycle: Cycle) -> Cycle:
    """A long cycle is often a short one, repeated but for the last digits."""
    heads = [cycle[:k] for k in range(2, len(cycle) // 2 + 1)]
    closed = [head for head in heads if system.may_follow(head[-1].path, head[0].path)]
    if not closed:
        return cycle
    head = _merged(refined(system, max(closed, key=lambda it: growth_rate(system, it))))
    loss = (growth_rate(system, cycle) - growth_rate(system, head)) * duration(head)
    return _shortened(system, head) if loss < 1e-6 else cycle


def _merged(cycle: Cycle) -> Cycle:
    """Equal neighbours as one leg with more repeats, and a repeated word as that word."""
    size = next(k for k in range(1, len(cycle) + 1) if cycle[:k] * (len(cycle) // k) == cycle)
    groups = groupby(cycle[:size], key=lambda leg: replace(leg, repeat=1))
    legs = [replace(leg, repeat=sum(same.repeat for same in group)) for leg, group in groups]
    if len(legs) > 1 and replace(legs[0], repeat=1) == replace(legs[-1], repeat=1):
        legs[0] = replace(legs[0], repeat=legs[0].repeat + legs.pop().repeat)
    return tuple(legs) if len(legs) > 1 else (replace(legs[0], repeat=1),)


def _letters(system: FloatSystem, i: int, count: int) -> Iterator[Leg]:
    """A spread of dwell times, and runs of the shortest one that last a while."""
    mode = system.paths[i]
    low, high = mode.shortest, max(mode.longest, mode.shortest)
    if mode.high > high:
        times = low + np.append(0, np.geomspace(1e-3, 0.3, 2 * count)) * (high - low)
    else:
        times = np.append(np.linspace(low, high, count), np.geomspace(high / 100, high, count // 2))
    if len(swings := mode.oscillations(low, times.max())):
        times = np.append(times, swings[: 2 * count])
    timings = [(float(t), 1) for t in np.unique(times[times >= low])]
    if system.may_follow(i, i):
        usual = high if mode.high == high else 4 * mode.time
        repeats = np.unique(np.ceil(np.geomspace(usual / 30, 3 * usual, count) / low))
        timings = [(low, int(k)) for k in repeats[::-1]] + timings[1:]
    free = sum(event.low < event.high for event in mode.events)
    for leg in variants(system, i, 5 if free == 1 and low == high else 2):
        for dwell, repeat in dict.fromkeys(timings):
            yield replace(leg, dwell=dwell, repeat=repeat)


def _switching_letters(system: FloatSystem) -> list[Leg]:
    """Long steps in which an uncertain flow changes its vertex once."""
    legs = [
        replace(leg, dwell=path.time, flow=leg.flow * k + (other,) * (4 - k))
        for i, path in enumerate(system.paths)
        for leg in variants(system, i)
        for other, k in product(range(len(path.flows)), (1, 2, 3))
        if leg.flow != (other,)
    ]
    return [legs[k] for k in np.random.default_rng(0).permutation(len(legs))[: MOST_LETTERS // 4]]


def _alphabet(system: FloatSystem, width: int) -> list[Leg]:
    """The letters of all paths. Where they are too many, each path keeps some."""
    by_path = [list(_letters(system, i, 16 * width)) for i in range(len(system.paths))]
    letters = [leg for legs in by_path for leg in legs]
    if len(letters) <= MOST_LETTERS * width:
        return letters
    random = np.random.default_rng(0)
    chosen = {letters[k] for k in random.permutation(len(letters))[: MOST_LETTERS * width]}
    for legs in by_path:
        if len(chosen.intersection(legs)) < LEAST_LETTERS:
            chosen.update(legs[k] for k in random.permutation(len(legs))[:LEAST_LETTERS])
    return [leg for leg in letters if leg in chosen]


def _roots(guide: Array | None, nodes: int, n: int) -> Array:
    if guide is not None and guide.shape == (nodes, n, n) and np.isfinite(guide).all():
        with suppress(np.linalg.LinAlgError):
            return transposed(np.linalg.cholesky(guide))
    return np.array([np.eye(n)] * nodes)


class _Words:
    """Products of a set of legs, the letters."""

    def __init__(self, system: FloatSystem, guide: Array | None, width: int) -> None:
        letters = _alphabet(system, width)
        roots = _roots(guide, len(system.graph.nodes), len(system.read))
        roots = roots[[path.target for path in system.paths]]
        self.system, self.root, self.inverse = system, roots[0], np.linalg.inv(roots[0])
        self.gauges, self.beams = roots @ self.inverse, 0
        self.letters: list[Leg] = []
        self.maps = np.zeros((0, *self.root.shape))
        self.add(letters)
        uncertain = [
            (leg, np.linalg.svd(unit_sized(self.gauges[leg.path] @ M)))
            for leg, M in list(zip(self.letters, self.maps, strict=True))[::2]
            if leg.repeat == 1 and len(system.paths[leg.path].flows) > 1
        ]
        self.add(
            steered(system, leg, self.inverse @ right[0], left[:, 0] @ roots[leg.path])
            for leg, (left, _, right) in uncertain
        )

    def add(self, legs: Iterable[Leg]) -> None:
        known = set(self.letters)
        new = [leg for leg in dict.fromkeys(legs) if leg not in known]
        maps = [self.root @ leg_map(self.system, leg) @ self.inverse for leg in new]
        self.maps = np.nan_to_num(np.array([*self.maps, *maps]), posinf=0, neginf=0)
        self.letters += new
        self.times = np.array([duration([leg]) for leg in self.letters])
        self.paths = np.array([leg.path for leg in self.letters])
        follows = np.zeros((len(self.system.paths),) * 2, dtype=bool)
        for i, successors in enumerate(self.system.successors):
            follows[i, list(successors)] = True
        self.follows = follows[self.paths][:, self.paths]

    def pairs(self, count: int) -> list[Cycle]:
        """The fastest cycles of two letters that no change to a neighbouring letter improves."""
        pairs = max((self.follows & self.follows.T).sum(), len(self.maps))
        stride = math.ceil(math.sqrt(pairs * self.maps[0].size / PAIR_BUDGET))
        kept = np.arange(0, len(self.maps), stride)
        both_ways = (self.follows & self.follows.T)[np.ix_(kept, kept)]
        first, second = np.nonzero(np.triu(both_ways, 1))
        if not len(first):
            return []
        a, b = kept[first], kept[second]
        table = np.full((len(kept) + 2,) * 2, -np.inf)
        rates = growth_rates(self.maps[b] @ self.maps[a], self.times[a] + self.times[b])
        table[first + 1, second + 1] = rates
        around = np.max([table[first + i, second + j] for i, j in np.ndindex(3, 3)], axis=0)
        tops = [k for k in np.argsort(-rates, kind="stable") if rates[k] >= around[k]][:count]
        return [_merged((self.letters[a[k]], self.letters[b[k]])) for k in tops]

    def _fastest(self, words: dict[tuple[int, ...], Array], count: int) -> list[Cycle]:
        """The fastest of these words, one for each length, to keep them diverse."""
        listed, best = list(words), dict[int, Cycle]()
        if not listed:
            return []
        times = np.array([self.times[list(word)].sum() for word in listed])
        rates = growth_rates(np.array(list(words.values())), times)
        for k in np.argsort(-rates, kind="stable")[: 100 * count]:
            if len(best) == count:
                break
            cycle = _merged(tuple(self.letters[letter] for letter in listed[k]))
            if len(cycle) > 1:
                best.setdefault(len(cycle), cycle)
        return list(best.values())

    def _discounted(self, rate: float) -> Array:
        factors = np.exp(np.clip(-rate * self.times, -200, 200))
        return np.asarray(self.maps * factors[:, None, None])

    def swept(self, width: int) -> list[Cycle]:
        self.add(_switching_letters(self.system))
        words = swept_words(self.maps, self.follows, width)
        return self._fastest(words, 8 * width)

    def beam(self, rate: float, size: int, depth: int, count: int) -> list[Cycle]:
        """Follow the largest states, one for each direction; then try stretches of their past."""
        random, n = np.random.default_rng(self.beams), self.maps.shape[-1]
        self.beams += 1
        discounted = self._discounted(rate)
        gauged = self.gauges[self.paths] @ discounted
        states, last = random.normal(size=(size, n)), random.integers(len(self.maps), size=size)
        mixer, history = random.normal(size=n), []
        for _ in range(depth):
            parents, letters = np.nonzero(self.follows[last])
            pulse(300 + len(letters) * n / 20)
            moved = (discounted @ states.T)[letters, :, parents]
            norms = np.linalg.norm((gauged @ states.T)[letters, :, parents], axis=1)
            order = np.argsort(-norms, kind="stable")[: 12 * size]
            order = order[(norms[order] > 0) & np.isfinite(norms[order])]
            if not len(order):
                return []
            bins = np.abs(np.round(moved[order] / norms[order, None] * 30) @ mixer)
            distinct = np.unique(bins + 1000 * self.paths[letters[order]], return_index=True)[1]
            kept = order[np.sort(distinct)[:size]]
            states, last = moved[kept] / norms[kept[0]], letters[kept]
            history.append((parents[kept], last))
        found: dict[tuple[int, ...], Array] = {}
        for k in range(0, len(states), max(1, len(states) // 3)):
            past = []
            for parents, letters in reversed(history):
                past.append(int(letters[k]))
                k = parents[k]
            found |= self._stretches(past[::-1])
        return self._fastest(found, count)

    def _stretches(self, word: list[int]) -> dict[tuple[int, ...], Array]:
        found = {}
        for start in range(len(word) // 4, len(word)):
            M = self.maps[word[start]]
            for end in range(start + 1, min(start + LONGEST_WORD, len(word))):
                M = self.maps[word[end]] @ M
                if self.follows[word[end], word[start]]:
                    found[tuple(word[start : end + 1])] = M
        return found
