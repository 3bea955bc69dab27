"""The maps e^{A theta} J from one jump to the next, in a frame, for systems with known flows."""

from fractions import Fraction

import numpy as np

from impdwell.conditions.frame import Frame
from impdwell.dynamics.arrays import Array, expm
from impdwell.dynamics.system import FloatSystem
from impdwell.model.core import Core
from impdwell.model.numbers import rounded

# Stands for theta -> 0, in units of the time over which the map changes by about 1.
NEAR_ZERO = 1e-6


class JumpMaps:
    """A mode with no longest dwell time is covered on [min, min + stride]; see `strides`."""

    def __init__(self, core: Core, system: FloatSystem, frame: Frame, patient: bool) -> None:
        self.core, self.system, self.frame = core, system, frame
        self.strides = tuple(self._stride(j, patient) for j in range(len(core.modes)))
        self._speeds = [
            np.linalg.norm(self._framed(mode.flows[0] @ mode.jumps[0]), 2) + 1 / mode.longest
            for mode in system.modes
        ]

    def _framed(self, M: Array) -> Array:
        return self.frame.transform(self.system.seen(M, self.frame.seen))

    def _stride(self, j: int, patient: bool) -> Fraction:
        """A time over which the flow alone halves the frame's norm, or comes nearest to that.

        Where every dwell time is finite, it is a time after which the flow has settled.
        """
        mode, dwell = self.system.modes[j], self.core.modes[j].dwell
        if dwell.max is None and not dwell.may_last:
            return rounded(mode.longest - mode.low, 1, +1)
        if dwell.max or not patient:
            return Fraction(0)
        times = np.geomspace(0.1 * mode.natural_time, mode.longest - mode.low, 80)
        flows = np.nan_to_num(self._framed(expm(mode.flows[0] * times[:, None, None])), nan=1e300)
        return rounded(times[np.argmin(np.maximum(np.linalg.norm(flows, 2, (1, 2)), 0.5))], 2)

    def flow(self, j: int) -> Array:
        return self._framed(self.system.modes[j].flows[0])

    def stride_map(self, j: int) -> Array:
        return expm(self.flow(j) * float(self.strides[j]))

    def exact_range(self, j: int) -> tuple[Fraction, Fraction]:
        dwell = self.core.modes[j].dwell
        high = dwell.min + self.strides[j] if dwell.max is None else dwell.max
        return (dwell.min if self.frame.shortest(j, self.system) else Fraction(0)), high

    def is_tied(self, source: int, target: int) -> bool:
        return source in self.frame.tied and target in self.frame.tied

    def range(self, source: int, target: int) -> tuple[float, float] | None:
        """The dwell times at which a strict decrease is needed, if there are any."""
        low, high = map(float, self.exact_range(target))
        if low == 0 and self.is_tied(source, target):
            low = NEAR_ZERO * min(1 / self._speeds[target], high)
        return (
            None if high == 0 and self.is_tied(source, target) and self.all_fixed else (low, high)
        )

    @property
    def all_fixed(self) -> bool:
        return self.frame.fixed == len(self.frame.seen)

    def at(self, j: int, theta: Array) -> Array:
        """For each vertex of the jump into mode j, the stack of maps at these dwell times."""
        mode = self.system.modes[j]
        return self._framed(mode.transition(0, 0 * theta, theta) @ mode.jumps[:, None])

    def weights(self, source: int, target: int, theta: Array) -> Array:
        """How much a function can fall on the fixed states: in proportion to a short theta."""
        if not self.is_tied(source, target):
            return np.ones_like(theta)
        return np.where(theta > 0, np.minimum(1, theta * self._speeds[target]), 1)
