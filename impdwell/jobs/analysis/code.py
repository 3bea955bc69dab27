"""A controller as code runs it: its coefficients, its start, and its rounding to float."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import TypeVar

import numpy as np

from impdwell.dynamics.arrays import Array
from impdwell.dynamics.windup import Integrators
from impdwell.model.errors import ProblemError
from impdwell.model.exact.matrices import (
    Matrix,
    add,
    block,
    diagonal,
    eliminated,
    multiply,
    scaled,
)
from impdwell.model.loops.controller import INTERVAL, KEY, is_discrete, running_form
from impdwell.model.loops.equations import Equations
from impdwell.model.loops.realization import StateSpace, signals
from impdwell.model.loops.system import LoopController, LoopSystem
from impdwell.model.parameters.expressions import expressions_in, mapped, names_in, substitution
from impdwell.model.problem import Problem
from impdwell.model.systems.kinds import Matrices, SampledDataSystem

Item = TypeVar("Item")


def require_numbers(*matrices: Matrix | None) -> None:
    if any(names_in(it) - {INTERVAL.head} for it in expressions_in(matrices)):
        raise ProblemError(
            "the controller depends on a parameter with a range; fix it with --set", ("system",)
        )


def gain_of(matrices: Matrices, name: str) -> Matrix | None:
    if name not in matrices:
        return None
    if len(matrices.vertices(name)) > 1:
        raise ProblemError(f"{name} is uncertain, so there is no one gain to export", ("system",))
    require_numbers(matrices.first(name))
    return matrices.first(name)


def coded_form(problem: Problem, loop: LoopSystem) -> StateSpace:
    """Its inputs are e and then r, whose columns are 0 unless the set point has weights.

    e = r - y, with 0 for the r of a cascade's inner blocks. Under positive feedback, e and r both
    change sign. Entries depend on INTERVAL where that is measured.
    """
    dwell = problem.known_dwell_times[0]
    period = dwell.min if dwell.periodic and not loop.controller.measured else None
    form = running_form(loop.controller, period, set_point=True)
    if form.A and not is_discrete(loop.controller):
        raise ProblemError(
            "this controller integrates in continuous time, which code cannot; give it "
            "`discretize` or a `sample_time`, and prove that",
            KEY,
        )
    require_numbers(form.A, form.B, form.C, form.D, loop.limits, ((loop.gain,),))
    measured, set_points = loop.plant.outputs, form.inputs - loop.plant.outputs
    x, e, r = signals([len(form.A), measured, set_points])
    moves, u = form.step(x, add(e, multiply(diagonal(-1, measured, set_points), r)) + r)
    return StateSpace.of_rows(moves, scaled(u, loop.gain))


def usual(item: Item, problem: Problem, values: Mapping[str, Fraction] | None = None) -> Item:
    """At these values, and in the middle of a measured interval and of each other range."""
    middles = {name: it.at(Fraction(0)) for name, it in problem.ranges.items()}
    middles[INTERVAL.head] = problem.known_dwell_times[0].middle
    return mapped(item, substitution(middles | dict(values or {})))


def anti_windup(
    problem: Problem, values: Mapping[str, Fraction], first: int = 0, set_point: bool = False
) -> Callable[[Array, Array], Array]:
    """For a simulation: from the states before and after a tick that is met, to the one after it
    with the integrators stopped as code stops them. The plant's state begins at `first`."""
    loop, dwell = problem.fixed_system, problem.known_dwell_times[0]
    if not isinstance(loop, LoopSystem) or not loop.limits or not is_discrete(loop.controller):
        return lambda _, after: after.copy()
    form = running_form(loop.controller, dwell.min if dwell.periodic else None, set_point)
    integrators = Integrators.of(*usual((form, loop.limits), problem, values))
    sizes = Equations(loop, dwell, queue=0, copies=False).sizes
    sizes |= {"xc": len(form.A), "late": form.inputs * bool(sizes["late"])}
    u = slice(first + sizes["x"], first + sizes["x"] + sizes["u"])
    xc, queue = slice(u.stop, u.stop + sizes["xc"]), first + sum(sizes.values())

    def held(before: Array, after: Array) -> Array:
        newest, after = after[queue : queue + sizes["u"]], after.copy()
        if integrators:  # the new output is under way, or else it has arrived at once
            after[xc] = integrators.held(
                before[xc], after[xc], newest if newest.any() else after[u]
            )
        return after

    return held


def start_map(form: StateSpace) -> Matrix | None:
    """From the inputs and then u, to a state that gives this u; None if not every u has one.

    Beyond that, as many states as can be are at rest, and the integrators come last among them.
    """
    if not form.A:
        return None
    n, m = len(form.A), len(form.D)
    output = block([[form.C, form.D, diagonal(-1, m)]])
    at_rest = block([[add(form.A, diagonal(-1, n)), form.B, diagonal(0, n, m)]])
    order = sorted(range(n), key=lambda i: form.A[i][i] == 1)
    solved: dict[int, tuple[Fraction, ...]] = {}
    for k, row in enumerate(
        [*output, *(at_rest[i] for i in order), *diagonal(1, n, len(output[0]))]
    ):
        for pivot, by in solved.items():
            row = eliminated(row, by, pivot)
        pivot = next((j for j in range(n) if row[j]), n)
        if pivot < n:
            row = tuple(it / row[pivot] for it in row)
            solved = {j: eliminated(it, row, pivot) for j, it in solved.items()} | {pivot: row}
        elif k < m:
            return None
    return scaled(tuple(solved[i][n:] for i in range(n)), -1)


def single(value: Fraction) -> Fraction:
    """As a float of C holds it."""
    if abs(value) > float(np.finfo(np.float32).max):
        raise ProblemError(f"the coefficient {float(value):.3g} is too large for float", KEY)
    return Fraction(float(np.float32(float(value))))


def with_single_precision(problem: Problem) -> Problem:
    """With the controller whose coefficients the code in float has."""

    def rounded(M: Matrix, columns: int | None = None) -> Matrix:
        return tuple(tuple(map(single, row[:columns])) for row in M)

    system, dwell = problem.fixed_system, problem.known_dwell_times[0]
    if isinstance(system, SampledDataSystem):
        gains = {it: rounded(K) for it in ("K1", "K2") if (K := gain_of(system.matrices, it))}
        return replace(
            problem, system=SampledDataSystem(system.matrices.without(*gains).adding(gains))
        )
    if not isinstance(system, LoopSystem):
        raise ProblemError("float is for loops and sampled-data systems; use double", ("system",))
    if system.controller.measured:
        raise ProblemError(
            "float does not go with `sample_time: measured`, whose coefficients are computed at "
            "each tick, and so cannot be proved as rounded; use double",
            KEY,
        )
    form, errors = coded_form(problem, system), system.plant.outputs
    law = LoopController({"K": rounded(form.D, errors)})
    if form.A:
        gains = {"A": rounded(form.A), "B": rounded(form.B, errors), "C": rounded(form.C)}
        time = system.sample_time or dwell.min
        law = LoopController(gains | {"D": law.gains["K"]}, sample_time=time)
    loop = replace(system, controller=law, gain=Fraction(1))
    return replace(problem, system=loop, dwell_time=dwell)
