"""What the design theorems share: the plant in a frame, and gains written as U S^-1."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from impdwell.dynamics.arrays import Array
from impdwell.dynamics.system import FloatSystem
from impdwell.sdp.programs.polynomials import MatrixPolynomial
from impdwell.sdp.programs.program import Program


@dataclass(frozen=True)
class Plant:
    """An open loop in coordinates y, with the balanced state equal to W y and inputs of unit size.

    The gains see the leading `read` states, and W does not mix those with the others. The design
    is for the dwell times from `low`, and for a decay `extra` beyond the one in `system`.
    """

    system: FloatSystem
    W: Array
    read: int
    low: float
    extra: float = 0.0

    @property
    def high(self) -> float:
        return self.system.paths[0].high

    @property
    def horizon(self) -> float:
        return self.system.paths[0].time

    @cached_property
    def A(self) -> Array:
        shift = self.extra * np.eye(len(self.W))
        return np.asarray(np.linalg.solve(self.W, self.system.paths[0].flows @ self.W) + shift)

    @cached_property
    def J(self) -> Array:
        return np.linalg.solve(self.W, self.system.paths[0].jumps @ self.W)

    def inputs(self, in_flow: bool) -> tuple[Array, Array]:
        """The vertices of Bc or Bd, and the units in which their inputs are counted."""
        mode = self.system.paths[0]
        B = np.linalg.inv(self.W) @ (mode.inputs if in_flow else mode.jump_inputs)
        sizes = np.linalg.norm(B, axis=1).max(axis=0) * (self.horizon if in_flow else 1)
        units = 1 / np.where(sizes > 0, sizes, 1)
        return B * units, units

    @property
    def to_user(self) -> Array:
        """The matrix that takes y to the user's states, on those that the gains see."""
        return np.asarray((self.system.scale[:, None] * self.W)[: self.read, : self.read])


@dataclass(frozen=True)
class Ratio:
    """The gain U S^-1 on y, its rows in `units`. It depends on the clock if it is `in_flow`."""

    U: MatrixPolynomial
    S: MatrixPolynomial
    units: Array
    in_flow: bool

    @property
    def places(self) -> Sequence[float]:
        """Where the size of the gain is looked at."""
        return list(np.linspace(0, 1, 4 * self.S.degree + 1))

    def value(self, x: Array, s: float) -> tuple[Array, Array]:
        """The gain on y, and S."""
        U, S = self.U.at(s).value(x)[0], self.S.at(s).value(x)[0]
        return U @ np.linalg.inv(S), S


@dataclass
class DesignProgram:
    """`shape` is the S whose size is normalised. With `strict`, the margin is maximised."""

    program: Program
    shape: MatrixPolynomial
    strict: bool
    gains: list[Ratio] = field(default_factory=list)

    @classmethod
    def start(cls, states: int, strict: bool) -> "DesignProgram":
        program = Program()
        S = program.symmetric(states)
        if strict:
            program.normalise([S])
        return cls(program, S, strict)

    def definite(self, F: MatrixPolynomial, weight: Array | None = None) -> MatrixPolynomial:
        return self.program.with_margin(F, weight) if self.strict else F
