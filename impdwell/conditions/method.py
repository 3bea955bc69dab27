"""The one interface of a method of proof. conditions/methods/ lists those that exist."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from math import comb
from typing import Any, ClassVar

import numpy as np

from impdwell.conditions.frame import Frame
from impdwell.conditions.size import Size
from impdwell.dynamics.arrays import Array
from impdwell.dynamics.cycles.growth import Cycle
from impdwell.dynamics.system import FloatSystem
from impdwell.model import limits
from impdwell.model.core.form import Core
from impdwell.model.core.paths import path_graph
from impdwell.model.options import Options
from impdwell.model.results import Rung
from impdwell.sdp.solvers.solver import Solver

# Below this, a positive margin is the solver's rounding and is not worth the checker's time.
LEAST_MARGIN = 1e-11
PIECES_A_WINDOW = 6  # into which the checker cuts it, roughly
SECONDS_A_SOLVE = 2.5e-9  # for each operation of one of its steps


@dataclass(frozen=True)
class Setting:
    """What a search for a function works with. It may leave `notes` for its next attempt."""

    core: Core
    system: FloatSystem
    frame: Frame
    solver: Solver
    notes: dict[Any, Any]


@dataclass(frozen=True)
class Candidate:
    """`function` is None where none was found.

    For a quadratic method, `quadratic` is the mean of the best normalised matrices, and `at_jumps`
    has for each node the function just before a reset, both in the frame that was used. A search
    that failed may name the `cycles` that stood in its way.
    """

    function: Any = None
    margin: float | None = None
    variables: int | None = None
    quadratic: Array | None = None
    at_jumps: Array | None = None
    cycles: tuple[Cycle, ...] = ()


@dataclass(frozen=True)
class Stretch:
    """A trajectory in one mode: the clock and the state. `node` is set if a reset ends it."""

    mode: int
    tau: Array
    x: Array
    node: int | None


class Method(ABC):
    """A frozen record of which function to look for."""

    function: ClassVar[type]  # its record in a certificate
    shares_notes: ClassVar[bool] = False  # with the other methods of its type
    least_gap: ClassVar[float] = 0.0  # that its own loss leaves in any case

    @classmethod
    @abstractmethod
    def offers(cls, core: Core, options: Options) -> Sequence["Method"]:
        """What `auto` may try for this core, the simplest first."""

    @property
    @abstractmethod
    def rung(self) -> Rung:
        """How results name it."""

    @abstractmethod
    def find(self, setting: Setting) -> Candidate: ...

    @staticmethod
    @abstractmethod
    def values(core: Core, function: Any, stretch: Stretch) -> Array:
        """V along a trajectory, scaled like |x|^2; nan where it says nothing."""

    @property
    def quadratic(self) -> "Method | None":
        """A simpler method, whose solution gives this one its coordinates."""
        return None

    def suited_to(self, core: Core) -> "Method":
        """Itself, or the nearest method that can be used for this core."""
        return self

    def states(self, core: Core) -> tuple[int, ...]:
        """The states that the function depends on."""
        return core.seen_states

    def size(self, core: Core) -> Size:
        return Size()

    def cost(self, core: Core) -> float:
        """About the seconds of an attempt, before one has been made."""
        return SECONDS_A_SOLVE * self.size(core).work

    def fits(self, core: Core) -> bool:
        """Whether its program is within the limits of memory."""
        size = self.size(core)
        return (
            size.coefficients <= limits.PROGRAM_COEFFICIENTS
            and size.variables <= limits.PROGRAM_VARIABLES
            and monomials(core.states, self.rung.lyapunov_degree // 2) <= limits.LIFTED_STATES
        )


def monomials(states: int, degree: int) -> int:
    return comb(states + degree - 1, degree)


def cover_cost(core: Core, each: float) -> float:
    """The checker's seconds for all links, if it takes so many for each piece of their windows."""
    graph = path_graph(core)
    return each * sum(PIECES_A_WINDOW ** graph.paths[index].free_times for _, index in graph.links)


def in_basis(function: Any, x: Array) -> Array:
    """Rows of states in the coordinates of a certificate."""
    return np.linalg.solve(np.array(function.basis, dtype=float), x.T).T


def form_value(P: Array, y: Array, degree: int) -> float:
    """z'Pz, raised to the power that makes it scale like |y|^2."""
    if not (size := np.linalg.norm(y)):
        return 0.0
    z = np.prod(list(combinations_with_replacement(y / size, degree // 2)), axis=1)
    return float(size**2 * abs(z @ P @ z) ** (2 / degree))
