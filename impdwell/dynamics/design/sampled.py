"""A loop's plant from tick to tick, under one constant timing and in floating point."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag

from impdwell.dynamics.arrays import Array, expm
from impdwell.dynamics.scaling import balancing_scale
from impdwell.model.errors import ProblemError
from impdwell.model.loops.plant import Block
from impdwell.model.loops.system import LoopSystem

LONGEST_LINE = 12  # samples of delay that get a state each
PADE_ORDER = 8  # of what stands for a longer delay, or for a dead time that only some channels have


class Linear(NamedTuple):
    """x+ = A x + B u, or x' = A x + B u, with the output C x + D u."""

    A: Array
    B: Array
    C: Array
    D: Array

    @classmethod
    def of(cls, A: Any, B: Any, C: Any, D: Any) -> "Linear":
        """From matrices of any numbers. Without states, the first three may have any shape."""
        n, (p, m) = len(A), np.shape(D)
        shapes = zip((A, B, C, D), ((n, n), (n, m), (p, n), (p, m)), strict=True)
        return cls(*(np.array(M, float).reshape(shape) for M, shape in shapes))

    @classmethod
    def static(cls, D: Array) -> "Linear":
        return cls.of((), (), (), D)

    def then(self, other: "Linear") -> "Linear":
        A = block_diag(self.A, other.A)
        A[len(self.A) :, : len(self.A)] = other.B @ self.C
        B, C = np.vstack([self.B, other.B @ self.D]), np.hstack([other.D @ self.C, other.C])
        return Linear(A, B, C, other.D @ self.D)

    def beside(self, *others: "Linear") -> "Linear":
        return Linear(*(block_diag(*it) for it in zip(self, *others, strict=True)))

    def balanced(self) -> "Linear":
        A, B, C, D = self
        d = balancing_scale(np.abs(A), np.abs(B)) if len(A) else np.ones(0)
        return Linear(A * d / d[:, None], B / d[:, None], C * d, D)

    def held(self, time: float) -> tuple[Array, Array]:
        """A and B over so long, under a constant input."""
        n, m = self.B.shape
        rows = expm(np.vstack([np.hstack([self.A, self.B]), np.zeros((m, n + m))]) * time)[:n]
        return rows[:, :n], rows[:, n:]

    def at(self, z: Array) -> Array:
        """The transfer matrix at each of these points."""
        shifted = z[:, None, None] * np.eye(len(self.A)) - self.A
        return np.asarray(self.C @ np.linalg.solve(shifted, self.B[None]) + self.D)


def _through(count: int) -> Linear:
    return Linear.static(np.eye(count))


def _pade(time: float) -> Linear:
    """A delay, by the Legendre series of the input over so long. This form is well scaled."""
    i, j = np.indices((PADE_ORDER, PADE_ORDER))
    A = (2 * i + 1) * np.where(i < j, -1.0, (-1.0) ** (i - j + 1))
    B = ((2 * i + 1) * (-1.0) ** i)[:, :1]
    return Linear.of(A / time, B / time, np.ones(PADE_ORDER), [[0]])


def _line(samples: int, longest: int) -> Linear:
    if samples > longest:
        lag = _pade(samples - 0.5)  # the hold adds half a sample
        return Linear(*lag.held(1), lag.C, lag.D)
    shift = np.eye(samples + 1)
    return Linear.of(np.eye(samples, k=-1), shift[:-1, 0], shift[-1, 1:], [[not samples]])


def _block(block: Block | None, channels: int, vertex: int | None = None) -> Linear:
    """At a vertex or at their mean, and without the dead time that all its channels share."""
    if block is None:
        return _through(channels)
    forms, taps = block.realised("input")
    vertices = [Linear.of(**vars(it)) for it in (forms if vertex is None else [forms[vertex]])]
    form = Linear(*(np.mean(it, axis=0) for it in zip(*vertices, strict=True)))
    step, extras = block.sample_time, (tap.dead_time for tap in taps)
    lags = (
        _pade(float(t)) if t and not step else _line(t // (step or 1), LONGEST_LINE) for t in extras
    )
    picks = Linear.static(np.eye(block.shape[1])[[tap.channel for tap in taps]])
    form = picks.then(Linear.beside(*lags)).then(form)
    return Linear.beside(*[form] * (channels if block.shape == (1, 1) else 1))


def _unsampled(loop: LoopSystem, vertex: int | None) -> Linear:
    """From u and the loads to e and y."""
    plant, (outputs, loads) = loop.plant, loop.plant.process.shape
    sign = -1 if loop.feedback == "negative" else 1
    driven = np.hstack([float(loop.gain) * np.eye(loads), np.eye(loads)])
    seen = np.vstack([sign * np.eye(outputs), np.eye(outputs)])
    before = _block(plant.actuator, loads).beside(_through(loads)).then(Linear.static(driven))
    after = Linear.static(seen).then(_block(plant.sensor, outputs).beside(_through(outputs)))
    return before.then(_block(plant.process, 1, vertex)).then(after).balanced()


@dataclass(frozen=True)
class SampledPlant:
    """`system` leads from the `inputs` u and the loads to the `outputs` e and then y.

    `prompt` is the same without the `whole` samples of delay. `poles` are in continuous time.
    """

    system: Linear
    prompt: Linear
    whole: int
    inputs: int
    outputs: int
    poles: Array
    period: float
    delay: float

    @classmethod
    def of(
        cls,
        loop: LoopSystem,
        period: float,
        lateness: float,
        vertex: int | None = None,
        longest: int = LONGEST_LINE,
        ticks: float = 1,
        added: float = 0,
    ) -> "SampledPlant":
        """`lateness` is the place in the range of delays, from 0 to 1, and `added` comes on top.

        The controller acts once in so many `ticks`.
        """
        late, m, delay = loop.delay, loop.plant.inputs, float(loop.dead_time) + added
        if late:
            delay += late.samples * period + float(late.min + lateness * (late.max - late.min))
        period *= ticks
        whole, rest = divmod(round(delay / period, 9), 1)
        prompt = flow = _unsampled(loop, vertex)
        poles, old = np.linalg.eigvals(flow.A), 0 * flow.B[:, :m]
        if loop.plant.sample_time:
            poles, rest = np.log(poles.astype(complex) + 1e-9) / period, 0
        else:
            prompt = Linear(*flow.held(period), flow.C, flow.D)
            if not np.isfinite(prompt.A).all():
                cause = "the plant grows beyond all measure between two ticks; sample it faster"
                raise ProblemError(cause, ("system", "plant"))
            old = (prompt.B - flow.held(period * (1 - rest))[1])[:, :m]
        if rest or flow.D[:, :m].any():  # the last input still acts, and a sample sees it
            A, B, C, D = prompt
            prompt = Linear(
                np.block([[A, old], [np.zeros((m, len(A) + m))]]),
                np.block([[B[:, :m] - old, B[:, m:]], [np.eye(m, B.shape[1])]]),
                np.hstack([C, D[:, :m]]),
                np.hstack([0 * D[:, :m], D[:, m:]]),
            )
        lines = Linear.beside(*[_line(int(whole), longest)] * m, _through(flow.B.shape[1] - m))
        system = lines.then(prompt).balanced()
        return cls(system, prompt, int(whole), m, loop.plant.outputs, poles, period, delay)

    def at(self, angles: Array) -> Array:
        """The frequency response, with the delay as it is. Angles are in rad a period."""
        G = self.prompt.at(np.exp(1j * angles))
        G[..., : self.inputs] *= np.exp(-1j * self.whole * angles)[:, None, None]
        return G

    def highest_bandwidth(self) -> float:
        return 1 / (self.period + self.delay)

    def lowest_bandwidth(self) -> float:
        """Well below each pole that is no integrator, and below what the delay allows."""
        speeds, highest = np.abs(self.poles), self.highest_bandwidth()
        return float(speeds[speeds > 1e-7 * highest].min(initial=highest / 10) / 10)

    def angles(self, density: int) -> Array:
        """So many a decade, and more where the delay or a resonance turns the phase quickly."""
        low = self.lowest_bandwidth() * self.period / 10
        grid = np.geomspace(low, math.pi, int(density * math.log10(math.pi / low)))
        steps = np.linspace(0, min(self.resolved, math.pi), 2 * density)[1:]
        ringing = self.poles[self.poles.imag > 3 * np.abs(self.poles.real)][:, None] * self.period
        widths = np.maximum(np.abs(ringing.real), 1e-3 * ringing.imag)
        near = ringing.imag + widths * np.tan(np.linspace(-1.5, 1.5, 2 * (density // 3)))
        aliased = np.abs(np.angle(np.exp(1j * near.ravel())))
        return np.unique(np.concatenate([grid, steps, aliased[aliased > low]]))

    @property
    def resolved(self) -> float:
        """The angle at which the delay has turned twice. Beyond it, any phase is soon met."""
        return 4 * math.pi / max(self.whole, 1)
