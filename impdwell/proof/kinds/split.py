"""Several quadratic forms at each node, of which the largest falls from each reset to the next.

For each form at the end of a link, and each choice of the link's times, some arc must lead to it
from a form at the link's start. Then max_j V_j(M x) < max_i V_i(x).
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from impdwell.model import limits
from impdwell.model.core.form import Core
from impdwell.model.core.paths import Path, PathGraph, path_graph
from impdwell.model.evidence.certificates import Arc, Box, SplitFunction
from impdwell.proof.balls import require
from impdwell.proof.boxes import covers
from impdwell.proof.kinds.discrete import check_forms


def check(core: Core, function: SplitFunction) -> None:
    graph, nodes, arcs = path_graph(core), function.nodes, function.arcs
    require(set(nodes) == set(range(len(graph.nodes))), "there must be a form for each mode")
    require(len(arcs) <= limits.PATHS, "there are too many arcs")
    into: dict[tuple[int, int, int], list[Arc]] = defaultdict(list)
    for arc in arcs:
        _check_arc(graph, len(nodes), arc)
        into[nodes[arc.source], arc.path, arc.target].append(arc)
    for source, index in graph.links:
        path = graph.paths[index]
        for form in (form for form, node in enumerate(nodes) if node == path.target):
            require(_cover(path, into[source, index, form]), "the arcs leave out some dwell times")
    check_forms(
        core, _split_graph(graph, nodes, arcs), function.basis, 2, function.P, function.strides, {}
    )


def _check_arc(graph: PathGraph, forms: int, arc: Arc) -> None:
    known = 0 <= arc.source < forms and 0 <= arc.target < forms and 0 <= arc.path < len(graph.paths)
    require(known and len(arc.times) == len(graph.paths[arc.path].windows), "an arc is invalid")
    for (low, high), window in zip(arc.times, graph.paths[arc.path].windows, strict=True):
        bounded = (
            high is not None and max(low, Fraction(0)) <= high <= (window.max or high) and high > 0
        )
        require(low >= window.min and (bounded or high is window.max is None), "an arc is invalid")


def _cover(path: Path, arcs: list[Arc]) -> bool:
    """A time past all the ends that are named stands for those with no end."""
    ends = [end for arc in arcs for interval in arc.times for end in interval if end]
    beyond = 1 + max([*ends, *(window.min for window in path.windows)])

    def box(times: list[tuple[Fraction, Fraction | None]]) -> Box:
        return {
            str(k): (low, beyond if high is None else high) for k, (low, high) in enumerate(times)
        }

    whole = box([(window.min, window.max) for window in path.windows])
    return covers(whole, [box(list(arc.times)) for arc in arcs])


def _split_graph(graph: PathGraph, nodes: Sequence[int], arcs: Sequence[Arc]) -> PathGraph:
    """A path and a link for each arc."""
    paths = []
    for arc in arcs:
        whole = graph.paths[arc.path]
        pairs = zip(whole.windows, arc.times, strict=True)
        windows = tuple(replace(window, min=low, max=high) for window, (low, high) in pairs)
        paths.append(replace(whole, windows=windows, target=arc.target))
    links = tuple((arc.source, k) for k, arc in enumerate(arcs))
    return PathGraph(tuple(graph.nodes[node] for node in nodes), tuple(paths), links)
