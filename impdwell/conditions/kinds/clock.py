"""Method `sos`: a form z'R(tau)z that depends on the clock, for any flows."""

from dataclasses import replace
from functools import partial
from itertools import chain, product
from math import comb
from typing import ClassVar

import numpy as np

from impdwell.conditions.clock_program import ClockProgram
from impdwell.conditions.forms import Forms
from impdwell.conditions.kind import (
    LEAST_MARGIN,
    Candidate,
    Kind,
    Setting,
    Stretch,
    form_value,
    in_basis,
    lifted_order,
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


class ClockKind(Kind):
    function: ClassVar[type] = ClockFunction
    program: ClassVar[type[ClockProgram]] = ClockProgram
    name = "polynomial"
    quadratic_shapes: tuple[Shape, ...] = ((4, 1), (3, 4), (3, 12), (3, 32))
    # For each degree above 2, `auto` takes from each row the first that it can afford.
    # Above degree 4, a single piece loses more than the degree gains.
    lifted_shapes: tuple[tuple[Shape, ...], ...] = (((4, 16), (4, 8), (4, 4)),)

    def owns(self, rung: Rung) -> bool:
        return rung.method == "sos" and rung.function == self.name

    def states(self, core: Core) -> tuple[int, ...]:
        return tuple(range(core.states))

    def suits(self, core: Core, lyapunov_degree: int) -> bool:
        return not counts_down(core, lyapunov_degree)

    def stage(self, core: Core, rung: Rung) -> int:
        return 8 if rung.lyapunov_degree == 2 else 9

    def rungs(self, core: Core, options: Options) -> list[Rung]:
        if core.has_known_flows:
            return []
        lowest = options.lyapunov_degree or 2
        rungs = self._first_rungs(core, options) if self.suits(core, lowest) else []
        if options.lyapunov_degree or core.states == 1 or any(mode.gain for mode in core.modes):
            return rungs
        for degree, shapes in product((4, 6, 8), self.lifted_shapes * self.suits(core, 4)):
            lifted = [self._rung(core, degree, it) for it in shapes if degree == 4 or it[1] > 1]
            rungs += [it for it in lifted if self.is_worth_trying(core, it, options.effort)][:1]
        return rungs

    def _first_rungs(self, core: Core, options: Options) -> list[Rung]:
        rung = partial(self._rung, core, options.lyapunov_degree or 2)
        shapes = self.quadratic_shapes
        if core.states > MANY_STATES or not self.fits(core, rung((4, 1))):
            fitting = next((d for d in (4, 3, 2) if self.fits(core, rung((d, 1)))), 1)
            shapes = tuple(dict.fromkeys([(1, 1), (fitting, 1)]))
        rungs = list(map(rung, shapes))
        if not core.is_bounded and not options.lyapunov_degree:
            rungs.append(replace(rungs[-1], patient=True))
        return rungs

    def _rung(self, core: Core, lyapunov_degree: int, shape: Shape) -> Rung:
        plain = Rung("sos", lyapunov_degree, *shape, function=self.name)
        return replace(plain, gram=lifted_order(core, plain) <= LARGEST_GRAM)

    def is_worth_trying(self, core: Core, rung: Rung, effort: str) -> bool:
        if rung.lyapunov_degree == 2 and rung.pieces == 1 and not rung.gram:
            return self.fits(core, rung)
        return super().is_worth_trying(core, rung, effort)

    def size(self, core: Core, rung: Rung) -> Size:
        q, n = rung.lyapunov_degree // 2, core.states
        N, form = comb(n + q - 1, q), comb(n + 2 * q - 1, 2 * q)
        entries, d, pieces = N * (N + 1) // 2, rung.degree or 0, rung.pieces or 1
        modes, points = len(core.modes), len(core.modes) * d * pieces
        # A coefficient of R meets its neighbours, or all of its piece, and the starts of R.
        band = min(max(d if rung.gram else 2, 1), d * pieces // 2) * form
        size = Size.of_fronts(1, modes * entries, 0)
        size += Size.of_fronts(points, form, band + min(modes, 2) * entries)
        gain_degree = max(len(mode.gain.S) - 1 if mode.gain else 0 for mode in core.modes)
        d += 2 * gain_degree
        mixes = sum(comb(len(jump.vertices) + q - 1, q) for jump in core.jumps)
        polynomials = pieces * (sum(len(mode.flows) for mode in core.modes) + mixes)
        count, slack = polynomials * (d + 1), entries - form
        if rung.gram:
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

    def find(self, setting: Setting, rung: Rung) -> Candidate:
        forms = Forms(setting.frame, rung.lyapunov_degree)
        program = self.program if self.suits(setting.core, rung.lyapunov_degree) else ClockProgram
        conditions = program(setting.core, setting.system, forms, rung)
        solution, variables = setting.solver.solve(conditions.program), setting.solver.variables
        if solution is None:
            return Candidate(variables=variables)
        function = conditions.function(solution.x) if solution.margin > LEAST_MARGIN else None
        if forms.q > 1:
            return Candidate(function, solution.margin, variables)
        starts = np.mean(conditions.typical(solution.x), axis=0)
        ends = [conditions.before_reset(i).value(solution.x)[0] for i in setting.system.graph.nodes]
        return Candidate(function, solution.margin, variables, starts, np.array(ends))

    def values(self, core: Core, function: ClockFunction, stretch: Stretch) -> Array:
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
