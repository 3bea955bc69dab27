"""The controllers that can be designed for a loop, and where the search for each begins."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import product

import numpy as np

from impdwell.dynamics.arrays import Array
from impdwell.dynamics.design.regulators import NominalPlant
from impdwell.dynamics.design.sampled import SampledPlant
from impdwell.jobs.design.structure import Start, Structure
from impdwell.model import limits
from impdwell.model.errors import ProblemError
from impdwell.model.exact.matrices import Matrix, diagonal, is_zero, scaled
from impdwell.model.loops.controller import Pid, is_discrete, running_form
from impdwell.model.loops.realization import StateSpace, side_by_side
from impdwell.model.loops.system import LoopController, LoopSystem
from impdwell.model.problem import Problem

TERMS = {"static": ("K",), "pi": ("kp", "ki"), "pd": ("kp", "kd"), "pid": ("kp", "ki", "kd")}
POWERS = {"K": 0, "kp": 0, "ki": 1, "kd": -1}  # of the bandwidth, in the unit of each gain
KEPT = ("filter", "setpoint")  # by the redesign of a PID
BANDWIDTHS = 9
RANDOM_STARTS = 8  # at each bandwidth
INPUT_WEIGHTS = (1.0, 30.0, 1e3, 1e5, 0.03, 1e-3)
NOISE_WEIGHTS = (1.0, 1e3, 1e-3)


def nominal_loop(problem: Problem) -> LoopSystem:
    """With each parameter at the middle of its range."""
    loop = problem.at_values().system
    assert isinstance(loop, LoopSystem)
    return loop


def timed_controller(problem: Problem) -> LoopController:
    """The one that the file gives or asks for, with the sample time that a design is for."""
    loop, dwell = nominal_loop(problem), problem.known_dwell_times[0]
    law = loop.controller
    kinds = {
        "a series": law.series,
        "a cascade": law.cascade,
        "`sample_time: measured`": law.measured,
    }
    for kind in (kind for kind, used in kinds.items() if used):
        raise ProblemError(
            f"{kind} cannot be designed; give one block, with a fixed sample_time",
            ("system", "controller"),
        )
    if dwell.max is None:
        raise ProblemError(
            "with no longest interval the ticks may stop, and no controller can act; give "
            "dwell_time a max",
            ("dwell_time",),
        )
    return replace(law, sample_time=loop.sample_time or (dwell.min + dwell.max) / 2)


def loop_structure(problem: Problem) -> Structure:
    """The one that the file asks for; for a controller that it gives, one of the same form."""
    law = timed_controller(problem)
    fixed = law.design in TERMS or "K" in law.gains or "kp" in law.gains
    return FixedForm(problem) if fixed else FullOrder(problem)


class _LoopStructure(Structure):
    def __init__(self, problem: Problem) -> None:
        assert isinstance(problem.system, LoopSystem)
        self.loop, dwell = problem.system, problem.known_dwell_times[0]
        self.problem, self.given = replace(problem, dwell_time=dwell), timed_controller(problem)
        middle = float(dwell.min + (dwell.max or dwell.min)) / 2
        sampled = SampledPlant.of(nominal_loop(problem), middle, 0.5, longest=limits.STATES)
        self.plant = NominalPlant.of(sampled)

    def _with(self, controller: LoopController) -> Problem:
        return replace(self.problem, system=replace(self.loop, controller=controller))

    def usual_rate(self) -> float:
        return self.plant.usual_rate()


class FixedForm(_LoopStructure):
    """A gain, or the terms of a PID."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        if "kp" in self.given.gains:  # the search is over the parallel form
            pid, typed = Pid.of(self.given.gains), self.given.gains
            gains = {"kp": pid.kp, "ki": pid.ki, "kd": pid.kd, "tf": diagonal(pid.tf, 1)}
            self.given = replace(
                self.given, gains=gains | {it: typed[it] for it in KEPT if it in typed}
            )
        law = self.given
        used = [name for name in POWERS if name in law.gains and not is_zero(law.gains[name])]
        terms = TERMS[law.design] if law.design else used or [next(iter(law.gains))]
        self.shapes = dict.fromkeys(terms, (self.loop.plant.inputs, self.loop.plant.outputs))

    def _controller(self, gains: Mapping[str, Matrix]) -> LoopController:
        if "K" in gains:
            return LoopController(gains, self.given.sample_time)
        zero = scaled(next(iter(gains.values())), 0)
        terms = {name: gains.get(name, zero) for name in ("kp", "ki", "kd")}
        terms["tf"] = self.given.gains.get("tf", diagonal(self.given.filter_time, 1))
        terms |= {name: M for name, M in self.given.gains.items() if name in KEPT}
        return replace(self.given, gains=terms, design=None, filter_time=Fraction(0))

    def closed(self, gains: Mapping[str, Matrix]) -> Problem:
        return self._with(self._controller(gains))

    def affine(self, gains: Mapping[str, Matrix]) -> Problem:
        """Each term keeps its states, whatever the rank of its gain."""
        parts = []
        for name, K in gains.items():
            one = running_form(self._controller({name: diagonal(1, 1)}), None)
            gain, each = StateSpace.static(K), side_by_side([one] * min(len(K), len(K[0])))
            parts.append(gain.then(each) if len(K) <= len(K[0]) else each.then(gain))
        total = sum(parts[1:], parts[0])
        form = dict(vars(total)) if total.A else {"K": total.D}
        return self._with(LoopController(form, self.given.sample_time))

    def starts(self, aim: float) -> list[Start]:
        """At each of some bandwidths, gains that put the crossover near it."""
        found, random = [], np.random.default_rng(0)
        for omega in self.plant.bandwidths(aim, BANDWIDTHS):
            guess, unit = self.plant.inverse_at(omega)
            guesses, units = (
                np.concatenate([M.ravel() * omega ** POWERS[name] for name in self.shapes])
                for M in (guess, unit)
            )
            others = np.repeat([0.3 if POWERS[name] else 1 for name in self.shapes], guess.size)
            found += [Start(sign * guesses * others, units) for sign in (1, -1)]
            noise = random.normal(size=(RANDOM_STARTS, len(units)))
            found += [Start(row * units, units) for row in noise]
        if self.given.gains:
            gains = np.concatenate(
                [np.array(self.given.gains[it], float).ravel() for it in self.shapes]
            )
            nearest = min(found, key=lambda it: np.abs(np.abs(gains) / it.units - 1).sum())
            found.insert(0, Start(gains, np.maximum(np.abs(gains), nearest.units / 10)))
        return found


class FullOrder(_LoopStructure):
    """A controller in state space: an LQG design for the mean timing, or the one that is given."""

    shrinks = False

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._first: list[Array] = []
        states, m, p = self.plant.order, self.loop.plant.inputs, self.loop.plant.outputs
        if self.given.is_given:
            method = self.given.discretize if is_discrete(self.loop.controller) else "tustin"
            form = running_form(replace(self.given, discretize=method), None)
            self._first = [np.array(M, dtype=float) for M in vars(form).values() if M]
            states = len(form.A)
        self.shapes = {"A": (states, states), "B": (states, p), "C": (m, states), "D": (m, p)}
        self.shapes = self.shapes if states else {"K": (m, p)}

    def closed(self, gains: Mapping[str, Matrix]) -> Problem:
        return self._with(LoopController(gains, self.given.sample_time))

    def starts(self, aim: float) -> list[Start]:
        if self._first:
            return [_start(self._first, gain) for gain in (1, 0.7, 1.4, 0.4, 0.1)]
        choices = product((1.1 * aim, 2 * aim, 0.2 * aim, 0), NOISE_WEIGHTS, INPUT_WEIGHTS)
        return [_start(it, 1) for it in (self.plant.lqg(*choice) for choice in choices) if it]


def _start(matrices: list[Array], gain: float) -> Start:
    """The controller, times a gain. The units of A are those of its distance from I."""
    *dynamics, D = matrices
    units = [np.full(D.shape, np.abs(D).max())]
    if dynamics:
        A, B, C = dynamics
        moves = np.abs(A - np.eye(len(A)))
        units = [moves + moves.max() / 30, *(np.abs(M) + np.abs(M).max() / 10 for M in (B, C))]
        units.append(np.abs(D) + np.abs(C) @ np.abs(B) / 10)
        dynamics = [A, B, C * gain]
    sizes = np.concatenate([M.ravel() for M in units])
    gains = np.concatenate([M.ravel() for M in (*dynamics, D * gain)])
    return Start(gains, np.where(sizes > 0, sizes, 1.0))
