"""All that the search knows of a claim: how to try to prove it, and how to try to break it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from impdwell.jobs.search.quantity import Quantity
from impdwell.model.evidence.certificates import Certificate
from impdwell.model.evidence.witness import Refutation
from impdwell.model.problem import Problem
from impdwell.model.results import Controller, Rung


class Method(Protocol):
    @property
    def rung(self) -> Rung:
        """How results name it."""

    @property
    def least_gap(self) -> float:
        """What its own loss leaves open in any case."""


class Suspect(Protocol):
    """A timing that may break the claim of one problem."""

    @property
    def excess(self) -> float:
        """Above 0 where it seems to, in floating point. It is smooth in the problem's numbers."""

    def carried_to(self, problem: Problem) -> "Suspect":
        """The nearest timing that another problem of the same system allows."""

    def refutations(self) -> Iterator[Refutation]:
        """Those that the checker has accepted, if any."""


@dataclass(frozen=True)
class Attempt:
    """`certificate` has passed the checker. `margin` is the solver's, and 0 at the method's limit.

    One that failed may name the `suspect` that stood in its way. A design has a `controller`.
    """

    rung: Rung
    certificate: Certificate | None = None
    margin: float | None = None
    variables: int | None = None
    suspect: Suspect | None = None
    controller: Controller | None = None
    undecided: bool = False  # the solver gave up

    def __bool__(self) -> bool:
        return self.certificate is not None


@dataclass(frozen=True)
class Hunt:
    """A search for suspects, which costs about as much as so many `glances`.

    It `promises` a share of the gap, and looks inside the failing value by the shares `depths`.
    """

    label: str
    find: Callable[[Problem], Suspect | None]
    glances: float
    promises: float
    depths: Sequence[float]


class Examiner(Protocol):
    def methods(self, problem: Problem) -> Sequence[Method]:
        """The plain one first. Raises ProblemError if even that cannot be used."""

    def plain(self, problem: Problem, usual: Any) -> Method:
        """The plain method for this problem, where `usual` is that of another one near it."""

    def cost(self, problem: Problem, method: Any) -> float:
        """About the seconds of an attempt."""

    def stride(self, problem: Problem) -> float:
        """The digits to try for at once. Few, where a proof gets dear near the limit."""

    def attempt(self, problem: Problem, method: Any) -> Attempt: ...

    def glance(self, problem: Problem) -> Suspect | None:
        """The worst of the simplest timings."""

    def scan(self, quantity: Quantity) -> list[float] | None:
        """The difficulties at which to glance, where it knows better ones than even steps."""

    def hunts(self, problem: Problem) -> Sequence[Hunt]:
        """The deeper searches. The first of them also tests where a constant value may start."""

    def remember(self, suspect: Suspect) -> None:
        """One that has broken the claim, and may do so again elsewhere."""
