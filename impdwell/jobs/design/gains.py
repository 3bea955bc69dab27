"""Gains in floating point, from the design theorems. None counts until its loop is proved."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from impdwell.conditions.design.flow_gain import design_flow_gain
from impdwell.conditions.design.gain_size import minimise_norm, minimise_peak
from impdwell.conditions.design.jump_gain import design_discrete, design_jump_gain, violated_times
from impdwell.conditions.design.plant import DesignProgram, Plant
from impdwell.dynamics.arrays import Array, log_radius
from impdwell.dynamics.modes import FloatGain
from impdwell.dynamics.system import FloatSystem
from impdwell.jobs.evidence.enclosure import enclosing_core
from impdwell.model.problem import Problem
from impdwell.model.results import Rung
from impdwell.sdp.programs.polynomials import to_powers
from impdwell.sdp.solvers.solver import Solver, UndecidedError

LEAST_MARGIN = 1e-9
# Dwell times down to 0 are designed for from this share of the longest. The proof covers them all.
SHORTEST_SHARE = 1e-4
ROUNDS = 12
REFRAMINGS = 3
PEAK_STEPS = 25
WORTH_A_STEP = 0.02
MOST_POLISHED = 5  # states
PEAK_SAMPLES = 1001
DUST = 1e-9  # of the largest entry

Gains = dict[str, Array | FloatGain]


@dataclass(frozen=True)
class Draft:
    """A solved design program; false where its margin was not positive."""

    margin: float | None = None
    solution: tuple[Plant, DesignProgram, Array] | None = None
    undecided: str | None = None

    def __bool__(self) -> bool:
        return self.solution is not None

    @property
    def variables(self) -> int | None:
        return len(self.solution[1].program.unknowns()) if self.solution else None


def peak_of(gains: Gains) -> float:
    values = (
        K.at(np.linspace(0, K.horizon, PEAK_SAMPLES)) if isinstance(K, FloatGain) else K
        for K in gains.values()
    )
    return max(float(np.abs(K).max()) for K in values)


class Designer:
    """Unless it `polishes`, a gain that is within `max_gain` is small enough."""

    def __init__(self, problem: Problem, rung: Rung, solver: Solver, polishes: bool = True) -> None:
        self.problem, self.rung, self.solver, self.polishes = problem, rung, solver, polishes
        system = FloatSystem.of(core := enclosing_core(problem, frozen=False))
        mode, n, read = system.modes[0], core.states, core.states - core.held
        level = core.held or (not mode.jump_inputs.size and log_radius(mode.jumps).max() > -1e-12)
        short = SHORTEST_SHARE * min(mode.time, 100 * mode.natural_time)
        self.plant = Plant(system, np.eye(n), read, max(mode.low, short) if level else mode.low)
        high = self.plant.low if mode.high == math.inf else mode.high
        self._times = sorted(set(np.linspace(self.plant.low, high, 7 if read <= 6 else 3)))

    def feasible(self, extra: float) -> Draft:
        """The design of greatest margin, for a decay rate `extra` above the problem's."""
        plant = replace(self.plant, extra=extra)
        for _ in range(REFRAMINGS + 1):
            draft, S = self._solve(plant, None)
            if draft:
                self.plant = plant
            if draft or S is None or (draft.margin or 0) < -1e-5 or np.linalg.cond(S) < 100:
                break
            plant = _reframed(plant, S)
        return draft

    def candidates(self, feasible: Draft, extra: float) -> Iterator[Gains]:
        """Gains for that decay rate, the smallest first; at last those of the feasible design."""
        assert feasible.solution is not None
        found, design, x = feasible.solution
        plant = replace(found, extra=extra)
        for framed in (plant, _reframed(plant, design.shape.value(x)[0])):
            if draft := self._solve(framed, minimise_norm)[0]:
                yield self.gains(self._lowered(draft))
        yield self.gains(self._lowered(Draft(solution=(plant, design, x))))

    def continued(self, feasible: Draft, extra: float, near: Draft) -> Draft:
        """Small gains, found from a design of this rung for a nearby problem if there is one."""
        assert feasible.solution is not None
        plant, start = replace(feasible.solution[0], extra=extra), Draft()
        if near.solution:
            (old, _, x), peak = near.solution, peak_of(self.gains(near))
            step = partial(minimise_peak, x=x, peak=peak, radius=0.5)
            start = self._solve(replace(plant, W=old.W), step)[0]
        start = start or self._solve(plant, minimise_norm)[0]
        return self._lowered(start or feasible)

    def _lowered(self, draft: Draft) -> Draft:
        """Lower the largest entry in steps, for as long as it is above `max_gain`.

        The bound on the norm is loose for Kc(tau), so a small one is lowered while that pays.
        """
        limit, radius = 0.99 * float(self.problem.options.max_gain or math.inf), 0.5
        pays = "Kc" in self.problem.system.missing_gains and len(self.plant.W) <= MOST_POLISHED
        pays &= self.polishes
        for _ in range(PEAK_STEPS):
            assert draft.solution is not None
            (plant, _, x), peak = draft.solution, peak_of(self.gains(draft))
            if (peak <= limit and not pays) or radius < 0.02 or peak == 0:
                break
            step = self._solve(plant, partial(minimise_peak, x=x, peak=peak, radius=radius))[0]
            saved = 1 - peak_of(self.gains(step)) / peak if step else 0
            if 0 < saved < min(WORTH_A_STEP, (peak / limit - 1) / PEAK_STEPS):
                return step  # at this pace the limit is out of reach
            pays &= saved > WORTH_A_STEP or (saved <= 0 and radius > 0.1)
            draft, radius = step if saved > 0 else draft, radius if saved > 0.003 else radius / 2
        return draft

    def _solve(
        self, plant: Plant, objective: Callable[[DesignProgram, Plant], None] | None
    ) -> tuple[Draft, Array | None]:
        """The draft, and the S that came out. With no objective the margin is maximised."""
        try:
            for _ in range(ROUNDS):
                design = self._program(plant, strict=objective is None)
                if objective:
                    objective(design, plant)
                if (solution := self.solver.solve(design.program)) is None:
                    break
                S = design.shape.value(solution.x)[0]
                if design.strict and solution.margin < LEAST_MARGIN:
                    return Draft(solution.margin), S
                more = (
                    violated_times(plant, design, solution.x)
                    if self.rung.method == "discrete"
                    else []
                )
                if not (new := [t for t in more if t not in self._times]):
                    return Draft(solution.margin, (plant, design, solution.x)), S
                self._times += new
        except (UndecidedError, np.linalg.LinAlgError) as error:
            return Draft(undecided=str(error)), None
        return Draft(), None

    def _program(self, plant: Plant, strict: bool) -> DesignProgram:
        if "Kc" in self.problem.system.missing_gains:
            return design_flow_gain(plant, self.rung.degree or 0, strict)
        if self.rung.method == "sos":
            return design_jump_gain(plant, self.rung, strict)
        return design_discrete(plant, self._times, strict)

    def gains(self, draft: Draft) -> Gains:
        """In the user's units."""
        assert draft.solution is not None
        (plant, design, x), gains = draft.solution, Gains()
        W, scale = plant.to_user, plant.system.scale[: plant.read]
        for gain, name in zip(design.gains, self.problem.system.missing_gains, strict=False):
            if gain.in_flow:
                U = gain.units[:, None] * gain.U.value(x) @ W.T
                S = W @ gain.S.value(x) @ W.T
                unit = np.abs(S).max()
                gains[name] = FloatGain(
                    plant.horizon,
                    _without_dust(to_powers(U / unit), np.outer(gain.units, scale)),
                    _without_dust(to_powers(S / unit), np.outer(scale, scale)),
                )
            else:
                K = gain.units[:, None] * gain.value(x, 0)[0] @ np.linalg.inv(W)
                gains[name] = _without_dust(K, np.outer(gain.units, 1 / scale))
        return gains


def _without_dust(M: Array, units: Array) -> Array:
    """Entries that are the solver's rounding, in balanced units, become 0."""
    sizes = np.abs(M / units)
    return np.where(sizes > DUST * sizes.max(), M, 0.0)


def _reframed(plant: Plant, S: Array) -> Plant:
    """The plant in the frame where the diagonal blocks of S are near the identity."""
    W = plant.W.copy()
    for part in (slice(0, plant.read), slice(plant.read, len(S))):
        values, vectors = np.linalg.eigh(S[part, part])
        sizes = np.maximum(np.abs(values) / np.abs(S).max(), 1e-6)
        W[:, part] = W[:, part] @ vectors * np.sqrt(sizes)
    return replace(plant, W=W)
