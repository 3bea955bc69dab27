"""Witnesses: that a cycle is allowed, and that the state does not converge under it."""

from flint import arb_mat, ctx, fmpq

from impdwell.model.core import Core, Mode
from impdwell.model.matrices import is_zero
from impdwell.model.witness import Step, Witness
from impdwell.proof.balls import Ball, Exact, identity, number, require
from impdwell.proof.functions import Coordinates
from impdwell.proof.transition import transition

PRECISIONS = (192, 1024)
SQUARINGS = 60


def check_cycle(core: Core, witness: Witness) -> None:
    _check_allowed(core, witness)
    x = Coordinates(core)
    if witness.jumps_stop and _never_settles(core, x, witness.cycle[0]):
        return
    for bits in PRECISIONS:
        with ctx.workprec(bits):
            M: Ball = arb_mat(identity(core.states))
            for step in witness.cycle:
                M = _map(core, x, step, witness.jumps_stop) ** step.repeat * M
            if _grows(M):
                return
    require(False, "the cycle could not be shown to grow")


def _check_allowed(core: Core, witness: Witness) -> None:
    cycle, edges = witness.cycle, {(jump.source, jump.target) for jump in core.jumps}
    require(cycle and witness.decay_rate == core.decay_rate, "the cycle is for another problem")
    for i, step in enumerate(cycle):
        require(0 <= step.mode < len(core.modes) and 0 < step.repeat < 2**60, "a step is invalid")
        mode, shares = core.modes[step.mode], [share for _, share in step.flow]
        require(mode.dwell.allows(step.dwell_time), "a dwell time is not allowed")
        require(sum(shares) == 1 and min(shares) > 0, "the flow does not fill the dwell time")
        require(all(0 <= v < len(mode.flows) for v, _ in step.flow), "a vertex does not exist")
        require(0 <= step.jump < len(core.jump_into(step.mode)), "a vertex does not exist")
        if witness.jumps_stop:
            require(len(cycle) == 1 and mode.dwell.may_last, "the jumps may not stop")
            gains = core.jump_into(step.mode)[step.jump].matrix[core.states - core.held :]
            require(not gains or not is_zero(gains), "no input is ever held, as the gains are zero")
        else:
            require((cycle[i - 1].mode, step.mode) in edges, "a mode may not follow the last")
            require(step.repeat == 1 or (step.mode,) * 2 in edges, "a mode may not follow itself")


def _map(core: Core, x: Coordinates, step: Step, jumps_stop: bool) -> Ball:
    mode = core.modes[step.mode]
    jump = identity(core.states) if jumps_stop else x.jump(core.jump_into(step.mode)[step.jump])
    M: Ball = arb_mat(jump)
    clock = _held_from(mode) if jumps_stop else fmpq(0)
    for v, share in step.flow:
        time = number(share * step.dwell_time)
        if mode.gain is None:
            M = arb_mat(x.flow(mode.flows[v]) * time).exp() * M
        else:
            M = transition(x, mode, mode.flows[v], clock, clock + time) * M
        clock += time
    return M


def _held_from(mode: Mode) -> Exact:
    return number(mode.gain.horizon) if mode.gain else fmpq(0)


def _grows(M: Ball) -> bool:
    """Were no eigenvalue outside the unit disc, no power of M would have a trace above n."""
    n, power = M.nrows(), M
    for k in range(SQUARINGS + n):
        if abs(power.trace()) > n:
            return True
        power = power * (power if k < SQUARINGS else M)
    return False


def _never_settles(core: Core, x: Coordinates, step: Step) -> bool:
    """Whether the flow has an equilibrium other than zero, as it has with a held input."""
    mode = core.modes[step.mode]
    return (
        mode.gain is None and len(step.flow) == 1 and x.flow(mode.flows[step.flow[0][0]]).det() == 0
    )
