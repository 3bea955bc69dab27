"""The evidence for "unstable": a cycle of dwell times under which the state does not converge."""

from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True)
class Step:
    """The jump into a mode, then its flow for `dwell_time`; all this `repeat` times.

    `jump` indexes the jump's vertices in the core form, and `flow` lists the flow's vertices in
    time order, each with its share of the dwell time.
    """

    dwell_time: Fraction
    repeat: int = 1
    mode: int = 0
    jump: int = 0
    flow: tuple[tuple[int, Fraction], ...] = ((0, Fraction(1)),)


@dataclass(frozen=True)
class Witness:
    """A cycle, in time order, and the spectral radius of its map times e^{decay_rate duration}.

    If `jumps_stop`, the system stays in one mode for ever, and the flow of the cycle's only step
    repeats with no jump.
    """

    cycle: tuple[Step, ...]
    spectral_radius: float
    decay_rate: Fraction = Fraction(0)
    jumps_stop: bool = False
