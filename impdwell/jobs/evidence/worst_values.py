"""The values of the constant parameters at which the simplest cycles decay most slowly."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import product

import numpy as np

from impdwell.dynamics.cycles.growth import growth_rate
from impdwell.dynamics.cycles.peaks import peaks
from impdwell.dynamics.cycles.periodic import Periodic
from impdwell.jobs.evidence.learnt import Learnt, Place, values_at
from impdwell.jobs.evidence.refuter import Refuter
from impdwell.jobs.timer import Timer
from impdwell.model.evidence.witness import Witness
from impdwell.model.problem import Problem

MOST_CORNERS = 64
LINE_POINTS = 96  # along all parameters together
ZOOMS = 6
SUSPECTS = 2


def suspects(problem: Problem, learnt: Learnt, timer: Timer) -> list[Refuter]:
    """Where to look for cycles, the most promising first. Without a box there is one place."""
    if not problem.box:
        return [Refuter.of(problem, learnt)]
    timer.doing("the worst values of the parameters")
    rates: dict[Place, float] = {}

    def rate(place: Place) -> float:
        if place not in rates:
            timer.tick()
            system = Refuter.of(problem, learnt, place=place).system
            rates[place] = growth_rate(system, Periodic(system).worst(rounds=1))
        return rates[place]

    count = len(problem.box)
    best = max([*learnt.hard_places, *_corners(count)], key=rate)
    for k in range(count):  # the worst may lie inside, as where a resonance aliases
        steps = max(LINE_POINTS // count**2, 4)
        line = [_moved(best, k, Fraction(2 * i, steps) - 1) for i in range(steps + 1)]
        for top in peaks(np.array([rate(place) for place in line]), 3):
            place = line[top]
            for zoom in range(ZOOMS if abs(place[k]) < 1 else 1):
                step = Fraction(1, steps * 2**zoom)
                place = max(
                    (_moved(place, k, place[k] + way * step) for way in (0, -1, 1)), key=rate
                )
        best = max(rates, key=rate)
    worst = sorted(rates, key=rate, reverse=True)
    learnt.learn_hard_place(worst[0])
    corners = [place for place in worst[1:] if all(abs(x) == 1 for x in place)]
    return [Refuter.of(problem, learnt, place=it) for it in [worst[0], *corners][:SUSPECTS]]


def worst_parameters(
    problem: Problem, learnt: Learnt, witness: Witness | None
) -> dict[str, float] | None:
    """The values at which a cycle grows, or else those that came nearest to that."""
    if witness and witness.parameters:
        return {name: float(value) for name, value in witness.parameters.items()}
    if not problem.box or not learnt.hard_places:
        return None
    return {name: float(x) for name, x in values_at(problem, learnt.hard_places[0]).items()}


def _corners(count: int) -> Iterator[Place]:
    yield (Fraction(0),) * count
    corners = list(product((Fraction(-1), Fraction(1)), repeat=count))
    for k in np.random.default_rng(0).permutation(len(corners))[:MOST_CORNERS]:
        yield corners[k]


def _moved(place: Place, k: int, x: Fraction) -> Place:
    """Short decimals keep the witness readable."""
    return (*place[:k], min(max(round(x, 5), Fraction(-1)), Fraction(1)), *place[k + 1 :])
