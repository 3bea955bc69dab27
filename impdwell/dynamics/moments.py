"""Second moments under random timing, in floating point.

A value y'Fy + h at a node is a vector: the upper triangle of F, then h, the time to come, and a 1.
A matrix takes the values after a frame to the expected ones before it, with the costs on the way.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache, cached_property
from itertools import accumulate, permutations, product

import numpy as np

from impdwell.dynamics.arrays import Array, expm, log_radius
from impdwell.dynamics.scaling import balancing_scale
from impdwell.model import limits
from impdwell.model.core.form import Vertex
from impdwell.model.errors import TooLargeError
from impdwell.model.evidence.moments import Choice
from impdwell.model.exact.numbers import rounded
from impdwell.model.performance.driven import Driven
from impdwell.model.performance.signals import Signals
from impdwell.model.pulse import pulse
from impdwell.model.random.lotteries import Lottery, Outcome, instant, lotteries

H, TIME, ONE = -3, -2, -1
FADED = 30  # the log of the factor by which an exponential dwell time's tail is followed
LONGEST_RUN = 4  # of one choice in a cycle of two, unless the nodes are more
MOST_PAIRED = 6  # choices
NO_SIGNALS = Signals()
Cycle = tuple[Choice, ...]


class SecondMoments:
    """For one `corner` of unknown matrices. The system's own state is `basis` y."""

    def __init__(
        self,
        system: Driven,
        rows: range = range(0),
        signals: Signals = NO_SIGNALS,
        basis: Array | None = None,
        corner: int = 0,
    ) -> None:
        self.system, self.rows, self.signals, self.corner = system, rows, signals, corner
        self.table, self.n = lotteries(system.core), system.core.states - system.sources
        self.upper = np.triu_indices(self.n)
        self.size, self.nodes = len(self.upper[0]) + 3, range(len(self.table))
        if (count := len(self.upper[0]) * len(self.table)) > limits.MOMENTS:
            raise TooLargeError(
                f"random timing needs {count} second moments here, and the limit is "
                f"{limits.MOMENTS}; use fewer states, a shorter delay or fewer misses",
                ("system",),
            )
        self.basis = self._balanced() if basis is None else basis
        self.A, self.E = self._split(system.core.modes[0].flows[0])
        self.A = self.A + float(system.core.decay_rate) * np.eye(self.n)
        self._flow, self._jump = cache(self._flow_for), cache(self._jump_of)
        self._arrival, self.step = cache(self._arrival_in), cache(self._step)

    def changed(self, basis: Array, corner: int = 0) -> "SecondMoments":
        return SecondMoments(self.system, self.rows, self.signals, basis, corner)

    @property
    def corners(self) -> int:
        return max(self.system.core.corners, *(len(V.corners) for V in self.system.watched), 1)

    def _floats(self, vertex: Vertex) -> Array:
        return np.array(vertex.corners[self.corner] if vertex.corners else vertex.matrix, float)

    def _balanced(self) -> Array:
        core, k = self.system.core, self.system.sources
        time = float((core.draws and core.draws.mean) or max(it.max or 0 for it in core.dwells))
        vertices = {id(it.vertices): it.vertices[0] for it in core.jumps}.values()
        sizes = [time * self._floats(core.modes[0].flows[0]), *map(self._floats, vertices)]
        return np.diag(balancing_scale(np.abs(sizes).max(axis=0)[k:, k:], np.zeros((self.n, 0))))

    def _split(self, vertex: Vertex) -> tuple[Array, Array]:
        """What a matrix does to y, and its columns for the sources."""
        k = self.system.sources
        M = np.linalg.solve(self.basis, self._floats(vertex)[k:])
        return M[:, k:] @ self.basis, M[:, :k]

    def unpacked(self, vectors: Array) -> Array:
        """The symmetric matrix of each vector in a stack."""
        (i, j), F = self.upper, np.zeros((*vectors.shape[:-1], self.n, self.n))
        F[..., i, j] = F[..., j, i] = vectors[..., : len(i)]
        return F

    def _lifted(self, M: Array, N: Array, noise: Array) -> Array:
        """F goes to the upper triangle of M'FN, and h to tr(noise F)."""
        (i, j), L = self.upper, np.zeros((self.size, self.size))
        pulse(60 + self.size**2 * 0.03)
        L[:H, :H] = (M[i][:, i] * N[j][:, j] + M[j][:, i] * N[i][:, j] * (i != j)[:, None]).T
        L[H, :H] = noise[i, j] * (1 + (i != j))
        return L

    def _jump_of(self, index: int) -> Array:
        J, sources = self._split(self.system.core.jumps[index].vertices[0])
        V = sources[:, self.system.inputs :] * float(self.signals.sensor_noise)
        L = self._lifted(J, J, V @ V.T)
        L[H:, H:] = np.eye(3)
        return L

    @cached_property
    def _generator(self) -> Array:
        E, one = self.E[:, : self.system.inputs], np.eye(self.n)
        W = E @ E.T * float(self.signals.load_noise) / 2
        L = self._lifted(self.A, one, W) + self._lifted(one, self.A, W)
        L[TIME, ONE] = 1
        if self.rows:
            C = self._floats(self.system.watched[0])[self.rows, self.system.sources :] @ self.basis
            L[:H, ONE] = (C.T @ C)[self.upper]
        return L

    def _flow_for(self, time: Fraction) -> Array:
        if self.rows:
            return _exponential(self._generator * float(time))
        M = expm(self.A * float(time))
        return self._lifted(M, M, 0 * M)

    def _arrival_in(self, index: int | None, width: Fraction) -> Array:
        """The mean over a window, with this jump in it or else with the end of the frame."""
        L, one = self._generator * float(width), np.eye(self.size)
        J, after = (one, 0 * L) if index is None else (self._jump(index), L)
        return _exponential(np.block([[L, J], [0 * L, after]]))[: self.size, self.size :]

    @cached_property
    def horizon(self) -> Fraction | None:
        """Of an exponential dwell time: where its tail has faded, or has grown as much."""
        if not (draws := self.system.core.draws) or not draws.mean:
            return None
        growth = 2 * max(np.linalg.eigvals(self.A).real.max(), 0) * float(draws.mean)
        return rounded(FADED * float(draws.mean) / max(abs(1 - growth), 1e-5), 2)

    @cached_property
    def _exponential_end(self) -> Array:
        draws, one = self.system.core.draws, np.eye(self.size)
        assert draws is not None
        count = float((self.horizon or 0) / (draws.mean or 1))
        L = self._generator * float(self.horizon or 0) - count * one
        return count * _exponential(np.block([[L, one], [0 * L, 0 * L]]))[: self.size, self.size :]

    def _along(self, outcome: Outcome, times: Sequence[Fraction]) -> Array:
        M, now = self._jump(outcome.jumps[0]), Fraction(0)
        windows, jumps = outcome.within([(t, t) for t in times]), (*outcome.jumps[1:], None)
        for (low, high, _), jump in zip(windows, jumps, strict=True):
            pulse(30 + self.size**3 * 6e-5)
            M, now = M @ self._flow(low - now) if low > now else M, high or low
            if high is None:
                M = M @ self._exponential_end
            elif high > low:
                M = M @ self._arrival(jump, high - low)
            elif jump is not None:
                M = M @ self._jump(jump)
        return M

    def _step(self, node: int, choice: Choice) -> dict[int, Array]:
        """By the node after the frame."""
        found: dict[int, Array] = {}
        for it in self.table[node][choice.actions].outcomes:
            M = float(it.probability) * self._along(it, choice.times)
            found[it.target] = found.get(it.target, 0) + M
        return found

    def choices(self, node: int, points: int) -> list[Choice]:
        """With so many values for each free time."""
        named, least = self.table[node].items(), instant(self.system.core)
        return [Choice(name, times) for name, it in named for times in _grid(it, points, least)]

    def allows(self, node: int, choice: Choice) -> bool:
        lottery = self.table[node].get(choice.actions)
        if lottery is None or len(lottery.free) != len(choice.times):
            return False
        return all(a <= t <= b for (a, b), t in zip(lottery.free, choice.times, strict=True))

    def nodes_of(self, cycle: Cycle) -> tuple[int, ...]:
        """Those at which a round may begin in the long run; none if the cycle is not allowed."""
        first = next((i for i in self.nodes for it in cycle[:1] if self.allows(i, it)), 0)
        rounds, nodes = list[set[int]](), {first}
        while nodes not in rounds:
            rounds.append(nodes)
            for choice in cycle:
                pulse(3 * len(nodes))
                if not all(self.allows(i, choice) for i in nodes):
                    return ()
                nodes = {it.target for i in nodes for it in self.table[i][choice.actions].outcomes}
        return tuple(sorted(set[int]().union(*rounds[rounds.index(nodes) :])))

    def round_of(self, cycle: Cycle, nodes: Sequence[int]) -> Array:
        """With the axes (node before, entry, node after, entry)."""
        whole = np.eye(len(nodes) * self.size).reshape(-1, len(nodes), self.size)
        parts = {node: whole[:, k] for k, node in enumerate(nodes)}
        for choice in cycle:
            before, parts = parts, {}
            for node, M in before.items():
                for target, step in self.step(node, choice).items():
                    pulse(20 + M.size * self.size * 4e-5)
                    parts[target] = parts.get(target, 0) + M @ step
        found = np.stack([parts.get(node, 0 * whole[:, 0]) for node in nodes], axis=1)
        return found.reshape(len(nodes), self.size, len(nodes), self.size)

    def growth(self, cycle: Cycle) -> float:
        """The log of the factor on the second moments in a round."""
        with np.errstate(all="ignore"):
            nodes = self.nodes_of(cycle)
            return float(log_radius(on_forms(self.round_of(cycle, nodes)))) if nodes else -np.inf

    def cycles(self, deep: bool = False) -> Iterator[Cycle]:
        """Each choice for ever, and two in turn. Unless `deep`, their actions differ."""
        every = [*dict.fromkeys(it for i in self.nodes for it in self.choices(i, 5 if deep else 3))]
        yield from ((it,) for it in every if self.nodes_of((it,)))
        paired = [*{it.actions: it for it in every}.values()]
        if deep:
            ends = dict.fromkeys(it for i in self.nodes for it in self.choices(i, 2))
            paired = sorted(ends, key=lambda it: -abs(self.growth((it,))))
            paired[MOST_PAIRED // 2 : -MOST_PAIRED // 2] = []
        for a, b in permutations(paired, 2):
            is_free = self.nodes_of((a,))
            for i in range(1, LONGEST_RUN * deep + 1 if is_free else len(self.nodes) + 1):
                runs = ((a,) * i + (b,) * j for j in range(1, 2 * len(self.nodes) + 1))
                if cycle := next(filter(self.nodes_of, runs), None):
                    yield cycle
                elif i > 1:
                    break


def _exponential(L: Array) -> Array:
    pulse(200 + len(L) ** 3 * 7e-4)
    return expm(L)


def _grid(lottery: Lottery, points: int, least: Fraction) -> list[tuple[Fraction, ...]]:
    """A point that is out of order gives way to the nearest ones that are not."""
    ends = ((a, b if b > least else a) for a, b in lottery.free)
    lines = ([a + (b - a) * k / (points - 1) for k in range(points)] for a, b in ends)
    return [*dict.fromkeys(tuple(accumulate(it, max)) for it in product(*lines))]


def on_forms(whole: Array) -> Array:
    """The part of a round that takes the matrices F to the matrices F."""
    return whole[:, :H, :, :H].reshape(-1, whole.shape[2] * (whole.shape[3] + H))


def forms_that_fall(moments: SecondMoments, whole: Array, factor: float = 1.0) -> Array:
    """For each node a vector, such that factor P less the expected P is the identity."""
    L, ones = on_forms(whole), np.tile(np.eye(moments.n)[moments.upper], len(whole))
    pulse(100 + len(L) ** 3 * 5e-5)
    return np.linalg.solve(factor * np.eye(len(L)) - L, ones).reshape(len(whole), -1)


def costs_to_come(whole: Array) -> Array:
    """For each node a vector: the expected sum of all costs that the state brings."""
    L, costs = on_forms(whole), whole[:, :H, :, ONE].sum(axis=2)
    return np.linalg.solve(np.eye(len(L)) - L, costs.ravel()).reshape(len(whole), -1)


def mean_cost(whole: Array, forms: Array) -> tuple[float, Array]:
    """The cost per unit of time that the noise adds to these forms, and the h that go with it."""
    fed = np.einsum("ijk,jk->i", whole[:, H, :, :H], forms) + whole[:, H, :, ONE].sum(axis=1)
    equations = np.eye(len(whole)) - whole[:, H, :, H]
    equations[:, 0] = whole[:, TIME, :, ONE].sum(axis=1)  # h is 0 at the first node
    finite = np.asarray_chkfinite  # or else LAPACK complains on standard output
    square, *h = np.linalg.lstsq(finite(equations), finite(fed), rcond=None)[0]
    return float(square), np.array([0, *h])


def whitened(moments: SecondMoments, forms: Array) -> Array:
    """A basis in which the mean of these forms is the identity, but for its signs."""
    values, vectors = np.linalg.eigh(moments.unpacked(forms).mean(axis=0))
    sizes = np.maximum(np.abs(values), 1e-14 * np.abs(values).max())
    return np.asarray(moments.basis @ vectors / np.sqrt(sizes))
