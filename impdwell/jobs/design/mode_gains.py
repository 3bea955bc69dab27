"""A gain for each mode of a switched system that has an input: constant, or else by the clock."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product

import numpy as np

from impdwell.conditions.design.switched import SwitchedDesign
from impdwell.dynamics.design.regulators import lqr, usual_rate
from impdwell.dynamics.system import FloatSystem
from impdwell.jobs.design.rounding import PROVED_SHARE, Proved, shortest_proved
from impdwell.jobs.design.structure import Start, Structure
from impdwell.jobs.evidence.enclosure import enclosing_core
from impdwell.jobs.evidence.prover import Prover
from impdwell.model.exact.matrices import Matrix, shape
from impdwell.model.exact.numbers import rounded
from impdwell.model.problem import Problem
from impdwell.model.systems.kinds import SwitchedSystem
from impdwell.sdp.solvers.solver import UndecidedError

SPEEDS = (1, 2, 4, 10, 30, 100)  # of the modes' own regulators, as multiples of the aim
INPUT_WEIGHTS = (100.0, 1.0)
RANDOM_STARTS = 20
DEGREES = (2, 4, 6)
RETREATS = (1, 0.1, 0.01)  # of the usual margin


class ModeGains(Structure):
    def __init__(self, problem: Problem) -> None:
        system = problem.system
        assert isinstance(system, SwitchedSystem)
        self.problem, self.system = problem, system
        self.floats = FloatSystem.of(problem.with_options(decay_rate=0).core)
        self.open = {it.gain_name: i for i, it in enumerate(system.modes) if it.lacks_gain}
        inputs = {name: system.modes[i].matrices.first("B") for name, i in self.open.items()}
        self.shapes = {name: (shape(B)[1], len(B)) for name, B in inputs.items()}

    def closed(self, gains: Mapping[str, Matrix]) -> Problem:
        return replace(self.problem, system=self.system.with_gains(gains))

    def usual_rate(self) -> float:
        modes = self.floats.modes
        poles = np.concatenate([mode.eigenvalues for mode in modes])
        return usual_rate(poles, max(mode.time for mode in modes))

    def starts(self, aim: float) -> list[Start]:
        """Each mode's own regulator, ever faster; and then gains at random."""
        found, scale = [], self.floats.scale
        for speed, weight in product(SPEEDS, INPUT_WEIGHTS):
            gains, units = [], []
            for mode in (self.floats.modes[i] for i in self.open.values()):
                A, B = mode.flows.mean(axis=0), mode.inputs.mean(axis=0)
                size = max(speed * aim, np.abs(mode.eigenvalues).max())
                unit = size / np.outer(np.maximum(np.linalg.norm(B, axis=0), 1e-30), scale)
                K = lqr(A, B, speed * aim, weight)
                gains.append((0 * unit if K is None else K / scale).ravel())
                units.append(unit.ravel())
            found.append(Start(np.concatenate(gains), np.concatenate(units)))
        sizes = found[0].units
        noise = np.random.default_rng(0).normal(size=(RANDOM_STARTS, len(sizes)))
        return [*found, *(Start(row * sizes, sizes) for row in noise)]


def clock_gains(problem: Problem, prover: Prover) -> Proved | None:
    """From the convex conditions: one function for all modes first, whose gains are constant."""
    assert isinstance(problem.system, SwitchedSystem)
    core, asked = enclosing_core(problem, frozen=False), problem.options.decay_rate
    usual = min(ModeGains(problem).usual_rate(), 0.1 * float(asked) or np.inf)
    names = {i: it.gain_name for i, it in enumerate(problem.system.modes) if it.lacks_gain}
    design = SwitchedDesign(core, prover.solver)
    for degree, extra in _attempts(problem, usual):
        prover.timer.doing(f"gains of degree {degree}, margin {extra:.2g}")
        try:
            found = design.gains(degree, extra)
        except (UndecidedError, np.linalg.LinAlgError) as error:
            prover.failures.append(str(error))
            continue
        rate = asked or rounded(PROVED_SHARE * extra, 1, -1)
        for gains in found:
            named = {name: gains[i] for i, name in names.items()}
            if proved := shortest_proved(problem, named, rate, prover):
                return proved
    return None


def _attempts(problem: Problem, usual: float) -> Iterator[tuple[int, float]]:
    for share in RETREATS:
        for degree in problem.options.degree or (0, *DEGREES):
            yield degree, share * usual
