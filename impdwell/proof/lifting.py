"""Linear maps of the state, as they act on its monomials of one degree. All of it is exact."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import combinations_with_replacement
from math import comb, factorial, prod
from typing import Any

from flint import fmpq, fmpq_mat, fmpq_mpoly_ctx

from impdwell.model import limits
from impdwell.model.core.form import Core
from impdwell.proof.balls import Exact, require
from impdwell.proof.work import bits_of, price, spend


class Monomials:
    """z(x): the products of q = degree / 2 of the n states."""

    def __init__(self, n: int, degree: int) -> None:
        require(2 <= degree <= limits.LYAPUNOV_DEGREE and degree % 2 == 0, "the degree is invalid")
        self.n, self.q = n, degree // 2
        require(comb(n + self.q - 1, self.q) <= limits.LIFTED_STATES, "the degree is too high")
        self.terms = list(combinations_with_replacement(range(n), self.q))
        self._index = {term: i for i, term in enumerate(self.terms)}

    def __len__(self) -> int:
        return len(self.terms)

    def require_affordable(self, core: Core) -> None:
        """Turn down, before any work, a degree whose lifted matrices would be too many."""
        polytopes = {id(jump.vertices): len(jump.vertices) for jump in core.jumps}
        count = sum(comb(size + self.q - 1, self.q) for size in polytopes.values())
        count += sum({id(mode.flows): len(mode.flows) for mode in core.modes}.values())
        affordable = self.q == 1 or count * len(self) ** 2 <= limits.LIFTED_ENTRIES
        require(affordable, "the degree is too high")

    def flow(self, A: Exact) -> Exact:
        """The matrix of z' where x' = A x. It is linear in A, so vertices stay vertices."""
        if self.q == 1:
            return A
        spend(3 * len(self) * self.q * self.n)
        lifted = fmpq_mat(len(self), len(self))
        for row, term in enumerate(self.terms):
            for place, i in enumerate(term):
                for j in range(self.n):
                    column = self._index[tuple(sorted((*term[:place], j, *term[place + 1 :])))]
                    lifted[row, column] += A[i, j]
        return lifted

    def jumps(self, vertices: Sequence[Exact]) -> list[Exact]:
        """Matrices whose hull holds the map z(x) -> z(Jx) of every J in the hull of `vertices`.

        That map is a polynomial of degree q in J's weights, so the vertices' own maps would not
        do. These are its Bernstein coefficients on the simplex of weights.
        """
        if self.q == 1:
            return list(vertices)
        count, n = len(vertices), self.n
        require(comb(count + self.q - 1, self.q) <= limits.VERTICES, "the degree is too high")
        bits = self.q * max(map(bits_of, vertices))
        spend(comb(count + self.q - 1, self.q) * len(self) ** 2 * 8 * price(1, bits))
        symbols: Any = fmpq_mpoly_ctx.get(("v", count + n)).gens()
        image = [
            sum(
                J[i, j] * symbols[v] * symbols[count + j]
                for v, J in enumerate(vertices)
                for j in range(n)
            )
            for i in range(n)
        ]
        mixes = combinations_with_replacement(range(count), self.q)
        lifted = {mix: fmpq_mat(len(self), len(self)) for mix in mixes}
        for row, term in enumerate(self.terms):
            expanded: Any = prod(image[i] for i in term)
            for powers, coefficient in expanded.to_dict().items():
                mix, column = _term(powers[:count]), self._index[_term(powers[count:])]
                ways = factorial(self.q) // prod(map(factorial, Counter(mix).values()))
                lifted[mix][row, column] = coefficient / ways
        return list(lifted.values())

    def is_null(self, L: Exact) -> bool:
        """Whether z(x)' L z(x) is zero for every x."""
        spend(2 * len(self) ** 2)
        sums: dict[tuple[int, ...], Exact] = defaultdict(fmpq)
        for i, a in enumerate(self.terms):
            for j, b in enumerate(self.terms):
                sums[tuple(sorted(a + b))] += L[i, j]
        return all(value == 0 for value in sums.values())


def _term(powers: Iterable[int]) -> tuple[int, ...]:
    return tuple(i for i, power in enumerate(powers) for _ in range(power))
