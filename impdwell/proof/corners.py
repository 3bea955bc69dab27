"""A path whose matrices are constant but unknown: each is M + sum_c w_c D_c, with the same weights.

The state splits exactly as x = x0 + x1 + x2. For the flow, and likewise for a jump:

    x0' = M x0        x1' = M x1 + D x0        x2' = (M + D) x2 + D x1

x0 is the run of the mean matrices. x1 and x2 are linear in the D that acts on x0, so the corners
speak for it. The other two D are enclosed in balls, and enter only to second order in the cell's
size. So the map lies in the hull of one path for each corner, with three times the states.
"""

from flint import arb_mat

from impdwell.model.core.form import Vertex
from impdwell.proof.balls import Ball, Exact, identity, rational
from impdwell.proof.work import spend


def each_corner(vertex: Vertex) -> list[Vertex]:
    return [Vertex(M) for M in vertex.corners]


def tripled(vertex: Vertex, corner: int, shift: Exact = 0) -> Ball:
    """The flow or the jump of (x0, x1, x2), in the problem's own coordinates, which are sparse."""
    spend((len(vertex.corners) + 10) * len(vertex.matrix) ** 2)
    M = rational(vertex.matrix)
    changes = [rational(it) - M for it in vertex.corners] or [M * 0]
    every = zip(*(arb_mat(change).entries() for change in changes), strict=True)
    spread: Ball = arb_mat(M.nrows(), M.ncols(), [_union(entries) for entries in every])
    M, zero = M + identity(M.nrows()) * shift, M * 0
    change = changes[corner] if vertex.corners else zero
    return blocks([[M, zero, zero], [change, M, zero], [zero, spread, spread + M]])


def entering(E: Exact) -> Ball:
    return blocks([[E], [E * 0], [E * 0]])


def leaving(C: Exact) -> Ball:
    return blocks([[C, C, C]])


def _union(entries: tuple[Ball, ...]) -> Ball:
    whole = entries[0]
    for entry in entries[1:]:
        whole = whole.union(entry)
    return whole


def blocks(bands: list[list[Ball]]) -> Ball:
    rows = (zip(*(arb_mat(M).tolist() for M in band), strict=True) for band in bands)
    return arb_mat([[x for part in parts for x in part] for band in rows for parts in band])
