"""From matrices as people give them (scalars, flat lists, arrays) to those of the right shape."""

from collections.abc import Iterable, Sized
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, cast

from impdwell.model import limits
from impdwell.model.errors import Key, ProblemError
from impdwell.model.exact.matrices import Matrix, diagonal, shape
from impdwell.model.exact.numbers import exact
from impdwell.model.parameters.parser import value_of

# The rows and the columns of each matrix: "x" is the state, "y" the output, any other an input.
AXES = {
    "A": ("x", "x"),
    "J": ("x", "x"),
    "B": ("x", "u"),
    "Bc": ("x", "uc"),
    "Bd": ("x", "ud"),
    "K": ("u", "x"),
    "K1": ("u", "x"),
    "K2": ("u", "u"),
    "Kc": ("uc", "x"),
    "Kd": ("ud", "x"),
    "U": ("uc", "x"),
    "S": ("x", "x"),
    "C": ("y", "x"),
}


@dataclass(frozen=True)
class Given:
    """A matrix before its shape is settled. `rank` is 0 for a scalar and 1 for a flat list."""

    name: str
    key: Key
    rank: int
    rows: Matrix

    def fitted(self, rows: int, columns: int) -> Matrix | None:
        """A scalar becomes a multiple of the identity, and a flat list a row or a column."""
        if self.rank == 0 and (rows == columns or self.rows[0][0] == 0):
            return diagonal(self.rows[0][0], rows, columns)
        if self.rank == 1 and (len(self.rows[0]), 1) == (rows, columns):
            return tuple((entry,) for entry in self.rows[0])
        return self.rows if shape(self.rows) == (rows, columns) else None

    def refuse(self, cause: str) -> ProblemError:
        return ProblemError(cause, self.key)


def given(name: str, value: Any, key: Key) -> Given:
    """Read a scalar, a flat list, nested lists or an array, exactly."""
    if hasattr(value, "shape") and len(value.shape) == 2:
        check_size(name, max(value.shape), key)
        value = value.toarray() if hasattr(value, "toarray") else value.__array__()
    if not _is_list(value):
        return Given(name, key, 0, ((_entry(name, value, key),),))
    check_size(name, len(value), key)
    if len(value) == 0:
        raise ProblemError(f"{name} is empty; give its entries, as in [[1, 0], [0, 1]]", key)
    if not any(_is_list(item) for item in value):
        row = tuple(_entry(name, item, (*key, j)) for j, item in enumerate(value))
        return Given(name, key, 1 if len(row) > 1 else 2, (row,))
    rows = tuple(_row(name, item, (*key, i)) for i, item in enumerate(value))
    for i, row in enumerate(rows):
        if len(row) != len(rows[0]):
            hint = " (a decimal comma? write 0.1, not 0,1)" if len(row) > len(rows[0]) else ""
            raise ProblemError(
                f"the rows of {name} differ in length: row 1 has {len(rows[0])} entries but row "
                f"{i + 1} has {len(row)}{hint}; all rows must be equally long",
                (*key, i),
            )
    return Given(name, key, 2, rows)


def check_size(name: str, size: int, key: Key = ()) -> None:
    if size > limits.STATES:
        raise ProblemError(
            f"{name} has {size} rows or columns; the limit is {limits.STATES} states or inputs, "
            "so reduce the model first",
            key,
        )


def _is_list(value: Any) -> bool:
    if getattr(value, "shape", None) == ():
        return False
    return isinstance(value, Sized) and not isinstance(value, str | bytes | dict)


def _row(name: str, value: Any, key: Key) -> tuple[Fraction, ...]:
    if not _is_list(value) or len(value) == 0:
        raise ProblemError(f"each row of {name} must be a list of numbers, as in [1, 0]", key)
    check_size(name, len(value), key)
    return tuple(_entry(name, item, (*key, j)) for j, item in enumerate(value))


def _entry(name: str, value: Any, key: Key) -> Fraction:
    """An expression stands in for a number, until its parameters have values."""
    try:
        if name in ("U", "S", "x0"):
            return exact(value)
        return cast(Fraction, value_of(value, ("system", *key)))
    except ProblemError as error:
        raise ProblemError(f"in {name}, {error.cause}", key) from None


class Sizes:
    """The number of states and of inputs that a system's matrices imply, and who implies them."""

    def __init__(self, matrices: Iterable[Given]) -> None:
        ordered = sorted(matrices, key=lambda M: list(AXES).index(M.name))
        self._size: dict[str, int] = {}
        self._source: dict[str, Given] = {}
        for M in (M for M in ordered if M.rank == 2):
            if len(set(AXES[M.name])) == 1 and len(M.rows) != len(M.rows[0]):
                continue
            for axis, size in zip(AXES[M.name], shape(M.rows), strict=True):
                if axis == "x" or M.name.startswith("B"):
                    self._settle(axis, size, M)
        for M in (M for M in ordered if M.rank == 1 and "x" not in self._size):
            raise M.refuse(f"{M.name} is a flat list of unknown shape; write it as a list of rows")
        states = self._size.setdefault("x", 1)
        for M in (M for M in ordered if M.name.startswith("B")):
            flat = len(M.rows[0]) if states == 1 else 1
            self._settle(AXES[M.name][1], flat if M.rank else states, M)
        for M in (M for M in ordered if M.name == "C"):
            flat = len(M.rows[0]) if states == 1 else 1
            self._settle("y", (states, flat, len(M.rows))[M.rank], M)

    def _settle(self, axis: str, size: int, source: Given) -> None:
        self._size.setdefault(axis, size)
        self._source.setdefault(axis, source)

    def fit(self, M: Given, like: str | None = None) -> Matrix:
        """`like` names the matrix whose shape it has, if that is not its own."""
        rows, columns = (self._size[axis] for axis in AXES[like or M.name])
        if (fitted := M.fitted(rows, columns)) is None:
            raise M.refuse(self._mismatch(M, rows, columns))
        return fitted

    def _mismatch(self, M: Given, rows: int, columns: int) -> str:
        axes = AXES[M.name]
        if M.name == "A" and len(M.rows) != len(M.rows[0]):
            return f"A is {describe(M)}; A must be square, with one row for each state"
        sources = (self._source.get(axis) for axis in axes)
        others = dict.fromkeys(f"{S.name} is {describe(S)}" for S in sources if S and S is not M)
        reason = f" but {' and '.join(others)}" if others else ""
        hint = "; is it transposed?" if shape(M.rows) == (columns, rows) else ""
        return (
            f"{M.name} is {describe(M)}{reason}; {M.name} must be {rows}x{columns} "
            f"({rows} row{'s' * (rows > 1)}){hint}"
        )


def describe(M: Given) -> str:
    rows, columns = shape(M.rows)
    return ("a scalar", f"a list of {columns} numbers", f"{rows}x{columns}")[M.rank]
