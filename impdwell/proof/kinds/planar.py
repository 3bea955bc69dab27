"""For two states under uncertain flows: a norm for each mode, followed back along the clock.

The rays d_j are evenly spaced on the sides of the unit square. V_i is the norm whose unit ball is
the hull of the points +-d_j / u_j, so V_i(d_j) <= u_j. The greatest value that it can have a time
t later is convex in the state, so bounds on the rays bound it everywhere. Over a step h, a state d
goes to d + h A d + r, with A in the hull of the flows, and |r| <= (ha)^2 (1 + ha) / 2 in the
maximum norm, where a bounds that of the flows and ha <= 1. All sums are of integers, rounded up.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import fmpq

from impdwell.model.core.form import Core
from impdwell.model.evidence.certificates import PlanarFunction
from impdwell.model.pulse import pulse
from impdwell.proof.balls import Exact, identity, number, rational, require
from impdwell.proof.functions import Coordinates
from impdwell.proof.work import bits_of, price, spend

# The most that two weights add up to before they are rounded, and a bound on the values. With
# these, no sum overflows.
WEIGHTS, LARGEST = 2**30, 2**32
FEWEST_IMAGES = 2**14  # for which a step pays, however few rays and flows it has
MOST_IMAGES = 2**22  # rays times maps

Values = Any  # an array of integers, one for each ray


def check(core: Core, function: PlanarFunction) -> None:
    plain = core.has_one_window_a_mode and not any(mode.gain for mode in core.modes)
    require(plain and core.states == 2, "this kind of function needs two states and plain modes")
    sizes = {len(function.values), len(function.bases), len(core.modes)}
    require(len(sizes) == 1, "there must be one function for each mode")
    count, step = len(function.values[0]), number(function.step)
    require(count and count % 4 == 0 and 0 < step <= 1, "the rays or the step are invalid")
    for row in function.values:
        valid = all(isinstance(value, int) and 0 < value < LARGEST for value in row)
        require(len(row) == count and valid, "a value is invalid")
    require(all(function.bases), "the basis does not fit")
    u, entered = np.array(function.values, dtype=np.int64), []
    for mode, dwell, last, basis in zip(core.modes, core.dwells, u, function.bases, strict=True):
        flows = [*map(Coordinates(core, basis).flow, mode.flows)]
        longest = step / (_size(flows) or 1)
        if dwell.max is None:
            falls = _Images([identity(2) + A * longest for A in flows], count).bound(last) < last
            require(falls.all(), "the function may rise during a long dwell time")
        else:
            last = _earlier(last, flows, number(dwell.max - dwell.min), longest, may_end=True)
        entered.append(_earlier(last, flows, number(dwell.min), longest, may_end=False))
    for jump in core.jumps:
        source, target = (rational(function.bases[i]) for i in (jump.source, jump.target))
        maps = [target.inv() * rational(it.matrix) * source for it in jump.vertices]
        after = _Images(maps, count).bound(entered[jump.target])
        require((after < u[jump.source]).all(), "the function may rise over a dwell time")


def _earlier(u: Values, flows: Sequence[Exact], time: Exact, step: Exact, may_end: bool) -> Values:
    """Bounds on the function after this time; with `may_end`, after any time up to this."""
    if time == 0:
        return u
    steps = int((time / step).ceil())
    spend(steps * max(len(u) * len(flows), FEWEST_IMAGES) // 100)
    h = time / steps
    reach = h * _size(flows)
    require(reach <= 1, "the step is too long")
    rest = reach**2 * (1 + reach) / 2
    images = _Images([identity(2) + A * h for A in flows], len(u))
    for _ in range(steps):
        pulse()  # the steps were paid for at once, so that too many are refused at once
        moved = np.maximum(images.bound(u), u) if may_end else images.bound(u)
        u = moved + int((rest * int(u.max())).ceil())
    return u


def _size(maps: Sequence[Exact]) -> Exact:
    """The largest of their norms, as maps in the maximum norm."""
    return max(abs(M[i, 0]) + abs(M[i, 1]) for M in maps for i in range(2))


class _Images:
    """Each M d_j is +-(near d_k + far d_{k+1}), with weights that are not negative."""

    def __init__(self, maps: Sequence[Exact], count: int) -> None:
        require(count * len(maps) <= MOST_IMAGES, "there are too many rays")
        m, rows = count // 4, []
        self.one = int((WEIGHTS / max(_size(maps), fmpq(1))).floor())
        require(self.one > 0, "a map is too large")
        rays = [(fmpq(1), fmpq(j - m, m)) for j in range(2 * m)]
        rays += [(fmpq(m - j, m), fmpq(1)) for j in range(2 * m)]
        for M in maps:
            spend(6 * count * price(1, bits_of(M)))
            a, b, c, d = M.entries()
            rows += [_between_rays(a * x + b * y, c * x + d * y, m, self.one) for x, y in rays]
        first, self.near, self.far = np.array(rows, dtype=np.int64).T.reshape(3, len(maps), count)
        self.first, self.second = first % count, (first + 1) % count

    def bound(self, u: Values) -> Values:
        """On the images of the rays, for an even convex function that is at most u on the rays."""
        require(u.max() < LARGEST, "the function may rise too far within a dwell time")
        return (self.near * u[self.first] + self.far * u[self.second]).max(axis=0) // self.one + 1


def _between_rays(x: Exact, y: Exact, m: int, one: int) -> tuple[int, int, int]:
    if not (size := max(abs(x), abs(y))):
        return 0, 0, 0
    place = (1 + y / x) * m if abs(x) >= abs(y) else (3 - x / y) * m
    share = place - place.floor()
    near, far = (int((size * it * one).ceil()) for it in (1 - share, share))
    return int(place.floor()), near, far
