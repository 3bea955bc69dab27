"""Dead times that differ between channels: where their taps go, and the lines that feed them.

A line is a row of stored values. Once in each frame, at a fixed time, all move on by one and a new
one enters. So a tap on an input needs outputs at fixed times, and one on an output needs
measurements at fixed times.
"""

from dataclasses import dataclass
from fractions import Fraction

from impdwell.model.errors import ProblemError
from impdwell.model.exact.matrices import is_zero
from impdwell.model.loops.plant import Wiring
from impdwell.model.loops.system import LoopSystem
from impdwell.model.parameters.expressions import expressions_in, mapped, names_in, substitution
from impdwell.model.systems.dwell import DwellTime

WHAT = "dead times that differ between channels"


@dataclass(frozen=True)
class Line:
    """That of the tap with this index, among the inputs or among the outputs."""

    on_input: bool
    tap: int
    dead_time: Fraction

    @property
    def name(self) -> str:
        return f"{'input' if self.on_input else 'output'} line {self.tap}"


def wiring_of(loop: LoopSystem) -> Wiring:
    """One with no second copy of a pole that lasts, and which suits the timing if it can."""
    plant = loop.plant
    if plant.has_one_dead_time:
        return plant.undelayed
    needed = _lasting_poles(plant.undelayed, bool(plant.sample_time))
    ways = [it for it in plant.wirings if _lasting_poles(it, bool(plant.sample_time)) <= needed]
    if not ways:
        raise ProblemError(
            f"entries with {WHAT} share a pole that does not decay, and it cannot be kept single; "
            "give the plant in state space, and the dead times to an actuator and a sensor",
            ("system", "plant"),
        )
    return min(ways, key=lambda it: (_obstacle(loop, it) is not None, it.states))


def _lines(wiring: Wiring) -> list[Line]:
    sides = ((False, wiring.outputs), (True, wiring.inputs))
    found = (Line(side, k, it.dead_time) for side, taps in sides for k, it in enumerate(taps))
    return [line for line in found if line.dead_time]


def lines_of(loop: LoopSystem, dwell: DwellTime) -> list[Line]:
    wiring = wiring_of(loop)
    if (lines := _lines(wiring)) and not dwell.periodic:
        raise ProblemError(f"{WHAT} need a constant period", ("dwell_time",))
    if key := _obstacle(loop, wiring):
        fault = "jitter" if key == "jitter" else "a delay that varies"
        raise ProblemError(f"{fault} does not go with these {WHAT}", ("system", key))
    return lines


def _obstacle(loop: LoopSystem, wiring: Wiring) -> str | None:
    """The key of a fault that rules this wiring out. With a D, the order at an instant counts."""
    sides = {line.on_input for line in _lines(wiring)}
    direct = bool(sides) and not is_zero(wiring.D)
    if loop.jitter and (False in sides or direct):
        return "jitter"
    varies = loop.delay is not None and loop.delay.min < loop.delay.max
    return "delay" if varies and (True in sides or direct) else None


def _lasting_poles(wiring: Wiring, discrete: bool) -> int:
    """In floating point. Parameters with ranges take values at which nothing is likely to meet."""
    import numpy as np

    A = wiring.matrices.first("A")
    names = sorted({name for it in expressions_in(A) for name in names_in(it)})
    A = mapped(A, substitution({name: Fraction(k + 17, 13) for k, name in enumerate(names)}))
    poles = np.linalg.eigvals(np.array(A, float).reshape(len(A), len(A)))
    growth = np.abs(poles) - 1 if discrete else poles.real
    return int((growth >= -1e-7 * np.abs(poles).max(initial=0)).sum())
