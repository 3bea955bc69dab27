"""From each kind of system to the core form, in exact arithmetic.

An impulsive system is one mode that follows itself. A sampled-data loop is an impulsive system
on (x, u). A switched system has a jump from each mode to each one that may follow it. A loop
has a builder of its own, in `loops`.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction

from impdwell.model.core.form import Core, Jump, Mode, Vertex
from impdwell.model.exact.matrices import Matrix, add, block, diagonal, multiply, shape
from impdwell.model.loops.automaton import loop_core
from impdwell.model.loops.system import LoopSystem
from impdwell.model.random.draws import dwell_draws, refusal
from impdwell.model.systems.dwell import DwellTime
from impdwell.model.systems.kinds import (
    ImpulsiveSystem,
    Matrices,
    SampledDataSystem,
    SwitchedSystem,
)

System = ImpulsiveSystem | SampledDataSystem | SwitchedSystem | LoopSystem


def core_form(
    system: System, dwells: Sequence[DwellTime], rate: Fraction, keeps_equilibria: bool
) -> Core:
    """`dwells` has the dwell times of each mode. A gain that is missing counts as zero.

    With `keeps_equilibria`, the states that the core adds stand still whenever the system does.
    """
    if isinstance(system, LoopSystem):
        return loop_core(system, dwells[0], rate, keeps_equilibria)
    if isinstance(system, SwitchedSystem):
        if any(dwell.distribution for dwell in dwells):
            raise refusal("`type: switched`", ("system", "type"))
        return Core(*_switched(system, dwells), rate)
    flows, jumps = _impulsive(system) if isinstance(system, ImpulsiveSystem) else _sampled(system)
    held = shape(system.matrices.first("B"))[1] if isinstance(system, SampledDataSystem) else 0
    gain = system.clock_gain if isinstance(system, ImpulsiveSystem) else None
    edges = tuple(Jump(0, 0, jumps, window) for window in dwells[0].windows)
    draws = dwell_draws(dwells[0]) if dwells[0].distribution else None
    return Core((Mode(None, flows, gain),), edges, rate, held, draws)


def _distinct(vertices: Iterable[Vertex]) -> tuple[Vertex, ...]:
    listed = tuple(vertices)
    if len(listed) == 1:
        return listed
    first: dict[tuple[Matrix, Matrix | None], Vertex] = {}
    for vertex in listed:
        first.setdefault((vertex.matrix, vertex.input), vertex)
    return tuple(first.values())


def _closed(matrices: Matrices, M: str, B: str = "", K: str = "") -> tuple[Vertex, ...]:
    """The vertices of M + B K; B stays open where K is not given."""
    return _distinct(
        Vertex(add(V[M], multiply(V[B], V[K])), None, label)
        if K in V
        else Vertex(V[M], V.get(B), label)
        for label, V in matrices.vertices(M, B, K)
    )


def _impulsive(system: ImpulsiveSystem) -> tuple[tuple[Vertex, ...], tuple[Vertex, ...]]:
    return _closed(system.matrices, "A", "Bc", "Kc"), _closed(system.matrices, "J", "Bd", "Kd")


def _sampled(system: SampledDataSystem) -> tuple[tuple[Vertex, ...], tuple[Vertex, ...]]:
    """The flow [A B; 0 0] and the jump [I 0; K1 K2] (Briat 2013, section 4.1)."""
    n, m = shape(system.matrices.first("B"))
    flows = _distinct(
        Vertex(block([[V["A"], V["B"]], [diagonal(0, m, n + m)]]), None, label)
        for label, V in system.matrices.vertices("A", "B")
    )
    zero = {"K1": diagonal(0, m, n), "K2": diagonal(0, m)}
    B0 = block([[diagonal(0, n, m)], [diagonal(1, m)]]) if system.missing_gains else None
    jumps = _distinct(
        Vertex(block([[diagonal(1, n, n + m)], [*(zero | V).values()]]), B0, label)
        for label, V in system.matrices.vertices("K1", "K2")
    )
    return flows, jumps


def _switched(
    system: SwitchedSystem, dwells: Sequence[DwellTime]
) -> tuple[tuple[Mode, ...], tuple[Jump, ...]]:
    modes = tuple(
        Mode(mode.name, _closed(mode.matrices, "A", "B", "K"), mode.clock_gain, i)
        for i, mode in enumerate(system.modes)
    )
    no_reset = (Vertex(diagonal(1, len(modes[0].flows[0].matrix))),)
    resets = [_closed(m.matrices, "J") if "J" in m.matrices else no_reset for m in system.modes]
    jumps = (
        Jump(i, j, resets[j], window)
        for i, dwell in enumerate(dwells)
        for j in system.successors(i)
        for window in dwell.windows
    )
    return modes, tuple(jumps)
