"""Method `discrete`: Theorems 2.1 (c), 2.2 (a) and 2.3 (a) of Briat (2013), with e^{A theta} J.

The inequality is imposed at a few dwell times, and more are added where it then fails.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np

from impdwell.conditions.candidate import LEAST_MARGIN, Candidate
from impdwell.conditions.forms import Forms
from impdwell.conditions.maps import JumpMaps
from impdwell.dynamics.arrays import Array, peaks, transposed
from impdwell.dynamics.periodic import sharpened
from impdwell.model.certificates import DiscreteFunction, Piecewise
from impdwell.sdp.polynomials import MatrixPolynomial
from impdwell.sdp.program import Program
from impdwell.sdp.solver import Solver

ROUNDS = 15
SLACK_PIECES = 6
KEPT_SHARE = 0.05  # of the margin, which must remain between the imposed dwell times

# For each jump inequality, where in its range it is imposed, from 0 to 1. They carry over from
# one step of a bisection to the next.
Samples = dict[str, list[float]]


def decreases_between_jumps(
    before: MatrixPolynomial, after: MatrixPolynomial, M: Array
) -> MatrixPolynomial:
    """P_i - M' P_j M > 0, with M = e^{A_j theta} J: the function falls from jump to jump."""
    return before - after.congruent(M)


def decreases_along_flow(P: MatrixPolynomial, A: Array) -> MatrixPolynomial:
    """-(A'P + PA) > 0: waiting longer only lowers the function (Theorem 2.3 a)."""
    return -(P @ A).he()


@dataclass(frozen=True)
class _Inequality:
    key: str
    source: int
    target: int
    mix: tuple[int, ...]
    low: float
    high: float


def find_discrete(maps: JumpMaps, forms: Forms, samples: Samples, solver: Solver) -> Candidate:
    inequalities = [
        _Inequality(f"jump {k} {v}", i, j, mix, *span)
        for k, (i, j) in enumerate(maps.system.edges)
        if (span := maps.range(i, j))
        for v, mix in enumerate(forms.mixes(len(maps.system.modes[j].jumps)))
    ]
    count = SLACK_PIECES * 2 + 1 if forms.has_slack else 7 if forms.size <= 8 else 3
    for inequality in inequalities:
        samples.setdefault(inequality.key, list(np.linspace(0, 1, count)))
    for _ in range(ROUNDS):
        conditions = _Conditions(maps, forms, inequalities, samples)
        if not conditions.is_finite or (solution := solver.solve(conditions.program)) is None:
            return Candidate()
        P = forms.values(conditions.P, solution.x)
        quadratic = (np.mean(P, axis=0), np.array(P)) if forms.q == 1 else (None, None)
        if solution.margin < LEAST_MARGIN:
            return Candidate(None, solution.margin, *quadratic)
        worst = {
            it.key: conditions.violations(it, solution.x, solution.margin) for it in inequalities
        }
        if not any(worst.values()):
            return Candidate(conditions.function(solution.x), solution.margin, *quadratic)
        new = {key: set(places) - set(samples[key]) for key, places in worst.items()}
        if not any(new.values()):
            break
        for key, places in new.items():
            samples[key] += sorted(places)
    return Candidate(None, 0.0, *quadratic)


class _Conditions:
    def __init__(
        self, maps: JumpMaps, forms: Forms, inequalities: list[_Inequality], samples: Samples
    ) -> None:
        self.maps, self.forms, self.program = maps, forms, Program()
        self.P = forms.positive(self.program, len(maps.system.modes))
        self.slacks: dict[str, tuple[list[Fraction], list[MatrixPolynomial]]] = {}
        self.is_finite = True
        for j, mode in enumerate(maps.core.modes):
            if mode.dwell.may_last:
                self._require_tail(j)
        for inequality in inequalities:
            self._require_jump(inequality, np.array(samples[inequality.key]))

    def _require_tail(self, j: int) -> None:
        P, key = self.P[j], f"tail {j} 0"
        if self.maps.strides[j]:
            F = decreases_between_jumps(P, P, self.forms.product(self.maps.stride_map(j)))
        else:
            F = decreases_along_flow(P, self.forms.flow(self.maps.flow(j)))
        if self.forms.has_slack:
            self.slacks[key] = [Fraction(0), Fraction(1)], [self.forms.slack(self.program)]
            F += self.slacks[key][1][0]
        unit = 1 if self.maps.strides[j] else self.maps.system.modes[j].natural_time
        self._require(F * unit)

    def _require_jump(self, it: _Inequality, places: Array) -> None:
        theta = np.unique(it.low + places * (it.high - it.low))
        if self.forms.has_slack:
            self._add_slack(it)
        for M, weight, shares in zip(*self._data(it, theta), strict=True):
            F = decreases_between_jumps(self.P[it.source], self.P[it.target], M)
            for L, share in zip(self.slacks[it.key][1] if len(shares) else (), shares, strict=True):
                F = F + L * share if share else F
            self._require(F * weight)

    def _require(self, F: MatrixPolynomial) -> None:
        self.is_finite &= bool(np.abs(F.data).max() < 1e100)
        self.program.require(self.program.with_margin(F))

    def _add_slack(self, it: _Inequality) -> None:
        """A slack that is linear between knots, and zero where the function must stay level."""
        low, high = self.maps.exact_range(it.target)
        pieces = SLACK_PIECES if low < high else 0
        L = [self.forms.slack(self.program) for _ in range(pieces + 1)]
        if low == 0 and self.maps.is_tied(it.source, it.target):
            L[0] *= 0.0
        knots = [low + (high - low) * k / pieces for k in range(pieces + 1)] if pieces else []
        self.slacks[it.key] = knots or [low, low + 1], L

    def _data(self, it: _Inequality, theta: Array) -> tuple[Array, Array, Array]:
        """At each theta: the lifted map, the scaling of the inequality, the slacks' shares."""
        M = self.forms.product(self.maps.at(it.target, theta), it.mix)
        weights = self.maps.weights(it.source, it.target, theta)[:, None]
        rows = np.where(self.forms.fixed, weights**-0.5, 1.0)
        scaling = rows[:, :, None] * rows[:, None, :]
        if it.high == 0 and self.maps.is_tied(it.source, it.target):
            # Only theta = 0 is left, where the fixed block is exactly zero: test the rest.
            M = M * ~self.forms.fixed
        knots, L = self.slacks.get(it.key, ([], []))
        at = np.array(knots[: len(L)], dtype=float)
        shares = np.array([np.interp(theta, at, unit) for unit in np.eye(len(L))])
        return M, scaling, shares.reshape(len(L), len(theta)).T

    def violations(self, it: _Inequality, x: Array, margin: float) -> list[float]:
        """The places in the range at which too little of the margin is left."""
        if it.low == it.high:
            return []
        P = self.forms.values(self.P, x)
        L = np.array([slack.value(x)[0] for slack in self.slacks.get(it.key, ([], []))[1]])
        shortfall = partial(self._shortfall, it, P[it.source], P[it.target], L)
        grid = self.maps.system.modes[it.target].samples(it.low, it.high, 60)
        theta, values = sharpened(shortfall, grid, count=6 if len(L) else 3, rounds=4)
        worst = [i for i in peaks(values, 8 if len(L) else 3) if values[i] > -KEPT_SHARE * margin]
        return [float((theta[i] - it.low) / (it.high - it.low)) for i in worst]

    def _shortfall(
        self, it: _Inequality, before: Array, after: Array, L: Array, theta: Array
    ) -> Array:
        M, scaling, shares = self._data(it, theta)
        F = before - transposed(M) @ after @ M + (np.tensordot(shares, L, 1) if len(L) else 0)
        return np.asarray(
            -np.linalg.eigvalsh(np.clip(np.nan_to_num(F * scaling), -1e100, 1e100))[:, 0]
        )

    def function(self, x: Array) -> DiscreteFunction:
        slacks = {}
        for key, (knots, unknowns) in self.slacks.items():
            L = [self.forms.exact_slack(slack.value(x)[0]) for slack in unknowns]
            slacks[key] = Piecewise(
                tuple(knots), tuple(tuple(L[k : k + 2]) for k in range(len(knots) - 1))
            )
        return DiscreteFunction(
            basis=self.maps.frame.basis(self.maps.system.scale),
            degree=2 * self.forms.q,
            P=tuple(map(self.forms.exact, self.forms.values(self.P, x))),
            strides=self.maps.strides,
            slacks=slacks,
        )
