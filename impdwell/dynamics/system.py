"""The core form in floating point and in balanced units, with the decay rate in its flows."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import Any, TypeVar

import numpy as np

from impdwell.dynamics.arrays import Array
from impdwell.dynamics.modes import FloatGain, FloatMode
from impdwell.dynamics.scaling import balancing_scale
from impdwell.model.core.form import Core, Vertex
from impdwell.model.core.paths import Path, PathGraph, path_graph
from impdwell.model.pulse import pulse
from impdwell.model.systems.dwell import DwellTime

AnyMode = TypeVar("AnyMode", bound=FloatMode)


@dataclass(frozen=True)
class FloatEvent:
    """The mode before an event, the vertices of the event's jump, and its window."""

    mode: FloatMode
    jumps: Array
    low: float
    high: float


@dataclass(frozen=True)
class FloatPath(FloatMode):
    """A path from reset to reset: its last mode and window, with the reset that begins it."""

    events: tuple[FloatEvent, ...] = ()
    target: int = 0

    def in_order(self, times: Array) -> Array:
        """Rows of event times and a dwell time, with the events moved into order and window."""
        if not self.events:
            return times
        lows, highs = ([getattr(it, end) for it in self.events] for end in ("low", "high"))
        events = np.maximum.accumulate(np.clip(times[:, :-1], lows, highs), axis=1)
        return np.column_stack([np.minimum(events, times[:, -1:]), times[:, -1]])

    def event_times(self, count: int) -> list[tuple[float, ...]]:
        """A grid with so many times in each event's window, moved into order."""
        grids = (np.unique(np.linspace(it.low, it.high, count)) for it in self.events)
        rows = (tuple(map(float, np.maximum.accumulate(row))) for row in product(*grids))
        return list(dict.fromkeys(rows)) if self.events else [()]


@dataclass(frozen=True)
class FloatSystem:
    """The state here is the user's divided by `scale`. `read` lists the states that resets read.

    `modes` and `jumps` are the core's, and `paths` those of its `graph`. Where the core's
    matrices have corners, this system is their mean, and `corners` has one for each.
    """

    modes: tuple[FloatMode, ...]
    jumps: tuple[Array, ...]
    paths: tuple[FloatPath, ...]
    graph: PathGraph
    scale: Array
    read: tuple[int, ...]
    known_maps: dict[object, Array] = field(default_factory=dict, repr=False)
    corners: tuple["FloatSystem", ...] = ()

    @classmethod
    def of(cls, core: Core, scale: Array | None = None) -> "FloatSystem":
        graph = path_graph(core)
        pulse((1 + core.corners / 4) * (1500 + 150 * len(graph.links) + 30 * core.states**2))
        if scale is None:
            scale = _scale(_Converter(core, np.ones(core.states)).system(graph).paths)
        corners = (_Converter(core, scale, k).system(graph) for k in range(core.corners))
        return replace(_Converter(core, scale).system(graph), corners=tuple(corners))

    @cached_property
    def successors(self) -> tuple[tuple[int, ...], ...]:
        """For each path, those that may follow it."""
        after: list[list[int]] = [[] for _ in self.graph.nodes]
        for node, path in self.graph.links:
            after[node].append(path)
        return tuple(tuple(after[path.target]) for path in self.paths)

    def may_follow(self, first: int, second: int) -> bool:
        return second in self.successors[first]

    @property
    def has_one_map(self) -> bool:
        """Whether one matrix takes the state from each reset to the next."""
        path = self.paths[0]
        if self.corners or len(self.graph.links) > 1 or path.low < path.high:
            return False
        known = all(len(mode.flows) == 1 and mode.gain is None for mode in self.modes)
        fixed = all(event.low == event.high for event in path.events)
        return known and fixed and all(len(vertices) == 1 for vertices in self.jumps)

    def paths_of(self, parts: Collection[int]) -> list[int]:
        """The paths that end in these of the problem's own modes."""
        return [i for i, path in enumerate(self.paths) if path.part in parts]

    def with_range(
        self, parts: Collection[int], low: float | None, high: float | None
    ) -> "FloatSystem":
        """The system with other dwell times in some of the problem's modes; None keeps an end."""

        def moved(mode: AnyMode) -> AnyMode:
            if mode.part not in parts:
                return mode
            return replace(
                mode, low=mode.low if low is None else low, high=mode.high if high is None else high
            )

        return replace(self, paths=tuple(map(moved, self.paths)))

    def seen(self, M: Array, states: Sequence[int] | None = None) -> Array:
        """The part of each map between these states: by default, those that resets read."""
        index = list(self.read if states is None else states)
        return M[..., index, :][..., index]


class _Converter:
    """Many modes and jumps share their matrices, and each is converted once."""

    def __init__(self, core: Core, scale: Array, corner: int | None = None) -> None:
        self.core, self.scale, self.corner = core, scale, corner
        self._known: dict[int, tuple[Array, Array]] = {}
        self._no_jump = np.eye(len(scale))[None], np.zeros((1, len(scale), 0))
        resets = (jump for jump in reversed(core.jumps) if jump.resets)
        self._entries = {jump.target: jump.vertices for jump in resets}

    def system(self, graph: PathGraph) -> FloatSystem:
        core = self.core
        modes = tuple(
            FloatMode(**self._fields(i, self._entries.get(i), dwell))
            for i, dwell in enumerate(core.dwells)
        )
        jumps = tuple(self._stacks(jump.vertices)[0] for jump in core.jumps)
        paths = tuple(self._path(path, modes, jumps) for path in graph.paths)
        return FloatSystem(modes, jumps, paths, graph, self.scale, core.read_states)

    def _path(self, path: Path, modes: Sequence[FloatMode], jumps: Sequence[Array]) -> FloatPath:
        events = tuple(
            FloatEvent(modes[i], jumps[k], float(window.min), float(window.max or window.min))
            for i, k, window in zip(path.modes, path.jumps[1:], path.windows, strict=False)
        )
        entry = self.core.jumps[path.jumps[0]].vertices
        fields = self._fields(path.modes[-1], entry, path.windows[-1])
        return FloatPath(**fields, events=events, target=path.target)

    def _fields(self, i: int, entry: Sequence[Vertex] | None, dwell: DwellTime) -> dict[str, Any]:
        mode = self.core.modes[i]
        flows, inputs = self._stacks(mode.flows)
        jumps, jump_inputs = self._stacks(entry) if entry else self._no_jump
        return {
            "flows": flows + float(self.core.decay_rate) * np.eye(len(self.scale)),
            "inputs": inputs,
            "jumps": jumps,
            "jump_inputs": jump_inputs,
            "low": float(dwell.min),
            "high": math.inf if dwell.max is None else float(dwell.max),
            "gain": FloatGain.of(mode.gain, self.scale) if mode.gain else None,
            "part": mode.part,
        }

    def _stacks(self, vertices: Sequence[Vertex]) -> tuple[Array, Array]:
        """The vertices' matrices, and their input matrices."""
        if id(vertices) not in self._known:
            d = self.scale
            k = self.corner
            M = np.array(
                [v.corners[k] if v.corners and k is not None else v.matrix for v in vertices], float
            )
            B = np.array([v.input or [()] * len(d) for v in vertices], dtype=float)
            self._known[id(vertices)] = M * d / d[:, None], B / d[:, None]
        return self._known[id(vertices)]


def _scale(paths: Sequence[FloatPath]) -> Array:
    identity = np.eye(paths[0].flows.shape[-1])
    coupling = sum(
        np.abs(path.settled_flows).mean(axis=0) * path.time
        + np.abs(path.jumps - identity).mean(axis=0)
        + sum(np.abs(event.jumps - identity).mean(axis=0) for event in path.events)
        for path in paths
    )
    first = paths[0]
    inputs = np.abs(first.inputs).mean(axis=0), np.abs(first.jump_inputs).mean(axis=0)
    return balancing_scale(np.asarray(coupling), np.hstack(inputs))
