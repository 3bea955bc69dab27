"""State-space forms, in exact arithmetic. No pole is ever cancelled against a zero."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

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
from impdwell.model.loops.system import Polynomial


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

    def __add__(self, other: "StateSpace") -> "StateSpace":
        """The two in parallel."""
        D, n, k = add(self.D, other.D), len(self.A), len(other.A)
        if not n or not k:
            first = self if n else other
            return StateSpace(first.A, first.B, first.C, D)
        A = block([[self.A, diagonal(0, n, k)], [diagonal(0, k, n), other.A]])
        return StateSpace(A, self.B + other.B, block([[self.C, other.C]]), D)


def trimmed(polynomial: Sequence[Fraction]) -> Polynomial:
    """Without leading zeros."""
    first = next((k for k, c in enumerate(polynomial) if c), len(polynomial))
    return tuple(polynomial[first:])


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


def minimal(system: StateSpace) -> StateSpace:
    """The part that the inputs reach and the outputs show."""
    for _ in range(2):
        system = _observable_part(system)
        A, B, C, D = map(transpose, (system.A, system.B, system.C, system.D))
        system = StateSpace(A, C, B, D)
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
