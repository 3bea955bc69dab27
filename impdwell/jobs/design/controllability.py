"""Why no controller can work, where that can be known."""

import math
from itertools import combinations

import numpy as np

from impdwell.dynamics.system import FloatSystem
from impdwell.model.exact.matrices import Matrix
from impdwell.model.loops.system import LoopSystem
from impdwell.model.problem import Problem
from impdwell.model.systems.kinds import SampledDataSystem


def uncontrollable_words(rows: Matrix) -> str:
    return f"{len(rows)} state{'s' * (len(rows) > 1)} that no input reaches"


def may_stop_sampling(problem: Problem) -> bool:
    core = problem.core
    return core.held > 0 and not core.is_bounded


def sampling_obstacle(problem: Problem) -> str | None:
    """What about the sampling itself stands in the way."""
    if not isinstance(problem.system, SampledDataSystem):
        return None
    mode = FloatSystem.of(problem.core).modes[0]
    if may_stop_sampling(problem):
        return (
            "With no longest dwell time the sampling may stop, and a held input never lets the "
            "state reach zero. Give dwell_time a max."
        )
    for A in mode.flows:
        for a, b in combinations(np.linalg.eigvals(A), 2):
            if a.real > -1e-9 * abs(a) and a.imag * b.imag < 0 and np.isclose(a.real, b.real):
                period = 2 * math.pi / abs(a.imag - b.imag)
                T = period * max(1, math.ceil(mode.low / period - 1e-6))
                if mode.high * (1 + 1e-6) >= T:
                    return (
                        f"Sampling at T = {T:.6g} aliases the undamped modes {a:.4g} and "
                        f"{b:.4g}, which one input then may not tell apart. Avoid that period."
                    )
    return None


def hidden_poles(loop: LoopSystem, rate: float) -> str | None:
    """A pole that is too slow, and that the inputs or the outputs seem not to reach."""
    A, B, C, _ = loop.plant.floats()
    step = float(loop.plant.sample_time or 0)
    for pole in np.linalg.eigvals(A):
        slow = abs(pole) >= math.exp(-rate * step) if step else pole.real >= -rate
        shifted = A - pole * np.eye(len(A))
        for words, M in (("input moves", [shifted, B]), ("output shows", [shifted.T, C.T])):
            if slow and np.linalg.matrix_rank(np.hstack(M)) < len(A):
                place = pole if pole.imag else pole.real
                return f"In floating point, no {words} the plant's pole at {place:.4g}."
    return None
