"""Parameters: fixed, defined by others, or known only to lie in a range."""

import difflib
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from typing import Any

from impdwell.model import limits
from impdwell.model.errors import ProblemError, inside
from impdwell.model.exact.numbers import exact_text, quoted
from impdwell.model.exact.times import has_unit, time_value
from impdwell.model.parameters.expressions import (
    FUNCTIONS,
    Expression,
    Value,
    names_in,
    substitution,
)
from impdwell.model.parameters.parser import NAME, value_of

KEYS = ("min", "max", "value", "tolerance", "varies")
_PLUS_MINUS = re.compile("\u00b1|\\+/?[-\u2212]")


@dataclass(frozen=True)
class Range:
    """A parameter somewhere in [min, max]: constant, unless it `varies`, at any speed."""

    min: Fraction
    max: Fraction
    varies: bool = False

    def at(self, place: Fraction) -> Fraction:
        """The value at a place from -1 to 1; beyond the ends for one beyond those."""
        return (self.min + self.max + place * (self.max - self.min)) / 2

    def place_of(self, value: Fraction) -> Fraction:
        return (2 * value - self.min - self.max) / (self.max - self.min or 1)

    def scaled(self, factor: Fraction) -> "Range":
        return replace(self, min=self.at(-factor), max=self.at(factor))


Parameter = Range | Value


def parameters_from(given: Mapping[str, Any]) -> dict[str, Parameter]:
    if not isinstance(given, Mapping) or len(given) > limits.PARAMETERS:
        raise ProblemError(f"parameters must map up to {limits.PARAMETERS} names to their values")
    found = {}
    for name, value in given.items():
        with inside(name):
            if not NAME.fullmatch(str(name)) or name in (*FUNCTIONS, "pi") or _is_number(name):
                raise ProblemError(
                    f"{quoted(name)} cannot name a parameter; use letters, digits and _, and none "
                    f"of pi, inf, nan, {', '.join(FUNCTIONS)}"
                )
            try:
                found[name] = _parameter(name, value)
            except ProblemError as error:
                raise ProblemError(f"in the parameter {name}, {error.cause}") from None
    return found


def _is_number(name: str) -> bool:
    return name.lower() in ("nan", "inf", "infinity")


def _parameter(name: str, value: Any) -> Parameter:
    if isinstance(value, Range | Expression):
        return value
    if isinstance(value, str) and len(parts := _PLUS_MINUS.split(value)) == 2:
        value = {"value": parts[0], "tolerance": parts[1]}
    if not isinstance(value, Mapping):
        return (
            _number(value)
            if isinstance(value, str) and has_unit(value)
            else value_of(value, ("parameters", name))
        )
    ends, varies = value.keys() - {"varies"}, str(value.get("varies", False)).lower()
    if varies not in ("true", "false"):
        raise ProblemError(f"varies is {quoted(value['varies'])}; use true or false")
    if ends == {"value"} and varies == "false":
        return _parameter(name, value["value"])
    if ends == {"value", "tolerance"}:
        middle, tolerance = _number(value["value"]), str(value["tolerance"]).strip()
        share = tolerance.removesuffix("%")
        half = _number(tolerance) if share == tolerance else abs(middle) * _number(share) / 100
        low, high = middle - half, middle + half
    elif ends == {"min", "max"}:
        low, high = _number(value["min"]), _number(value["max"])
    else:
        raise ProblemError("give a number, {min: a, max: b}, or {value: v, tolerance: 10%}")
    if low > high:
        raise ProblemError(f"min ({exact_text(low)}) is above max ({exact_text(high)}); swap them?")
    return Range(low, high, varies == "true")


def _number(value: Any) -> Fraction:
    number = (
        time_value("it", value) if isinstance(value, str) and has_unit(value) else value_of(value)
    )
    if isinstance(number, Expression):
        raise ProblemError(f"{quoted(value)} is not a number; the ends of a range have no names")
    return number


def fixed_values(parameters: Mapping[str, Parameter]) -> dict[str, Value]:
    """Each parameter that has no range, as a number or in terms of those that have one."""
    defined = {name: it for name, it in parameters.items() if not isinstance(it, Range)}
    needs = {name: names_in(value) & defined.keys() for name, value in defined.items()}
    values: dict[str, Value] = {}
    try:
        for name in TopologicalSorter(needs).static_order():
            value = defined[name]
            values[name] = substitution(values)(value) if isinstance(value, Expression) else value
    except CycleError as error:
        circle = error.args[1]
        raise ProblemError(
            f"the parameters {', '.join(circle[1:])} are defined by one another",
            ("parameters", circle[0]),
        ) from None
    return values


def require_known(expressions: Iterable[Expression], parameters: Mapping[str, Parameter]) -> None:
    """That each name in these typed expressions is a parameter."""
    for expression in expressions:
        for name in sorted(names_in(expression) - parameters.keys()):
            alike = [it for it in parameters if it.lower() == name.lower()]
            near = alike or difflib.get_close_matches(name, [*parameters, "pi"], n=1)
            advice = (
                f"did you mean {near[0]}?"
                if near
                else "write a number, or add it under `parameters`"
            )
            found = re.search(rf"(?<!\w){re.escape(name)}(?!\w)", expression.text or "")
            at = f" at character {found.start() + 1} of {quoted(expression.text)}" if found else ""
            raise ProblemError(
                f"{_place(expression)}{quoted(name)}{at * (expression.text != name)} is not a "
                f"number, and no parameter has that name; {advice}",
                expression.key,
            )


def _place(expression: Expression) -> str:
    """The matrix and the entry, from the key."""
    key, indices = list(expression.key), list[int]()
    while key and isinstance(key[-1], int):
        indices.insert(0, int(key.pop()) + 1)
    if key and key[-1] == "vertices":
        key, indices = key[:-1], indices[1:]
    entry = f"({', '.join(map(str, indices))})" * bool(indices)
    return f"in {key[-1]}{entry}, " if key else ""
