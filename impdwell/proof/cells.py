"""Parameters with ranges: a core that holds the system for a whole cell, and cells that cover.

A constant parameter keeps its value, so the system is stable if each cell has a function of its
own. One that varies may be anywhere in its range at each instant, in every cell.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from impdwell.model import limits
from impdwell.model.core.form import Core, Vertex
from impdwell.model.evidence.certificates import Box
from impdwell.model.evidence.moments import MeanSquareFunction
from impdwell.model.parameters.cores import Polytope, with_polytopes
from impdwell.model.parameters.expressions import expressions_in, mapped
from impdwell.model.parameters.ranges import Range
from impdwell.proof.balls import Exact, number, require
from impdwell.proof.boxes import covers
from impdwell.proof.rational_functions import TOO_MANY, Ends, RationalFunctions
from impdwell.proof.work import spend


def require_defined(core: Core, ranges: Mapping[str, Range], typed: object = None) -> None:
    """That no expression of the core, or of the system it came from, divides by 0 in the ranges."""
    functions = RationalFunctions(expressions_in((typed, core)), list(ranges))
    functions.require_defined(_ends(ranges, {}))


def is_frozen(core: Core, ranges: Mapping[str, Range]) -> bool:
    """Whether a cell's matrices are constant. Otherwise they move about in a polytope."""
    return core.has_known_flows and not any(it.varies for it in ranges.values())


def takes_corners(function: object) -> bool:
    """Only a function from reset to reset, with no lifting, can make use of constant matrices."""
    if isinstance(function, MeanSquareFunction):
        return True
    return hasattr(function, "strides") and getattr(function, "degree", 2) == 2


def cell_core(core: Core, ranges: Mapping[str, Range], box: Box, frozen: bool) -> Core:
    """A core of numbers that can do all that the symbolic one does, for values in the box."""
    ends, names = _ends(ranges, box), list(ranges)

    def points_of(whole: object) -> list[dict[int, Fraction]]:
        expressions = expressions_in(whole)
        points = RationalFunctions(expressions, names).control_points(ends)
        return [dict(zip(map(id, expressions), map(_fraction, it), strict=True)) for it in points]

    def moving(polytope: Polytope) -> Polytope:
        vertices = [_at(V, at) for V in polytope for at in points_of(V)]
        require(len(vertices) <= limits.VERTICES, TOO_MANY)
        return tuple(vertices) if expressions_in(polytope) else polytope

    if not frozen:
        return with_polytopes(core, moving, moving)
    points = points_of(core)
    mean = {key: sum((at[key] for at in points), Fraction(0)) / len(points) for key in points[0]}

    def with_corners(V: Vertex) -> Vertex:
        corners = (_at(V, at).matrix for at in points)
        unknown = len(points) > 1 and expressions_in(V.matrix)
        return replace(_at(V, mean), corners=tuple(corners) if unknown else ())

    def constant(polytope: Polytope) -> Polytope:
        return tuple(map(with_corners, polytope))

    return with_polytopes(core, constant, constant)


def _at(vertex: Vertex, point: Mapping[int, Fraction]) -> Vertex:
    spend(30 + 2 * len(vertex.matrix) ** 2)
    return mapped(vertex, lambda expression: point[id(expression)])


def _ends(ranges: Mapping[str, Range], box: Box) -> Ends:
    pairs = (box.get(name, (it.min, it.max)) for name, it in ranges.items())
    return [(number(low), number(high)) for low, high in pairs]


def _fraction(x: Exact) -> Fraction:
    return Fraction(int(x.p), int(x.q))


def require_cover(whole: Mapping[str, Range], boxes: Sequence[Box]) -> None:
    require(len(boxes) <= limits.CELLS, "there are too many cells")
    require(all(box.keys() == whole.keys() for box in boxes), "a cell has other parameters")
    require(all(a <= b for box in boxes for a, b in box.values()), "a cell is empty")
    ends = {name: (it.min, it.max) for name, it in whole.items()}
    require(covers(ends, boxes), "the cells do not cover the ranges of the parameters")
