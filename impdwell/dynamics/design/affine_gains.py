"""Systems whose matrices are affine in some gains, and how fast chosen cycles decay in them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from impdwell.dynamics.arrays import Array, expm, log_radius
from impdwell.dynamics.cycles.growth import Cycle, Leg, duration
from impdwell.dynamics.system import FloatSystem

HUGE = 1e100


@dataclass(frozen=True)
class Factor:
    """A vertex of the jump of this index; with a `time`, of the flow of the mode of this index."""

    index: int
    vertex: int
    time: float | None = None


@dataclass(frozen=True)
class Round:
    """One round of a cycle: runs of factors, each with the number of times that it repeats."""

    runs: tuple[tuple[tuple[Factor, ...], int], ...]
    duration: float


class AffineFamily:
    """`base` has the gains `origin`. Each system of `moved` has one of them larger by its step."""

    def __init__(
        self, base: FloatSystem, moved: Sequence[FloatSystem], origin: Array, steps: Array
    ) -> None:
        self.base, self.moved, self.origin, self.steps = base, moved, origin, steps
        self.rounds: list[Round] = []
        self._parts: dict[Factor, tuple[Array, Array | None]] = {}

    def watch(self, cycle: Cycle) -> None:
        runs = tuple((self._factors(leg), leg.repeat) for leg in cycle)
        if (new := Round(runs, duration(cycle))) not in self.rounds:
            self.rounds.append(new)

    def watch_flow(self, mode: int, time: float) -> None:
        """For a mode in which the jumps may stop."""
        for vertex in range(len(self.base.modes[mode].flows)):
            self.rounds.append(Round((((Factor(mode, vertex, time),), 1),), time))

    def _factors(self, leg: Leg) -> tuple[Factor, ...]:
        path = self.base.graph.paths[leg.path]
        ends = self.base.paths[leg.path].in_order(np.array([[*leg.times, leg.dwell]]))[0]
        factors, start, share = [], 0.0, leg.dwell / len(leg.flow)
        for k, (jump, mode, end) in enumerate(zip(path.jumps, path.modes, ends, strict=True)):
            factors.append(Factor(jump, leg.choice(k - 1) if k else leg.jump))
            for vertex, first, last in leg.runs():
                if (time := min(share * last, end) - max(share * first, start)) > 0:
                    factors.append(Factor(mode, vertex, float(time)))
            start = end
        return tuple(factors)

    def _part(self, factor: Factor) -> tuple[Array, Array | None]:
        """The matrix and its slopes. A flow that has none is exponentiated here, once."""
        if factor not in self._parts:
            M, *moved = (
                it.jumps[factor.index][factor.vertex]
                if factor.time is None
                else it.modes[factor.index].flows[factor.vertex] * factor.time
                for it in (self.base, *self.moved)
            )
            if (slopes := np.array(moved) - M).any():
                self._parts[factor] = M, slopes
            else:
                self._parts[factor] = M if factor.time is None else expm(M[None])[0], None
        return self._parts[factor]

    def _matrices(self, factor: Factor, gains: Array) -> Array:
        M, slopes = self._part(factor)
        if slopes is None:
            return M
        M = M + np.tensordot((gains - self.origin) / self.steps, slopes, 1)
        return M if factor.time is None else expm(np.clip(M, -1e8, 1e8))

    def maps(self, gains: Array) -> Array:
        """For each round, its map at each row of gains."""
        n, known, found = len(self.base.scale), dict[Factor, Array](), []
        for it in self.rounds:
            total = np.broadcast_to(np.eye(n), (len(gains), n, n))
            for factors, repeat in it.runs:
                once = np.eye(n)
                for factor in factors:
                    if factor not in known:
                        known[factor] = self._matrices(factor, gains)
                    once = known[factor] @ once
                total = np.linalg.matrix_power(once, repeat) @ total
            found.append(total)
        return np.clip(np.nan_to_num(np.array(found), nan=HUGE), -HUGE, HUGE)

    def growth_rates(self, gains: Array, horizon: float | None = None) -> Array:
        """For each round and row of gains: the growth of its eigenvalues, per unit of time.

        With a horizon, that of its norm over about so long. This is never less, is smooth in the
        gains, and counts overshoot against them.
        """
        M, times = self.maps(gains), np.array([it.duration for it in self.rounds])
        if horizon is None:
            return np.asarray(np.maximum(log_radius(M), -700) / times[:, None])
        squarings = np.clip(np.round(np.log2(horizon / times)), 0, 40).astype(int)
        rates = np.zeros(M.shape[:2])
        for k in range(squarings.max() + 1):
            busy = squarings >= k
            power = M[busy] @ M[busy] if k else M
            size = np.sqrt(np.einsum("...ij,...ij", power, power)) + 1 / HUGE
            M[busy] = power / size[..., None, None]
            rates[busy] += np.log(size) / 2**k
        return np.asarray(rates / times[:, None])
