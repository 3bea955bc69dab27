"""The readings of a clock, as numbers or as dates, to whole billionths of their unit."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from decimal import Decimal
from itertools import pairwise
from statistics import median_low

from impdwell.model.errors import ProblemError
from impdwell.model.exact.numbers import plain_signs, quoted
from impdwell.model.logs import NANOSECONDS

CLOCK = re.compile(
    r"(?:(.*?\w)[T ,_]+)??(?:(\d\d?):)?(\d\d?):(\d\d)(?:[.,](\d+)|:(\d{3}))? ?([AaPp][Mm])?"
    r" ?(?:Z|UTC|([-+]\d\d):?(\d\d)?)?"
)
NUMBER = re.compile(
    r"([-+\u2212]?[.,]?\d[\d.,' \u2019_]*(?:[eE][-+]?\d\d?)?) ?([mun\xb5\u03bc]?s)?"
)
_DATES = "%Y-%m-%d %d-%m-%Y %m-%d-%Y %d-%m-%y %m-%d-%y %d-%b-%Y %b-%d-%Y %b-%d %m-%d"
_DAY = 86_400 * NANOSECONDS
# Where counters start again: binary ones, also if printed with 3, 6 or 9 decimals; decimal ones.
_BITS = (8, 10, 12, 15, 16, 24, 31, 32, 48, 64)
_WRAPS = [2**bits * 10**places for bits in _BITS for places in (0, 3, 6, 9)]
_WRAPS += [10**places for places in range(9, 19)] + [_DAY // 1440, _DAY // 24, _DAY]


def numbers(cells: Sequence[str], lines: Sequence[int], separator: str = ",") -> list[int]:
    with suppress(ArithmeticError, ValueError):
        if all(-30 < Decimal(cell).adjusted() < 30 for cell in {min(cells), max(cells)}):
            return [round(Decimal(cell).scaleb(9)) for cell in cells]
    found = [NUMBER.fullmatch(cell) for cell in cells]
    for match, cell, line in zip(found, cells, lines, strict=True):
        if not match or not found[0] or match[2] != found[0][2]:
            raise ProblemError(f"{quoted(cell)} is no time like those before it", line=line)
    texts = [re.sub("[' \u2019_]", "", plain_signs(it[1])) for it in found if it]
    grouping = _grouping_mark(texts, lines[0], separator)
    values = []
    for text, line in zip(texts, lines, strict=True):
        try:
            values.append(round(Decimal(text.replace(grouping, "").replace(",", ".")).scaleb(9)))
        except ArithmeticError:
            raise ProblemError(f"{quoted(text)} is not a number", line=line) from None
    return values


def _grouping_mark(texts: list[str], line: int, separator: str) -> str:
    """The mark between thousands, if the column has one."""
    for mark, point in (",.", ".,"):
        grouped = re.compile(rf"[-+]?\d{{1,3}}(\{mark}\d{{3}})*(\{point}\d*)?")
        if not all(map(grouped.fullmatch, texts)):
            continue
        if any(text.count(mark) > 1 or (mark in text and point in text) for text in texts):
            return mark
        marked = [text for text in texts if mark in text]
        if mark == "," and separator != ";" and marked and all(it[0] != "0" for it in marked):
            raise ProblemError(
                f"{quoted(marked[0])} may have a decimal comma or a thousands separator; save the "
                "numbers with a decimal point and no separator",
                line=line,
            )
    return ""


def clock_times(cells: Sequence[str], lines: Sequence[int]) -> list[int]:
    """Times of day, with or without a date, in nanoseconds."""
    times, dates, known = [], [], dict[str, int]()
    for cell, line in zip(cells, lines, strict=True):
        if not (match := CLOCK.fullmatch(cell)):
            raise ProblemError(f"{quoted(cell)} is no time like those before it", line=line)
        date, hour, minute, second, part, milli, half, zone, zone_minute = match.groups("")
        hours = int(hour or 0) % 12 + 12 * (half[0] in "pP") if half else int(hour or 0)
        minutes = 60 * hours + int(minute)
        if zone:
            minutes -= 60 * int(zone) + int(zone[0] + (zone_minute or "0"))
        times.append((60 * minutes + int(second)) * NANOSECONDS + int(f"{part or milli:0<9.9}"))
        dates.append(known.setdefault(date, len(known)))
    if len(known) == 1:
        return times
    days = _days(list(known), lines[dates.index(1)])
    return [time + days[date] * _DAY for time, date in zip(times, dates, strict=True)]


def _days(dates: list[str], line: int) -> list[int]:
    """Day and month are read in the order that puts the dates closest together."""
    readings = []
    for form in _DATES.split():
        year = "y" not in form.lower()  # a leap year stands in for one that is not given
        texts = [re.sub(r"\W+", "-", date) + "-2000" * year for date in dates]
        with suppress(ValueError):
            readings.append(
                [datetime.strptime(it, form + "-%Y" * year).toordinal() for it in texts]
            )
    if not readings:
        raise ProblemError(f"cannot read {quoted(dates[1])} as a date; use 2025-12-31", line=line)
    return min(readings, key=lambda days: max(days) - min(days))


def runs_one_way(values: Sequence[int], odds: int = 2) -> bool:
    """Whether these are time stamps: of intervals, about as many fall as rise."""
    rises = sum(a < b for a, b in pairwise(values))
    falls = sum(a > b for a, b in pairwise(values))
    return rises > odds * falls or (falls > 2 and not rises)


def intervals_between(stamps: list[int], lines: Sequence[int]) -> tuple[list[int], list[str]]:
    """With what the user should know: that the order was reversed, or that a counter wrapped."""
    gaps, notices = [b - a for a, b in pairwise(stamps)], []
    if max(gaps) < 0:
        return [-gap for gap in reversed(gaps)], ["the log is read backwards, as its times fall"]
    back, forth = [gap for gap in gaps if gap < 0], [gap for gap in gaps if gap > 0]
    if back and forth:
        least, usual, most = min(forth), median_low(forth), max(forth)
        span = max(stamps) - min(stamps)
        shortest, longest = min(back), max(back)  # across a wrap, less the counter's range
        ends = [it for it in _WRAPS if span < it and least <= 2 * (it + shortest)]
        ends = [it for it in ends if it + longest <= 3 * most and it > 2 * usual]
        if ends:
            wrap = min(ends, key=lambda it: abs(it + back[0] - usual))
            gaps = [gap % wrap for gap in gaps]
            end = Decimal(wrap).scaleb(-9).normalize()
            notices.append(f"the clock is taken to wrap around at {end:f}, as it goes back")
    if min(gaps) > 0:
        return gaps, notices
    at = next(i for i, gap in enumerate(gaps) if gap <= 0)
    cause = (
        "the time goes back here, and not as a counter wraps; cut the log here or sort it, or "
        "give --kind if these are no time stamps"
        if gaps[at]
        else "the time is that of the row before; keep one row for each tick, with enough digits"
    )
    raise ProblemError(cause, line=lines[at + 1])
