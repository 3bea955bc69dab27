"""That a map lowers a function for all times in a cell: halve until the control points show it.

Dwell times down to 0. At theta = 0 a sampled loop's map is the identity, so no function can fall
there, and the claim is asked with <= for <, exactly. That is enough. On the first cell [0, w] the
map is sum_k b_k(theta / w) M_k, with Bernstein weights b_k and the exact M_0. The claim is convex
in the map, M_0 does not raise the function, and each other M_k lowers it by some share c > 0. So
it falls by at least c (1 - b_0) >= c theta / w. The jumps do not accumulate, so the dwell times add
up to infinity, and the product of all the (1 - c theta / w) is 0.
"""

from collections.abc import Callable
from itertools import accumulate
from math import sqrt

from impdwell.proof.balls import Exact, require
from impdwell.proof.functions import between
from impdwell.proof.gauges import Decrease
from impdwell.proof.positivity import MOST_HALVINGS
from impdwell.proof.products import Cell, PathMap
from impdwell.proof.work import spend

# A cover must keep pace, so that one which is far too long ends early. It may try FIRST_CELLS, and
# MOST_CELLS times the root of the share that is done: cells crowd where the function barely falls.
FIRST_CELLS, MOST_CELLS = 2_000, 120_000
FAILURE = "the function may rise over a dwell time "

# The slack at a value of the last time, in which it is affine.
SlackAt = Callable[[Exact], Exact]


def cover(claim: Decrease, path: PathMap, whole: Cell, slack: SlackAt) -> None:
    """Show the claim wherever the times lie in `whole` and do not decrease."""
    weak = path.at_zero is not None and whole[-1][0] == 0
    require(not weak or claim.holds_weakly(path.at_zero, slack(0)), FAILURE + "near 0")
    too_many = f"the dwell times {between(*whole[-1])} need more cells than the checker's limit"
    cells, tried, done = [(whole, claim.parts, 1.0)], 0, 0.0
    while cells:
        spend(150)
        tried += 1
        require(tried <= FIRST_CELLS + MOST_CELLS * sqrt(done), too_many)
        cell, parts, share = cells.pop()
        if (corner := earliest_times(cell)) is None:
            done += share
            continue
        width, failure = _width(cell), FAILURE + between(corner[-1], corner[-1])
        if not (weak and corner[-1] == 0):
            require(not claim.unproved(path.at(corner, width), slack(corner[-1]), parts), failure)
        if width == 0:
            continue
        if left := _unproved_parts(claim, path, cell, slack, parts):
            require(width * 2**MOST_HALVINGS > _width(whole), failure)
            cells += [(half, left, share / 2) for half in halves(cell)]
        else:
            done += share


def earliest_times(cell: Cell) -> list[Exact] | None:
    """The least times in the cell that are in order; None where it has none."""
    times = list(accumulate((a for a, _ in cell), max))
    return times if all(t <= b for t, (_, b) in zip(times, cell, strict=True)) else None


def _unproved_parts(
    claim: Decrease, path: PathMap, cell: Cell, slack: SlackAt, parts: list[int]
) -> list[int]:
    """The parts of the claim that fail at some control point."""
    a, b = cell[-1]
    polynomials = path.control_points(cell)
    degree = len(polynomials[0]) - 1
    first = int(len(cell) == 1)  # with no event, point 0 is the corner, which has had its test
    left: list[int] = []
    for k in range(degree, first - 1, -1):
        L = slack(a + (b - a) * k / max(degree, 1))
        for F in polynomials:
            failed = set(claim.unproved(F[k], L, parts)) if parts else set()
            left += failed
            parts = [part for part in parts if part not in failed]
    return left


def _width(cell: Cell) -> Exact:
    return max(b - a for a, b in cell)


def halves(cell: Cell) -> list[Cell]:
    k = [b - a for a, b in cell].index(_width(cell))
    a, b = cell[k]
    return [(*cell[:k], part, *cell[k + 1 :]) for part in ((a, (a + b) / 2), ((a + b) / 2, b))]
