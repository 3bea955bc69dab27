"""Tests of impdwell.dynamics.cycles.sweeps."""

from itertools import product

import numpy as np
import pytest
from reference import augmented, cycle_radius, data, radius

from impdwell import Problem, analyze, dwell_time, sampled_data
from impdwell.dynamics.cycles.sweeps import swept_words


def product_of(maps, word):
    return np.linalg.multi_dot([maps[letter] for letter in reversed(word)])


@pytest.mark.parametrize("seed", range(3))
def test_the_best_word_that_a_graph_allows_is_found(seed):
    random = np.random.default_rng(seed)
    maps, follows = random.normal(size=(4, 3, 3)), ~np.eye(4, dtype=bool)
    words = swept_words(maps, follows, 1)
    assert all(follows[word, np.roll(word, -1)].all() for word in words)
    assert all(np.allclose(M, product_of(maps, word)) for word, M in words.items())
    allowed = [it for it in product(range(4), repeat=5) if follows[it, np.roll(it, -1)].all()]
    best = max(radius(product_of(maps, word)) for word in allowed)
    assert max(radius(M) for word, M in words.items() if len(word) == 5) == pytest.approx(best)


def test_maps_that_overflow_or_vanish_do_no_harm():
    maps = np.array([1e20 * np.eye(2), np.zeros((2, 2)), np.eye(2)])
    with np.errstate(all="ignore"):
        words = swept_words(maps, np.ones((3, 3), dtype=bool), 1)
    assert (0, 0, 0) in words


def test_a_cycle_in_which_the_state_is_small_for_a_while_is_found():
    """Constant periods are stable up to 0.626, and the beam finds no growth at 0.48."""
    first = [
        [-0.1911, 1.283, 0.2553, 0.6277],
        [0.2947, 0.1432, 0.4021, -0.5506],
        [0.2767, -0.08532, -0.5124, 0.2121],
        [-0.03451, -0.689, -0.1262, -0.3984],
    ]
    second = [
        [-0.1759, 1.385, 0.3871, 0.4644],
        [0.3575, 0.2515, 0.486, -0.5954],
        [0.256, 0.02479, -0.4765, 0.1121],
        [-0.02385, -0.598, -0.03708, -0.4173],
    ]
    B, K = [[0.6488], [-0.476], [0.4465], [0.1563]], [[15.6, 36.52, 15.93, -7.229]]
    system = sampled_data({"vertices": [first, second]}, B, K)
    witness = data(analyze(Problem(system, dwell_time(min=0.01, max=0.42))))["witness"]
    flows, jumps = zip(*(augmented(A, B, K) for A in (first, second)), strict=True)
    assert cycle_radius(witness, {None: (flows, jumps)}) > 1
