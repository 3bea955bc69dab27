"""When a loop measures and acts, as windows of the core's clock.

The clock runs through one frame for each tick. A frame holds that tick's measurement, and the
output of the tick `lag` frames before. Frames begin where they cut through no window, if they can.
Where they cut the output's, that output may slip into the next frame, in which it is overdue.

A delay that varies by more than a period may slip through several frames. Outputs could then
overtake each other, and the newest wins. That is the same as if the overtaken one had come at the
same instant, just before. So here outputs always arrive in order.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction

from impdwell.model import limits
from impdwell.model.errors import ProblemError
from impdwell.model.exact.matrices import is_zero
from impdwell.model.exact.numbers import exact_text
from impdwell.model.loops.system import Delay, LoopSystem
from impdwell.model.loops.taps import Line, lines_of, wiring_of
from impdwell.model.systems.dwell import DwellTime

Window = tuple[Fraction, Fraction]
ZERO = Fraction(0)
BY_FREQUENCY = "a loop with one input and a period, and with no jitter, misses or tolerances"
INSTANT = Fraction(1, 10**6)  # of a period: it parts two actions whose order counts


@dataclass(frozen=True)
class Schedule:
    """A frame begins `start` after its tick, which is 0 or less.

    An output with the delay d comes at d + `shift` on the clock of its frame. There is no `due`
    window where the output acts at the measurement. `overdue` has its window in each later frame.
    `lines` has the time at which each moves on.
    """

    measure: Window
    due: Window | None = None
    overdue: tuple[Window, ...] = ()
    lag: int = 0
    start: Fraction = ZERO
    shift: Fraction = ZERO
    lines: Mapping[Line, Fraction] = field(default_factory=dict)

    @property
    def arrivals(self) -> dict[str, Window]:
        """By the frames that the output has slipped, from 0."""
        windows = (self.due, *self.overdue) if self.due else ()
        return {arrival_name(age): window for age, window in enumerate(windows)}

    @property
    def windows(self) -> dict[str, Window]:
        """In the order that actions take at one instant."""
        before, after = (
            {line.name: (at, at) for line, at in self.lines.items() if line.on_input == side}
            for side in (False, True)
        )
        return before | {"measure": self.measure} | dict(reversed(self.arrivals.items())) | after


def arrival_name(age: int) -> str:
    return {0: "due", 1: "overdue"}.get(age, f"overdue {age}")


def is_arrival(action: str) -> bool:
    return action.startswith(("due", "overdue"))


def schedule(loop: LoopSystem, dwell: DwellTime) -> Schedule:
    _require_order(loop, dwell)
    lines, times = lines_of(loop, dwell), _without_lines(loop, dwell)
    arrival = times.due[0] if times.due else ZERO
    phases = {
        line: (arrival + line.dead_time if line.on_input else -line.dead_time) % dwell.min
        for line in lines
    }
    return replace(times, lines=phases)


def _without_lines(loop: LoopSystem, dwell: DwellTime) -> Schedule:
    j, delay, T, dead = loop.jitter, loop.delay or Delay(), dwell.min, loop.dead_time
    if loop.delay is None and not dead:
        return Schedule((ZERO, 2 * j), start=-j)
    low, width = delay.min + dead, delay.max - delay.min
    if not dwell.periodic:
        return Schedule((ZERO, ZERO), (low, low + width), lag=delay.samples, shift=dead)
    phase, start, direct = (low + j) % T, -j, passes_directly(loop)
    known = len(loop.plant.matrices.vertices("A", "B", "C")) == 1
    reacts = delay.distribution and loop.misses and loop.misses.at_most  # to what has been drawn
    movable = known and loop.plant.has_one_dead_time and not direct and not reacts
    if T - phase < width <= T and phase >= 2 * j and movable:  # vertices are timed from the tick
        start += phase - T
    whole, first = divmod(low - start, T)
    measure, last = (-j - start, j - start), first + width
    if direct and (width or j) and last % T == 0:  # so the last output may follow the measurement
        last += INSTANT * T
    if width > limits.OVERTAKEN * T:
        raise _refusal(
            "delay",
            f"the delay varies by more than the limit of {limits.OVERTAKEN} periods; beyond that "
            f"only stability is studied, and only for {BY_FREQUENCY}",
        )
    due = first, min(last, T)
    overdue = tuple((ZERO, min(last - age * T, T)) for age in range(1, math.ceil(last / T)))
    if loop.plant.sample_time and width:  # any of several whole samples
        due, overdue = (ZERO, ZERO), ((ZERO, ZERO),) * int(width / T)
    return Schedule(measure, due, overdue, whole + delay.samples, start, first - delay.min)


def with_short_delay(loop: LoopSystem, period: Fraction) -> LoopSystem:
    """With its longest delay, less so many whole samples that one is left, dead time included."""
    time = loop.delay.max if loop.delay else ZERO
    return replace(loop, delay=Delay(time, time, 1 - (time + loop.dead_time) // period))


def passes_directly(loop: LoopSystem) -> bool:
    """Whether a measurement sees the input itself, as it was just before that instant."""
    return not is_zero(wiring_of(loop).D)


def _require_room(loop: LoopSystem, dwell: DwellTime) -> None:
    """For a dead time, and for an input that the measurement sees."""
    dead, longest = loop.dead_time, loop.delay.max if loop.delay else ZERO
    if loop.jitter and loop.delay is None and (dead or not loop.plant.has_one_dead_time):
        raise _refusal(
            "jitter",
            "jitter with a dead time needs a `delay` that says when the outputs leave; it counts "
            "from the tick, and is at least the jitter",
        )
    if dwell.periodic or longest > dwell.min or not longest + dead:
        return
    direct = passes_directly(loop)
    if longest + dead > dwell.min or (direct and longest + dead == dwell.min):
        raise _refusal(
            "delay" if longest else "plant",
            f"with varying intervals the dead time and the delay together "
            f"({exact_text(longest + dead)}) must be {'below' if direct else 'at most'} the "
            f"shortest interval ({exact_text(dwell.min)}); give a period",
        )


def _require_order(loop: LoopSystem, dwell: DwellTime) -> None:
    j, delay, T = loop.jitter, loop.delay, dwell.min
    if step := loop.plant.sample_time:
        _require_whole_samples(loop, dwell, step)
    if j and not dwell.periodic:
        raise _refusal("jitter", "jitter needs a constant period; give dwell_time a period")
    if 2 * j > T:
        cause = f"the jitter ({exact_text(j)}) is above half the period ({exact_text(T)})"
        raise _refusal("jitter", f"{cause}, so measurements could come out of order")
    _require_room(loop, dwell)
    if delay is None:
        return
    if not dwell.periodic and delay.max > T:
        raise _refusal(
            "delay",
            f"with varying intervals the delay ({exact_text(delay.max)}) may be at most the "
            f"shortest interval ({exact_text(T)}); give whole ticks as `samples`, or a period",
        )
    if loop.overtakes(T) and passes_directly(loop) and not loop.plant.sample_time:
        raise _refusal(
            "delay",
            f"the delay varies by {exact_text(delay.max - delay.min)}, more than the period "
            f"({exact_text(T)}), which does not go with a plant that passes its input directly",
        )
    if j and delay.min + delay.samples * T < j:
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
    if any(time % step for time in loop.plant.process.dead_times.values()):
        raise _refusal(
            "plant",
            f"a plant in discrete time takes dead times of whole samples ({exact_text(step)})",
        )


def _refusal(key: str, cause: str) -> ProblemError:
    return ProblemError(cause, ("system", key))
