"""Textbook designs for a plant's mean, at its mean timing: where a search for gains begins."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag, solve_continuous_are, solve_discrete_are

from impdwell.dynamics.arrays import Array
from impdwell.dynamics.design.sampled import Linear, SampledPlant

USUAL_DECAY = 0.1  # per dwell time: the margin aimed at where none is asked for


def usual_rate(eigenvalues: Array, time: float) -> float:
    """A tenth per dwell time, unless the plant is so much slower that this takes huge gains."""
    speeds = np.abs(eigenvalues)
    speeds = speeds[speeds > 1e-9 * max(speeds.max(initial=0), 1 / time)]
    natural = float(np.exp(np.log(speeds).mean())) / 2 if len(speeds) else np.inf
    return min(USUAL_DECAY / time, natural)


def lqr(A: Array, B: Array, rate: float, weight: float) -> Array | None:
    """K for u = +K x that puts every pole to the left of -rate. `weight` is on the input."""
    units = 1 / np.maximum(np.linalg.norm(B, axis=0), 1e-300)
    speed, identity = max(float(np.abs(np.linalg.eigvals(A)).max()), rate), np.eye(len(A))
    try:
        P = solve_continuous_are(
            (A + rate * identity) / speed, B * units, identity, weight * np.eye(len(units))
        )
    except (np.linalg.LinAlgError, ValueError):
        return None
    return np.asarray(-speed * units[:, None] * (B * units).T @ P / weight)


@dataclass(frozen=True)
class NominalPlant:
    """z+ = A z + B u and e = C z from tick to tick. z has the state and the inputs under way."""

    A: Array
    B: Array
    C: Array
    period: float
    sampled: SampledPlant

    @classmethod
    def of(cls, sampled: SampledPlant) -> "NominalPlant":
        A, B, C, _ = sampled.system
        B, C = B[:, : sampled.inputs], C[: sampled.outputs]
        A, B, C, _ = Linear(A, B, C, np.zeros((len(C), sampled.inputs))).balanced()
        return cls(A, B, C, sampled.period, sampled)

    @property
    def order(self) -> int:
        return len(self.A)

    def usual_rate(self) -> float:
        return usual_rate(self.sampled.poles, self.period + self.sampled.delay)

    def bandwidths(self, aim: float, count: int) -> Array:
        """From the decay that is aimed at, up to what the period and the delay allow."""
        highest = self.sampled.highest_bandwidth()
        return np.geomspace(min(aim, highest / 10), highest, count)

    def _sizes(self, omega: float) -> tuple[Array, Array, Array]:
        """The plant's response near omega, and the size of each output and each input in it."""
        z = np.exp((0.1 + 1j) * omega * self.period)
        G = -self.C @ np.linalg.solve(z * np.eye(self.order) - self.A, self.B)
        outputs = np.abs(G).max(axis=1) + 1e-100
        return G, outputs, (np.abs(G) / outputs[:, None]).max(axis=0) + 1e-100

    def inverse_at(self, omega: float) -> tuple[Array, Array]:
        """A real gain for which the loop crosses over near omega, and a unit for each entry."""
        G, outputs, inputs = self._sizes(omega)
        units = np.minimum(1 / np.outer(inputs, outputs), 1e30)
        level = G / np.outer(outputs, inputs)
        turned = level * np.exp(-1j * np.angle(level.flat[np.abs(level).argmax()]))
        return np.linalg.pinv(turned.real, 1e-2) * units / 2, units

    def lqg(self, rate: float, noise_weight: float, input_weight: float) -> list[Array] | None:
        """A, B, C and D of a regulator with a current observer, both at least as fast as `rate`."""
        A, B, C = self.A, self.B, self.C
        faster = A * math.exp(min(rate * self.period, 5))
        per_tick = max(rate * self.period, 1e-4) ** -2
        try:
            K = _gain(faster, B, input_weight * per_tick) @ A
            L = _gain(faster.T, C.T, noise_weight * per_tick).T
        except (np.linalg.LinAlgError, ValueError):
            return None
        closed, update = A - B @ K, np.eye(len(A)) - L @ C
        into, out = closed @ L, -K @ update
        balance = math.sqrt((np.abs(out).max() + 1e-100) / (np.abs(into).max() + 1e-100))
        found = [closed @ update, into * balance, out / balance, -K @ L]
        return found if all(np.abs(M).max() < 1e30 for M in found) else None

    def lqi(self, omega: float, summed: list[int], weight: float, load: float) -> Linear | None:
        """A regulator with a current observer and the sums of some outputs, for this bandwidth.

        `weight` is that of the sums, and `load` the size of the load beside that of the noise.
        """
        _, outputs, inputs = self._sizes(omega)
        A, B, C, n, k = self.A, self.B / inputs, self.C / outputs[:, None], self.order, len(summed)
        adds = weight * omega * self.period * np.eye(len(C))[summed]
        whole = np.block([[A, np.zeros((n, k))], [adds @ C, np.eye(k)]])
        driven = np.vstack([B, np.zeros((k, len(inputs)))])
        try:
            K = _optimal(whole, driven, block_diag(C.T @ C, np.eye(k))) @ whole
            L = _optimal(A.T, C.T, load**2 * B @ B.T).T
        except (np.linalg.LinAlgError, ValueError):
            return None
        update, fresh = block_diag(np.eye(n) - L @ C, np.eye(k)), np.vstack([L, 0 * adds])
        closed, out = block_diag(A, np.eye(k)) - driven @ K, -K / inputs[:, None]
        into = closed @ fresh + np.vstack([0 * L, adds])
        found = Linear(closed @ update, into / outputs, out @ update, out @ fresh / outputs)
        return found if all(np.abs(M).max() < 1e30 for M in found) else None


def _optimal(A: Array, B: Array, Q: Array) -> Array:
    """(I + B'PB)^-1 B'P of the Riccati equation."""
    one = np.eye(B.shape[1])
    P = solve_discrete_are(A, B, Q, one)
    return np.asarray(np.linalg.solve(one + B.T @ P @ B, B.T @ P))


def _gain(A: Array, B: Array, weight: float) -> Array:
    """The same, with each input of unit size and of this weight."""
    units = 1 / np.maximum(np.linalg.norm(B, axis=0), 1e-100) / math.sqrt(weight)
    return np.asarray(units[:, None] * _optimal(A, B * units, np.eye(len(A))))
