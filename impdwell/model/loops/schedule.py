"""When a loop measures and acts, as windows of the core's clock.

The clock runs through one frame for each tick. A frame holds that tick's measurement, and the
output of the tick `lag` frames before. Frames begin where they cut through no window, if they can.
Where they cut the output's, that output may slip into the next frame, in which it is overdue.
"""

from dataclasses import dataclass
from fractions import Fraction

from impdwell.model.errors import ProblemError
from impdwell.model.exact.numbers import exact_text
from impdwell.model.loops.system import LoopSystem
from impdwell.model.systems.dwell import DwellTime

Window = tuple[Fraction, Fraction]
ZERO = Fraction(0)


@dataclass(frozen=True)
class Schedule:
    """A frame begins `start` after its tick, which is 0 or less.

    An output with the delay d comes at d + `shift` on the clock of its frame. There is no `due`
    window where the output acts at the measurement.
    """

    measure: Window
    due: Window | None = None
    overdue: Window | None = None
    lag: int = 0
    start: Fraction = ZERO
    shift: Fraction = ZERO


def schedule(loop: LoopSystem, dwell: DwellTime) -> Schedule:
    _require_order(loop, dwell)
    j, delay, T = loop.jitter, loop.delay, dwell.min
    if delay is None:
        return Schedule((ZERO, 2 * j), start=-j)
    if not dwell.periodic:
        return Schedule((ZERO, ZERO), (delay.min, delay.max), lag=delay.samples)
    width, phase, start = delay.max - delay.min, (delay.min + j) % T, -j
    known = len(loop.plant.matrices.vertices("A", "B", "C")) == 1
    if phase + width > T and phase >= 2 * j and known:  # vertices are timed from the measurement
        start += phase - T
    whole, first = divmod(delay.min - start, T)
    measure, last = (-j - start, j - start), first + width
    due, overdue = (first, min(last, T)), (ZERO, last - T) if last > T else None
    if loop.plant.sample_time and width:  # either of two whole samples
        due, overdue = (ZERO, ZERO), (ZERO, ZERO)
    return Schedule(measure, due, overdue, whole + delay.samples, start, first - delay.min)


def _require_order(loop: LoopSystem, dwell: DwellTime) -> None:
    j, delay, T = loop.jitter, loop.delay, dwell.min
    if step := loop.plant.sample_time:
        _require_whole_samples(loop, dwell, step)
    if j and not dwell.periodic:
        raise _refusal("jitter", "jitter needs a constant period; give dwell_time a period")
    if 2 * j > T:
        cause = f"the jitter ({exact_text(j)}) is above half the period ({exact_text(T)})"
        raise _refusal("jitter", f"{cause}, so measurements could come out of order")
    if delay is None:
        return
    if not dwell.periodic and delay.max > T:
        raise _refusal(
            "delay",
            f"with varying intervals the delay ({exact_text(delay.max)}) may be at most the "
            f"shortest interval ({exact_text(T)}); give whole ticks as `samples`, or a period",
        )
    if delay.max - delay.min > T:
        raise _refusal(
            "delay",
            f"the delay varies by {exact_text(delay.max - delay.min)}, more than the period "
            f"({exact_text(T)}), so outputs could arrive out of order",
        )
    if delay.min + delay.samples * T < j:
        raise _refusal(
            "delay",
            f"the least delay is below the jitter ({exact_text(j)}), so an output could arrive "
            "before its measurement; the delay counts from the tick",
        )


def _require_whole_samples(loop: LoopSystem, dwell: DwellTime, step: Fraction) -> None:
    if not dwell.periodic or dwell.min != step:
        raise ProblemError(
            f"the plant's sample_time ({exact_text(step)}) contradicts the dwell times ({dwell}); "
            "a plant in discrete time runs at just that period",
            ("dwell_time",),
        )
    if loop.jitter:
        raise _refusal("jitter", "a plant in discrete time has no jitter; give the continuous one")
    if loop.delay and (loop.delay.min % step or loop.delay.max % step):
        raise _refusal(
            "delay",
            f"a plant in discrete time takes delays of whole samples ({exact_text(step)}); for "
            "others, give the continuous one",
        )


def _refusal(key: str, cause: str) -> ProblemError:
    return ProblemError(cause, ("system", key))
