"""Global search for the cycle that grows fastest: all pairs of legs, then a beam of long words."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import groupby, product

import numpy as np

from impdwell.dynamics.arrays import Array, log_radius, transposed
from impdwell.dynamics.cycles import Cycle, Leg, duration, growth_rate, leg_map
from impdwell.dynamics.periodic import Periodic
from impdwell.dynamics.refine import refined, steered
from impdwell.dynamics.system import FloatSystem

MOST_LETTERS = 160
PAIR_BUDGET = 3_000_000  # entries of all the maps of pairs
LONGEST_WORD = 24
BEAMS = 4  # each is discounted by the best rate so far, and so looks for better


def fastest_cycle(system: FloatSystem, guide: Array | None = None, width: int = 1) -> Cycle:
    """The fastest-growing cycle that was found. `width` multiplies the effort.

    `guide` has for each mode a Lyapunov matrix that nearly works. In their norms a
    trajectory that stays large is one that really grows, and not one in a passing transient.
    """
    best = Periodic(system).worst()
    rate, words = growth_rate(system, best), _Words(system, guide, width)
    tried: set[Cycle] = set()
    starts = [best, *words.pairs(4 * width)]
    for _ in range(BEAMS):
        before = rate
        for start in (start for start in starts if start not in tried):
            tried.add(start)
            cycle = _shortened(system, _merged(refined(system, start)))
            words.add(cycle if len(cycle) <= 2 else ())
            worth = 1e-7 if len(cycle) > len(best) else 1e-10  # a longer cycle must earn its length
            if ((found := growth_rate(system, cycle)) - rate) * duration(best) > worth:
                best, rate = cycle, found
        if words.beams and (rate - before) * duration(best) < 1e-3:
            break
        starts = words.beam(rate, 150 * width, 40 * width, 4 * width)
    return best


def _shortened(system: FloatSystem, cycle: Cycle) -> Cycle:
    """A long cycle is often a short one, repeated but for the last digits."""
    heads = [cycle[:k] for k in range(2, len(cycle) // 2 + 1)]
    closed = [head for head in heads if (head[-1].mode, head[0].mode) in system.edges]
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
    mode = system.modes[i]
    low, high = mode.shortest, max(mode.longest, mode.shortest)
    if mode.high > high:
        times = low + np.append(0, np.geomspace(1e-3, 0.3, 2 * count)) * (high - low)
    else:
        times = np.append(np.linspace(low, high, count), np.geomspace(high / 100, high, count // 2))
    if len(swings := mode.oscillations(low, times.max())):
        times = np.append(times, swings[: 2 * count])
    timings = [(float(t), 1) for t in np.unique(times[times >= low])]
    if (i, i) in system.edges:
        usual = high if mode.high == high else 4 * mode.time
        repeats = np.unique(np.ceil(np.geomspace(usual / 30, 3 * usual, count) / low))
        timings = [(low, int(k)) for k in repeats[::-1]] + timings[1:]
    for jump, vertex in product(range(len(mode.jumps)), range(len(mode.flows))):
        for dwell, repeat in dict.fromkeys(timings):
            yield Leg(i, dwell, repeat, jump, (vertex,))


def _roots(guide: Array | None, modes: int, n: int) -> Array:
    if guide is not None and np.isfinite(guide).all():
        with suppress(np.linalg.LinAlgError):
            return transposed(np.linalg.cholesky(guide))
    return np.array([np.eye(n)] * modes)


class _Words:
    """Products of a set of legs, the letters."""

    def __init__(self, system: FloatSystem, guide: Array | None, width: int) -> None:
        letters = [leg for i in range(len(system.modes)) for leg in _letters(system, i, 16 * width)]
        if len(letters) > MOST_LETTERS * width:
            chosen = np.random.default_rng(0).permutation(len(letters))[: MOST_LETTERS * width]
            letters = [letters[k] for k in sorted(chosen)]
        roots = _roots(guide, len(system.modes), len(system.read))
        self.system, self.root, self.inverse = system, roots[0], np.linalg.inv(roots[0])
        self.gauges, self.beams = roots @ self.inverse, 0
        self.letters: list[Leg] = []
        self.maps = np.zeros((0, *self.root.shape))
        self.add(letters)
        uncertain = [
            (leg, np.linalg.svd(self.gauges[leg.mode] @ M))
            for leg, M in list(zip(self.letters, self.maps, strict=True))[::2]
            if leg.repeat == 1 and len(system.modes[leg.mode].flows) > 1
        ]
        self.add(
            steered(system, leg, self.inverse @ right[0], left[:, 0] @ roots[leg.mode])
            for leg, (left, _, right) in uncertain
        )

    def add(self, legs: Iterable[Leg]) -> None:
        new = [leg for leg in dict.fromkeys(legs) if leg not in self.letters]
        maps = [self.root @ leg_map(self.system, leg) @ self.inverse for leg in new]
        self.maps = np.nan_to_num(np.array([*self.maps, *maps]), posinf=0, neginf=0)
        self.letters += new
        self.times = np.array([duration([leg]) for leg in self.letters])
        self.modes = np.array([leg.mode for leg in self.letters])
        follows = np.zeros((len(self.system.modes),) * 2, dtype=bool)
        follows[tuple(zip(*self.system.edges, strict=True))] = True
        self.follows = follows[self.modes][:, self.modes]

    def pairs(self, count: int) -> list[Cycle]:
        """The fastest cycles of two letters that no change to a neighbouring letter improves."""
        stride = math.ceil(math.sqrt(len(self.maps) * self.maps.size / PAIR_BUDGET))
        kept = np.arange(0, len(self.maps), stride)
        first, second = np.nonzero(np.triu(self.follows[np.ix_(kept, kept)], 1))
        a, b = kept[first], kept[second]
        table = np.full((len(kept) + 2,) * 2, -np.inf)
        rates = log_radius(self.maps[b] @ self.maps[a]) / (self.times[a] + self.times[b])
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
        rates = log_radius(np.array(list(words.values()))) / times
        for k in np.argsort(-rates, kind="stable")[: 100 * count]:
            if len(best) == count:
                break
            cycle = _merged(tuple(self.letters[letter] for letter in listed[k]))
            if len(cycle) > 1:
                best.setdefault(len(cycle), cycle)
        return list(best.values())

    def beam(self, rate: float, size: int, depth: int, count: int) -> list[Cycle]:
        """Follow the largest states, one for each direction; then try stretches of their past."""
        random, n = np.random.default_rng(self.beams), self.maps.shape[-1]
        self.beams += 1
        discounted = self.maps * np.exp(np.clip(-rate * self.times, -200, 200))[:, None, None]
        gauged = self.gauges[self.modes] @ discounted
        states, last = random.normal(size=(size, n)), random.integers(len(self.maps), size=size)
        mixer, history = random.normal(size=n), []
        for _ in range(depth):
            parents, letters = np.nonzero(self.follows[last])
            moved = (discounted @ states.T)[letters, :, parents]
            norms = np.linalg.norm((gauged @ states.T)[letters, :, parents], axis=1)
            order = np.argsort(-norms, kind="stable")[: 12 * size]
            order = order[(norms[order] > 0) & np.isfinite(norms[order])]
            if not len(order):
                return []
            bins = np.abs(np.round(moved[order] / norms[order, None] * 30) @ mixer)
            distinct = np.unique(bins + 1000 * self.modes[letters[order]], return_index=True)[1]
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
