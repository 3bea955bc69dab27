"""Expressions in parameters. They add and multiply like numbers, so one builder serves for both."""

import math
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass, replace
from fractions import Fraction
from typing import Any, TypeVar

from impdwell.model import limits
from impdwell.model.errors import Key, ProblemError
from impdwell.model.exact.numbers import exact_float, quoted

FUNCTIONS = {"sqrt": math.sqrt, "exp": math.exp, "sin": math.sin, "cos": math.cos}
OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": lambda base, power: base ** int(power),
}
Item = TypeVar("Item")


@dataclass(frozen=True, eq=False)
class Expression:
    """A name, with no `parts`; or an operator or a function, with its arguments.

    One that was typed has its `text`, and the `key` at which it stands in its system.
    """

    head: str
    parts: tuple["Value", ...] = ()
    text: str | None = None
    key: Key = field(default=(), repr=False)

    @property
    def _identity(self) -> str | int:
        return self.text.replace(" ", "") if self.text else id(self)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Expression) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __repr__(self) -> str:
        return self.text or f"<{self.head}>"

    def __add__(self, other: "Value") -> "Value":
        return combined("+", self, other)

    def __radd__(self, other: "Value") -> "Value":
        return combined("+", other, self)

    def __sub__(self, other: "Value") -> "Value":
        return combined("-", self, other)

    def __rsub__(self, other: "Value") -> "Value":
        return combined("-", other, self)

    def __mul__(self, other: "Value") -> "Value":
        return combined("*", self, other)

    def __rmul__(self, other: "Value") -> "Value":
        return combined("*", other, self)

    def __truediv__(self, other: "Value") -> "Value":
        return combined("/", self, other)

    def __rtruediv__(self, other: "Value") -> "Value":
        return combined("/", other, self)

    def __pow__(self, power: int) -> "Value":
        return combined("^", self, Fraction(power))

    def __neg__(self) -> "Value":
        return combined("-", Fraction(0), self)


Value = Fraction | Expression


def combined(head: str, *arguments: Value | int) -> Value:
    """An operator or a function on its arguments; a number, where they all are."""
    parts = tuple(Fraction(it) if isinstance(it, int) else it for it in arguments)
    if head == "/" and parts[1] == 0:
        raise ProblemError("it divides by zero")
    if all(isinstance(part, Fraction) for part in parts):
        return _number(head, parts)
    if head in ("+", "-") and parts[1] == 0:
        return parts[0]
    if head == "+" and parts[0] == 0:
        return parts[1]
    if head == "*" and 0 in parts:
        return Fraction(0)
    return Expression(head, parts)


def _number(head: str, parts: tuple[Any, ...]) -> Fraction:
    try:
        if head in FUNCTIONS:
            value = exact_float(FUNCTIONS[head](parts[0]))
        else:
            value = OPERATORS[head](*parts)
    except ZeroDivisionError:
        raise ProblemError("it divides by zero") from None
    except (ValueError, OverflowError):
        raise ProblemError(f"{head} has no finite real value there") from None
    if max(value.numerator.bit_length(), value.denominator.bit_length()) > limits.EXPRESSION_BITS:
        raise ProblemError("its value has too many digits")
    return value


def folded(
    value: Value,
    leaf: Callable[[Value], Item],
    node: Callable[..., Item],
    known: dict[int, Item],
) -> Item:
    """`leaf` of each number and name, and `node(expression, *results)` of the rest, bottom up.

    `known` keeps the results, since the builders share parts many times over.
    """
    waiting = [value]
    while waiting:
        item = waiting[-1]
        if id(item) in known:
            waiting.pop()
        elif not isinstance(item, Expression) or not item.parts:
            known[id(item)] = leaf(item)
        elif new := [part for part in item.parts if id(part) not in known]:
            waiting += new
        else:
            known[id(item)] = node(item, *(known[id(part)] for part in item.parts))
    return known[id(value)]


def names_in(value: Value) -> frozenset[str]:
    def leaf(item: Value) -> frozenset[str]:
        return frozenset([item.head] if isinstance(item, Expression) else [])

    return folded(value, leaf, lambda _, *names: frozenset().union(*names), {})


def are_alike(first: Sequence[Value], second: Sequence[Value]) -> bool:
    """Whether two lists are written the same way, but for the order in a sum or a product."""
    numbers: dict[object, int] = {}
    known: dict[int, int] = {}

    def leaf(item: Value) -> int:
        return numbers.setdefault(getattr(item, "head", item), len(numbers))

    def node(item: Expression, *parts: int) -> int:
        ordered = sorted(parts) if item.head in ("+", "*") else parts
        return numbers.setdefault((item.head, *ordered), len(numbers))

    one, other = ([folded(it, leaf, node, known) for it in side] for side in (first, second))
    return one == other


def is_affine(value: Value, name: str) -> bool:
    """Whether it is written so that it is affine in this name."""

    def degree(item: Expression, a: float, b: float = 0) -> float:
        if item.head in ("+", "-", "*"):
            return a + b if item.head == "*" else max(a, b)
        return a if item.head == "/" and not b else 2 * (a + b)

    return folded(value, lambda it: float(getattr(it, "head", None) == name), degree, {}) <= 1


def substitution(values: Mapping[str, Value]) -> Callable[[Expression], Value]:
    """The function that puts these values in place of their names."""
    known: dict[int, Value] = {}

    def leaf(item: Value) -> Value:
        return values.get(item.head, item) if isinstance(item, Expression) else item

    def node(item: Expression, *parts: Value) -> Value:
        if all(new is old for new, old in zip(parts, item.parts, strict=True)):
            return item
        return combined(item.head, *parts)

    def substituted(expression: Expression) -> Value:
        try:
            value = folded(expression, leaf, node, known)
            if isinstance(value, Fraction) and abs(value) > limits.MAGNITUDE:
                raise ProblemError("its value is above the limit of 1e100")
        except ProblemError as error:
            what = quoted(expression.text) if expression.text else "the closed loop"
            raise ProblemError(f"in {what}, {error.cause}", expression.key) from None
        if isinstance(value, Expression) and expression.text and value is not expression:
            return replace(value, key=expression.key)
        return value

    return substituted


def mapped(whole: Item, function: Callable[[Expression], Any]) -> Item:
    """A system or a core with each expression replaced. What was shared stays shared."""
    known: dict[int, Any] = {}

    def visit(item: Any) -> Any:
        if isinstance(item, Expression):
            return function(item)
        if id(item) not in known:
            parts = _parts(item)
            new = {key: visit(part) for key, part in parts.items() if type(part) is not Fraction}
            if all(new[key] is parts[key] for key in new):
                known[id(item)] = item
            elif isinstance(item, tuple | dict):
                both = parts | new
                known[id(item)] = tuple(both.values()) if isinstance(item, tuple) else both
            else:
                known[id(item)] = replace(item, **new)
        return known[id(item)]

    result: Item = visit(whole)
    return result


def expressions_in(whole: Any) -> list[Expression]:
    """Each one in a system or a core, once."""
    found: dict[int, Expression] = {}
    mapped(whole, lambda expression: found.setdefault(id(expression), expression))
    return list(found.values())


def _parts(item: Any) -> dict[Any, Any]:
    if isinstance(item, tuple | dict):
        return dict(enumerate(item) if isinstance(item, tuple) else item)
    if is_dataclass(item) and not isinstance(item, type):
        return {it.name: getattr(item, it.name) for it in fields(item)}
    return {}


def subexpressions(expressions: list[Expression]) -> Iterator[tuple[Expression, Expression]]:
    """Each part of these, once, with the innermost typed expression that holds it."""
    waiting, seen = [(it, it) for it in expressions], set()
    while waiting:
        item, typed = waiting.pop()
        if id(item) not in seen:
            seen.add(id(item))
            typed = item if item.key else typed
            yield item, typed
            waiting += [(part, typed) for part in item.parts if isinstance(part, Expression)]
