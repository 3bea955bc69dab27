"""State-space forms, in exact arithmetic. No pole is ever cancelled against a zero."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate

from impdwell.model.errors import ProblemError
from impdwell.model.exact.matrices import (
    Matrix,
    add,
    block,
    diagonal,
    eliminated,
    multiply,
    shape,
    transpose,
)
from impdwell.model.loops.forms import Table, transposed
from impdwell.model.loops.polynomials import Polynomial, are_numbers
from impdwell.model.loops.ratios import over_one_denominator


@dataclass(frozen=True)
class StateSpace:
    """A, B and C are empty where there is no state."""

    A: Matrix
    B: Matrix
    C: Matrix
    D: Matrix

    @classmethod
    def static(cls, D: Matrix) -> "StateSpace":
        return cls((), (), (), D)

    @classmethod
    def of_rows(cls, moves: Matrix, outputs: Matrix) -> "StateSpace":
        """From [A B] and [C D]."""
        n = len(moves)
        A, C = (tuple(row[:n] for row in M) for M in (moves, outputs))
        B, D = (tuple(row[n:] for row in M) for M in (moves, outputs))
        return cls(A, B, C if n else (), D)

    @property
    def inputs(self) -> int:
        return len(self.D[0])

    @property
    def dual(self) -> "StateSpace":
        return StateSpace(*map(transpose, (self.A, self.C, self.B, self.D)))

    def step(self, x: Matrix, u: Matrix) -> tuple[Matrix, Matrix]:
        """A x + B u and C x + D u, for signals that are given as rows."""
        if not self.A:
            return (), multiply(self.D, u)
        rows = multiply(block([[self.A, self.B], [self.C, self.D]]), x + u)
        return rows[: len(x)], rows[len(x) :]

    def then(self, other: "StateSpace") -> "StateSpace":
        """The two in series."""
        mine, theirs, u = signals([len(self.A), len(other.A), self.inputs])
        first, between = self.step(mine, u)
        second, y = other.step(theirs, between)
        return StateSpace.of_rows(first + second, y)

    def __add__(self, other: "StateSpace") -> "StateSpace":
        """The two in parallel."""
        D, n, k = add(self.D, other.D), len(self.A), len(other.A)
        if not n or not k:
            first = self if n else other
            return StateSpace(first.A, first.B, first.C, D)
        A = block([[self.A, diagonal(0, n, k)], [diagonal(0, k, n), other.A]])
        return StateSpace(A, self.B + other.B, block([[self.C, other.C]]), D)


def side_by_side(systems: Sequence[StateSpace]) -> StateSpace:
    """Each with inputs and outputs of its own."""
    if len(systems) == 1:
        return systems[0]
    sizes = [len(it.A) for it in systems] + [it.inputs for it in systems]
    parts = signals(sizes)
    states, inputs = parts[: len(systems)], parts[len(systems) :]
    steps = [it.step(x, u) for it, x, u in zip(systems, states, inputs, strict=True)]
    return StateSpace.of_rows(*(sum(rows, ()) for rows in zip(*steps, strict=True)))


def signals(sizes: Sequence[int]) -> list[Matrix]:
    """The rows that pick each part of a vector."""
    identity = diagonal(1, sum(sizes))
    return [identity[end - size : end] for size, end in zip(sizes, accumulate(sizes), strict=True)]


def from_transfer(num: Polynomial, den: Polynomial) -> StateSpace:
    """The controllable canonical form of a proper num / den, with a state for each root of den."""
    n, zero = len(den) - 1, Fraction(0)
    a = [c / den[0] for c in den[1:]]
    d, *b = [zero] * (n + 1 - len(num)) + [c / den[0] for c in num]
    if n == 0:
        return StateSpace.static(((d,),))
    A = (*(row[-1:] + row[:-1] for row in diagonal(1, n)[:-1]), tuple(-c for c in a[::-1]))
    C = tuple(b_k - d * a_k for a_k, b_k in zip(a[::-1], b[::-1], strict=True))
    return StateSpace(A, diagonal(1, n, 1)[::-1], (C,), ((d,),))


def transfer_of(system: StateSpace) -> tuple[Polynomial, Polynomial]:
    """Of one input and one output, by Faddeev and LeVerrier. The two are equally long."""
    n, ((direct,),) = len(system.A), system.D
    num, den, adjugate = [direct], [Fraction(1)], diagonal(1, n)
    for k in range(1, n + 1):
        product = multiply(system.A, adjugate)
        den.append(-sum((product[i][i] for i in range(n)), Fraction(0)) / k)
        num.append(multiply(system.C, multiply(adjugate, system.B))[0][0] + direct * den[k])
        adjugate = add(product, diagonal(den[k], n))
    return tuple(num), tuple(den)


@lru_cache(maxsize=16)
def characteristic(A: Matrix) -> Polynomial:
    if not A:
        return (Fraction(1),)
    n = len(A)
    return transfer_of(StateSpace(A, diagonal(0, n, 1), diagonal(0, 1, n), diagonal(0, 1)))[1]


def from_transfer_matrix(entries: Sequence[Sequence[tuple[Polynomial, Polynomial]]]) -> StateSpace:
    """A pole that several entries share gets only the states that it needs."""
    rows, columns = len(entries), len(entries[0])
    total = StateSpace.static(diagonal(0, rows, columns))
    for i, j in ((i, j) for i in range(rows) for j in range(columns) if entries[i][j][0]):
        one = from_transfer(*entries[i][j])
        if len(minimal(one).A) < len(one.A):
            raise ProblemError(
                f"in entry ({i + 1}, {j + 1}) a zero cancels a pole, which a matrix of transfer "
                "functions would hide; cancel it yourself, or give the state-space form"
            )
        into, out = (diagonal(1, columns)[j],), transpose((diagonal(1, rows)[i],))
        D = multiply(out, multiply(one.D, into))
        spread = StateSpace(one.A, multiply(one.B, into), multiply(out, one.C), D)
        total += spread if one.A else StateSpace.static(D)
    return minimal(total)


def from_table(table: Table, discrete: bool) -> StateSpace:
    """Of proper entries, without their dead times.

    Where they hold parameters with ranges, only the entries of a column, or of a row, share poles.
    """
    entries = [[(it.above.expanded, it.below.expanded) for it in row] for row in table]
    if len(table) == len(table[0]) == 1:
        return from_transfer(*entries[0][0])
    if not are_numbers(*(p for row in entries for pair in row for p in pair)):
        ways = _by_rows(table), _by_rows(transposed(table)).dual
        return min(ways, key=lambda it: len(it.A))
    form = from_transfer_matrix(entries)
    if form.A:
        from impdwell.model.loops.shared_poles import require_no_spare_states  # needs numpy

        require_no_spare_states(entries, form.A, discrete)
    return form


def _by_rows(table: Table) -> StateSpace:
    """The observable canonical form of each row."""
    rows = []
    for nums, den in map(over_one_denominator, table):
        forms = [from_transfer(num, den) for num in nums]
        C, D = (sum((getattr(it, name) for it in forms), ()) for name in "CD")
        rows.append(StateSpace(forms[0].A, forms[0].B, C, D).dual)
    to_each = StateSpace.static(diagonal(1, len(table[0])) * len(table))
    return to_each.then(side_by_side(rows))


def minimal(system: StateSpace) -> StateSpace:
    """The part that the inputs reach and the outputs show."""
    for _ in range(2):
        system = _observable_part(system).dual
    return system


def _observable_part(system: StateSpace) -> StateSpace:
    """The states are the reduced rows W that span C, CA, CA^2, ... Then WA = A'W and C = C'W."""
    basis: dict[int, tuple[Fraction, ...]] = {}  # each row by its pivot, where the others are 0
    waiting = list(system.C)
    while waiting:
        row = waiting.pop()
        for pivot, known in basis.items():
            row = eliminated(row, known, pivot)
        if any(row):
            pivot = next(j for j, entry in enumerate(row) if entry)
            row = tuple(entry / row[pivot] for entry in row)
            basis = {j: eliminated(known, row, pivot) for j, known in basis.items()} | {pivot: row}
            waiting += multiply((row,), system.A)
    if not basis:
        return StateSpace.static(system.D)
    W = tuple(basis.values())
    A, C = (
        tuple(tuple(row[j] for j in basis) for row in M) for M in (multiply(W, system.A), system.C)
    )
    return StateSpace(A, multiply(W, system.B), C, system.D)


def first_order(gain: Matrix, pole: Fraction, residue: Fraction, direct: Fraction) -> StateSpace:
    """gain (direct + residue / (s - pole)), with as many states as the gain has rank."""
    rows, columns = shape(gain)
    if all(isinstance(entry, Fraction) for row in gain for entry in row):
        factors = minimal(StateSpace(diagonal(0, rows), gain, diagonal(1, rows), gain))
        B, C = factors.B, factors.C
    else:  # the rank may depend on a parameter, so only rows of zeros are dropped
        used = [i for i, row in enumerate(gain) if any(row)]
        B, C = tuple(gain[i] for i in used), transpose(tuple(diagonal(1, rows)[i] for i in used))
    D = multiply(gain, diagonal(direct, columns))
    if not B:
        return StateSpace.static(D)
    return StateSpace(diagonal(pole, len(B)), B, multiply(C, diagonal(residue, len(B))), D)
