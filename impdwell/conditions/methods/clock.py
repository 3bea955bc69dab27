"""Method `sos`: a form z'R(tau)z that depends on the clock, for any flows."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import chain
from typing import ClassVar

import numpy as np

from impdwell.conditions.clock_program import ClockProgram
from impdwell.conditions.forms import Forms
from impdwell.conditions.method import (
    LEAST_MARGIN,
    Candidate,
    Method,
    Setting,
    Stretch,
    form_value,
    in_basis,
    monomials,
)
from impdwell.conditions.size import Size
from impdwell.dynamics.arrays import Array
from impdwell.model.core.form import Core
from impdwell.model.evidence.certificates import ClockFunction, Piecewise
from impdwell.model.options import Options
from impdwell.model.results import Rung
from impdwell.sdp.programs.bernstein import basis_at

LARGEST_GRAM = 4  # order up to which Gram matrices are cheaper than more pieces
MANY_STATES = 20  # above which degree 4 takes minutes


Shape = tuple[int, int]  # the degree of R, and its pieces


def counts_down(core: Core, lyapunov_degree: int) -> bool:
    """Whether `auto` takes the time until the next jump for its clock.

    With a constant period the two clocks are one. A design has conditions of its own.
    """
    vertices = (V for it in core.modes for V in it.flows), (it.vertices[0] for it in core.jumps)
    if any(V.input for V in chain(*vertices)) or any(mode.gain for mode in core.modes):
        return False
    convex = lyapunov_degree == 2 or all(len(jump.vertices) == 1 for jump in core.jumps)
    ranged = any(dwell.min != dwell.max for dwell in core.dwells)
    return convex and ranged and core.is_bounded and core.has_one_window_a_mode


@dataclass(frozen=True)
class Clock(Method):
    """R has this `degree` in the clock on each of its `pieces`.

    Without `gram`, positivity on a piece is asked of the Bernstein coefficients. A `patient`
    function may rise for a while in a mode with no longest dwell time.
    """

    function: ClassVar[type] = ClockFunction
    program: ClassVar[type[ClockProgram]] = ClockProgram
    name: ClassVar[str] = "polynomial"
    quadratic_shapes: ClassVar[tuple[Shape, ...]] = ((4, 1), (3, 4), (3, 12), (3, 32))
    lifted_shapes: ClassVar[tuple[Shape, ...]] = ((4, 4), (4, 16))
    lyapunov_degree: int
    degree: int
    pieces: int
    gram: bool = True
    patient: bool = False

    @classmethod
    def suits(cls, core: Core, lyapunov_degree: int) -> bool:
        return not counts_down(core, lyapunov_degree)

    @classmethod
    def offers(cls, core: Core, options: Options) -> list[Method]:
        def shaped(lyapunov_degree: int, shapes: Iterable[Shape]) -> list[Clock]:
            gram = monomials(core.states, lyapunov_degree // 2) <= LARGEST_GRAM
            suits = cls.suits(core, lyapunov_degree) and not core.has_known_flows
            return [cls(lyapunov_degree, *shape, gram) for shape in shapes if suits]

        found = shaped(options.lyapunov_degree or 2, cls.quadratic_shapes)
        if found and (core.states > MANY_STATES or not found[0].fits(core)):
            found = shaped(options.lyapunov_degree or 2, ((1, 1), (2, 1), (4, 1)))
        if options.lyapunov_degree:
            return [*found]
        if not core.is_bounded:
            found += [replace(it, patient=True) for it in found[-1:]]
        if core.states > 1 and not any(mode.gain for mode in core.modes):
            found += [it for degree in (4, 6, 8) for it in shaped(degree, cls.lifted_shapes)]
        return [*found]

    @property
    def rung(self) -> Rung:
        shape = self.lyapunov_degree, self.degree, self.pieces
        return Rung("sos", *shape, self.name, patient=self.patient, gram=self.gram)

    @property
    def quadratic(self) -> Method | None:
        return replace(self, lyapunov_degree=2) if self.lyapunov_degree > 2 else None

    def states(self, core: Core) -> tuple[int, ...]:
        return tuple(range(core.states))

    def size(self, core: Core) -> Size:
        q, n = self.lyapunov_degree // 2, core.states
        N, form = monomials(n, q), monomials(n, 2 * q)
        entries, d, pieces = N * (N + 1) // 2, self.degree, self.pieces
        modes, points = len(core.modes), len(core.modes) * d * pieces
        # A coefficient of R meets its neighbours, or all of its piece, and the starts of R.
        band = min(max(d if self.gram else 2, 1), d * pieces // 2) * form
        size = Size.of_fronts(1, modes * entries, 0)
        size += Size.of_fronts(points, form, band + min(modes, 2) * entries)
        gain_degree = max(len(mode.gain.S) - 1 if mode.gain else 0 for mode in core.modes)
        d += 2 * gain_degree
        mixes = sum(monomials(len(jump.vertices), q) for jump in core.jumps)
        polynomials = pieces * (sum(len(mode.flows) for mode in core.modes) + mixes)
        count, slack = polynomials * (d + 1), entries - form
        if self.gram:
            orders = (d // 2 + 1) * N, (d + 1) // 2 * N
            rows = sum(k * (k + 1) // 2 for k in orders)
            return size + Size.of_expanded(polynomials, rows + entries, orders)
        if gain_degree:
            return size + Size.of_expanded(count, (d + 1) * entries, (N,))
        if any(jump.vertices[0].input for jump in core.jumps):  # a design, and so not two-sided
            return size + Size.of_expanded(count, 3 * entries, (N,))
        size += Size.of_inequalities(count, N) + Size.of_blocks(4 * points + modes, N)
        if slack:
            size += Size.of_fronts(count, slack, 3 * form) + Size.of_blocks(4 * count, N)
        return size

    def find(self, setting: Setting) -> Candidate:
        forms = Forms(setting.frame, self.lyapunov_degree)
        conditions = self.program(setting.core, setting.system, forms, self.rung)
        solution, variables = setting.solver.solve(conditions.program), setting.solver.variables
        if solution is None:
            return Candidate(variables=variables)
        function = conditions.function(solution.x) if solution.margin > LEAST_MARGIN else None
        if forms.q > 1:
            return Candidate(function, solution.margin, variables)
        starts = np.mean(conditions.typical(solution.x), axis=0)
        ends = [conditions.before_reset(i).value(solution.x)[0] for i in setting.system.graph.nodes]
        return Candidate(function, solution.margin, variables, starts, np.array(ends))

    @staticmethod
    def values(core: Core, function: ClockFunction, stretch: Stretch) -> Array:
        R, tau = function.R[stretch.mode], stretch.tau
        waits_first = core.dwells[stretch.mode].max is None and not function.waits_at_end
        first, end = float(R.knots[0]), float(R.knots[-1])
        clock = np.clip(tau - (tau[-1] - end if waits_first else 0), first, end)
        pairs = zip(clock, in_basis(function, stretch.x), strict=True)
        return np.array([form_value(value_at(R, t), y, function.degree) for t, y in pairs])


def value_at(R: Piecewise, t: float) -> Array:
    knots = np.array(R.knots, dtype=float)
    i = min(int(np.searchsorted(knots, t, side="right")), len(R.pieces)) - 1
    s, d = (t - knots[i]) / (knots[i + 1] - knots[i]), len(R.pieces[i]) - 1
    return np.tensordot(basis_at(d, s), np.array(R.pieces[i], dtype=float), 1)
