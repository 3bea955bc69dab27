"""All that lies between the controller's output and its measurement: actuator, process, sensor.

The dead time that all channels share adds to the delay of the outputs. What a channel has beyond
that becomes a tap: an input that is an earlier u, or an output that is measured earlier.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from impdwell.model import limits
from impdwell.model.errors import ProblemError
from impdwell.model.exact.matrices import Matrix, diagonal, shape
from impdwell.model.exact.numbers import exact_text
from impdwell.model.loops.forms import Table, Typed, polynomials_of, transposed
from impdwell.model.loops.polynomials import ZERO, Polynomial, are_numbers, plus, times
from impdwell.model.loops.ratios import Ratio
from impdwell.model.loops.realization import (
    StateSpace,
    from_table,
    side_by_side,
    signals,
    transfer_of,
)
from impdwell.model.systems.kinds import Matrices

SHORT = 10  # the order of a transfer function that is worth printing


class Tap(NamedTuple):
    channel: int
    dead_time: Fraction = ZERO


def _plain_taps(count: int) -> list[Tap]:
    return [Tap(k) for k in range(count)]


@dataclass(frozen=True)
class Block(Typed):
    """`name` is its key. It has `texts`; or `numbers`; or `matrices`, with any D in `numbers`.

    `dead_time` is one entry, or one for each channel, and comes on top of those in the texts.
    `entries` has num and den of each, where `matrices` came from a library's transfer matrix.
    """

    name: str
    numbers: Mapping[str, Matrix] = field(default_factory=dict)
    matrices: Matrices | None = None
    dead_time: Matrix = ((ZERO,),)
    sample_time: Fraction | None = None
    entries: Sequence[Sequence[tuple[Polynomial, Polynomial]]] = field(default=(), compare=False)

    @property
    def shape(self) -> tuple[int, int]:
        if self.matrices:
            return len(self.matrices.first("C")), shape(self.matrices.first("B"))[1]
        return (len(self.texts), len(self.texts[0])) if self.texts else (1, 1)

    def _refuse(self, cause: str) -> ProblemError:
        return ProblemError(cause, ("system", self.name))

    @cached_property
    def table(self) -> Table:
        table = self.table_of(self.numbers, self.name)
        if any(it.above.degree > it.below.degree for row in table for it in row):
            raise self._refuse(
                f"the {self.name} is improper: a numerator has a higher degree than its "
                "denominator; add the lag that it has"
            )
        return table

    @cached_property
    def dead_times(self) -> dict[tuple[int, int], Fraction]:
        """By output and input, for each entry that is not 0."""
        (rows, columns), found = self.shape, {}
        for i, j in ((i, j) for i in range(rows) for j in range(columns)):
            time = self.dead_time[0][0] if shape(self.dead_time) == (1, 1) else self.dead_time[i][j]
            if not self.table or self.table[i][j].above.gain:
                found[i, j] = time + (self.table[i][j].dead_time if self.table else 0)
        if not are_numbers(list(found.values())):
            raise self._refuse(
                f"the {self.name}'s dead time cannot hold a parameter with a range; give its least "
                "value here, and the rest as `delay: {min: 0, max: ...}`, which covers it"
            )
        if (least := min(found.values(), default=ZERO)) < 0:
            raise self._refuse(
                f"the {self.name}'s dead time is {exact_text(least)}; it cannot be negative, so "
                "write it like exp(-2*s) or `dead_time: 2`"
            )
        return found

    @property
    def least_dead_time(self) -> Fraction:
        return min(self.dead_times.values(), default=ZERO)

    @property
    def has_one_dead_time(self) -> bool:
        return len(set(self.dead_times.values())) <= 1

    def realised(self, side: str | None) -> tuple[list[StateSpace], list[Tap]]:
        """Each vertex, and the taps on this side: "input" or "output". None gives it no taps."""
        if self.matrices:
            D = self.numbers.get("D", diagonal(0, *self.shape))
            vertices = (V for _, V in self.matrices.vertices("A", "B", "C"))
            forms = [StateSpace(V["A"], V["B"], V["C"], D) for V in vertices]
            return forms, _plain_taps(self.shape[side == "input"])
        taps, lines, least, flip = [], [], self.least_dead_time if side else ZERO, side == "input"
        for i, row in enumerate(transposed(self.table) if flip else self.table):
            places = ((j, i) if flip else (i, j) for j in range(len(row)))
            extras = [self.dead_times.get(it, least) - least if side else ZERO for it in places]
            used = {extra for extra, it in zip(extras, row, strict=True) if it.above.gain}
            for time in sorted(used or {ZERO}):
                taps.append(Tap(i, time))
                pairs = zip(row, extras, strict=True)
                lines.append(tuple(it if extra == time else Ratio.of(ZERO) for it, extra in pairs))
        table = transposed(tuple(lines)) if flip else tuple(lines)
        try:
            return [from_table(table, bool(self.sample_time))], taps
        except ProblemError as error:
            raise self._refuse(error.cause) from None


@dataclass(frozen=True)
class Wiring:
    """x' = A x + B v and w = C x + D v, where x has the states of process, actuator and sensor.

    Each v is a tap of u, and the measurement adds up the taps w. The process's own output y adds
    up `y_taps`, which are the rows `y` times (x, v), with the first vertex.
    """

    matrices: Matrices
    D: Matrix
    inputs: list[Tap]
    outputs: list[Tap]
    y: Matrix
    y_taps: list[Tap]

    @property
    def states(self) -> int:
        return len(self.matrices.first("A"))


@dataclass(frozen=True)
class Plant:
    """An actuator or a sensor with one input and one output acts on each channel."""

    process: Block
    actuator: Block | None = None
    sensor: Block | None = None

    @property
    def blocks(self) -> dict[str, Block]:
        return {it.name: it for it in (self.actuator, self.process, self.sensor) if it}

    @property
    def sample_time(self) -> Fraction | None:
        return self.process.sample_time

    @property
    def transfer(self) -> tuple[Polynomial, Polynomial] | None:
        """The numerator and the denominator of the process, where it was given by lists."""
        return polynomials_of(self.process.numbers)

    @property
    def inputs(self) -> int:
        return (self.actuator if _is_wide(self.actuator) and self.actuator else self.process).shape[
            1
        ]

    @property
    def outputs(self) -> int:
        return (self.sensor if _is_wide(self.sensor) and self.sensor else self.process).shape[0]

    @property
    def states(self) -> int:
        return self.undelayed.states

    @property
    def matrices(self) -> Matrices:
        """A, B and C from u to the measurement, without the dead times. See also `direct`."""
        return self.undelayed.matrices

    def floats(self) -> list[Any]:
        """A, B, C and D without the dead times, as arrays: the mean of the vertices."""
        import numpy as np

        n, vertices = self.states, [V for _, V in self.matrices.vertices("A", "B", "C")]
        shapes = {"A": (n, n), "B": (n, self.inputs), "C": (self.outputs, n)}
        means = (np.array([V[name] for V in vertices], float).mean(axis=0) for name in shapes)
        return [*map(np.reshape, means, shapes.values()), np.array(self.direct, float)]

    @property
    def direct(self) -> Matrix:
        return self.undelayed.D

    @property
    def as_sampled(self) -> tuple[Polynomial, Polynomial] | None:
        """G(z) - D + D/z, for one short transfer function of numbers."""
        (form, *others), _ = self.process.realised(None)
        rows = form.A + form.B + form.C + form.D
        if others or self.process.shape != (1, 1) or len(form.A) > SHORT or not are_numbers(*rows):
            return None
        num, den = transfer_of(replace(form, D=((ZERO,),)))
        return plus((*num, ZERO), times(form.D[0], den)), (*den, ZERO)

    @cached_property
    def undelayed(self) -> Wiring:
        return self._wired(None)

    @property
    def has_one_dead_time(self) -> bool:
        return all(block.has_one_dead_time for block in self.blocks.values())

    @cached_property
    def wirings(self) -> list[Wiring]:
        """The ways to place the taps of the process. It cannot be done through a matrix."""
        if self.has_one_dead_time:
            return [self.undelayed]
        if self.process.has_one_dead_time:
            return [self._wired("input")]
        blocks = {"input": self.actuator, "output": self.sensor}
        if sides := [side for side, block in blocks.items() if not _is_wide(block)]:
            return [self._wired(side) for side in sides]
        raise ProblemError(
            "a dead time for each channel of the plant does not go with both an actuator and a "
            "sensor that are matrices; multiply one of them into the plant",
            ("system", "plant"),
        )

    def _wired(self, side: str | None) -> Wiring:
        process, taps = self.process.realised(side)
        p, m = self.process.shape
        y_taps = taps if side == "output" else _plain_taps(p)
        actuator, inputs = _beside(
            self.actuator, side and "input", taps if side == "input" else _plain_taps(m)
        )
        sensor, outputs = _beside(self.sensor, side and "output", y_taps)
        sizes = [len(it.A) for it in (process[0], actuator, sensor)]
        if sum(sizes) > limits.STATES:
            raise ProblemError(
                f"the plant has {sum(sizes)} states, and the limit is {limits.STATES}",
                ("system", "plant"),
            )
        if self.process.matrices and not self.actuator and not self.sensor:
            y = tuple(C + D for C, D in zip(process[0].C, process[0].D, strict=True))
            return Wiring(self.process.matrices, process[0].D, inputs, outputs, y, y_taps)
        x, xa, xs, v = signals([*sizes, len(inputs)])
        (before, drive), forms, ys = actuator.step(xa, v), [], []
        for vertex in process:
            moves, y = vertex.step(x, drive)
            after, w = sensor.step(xs, y)
            forms.append(StateSpace.of_rows(moves + before + after, w))
            ys.append(y)
        vertices = tuple({"A": it.A, "B": it.B, "C": it.C} for it in forms)
        matrices = Matrices({}, vertices) if forms[1:] else Matrices({}).adding(vertices[0])
        return Wiring(matrices, forms[0].D, inputs, outputs, ys[0], y_taps)


def _is_wide(block: Block | None) -> bool:
    return block is not None and block.shape != (1, 1)


def _beside(block: Block | None, side: str | None, taps: list[Tap]) -> tuple[StateSpace, list[Tap]]:
    """An actuator or a sensor on these taps of the process, and the taps on its other side."""
    if block is None:
        return StateSpace.static(diagonal(1, len(taps))), taps
    (form,), own = block.realised(side)
    return (form, own) if _is_wide(block) else (side_by_side([form] * len(taps)), taps)
