"""The map of a path as a function of its times, enclosed over a whole cell of them.

With events at t_0 <= ... <= t_{m-1} and the next reset at t_m, the map is

    C e^{A_m (t_m - t_{m-1})} J_m ... e^{A_1 (t_1 - t_0)} J_1 e^{A_0 t_0} J_0.

On a cell with t_k = a_k + s_k in [a_k, b_k], the flow before t_k lasts for
s_k + (a_k - b_{k-1}) + (b_{k-1} - t_{k-1}). So the map is a product of factors that each depend on
one time alone. It is linear in each factor, and so lies in the hull of the products of their
control points. That identity also holds where the cell has times out of order.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from flint import arb_mat, fmpq

from impdwell.proof.balls import Ball, Exact, identity
from impdwell.proof.bernstein import Polynomial, product
from impdwell.proof.exponential import Exponential
from impdwell.proof.work import spend_on

EVENT_ORDER = 3  # of the Taylor polynomials on both sides of an event; they make 7 control points

# For each time of a path, the ends of its interval.
Cell = Sequence[tuple[Exact, Exact]]


@dataclass(frozen=True)
class PathMap:
    """`at_zero` is the exact map after no time at all, where that may be the weak case."""

    C: Ball
    flows: Sequence[Exponential]
    jumps: Sequence[Ball]
    at_zero: Exact | None = None

    def at(self, times: Sequence[Exact], step: Exact) -> Ball:
        """The map at these times. `step` is a hint: how far back it may be known already."""
        spend_on([flow.A for flow in self.flows], 3)
        M = None
        for flow, J, start, end in zip(self.flows, self.jumps, (0, *times), times, strict=False):
            M = flow.near(end - start, step) * (J if M is None else J * M)
        return self.C * M

    def control_points(self, cell: Cell) -> list[Polynomial]:
        """Polynomials in the last time. The map lies in the hull of their values at that time."""
        widths = [b - a for a, b in cell]
        gaps = [
            a - before for (a, _), before in zip(cell, (0, *(b for _, b in cell)), strict=False)
        ]
        # Each varying side of a flow takes a share of its fixed length, in which fast modes die.
        leads = [
            gap * (fmpq(1, 2) if before and after else int(bool(before)))
            for gap, before, after in zip(gaps, (0, *widths), widths, strict=False)
        ]
        states = [self.jumps[0]]
        one: Ball = arb_mat(identity(self.jumps[0].nrows()))
        for k, width in enumerate(widths[:-1]):
            before, after = self.flows[k], self.flows[k + 1]
            up_to = before.near(gaps[k] - leads[k], width)
            arriving = before.control_points(self.jumps[k + 1], up_to, width, EVENT_ORDER)
            leaving = after.control_points(one, after.near(leads[k + 1], width), width, EVENT_ORDER)
            spend_on(states, 2 * EVENT_ORDER + 1)
            states = [G * state for G in product(leaving[::-1], arriving) for state in states]
        last = self.flows[-1]
        start = last.near(gaps[-1] - leads[-1], widths[-1])
        return [last.control_points(self.C, start * state, widths[-1]) for state in states]
