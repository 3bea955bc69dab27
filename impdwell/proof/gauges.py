"""Functions of the state just before a jump, and the test that a linear map lowers them.

Each test is convex in the map: what holds for some maps holds for their hull.
"""

from bisect import bisect
from math import atan2, pi
from typing import Any, Protocol

from flint import arb_mat, ctx

from impdwell.model.exact.matrices import Matrix
from impdwell.proof.balls import (
    QUICK_BITS,
    Ball,
    Exact,
    is_positive_definite,
    is_positive_semidefinite,
    rational,
    require,
)
from impdwell.proof.exponential import LARGE
from impdwell.proof.work import spend


class Decrease(Protocol):
    """The claim V_after(M x) < V_before(x) for x != 0, in parts that can be shown one by one."""

    parts: list[int]

    def unproved(self, M: Ball, slack: Exact, parts: list[int]) -> list[int]:
        """Those of the parts that could not be shown."""

    def holds_weakly(self, M: Exact, slack: Exact) -> bool:
        """The whole claim with <= for <, decided exactly."""


class QuadraticDecrease:
    """before - M' after M + slack > 0, which is concave in (M, slack) as `after` is positive."""

    def __init__(self, before: Exact, after: Exact) -> None:
        self.parts = [0]
        self._exact = before, after
        self._balls: tuple[Ball, Ball] = arb_mat(before), arb_mat(after)

    def unproved(self, M: Ball, slack: Exact, parts: list[int]) -> list[int]:
        before, after = self._balls
        if M.nrows() >= LARGE:  # where the products take most of the time
            with ctx.workprec(QUICK_BITS):
                rough = M * 1
                if is_positive_definite(before - rough.transpose() * (after * 1) * rough + slack):
                    return []
        return [] if is_positive_definite(before - M.transpose() * after * M + slack) else parts

    def holds_weakly(self, M: Exact, slack: Exact) -> bool:
        before, after = self._exact
        return is_positive_semidefinite(before - M.transpose() * after * M + slack)


class Polygon:
    """The hull of +-corners. For any two corners, a u + b v lies inside if |a| + |b| < 1."""

    def __init__(self, corners: Matrix) -> None:
        require(len(corners) >= 2, "a polygon needs two corners")
        require(all(len(corner) == 2 for corner in corners), "a polygon needs two states")
        self.corners = rational(corners).tolist()
        self.balls: list[Any] = arb_mat(self.corners).tolist()
        self._angles = [_angle(*corner) for corner in self.balls]
        self.sides = []
        for i, (u, v) in enumerate(self.corners):
            p, q = self.corners[i - 1]
            area = p * v - q * u
            require(area != 0, "two neighbouring corners lie on one line through the origin")
            self.sides.append([v / area, -u / area, -q / area, p / area])
        self.ball_sides: list[Any] = arb_mat(self.sides).tolist()

    def size(self, x: Any, y: Any, sides: list[Any]) -> Any:
        """|a| + |b|, a bound on the norm of (x, y), for the two corners that seem to flank it."""
        a, b, c, d = sides[bisect(self._angles, _angle(x, y)) % len(sides)]
        return abs(a * x + b * y) + abs(c * x + d * y)


def _angle(x: Any, y: Any) -> float:
    return atan2(float(y), float(x)) % pi


class PolygonDecrease:
    """M maps each corner of one polygon strictly inside the other."""

    def __init__(self, before: Polygon, after: Polygon) -> None:
        self.parts = list(range(len(before.corners)))
        self._before, self._after = before, after

    def unproved(self, M: Ball, slack: Exact, parts: list[int]) -> list[int]:
        sizes = self._sizes(M, [self._before.balls[i] for i in parts], self._after.ball_sides)
        return [i for i, size in zip(parts, sizes, strict=True) if not size < 1]

    def holds_weakly(self, M: Exact, slack: Exact) -> bool:
        return all(size <= 1 for size in self._sizes(M, self._before.corners, self._after.sides))

    def _sizes(self, M: Any, corners: list[Any], sides: list[Any]) -> list[Any]:
        spend(4 * len(corners))
        a, b, c, d = M.entries()
        return [self._after.size(a * x + b * y, c * x + d * y, sides) for x, y in corners]
