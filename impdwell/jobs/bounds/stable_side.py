"""Moving a bound as far as attempts succeed, in few attempts."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Protocol

from impdwell.jobs.bounds.moving_bound import MovingBound

MOST_ATTEMPTS = 80
PATIENCE = 3  # undecided attempts in a row, after which the last one bounds the search
CLEAR_MARGIN = 1e-7  # a margin beyond this, either way, is more than the solver's noise
MILESTONES = (0.0195, 0.00095)  # gaps that a rough search does not stop just short of
NEAR = 1e-3  # the second guess at the gap, after the tolerance itself


class Outcome(Protocol):
    """True where the attempt succeeded."""

    @property
    def margin(self) -> float | None: ...

    @property
    def undecided(self) -> str | None: ...


@dataclass(frozen=True)
class Span:
    """In difficulties: where to start, where to give up, and what is known to be unstable."""

    guess: float
    ceiling: float
    limit: float = math.inf


@dataclass(frozen=True)
class Aim:
    """A search ends at the tolerance; or, with a `share`, once its interval is that share of the
    gap that stays open anyway, or the gap is down to `closed`.

    A `modest` one tries for no smaller gap. One that `probes` first asks for a small gain. One that
    is `dear` does not expect to close a wide gap. While nothing is proved, one that `doubts` tries
    only the easiest values.
    """

    share: float = 0.0
    closed: float = 0.0
    modest: bool = False
    probes: bool = True
    dear: bool = False
    doubts: bool = False


class StableSide:
    """Tries just inside the limit first: where the conditions are tight, that one attempt does.

    Otherwise it closes in on the log of the gap, and then by secants through the margins.
    """

    def __init__(self, moving: MovingBound, span: Span, good: Fraction | None, aim: Aim) -> None:
        self.moving, self.span, self.aim = moving, span, aim
        self.good = None if good is None else moving.difficulty(good)
        self.bad, self._start = span.limit, self.good
        self._margins: dict[float, float] = {}
        self._widths: list[float] = []
        self._tried: set[Fraction] = set()

    def run(self, attempt: Callable[[Fraction], Outcome], stop: Callable[[], bool] = bool) -> None:
        failures = 0
        for _ in range(MOST_ATTEMPTS):
            value = next((v for v in self._candidates() if self._is_new(v)), None)
            if value is None or stop():
                return
            self._tried.add(value)
            outcome, difficulty = attempt(value), self.moving.difficulty(value)
            failures = failures + 1 if outcome.undecided else 0
            if outcome:
                self.good = difficulty
            elif not outcome.undecided or failures >= PATIENCE:
                self.bad = difficulty
            if outcome.margin is not None and abs(outcome.margin) > CLEAR_MARGIN:
                self._margins[difficulty] = outcome.margin
            if failures >= 3 * PATIENCE:
                return

    def lower_limit(self, limit: float) -> None:
        if limit < self.span.limit:
            self.span, self.bad = replace(self.span, limit=limit), min(self.bad, limit)
            self._margins.clear()

    def _is_new(self, value: Fraction) -> bool:
        difficulty = self.moving.difficulty(value)
        above = difficulty >= self.moving.easiest if self.good is None else difficulty > self.good
        return (
            above
            and difficulty < self.bad
            and value not in self._tried
            and self.moving.allows(value)
        )

    def _candidates(self) -> Iterator[Fraction]:
        moving, span, good, bad = self.moving, self.span, self.good, self.bad
        tolerance = moving.problem.options.tolerance
        if self.aim.share and self.aim.probes and self._start and good == self._start:
            # A new rung first has to show that it gains something on the one before.
            gain = 2 * self._enough(good, bad)
            if bad <= good + 2 * gain:
                return
            yield moving.snapped(good + gain, +1)
        if good is None and self.aim.doubts:
            yield from self._easy_values((0.05,))
            return
        if self.aim.dear and good and good < span.limit * (1 - MILESTONES[0]) < math.inf:
            yield moving.snapped(span.limit * (1 - MILESTONES[0]), +1)
        if span.limit < math.inf and not self.aim.modest:
            yield moving.snapped(span.limit / (1 + 0.98 * tolerance), +1)
        if span.limit < math.inf and self.aim.share and self._start:
            yield moving.snapped(span.limit * (1 - 0.9 * self.aim.closed), +1)
        if good is None:
            if span.limit < math.inf and not self.aim.share:
                yield moving.snapped(span.limit * (1 - NEAR), -1)
            yield moving.snapped(min(span.guess, span.ceiling))
            yield from self._easy_values((0.5, 0.25, 0.05, 1e-3))
        elif bad == math.inf:
            if good < span.ceiling * (1 - tolerance):
                for factor in (4.0 ** min(len(self._tried), 3), 2, 1.5):
                    yield moving.snapped(min(max(good * factor, span.guess), span.ceiling), -1)
        elif bad - good > self._enough(good, bad):
            for difficulty in (
                self._between(good, bad),
                *(good + (bad - good) * s for s in (0.5, 0.7, 0.3)),
            ):
                yield from (moving.snapped(difficulty, direction) for direction in (0, -1, 1))
        elif self.aim.modest and span.limit < math.inf:
            yield from (moving.snapped(span.limit * (1 - gap), +1) for gap in MILESTONES)

    def _easy_values(self, shares: Sequence[float]) -> Iterator[Fraction]:
        moving = self.moving
        top = min(self.bad, max(self.span.guess, 2 * moving.easiest))
        for share in shares[len(self._widths) :]:
            self._widths.append(math.inf)
            yield moving.snapped(moving.easiest + (top - moving.easiest) * share)
        first = moving.hint if moving.constant else moving.least
        if first is not None:
            yield moving.snapped(moving.easiest, +1)
            yield first

    def _enough(self, good: float, bad: float) -> float:
        if self.span.limit == math.inf:
            return self.aim.share * (0.3 if self.aim.modest else 0.02) * good
        if self.span.limit <= good * (1 + self.moving.problem.options.tolerance):
            return math.inf
        if not self.aim.share:
            return 0.0
        if self.span.limit - good <= self.aim.closed * self.span.limit:
            return math.inf
        return max(self.aim.share * (self.span.limit - good), self.aim.closed * good / 4)

    def _between(self, good: float, bad: float) -> float:
        limit, width = self.span.limit, bad - good
        self._widths.append(width)
        stalled = len(self._widths) > 2 and width > self._widths[-3] / 2
        if not stalled and (root := self._root(good, bad)) is not None:
            # Aim a little past the root, on the side that is further away, to close both ends.
            nudge = max(self._enough(good, bad) / 3, width / 200)
            return root - nudge if root - good > bad - root else root + nudge
        if bad < limit < math.inf and limit - good > 3 * (limit - bad):
            return limit - math.sqrt((limit - good) * max(limit - bad, self._enough(good, bad)))
        return math.sqrt(good * bad) if bad > 3 * good > 0 else (good + bad) / 2

    def _root(self, good: float, bad: float) -> float | None:
        """Where the line through the two telling margins nearest to zero crosses zero."""
        points = sorted(self._margins.items(), key=lambda point: abs(point[1]))
        failures = _crossing([point for point in points if point[1] < 0])
        if self.aim.dear and failures is not None and failures < good:
            points = [point for point in points if point[1] > 0]  # those of failures level off
        root = _crossing(points)
        return root if root is not None and good < root < bad else None


def _crossing(points: Sequence[tuple[float, float]]) -> float | None:
    """Of zero, by the line through the first two."""
    if len(points) < 2 or points[0][1] == points[1][1]:
        return None
    (a, at_a), (b, at_b) = points[:2]
    return a - at_a * (b - a) / (at_b - at_a)
