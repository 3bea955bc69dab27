"""The failing end of a bracket: the least claim that some timing is shown to break."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache, partial

from impdwell.dynamics.crossing import crossing
from impdwell.jobs.search import settings
from impdwell.jobs.search.examiner import Examiner, Hunt, Suspect
from impdwell.jobs.search.loop import Move, digits_open
from impdwell.jobs.search.quantity import Quantity, Restriction
from impdwell.jobs.timer import Timer
from impdwell.model.errors import ProblemError
from impdwell.model.evidence.witness import Refutation
from impdwell.model.exact.numbers import rounded


@dataclass(frozen=True)
class Limit:
    """A value that fails. `rules_out_all` if the checker extends that to every value."""

    value: Fraction
    refutation: Refutation
    rules_out_all: bool


@dataclass
class _Record:
    """Of one hunt: its cost at a site, the share of the gap that it promises, where it has been."""

    hunt: Hunt
    cost: float
    promise: float
    visited: set[Fraction] = field(default_factory=set)


def breaks(suspect: Suspect | None) -> bool:
    return suspect is not None and suspect.excess > 0


class FailingSide:
    """`limit` is the best found so far, and `simple_limit` the one that the scan found.

    Beyond `end`, the problem cannot be stated.
    """

    def __init__(self, quantity: Quantity, examiner: Examiner, timer: Timer) -> None:
        self.quantity, self.examiner, self.timer = quantity, examiner, timer
        self.floor, self.usual, self.ceiling = quantity.span
        self.end = quantity.most
        self.limit: Limit | None = None
        self.simple_limit: float | None = None
        self._records: list[_Record] = []
        self._glance = cache(lambda value: examiner.glance(quantity.problem_at(value)))

    @property
    def difficulty(self) -> float:
        return self.quantity.difficulty(self.limit.value) if self.limit else math.inf

    @property
    def leaves_nothing(self) -> bool:
        """Whether even the easiest value that is looked at fails."""
        at_floor = self.difficulty <= self.floor * (1 + 1e-6)
        return self.limit is not None and (self.limit.rules_out_all or at_floor)

    def scan(self) -> None:
        """The limit that the simplest timings set."""
        quantity, start = self.quantity, self.timer.work
        first = quantity.typical if quantity.least is None else quantity.least
        suspect = self._glance(first)
        cost, hunts = self.timer.work - start, self.examiner.hunts(quantity.sized())
        self._records = [_Record(hunt, hunt.glances * cost, hunt.promises) for hunt in hunts]
        for refutation in suspect.refutations() if suspect else ():
            if quantity.is_ruled_out_by(first, refutation):
                self.offer(first, refutation)
                return
        value, before = self._first_break() if suspect else None, math.inf
        while value is not None and breaks(suspect := self._glance(value)):
            found = self._lower(value, suspect)
            if self.leaves_nothing or not self.difficulty < before:
                break
            self.simple_limit = float(rounded(quantity.difficulty(found), 10))
            value, before = self._just_inside(), self.difficulty

    def _first_break(self) -> Fraction | None:
        quantity, safe = self.quantity, self.quantity.near(self.floor)
        for value in map(quantity.near, self.examiner.scan(quantity) or self._steps()):
            try:
                if quantity.allows(value) and breaks(self._glance(value)):
                    return value
            except ProblemError as error:
                return self._up_to_refusal(safe, value, error)
            safe = value
        return None

    def _up_to_refusal(
        self, safe: Fraction, refused: Fraction, why: ProblemError
    ) -> Fraction | None:
        """Find the last value at which the problem can be stated, unless one breaks before."""
        quantity = self.quantity
        for _ in range(settings.HALVINGS):
            low, high = map(quantity.difficulty, (safe, refused))
            middle = quantity.snapped((low + high) / 2, high - low)
            try:
                if breaks(self._glance(middle)):
                    return middle
                safe = middle
            except ProblemError as error:
                refused, why = middle, error
        self.end = Restriction(safe, why.cause.split(";")[0])
        self.ceiling = quantity.difficulty(safe)
        return None

    def _steps(self) -> Iterator[float]:
        ratio, difficulty = self.quantity.scan_ratio, self.floor
        while difficulty < self.ceiling:
            yield difficulty
            difficulty += (ratio - 1) * max(difficulty, self.usual / 2)
        yield self.ceiling

    def _just_inside(self) -> Fraction:
        assert self.limit is not None
        return self.quantity.inside(self.limit.value)

    def moves(self, proved: float, unproved: Sequence[float], stake: float) -> Iterator[Move]:
        """Hunts, once proofs have failed at the `unproved` difficulties. `stake` is in digits."""
        for record in self._records if unproved and not self.leaves_nothing else ():
            sites = dict.fromkeys(self._sites(record.hunt, proved, unproved))
            fresh = [it for it in sites if it not in record.visited and self.quantity.allows(it)]
            if fresh:
                run = partial(self._hunt, record, fresh, proved)
                yield Move(record.hunt.label, run, record.cost * len(fresh), record.promise * stake)

    def _sites(self, hunt: Hunt, proved: float, unproved: Sequence[float]) -> Iterator[Fraction]:
        quantity, limit = self.quantity, self.difficulty
        if quantity.constant or quantity.step:  # there, a cycle need not grow at harder values too
            yield from (quantity.near(it) for it in unproved if it < limit)
        if self.limit is None:
            beyond = (min(max(unproved) * factor, self.ceiling) for factor in settings.BEYOND)
            yield from (quantity.near(max(it, self.floor), 4) for it in beyond)
            return
        for depth in hunt.depths:
            inside = limit - depth * (limit - max(proved, self.floor))
            yield quantity.snapped(inside, way=-1) if depth else self._just_inside()

    def _hunt(self, record: _Record, sites: list[Fraction], proved: float) -> None:
        before, start, count = self.difficulty, self.timer.work, 0
        record.promise /= 3
        try:
            for value in sites:
                count += 1
                record.visited.add(value)
                if self.consider(value, record.hunt.find(self.quantity.problem_at(value))):
                    break
        except ProblemError:  # such as a delay too long for a search of cycles
            record.visited.update(sites)
        finally:
            record.cost = (self.timer.work - start) / count
        if self.difficulty < before:
            was = digits_open(proved, before) if before < math.inf else math.inf
            gained = 1 - digits_open(proved, self.difficulty) / was if was else 1
            record.promise = max(record.promise, min(2 * gained, settings.CHANCE))

    def consider(self, value: Fraction, suspect: Suspect | None) -> bool:
        """Whether it breaks the claim at this value. If so, the limit falls as far as it does."""
        if breaks(suspect):
            self._lower(value, suspect)
        return breaks(suspect)

    def _lower(self, value: Fraction, suspect: Suspect | None) -> float:
        """Follow a suspect to the least difficulty at which it breaks the claim, and confirm it."""
        assert suspect is not None
        quantity = self.quantity

        @cache
        def at(other: Fraction) -> Suspect:
            carried = suspect.carried_to(quantity.problem_at(other)) if other != value else suspect
            glanced = self._glance(other) if quantity.step and not breaks(carried) else None
            return glanced or carried

        def excess(difficulty: float) -> float:
            return at(quantity.near(difficulty)).excess

        start = found = quantity.difficulty(value)
        for probe in (start - share * (start - self.floor) for share in settings.PROBES):
            if excess(probe) <= 0:
                found = crossing(excess, probe, found)
                break
            found = probe
        self._confirm([*self._roundings(found), value], at)
        return found

    def _roundings(self, difficulty: float) -> Iterator[Fraction]:
        """Decimals a little on the failing side: the usual one, then ever coarser ones."""
        quantity, tolerance = self.quantity, self.quantity.problem.options.tolerance
        if quantity.step:
            yield quantity.near(difficulty)
            return
        if difficulty <= self.floor * (1 + 1e-12):
            yield quantity.near(difficulty, 1)
        for digits in (max(8, 3 - math.floor(math.log10(tolerance))), 6, 4, 2):
            harder = difficulty * (1 + 0.1 ** (digits + 1))
            yield rounded(quantity.difficulty(harder), digits, quantity.sign)

    def _confirm(self, values: list[Fraction], at: Callable[[Fraction], Suspect]) -> None:
        for value in filter(self.quantity.allows, values):
            if refutation := next(at(value).refutations(), None):
                self.examiner.remember(at(value))
                self.offer(value, refutation)
                return

    def offer(self, value: Fraction, refutation: Refutation) -> None:
        """Keep a witness if it lowers the limit."""
        if self.limit and self.limit.rules_out_all:
            return
        rules_out_all = self.quantity.is_ruled_out_by(value, refutation)
        if rules_out_all or self.quantity.difficulty(value) < self.difficulty:
            self.limit = Limit(value, refutation, rules_out_all)
