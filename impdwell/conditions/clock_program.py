"""The clock-dependent Theorems 2.1 (d), 2.2 (b), 2.3 (b) and 2.4 (c) of Briat (2013).

A maximum dwell time is the range from 0, which covers what Remark 1 does.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from impdwell.conditions.forms import Forms
from impdwell.dynamics.arrays import Array
from impdwell.dynamics.system import FloatSystem
from impdwell.model.core.form import Core, Jump
from impdwell.model.evidence.certificates import ClockFunction, Piecewise, SettlingFunction
from impdwell.model.exact.numbers import rounded
from impdwell.model.results import Rung
from impdwell.sdp.arrays import check_size
from impdwell.sdp.programs.polynomials import MatrixPolynomial, from_powers
from impdwell.sdp.programs.positivity import positive_coefficients, sum_of_squares
from impdwell.sdp.programs.program import Affine, Program
from impdwell.sdp.programs.two_sided import TwoSided
from impdwell.sdp.programs.unknowns import symmetric_matrices

# The share of a piece next to theta = 0 on which a singular inequality is posed by coefficients.
SINGULAR_SHARE = 1 / 64
# A mode that is left as it is entered gets an R of this length, relative to the clock.
INSTANT = Fraction(1, 100)

Ends = tuple[Fraction, Fraction]


def decreases_along_flow(R: TwoSided, slope: TwoSided, A: Array) -> TwoSided:
    """-(A'R + RA + dR/dtau) > 0: x'R(tau)x falls between jumps (Theorem 2.2 b)."""
    return -(R.along(A) + slope)


def decreases_with_gain(
    R: MatrixPolynomial, slope: MatrixPolynomial, N: Array, S: Array
) -> MatrixPolynomial:
    """The same for the flow N S^-1 of a gain Kc(tau), taken between S and S to be polynomial."""
    return -(R.times(N).T.times(S).he() + slope.times(S).T.times(S))


def decreases_at_jump(R: TwoSided, start: TwoSided, J: Array) -> TwoSided:
    """R(theta) - J'R(0)J > 0: the function falls at a jump after a dwell time theta."""
    return R - start.congruent(J)


class _Level(NamedTuple):
    """A form of the held states, and the rate at which the function falls towards it."""

    H: TwoSided
    rate: Fraction


class ClockProgram:
    def __init__(self, core: Core, system: FloatSystem, forms: Forms, rung: Rung) -> None:
        assert rung.degree is not None
        assert rung.pieces is not None
        self.core, self.system, self.forms, self.frame = core, system, forms, forms.frame
        self.degree, self.program = rung.degree, Program()
        self.positive = sum_of_squares if rung.gram else positive_coefficients
        modes = range(len(core.modes))
        self.levels = self._levels() if forms.q == 1 else {}
        self.waits_at_end = (
            rung.patient
            or bool(self.levels)
            or not core.has_one_window_a_mode
            or any(system.modes[i].gain or not self._shortest(i) for i in modes)
        )
        self.starts = forms.positive(self.program, len(modes))
        self.knots = [self._knots(i, rung) for i in modes]
        # Neighbouring pieces share a Bernstein coefficient, which makes R continuous.
        self.points = [
            [start, *(forms.form(self.program) for _ in range(rung.degree * rung.pieces))]
            for start in self.starts
        ]
        self.slacks: dict[str, list[tuple[Fraction, Fraction, TwoSided]]] = {}
        for i in modes:
            self._require_flows(i)
        for k, jump in enumerate(core.jumps):
            (self._require_reset if jump.resets else self._require_event)(k)

    def _levels(self) -> dict[int, _Level]:
        """For each mode that holds some states for any finite time; none, if others cannot."""
        levels, whole = {}, symmetric_matrices(self.core.states)
        for i, dwell in enumerate(self.core.dwells):
            mode = self.system.modes[i]
            if dwell.max is not None:
                continue
            held = np.asarray(~mode.flows.any(axis=(0, 2)))
            if dwell.may_last or mode.gain or not held.any() or held.all():
                return {}
            moving = mode.flows[:, ~held][:, :, ~held]
            if (rate := -float(np.linalg.eigvals(moving).real.max())) <= 0:
                return {}
            levels[i] = whole.where(held[whole.rows] & held[whole.columns]), rounded(rate / 2, 2)
        return {i: _Level(self.program.unknown(basis), rate) for i, (basis, rate) in levels.items()}

    def _shortest(self, i: int) -> Fraction:
        return Fraction(0) if self.frame.starts_at_zero(i) else self.core.dwells[i].min

    def _knots(self, i: int, rung: Rung) -> list[Fraction]:
        core, pieces = self.core, rung.pieces or 1
        gain, first = core.modes[i].gain, core.earliest[i]
        entering = (jump for jump in core.jumps if jump.target == i and not jump.resets)
        windows = [jump.window for jump in (*entering, *(core.jumps[k] for k in core.leaving[i]))]
        end = max(window.max or window.min for window in windows)
        if core.dwells[i].max is None:
            end = max(end, gain.horizon if gain else end)
            if rung.patient or self.levels or not self._shortest(i):
                end += rounded(max(2 * self.system.modes[i].natural_time, float(end) / 2), 1)
        end = end if end > first else first * (1 + INSTANT)
        return [first + (end - first) * k / pieces for k in range(pieces + 1)]

    def _on(self, i: int, a: Fraction, b: Fraction) -> TwoSided:
        """R on [a, b], which straddles no knot."""
        knots, d = self.knots[i], self.degree
        start, end = ((t - knots[0]) / (knots[1] - knots[0]) for t in (a, b))
        k = min(int(start), len(knots) - 2)
        piece = TwoSided.through(self.points[i][k * d : k * d + d + 1])
        return piece.on(float(start - k), float(end - k))

    def _stretches(
        self, i: int, low: Fraction, high: Fraction, cuts: Sequence[Fraction] = ()
    ) -> Iterator[tuple[Fraction, Fraction, TwoSided]]:
        """R from `low` to `high`, in parts that straddle no knot and no cut."""
        inner = sorted({t for t in (*self.knots[i], *cuts) if low < t < high})
        for a, b in pairwise([low, *inner, high]):
            yield a, b, self._on(i, a, b)

    def _slack(
        self, key: str, a: Fraction, b: Fraction, F: TwoSided, level: bool = False
    ) -> TwoSided:
        """F plus a slack of its own degree, which starts at zero where F must stay `level`."""
        if not self.forms.has_slack:
            return F
        L = TwoSided.through(
            [
                self.forms.slack(self.program) * float(k > 0 or not level)
                for k in range(F.degree + 1)
            ]
        )
        self.slacks.setdefault(key, []).append((a, b if a < b else a + 1, L))
        return F + L

    def _require_flows(self, i: int) -> None:
        mode, (first, *_, end) = self.core.modes[i], self.knots[i]
        cuts = (mode.gain.horizon,) if mode.gain else ()
        for v in range(len(mode.flows)):
            for a, b, R in self._stretches(i, first, end, cuts):
                slope = R.derivative() * (1 / float(b - a))
                F = self._decrease(f"flow {i} {v}", i, v, (a, b), R, slope, float(end))
                self.positive(self.program, F)
            if i in self.levels:
                self._require_settling(i, v)
            elif self.core.dwells[i].max is None:
                t, R = (
                    (end, self.points[i][-1])
                    if self.waits_at_end
                    else (Fraction(0), self.starts[i])
                )
                unit = max(float(end), self.system.modes[i].natural_time)
                self.program.require(self._decrease(f"tail {i} {v}", i, v, (t, t), R, R * 0, unit))

    def _require_settling(self, i: int, v: int) -> None:
        (level, rate), R = self.levels[i], self.points[i][-1]
        H = level.congruent(np.linalg.inv(self.frame.inverse))
        A = self.frame.transform(self.system.modes[i].flows[v])
        for F in (self.starts[i] - H, H - R - R.along(A) * (1 / float(rate))):
            self.program.require(self.program.with_margin(F))

    def _decrease(
        self, key: str, i: int, v: int, ends: Ends, R: TwoSided, slope: TwoSided, time: float
    ) -> Affine:
        """The fall along vertex v over that much time, less the margin."""
        mode, frame = self.system.modes[i], self.frame
        A = frame.transform(mode.flows[v])
        if mode.gain is None:
            F = self._slack(key, *ends, decreases_along_flow(R, slope, self.forms.flow(A)))
            return self.program.with_margin(F * time)
        span = [min(1.0, float(t) / mode.gain.horizon) for t in ends]
        U = from_powers(mode.gain.U).on(*span) @ frame.inverse.T
        S = frame.inverse @ from_powers(mode.gain.S).on(*span) @ frame.inverse.T
        N = A @ S + frame.inverse @ mode.inputs[v] @ U
        # Any constant factor on the right leaves N S^-1 as it is; this one brings S near I.
        unit = np.linalg.inv(S.data[0].mean(axis=0))
        factors = N.data.sum(axis=0) @ unit, S.data[0] @ unit
        check_size(R.expanded_size)
        fall = decreases_with_gain(R.expanded(), slope.expanded(), *factors)
        return self.program.with_margin(fall * time)

    def _lifted_jumps(self, k: int) -> list[Array]:
        jumps = self.frame.transform(self.system.jumps[k])
        return [self.forms.product(jumps, mix) for mix in self.forms.mixes(len(jumps))]

    def _require_event(self, k: int) -> None:
        """R_i(tau) > J'R_j(tau)J on the window, as the clock runs on."""
        jump = self.core.jumps[k]
        low = max(jump.window.min, self.knots[jump.source][0])
        high, cuts = jump.window.max or low, self.knots[jump.target]
        for v, J in enumerate(self._lifted_jumps(k)):
            for a, b, R in self._stretches(jump.source, low, high, cuts):
                F = decreases_at_jump(R, self._on(jump.target, a, b), J)
                F = self._slack(f"jump {k} {v}", a, b, F)
                self.positive(self.program, self.program.with_margin(F))

    def _timed_mode(self, jump: Jump) -> int:
        """The mode whose dwell time is in the inequality of a reset."""
        return jump.source

    def _at_reset(self, jump: Jump, R: TwoSided, J: Array) -> TwoSided:
        return decreases_at_jump(R, self.starts[jump.target], J)

    def _require_reset(self, k: int) -> None:
        jump = self.core.jumps[k]
        source, target, timed = jump.source, jump.target, self._timed_mode(jump)
        window = jump.window if timed == source else self.core.dwells[timed]
        first, second, end = (self.knots[timed][place] for place in (0, 1, -1))
        low = max(window.min, first) if self._shortest(timed) else Fraction(0)
        singular = low == 0 and source in self.frame.tied and target in self.frame.tied
        cuts = (second * Fraction(SINGULAR_SHARE),) if singular else ()
        identity = np.eye(self.forms.size)
        for v, J in enumerate(self._lifted_jumps(k)):
            for a, b, R in self._stretches(timed, low, window.max or end, cuts):
                F = self._at_reset(jump, R, J)
                F = self._slack(f"jump {k} {v}", a, b, F, level=singular and a == 0)
                if singular and a == 0:
                    self._require_from_level(F, self.starts[source], float(b / end))
                    continue
                # After a short dwell time the function cannot have fallen far, so ask for less.
                shares = [float(t / end) for t in (a, b)] if F.degree and (low or singular) else [1]
                weight = np.array(shares)[:, None, None] * identity
                self.positive(self.program, self.program.with_margin(F, weight))

    def _require_from_level(self, F: TwoSided, start: TwoSided, share: float) -> None:
        """F > 0 next to theta = 0, where its rows for the fixed states vanish exactly.

        Their place is taken by those of `start`, which is positive anyway, to keep one order.
        """
        fixed = np.diag(self.forms.fixed * 1.0)
        level = F.coefficient(0).congruent(np.eye(F.size) - fixed) + start.congruent(fixed)
        rows = np.diag(np.where(self.forms.fixed, share**-0.5, 1.0))
        blocks = [] if self.forms.fixed.all() else [level]
        blocks += [F.coefficient(k).congruent(rows) for k in range(1, F.degree + 1)]
        for block in blocks:
            self.program.require(self.program.with_margin(block))

    def typical(self, x: Array) -> list[Array]:
        """Matrices of a quadratic solution, to whose mean the next frame is fitted."""
        return self.forms.values(self.starts, x)

    def before_reset(self, i: int) -> TwoSided:
        return self.points[i][-1]

    def function(self, x: Array) -> ClockFunction:
        d, exact, R = self.degree, self.forms.exact, []
        for knots, start, points in zip(
            self.knots, self.forms.values(self.starts, x), self.points, strict=True
        ):
            values = [exact(start), *(exact(point.value(x)[0]) for point in points[1:])]
            pieces = tuple(tuple(values[k * d : k * d + d + 1]) for k in range(len(knots) - 1))
            R.append(Piecewise(tuple(knots), pieces))
        slacks = {
            key: Piecewise(
                (parts[0][0], *(b for _, b, _ in parts)),
                tuple(tuple(map(self.forms.exact_slack, L.value(x))) for _, _, L in parts),
            )
            for key, parts in self.slacks.items()
        }
        basis = self.frame.basis(self.system.scale)
        if not self.levels:
            return ClockFunction(basis, 2 * self.forms.q, tuple(R), self.waits_at_end, slacks)
        units, modes = np.outer(self.system.scale, self.system.scale), range(len(R))
        levels = [self.levels.get(i, next(iter(self.levels.values()))) for i in modes]
        H = tuple(exact(level.H.value(x)[0] / units) for level in levels)
        return SettlingFunction(basis, 2, tuple(R), True, {}, H, tuple(it.rate for it in levels))
