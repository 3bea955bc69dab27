"""A matrix from a CSV or text file, as spreadsheets of any locale save it."""

import csv
import re
from fractions import Fraction

from impdwell.model.errors import ProblemError
from impdwell.model.numbers import exact, quoted
from impdwell.model.shapes import check_size

_NUMERIC = re.compile(r"[^\w]*\d")
# What a spreadsheet shows where a number is missing. It is never a label or a comment.
_MISSING = re.compile(
    r"#[A-Z/0]+[!?]?(?![^\s,;|])|[-+]?(n/?a|nan|inf|null|none|-|\?)$", re.IGNORECASE
)
_LABEL = re.compile(r"[^\W\d][\w ]*")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def delimited_matrix(text: str, name: str) -> list[list[Fraction]]:
    """Skips titles, headers, row labels and empty rows. Errors carry the line of the data file."""
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;|"')]
    lines = [(n, line) for n, line in lines if not _is_comment(line.strip())]
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0][1], re.IGNORECASE) if lines else None
    check_size(name, len(lines) - 20)
    separator = declared[1] if declared else _separator([line for _, line in lines])
    rows = [(n, _cells(line, separator, n)) for n, line in lines]
    rows = _without_labels(rows)
    if not rows:
        raise ProblemError("there are no numbers in it", line=1)
    cells = [cell for _, row in rows for cell in row]
    commas = any("," in cell for cell in cells)
    for n, row in rows:
        check_size(name, len(row))
        if len(row) != len(rows[0][1]):
            raise ProblemError(
                f"the rows differ in length: {len(rows[0][1])} entries, then {len(row)}"
                + " (a decimal comma? save with decimal points)" * (separator == ","),
                line=n,
            )
        marked = [cell for cell in row if "," in cell]
        unclear = (
            all(_GROUPED.fullmatch(cell) for cell in cells if "," in cell) and separator != ";"
        )
        if marked and (unclear or any("." in cell for cell in cells)):
            raise ProblemError(
                f"{quoted(marked[0])} may have a decimal comma or a thousands separator; save the "
                "numbers with a decimal point and no separator",
                line=n,
            )
    return [
        [_number(cell.replace(",", ".") if commas else cell, n) for cell in row] for n, row in rows
    ]


def _is_comment(line: str) -> bool:
    return line.startswith(("#", "%")) and not (line[:2].isupper() and _MISSING.match(line))


def _separator(lines: list[str]) -> str:
    data = [re.sub(r'"[^"]*"', "0", line).strip() for line in lines]
    data = [line for line in data if re.search(r"(?<![^\W_])\d", line)]
    for separator in ";\t|":
        if data and all(separator in line for line in data[-2:]):
            return separator
    spaced = any(re.search(r"\d +[-+\u2212]?\d", line) for line in data[-1:])
    return "," if any("," in line for line in data[-20:]) and not spaced else " "


def _cells(line: str, separator: str, n: int) -> list[str]:
    try:
        source = " ".join(line.split()) if separator == " " else line
        cells = next(csv.reader([source], delimiter=separator, skipinitialspace=True))
    except (csv.Error, ValueError) as error:
        raise ProblemError(f"this is not CSV ({error})", line=n) from None
    stripped = [cell.strip() for cell in cells]
    while stripped and not stripped[-1]:
        stripped.pop()
    return stripped


def _without_labels(rows: list[tuple[int, list[str]]]) -> list[tuple[int, list[str]]]:
    def is_number(cell: str) -> bool:
        return bool(_NUMERIC.match(cell) or _MISSING.fullmatch(cell))

    def is_heading(row: list[str]) -> bool:
        return not any(map(is_number, row))

    while rows and is_heading(rows[0][1]):
        rows = rows[1:]
    if len(rows) > 1 and not rows[0][1][0] and all(row[0] for _, row in rows[1:]):
        counted = [str(i) for i in range(len(rows[0][1]) - 1)]
        if rows[0][1][1:] == counted:  # the index and the header that pandas writes
            return [(n, row[1:]) for n, row in rows[1:]]

    def is_label(cell: str) -> bool:
        return not is_number(cell) and bool(_LABEL.fullmatch(cell) if cell else len(rows) > 1)

    while rows and all(len(row) > 1 and is_label(row[0]) for _, row in rows):
        rows = [(n, row[1:]) for n, row in rows]
    return rows


def _number(cell: str, line: int) -> Fraction:
    try:
        return exact(cell)
    except ProblemError as error:
        raise ProblemError(error.cause if cell else "a cell is empty; write 0", line=line) from None
