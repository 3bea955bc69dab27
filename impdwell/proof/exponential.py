"""Enclosures of e^{A theta} over whole intervals of theta."""

from flint import arb, arb_mat, ctx, fmpq_mat

from impdwell.proof.balls import QUICK_BITS, Ball, Exact, exponential, norm, require
from impdwell.proof.bernstein import Polynomial, from_powers
from impdwell.proof.work import spend_on, spend_on_elimination

ORDER = 5
# The remainder is enclosed entry by entry, which loses more on a large matrix.
LARGE, LARGE_ORDER = 32, 8


def order_for(size: int) -> int:
    return ORDER if size < LARGE else LARGE_ORDER


class Exponential:
    def __init__(self, A: Exact, basis: Exact | None = None) -> None:
        """Balls swell in skewed coordinates. With a `basis`, they are taken in those of basis y."""
        self._exact = A
        self._plain: tuple[Ball, Exponential, Ball] | None = None
        if basis is not None:
            spend_on_elimination(basis)
            inverse = basis.inv()
            self._plain = arb_mat(inverse), Exponential(basis * A * inverse), arb_mat(basis)
        self.A: Ball = arb_mat(A)
        self._norm = norm(self.A)
        self._at: dict[Exact, Ball] = {}
        self._up_to: dict[Exact, Ball] = {}

    def at(self, t: Exact) -> Ball:
        """e^{At}."""
        if t not in self._at:
            half = self._at.get(t / 2)
            spend_on([self.A])
            self._at[t] = exponential(self.A * t) if half is None else half * half
        return self._at[t]

    def near(self, t: Exact, step: Exact) -> Ball:
        """e^{At}, by one product where it is known a `step` earlier, as after halving a cell."""
        if t not in self._at and 0 < step <= t and t - step in self._at:
            self._at[t] = self.at(step) * self._at[t - step]
        return self.at(t)

    def up_to(self, t: Exact) -> Ball:
        """A ball that holds e^{Au} for every u in [0, t]."""
        if t not in self._up_to:
            if self._norm * t < 1:
                with ctx.workprec(QUICK_BITS):  # the ball is wide in any case
                    self._up_to[t] = exponential(self.A * arb(0).union(arb(t)))
            else:
                spend_on([self.A], 3)
                early = self.up_to(t / 2)
                late = self.at(t / 2) * early
                both = zip(early.entries(), late.entries(), strict=True)
                self._up_to[t] = arb_mat(late.nrows(), late.ncols(), [a.union(b) for a, b in both])
        return self._up_to[t]

    def settled(self, t: Exact) -> Ball:
        """A ball that holds e^{Au} for every u >= t, where the flow tends to a projection Z.

        With AZ = ZA = 0, e^{Au} = Z + e^{Av} D^k, where D = e^{At} - Z, u = kt + v and v < t.
        """
        Z = projection_on_kernel(self._exact)
        size, n = norm(self.at(t) - Z), Z.nrows()
        require(size < 1, "the flow has not settled")
        return Z + arb_mat(n, n, [arb(0, (norm(self.up_to(t)) * size).abs_upper())] * (n * n))

    def control_points(self, C: Ball, E: Ball, width: Exact, order: int = 0) -> Polynomial:
        """Balls whose convex hull holds C e^{At} E for every t in [0, width].

        They are the Bernstein coefficients of the Taylor polynomial. The remainder is the next
        term with an average of e^{Au} in front, and it enters the last coefficient alone. It
        holds A^k E, which is small once fast modes have died, so stiff flows get long cells.
        """
        if width == 0:
            return [C * E]
        order = order or order_for(self.A.nrows())
        spend_on([self.A], 2 * order)
        terms = [E]
        for k in range(1, order + 1):
            terms.append(self.A * terms[-1] * (width / k))
        if self._plain:
            back, plain, basis = self._plain
            terms[-1] = back * (plain.up_to(width) * (basis * terms[-1]))
        else:
            terms[-1] = self.up_to(width) * terms[-1]
        return from_powers([C * term for term in terms])


def projection_on_kernel(A: Exact) -> Exact:
    """Z = Z^2 with AZ = ZA = 0, and of the rank of A's kernel."""
    spend_on_elimination(A)
    (right, rank), (left, _) = (M.numer_denom()[0].nullspace() for M in (A, A.transpose()))
    if rank == 0:
        return A * 0
    N, W = (fmpq_mat([row[:rank] for row in M.tolist()]) for M in (right, left))
    require((W.transpose() * N).det() != 0, "the flow does not settle")
    return N * (W.transpose() * N).inv() * W.transpose()
