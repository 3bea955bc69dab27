"""The evidence on second moments, under random timing. docs/proofs.md has the claims.

All of it is about the lotteries of model/random/, and has a matrix for each of their nodes. The
matrices act on y, where the state is `basis` y.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar

from impdwell.model.exact.matrices import Matrix


@dataclass(frozen=True)
class MeanSquareFunction:
    """y'Py, whose expected value falls from each reset to the next."""

    kind: ClassVar[str] = "mean_square"
    basis: Matrix
    P: tuple[Matrix, ...]


@dataclass(frozen=True)
class MeanCost:
    """y'Py + h, the expected cost to come. It shows that an rms is at most `level`."""

    kind: ClassVar[str] = "mean_cost"
    measure: str
    box: Mapping[str, tuple[Fraction, Fraction]]
    level: Fraction
    basis: Matrix
    P: tuple[Matrix, ...]
    h: tuple[Fraction, ...]


@dataclass(frozen=True)
class Choice:
    """What the worst case picks for one frame: a lottery by its actions, and the free times."""

    actions: tuple[str, ...]
    times: tuple[Fraction, ...]


@dataclass(frozen=True)
class Moments:
    """A cycle of choices that leads from these `nodes` back to them, whatever is drawn.

    For instability, -y'Py is positive somewhere, and on average each round multiplies it by
    `growth` or more. That counts only the runs with no exponential dwell time beyond the `horizon`.
    For an rms, P shows the cycle stable, and y' `costs` y + `h` is below the cost to come.
    """

    cycle: tuple[Choice, ...]
    nodes: tuple[int, ...]
    basis: Matrix
    P: tuple[Matrix, ...]
    growth: Fraction = Fraction(1)
    horizon: Fraction | None = None
    costs: tuple[Matrix, ...] = ()
    h: tuple[Fraction, ...] = ()
