"""What is claimed of a problem. A certificate proves its claim, and a witness breaks it."""

from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True)
class Stable:
    """Under every allowed timing, e^{decay_rate t} x(t) tends to zero, or to an equilibrium."""

    decay_rate: Fraction
    converges_to: str


@dataclass(frozen=True)
class StableInTheMeanSquare:
    """Under random timing, the expected value of |e^{decay_rate t} x(t)|^2 tends to zero."""

    decay_rate: Fraction


@dataclass(frozen=True)
class Stabilisable:
    """Some values of the gains that are missing make the system stable at this rate."""

    decay_rate: Fraction


@dataclass(frozen=True)
class Performs:
    """Under every allowed timing, each of these measures is at most its limit."""

    limits: tuple[tuple[str, Fraction], ...]


Claim = Stable | StableInTheMeanSquare | Stabilisable | Performs
