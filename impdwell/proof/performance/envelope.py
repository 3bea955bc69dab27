"""Bounds on y and u after a step or a load, under every timing and for all time.

Take any rows g_0, g_1, ... For the map M of a frame, g_m M z = g_{m+1} z + (g_m M - g_{m+1}) z.
So bounds on each g_{m+1} z and a box around z give bounds on each g_m z one frame later. With
g_{m+1} = g_m `guide`, the last term is only what the faults add. Each node of the automaton has its
own bounds. An array of bounds has those on a value and on its negative along its first axis.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from impdwell.model.evidence.measures import Envelope
from impdwell.model.exact.matrices import Matrix
from impdwell.model.performance.driven import Driven
from impdwell.proof.balls import RejectedError, require
from impdwell.proof.performance.doubles import MOST_ENTRIES, Array, Balls, above
from impdwell.proof.performance.frame_maps import SLICES, FrameMaps
from impdwell.proof.performance.norms import Norms
from impdwell.proof.work import spend

WIDENINGS, NARROWINGS = 40, 4  # of the box that holds for all later time
HOPELESS = 1e4  # the factor by which that box may grow
NOTHING = -1e300  # the bound where no run is


@dataclass(frozen=True)
class Tube:
    """`bounds[:, k, s]` is for each watched row in slice s of frame k, which lasts `width` at most.

    The last frame stands for all later ones.
    """

    bounds: Array
    width: Fraction
    origin: Fraction

    def end(self, frame: int, part: int) -> Fraction:
        """The latest time of a slice, counted from the step."""
        return self.origin + self.width * (frame + Fraction(part + 1, SLICES))


@dataclass(frozen=True)
class _Kind:
    """The links whose frames have the same maps. `added` has g_m M - g_{m+1}, by m and M."""

    sources: Array
    targets: Array
    added: Balls
    watched: list[Balls | None]


def tube(system: Driven, envelope: Envelope, from_any_node: bool) -> Tube:
    with np.errstate(all="ignore"):
        maps, each = FrameMaps(system, envelope), []
        starts = set(range(len(system.graph.nodes)) if from_any_node else system.rested)
        for corner in range(maps.corners or 1):
            maps.pinned = corner
            each.append(_Enclosure(maps, envelope).bounds(starts))
    bounds = np.max(each, axis=0)
    require(np.isfinite(bounds).all(), "the enclosure grows beyond all bounds")
    return Tube(bounds, maps.longest, system.origin)


def _floats(M: Matrix, columns: int) -> Array:
    require(M and all(len(row) == columns for row in M), "a matrix has the wrong size")
    return np.array(M, float)


class _Enclosure:
    def __init__(self, maps: FrameMaps, envelope: Envelope) -> None:
        self.maps, system = maps, maps.system
        self.system, self.frames, self.memory = system, envelope.frames, envelope.memory
        self.n, self.nodes = system.core.states, len(system.graph.nodes)
        guide, length = _floats(envelope.guide, self.n), max(self.frames, self.memory) + 1
        require(len(guide) == self.n, "a matrix has the wrong size")
        require(min(self.frames, self.memory) > 0, "an envelope needs frames and a memory")
        rows = [np.vstack([np.eye(self.n), _floats(envelope.directions, self.n)])]
        spend(length * (3 + rows[0].size // 50))
        size = length * len(rows[0]) * max(self.n, self.nodes)
        require(size <= MOST_ENTRIES, "the enclosure is too large")
        while len(rows) < length:
            rows.append(rows[-1] @ guide)
        self.g = np.array(rows)
        self.reading = Balls.exact(self.g[:, None]) @ self.maps.back[None]
        links: dict[object, list[tuple[int, int]]] = {}
        for source, path in system.graph.links:
            spend(20)
            key = tuple((id(jump), a, b) for jump, a, b in self.maps.stages(path))
            links.setdefault(key, []).append((source, path))
        self.links = list(links.values())
        self.kinds = [self._kind(it) for it in self.links]
        require(len(envelope.norms) in (0, self.nodes), "each node needs a norm")
        self.norms = Norms(envelope.norms, self._links(), self.g) if envelope.norms else None
        self.radius = 0.0  # in those norms, of z in the frame that is being followed

    def _links(self) -> Iterator[tuple[int, int, Balls]]:
        for links, kind in zip(self.links, self.kinds, strict=True):
            maps = self.maps.back.after(self.maps.whole(self.maps.stages(links[0][1])))
            yield from ((i, j, maps) for i, j in zip(kind.sources, kind.targets, strict=True))

    def _kind(self, links: list[tuple[int, int]]) -> _Kind:
        stages = self.maps.stages(links[0][1])
        added = self.reading[:-1] @ self.maps.whole(stages)[None] - self.g[1:, None]
        sources = np.array([source for source, _ in links])
        targets = np.array([self.system.graph.paths[path].target for _, path in links])
        return _Kind(sources, targets, added, self.maps.watched(stages))

    def bounds(self, starts: set[int]) -> Array:
        first, held = self._first_frame(starts)
        history = []
        for _ in range(self.frames):
            require(not np.isnan(held[:, :, 0]).any(), "the enclosure grows beyond all bounds")
            if self.norms:
                live = np.flatnonzero(held[0, :, 0, 0] > NOTHING)
                boxes = self._box(held[:, live, 0]).turned[:, :, None]
                self.radius = min(self.radius, self.norms.radius(live, boxes))
                held = np.minimum(held, self.norms.bounds(self.radius, held.shape[2]))
                self.radius = self.norms.after(self.radius) if held.shape[2] > 1 else self.radius
            require(np.isfinite(held[:, :, 0]).all(), "the enclosure grows beyond all bounds")
            history.append(held[:, :, 0].copy())
            held = self._next(held) if held.shape[2] > 1 else held
        history[-1] = self._later(history[-1])
        require(np.isfinite(history[-1]).all(), "the enclosure grows beyond all bounds")
        return np.concatenate([first[:, None], self._watched(np.stack(history, axis=2))], axis=1)

    def _first_frame(self, starts: set[int]) -> tuple[Array, Array]:
        """The bounds on what is watched in it, and those on each g_m z after it, by node."""
        system, maps, rows = self.system, self.maps, self.g[: self.frames]
        seen = np.zeros((2, SLICES, system.outputs + system.controls))
        held = np.full((2, self.nodes, *rows.shape[:2]), NOTHING)
        for links, kind in zip(self.links, self.kinds, strict=True):
            targets = [t for s, t in zip(kind.sources, kind.targets, strict=True) if s in starts]
            for stages in maps.after_onset(maps.stages(links[0][1])) if targets else ():
                states = maps.whole(stages, system.onset) @ maps.at_rest
                values = (self.reading[: self.frames] @ states[None]).extremes().max(axis=2)
                held[:, targets] = np.maximum(held[:, targets], values[:, None, ..., 0])
                if self.norms:
                    radii = [self.norms.radius(it, maps.back.after(states)) for it in targets]
                    self.radius = np.max([self.radius, *radii])
                for s, part in enumerate(maps.watched(stages, system.onset)):
                    if part is not None:
                        values = (part @ maps.at_rest).extremes().max(axis=1)
                        seen[:, s] = np.maximum(seen[:, s], values[..., 0])
        return seen, held

    def _box(self, bounds: Array) -> Balls:
        """Around (1, z), as columns: one for each row of the bounds."""
        box = Balls.between(-bounds[1, :, : self.n].T, bounds[0, :, : self.n].T)
        box.mid[0], box.rad[0] = 1, 0
        return box

    def _added(self, kind: _Kind, box: Balls, count: int) -> Array:
        """Bounds on (g_m M - g_{m+1}) z for m < count, by column of the box, m and row."""
        rows = kind.added[:count]
        values = (rows.reshaped(-1, self.n) @ box).reshaped(*rows.mid.shape[:3], -1)
        both = [(values.rad + values.mid).max(axis=1), (values.rad - values.mid).max(axis=1)]
        return above(np.stack(both)).transpose(0, 3, 1, 2)

    def _next(self, held: Array) -> Array:
        after, reached = np.full_like(held[:, :, 1:], NOTHING), held[0, :, 0, 0] > NOTHING
        for kind in self.kinds:
            live = reached[kind.sources]
            if live.any():
                sources = kind.sources[live]
                added = self._added(kind, self._box(held[:, sources, 0]), after.shape[2])
                spend(50 + added.size // 50)
                values = above(held[:, sources, 1:] + added)
                for k, target in enumerate(kind.targets[live]):
                    np.maximum(after[:, target], values[:, k], out=after[:, target])
        return after

    def _later(self, last: Array) -> Array:
        """Bounds for this frame and all later ones, by node.

        If z has been in its node's box since this frame, `_following` bounds the next z. Where that
        is in the box again, z stays in the boxes for ever.
        """
        reached = last[0, :, 0] > NOTHING
        early = np.full((2, self.nodes, *self.g[: self.memory].shape[:2]), NOTHING)
        values = Balls.exact(self.g[: self.memory]) @ self._box(last[:, reached])
        early[:, reached] = values.extremes().transpose(0, 3, 1, 2)
        if self.norms:
            found = self.norms.bounds(self.norms.for_ever(self.radius), 1)[:, :, 0]
        else:
            found = self._kept_boxes(early)
        for _ in range(NARROWINGS):
            found = np.minimum(found, self._following(found, early))
        return found

    def _kept_boxes(self, early: Array) -> Array:
        boxes, own = np.maximum(early.max(axis=2), 0), slice(1, self.n)
        start = boxes[..., own].max()
        for k in range(WIDENINGS):
            boxes = boxes + boxes.sum(axis=0) * 0.005 * 1.2**k
            found = self._following(boxes, early)
            if (found[..., own] <= boxes[..., own]).all():
                return found
            boxes = np.maximum(boxes, found)
            if not boxes[..., own].max() < HOPELESS * (1 + start):
                break
        raise RejectedError("the faults are too heavy for an envelope that holds for all time")

    def _following(self, boxes: Array, early: Array) -> Array:
        """Bounds on g_m z, from m = `memory` down: z is `early`, or follows another z."""
        added = [self._added(it, self._box(boxes[:, it.sources]), self.memory) for it in self.kinds]
        targets = np.concatenate([it.targets for it in self.kinds])
        order = np.argsort(targets, kind="stable")
        sources = np.concatenate([it.sources for it in self.kinds])[order]
        nodes, firsts = np.unique(targets[order], return_index=True)
        require(len(nodes) == self.nodes, "a node has no way in")
        steps = np.concatenate(added, axis=1)[:, order]
        spend(15 * self.memory + steps.size // 100)
        held = (Balls.exact(self.g[self.memory]) @ self._box(boxes)).extremes().transpose(0, 2, 1)
        for m in reversed(range(self.memory)):
            ways = np.maximum.reduceat(held[:, sources] + steps[:, :, m], firsts, axis=1)
            held = np.maximum(above(ways), early[:, :, m])
        return held

    def _watched(self, history: Array) -> Array:
        """Each row is the nearest of the directions, and a rest that the box bounds."""
        count, directions = self.system.outputs + self.system.controls, self.g[0, self.n :]
        widths = np.maximum(history.sum(axis=0)[..., 1 : self.n], 0).sum(axis=(0, 1))
        seen = np.full((2, self.frames, SLICES, count), NOTHING)
        for kind in self.kinds:
            for s, part in enumerate(kind.watched):
                if part is None:
                    continue
                distances = abs(part.mid[:, :, None, 1:] - directions[:, 1:]) @ widths
                nearest = distances.argmin(axis=-1)
                rest = (part - directions[nearest]).reshaped(-1, self.n)
                for bounds in (history[:, source] for source in set(kind.sources)):
                    live = bounds[0, :, 0] > NOTHING
                    if not live.any():
                        continue
                    values = (rest @ self._box(bounds[:, live])).extremes()
                    values = values.reshape(2, *nearest.shape, -1).transpose(0, 3, 1, 2)
                    values = above(values + bounds[:, live][:, :, self.n + nearest]).max(axis=2)
                    seen[:, live, s] = np.maximum(seen[:, live, s], values)
        return seen
