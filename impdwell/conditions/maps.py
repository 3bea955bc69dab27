"""The maps from one reset to the next, in a frame, for systems with known flows."""

from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import product

import numpy as np

from impdwell.conditions.frame import Frame
from impdwell.dynamics.arrays import Array, expm
from impdwell.dynamics.cycles.growth import Leg, timed_maps, variants
from impdwell.dynamics.system import FloatPath, FloatSystem
from impdwell.model.core.form import Core
from impdwell.model.exact.numbers import rounded

# Stands for theta -> 0, in units of the time over which the map changes by about 1.
NEAR_ZERO = 1e-6


@dataclass(frozen=True)
class Link:
    """A path from a node, and the dwell times at which a strict decrease is needed.

    On a `tied` link the reset leaves the frame's fixed coordinates as they are.
    """

    index: int
    source: int
    target: int
    path: int
    tied: bool
    low: float
    high: float


class PathMaps:
    """A path with no longest dwell time is covered for one of its `strides` beyond the least."""

    def __init__(self, core: Core, system: FloatSystem, frame: Frame, patient: bool) -> None:
        self.core, self.system, self.frame, self.graph = core, system, frame, system.graph
        self.strides = tuple(self._stride(mode, patient) for mode in self.graph.nodes)
        self._speeds = [
            np.linalg.norm(self._framed(path.flows[0] @ path.jumps[0]), 2) + 1 / path.longest
            for path in system.paths
        ]
        self._choices = [variants(system, i, 1) for i in range(len(system.paths))]
        links = (self._link(k, *link) for k, link in enumerate(self.graph.links))
        all_fixed = frame.fixed == len(frame.seen)
        self.links = [it for it in links if not (it.high == 0 and it.tied and all_fixed)]

    def _framed(self, M: Array) -> Array:
        return self.frame.transform(self.system.seen(M, self.frame.seen))

    def _stride(self, i: int, patient: bool) -> Fraction:
        """A time over which the flow alone halves the frame's norm, or comes nearest to that.

        Where every dwell time is finite, it is a time after which the flow has settled.
        """
        mode, dwell = self.system.modes[i], self.core.dwells[i]
        if dwell.max is None and not dwell.may_last:
            return rounded(mode.longest - mode.low, 1, +1)
        if dwell.max or not patient:
            return Fraction(0)
        times = np.geomspace(0.1 * mode.natural_time, mode.longest - mode.low, 80)
        flows = np.nan_to_num(self._framed(expm(mode.flows[0] * times[:, None, None])), nan=1e300)
        return rounded(times[np.argmin(np.maximum(np.linalg.norm(flows, 2, (1, 2)), 0.5))], 2)

    def _link(self, k: int, source: int, path: int) -> Link:
        target = self.graph.paths[path].target
        tied = all(self.graph.nodes[node] in self.frame.tied for node in (source, target))
        low, high = map(float, self.exact_range(path))
        if low == 0 and tied:
            low = NEAR_ZERO * min(1 / self._speeds[path], high)
        return Link(k, source, target, path, tied, low, high)

    def lasting_nodes(self) -> list[int]:
        """The nodes in whose mode the jumps may stop."""
        return [j for j, mode in enumerate(self.graph.nodes) if self.core.dwells[mode].may_last]

    def flow(self, node: int) -> Array:
        return self._framed(self.system.modes[self.graph.nodes[node]].flows[0])

    def stride_map(self, node: int) -> Array:
        return expm(self.flow(node) * float(self.strides[node]))

    def exact_range(self, index: int) -> tuple[Fraction, Fraction]:
        path = self.graph.paths[index]
        *events, last = path.windows
        start = max([last.min, *(window.max or window.min for window in events)])
        high = start + self.strides[path.target] if last.max is None else last.max
        return (Fraction(0) if self.frame.starts_at_zero(path.modes[-1]) else last.min), high

    def path(self, link: Link) -> FloatPath:
        return self.system.paths[link.path]

    def vertices(self, link: Link) -> int:
        """How many choices there are of its jumps' vertices, and of the core's corners."""
        return len(self._choices[link.path]) * (len(self.system.corners) or 1)

    def ends(self, link: Link) -> tuple[Array, Array]:
        """The least and the greatest value of each time: the events', then the dwell time."""
        windows = [(it.low, it.high) for it in self.path(link).events]
        lows, highs = np.array([*windows, (link.low, link.high)]).T
        return lows, highs

    def grid(self, link: Link, count: int) -> Array:
        """Rows of times that cover a link; with one free time, about `count` and then some."""
        lows, highs = self.ends(link)
        free = max(int((lows < highs).sum()), 1)
        each = count if free == 1 else max(3, round((3 * count) ** (1 / free)))
        axes = [np.unique(np.linspace(a, b, each)) for a, b in zip(lows, highs, strict=True)]
        if free == 1:
            k = int(np.argmax(highs - lows))
            axes[k] = self.path(link).samples(lows[k], highs[k], count)
        return self.path(link).in_order(np.array(list(product(*axes))))

    def at(self, link: Link, times: Array) -> Array:
        """For each choice of the jumps' vertices, the stack of maps at these rows of times."""
        systems, legs = self.system.corners or [self.system], self._choices[link.path]
        maps = [timed_maps(system, leg, times) for system in systems for leg in legs]
        return self._framed(np.array(maps))

    def leg(self, link: Link, choice: int, times: Array) -> Leg:
        """The leg behind one of the maps that `at` gives."""
        legs = self._choices[link.path]
        *events, dwell = map(float, times)
        return replace(legs[choice % len(legs)], dwell=dwell, times=tuple(events))

    def weights(self, link: Link, theta: Array) -> Array:
        """How much a function can fall on the fixed states: in proportion to a short theta."""
        if not link.tied:
            return np.ones_like(theta)
        return np.where(theta > 0, np.minimum(1, theta * self._speeds[link.path]), 1)
