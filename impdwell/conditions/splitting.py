"""Several quadratic forms for each node, found by splitting one form at a time.

A form must be at least M'PM for each map M that may come next. Where the dual solution shows that
two unlike maps hold it up, it becomes two forms, which share out its arcs; each arc into it then
goes to both. All this works on a fixed grid of each link's times.
"""

from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product

import numpy as np

from impdwell.conditions.discrete_program import KEPT_SHARE, decreases_between_jumps
from impdwell.conditions.forms import Forms
from impdwell.conditions.maps import Link, PathMaps
from impdwell.dynamics.arrays import Array, transposed
from impdwell.dynamics.cycles.peaks import highest_points
from impdwell.sdp.programs.program import Program
from impdwell.sdp.programs.unknowns import multiples_of_identity, symmetric_matrices
from impdwell.sdp.solvers.solver import Solver

# The forms lie within this factor of the frame's identity. Were they free to become singular, the
# weights of a program that fails would say little about the cycles that make it fail.
SPREAD = 100.0
TIGHT = 0.02
GRID = 150
SPLITS_A_ROUND = 0.3  # of the forms
IDLE = 1e-4  # the share of the largest weight below which an inequality is dropped


@dataclass
class FloatArc:
    """A part of a link, in shares of its windows. `imposed` has the weights of some samples."""

    source: int
    target: int
    link: int
    lows: Array
    highs: Array
    imposed: dict[int, float] = field(default_factory=dict)


class _Samples:
    """A link's maps, each with its times, their shares of the windows, and its rows' scaling."""

    def __init__(self, maps: PathMaps, forms: Forms, link: Link) -> None:
        self._data = partial(_sample_data, maps, forms, link)
        grid = np.unique(maps.grid(link, GRID), axis=0)
        self.times, self.shares, self.maps, self.rows, self.choices = self._data(grid)

    def add(self, times: Array) -> None:
        old = self.times, self.shares, self.maps, self.rows, self.choices
        both = map(np.concatenate, zip(old, self._data(times), strict=True))
        self.times, self.shares, self.maps, self.rows, self.choices = both

    def within(self, arc: FloatArc) -> Array:
        inside = (arc.lows - 1e-12 <= self.shares) & (self.shares <= arc.highs + 1e-12)
        return np.flatnonzero(inside.all(axis=1))


def _sample_data(maps: PathMaps, forms: Forms, link: Link, times: Array) -> tuple[Array, ...]:
    stack, (lows, highs) = maps.at(link, times), maps.ends(link)
    choices, times = np.arange(len(stack)).repeat(len(times)), np.tile(times, (len(stack), 1))
    rows = np.where(forms.fixed, maps.weights(link, times[:, -1])[:, None] ** -0.5, 1.0)
    shares = (times - lows) / np.where(highs > lows, highs - lows, 1)
    return times, shares, stack.reshape(-1, *stack.shape[2:]), rows, choices


class Splitting:
    """`nodes` has the node of each form. They and the `arcs` carry over to another bound."""

    def __init__(self, maps: PathMaps) -> None:
        self.nodes = list(range(len(maps.graph.nodes)))
        sizes = [len(maps.ends(link)[0]) for link in maps.links]
        self.arcs = [
            FloatArc(link.source, link.target, k, np.zeros(size), np.ones(size))
            for k, (link, size) in enumerate(zip(maps.links, sizes, strict=True))
        ]
        self.P: Array = np.zeros(0)
        self.samples: list[_Samples] = []

    def move_to(self, maps: PathMaps, forms: Forms) -> bool:
        """Take the maps of another bound. False if they have overflowed."""
        self.maps, self.forms, old = maps, forms, self.samples
        by_path = {link.path: link for link in maps.links}
        of_path = {path: _Samples(maps, forms, link) for path, link in by_path.items()}
        self.samples = [of_path[link.path] for link in maps.links]
        for k, link in enumerate(maps.links):
            ends = (zip(arc.lows, arc.highs, strict=True) for arc in self.arcs if arc.link == k)
            corners = np.unique([corner for pairs in ends for corner in product(*pairs)], axis=0)
            lows, highs = maps.ends(link)
            self.samples[k].add(maps.path(link).in_order(lows + corners * (highs - lows)))
        for arc in self.arcs:
            new, inside = self.samples[arc.link], self.samples[arc.link].within(arc)
            wanted = (
                [old[arc.link].shares[k] for k in arc.imposed] if old else [arc.lows, arc.highs]
            )
            nearest = (np.abs(new.shares[inside] - it).sum(axis=1) for it in wanted if len(inside))
            arc.imposed = {int(inside[np.argmin(distances)]): 0.0 for distances in nearest}
        return all(np.abs(it.maps).max() < 1e50 for it in self.samples)

    def solve(self, solver: Solver) -> float | None:
        """The margin at the imposed samples, whose weights are then known."""
        program, maps = Program(), self.maps
        n = self.forms.size
        unit = program.unknown(multiples_of_identity(n))
        program.normalise([unit])
        P = [program.unknown(symmetric_matrices(n)) for _ in self.nodes]
        for M in P:
            program.require(M - unit * (1 / SPREAD))
            program.require(unit - M * (1 / SPREAD))
        for form, node in enumerate(self.nodes):
            if node in maps.lasting_nodes():
                F = decreases_between_jumps(P[form], P[form], maps.stride_map(node))
                program.require(program.with_margin(F))
        first, imposed = len(program.groups), [(arc, k) for arc in self.arcs for k in arc.imposed]
        for arc, k in imposed:
            samples = self.samples[arc.link]
            F = decreases_between_jumps(P[arc.source], P[arc.target], samples.maps[k])
            F = F.congruent(np.diag(samples.rows[k])) if maps.links[arc.link].tied else F
            program.require(program.with_margin(F))
        if (solution := solver.solve(program)) is None:
            return None
        self.P = np.array([M.value(solution.x)[0] for M in P])
        if solution.weights is not None:
            weights = solution.weights[first:]
        else:  # in an interior-point solution, the weights are as the inverses of the slacks
            slacks = np.array([self._slacks(arc, np.array([k]))[0] for arc, k in imposed])
            weights = 1 / (slacks - slacks.min() + 1e-2 * abs(solution.margin) + 1e-12)
        for (arc, k), weight in zip(imposed, weights / weights.max(initial=1e-300), strict=True):
            arc.imposed[k] = float(weight)
        return solution.margin

    def _needs(self, arc: FloatArc, indices: Array) -> Array:
        M = self.samples[arc.link].maps[indices]
        return np.asarray(transposed(M) @ self.P[arc.target] @ M)

    def _slacks(self, arc: FloatArc, indices: Array) -> Array:
        rows = self.samples[arc.link].rows[indices]
        F = (self.P[arc.source] - self._needs(arc, indices)) * rows[:, None] * rows[:, :, None]
        return np.linalg.eigvalsh(F)[:, 0]

    def impose_violations(self, margin: float) -> float:
        """Add each arc's worst sample that leaves too little margin, and give the least."""
        least, wanted = margin, KEPT_SHARE * margin if margin > 0 else 1.2 * margin
        for arc in self.arcs:
            if not len(inside := self.samples[arc.link].within(arc)):
                continue
            slacks = self._slacks(arc, inside)
            worst, least = int(inside[np.argmin(slacks)]), min(least, slacks.min())
            if slacks.min() < wanted and worst not in arc.imposed:
                arc.imposed[worst] = 0.0
        return float(least)

    def sharpen(self) -> None:
        """Add samples at the worst times between those of the grid, on the arcs that are tight."""
        for arc in self.arcs:
            samples, link = self.samples[arc.link], self.maps.links[arc.link]
            inside = samples.within(arc)
            grid = np.unique(samples.times[inside], axis=0)
            size = np.linalg.norm(self.P[arc.source])
            if len(grid) > 1 and self._slacks(arc, inside).min() < TIGHT * size:
                samples.add(highest_points(partial(self._shortfalls, arc, link), grid, 2)[0])

    def _shortfalls(self, arc: FloatArc, link: Link, times: Array) -> Array:
        _, _, M, rows, _ = _sample_data(self.maps, self.forms, link, times)
        F = (
            (self.P[arc.source] - transposed(M) @ self.P[arc.target] @ M)
            * rows[:, None]
            * rows[:, :, None]
        )
        return np.asarray(-np.linalg.eigvalsh(F)[:, 0].reshape(-1, len(times)).min(axis=0))

    def split(self, most: int) -> bool:
        """Split the forms that two unlike maps hold up the most. False if there is none."""
        conflicts = sorted(
            filter(None, map(self._conflict, range(len(self.nodes)))), key=lambda it: -it[0]
        )
        count = min(max(1, round(SPLITS_A_ROUND * len(self.nodes))), most - len(self.nodes))
        chosen = [it for it in conflicts[: max(count, 0)] if it[0] > 0.02 * conflicts[0][0]]
        for _, form, seeds in chosen:
            self._share_out(form, seeds)
        for new, (_, form, _) in enumerate(chosen, len(self.nodes) - len(chosen)):
            into = [arc for arc in self.arcs if arc.target == form]
            self.arcs += [replace(arc, target=new, imposed=dict(arc.imposed)) for arc in into]
        self.P = self.P[[*range(len(self.P)), *(form for _, form, _ in chosen)]]
        return bool(chosen)

    def forget_slack_samples(self) -> None:
        """Those that carry no weight, and are not the tightest of an arc that is nearly tight."""
        for arc in (arc for arc in self.arcs if arc.imposed):
            slacks = self._slacks(arc, indices := np.array(list(arc.imposed)))
            near = slacks.min() < TIGHT * np.linalg.norm(self.P[arc.source])
            tightest = indices[np.argmin(slacks)] if near else None
            arc.imposed = {k: w for k, w in arc.imposed.items() if w > IDLE or k == tightest}

    def _conflict(self, form: int) -> tuple[float, int, Array] | None:
        """How much there is to gain, the form, and what the two maps need of it."""
        items = [
            (w, arc, k) for arc in self.arcs if arc.source == form for k, w in arc.imposed.items()
        ]
        items = [item for item in items if item[0] > IDLE]
        if len(items) < 2:
            return None
        weights = np.array([weight for weight, _, _ in items])
        needs = np.array([self._needs(arc, np.array([k]))[0] for _, arc, k in items])
        scores = np.minimum.outer(weights, weights) * self._distances(form, needs, needs)
        i, j = np.unravel_index(np.argmax(scores), scores.shape)
        return (float(scores[i, j]), form, needs[[i, j]]) if scores[i, j] > 0 else None

    def _distances(self, form: int, first: Array, second: Array) -> Array:
        values, vectors = np.linalg.eigh(self.P[form])
        root = vectors / np.sqrt(np.maximum(np.abs(values), 1e-3 * np.abs(values).max()))
        return np.asarray(
            np.linalg.norm(root.T @ (first[:, None] - second[None]) @ root, axis=(2, 3))
        )

    def _share_out(self, form: int, seeds: Array) -> None:
        """A new form takes the arcs, and the parts of arcs, that are more like the second seed."""
        new = len(self.nodes)
        self.nodes.append(self.nodes[form])
        for arc in [arc for arc in self.arcs if arc.source == form]:
            inside = self.samples[arc.link].within(arc)
            if not len(inside):
                continue
            indices = np.array(sorted(arc.imposed, key=lambda k: -arc.imposed[k]), dtype=int)
            indices = indices if len(indices) else inside[[np.argmin(self._slacks(arc, inside))]]
            sides = self._distances(form, self._needs(arc, indices), seeds).argmin(axis=1)
            arc.source = (form, new)[sides[0]]
            rivals = [k for k, side in zip(indices, sides, strict=True) if side != sides[0]]
            if (
                rivals
                and arc.imposed[rivals[0]] > IDLE
                and (part := self._cut(arc, indices[0], rivals[0]))
            ):
                part.source = form + new - arc.source
                self.arcs.append(part)

    def _cut(self, arc: FloatArc, kept: int, other: int) -> FloatArc | None:
        """Cut an arc between two of its samples, and give the part that has the other one."""
        samples = self.samples[arc.link]
        here, there = samples.shares[kept], samples.shares[other]
        axis = int(np.argmax(np.abs(there - here)))
        grid = np.unique(samples.shares[samples.within(arc), axis])
        ends = np.searchsorted(grid, sorted((here[axis], there[axis])))
        if ends[1] - ends[0] < 2:
            return None
        face = grid[ends.sum() // 2]
        part = replace(arc, lows=arc.lows.copy(), highs=arc.highs.copy())
        arc.lows, arc.highs = arc.lows.copy(), arc.highs.copy()
        lower, upper = (arc, part) if here[axis] < there[axis] else (part, arc)
        lower.highs[axis] = upper.lows[axis] = face
        for it, inside in ((it, set(samples.within(it))) for it in (part, arc)):
            it.imposed = {k: weight for k, weight in it.imposed.items() if k in inside}
        return part

    def heaviest_cycles(self) -> list[list[tuple[Link, int, Array]]]:
        """From each form along its heaviest sample, until it repeats: links, choices, times."""
        heaviest: dict[int, tuple[float, FloatArc, int]] = {}
        for arc in self.arcs:
            for k, weight in arc.imposed.items():
                if weight > heaviest.get(arc.source, (0,))[0]:
                    heaviest[arc.source] = weight, arc, k
        cycles, seen = [], set[int]()
        for form in sorted(heaviest, key=lambda it: -heaviest[it][0]):
            walk: list[int] = []
            while form in heaviest and form not in seen:
                seen.add(form)
                walk.append(form)
                form = heaviest[form][1].target
            if form in walk:
                cycles.append([self._sample(*heaviest[it][1:]) for it in walk[walk.index(form) :]])
        return cycles

    def _sample(self, arc: FloatArc, k: int) -> tuple[Link, int, Array]:
        link, samples = self.maps.links[arc.link], self.samples[arc.link]
        return link, int(samples.choices[k]), samples.times[k]
