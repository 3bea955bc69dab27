"""A transfer function as text: the parser of expressions, with a variable and bare products."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any

from impdwell.model import limits
from impdwell.model.errors import Key, ProblemError
from impdwell.model.exact.numbers import exact_text, plain_signs
from impdwell.model.loops.ratios import VARIABLE, Factors, Ratio, applied
from impdwell.model.parameters.expressions import FUNCTIONS, Expression, Value
from impdwell.model.parameters.parser import NAME, NUMBER, Parser

_RAISED = "\u207a\u207b\u2070\u00b9\u00b2\u00b3\u2074-\u2079"
_TOKEN = re.compile(
    rf"\s*({NUMBER}|[{_RAISED}]+|[^\W\d{_RAISED}][^\W{_RAISED}]*|\*\*|\S)",
)
# A number times s, or a dead time that has lost its raised type.
_FLATTENED = re.compile(rf"(?<![\w.])([0-9.]+)e-([0-9]+) ?s(?!\w| ?\^| ?\*\*|[{_RAISED}])")
_SPELLINGS = {"{": "(", "}": ")", "\u22c5": "*", "\u2217": "*", "\u03c0": "pi"}


@dataclass(frozen=True)
class Text:
    """`values` has what each name in it stands for: at first itself, and later its value."""

    typed: str
    values: Mapping[str, Value] = field(default_factory=dict)

    @classmethod
    def of(cls, typed: str, key: Key) -> "Text":
        typed = " ".join(plain_signs(typed).split())
        parser = _TransferParser(typed, {})
        parser.require_no_bar()
        parser.whole()
        parser.require_no_flattened_dead_time()
        names = {name: Expression(name, text=typed, key=key) for name in parser.names.values()}
        return cls(typed, names)

    @cached_property
    def variable(self) -> str | None:
        return _TransferParser(self.typed, {}).variable

    @cached_property
    def lowest_terms(self) -> tuple[Ratio, Factors]:
        """The function, and the factor that was cancelled."""
        return Ratio.of(_TransferParser(self.typed, self.values).whole()).lowest_terms()

    @property
    def written(self) -> str:
        """With the numbers that have taken the place of names."""
        text, parser = self.typed, _TransferParser(self.typed, {})
        parser.whole()
        for at, name in reversed(parser.names.items()):
            if isinstance(value := self.values.get(name), Fraction):
                text = f"{text[:at]}({exact_text(value)}){text[at + len(name) :]}"
        return text


class _TransferParser(Parser):
    """The variable is s. Where a text has no s, it is z; so z may name a damping ratio."""

    def __init__(self, text: str, values: Mapping[str, Value]) -> None:
        super().__init__(text)
        self.values, self.names = values, dict[int, str]()  # each name by its column
        self.dead_times = 0  # how many have been read, be they 0 or not
        self.bare_powers = dict[int, int]()  # where each e^-s starts, by where it ends
        words = [token for token, _ in self.tokens]
        self.variable = next((name for name in "sz" if name in words), None)

    def require_no_bar(self) -> None:
        """Two signs, as in a - -b, are all that a sum needs."""
        if run := re.search(r"--|[-+](?: ?[-+]){2}", self.text):
            raise self._refuse(
                "a run of signs is no operator. Write a fraction as (s + 1)/(s + 10), or as a "
                "display: after `|`, the numerator, the dashes and the denominator on a line each",
                self._place_at(run.start()),
            )

    def require_no_flattened_dead_time(self) -> None:
        """2e-3s is a number times s only where a dead time could not stand."""
        for match in _FLATTENED.finditer(self.text):
            late = f"{match[1]}*exp(-{match[2]}*s)"
            text = self.text[: match.start()] + late + self.text[match.end() :]
            try:
                dead_time = Ratio.of(_TransferParser(text, {}).whole()).dead_time
            except ProblemError:
                continue
            if not isinstance(dead_time, Fraction) or dead_time >= 0:
                product = f"{match[1]}e-{match[2]}*s"
                raise self._ambiguous(late, product, self._place_at(match.start()))

    def _place_at(self, column: int) -> int:
        return max(k for k, (_, at) in enumerate(self.tokens) if at <= column)

    def _tokens(self) -> list[tuple[str, int]]:
        tokens = []
        for match in _TOKEN.finditer(self.text):
            words = [_SPELLINGS.get(match[1], match[1])]
            if re.match(f"[{_RAISED}]", match[1]):
                lowered = plain_signs(unicodedata.normalize("NFKC", match[1]))
                words = ["^", *re.findall(r"[-+]|[0-9]+", lowered)]
            tokens += [(word, match.start(1)) for word in words]
        return tokens

    def _refuse(self, cause: str, place: int | None = None) -> ProblemError:
        at = self.tokens[self.place if place is None else place][1]
        shown = "..." * (at > 40) + self.text[max(at - 40, 0) : at + 40]
        shown += "..." * (at + 40 < len(self.text))
        return ProblemError(f"at column {at + 1} of {shown!r}, {cause}")

    def _combined(self, head: str, *parts: Any) -> Any:
        if head == "exp" and isinstance(parts[0], Ratio):
            if self.variable == "z":
                raise ProblemError("a dead time in z is a power, such as z^-3")
            self.dead_times += 1
        return applied(head, *parts)

    def _apply(self, head: str, place: int, *parts: tuple[Any, int]) -> tuple[Any, int]:
        value, depth = super()._apply(head, place, *parts)
        return value, 0 if isinstance(value, Ratio) else depth  # its degree is limited instead

    def _most_power(self, base: Any) -> int:
        return limits.TRANSFER_DEGREE if isinstance(base, Ratio) else super()._most_power(base)

    @property
    def _factor_follows(self) -> bool:
        return self._next == "(" or NAME.fullmatch(self._next) is not None

    def _product(self) -> tuple[Any, int]:
        """Only a dead time may follow a divisor with no *, as it could not be part of it."""
        first, total, divisor = self.place, self._signed(), None
        while self._next in ("*", "/") or self._factor_follows:
            place, bare = self.place, self._factor_follows
            head = "*" if bare else self._take()
            before, factor = self.dead_times, self._signed()
            if place in self.bare_powers and not isinstance(factor[0], Ratio):
                start = self.bare_powers[place]
                a, b = self._typed(start + 2, place), self._typed(place + (not bare), self.place)
                raise self._ambiguous(f"e^({a}{head}{b})", f"e^({a}){head}{b}", start)
            if bare and divisor is not None and self.dead_times == before:
                while self._factor_follows:
                    self._power()
                a, b = self._typed(first, divisor), self._typed(divisor + 1, place)
                c = self._typed(place, self.place)
                raise self._ambiguous(f"{a}/({b}*{c})", f"({a}/{b})*{c}", place)
            total = self._apply(head, place, total, factor)
            divisor = place if head == "/" else divisor if bare else None
        return total

    def _power(self) -> tuple[Any, int]:
        place = self.place
        if [token for token, _ in self.tokens[place : place + 2]] != ["e", "^"]:
            return super()._power()
        self.place += 2
        negative, closed = self._sign(), self._next == "("
        power = self._atom()
        if not closed and not isinstance(power[0], Ratio) and self._next in ("*", "s"):
            first = self._typed(place + 2, self.place)
            raise self._ambiguous(f"e^({first}*s)", f"exp({first})*s", place)
        if not isinstance(power[0], Ratio):
            raise self._refuse("e^ is for a dead time, as in e^(-2*s); write exp(...)", place)
        if not closed:
            self.bare_powers[self.place] = place
        power = self._apply("-", place, (Fraction(0), 0), power) if negative else power
        return self._apply("exp", place, power)

    def _atom(self) -> tuple[Any, int]:
        name = self._next
        if not NAME.fullmatch(name) or name in FUNCTIONS:
            return super()._atom()
        self._take()
        if name == self.variable:
            return VARIABLE, 0
        if name == "pi":
            return self.PI, 0
        self.names[self.tokens[self.place - 1][1]] = name
        return self.values.get(name, Expression(name)), 0

    def _typed(self, first: int, end: int) -> str:
        return self.text[self.tokens[first][1] : self.tokens[end][1]].strip()

    def _ambiguous(self, one: str, other: str, place: int) -> ProblemError:
        return self._refuse(f"it could mean {one} or {other}; write the one that you mean", place)
