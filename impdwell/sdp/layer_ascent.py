"""A local search for the layers' largest margin: a primal-dual interior-point method.

It is that of Nesterov and Todd, with Mehrotra's correction, on rows that are linearised anew at
each step. The problem is not convex, so the duality gap is closed slowly, and the weights are at
first held near their start. Else the layers merge into one, or one swallows the others.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from impdwell.sdp.arrays import Array
from impdwell.sdp.layer_kkt import Derivative, Newton, other_layers
from impdwell.sdp.layers import Layers, Point

WEIGHT_BARRIER = 0.3  # against that of a row
SIZE_PENALTY = 2.0  # on a layer's trace for leaving 1, against the barrier of all its rows
TO_BOUNDARY = 0.9
FASTEST_CLOSING = 0.3  # the share of the gap that a step aims to leave
CURVATURE = 2.0  # times its slack, by which a row may fall short of its linear model
DAMPING = 0.2  # of the weights at first. It doubles where a step has to be cut for curvature.
SHORT = 0.2  # of a step, after which the next only centres


@dataclass(frozen=True)
class Schedule:
    """Step k aims at a duality gap of `gap` `closing`^k, and holds Y by `ridge` 0.3^k.

    It holds the weights by `hold` `closing`^k times their barrier. The first margin is `lowered`
    by that much, and rows that have no margin start with that much `room`.
    """

    steps: int
    gap: float
    closing: float
    hold: float
    ridge: float
    lowered: float
    room: float


@dataclass(frozen=True)
class Result:
    """`duals` has a matrix for each layer and row. The margin is positive only if all rows hold."""

    point: Point
    margin: float
    duals: Array


def single(layers: Layers, Y: Array, tick: Callable[[], None]) -> Result:
    """One layer, while it is still well inside its rows. The margin is about its best."""
    ascent = _Ascent(layers, Point(Y[None], layers.caps[None, :, None]), 1e-4, 0.3)
    central = ascent.result()
    with suppress(np.linalg.LinAlgError):
        for _ in range(40):
            tick()
            was_inside = ascent.gap > abs(ascent.margin)
            ascent.step(0.4 * ascent.gap, 0.0, 0.0)
            central = ascent.result() if was_inside else central
            if ascent.gap < 0.1 * abs(ascent.margin):
                break
    return Result(central.point, ascent.margin, central.duals)


def ascend(layers: Layers, start: Point, plan: Schedule, tick: Callable[[], None]) -> Result:
    """The best point on the way, which ends once the margin is safely positive."""
    ascent, best = _Ascent(layers, start, plan.lowered, plan.room), None
    with suppress(np.linalg.LinAlgError):
        for k in range(plan.steps):
            tick()
            share = plan.closing**k
            ascent.step(plan.gap * share, plan.hold * share, plan.ridge * 0.3**k)
            now = ascent.result()
            if now.margin == 0:  # all that is left is the residual of rows without a margin
                ascent.damping *= 4
            best = now if best is None or now.margin >= best.margin else best
            if best.margin > ascent.gap / 4:
                break
    return best or ascent.result()


class _Direction(NamedTuple):
    x: Array
    weights: Array
    slacks: Array
    duals: Array
    prices: Array


class _Ascent:
    """The rows equal the `slacks` but for a residual. `prices` are the duals of the weights."""

    def __init__(self, layers: Layers, point: Point, lowered: float, room: float) -> None:
        self.layers, self.point, self.packing = layers, point, layers.packing
        least = float(layers.margins(point)[:, layers.has_margin].min())
        self.margin = least - 0.2 * abs(least) - lowered
        values, vectors = np.linalg.eigh(self._rows(point, self.margin))
        needs_room = np.asarray(layers.moved.any(axis=1) & ~layers.has_margin)
        values = np.abs(values) + room * needs_room[:, None]
        self.slacks = (vectors * values[..., None, :]) @ vectors.mT
        inverses = np.linalg.inv(self.slacks)
        barrier = 1 / float((self.packing.pack(inverses) * (layers.rated @ point.Y)).sum())
        self.duals, self.prices = barrier * inverses, WEIGHT_BARRIER * barrier / point.weights
        self.order = values.size
        count, unknowns, _ = point.Y.shape
        metric = self.packing.pack(np.linalg.inv(self.packing.unpack(point.Y.mean(axis=(0, 1)))))
        trace = np.tile(metric, unknowns) / (unknowns * self.packing.size)
        self.traces = np.pad(np.kron(np.eye(count), trace), ((0, 0), (0, 1)))
        self.others = other_layers(count)[:, None]
        self.damping, self.taken = DAMPING, 1.0
        self.typical = float(np.median(self._given(point.weights).sum(axis=-1))) + 1e-9

    def _rows(self, point: Point, margin: float) -> Array:
        return self.packing.unpack(self.layers.values(point, margin))

    @property
    def gap(self) -> float:
        return float((self.slacks * self.duals).sum())

    def result(self) -> Result:
        margins = self.layers.margins(self.point)
        margin = float(margins[:, self.layers.has_margin].min())
        return Result(self.point, margin if margins.min() > 0 else min(margin, 0), self.duals)

    def step(self, gap: float, hold: float, ridge: float) -> None:
        """Towards this gap, as far as one step goes."""
        weights, barrier = self.point.weights, self.gap / self.order
        aim = float(np.clip(gap / self.order, FASTEST_CLOSING * barrier, 1.2 * barrier))
        aim = max(aim, barrier) if self.taken < SHORT else aim
        root = np.linalg.cholesky(self.slacks)
        squares, vectors = np.linalg.eigh(root.mT @ self.duals @ root)
        sizes = np.sqrt(np.maximum(squares, 1e-300))
        # R slack R' and R^-T dual R^-1 are both diag(sizes).
        R = (vectors * np.sqrt(sizes)[..., None, :]).mT @ np.linalg.inv(root)
        back = np.linalg.inv(R)
        direction = self._directions(R.mT @ R, barrier, hold, ridge)
        duals, prices = aim * np.linalg.inv(self.slacks), WEIGHT_BARRIER * aim / weights

        def lengths(d: _Direction) -> tuple[float, float]:
            primal = _length(R @ d.slacks @ R.mT, sizes, d.weights / weights)
            return primal, _length(back.mT @ d.duals @ back, sizes, d.prices / self.prices)

        d = direction(duals, prices)
        trust, product = np.prod(lengths(d)), R @ d.slacks @ d.duals @ back
        second = (product + product.mT) / (sizes[..., None] + sizes[..., None, :])
        d = direction(
            duals - trust * R.mT @ second @ R, prices - trust * d.weights * d.prices / weights
        )
        primal, dual = lengths(d)
        self._move(d, primal, root)
        self.duals, self.prices = self.duals + dual * d.duals, self.prices + dual * d.prices

    def _directions(
        self, scaling: Array, barrier: float, hold: float, ridge: float
    ) -> Callable[[Array, Array], _Direction]:
        """From the duals and prices that the present slacks and weights would call for."""
        (Y, weights), pack, count = self.point, self.packing.pack, len(self.point.Y)
        J, W = Derivative(self.layers, self.point, self.margin), self.packing.congruence(scaling)
        stiffness = self.prices / weights
        own = self._given(stiffness) + self._holding(J, hold * barrier)
        on_weights = own[..., None] * np.eye(count - 1)
        on_weights += _kept(stiffness)[..., None]
        penalty = SIZE_PENALTY * barrier * self.order / count
        newton = Newton(J, W, on_weights, self.traces * np.sqrt(penalty), ridge)
        pull = penalty * (1 - self.traces[:, :-1] @ Y.ravel()) @ self.traces
        pull[-1] = 1  # the objective
        residual = self.layers.values(self.point, self.margin) - pack(self.slacks)

        def direction(duals: Array, prices: Array) -> _Direction:
            for_x, for_weights = J.transposed_times(pack(duals) - (W @ residual[..., None])[..., 0])
            x, more = newton.solve(for_x + pull, for_weights + self._given(prices) - _kept(prices))
            change = -np.eye(count)[:, None] * more.sum(axis=-1, keepdims=True)
            np.put_along_axis(change, np.broadcast_to(self.others, more.shape), more, axis=-1)
            slacks = self.packing.unpack(residual + J.times(x, more))
            duals = duals - scaling @ slacks @ scaling - self.duals
            prices = prices - stiffness * change - self.prices
            return _Direction(x, change, slacks, (duals + duals.mT) / 2, prices)

        return direction

    def _holding(self, J: Derivative, hold: float) -> Array:
        """Against a change of the weights: the schedule's hold, and Levenberg's damping."""
        given = self._given(self.point.weights)
        total = given.sum(axis=-1, keepdims=True)
        work = (self.packing.pack(self.duals) * (self.layers.carried @ self.point.Y)).sum(axis=-1)
        damping = self.damping * np.abs(J.members @ work[..., None]) / (total + self.typical)
        return np.asarray(hold / (given + total / len(given)) ** 2 + damping)

    def _given(self, values: Array) -> Array:
        """For each layer and group, the values that belong to the other layers."""
        return np.take_along_axis(values, self.others, axis=-1)

    def _move(self, d: _Direction, length: float, root: Array) -> None:
        """Less far, if the rows would then be much further from their slacks than they are."""
        (Y, weights), inverse = self.point, np.linalg.inv(root)
        rows = inverse @ self._rows(self.point, self.margin) @ inverse.mT
        allowed = max(CURVATURE, -0.95 * float(np.linalg.eigvalsh(rows).min()))
        for share in length * 0.7 ** np.arange(10):
            point = Point(Y + share * d.x[:-1].reshape(Y.shape), weights + share * d.weights)
            margin, slacks = self.margin + share * d.x[-1], self.slacks + share * d.slacks
            with suppress(np.linalg.LinAlgError):
                np.linalg.cholesky(self._rows(point, margin) + allowed * slacks)
                break
        self.damping *= 2 if share < length else 0.8
        self.taken = share
        self.point, self.margin, self.slacks = point, float(margin), slacks


def _kept(values: Array) -> Array:
    """For each layer and group, the value that belongs to the layer itself."""
    return np.asarray(np.einsum("lgl->lg", values)[..., None])


def _length(change: Array, sizes: Array, shares: Array) -> float:
    """Of a step that keeps diag(sizes) + change positive, and 1 + shares."""
    relative = change / np.sqrt(sizes[..., None] * sizes[..., None, :])
    fastest = -min(np.linalg.eigvalsh(relative).min(), shares.min())
    return float(TO_BOUNDARY / max(fastest, TO_BOUNDARY))
