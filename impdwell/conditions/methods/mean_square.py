"""A form for each node, whose expected value falls. With nothing left to the worst case, that is
one linear equation; otherwise a semidefinite program, on a grid of the worst case's choices."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import sqrt

import numpy as np

from impdwell.conditions.method import LEAST_MARGIN, Candidate, Method, Setting, Stretch
from impdwell.conditions.size import MICROSECOND, Size
from impdwell.dynamics.arrays import Array, log_radius
from impdwell.dynamics.moments import (
    ONE,
    TIME,
    H,
    SecondMoments,
    costs_to_come,
    forms_that_fall,
    mean_cost,
    on_forms,
    whitened,
)
from impdwell.model.core.form import Core
from impdwell.model.errors import ProblemError
from impdwell.model.evidence.measures import Box
from impdwell.model.evidence.moments import MeanCost, MeanSquareFunction
from impdwell.model.exact.matrices import Matrix, matrix
from impdwell.model.exact.numbers import exact_float
from impdwell.model.options import Options
from impdwell.model.performance.driven import Driven
from impdwell.model.random.lotteries import lotteries
from impdwell.model.results import Rung
from impdwell.sdp.programs.polynomials import MatrixPolynomial
from impdwell.sdp.programs.program import Program
from impdwell.sdp.solvers.solver import Solver

POINTS = 3, 5  # of each free time: at first, and where that grid was too coarse
SPARE = 1e-6  # the share of a cost that is left for rounding


@dataclass(frozen=True)
class MeanSquare(Method):
    function = MeanSquareFunction

    @classmethod
    def offers(cls, core: Core, options: Options) -> list[Method]:
        if core.draws is None:
            return []
        if options.method == "sos" or (options.lyapunov_degree or 2) > 2:
            key = "method" if options.method == "sos" else "lyapunov_degree"
            raise ProblemError(f"random timing has its own quadratic method; drop {key}", (key,))
        return [cls()]

    @property
    def rung(self) -> Rung:
        return Rung("discrete", function="mean_square")

    def size(self, core: Core) -> Size:
        table, forms = lotteries(core), core.states * (core.states + 1) // 2
        every = [it for named in table for it in named.values()]
        count = sum(POINTS[0] ** len(it.free) for it in every) * max(core.corners, 1)
        checks = sum(5 ** len(it.free) * len(it.outcomes) for it in every) * (1 + 4 * core.corners)
        work = MICROSECOND * checks * (10 + forms) + (len(table) * forms) ** 3
        if count == len(table):
            return Size(work=work)
        variables = len(table) * forms
        return Size(variables, 2 * count * forms * core.states**2, work + count * forms**3 * 30)

    def find(self, setting: Setting) -> Candidate:
        moments = SecondMoments(Driven.without_sources(setting.core))
        with np.errstate(all="ignore"):
            whole = _average(moments, POINTS[0])
            if (growth := float(log_radius(on_forms(whole)))) >= 0:
                return Candidate(margin=-growth if _is_plain(moments) else None, variables=0)
        moments = moments.changed(whitened(moments, forms_that_fall(moments, whole)))
        if _is_plain(moments):
            forms = forms_that_fall(moments, _average(moments, POINTS[0]))
            return Candidate(MeanSquareFunction(*in_matrices(moments, forms)), -growth, 0)
        for points in POINTS:
            program = Program()
            x, P = _unknowns(program, moments)
            program.normalise(P)
            for form in P:
                program.require(program.with_margin(form))
            for node, step in _steps(moments, points):
                program.require(program.with_margin(P[node] - _expected(moments, x, step)))
            if (solution := setting.solver.solve(program)) is None:
                return Candidate(variables=program.count)
            if solution.margin <= LEAST_MARGIN:
                return Candidate(None, solution.margin, program.count)
            forms, margin = solution.x[x], solution.margin
            if _least_fall(moments, forms) > margin / 2:
                break
        function = MeanSquareFunction(*in_matrices(moments, forms))
        return Candidate(function, margin, program.count)

    @staticmethod
    def values(core: Core, function: MeanSquareFunction, stretch: Stretch) -> Array:
        """It falls on average only, so it says nothing of one run."""
        return np.full(len(stretch.tau), np.nan)


def in_matrices(moments: SecondMoments, forms: Array) -> tuple[Matrix, tuple[Matrix, ...]]:
    """The basis and the forms, as evidence has them."""
    if not (np.isfinite(forms).all() and np.isfinite(moments.basis).all()):
        raise np.linalg.LinAlgError("the second moments are beyond floating point")
    return matrix(moments.basis.tolist()), tuple(map(matrix, moments.unpacked(forms).tolist()))


def _is_plain(moments: SecondMoments) -> bool:
    return moments.corners == 1 and all(len(moments.choices(i, 2)) == 1 for i in moments.nodes)


def _steps(moments: SecondMoments, points: int) -> Iterator[tuple[int, Array]]:
    """For each corner, node and choice, with the axes (entry, node after, entry)."""
    nothing = np.zeros((moments.size, moments.size))
    for corner in range(moments.corners):
        it = moments.changed(moments.basis, corner) if corner else moments
        for node in it.nodes:
            for step in (it.step(node, choice) for choice in it.choices(node, points)):
                yield node, np.stack([step.get(j, nothing) for j in it.nodes], axis=1)


def _average(moments: SecondMoments, points: int) -> Array:
    """A frame in which the worst case picks at random. A function must fall under that too."""
    count = len(moments.nodes)
    whole, counts = np.zeros((count, moments.size, count, moments.size)), np.zeros(count)
    for node, step in _steps(moments, points):
        whole[node] += step
        counts[node] += 1
    return np.asarray(whole / counts[:, None, None, None])


def _least_fall(moments: SecondMoments, forms: Array) -> float:
    """On the finer grid."""
    steps = _steps(moments, POINTS[-1])
    falls = [forms[i] - np.einsum("ijk,jk->i", step[:H, :, :H], forms) for i, step in steps]
    return float(np.linalg.eigvalsh(moments.unpacked(np.array(falls))).min())


def _unknowns(program: Program, moments: SecondMoments) -> tuple[Array, list[MatrixPolynomial]]:
    """The variables of each node's form, and the forms."""
    first, count = program.count + 1, moments.size + H
    for _ in range(count * len(moments.nodes)):
        program.matrix(1, 1)
    x, units = np.arange(first, program.count + 1).reshape(-1, count), np.eye(count)
    return x, [MatrixPolynomial(it, moments.unpacked(units)[:, None]) for it in x]


def _expected(moments: SecondMoments, x: Array, step: Array) -> MatrixPolynomial:
    targets = np.flatnonzero(step[:H, :, :H].any(axis=(0, 2)))
    columns = step[:H, targets, :H].reshape(moments.size + H, -1).T
    return MatrixPolynomial(x[targets].ravel(), moments.unpacked(columns)[:, None])


def mean_cost_bound(
    moments: SecondMoments, measure: str, box: Box, points: int, spare: float, solver: Solver
) -> MeanCost | None:
    """Where the worst case has choices, the share `spare` of the decay is left for the others."""
    whole = _average(moments, points)
    if (growth := float(log_radius(on_forms(whole)))) >= 0:
        return None
    forms, square = padded_costs(moments, whole, 1.0)
    moments = moments.changed(whitened(moments, forms))
    whole = _average(moments, points)
    if _is_plain(moments):
        forms, _ = padded_costs(moments, whole, SPARE)
        square, h = mean_cost(whole, forms)
    else:
        program, unit = Program(), square * whole[0, TIME, :, ONE].sum()
        x, P = _unknowns(program, moments)
        level, hs = program.matrix(1, 1), [program.matrix(1, 1) for _ in moments.nodes[1:]]
        hs, program.objective = [level * 0, *hs], -level
        margin = -growth * spare * np.eye(moments.n)
        for node, step in _steps(moments, points):
            costs = moments.unpacked(step[:H, :, ONE].sum(axis=1))
            fed = MatrixPolynomial(x.ravel(), step[H, :, :H].reshape(-1, 1, 1, 1) / unit)
            room = hs[node] + level * (step[TIME, :, ONE].sum() * square / unit) - fed
            for chance, later in zip(step[H, :, H], hs, strict=True):
                room = room - later * chance
            falls = P[node] - _expected(moments, x, step) - (costs + margin)
            program.require(falls, room - np.array([[step[H, :, ONE].sum() / unit]]))
        for form in P:
            program.require(form - margin)
        if (solution := solver.solve(program)) is None:
            return None
        forms, h = solution.x[x], np.array([it.value(solution.x).item() * unit for it in hs])
        square *= level.value(solution.x).item() * (1 + spare / 4)
    bound = exact_float(sqrt(max(square, 1e-300) * (1 + SPARE)))
    return MeanCost(measure, box, bound, *in_matrices(moments, forms), matrix([h.tolist()])[0])


def padded_costs(moments: SecondMoments, whole: Array, share: float) -> tuple[Array, float]:
    """The costs to come, with a form that falls in every direction; and their own mean cost.

    That form adds this share to the mean cost, so that a strict inequality holds.
    """
    costs, falling = costs_to_come(whole), forms_that_fall(moments, whole)
    square, base = mean_cost(whole, costs)[0], mean_cost(whole, 0 * costs)[0]
    added = mean_cost(whole, falling)[0] - base
    most = (np.abs(costs).max() or 1) / np.abs(falling).max()
    weight = min(square / added, most) if square > 0 and added > 0 else most
    return costs + share * weight * falling, max(square, 1e-300)
