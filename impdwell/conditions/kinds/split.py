"""The largest of several quadratic forms, each for some of the dwell times that are to come."""

from fractions import Fraction

import numpy as np

from impdwell.conditions.forms import Forms
from impdwell.conditions.frame import modes_from_zero
from impdwell.conditions.kind import LEAST_MARGIN, Candidate, Kind, Setting, Stretch, in_basis
from impdwell.conditions.maps import PathMaps
from impdwell.conditions.splitting import SPREAD, FloatArc, Splitting
from impdwell.dynamics.arrays import Array
from impdwell.dynamics.cycles.growth import grows
from impdwell.model.core.form import Core
from impdwell.model.core.paths import has_one_map, path_graph
from impdwell.model.evidence.certificates import Arc, SplitFunction
from impdwell.model.exact.numbers import rounded
from impdwell.model.options import Options
from impdwell.model.results import Rung

FEW_FORMS = 11
MOST_FORMS = {"normal": 40, "high": 160}  # beyond one for each node
MOST_VARIABLES = {"normal": 1_500, "high": 5_000}
ROUNDS, USUAL_SOLVES = 60, 10
UNSETTLED = 30  # times a negative margin: a violation that must be imposed before a split
# The splitting ends where so many rounds leave more than this share of a negative margin.
PATIENCE, PROGRESS = 4, 0.9


class SplitKind(Kind):
    function = SplitFunction

    def owns(self, rung: Rung) -> bool:
        return rung.function == "split"

    def rungs(self, core: Core, options: Options) -> list[Rung]:
        suits = core.has_known_flows and len(core.seen_states) > 1 and not has_one_map(core)
        if not suits or options.lyapunov_degree or (core.corners and options.effort == "normal"):
            return []
        graph = path_graph(core)
        if options.effort == "normal" and any(path.free_times > 1 for path in graph.paths):
            return []  # the checker would take minutes over the cells of all the arcs
        n, nodes = len(core.seen_states), len(graph.nodes)
        most = MOST_VARIABLES[options.effort] * 2 // (n * n + n)
        counts = [nodes + FEW_FORMS, *[nodes + MOST_FORMS[options.effort]] * (n > 2)]
        counts = sorted({min(count, most) for count in counts})
        return [
            Rung("discrete", function="split", forms=k, patient=True)
            for k in counts
            if k > nodes + 3
        ]

    def stage(self, core: Core, rung: Rung) -> int:
        return 3 if (rung.forms or 0) <= len(path_graph(core).nodes) + FEW_FORMS else 5

    def search_expense(self, core: Core, rung: Rung) -> float:
        n = len(core.seen_states)
        return self.expense(core, rung, (rung.forms or 0) * n * (n + 1) // 2, USUAL_SOLVES, False)

    def find(self, setting: Setting, rung: Rung) -> Candidate:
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
            if ends or not splitting.split(rung.forms or 0):
                # A failing solution is as small as it may be, and one that works as large.
                return Candidate(None, margin * SPREAD, solver.variables, cycles=cycles)
        return Candidate(variables=solver.variables)

    def values(self, core: Core, function: SplitFunction, stretch: Stretch) -> Array:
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
