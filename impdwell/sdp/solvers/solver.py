"""The seam to the solvers: choice, retries, and the fall back from MOSEK to CVXOPT."""

import gc
import time
from copy import copy
from dataclasses import dataclass

import numpy as np

from impdwell.model.errors import SolverError, TooLargeError
from impdwell.model.pulse import pulse
from impdwell.sdp.arrays import Array
from impdwell.sdp.programs.program import Program
from impdwell.sdp.solvers import descent, interface
from impdwell.sdp.solvers.availability import licence_fault, obstacle

# A stalled solver's point is used if no inequality fails there by more than this share.
STALL_TOLERANCE = 1e-7
# Coefficients. PICOS problems hold reference cycles, so large ones would pile up in memory.
COLLECT_ABOVE = 500_000


@dataclass(frozen=True)
class Solution:
    """A point and its margin. It is the checker, later, that says whether it is worth anything.

    `weights` has for each group of the program the trace of its dual matrices, which says how much
    that group holds the objective back. Only CVXOPT gives them.
    """

    x: Array
    margin: float
    weights: Array | None = None


class UndecidedError(Exception):
    """The solver failed in every way that was tried. That says nothing about feasibility."""


class Solver:
    """One run's solver. MOSEK has no pulse, so it is told the `deadline`, a time.time()."""

    def __init__(self, choice: str = "auto", deadline: float | None = None) -> None:
        self.choice, self.deadline = choice, deadline
        self.name = "mosek" if choice == "auto" else choice
        self.notices: list[str] = []
        self.seconds, self.solves, self.variables = 0.0, 0, 0
        if found := obstacle(self.name):
            self._give_up(found.reason, quietly=found.absent)

    def for_a_task(self) -> "Solver":
        """A copy with the user's choice and an empty account, which `add` takes back."""
        other = copy(self)
        other.notices, other.seconds, other.solves = [], 0.0, 0
        return other

    def add(self, other: "Solver") -> None:
        self.solves += other.solves
        self.seconds += other.seconds
        if other.notices and not self.notices:
            self.name, self.notices = other.name, other.notices

    def _give_up(self, reason: str, quietly: bool = False) -> None:
        if self.choice != "auto":
            raise SolverError(f"{reason}; or use --solver cvxopt, which needs no set-up.")
        self.name = "cvxopt"
        if not quietly:
            self.notices.append(f"Going on with CVXOPT: {reason}.")

    def solve(self, program: Program) -> Solution | None:
        """The best point, or for a large program a good one. None where there seems to be none."""
        start = time.perf_counter()
        self.solves, self.variables = self.solves + 1, len(program.unknowns())
        try:
            if descent.is_worth_trying(program):
                return self._descend_first(program)
            return self._try_each_way(program)
        finally:
            if self.name != "cvxopt" and program.expanded_size > COLLECT_ABOVE:
                gc.collect()
            self.seconds += time.perf_counter() - start

    def _descend_first(self, program: Program) -> Solution | None:
        if (x := descent.point(program)) is not None:
            return _solution(program, x)
        try:
            return self._try_each_way(program)
        except TooLargeError:  # the descent was all that could be done
            return None

    def _try_each_way(self, program: Program) -> Solution | None:
        failure = "it stalled"
        for options in interface.ways_to_solve(self.name, program, self.deadline):
            pulse()
            try:
                values, finished, weights = interface.run(program, options)
            except TooLargeError as error:
                if self.name == "cvxopt" or self.choice != "auto":
                    raise
                failure = str(error)  # MOSEK needs it expanded, and CVXOPT may not
                break
            except Exception as error:  # solvers raise all sorts, and none may end the search
                if reason := licence_fault(error):
                    self._give_up(reason)
                    return self._try_each_way(program)
                failure = f"{type(error).__name__}: {error}"
                continue
            if values is None and finished:
                return None
            if values is not None:
                x = program.completed(values)
                if finished or _violation(program, x) < STALL_TOLERANCE:
                    return _solution(program, x, weights)
        pulse()  # a solver that ran out of time has not failed
        if self.name == "mosek" and self.choice == "auto":
            self._give_up(f"MOSEK failed ({failure})")
            return self._try_each_way(program)
        raise UndecidedError(f"{self.name} failed ({failure})")


def _solution(program: Program, x: Array, weights: Array | None = None) -> Solution:
    return Solution(x, float(program.margin.value(x).item()), weights)


def _violation(program: Program, x: Array) -> float:
    spectra = [np.linalg.eigvalsh(F.value(x)) for group in program.groups for F in group]
    return float(max(-values.min() / max(1, values.max()) for values in spectra))
