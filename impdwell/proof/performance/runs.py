"""What a measure is in one run, in ball arithmetic."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import pairwise

from flint import arb, arb_mat, ctx

from impdwell.model.evidence.measures import Frame, Reach
from impdwell.model.exact.matrices import diagonal
from impdwell.model.performance.driven import ZERO, Driven
from impdwell.model.performance.frames import Leg, legs
from impdwell.model.performance.signals import Signals
from impdwell.proof.balls import (
    BITS,
    Ball,
    exponential,
    identity,
    norm,
    number,
    rational,
    require,
    trace,
)
from impdwell.proof.work import spend, spend_on

DOUBLINGS = 24  # of the rounds of a cycle, over which its noise builds up


def require_allowed(system: Driven, frames: Sequence[Frame], is_cycle: bool) -> None:
    """That the frames follow each other from rest, each within its windows.

    A cycle may begin anywhere, as each node of a loop can be reached from rest.
    """
    graph, core, links = system.graph, system.core, set(system.graph.links)
    require(frames, "the run is empty")
    spend(5 * len(frames))
    for frame in set(frames):
        require(0 <= frame.path < len(graph.paths), "there is no such path")
        path, times = graph.paths[frame.path], frame.times
        require(len(times) == len(frame.vertices) == len(path.jumps), "a frame is incomplete")
        inside = (
            it.min <= t and (it.max is None or t <= it.max)
            for it, t in zip(path.windows, times, strict=True)
        )
        in_order = all(a <= b for a, b in pairwise(times)) and times[-1] > 0
        require(all(inside) and in_order, "a time is not allowed")
        flows = (core.modes[mode].flows for mode in path.modes)
        require(all(system.agrees(it[frame.flow % len(it)]) for it in flows), "two vertices clash")
        picks = zip(path.jumps, frame.vertices, strict=True)
        require(
            all(0 <= v < len(core.jumps[k].vertices) for k, v in picks), "there is no such vertex"
        )
    first = frames[0].path
    rested = any((node, first) in links for node in system.rested)
    require(rested or is_cycle, "the run does not begin at rest")
    for a, b in pairwise([*frames, *frames[:is_cycle]]):
        require((graph.paths[a.path].target, b.path) in links, "the problem forbids this order")


def _part(M: Ball, rows: range, columns: range) -> Ball:
    return arb_mat([[M[i, j] for j in columns] for i in rows])


class Runner:
    """At the precision that holds when it is made."""

    def __init__(self, system: Driven, measure: str) -> None:
        self.system, self.n, rows = system, system.core.states, system.rows(measure)
        self.C: Ball = arb_mat(rational(system.watched[0].matrix[rows.start : rows.stop]))
        self.one: Ball = arb_mat(identity(self.n))
        self._maps: dict[object, Ball] = {}
        self._integrals: dict[object, tuple[Ball, Ball]] = {}

    def map(self, leg: Leg) -> Ball:
        key = id(leg.vertex), leg.is_jump, leg.end - leg.start
        if key not in self._maps:
            M: Ball = arb_mat(rational(leg.vertex.matrix))
            self._maps[key] = M if leg.is_jump else exponential(M * number(leg.end - leg.start))
        return self._maps[key]

    def through(self, way: Iterable[Leg]) -> Ball:
        M = self.one
        for leg in way:
            spend_on([M])
            M = self.map(leg) * M
        return M

    def _integral(self, leg: Leg, Q: Ball, is_forward: bool) -> tuple[Ball, Ball]:
        """X(t), the integral of e^{A's} Q e^{As}, and the integral of X (Van Loan, 1978).

        Forward, A' stands for A. Each direction has one Q.
        """
        key, n = (id(leg.vertex), leg.end - leg.start, is_forward), self.n
        if key not in self._integrals:
            A: Ball = arb_mat(rational(leg.vertex.matrix))
            A, zero = A.transpose() if is_forward else A, self.one * 0
            bands = [[-A.transpose(), self.one, zero], [zero, -A.transpose(), Q], [zero, zero, A]]
            rows = [[M[i, j] for M in band for j in range(n)] for band in bands for i in range(n)]
            F = exponential(arb_mat(rows) * number(leg.end - leg.start))
            twice, once, flow = (
                _part(F, range(k, k + n), range(2 * n, 3 * n)) for k in (0, n, 2 * n)
            )
            self._integrals[key] = flow.transpose() * once, flow.transpose() * twice
        return self._integrals[key]

    def periodic_state(self, frames: Sequence[Frame]) -> tuple[Ball, Ball]:
        """The state that a cycle leaves as it is under a constant source, and its map of x."""
        M = self.through(leg for frame in frames for leg in legs(self.system, frame))
        own = range(1, self.n)
        loop = _part(M, own, own)
        spend_on([M], self.n)
        x = (_part(self.one, own, own) - loop).solve(_part(M, own, range(1)), nonstop=True)
        return arb_mat([[1], *x.tolist()]), loop

    def response(self, run: Reach) -> list[Ball]:
        """What is watched at the run's last moment; for a cycle, in the limit of its rounds."""
        system, last = self.system, run.frames[-1]
        x, onset = _part(self.one, range(self.n), range(1)), system.onset
        if run.never_settles:
            x, loop = self.periodic_state(run.frames)
            for _ in range(DOUBLINGS):
                spend_on([loop])
                loop = loop * loop if not norm(loop) < 1 else loop
            require(norm(loop) < 1, "the cycle does not converge")
        maps: dict[tuple[Frame, Fraction], Ball] = {}
        for frame in run.frames[:-1]:
            if (frame, onset) not in maps:
                maps[frame, onset] = self.through(legs(system, frame, 1, onset))
            spend_on([x])
            x, onset = maps[frame, onset] * x, ZERO
        way = [leg for leg in legs(system, last, 1, onset) if leg.stage <= run.stage]
        end = way[-1] if way else None
        timely = end and end.stage == run.stage and end.start <= run.time <= end.end
        require(timely, "the moment is not in the last frame")
        way[-1] = way[-1]._replace(end=run.time)
        return list((self.C * self.through(way) * x).entries())

    def gain(self, run: Reach) -> Ball:
        """The energy of y in the run over that of w, under the root."""
        system, Q = self.system, self.C.transpose() * self.C
        require(len(run.signal) == len(run.frames), "each frame needs its signal")
        x, given, got = arb_mat(self.n, 1), ZERO, arb(0)
        ways: dict[tuple[Frame, int], list[tuple[int, Ball, Ball | None]]] = {}
        for frame, signal in zip(run.frames, run.signal, strict=True):
            require(signal and all(len(w) == system.inputs for w in signal), "a signal is amiss")
            spend_on([x], 3 * (len(signal) + 2 * len(frame.times)))
            if (key := (frame, len(signal))) not in ways:
                ways[key] = [
                    (it.part, self.map(it), None if it.is_jump else self._integral(it, Q, False)[0])
                    for it in legs(system, frame, len(signal))
                ]
            given += sum(w * w for row in signal for w in row) * frame.times[-1] / len(signal)
            for part, M, energy in ways[key]:
                for i, w in enumerate(signal[part]):
                    x[i, 0] = 0 if energy is None else number(w)
                got += 0 if energy is None else (x.transpose() * energy * x)[0, 0]
                x = M * x
        require(given > 0, "the signal is zero")
        return (got / number(given)).sqrt()

    def rms(self, frames: Sequence[Frame], signals: Signals) -> Ball:
        """Over one late round of a cycle. The covariance only grows from round to round."""
        system, every = self.system, rational(diagonal(1, self.n)).tolist()
        w, v = (
            arb_mat([row if i in rows else [0] * self.n for i, row in enumerate(every)])
            for rows in (range(system.inputs), range(system.inputs, system.sources))
        )
        own, Q = self.one - w - v, self.C.transpose() * self.C
        steps, M, X = [], self.one, self.one * 0
        for leg in (leg for frame in frames for leg in legs(system, frame)):
            spend_on([M], 12)
            A: Ball = arb_mat(rational(leg.vertex.matrix))
            if leg.is_jump:
                fed = own * A * v * A.transpose() * own * number(signals.sensor_noise**2)
                seen, cost = Q * 0, arb(0)
            else:
                noise = A * w * A.transpose() * number(signals.load_noise)
                fed, spread = self._integral(leg, noise, True)
                seen, cost = self._integral(leg, Q, False)[0], trace(Q * spread)
            step = own * self.map(leg) * own
            steps.append((step, fed, seen, cost))
            M, X = step * M, step * X * step.transpose() + fed
        for _ in range(DOUBLINGS):
            spend_on([M], 3)
            if not 1e-9 < norm(M) < 1e30:
                break
            M, X = M * M, M * X * M.transpose() + X
        total = arb(0)
        for step, fed, seen, cost in steps:
            total += trace(seen * X) + cost
            X = step * X * step.transpose() + fed
        return (total / number(sum((frame.times[-1] for frame in frames), ZERO))).sqrt()


def cycle_rms(
    system: Driven, measure: str, cycles: Iterable[Sequence[Frame]], signals: Signals
) -> list[float]:
    """About the rms of each, by which a search ranks them. It is no check."""
    with ctx.workprec(2 * BITS):
        runner = Runner(system, measure)
        return [float(runner.rms(cycle, signals).mid()) for cycle in cycles]
