"""Between a cycle of a loop's ticks and the same cycle as steps of its core."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import accumulate, groupby, islice, pairwise

from impdwell.model.core.form import Core, Jump
from impdwell.model.evidence.steps import Event, Step
from impdwell.model.loops.schedule import (
    INSTANT,
    ZERO,
    Schedule,
    is_arrival,
    passes_directly,
    schedule,
)
from impdwell.model.loops.system import LoopSystem
from impdwell.model.systems.dwell import DwellTime

TICKS = ("measure", "miss")


@dataclass(frozen=True)
class _Frame:
    """A tick, and the time of each action in its frame, in the order in which ties are broken."""

    tick: Step
    times: dict[str, Fraction]


def ticks_of(
    loop: LoopSystem, dwell: DwellTime, core: Core, steps: Sequence[Step], count: int = 0
) -> tuple[Step, ...]:
    """With a `count`, only so many of the steps, which do not repeat and need not be a cycle."""
    times, ticks = schedule(loop, dwell), []
    gap = INSTANT * dwell.min * (passes_directly(loop) and not loop.plant.sample_time)
    frames = range(times.lag, times.lag + len(times.arrivals))
    for repeat, (step, *later) in islice(_aligned(steps, (0, *frames)), count or None):
        actions = _actions(core, step, gap)
        kind = "miss" if "miss" in actions else "measure"
        tick = Step(step.dwell_time, repeat, 0, actions[kind][1], step.flow)
        if loop.delay:
            each = zip(times.arrivals, (_actions(core, it, gap) for it in later), strict=True)
            phases = (
                it[name][0] + age * dwell.min for age, (name, it) in enumerate(each) if name in it
            )
            phase = next(phases)
            tick = replace(
                tick, delay=min(max(phase - times.shift, loop.delay.min), loop.delay.max)
            )
        jitter = min(actions[kind][0] + times.start, loop.jitter) if loop.jitter else None
        ticks.append(replace(tick, jitter=jitter, missed=kind == "miss" if loop.misses else None))
    groups = groupby(ticks, key=lambda tick: replace(tick, repeat=1))
    return tuple(replace(tick, repeat=sum(it.repeat for it in same)) for tick, same in groups)


def _actions(core: Core, step: Step, gap: Fraction) -> dict[str, tuple[Fraction, int]]:
    """The time of each action in a step, and the vertex of its jump.

    At one instant a measurement comes first. So one that follows an arrival keeps the `gap` to it.
    """
    entry = core.reset_into(step.mode) if step.entry is None else core.jumps[step.entry]
    actions = dict.fromkeys(entry.actions if entry else (), (ZERO, step.jump))
    actions |= {core.jumps[it.jump].actions[0]: (it.time, it.vertex) for it in step.events}
    if not gap:
        return actions
    order = list(actions)
    times = {name: time if time > 2 * gap else ZERO for name, (time, _) in actions.items()}
    tick = next(name for name in order if name in TICKS)
    for name in filter(is_arrival, order):
        if order.index(name) < order.index(tick) and times[name] == times[tick]:
            times[name], times[tick] = times[name] - gap, times[tick] + gap
        elif times[name] == step.dwell_time:  # before the next frame's measurement
            times[name] -= gap
            times[tick] = min(times[tick], times[name])
    return {name: (times[name], vertex) for name, (_, vertex) in actions.items()}


def _aligned(cycle: Sequence[Step], offsets: Sequence[int]) -> Iterator[tuple[int, list[Step]]]:
    """The length of each run in which the steps at these offsets stay the same, and those steps."""
    *starts, length = accumulate((step.repeat for step in cycle), initial=0)
    cuts = sorted({(start - offset) % length for start in starts for offset in offsets})
    for first, end in pairwise([*cuts, length]):
        places = ((first + offset) % length for offset in offsets)
        yield end - first, [cycle[bisect_right(starts, place) - 1] for place in places]


def steps_of(
    loop: LoopSystem, dwell: DwellTime, core: Core, ticks: Sequence[Step]
) -> tuple[Step, ...] | None:
    """The closed run of the core that has these ticks, if there is one."""
    if not ticks or not all(_states_its_timing(loop, tick) for tick in ticks):
        return None
    times, frames = schedule(loop, dwell), []
    offsets = [-times.lag - age for age in range(len(times.arrivals))]
    for repeat, (tick, *earlier) in _aligned(ticks, (0, *offsets)):
        actions = {"miss" if tick.missed else "measure": (tick.jitter or ZERO) - times.start}
        actions |= _arrivals(loop, dwell, times, earlier)
        actions |= {line.name: time for line, time in times.lines.items()}
        frames.append(_Frame(replace(tick, repeat=repeat), actions))
    for start in range(len(core.modes)):
        if (run := _run(core, frames, start)) and run[1] == start:
            return run[0]
    return None


def _arrivals(
    loop: LoopSystem, dwell: DwellTime, times: Schedule, ticks: Sequence[Step]
) -> dict[str, Fraction]:
    """The outputs of these ticks, the newest first, that arrive in one frame; the oldest first."""
    T, windows, found = dwell.min, list(times.arrivals.items()), {}
    at_next_tick = passes_directly(loop) and dwell.periodic
    holds = loop.misses is not None and loop.misses.input == "hold"

    def comes_by(time: Fraction, age: int) -> bool:
        return time <= windows[age][1][1] and not (at_next_tick and time == T)

    earliest = None
    for age, tick in enumerate(ticks):
        delay = tick.delay or ZERO
        if tick.missed and holds and loop.delay and loop.overtakes(T):
            delay = loop.delay.max  # it sends nothing, and so overtakes nothing
        time = delay + times.shift - age * T
        if age and comes_by(time + T, age - 1):  # it has come, and so have all before it
            break
        earliest = time if earliest is None else min(time, earliest)
        if comes_by(earliest, age):
            found[windows[age][0]] = earliest
    return dict(reversed(found.items()))


def _states_its_timing(loop: LoopSystem, tick: Step) -> bool:
    delay = loop.delay
    if delay is None or tick.delay is None:
        return tick.repeat > 0 and delay is None and not tick.delay
    return tick.repeat > 0 and delay.min <= tick.delay <= delay.max


def _run(core: Core, frames: Sequence[_Frame], mode: int) -> tuple[tuple[Step, ...], int] | None:
    """The steps from the end of a frame in this mode, and the mode in which they end."""
    steps: list[Step] = []
    before = frames[-1].tick.dwell_time
    for frame in frames:
        left = frame.tick.repeat
        while left:  # a repeated tick moves through the misses' automaton before it comes to rest
            if (found := _step(core, frame, mode, before)) is None:
                return None
            rests = found[1] == mode and before == frame.tick.dwell_time
            steps.append(replace(found[0], repeat=left if rests else 1))
            mode, before, left = found[1], frame.tick.dwell_time, left - steps[-1].repeat
    return tuple(steps), mode


def _step(core: Core, frame: _Frame, mode: int, before: Fraction) -> tuple[Step, int] | None:
    tick, to_do = frame.tick, dict(frame.times)

    def vertex(jump: Jump) -> int:
        return tick.jump if any(action in TICKS for action in jump.actions) else 0

    def begins(jump: Jump) -> bool:
        at_once = all(to_do.get(action) == 0 for action in jump.actions)
        return jump.resets and jump.window.allows(before) and at_once

    resets = [k for k in core.leaving[mode] if begins(core.jumps[k])]
    if not resets:
        return None
    entry = max(resets, key=lambda k: len(core.jumps[k].actions))
    first = core.jumps[entry]
    to_do = {action: time for action, time in to_do.items() if action not in first.actions}
    mode, events = first.target, []
    while to_do:
        offered = {
            core.jumps[k].actions[0]: k for k in core.leaving[mode] if not core.jumps[k].resets
        }
        time = min(to_do.values())
        action = next((it for it in to_do if to_do[it] == time and it in offered), None)
        if action is None:
            return None
        jump = core.jumps[offered[action]]
        events.append(Event(offered[action], to_do.pop(action), vertex(jump)))
        mode = jump.target
    return Step(
        tick.dwell_time, 1, first.target, vertex(first), tick.flow, tuple(events), entry
    ), mode
