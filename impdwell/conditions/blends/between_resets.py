"""Blends for known flows: each layer has a form for each node, just before its reset.

After a step, each layer must lie below a mean of the layers before it. The search imposes that at
a few dwell times. Between those, the weights of the mean are linear, with knots where needed.
"""

from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise

import numpy as np

from impdwell.conditions.blends.search import Blend
from impdwell.conditions.blends.seeds import Conditions
from impdwell.conditions.blends.weights import MOST_RATE, exact_weights
from impdwell.conditions.maps import Link, PathMaps
from impdwell.dynamics.arrays import Array
from impdwell.model.evidence.certificates import BlendFunction, DiscreteFunction, Piecewise
from impdwell.model.exact.matrices import matrix
from impdwell.model.exact.numbers import rounded
from impdwell.sdp.layers import Layers, Row, positive_row
from impdwell.sdp.programs.polynomials import MatrixPolynomial
from impdwell.sdp.programs.program import Program
from impdwell.sdp.solvers.solver import Solver

FIRST_PLACES = (0.0, 0.1, 0.3, 0.55, 0.8, 1.0)
HALVINGS = 7
KEPT_SHARE = 0.1  # of the margin, which must remain between knots
NEW_PLACES = 3  # for each family, in one exchange


@dataclass(frozen=True)
class Family:
    """The maps of one link and one choice of its vertices; with no link, a node's stride."""

    key: str
    source: int
    target: int
    link: Link | None = None
    choice: int = 0

    def at(self, maps: PathMaps, places: Array) -> tuple[Array, Array]:
        """At these shares of its dwell times: the maps, and how much they can lower a function."""
        if self.link is None:
            return maps.stride_map(self.source)[None], np.ones(1)
        lows, highs = maps.ends(self.link)
        times = maps.path(self.link).in_order(lows + places[:, None] * (highs - lows))
        return maps.at(self.link, times)[self.choice], maps.weights(self.link, times[:, -1])

    @property
    def is_ranged(self) -> bool:
        return self.link is not None and self.link.low < self.link.high


def families_of(maps: PathMaps) -> list[Family]:
    return [Family(f"tail {j} 0", j, j) for j in maps.lasting_nodes()] + [
        Family(f"jump {link.index} {v}", link.source, link.target, link, v)
        for link in maps.links
        for v in range(maps.vertices(link))
    ]


def first_places(maps: PathMaps) -> list[Array]:
    return [np.array(FIRST_PLACES if it.is_ranged else [0.0]) for it in families_of(maps)]


def conditions_at(maps: PathMaps, places: list[Array]) -> Conditions:
    """One row and one group for each place of each family."""
    nodes, rows, caps = np.eye(len(maps.graph.nodes)), [], list[float]()
    for family, some in zip(families_of(maps), places, strict=True):
        before, after = nodes[family.source], nodes[family.target]
        for M, reach in zip(*family.at(maps, some), strict=True):
            rows.append(Row(before / reach, after / reach, M, M, before, before, len(caps)))
            caps.append(min(1 / reach, MOST_RATE))
    rows += [positive_row(node, len(maps.frame.seen)) for node in nodes]
    return Conditions(Layers(rows, caps), range(len(nodes)), np.asarray)


def with_places(blend: Blend, old: list[Array], new: list[Array]) -> Blend:
    """Each new place takes the weights of the nearest old one."""
    starts = np.cumsum([0, *map(len, old)])
    parts = zip(starts, old, new, strict=False)
    nearest = [start + np.abs(b[:, None] - a).argmin(axis=1) for start, a, b in parts]
    return replace(blend, shares=blend.shares[:, np.concatenate(nearest)])


@dataclass
class _Curve:
    """The weights of one layer in one family: a row at each of the `places`."""

    family: Family
    layer: int
    places: Array
    weights: Array

    def at(self, places: Array) -> Array:
        return np.array([np.interp(places, self.places, it) for it in self.weights.T]).T

    def add(self, places: Array, weights: Array) -> None:
        self.places, order = np.unique(np.append(self.places, places), return_index=True)
        self.weights = np.vstack([self.weights, weights])[order]


class Filling:
    """The weights at all dwell times, for a blend that holds at some places."""

    def __init__(
        self, maps: PathMaps, conditions: Conditions, blend: Blend, places: list[Array]
    ) -> None:
        self.maps, self.margin, self.P = maps, blend.margin, conditions.at_anchors(blend.Y)
        self.families, self.curves = families_of(maps), list[_Curve]()
        ends = pairwise(np.cumsum([0, *map(len, places)]))
        for family, some, (a, b) in zip(self.families, places, ends, strict=True):
            totals = conditions.layers.caps[a:b] * family.at(maps, some)[1]
            for layer, shares in enumerate(blend.shares[:, a:b]):
                self.curves.append(_Curve(family, layer, some, shares * totals[:, None]))

    def lacking(self, solver: Solver) -> list[Array] | None:
        """Add knots. For each family, the places at which no weights will do; None on a failure."""
        curves = [it for it in self.curves if it.family.is_ranged]
        for _ in range(HALVINGS):
            wanted = [(it, places) for it in curves if len(places := self._weak_middles(it))]
            if not wanted:
                return [np.zeros(0) for _ in self.families]
            if not self._add_best(wanted, solver):
                return None
            if any(map(len, lacking := [self._worst(it, wanted) for it in self.families])):
                return lacking
            curves = [curve for curve, _ in wanted]
        return None

    def _parts(self, curve: _Curve, places: Array) -> tuple[Array, Array, Array]:
        """With the layer as I: each row without weights, each layer's lead, and the reach."""
        family, P = curve.family, self.P[curve.layer]
        (M, reach), root = family.at(self.maps, places), np.linalg.cholesky(P[family.source])
        inverse = np.linalg.inv(root)
        F = inverse @ (P[family.source] - M.mT @ P[family.target] @ M) @ inverse.T
        leads = inverse @ (self.P[:, family.source] - P[family.source]) @ inverse.T
        return F, leads, reach

    def _margins(self, curve: _Curve, places: Array) -> Array:
        F, leads, reach = self._parts(curve, places)
        least = np.linalg.eigvalsh(F + np.tensordot(curve.at(places), leads, 1))[:, 0]
        return np.asarray(least / reach)

    def _weak_middles(self, curve: _Curve) -> Array:
        inner = np.linspace(curve.places[:-1], curve.places[1:], 17)[1:-1]
        margins = self._margins(curve, inner.ravel()).reshape(inner.shape)
        return np.asarray(inner[len(inner) // 2, margins.min(axis=0) < KEPT_SHARE * self.margin])

    def _add_best(self, wanted: list[tuple[_Curve, Array]], solver: Solver) -> bool:
        """With the layers fixed, the weights are a semidefinite program."""
        program, count, found = Program(), len(self.P), []
        for curve, places in wanted:
            F, leads, reaches = self._parts(curve, places)
            others = np.arange(count) != curve.layer
            for place, known, reach in zip(places, F, reaches, strict=True):
                rates = program.matrix(1, count - 1).variables
                terms = np.array([known / reach, *leads[others]])
                row = MatrixPolynomial(np.append(0, rates), terms[:, None])
                bounds = np.eye(count)[::-1]
                bounds[1:, -1] = -1 / min(1 / reach, MOST_RATE)
                inside = MatrixPolynomial(row.variables, np.array([[np.diag(b)] for b in bounds]))
                program.require(program.with_margin(row), inside)
                found.append((curve, place, reach, rates))
        if (solution := solver.solve(program)) is None:
            return False
        for curve, place, reach, rates in found:
            weights = np.maximum(np.insert(solution.x[rates], curve.layer, 0), 0) * reach
            curve.add(np.array([place]), weights / max(weights.sum(), 1))
        return True

    def _worst(self, family: Family, wanted: list[tuple[_Curve, Array]]) -> Array:
        worst: dict[float, float] = {}
        for curve, places in (it for it in wanted if it[0].family is family):
            for place, margin in zip(places, self._margins(curve, places), strict=True):
                worst[place] = min(margin, worst.get(place, np.inf))
        failing = [place for place in worst if worst[place] < 2 * KEPT_SHARE * self.margin]
        return np.array(sorted(failing, key=worst.__getitem__)[:NEW_PLACES])

    def function(self) -> BlendFunction:
        basis, weights = self.maps.frame.basis(self.maps.system.scale), []
        layers = tuple(
            DiscreteFunction(basis, 2, tuple(matrix(M.tolist()) for M in P), self.maps.strides)
            for P in self.P
        )
        for layer in range(len(layers)):
            mine = (it for it in self.curves if it.layer == layer)
            weights.append({it.family.key: self._exact(it) for it in mine})
        return BlendFunction(layers, tuple(weights))

    def _exact(self, curve: _Curve) -> Piecewise:
        link, weights = curve.family.link, curve.weights
        low, high = self.maps.exact_range(link.path) if link else (Fraction(0), Fraction(0))
        if link is None or low == high:
            return exact_weights(curve.layer, [low, low + 1], [weights])
        times = link.low + curve.places[:-1] * (link.high - link.low)
        knots = [*(rounded(time, 12) for time in times), high]
        if low == 0 and link.tied:  # where a step does nothing, no layer can lean on another
            knots, weights = [low, *knots], np.vstack([0 * weights[0], weights])
        pieces = [weights[k : k + 2] for k in range(len(weights) - 1)]
        return exact_weights(curve.layer, [low, *knots[1:]], pieces)
