"""Exact matrices, as tuples of rows."""

from collections.abc import Iterable, Sequence
from fractions import Fraction

Matrix = tuple[tuple[Fraction, ...], ...]


def matrix(rows: Iterable[Iterable[float | Fraction]]) -> Matrix:
    """The matrix with exactly these entries; a float keeps its binary value."""
    return tuple(tuple(Fraction(entry) for entry in row) for row in rows)


def shape(M: Matrix) -> tuple[int, int]:
    return len(M), len(M[0])


def diagonal(value: Fraction | int, rows: int, columns: int | None = None) -> Matrix:
    """`value` on the diagonal and zero elsewhere."""
    on, off = Fraction(value) if isinstance(value, int) else value, Fraction(0)
    width = range(rows if columns is None else columns)
    return tuple(tuple(on if i == j else off for j in width) for i in range(rows))


def is_zero(M: Matrix) -> bool:
    return not any(any(row) for row in M)


def add(M: Matrix, N: Matrix) -> Matrix:
    return tuple(tuple(a + b for a, b in zip(m, n, strict=True)) for m, n in zip(M, N, strict=True))


def multiply(M: Matrix, N: Matrix) -> Matrix:
    columns = list(zip(*N, strict=True))
    return tuple(
        tuple(
            sum((a * b for a, b in zip(row, column, strict=True) if a and b), Fraction(0))
            for column in columns
        )
        for row in M
    )


def block(blocks: Sequence[Sequence[Matrix]]) -> Matrix:
    return tuple(sum(rows, ()) for band in blocks for rows in zip(*band, strict=True))


def transpose(M: Matrix) -> Matrix:
    return tuple(zip(*M, strict=True))


def scaled(M: Matrix, factor: Fraction | int) -> Matrix:
    return tuple(tuple(entry * factor for entry in row) for row in M)


def inverse(M: Matrix) -> Matrix:
    """By Faddeev and LeVerrier. It divides by the determinant alone, and so needs no pivot."""
    n = len(M)
    adjugate = diagonal(1, n)
    for k in range(1, n + 1):
        product = multiply(M, adjugate)
        coefficient = sum((product[i][i] for i in range(n)), Fraction(0)) / k
        if k < n:
            adjugate = add(product, diagonal(-coefficient, n))
    return scaled(adjugate, 1 / coefficient)


def eliminated(
    row: tuple[Fraction, ...], by: tuple[Fraction, ...], pivot: int
) -> tuple[Fraction, ...]:
    """The row, less the multiple of `by` that makes it 0 at the pivot, where `by` is 1."""
    factor = row[pivot]
    return tuple(a - factor * b for a, b in zip(row, by, strict=True)) if factor else row
