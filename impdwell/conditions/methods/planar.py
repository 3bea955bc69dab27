"""For two states under uncertain flows: the worst that the future holds, on each of many rays.

Value iteration finds it, with no SDP. It asks for a fall by as much as the checker's steps lose.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from impdwell.conditions.method import Candidate, Method, Setting, Stretch
from impdwell.dynamics.arrays import Array, expm
from impdwell.model.core.form import Core
from impdwell.model.evidence.certificates import PlanarFunction
from impdwell.model.exact.matrices import matrix
from impdwell.model.exact.numbers import rounded
from impdwell.model.options import Options
from impdwell.model.pulse import pulse
from impdwell.model.results import Rung

CORNERS = 16384
SLICE = 0.04  # of the flow's time scale, for which the search keeps one vertex
STEP = 0.3  # the checker's, in spacings of the rays
ROUNDING = 10.1  # the units that rounding up may add to a value in one step
SWEEPS = 25
SETTLED = 5e-5
LARGEST = 2**31  # of the values in a certificate
MOST_WORK = 1.5e9  # the checker's steps times rays times vertices
MOST_VERTICES = 16


@dataclass(frozen=True)
class Planar(Method):
    function = PlanarFunction
    least_gap = 0.015  # from the loss in the checker's steps

    @classmethod
    def offers(cls, core: Core, options: Options) -> list[Method]:
        plain = core.has_one_window_a_mode and not any(mode.gain for mode in core.modes)
        few = sum(len(mode.flows) for mode in core.modes) <= MOST_VERTICES
        if not (plain and few) or core.states != 2 or core.has_known_flows or core.corners:
            return []
        return [] if options.lyapunov_degree else [cls()]

    @property
    def rung(self) -> Rung:
        return Rung("sos", function="planar", corners=CORNERS)

    def cost(self, core: Core) -> float:
        return sum(len(mode.flows) for mode in core.modes)

    def find(self, setting: Setting) -> Candidate:
        core, system, count = setting.core, setting.system, CORNERS // 2
        if min(mode.low for mode in system.modes) == 0:
            return Candidate()
        step = rounded(STEP * 4 / count, 2)
        bases = [
            _slowest_basis(it.flows, np.linalg.inv(setting.frame.inverse)) for it in system.modes
        ]
        flows = [
            np.linalg.solve(W, it.flows @ W) for W, it in zip(bases, system.modes, strict=True)
        ]
        pairs = list(zip(flows, system.modes, strict=True))
        work = sum(len(A) * _speed(A) * mode.time for A, mode in pairs) / step * count
        if work > MOST_WORK:
            return Candidate()
        modes = [_Mode(A, it.low, it.high, count) for A, it in pairs]
        jumps = [
            _images(np.linalg.solve(bases[it.target], J @ bases[it.source]), count)
            for it, J in zip(core.jumps, system.jumps, strict=True)
        ]

        def settled(V: Array) -> Array | None:
            for _ in range(SWEEPS):
                new = V.copy()
                entered = [mode.entered(v, float(step)) for mode, v in zip(modes, V, strict=True)]
                for jump, images in zip(core.jumps, jumps, strict=True):
                    new[jump.source] = np.maximum(new[jump.source], images(entered[jump.target]))
                V, before = np.array([*map(_Mode.closed, modes, new)]), V
                if not V.max() < 1e3:
                    break
                if (V / before).max() < 1 + SETTLED:
                    return V
            return None

        if (V := settled(np.ones((len(modes), count)))) is None:
            return Candidate()
        lasting = all(it.high == math.inf for it in modes)
        unit = V.max() / LARGEST * (1 if lasting else 16)  # others may rise before they fall
        V = np.array([it.falling(v, float(step), unit) for it, v in zip(modes, V, strict=True)])
        values = tuple(map(tuple, np.ceil(V / unit).astype(int).tolist()))
        exact = tuple(matrix((system.scale[:, None] * W).tolist()) for W in bases)
        return Candidate(PlanarFunction(exact, values, step))

    @staticmethod
    def values(core: Core, function: PlanarFunction, stretch: Stretch) -> Array:
        values = stretch.tau * np.nan
        if stretch.node is not None:
            u = np.array(function.values[stretch.mode]) / LARGEST
            basis = np.array(function.bases[stretch.mode], dtype=float)
            size, place = _placed(np.linalg.solve(basis, stretch.x[-1:].T), len(u))
            values[-1] = (size * np.interp(place, np.arange(len(u)), u, period=len(u)))[0] ** 2
        return values


class _Mode:
    def __init__(self, flows: Array, low: float, high: float, count: int) -> None:
        self.flows, self.low, self.high, self.count = flows, low, high, count
        self.speed = _speed(flows) or 1 / low
        self._waiting = _images(expm(flows * SLICE / self.speed), count)
        self._parts = [self._sliced(low), self._sliced(high - low if high < math.inf else 0)]

    def _sliced(self, time: float) -> tuple[int, Callable[[Array], Array]]:
        slices = math.ceil(time * self.speed / SLICE)
        return slices, _images(expm(self.flows * time / max(slices, 1)), self.count)

    def entered(self, v: Array, step: float) -> Array:
        """The worst value at the end of the dwell time, and what the checker will add to it."""
        (slices, flow), (more, lingering) = self._parts
        for _ in range(more):
            v = np.maximum(v, lingering(v))
        time, spread = self.low if self.high == math.inf else self.high, v.max() / v.min()
        for _ in range(slices):
            v = flow(v)
        loss = time * self.speed * (0.5 * step * spread + 2.9 / self.count)
        return np.asarray(v * math.exp(min(loss + 2 * SETTLED, 10)))

    def closed(self, v: Array) -> Array:
        """With no longest dwell time, the worst value at any later time."""
        for _ in range(int(40 / SLICE) if self.high == math.inf else 0):
            v, before = np.maximum(v, self._waiting(v)), v
            if (v / before).max() < 1 + SETTLED / 10:
                break
        return v

    def falling(self, v: Array, step: float, unit: float) -> Array:
        """Raised until each of Euler's steps lowers it, as the checker asks of such a mode."""
        euler = _images(np.eye(2) + step / (_speed(self.flows) or 1) * self.flows, self.count)
        room = ROUNDING * unit
        for _ in range(20 * self.count if self.high == math.inf else 0):
            if ((after := euler(v)) + room < v).all():
                break
            v = np.maximum(v, after + 1.1 * room)
        return v


def _speed(flows: Array) -> float:
    return float(np.abs(flows).sum(axis=2).max())


def _slowest_basis(flows: Array, start: Array) -> Array:
    """The checker's work and its loss both grow with the size of the flows in its coordinates."""
    from scipy.optimize import minimize  # slow to import, and rarely needed

    def change(z: Array) -> Array:
        turn = np.array([[np.cos(z[2]), -np.sin(z[2])], [np.sin(z[2]), np.cos(z[2])]])
        return np.asarray(np.array([[np.exp(z[0]), z[1]], [0, np.exp(-z[0])]]) @ turn)

    def cost(z: Array) -> float:
        W = start @ change(z)
        return _speed(np.linalg.solve(W, flows @ W)) * float(np.linalg.cond(change(z)) ** 0.15)

    simplex = np.vstack([np.zeros(3), 0.3 * np.eye(3)])
    best = minimize(cost, np.zeros(3), method="Nelder-Mead", options={"initial_simplex": simplex})
    return np.asarray(start @ change(best.x))


def _placed(points: Array, count: int) -> tuple[Array, Array]:
    """The maximum norm of each point, and where it lies among the rays."""
    x, y = points
    with np.errstate(all="ignore"):
        place = np.where(np.abs(x) >= np.abs(y), 1 + y / x, 3 - x / y)
    return np.maximum(np.abs(x), np.abs(y)), np.nan_to_num(place) * count / 4


def _images(maps: Array, count: int) -> Callable[[Array], Array]:
    """From a function's values on the rays to its largest on their images."""
    side = np.linspace(-1, 1, count // 2, endpoint=False)
    rays = np.array([np.r_[np.ones_like(side), -side], np.r_[side, np.ones_like(side)]])
    size, place = _placed((maps @ rays).transpose(1, 0, 2), count)
    first, far = np.floor(place).astype(int) % count, size * (place % 1)
    second, near = (first + 1) % count, size - far

    def largest(v: Array) -> Array:
        pulse(first.size // 150)
        return np.asarray((near * v[first] + far * v[second]).max(axis=0))

    return largest
