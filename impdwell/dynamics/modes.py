"""One mode in floating point: its flow, its dwell times, and the time scales that they set."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from impdwell.dynamics.arrays import Array, Flow, chain, expm
from impdwell.model.systems.kinds import ClockGain

MAGNUS_STEPS = 96
MOST_SAMPLES = 3000
STILL = 1e-13  # a rate below this share of the fastest may be the rounding of a zero
SHORTEST = 1e-6  # times the longest dwell time, where any positive time is allowed


@dataclass(frozen=True)
class FloatGain:
    horizon: float
    U: Array
    S: Array

    @classmethod
    def of(cls, gain: ClockGain, scale: Array | None = None) -> "FloatGain":
        U, S = np.array(gain.U, dtype=float), np.array(gain.S, dtype=float)
        d = np.ones(S.shape[-1]) if scale is None else scale
        return cls(float(gain.horizon), U / d, S / d / d[:, None])

    def parts(self, tau: Array) -> tuple[Array, Array]:
        """U and S at each time."""
        s = np.minimum(tau, self.horizon)[..., None] / self.horizon
        U, S = (np.tensordot(s ** np.arange(len(C)), C, 1) for C in (self.U, self.S))
        return U, S

    def at(self, tau: Array) -> Array:
        U, S = self.parts(tau)
        return np.asarray(U @ np.linalg.inv(S))


@dataclass(frozen=True)
class FloatMode:
    """Stacks of vertices: of the flow, of the jump into the mode, and of their input matrices."""

    flows: Array
    inputs: Array
    jumps: Array
    jump_inputs: Array
    low: float
    high: float
    gain: FloatGain | None = None
    part: int = 0

    def flow_at(self, vertex: int, tau: Array) -> Array:
        """The flow's matrix at each time since the jump."""
        A = np.broadcast_to(self.flows[vertex], (*tau.shape, *self.flows.shape[1:]))
        return A if self.gain is None else A + self.inputs[vertex] @ self.gain.at(tau)

    @cached_property
    def _known_flows(self) -> dict[int, Flow]:
        return {}

    def _flow(self, vertex: int) -> Flow:
        if vertex not in self._known_flows:
            self._known_flows[vertex] = Flow(self.flows[vertex])
        return self._known_flows[vertex]

    def transition(self, vertex: int, start: Array, end: Array) -> Array:
        """The maps from the state at each `start` to that at each `end`, with one vertex acting."""
        if self.gain is None:
            return self._flow(vertex).at(end - start)
        turn = np.clip(self.gain.horizon, start, end)
        h = (turn - start) / MAGNUS_STEPS
        middles = start + h * (np.arange(MAGNUS_STEPS)[:, None] + 0.5)
        early, late = (
            self.flow_at(vertex, middles + h * side / math.sqrt(12)) * h[:, None, None]
            for side in (-1, 1)
        )
        steps = expm((early + late) / 2 + (late @ early - early @ late) / math.sqrt(48))
        held = expm(self.flow_at(vertex, turn) * (end - turn)[:, None, None])
        return np.asarray(held @ chain(steps))

    @cached_property
    def settled_flows(self) -> Array:
        """The flow's vertices during a long dwell time."""
        return np.array([self.flow_at(v, np.array(np.inf)) for v in range(len(self.flows))])

    @cached_property
    def eigenvalues(self) -> Array:
        return np.linalg.eigvals(self.settled_flows).ravel()

    @cached_property
    def time(self) -> float:
        """A typical dwell time."""
        if self.high < math.inf or self.low > 0:
            return self.high if self.high < math.inf else self.low
        return self.natural_time

    @cached_property
    def natural_time(self) -> float:
        """The time scale of the flow, or failing that of the flow after a jump."""
        for eigenvalues in (self.eigenvalues, np.linalg.eigvals(self.flows[0] @ self.jumps[0])):
            if (speed := float(np.abs(eigenvalues).max())) > 1e-100:
                return 1 / speed
        return 1.0

    @cached_property
    def longest(self) -> float:
        """The longest dwell time worth looking at: by then all has died out, or one mode rules."""
        if self.high < math.inf:
            return self.high
        rates = self.eigenvalues.real
        moving = np.abs(rates) > STILL * np.abs(self.eigenvalues).max()
        spread = math.log(max(1.0, float(np.abs(self.jumps).max())))
        times = [*((30 + spread) / np.abs(rates[moving]))]
        times += [] if moving.all() else [1e4 * max(self.natural_time, self.low)]
        wait = min(max(times), 200 / rates.max() if rates.max() > 0 else math.inf)
        return float(self.low + wait + (self.gain.horizon if self.gain else 0))

    @cached_property
    def shortest(self) -> float:
        return self.low or SHORTEST * min(self.longest, 100 * self.natural_time)

    def samples(self, low: float, high: float, count: int = 24) -> Array:
        """Times in [low, high]: even, geometric, and more where the flow oscillates."""
        if low >= high:
            return np.array([low])
        first = low or SHORTEST * high
        decades = math.log10(high / first)
        grids = [np.linspace(low, high, count), np.geomspace(first, high, int(10 * decades) + 2)]
        return np.unique(np.clip(np.concatenate([*grids, self.oscillations(low, high)]), low, high))

    def oscillations(self, low: float, high: float) -> Array:
        """Times in [low, high], 16 to a period of the fastest oscillation that is still alive."""
        grids, start = [np.zeros(0)], low
        for value in sorted(self.eigenvalues[self.eigenvalues.imag > 0], key=lambda v: -v.imag):
            until = min(high, -12 / value.real if value.real < 0 else math.inf)
            if until > start:
                count = min(MOST_SAMPLES, (until - start) * value.imag * 8 / math.pi)
                grids.append(np.linspace(start, until, int(count)))
                start = until
        return np.concatenate(grids)
