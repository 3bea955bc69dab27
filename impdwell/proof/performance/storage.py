"""A storage function V = z'R(tau)z + h(tau) > 0, which no jump raises on average.

For a gain, V' + |y|^2 < level^2 |w|^2 along each flow. For an rms, the mean of V' + |y|^2 is below
level^2. Integrating from rest gives the bound. These are the clock conditions of Briat (2013) with
one more row and column. Each is convex in the matrices, so the vertices speak for a polytope.
"""

from fractions import Fraction
from itertools import pairwise

from flint import fmpq_mat

from impdwell.model import limits
from impdwell.model.core.form import Jump
from impdwell.model.evidence.measures import Storage, Stored
from impdwell.model.exact.matrices import Matrix, diagonal
from impdwell.model.performance.driven import ZERO, Driven, hull_of
from impdwell.model.performance.signals import Signals
from impdwell.proof.balls import Exact, he, number, rational, require, symmetric, trace
from impdwell.proof.bernstein import Polynomial, derivative, negated, restrict, total
from impdwell.proof.positivity import is_positive
from impdwell.proof.work import spend, spend_on, spend_on_elimination


def check_storage(system: Driven, signals: Signals, storage: Storage) -> None:
    require(storage.level > 0, "the level must be positive")
    require(len(storage.modes) == len(system.core.modes), "each mode needs a function")
    check = _Check(system, signals, storage)
    for mode in range(len(storage.modes)):
        check.flow(mode)
    for jump in system.core.jumps:
        check.jump(jump)


class _Function:
    def __init__(self, stored: Stored, size: int) -> None:
        self.knots = stored.knots
        require(len(self.knots) - 1 == len(stored.R) == len(stored.h) > 0, "a piece is missing")
        require(all(a < b for a, b in pairwise(self.knots)), "the knots are not in order")
        sized = (0 < len(piece) <= limits.DEGREE for piece in (*stored.R, *stored.h))
        require(all(sized), "a piece has no coefficient, or too many")
        self.R = [[symmetric(M, size) for M in piece] for piece in stored.R]
        self.h = [[rational(((x,),)) for x in piece] for piece in stored.h]
        joints = (a[-1] == b[0] for F in (self.R, self.h) for a, b in pairwise(F))
        require(all(joints), "the function is not continuous")

    def on(self, a: Fraction, b: Fraction) -> tuple[Polynomial, Polynomial]:
        """R and h on an interval with no knot inside."""
        spend(len(self.knots))
        for k, (low, high) in enumerate(pairwise(self.knots)):
            if low <= a and b <= high:
                ends = [number((t - low) / (high - low)) for t in (a, b)]
                return restrict(self.R[k], *ends), restrict(self.h[k], *ends)
        require(a >= self.knots[-1], "the function begins too late")
        return self.R[-1][-1:], self.h[-1][-1:]


def _trace(M: Exact) -> Exact:
    return fmpq_mat([[trace(M)]])


class _Check:
    def __init__(self, system: Driven, signals: Signals, storage: Storage) -> None:
        self.system, self.signals, self.is_gain = system, signals, storage.measure == "load_gain"
        n, every = system.core.states - system.sources, diagonal(1, system.core.states)
        square = len(storage.basis) == n and all(len(row) == n for row in storage.basis)
        require(square, "the basis has the wrong size")
        basis, own = rational(storage.basis), rational(every[system.sources :])
        spend_on_elimination(basis)
        require(basis.det() != 0, "the basis is singular")
        self.to_z, self.z = basis.inv() * own, own.transpose() * basis
        self.w = rational(every[: system.inputs]).transpose()
        self.v = [rational((row,)).transpose() for row in every[system.inputs : system.sources]]
        both = rational(diagonal(1, n + system.inputs)).tolist()
        self.pick_z, self.pick_w = fmpq_mat(both[:n]), fmpq_mat(both[n:])
        self.square = number(storage.level**2)
        self.functions = [_Function(it, n) for it in storage.modes]
        self.rows = system.rows(storage.measure)

    def _in_z(self, M: Matrix) -> Exact:
        spend_on([self.to_z], 3)
        return self.to_z * rational(M)

    def flow(self, mode: int) -> None:
        core, function = self.system.core, self.functions[mode]
        knots, longest = function.knots, core.dwells[mode].max
        require(knots[0] <= core.earliest[mode], "the function begins too late")
        beyond = [knots[-1] + 1] * (longest is None or longest > knots[-1])
        for a, b in pairwise([*knots, *beyond]):
            R, h = function.on(a, b)
            require(is_positive(R), "the function is not positive")
            dR, dh = derivative(R, number(b - a)), derivative(h, number(b - a))
            for flow, watched in self.system.flows_watched(mode):
                A, C = self._in_z(flow), rational(watched[self.rows.start : self.rows.stop])
                falls = self._gain(R, dR, A, C) if self.is_gain else self._noise(R, dR, dh, A, C)
                require(falls, "the function may rise too fast along a flow")

    def _gain(self, R: Polynomial, dR: Polynomial, A: Exact, C: Exact) -> bool:
        Z, W = self.pick_z, self.pick_w
        state = self.z * Z + self.w * W
        slope, y = A * state, C * state
        supply = W.transpose() * W * self.square - y.transpose() * y
        rise = total(
            [he(Z.transpose() * M * slope) for M in R], [Z.transpose() * M * Z for M in dR]
        )
        return is_positive([supply - M for M in rise])

    def _noise(self, R: Polynomial, dR: Polynomial, dh: Polynomial, A: Exact, C: Exact) -> bool:
        intensity = number(self.signals.load_noise)
        require(not intensity or not any((C * self.w).entries()), "the noise reaches y directly")
        slope, y, E = A * self.z, C * self.z, A * self.w
        rise = total([he(M * slope) for M in R], dR, [y.transpose() * y])
        fed = total([_trace(E.transpose() * M * E) * intensity for M in R], dh)
        room = [fmpq_mat([[self.square]]) - M for M in fed]
        return is_positive(negated(rise)) and is_positive(room)

    def jump(self, jump: Jump) -> None:
        before, after = self.functions[jump.source], self.functions[jump.target]
        low = max(jump.window.min, self.system.core.earliest[jump.source])
        high = max(low, before.knots[-1]) if jump.window.max is None else jump.window.max
        knots = sorted({t for t in (*before.knots, *after.knots) if low < t < high})
        variance = number(self.signals.sensor_noise**2)
        for a, b in pairwise([low, *knots, high] if low <= high else []):
            R, h = before.on(a, b)
            S, g = after.on(ZERO, ZERO) if jump.resets else after.on(a, b)
            for J in map(self._in_z, hull_of(jump.vertices)):
                loaded = self.is_gain or self.signals.load_noise
                require(not loaded or not any((J * self.w).entries()), "a jump reads the load")
                moved = J * self.z
                falls = is_positive(total(R, [-moved.transpose() * M * moved for M in S]))
                if not self.is_gain:
                    fed = [
                        [(J * v).transpose() * M * (J * v) * variance for M in S] for v in self.v
                    ]
                    falls = falls and is_positive(total(h, negated(total(g, *fed))))
                require(falls, "the function may rise at a jump")
