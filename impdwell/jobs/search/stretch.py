"""The constant values on the way to a bound.

A wider range claims all that a narrower one does, but a longer period claims nothing of a shorter
one. So the values from the start to the bound are proved too, by a chain of ranges.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from functools import partial

from impdwell.jobs.search import settings
from impdwell.jobs.search.examiner import Examiner, Method
from impdwell.jobs.search.failing_side import breaks
from impdwell.jobs.search.loop import Move, digits_open
from impdwell.jobs.search.quantity import Quantity
from impdwell.jobs.timer import Timer
from impdwell.model.errors import ProblemError
from impdwell.model.problem import Problem


def stable_start(quantity: Quantity, examiner: Examiner) -> Fraction | None:
    """The first value to start from at which nothing is found to break the claim."""
    for value in filter(quantity.allows, quantity.starts()):
        with suppress(ProblemError):  # such as a delay of too many samples
            problem = quantity.problem_at(value)
            suspect = examiner.glance(problem)
            is_clear = suspect is None or suspect.excess < -settings.ROUNDING
            if is_clear and not _yields_to_a_hunt(problem, examiner):
                return value
    return None


def _yields_to_a_hunt(problem: Problem, examiner: Examiner) -> bool:
    with suppress(ProblemError):
        return any(breaks(hunt.find(problem)) for hunt in examiner.hunts(problem)[:1])
    return False


class Stretch:
    """All values from the start to `reached` are proved. `unproved` has those that failed last."""

    def __init__(self, quantity: Quantity, examiner: Examiner, timer: Timer) -> None:
        assert quantity.start is not None
        self.quantity, self.examiner, self.timer = quantity, examiner, timer
        self.reached = quantity.start - quantity.sign * (quantity.step or 0)
        self.unproved: list[float] = []
        self._width, self._slowness = math.inf, 0.0
        self._failures = 0  # in a row
        self._plans: dict[tuple[Fraction, Fraction], tuple[Problem, Method, float] | None] = {}

    def share(self, goal: Fraction, end: Fraction) -> float:
        """A share of the way, or of the value; and near the end, a share of the digits."""
        here, there, last = map(self.quantity.difficulty, (self.reached, goal, end))
        if there <= here:
            return 0.0
        share = (there - here) / max(min(there, last - self.quantity.easiest), there - here)
        digits = digits_open(here, last) - digits_open(there, last)
        return max(share, digits / settings.FIRST_PROOF)

    def moves(self, end: Fraction, slowness: float) -> Iterator[Move]:
        """Until it has its own, it takes the `slowness` of the proofs of single values."""
        slowness = self._slowness or slowness
        quantity = self.quantity
        here, last = quantity.difficulty(self.reached), quantity.difficulty(end)
        while (
            width := min(self._width, last - here)
        ) > quantity.problem.options.tolerance * last / 4:
            goal = end if width == last - here else quantity.snapped(here + width, width, -1)
            goal = self.reached + quantity.sign * quantity.step if quantity.step else goal
            if plan := self._plan(goal):
                label = f"the values from {float(self.reached):.7g} to {float(goal):.7g}"
                run = partial(self._attempt, goal, width, *plan)
                chance = settings.CHANCE**self._failures
                gain = chance * settings.STRETCH * self.share(goal, end)
                yield Move(label, run, slowness * plan[2], gain)
                return
            self._width = width / 2

    def _plan(self, goal: Fraction) -> tuple[Problem, Method, float] | None:
        """None where no range of this width can be stated."""
        quantity, key = self.quantity, (self.reached, goal)
        if key not in self._plans:
            try:
                problem = quantity.at(goal) if quantity.step else quantity.over(*sorted(key))
                method = self.examiner.methods(problem)[0]
                self._plans[key] = problem, method, self.examiner.cost(problem, method)
            except ProblemError:
                self._plans[key] = None
        return self._plans[key]

    def _attempt(
        self, goal: Fraction, width: float, problem: Problem, method: Method, cost: float
    ) -> None:
        start, there = self.timer.work, self.quantity.difficulty(goal)
        self._width = 0.0 if self.quantity.step else width / settings.LEAP
        self.unproved = [there - width / 2, there]
        try:
            with suppress(ProblemError):
                if self.examiner.attempt(problem, method):
                    self.reached, self._width, self.unproved = goal, 2 * width, []
        finally:
            self._failures = self._failures + 1 if self.unproved else 0
            slowness = (self.timer.work - start) / cost
            self._slowness = (
                math.sqrt(slowness * (self._slowness or 1)) if self.unproved else slowness
            )
