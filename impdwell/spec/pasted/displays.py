"""What MATLAB, Octave and Julia print around a matrix: names, sizes, factors and column titles."""

import re
from dataclasses import dataclass

from impdwell.model.errors import ProblemError
from impdwell.model.exact.numbers import quoted
from impdwell.spec.pasted.rows import Rows, split_rows

PROMPT = re.compile(r"(?:>>>?|julia>|octave(?::\d+)?>|In \[\d+\]:) *")
COLUMNS = re.compile(
    r"^[ \t]*Columns? (\d{1,9})(?: (?:through|and|to) (\d{1,9}))?:?[ \t]*$", re.MULTILINE
)
_NAME = re.compile(r"(?:Out ?\[\d+\]:|[^\W\d](?:[\w.]|\(\d+\)\.|\{[\d,]+\}|\(:,:,\d+\))*+ *=)\s*")
_KIND = re.compile(r"(?:Diagonal|Permutation) Matrix\s+")
_SIZE = re.compile(
    r"(?:(\d{1,9})[\u00d7x](\d{1,9})|(\d{1,9})-element)"
    r"(?: [A-Za-z][^\n]*:| [\w ]*(?:matrix|array|vector))? *\n\s*"
)
_FACTOR = re.compile(r"(?:(\d\.\d+e[-+]\d+) *\*|10\^(-?\d+) *[\u00d7*]) *\n\s*")
_SPARSE = re.compile(r"Compressed Column Sparse|^ *\(\d+, ?\d+\)\s+[-\d]", re.MULTILINE)


@dataclass(frozen=True)
class Display:
    """The text below the headings, and what they say of it."""

    body: str
    size: tuple[int, ...] | None
    factor: str | None


def display(text: str, name: str) -> Display:
    text = _without_prompts(text.strip())
    for heading in (_NAME, _KIND):
        text = _after(heading, text)[1]
    if _SPARSE.search(text):
        raise ProblemError(f"{name} is printed as a sparse matrix; print it in full, or save it")
    size, text = _after(_SIZE, text)
    factor, text = _after(_FACTOR, text)
    return Display(
        body=text,
        size=tuple(int(n) for n in size.groups() if n) if size else None,
        factor=(factor[1] or f"1e{factor[2]}") if factor else None,
    )


def _after(heading: re.Pattern[str], text: str) -> tuple[re.Match[str] | None, str]:
    found = heading.match(text)
    return found, text[found.end() :] if found else text


def _without_prompts(text: str) -> str:
    """Drop an empty prompt at the end, and a first one with the command that printed the rest."""
    above, _, last = text.rpartition("\n")
    if PROMPT.fullmatch(last.strip()):
        text = above.strip()
    prompt, text = _after(PROMPT, text)
    command, _, output = text.partition("\n")
    if prompt and output and command.count("[") == command.count("]"):
        return output.strip()
    return text


def display_rows(body: str, size: tuple[int, ...] | None, name: str) -> Rows:
    """The rows, put together from blocks of columns and checked against the size in the heading."""
    rows = _side_by_side(body, name) if COLUMNS.search(body) else split_rows(body, name)
    if size is None:
        return rows
    height, width = (*size, 1)[:2]
    if len(rows) != height or any(len(row) != width for row in rows):
        raise ProblemError(
            f"the heading of {name} says {height}x{width}, but {len(rows)} row(s) of "
            f"{' or '.join(map(str, sorted({len(row) for row in rows})))} follow; paste it whole"
        )
    return [[_from_julia(entry) for entry in row] for row in rows]


def _from_julia(entry: str) -> str:
    """Julia prints a dot for a structural zero, 1//3 for a fraction and 1.0f-5 for a Float32."""
    if entry in ("\u22c5", "\u00b7"):
        return "0"
    return re.sub(r"(?<=\d)f(?=-?\d)", "e", entry).replace("//", "/")


def _side_by_side(body: str, name: str) -> Rows:
    before, *parts = COLUMNS.split(body)
    if before.strip():
        raise ProblemError(f"{name} has {quoted(before.strip())} before its first column title")
    rows: Rows = []
    for first, last, text in zip(parts[0::3], parts[1::3], parts[2::3], strict=True):
        block = split_rows(text, name)
        rows = rows or [[] for _ in block]
        if int(first) != len(rows[0]) + 1:
            raise ProblemError(
                f"in {name}, column {first} comes where column {len(rows[0]) + 1} is due; "
                "paste it whole"
            )
        width = int(last or first) - int(first) + 1
        if len(block) != len(rows) or any(len(row) != width for row in block):
            raise ProblemError(
                f"in {name}, the block from column {first} must have {len(rows)} row(s) of "
                f"{width}; paste it whole"
            )
        rows = [row + more for row, more in zip(rows, block, strict=True)]
    return rows
