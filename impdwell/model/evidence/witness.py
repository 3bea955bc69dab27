"""The evidence for "unstable": a cycle of dwell times under which the state does not converge."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from impdwell.model.evidence.moments import Moments
from impdwell.model.evidence.steps import Step as Step
from impdwell.model.exact.matrices import Matrix
from impdwell.model.loops.system import LoopSystem
from impdwell.model.loops.ticks import steps_of, ticks_of
from impdwell.model.problem import Claiming, Problem
from impdwell.model.systems.kinds import Label, SwitchedSystem


@dataclass(frozen=True)
class Witness:
    """A cycle, in time order, and the spectral radius of its map times e^{decay_rate duration}.

    If `jumps_stop`, the system stays in one mode for ever, and the flow of the cycle's only step
    repeats with no jump. Where gains are missing, the cycle acts on W x, with W = `uncontrollable`:
    a part of the state that no input moves. `parameters` has the values of the constant ones.

    A cycle need not grow if nothing in it moves the state `equilibrium`, or changes the sum of the
    states with the weights `conserved`. Under a long constant delay, the checker needs no cycle's
    map: it finds a pole near the `frequency`, in rad/s, at which the loop grows.

    Under random timing the cycle is empty, and it is the second `moments` that grow.
    """

    cycle: tuple[Step, ...]
    spectral_radius: float
    decay_rate: Fraction = Fraction(0)
    jumps_stop: bool = False
    uncontrollable: Matrix | None = None
    parameters: Mapping[str, Fraction] | None = None
    equilibrium: tuple[Fraction, ...] | None = None
    conserved: tuple[Fraction, ...] | None = None
    frequency: Fraction | None = None
    moments: Moments | None = None


@dataclass(frozen=True)
class Refutation(Claiming):
    """The claim that `problem` is unstable, whatever its missing gains, and the witness of it."""

    problem: Problem
    witness: Witness


def core_cycle(problem: Problem, witness: Witness) -> tuple[Step, ...] | None:
    """The witness as steps of the core; None where it has ticks that the loop does not allow.

    The core is that of the problem's `runs`. If those lack an interval, the nearest stands in.
    """
    if not isinstance(problem.system, LoopSystem):
        return witness.cycle
    if problem.encloses_intervals:
        values = problem.runs.known_dwell_times[0].values

        def nearest(tick: Step) -> Step:
            return replace(tick, dwell_time=min(values, key=lambda it: abs(it - tick.dwell_time)))

        return core_cycle(problem.runs, replace(witness, cycle=tuple(map(nearest, witness.cycle))))
    if witness.jumps_stop:
        lasting = (i for i, dwell in enumerate(problem.core.dwells) if dwell.may_last)
        mode = next(lasting, 0)
        return tuple(Step(it.dwell_time, mode=mode, flow=it.flow) for it in witness.cycle)
    return steps_of(problem.system, problem.known_dwell_times[0], problem.core, witness.cycle)


def problem_cycle(problem: Problem, steps: Sequence[Step]) -> tuple[Step, ...]:
    """Steps of the core in the problem's own terms."""
    if not isinstance(problem.system, LoopSystem):
        return tuple(steps)
    return ticks_of(problem.system, problem.known_dwell_times[0], problem.runs.core, steps)


def vertex_labels(problem: Problem, mode: int) -> tuple[list[Label], list[Label]]:
    """What `jump` and `flow` of a step in this mode index, in the problem's own terms."""
    core = problem.sketch.core
    entry = core.reset_into(mode)
    if isinstance(problem.system, LoopSystem):
        entry = next(jump for jump in core.jumps if "measure" in jump.actions)
    jumps: list[Label] = [vertex.label for vertex in entry.vertices] if entry else [()]
    return jumps, [vertex.label for vertex in core.modes[mode].flows]


def step_data(problem: Problem, step: Step) -> dict[str, Any]:
    """A step as JSON has it, with its numbers still exact."""
    data: dict[str, Any] = {"dwell_time": step.dwell_time, "repeat": step.repeat}
    if isinstance(problem.system, SwitchedSystem):
        data["mode"] = problem.system.modes[step.mode].name
    timing = {"delay": step.delay, "jitter": step.jitter, "missed": step.missed}
    data |= {key: value for key, value in timing.items() if value is not None}
    jumps, flows = vertex_labels(problem, step.mode)
    if jumps[step.jump] or flows[0]:
        data["jump"] = dict(jumps[step.jump])
        data["flow"] = [
            {"duration": share * step.dwell_time, "vertex": dict(flows[v])}
            for v, share in step.flow
        ]
    return data
