"""What one attempt at a proof teaches the next: units, coordinates, and where to look."""

from collections import deque
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from impdwell.conditions.frame import MOST_FRAMED, Frame, modes_from_zero
from impdwell.conditions.method import Candidate
from impdwell.dynamics.arrays import Array
from impdwell.dynamics.system import FloatSystem
from impdwell.jobs.search.examiner import Suspect
from impdwell.model.core.form import Core
from impdwell.model.problem import Problem

# A margin above this, with a badly conditioned P, may be bad scaling and not infeasibility.
DOUBTFUL_MARGIN = -1e-6
WELL_CONDITIONED = 100.0
HARD_PLACES = 3
KNOWN_CYCLES = 4

Place = tuple[Fraction, ...]


def values_at(problem: Problem, place: Place) -> dict[str, Fraction]:
    return {name: it.at(x) for (name, it), x in zip(problem.box.items(), place, strict=True)}


@dataclass
class Coordinates:
    """The frames for cores of one shape.

    Quadratic functions start in `usual`. Others need `fitted`, in which the best quadratic one so
    far is near the identity; once it comes from a proof, no failure replaces it.
    """

    usual: Frame
    stays: bool
    fitted: Frame | None = None
    fitted_to_a_proof: bool = False

    def learn_from_proof(self, frame: Frame, P: Array) -> None:
        self.fitted, self.fitted_to_a_proof = frame.adapted(P), True
        if not self.stays:
            self.usual = self.fitted if _is_skewed(P) else frame

    def learn_from_failure(self, frame: Frame, P: Array) -> None:
        if not self.fitted_to_a_proof:
            self.fitted = frame.adapted(P, floor=1e-2)


def retry_frame(frame: Frame, failed: Candidate) -> Frame | None:
    """Better coordinates, where a failure may have been the fault of these."""
    if failed.quadratic is None or (failed.margin or 0) < DOUBTFUL_MARGIN:
        return None
    return frame.adapted(failed.quadratic) if _is_skewed(failed.quadratic) else None


def _is_skewed(P: Array) -> bool:
    return bool(np.linalg.cond(P) > WELL_CONDITIONED)


class Memory:
    """For the cores of one system, at any dwell times and with any timing faults.

    Where constant parameters have ranges, a place gives each a number from -1 to 1. `hard_places`
    are those at which a proof has failed or a cycle has grown, the latest first. `suspects` are the
    latest cycles that have grown.
    """

    def __init__(self) -> None:
        self._hard_places: dict[tuple[str, ...], list[Place]] = {}
        self.suspects: deque[Suspect] = deque(maxlen=KNOWN_CYCLES)
        self._scales: dict[int, Array] = {}
        self._coordinates: dict[object, Coordinates] = {}
        self._guide: tuple[Frame, Array] | None = None

    def floats(self, core: Core) -> FloatSystem:
        """The core in the units that were found for the first one of its size."""
        system = FloatSystem.of(core, self._scales.get(core.states))
        self._scales[core.states] = system.scale
        return system

    def coordinates(self, core: Core, system: FloatSystem, seen: tuple[int, ...]) -> Coordinates:
        shape = core.states, seen, core.has_one_window_a_mode, modes_from_zero(core, system)
        key = *shape, len(core.modes), system.has_one_map and len(seen) > MOST_FRAMED
        if key not in self._coordinates:
            first = Frame.first(core, system, seen)
            self._coordinates[key] = Coordinates(first, stays=key[-1])
        return self._coordinates[key]

    def hard_places(self, problem: Problem) -> list[Place]:
        return self._hard_places.get(tuple(problem.box), [])

    def learn_hard_place(self, problem: Problem, place: Place) -> None:
        others = (it for it in self.hard_places(problem) if it != place)
        self._hard_places[tuple(problem.box)] = [place, *others][:HARD_PLACES]

    def for_a_cell(self) -> "Memory":
        """A copy to work on, so that no cell's result depends on the order of the cells."""
        other = Memory()
        other._scales = dict(self._scales)
        other._coordinates = {key: replace(it) for key, it in self._coordinates.items()}
        return other

    def learn_guide(self, frame: Frame, found: Candidate, proved: bool) -> None:
        if found.at_jumps is not None and (proved or self._guide is None):
            self._guide = frame, found.at_jumps

    def guide(self, system: FloatSystem) -> Array | None:
        """For each node the latest quadratic function, on the states that resets read."""
        if self._guide is None or not set(system.read) <= set(self._guide[0].seen):
            return None
        frame, P = self._guide
        values, vectors = np.linalg.eigh(P)
        values = np.maximum(np.abs(values), 1e-4 * np.abs(values).max())
        rows = frame.W[[frame.seen.index(i) for i in system.read]] @ vectors
        return np.asarray(np.linalg.inv(rows / values[:, None] @ rows.swapaxes(1, 2)))
