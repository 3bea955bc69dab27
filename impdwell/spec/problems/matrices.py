"""Matrices as engineers type or paste them: YAML lists, MATLAB brackets, and rows of text.

What comes out is still text, in nested lists; the model reads the numbers and settles the shapes.
"""

import re
from typing import Any

from impdwell.model.errors import ProblemError
from impdwell.model.exact.numbers import exact, exact_text
from impdwell.model.systems.shapes import check_size
from impdwell.spec.pasted.displays import display, display_rows
from impdwell.spec.pasted.literals import literal
from impdwell.spec.pasted.rows import (
    Rows,
    check_complete,
    entries,
    joined,
    may_be_wrapped,
    without_comments,
)
from impdwell.spec.readings import Reading
from impdwell.spec.tree import Node


def typed_matrix(node: Node, name: str) -> list[Reading]:
    """Each reading is a scalar's text, a flat list of texts, or a list of such rows."""
    try:
        return _matrix(node, name)
    except ProblemError as error:
        error.line = error.line or node.line
        raise


def text_rows(text: str, name: str) -> Rows:
    value = _text(text, name)[0].value
    if isinstance(value, str):
        return [[value]]
    return [value] if isinstance(value[0], str) else value


def _refuse_folded_comment(node: Node, name: str) -> None:
    lines = [line for line in node.folded if line.strip(" \t\"'") and not line.startswith(">")]
    if any(without_comments(line) != line for line in lines[:-1]):
        raise node.refuse(
            f"{name} has a comment inside text whose lines YAML joins, so it would swallow the "
            "rows after it; drop the quotes or the comment, or use a | block"
        )


def _matrix(node: Node, name: str) -> list[Reading]:
    if node.is_null:
        raise node.refuse(f"{name} has no value; give a matrix, or drop the key")
    if node.kind == "text":
        _refuse_folded_comment(node, name)
        readings = _text(node.text, name)
        return readings if node.quoted else readings + _folded(node.text, name)
    if node.source is not None:
        # A comma at the end of a line continues a YAML list, but ends a row among MATLAB's rows.
        source = without_comments(node.source)
        readings = _text(f"[{source}]", name)
        wrapped = ";" not in source and all(
            len(entries(item.text, name)) == 1 for item in node.items
        )
        return _text(f"[{' '.join(source.split())}]", name) if wrapped else readings
    check_size(name, len(node.items))
    rows = [_row(item, name) for item in node.items]
    scalars = all(
        item.kind == "text" and len(row) == 1 for item, row in zip(node.items, rows, strict=True)
    )
    return [Reading([row[0] for row in rows] if scalars else rows)]


def _folded(text: str, name: str) -> list[Reading]:
    """To YAML, a single line end in unquoted text is a space. That holds where rows do not fit."""
    if "\n" not in text or re.search(r"[\[=:]|\* *\n|Column", text):
        return []
    try:
        readings = _text(re.sub(r"(?<!\n)\n(?!\n)", " ", text), name)
    except ProblemError:
        return []
    return [reading for reading in readings if isinstance(reading.value, list)]


def _text(text: str, name: str) -> list[Reading]:
    shown = display(joined(without_comments(text), name), name)
    written = literal(shown.body, name)
    rows = display_rows(written.body, shown.size, name)
    if written.is_integer and any(exact(e).denominator != 1 for row in rows for e in row):
        raise ProblemError(f"{name} has an integer dtype, which would cut off its fractions")
    for factor in filter(None, (written.factor, shown.factor)):
        rows = [[_scaled(entry, factor) for entry in row] for row in rows]
    notice = (
        f"{name} is a display with the common factor {shown.factor}, which keeps few digits; the "
        "result holds for the numbers as shown, so paste mat2str(..., 17) or use a .mat file"
        if shown.factor
        else ""
    )
    flat = [entry for row in rows for entry in row]
    if written.is_vector or len(shown.size or ()) == 1:
        return [Reading(flat)]
    if len(flat) == 1 and "[" not in written.body and shown.size is None:
        return [Reading(flat[0], notice)]
    if written.transposed:
        return [Reading(_flat(_transposed(rows, name)), notice)]
    if may_be_wrapped(written.body, rows):
        return [Reading(rows), Reading(flat)]
    return [Reading(_flat(rows), notice)]


def _scaled(entry: str, factor: str) -> str:
    """What is no plain number is left for the model to read or refuse."""
    try:
        return exact_text(exact(factor) * exact(entry))
    except ProblemError:
        return f"{factor}*({entry})"


def _transposed(rows: Rows, name: str) -> Rows:
    if len({len(row) for row in rows}) > 1:
        raise ProblemError(f"the rows of {name} differ in length")
    return [list(column) for column in zip(*rows, strict=True)]


def _flat(rows: Rows) -> Any:
    """One row of text says no more about its orientation than a flat list does."""
    return rows[0] if len(rows) == 1 else rows


def _row(node: Node, name: str) -> list[str]:
    if node.kind == "list" and all(item.kind == "text" for item in node.items):
        if len(node.items) != 1:
            check_complete(" ".join(item.text for item in node.items), name)
            for item in (item for item in node.items if " " in item.text):
                entries(
                    f"{item.text}, 0", name
                )  # refuses `1 -2` among entries that commas separate
            return [item.text for item in node.items]
        node = node.items[0]
    if node.kind != "text":
        raise node.refuse(
            f"{name} is nested too deeply for a matrix; for several, write {{vertices: [M1, M2]}}"
        )
    rows = text_rows(node.text, name) if node.text.strip() else [[""]]
    if len(rows) > 1:
        raise node.refuse(
            f"a row of {name} holds several rows; write [1 2; 3 4] or [[1, 2], [3, 4]]"
        )
    return rows[0]
