"""A matrix from a CSV or text file, as spreadsheets of any locale save it."""

import csv
import re
from fractions import Fraction

from impdwell.model.errors import ProblemError
from impdwell.model.exact.numbers import exact, quoted
from impdwell.model.systems.shapes import check_size
from impdwell.spec.data.labels import MISSING, Rows, Table, without_labels
from impdwell.spec.readings import Reading

_EIGHT_DIGITS = re.compile(r"-?\d\.\d{6}(\d)e[-+]\d+")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def delimited_matrix(text: str, name: str, file: str) -> list[Reading]:
    """Skips titles, headers, row labels and empty rows. Errors carry the line of the data file."""
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;|"')]
    lines = [(n, line) for n, line in lines if not _is_comment(line.strip())]
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0][1], re.IGNORECASE) if lines else None
    check_size(name, len(lines) - 20)
    separator = declared[1] if declared else separator_of([line for _, line in lines])
    rows = [(n, line_cells(line, separator, n)) for n, line in lines]
    table = without_labels(rows, separator)
    if not table.rows:
        raise ProblemError("there are no numbers in it", line=1)
    return _readings(table, _numbers(table.rows, separator, name), name, file)


def _readings(table: Table, numbers: list[list[Fraction]], name: str, file: str) -> list[Reading]:
    """A first row or column that counts 0, 1, ... may be data, or may be labels."""
    place = f"{file}, line {table.rows[0][0]}"
    remedy = "save the numbers alone, in pandas with to_csv(header=False, index=False)"
    readings = [Reading(numbers, notice=_rounding(table.rows, name, file))]
    if table.may_have_header:
        notice = f"{place} is taken as a header, since {name} has one row too many with it"
        doubt = f"{place} is taken as a row of {name}; if it is a header, {remedy}"
        readings.append(Reading(numbers[1:], notice=notice, doubt=doubt))
    if not table.may_have_index:
        return readings
    rest = [row[1:] for row in numbers]
    doubt = f"{place}: the first column is taken as part of {name}; if it holds labels, {remedy}"
    if table.has_corner:
        kept = f"{place}: the first column has no name, but {name} needs it and takes it as numbers"
        dropped = f"{place}: the first column has no name, and is taken as row labels"
        short = f"cannot read {name} from {place}: beside its row labels it lacks a column"
        refusal = short if table.counts_rows else ""
        return [Reading(rest), Reading(numbers, notice=kept, doubt=dropped, refusal=refusal)]
    if table.is_named:
        notice = (
            f"{place}: the first column is taken as row labels, since {name} has no room for it"
        )
        return [*readings, Reading(rest, notice=notice, doubt=doubt)]
    refusal = (
        f"cannot read {name} from {place}: there is one column too many; if the first holds row "
        f"labels, {remedy}; if the commas are decimal commas, save with decimal points"
    )
    return [*readings, Reading(rest, doubt=doubt, refusal=refusal)]


def _rounding(rows: Rows, name: str, file: str) -> str:
    forms = [_EIGHT_DIGITS.fullmatch(cell) for _, row in rows for cell in row]
    if not all(forms) or all(form[1] == "0" for form in forms if form):
        return ""
    return (
        f"{file} has {name} to 8 digits, as `save -ascii` rounds it; add -double to keep them all"
    )


def _numbers(rows: Rows, separator: str, name: str) -> list[list[Fraction]]:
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
    return line.startswith(("#", "%")) and not (line[:2].isupper() and MISSING.match(line))


def separator_of(lines: list[str]) -> str:
    data = [re.sub(r'"[^"]*"', "0", line).strip() for line in lines]
    data = [line for line in data if re.search(r"(?<![^\W_])\d", line)]
    for separator in ";\t|":
        if data and all(separator in line for line in data[-2:]):
            return separator
    spaced = any(re.search(r"\d +[-+\u2212]?\d", line) for line in data[-1:])
    return "," if any("," in line for line in data[-20:]) and not spaced else " "


def line_cells(line: str, separator: str, n: int) -> list[str]:
    try:
        source = " ".join(line.split()) if separator == " " else line
        cells = next(csv.reader([source], delimiter=separator, skipinitialspace=True))
    except (csv.Error, ValueError) as error:
        raise ProblemError(f"this is not CSV ({error})", line=n) from None
    stripped = [cell.strip() for cell in cells]
    while stripped and not stripped[-1]:
        stripped.pop()
    return stripped


def _number(cell: str, line: int) -> Fraction:
    try:
        return exact(cell)
    except ProblemError as error:
        raise ProblemError(error.cause if cell else "a cell is empty; write 0", line=line) from None
