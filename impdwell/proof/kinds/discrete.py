"""A form z'Pz for each node: Theorems 2.1 (c), 2.2 (a) and 2.3 (a) of Briat (2013), on a graph."""

from collections.abc import Sequence
from fractions import Fraction

from impdwell.model.core.form import Core
from impdwell.model.core.paths import PathGraph, path_graph
from impdwell.model.evidence.certificates import DiscreteFunction, Slacks
from impdwell.model.exact.matrices import Matrix
from impdwell.proof.balls import Exact, he, require, symmetric
from impdwell.proof.gauges import QuadraticDecrease
from impdwell.proof.lifting import Monomials
from impdwell.proof.path_maps import LONG_DWELL, PathMaps
from impdwell.proof.positivity import is_positive


def check(core: Core, function: DiscreteFunction) -> None:
    parts = function.basis, function.degree, function.P, function.strides, function.slacks
    check_forms(core, path_graph(core), *parts)


def check_forms(
    core: Core,
    graph: PathGraph,
    basis: Matrix,
    degree: int,
    forms: Sequence[Matrix],
    strides: Sequence[Fraction],
    slacks: Slacks,
) -> None:
    require(len(forms) == len(graph.nodes), "there must be one function for each mode")
    size = len(Monomials(len(core.seen_states), degree))
    P = [symmetric(M, size) for M in forms]
    check_decrease(PathMaps(core, graph, basis, degree, strides, slacks), P)


def check_decrease(maps: PathMaps, P: Sequence[Exact]) -> None:
    require(all(is_positive([M]) for M in P), "P is not positive definite")
    for j in (j for j in maps.lasting_nodes() if maps.strides[j] == 0):
        for A in maps.lifted_flows(maps.graph.nodes[j]):
            require(is_positive([maps.tail_slack(j) - he(P[j] * A)]), LONG_DWELL)
    maps.check(lambda i, j: QuadraticDecrease(P[i], P[j]))
