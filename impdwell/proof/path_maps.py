"""Functions that fall from one reset to the next: V_j(M x) < V_i(x) for each map M of each link.

Where the jumps cannot stop, the functions see only the states that some reset reads: the others
follow from those within one dwell time. A path with no longest dwell time is covered for one stride
beyond its least time and its last event. From there on, each further stride lowers V_j; or, if
every dwell time is finite, one ball holds all that is left, as the flow has settled.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import product

from flint import arb_mat, ctx, fmpq, fmpq_mat

from impdwell.model.core.form import Core, Vertex
from impdwell.model.core.paths import Path, PathGraph
from impdwell.model.evidence.certificates import Slacks
from impdwell.model.exact.matrices import Matrix
from impdwell.proof.balls import BITS, Ball, Exact, norm, number, rational, require
from impdwell.proof.corners import each_corner, entering, leaving, tripled
from impdwell.proof.cover import SlackAt, cover
from impdwell.proof.exponential import Exponential, order_for
from impdwell.proof.functions import Coordinates, Slack, intervals
from impdwell.proof.gauges import Decrease
from impdwell.proof.lifting import Monomials
from impdwell.proof.products import PathMap

MOST_DOUBLINGS = 200  # log2 of |A| times the longest dwell time
SKEWED = 30  # the factor by which a basis may enlarge a flow before that slows the check
LONG_DWELL = "the function may rise during a long dwell time"


class PathMaps:
    """The maps C M C' from one reset to the next, lifted; C picks what the functions see."""

    def __init__(
        self,
        core: Core,
        graph: PathGraph,
        basis: Matrix,
        degree: int,
        strides: Sequence[Fraction],
        slacks: Slacks,
    ) -> None:
        require(core.has_known_flows, "this kind of function needs flows that are known")
        require(len(strides) == len(graph.nodes) and min(strides) >= 0, "the strides are invalid")
        self.core, self.graph, self.slacks = core, graph, slacks
        self.strides = [number(stride) for stride in strides]
        self.y, self.z = Coordinates(core, basis), Monomials(core.states, degree)
        self.z.require_affordable(core)
        read = core.seen_states
        self._require_unread(read)
        self.seen = Monomials(len(read), degree)
        self.C: Exact = fmpq_mat(len(self.seen), len(self.z))
        for row, term in enumerate(self.seen.terms):
            self.C[row, self.z.terms.index(tuple(read[i] for i in term))] = 1
        self.basis = rational(basis)
        self._flows: dict[tuple[int, int | None], Exponential] = {}
        self._jumps: dict[int, list[Exact]] = {}

    def _require_unread(self, read: Sequence[int]) -> None:
        unread = [(i, j) for j in range(self.z.n) if j not in read for i in range(self.z.n)]
        resets = {id(v): v for jump in self.core.jumps if jump.resets for v in jump.vertices}
        matrices = (self.y.jump(it) for V in resets.values() for it in (V, *each_corner(V)))
        require(
            all(J[entry] == 0 for J in matrices for entry in unread),
            "the basis mixes states that the jumps read with others",
        )

    def lifted_flows(self, mode: int) -> list[Exact]:
        """The flow; where it is unknown, matrices in whose hull it lies."""
        vertex = self.core.modes[mode].flows[0]
        return [self.z.flow(self.y.flow(it)) for it in each_corner(vertex) or [vertex]]

    def slack(self, key: str, node: int) -> Slack:
        """What is added to an inequality that starts at this node."""
        return Slack(self.slacks, key, self.seen)

    def tail_slack(self, node: int) -> Exact:
        return self.slack(f"tail {node} 0", node).on(fmpq(0), fmpq(0))[0]

    def lasting_nodes(self) -> list[int]:
        """The nodes in whose mode the jumps may stop."""
        return [j for j, mode in enumerate(self.graph.nodes) if self.core.dwells[mode].may_last]

    def check(self, decrease: Callable[[int, int], Decrease]) -> None:
        """For a lasting node with stride 0, the caller shows that the flow lowers its function."""
        with ctx.workprec(BITS + (order_for(len(self.z)) + 1) * self._doublings()):
            for j in (j for j in self.lasting_nodes() if self.strides[j] > 0):
                claim = decrease(j, j)
                for M in self._stride_maps(j):
                    require(not claim.unproved(M, self.tail_slack(j), claim.parts), LONG_DWELL)
            for k, (source, index) in enumerate(self.graph.links):
                path = self.graph.paths[index]
                for v, maps in enumerate(
                    self._corner_maps(path) if self.core.corners else self._maps(path)
                ):
                    slack = self.slack(f"jump {k} {v}", source)
                    self._check_path(decrease(source, path.target), path, maps, slack)

    def _check_path(self, claim: Decrease, path: Path, maps: PathMap, slack: Slack) -> None:
        *events, (low, high) = self._cell(path)
        if path.windows[-1].max is None and not path.windows[-1].may_last:
            require(not self.core.corners, "an unknown flow is not followed until it settles")
            stride = self.strides[path.target]
            rest = replace(maps, C=maps.C * maps.flows[-1].settled(stride), at_zero=None)
            cover(claim, rest, (*events, (high - stride,) * 2), _affine(slack, high, high))
        for a, b in intervals(low, high, slack.knots):
            cover(claim, maps, (*events, (a, b)), _affine(slack, a, b))

    def _cell(self, path: Path) -> list[tuple[Exact, Exact]]:
        *events, last = path.windows
        cell = [(number(window.min), number(window.max or window.min)) for window in events]
        require(all(window.max for window in events), "an event has no latest time")
        if last.max is not None:
            return [*cell, (number(last.min), number(last.max))]
        start = max([number(last.min), *(b for _, b in cell)])
        return [*cell, (number(last.min), start + self.strides[path.target])]

    def _doublings(self) -> int:
        """Each halving of a cell may cost a few bits."""
        flows = {id(mode.flows[0]): i for i, mode in enumerate(self.core.modes)}
        speed = max(norm(arb_mat(A)) for i in flows.values() for A in self.lifted_flows(i))
        longest = max([*(self._cell(path)[-1][1] for path in self.graph.paths), *self.strides])
        doublings = int((speed * longest).upper().ceil().fmpz()).bit_length()
        require(doublings <= MOST_DOUBLINGS, "the dwell times are too long for the flow")
        return doublings

    def _flow(self, mode: int, corner: int | None = None) -> Exponential:
        vertex = self.core.modes[mode].flows[0]
        key = id(vertex), corner if vertex.corners or corner is None else 0
        if key not in self._flows and corner is None:
            A = self.lifted_flows(mode)[0]
            skewed = norm(arb_mat(self.y.jump(vertex))) > SKEWED * norm(
                arb_mat(rational(vertex.matrix))
            )
            self._flows[key] = Exponential(A, self.z.jumps([self.basis])[0] if skewed else None)
        elif key not in self._flows:
            self._flows[key] = Exponential(
                tripled(vertex, corner or 0, number(self.core.decay_rate))
            )
        return self._flows[key]

    def _stride_maps(self, node: int) -> Iterator[Ball]:
        mode, stride = self.graph.nodes[node], self.strides[node]
        if not self.core.corners:
            yield self._flow(mode).at(stride)
        for corner in range(self.core.corners):
            yield (
                leaving(self.basis.inv())
                * self._flow(mode, corner).at(stride)
                * entering(self.basis)
            )

    def _lifted(self, vertices: Sequence[Vertex]) -> list[Exact]:
        if id(vertices) not in self._jumps:
            self._jumps[id(vertices)] = self.z.jumps([self.y.jump(v) for v in vertices])
        return self._jumps[id(vertices)]

    def _maps(self, path: Path) -> Iterator[PathMap]:
        """One for each choice of a vertex at each jump: the map is linear in each of them."""
        flows = [self._flow(mode) for mode in path.modes]
        choices = [self._lifted(self.core.jumps[k].vertices) for k in path.jumps]
        for reset, *events in product(*choices):
            entry = reset * self.C.transpose()
            jumps = [arb_mat(J) for J in (entry, *events)]
            yield PathMap(arb_mat(self.C), flows, jumps, None if events else self.C * entry)

    def _corner_maps(self, path: Path) -> Iterator[PathMap]:
        """The same for each corner of matrices that are constant but unknown."""
        require(self.z.q == 1, "unknown matrices need a function that is not lifted")
        C, E = leaving(self.C * self.basis.inv()), entering(self.basis * self.C.transpose())
        choices = [self.core.jumps[k].vertices for k in path.jumps]
        for corner, (reset, *events) in product(range(self.core.corners), product(*choices)):
            flows = [self._flow(mode, corner) for mode in path.modes]
            jumps = [tripled(reset, corner) * E, *(tripled(V, corner) for V in events)]
            exact = self.y.jump(each_corner(reset)[corner] if reset.corners else reset)
            yield PathMap(C, flows, jumps, None if events else self.C * exact * self.C.transpose())


def _affine(slack: Slack, a: Exact, b: Exact) -> SlackAt:
    L = slack.on(a, b)
    require(len(L) <= 2, "slacks and weights must be piecewise linear")
    if len(L) == 1:
        return lambda _: L[0]
    return lambda t: L[0] + (L[1] - L[0]) * ((t - a) / (b - a))
