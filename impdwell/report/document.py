"""A report before it takes a format: paragraphs and tables of plain text."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Paragraph:
    """`tone` is "title", "quiet", "code", a verdict or a mark; a format may show it as a style."""

    text: str
    tone: str = ""


@dataclass(frozen=True)
class Table:
    """The cells of the `wrapped` columns are words. The others are numbers, and are never cut.

    A table that is `data_only` repeats the paragraphs, for formats that are made for tables.
    """

    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    title: str = ""
    wrapped: Sequence[int] = (0,)
    data_only: bool = False


Document = list[Paragraph | Table]


def printable(text: str) -> str:
    """A user's text without the control characters that would steer a terminal or break XML."""
    return _UNPRINTABLE.sub("\ufffd", text)
