"""The steps of which a witness is made."""

from dataclasses import dataclass, field
from fractions import Fraction


@dataclass(frozen=True)
class Event:
    """A jump of the core that leaves the clock running: its index, its time and its vertex."""

    jump: int
    time: Fraction
    vertex: int = 0


@dataclass(frozen=True)
class Step:
    """The jump into a mode, then its flow for `dwell_time`; all this `repeat` times.

    `jump` indexes the jump's vertices in the core form, and `flow` lists the flow's vertices in
    time order, each with its share of the dwell time. Where the core has them, `events` happen on
    the way, and `entry` says which of several resets into the mode is meant.

    A step of a loop is a tick instead, with the `delay` of its output (without the whole samples),
    the signed `jitter` of its measurement, and whether it is `missed`, where the loop has those.
    """

    dwell_time: Fraction
    repeat: int = 1
    mode: int = 0
    jump: int = 0
    flow: tuple[tuple[int, Fraction], ...] = ((0, Fraction(1)),)
    events: tuple[Event, ...] = field(default=(), repr=False)
    entry: int | None = field(default=None, repr=False)
    delay: Fraction | None = None
    jitter: Fraction | None = None
    missed: bool | None = None
