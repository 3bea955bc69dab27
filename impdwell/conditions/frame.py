"""The coordinates in which a program is posed: those where the Lyapunov matrix is near I."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from impdwell.dynamics.arrays import Array, log_radius
from impdwell.dynamics.cycles.growth import Leg, timed_maps
from impdwell.dynamics.subspaces import fixed_split
from impdwell.dynamics.system import FloatSystem
from impdwell.model.core.form import Core
from impdwell.model.exact.matrices import Matrix, diagonal, matrix, multiply

# A shortest dwell time below this share of the system's time scales leaves no margin that a
# solver could see. The program then covers all times down to 0, where it needs none.
NEGLIGIBLE = 1e-5
# States up to which a single map gets a frame at once. A dense basis slows the checker.
MOST_FRAMED = 12
MOST_FRAMED_RANGES = 79  # the same for ranges of maps, whose programs gain more from a frame
MOST_ROUGH_PATHS = 50


def modes_from_zero(core: Core, system: FloatSystem) -> tuple[int, ...]:
    """The modes whose dwell times go down to 0, or as good as."""
    if not core.has_one_window_a_mode:
        return ()
    return tuple(
        i
        for i, mode in enumerate(system.modes)
        if mode.low <= NEGLIGIBLE * min(mode.high, mode.natural_time)
    )


@dataclass(frozen=True)
class Frame:
    """The balanced states listed in `seen` are `split` `shape` y.

    Jumps between the `tied` modes leave the first `fixed` coordinates exactly as they are. The
    function is then split into blocks there, and its first block is common to those modes.
    For the tied modes that are also `short`, a program covers all dwell times down to 0.
    """

    seen: tuple[int, ...]
    split: Matrix
    shape: Array
    fixed: int = 0
    tied: tuple[int, ...] = ()
    short: tuple[int, ...] = ()

    @classmethod
    def first(cls, core: Core, system: FloatSystem, seen: tuple[int, ...]) -> "Frame":
        tied = modes_from_zero(core, system)
        frame = cls(seen, diagonal(1, len(seen)), np.eye(len(seen)), short=tied)
        if system.has_one_map and len(seen) > MOST_FRAMED:
            return frame
        d = [Fraction(x) for x in system.scale]
        among = tied if len(system.modes) > 1 else (0,)
        jumps = {
            matrix((V.matrix[i][j] * d[j] / d[i] for j in seen) for i in seen)
            for jump in core.jumps
            if jump.source in among and jump.target in among
            for V in jump.vertices
        }
        if jumps == {frame.split}:
            frame = replace(frame, fixed=len(seen), tied=among)
        elif tied and jumps and (split := fixed_split(sorted(jumps))):
            frame = replace(frame, split=split[0], fixed=split[1], tied=tied)
        if len(seen) > MOST_FRAMED_RANGES:
            return frame
        return frame.adapted(frame.W.T @ rough_lyapunov(system, seen) @ frame.W, floor=1e-12)

    @cached_property
    def W(self) -> Array:
        return np.asarray(np.array(self.split, dtype=float) @ self.shape)

    @cached_property
    def inverse(self) -> Array:
        return np.linalg.inv(self.W)

    def transform(self, M: Array) -> Array:
        return np.asarray(self.inverse @ M @ self.W)

    def starts_at_zero(self, mode: int) -> bool:
        return mode in self.tied and mode in self.short

    def adapted(self, P: Array, floor: float = 1e-6) -> "Frame":
        """The frame in which P, given in this one, is near I. Its eigenvalues stop at `floor`."""
        if not np.isfinite(P).all():
            return self
        root = np.zeros_like(P)
        largest = np.abs(np.linalg.eigvalsh(P)).max()
        for part in (slice(0, self.fixed), slice(self.fixed, None)):
            values, vectors = np.linalg.eigh(P[part, part])
            root[part, part] = vectors / np.sqrt(np.maximum(np.abs(values) / largest, floor))
        shape = self.shape @ root
        # Few bits keep the certificate short; a basis need only be near the ideal one.
        bits = min(50, 10 + int(np.log2(np.linalg.cond(shape))))
        unit = np.exp2(np.floor(np.log2(np.abs(shape).max(axis=0))) - bits)
        return replace(self, shape=np.round(shape / unit) * unit)

    def basis(self, scale: Array) -> Matrix:
        """The exact matrix that takes y, with the unseen states beside it, to the user's state."""
        rows = [list(row) for row in diagonal(1, len(scale))]
        W = matrix(self.shape)
        W = W if self.split == diagonal(1, len(W)) else multiply(self.split, W)
        for i, row in zip(self.seen, W, strict=True):
            for j, entry in zip(self.seen, row, strict=True):
                rows[i][j] = entry
        return matrix((Fraction(d) * x for x in row) for d, row in zip(scale, rows, strict=True))


def rough_lyapunov(system: FloatSystem, seen: Sequence[int]) -> Array:
    """The sum of M'M over powers M of a typical map: it is large where transients are."""
    P = np.eye(len(seen))
    returning = [i for i in range(len(system.paths)) if system.may_follow(i, i)]
    for i in (returning or range(len(system.paths)))[:MOST_ROUGH_PATHS]:
        path = system.paths[i]
        middles = [(event.low + event.high) / 2 for event in path.events]
        times = np.array([[*middles, (path.low + path.time) / 2]])
        if len(seen) < len(system.scale) or path.events:
            M = system.seen(timed_maps(system, Leg(i, times[0, -1]), times)[0], seen)
        else:  # just after a reset, where a function of the clock starts
            M = path.jumps[0] @ path.transition(0, 0 * times[0], times[0])[0]
        if np.isfinite(M).all():
            if (size := float(log_radius(M))) > -1e-9:
                M = M / np.exp(size + 0.1)
            for _ in range(24):
                P = P + M.T @ M if np.abs(M).max() < 1e6 else P
                M = M @ M
    return P
