"""The one form that every system takes: modes with flow vertices and dwell ranges, and jumps.

An impulsive system is one mode that follows itself. A sampled-data loop is an impulsive system
on (x, u). A switched system has a jump from each mode to each other mode.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from impdwell.model.dwell import DwellTime
from impdwell.model.errors import ProblemError
from impdwell.model.matrices import Matrix, add, block, diagonal, multiply, shape
from impdwell.model.problem import Problem
from impdwell.model.systems import (
    ClockGain,
    ImpulsiveSystem,
    Label,
    Matrices,
    SampledDataSystem,
    SwitchedSystem,
)


@dataclass(frozen=True)
class Vertex:
    """A corner of a flow or of a jump. `input` is an input matrix with no constant gain in it."""

    matrix: Matrix
    input: Matrix | None = None
    label: Label = ()


@dataclass(frozen=True)
class Mode:
    """x' = (A + B Kc(tau)) x, with (A, B) anywhere in the hull of `flows` at each instant."""

    name: str | None
    flows: tuple[Vertex, ...]
    dwell: DwellTime
    gain: ClockGain | None = None


@dataclass(frozen=True)
class Jump:
    """x+ = J x on leaving the mode `source` for `target`, with J in the hull of `vertices`."""

    source: int
    target: int
    vertices: tuple[Vertex, ...]


@dataclass(frozen=True)
class Core:
    """Stability of the core form means that e^{decay_rate t} x(t) converges to zero.

    The last `held` states are a sampled loop's input, which a sample sets as a run begins. Any
    other run begins with a flow, from any state.
    """

    modes: tuple[Mode, ...]
    jumps: tuple[Jump, ...]
    decay_rate: Fraction
    held: int = 0

    @property
    def states(self) -> int:
        return len(self.modes[0].flows[0].matrix)

    @property
    def has_known_flows(self) -> bool:
        """Whether each mode flows by one constant matrix, so that e^{AT} describes it."""
        return all(len(mode.flows) == 1 and mode.gain is None for mode in self.modes)

    @property
    def is_bounded(self) -> bool:
        """Whether every mode has a longest dwell time."""
        return all(mode.dwell.max is not None for mode in self.modes)

    @property
    def watched_states(self) -> tuple[int, ...]:
        """The states that a function from jump to jump must see: all, if the jumps may stop."""
        may_stop = any(mode.dwell.may_last for mode in self.modes)
        return tuple(range(self.states)) if may_stop else self.read_states

    @property
    def read_states(self) -> tuple[int, ...]:
        """The states that some jump depends on, such as x where K2 = 0; all if there is none."""
        rows = [row for jump in self.jumps for vertex in jump.vertices for row in vertex.matrix]
        every = tuple(range(self.states))
        return tuple(j for j in every if any(row[j] for row in rows)) or every

    def jump_into(self, target: int) -> tuple[Vertex, ...]:
        """The jump on entering a mode, which is the same from every source."""
        return next(jump.vertices for jump in self.jumps if jump.target == target)


def core_form(problem: Problem) -> Core:
    """The core form, in exact arithmetic. A gain that is missing counts as zero."""
    system, rate = problem.system, problem.options.decay_rate
    ranges = [dwell for dwell in problem.dwell_times if dwell is not None]
    if len(ranges) < len(problem.dwell_times):
        raise ProblemError(
            "dwell_time is missing; add a line like `dwell_time: {min: 0.1, max: 2}`, or use "
            "bisect to find one"
        )
    if isinstance(system, SwitchedSystem):
        return Core(*_switched(system, ranges), rate)
    flows, jumps = _impulsive(system) if isinstance(system, ImpulsiveSystem) else _sampled(system)
    held = shape(system.matrices.first("B"))[1] if isinstance(system, SampledDataSystem) else 0
    gain = system.clock_gain if isinstance(system, ImpulsiveSystem) else None
    return Core((Mode(None, flows, ranges[0], gain),), (Jump(0, 0, jumps),), rate, held)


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
    system: SwitchedSystem, ranges: list[DwellTime]
) -> tuple[tuple[Mode, ...], tuple[Jump, ...]]:
    modes = tuple(
        Mode(mode.name, _closed(mode.matrices, "A"), dwell)
        for mode, dwell in zip(system.modes, ranges, strict=True)
    )
    no_reset = (Vertex(diagonal(1, len(modes[0].flows[0].matrix))),)
    resets = [_closed(m.matrices, "J") if "J" in m.matrices else no_reset for m in system.modes]
    indices = range(len(modes))
    return modes, tuple(Jump(i, j, resets[j]) for i in indices for j in indices if i != j)
