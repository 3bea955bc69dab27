"""A document as text for a terminal. The user's text is never read as markup."""

import io
import re
import textwrap
from typing import TextIO

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from impdwell.report.document import Document, Table, printable

STYLES = {
    "title": "bold",
    "quiet": "dim",
    **dict.fromkeys(("stable", "pass", "agrees", "better"), "bold blue"),
    **dict.fromkeys(("unstable", "fail", "error", "worse"), "bold red"),
    "inconclusive": "bold yellow",
}
NARROWEST_WORDS = 8
WIDEST = 110


def terminal_text(document: Document, stream: TextIO | None = None) -> str:
    """As wide and as coloured as `stream` allows; with none, plain and 80 wide."""
    target = Console(
        file=stream or io.StringIO(), width=None if stream else 80, force_jupyter=False
    )
    width, output = min(target.width, WIDEST), io.StringIO()
    coloured = stream is not None and target.is_terminal
    console = Console(file=output, width=width, force_terminal=coloured, force_jupyter=False)
    for block in document:
        if not isinstance(block, Table):
            lines = printable(block.text).split("\n")
            indent = "    " if block.tone == "code" else ""
            for line in lines:
                wrapped = textwrap.fill(
                    line,
                    width,
                    subsequent_indent=indent,
                    break_long_words=False,
                    break_on_hyphens=False,
                )
                console.print(Text(wrapped, STYLES.get(block.tone, "")), soft_wrap=True)
        elif not block.data_only:
            console.width = max(width, least := _least_width(block))
            room = NARROWEST_WORDS + console.width - least
            table = _table(block, room, ascii_only=target.options.ascii_only)
            console.print(
                "", *[Text(printable(block.title), "bold")] * bool(block.title), table, "", sep="\n"
            )
    return "".join(
        line.rstrip() + "\n"
        for line in output.getvalue().replace("\n\n\n", "\n\n").strip("\n").split("\n")
    )


def _least_width(table: Table) -> int:
    """A terminal that is too narrow wraps the lines, and cuts no digit."""
    columns = enumerate(zip(table.columns, *table.rows, strict=True))
    return (
        sum(
            3
            + (
                NARROWEST_WORDS
                if i in table.wrapped
                else max(len(line) for cell in cells for line in cell.split("\n"))
            )
            for i, cells in columns
        )
        - 3
    )


def _broken_at_commas(text: str, room: int) -> str:
    lines: list[str] = []
    for phrase in re.split(r"(?<=,) ", text):
        if lines and len(lines[-1]) + len(phrase) < room:
            lines[-1] += " " + phrase
        else:
            lines.append(phrase)
    return "\n".join(lines)


def _table(table: Table, room: int, ascii_only: bool) -> RichTable:
    tall = any("\n" in cell for row in table.rows for cell in row)
    rules = box.MARKDOWN if ascii_only else box.SIMPLE_HEAD
    rich = RichTable(box=rules, show_edge=False, pad_edge=False, show_lines=tall and not ascii_only)
    for i, column in enumerate(table.columns):
        words = i in table.wrapped
        rich.add_column(
            Text(printable(column)),
            justify="left" if words or tall else "right",
            no_wrap=not words,
            overflow="fold",
        )
    for row in table.rows:
        cells = (_broken_at_commas(c, room) if i in table.wrapped else c for i, c in enumerate(row))
        rich.add_row(
            *(Text(printable(c), STYLES.get(c, "") if i else "") for i, c in enumerate(cells))
        )
    return rich
