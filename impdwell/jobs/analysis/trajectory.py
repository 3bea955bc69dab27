"""The states and inputs of a system along given legs, in the user's units."""

import math
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from impdwell.conditions.method import Stretch
from impdwell.conditions.methods import method_of
from impdwell.dynamics.arrays import Array, chain
from impdwell.dynamics.cycles.growth import Cycle, Leg, duration, growth, leg_map
from impdwell.dynamics.cycles.search import fastest_cycle
from impdwell.dynamics.modes import FloatGain
from impdwell.dynamics.system import FloatSystem
from impdwell.dynamics.trajectories import flow_along
from impdwell.jobs.analysis.code import anti_windup
from impdwell.jobs.evidence.enclosure import enclosing_core
from impdwell.jobs.evidence.refuter import Refuter
from impdwell.jobs.timer import Timer
from impdwell.model.core.form import Vertex
from impdwell.model.errors import ProblemError
from impdwell.model.evidence.certificates import CellFunctions, LyapunovFunction
from impdwell.model.loops.equations import Equations
from impdwell.model.loops.plant import Wiring
from impdwell.model.loops.schedule import schedule
from impdwell.model.loops.system import LoopSystem
from impdwell.model.loops.taps import Line, wiring_of
from impdwell.model.loops.ticks import TICKS
from impdwell.model.parameters.expressions import mapped, substitution
from impdwell.model.problem import Problem
from impdwell.model.results import Analysis, Simulation
from impdwell.model.systems.kinds import ImpulsiveSystem, SwitchedSystem
from impdwell.model.systems.shapes import given

MOST_JUMPS = 100_000
WORST_JUMPS = 4_000  # where the length of the run follows from the cycle
POINTS = 1_500
LARGEST_STATE = 1e150


@dataclass(frozen=True)
class _Piece:
    """The part of a leg that is spent in one mode, and its inputs, in the user's units."""

    leg: Leg
    frame: int
    start: float
    stretch: Stretch
    states: Array
    inputs: dict[str, Array]
    actions: tuple[str, ...]


class Trajectory:
    """The true system: a decay rate matters to the verdict, and not to the trajectory."""

    def __init__(self, problem: Problem, values: Mapping[str, Fraction]) -> None:
        """The constant parameters take these values."""
        self.problem, self.values, self.clamped = problem, values, False
        self.core = problem.with_options(decay_rate=0, converges_to="zero").core_at(values)
        self.nominal = problem.at_values(values).system
        self.system, self.jumps_stop = FloatSystem.of(self.core), False
        self.loop = self.nominal if isinstance(self.nominal, LoopSystem) else None
        self.samples = self.core.held > 0 or self.loop is not None
        self.states = self._wiring.states if self.loop else self.core.states - self.core.held
        self.from_rest, self.unwound = False, anti_windup(problem, values)

    def initial_state(self, x0: Any) -> Array:
        x = np.array(given("x0", x0, ()).rows, dtype=float).ravel()
        if len(x) != self.states:
            raise ProblemError(f"x0 has {len(x)} entries, but the system has {self.states} states")
        self.from_rest = True
        return np.asarray(np.append(x, np.zeros(self.core.states - len(x))) / self.system.scale)

    def usual_state(self) -> Array:
        """Each state at 1. A static plant has none, so its input starts at 1."""
        if self.states:
            return self.initial_state([1] * self.states)
        self.from_rest = True
        return np.asarray(np.isin(range(self.core.states), self._places["u"]) / self.system.scale)

    @cached_property
    def _places(self) -> dict[str, range]:
        """Of each part of a loop's state."""
        loop, dwell = self.problem.fixed_system, self.problem.known_dwell_times[0]
        assert isinstance(loop, LoopSystem)
        sizes = Equations(loop, dwell, queue=0, copies=False).sizes
        ends = accumulate(sizes.values())
        return {
            name: range(end - n, end) for (name, n), end in zip(sizes.items(), ends, strict=True)
        }

    @cached_property
    def _wiring(self) -> Wiring:
        """That of the core, whose states may be more than those of the nominal loop."""
        loop = self.problem.fixed_system
        assert isinstance(loop, LoopSystem)
        middles = {name: it.at(Fraction(0)) for name, it in self.problem.ranges.items()}
        return mapped(wiring_of(loop), substitution(middles | dict(self.values)))

    @cached_property
    def _acting(self) -> list[int]:
        """The states that act on a loop's plant, one for each tap."""
        return [
            self._places[Line(True, k, time).name][-1] if time else self._places["u"][channel]
            for k, (channel, time) in enumerate(self._wiring.inputs)
        ]

    def _jumped(self, J: Array, x: Array, actions: tuple[str, ...]) -> Array:
        """The state after a jump, with each output that has arrived held within the limits."""
        before, x = x * self.system.scale, J @ x
        if not self.loop or not self.loop.limits:
            return x
        ends, free = np.array(self.loop.limits, float), x * self.system.scale
        held = self.unwound(before, free) if "measure" in actions else free.copy()
        held[self._places["u"]] = np.clip(free[self._places["u"]], *ends.T)
        for k, (channel, time) in enumerate(self._wiring.inputs):
            line = self._places.get(Line(True, k, time).name, range(0))
            held[line] = np.clip(free[line], *ends[channel])
        if self.loop.plant.sample_time and self.states:  # it has taken its step in the same jump
            B = np.array(self._wiring.matrices.first("B"), float)
            held[: self.states] += B @ (held - free)[self._acting]
        self.clamped |= bool((held != free).any())
        return np.asarray(held / self.system.scale)

    def worst_cycle(self, analysis: Analysis) -> tuple[Cycle, bool]:
        """The witness, or else the slowest cycle found; and whether the jumps stop in it."""
        if (refutation := analysis.refutation) is None:
            return fastest_cycle(self.system), False
        entered = self.core.reset_into(refutation.witness.cycle[0].mode) and not self.loop
        if refutation.witness.jumps_stop and not entered:  # so no leg leads to where they stop
            return fastest_cycle(self.system), False
        refuter = Refuter.behind(refutation)
        if self.problem.overtakes:  # then that one has only the witness's own delays
            refuter = Refuter.of(refutation.problem, place=refuter.place)
        return refuter.legs(refutation.witness), refutation.witness.jumps_stop

    def telling_length(self, cycle: Cycle) -> int:
        """Enough rounds for the state to grow or shrink about tenfold."""
        size = sum(leg.repeat for leg in cycle)
        rounds = math.log(10) / max(abs(growth(self.system, cycle)), 1e-9)
        return min(size * math.ceil(max(rounds, 3)), max(WORST_JUMPS, min(3 * size, MOST_JUMPS)))

    def growing_state(self, cycle: Cycle, jumps_stop: bool) -> Array | None:
        """The state that the cycle enlarges most, or that the flow does if the jumps stop."""
        first, x = self.system.paths[cycle[0].path], np.zeros(self.core.states)
        M = chain(np.array([leg_map(self.system, leg) for leg in cycle]))
        if (jumps_stop and self.samples) or not np.isfinite(M).all():
            return None
        if jumps_stop:
            values, vectors = np.linalg.eig(first.settled_flows[cycle[0].flow[0]])
            x = vectors[:, np.argmax(values.real)].real
        else:
            values, vectors = np.linalg.eig(M)
            x[list(self.system.read)] = vectors[:, np.argmax(np.abs(values))].real
            x = x if self.samples else first.jumps[cycle[0].jump] @ x
        return x / size if (size := np.abs(x * self.system.scale).max()) else None

    def _pieces(self, legs: list[Leg], x: Array) -> Iterator[_Piece]:
        """A sampled loop starts with a sample; the others start just after a jump."""
        if self.jumps_stop:
            legs = [replace(legs[0], dwell=duration(legs[:10]))]
        total, start, scale = duration(legs), 0.0, self.system.scale
        waits = self.loop is not None and self.from_rest  # for its first measurement
        if self.loop:
            start = float(schedule(self.loop, self.problem.known_dwell_times[0]).start)
        for k, leg in enumerate(legs):
            path, exact = self.system.paths[leg.path], self.system.graph.paths[leg.path]
            events = (event.jumps[leg.choice(j)] for j, event in enumerate(path.events))
            jumps = [path.jumps[leg.jump] if k or self.samples else None, *events]
            spans = list(pairwise([0.0, *leg.times, leg.dwell]))
            for mode, index, J, span in zip(exact.modes, exact.jumps, jumps, spans, strict=True):
                actions = self.core.jumps[index].actions
                waits = waits and not set(actions) & set(TICKS)
                if waits:
                    continue
                before, x = (None, x) if J is None else (x * scale, self._jumped(J, x, actions))
                points = int(POINTS * leg.dwell / total)
                tau, states, vertices = flow_along(self.system.modes[mode], leg, span, x, points)
                if k and not np.abs(states).max() < LARGEST_STATE:
                    return
                x, states = states[-1], states * scale
                stretch = Stretch(mode, tau, states, path.target if span is spans[-1] else None)
                inputs = self._inputs(leg, stretch, vertices, before)
                shown = states[:, : self.states]
                if self.loop and self.loop.plant.sample_time and before is not None:
                    shown = np.broadcast_to(before[: self.states], shown.shape)  # it steps at once
                yield _Piece(leg, k, start, stretch, shown, inputs, actions)
            start += leg.dwell

    def _inputs(
        self, leg: Leg, stretch: Stretch, vertices: list[int], before: Array | None
    ) -> dict[str, Array]:
        system, tau, x, inputs = self.nominal, stretch.tau, stretch.x, {}
        if isinstance(system, SwitchedSystem):
            return {"u": _mode_input(system, stretch)}
        if self.loop:
            return {"u": x[:, self.states : self.states + self.loop.plant.inputs]}
        if not isinstance(system, ImpulsiveSystem):
            return {"u": x[:, self.states :]}

        def gain(names: tuple[str, ...], vertex: Vertex) -> Array:
            varying = {n: x for n, x in vertex.label if isinstance(x, Fraction)}
            label = tuple(pair for pair in vertex.label if pair[0] not in varying)
            now = self.problem.at_values({**self.values, **varying}).system
            assert isinstance(now, ImpulsiveSystem)
            return np.array(dict(now.matrices.vertices(*names))[label][names[-1]], float)

        if system.clock_gain:
            inputs["uc"] = np.einsum("kij,kj->ki", FloatGain.of(system.clock_gain).at(tau), x)
        elif "Kc" in system.matrices:
            Kc = {v: gain(("A", "Bc", "Kc"), self.core.modes[0].flows[v]) for v in set(vertices)}
            inputs["uc"] = np.einsum("kij,kj->ki", np.array([Kc[v] for v in vertices]), x)
        if "Kd" in system.matrices:
            Kd = gain(("J", "Bd", "Kd"), self.core.jumps[0].vertices[leg.jump])
            inputs["ud"] = np.full((len(tau), len(Kd)), np.nan)
            inputs["ud"][0] = np.nan if before is None else Kd @ before
        return inputs

    def along(
        self, legs: Iterator[Leg], x0: Array, dwell: str, analysis: Analysis, timer: Timer
    ) -> Simulation:
        pieces = list(self._pieces(list(legs), x0))
        stretches = [piece.stretch for piece in pieces]
        x = np.concatenate([it.states for it in pieces])
        inputs = {
            name: np.concatenate([it.inputs[name] for it in pieces]) for name in pieces[0].inputs
        }
        times = np.concatenate([it.start + it.stretch.tau for it in pieces])
        whole = np.concatenate([it.x for it in stretches])
        moving = x if self.states else whole
        names = [self.core.modes[it.mode].name or "" for it in stretches for _ in it.tau]
        lyapunov = None
        function = self._function(analysis.certificate.function) if analysis.certificate else None
        is_about_runs = not (self.problem.encloses_intervals or self.problem.is_random)
        if function and is_about_runs and not self.clamped:
            core = enclosing_core(self.problem)
            if quotient := self.problem.quotient:
                to_y = np.array(quotient.rows, dtype=float).T
                stretches = [replace(it, x=it.x @ to_y) for it in stretches]
            values = [method_of(function).values(core, function, it) for it in stretches]
            lyapunov = tuple(np.concatenate(values).tolist())
        return Simulation(
            problem=self.problem,
            dwell=dwell,
            dwell_times=tuple(it.leg.dwell for it in pieces if it.stretch.node is not None),
            times=tuple(times.tolist()),
            states=tuple(map(tuple, x.tolist())),
            inputs={
                f"{name}{i}": tuple(u)
                for name in inputs
                for i, u in enumerate(inputs[name].T.tolist(), 1)
            },
            modes=tuple(names) if any(names) else None,
            lyapunov=lyapunov,
            analysis=analysis,
            growth=float(np.linalg.norm(moving[-1]) / np.linalg.norm(moving[0]))
            if moving[0].any()
            else 0.0,
            run=replace(analysis.run, seconds=timer.seconds),
            outputs=self._outputs(times, x, whole),
            parameters={name: float(x) for name, x in self.values.items()} or None,
            events=tuple(self._events(pieces)),
        )

    def _function(self, function: object) -> LyapunovFunction | None:
        """That of the cell in which the parameters lie."""
        if not isinstance(function, CellFunctions):
            return function if isinstance(function, LyapunovFunction) else None
        return next(
            cell.function
            for cell in function.cells
            if all(a <= self.values[name] <= b for name, (a, b) in cell.box.items())
        )

    def _outputs(self, times: Array, x: Array, whole: Array) -> dict[str, tuple[float, ...]]:
        """y of a loop's plant, before its sensor, with the first vertex of an uncertain C."""
        if self.loop is None:
            return {}
        taps = np.array(self._wiring.y, dtype=float) @ np.hstack([x, whole[:, self._acting]]).T
        y = np.zeros((self.loop.plant.process.shape[0], len(times)))
        for (channel, late), signal in zip(self._wiring.y_taps, taps, strict=True):
            y[channel] += np.interp(times - float(late), times, signal, 0) if late else signal
        return {f"y{i}": tuple(row) for i, row in enumerate(y.tolist(), 1)}

    def _events(self, pieces: list[_Piece]) -> Iterator[tuple[float, str]]:
        """A loop's ticks, met or missed, and the outputs that come after their tick."""
        if self.loop is None:
            return
        under_way: deque[bool] = deque()  # for each tick, whether it was met
        times = schedule(self.loop, self.problem.known_dwell_times[0])
        lags = {name: times.lag + age for age, name in enumerate(times.arrivals)}
        for piece in pieces:
            time = float(piece.start + piece.stretch.tau[0])
            for action in piece.actions:
                if action in TICKS:
                    under_way.append(action == "measure")
                    yield time, "tick" if action == "measure" else "miss"
                elif piece.frame >= lags.get(action, math.inf) and under_way.popleft():
                    yield time, "output"


def _mode_input(system: SwitchedSystem, stretch: Stretch) -> Array:
    """u = K x, with the first vertex of an uncertain K, and 0 for the inputs that a mode lacks."""
    counts = [len(it.matrices.first("B")[0]) if "B" in it.matrices else 0 for it in system.modes]
    mode, u = system.modes[stretch.mode], np.zeros((len(stretch.x), max(counts)))
    if mode.clock_gain:
        K = FloatGain.of(mode.clock_gain).at(stretch.tau)
        u[:, : counts[stretch.mode]] = np.einsum("kij,kj->ki", K, stretch.x)
    elif "K" in mode.matrices:
        u[:, : counts[stretch.mode]] = stretch.x @ np.array(mode.matrices.first("K"), float).T
    return u
