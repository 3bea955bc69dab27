"""The proved side of the measures: ways to an envelope or a storage function."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice, pairwise, product
from math import sqrt

import numpy as np

from impdwell.conditions.contraction import contracting_bases
from impdwell.conditions.storage import Scales, Shape, StorageProgram, knots_of
from impdwell.dynamics.responses.energy import energy_to_come
from impdwell.dynamics.responses.guides import MOST_FRAMES, envelope_for
from impdwell.jobs.performance.reaching import Runs
from impdwell.model.errors import TooLargeError
from impdwell.model.evidence.measures import Box, Envelope, Part, Storage
from impdwell.model.exact.matrices import matrix
from impdwell.model.exact.numbers import rounded
from impdwell.model.performance.signals import SOURCES
from impdwell.proof.balls import RejectedError
from impdwell.proof.checker import bounds_shown
from impdwell.proof.performance.measures import in_cell
from impdwell.sdp.solvers.solver import Solver, UndecidedError

DIGITS = 5
FOLLOWING = 1.5  # seconds that an envelope may spend on following the frames, for each `stretch`
SHAPES = (Shape(2, 1.5, 2e-4), Shape(4, 2.0, 2e-4), Shape(4, 1.0, 5e-3))
CHEAP = 2.0  # seconds, below which the second shape is tried in place of the first
MOST_CELLS = 16
SLOWER = (0.3, 0.8)  # shares of the way from the slowest decay to none, at which norms are sought
FADING = 8.0  # time constants of a norm, for which an envelope follows the frames

Shown = tuple[Part, dict[str, Fraction]]  # a part of a certificate, and the bounds that it shows


@dataclass(frozen=True)
class Way:
    """How to make an envelope, or else the `shape` of a storage function. Ranges get `cuts`."""

    guide: str = "plain"
    stretch: float = 1.3
    shape: Shape | None = None
    cuts: int = 1
    pieces: int = 1


@dataclass(frozen=True)
class Proved:
    """A bound that the checker has found these parts to show."""

    bound: Fraction
    parts: tuple[Part, ...]


def group_of(measure: str) -> str:
    """The measures of one group share their proofs."""
    return measure if SOURCES[measure] == "signal" else SOURCES[measure]


class Proofs:
    """`reasons` has, by group, why the last attempt failed."""

    def __init__(self, runs: Runs, solver: Solver) -> None:
        self.runs, self.problem, self.solver = runs, runs.problem, solver
        self.reasons: dict[str, str] = {}
        self._heavy = False  # whether boxes alone have failed

    def ways(self, group: str) -> list[Way]:
        count = len(self.problem.box)
        cuts = [k for k in (2, 4, 8) if count and k**count <= MOST_CELLS]
        if group not in ("step", "load"):
            plain, *finer = (Way(shape=shape) for shape in SHAPES)
            first = finer.pop(0) if self.cost(group, finer[0]) < CHEAP else plain
            return [first, *(replace(plain, cuts=k) for k in cuts[:2]), *finer]
        timings = self.runs.timings(group, self.runs.places[0])
        is_slow = timings.decay(timings.cycle(timings.habits[:1])) > 0.999
        guides = ["modal"] * is_slow + ["plain"]
        ways = [Way(guide) for guide in guides]
        finer = [Way(pieces=3)] * any(path.free_times for path in timings.system.graph.paths)
        return [*ways, *(Way(cuts=k) for k in cuts), Way(stretch=3), *finer]

    def _boxes(self, cuts: int) -> Iterator[Box]:
        box = self.problem.box
        ends = ([it.at(Fraction(2 * k, cuts) - 1) for k in range(cuts + 1)] for it in box.values())
        for cell in product(*map(pairwise, ends)):
            yield dict(zip(box, cell, strict=True))

    def _size(self, group: str, way: Way) -> float:
        """The seconds that an envelope takes for each pair of frames."""
        system = self.runs.timings(group, self.runs.places[0]).system
        paths, n = system.graph.paths, system.core.states
        maps = [(3 * way.pieces + 1) ** paths[path].free_times for _, path in system.graph.links]
        width = max(maps) * min(len(maps), 4) * n + sum(maps) * 3
        return float(4 ** len(self.problem.box) * width * (n + 5) * 2.5e-9)

    def cost(self, group: str, way: Way) -> float:
        """About the seconds of an attempt."""
        cells = way.cuts ** len(self.problem.box)
        if way.shape is None:
            following = min(4e4 * self._size(group, way), FOLLOWING) * way.stretch
            return float(cells * (0.1 * 2 ** len(self.problem.box) + following))
        timings = self.runs.timings("signal", self.runs.places[0])
        knots = knots_of(timings.system, way.shape, timings.duration.mean())
        n, corners = timings.n - timings.system.sources, 2 ** len(self.problem.ranges)
        count = (sum(map(len, knots)) + len(timings.system.core.jumps)) * (way.shape.degree + 1)
        count *= way.shape.degree**2 // 4
        return float(cells * corners * count * (0.002 + n**4 * 4e-7))

    def attempt(self, group: str, way: Way, reached: float) -> dict[str, Proved]:
        """For each measure that gets a bound. `reached` gives a storage function its scale."""
        if self._heavy and way.stretch > Way.stretch:  # the norms set the number of frames
            return {}
        found = self._attempt(group, way, reached)
        if not found and way.guide == "plain" and not way.shape and not self._heavy:
            self._heavy = True
            return self._attempt(group, way, reached)
        return found

    def _attempt(self, group: str, way: Way, reached: float) -> dict[str, Proved]:
        parts, shown = list[Part](), []
        try:
            for box in self._boxes(way.cuts):
                part, bounds = self._shown(group, way, box, reached)
                parts.append(part)
                shown.append(bounds)
        except (RejectedError, UndecidedError, TooLargeError) as error:
            self.reasons[group] = str(error)
            return {}
        except (ValueError, OverflowError):  # from numbers that are not finite, or singular
            self.reasons[group] = "the loop is too near to instability"
            return {}
        worst = {it: max(s[it] for s in shown) for it in shown[0] if all(it in s for s in shown)}
        return {name: Proved(_above(bound), tuple(parts)) for name, bound in worst.items()}

    def _shown(self, group: str, way: Way, box: Box, reached: float) -> Shown:
        part = (
            self._storage(group, way, box, reached)
            if way.shape
            else self._envelope(group, way, box)
        )
        return self._checked(part)

    def _checked(self, part: Part | None) -> Shown:
        if part is None:
            raise RejectedError("no quadratic function was found")
        return part, bounds_shown(self.problem, part)

    def _envelope(self, source: str, way: Way, box: Box) -> Envelope | None:
        middle = tuple((low + high) / 2 for low, high in box.values())
        timings = self.runs.timings(source, middle)
        others = [self.runs.timings(source, it) for it in self.runs.places if box]
        envelope = envelope_for(timings, others, source, box, way.guide, way.stretch)
        affordable = int(sqrt(FOLLOWING * way.stretch / self._size(source, way))) + 10
        envelope = replace(envelope, pieces=way.pieces, frames=min(envelope.frames, affordable))
        return self._with_norms(envelope, affordable) if self._heavy else envelope

    def _with_norms(self, envelope: Envelope, affordable: int) -> Envelope | None:
        """They shrink nearly as fast as the slowest habit of the timing, if they can."""
        corners = [
            self.runs.timings(envelope.source, it)
            for it in islice(product(*envelope.box.values()), MOST_CELLS)
        ]
        slowest = max(it.decay(it.cycle([habit])) for it in corners for habit in it.habits)
        basis = np.array(envelope.basis, float)
        maps = [
            (i, j, np.linalg.solve(basis, M[1:, 1:] @ basis))
            for it in corners
            for i, j, M in zip(it.source, it.target, it.maps, strict=True)
        ]
        for factor in (slowest + share * (1 - slowest) for share in SLOWER if slowest < 1):
            if bases := contracting_bases(maps, factor, self.solver):
                frames = min(int(FADING / (1 - factor)), affordable, MOST_FRAMES)
                norms = tuple(matrix(G.tolist()) for G in bases)
                return replace(envelope, norms=norms, frames=max(frames, envelope.frames))
        return None

    def _storage(self, measure: str, way: Way, box: Box, reached: float) -> Storage | None:
        assert way.shape is not None
        timings = self.runs.timings("signal", tuple(sum(it) / 2 for it in box.values()))
        P, rate, frame = energy_to_come(timings, timings.system.rows(measure))
        sizes = np.where(np.diag(P) > 0, np.diag(P), np.median(np.diag(P)) or 1)
        basis = np.linalg.inv(np.linalg.cholesky((P + P.T) / 2 + 1e-3 * np.diag(sizes))).T
        scales = Scales(basis, rate, frame, reached or 1.0)
        system, signals = in_cell(self.problem, "signal", box), self.problem.signals
        return StorageProgram(system, signals, measure, way.shape, scales).solved(self.solver, box)


def _above(bound: Fraction) -> Fraction:
    """A short decimal, with room for another machine's rounding unless the bound is one itself."""
    if not bound or rounded(bound, DIGITS, +1) == bound:
        return bound
    return rounded(bound * (1 + Fraction(1, 10**7)), DIGITS, +1)
