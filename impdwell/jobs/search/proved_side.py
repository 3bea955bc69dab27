"""The proved end of a bracket: for each method, the next value to try and what that promises."""

import math
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from itertools import islice

from impdwell.jobs.search import settings
from impdwell.jobs.search.examiner import Attempt, Method
from impdwell.jobs.search.failing_side import FailingSide
from impdwell.jobs.search.loop import Move, digits_open, leaving_open
from impdwell.model.errors import ProblemError
from impdwell.model.problem import Problem
from impdwell.model.results import Rung

Value = Fraction | None  # None stands for no limit at all


@dataclass(frozen=True)
class Proof:
    value: Value
    difficulty: float
    attempt: Attempt
    track: int  # 0 for the plain method


@dataclass(eq=False)
class Track:
    """What one method has shown. `failed` is the least difficulty that it did not prove.

    `slowness` is the cost of its attempts over the estimate; a failure counts only half.
    `seconds` are real ones.
    """

    method: Method
    rung: Rung  # of its last attempt
    tried: dict[Value, bool] = field(default_factory=dict)
    failed: float = math.inf
    margins: dict[float, float] = field(default_factory=dict)
    slowness: float = 1.0
    seconds: float = 0.0
    variables: int | None = None
    pardons: int = settings.PARDONS

    @property
    def chance(self) -> float:
        """Until its first success, it halves with each failure after the first."""
        if True in self.tried.values():
            return settings.CHANCE
        return settings.CHANCE / 2.0 ** max(len(self.tried) - 1, 0)

    def root(self) -> float | None:
        """Where the line through the two margins that are nearest to zero crosses zero."""
        points = sorted(self.margins.items(), key=lambda point: abs(point[1]))
        if len(points) < 2 or points[0][1] == points[1][1]:
            return None
        (a, at_a), (b, at_b) = points[:2]
        return a - at_a * (b - a) / (at_b - at_a)


class ProvedSide:
    """If `thorough`, the plain method is taken to its own limit, as that was asked for."""

    def __init__(self, failing: FailingSide, thorough: bool) -> None:
        self.failing, self.thorough = failing, thorough
        self.quantity, self.examiner = failing.quantity, failing.examiner
        sized = self.quantity.sized()
        plain = self.examiner.methods(sized)[0]
        self.tracks = [Track(plain, plain.rung)]
        self.proofs: list[Proof] = []
        self._stride = self.examiner.stride(sized)
        self._unlimited = self.quantity.unlimited()
        self._costs: dict[tuple[int, Value], float] = {}

    @property
    def best(self) -> Proof | None:
        """A constant value beyond one that fails is no bound."""
        limit = self.failing.difficulty if self.quantity.constant else math.inf
        usable = (it for it in self.proofs if it.difficulty < limit or limit == math.inf)
        return max(usable, key=lambda it: it.difficulty, default=None)

    @property
    def target(self) -> Value:
        """The hardest value that is worth trying."""
        limit, end = self.failing.limit, self.failing.end
        return self.quantity.inside(limit.value) if limit else end.value if end else None

    @property
    def is_done(self) -> bool:
        best = self.best
        return best is not None and best.difficulty >= self._difficulty(self.target)

    @property
    def unproved(self) -> list[float]:
        """The least difficulty beyond the best proof at which a method has failed, if any."""
        good = self.best.difficulty if self.best else -1
        return sorted(it.failed for it in self.tracks if good < it.failed < math.inf)[:1]

    def _difficulty(self, value: Value) -> float:
        return math.inf if value is None else self.quantity.difficulty(value)

    def moves(self) -> Iterator[Move]:
        if self.is_done or self.failing.leaves_nothing:
            return
        best = self.best
        for track in self.tracks:
            options = self._beyond(track, best.difficulty) if best else self._easy_values(track)
            fresh = (it for it in options if self._is_new(track, it[0]))
            # While nothing fails, the next leap is on offer beside the far end.
            for value, gain in islice(fresh, 2 if best and not self.failing.limit else 1):
                if best and not self._has_tried:  # all that it has is the verdict's proof
                    gain += settings.FIRST_PROOF
                if gain := gain * self._chance(track):
                    yield self._move(track, value, gain)
                    if best and value is not None:
                        yield from self._cheaper_moves(track, best.difficulty, value, gain)
                if value != self.target:
                    break

    @property
    def _has_tried(self) -> bool:
        return any(it.tried for it in self.tracks)

    def _chance(self, track: Track) -> float:
        if track is self.tracks[0]:
            return settings.CHANCE
        if track.tried:
            return track.chance
        beaten = sum(False in it.tried.values() for it in self.tracks)
        return settings.CHANCE / min(beaten, settings.MOST_DOUBT)

    def _move(self, track: Track, value: Value, gain: float) -> Move:
        is_plain, rung = track is self.tracks[0], self._method(track, value).rung
        where = "with no limit" if value is None else f"at {float(value):.7g}"
        return Move(
            f"{rung} {where}" if self.failing.ceiling else str(rung),
            partial(self._attempt, track, value),
            track.slowness * self._cost(track, value),
            math.inf if is_plain and self.thorough else gain,
            needed=is_plain and not self.best and len(track.tried) < 2,
        )

    def _cheaper_moves(
        self, track: Track, good: float, aim: Fraction, gain: float
    ) -> Iterator[Move]:
        """Where the program grows with the value, a part of the way may be all that pays."""
        way, cost = self._difficulty(aim) - good, self._cost(track, aim)
        gain /= 8 if self._has_tried else 1  # the last digits count most
        for share in settings.SHORTER if cost * track.slowness > settings.PRICE * gain / 10 else ():
            value = self.quantity.snapped(good + share * way, way * share, +1)
            if self._is_new(track, value) and self._cost(track, value) < cost / 2:
                yield self._move(track, value, gain * share)

    def _is_new(self, track: Track, value: Value) -> bool:
        if value is None:
            return None not in track.tried and self._unlimited is not None
        difficulty, best = self._difficulty(value), self.best
        above = difficulty > best.difficulty if best else difficulty >= self.quantity.easiest
        below = difficulty < track.failed and difficulty <= self._difficulty(self.target)
        return above and below and value not in track.tried and self.quantity.allows(value)

    def _easy_values(self, track: Track) -> Iterator[tuple[Value, float]]:
        """While nothing is proved. Where the plain method is tight, its one attempt does it all."""
        quantity, low = self.quantity, self.quantity.easiest
        top = min(self.failing.difficulty, self.failing.ceiling, max(self.failing.usual, 2 * low))
        values: list[Value] = []
        if track is self.tracks[0] and self._stride == math.inf:
            values.append(self.target)
        if quantity.now is not None:
            values.append(quantity.now)
        values += [quantity.snapped(low + it * (top - low), top) for it in settings.EASY_SHARES]
        if quantity.first is not None:
            values.append(quantity.first)
        return ((value, settings.FIRST_PROOF) for value in values)

    def _beyond(self, track: Track, good: float) -> Iterator[tuple[Value, float]]:
        """Values in the order in which to try them, each with the digits that it would gain."""
        quantity, bad = self.quantity, track.failed
        if self.failing.limit is None:
            yield self.target, settings.FIRST_PROOF
            if bad >= self.failing.ceiling:
                leap = min(max(good * settings.LEAP, self.failing.usual), self.failing.ceiling)
                gain = settings.CHANCE if leap < settings.FAR * self.failing.usual else 1e-2
                yield from [(quantity.snapped(leap, leap, -1), gain)] * (leap < bad / 2)
            if bad == math.inf:
                return
            limit = bad * (1 + settings.LOOSE_END)
        else:
            limit = self._difficulty(self.target) if quantity.step else self.failing.difficulty
        now = digits_open(good, limit)
        aims = self._between(track, good, limit) if bad <= limit else self._ahead(track, now)
        if bad > limit and track.chance < settings.CHANCE:  # it keeps failing as the limit falls
            aims = iter([(good + limit) / 2])
        for aim in aims:
            room = min(aim - good, min(bad, limit) - aim)
            for way in (0, -1, 1):
                value = self.target if aim >= limit else quantity.snapped(aim, room, way)
                gain = now - digits_open(self._difficulty(value), limit)
                if bad <= limit:  # a secant may aim low, and so say little of what is left
                    gain = max(gain, (now - digits_open(bad, limit)) / 8)
                yield value, gain * (1 if self.failing.limit else settings.CHANCE)

    def _ahead(self, track: Track, now: float) -> Iterator[float]:
        """For a method that has not failed yet: one stride on, and from three digits to the end."""
        limit = self.failing.difficulty
        stride = self._stride
        if track is not self.tracks[0] or track.failed < math.inf:
            stride = min(stride, settings.STRIDE)
        aim = leaving_open(min(now - stride, settings.STRIDE), limit) if stride < now else limit
        if gap := track.method.least_gap:
            yield min(aim, limit * (1 - gap))
            return
        if stride < math.inf and now > 0.5:
            yield min(aim, limit * (1 - settings.FINE_GAP / 2))
        yield limit

    def _between(self, track: Track, good: float, limit: float) -> Iterator[float]:
        """Near the root of the margins, unless that has stopped helping; or else in the middle."""
        bad, root = track.failed, track.root()
        stalled = len(set([*track.tried.values()][-3:])) == 1 and len(track.tried) > 2
        anchored = self.thorough or any(it > 0 for it in track.margins.values())
        if root is not None and good < root < bad and anchored and not stalled:
            nudge = (bad - good) / 200 if self.thorough else (limit - root) / 30
            yield root - nudge if root - good > bad - root or not self.thorough else root + nudge
        if self.failing.limit is None and bad > settings.LEAP * good > 0:
            yield math.sqrt(good * bad)
        if self.failing.limit is not None:
            yield leaving_open((digits_open(good, limit) + digits_open(bad, limit)) / 2, limit)
        yield (good + bad) / 2

    def _problem(self, value: Value) -> Problem:
        problem = self._unlimited if value is None else self.quantity.problem_at(value)
        assert problem is not None
        return problem

    def _method(self, track: Track, value: Value) -> Method:
        if track is self.tracks[0]:
            with suppress(ProblemError):
                return self.examiner.plain(self._problem(value), track.method)
        return track.method

    def _cost(self, track: Track, value: Value) -> float:
        if (key := (id(track), value)) not in self._costs:
            self._costs[key] = 0.0  # if it cannot be stated, the attempt will end at once too
            with suppress(ProblemError):
                method = self._method(track, value)
                self._costs[key] = self.examiner.cost(self._problem(value), method)
        return self._costs[key]

    def _attempt(self, track: Track, value: Value) -> None:
        """It counts as a failure unless it ends with a proof."""
        timer, difficulty = self.failing.timer, self._difficulty(value)
        problem, method = self._problem(value), self._method(track, value)
        attempt, work, start = Attempt(method.rung), timer.work, time.perf_counter()
        try:
            with suppress(ProblemError):  # such as a program that is too large at this value
                attempt = self.examiner.attempt(problem, method)
        finally:
            track.tried[value], track.rung = bool(attempt), attempt.rung
            track.seconds += time.perf_counter() - start
            slowness = (timer.work - work) / (self._cost(track, value) or math.inf)
            if slowness:
                track.slowness = slowness if attempt else math.sqrt(slowness * track.slowness)
            track.variables = track.variables if attempt.variables is None else attempt.variables
            if attempt:
                self.proofs.append(Proof(value, difficulty, attempt, self.tracks.index(track)))
            elif attempt.undecided and track.failed < math.inf and track.pardons:
                track.pardons -= 1
            else:
                track.failed = min(track.failed, difficulty)
            if not attempt and len(self.tracks) == 1:
                with suppress(ProblemError):
                    others = self.examiner.methods(problem)[1:]
                    self.tracks += [
                        Track(it, it.rung, slowness=max(track.slowness, 1)) for it in others
                    ]
        if value is not None:
            if attempt.margin is not None and abs(attempt.margin) > settings.CLEAR_MARGIN:
                track.margins[difficulty] = attempt.margin
            self.failing.consider(value, attempt.suspect)
