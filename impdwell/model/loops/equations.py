"""What a loop's state does: between events, at a measurement, and as an output arrives.

The state is (x, u, xc, e, late, lines, queue): the plant, its held input, the controller, the error
that a continuous controller holds, the measurement of a job that is late, the lines of dead times,
and the outputs that are under way, the newest first. A part that the loop does not need has size 0.
One that is not in use is 0. With `copies` it repeats the input, or the last error, instead: then no
jump moves the state of a loop that is at rest, even where its input is not 0.
"""

from collections.abc import Mapping, Sequence

from impdwell.model import limits
from impdwell.model.core.form import Vertex
from impdwell.model.errors import ProblemError
from impdwell.model.exact.matrices import Matrix, add, diagonal, multiply, scaled, transpose
from impdwell.model.loops.controller import is_discrete, running_form
from impdwell.model.loops.realization import signals
from impdwell.model.loops.schedule import BY_FREQUENCY, schedule
from impdwell.model.loops.system import LoopSystem
from impdwell.model.loops.taps import Line, wiring_of
from impdwell.model.systems.dwell import DwellTime

# Each part of the state, as rows that act on the state before.
State = dict[str, Matrix]


class Equations:
    def __init__(self, loop: LoopSystem, dwell: DwellTime, queue: int, copies: bool) -> None:
        self.loop, self.copies, self.wiring = loop, copies, wiring_of(loop)
        self.times = schedule(loop, dwell)
        period = dwell.min * loop.speed if dwell.periodic else None
        self.controller = running_form(loop.controller, period)
        self.lines = {line.name: line for line in self.times.lines}
        plant, order = loop.plant, len(self.controller.A)
        skips = bool(loop.misses and loop.misses.may_happen and loop.misses.job == "skip")
        self.sizes = {
            "x": self.wiring.states,
            "u": plant.inputs,
            "xc": order,
            "e": plant.outputs * (order > 0 and not is_discrete(loop.controller)),
            "late": plant.outputs * skips,
            **{name: line.dead_time // dwell.min + 1 for name, line in self.lines.items()},
            "queue": plant.inputs * queue,
        }
        if (states := sum(self.sizes.values())) > limits.STATES:
            dead = bool(loop.dead_time or self.lines)
            raise ProblemError(
                f"with {queue} outputs under way{' and its dead time' * dead} the loop has "
                f"{states} states, and the limit is {limits.STATES}; beyond that only stability is "
                f"studied, and only for {BY_FREQUENCY}",
                ("system", "plant" if dead else "delay") if queue or dead else ("system",),
            )
        self.before: State = dict(zip(self.sizes, signals([*self.sizes.values()]), strict=True))
        self.zero: State = {name: diagonal(0, size, states) for name, size in self.sizes.items()}

    def _vertex_matrix(self, state: State) -> Matrix:
        """The rows of all parts, with the queue filled up."""
        spare = state["u"] if self.copies else self.zero["u"]
        unused = spare * ((self.sizes["queue"] - len(state["queue"])) // len(spare))
        return (*(row for name in self.sizes for row in state[name]), *unused)

    def _in_time(self, rates: State) -> Matrix:
        M = self._vertex_matrix(rates)
        return M if self.loop.speed == 1 else scaled(M, self.loop.speed)

    def _inputs(self, state: State) -> Matrix:
        """What acts on the plant: u, or the end of a line."""
        return tuple(
            state[Line(True, k, time).name][-1] if time else state["u"][channel]
            for k, (channel, time) in enumerate(self.wiring.inputs)
        )

    def _moved(self, state: State, V: Mapping[str, Matrix]) -> Matrix:
        return _sum(V["A"], state["x"], V["B"], self._inputs(state))

    def _outputs(self, state: State, C: Matrix) -> Matrix:
        return _sum(C, state["x"], self.wiring.D, self._inputs(state))

    def _measurement(self, state: State, C: Matrix) -> Matrix:
        taps = self.wiring.outputs
        rows = tuple(
            state[Line(False, k, tap.dead_time).name][-1] if tap.dead_time else now
            for k, (tap, now) in enumerate(zip(taps, self._outputs(state, C), strict=True))
        )
        if not self.lines:
            return rows
        channels = diagonal(1, self.loop.plant.outputs)
        return multiply(transpose(tuple(channels[tap.channel] for tap in taps)), rows)

    def flows(self) -> tuple[Vertex, ...]:
        rates, old = dict(self.zero), self.before
        if self.sizes["e"]:
            rates["xc"] = _sum(self.controller.A, old["xc"], self.controller.B, old["e"])
        if self.loop.plant.sample_time:
            return (Vertex(self._vertex_matrix(rates)),)
        return tuple(
            Vertex(self._in_time(rates | {"x": self._moved(old, V)}), label=label)
            for label, V in self.wiring.matrices.vertices("A", "B")
        )

    def jumps(
        self, actions: Sequence[str], under_way: int, after_a_miss: bool
    ) -> tuple[Vertex, ...]:
        """The vertices of one jump that does these in turn: "measure", "miss", an arrival, a line.

        A plant in discrete time then takes its step, as all that it needs happens at the tick.
        """
        plant, vertices = self.loop.plant, []
        samples = any(it in ("measure", "miss") or it.startswith("output") for it in actions)
        names = ("A", "B", "C") if plant.sample_time else ("C",) * samples
        for label, V in self.wiring.matrices.vertices(*names):
            state = self.before | {"queue": self.before["queue"][: under_way * plant.inputs]}
            for action in actions:
                if action in self.lines:
                    self._move_on(state, self.lines[action], V)
                    continue
                if action in ("measure", "miss"):
                    self._tick(state, V["C"], action == "miss", after_a_miss)
                if action not in ("measure", "miss") or self.times.due is None:
                    oldest = len(state["queue"]) - plant.inputs
                    state["queue"], state["u"] = state["queue"][:oldest], state["queue"][oldest:]
            if plant.sample_time:
                state["x"] = self._moved(state, V)
            vertices.append(Vertex(self._vertex_matrix(state), label=label))
        return tuple(vertices)

    def _move_on(self, state: State, line: Line, V: Mapping[str, Matrix]) -> None:
        if line.on_input:
            new = state["u"][self.wiring.inputs[line.tap].channel]
        else:
            new = self._outputs(state, V["C"])[line.tap]
        state[line.name] = (new, *state[line.name][:-1])

    def _tick(self, state: State, C: Matrix, missed: bool, after_a_miss: bool) -> None:
        """Measure, run the controller unless the tick is missed, and send an output on its way."""
        loop, K = self.loop, self.controller
        e = scaled(self._measurement(state, C), 1 if loop.feedback == "positive" else -1)
        if self.sizes["late"]:
            e = state["late"] if after_a_miss else e
            state["late"] = e if missed or self.copies else self.zero["late"]
        if missed:  # to hold is to repeat the last output, as they arrive in order
            holds = loop.misses is not None and loop.misses.input == "hold"
            output = (state["queue"][: len(state["u"])] or state["u"]) if holds else self.zero["u"]
        else:
            output = scaled(_sum(K.C, state["xc"], K.D, e), loop.gain)
            if self.sizes["e"]:
                state["e"] = e
            else:
                state["xc"] = _sum(K.A, state["xc"], K.B, e)
        state["queue"] = output + state["queue"]


def _sum(A: Matrix, x: Matrix, B: Matrix, u: Matrix) -> Matrix:
    return add(multiply(A, x), multiply(B, u)) if x else multiply(B, u)
