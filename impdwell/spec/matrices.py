"""Matrices as engineers type them: YAML lists, MATLAB brackets, and rows of text.

What comes out is still text, in nested lists; the model reads the numbers and settles the shapes.
"""

import re
from typing import Any

from impdwell.model import limits
from impdwell.model.errors import ProblemError
from impdwell.model.numbers import quoted
from impdwell.model.shapes import check_size
from impdwell.spec.tree import Node


def typed_matrix(node: Node, name: str) -> Any:
    """A scalar's text, a flat list of texts, or a list of such rows."""
    try:
        return _matrix(node, name)
    except ProblemError as error:
        error.line = error.line or node.line
        raise


def _matrix(node: Node, name: str) -> Any:
    if node.is_null:
        raise node.refuse(f"{name} has no value; give a matrix, or drop the key")
    if node.kind == "text":
        rows = text_rows(node.text, name)
        return (
            rows[0][0] if len(rows) == len(rows[0]) == 1 and "[" not in node.text else _flat(rows)
        )
    check_size(name, len(node.items) if node.source is None else 0)
    if node.source is not None:
        # A comma at the end of a line continues a YAML list, but ends a row among MATLAB's rows.
        rows = text_rows(node.source, name)
        wrapped = ";" not in node.source and all(
            len(_entries(item.text, name)) == 1 for item in node.items
        )
        return [entry for row in rows for entry in row] if wrapped else _flat(rows)
    rows = [_row(item, name) for item in node.items]
    scalars = all(
        item.kind == "text" and len(row) == 1 for item, row in zip(node.items, rows, strict=True)
    )
    return [row[0] for row in rows] if scalars else rows


def _flat(rows: list[list[str]]) -> Any:
    """One row of text says no more about its orientation than a flat list does."""
    return rows[0] if len(rows) == 1 else rows


def _row(node: Node, name: str) -> list[str]:
    if node.kind == "list" and all(item.kind == "text" for item in node.items):
        if len(node.items) != 1:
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


def text_rows(text: str, name: str) -> list[list[str]]:
    """Rows end at semicolons, at line ends, and between inner brackets, as numpy prints them."""
    text = re.sub(
        r"(\.\.\.[ \t]*)?(?:(?<!\S)[%#][^\n]*)?(\n|\Z)", lambda m: " " if m[1] else "\n", text
    )
    if text.count("[") != text.count("]"):
        raise ProblemError(f"the brackets of {name} do not match")
    if re.search(r"\[\s*\[", text):
        text = re.sub(r"\][\s,;]*\[", ";", text.replace("\n", " "))
    body = re.fullmatch(r"[\s\[]*([^\[\]]*)(\][\s\]]*(\.?')?)?[\s;]*", text)
    if body is None:
        raise ProblemError(f"the brackets of {name} are misplaced; write [1 2; 3 4]")
    lines = [
        line for line in re.split(r"[;\n]", body[1], maxsplit=4 * limits.STATES) if line.strip()
    ]
    check_size(name, len(lines))
    rows = [_entries(line, name) for line in lines]
    if not rows:
        raise ProblemError(f"{name} is empty; give its entries, as in [1 0; 0 1]")
    if body[3] and len({len(row) for row in rows}) > 1:
        raise ProblemError(f"the rows of {name} differ in length")
    return [list(column) for column in zip(*rows, strict=True)] if body[3] else rows


def _entries(line: str, name: str) -> list[str]:
    line = re.sub(r" ?([/*\u00d7]) ?", r"\1", " ".join(line.split())).removesuffix(",")
    if "," not in line:
        return line.split()
    entries = [entry.strip() for entry in line.split(",")]
    if any(" " in entry for entry in entries):
        raise ProblemError(
            f"the row {quoted(line)} of {name} separates entries by both commas and spaces; "
            "is it a decimal comma? Write 0.1, not 0,1"
        )
    return entries
