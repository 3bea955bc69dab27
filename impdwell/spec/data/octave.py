"""Octave's text files, loaded into the arrays that scipy gives for a binary .mat file."""

import math
import re
from collections import deque
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from impdwell.model.errors import ProblemError
from impdwell.model.exact.numbers import exact, quoted
from impdwell.model.systems.shapes import check_size

_HEADER = re.compile(r"[#%] *(\w+): *(.*)")
_PRECISION = re.compile(r"^(global )?(float |u?int\d+ |bool |double_)?")
_Lines = deque[tuple[int, str]]


@dataclass
class _Entry:
    """One variable as it is written: its `# key: value` lines, and its rows of data."""

    name: str
    line: int
    headers: dict[str, str] = field(default_factory=dict)
    rows: list[tuple[int, list[str]]] = field(default_factory=list)

    @property
    def kind(self) -> str:
        return _PRECISION.sub("", self.headers.get("type", ""))

    @property
    def shape(self) -> tuple[int, ...]:
        if "ndims" in self.headers:
            return tuple(map(int, self.rows[0][1]))
        return int(self.headers.get("rows", 1)), int(self.headers.get("columns", 1))

    def refuse(self, cause: str) -> ProblemError:
        return ProblemError(f"{self.name} {cause}", line=self.line)


def is_octave(text: str) -> bool:
    return re.search(r"^[#%] name: .*\n+[#%] type: ", text, re.MULTILINE) is not None


def octave_variables(text: str) -> dict[str, Any]:
    """A variable that cannot be read has its refusal as its value, and spoils no other."""
    lines = deque(enumerate(text.split("\n"), 1))
    while lines and _header(lines[0][1])[0] != "name":
        lines.popleft()
    variables = []
    while lines:
        variables.append(_variable(lines))
    return dict(variables)


def _header(line: str) -> tuple[str, str]:
    found = _HEADER.fullmatch(line.strip())
    return (found[1], found[2]) if found else ("", "")


def _entry(lines: _Lines) -> _Entry:
    number, line = lines.popleft()
    entry = _Entry(_header(line)[1], number)
    while lines and _header(lines[0][1])[0] != "name":
        number, line = lines.popleft()
        key, value = _header(line)
        if key == "length" and entry.kind.endswith("string"):
            left = int(value)  # of bytes, which may look like anything
            while lines and left > 0:
                left -= len(lines.popleft()[1].encode()) + 1
        elif key:
            entry.headers[key] = value
        elif line.strip() and not line.lstrip().startswith(("#", "%")):
            entry.rows.append((number, line.split()))
    return entry


def _variable(lines: _Lines) -> tuple[str, Any]:
    entry = _entry(lines)
    count = math.prod(entry.shape) if entry.kind == "cell" else int(entry.headers.get("length", 0))
    parts = []
    for _ in range(count):
        if not lines:
            raise entry.refuse("is cut short; save the file again")
        parts.append(_variable(lines))
    try:
        return entry.name, _value(entry, parts)
    except ProblemError as error:
        error.line = error.line or entry.line
        return entry.name, error


def _value(entry: _Entry, parts: list[tuple[str, Any]]) -> Any:
    if entry.kind == "cell":
        return _cell([value for _, value in parts], entry.shape)
    if entry.kind in ("scalar struct", "struct"):
        return _struct(entry, dict(parts))
    if entry.kind not in ("scalar", "bool", "matrix", "diagonal matrix", "sparse matrix", "range"):
        raise entry.refuse(
            f"is of Octave's type {quoted(entry.headers.get('type', ''))}, which is not read; "
            "save it as a full real matrix"
        )
    if len(entry.shape) != 2:
        raise entry.refuse(f"has {len(entry.shape)} dimensions, where a matrix has two")
    check_size(entry.name, max(entry.shape))
    return _matrix(entry)


def _cell(values: list[Any], shape: tuple[int, ...]) -> Any:
    cell = np.empty(len(values), object)
    for i, value in enumerate(values):
        cell[i] = value
    return cell.reshape(shape, order="F")


def _struct(entry: _Entry, fields: dict[str, Any]) -> Any:
    if not fields:
        raise entry.refuse("is a struct without fields")
    if entry.kind == "scalar struct":
        fields = {name: _cell([value], (1, 1)) for name, value in fields.items()}
    shape = next(iter(fields.values())).shape
    struct = np.empty(shape, [(name, object) for name in fields])
    for name, cell in fields.items():
        struct[name] = cell
    return struct


def _matrix(entry: _Entry) -> Any:
    rows, columns = entry.shape
    if "ndims" in entry.headers:
        del entry.rows[0]
        return _table(entry, rows * columns, 1).reshape((rows, columns), order="F")
    if entry.kind == "range":
        return _range(entry)
    matrix = np.zeros((rows, columns))
    if entry.kind == "diagonal matrix":
        np.fill_diagonal(matrix, _table(entry, min(rows, columns), 1))
    elif entry.kind == "sparse matrix":
        for i, j, value in _table(entry, int(entry.headers["nnz"]), 3):
            if not (1 <= i <= rows and 1 <= j <= columns):
                raise entry.refuse("has an entry outside its size; save the file again")
            matrix[int(i) - 1, int(j) - 1] = value
    else:
        matrix = _table(entry, rows, columns)
    return matrix


def _range(entry: _Entry) -> Any:
    base, limit, step = _table(entry, 1, 3)[0]
    if step == 0 or "reverse" in entry.headers:
        raise entry.refuse("is a range that is not read; save it as a full real matrix")
    count = math.floor((limit - base) / step * (1 + 1e-15)) + 1
    check_size(entry.name, count)
    return np.array([[float(exact(base) + k * exact(step)) for k in range(count)]])


def _table(entry: _Entry, rows: int, columns: int) -> Any:
    if len(entry.rows) != rows or any(len(row) != columns for _, row in entry.rows):
        raise entry.refuse("does not have as many numbers as its header says; save the file again")
    single = "float" in entry.headers["type"]
    numbers = [[_number(text, line, single) for text in row] for line, row in entry.rows]
    return np.array(numbers).reshape(rows, columns)


def _number(text: str, line: int, single: bool) -> float:
    """Octave writes all the digits of a binary float, so 0.10000000000000001 stands for 0.1."""
    try:
        number = float(exact(text))
    except ProblemError as error:
        raise ProblemError(error.cause, line=line) from None
    return float(str(np.float32(number))) if single else number
