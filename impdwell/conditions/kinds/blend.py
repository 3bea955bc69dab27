"""The largest of several quadratic functions, each of which may lean on a mean of the others.

Unlike the forms of split.py, these can follow steps that hardly move the state.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from impdwell.conditions.blends import between_resets
from impdwell.conditions.blends.countdown import CountdownLayers
from impdwell.conditions.blends.search import Blend, Search, step_time
from impdwell.conditions.frame import modes_from_zero
from impdwell.conditions.kind import LEAST_MARGIN, Candidate, Kind, Setting, Stretch
from impdwell.conditions.kinds.clock import counts_down
from impdwell.conditions.kinds.countdown import CountdownKind
from impdwell.conditions.kinds.discrete import FEW_STATES, DiscreteKind
from impdwell.conditions.maps import PathMaps
from impdwell.dynamics.arrays import Array
from impdwell.model.core.form import Core
from impdwell.model.core.paths import has_one_map, path_graph
from impdwell.model.evidence.certificates import BlendFunction
from impdwell.model.options import Options
from impdwell.model.results import Rung

# The most layers, and the milliseconds of a step with them. An attempt may take so many steps.
LEVELS = {"normal": ((16, 130),), "high": ((16, 130), (28, 700))}
STEPS = 60
LEAST_LAYERS = 3
EXCHANGES = 5
DEGREE = 4


class BlendKind(Kind):
    function = BlendFunction

    def owns(self, rung: Rung) -> bool:
        return rung.function == "blend"

    def states(self, core: Core) -> tuple[int, ...]:
        return core.seen_states if core.has_known_flows else tuple(range(core.states))

    def rungs(self, core: Core, options: Options) -> list[Rung]:
        if options.lyapunov_degree or core.corners or not _suits(core):
            return []
        rung = Rung("discrete", function="blend", patient=True)
        if not core.has_known_flows:
            if options.effort == "normal" and _has_a_fine_quartic(core, options):
                return []
            rung = Rung("sos", 2, DEGREE, 2 if core.states > 6 else 3, "blend", gram=False)
        rungs = []
        for most, time in LEVELS[options.effort]:
            sizes = (replace(rung, forms=k) for k in range(most, LEAST_LAYERS - 1, -1))
            rungs += [it for it in sizes if _step_time(core, it) <= time][:1]
        return list(dict.fromkeys(rungs))

    def stage(self, core: Core, rung: Rung) -> float:
        few = len(self.states(core)) <= FEW_STATES
        if core.has_known_flows:
            return 2.5
        return 9.5 if few else 8.5

    def expense(self, core: Core, rung: Rung, unknowns: int, solves: int, checked: bool) -> float:
        """Beside the search's own."""
        links = len(path_graph(core).links) * (1 if core.is_bounded else 2)
        each = (rung.forms or 0) * min(links, 6) * (2 + 0.45 * len(self.states(core)) ** 2)
        return each * (0.15 * solves + checked)

    def search_expense(self, core: Core, rung: Rung) -> float:
        return STEPS * _step_time(core, rung)

    def find(self, setting: Setting, rung: Rung) -> Candidate:
        if not _suits(setting.core) or not _can_start(setting):
            return Candidate()
        # A blend carries over from one bound to the next, so it keeps its frame.
        setting = replace(setting, frame=setting.notes.setdefault("frame", setting.frame))
        allowance = STEPS * max(_step_time(setting.core, rung), LEVELS["normal"][0][1] / 2)
        search, found = Search(rung.forms or 0, allowance, setting.tick), Candidate()
        with suppress(np.linalg.LinAlgError):
            known = setting.core.has_known_flows
            found = _discrete(setting, search) if known else _countdown(setting, search, rung)
        return replace(found, expense=search.spent)

    def values(self, core: Core, function: BlendFunction, stretch: Stretch) -> Array:
        kind: Kind = DiscreteKind() if function.layers[0].kind == "discrete" else CountdownKind()
        each = [kind.values(core, layer, stretch) for layer in function.layers]
        return np.asarray(np.max(each, axis=0))


def _suits(core: Core) -> bool:
    if not core.has_known_flows:
        return counts_down(core, 4) and core.states > 1
    paths = path_graph(core).paths
    timed = any(window.min != window.max for path in paths for window in path.windows[:-1])
    return len(core.seen_states) > 2 and not timed and not has_one_map(core)


def _has_a_fine_quartic(core: Core, options: Options) -> bool:
    """On so few states that this is affordable, it does better than a blend."""
    rungs = CountdownKind().rungs(core, options)
    return any(rung.lyapunov_degree == 4 and rung.pieces == 4 for rung in rungs)


def _can_start(setting: Setting) -> bool:
    """At a dwell time of 0 the layers would have to agree, unless one jump does nothing at all."""
    core, frame = setting.core, setting.frame
    idle = core.has_known_flows and len(core.modes) == 1 and frame.fixed == len(frame.seen)
    return idle or not modes_from_zero(core, setting.system)


def _step_time(core: Core, rung: Rung) -> float:
    layers = rung.forms or 0
    if rung.method == "sos":
        d, pieces = rung.degree or 0, rung.pieces or 0
        flows, points = pieces * sum(len(mode.flows) for mode in core.modes), d * pieces + 1
        jumps = len(core.jumps) * points
        rows = flows * (d + 1) + jumps
        return step_time(layers, len(core.modes) * points, rows, flows + jumps, core.states)
    graph, rows = path_graph(core), 0
    for path in (graph.paths[index] for _, index in graph.links):
        vertices = int(np.prod([len(core.jumps[k].vertices) for k in path.jumps]))
        rows += vertices * (len(between_resets.FIRST_PLACES) + 2 if path.free_times else 1)
    return step_time(layers, len(graph.nodes), rows, rows, len(core.seen_states))


def _candidate(blend: Blend, function: BlendFunction | None = None) -> Candidate:
    return Candidate(function, blend.margin, blend.Y.size + blend.shares.size)


def _countdown(setting: Setting, search: Search, rung: Rung) -> Candidate:
    shape = rung.degree or 0, rung.pieces or 0
    layers = CountdownLayers(setting.core, setting.system, setting.frame, *shape)
    key = layers.conditions.layers.own.shape, len(layers.conditions.layers.caps)
    setting.notes[key] = blend = search.improved(layers.conditions, setting.notes.get(key))
    return _candidate(blend, layers.function(blend) if blend.margin > LEAST_MARGIN else None)


def _discrete(setting: Setting, search: Search) -> Candidate:
    """Search at a few dwell times, and add those at which the blend then fails."""
    maps = PathMaps(setting.core, setting.system, setting.frame, True)
    places = between_resets.first_places(maps)
    key = maps.graph.links, tuple(map(len, places))
    blend, places = setting.notes.get(key, (None, places))
    for _ in range(EXCHANGES):
        conditions = between_resets.conditions_at(maps, places)
        if not np.abs(conditions.layers.maps).max() < 1e50:
            return Candidate()
        blend = search.improved(conditions, blend)
        setting.notes[key] = blend, places
        if not blend.margin > LEAST_MARGIN:
            return _candidate(blend)
        filling = between_resets.Filling(maps, conditions, blend, places)
        if (lacking := filling.lacking(setting.solver)) is None:
            break
        if not any(map(len, lacking)):
            return _candidate(blend, filling.function())
        more = [np.union1d(*both) for both in zip(places, lacking, strict=True)]
        blend, places = between_resets.with_places(blend, places, more), more
    return replace(_candidate(blend), margin=None)
