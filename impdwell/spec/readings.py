"""Matrices that can be read in several ways. The shapes of the system's other matrices decide."""

from dataclasses import dataclass
from typing import Any

from impdwell.model.errors import ProblemError
from impdwell.model.systems.shapes import AXES

CONTROLLER_AXES = {
    **{f"controller {name}": ("u", "y") for name in ("K", "kp", "ki", "kd", "D")},
    **{"controller A": ("xc", "xc"), "controller B": ("xc", "y"), "controller C": ("u", "xc")},
}


@dataclass(frozen=True)
class Reading:
    """One way to read a matrix.

    If it is taken, `notice` is told, or `refusal` is raised. If it fits but an earlier reading is
    taken, `doubt` is told.
    """

    value: Any
    notice: str = ""
    doubt: str = ""
    refusal: str = ""


@dataclass
class _Matrix:
    name: str
    line: int
    readings: list[Reading]
    value: Any


class Readings:
    """The matrices of one file, each with its readings, the likeliest first."""

    def __init__(self, file: str) -> None:
        self._file = file
        self._matrices: list[_Matrix] = []

    def add(self, name: str, line: int, readings: list[Reading]) -> Any:
        """The matrix; or, where there is a choice, a list that `settle` fills."""
        value = readings[0].value if len(readings) == 1 else []
        self._matrices.append(_Matrix(name, line, readings, value))
        return value

    def settle(self) -> tuple[str, ...]:
        """Take for each matrix the first reading that fits the rest, and give the notices."""
        notices = []
        for matrix in self._matrices:
            if len(matrix.readings) > 1:
                self._narrow()
            taken, *others = matrix.readings
            if taken.refusal:
                raise ProblemError(taken.refusal, line=matrix.line)
            if matrix.value is not taken.value:
                matrix.value.extend(taken.value)
            matrix.readings = [taken]
            told = [taken.notice, *(other.doubt for other in others)]
            notices += [f"{self._file}:{matrix.line}: {text}" for text in told if text]
        return tuple(dict.fromkeys(notices))

    def _narrow(self) -> None:
        """Drop the readings whose shape cannot be. Where none fits, the model will say so."""
        possible: dict[str, set[int]] = {}
        before = None
        while before != possible:
            before = dict(possible)
            for matrix in self._matrices:
                if isinstance(matrix.value, str) or getattr(matrix.value, "shape", None) == ():
                    continue  # a scalar takes any size
                fits = [_fits(matrix.name, reading.value, possible) for reading in matrix.readings]
                if not any(fits):
                    continue
                matrix.readings = [r for r, fit in zip(matrix.readings, fits, strict=True) if fit]
                for axis in _axes(matrix.name):
                    possible[axis] = {sizes[axis] for fit in fits for sizes in fit}


def _axes(name: str) -> tuple[str, ...]:
    return (AXES | CONTROLLER_AXES).get(name, (f"rows of {name}", f"columns of {name}"))


def _fits(name: str, value: Any, possible: dict[str, set[int]]) -> list[dict[str, int]]:
    """Each way in which the value has sizes that are still possible."""
    down, across = _axes(name)
    ways = [{down: m, across: n} for m, n in _shapes(value) if down != across or m == n]
    return [way for way in ways if all(n in possible.get(axis, {n}) for axis, n in way.items())]


def _shapes(value: Any) -> list[tuple[int, int]]:
    lengths = {len(row) if _is_row(row) else None for row in value}
    if len(lengths) != 1:
        return []
    columns = lengths.pop()
    return [(1, len(value)), (len(value), 1)] if columns is None else [(len(value), columns)]


def _is_row(item: Any) -> bool:
    return isinstance(item, list) or getattr(item, "ndim", 0) > 0
