"""Rows of text, with or without brackets, split into entries that are still text."""

import re
from itertools import accumulate

from impdwell.model import limits
from impdwell.model.errors import ProblemError
from impdwell.model.exact.numbers import quoted
from impdwell.model.systems.shapes import check_size

Rows = list[list[str]]

_KEPT = "\0"  # stands for a space that does not end an entry
_SPACED_SIGN = re.compile(" ?[-+\u2212\u2013] ")
_COMMENT = re.compile(r"(?:(?<![^\s;\]])|(?<=\.\.\.))[%#].*")
_CONTINUED = re.compile(r"\.\.\.[ \t]*\n")
_DOTS = re.compile("\\.\\.\\.|[\u2026\u22ee\u22ef\u22f1]")


def entries(line: str, name: str) -> list[str]:
    """The entries of one row. As in MATLAB, `a - b` is one entry and `a -b` is two."""
    line = re.sub(r" ?([/*^\u00d7]) ?", r"\1", " ".join(line.split())).removesuffix(",")
    line = _SPACED_SIGN.sub(lambda sign: sign[0].replace(" ", _KEPT), _kept_in_brackets(line))
    found = [entry.strip(" " + _KEPT) for entry in line.split("," if "," in line else None)]
    if any(" " in entry for entry in found):
        raise ProblemError(
            f"the row {quoted(line.replace(_KEPT, ' '))} of {name} separates entries by both "
            "commas and spaces; "
            "is it a decimal comma? Write 0.1, not 0,1"
        )
    return [entry.replace(_KEPT, " ") for entry in found]


def _kept_in_brackets(line: str) -> str:
    if "(" not in line:
        return line
    depths = accumulate((character == "(") - (character == ")") for character in line)
    return "".join(
        _KEPT if c == " " and depth > 0 else c for c, depth in zip(line, depths, strict=True)
    )


def without_comments(text: str) -> str:
    return _COMMENT.sub("", text)


def joined(text: str, name: str) -> str:
    """Join the lines that MATLAB's `...` continues. Any other dots stand for missing entries."""
    if ";" not in text:
        alone = re.search(r"^[ \t]*\.\.\.[ \t]*$", text, re.MULTILINE)
        in_numpy_row = _is_nested(text) and re.search(r"[\d.],? +\.\.\.", text)
        if alone or in_numpy_row:
            check_complete(text, name)
    text = _CONTINUED.sub(" ", text)
    check_complete(text, name)
    return text


def check_complete(text: str, name: str) -> None:
    if dots := _DOTS.search(text):
        raise ProblemError(
            f"{name} is elided: {dots[0]!r} stands for entries that were not printed; print it in "
            "full, or save it to a data file"
        )


def split_rows(text: str, name: str) -> Rows:
    """Rows end at semicolons, at line ends, and between inner brackets, as numpy prints them."""
    if text.count("[") != text.count("]"):
        raise ProblemError(f"the brackets of {name} do not match")
    if _is_nested(text):
        if re.search(r"\][\s,]*\[", text) and re.search(r";\s*[^\s\[\]]", text):
            raise ProblemError(f"{name} is put together from blocks; write it as [1 2; 3 4]")
        text = re.sub(r"\][\s,;]*\[", ";", text.replace("\n", " "))
    body = re.fullmatch(r"[\s\[]*+([^\[\]]*+)(?:\](?:[\s,]*+\])*+)?[\s;]*", text)
    if body is None:
        raise ProblemError(f"the brackets of {name} are misplaced; write [1 2; 3 4]")
    lines = re.split(r"[;\n]", body[1], maxsplit=4 * limits.STATES)
    lines = [line for line in lines if line.strip()]
    check_size(name, len(lines))
    if not lines:
        raise ProblemError(f"{name} is empty; give its entries, as in [1 0; 0 1]")
    return [entries(line, name) for line in lines]


def may_be_wrapped(text: str, rows: Rows) -> bool:
    """Whether the lines in one pair of brackets could be one long vector, as numpy wraps it."""
    if len(rows) < 2 or ";" in text or text.count("[") != 1:
        return False
    return len(rows[-1]) < len(rows[0]) or len(text.partition("\n")[0]) > 50


def _is_nested(text: str) -> bool:
    return re.search(r"\[\s*\[", text) is not None
