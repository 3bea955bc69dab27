"""The two sides of an rms under random timing, where it is an expected value."""

from contextlib import suppress
from fractions import Fraction
from math import sqrt

import numpy as np

from impdwell.conditions.methods.mean_square import (
    POINTS,
    SPARE,
    MeanSquare,
    in_matrices,
    mean_cost_bound,
    padded_costs,
)
from impdwell.dynamics.moments import (
    Cycle,
    SecondMoments,
    costs_to_come,
    forms_that_fall,
    mean_cost,
    whitened,
)
from impdwell.jobs.performance.proving import MOST_CELLS, Proofs, Shown, Way
from impdwell.jobs.performance.reaching import Found, Runs
from impdwell.model.evidence.measures import Box, Reach
from impdwell.model.evidence.moments import Moments
from impdwell.model.exact.matrices import matrix
from impdwell.model.exact.numbers import rounded
from impdwell.model.performance.driven import driven_at
from impdwell.model.problem import Problem
from impdwell.proof.balls import RejectedError
from impdwell.proof.performance.measures import in_cell
from impdwell.sdp.solvers.solver import Solver

SPARES = 0.05, 0.005  # shares of the decay: for a first bound, and for a finer one
MORE = 6  # the factor on that, where the checker has turned a function down


def proofs_for(problem: Problem, solver: Solver) -> Proofs:
    return (ExpectedProofs if problem.is_random else Proofs)(runs_for(problem), solver)


def runs_for(problem: Problem) -> Runs:
    return ExpectedRuns(problem) if problem.is_random else Runs(problem)


class ExpectedRuns(Runs):
    def at(self, measure: str, place: tuple[Fraction, ...] | None) -> Found:
        if place is None:
            return super().at(measure, place)
        system = driven_at(self.problem, "signal", self.values(place))
        moments = SecondMoments(system, system.rows(measure), self.problem.signals)

        def square(cycle: Cycle) -> float:
            whole = moments.round_of(cycle, moments.nodes_of(cycle))
            with suppress(np.linalg.LinAlgError):
                if moments.growth(cycle) < 0:
                    return mean_cost(whole, costs_to_come(whole))[0]
            return -1.0

        cycle = max(moments.cycles(deep=True), key=square)
        nodes = moments.nodes_of(cycle)
        forms = padded_costs(moments, moments.round_of(cycle, nodes), 1.0)[0]
        moments = moments.changed(whitened(moments, forms))
        whole = moments.round_of(cycle, nodes)
        forms = padded_costs(moments, whole, -SPARE)[0]
        least, h = mean_cost(whole, forms)
        basis, P = in_matrices(moments, forms_that_fall(moments, whole))
        costs = in_matrices(moments, forms)[1]
        evidence = Moments(cycle, nodes, basis, P, costs=costs, h=matrix([h.tolist()])[0])
        value = rounded(sqrt(max(least, 0) * (1 - SPARE)), 9)
        return Found(float(value), Reach(value, (), self.values(place), moments=evidence))


class ExpectedProofs(Proofs):
    """The `stretch` of a way is the share of the decay that it leaves to spare."""

    def ways(self, group: str) -> list[Way]:
        count = len(self.problem.box)
        cuts = [k for k in (2, 4, 8) if count and k**count <= MOST_CELLS]
        rough = [Way("moments", SPARES[0], cuts=k) for k in (1, *cuts)]
        return [*rough, Way("moments", SPARES[1], cuts=rough[-1].cuts)]

    def cost(self, group: str, way: Way) -> float:
        core = in_cell(self.problem, "signal", next(self._boxes(way.cuts))).core
        return float(3 * way.cuts ** len(self.problem.box) * MeanSquare().cost(core))

    def _shown(self, group: str, way: Way, box: Box, reached: float) -> Shown:
        system = in_cell(self.problem, "signal", box)
        moments = SecondMoments(system, system.rows(group), self.problem.signals)

        def tried(spare: float, points: int) -> Shown:
            return self._checked(mean_cost_bound(moments, group, box, points, spare, self.solver))

        with suppress(RejectedError):
            return tried(way.stretch, POINTS[0])
        return tried(way.stretch * MORE, POINTS[1])
