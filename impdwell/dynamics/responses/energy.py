"""The signal and the timing with the largest gain, and cycles that may give the largest rms."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations

import numpy as np

from impdwell.dynamics.responses.guides import gramian
from impdwell.dynamics.responses.timings import Array, Timings
from impdwell.model.evidence.measures import Frame, Reach
from impdwell.model.exact.matrices import matrix
from impdwell.model.performance.frames import legs
from impdwell.model.pulse import pulse

HORIZON = 40.0, 80, 1_500  # time constants, and the fewest and the most frames
ROUNDS, POWER_STEPS = 8, 3
RUNS = (1, 2, 4, 8)  # frames for which a cycle keeps to each of two habits
MOST_CYCLES = 40


class Gains:
    """A frame acts on (x, w), where w has the signal's values in each part of the frame."""

    def __init__(self, timings: Timings) -> None:
        self.timings, system = timings, timings.system
        self.own, self.inputs = timings.n - system.sources, system.inputs
        self.maps, self.forms = map(np.array, zip(*map(self._lifted, timings.frames), strict=True))
        self.length = timings.horizon(*HORIZON)

    def _lifted(self, frame: Frame) -> tuple[Array, Array]:
        timings, m = self.timings, self.inputs
        every = np.eye(self.own + m * timings.parts)
        X, Q = np.zeros((timings.n, len(every))), 0 * every
        X[-self.own :] = every[: self.own]
        for leg in legs(timings.system, frame, timings.parts):
            pulse(40)
            X[:m] = 0 if leg.is_jump else every[self.own + m * leg.part :][:m]
            if not leg.is_jump:
                Q += X.T @ timings.energy(leg, timings.system.rows("load_gain")) @ X
            X = timings.map(leg) @ X
        return X[-self.own :], Q

    def _forward(self, choices: Array, w: Array) -> tuple[float, Array]:
        """The gain, and (x, w) in each frame."""
        pulse(4 * len(choices))
        states = np.hstack([np.zeros((len(w), self.own)), w])
        for k, choice in enumerate(choices[:-1]):
            states[k + 1, : self.own] = self.maps[choice] @ states[k]
        got = np.einsum("ki,kij,kj->", states, self.forms[choices], states)
        given = (w**2).sum(axis=1) @ self.timings.duration[choices] / self.timings.parts
        return float(np.nan_to_num(np.sqrt(abs(got) / given))), states

    def _better_signal(self, choices: Array, states: Array) -> Array:
        """One step of the power method."""
        pulse(5 * len(choices))
        slopes = np.einsum("kij,kj->ki", self.forms[choices], states)
        for k in reversed(range(len(choices) - 1)):
            slopes[k] += slopes[k + 1, : self.own] @ self.maps[choices[k]]
        w = slopes[:, self.own :] / self.timings.duration[choices, None]
        return w / (abs(w).max() or 1)

    def _better_timing(self, states: Array, gain: float) -> Array:
        """Each node keeps the energy to come, and its slope, near the state of the last run."""
        timings, nodes = self.timings, np.arange(len(self.timings.table))
        pulse(len(states) * (40 + self.forms.size // 500))
        plan, price = np.zeros((len(states), len(nodes)), int), gain**2 / timings.parts
        levels, slopes = np.zeros(len(nodes)), np.zeros((len(nodes), self.own))
        for k, state in reversed(list(enumerate(states))):
            own, w = self.forms @ state, state[self.own :]
            later = (slopes[timings.target, None] @ self.maps)[:, 0]
            values = (
                (own + later) @ state + levels[timings.target] - price * (w @ w) * timings.duration
            )
            plan[k] = timings.table[nodes, values[timings.table].argmax(axis=1)]
            slopes = (2 * own + later)[plan[k], : self.own]
            levels = values[plan[k]] - slopes @ state[: self.own]
        return timings.run(list(plan), len(plan))

    def _resonant(self, choices: Array) -> Array:
        """A wave at the frequency that answers most to a pulse."""
        timings, width = self.timings, self.inputs * self.timings.parts
        kick = np.zeros((len(choices), width))
        kick[0] = 1
        seen = timings.watched[: timings.system.outputs, -self.own :]
        y = np.nan_to_num(self._forward(choices, kick)[1][:, : self.own] @ seen.T)
        spectrum = (abs(np.fft.rfft(y, 8 * len(y), axis=0)) ** 2).sum(axis=1)
        times = (np.arange(len(y) * timings.parts) + 0.5) / (len(y) * timings.parts)
        wave = np.cos(2 * np.pi * spectrum.argmax() / 8 * (times - 0.5)) * np.sin(np.pi * times)
        return np.outer(wave, 1 + np.arange(self.inputs) / 3).reshape(kick.shape)

    def worst(self) -> tuple[float, Reach]:
        timings = self.timings
        runs = [timings.run([habit], self.length) for habit in timings.habits]
        seeds = [(*self._forward(it, self._resonant(it)), it) for it in runs]
        gain, states, choices = best = max(seeds, key=lambda it: it[0])
        for _ in range(ROUNDS):
            before = best[0]
            for _ in range(POWER_STEPS):
                gain, states = self._forward(choices, self._better_signal(choices, states))
            best = max(best, (gain, states, choices), key=lambda it: it[0])
            if best[0] < before * (1 + 1e-4) and best[0] == gain and before > seeds[0][0]:
                break
            if len(timings.frames) > 1:
                choices = self._better_timing(states, gain)
                states = self._forward(choices, states[:, self.own :])[1]
        gain, states, choices = best
        w = np.round(np.nan_to_num(states[:, self.own :]) * 4096) / 4096
        signal = tuple(map(matrix, w.reshape(len(w), timings.parts, -1).tolist()))
        return gain, Reach(
            Fraction(0), tuple(timings.frames[it] for it in choices), {}, signal=signal
        )


def noisy_cycles(timings: Timings) -> Iterator[tuple[Frame, ...]]:
    """Each habit by itself, and then pairs of them in turn."""
    habits = timings.habits
    pairs = [[a] * k + [b] * k for k in RUNS for a, b in combinations(habits, 2)]
    kept = np.random.default_rng(0).permutation(len(pairs))[:MOST_CYCLES]
    for turns in [*([habit] for habit in habits), *(pairs[k] for k in kept)]:
        yield tuple(timings.frames[it] for it in timings.cycle(turns))


def energy_to_come(timings: Timings, rows: range) -> tuple[Array, float, float]:
    """Its form in x, on average over a plain cycle; that cycle's decay rate, and its mean frame."""
    cycle, own = timings.cycle(timings.habits[:1]), timings.system.sources
    way = [leg for it in cycle for leg in legs(timings.system, timings.frames[it], timings.parts)]

    def back(P: Array) -> list[Array]:
        forms = [P]
        for leg in reversed(way):
            M = timings.map(leg)[own:, own:]
            spent = 0 if leg.is_jump else timings.energy(leg, rows)[own:, own:]
            forms.append(M.T @ forms[-1] @ M + spent)
        return forms

    M = np.eye(timings.n - own)
    for choice in cycle:
        M = timings.maps[choice, own:, own:] @ M
    P = gramian(M.T, back(0 * M)[-1], 24)
    frame = float(timings.duration[cycle].mean())
    return (
        np.mean(back(P), axis=0),
        -np.log(np.clip(timings.decay(cycle), 0.3, 1 - 1e-9)) / frame,
        frame,
    )
