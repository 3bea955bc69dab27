"""Frozen dataclasses of exact numbers, to JSON and back, as their type annotations say."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from fractions import Fraction
from types import NoneType, UnionType
from typing import Any, get_args, get_origin, get_type_hints

from impdwell.model.errors import ProblemError
from impdwell.model.exact.numbers import exact_text, parse_number, quoted

LARGEST = 10**200


def plain(value: Any) -> Any:
    """For `json.dumps`: a number as exact text, and a record as an object with its `kind`."""
    if isinstance(value, Fraction):
        return min(exact_text(value), str(value), key=len)
    kind = {"kind": value.kind} if hasattr(value, "kind") else {}
    return kind | {field.name: getattr(value, field.name) for field in fields(value)}


def typed(value: Any, kind: Any) -> Any:
    """A value from JSON, whose numbers are text, as one of this type."""
    if kind is Fraction:
        return _number(value)
    origin, parts = get_origin(kind), get_args(kind)
    if origin is tuple:
        items = _expect(value, list, "a list")
        parts = parts[:1] * len(items) if parts[-1] is Ellipsis else parts
        if len(parts) != len(items):
            raise ProblemError(f"a list of {len(parts)} was expected")
        return tuple(map(typed, items, parts))
    if origin is Mapping:
        return {key: typed(it, parts[1]) for key, it in _expect(value, dict, "an object").items()}
    if origin is UnionType:
        return None if value is None and NoneType in parts else typed(value, _member(value, parts))
    if isinstance(kind, type) and is_dataclass(kind):
        return _record(value, kind)
    if kind is int:
        if (number := _number(value)).denominator != 1:
            raise ProblemError(f"{quoted(value)} is no whole number")
        return int(number)
    return _expect(value, kind, "true or false" if kind is bool else "text")


def _expect(value: Any, kind: type, words: str) -> Any:
    if not isinstance(value, kind):
        raise ProblemError(f"{words} was expected, not {quoted(value)}")
    return value


def _number(value: Any) -> Fraction:
    if abs(number := parse_number(str(value))) > LARGEST:
        raise ProblemError(f"{quoted(value)} is too large")
    return number


def _member(value: Any, choices: tuple[Any, ...]) -> Any:
    """Of several records, the one whose `kind` the value names."""
    named = {choice.kind: choice for choice in choices if hasattr(choice, "kind")}
    if not named:
        return choices[0]
    if not isinstance(value, dict) or str(value.get("kind")) not in named:
        raise ProblemError(f"its kind must be one of {', '.join(named)}")
    return named[value["kind"]]


def _record(value: Any, kind: Any) -> Any:
    names, hints = [field.name for field in fields(kind)], get_type_hints(kind)
    keys = ["kind"] * hasattr(kind, "kind") + names
    if not isinstance(value, dict) or value.keys() != set(keys):
        raise ProblemError(f"an object with the keys {', '.join(keys)} was expected")
    return kind(**{name: typed(value[name], hints[name]) for name in names})
