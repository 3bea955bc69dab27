"""A core with its sources in it, as states that never change, and with what is watched.

The first states are the `inputs`: a 1 that carries a step or a load, or else the signal w. Then
come the `noises` that a measurement adds, and then the system's own states.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, partial
from itertools import product

from impdwell.model import limits
from impdwell.model.core.build import core_form
from impdwell.model.core.form import Core, Jump, Vertex
from impdwell.model.core.paths import PathGraph, path_graph
from impdwell.model.errors import ProblemError
from impdwell.model.exact.matrices import Matrix, add, block, diagonal, multiply, scaled, shape
from impdwell.model.loops.automaton import loop_core
from impdwell.model.loops.controller import running_form
from impdwell.model.loops.equations import Equations, State
from impdwell.model.loops.realization import signals as rows_of
from impdwell.model.loops.schedule import passes_directly, schedule
from impdwell.model.loops.system import Delay, LoopSystem
from impdwell.model.parameters.cores import Polytope, core_at, with_polytopes
from impdwell.model.parameters.expressions import expressions_in
from impdwell.model.performance.signals import Signals
from impdwell.model.problem import Problem
from impdwell.model.systems.dwell import DwellTime

ZERO = Fraction(0)


@dataclass(frozen=True)
class Driven:
    """The rows of `watched` are the `outputs` y, then the `controls` u, and then zeros.

    The source comes on at the clock's `onset` in the first frame, which begins at `origin`.
    Before it, a load has `waited` for so many frames in a dead time.
    """

    core: Core
    watched: Polytope
    inputs: int
    noises: int
    outputs: int
    controls: int = 0
    onset: Fraction = ZERO
    origin: Fraction = ZERO
    waited: int = 0

    @classmethod
    def without_sources(cls, core: Core) -> "Driven":
        return cls(core, (), 0, 0, 0)

    @property
    def sources(self) -> int:
        return self.inputs + self.noises

    def rows(self, measure: str) -> range:
        """Those of `watched` that a measure is about."""
        if measure.endswith("input"):
            return range(self.outputs, self.outputs + self.controls)
        return range(self.outputs)

    @cached_property
    def graph(self) -> PathGraph:
        return path_graph(self.core)

    @cached_property
    def rested(self) -> list[int]:
        """The nodes of a loop with no earlier misses; all nodes of another system."""
        if not self.controls:
            return list(range(len(self.graph.nodes)))
        stays = (link for link in self.graph.links if self.graph.paths[link[1]].target == link[0])
        return sorted({node for node, path in stays if not self.misses(path)})

    def misses(self, path: int) -> bool:
        return any("miss" in self.core.jumps[k].actions for k in self.graph.paths[path].jumps)

    def flows_watched(self, mode: int) -> list[tuple[Matrix, Matrix]]:
        """Pairs in whose hull a flow and what is watched lie. Corners share their weights."""
        pairs: list[tuple[Matrix, Matrix]] = []
        for A, C in product(self.core.modes[mode].flows, self.watched):
            if A.corners and C.corners:
                pairs += zip(A.corners, C.corners, strict=True)
            else:
                pairs += product(hull_of((A,)), hull_of((C,)))
        return list(dict.fromkeys(pairs)) if len(pairs) > 1 else pairs

    def agrees(self, flow: Vertex) -> bool:
        """Whether a flow can go with the first vertex of what is watched, which runs use."""
        fixed = dict(self.watched[0].label)
        return all(fixed.get(name, value) == value for name, value in flow.label)

    def changed(self, change: Callable[[Core], Core]) -> "Driven":
        """What is watched goes through the change as one more jump."""
        probe = Jump(0, 0, self.watched, self.core.jumps[0].window)
        core = change(replace(self.core, jumps=(*self.core.jumps, probe)))
        return replace(
            self, core=replace(core, jumps=core.jumps[:-1]), watched=core.jumps[-1].vertices
        )


def hull_of(polytope: Polytope) -> list[Matrix]:
    matrices = [M for V in polytope for M in V.corners or [V.matrix]]
    return list(dict.fromkeys(matrices)) if len(matrices) > 1 else matrices


def driven(problem: Problem, source: str) -> Driven:
    """For a "step", a "load" or any "signal". Parameters with a range are still names."""
    system, dwells = problem.fixed_system, problem.known_dwell_times
    if isinstance(system, LoopSystem):
        return _driven_loop(system, dwells[0], problem.signals, source)
    return _driven_system(core_form(system, dwells, ZERO, False), problem.signals)


def driven_at(problem: Problem, source: str, values: Mapping[str, Fraction]) -> Driven:
    """With these values of the constant parameters, so that all its runs are real ones."""
    whole = driven(problem, source)
    if not problem.ranges:
        return whole
    return whole.changed(lambda core: core_at(core, problem.ranges, values))


def nominal(problem: Problem, source: str) -> Driven:
    """With no misses and no jitter, and in the middle of each range and each polytope."""
    problem = problem.at_values()
    if isinstance(loop := problem.system, LoopSystem):
        time = (loop.delay.min + loop.delay.max) / 2 if loop.delay else ZERO
        time -= time % loop.plant.sample_time if loop.plant.sample_time else 0
        delay = loop.delay and Delay(time, time, loop.delay.samples)
        problem = replace(problem, system=replace(loop, delay=delay, jitter=ZERO, misses=None))
    middles = [it.middle or Fraction(1) for it in problem.known_dwell_times]
    periods = {i: DwellTime(T, T, periodic=True) for i, T in enumerate(middles)}
    whole = driven(problem.with_dwell_times(periods), source)
    return whole.changed(lambda core: with_polytopes(core, _mean, _mean))


def _mean(polytope: Polytope) -> Polytope:
    total = polytope[0].matrix
    for vertex in polytope[1:]:
        total = add(total, vertex.matrix)
    return (Vertex(scaled(total, Fraction(1, len(polytope)))),)


def _driven_system(core: Core, signals: Signals) -> Driven:
    E, C, n = signals.E, signals.C, core.states - core.held
    if E is None or C is None:
        raise ProblemError(
            "say where the load acts and what is watched, with `signals: {E: ..., C: ...}` for "
            "x' = ... + E w and y = C x",
            ("signals",),
        )
    for name in ("sensor_noise", "output", "input"):
        if getattr(signals, name) != getattr(Signals, name):
            raise ProblemError(f"{name} is for `type: loop` only", ("signals", name))
    if len(E) == 1 and len(E[0]) == n:
        E = tuple((entry,) for entry in E[0])
    if len(E) != n or len(C[0]) != n:
        raise ProblemError(
            f"E is {len(E)}x{len(E[0])} and C is {len(C)}x{len(C[0])}, but the system has {n} "
            f"states; E needs {n} rows, and C {n} columns",
            ("signals",),
        )
    if any(mode.gain for mode in core.modes):
        raise ProblemError("performance does not go with a gain Kc(tau)", ("system",))
    m, size = shape(E)[1], core.states

    def widened(stays: int, columns: Matrix, polytope: Polytope) -> Polytope:
        top = [diagonal(stays, m, m + size)]
        return tuple(replace(V, matrix=block([top, [columns, V.matrix]])) for V in polytope)

    flows = partial(widened, 0, E + diagonal(0, core.held, m))
    core = with_polytopes(core, flows, partial(widened, 1, diagonal(0, size, m)))
    watched = block([[diagonal(0, len(C), m), C, diagonal(0, len(C), core.held)]])
    return Driven(core, (Vertex(watched),), m, 0, len(C))


def _driven_loop(loop: LoopSystem, dwell: DwellTime, signals: Signals, source: str) -> Driven:
    _require_fit(loop, dwell, signals)
    if dwell.periodic and (loop.dead_time + _longest(loop, dwell)) / dwell.min > limits.STATES:
        raise ProblemError(
            f"performance does not go with a delay of more than {limits.STATES} periods",
            ("system",),
        )
    made: list[_Sources] = []

    def equations(loop: LoopSystem, dwell: DwellTime, queue: int, copies: bool) -> Equations:
        made.append(_Sources(loop, dwell, queue, signals, source))
        return made[0]

    core, start = loop_core(loop, dwell, ZERO, False, equations), schedule(loop, dwell).start
    # The core has all dead time before the plant, so there y is late by that of the sensor.
    sensor = loop.plant.sensor.least_dead_time if loop.plant.sensor else ZERO
    onset = loop.plant.process.least_dead_time + sensor - start if source == "load" else ZERO
    waited, onset = divmod(onset, dwell.min) if dwell.periodic else (0, onset)
    sizes = 1, made[0].sizes["noise"], len(signals.output), loop.plant.inputs
    return Driven(
        core, made[0].watched(), *sizes, onset, start - sensor + waited * dwell.min, waited
    )


def _longest(loop: LoopSystem, dwell: DwellTime) -> Fraction:
    return loop.delay.max + loop.delay.samples * dwell.min if loop.delay else ZERO


def _require_fit(loop: LoopSystem, dwell: DwellTime, signals: Signals) -> None:
    plant = loop.plant
    if signals.E or signals.C:
        raise ProblemError("E and C are not for a loop; use input and output", ("signals",))
    for name, count, most in (
        ("output", max(signals.output), min(plant.outputs, plant.process.shape[0])),
        ("input", signals.input, plant.process.shape[1]),
    ):
        if count > most:
            raise ProblemError(f"the plant has no {name} {count}; it has {most}", ("signals", name))
    uncertain = len(plant.matrices.vertices("A", "B", "C")) > 1
    for what, is_met in (
        ("dead times that differ between channels", not plant.has_one_dead_time),
        ("outputs that may overtake each other", loop.overtakes(dwell.min) and not loop.is_random),
        ("a plant in discrete time that has a D", plant.sample_time and passes_directly(loop)),
        ("`limits` that hold a parameter with a range", expressions_in(loop.limits)),
        ("a range of constant periods", loop.speed != 1),
        ("intervals with no longest one", dwell.max is None and not dwell.mean),
        ("`sample_time: measured`", loop.controller.measured and dwell.min != dwell.max),
        ("vertices beside an actuator or a sensor", uncertain and len(plant.blocks) > 1),
    ):
        if is_met:
            raise ProblemError(f"performance does not go with {what}", ("system",))


class _Sources(Equations):
    """With a step, the controller's inputs are -y and the set points, or their negatives."""

    def __init__(
        self, loop: LoopSystem, dwell: DwellTime, queue: int, signals: Signals, source: str
    ) -> None:
        super().__init__(loop, dwell, queue, source != "signal")
        self.signals, self.source, outputs = signals, source, loop.plant.outputs
        if source == "step":
            period = dwell.min if dwell.periodic else None
            self.controller = running_form(loop.controller, period, set_point=True)
            self.sizes["xc"] = len(self.controller.A)
            for name in ("e", "late"):
                self.sizes[name] = self.controller.inputs * bool(self.sizes[name])
        self.sizes = {"source": 1, "noise": outputs * (source == "signal"), **self.sizes}
        states = sum(self.sizes.values())
        self.before = dict(zip(self.sizes, rows_of([*self.sizes.values()]), strict=True))
        self.zero = {name: diagonal(0, size, states) for name, size in self.sizes.items()}

    def _on(self, channel: int, count: int, size: Fraction) -> Matrix:
        """Rows that are zero, but for the source in one of them."""
        column = tuple((size * (k == channel - 1),) for k in range(count))
        return multiply(column, self.before["source"])

    @cached_property
    def _load(self) -> Matrix:
        size = {"step": ZERO, "load": self.signals.load, "signal": Fraction(1)}[self.source]
        return self._on(self.signals.input, self.loop.plant.process.shape[1], size)

    def _inputs(self, state: State) -> Matrix:
        inputs = super()._inputs(state)
        return inputs if self.loop.plant.actuator else add(inputs, self._load)

    def _moved(self, state: State, V: Mapping[str, Matrix]) -> Matrix:
        """The load acts after an actuator, on the states of the process, which come first."""
        moved = super()._moved(state, V)
        if not self.loop.plant.actuator or self.source == "step":
            return moved
        process = self.loop.plant.process.realised(None)[0][0]
        if any(row[self.signals.input - 1] for row in process.D):
            raise ProblemError(
                "a load does not go with an actuator before a plant that passes its input on "
                "directly",
                ("system", "actuator"),
            )
        n = len(process.A)
        return add(moved[:n], multiply(process.B, self._load)) + moved[n:]

    def _measurement(self, state: State, C: Matrix) -> Matrix:
        rows = super()._measurement(state, C)
        if self.source != "step":
            return add(rows, state["noise"]) if state["noise"] else rows
        if self.signals.output[0] > (count := self.controller.inputs - len(rows)):
            raise ProblemError("a cascade has a set point for output 1 only", ("signals", "output"))
        return rows + self._on(self.signals.output[0], count, -self.signals.step)

    def watched(self) -> Polytope:
        state, vertices = self.before, self.wiring.matrices.vertices("C")
        outputs = [self._outputs(state, V["C"]) for _, V in vertices]
        if len(self.loop.plant.blocks) > 1:
            outputs = [multiply(self.wiring.y, state["x"] + self._inputs(state))]
        rows = [tuple(y[k - 1] for k in self.signals.output) + state["u"] for y in outputs]
        size = len(rows[0][0])
        padded = (M + diagonal(0, max(size - len(M), 0), size) for M in rows)
        return tuple(Vertex(M, label=label) for M, (label, _) in zip(padded, vertices, strict=True))
