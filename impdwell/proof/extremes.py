"""That a witness's cycle fails at other dwell times too, so that no bound at all can exist.

One witness speaks for one choice of dwell times. These two checks extend it.
"""

from collections.abc import Collection

from flint import arb_mat, ctx, fmpq_mat

from impdwell.model.core.form import Core
from impdwell.model.evidence.witness import Step, Witness
from impdwell.proof.balls import Ball, Exact, exponential, identity, norm, number, require
from impdwell.proof.cycles import PRECISIONS, check_unmoved, entry_of, grows, repeated, step_map
from impdwell.proof.exponential import projection_on_kernel
from impdwell.proof.functions import Coordinates
from impdwell.proof.work import spend_on, spend_on_elimination

MOST_PASSES = 100  # of a cycle that is multiplied out exactly


def check_every_dwell_time(core: Core, witness: Witness) -> None:
    """Whatever its dwell times, the cycle's map has an eigenvalue of size 1 or more.

    Either no jump and no flow shrinks volumes; or the only jump is c I with |c| >= 1, and the flow
    grows by itself; or a direction stays as it is.
    """
    if witness.equilibrium or witness.conserved:
        check_unmoved(core, witness)
        return
    _require_plain(core, witness)
    x, n = Coordinates(core), core.states
    jumps = [_jump(core, x, step) for step in witness.cycle]
    flows = [x.flow(core.modes[s.mode].flows[v]) for s in witness.cycle for v, _ in s.flow]
    traces = [sum(A[i, i] for i in range(n)) for A in flows]
    for J in jumps:
        spend_on_elimination(J)
    if all(abs(J.det()) >= 1 for J in jumps) and min(traces) >= 0:
        return
    c = jumps[0][0, 0]
    require(len(flows) == 1 and jumps[0] == identity(n) * c and abs(c) >= 1, "a jump may shrink")
    require(_flow_grows(flows[0]), "the flow could not be shown to grow")


def check_short_dwell_times(core: Core, witness: Witness, parts: Collection[int]) -> None:
    """The cycle grows once its dwell times in these modes are multiplied by a small enough s > 0.

    Its map is M + s D + o(s). Either M grows; or it has the semisimple eigenvalue 1, with the
    projection Z, which moves to 1 + s mu + o(s) for each eigenvalue mu of Z D Z on its range.
    """
    require(not witness.jumps_stop and not any(s.events for s in witness.cycle), "no plain cycle")
    x, short = Coordinates(core), [core.modes[s.mode].part in parts for s in witness.cycle]
    with ctx.workprec(PRECISIONS[0]):
        M: Ball = arb_mat(identity(core.states))
        for step, shrinks in zip(witness.cycle, short, strict=True):
            once = arb_mat(_jump(core, x, step)) if shrinks else step_map(core, x, step)
            M = repeated(once, step.repeat) * M
        if grows(M):
            return
    _require_plain(core, witness)
    passes = sum(step.repeat for step in witness.cycle)
    require(all(short) and passes <= MOST_PASSES, "the jumps alone do not grow")
    M, D = identity(core.states), fmpq_mat(core.states, core.states)
    for step in witness.cycle * 2:  # two rounds, so that an eigenvalue -1 counts too
        J, flows = _jump(core, x, step), core.modes[step.mode].flows
        A = sum((x.flow(flows[v]) * number(s * step.dwell_time) for v, s in step.flow), 0 * J)
        for _ in range(step.repeat):
            spend_on([M, D], 2)
            M, D = J * M, J * D + A * J * M
    Z = projection_on_kernel(M - identity(core.states))
    require(_flow_grows(Z * D * Z), "short dwell times could not be shown to grow")


def _require_plain(core: Core, witness: Witness) -> None:
    plain = (not step.events and core.modes[step.mode].gain is None for step in witness.cycle)
    require(not witness.jumps_stop and all(plain), "no plain cycle")


def _jump(core: Core, x: Coordinates, step: Step) -> Exact:
    return x.jump(entry_of(core, step).vertices[step.jump])


def _flow_grows(A: Exact) -> bool:
    with ctx.workprec(PRECISIONS[0]):
        size = norm(arb_mat(A))
        return bool(size > 0) and grows(exponential(arb_mat(A) / size))
