"""Where new layers start.

Where a function fails, its dual solution has for each layer the covariance of the states that are
trouble. The first layers are one quadratic function, sharpened along typical rays of those states.
Later, a layer whose states still lie in more than one direction is split in two.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from impdwell.dynamics.arrays import Array
from impdwell.sdp.layers import Layers, Point

SHARPENING = 0.15
SPLIT = 0.02  # of the distance between layers, by which the halves of one start apart
IDLE = 0.01  # the share of the busiest layer's dual weight below which a layer is dropped
WORTH_SPLITTING = 0.05  # of what the best split promises
FLOOR = 0.02  # of the typical weight, which every weight gets to start inside its bounds
DRAWS, ROUNDS = 400, 30


@dataclass(frozen=True)
class Conditions:
    """The rows, and the `anchors`: those of their unknowns that stand just before a reset.

    `spread` makes all the unknowns of a layer from a matrix for each anchor.
    """

    layers: Layers
    anchors: Sequence[int]
    spread: Callable[[Array], Array]

    def packed(self, matrices: Array) -> Array:
        return self.layers.packing.pack(self.spread(matrices))

    def at_anchors(self, Y: Array) -> Array:
        return self.layers.packing.unpack(Y[..., list(self.anchors), :])

    def states(self, duals: Array) -> Array:
        """The covariances, at [layer, anchor]."""
        rated = self.layers.rated[:, list(self.anchors)]
        return np.asarray(np.einsum("sa,lsij->laij", rated, duals))


def seeded(conditions: Conditions, Y: Array, states: Array, count: int) -> Point:
    """So many layers from one."""
    layers, roots = conditions.layers, np.linalg.cholesky(conditions.at_anchors(Y))
    rays = np.array([_typical_rays(it, count) for it in roots.mT @ states @ roots]) @ roots.mT
    seeds = (rays[..., :, None] * rays[..., None, :]).swapaxes(0, 1)
    sharp = np.array([conditions.packed(it) for it in seeds])
    mean = layers.packing.unpack(Y.mean(axis=0))
    metric = layers.packing.congruence(np.linalg.inv(np.linalg.cholesky(mean)))
    return Point(Y + SHARPENING * sharp, _inside(layers, _matching_weights(layers, sharp, metric)))


def resplit(conditions: Conditions, point: Point, states: Array, most: int) -> Point:
    """Without its idle layers, and with the most promising ones split, up to so many in all."""
    P = conditions.at_anchors(point.Y)
    roots = np.linalg.cholesky(P.mean(axis=0))
    values, vectors = np.linalg.eigh(roots.mT @ states @ roots)
    load, promise = values.sum(axis=(1, 2)), values[..., -2].sum(axis=1)
    kept = np.flatnonzero(load >= IDLE * load.max())
    order = np.argsort(-promise[kept], kind="stable")[: max(most - len(kept), 0)]
    parents = order[promise[kept[order]] >= WORTH_SPLITTING * promise[kept].max()]
    sources = np.append(kept, kept[parents])
    Y, weights = point.Y[sources], point.weights[sources][:, :, sources]
    relative = np.linalg.solve(roots, np.linalg.solve(roots, P[kept] - P[kept].mean(axis=0)).mT)
    distance = SPLIT * max(np.linalg.norm(relative, axis=(2, 3)).mean(), 0.01)
    for child, parent in enumerate(parents, len(kept)):
        first, second = (roots @ vectors[kept[parent], :, :, k, None] for k in (-1, -2))
        change = distance / np.sqrt(2) * conditions.packed(first @ second.mT + second @ first.mT)
        Y[parent], Y[child] = Y[parent] + change, Y[child] - change
        weights[:, :, [parent, child]] /= 2
        for one, other in ((parent, child), (child, parent)):
            weights[one, :, one], weights[one, :, other] = 2 * weights[one, :, one], 0
    return Point(Y, _inside(conditions.layers, weights))


def _inside(layers: Layers, weights: Array) -> Array:
    """The weights, raised off 0, and scaled to add up to their caps."""
    given = (weights * (1 - np.eye(len(weights))[:, None])).sum(axis=-1)
    weights = weights + FLOOR * (np.median(given) + 1e-3) / len(weights)
    return np.asarray(weights * layers.caps[:, None] / weights.sum(axis=-1, keepdims=True))


def _typical_rays(covariance: Array, count: int) -> Array:
    """The centres of so many clusters of random directions with this covariance (k-means)."""
    values, vectors = np.linalg.eigh(covariance)
    sizes = np.sqrt(np.maximum(values / np.abs(values).max(initial=1e-300), 1e-6))
    draws = np.random.default_rng(0).normal(size=(DRAWS, len(values))) * sizes @ vectors.T
    draws /= np.linalg.norm(draws, axis=1, keepdims=True)
    squares, rays = draws[:, :, None] * draws[:, None], draws[:count]
    for _ in range(ROUNDS):
        members = np.eye(count)[:, np.abs(draws @ rays.T).argmax(axis=1)]
        sums = np.tensordot(members, squares, 1) + 1e-9 * rays[:, :, None] * rays[:, None]
        rays = np.linalg.eigh(sums)[1][:, :, -1]
    return np.asarray(rays)


def _matching_weights(layers: Layers, sharp: Array, metric: Array) -> Array:
    """Those with which the other layers best match what a row makes of each, by least squares."""
    from scipy.optimize import nnls  # slow to import, and rarely needed

    count = len(sharp)
    weights = np.zeros((count, len(layers.caps), count))
    lacking = -layers.values(Point(sharp, weights)) @ metric.T
    carried = layers.carried @ sharp @ metric.T
    for layer, group in np.ndindex(weights.shape[:2]):
        rows = (layers.group == group) & layers.carried.any(axis=1)
        offers = (carried[:, rows] - carried[layer, rows]).reshape(count, -1)
        heavy = 100 * max(1, np.abs(offers).max())  # the equation for their sum
        matrix = np.vstack([offers.T, np.full(count, heavy)])
        wanted = np.append(lacking[layer, rows], heavy * layers.caps[group])
        try:
            weights[layer, group] = nnls(matrix, wanted, maxiter=50 * count)[0]
        except RuntimeError:
            weights[layer, group, layer] = layers.caps[group]
    return weights
