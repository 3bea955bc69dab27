"""Method `discrete`: a form z'Pz that falls from each reset to the next, for known flows."""

from dataclasses import dataclass, replace
from fractions import Fraction
from math import prod

import numpy as np

from impdwell.conditions.discrete_program import (
    DiscreteProgram,
    inequalities_of,
    slack_pieces,
)
from impdwell.conditions.forms import Forms
from impdwell.conditions.maps import PathMaps
from impdwell.conditions.method import (
    LEAST_MARGIN,
    Candidate,
    Method,
    Setting,
    Stretch,
    cover_cost,
    form_value,
    in_basis,
    monomials,
)
from impdwell.conditions.size import Size
from impdwell.dynamics.arrays import Array, log_radius, lyapunov
from impdwell.model.core.form import Core
from impdwell.model.core.paths import has_one_map, path_graph
from impdwell.model.evidence.certificates import DiscreteFunction
from impdwell.model.exact.matrices import matrix
from impdwell.model.options import Options
from impdwell.model.results import Rung
from impdwell.sdp.solvers.descent import LEAST_ORDER

ROUNDS, USUAL_ROUNDS = 15, 2  # of adding the times at which a solution fails


@dataclass(frozen=True)
class Discrete(Method):
    """A `patient` function may rise for a while in a mode with no longest dwell time."""

    function = DiscreteFunction
    degree: int = 2
    patient: bool = False

    @classmethod
    def offers(cls, core: Core, options: Options) -> list[Method]:
        if not core.has_known_flows:
            return []
        if options.lyapunov_degree or has_one_map(core):
            return [cls(options.lyapunov_degree or 2)]
        patient = any(dwell.may_last for dwell in core.dwells)
        degrees = () if core.corners or len(core.seen_states) == 1 else (4, 6, 8, 12)
        return [cls(), *[cls(2, patient)] * patient, *(cls(it, patient) for it in degrees)]

    @property
    def rung(self) -> Rung:
        return Rung("discrete", self.degree, patient=self.patient)

    @property
    def quadratic(self) -> Method | None:
        return replace(self, degree=2) if self.degree > 2 else None

    def cost(self, core: Core) -> float:
        order = monomials(core.states, self.degree // 2)
        return USUAL_ROUNDS * super().cost(core) + cover_cost(core, 1e-3 + 1e-5 * order**2)

    def size(self, core: Core) -> Size:
        q, n, graph = self.degree // 2, len(core.seen_states), path_graph(core)
        if q == 1 and has_one_map(core):
            return Size()
        N = monomials(n, q)
        entries = N * (N + 1) // 2
        slack = entries - monomials(n, 2 * q)
        inequalities, slacks, ranged = len(graph.nodes), 0, False
        for path in (graph.paths[index] for _, index in graph.links):
            last, vertices = path.windows[-1], prod(len(core.jumps[k].vertices) for k in path.jumps)
            mixes = monomials(vertices, q) * (core.corners or 1)
            point = last.min == last.max or (last.may_last and not self.patient)
            corners = 2 ** sum(window.min != window.max for window in path.windows[:-1])
            inequalities += mixes * corners * (1 if point else 24 if slack else 4)
            slacks += mixes * (int(corners > 1) if point else slack_pieces(N) + 1)
            ranged |= corners > 1 or not point
        edges = frozenset((source, graph.paths[index].target) for source, index in graph.links)
        size = Size.of_graph(len(graph.nodes), edges, N) + Size.of_inequalities(inequalities, N)
        if not slack:
            return size
        ends = min(len(graph.nodes), 2)
        size += Size.of_fronts(slacks, slack, slack + ends * entries)
        size += Size.of_blocks(slacks * (2 + ends), N)
        return replace(size, work=size.work * (2 if ranged else 1))

    def fits(self, core: Core) -> bool:
        """Where one quadratic function is too large for the solver, the descent still looks."""
        alone = self.degree == 2 and len(path_graph(core).nodes) == 1
        return (alone and len(core.seen_states) >= LEAST_ORDER) or super().fits(core)

    def find(self, setting: Setting) -> Candidate:
        maps = PathMaps(setting.core, setting.system, setting.frame, self.patient)
        if self.degree == 2 and setting.system.has_one_map:
            return _lyapunov_equation(maps)
        return _by_exchange(setting, maps, Forms(setting.frame, self.degree))

    @staticmethod
    def values(core: Core, function: DiscreteFunction, stretch: Stretch) -> Array:
        values = stretch.tau * np.nan
        if stretch.node is not None:
            y = in_basis(function, stretch.x[-1:])[0, list(core.seen_states)]
            values[-1] = form_value(np.array(function.P[stretch.node], float), y, function.degree)
        return values


def _by_exchange(setting: Setting, maps: PathMaps, forms: Forms) -> Candidate:
    """Solve at a few times, and add those where the solution fails. They stay in the notes."""
    imposed = []
    for it in inequalities_of(maps, forms):
        key = it.key, len(maps.path(it.link).events)
        imposed.append((it, setting.notes.setdefault(key, it.first_places(maps, forms))))
    solver = setting.solver
    for _ in range(ROUNDS):
        conditions = DiscreteProgram(maps, forms, imposed)
        if not conditions.is_finite or (solution := solver.solve(conditions.program)) is None:
            return Candidate(variables=solver.variables)
        P = forms.values(conditions.P, solution.x)
        quadratic = (np.mean(P, axis=0), np.array(P)) if forms.q == 1 else (None, None)
        if solution.margin < LEAST_MARGIN:
            return Candidate(None, solution.margin, solver.variables, *quadratic)
        worst = [conditions.violations(it, solution.x, P, solution.margin) for it, _ in imposed]
        if not any(worst):
            function = conditions.function(solution.x)
            return Candidate(function, solution.margin, solver.variables, *quadratic)
        new = [set(more) - set(places) for more, (_, places) in zip(worst, imposed, strict=True)]
        if not any(new):
            break
        for more, (_, places) in zip(new, imposed, strict=True):
            places += sorted(more)
    return Candidate(None, 0.0, solver.variables, *quadratic)


def _lyapunov_equation(maps: PathMaps) -> Candidate:
    """One map M needs no program: P = I + M'PM will do."""
    (link,) = maps.links
    M = maps.at(link, maps.ends(link)[0][None])[0, 0]
    margin, variables = -float(log_radius(M)), len(M) * (len(M) + 1) // 2
    if not margin > 0:
        return Candidate(None, margin, variables)
    P = lyapunov(M)
    if not np.isfinite(P).all():
        return Candidate(None, margin, variables)
    basis = maps.frame.basis(maps.system.scale)
    function = DiscreteFunction(basis, 2, (matrix(P.tolist()),), (Fraction(0),))
    return Candidate(function, margin, variables, P, P[None])
