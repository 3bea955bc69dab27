"""The one interface of a kind of Lyapunov function. conditions/kinds/ lists those that exist."""

from abc import ABC, abstractmethod
from collections.abc import Callable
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
from impdwell.model.evidence.certificates import LyapunovFunction
from impdwell.model.options import Options
from impdwell.model.results import Rung
from impdwell.sdp.solvers.solver import Solver

# Below this, a positive margin is the solver's rounding and is not worth the checker's time.
LEAST_MARGIN = 1e-11
# Floating-point operations of one solver step, up to which `auto` climbs.
BUDGET = {"normal": 1.2e9, "high": 2e10}
# The order of the lifted flow, whose exponential the checker encloses.
LARGEST_LIFT = {"normal": 50, "high": 130}


@dataclass(frozen=True)
class Setting:
    """What a search for a function works with. It may leave `notes` for its next attempt."""

    core: Core
    system: FloatSystem
    frame: Frame
    solver: Solver
    notes: dict[Any, Any]
    tick: Callable[[], None]


@dataclass(frozen=True)
class Candidate:
    """`function` is None where none was found.

    For a quadratic rung, `quadratic` is the mean of the best normalised matrices, and `at_jumps`
    has for each node the function just before a reset, both in the frame that was used. A search
    that failed may name the `cycles` that stood in its way. `expense` estimates, in milliseconds,
    the work that went past the solver.
    """

    function: LyapunovFunction | None = None
    margin: float | None = None
    variables: int | None = None
    quadratic: Array | None = None
    at_jumps: Array | None = None
    cycles: tuple[Cycle, ...] = ()
    expense: float = 0.0


@dataclass(frozen=True)
class Stretch:
    """A trajectory in one mode: the clock and the state. `node` is set if a reset ends it."""

    mode: int
    tau: Array
    x: Array
    node: int | None


class Kind(ABC):
    """How functions of one kind are offered, sized, found and evaluated."""

    function: ClassVar[type]  # its record in a certificate

    @abstractmethod
    def owns(self, rung: Rung) -> bool: ...

    @abstractmethod
    def rungs(self, core: Core, options: Options) -> list[Rung]:
        """What `auto` may try with this kind, the simplest first."""

    @abstractmethod
    def find(self, setting: Setting, rung: Rung) -> Candidate: ...

    @abstractmethod
    def values(self, core: Core, function: Any, stretch: Stretch) -> Array:
        """V along a trajectory, scaled like |x|^2; nan where it says nothing."""

    def stage(self, core: Core, rung: Rung) -> float:
        """`auto` tries the rungs of all kinds by this number, which rises with their cost."""
        return 9

    def least_gap(self, rung: Rung) -> float:
        """The gap that its own loss leaves in any case."""
        return 0.0

    def expense(self, core: Core, rung: Rung, unknowns: int, solves: int, checked: bool) -> float:
        """Of so many solves, in about milliseconds. It counts sizes, so that results repeat."""
        if rung.method == "sos":
            return solves * self.size(core, rung).work / 4e5 * max(1, rung.lyapunov_degree / 3.2)
        times = max(path.free_times for path in path_graph(core).paths)
        checking = checked * (35 if times > 1 else 1)
        if rung.is_quadratic and rung.patient:  # few unknowns, but many times for each jump
            unknowns *= min(len(core.jumps), 6) // 2 or 1
        return 0.75 * (solves + checking) * unknowns * max(1, unknowns / 1500)

    def search_expense(self, core: Core, rung: Rung) -> float:
        """Of a first attempt, where that is a long search."""
        return 0.0

    def states(self, core: Core) -> tuple[int, ...]:
        """The states that the function depends on."""
        return core.seen_states

    def size(self, core: Core, rung: Rung) -> Size:
        return Size()

    def fits(self, core: Core, rung: Rung) -> bool:
        """Whether its program is within the limits of memory."""
        size = self.size(core, rung)
        return (
            size.coefficients <= limits.PROGRAM_COEFFICIENTS
            and size.variables <= limits.PROGRAM_VARIABLES
            and lifted_order(core, rung) <= limits.LIFTED_STATES
        )

    def is_worth_trying(self, core: Core, rung: Rung, effort: str) -> bool:
        """Whether `auto` takes it. The budget counts size and no seconds, so results repeat."""
        if rung.lyapunov_degree == 2:
            return self.size(core, rung).work <= 10 * BUDGET[effort]
        small_lift = lifted_order(core, rung) <= LARGEST_LIFT[effort]
        return small_lift and self.size(core, rung).work <= BUDGET[effort]


def lifted_order(core: Core, rung: Rung) -> int:
    return comb(core.states + rung.lyapunov_degree // 2 - 1, rung.lyapunov_degree // 2)


def in_basis(function: Any, x: Array) -> Array:
    """Rows of states in the coordinates of a certificate."""
    return np.linalg.solve(np.array(function.basis, dtype=float), x.T).T


def form_value(P: Array, y: Array, degree: int) -> float:
    """z'Pz, raised to the power that makes it scale like |y|^2."""
    if not (size := np.linalg.norm(y)):
        return 0.0
    z = np.prod(list(combinations_with_replacement(y / size, degree // 2)), axis=1)
    return float(size**2 * abs(z @ P @ z) ** (2 / degree))
