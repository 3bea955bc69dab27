"""The classical delay margin of a loop with one input and one output, in floating point."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np

from impdwell.dynamics.arrays import Array, expm
from impdwell.dynamics.response import zeros_between
from impdwell.model.errors import ProblemError
from impdwell.model.exact.matrices import Matrix, is_zero
from impdwell.model.loops.controller import Pid, is_discrete, method_of, running_form, typed_form
from impdwell.model.loops.system import LoopController, LoopSystem
from impdwell.model.results import ClassicalMargin

POINTS_A_DECADE = 200
Response = Callable[[Array], Array]
Floats = tuple[Array, Array, Array, Array]


def classical_delay_margin(loop: LoopSystem, period: Fraction | None) -> ClassicalMargin | None:
    """None unless the loop is a single one that is stable with its dead time alone.

    It is that of the continuous loop, where plant and controller were given so. Otherwise it is
    that of the sampled one, with a zero-order hold.
    """
    plant = loop.plant
    if (plant.inputs, plant.outputs) != (1, 1) or len(plant.matrices.vertices("A", "B", "C")) > 1:
        return None
    margin = None if not is_zero(plant.direct) else _without_dead_time(loop, period)
    if margin is None or margin.delay < loop.dead_time:
        return None
    return replace(margin, delay=margin.delay - float(loop.dead_time))


def _without_dead_time(loop: LoopSystem, period: Fraction | None) -> ClassicalMargin | None:
    plant, law = loop.plant, loop.controller
    A, B, C, _ = plant.floats()
    C = C * float(loop.gain) * (-1 if loop.feedback == "positive" else 1)
    in_z = any("K" not in it.gains and is_discrete(it) and not method_of(it) for it in law.leaves)
    if not plant.sample_time and not in_z:
        with suppress(ProblemError):  # an ideal derivative among other blocks
            return _continuous(loop, (A, B, C, np.zeros((1, 1))))
    step = period or loop.sample_time
    if step is None or not (is_discrete(law) or "K" in law.gains):
        return None
    if not plant.sample_time:
        held = expm(np.block([[A, B], [np.zeros((1, len(A) + 1))]]) * float(step))
        A, B = held[:-1, :-1], held[:-1, -1:]
    G, K = (A, B, C, np.zeros((1, 1))), _floats(*vars(running_form(law, step)).values())
    if np.abs(np.linalg.eigvals(_closed(G, K))).max() >= 1:
        return None
    T = float(step)
    grid = np.geomspace(1e-7, 1, 7 * POINTS_A_DECADE) * math.pi / T
    delay = _least_delay(lambda w: _gain(G, z := np.exp(1j * w * T)) * _gain(K, z), grid)
    return ClassicalMargin(delay, "sampled")


def _continuous(loop: LoopSystem, G: Floats) -> ClassicalMargin | None:
    gains, (A, B, C, D) = loop.controller.gains, G
    kd = 0.0
    pid = Pid.of(gains) if "kp" in gains else None
    if pid and not pid.tf and not pid.filter:  # an ideal derivative has no state-space form
        kd, zero = float(pid.kd[0][0]), ((Fraction(0),),)
        K = typed_form(LoopController({"kp": pid.kp, "ki": pid.ki, "kd": zero, "tf": zero}))
    else:
        K = typed_form(loop.controller)
    controller, through = _floats(K.A, K.B, K.C, K.D), 1 + kd * (C @ B).item()
    if through == 0:
        return None
    poles = np.linalg.eigvals(
        _closed((A - kd * B @ C @ A / through, B / through, C, D), controller)
    )
    if poles.real.max() >= 0:
        return None
    if abs(through - 1) >= 1:  # the gain stays above 1 at high frequencies
        return ClassicalMargin(0.0, "continuous")
    open_poles = np.abs(np.linalg.eigvals(A))
    low, high = np.abs(poles).min() / 1e4, np.abs(poles).max() * 1e4
    grid = np.geomspace(low, high, int(math.log10(high / low) * POINTS_A_DECADE))
    grid = np.union1d(grid, open_poles[open_poles > low] * (1 + 1e-9))
    delay = _least_delay(
        lambda w: _gain(G, 1j * w) * (_gain(controller, 1j * w) + kd * 1j * w), grid
    )
    return ClassicalMargin(delay, "continuous")


def _floats(A: Matrix, B: Matrix, C: Matrix, D: Matrix) -> Floats:
    n = len(A)
    shapes = (n, n), (n, 1), (1, n), (1, 1)
    a, b, c, d = (
        np.array(M, float).reshape(it) for M, it in zip((A, B, C, D), shapes, strict=True)
    )
    return a, b, c, d


def _closed(plant: Floats, controller: Floats) -> Array:
    (A, B, C, _), (Ac, Bc, Cc, Dc) = plant, controller
    return np.block([[A - B @ Dc @ C, B @ Cc], [-Bc @ C, Ac]])


def _gain(system: Floats, s: Array) -> Array:
    A, B, C, D = system
    if not len(A):
        return np.full(len(s), D.item())
    resolvent = np.linalg.solve(s[:, None, None] * np.eye(len(A)) - A, B[None])
    return np.asarray((C @ resolvent + D)[:, 0, 0])


def _least_delay(response: Response, grid: Array) -> float:
    """Over the frequencies at which the gain crosses 1, the phase margin over the frequency."""
    above = np.abs(response(grid)) > 1
    crossing = np.flatnonzero(above[1:] != above[:-1])
    if not len(crossing):
        return math.inf
    low = zeros_between(lambda w: np.abs(response(w)) - 1, grid[crossing], grid[crossing + 1])
    return float((np.angle(-response(low)) % (2 * math.pi) / low).min())
