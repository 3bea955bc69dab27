"""The values of the constant parameters at which the simplest cycles decay most slowly."""

from fractions import Fraction
from functools import cache
from itertools import product

import numpy as np

from impdwell.dynamics.cycles.growth import growth_rate
from impdwell.dynamics.cycles.peaks import peaks
from impdwell.jobs.evidence.memory import Memory, Place, values_at
from impdwell.jobs.evidence.refuter import Refuter
from impdwell.jobs.evidence.suspects import CycleSuspect
from impdwell.model.evidence.witness import Witness
from impdwell.model.exact.matrices import Matrix
from impdwell.model.problem import Problem

MOST_CORNERS = 64
LINE_POINTS = 64  # along all parameters together
ZOOMS = 6


class Places:
    """The simplest cycles of a problem, at places in the ranges of its parameters."""

    def __init__(self, problem: Problem, memory: Memory, part: Matrix | None = None) -> None:
        self.problem, self.memory, self.part, self.count = problem, memory, part, len(problem.box)
        self.at = cache(self._suspect)

    def _suspect(self, place: Place) -> CycleSuspect:
        refuter = Refuter.of(self.problem, self.memory, self.part, place)
        return CycleSuspect(refuter, refuter.simplest_cycle(), self.memory)

    def _rate(self, place: Place) -> float:
        return growth_rate(self.at(place).refuter.system, self.at(place).cycle)

    def worst_nearby(self) -> CycleSuspect:
        """From the place that was hardest before, with each parameter in turn at either end."""
        best = (self.memory.hard_places(self.problem) or [(Fraction(1),) * self.count])[0]
        for k in range(self.count):
            best = max([best, *(_moved(best, k, Fraction(end)) for end in (-1, 1))], key=self._rate)
        if self.at(best).excess > 0 or not self.memory.hard_places(self.problem):
            self.memory.learn_hard_place(self.problem, best)
        return self.at(best)

    def corners(self, most: int) -> list[Place]:
        corners = list(product((Fraction(-1), Fraction(1)), repeat=self.count))
        return [corners[k] for k in np.random.default_rng(0).permutation(len(corners))[:most]]

    def worst(self) -> CycleSuspect:
        """Among the corners, and then along each parameter, as a resonance may alias inside."""
        known = self.memory.hard_places(self.problem)
        best = max([*known, *self.corners(MOST_CORNERS)], key=self._rate)
        for k in range(self.count):
            steps = max(LINE_POINTS // self.count**2, 4)
            line = [_moved(best, k, Fraction(2 * i, steps) - 1) for i in range(steps + 1)]
            for top in peaks(np.array([self._rate(place) for place in line]), 3):
                place = line[top]
                for zoom in range(ZOOMS if abs(place[k]) < 1 else 1):
                    step = Fraction(1, steps * 2**zoom)
                    near = (_moved(place, k, place[k] + way * step) for way in (0, -1, 1))
                    place = max(near, key=self._rate)
                best = max(best, place, key=self._rate)
        self.memory.learn_hard_place(self.problem, best)
        return self.at(best)


def worst_parameters(
    problem: Problem, memory: Memory, witness: Witness | None
) -> dict[str, float] | None:
    """The values at which a cycle grows, or else those that came nearest to that."""
    if witness and witness.parameters:
        return {name: float(value) for name, value in witness.parameters.items()}
    if not problem.box or not (places := memory.hard_places(problem)):
        return None
    return {name: float(x) for name, x in values_at(problem, places[0]).items()}


def _moved(place: Place, k: int, x: Fraction) -> Place:
    """Short decimals keep the witness readable."""
    return (*place[:k], min(max(round(x, 5), Fraction(-1)), Fraction(1)), *place[k + 1 :])
