"""Theorems 2.1 (c), 2.2 (a) and 2.3 (a) of Briat (2013), with the maps of a path graph.

Each inequality is imposed at a few times, and `violations` says where more are needed.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import product

import numpy as np

from impdwell.conditions.forms import Forms
from impdwell.conditions.maps import Link, PathMaps
from impdwell.dynamics.arrays import Array, log_radius, lyapunov, transposed
from impdwell.dynamics.cycles.peaks import highest_points
from impdwell.model.evidence.certificates import DiscreteFunction, Piecewise
from impdwell.sdp.programs.program import Program
from impdwell.sdp.programs.two_sided import TwoSided
from impdwell.sdp.solvers import descent

KEPT_SHARE = 0.05  # of the margin, which must remain between the imposed times

# Where in a link's windows an inequality is imposed: a share from 0 to 1 for each of its times.
Place = tuple[float, ...]


def slack_pieces(order: int) -> int:
    """The slacks are most of a large program's variables, and the last pieces gain the least."""
    return 6 if order <= 15 else 4 if order <= 21 else 2


def decreases_between_jumps(before: TwoSided, after: TwoSided, M: Array) -> TwoSided:
    """P_i - M' P_j M > 0, with M = e^{A_j theta} J: the function falls from jump to jump."""
    return before.less_congruent(after, M)


def decreases_along_flow(P: TwoSided, A: Array) -> TwoSided:
    """-(A'P + PA) > 0: waiting longer only lowers the function (Theorem 2.3 a)."""
    return -P.along(A)


@dataclass(frozen=True)
class Inequality:
    """The decrease along one link, for one mix of its jumps' vertices."""

    key: str
    link: Link
    mix: tuple[int, ...]

    def first_places(self, maps: PathMaps, forms: Forms) -> list[Place]:
        events = maps.path(self.link).events
        count = 7 if forms.size <= 8 and not events else 3
        last = np.linspace(0, 1, slack_pieces(forms.size) * 2 + 1 if forms.has_slack else count)
        return list(product(*[(0.0, 1.0)] * len(events), map(float, last)))


def inequalities_of(maps: PathMaps, forms: Forms) -> list[Inequality]:
    return [
        Inequality(f"jump {link.index} {v}", link, mix)
        for link in maps.links
        for v, mix in enumerate(forms.mixes(maps.vertices(link)))
    ]


class DiscreteProgram:
    def __init__(
        self, maps: PathMaps, forms: Forms, imposed: Sequence[tuple[Inequality, list[Place]]]
    ) -> None:
        self.maps, self.forms, self.program = maps, forms, Program()
        self.P = forms.positive(self.program, len(maps.graph.nodes))
        self.slacks: dict[str, tuple[list[Fraction], list[TwoSided]]] = {}
        self.is_finite = True
        for j in maps.lasting_nodes():
            self._require_tail(j)
        for inequality, places in imposed:
            self._require_link(inequality, np.array(places))
        if len(self.P) == 1 and descent.is_worth_trying(self.program):
            self.program.guess = self.P[0], self._guess([it for it, _ in imposed])

    def _guess(self, inequalities: Sequence[Inequality]) -> Array:
        """The sum of the Lyapunov equations' solutions at the ends of the links."""
        P = np.eye(self.forms.size)
        for it in inequalities:
            maps, scalings, _ = self._data(it, np.array(self.maps.ends(it.link)))
            for M, rows in zip(maps, scalings, strict=True):
                if log_radius(M) < 0:
                    P += np.nan_to_num(lyapunov(M), posinf=0, neginf=0) / rows.max() ** 2
        return P

    def _require_tail(self, j: int) -> None:
        P, key = self.P[j], f"tail {j} 0"
        if self.maps.strides[j]:
            F = decreases_between_jumps(P, P, self.forms.product(self.maps.stride_map(j)))
        else:
            F = decreases_along_flow(P, self.forms.flow(self.maps.flow(j)))
        if self.forms.has_slack:
            self.slacks[key] = [Fraction(0), Fraction(1)], [self.forms.slack(self.program)]
            F += self.slacks[key][1][0]
        mode = self.maps.system.modes[self.maps.graph.nodes[j]]
        self._require(F * (1 if self.maps.strides[j] else mode.natural_time))

    def _require_link(self, it: Inequality, places: Array) -> None:
        lows, highs = self.maps.ends(it.link)
        times = np.unique(self.maps.path(it.link).in_order(lows + places * (highs - lows)), axis=0)
        if self.forms.has_slack:
            self._add_slack(it)
        for M, rows, shares in zip(*self._data(it, times), strict=True):
            F = decreases_between_jumps(self.P[it.link.source], self.P[it.link.target], M)
            for L, share in zip(self.slacks[it.key][1] if len(shares) else (), shares, strict=True):
                F = F + L * share if share else F
            self._require(F.congruent(np.diag(rows)) if it.link.tied else F)

    def _require(self, F: TwoSided) -> None:
        sizes = (float(np.abs(L).max()) * float(np.abs(R).max()) for _, L, R in F.terms)
        self.is_finite &= all(size < 1e100 for size in sizes)
        self.program.require(self.program.with_margin(F))

    def _add_slack(self, it: Inequality) -> None:
        """A slack that is linear between knots, and zero where the function must stay level."""
        low, high = self.maps.exact_range(it.link.path)
        pieces = slack_pieces(self.forms.size) if low < high else 0
        L = [self.forms.slack(self.program) for _ in range(pieces + 1)]
        if low == 0 and it.link.tied:
            L[0] *= 0.0
        knots = [low + (high - low) * k / pieces for k in range(pieces + 1)] if pieces else []
        self.slacks[it.key] = knots or [low, low + 1], L

    def _data(self, it: Inequality, times: Array) -> tuple[Array, Array, Array]:
        """At each row of times: the lifted map, the scaling of its rows, the slacks' shares."""
        M, theta = self.forms.product(self.maps.at(it.link, times), it.mix), times[:, -1]
        rows = np.where(self.forms.fixed, self.maps.weights(it.link, theta)[:, None] ** -0.5, 1.0)
        if it.link.high == 0 and it.link.tied:
            # Only theta = 0 is left, where the fixed block is exactly zero: test the rest.
            M = M * ~self.forms.fixed
        knots, L = self.slacks.get(it.key, ([], []))
        at = np.array(knots[: len(L)], dtype=float)
        shares = np.array([np.interp(theta, at, unit) for unit in np.eye(len(L))])
        return M, rows, shares.reshape(len(L), len(theta)).T

    def violations(self, it: Inequality, x: Array, P: list[Array], margin: float) -> list[Place]:
        """The places at which too little of the margin is left, for the solution x with these P."""
        lows, highs = self.maps.ends(it.link)
        if (lows == highs).all():
            return []
        L = np.array([slack.value(x)[0] for slack in self.slacks.get(it.key, ([], []))[1]])
        shortfall = partial(self._shortfall, it, P[it.link.source], P[it.link.target], L)
        times, values = highest_points(shortfall, self.maps.grid(it.link, 60), 8 if len(L) else 3)
        places = (times - lows) / np.where(highs > lows, highs - lows, 1)
        return [tuple(map(float, place)) for place in places[values > -KEPT_SHARE * margin]]

    def _shortfall(
        self, it: Inequality, before: Array, after: Array, L: Array, times: Array
    ) -> Array:
        M, rows, shares = self._data(it, times)
        F = before - transposed(M) @ after @ M + (np.tensordot(shares, L, 1) if len(L) else 0)
        F = np.clip(np.nan_to_num(F * rows[:, :, None] * rows[:, None, :]), -1e100, 1e100)
        return np.asarray(-np.linalg.eigvalsh(F)[:, 0])

    def function(self, x: Array) -> DiscreteFunction:
        slacks = {}
        for key, (knots, unknowns) in self.slacks.items():
            L = [self.forms.exact_slack(slack.value(x)[0]) for slack in unknowns]
            pieces = tuple(tuple(L[k : k + 2]) for k in range(len(knots) - 1))
            slacks[key] = Piecewise(tuple(knots), pieces)
        return DiscreteFunction(
            basis=self.maps.frame.basis(self.maps.system.scale),
            degree=2 * self.forms.q,
            P=tuple(map(self.forms.exact, self.forms.values(self.P, x))),
            strides=self.maps.strides,
            slacks=slacks,
        )
