"""The sparse Cholesky factor, against a dense solve."""

import numpy as np
import pytest

from impdwell.sdp.interior_point.fronts import Fronts, elimination


def filled(sizes, edges, diagonal):
    random = np.random.default_rng(0)
    variables = np.split(random.permutation(sum(sizes)), np.cumsum(sizes)[:-1])
    H = np.zeros((sum(sizes), sum(sizes)))
    for u, v in edges:
        H[np.ix_(variables[u], variables[v])] = random.normal(size=(sizes[u], sizes[v]))
    H = H + H.T + diagonal * np.eye(len(H))
    fronts = Fronts(variables, edges)
    for edge in [*edges, *((v, v) for v in range(len(sizes)))]:
        u, v = sorted(edge, key=fronts.rank.get)
        start, step = fronts.place(u, v)
        places = start + step * np.arange(sizes[u])[:, None] + np.arange(sizes[v])
        fronts.entries[places] = H[np.ix_(variables[u], variables[v])]
    return fronts, H


@pytest.mark.parametrize("edge_count", [0, 20, 60, 400])
def test_it_solves_the_system_of_any_graph(edge_count):
    random = np.random.default_rng(edge_count)
    sizes, edges = random.integers(1, 40, 30).tolist(), random.integers(0, 30, (edge_count, 2))
    fronts, H = filled(sizes, edges.tolist(), 100)
    fronts.factor()
    right = random.normal(size=len(H))
    assert H @ fronts.solve(right) == pytest.approx(right)


def test_a_matrix_that_is_not_definite_is_refused():
    with pytest.raises(ArithmeticError):
        filled([50, 50, 50], [(0, 1), (1, 2)], 1)[0].factor()


def test_a_band_stays_a_band():
    plan = elimination([100] * 40, [(k, k + 1) for k in range(39)])
    assert max(len(own) + len(rest) for own, rest in plan) == 2
