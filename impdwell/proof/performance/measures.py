"""From an envelope, a storage function or a run to what it shows of a measure."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np
from flint import arb, ctx

from impdwell.model.evidence.measures import Envelope, Frame, MeasureBounds, Part, Reach, Reaches
from impdwell.model.evidence.moments import MeanCost
from impdwell.model.loops.system import LoopSystem
from impdwell.model.performance.driven import ZERO, Driven, driven, driven_at, nominal
from impdwell.model.performance.signals import SOURCES
from impdwell.model.problem import Problem
from impdwell.proof.balls import BITS, Ball, RejectedError, number, require
from impdwell.proof.cells import cell_core, is_frozen, require_cover, require_defined
from impdwell.proof.performance.envelope import Tube, tube
from impdwell.proof.performance.runs import Runner, require_allowed
from impdwell.proof.performance.storage import check_storage
from impdwell.proof.random.moments import check_least_cost, check_mean_cost, require_same_timing

MOST_BITS = 40_000  # balls swell along a run, so a long one needs many


def in_cell(problem: Problem, source: str, box: Mapping[str, Any]) -> Driven:
    """A system of numbers that can do all that the problem does, for parameters in the box."""
    whole, ranges = driven(problem, source), problem.ranges
    if not ranges:
        return whole

    def enclosed(core: Any) -> Any:
        require_defined(core, ranges, problem.fixed_system)
        return cell_core(core, ranges, box, is_frozen(core, ranges))

    return whole.changed(enclosed)


def final_value(problem: Problem) -> Ball:
    """y* at a tick, under nominal timing. It is not zero."""
    require(len(problem.signals.output) == 1, "a step response has one output")
    system = nominal(problem, "step")
    path = system.graph.paths[0]
    frame = Frame(0, tuple(it.min for it in path.windows), (0,) * len(path.jumps))
    with ctx.workprec(2 * BITS):
        runner = Runner(system, "overshoot")
        value = (runner.C * runner.periodic_state([frame])[0])[0, 0]
    require(abs(value) > 0, "the final value is zero, or there is none")
    return value


def _exact(x: Ball) -> Fraction:
    require(x.is_finite(), "a value is not finite")
    mantissa, exponent = x.man_exp()
    require(abs(exponent) < 2 * MOST_BITS, "a value is out of range")
    return int(mantissa) * Fraction(2) ** int(exponent)


def tube_of(problem: Problem, envelope: Envelope) -> Tube:
    loop = problem.fixed_system
    require(isinstance(loop, LoopSystem), "an envelope is for a loop")
    require(envelope.source in ("step", "load"), "an envelope is for a step or a load")
    assert isinstance(loop, LoopSystem)
    # Behind a dead time, ticks may be missed before a load shows.
    from_any_node = envelope.source == "load" and bool(loop.dead_time)
    with ctx.workprec(BITS):
        return tube(in_cell(problem, envelope.source, envelope.box), envelope, from_any_node)


def tube_bounds(problem: Problem, source: str, found: Tube) -> dict[str, Fraction]:
    """The bound on each measure that has one."""
    outputs, sizes = len(problem.signals.output), found.bounds.max(axis=0)
    if source == "load":
        peak = np.sqrt((np.maximum(sizes[..., :outputs], 1e-100) ** 2).sum(axis=-1)).max()
        return {"load_peak": Fraction(peak * (1 + 1e-12))}
    bounds = {"peak_input": Fraction(sizes[..., outputs:].max())}
    try:
        final = final_value(problem)
    except RejectedError:
        return bounds
    high, low = found.bounds[..., 0] if final > 0 else found.bounds[::-1, ..., 0]
    final, band = abs(final), number(problem.signals.band)
    bounds["overshoot"] = max(_exact((arb(high.max()) / final - 1).upper()), ZERO)
    top, bottom = float((final * (1 + band)).lower()), float((final * (1 - band)).upper())
    outside = np.argwhere((high > top * (1 - 1e-12)) | (-low < bottom * (1 + 1e-12)))
    frame, part = map(int, outside[-1])  # there is one, as the first frame's bounds hold 0
    if frame < len(high) - 1:
        bounds["settling"] = max(found.end(frame, part), ZERO)
    return bounds


def shown_by(problem: Problem, part: Part) -> dict[str, Fraction]:
    """The bounds that hold for parameters in the part's box."""
    require(not problem.system.missing_gains, "the problem lacks a gain")
    require(part.box.keys() == problem.box.keys(), "a cell has other parameters")
    require(all(a <= b for a, b in part.box.values()), "a cell is empty")
    require_same_timing(problem.is_random, isinstance(part, MeanCost))
    if isinstance(part, Envelope):
        return tube_bounds(problem, part.source, tube_of(problem, part))
    require(SOURCES.get(part.measure) == "signal", "a storage function is for a gain or an rms")
    system = in_cell(problem, "signal", part.box)
    require(system.rows(part.measure), "the system has no such signal")
    with ctx.workprec(BITS):
        if isinstance(part, MeanCost):
            check_mean_cost(system, problem.signals, part)
        else:
            check_storage(system, problem.signals, part)
    return {part.measure: part.level}


def check_measures(problem: Problem, evidence: MeasureBounds | Reaches) -> None:
    if isinstance(evidence, MeasureBounds):
        _check_bounds(problem, evidence)
        return
    require(evidence.runs, "there is no run")
    for name, run in evidence.runs.items():
        require(reached_in(problem, name, run) >= run.value, f"the run does not reach that {name}")


def _check_bounds(problem: Problem, proof: MeasureBounds) -> None:
    require(proof.bounds, "no bound is claimed")
    require(not problem.options.decay_rate, "bounds on measures do not show a decay rate")
    shown = [(part.box, shown_by(problem, part)) for part in proof.parts]
    for name, bound in proof.bounds.items():
        boxes = [box for box, values in shown if name in values and values[name] <= bound]
        require(boxes, f"the bound on {name} is not shown")
        require_cover(problem.box, boxes)


def reached_in(problem: Problem, measure: str, run: Reach) -> Fraction:
    """A value that the measure is at least. Only `moments` are about the run's own `value`."""
    require(measure in SOURCES, "there is no such measure")
    require(not problem.system.missing_gains, "the problem lacks a gain")
    values, source = run.parameters, SOURCES[measure]
    require(values.keys() == problem.box.keys(), "the run must give each parameter a value")
    inside = (it.min <= values[name] <= it.max for name, it in problem.box.items())
    require(all(inside), "a parameter is out of its range")
    system = driven_at(problem, source, values)
    require(system.controls or measure in ("load_gain", "rms"), "this measure is for a loop")
    require(not run.never_settles or measure == "settling", "only settling can be infinite")
    require_same_timing(problem.is_random, run.moments is not None)
    if run.moments:
        require(measure.startswith("rms") and run.value >= 0, "second moments show only an rms")
        with ctx.workprec(2 * BITS):
            check_least_cost(
                system, run.moments, (system.rows(measure), problem.signals, run.value)
            )
        return run.value
    is_cycle = run.never_settles or measure.startswith("rms")
    require_allowed(system, run.frames, is_cycle)
    if is_cycle and measure != "rms_input":
        _require_one_output(problem, system)
    bits = 2 * BITS
    while True:
        with ctx.workprec(bits):
            value = _value(problem, Runner(system, measure), measure, run)
            if value.rad() < 1e-12 * abs(value.mid()) + 1e-40 or (bits := 3 * bits) > MOST_BITS:
                break
    least = _exact(value.lower())
    if measure != "settling":
        return max(least, ZERO)
    require(least > problem.signals.band, "y is inside the band at that moment")
    return max(system.origin + sum((it.times[-1] for it in run.frames[:-1]), run.time), ZERO)


def _require_one_output(problem: Problem, system: Driven) -> None:
    """Runs watch the first vertex of C. In discrete time, y must be what each tick measures."""
    loop = problem.fixed_system
    if isinstance(loop, LoopSystem) and loop.plant.sample_time:
        known = len({V.matrix for V in system.watched}) == 1
        require(known, "a cycle does not go with a plant in discrete time whose C varies")


def _value(problem: Problem, runner: Runner, measure: str, run: Reach) -> Ball:
    """For settling, it is the distance from y* as a share of it."""
    if measure == "load_gain":
        return runner.gain(run)
    if measure.startswith("rms"):
        return runner.rms(run.frames, problem.signals)
    seen = runner.response(run)
    if measure == "peak_input":
        return max(map(abs, seen), key=lambda it: it.mid())
    if measure == "load_peak":
        return sum((it * it for it in seen), arb(0)).nonnegative_part().sqrt()
    excess = seen[0] / final_value(problem) - 1
    return excess if measure == "overshoot" else abs(excess)
