"""The evidence for "stable": a Lyapunov function, in exact numbers. docs/proofs.md has the claims.

A function is written in coordinates y with x = basis y. One of degree 2q is z(y)' P z(y), where
z lists the monomials of degree q, ordered like the sorted tuples of their variables' indices.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, ClassVar

from impdwell.model.claims import Claim, Performs
from impdwell.model.display import Displayed
from impdwell.model.evidence.measures import MeasureBounds, Reaches
from impdwell.model.evidence.moments import MeanSquareFunction
from impdwell.model.evidence.witness import Witness
from impdwell.model.exact.matrices import Matrix
from impdwell.model.problem import Claiming, Problem


@dataclass(frozen=True)
class Piecewise:
    """A symmetric matrix function: Bernstein coefficients on each interval between two knots."""

    knots: tuple[Fraction, ...]
    pieces: tuple[tuple[Matrix, ...], ...]


# A slack L has z'Lz = 0, so it changes an inequality's matrix and not its meaning. Its key names
# that inequality: "flow i v", "tail i v" or "jump k v", by index of mode, node, jump or link,
# and of vertex.
Slacks = Mapping[str, Piecewise]


@dataclass(frozen=True)
class DiscreteFunction:
    """One matrix P for each node of the path graph, for the state just before a reset.

    Where a mode has no longest dwell time, its stride is a time over which the flow alone lowers
    the function; a stride of 0 means that it does so at every instant. If the jumps may not stop,
    the stride is instead a time after which the flow has all but settled.
    """

    kind: ClassVar[str] = "discrete"
    basis: Matrix
    degree: int
    P: tuple[Matrix, ...]
    strides: tuple[Fraction, ...]
    slacks: Slacks = field(default_factory=dict)


@dataclass(frozen=True)
class PolygonFunction:
    """The norm whose unit ball is the hull of +-`corners` (rows), used like a DiscreteFunction."""

    kind: ClassVar[str] = "polygon"
    basis: Matrix
    corners: tuple[Matrix, ...]
    strides: tuple[Fraction, ...]


@dataclass(frozen=True)
class PlanarFunction:
    """For each mode a norm of the state as it is left, by its `values` on evenly spaced rays.

    Each mode has its own basis. The checker follows the norm back through the dwell time, in steps
    that move a state by at most `step` times its size.
    """

    kind: ClassVar[str] = "planar"
    bases: tuple[Matrix, ...]
    values: tuple[tuple[int, ...], ...]
    step: Fraction


@dataclass(frozen=True)
class Arc:
    """A part of a path of the core, from one form to another: its times lie in these intervals.

    An interval with no upper end has None there.
    """

    source: int
    target: int
    path: int
    times: tuple[tuple[Fraction, Fraction | None], ...]


@dataclass(frozen=True)
class SplitFunction:
    """The largest of several quadratic forms at each node. `nodes` has the node of each P.

    Each form stands for some of the dwell times that are still to come, and falls along its `arcs`.
    """

    kind: ClassVar[str] = "split"
    basis: Matrix
    P: tuple[Matrix, ...]
    nodes: tuple[int, ...]
    arcs: tuple[Arc, ...]
    strides: tuple[Fraction, ...]


@dataclass(frozen=True)
class ClockFunction:
    """One continuous R(tau) for each mode, tau being the time since the last jump.

    Where a mode has no longest dwell time, the clock waits: at its last knot if `waits_at_end`,
    else at 0, as in Theorem 2.3 (b).
    """

    kind: ClassVar[str] = "clock"
    basis: Matrix
    degree: int
    R: tuple[Piecewise, ...]
    waits_at_end: bool
    slacks: Slacks = field(default_factory=dict)


@dataclass(frozen=True)
class SettlingFunction(ClockFunction):
    """For dwell times that are finite but have no limit. Once the clock has ended, the function
    falls at the mode's rate towards the level x'Hx, which depends on held states alone."""

    kind: ClassVar[str] = "settling"
    H: tuple[Matrix, ...] = ()
    rates: tuple[Fraction, ...] = ()


@dataclass(frozen=True)
class CountdownFunction(ClockFunction):
    """R is a function of the time until the next jump. That clock never waits."""

    kind: ClassVar[str] = "countdown"


@dataclass(frozen=True)
class BlendFunction:
    """The largest of several quadratic functions of one kind, its layers.

    In each inequality, a layer may lean on the others. Its `weights` have the keys of slacks, and
    each of their coefficients is one row, with an entry for each layer.
    """

    kind: ClassVar[str] = "blend"
    layers: tuple[DiscreteFunction | CountdownFunction, ...]
    weights: tuple[Mapping[str, Piecewise], ...]


@dataclass(frozen=True)
class GainFunction:
    """x' S(tau)^-1 x, with the S of the problem's own clock-dependent gain."""

    kind: ClassVar[str] = "gain"


LyapunovFunction = (
    DiscreteFunction
    | PolygonFunction
    | PlanarFunction
    | SplitFunction
    | ClockFunction
    | SettlingFunction
    | CountdownFunction
    | BlendFunction
    | GainFunction
    | MeanSquareFunction
)
Box = Mapping[str, tuple[Fraction, Fraction]]


@dataclass(frozen=True)
class Cell:
    """A function for all values of the constant parameters in a box, however the others vary."""

    box: Box
    function: LyapunovFunction


@dataclass(frozen=True)
class CellFunctions:
    """For a problem whose parameters have ranges: cells that together cover them."""

    kind: ClassVar[str] = "cells"
    cells: tuple[Cell, ...]


@dataclass(frozen=True)
class FrequencyResponse:
    """No function: the loop is stable under this constant `delay`, by Nyquist's criterion.

    Where the problem's delay varies about that one, the small-gain theorem covers the rest.
    """

    kind: ClassVar[str] = "frequency"
    delay: Fraction


Function = LyapunovFunction | CellFunctions | FrequencyResponse


@dataclass(frozen=True)
class Certificate(Claiming):
    """The claim that `problem` is stable, at its decay rate, and the function that shows it."""

    problem: Problem
    function: Function | MeasureBounds = field(repr=False)

    @property
    def claim(self) -> Claim:
        if isinstance(self.function, MeasureBounds):
            return Performs(tuple(self.function.bounds.items()))
        return self.problem.claim


@dataclass(frozen=True)
class Listing:
    """The problem that some evidence is about: as a problem file, and as plain data."""

    text: str
    data: Mapping[str, Any]


@dataclass(frozen=True)
class Verification(Displayed):
    """The checker's answer on a certificate, or on a `witness`. It is true if accepted."""

    problem: Problem = field(repr=False)
    accepted: bool
    reason: str | None = None
    seconds: float = field(default=0.0, compare=False)
    witness: Witness | None = None
    listing: Listing | None = field(default=None, repr=False)
    measures: MeasureBounds | Reaches | None = field(default=None, repr=False)

    def __bool__(self) -> bool:
        return self.accepted
