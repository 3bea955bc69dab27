"""The largest of several quadratic forms, each for some of the dwell times that are to come."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from impdwell.conditions.forms import Forms
from impdwell.conditions.frame import modes_from_zero
from impdwell.conditions.maps import PathMaps
from impdwell.conditions.method import (
    LEAST_MARGIN,
    Candidate,
    Method,
    Setting,
    Stretch,
    cover_cost,
    in_basis,
)
from impdwell.conditions.methods.discrete import Discrete
from impdwell.conditions.size import Size
from impdwell.conditions.splitting import SPREAD, FloatArc, Splitting
from impdwell.dynamics.arrays import Array
from impdwell.dynamics.cycles.growth import grows
from impdwell.model.core.form import Core
from impdwell.model.core.paths import has_one_map, path_graph
from impdwell.model.evidence.certificates import Arc, SplitFunction
from impdwell.model.exact.numbers import rounded
from impdwell.model.options import Options
from impdwell.model.results import Rung

MORE_FORMS = (11, 40, 160)  # beyond one for each node
ROUNDS, USUAL_SOLVES = 60, 2
UNSETTLED = 30  # times a negative margin: a violation that must be imposed before a split
# The splitting ends where so many rounds leave more than this share of a negative margin.
PATIENCE, PROGRESS = 4, 0.9


@dataclass(frozen=True)
class Split(Method):
    function = SplitFunction
    shares_notes = True  # more forms go on from fewer
    forms: int  # at most

    @classmethod
    def offers(cls, core: Core, options: Options) -> list[Method]:
        suits = core.has_known_flows and len(core.seen_states) > 1 and not has_one_map(core)
        if not suits or options.lyapunov_degree:
            return []
        return [cls(len(path_graph(core).nodes) + more) for more in MORE_FORMS]

    @property
    def rung(self) -> Rung:
        return Rung("discrete", function="split", forms=self.forms, patient=True)

    @property
    def quadratic(self) -> Method:
        return Discrete(patient=True)

    def size(self, core: Core) -> Size:
        graph, n = path_graph(core), len(core.seen_states)
        arcs = self.forms * len(graph.links) // len(graph.nodes)
        size = Size.of_fronts(1, self.forms * n * (n + 1) // 2, 0)
        return size + Size.of_inequalities(2 * self.forms + 3 * arcs, n)

    def cost(self, core: Core) -> float:
        checking = cover_cost(core, 1e-3 * self.forms * (core.corners or 1))
        return USUAL_SOLVES * super().cost(core) + checking

    def find(self, setting: Setting) -> Candidate:
        core, solver = setting.core, setting.solver
        if modes_from_zero(core, setting.system):  # where all the forms would have to agree
            return Candidate()
        maps, forms = PathMaps(core, setting.system, setting.frame, True), Forms(setting.frame, 2)
        shape = maps.graph.links, tuple(len(path.windows) for path in maps.graph.paths)
        splitting = setting.notes.get(shape) or setting.notes.setdefault(shape, Splitting(maps))
        if not splitting.move_to(maps, forms):
            return Candidate()
        margins: list[float] = []  # before each split
        for _ in range(ROUNDS):
            if (margin := splitting.solve(solver)) is None:
                return Candidate()
            least = splitting.impose_violations(margin)
            if least > LEAST_MARGIN:
                splitting.sharpen()
                if splitting.impose_violations(margin) > LEAST_MARGIN:
                    return Candidate(_function(maps, splitting), margin, solver.variables)
            if margin > LEAST_MARGIN or least < UNSETTLED * margin - 1e-9:
                continue
            walks = splitting.heaviest_cycles()
            cycles = tuple(tuple(maps.leg(*it) for it in walk) for walk in walks)
            margins.append(margin)
            stalled = len(margins) > PATIENCE and margin < PROGRESS * margins[-1 - PATIENCE]
            splitting.forget_slack_samples()
            ends = stalled or any(grows(setting.system, cycle) for cycle in cycles)
            if ends or not splitting.split(self.forms):
                # A failing solution is as small as it may be, and one that works as large.
                return Candidate(None, margin * SPREAD, solver.variables, cycles=cycles)
        return Candidate(variables=solver.variables)

    @staticmethod
    def values(core: Core, function: SplitFunction, stretch: Stretch) -> Array:
        values = stretch.tau * np.nan
        if stretch.node is not None:
            y = in_basis(function, stretch.x[-1:])[0, list(core.seen_states)]
            forms = np.array(function.P, dtype=float)[np.array(function.nodes) == stretch.node]
            values[-1] = (y @ forms @ y).max()
        return values


def _function(maps: PathMaps, splitting: Splitting) -> SplitFunction:
    return SplitFunction(
        basis=maps.frame.basis(maps.system.scale),
        P=tuple(map(splitting.forms.exact, splitting.P)),
        nodes=tuple(splitting.nodes),
        arcs=tuple(_exact(maps, arc) for arc in splitting.arcs),
        strides=tuple(maps.strides[node] for node in splitting.nodes),
    )


def _exact(maps: PathMaps, arc: FloatArc) -> Arc:
    link = maps.links[arc.link]
    lows, highs = maps.ends(link)
    times: list[tuple[Fraction, Fraction | None]] = []
    for k, window in enumerate(maps.graph.paths[link.path].windows):
        a, b = (rounded(lows[k] + it[k] * (highs[k] - lows[k]), 12) for it in (arc.lows, arc.highs))
        a, b = (min(max(end, window.min), window.max or end) for end in (a, b))
        times.append((a if arc.lows[k] > 0 else window.min, b if arc.highs[k] < 1 else window.max))
    return Arc(arc.source, arc.target, link.path, tuple(times))
