"""The headers and row labels of a table, which pandas and R write as numbers."""

import re
from dataclasses import dataclass

from impdwell.model.errors import ProblemError
from impdwell.model.exact.numbers import exact

Rows = list[tuple[int, list[str]]]  # each with its line

# What a spreadsheet shows where a number is missing. It is never a label or a comment.
MISSING = re.compile(
    r"#[A-Z/0]+[!?]?(?![^\s,;|])|[-+]?(n/?a|nan|inf|null|none|-|\?)$", re.IGNORECASE
)
_NUMERIC = re.compile(r"[^\w]*\d")
_LABEL = re.compile(r"[^\W\d][\w ]*")


@dataclass(frozen=True)
class Table:
    """The cells that may be data, and the last line of titles or names above them.

    `bare` says that a header and row labels were both dropped, so that all the rest is data.
    """

    rows: Rows
    heading: list[str]
    bare: bool = False

    @property
    def may_have_header(self) -> bool:
        return not self.bare and len(self.rows) > 1 and _counts(self.rows[0][1], 0)

    @property
    def may_have_index(self) -> bool:
        first = [row[0] for _, row in self.rows]
        if self.bare or len(self.rows[0][1]) < 2:
            return False
        if self.has_corner:
            return all(_plain(cell).isdecimal() for cell in first)
        from_one = self.is_named and _counts(first, 1)
        return _counts(first, 0) or from_one

    @property
    def counts_rows(self) -> bool:
        return _counts([_plain(row[0]) for _, row in self.rows], 0)

    @property
    def is_named(self) -> bool:
        """There is a name above each column, or above all but the first."""
        return len(self.rows[0][1]) - len(self.heading) in (0, 1) and bool(self.heading)

    @property
    def has_corner(self) -> bool:
        """The first column has no name, while the others have."""
        if len(self.heading) < len(self.rows[0][1]):
            return False
        return _is_blank(self.heading[0]) and all(self.heading[1:])


def without_labels(rows: Rows, separator: str) -> Table:
    """Drops whatever cannot be data."""
    heading: list[str] = []
    while rows and not any(map(_is_number, rows[0][1])):
        heading, rows = rows[0][1], rows[1:]
    if len(rows) > 1 and _is_numbered_frame(rows, separator):
        return Table([(n, row[1:]) for n, row in rows[1:]], [], bare=True)
    while rows and all(len(row) > 1 and _is_label(row[0], len(rows)) for _, row in rows):
        heading = heading[1:] if len(heading) == len(rows[0][1]) else heading
        rows = [(n, row[1:]) for n, row in rows]
    return Table(rows, heading)


def _is_numbered_frame(rows: Rows, separator: str) -> bool:
    """Numbers above the columns and labels before the rows, with no number in the corner."""
    header = rows[0][1]
    labels = [row[0] for _, row in rows[1:]]
    if all(len(row) == len(header) + 1 for _, row in rows[1:]):
        decimal_comma = separator == "," and len(header) == 1
        return _counts(header, 0) and _counts(labels, 0) and not decimal_comma
    if _is_number(header[0]) or not all(labels):
        return False
    if _is_blank(header[0]) and _counts(header[1:], 0):
        return True
    if _is_blank(header[0]) and len(header) > 2 and _counts(list(map(_plain, header[1:])), 0):
        return _counts(list(map(_plain, labels)), 0)
    if _is_blank(header[0]) and len(header) > 2 and _counts(header[1:], 1):
        return _counts(labels, 1) or not any(map(_is_number, labels))
    return bool(_LABEL.fullmatch(header[0])) and _counts(header[1:], 0) and _counts(labels, 0)


def _counts(cells: list[str], start: int) -> bool:
    return bool(cells) and cells == [str(start + i) for i in range(len(cells))]


def _plain(cell: str) -> str:
    """A spreadsheet may save the label 1 as 1.0 or 1.00E+00."""
    try:
        return str(exact(cell.replace(",", ".")))
    except ProblemError:
        return cell


def _is_blank(cell: str) -> bool:
    return cell in ("", "Unnamed: 0")


def _is_number(cell: str) -> bool:
    return bool(_NUMERIC.match(cell) or MISSING.fullmatch(cell))


def _is_label(cell: str, rows: int) -> bool:
    return not _is_number(cell) and bool(_LABEL.fullmatch(cell) if cell else rows > 1)
