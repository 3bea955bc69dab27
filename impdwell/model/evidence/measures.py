"""The evidence on measures of performance: proofs of upper bounds, and runs that reach a value.

All of it is about the cores of model/performance/driven.py. docs/proofs.md has the claims.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar

from impdwell.model.evidence.moments import MeanCost, Moments
from impdwell.model.exact.matrices import Matrix

Box = Mapping[str, tuple[Fraction, Fraction]]


@dataclass(frozen=True)
class Envelope:
    """How to enclose every response to a constant `source`. No choice here can make that false.

    The state is x = `centre` + `basis` z. The checker bounds z and the `directions` times (1, z)
    for so many `frames`, by their distance from runs of the map `guide`, and for all later time by
    an induction over `memory` frames. `speed` and `pieces` say how finely to cut windows of time.
    With `norms`, a basis for each node, the length of z in those bases bounds it as well.
    """

    kind: ClassVar[str] = "envelope"
    source: str
    box: Box
    centre: tuple[Fraction, ...]
    basis: Matrix
    guide: Matrix
    directions: Matrix
    frames: int
    memory: int
    speed: Fraction
    pieces: int = 1
    norms: tuple[Matrix, ...] = ()


@dataclass(frozen=True)
class Stored:
    """z'R(tau)z + h(tau) in one mode: Bernstein coefficients between knots, and constant beyond."""

    knots: tuple[Fraction, ...]
    R: tuple[tuple[Matrix, ...], ...]
    h: tuple[tuple[Fraction, ...], ...]


@dataclass(frozen=True)
class Storage:
    """A function of z, with x = `basis` z, which shows that a gain or an rms is at most `level`."""

    kind: ClassVar[str] = "storage"
    measure: str
    box: Box
    level: Fraction
    basis: Matrix
    modes: tuple[Stored, ...]


Part = Envelope | Storage | MeanCost


@dataclass(frozen=True)
class MeasureBounds:
    """Each measure is at most its bound. The boxes of the parts that show so cover the ranges."""

    kind: ClassVar[str] = "performance"
    bounds: Mapping[str, Fraction]
    parts: tuple[Part, ...]


@dataclass(frozen=True)
class Frame:
    """A path of the core from reset to reset, with the time at which each of its flows ends.

    `vertices` has one for each jump, and `flow` is that of the flows.
    """

    path: int
    times: tuple[Fraction, ...]
    vertices: tuple[int, ...]
    flow: int = 0


@dataclass(frozen=True)
class Reach:
    """A run from rest in which a measure is at least `value`.

    For a step or a load, that is so at the clock's `time` in the flow `stage` of the last frame.
    For a gain, `signal` has for each frame the values of w in equal parts of it. The frames of an
    rms repeat for ever, and so do those of a run that `never_settles`. Under random timing there
    are no frames, and the `moments` show the expected value.
    """

    value: Fraction
    frames: tuple[Frame, ...]
    parameters: Mapping[str, Fraction]
    stage: int = 0
    time: Fraction = Fraction(0)
    signal: tuple[Matrix, ...] = ()
    never_settles: bool = False
    moments: Moments | None = None


@dataclass(frozen=True)
class Reaches:
    """A run for each of some measures."""

    runs: Mapping[str, Reach]
