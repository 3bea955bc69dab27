"""The unstable side: from a cycle in floating point to a witness that the checker has accepted."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import product

import numpy as np

from impdwell.dynamics.arrays import OVERFLOW
from impdwell.dynamics.cycles.growth import Cycle, grows, growth, growth_rate
from impdwell.dynamics.cycles.periodic import Periodic
from impdwell.dynamics.cycles.search import fastest_cycle
from impdwell.dynamics.cycles.steps import leg_of, step_of
from impdwell.dynamics.subspaces import uncontrollable_rows, unmoved
from impdwell.dynamics.system import FloatSystem
from impdwell.jobs.evidence.memory import Memory, Place, values_at
from impdwell.jobs.search.settings import WIDTH
from impdwell.model.core.form import Core
from impdwell.model.evidence.witness import Refutation, Step, Witness, core_cycle, problem_cycle
from impdwell.model.exact.matrices import Matrix, transpose
from impdwell.model.exact.numbers import rounded
from impdwell.model.problem import Problem
from impdwell.proof.checker import check_refutation
from impdwell.proof.cycles import matrices_in
from impdwell.proof.uncontrollable import uncontrollable_core

ON_THE_EDGE = 1e-6  # a log radius that may be exactly 0; rounding moves a double pole far
DIGITS = (2, 4, 6, 9, 15)
VERY_SHORT = 1e-7  # times the usual shortest sample: where a jump that barely grows takes over


@dataclass(frozen=True)
class Refuter:
    """Looks for cycles in one core of a problem: its own, or that of its `uncontrollable` part.

    The constant parameters have these `values`, which lie at this `place` in their ranges.
    """

    problem: Problem
    core: Core
    system: FloatSystem
    uncontrollable: Matrix | None = None
    values: Mapping[str, Fraction] | None = None
    place: Place = ()

    @classmethod
    def of(
        cls,
        problem: Problem,
        memory: Memory | None = None,
        uncontrollable: Matrix | None = None,
        place: Place = (),
    ) -> "Refuter":
        place = place or (Fraction(0),) * len(problem.box)
        values = values_at(problem, place)
        core = problem.core_at(values) if any(place) else problem.runs.core
        core = uncontrollable_core(core, uncontrollable) if uncontrollable else core
        system = (memory or Memory()).floats(core)
        return cls(problem, core, system, uncontrollable, values or None, place)

    @classmethod
    def behind(cls, refutation: Refutation) -> "Refuter":
        """The one in whose core a witness runs."""
        problem, witness = refutation.problem, refutation.witness
        values, delays = witness.parameters or {}, [it.delay or Fraction(0) for it in witness.cycle]
        problem = problem.at_delays(min(delays), max(delays)) if problem.overtakes else problem
        place = tuple(it.place_of(values[name]) for name, it in problem.box.items())
        return cls.of(problem, None, witness.uncontrollable, place)

    def legs(self, witness: Witness) -> Cycle:
        steps = core_cycle(self.problem, witness) or ()
        return tuple(leg_of(self.core, self.system.graph, step) for step in steps)

    def draft(self, cycle: Cycle, digits: int = DIGITS[-1]) -> Witness:
        """A cycle in the problem's terms, with so many digits. Nothing has checked it."""
        steps = [step_of(self.system.graph, leg, digits) for leg in cycle]
        return self._draft(problem_cycle(self.problem, steps))

    def simplest_cycle(self) -> Cycle:
        """The constant period that grows fastest, or decays most slowly."""
        system = self.system
        periodic = Periodic(system)
        cycle = periodic.worst()
        if (count := len(self.problem.dwell_times)) > 1:
            alone = (Periodic(system, [i]).worst() for i in range(count))  # the rest at their ends
            cycle = max([cycle, *alone], key=lambda it: growth_rate(system, it))
        if not grows(system, cycle) and any(path.low == 0 for path in system.paths):
            start = min(path.shortest for path in system.paths)
            if (T := periodic.first_unstable(start, start * VERY_SHORT)) is not None:
                cycle = periodic.cycle(T / 2)
        return cycle

    def periodic(self) -> Witness | None:
        """A constant period that grows, a mode that cannot be stayed in, or a state at rest."""
        cycle = self.simplest_cycle()
        return self.witness(cycle) or self.resting() or self.unmoved(cycle)

    def unmoved(self, cycle: Cycle) -> Witness | None:
        """A state that nothing moves, a sum that nothing changes, or a pole on the unit circle."""
        if not cycle or any(mode.gain for mode in self.core.modes):
            return None
        draft = self.draft(cycle)
        if not (steps := core_cycle(self.problem, draft)):
            return None
        flows, jumps = matrices_in(self.core, steps)
        if state := unmoved(flows, jumps):
            witness = replace(draft, equilibrium=state)
        elif weights := unmoved([*map(transpose, flows)], [*map(transpose, jumps)]):
            witness = replace(draft, conserved=weights)
        elif abs(growth(self.system, cycle)) < ON_THE_EDGE:
            witness = draft
        else:
            return None
        return witness if check_refutation(Refutation(self.problem, witness)) else None

    def fastest_cycle(self) -> Cycle:
        return fastest_cycle(self.system, None, WIDTH[self.problem.options.effort])

    def witness(self, cycle: Cycle) -> Witness | None:
        """The cycle with as few digits as keep most of its growth, if the checker accepts it."""
        if not cycle or not grows(self.system, cycle):
            return None
        original = growth(self.system, cycle)
        for digits in DIGITS:
            draft = self.draft(cycle, digits)
            size = growth(self.system, self.legs(draft))
            if size > original / 2:
                witness = replace(draft, spectral_radius=math.exp(min(size, OVERFLOW)))
                if check_refutation(Refutation(self.problem, witness)):
                    return witness
        return None

    def resting(self) -> Witness | None:
        """The jumps stop, in a mode whose flow does not converge. Any gain may set the input."""
        for i, mode in enumerate(self.system.modes):
            if not self.core.dwells[i].may_last:
                continue
            rates = np.linalg.eigvals(mode.settled_flows).real.max(axis=1)
            lasting = np.flatnonzero(rates * mode.natural_time > -1e-9)
            time = rounded(max(mode.low, mode.natural_time) * 1.5, 1, +1)
            for v, jump in product(lasting, range(len(mode.jumps) if self.core.held else 1)):
                step = Step(
                    time, mode=self.core.modes[i].part, jump=jump, flow=((int(v), Fraction(1)),)
                )
                radius = math.exp(min(max(rates[v], 0) * time, OVERFLOW))
                witness = replace(self._draft((step,)), spectral_radius=radius, jumps_stop=True)
                if check_refutation(Refutation(self.problem, witness)):
                    return witness
        return None

    def _draft(self, steps: tuple[Step, ...]) -> Witness:
        return Witness(steps, 1.0, self.core.decay_rate, False, self.uncontrollable, self.values)


def uncontrollable_part(core: Core) -> Matrix | None:
    """The rows W for which no input of an open loop moves W x, if there are any."""
    polytopes = [mode.flows for mode in core.modes] + [jump.vertices for jump in core.jumps]
    vertices = list({id(vertex): vertex for polytope in polytopes for vertex in polytope}.values())
    return uncontrollable_rows([V.matrix for V in vertices], [V.input for V in vertices if V.input])
