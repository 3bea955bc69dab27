"""A local search for constant gains under which a set of cycles decays. It proves nothing."""

from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction

import numpy as np
from scipy.optimize import OptimizeResult, minimize
from scipy.special import logsumexp

from impdwell.dynamics.arrays import Array
from impdwell.dynamics.cycles.growth import growth_rate
from impdwell.dynamics.cycles.periodic import Periodic
from impdwell.dynamics.design.affine_gains import AffineFamily
from impdwell.dynamics.system import FloatSystem
from impdwell.jobs.design.structure import Start, Structure
from impdwell.jobs.evidence.memory import Memory, Place, values_at
from impdwell.jobs.evidence.worst_values import Places
from impdwell.jobs.timer import Timer
from impdwell.model.exact.matrices import matrix
from impdwell.model.exact.numbers import rounded
from impdwell.model.problem import Problem

HORIZONS = (4, 16, 64, 256, 2048)  # in time constants of the aim
FIRST_CYCLES = 16
DESCENTS = 3  # from so many of the best starts
STEPS = 60
NUDGE = 1e-7  # of a unit, for slopes by differences
MOST_WORK = 3e6  # gains times states cubed, beyond which the starts are taken as they are
SURPRISE = 0.05  # the share of its decay by which a new cycle must be slower, to be watched

Objective = Callable[[Array], tuple[float, Array]]


class Tuner:
    def __init__(self, structure: Structure, typical: Start, timer: Timer) -> None:
        self.structure, self.timer = structure, timer
        self._steps = np.array([float(rounded(x, 2)) for x in typical.units])
        self._origin = typical.gains + self._steps * np.linspace(0.11, 0.19, len(self._steps))
        self._families: dict[Place, AffineFamily] = {}
        self._scale: Array | None = None
        self._limits = np.full(len(self._steps), np.inf)
        if most := structure.problem.options.max_gain:
            self._limits = np.where(structure.are_gains(), 0.99 * float(most), max(float(most), 4))
        family = self._family((Fraction(0),) * len(structure.problem.box))
        self._descends = len(self._steps) * len(family.base.scale) ** 3 < MOST_WORK

    def _problem(self, gains: Array) -> Problem:
        exact = {name: matrix(M) for name, M in self.structure.unpacked(gains).items()}
        return self.structure.affine(exact).with_options(decay_rate=0)

    def _family(self, place: Place) -> AffineFamily:
        """The loops at one place among the parameters, where the simplest cycles are watched."""
        if place in self._families:
            return self._families[place]

        def system(gains: Array) -> FloatSystem:
            self.timer.tick()
            problem = self._problem(gains)
            return FloatSystem.of(problem.core_at(values_at(problem, place)), self._scale)

        base = system(self._origin)
        self._scale = base.scale
        moved = [system(self._origin + step) for step in np.diag(self._steps)]
        family = self._families[place] = AffineFamily(base, moved, self._origin, self._steps)
        cycles = Periodic(base).spread()
        for k in np.random.default_rng(0).permutation(len(cycles))[:FIRST_CYCLES]:
            family.watch(cycles[k])
        for i, mode in enumerate(base.modes):
            if mode.high == np.inf:
                family.watch_flow(i, mode.time)
        return family

    def _growth(self, gains: Array, horizon: float | None = None) -> Array:
        with np.errstate(all="ignore"):
            return np.concatenate(
                [it.growth_rates(gains, horizon) for it in self._families.values()]
            )

    def decay(self, gains: Array) -> float:
        """The rate of the slowest cycle that is watched."""
        return -float(self._growth(gains[None]).max())

    def finds_slower_cycle(self, gains: Array) -> bool:
        """Search the loop with these gains, and from now on watch what was overlooked."""
        known, refuter = self.decay(gains), Places(self._problem(gains), Memory()).worst().refuter
        self.timer.doing("slow cycles")
        cycle = refuter.fastest_cycle()
        if -growth_rate(refuter.system, cycle) >= known - SURPRISE * abs(known):
            return False
        family = self._family(refuter.place)
        if is_alike := _layout(family.base) == _layout(refuter.system):
            family.watch(cycle)
        return is_alike

    def fastest(self, starts: list[Start], aim: float) -> Start:
        """The first start that reaches the aim; or else a descent to it, or as near as may be."""
        starts = [Start(np.clip(it.gains, -self._limits, self._limits), it.units) for it in starts]
        decays = np.array([self.decay(it.gains) for it in starts])
        if (decays >= aim).any():
            return starts[int(np.argmax(decays >= aim))]
        best = starts[int(np.argmax(decays))]
        for k in np.argsort(-decays)[: DESCENTS * self._descends]:
            best = max(best, self._descent(starts[k], aim), key=lambda it: self.decay(it.gains))
            if self.decay(best.gains) >= aim:
                break
        return best

    def _descent(self, start: Start, aim: float) -> Start:
        """Over ever longer horizons, as the eigenvalues themselves are not smooth."""
        z, best = self._free(start), start

        def stop_at_aim(intermediate_result: OptimizeResult) -> None:
            if intermediate_result.fun <= -1:
                raise StopIteration

        for horizon in HORIZONS:
            self.timer.doing(f"tuning, at a decay rate of {self.decay(best.gains):.3g}")
            objective = self._smooth_growth(start.units, aim, horizon)
            options = {"maxiter": STEPS}
            z = minimize(objective, z, jac=True, callback=stop_at_aim, options=options).x
            found = Start(self._bounded(z * start.units), start.units)
            best = max(best, found, key=lambda it: self.decay(it.gains))
            if self.decay(best.gains) >= aim:
                break
        return best

    def smallest(self, start: Start, aim: float) -> Start:
        """Smaller gains that still reach the aim, over as short a horizon as these do."""
        if not self.structure.shrinks or not self._descends:
            return start
        self.timer.doing("making the gains small")
        z = self._free(start)
        objectives = [self._smooth_growth(start.units, aim, it) for it in HORIZONS[1:]]
        growth = next((it for it in objectives if it(z)[0] <= -1), objectives[-1])
        level, size = max(growth(z)[0], -1), max(float(z @ z), 1e-12)
        fast = {
            "type": "ineq",
            "fun": lambda z: level - growth(z)[0],
            "jac": lambda z: -growth(z)[1],
        }
        with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            z = minimize(
                lambda z: (z @ z / size, 2 * z / size),
                z,
                jac=True,
                method="SLSQP",
                constraints=fast,
                options={"maxiter": STEPS, "ftol": 1e-5},
            ).x
        gains = self._bounded(np.where(np.abs(z) > 1e-5 * np.sqrt(size), z, 0) * start.units)
        kept = self.decay(gains) >= 0.98 * min(aim, self.decay(start.gains))
        return Start(gains, start.units) if kept else start

    def _smooth_growth(self, units: Array, aim: float, horizon: float) -> Objective:
        """The growth of the slowest cycle, as a multiple of the aim, and its slopes."""
        nudges = np.vstack([np.zeros(len(units)), NUDGE * np.eye(len(units))])

        def objective(z: Array) -> tuple[float, Array]:
            self.timer.tick()
            rates = self._growth(self._bounded((z + nudges) * units), horizon / aim) / aim
            values = logsumexp(rates * horizon, axis=0) / horizon
            return float(values[0]), (values[1:] - values[0]) / NUDGE

        return objective

    def _bounded(self, gains: Array) -> Array:
        """Squeezed to within `max_gain`, so that the search itself needs no bounds."""
        return np.asarray(gains / np.hypot(1, gains / self._limits))

    def _free(self, start: Start) -> Array:
        share = np.minimum(np.abs(start.gains) / self._limits, 0.995)
        return np.asarray(start.gains / np.sqrt(1 - share**2) / start.units)


def _layout(system: FloatSystem) -> object:
    """Equal where the legs of one system mean the same in the other."""
    vertices = [len(it.flows) for it in system.modes], [len(it) for it in system.jumps]
    return [path.jumps for path in system.graph.paths], vertices
