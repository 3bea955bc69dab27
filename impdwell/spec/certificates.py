"""Certificates as versioned JSON that holds the problem too. docs/proofs.md gives the format."""

import json
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeVar

from impdwell.model import limits
from impdwell.model.certificates import (
    Certificate,
    ClockFunction,
    DiscreteFunction,
    GainFunction,
    LyapunovFunction,
    Piecewise,
    PolygonFunction,
)
from impdwell.model.core import core_form
from impdwell.model.errors import ProblemError
from impdwell.model.matrices import Matrix
from impdwell.model.numbers import exact_text, parse_number, quoted
from impdwell.model.problem import Origin
from impdwell.spec.reader import problem_from_tree
from impdwell.spec.text import read_text
from impdwell.spec.tree import Node
from impdwell.spec.writer import problem_data

FORMAT = "impdwell-certificate"
VERSION = 1
LARGEST = 10**200
KINDS: dict[str, type[LyapunovFunction]] = {
    "discrete": DiscreteFunction,
    "polygon": PolygonFunction,
    "clock": ClockFunction,
    "gain": GainFunction,
}
Item = TypeVar("Item")


def certificate_text(certificate: Certificate) -> str:
    kind = next(name for name, cls in KINDS.items() if isinstance(certificate.function, cls))
    parts = {
        "format": FORMAT,
        "version": VERSION,
        "problem": problem_data(certificate.problem),
        "function": {"kind": kind, **vars(certificate.function)},
    }
    lines = (f' "{key}": {json.dumps(value, default=_plain)}' for key, value in parts.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _plain(value: Fraction | Piecewise) -> Any:
    if isinstance(value, Piecewise):
        return vars(value)
    return min(exact_text(value), str(value), key=len)


def read_certificate(path: str | Path) -> Certificate:
    text = read_text(path, limits.CERTIFICATE_BYTES)
    name = "<stdin>" if str(path) == "-" else str(path)
    with Origin(name, {}).blamed():
        try:
            data = json.loads(text, parse_float=str, parse_int=str, object_pairs_hook=_unique)
        except json.JSONDecodeError as error:
            raise ProblemError(
                f"this is not JSON ({error.msg}), so no certificate; --certificate writes one",
                line=error.lineno,
            ) from None
        except RecursionError:
            raise ProblemError("this is no certificate: it is nested too deeply") from None
        if not isinstance(data, dict) or data.get("format") != FORMAT:
            raise ProblemError("this is no impdwell certificate; --certificate writes one")
        if data.get("version") != str(VERSION):
            raise ProblemError(
                f"the certificate has version {quoted(data.get('version'))}, and this impdwell "
                f"reads version {VERSION}; upgrade impdwell",
                line=_line(text, "version"),
            )
        problem = problem_from_tree(_node(data.get("problem"), _line(text, "problem")), name, None)
        core_form(problem)
        try:
            return Certificate(problem, _function(data.get("function")))
        except ProblemError as error:
            raise ProblemError(
                f"the certificate's function is damaged: {error.cause}",
                line=_line(text, "function"),
            ) from None


def _line(text: str, key: str) -> int:
    return text.count("\n", 0, max(text.find(f'"{key}"'), 0)) + 1


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        raise ProblemError("a key is given twice in the certificate")
    return found


def _node(value: Any, line: int, depth: int = 0) -> Node:
    if depth > limits.NESTING:
        raise ProblemError("the certificate's problem is nested too deeply", line=line)
    if isinstance(value, dict | list):
        flat = (
            [part for pair in value.items() for part in pair] if isinstance(value, dict) else value
        )
        items = [_node(item, line, depth + 1) for item in flat]
        return Node("mapping" if isinstance(value, dict) else "list", line, items=items)
    return Node("text", line, "" if value is None else str(value), quoted=value is not None)


def _object(value: Any, readers: dict[str, Callable[[Any], Any]]) -> dict[str, Any]:
    if not isinstance(value, dict) or value.keys() != readers.keys():
        raise ProblemError(f"an object with the keys {', '.join(readers)} was expected")
    return {key: read(value[key]) for key, read in readers.items()}


def _list(read: Callable[[Any], Item]) -> Callable[[Any], tuple[Item, ...]]:
    def read_all(value: Any) -> tuple[Item, ...]:
        if not isinstance(value, list):
            raise ProblemError(f"a list was expected, not {quoted(value)}")
        return tuple(map(read, value))

    return read_all


def _number(value: Any) -> Fraction:
    if abs(number := parse_number(str(value))) > LARGEST:
        raise ProblemError(f"{quoted(value)} is too large")
    return number


def _degree(value: Any) -> int:
    if (degree := _number(value)).denominator != 1:
        raise ProblemError("the degree is no whole number")
    return int(degree)


def _flag(value: Any) -> bool:
    if not isinstance(value, bool):
        raise ProblemError(f"true or false was expected, not {quoted(value)}")
    return value


def _matrix(value: Any) -> Matrix:
    return _list(_list(_number))(value)


def _piecewise(value: Any) -> Piecewise:
    return Piecewise(**_object(value, {"knots": _list(_number), "pieces": _list(_list(_matrix))}))


def _slacks(value: Any) -> dict[str, Piecewise]:
    return _object(value, dict.fromkeys(value if isinstance(value, dict) else (), _piecewise))


_FIELDS: dict[str, Callable[[Any], Any]] = {
    "basis": _matrix,
    "degree": _degree,
    "P": _list(_matrix),
    "corners": _list(_matrix),
    "R": _list(_piecewise),
    "strides": _list(_number),
    "waits_at_end": _flag,
    "slacks": _slacks,
}


def _function(value: Any) -> LyapunovFunction:
    cls = KINDS.get(str(value.get("kind"))) if isinstance(value, dict) else None
    if cls is None:
        raise ProblemError(f"its kind must be one of {', '.join(KINDS)}")
    found = _object(
        value, {"kind": str} | {name: _FIELDS[name] for name in cls.__dataclass_fields__}
    )
    del found["kind"]
    return cls(**found)
