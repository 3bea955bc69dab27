"""Textbook designs for a plant's mean, at its mean timing: where a search for gains begins."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_continuous_are, solve_discrete_are

from impdwell.dynamics.arrays import Array, expm
from impdwell.dynamics.scaling import balancing_scale
from impdwell.model.loops.system import LoopSystem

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
    poles: Array
    period: float
    delay: float

    @classmethod
    def of(cls, loop: LoopSystem, period: float) -> "NominalPlant":
        plant, late = loop.plant, loop.delay
        A, B, C, D = plant.floats()
        n, m = B.shape
        delay = late.samples * period + float(late.min + late.max) / 2 if late else 0.0
        for block in plant.blocks.values():  # a mean over the channels will do for a start
            delay += float(sum(block.dead_times.values()) / (len(block.dead_times) or 1))
        whole, rest = divmod(round(delay / period, 9), 1)
        if plant.sample_time:
            step, shares = A, [B]
            poles = np.log(np.linalg.eigvals(A).astype(complex) + 1e-9) / period
        else:
            flow = np.block([[A, B], [np.zeros((m, n + m))]])
            full, last = expm(flow * period * np.array([1, 1 - rest])[:, None, None])[:, :n]
            step, poles = full[:, :n], np.linalg.eigvals(A)
            shares = [last[:, n:], *[full[:, n:] - last[:, n:]] * bool(rest)]
        shares += [0 * B] * bool(D.any() and len(shares) == 1)  # the input before a sample
        inputs = np.hstack([np.zeros((n, int(whole) * m)), *shares])  # the newest first
        waiting = inputs.shape[1] - m
        shift = np.eye(waiting, waiting + m)
        Az = np.block([[step, inputs[:, m:]], [np.zeros((waiting, n)), shift[:, m:]]])
        Bz = np.vstack([inputs[:, :m], shift[:, :m]])
        Cz = np.hstack([C, D @ np.eye(m, waiting, waiting - m)])
        Cz *= -1 if loop.feedback == "negative" else 1
        d = balancing_scale(np.abs(Az - np.eye(len(Az))), np.abs(Bz))
        return cls(Az * d / d[:, None], Bz / d[:, None], Cz * d, poles, period, delay)

    @property
    def order(self) -> int:
        return len(self.A)

    def usual_rate(self) -> float:
        return usual_rate(self.poles, self.period + self.delay)

    def bandwidths(self, aim: float, count: int) -> Array:
        """From the decay that is aimed at, up to what the period and the delay allow."""
        highest = 1 / (self.period + self.delay)
        return np.geomspace(min(aim, highest / 10), highest, count)

    def inverse_at(self, omega: float) -> tuple[Array, Array]:
        """A real gain for which the loop crosses over near omega, and a unit for each entry."""
        z = np.exp((0.1 + 1j) * omega * self.period)
        G = -self.C @ np.linalg.solve(z * np.eye(self.order) - self.A, self.B)
        outputs = np.abs(G).max(axis=1) + 1e-100
        inputs = (np.abs(G) / outputs[:, None]).max(axis=0) + 1e-100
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


def _gain(A: Array, B: Array, weight: float) -> Array:
    """(R + B'PB)^-1 B'P of the Riccati equation, with each input of unit size."""
    units = 1 / np.maximum(np.linalg.norm(B, axis=0), 1e-100)
    B, R = B * units, weight * np.eye(len(units))
    P = solve_discrete_are(A, B, np.eye(len(A)), R)
    return np.asarray(units[:, None] * np.linalg.solve(R + B.T @ P @ B, B.T @ P))
