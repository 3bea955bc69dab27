"""A local search for the least cost under limits, some of which may be out of reach."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.optimize import minimize

from impdwell.dynamics.arrays import Array

PRICES = np.array([400.0, 100.0, 15.0])  # in cost, of exceeding a limit of each group
ROOM = 0.003  # by which the search stays inside its limits, for the rounding to come
NUDGE = 1e-6
STEPS = 25


@dataclass(frozen=True)
class Score:
    """Each group of `excesses` is positive where a limit is exceeded; the firmest comes first.

    A step is long if it moves the `shape` far.
    """

    cost: float
    excesses: tuple[Array, Array, Array]
    shape: Array

    def slacks(self, room: float = 0) -> Array:
        return np.array([(it + room).max(initial=0) for it in self.excesses])

    def rank(self, room: float = 0) -> tuple[float, float]:
        """Lower is better. No cost makes up for exceeding a limit of the first two groups."""
        charges = PRICES * self.slacks(room)
        return charges[:2].sum(), self.cost + charges[2]


def descent(score_at: Callable[[Array], Score | None], first: Score, size: int) -> None:
    """From 0. `score_at` gives None where a point is of no use, and keeps the best that it sees."""
    nudged = (score_at(NUDGE * it) or first for it in np.eye(size))
    slopes = np.array([np.append(it.shape - first.shape, it.cost - first.cost) for it in nudged])
    lengths = np.linalg.norm(slopes / NUDGE, axis=1) + 0.05
    left, sizes, _ = np.linalg.svd(slopes / NUDGE / lengths[:, None])
    sizes = np.append(sizes, np.zeros(size - len(sizes)))
    basis = 0.5 * left / lengths[:, None] / (sizes + 0.02)
    groups = np.repeat(np.arange(len(PRICES)), [len(it) for it in first.excesses])

    @cache
    def values(*z: float) -> Array:
        if (score := score_at(basis @ z)) is None:
            return np.append(sum(first.rank(ROOM)) + 10, np.concatenate(first.excesses).clip(0) + 1)
        return np.concatenate([[score.cost], *score.excesses])

    @cache
    def gradients(*z: float) -> Array:
        return np.column_stack(
            [(values(*(z + NUDGE * e)) - values(*z)) / NUDGE for e in np.eye(size)]
        )

    takes = np.eye(len(PRICES))[groups]
    within = {
        "type": "ineq",
        "fun": lambda x: takes @ x[size:] - values(*x[:size])[1:] - ROOM,
        "jac": lambda x: np.hstack([-gradients(*x[:size])[1:], takes]),
    }
    minimize(
        lambda x: values(*x[:size])[0] + PRICES @ x[size:],
        np.append(np.zeros(size), first.slacks(ROOM)),
        jac=lambda x: np.append(gradients(*x[:size])[0], PRICES),
        method="SLSQP",
        bounds=[(-4, 4)] * size + [(0, None)] * len(PRICES),
        constraints=within,
        options={"maxiter": STEPS, "ftol": 5e-4},
    )
