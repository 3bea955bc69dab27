"""The one form that every system takes: a timed automaton with one clock.

The state flows in a mode until a jump takes it to another, or to the same. Each jump has a window
of the clock in which it may happen, and either resets the clock or leaves it running. A jump that
leaves it running is an event, such as the arrival of a late output. Every cycle has a reset.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from impdwell.model.exact.matrices import Matrix
from impdwell.model.random.distributions import Draws
from impdwell.model.systems.dwell import DwellTime, hull
from impdwell.model.systems.kinds import ClockGain, Label


@dataclass(frozen=True)
class Vertex:
    """A corner of a flow or of a jump. `input` is an input matrix with no constant gain in it.

    With `corners`, the matrix is not known: it is a convex combination of those, with weights that
    never change and are the same throughout the core. `matrix` is then their mean.
    """

    matrix: Matrix
    input: Matrix | None = None
    label: Label = ()
    corners: tuple[Matrix, ...] = ()


@dataclass(frozen=True)
class Mode:
    """x' = (A + B Kc(tau)) x, with (A, B) anywhere in the hull of `flows` at each instant.

    `part` is the index of the problem's own mode that this one belongs to.
    """

    name: str | None
    flows: tuple[Vertex, ...]
    gain: ClockGain | None = None
    part: int = 0


@dataclass(frozen=True)
class Jump:
    """x+ = J x on leaving the mode `source` for `target`, with J in the hull of `vertices`.

    The window of an event is bounded, and holds 0 if it starts there. `actions` names what a loop
    does at the jump, and means nothing to a proof.
    """

    source: int
    target: int
    vertices: tuple[Vertex, ...]
    window: DwellTime
    resets: bool = True
    actions: tuple[str, ...] = ()

    def acts_like(self, other: "Jump") -> bool:
        """Whether the two differ at most in where and when they may start."""
        mine = self.target, self.resets, self.actions, self.vertices
        return mine == (other.target, other.resets, other.actions, other.vertices)


@dataclass(frozen=True)
class Core:
    """Stability of the core form means that e^{decay_rate t} x(t) converges to zero.

    The last `held` states are a sampled loop's input, which a sample sets as a run begins. Any
    other run begins with a flow, from any state.

    With `draws`, some of the timing is random, and it is the mean square that converges.
    """

    modes: tuple[Mode, ...]
    jumps: tuple[Jump, ...]
    decay_rate: Fraction = Fraction(0)
    held: int = 0
    draws: Draws | None = None

    @property
    def states(self) -> int:
        return len(self.modes[0].flows[0].matrix)

    @cached_property
    def leaving(self) -> tuple[tuple[int, ...], ...]:
        """For each mode, the indices of the jumps that leave it."""
        found: list[list[int]] = [[] for _ in self.modes]
        for k, jump in enumerate(self.jumps):
            found[jump.source].append(k)
        return tuple(map(tuple, found))

    @cached_property
    def dwells(self) -> tuple[DwellTime, ...]:
        """For each mode, the least range that holds the windows in which it may be left."""
        return tuple(hull([self.jumps[k].window for k in jumps]) for jumps in self.leaving)

    @cached_property
    def earliest(self) -> tuple[Fraction, ...]:
        """For each mode, the least value of the clock at which it may be entered."""
        entries: list[list[Fraction]] = [[] for _ in self.modes]
        for jump in self.jumps:
            entries[jump.target].append(Fraction(0) if jump.resets else jump.window.min)
        return tuple(min(times, default=Fraction(0)) for times in entries)

    @property
    def has_known_flows(self) -> bool:
        """Whether each mode flows by one constant matrix, so that e^{AT} describes it."""
        return all(len(mode.flows) == 1 and mode.gain is None for mode in self.modes)

    @cached_property
    def corners(self) -> int:
        """How many corners its vertices have, where they have any."""
        polytopes = (*(mode.flows for mode in self.modes), *(jump.vertices for jump in self.jumps))
        return max(len(vertex.corners) for polytope in polytopes for vertex in polytope)

    @cached_property
    def has_one_window_a_mode(self) -> bool:
        """Whether every jump resets the clock, and all that leave one mode share their window."""
        return all(jump.resets and jump.window == self.dwells[jump.source] for jump in self.jumps)

    @property
    def is_bounded(self) -> bool:
        """Whether every mode has a longest dwell time."""
        return all(dwell.max is not None for dwell in self.dwells)

    @property
    def seen_states(self) -> tuple[int, ...]:
        """The states that a function from reset to reset must see: all, if the jumps may stop."""
        may_stop = any(dwell.may_last for dwell in self.dwells)
        return tuple(range(self.states)) if may_stop else self.read_states

    @cached_property
    def read_states(self) -> tuple[int, ...]:
        """The states that some reset depends on, such as x where K2 = 0; all if there is none."""
        vertices = {id(v): v for jump in self.jumps if jump.resets for v in jump.vertices}
        rows = [row for V in vertices.values() for M in (V.matrix, *V.corners) for row in M]
        every = tuple(range(self.states))
        return tuple(j for j in every if any(row[j] for row in rows)) or every

    def reset_into(self, mode: int) -> Jump | None:
        """The first jump that enters a mode with a reset."""
        return next((jump for jump in self.jumps if jump.resets and jump.target == mode), None)
