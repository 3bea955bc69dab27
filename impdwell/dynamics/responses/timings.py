"""The frames that a search for bad timings chooses from: those at the corners of the windows."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, islice, product
from typing import Any

import numpy as np
from scipy.linalg import expm

from impdwell.model.evidence.measures import Frame
from impdwell.model.performance.driven import Driven
from impdwell.model.performance.frames import Leg, legs
from impdwell.model.pulse import pulse
from impdwell.model.systems.dwell import DwellTime

Array = Any
MOST_FRAMES = 64  # of one path
MOST_HABITS = 16
LONG = (2, 8)  # times the shortest dwell time, where there is no longest


def _ends(window: DwellTime) -> list[Fraction]:
    if window.max is None:
        least = window.min or Fraction(1, 100)
        return [least, *(least * factor for factor in LONG)]
    return sorted({window.min, window.max})


class Timings:
    """A choice is a frame with the node that it leaves. `table` lists those of each node.

    `parts` is the number of equal parts of a frame, at whose ends the signals are read.
    """

    def __init__(self, system: Driven, parts: int) -> None:
        self.system, self.parts, self.n = system, parts, system.core.states
        graph, self._matrices = system.graph, dict[object, Array]()
        choices = [(node, it) for node, path in graph.links for it in self._frames(path)]
        self.frames = [frame for _, frame in choices]
        self.source = np.array([node for node, _ in choices])
        self.target = np.array([graph.paths[it.path].target for it in self.frames])
        self.duration = np.array([float(it.times[-1]) for it in self.frames])
        lists = [np.flatnonzero(self.source == node) for node in range(len(graph.nodes))]
        self.table = np.array([np.resize(it, max(map(len, lists))) for it in lists])
        self.watched = np.array(system.watched[0].matrix, float)
        self.maps = np.array([self.along(it)[-1][1] for it in self.frames])

    def _frames(self, index: int) -> Iterator[Frame]:
        core, path = self.system.core, self.system.graph.paths[index]
        corners = (tuple(accumulate(it, max)) for it in product(*map(_ends, path.windows)))
        times = dict.fromkeys(it if it[-1] else self._brief(it, path.windows[-1]) for it in corners)
        vertices = product(*(range(len(core.jumps[k].vertices)) for k in path.jumps))
        flows = [
            k for k, it in enumerate(core.modes[path.modes[0]].flows) if self.system.agrees(it)
        ]
        every = list(islice(product(times, vertices, flows), 100 * MOST_FRAMES))
        kept = np.random.default_rng(0).permutation(len(every))[:MOST_FRAMES]
        return (Frame(index, *every[k]) for k in sorted(kept))

    @staticmethod
    def _brief(times: tuple[Fraction, ...], window: DwellTime) -> tuple[Fraction, ...]:
        return (*times[:-1], (window.max or Fraction(1)) / 16)

    def map(self, leg: Leg) -> Array:
        key = id(leg.vertex), leg.is_jump, leg.end - leg.start
        if key not in self._matrices:
            pulse(100 + self.n**2)
            M = np.array(leg.vertex.matrix, float)
            self._matrices[key] = M if leg.is_jump else expm(M * float(leg.end - leg.start))
        return self._matrices[key]

    def energy(self, leg: Leg, rows: range) -> Array:
        """The integral of the square of these signals over a flow, as a form in its first state."""
        key, n = (id(leg.vertex), leg.end - leg.start, rows), self.n
        if key not in self._matrices:
            A, C = np.array(leg.vertex.matrix, float), self.watched[rows.start : rows.stop]
            time = float(leg.end - leg.start)
            halvings = int(np.log2(1 + time * abs(np.linalg.eigvals(A)).max())) + 1
            F = expm(np.block([[-A.T, C.T @ C], [0 * A, A]]) * (time / 2**halvings))
            flow, Q = F[n:, n:], F[n:, n:].T @ F[:n, n:]
            for _ in range(halvings):
                flow, Q = flow @ flow, Q + flow.T @ Q @ flow
            self._matrices[key] = Q
        return self._matrices[key]

    def along(self, frame: Frame, onset: Fraction = Fraction(0)) -> list[tuple[Leg, Array]]:
        """Each flow of a frame, with the map from the frame's start to the flow's end."""
        M, found = np.eye(self.n), []
        for leg in legs(self.system, frame, self.parts, onset):
            pulse(25)
            M = self.map(leg) @ M
            found += [] if leg.is_jump else [(leg, M)]
        return found

    @cached_property
    def traits(self) -> Array:
        """For each choice: whether it misses, how late it measures and acts, its length, ..."""
        system, rows = self.system, list[Any]()
        for frame in self.frames:
            jumps, end = system.graph.paths[frame.path].jumps, frame.times[-1]
            pairs = zip(jumps, (Fraction(0), *frame.times), strict=False)
            at = {name: t for k, t in pairs for name in system.core.jumps[k].actions}
            measured = at.get("measure", at.get("miss", 0))
            late = at["due"] / (1 + end) if "due" in at else 1
            timing = ["miss" in at, measured, late, at.get("overdue", 0), end]
            rows.append(
                [*timing, sum(frame.vertices), frame.flow, self.target[len(rows)] * (not at)]
            )
        traits = np.array(rows, float)
        spread = np.ptp(traits, axis=0)
        return (traits / np.where(spread, spread, 1))[:, spread > 0]

    @cached_property
    def habits(self) -> list[Array]:
        """For each leaning of the traits, the choice at each node. The first leans to the least."""
        signs = np.array(list(product((-1.0, 1.0), repeat=self.traits.shape[1])))
        nodes, found = np.arange(len(self.table)), {}
        for sign in signs:
            scores = self.traits @ (sign * 0.5 ** np.arange(len(sign)))
            habit = self.table[nodes, scores[self.table].argmax(axis=1)]
            found[habit.tobytes()] = habit
        habits = list(found.values())
        return habits[:: 1 + (len(habits) - 1) // MOST_HABITS]

    def run(self, habits: Sequence[Array], count: int) -> Array:
        """So many choices from rest, by these habits in turn."""
        node, choices = self.system.rested[0], []
        for k in range(count):
            choices.append(habits[k % len(habits)][node])
            node = self.target[choices[-1]]
        return np.array(choices)

    def cycle(self, habits: Sequence[Array]) -> Array:
        """The choices that these habits come to repeat."""
        choices, seen = self.run(habits, len(habits) * len(self.table) + 1), dict[object, int]()
        for k, choice in enumerate(choices):
            if (first := seen.setdefault((self.source[choice], k % len(habits)), k)) < k:
                break
        return choices[first:k]

    def decay(self, cycle: Array) -> float:
        """The factor by which the slowest motion falls in a frame of this cycle, on average."""
        M, own = np.eye(self.n), self.system.sources
        for choice in cycle:
            M = self.maps[choice] @ M
        if not np.isfinite(M).all():
            return np.inf
        return float(abs(np.linalg.eigvals(M[own:, own:])).max() ** (1 / len(cycle)))

    def horizon(self, time_constants: float, least: int, most: int) -> int:
        """In frames, for the habit that decays most slowly."""
        slowest = max(self.decay(self.cycle([habit])) for habit in self.habits)
        if not slowest < 1:  # and then as long as floating point holds what grows
            return int(np.clip(30 / np.log(slowest + 1e-9), 3, 10 * least))
        return int(np.clip(time_constants / -np.log(max(slowest, 1e-9)), least, most))
