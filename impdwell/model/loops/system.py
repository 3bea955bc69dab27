"""A loop as the user describes it: a plant, a controller, and their timing."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import ClassVar

from impdwell.model.exact.matrices import Matrix, shape
from impdwell.model.systems.kinds import Matrices

Polynomial = tuple[Fraction, ...]  # the highest power first
DESIGNS = ("static", "pi", "pd", "pid", "full")
DISCRETIZATIONS = ("tustin", "zoh", "euler", "backward")


@dataclass(frozen=True)
class Plant:
    """x' = A x + B u and y = C x; with a `sample_time`, x+ = A x + B u.

    `transfer` has the numerator and the denominator, where the matrices came from those.
    """

    matrices: Matrices
    sample_time: Fraction | None = None
    transfer: tuple[Polynomial, Polynomial] | None = None

    @property
    def states(self) -> int:
        return len(self.matrices.first("A"))

    @property
    def inputs(self) -> int:
        return shape(self.matrices.first("B"))[1]

    @property
    def outputs(self) -> int:
        return len(self.matrices.first("C"))


@dataclass(frozen=True)
class LoopController:
    """A controller as it was typed.

    `gains` has K; or kp, ki, kd and tf; or num and den, each as one row; or A, B, C and D.
    Where it has none, `design` may say which to find, and `filter_time` is the tf of such a PID.
    """

    gains: Mapping[str, Matrix] = field(default_factory=dict)
    sample_time: Fraction | None = None
    discretize: str | None = None
    design: str | None = None
    filter_time: Fraction = Fraction(0)


@dataclass(frozen=True)
class Delay:
    """From a tick to its output: `samples` ticks, and then any time in [min, max].

    `constant` tells a bisection to move both ends.
    """

    min: Fraction = Fraction(0)
    max: Fraction = Fraction(0)
    samples: int = 0
    constant: bool = True


@dataclass(frozen=True)
class Misses:
    """At most `at_most` deadlines are missed in any `out_of` ticks; in a row, if that is None."""

    at_most: int
    out_of: int | None = None
    input: str = "hold"
    job: str = "kill"


@dataclass(frozen=True)
class LoopSystem:
    """At each tick the controller measures e = -y, or +y under positive `feedback`."""

    kind: ClassVar[str] = "loop"
    plant: Plant
    controller: LoopController
    delay: Delay | None = None
    jitter: Fraction = Fraction(0)
    misses: Misses | None = None
    feedback: str = "negative"

    @property
    def missing_gains(self) -> tuple[str, ...]:
        return () if self.controller.gains else ("controller",)

    @property
    def sample_time(self) -> Fraction | None:
        """The period that the loop is written for, if it names one."""
        return self.plant.sample_time or self.controller.sample_time
