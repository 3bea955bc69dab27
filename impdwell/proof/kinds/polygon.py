"""For two states: a norm for each node, whose unit ball is a polygon."""

from impdwell.model.core.form import Core
from impdwell.model.core.paths import path_graph
from impdwell.model.evidence.certificates import PolygonFunction
from impdwell.proof.balls import require
from impdwell.proof.gauges import Polygon, PolygonDecrease
from impdwell.proof.path_maps import PathMaps


def check(core: Core, function: PolygonFunction) -> None:
    graph = path_graph(core)
    require(len(function.corners) == len(graph.nodes), "there must be one polygon for each mode")
    require(len(core.seen_states) == 2, "a polygon needs two states")
    maps = PathMaps(core, graph, function.basis, 2, function.strides, {})
    strides = (function.strides[j] for j in maps.lasting_nodes())
    require(all(stride > 0 for stride in strides), "a polygon needs a positive stride")
    polygons = [Polygon(corners) for corners in function.corners]
    maps.check(lambda i, j: PolygonDecrease(polygons[i], polygons[j]))
