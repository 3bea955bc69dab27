"""The frequency response of a loop with one input, in floating point: its poles and its margins."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from impdwell.dynamics.arrays import Array
from impdwell.dynamics.cycles.growth import timed_maps, variants
from impdwell.dynamics.cycles.peaks import sharpened
from impdwell.dynamics.system import FloatSystem
from impdwell.model.loops.opened import OpenLoop
from impdwell.model.pulse import pulse
from impdwell.model.results import FrequencyMargins

POINTS_A_DECADE = 100
NEWTON_STEPS = 20
FAR = 1e8  # a gain, or its inverse, beyond which a crossover is only the rounding of 0 or infinity


class Response:
    """L(z) = -z^-K n / d, with n and d in powers of z - 1. Its angles are in rad a period."""

    def __init__(self, loop: OpenLoop) -> None:
        system, self.T, self.K = FloatSystem.of(loop.core), float(loop.period), loop.samples
        leg = variants(system, 0)[0]
        M = timed_maps(system, leg, np.array([[*leg.times, self.T]]))[0]
        rest = np.arange(len(M)) != loop.cut
        A = M[np.ix_(rest, rest)] - np.eye(len(M) - 1)
        self.d = np.poly(A).real
        rows = [c := M[loop.cut, rest]]
        for coefficient in self.d[1:-1]:
            rows.append(rows[-1] @ A + coefficient * c)
        n = np.append(0, np.array(rows) @ M[rest, loop.cut]) + M[loop.cut, loop.cut] * self.d
        self.n = n * math.exp(min(float(loop.core.decay_rate) * self.T * (self.K - 1), 500))

    def undelayed(self, angles: Array) -> Array:
        w = np.expm1(1j * angles)
        return np.asarray(-np.polyval(self.n, w) / np.polyval(self.d, w))

    def at(self, angles: Array) -> Array:
        return np.asarray(self.undelayed(angles) * np.exp(-1j * self.K * angles))

    @cached_property
    def _corners(self) -> Array:
        """The logs of the poles and zeros, and of the poles without the delay."""
        roots = np.concatenate([np.roots(p) for p in (self.d, self.n, self.d - self.n)])
        return np.asarray(np.log(1 + roots[np.abs(1 + roots) > 1e-9] + 0j))

    @cached_property
    def angles(self) -> Array:
        """From far below every corner up to pi, with more at each resonance."""
        sizes = np.abs(self._corners)
        low = min(sizes[sizes > 1e-11].min(initial=1), 1 / (self.K + 1)) / 1e3
        grid = np.geomspace(low, math.pi, int(POINTS_A_DECADE * math.log10(math.pi / low)))
        widths = np.maximum(np.abs(self._corners.real), 1e-7 * sizes)[:, None]
        near = self._corners.imag[:, None] + widths * np.tan(np.linspace(-1.55, 1.55, 20))
        return np.union1d(grid, near[(low < near) & (near < math.pi)])

    def fastest_pole(self) -> complex:
        """The log of the closed loop's pole of largest size that Newton's method finds."""
        d, n, K = self.d, self.n, self.K
        d1, n1 = np.polyder(d), np.polyder(n)
        s = np.concatenate([1j * self.angles[::4], self.angles[::20]])
        pulse(NEWTON_STEPS * len(d) * (20 + len(s) / 10))
        for _ in range(NEWTON_STEPS):  # on log(-L), which is nearly linear under a long delay
            w = np.expm1(s)
            above, below = np.polyval(n, w), np.polyval(d, w)
            log = np.log(above / below) - K * s
            log = log.real + 1j * ((log.imag + math.pi) % (2 * math.pi) - math.pi)
            s = s - log / ((np.polyval(n1, w) / above - np.polyval(d1, w) / below) * (w + 1) - K)
        s = np.concatenate([s, self._corners])
        for _ in range(NEWTON_STEPS):
            w, delayed = np.expm1(s), np.exp(-K * s)
            above = np.polyval(n, w) * delayed
            slope = (np.polyval(d1, w) - np.polyval(n1, w) * delayed) * (w + 1) + K * above
            step = (np.polyval(d, w) - above) / slope
            s = s - step
        settled = np.abs(step) <= 1e-7 * np.minimum(np.abs(s), 1) + 1e-15
        poles = s[settled & np.isfinite(slope)]  # a start that has run off is no pole
        pole = max(poles, key=lambda it: it.real, default=complex(-math.inf))
        return complex(pole.real, abs(math.remainder(pole.imag, 2 * math.pi)))

    def gain_crossovers(self) -> Array:
        """The angles at which |L| = 1."""
        grid = self.angles
        at = np.flatnonzero(np.diff(np.abs(self.undelayed(grid)) > 1))
        return zeros_between(lambda it: np.abs(self.undelayed(it)) - 1, grid[at], grid[at + 1])

    def phase_crossovers(self) -> Array:
        """Where L is negative. Of many angles between two of the grid, the first and the last."""
        grid, values = self.angles, self.undelayed(self.angles)
        phases = np.unwrap(np.angle(-values))
        turns = (phases - self.K * grid) / (2 * math.pi)
        at = np.flatnonzero(np.diff(np.floor(turns)))
        ends = np.sort([turns[at], turns[at + 1]], axis=0)
        at, whole = np.tile(at, 2), np.append(np.floor(ends[0]) + 1, np.floor(ends[1]))

        def beyond(angles: Array) -> Array:
            phase = phases[at] + np.angle(self.undelayed(angles) / values[at]) - self.K * angles
            return np.asarray(phase - 2 * math.pi * whole)

        found = np.append(zeros_between(beyond, grid[at], grid[at + 1]), [0, math.pi])
        L = self.at(found)
        return np.asarray(found[(L.real < 0) & (np.abs(L.imag) < 1e-4 * np.abs(L))])

    def margins(self) -> FrequencyMargins:
        if not self.fastest_pole().real < 0:
            return FrequencyMargins(stable=False)
        negative, unit = self.phase_crossovers(), self.gain_crossovers()
        factors, phases = 1 / np.abs(self.at(negative)), np.degrees(np.angle(-self.at(unit)))
        grid = np.unique(np.concatenate([self.angles, negative[negative > 0], unit]))
        grid, peaks = sharpened(lambda it: 1 / np.abs(1 + self.at(it)), grid)

        def best(values: Array, angles: Array, size: Array) -> tuple[float | None, float | None]:
            """The value of least size, and its frequency."""
            if not np.isfinite(size).any():
                return None, None
            return float(values[k := np.nanargmin(size)]), float(angles[k] / self.T)

        return FrequencyMargins(
            True,
            *best(factors, negative, np.where((factors > 1) & (factors < FAR), factors, np.nan)),
            *best(
                factors, negative, np.where((factors < 1) & (factors > 1 / FAR), -factors, np.nan)
            ),
            *best(phases, unit, np.abs(phases)),
            *best(peaks, grid, -peaks),
        )


def zeros_between(function: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """One between each pair of ends, at which the function has unlike signs."""
    positive = function(low) > 0
    for _ in range(50):
        middle = (low + high) / 2
        same = (function(middle) > 0) == positive
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return low
