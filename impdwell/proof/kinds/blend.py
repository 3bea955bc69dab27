"""The largest of several quadratic functions of one kind, the layers V_k.

Layer l passes the check of its kind, with sum_k w_k (V_k - V_l) added to each inequality, where
w >= 0 and the V are taken where the inequality starts. Along a flow, that sum is not positive at a
state where V_l is the largest, so the largest falls. Over a jump or a stride the w add up to 1 at
most, so V_l ends below a mean of the layers, and thus below the largest.
"""

from collections.abc import Mapping, Sequence

from flint import fmpq_mat

from impdwell.model import limits
from impdwell.model.core.form import Core
from impdwell.model.core.paths import path_graph
from impdwell.model.evidence.certificates import (
    BlendFunction,
    CountdownFunction,
    DiscreteFunction,
    Piecewise,
)
from impdwell.model.exact.matrices import Matrix
from impdwell.proof.balls import Exact, rational, require, symmetric
from impdwell.proof.bernstein import Polynomial, negated, product, total
from impdwell.proof.functions import Function, Slack
from impdwell.proof.kinds.countdown import CountdownCheck
from impdwell.proof.kinds.discrete import check_decrease
from impdwell.proof.path_maps import PathMaps

Weights = Mapping[str, Piecewise]


def check(core: Core, function: BlendFunction) -> None:
    layers, weights = function.layers, function.weights
    require(0 < len(layers) == len(weights) <= limits.LAYERS, "the layers or weights are invalid")
    discrete = [it for it in layers if isinstance(it, DiscreteFunction)]
    clocks = [it for it in layers if isinstance(it, CountdownFunction)]
    require(len(layers) in (len(discrete), len(clocks)), "the layers must be of one kind")
    plain = all(it.degree == 2 and not it.slacks and it.basis == layers[0].basis for it in layers)
    require(plain, "the layers must be quadratic, in one basis")
    if discrete:
        _check_discrete(core, discrete, weights)
        return
    knots = [[R.knots for R in it.R] for it in clocks]
    require(all(it == knots[0] for it in knots), "the layers' knots differ")
    checks = [_CountdownLayer(core, it) for it in clocks]
    for layer, it in enumerate(checks):
        it.layers, it.layer, it.weights = checks, layer, weights[layer]
        it.run()


def _check_discrete(
    core: Core, layers: Sequence[DiscreteFunction], weights: Sequence[Weights]
) -> None:
    graph, first = path_graph(core), layers[0]
    require(all(it.strides == first.strides for it in layers), "the layers' strides differ")
    sizes = {len(it.P) for it in layers}
    require(sizes == {len(graph.nodes)}, "there must be one function for each mode")
    maps = _DiscreteLayer(core, graph, first.basis, 2, first.strides, {})
    maps.layers = [[symmetric(M, len(maps.seen)) for M in it.P] for it in layers]
    for layer, P in enumerate(maps.layers):
        maps.layer, maps.weights = layer, weights[layer]
        check_decrease(maps, P)


class _DiscreteLayer(PathMaps):
    layers: list[list[Exact]]
    layer: int
    weights: Weights

    def slack(self, key: str, node: int) -> Slack:
        return _Leaning(self.weights, key, [P[node] for P in self.layers], self.layer)


class _CountdownLayer(CountdownCheck):
    layers: list["_CountdownLayer"]
    layer: int
    weights: Weights

    def slack(self, key: str, mode: int) -> Slack:
        R, flowing = [it.R[mode] for it in self.layers], key.startswith("flow")
        starts = R if flowing else [it.pieces[0][0] for it in R]
        return _Leaning(self.weights, key, starts, self.layer, is_mean=not flowing)


class _Leaning(Slack):
    """The sum over the layers, each of which is a matrix or a function with the same knots."""

    def __init__(
        self,
        weights: Weights,
        key: str,
        layers: Sequence[Exact | Function],
        layer: int,
        is_mean: bool = True,
    ) -> None:
        require(key in weights, f"the weights of {key} are missing")
        self._weights = Function(weights[key], len(layers), _row)
        self._layers, self._layer = layers, layer
        rows = [M.entries() for piece in self._weights.pieces for M in piece]
        require(all(min(row) >= 0 for row in rows), "a weight is negative")
        require(not is_mean or all(sum(row) <= 1 for row in rows), "the weights add up to too much")
        self.knots = self._weights.knots

    def on(self, a: Exact, b: Exact) -> Polynomial:
        V = [it.on(a, b) if isinstance(it, Function) else [it] for it in self._layers]
        weights, mine = self._weights.on(a, b), negated(V[self._layer])
        leads = (total(it, mine) for it in V)
        return total(*(product([w[0, k] for w in weights], it) for k, it in enumerate(leads)))


def _row(M: Matrix, size: int) -> fmpq_mat:
    require(len(M) == 1 and len(M[0]) == size, "there must be a weight for each layer")
    return rational(M)
