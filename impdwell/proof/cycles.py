"""Witnesses: that a cycle is allowed, and that the state does not converge under it."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate, pairwise

from flint import arb_mat, ctx, fmpq

from impdwell.model.core.form import Core, Jump, Mode
from impdwell.model.evidence.witness import Step, Witness
from impdwell.model.exact.matrices import Matrix, is_zero
from impdwell.proof.balls import (
    Ball,
    Exact,
    RejectedError,
    exponential,
    identity,
    number,
    rational,
    require,
)
from impdwell.proof.functions import Coordinates
from impdwell.proof.transition import transition
from impdwell.proof.unit_circle import does_not_decay, exact_map
from impdwell.proof.work import spend, spend_on, spend_on_elimination

PRECISIONS = (192, 1024)
SQUARINGS = 60


def check_cycle(core: Core, witness: Witness) -> None:
    cycle = witness.cycle
    require(cycle and witness.decay_rate == core.decay_rate, "the cycle is for another problem")
    for step in cycle:
        _check_step(core, step)
    if witness.jumps_stop:
        _check_stop(core, cycle)
    else:
        for before, step in zip((cycle[-1], *cycle), cycle, strict=False):
            require(_may_follow(core, before, step), "a step may not follow the last")
            require(step.repeat == 1 or _may_follow(core, step, step), "a step may not repeat")
    if witness.equilibrium or witness.conserved:
        check_unmoved(core, witness)
        return
    x = Coordinates(core)
    if witness.jumps_stop and _never_settles(core, x, cycle[0]):
        return
    for bits in PRECISIONS:
        with ctx.workprec(bits):
            M: Ball = arb_mat(identity(core.states))
            for step in cycle:
                M = repeated(step_map(core, x, step, witness.jumps_stop), step.repeat) * M
            if grows(M):
                return
    require(_rings(core, witness), "the cycle could not be shown to grow")


def _rings(core: Core, witness: Witness) -> bool:
    """Whether its map is rational, and has an eigenvalue that is exactly too large to decay."""
    if witness.jumps_stop:
        return False
    try:
        entries = [entry_of(core, step) for step in witness.cycle]
        return does_not_decay(exact_map(core, witness.cycle, entries))
    except RejectedError:
        return False


def check_unmoved(core: Core, witness: Witness) -> None:
    """A v = 0 and J v = v for all that the cycle uses, or the same from the left."""
    vector = witness.equilibrium or witness.conserved or ()
    require(len(vector) == core.states and any(vector), "the direction does not fit")
    one = not (witness.equilibrium and witness.conserved) and not witness.jumps_stop
    require(one, "a direction stands alone")
    v = rational((vector,)).transpose()
    flows, jumps = matrices_in(core, witness.cycle)
    for matrices, image in ((flows, 0 * v), (jumps, v)):
        for M in map(rational, matrices):
            require((M if witness.equilibrium else M.transpose()) * v == image, "the state moves")


def matrices_in(core: Core, cycle: Sequence[Step]) -> tuple[list[Matrix], list[Matrix]]:
    """The flows and the jumps of a cycle."""
    flows, jumps = [], []
    for step in cycle:
        modes = [core.modes[i] for i in _modes(core, step)]
        require(not any(mode.gain for mode in modes), "a gain depends on the clock")
        flows += [mode.flows[v].matrix for mode in modes for v, _ in step.flow]
        jumps.append(entry_of(core, step).vertices[step.jump].matrix)
        jumps += [core.jumps[event.jump].vertices[event.vertex].matrix for event in step.events]
    return flows, jumps


def entry_of(core: Core, step: Step) -> Jump:
    """The reset with which a step begins."""
    known = step.entry is not None and 0 <= step.entry < len(core.jumps)
    jump = core.jumps[step.entry or 0] if known else core.reset_into(step.mode)
    require(jump and jump.resets and jump.target == step.mode, "no such jump enters the mode")
    assert jump is not None
    require(0 <= step.jump < len(jump.vertices), "a vertex does not exist")
    return jump


def _modes(core: Core, step: Step) -> list[int]:
    return [step.mode, *(core.jumps[event.jump].target for event in step.events)]


def _check_step(core: Core, step: Step) -> None:
    """That its events follow one another along the core's edges, each within its window."""
    require(0 <= step.mode < len(core.modes) and 0 < step.repeat < 2**60, "a step is invalid")
    mode, clock = step.mode, Fraction(0)
    for event in step.events:
        require(event.jump in core.leaving[mode], "an event does not exist")
        jump = core.jumps[event.jump]
        require(not jump.resets, "a reset is no event")
        require(0 <= event.vertex < len(jump.vertices), "a vertex does not exist")
        timely = max(clock, jump.window.min) <= event.time <= (jump.window.max or event.time)
        require(timely and event.time <= step.dwell_time, "an event is out of its window")
        mode, clock = jump.target, event.time
    windows = (core.jumps[k].window for k in core.leaving[mode] if core.jumps[k].resets)
    require(any(it.allows(step.dwell_time) for it in windows), "a dwell time is not allowed")
    shares = [share for _, share in step.flow]
    require(sum(shares) == 1 and min(shares) > 0, "the flow does not fill the dwell time")
    vertices = min(len(core.modes[i].flows) for i in _modes(core, step))
    require(all(0 <= v < vertices for v, _ in step.flow), "a vertex does not exist")


def _may_follow(core: Core, before: Step, step: Step) -> bool:
    entry = entry_of(core, step)
    jumps = [core.jumps[k] for k in core.leaving[_modes(core, before)[-1]]]
    spend(50 + 2 * len(jumps))
    return any(jump.acts_like(entry) and jump.window.allows(before.dwell_time) for jump in jumps)


def _check_stop(core: Core, cycle: Sequence[Step]) -> None:
    step = cycle[0]
    alone = len(cycle) == 1 and not step.events
    require(alone and core.dwells[step.mode].may_last, "the jumps may not stop")
    if core.held:
        gains = entry_of(core, step).vertices[step.jump].matrix[-core.held :]
        require(not is_zero(gains), "no input is ever held, as the gains are zero")
        moved = (it.matrix[-core.held :] for it in core.modes[step.mode].flows)
        require(all(map(is_zero, moved)), "the held input may match an equilibrium")


def step_map(core: Core, x: Coordinates, step: Step, jumps_stop: bool = False) -> Ball:
    """One pass of a step; if the jumps stop, its flow alone, with any gain at its final value."""
    mode = core.modes[step.mode]
    if jumps_stop:
        return _flow_map(x, mode, step, Fraction(0), step.dwell_time, _held_from(mode))
    M: Ball = arb_mat(x.jump(entry_of(core, step).vertices[step.jump]))
    clock = Fraction(0)
    for event in step.events:
        jump = core.jumps[event.jump]
        M = x.jump(jump.vertices[event.vertex]) * (_flow_map(x, mode, step, clock, event.time) * M)
        mode, clock = core.modes[jump.target], event.time
    return _flow_map(x, mode, step, clock, step.dwell_time) * M


def repeated(M: Ball, times: int) -> Ball:
    spend_on([M], 2 * times.bit_length())
    return M**times


def _flow_map(
    x: Coordinates, mode: Mode, step: Step, start: Fraction, end: Fraction, shift: Exact = 0
) -> Ball:
    """The flow from `start` to `end` of a step, whose vertices share the whole dwell time."""
    M: Ball = arb_mat(identity(len(mode.flows[0].matrix)))
    turns = accumulate((share * step.dwell_time for _, share in step.flow), initial=Fraction(0))
    for (v, _), (first, last) in zip(step.flow, pairwise(turns), strict=True):
        a, b = number(max(first, start)), number(min(last, end))
        if a < b and mode.gain is None:
            M = exponential(arb_mat(x.flow(mode.flows[v]) * (b - a))) * M
        elif a < b:
            M = transition(x, mode, mode.flows[v], a + shift, b + shift) * M
    return M


def _held_from(mode: Mode) -> Exact:
    return number(mode.gain.horizon) if mode.gain else fmpq(0)


def grows(M: Ball) -> bool:
    """Were no eigenvalue outside the unit disc, no power of M would have a trace above n."""
    n, power = M.nrows(), M
    for k in range(SQUARINGS + n):
        if abs(power.trace()) > n:
            return True
        spend_on([power])
        power = power * (power if k < SQUARINGS else M)
    return False


def _never_settles(core: Core, x: Coordinates, step: Step) -> bool:
    """Whether the flow has an equilibrium other than zero, as it has with a held input."""
    mode = core.modes[step.mode]
    A = x.flow(mode.flows[step.flow[0][0]])
    spend_on_elimination(A)
    return mode.gain is None and len(step.flow) == 1 and A.det() == 0
