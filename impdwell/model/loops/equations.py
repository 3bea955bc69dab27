"""What a loop's state does: between events, at a measurement, and as an output arrives.

The state is (x, u, xc, e, late, queue): the plant, its held input, the controller, the error that
a continuous controller holds, the measurement of a job that is late, and the outputs that are
under way, the newest first. A part that the loop does not need has size 0. One that is not in use
is 0. With `copies` it repeats the input, or the last error, instead: then no jump moves the state
of a loop that is at rest, even where its input is not 0.
"""

from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate

from impdwell.model import limits
from impdwell.model.core.form import Vertex
from impdwell.model.errors import ProblemError
from impdwell.model.exact.matrices import Matrix, add, diagonal, multiply, scaled
from impdwell.model.loops.controller import is_discrete, running_form
from impdwell.model.loops.system import LoopSystem

# Each part of the state, as rows that act on the state before.
State = dict[str, Matrix]


class Equations:
    def __init__(self, loop: LoopSystem, period: Fraction | None, queue: int, copies: bool) -> None:
        self.loop, self.copies, plant = loop, copies, loop.plant
        self.controller = running_form(loop.controller, period)
        self.integrates = bool(self.controller.A) and not is_discrete(loop.controller)
        self.skips = bool(loop.misses and loop.misses.at_most and loop.misses.job == "skip")
        self.sizes = {
            "x": plant.states,
            "u": plant.inputs,
            "xc": len(self.controller.A),
            "e": plant.outputs * self.integrates,
            "late": plant.outputs * self.skips,
            "queue": plant.inputs * queue,
        }
        if (states := sum(self.sizes.values())) > limits.STATES:
            raise ProblemError(
                f"with {queue} outputs under way the loop has {states} states, and the limit is "
                f"{limits.STATES}; shorten the delay, or sample more slowly",
                ("system", "delay") if queue else ("system",),
            )
        ends, identity = list(accumulate(self.sizes.values())), diagonal(1, states)
        self.before: State = {
            name: identity[end - size : end]
            for (name, size), end in zip(self.sizes.items(), ends, strict=True)
        }
        self.zero: State = {name: diagonal(0, size, states) for name, size in self.sizes.items()}

    def _vertex_matrix(self, state: State) -> Matrix:
        """The rows of all parts, with the queue filled up."""
        spare = state["u"] if self.copies else self.zero["u"]
        unused = spare * ((self.sizes["queue"] - len(state["queue"])) // len(spare))
        return (*(row for name in self.sizes for row in state[name]), *unused)

    def flows(self) -> tuple[Vertex, ...]:
        rates, old, plant = dict(self.zero), self.before, self.loop.plant
        if self.integrates:
            rates["xc"] = _sum(self.controller.A, old["xc"], self.controller.B, old["e"])
        if plant.sample_time:
            return (Vertex(self._vertex_matrix(rates)),)
        return tuple(
            Vertex(
                self._vertex_matrix(rates | {"x": _sum(V["A"], old["x"], V["B"], old["u"])}),
                label=label,
            )
            for label, V in plant.matrices.vertices("A", "B")
        )

    def jumps(
        self, actions: Sequence[str], under_way: int, after_a_miss: bool
    ) -> tuple[Vertex, ...]:
        """The vertices of one jump that does these in turn: "measure", "miss", or an arrival.

        A plant in discrete time then takes its step, as all that it needs happens at the tick.
        """
        plant, vertices = self.loop.plant, []
        measures = "measure" in actions or "miss" in actions
        names = ("A", "B", "C") if plant.sample_time else ("C",) * measures
        for label, V in plant.matrices.vertices(*names):
            state = self.before | {"queue": self.before["queue"][: under_way * plant.inputs]}
            for action in actions:
                if action in ("measure", "miss"):
                    self._tick(state, V["C"], action == "miss", after_a_miss)
                if action not in ("measure", "miss") or self.loop.delay is None:
                    oldest = len(state["queue"]) - plant.inputs
                    state["queue"], state["u"] = state["queue"][:oldest], state["queue"][oldest:]
            if plant.sample_time:
                state["x"] = _sum(V["A"], state["x"], V["B"], state["u"])
            vertices.append(Vertex(self._vertex_matrix(state), label=label))
        return tuple(vertices)

    def _tick(self, state: State, C: Matrix, missed: bool, after_a_miss: bool) -> None:
        """Measure, run the controller unless the tick is missed, and send an output on its way."""
        loop, K = self.loop, self.controller
        e = scaled(multiply(C, state["x"]), 1 if loop.feedback == "positive" else -1)
        if self.skips:
            e = state["late"] if after_a_miss else e
            state["late"] = e if missed or self.copies else self.zero["late"]
        if missed:  # to hold is to repeat the last output, as they arrive in order
            holds = loop.misses is not None and loop.misses.input == "hold"
            output = (state["queue"][: len(state["u"])] or state["u"]) if holds else self.zero["u"]
        else:
            output = _sum(K.D, e, K.C, state["xc"]) if K.A else multiply(K.D, e)
            if self.integrates:
                state["e"] = e
            elif K.A:
                state["xc"] = _sum(K.A, state["xc"], K.B, e)
        state["queue"] = output + state["queue"]


def _sum(A: Matrix, x: Matrix, B: Matrix, u: Matrix) -> Matrix:
    return add(multiply(A, x), multiply(B, u))
