"""A sampled plant under a controller: its sensitivity, and its responses to steps."""

import math
from functools import cached_property

import numpy as np

from impdwell.dynamics.arrays import Array
from impdwell.dynamics.design.sampled import Linear, SampledPlant

POINTS = 48  # of a response, each time that its length doubles
DOUBLINGS = 28
RINGING = 0.2  # the damping below which a pole's peak may fall between the angles of a grid


def largest_gain(G: Array) -> Array:
    """The largest singular value of each matrix."""
    return np.asarray(np.linalg.norm(G, "fro" if 1 in G.shape[1:] else 2, axis=(1, 2)))


class ClosedLoop:
    """The controller's inputs are e and then the set points."""

    def __init__(self, plant: SampledPlant, controller: Linear) -> None:
        self.plant, self.controller = plant, controller
        (A, B, C, _), K, m, p = plant.system, controller, plant.inputs, plant.outputs
        self.feedback = Linear(K.A, K.B[:, :p], K.C, K.D[:, :p])
        self._u = np.hstack([K.D[:, :p] @ C[:p], K.C])
        moves = B[:, :m] @ self._u
        moves[:, : len(A)] += A
        self.M = np.vstack([moves, np.hstack([K.B[:, :p] @ C[:p], K.A])])
        self.poles = np.log(np.linalg.eigvals(self.M) + (1e-300 + 0j))
        self.decay = -float(self.poles.real.max()) / plant.period
        self.is_stable = self.decay * plant.period > 1e-9

    def sensitivity(self, angles: Array, G: Array, K: Array) -> tuple[Array, Array]:
        """|S| and |1 - S|, from the responses of plant and feedback, where the loop is narrower."""
        m, p = self.plant.inputs, self.plant.outputs
        L = -K @ G[:, :p, :m] if m < p else -G[:, :p, :m] @ K
        one = np.eye(min(m, p))
        S = 1 / (1 + L) if len(one) == 1 else np.linalg.inv(one + L)
        peaks, far = largest_gain(S), angles > self.plant.resolved
        if far.any():
            size = largest_gain(L[far])
            peaks[far] = np.where(size < 0.99, 1 / np.maximum(1 - size, 0.01), 101 * size)
        return peaks, largest_gain(one - S)

    def peak_sensitivity(self, angles: Array | None = None) -> float:
        """At these angles, and about those of the poles that ring."""
        ringing = self.poles[-self.poles.real < RINGING * self.poles.imag]
        near = ringing.imag[:, None] + ringing.real[:, None] * [-1, -0.4, 0, 0.4, 1]
        angles = np.append(near, [] if angles is None else angles)
        if not len(angles):
            return 1.0
        G, K = self.plant.at(angles), self.feedback.at(np.exp(1j * angles))
        return float(self.sensitivity(angles, G, K)[0].max())

    def transfers(self, G: Array, K: Array) -> tuple[Array, Array]:
        """To y and to u, from the loads and then the noises on e."""
        m, p = self.plant.inputs, self.plant.outputs
        u = np.linalg.solve(np.eye(m) - K @ G[:, :p, :m], np.dstack([K @ G[:, :p, m:], K]))
        y = G[:, p:, :m] @ u
        y[..., :-p] += G[:, p:, m:]
        return y, u

    @cached_property
    def _steps(self) -> tuple[Array, Array, Array, Array]:
        """The rows of y and u; for each load and set point, their ends and the way to them.

        A loop that is not stable has no end. Its way starts at 0, and drifts at each tick.
        """
        (_, B, C, D), K = self.plant.system, self.controller
        m, p, loads = self.plant.inputs, self.plant.outputs, B.shape[1] - self.plant.inputs
        u, moves = (np.hstack([it[:, :p] @ D[:p, m:], it[:, p:]]) for it in (K.D, K.B))
        first = np.eye(loads, loads + p)
        sources = np.vstack([B[:, :m] @ u + B[:, m:] @ first, moves])
        rows = np.vstack([np.hstack([C[p:], np.zeros((len(C) - p, len(K.A)))]), self._u])
        direct = np.vstack([D[p:, m:] @ first, u])
        if not self.is_stable:
            return rows, direct, 0 * sources, -sources
        way = np.linalg.solve(np.eye(len(self.M)) - self.M, sources)
        return rows, rows @ way + direct, way, 0 * sources

    def responses(self, length: float | None = None) -> tuple[Array, Array]:
        """Times, ever farther apart, and y and u at each, by the load or set point that steps."""
        rows, ends, way, drift = self._steps
        states, ticks, power = way[None], np.zeros(1), self.M
        found, times, span = [rows @ states], [ticks], 1
        last = (length or 14 / self.decay) / self.plant.period + 2 * len(self.M)
        for _ in range(min(math.ceil(math.log2(last)), DOUBLINGS)):
            if len(ticks) > 1.5 * POINTS:
                states, ticks = states[::2], ticks[::2]
            later = power @ states + drift
            found.append(rows @ later)
            times.append(ticks + span)
            states, ticks = np.concatenate([states, later]), np.append(ticks, ticks + span)
            drift, power, span = power @ drift + drift, power @ power, 2 * span
        return np.concatenate(times) * self.plant.period, ends - np.concatenate(found)

    @property
    def ends(self) -> Array:
        """The final values of the responses."""
        return self._steps[1]
