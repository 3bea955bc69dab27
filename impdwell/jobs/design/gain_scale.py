"""Whether a gain is huge for the plant's own scales."""

import numpy as np

from impdwell.dynamics.arrays import Array
from impdwell.dynamics.modes import FloatGain
from impdwell.model.exact.matrices import Matrix
from impdwell.model.loops.controller import running_form
from impdwell.model.loops.system import LoopSystem
from impdwell.model.problem import Problem
from impdwell.model.results import Controller
from impdwell.model.systems.kinds import ClockGain, Matrices, SwitchedSystem

HUGE = 10.0
HUGE_AS_TYPED = 1e3
SAMPLES = 51


def relative_gain(problem: Problem, controller: Controller) -> float:
    """How much faster than the plant and its clock the feedback would be, were nothing to cancel.

    That is the spectral radius of |A| + |B| |K|, over the larger of that of |A| and 1 / T, which no
    choice of units moves. Where the same ratio of their largest entries is extreme, that counts.
    """
    system, gains = problem.at_values().system, controller.gains
    times = [float(dwell.max or dwell.min) or np.inf for dwell in problem.known_dwell_times]
    if isinstance(system, SwitchedSystem):
        return max(
            _ratio(mode.matrices, "A", "B", _size(gains[mode.gain_name]), time)
            for mode, time in zip(system.modes, times, strict=True)
            if mode.gain_name in gains
        )
    if isinstance(system, LoopSystem):
        closed = controller.closed_loop.system
        assert isinstance(closed, LoopSystem)
        direct = _size(running_form(closed.controller, None).D)
        if not system.plant.states:
            return float((direct @ _size(system.plant.direct)).max())
        K = direct @ _size(system.plant.matrices.first("C"))
        return _ratio(
            system.plant.matrices, "A", "B", K, 1 if system.plant.sample_time else times[0]
        )
    uses = {"K1": ("A", "B", times[0]), "Kc": ("A", "Bc", times[0]), "Kd": ("J", "Bd", 1.0)}
    return max(
        _ratio(system.matrices, A, B, _size(gains[K]), time)
        for K, (A, B, time) in uses.items()
        if K in gains
    )


def huge_gain_note(problem: Problem, controller: Controller) -> tuple[str, ...]:
    if (ratio := relative_gain(problem, controller)) <= HUGE:
        return ()
    remedy = "a lower decay_rate, " * bool(problem.options.decay_rate)
    return (
        f"This gain is huge for the plant: its terms are about {ratio:.2g} times as strong as the "
        "plant and its timing call for. Expect noise and saturation. "
        f"Try {remedy}max_gain, or another actuator.",
    )


def _size(K: Matrix | ClockGain) -> Array:
    if isinstance(K, ClockGain):
        values = FloatGain.of(K).at(np.linspace(0, float(K.horizon), SAMPLES))
        return np.asarray(np.abs(values).max(axis=0))
    return np.asarray(np.abs(np.array(K, dtype=float)))


def _ratio(matrices: Matrices, A: str, B: str, K: Array, time: float) -> float:
    own = _size(matrices.first(A))
    plant, loop = (
        float(np.abs(np.linalg.eigvals(M)).max()) for M in (own, own + _size(matrices.first(B)) @ K)
    )
    if not (scale := max(plant, 1 / time)):
        return 1.0
    as_typed = float(_size(matrices.first(B)).max() * K.max() / max(own.max(), scale))
    return as_typed if as_typed > HUGE_AS_TYPED else loop / scale
