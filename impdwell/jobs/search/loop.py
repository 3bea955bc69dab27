"""The loop: it runs the move that promises most for its cost, and knows nothing else of it."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

from impdwell.jobs.search import settings
from impdwell.jobs.timer import Timer


@dataclass(frozen=True)
class Move:
    """`cost` is in seconds of the work clock, and `gain` in digits; both are expectations.

    A move that is `needed` comes first, whatever it is expected to cost.
    """

    label: str
    run: Callable[[], None]
    cost: float = 0.0
    gain: float = math.inf
    needed: bool = False


class Goal(Protocol):
    def moves(self) -> Iterable[Move]:
        """What could be done next. A move that has run, or was abandoned, is not offered again."""


def search(goals: Sequence[Goal], timer: Timer, effort: str, share: float = 1.0) -> None:
    """Until no move is worth its cost, or this `share` of the budget is spent, or time is up."""
    factor = settings.HIGH_EFFORT if effort == "high" else 1.0
    slowest, spent = 0.0, 0.0
    with timer.running():
        while True:
            moves = [move for goal in goals for move in goal.moves()]
            price = factor * max(settings.PRICE, settings.FIRST_STEPS[0] * slowest)
            left = factor * max(settings.BUDGET * share, settings.FIRST_STEPS[1] * slowest) - spent
            start = timer.work
            if move := next((it for it in moves if it.needed), None):
                patience = max(settings.PATIENCE**2 * move.cost, price * move.gain)
            elif worthwhile := [it for it in moves if it.cost < min(left, price * it.gain)]:
                move = max(worthwhile, key=lambda it: it.gain / (it.cost or math.ulp(1)))
                patience = max(settings.PATIENCE * move.cost, price * move.gain)
                patience = min(patience, max(left / 3, 2 * move.cost), left)
            else:
                return
            timer.doing(move.label)
            with timer.allowing(patience):
                move.run()
            if move.needed and (cost := timer.work - start) < patience * 0.99:
                slowest = max(slowest, cost)
            else:
                spent += timer.work - start


def digits_open(proved: float, failing: float) -> float:
    """What closing a bracket is worth. It counts digits down to FINE_GAP, and little beyond."""
    if max(proved, 0) >= failing:
        return 0.0
    gap = math.log(failing / max(proved, failing * settings.FINE_GAP))
    return math.log10(1 + gap / settings.FINE_GAP)


def leaving_open(digits: float, failing: float) -> float:
    """The proved value with which so many digits stay open."""
    return failing * math.exp(-settings.FINE_GAP * (10**digits - 1))
