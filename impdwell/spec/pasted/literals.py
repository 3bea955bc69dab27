"""What code writes around a matrix: a sign or a factor, array(...), and a transpose mark.

These are matched as fixed patterns outside the square brackets. Nothing is evaluated.
"""

import re
from dataclasses import dataclass

from impdwell.model.errors import ProblemError
from impdwell.model.exact.numbers import quoted

_FUNCTION = r"(?:(?:np|numpy)\.)?(?:(?:as)?array|(?:as)?[mM]atrix|mat)"
_FACTOR = re.compile(
    r"(?P<sign>[-+\u2212\u2013])?(?:(?P<size>[\d.]++(?:[eE][-+]?\d+)?) *\.?\* *)?"
    rf"(?=\[|{_FUNCTION}\()"
)
_MARK = re.compile(r"(?<=[\])])(?:\.?['\u2019\u2032]|\.T|\.transpose\(\))\Z")
_CALL = re.compile(
    rf"{_FUNCTION}\(\s*+(?P<quote>['\"]?)(?P<inside>\[.*\]|[^\[\]'\"]+?)(?P=quote)"
    r"(?:\s*+,\s*+(?:dtype *= *)?(?P<dtype>['\"]?[A-Za-z<][\w.]*['\"]?))?[\s,]*+\)",
    re.DOTALL,
)
_JULIA_TYPE = re.compile(r"(?:Float(?:16|32|64)|U?Int(?:8|16|32|64)?|Real|Any|Bool)(?=\[)")


@dataclass(frozen=True)
class Literal:
    """The text within, and what is done to it. `is_vector` marks a flat list of numpy's."""

    body: str
    factor: str | None
    transposed: bool
    is_vector: bool
    is_integer: bool


def literal(text: str, name: str) -> Literal:
    text = text.rstrip("; \t\n")
    factor = None
    if found := _FACTOR.match(text):
        sign = "" if found["sign"] in (None, "+") else "-"
        factor = sign + (found["size"] or "1") if found[0] else None
        text = text[found.end() :]
    if mark := _MARK.search(text):
        text = text[: mark.start()]
    if found := _JULIA_TYPE.match(text):
        text = text[found.end() :]
    call = _CALL.fullmatch(text)
    if call is None:
        _check_nothing_around(text, name)
        return Literal(text, factor, bool(mark), is_vector=False, is_integer=False)
    dtype = call["dtype"] or ""
    if "bool" in dtype:
        raise ProblemError(f"{name} has dtype {dtype}; give numbers")
    body = " ".join(call["inside"].split())
    is_vector = "array" in text.partition("(")[0] and body.count("[") == 1 and ";" not in body
    is_integer = re.search(r"int|\b[iu]\d?\b", dtype) is not None
    return Literal(body, factor, bool(mark), is_vector, is_integer)


def _check_nothing_around(text: str, name: str) -> None:
    if "[" not in text or text.count("[") != text.count("]"):
        return
    for around in (text[text.rindex("]") + 1 :].strip(" \n)"), text[: text.index("[")]):
        if around.strip():
            raise ProblemError(
                f"{name} has {quoted(around.strip())} outside its brackets, which is not read; "
                "nothing is computed, so give the matrix itself, as in [1 2; 3 4]"
            )
