"""Many random words at once, each improved letter by letter until none helps.

To first order a word's largest eigenvalue is c'Mx, where M is the map of one letter, and x and c
are the eigenvectors, carried to its place. A sweep gives each place in turn the best letter.
"""

import numpy as np

from impdwell.dynamics.arrays import Array, chain, log_radius, unit_sized
from impdwell.model.pulse import pulse

LENGTHS = (3, 4, 5, 6, 8, 10, 13, 17, 22, 30, 40)
MOST_STARTS = 80  # words of each length
BUDGET = 2_000_000  # operations for one place in all the words of a length
SWEEPS = 10


def swept_words(maps: Array, follows: Array, width: int) -> dict[tuple[int, ...], Array]:
    """Words that may repeat, each with its map. `follows[a, b]` lets letter b come after a."""
    count, n, _ = maps.shape
    starts = width * min(MOST_STARTS, BUDGET // (n * n * (count + 10 * n)))
    random, found = np.random.default_rng(0), {}
    for length in LENGTHS if starts else ():
        words = _random_words(random, follows, length, starts)
        for _ in range(SWEEPS):
            words = words[:, np.isfinite(chain(maps[words])).all(axis=(1, 2))]
            if not words.size:
                break
            before, words = words, _swept(maps, follows, words)
            if (words == before).all():
                break
        products = chain(maps[words])
        for k in np.argsort(-log_radius(products), kind="stable")[:2]:
            found[tuple(words[:, k].tolist())] = products[k]
    return found


def _random_words(random: np.random.Generator, follows: Array, length: int, count: int) -> Array:
    """A column for each. Some words repeat their letters often, and others seldom."""
    words = np.zeros((length, count), dtype=int)
    words[0] = random.integers(len(follows), size=count)
    changes = random.random((length, count)) < random.random(count) ** 2 + 2 / length
    for k in range(1, length):
        chances = 1 + random.random((count, len(follows)))
        chances[np.arange(count), words[k - 1]] += ~changes[k]
        allowed = follows[words[k - 1]] & (follows.T[words[0]] if k == length - 1 else True)
        words[k] = np.argmax(chances * allowed, axis=1)
    return words[:, follows[words, np.roll(words, -1, axis=0)].all(axis=0)]


def _swept(maps: Array, follows: Array, words: Array) -> Array:
    product, words = chain(maps[words]), words.copy()
    state, costates = _top_eigenvectors(product), [_top_eigenvectors(product.mT)]
    for letters in words[:0:-1]:
        costates.append(_moved(maps[letters].mT, costates[-1]))
    flat = maps.reshape(len(maps), -1).T
    for k, costate in enumerate(reversed(costates)):
        pulse(100 + len(state) * maps.size / 2000 + len(state) * len(maps) / 50)
        pairs = (costate[:, :, None] * state[:, None]).reshape(len(state), -1)
        sizes = np.hypot(pairs.real @ flat, pairs.imag @ flat)
        allowed = follows[words[k - 1]] & follows.T[words[(k + 1) % len(words)]]
        words[k] = np.argmax(np.where(allowed, sizes, -1), axis=1)
        state = _moved(maps[words[k]], state)
    return words


def _top_eigenvectors(maps: Array) -> Array:
    values, vectors = np.linalg.eig(unit_sized(maps))
    return np.asarray(vectors[np.arange(len(maps)), :, np.abs(values).argmax(axis=1)])


def _moved(maps: Array, vectors: Array) -> Array:
    """Only their directions matter."""
    images = np.einsum("kij,kj->ki", maps, vectors)
    return np.asarray(images / np.maximum(np.abs(images).max(axis=1, keepdims=True), 1e-300))
