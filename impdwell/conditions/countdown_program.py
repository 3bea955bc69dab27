"""The conditions of clock_program.py with the clock run backwards: R(s), s before the next jump.

A jump that loses rank, such as a sample, leaves the state in a subspace. The best function of the
time since then is unbounded off that subspace, and polynomials come near it only slowly. The best
function of the time to go is bounded.
"""

from impdwell.conditions.clock_program import ClockProgram, Ends, decreases_at_jump
from impdwell.dynamics.arrays import Array
from impdwell.model.core.form import Jump
from impdwell.model.evidence.certificates import CountdownFunction
from impdwell.sdp.programs.program import Affine
from impdwell.sdp.programs.two_sided import TwoSided


class CountdownProgram(ClockProgram):
    """For cores with one bounded window a mode, and no gain."""

    def _decrease(
        self, key: str, i: int, v: int, ends: Ends, R: TwoSided, slope: TwoSided, time: float
    ) -> Affine:
        return super()._decrease(key, i, v, ends, R, -slope, time)

    def _timed_mode(self, jump: Jump) -> int:
        return jump.target

    def _at_reset(self, jump: Jump, R: TwoSided, J: Array) -> TwoSided:
        return decreases_at_jump(self.starts[jump.source], R, J)

    def function(self, x: Array) -> CountdownFunction:
        found = super().function(x)
        return CountdownFunction(found.basis, found.degree, found.R, False, found.slacks)

    def typical(self, x: Array) -> list[Array]:
        """R(0) all but vanishes on the states that the jump forgets, so it makes a poor frame."""
        return [point.value(x)[0] for points in self.points for point in points]

    def before_reset(self, i: int) -> TwoSided:
        return self.starts[i]
