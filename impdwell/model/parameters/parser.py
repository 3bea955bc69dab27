"""From text to an expression, by recursive descent. Nothing is ever handed to Python to run."""

import math
import re
from dataclasses import replace
from fractions import Fraction

from impdwell.model import limits
from impdwell.model.errors import Key, ProblemError
from impdwell.model.exact.numbers import exact, exact_float, plain_signs, quoted
from impdwell.model.parameters.expressions import FUNCTIONS, Expression, Value, combined

NAME = re.compile(r"[^\W\d]\w*")
NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"\s*({NUMBER}|{NAME.pattern}|\*\*|\S)")
_SPELLINGS = {"**": "^", "\u00d7": "*", "\u00b7": "*"}
# Text that was meant as a plain number, and is refused as one.
_NUMBER_LIKE = re.compile(
    r"[-+.]*(nan|inf(inity)?)|\(?[-+0-9.e ]*[0-9][ij]\)?|[-+]?[^-+*^()a-z]*([ed][-+]?[0-9]+)?",
    re.IGNORECASE | re.ASCII,
)


def value_of(item: object, key: Key = ()) -> Value:
    """A number, read as ever; or else, if it is text, an expression."""
    if isinstance(item, Expression):
        return item
    try:
        return exact(item)
    except ProblemError:
        if not isinstance(item, str) or _is_number_like(plain_signs(item).strip()):
            raise
    value = Parser(plain_signs(item).strip()).whole()
    if isinstance(value, Fraction):
        return exact(value)
    return replace(value, text=" ".join(plain_signs(item).split()), key=key)


def _is_number_like(text: str) -> bool:
    if len(text) > limits.EXPRESSION_LENGTH:
        return not NAME.search(text.replace("e", ""))
    named = any(not character.isascii() and character.isalpha() for character in text)
    return not named and _NUMBER_LIKE.fullmatch(text) is not None


class Parser:
    """Each method gives a value, and how deeply its operations are nested."""

    PI = exact_float(math.pi)

    def __init__(self, text: str) -> None:
        self.text = text
        if len(text) > limits.EXPRESSION_LENGTH:
            raise ProblemError(
                f"{quoted(text)} is longer than the limit of {limits.EXPRESSION_LENGTH} "
                "characters; give parts of it names under `parameters`"
            )
        self.tokens = [(_SPELLINGS.get(token, token), at) for token, at in self._tokens()]
        self.tokens.append(("", len(text)))
        self.place = self.open = 0

    def _tokens(self) -> list[tuple[str, int]]:
        return [(match[1], match.start(1)) for match in _TOKEN.finditer(self.text)]

    def _combined(self, head: str, *parts: Value) -> Value:
        return combined(head, *parts)

    def _most_power(self, base: Value) -> int:
        return limits.EXPRESSION_POWER if isinstance(base, Expression) else limits.NUMBER_POWER

    def whole(self) -> Value:
        value, _ = self._sum()
        if self._next:
            raise self._refuse(f"{quoted(self._next)} needs an operator before it, such as *")
        return value

    @property
    def _next(self) -> str:
        return self.tokens[self.place][0]

    def _take(self) -> str:
        self.place += 1
        return self.tokens[self.place - 1][0]

    def _refuse(self, cause: str, place: int | None = None) -> ProblemError:
        at = self.tokens[self.place if place is None else place][1] + 1
        return ProblemError(f"{quoted(self.text)} is not a number, and at character {at} {cause}")

    def _apply(self, head: str, place: int, *parts: tuple[Value, int]) -> tuple[Value, int]:
        depth = 1 + max(depth for _, depth in parts)
        try:
            if depth > limits.EXPRESSION_DEPTH:
                raise ProblemError(_TOO_DEEP)
            return self._combined(head, *(value for value, _ in parts)), depth
        except ProblemError as error:
            raise self._refuse(error.cause, place) from None

    def _sum(self) -> tuple[Value, int]:
        total = self._product()
        while self._next in ("+", "-"):
            total = self._apply(self._take(), self.place - 1, total, self._product())
        return total

    def _product(self) -> tuple[Value, int]:
        total = self._signed()
        while self._next in ("*", "/"):
            total = self._apply(self._take(), self.place - 1, total, self._signed())
        return total

    def _signed(self) -> tuple[Value, int]:
        """A sign binds less tightly than a power, so -w^2 is -(w^2)."""
        place, negative = self.place, self._sign()
        value = self._power()
        return self._apply("-", place, (Fraction(0), 0), value) if negative else value

    def _sign(self) -> bool:
        negative = False
        while self._next in ("+", "-"):
            negative ^= self._take() == "-"
        return negative

    def _power(self) -> tuple[Value, int]:
        base = self._atom()
        if self._next != "^":
            return base
        place, _, negative, (power, _) = self.place, self._take(), self._sign(), self._atom()
        most = self._most_power(base[0])
        if not isinstance(power, Fraction) or power.denominator != 1 or abs(power) > most:
            raise self._refuse(f"the power must be a whole number, of size {most} at most", place)
        if self._next == "^":
            raise self._refuse("a power of a power needs brackets")
        value = self._apply("^", place, base, (abs(power), 0))
        return (
            self._apply("/", place, (Fraction(1), 0), value) if negative != (power < 0) else value
        )

    def _atom(self) -> tuple[Value, int]:
        place, token = self.place, self._next
        if token == "(":
            return self._bracketed()
        if re.match(r"\.?[0-9]", token):
            try:
                return exact(self._take()), 0
            except ProblemError as error:
                raise self._refuse(error.cause, place) from None
        if not NAME.fullmatch(token):
            raise self._refuse(f"{quoted(token) if token else 'it ends, which'} is out of place")
        self._take()
        if token in FUNCTIONS and self._next == "(":
            return self._apply(token, place, self._bracketed())
        if token in FUNCTIONS or self._next == "(":
            cause = f"a function needs brackets, and is one of {', '.join(FUNCTIONS)}"
            raise self._refuse(f"{cause}; a product needs *", place)
        return (self.PI if token == "pi" else Expression(token)), 0

    def _bracketed(self) -> tuple[Value, int]:
        place, _ = self.place, self._take()
        self.open += 1
        if self.open > limits.EXPRESSION_DEPTH:
            raise self._refuse(_TOO_DEEP, place)
        value = self._sum()
        if self._next != ")":
            raise self._refuse("a bracket opens that is not closed after one expression", place)
        self._take()
        self.open -= 1
        return value


_TOO_DEEP = f"the nesting is deeper than the limit of {limits.EXPRESSION_DEPTH}"
