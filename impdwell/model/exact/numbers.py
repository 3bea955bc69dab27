"""Exact numbers, from and to text. A decimal means its exact value: 0.1 is 1/10."""

import math
import re
from fractions import Fraction
from numbers import Rational

from impdwell.model import limits
from impdwell.model.errors import ProblemError

# Full-width characters, and the dashes that stand for a minus sign in a PDF.
_PLAIN = {code + 0xFEE0: code for code in range(0x21, 0x7F)} | dict.fromkeys(
    map(ord, "\u2212\u2010\u2011\u2012\u2013\u2014\ufe63"), ord("-")
)
_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_DECIMAL = re.compile(
    rf"([-+]?(?:{_DIGITS}\.?(?:{_DIGITS})?|\.{_DIGITS}))"
    r"(?:(?:[ed]|\s*[*x\u00d7\u00b7]\s*10\^)([-+]?[0-9]+))?"
)
_INFINITE = re.compile(r"\+?(\.?inf(inity)?|\u221e)")
_NOT_FINITE = re.compile(r"[-+]?(\.?inf(inity)?|\u221e|\.?nan)")
_LARGEST_EXPONENT = 400


def plain_signs(text: str) -> str:
    return text.translate(_PLAIN)


def means_infinity(value: object) -> bool:
    return _INFINITE.fullmatch(str(value).strip().lower()) is not None


def exact(value: object) -> Fraction:
    """The exact value of a number or of its text. A float means its shortest decimal form."""
    if isinstance(value, Rational) and not isinstance(value, bool):
        number = Fraction(int(value.numerator), int(value.denominator))
    else:
        number = parse_number(str(value))
    if abs(number) > limits.MAGNITUDE:
        raise ProblemError(f"{quoted(value)} is too large; the limit is 1e100, so change units")
    return number


def parse_number(text: str) -> Fraction:
    """Read a decimal, with or without an exponent, or a fraction of two such numbers."""
    plain = plain_signs(text).strip().lower()
    if len(plain) > limits.DIGITS:
        raise ProblemError(f"{quoted(text)} is longer than the limit of {limits.DIGITS} digits")
    top, slash, bottom = plain.partition("/")
    number = _decimal(top.strip(), text)
    if not slash:
        return number
    divisor = _decimal(bottom.strip(), text)
    if divisor == 0:
        raise ProblemError(f"{quoted(text)} divides by zero, so it is not finite")
    return number / divisor


def _decimal(plain: str, text: str) -> Fraction:
    match = _DECIMAL.fullmatch(plain)
    if match is None:
        raise ProblemError(f"{quoted(text)} {_why_no_number(plain)}")
    exponent = int(match[2] or 0)
    if abs(exponent) > _LARGEST_EXPONENT:
        raise ProblemError(f"the exponent of {quoted(text)} is out of range; change units")
    whole, _, part = match[1].replace("_", "").partition(".")
    digits, exponent = int(whole + part), exponent - len(part)
    return Fraction(digits * 10**exponent) if exponent >= 0 else Fraction(digits, 10**-exponent)


def _why_no_number(plain: str) -> str:
    if _NOT_FINITE.fullmatch(plain):
        return "is not finite; a finite real number is needed"
    if re.fullmatch(r"[-+]?[0-9]+,[0-9]+(e[-+]?[0-9]+)?", plain):
        return "is not a number; write a decimal point, not a decimal comma"
    if re.fullmatch(r"\(?[-+0-9.e ]*[0-9][ij]\)?", plain):
        return "is complex; a real number is needed"
    return "is not a number; write it like 0.25, -1e-3 or 1/3"


def quoted(value: object) -> str:
    """A user's text, cut short, for an error message."""
    text = str(value)
    return repr(text if len(text) <= 40 else text[:37] + "...")


def share(value: object) -> Fraction:
    """A number, or a percentage with its sign."""
    if isinstance(value, str) and value.strip().endswith("%"):
        return exact(value.strip()[:-1].strip()) / 100
    return exact(value)


def exact_text(number: Fraction) -> str:
    """Text that reads back as exactly this number: a decimal where one exists, else p/q."""
    places = number.denominator.bit_length()
    digits, remainder = divmod(abs(number.numerator) * 10**places, number.denominator)
    if remainder:
        return f"{number.numerator}/{number.denominator}"
    sign, text = "-" if number < 0 else "", str(digits).rjust(places + 1, "0")
    whole, part = text[:-places], text[-places:].rstrip("0")
    significant = part.lstrip("0")
    if whole == "0" and len(part) - len(significant) >= 5:
        exponent = len(part) - len(significant) + 1
        return f"{sign}{significant[0]}.{significant[1:] or '0'}e-{exponent:02}"
    if not part and len(whole) - len(whole.rstrip("0")) > 9:
        return f"{sign}{whole[0]}.{whole[1:].rstrip('0') or '0'}e+{len(whole) - 1}"
    return f"{sign}{whole}.{part}" if part else f"{sign}{whole}"


def rounded(value: float | Fraction, digits: int, direction: int = 0) -> Fraction:
    """`value` to so many significant digits: down for -1, up for +1, else to the nearest."""
    if value == 0:
        return Fraction(0)
    step: Fraction = Fraction(10) ** (math.floor(math.log10(abs(float(value)))) + 1 - digits)
    steps = exact_float(value) / step
    count: int = direction * math.ceil(direction * steps) if direction else round(steps)
    return step * count


def exact_float(value: float | Fraction) -> Fraction:
    """The number that a float prints as."""
    return value if isinstance(value, Fraction) else Fraction(repr(float(value)))


def float_below(value: Fraction) -> float:
    """A float that prints as no more than `value`; the nearest one to 5/6 prints as more."""
    return float(rounded(value, 15, -1))
