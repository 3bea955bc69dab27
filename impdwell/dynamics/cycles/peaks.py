"""The highest points of a function that is known only through samples."""

from collections.abc import Callable
from itertools import product

import numpy as np

from impdwell.dynamics.arrays import Array

ZOOMS = 4


def peaks(values: Array, count: int) -> list[int]:
    """The indices of the highest local maxima, the ends included, highest first."""
    padded = np.concatenate([[-np.inf], values, [-np.inf]])
    found = np.flatnonzero((values > padded[:-2]) & (values >= padded[2:]))
    return [int(i) for i in found[np.argsort(-values[found], kind="stable")][:count]]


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


def highest_points(
    function: Callable[[Array], Array], grid: Array, count: int
) -> tuple[Array, Array]:
    """Up to `count` rows near the highest peaks, within the box of a grid, and the values there."""
    lows, highs = grid.min(axis=0), grid.max(axis=0)
    free = np.flatnonzero(lows < highs)
    if len(free) == 1:

        def rows(t: Array) -> Array:
            return np.where(lows < highs, t[:, None], lows)

        t, values = sharpened(lambda t: function(rows(t)), np.unique(grid[:, free[0]]), count, 4)
        best = peaks(values, count)
        return rows(t[best]), values[best]
    steps = np.array([np.diff(np.unique(column)).max(initial=0) for column in grid.T])
    values, points = function(grid), list[Array]()
    for k in np.argsort(-values):
        if all((np.abs(grid[k] - point) > 2.5 * steps).any() for point in points):
            points.append(grid[k])
        if len(points) == count:
            break
    best_rows = np.array(points)
    moves = np.unique(np.array(list(product((-1, 0, 1), repeat=len(steps)))) * steps, axis=0)
    for zoom in range(1, ZOOMS + 1):
        near = np.clip(best_rows[:, None] + moves / 2**zoom, lows, highs)
        table = function(near.reshape(-1, len(steps))).reshape(len(near), -1)
        best_rows = near[np.arange(len(near)), table.argmax(axis=1)]
    return best_rows, table.max(axis=1)
