"""Rounds of the local search, between which layers are dropped and split."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from impdwell.conditions.blends.seeds import Conditions, resplit, seeded
from impdwell.dynamics.arrays import Array
from impdwell.sdp.layers import Point

FIRST_LAYERS = 6
ROUNDS = 5
HOPE = 3  # times the gain of the last round, which all those to come might bring
ROUND_STEPS = 20


@dataclass(frozen=True)
class Blend:
    """What a search has reached. Its `shares` are the weights over their caps.

    `scale` is the margin that one layer alone lacked. `states` are as in seeds.py.
    """

    Y: Array
    shares: Array
    states: Array
    scale: float
    margin: float


def step_time(layers: int, unknowns: int, rows: int, groups: int, order: int) -> float:
    """Of one Newton step, in about milliseconds."""
    entries = order * (order + 1) // 2
    size = layers * unknowns * entries
    operations = size**2 * (size / 3 + groups * layers * (layers - 1))
    return 2 + 2.6e-8 * operations + layers * rows * (0.08 + 6e-5 * entries**2)


class Search:
    """For blends of up to `most` layers. It begins no round once it has `spent` the `allowance`."""

    def __init__(self, most: int, allowance: float, tick: Callable[[], None]) -> None:
        self.most, self.allowance, self.tick, self.spent = most, allowance, tick, 0.0

    def improved(self, conditions: Conditions, blend: Blend | None) -> Blend:
        """Until its margin is positive, or has little hope to be. It may suit other bounds."""
        before, blend = -np.inf, blend and replace(blend, margin=-np.inf)
        blend = blend or self._first(conditions)
        for k in range(ROUNDS):
            stalled = k > 1 and blend.margin + HOPE * (blend.margin - before) < 0
            if blend.margin > 0 or stalled or self.spent > self.allowance:
                break
            before, blend = blend.margin, self._again(conditions, blend, 0.7**k)
        return blend

    def _first(self, conditions: Conditions) -> Blend:
        from impdwell.sdp.layer_ascent import Schedule, ascend, single  # scipy is slow to import

        layers, order = conditions.layers, conditions.layers.packing.size
        start = conditions.packed(np.array([np.eye(order)] * len(conditions.anchors)))
        start /= np.trace(layers.packing.unpack(start).mean(axis=0)) / order
        one = single(layers, start, self._ticker(conditions, 1))
        count, scale = min(FIRST_LAYERS, max(3, self.most * 2 // 3)), max(abs(one.margin), 1e-6)
        point = seeded(conditions, one.point.Y[0], conditions.states(one.duals)[0], count)
        plan = Schedule(24, 2 * scale, 0.87, hold=100, ridge=0, lowered=0.05 * scale, room=0.01)
        found = ascend(layers, point, plan, self._ticker(conditions, count))
        return _blend(conditions, found.point, found.duals, scale, found.margin)

    def _again(self, conditions: Conditions, blend: Blend, heat: float) -> Blend:
        from impdwell.sdp.layer_ascent import Schedule, ascend

        layers, gap = conditions.layers, 0.4 * heat * blend.scale
        point = Point(blend.Y, blend.shares * layers.caps[:, None])
        point = resplit(conditions, point, blend.states, self.most)
        plan = Schedule(ROUND_STEPS, gap, 0.85, 1, 10, 0.01 * blend.scale, 0.004 * heat)
        found = ascend(layers, point, plan, self._ticker(conditions, len(point.Y)))
        return _blend(conditions, found.point, found.duals, blend.scale, found.margin)

    def _ticker(self, conditions: Conditions, count: int) -> Callable[[], None]:
        layers = conditions.layers
        rows, unknowns = layers.own.shape

        def tick() -> None:
            self.tick()
            self.spent += step_time(count, unknowns, rows, len(layers.caps), layers.packing.size)

        return tick


def _blend(conditions: Conditions, at: Point, duals: Array, scale: float, margin: float) -> Blend:
    shares = at.weights / conditions.layers.caps[:, None]
    return Blend(at.Y, shares, conditions.states(duals), scale, margin)
