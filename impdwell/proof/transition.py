"""An enclosure of the transition matrix of x' = N(tau) S(tau)^-1 x: a loop with a gain Kc(tau)."""

from itertools import pairwise

from flint import arb, arb_mat, ctx, fmpq

from impdwell.model.core.form import Mode, Vertex
from impdwell.proof.balls import Ball, Exact, exponential, identity, norm, number, require
from impdwell.proof.bernstein import Polynomial, split
from impdwell.proof.functions import Coordinates, intervals
from impdwell.proof.work import spend_on, spend_on_elimination

ORDER = 24
MOST_CELLS = 4_000


def transition(x: Coordinates, mode: Mode, vertex: Vertex, start: Exact, end: Exact) -> Ball:
    """The map from the state at tau = start to that at tau = end."""
    assert mode.gain is not None
    result: Ball = arb_mat(identity(len(vertex.matrix)))
    for a, b in intervals(start, end, [number(mode.gain.horizon)]):
        N, S = x.closed_flow(mode, vertex, a, b)
        if len(S) == 1 and len(N) == 1:
            spend_on_elimination(S[0])
            require(S[0].det() != 0, "the gain's S is singular")
            result = exponential(arb_mat(N[0] * S[0].inv() * (b - a))) * result
        else:
            cell = [arb_mat(M * (b - a)) for M in N], [arb_mat(M) for M in S]
            result = _across(*cell) * result
    return result


def _across(N: Polynomial, S: Polynomial) -> Ball:
    result: Ball = arb_mat(identity(S[0].nrows()))
    cells = [(N, S)]
    for _ in range(MOST_CELLS):
        if not cells:
            break
        N, S = cells.pop()
        if (step := _step(_powers(N), _powers(S))) is not None:
            result = step * result
        else:
            halves = zip(split(N, fmpq(1, 2)), split(S, fmpq(1, 2)), strict=True)
            cells += [([M * fmpq(1, 2) for M in n], s) for n, s in halves][::-1]
    require(not cells, "the gain varies too fast to be enclosed")
    return result


def _powers(F: Polynomial) -> list[Ball]:
    """The coefficients of 1, s, s^2, ... from those of Bernstein."""
    powers = []
    for k in range(1, len(F) + 1):
        powers.append(F[0])
        F = [(b - a) * fmpq(len(F) - 1, k) for a, b in pairwise(F)]
    return powers


def _step(N: list[Ball], S: list[Ball]) -> Ball | None:
    """The transition over s in [0, 1], or None where the cell is too long.

    With S(0) = I and a truncated series Y, X = S Y has X(0) = I and X' - N S^-1 X = X' - N Y, a
    polynomial. By Gronwall's inequality X(1) is off by at most that defect times e^{|N S^-1|}.
    """
    try:
        inverse = S[0].inv()
    except ZeroDivisionError:
        return None
    N, S = [M * inverse for M in N], [M * inverse for M in S]
    drift = sum(map(norm, S[1:]), arb(0))
    speed = sum(map(norm, N), arb(0)) / (1 - drift)
    if not (drift < 0.5 and speed < 2):
        return None
    spend_on([*N, *S], 2 * (ORDER + len(N)))
    n, zero = inverse.nrows(), inverse * 0

    def times(F: list[Ball], G: list[Ball], k: int) -> Ball:
        return sum((F[i] * G[k - i] for i in range(len(F)) if 0 <= k - i < len(G)), zero)

    Y: list[Ball] = [arb_mat(identity(n))]
    for k in range(1, ORDER + 1):
        Y.append((times(N, Y, k - 1) * fmpq(1, k) - times(S, Y, k)).mid())
    X = [times(S, Y, k) for k in range(ORDER + max(len(S), len(N)) + 2)]
    defect = sum((norm(X[k] * k - times(N, Y, k - 1)) for k in range(1, len(X))), arb(0))
    error = defect * speed.exp()
    if not error < arb(2) ** -min(ctx.prec // 3, 80):
        return None
    return sum(X, zero) + arb_mat(n, n, [arb(0, error.abs_upper())] * (n * n))
