"""A loop as the user describes it: a plant, a controller, and their timing."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import ClassVar

from impdwell.model.errors import ProblemError
from impdwell.model.exact.matrices import Matrix
from impdwell.model.loops.forms import Table, Typed
from impdwell.model.loops.plant import Plant
from impdwell.model.loops.polynomials import are_numbers

DESIGNS = ("static", "pi", "pd", "pid", "full")
DISCRETIZATIONS = ("tustin", "zoh", "euler", "backward")


@dataclass(frozen=True)
class LoopController(Typed):
    """A controller as it was typed: as `texts`, as a `series` or a `cascade` of others, or so:

    `gains` has K; or a PID's keys; or num and den; or zeros, poles and gain; or A, B, C and D.
    A PID has kp, ki or ti, kd or td, tf or n, and may have filter and setpoint, a row (p, d).
    Where it has none, `design` may say which to find, and `filter_time` is the tf of such a PID.
    A single transfer function acts on each of its `channels`. `prewarp` is in rad/s.
    """

    gains: Mapping[str, Matrix] = field(default_factory=dict)
    sample_time: Fraction | None = None
    discretize: str | None = None
    design: str | None = None
    filter_time: Fraction = Fraction(0)
    series: tuple["LoopController", ...] = ()
    cascade: tuple["LoopController", ...] = ()
    measured: bool = False
    prewarp: Fraction | None = None
    channels: int = 1
    integral: bool = True  # whether a `full` design is to have integral action

    @property
    def is_given(self) -> bool:
        return bool(self.gains or self.texts or self.series or self.cascade)

    @cached_property
    def table(self) -> Table:
        return self.table_of(self.gains, "controller")

    @cached_property
    def blocks(self) -> tuple["LoopController", ...]:
        """Those of a series or a cascade, each with the timing that it takes from the whole."""

        def timed(block: LoopController) -> LoopController:
            if block.sample_time or block.variable == "z":
                return replace(block, sample_time=block.sample_time or self.sample_time)
            method = self if block.discretize is None else block
            return replace(
                block,
                sample_time=self.sample_time,
                measured=self.measured,
                discretize=method.discretize,
                prewarp=block.prewarp or method.prewarp,
            )

        return tuple(map(timed, self.series or self.cascade))

    @property
    def leaves(self) -> tuple["LoopController", ...]:
        """The blocks that are not made of others, in their order."""
        return sum((block.leaves for block in self.blocks), ()) or (self,)


@dataclass(frozen=True)
class Delay:
    """From a tick to its output: `samples` ticks, and then any time in [min, max].

    `constant` tells a bisection to move both ends. With a `distribution`, that time is drawn for
    each tick: "uniform" on the range, or "weighted" among the `values`.
    """

    min: Fraction = Fraction(0)
    max: Fraction = Fraction(0)
    samples: int = 0
    constant: bool = True
    distribution: str | None = None
    values: tuple[Fraction, ...] = ()
    weights: tuple[Fraction, ...] = ()


@dataclass(frozen=True)
class Misses:
    """At most `at_most` deadlines are missed in any `out_of` ticks; in a row, if that is None.

    With a `probability`, those two mean nothing: each is missed at random, and after a miss with
    `after_a_miss` if that is given. A search states a range of probabilities with `down_to`.
    """

    at_most: int
    out_of: int | None = None
    input: str = "hold"
    job: str = "kill"
    probability: Fraction | None = None
    after_a_miss: Fraction | None = None
    down_to: Fraction | None = None

    @property
    def may_happen(self) -> bool:
        return bool(self.at_most or self.probability)


@dataclass(frozen=True)
class LoopSystem:
    """At each tick the controller measures e = -y, or +y under positive `feedback`.

    `limits` has a row (low, high) for each input: the clamp on u, which is no part of the core.
    `gain` is a factor on u. With a `speed`, the core's unit of time lasts so many seconds; that
    is how a search states a range of constant periods, and no file has it.
    """

    kind: ClassVar[str] = "loop"
    plant: Plant
    controller: LoopController
    delay: Delay | None = None
    jitter: Fraction = Fraction(0)
    misses: Misses | None = None
    feedback: str = "negative"
    limits: Matrix | None = None
    gain: Fraction = Fraction(1)
    speed: Fraction = Fraction(1)

    @property
    def dead_time(self) -> Fraction:
        """What actuator, plant and sensor add to the `delay` in every channel.

        Its parameters must have their values, as in a problem's `fixed_system`.
        """
        return sum((block.least_dead_time for block in self.plant.blocks.values()), Fraction(0))

    def overtakes(self, period: Fraction) -> bool:
        """Whether the delay varies by more than this. An output that is overtaken is dropped."""
        return self.delay is not None and self.delay.max - self.delay.min > period

    @property
    def is_random(self) -> bool:
        drawn = self.misses is not None and self.misses.probability is not None
        return drawn or bool(self.delay and self.delay.distribution)

    @property
    def missing_gains(self) -> tuple[str, ...]:
        return () if self.controller.is_given else ("controller",)

    @property
    def sample_time(self) -> Fraction | None:
        """The period that the loop is written for, if it names one."""
        return self.plant.sample_time or self.controller.sample_time

    def require_sense(self) -> None:
        """What can be checked only once the parameters have their values."""
        _ = self.dead_time, self.plant.wirings, [it.table for it in self.controller.leaves]
        for low, high in self.limits or ():
            if are_numbers((low, high)) and (low > 0 or high < 0 or low == high):
                raise ProblemError(
                    "limits count from the operating point, so low must be at most 0 and high at "
                    "least 0; subtract the input that the loop has at rest",
                    ("system", "limits"),
                )
