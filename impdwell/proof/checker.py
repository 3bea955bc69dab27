"""The doors of the checker: one for each verdict."""

import time
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from importlib import import_module

from flint import ctx

from impdwell.model import limits
from impdwell.model.core.form import Core
from impdwell.model.errors import ProblemError
from impdwell.model.evidence.certificates import (
    Cell,
    CellFunctions,
    Certificate,
    FrequencyResponse,
    LyapunovFunction,
    Verification,
)
from impdwell.model.evidence.measures import MeasureBounds, Part, Reach, Reaches
from impdwell.model.evidence.moments import MeanSquareFunction
from impdwell.model.evidence.witness import Refutation, Witness, core_cycle
from impdwell.model.exact.matrices import diagonal
from impdwell.model.loops.opened import delay_of
from impdwell.model.loops.system import LoopSystem
from impdwell.model.parameters.expressions import expressions_in
from impdwell.model.performance.driven import Driven
from impdwell.model.problem import Problem
from impdwell.proof.balls import BITS, RejectedError, require
from impdwell.proof.cells import cell_core, is_frozen, require_cover, require_defined, takes_corners
from impdwell.proof.cycles import check_cycle
from impdwell.proof.extremes import check_every_dwell_time, check_short_dwell_times
from impdwell.proof.frequency import check_pole, check_response
from impdwell.proof.performance.measures import check_measures, reached_in, shown_by
from impdwell.proof.random.moments import check_growth, require_same_timing
from impdwell.proof.uncontrollable import uncontrollable_core
from impdwell.proof.work import OverworkedError, allowance, limited_to, spend

OFF_CENTRE = Fraction(3, 7)  # a place in a range where a gain is unlikely to lose rank


def check_certificate(certificate: Certificate) -> Verification:
    """Accept only if the function proves the problem stable, exactly as the user wrote it."""
    problem = replace(certificate.problem)  # a copy builds its core afresh
    function = certificate.function
    if isinstance(function, MeasureBounds):
        return _answer_on_measures(problem, function)

    def check() -> None:
        require(not problem.system.missing_gains, "the problem lacks a gain")
        if isinstance(function, FrequencyResponse):
            require_same_timing(problem.is_random, False)
            with limited_to(limits.WORK):
                check_response(problem, function.delay)
            return
        if not problem.ranges:
            with limited_to(allowance(problem.core.states, function)):
                check_function(problem.core, function)
            if problem.quotient and len(problem.quotient.kept) < problem.whole_core.states:
                _check_no_drift(problem.whole_core)
            return
        require(isinstance(function, CellFunctions), "parameters with ranges need cells")
        assert isinstance(function, CellFunctions)
        _check_cover(problem, function.cells)
        with limited_to(allowance(problem.symbolic_core.states, function, len(function.cells))):
            for cell in function.cells:
                _check_cell(problem, cell)

    return _answer(certificate.problem, check)


def _check_no_drift(core: Core) -> None:
    """The distance from the equilibria must fall exponentially in time and in the jumps that act.

    Only then are the moves along the equilibria summable, so that a run tends to one of them.
    """
    still = diagonal(1, core.states)
    idle = all(vertex.matrix == still for jump in core.jumps for vertex in jump.vertices)
    for window in (jump.window for jump in core.jumps if jump.resets):
        timely = (window.min > 0 or idle) and (window.max is not None or window.may_last)
        require(timely, "with such dwell times, a run may drift along the equilibria")


def check_cell(problem: Problem, cell: Cell) -> Verification:
    """One part of the check of a certificate with cells. `check_cover` is the other.

    The cell gets its share of the work, so cells that do not overlap also pass together.
    """

    def check() -> None:
        with limited_to(allowance(problem.symbolic_core.states, cell, 1, _share(problem, cell))):
            _check_cell(problem, cell)

    return _answer(problem, check)


def _share(problem: Problem, cell: Cell) -> Fraction:
    share = Fraction(1)
    for name, (low, high) in cell.box.items():
        if width := problem.box[name].max - problem.box[name].min:
            share *= (high - low) / width
    return share


def check_cover(problem: Problem, cells: Sequence[Cell]) -> Verification:
    return _answer(problem, lambda: _check_cover(problem, cells))


def _check_cover(problem: Problem, cells: Sequence[Cell]) -> None:
    require(not problem.system.missing_gains, "the problem lacks a gain")
    boxes = [cell.box for cell in cells]
    with limited_to(allowance(problem.symbolic_core.states, boxes)):
        require_cover(problem.box, boxes)
        require_defined(problem.symbolic_core, problem.ranges, problem.fixed_system)


def _check_cell(problem: Problem, cell: Cell) -> None:
    core, ranges = problem.symbolic_core, problem.ranges
    frozen = is_frozen(core, ranges) and takes_corners(cell.function)
    check_function(cell_core(core, ranges, cell.box, frozen), cell.function)


def check_function(core: Core, function: LyapunovFunction | CellFunctions) -> None:
    """Raises RejectedError unless the function proves the core stable."""
    require(isinstance(function, LyapunovFunction), "the kind of function is unknown")
    require_same_timing(core.draws is not None, isinstance(function, MeanSquareFunction))
    require(not core.corners or takes_corners(function), "this kind of function needs a polytope")
    spend(200 * len(core.jumps))  # for the graph of paths
    with ctx.workprec(BITS):
        import_module(f"impdwell.proof.kinds.{function.kind}").check(core, function)


def check_refutation(refutation: Refutation) -> Verification:
    """Accept only if the problem allows the cycle and the state does not converge under it."""
    if isinstance(refutation.witness, Reaches):
        return _answer_on_measures(replace(refutation.problem), refutation.witness)
    if refutation.problem.is_random or refutation.witness.moments:
        answer = _answer(refutation.problem, partial(_check_moments, refutation))
    elif refutation.witness.frequency is None:
        answer = _answer_on_cycle(refutation, check_cycle)
    else:
        answer = _answer(refutation.problem, partial(_check_pole, refutation))
    return replace(answer, witness=refutation.witness)


def _check_moments(refutation: Refutation) -> None:
    problem, witness = replace(refutation.problem), refutation.witness
    require_same_timing(problem.is_random, witness.moments is not None)
    require(not witness.cycle and not witness.uncontrollable, "the witness is of two kinds")
    assert witness.moments is not None
    core = _core_at(problem, witness.parameters or {})
    with limited_to(allowance(core.states, witness)), ctx.workprec(2 * BITS):
        check_growth(Driven.without_sources(core), witness.moments)


def _check_pole(refutation: Refutation) -> None:
    with limited_to(limits.WORK):
        check_pole(replace(refutation.problem), refutation.witness)


def check_at_every_dwell_time(refutation: Refutation) -> Verification:
    """Accept only if an accepted cycle would fail with any other dwell times as well."""
    return _answer_at_other_times(refutation, check_every_dwell_time)


def check_at_short_dwell_times(refutation: Refutation, parts: Collection[int]) -> Verification:
    """Accept only if an accepted cycle grows however short its dwell times in these modes are."""
    return _answer_at_other_times(refutation, partial(check_short_dwell_times, parts=parts))


def _answer_at_other_times(
    refutation: Refutation, check: Callable[[Core, Witness], None]
) -> Verification:
    system = refutation.problem.system
    if isinstance(refutation.witness, Reaches):
        return Verification(refutation.problem, False, "a run holds for its own dwell times only")
    if isinstance(system, LoopSystem) and system.controller.measured:
        return Verification(refutation.problem, False, "the controller changes with the interval")
    return _answer_on_cycle(refutation, check)


def _answer_on_cycle(
    refutation: Refutation, check: Callable[[Core, Witness], None]
) -> Verification:
    def limited() -> None:
        require_same_timing(refutation.problem.is_random, False)
        problem = _narrowed(replace(refutation.problem), refutation.witness)  # a fresh core
        with limited_to(allowance(problem.core.states, refutation.witness)):
            check(*_in_core(problem, refutation.witness))

    return _answer(refutation.problem, limited)


def _narrowed(problem: Problem, witness: Witness) -> Problem:
    """Where outputs may overtake, the core for just the witness's delays is far smaller."""
    if not problem.overtakes:
        return problem
    delays = [tick.delay for tick in witness.cycle if tick.delay is not None]
    allowed = delay_of(problem)
    inside = delays and allowed.min <= min(delays) and max(delays) <= allowed.max
    require(inside, "the problem does not allow these steps")
    return problem.at_delays(min(delays), max(delays))


def _in_core(problem: Problem, witness: Witness) -> tuple[Core, Witness]:
    """The core on which a cycle acts, and the witness in its steps.

    Where gains are missing, that is the core of a part which they cannot move.
    """
    if problem.encloses_intervals:  # the core for just these intervals is exact
        times, dwell = {tick.dwell_time for tick in witness.cycle}, problem.known_dwell_times[0]
        require(0 < len(times) <= limits.DWELL_VALUES, "there are too many intervals, or none")
        require(all(map(dwell.allows, times)), "a dwell time is not allowed")
        problem = problem.at_intervals(times)
    if isinstance(problem.system, LoopSystem):  # its ticks are followed from each mode in turn
        modes = len(problem.core.modes)
        spend(30 * modes * sum(min(abs(tick.repeat), modes) for tick in witness.cycle))
    cycle = core_cycle(problem, witness)
    require(cycle, "the problem does not allow these steps")
    witness = replace(witness, cycle=cycle or ())
    core = _core_at(problem, witness.parameters or {})
    if witness.uncontrollable is None:
        require(not problem.system.missing_gains, "the problem lacks a gain")
        return core, witness
    require(problem.system.missing_gains, "no gain is missing, so no part is beyond its reach")
    return uncontrollable_core(core, witness.uncontrollable), witness


def _core_at(problem: Problem, values: Mapping[str, Fraction]) -> Core:
    """The core for these values, with no state that the loop lacks once they are fixed.

    A PID has as many states as its gains have rank. Where they hold parameters it may get more, and
    one of those may rest or grow by itself. So may a text, in which less is cancelled then.
    """
    require(
        values.keys() == problem.box.keys(), "the witness must give each constant parameter a value"
    )
    inside = (it.min <= values[name] <= it.max for name, it in problem.box.items())
    require(all(inside), "a parameter is out of its range")
    core, system = problem.core_at(values) if values else problem.core, problem.fixed_system
    if not isinstance(system, LoopSystem):
        return core
    if not expressions_in((system.controller, *(it.texts for it in system.plant.blocks.values()))):
        return core
    varying = {name: it.at(OFF_CENTRE) for name, it in problem.ranges.items() if it.varies}
    fixed = problem.at_values({**values, **varying}).core
    if fixed.states == core.states:
        return core
    require(not varying, "the controller or a text may have spare states")
    return fixed


def _answer_on_measures(problem: Problem, evidence: MeasureBounds | Reaches) -> Verification:
    def check() -> None:
        count = len(evidence.parts if isinstance(evidence, MeasureBounds) else evidence.runs)
        with limited_to(limits.WORK_PER_MEASURE * (count + 1)):
            check_measures(problem, evidence)

    return replace(_answer(problem, check), measures=evidence)


def bounds_shown(problem: Problem, part: Part) -> dict[str, Fraction]:
    """What one part of a certificate shows in its own box. Raises RejectedError if nothing."""
    try:
        with limited_to(limits.WORK_PER_MEASURE):
            return shown_by(problem, part)
    except OverworkedError as error:
        raise RejectedError(str(error)) from None


def value_reached(problem: Problem, measure: str, run: Reach) -> Fraction | None:
    """The most that a run can be said to reach; None if it is rejected."""
    try:
        with limited_to(limits.WORK_PER_MEASURE):
            return reached_in(problem, measure, run)
    except (RejectedError, OverworkedError):
        return None


def _answer(problem: Problem, check: Callable[[], None]) -> Verification:
    start = time.perf_counter()
    try:
        check()
    except (RejectedError, OverworkedError, ProblemError, OverflowError) as error:  # of a hint
        return Verification(problem, False, str(error), time.perf_counter() - start)
    return Verification(problem, True, None, time.perf_counter() - start)
