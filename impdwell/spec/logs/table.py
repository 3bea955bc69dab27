"""A log that is a table: which column holds the times, of what kind, and in which unit."""

import re
from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import median_low

from impdwell.model.errors import ProblemError
from impdwell.model.exact.numbers import quoted
from impdwell.model.logs import NANOSECONDS, UNITS, Log
from impdwell.spec.data.delimited import line_cells, separator_of
from impdwell.spec.logs.clocks import (
    CLOCK,
    NUMBER,
    clock_times,
    intervals_between,
    numbers,
    runs_one_way,
)

HEAD = 1_000  # lines from which the layout is told
_TIME = re.compile(
    r"time|stamp|zeit|temps|tiempo|date|clock|epoch|interval|period|delta|latenc|delay|rtt"
    r"|\b(t|ts|dt|[mun]s|(milli|micro|nano)?(s|secs?|seconds?)|[mun]sec)\b(?<!/s)"
)
_UNIT_WORDS = {
    "s": "s|secs?|seconds?|sekunden",
    "ms": "ms|msecs?|millis|millisec[a-z]*",
    "us": "us|usecs?|micros|microsec[a-z]*",
    "ns": "ns|nsecs?|nanos|nanosec[a-z]*",
}
_UNIT_ROW = re.compile(r"[(\[]?([mun\xb5\u03bc]?s|secs?|seconds?)[)\]]?", re.IGNORECASE)
_LONG_UNIT = re.compile(r"[(\[ ](min|h|hrs?|d)[)\]]|\b(minutes|hours|days)\b")
_ID = re.compile(r"(can|msg|message|frame|arbitration)? ?id(entifier)?")


def table_log(
    text: list[str], column: str | None, unit: str | None, id: str | None, kind: str | None
) -> Log:
    separator, start, names, head = _layout(text)
    at = _column(names, head, column)
    source = f"column {quoted(names[at]) if names[at] else at + 1}"
    cells, lines, notices = _cells(text, separator, start, names, at, id)
    is_clock = bool(CLOCK.fullmatch(cells[0]))
    values = clock_times(cells, lines) if is_clock else numbers(cells, lines, separator)
    first, kind = values[0], kind or _kind(values, _words(names[at]), source)
    if kind == "stamps":
        values, said = intervals_between(values, lines)
        notices += said
    elif kind == "intervals" and values[0] == 0:
        values, lines = values[1:], lines[1:]
        notices.append("the first interval is 0, and is left out")
    least = min(values)
    if kind != "latencies" and least < (kind == "intervals"):
        cause = f"{kind} must be above 0; if these are something else, give --kind"
        raise ProblemError(cause, line=lines[values.index(least)])
    if not is_clock and _LONG_UNIT.search(_words(names[at])):
        raise ProblemError(f"{source} is not in s, ms, us or ns; convert it", line=lines[0])
    suffix = NUMBER.fullmatch(cells[0])
    stated = "s" if is_clock else _unit_in(suffix and suffix[2]) or _unit_in(names[at])
    if unit and stated and unit != stated:
        raise ProblemError(
            f"{source} is in {stated}, and not in {unit}; drop --unit", line=lines[0]
        )
    if not (unit := unit or stated):
        unit, why = _likely_unit(first * (kind == "stamps"), values, source, lines[0])
        notices.append(f"{source} is taken to be in {unit}, as {why}; else give --unit")
    values = [(value * UNITS[unit] + NANOSECONDS // 2) // NANOSECONDS for value in values]
    return Log(kind, source + f", in {unit}" * (not is_clock), values, notices=tuple(notices))


def _is_time(cell: str) -> bool:
    return len(cell) < 60 and bool(NUMBER.fullmatch(cell) or CLOCK.fullmatch(cell))


def _is_remark(line: str) -> bool:
    return line.lstrip(' \t,;|"')[:1] in ("", "#", "%")


def _words(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-zA-Z])|_", " ", name)
    return re.sub("[\xb5\u03bc]", "u", spaced).lower()


def _layout(text: list[str]) -> tuple[str, int, list[str], list[list[str]]]:
    """The separator, the index of the first row of data, the columns' names, and some rows."""
    head = {i: line for i, line in enumerate(text[:HEAD]) if not _is_remark(line)}
    sample = list(head.values())
    separator = separator_of(sample[: len(sample) * 3 // 4 + 1])
    if separator == " " and sum(map(_is_time, map(str.strip, sample))) * 2 > len(sample):
        alone = r"\s*(\d{1,3}( \d{3})+([.,]\d+)?|\S+( ?\w?s)?|.*:.*)\s*"
        separator = "\t" if all(re.fullmatch(alone, it) for it in sample[-9:]) else " "
    elif separator == "," and _has_decimal_commas(sample):
        separator = "\t"
    rows = {i: line_cells(line, separator, i + 1) for i, line in head.items()}
    shapes = {i: tuple(map(_is_time, row)) for i, row in rows.items()}
    usual = Counter(shape for shape in shapes.values() if any(shape)).most_common(1)
    if not usual or usual[0][1] < 2:
        raise ProblemError(
            "there are no times in it; a log has a column of time stamps or intervals, or is the "
            "output of candump -l, cyclictest or ping",
            line=1,
        )
    shape = usual[0][0]
    start = next(i for i, it in shapes.items() if it == shape)
    while shapes.get(start - 1, ())[: shape.index(True) + 1] == shape[: shape.index(True) + 1]:
        start -= 1  # rows of data with a cell to spare, or one missing
    data = [rows[i] for i in rows if shapes[i] == shape]
    return separator, start, _names(text[:start], separator, len(shape)), data


def _has_decimal_commas(sample: list[str]) -> bool:
    """Whether lines like 12,0068 are one column. Of two, neither would be padded with zeros."""
    pairs = [match for it in sample if (match := re.fullmatch(r"\s*([\d:]+),(\d+)\s*", it))]
    has_header = any("," in line for line in sample[: len(sample) - len(pairs)])
    if len(pairs) * 2 <= len(sample) or has_header:
        return False
    return any(re.match(r"0\d", it[2]) for it in pairs) or len({it[1] for it in pairs}) < len(pairs)


def _names(above: list[str], separator: str, width: int) -> list[str]:
    """From the nearest line that has a cell for each column, and any row of units below it."""
    units = [""] * width
    for line in reversed(above):
        line = line.lstrip("#% ")
        line = re.sub(r" +(?=[(\[])", "", line) if separator == " " else line
        cells = [line.strip(' \t",;')] if width == 1 else line_cells(line, separator, 1)
        if len(cells) * 2 <= width or not re.search(r"[^\W\d]", line):
            continue
        cells += [""] * width
        if any(units) or not any(map(_UNIT_ROW.fullmatch, cells)):
            return [f"{name} {unit}".strip() for name, unit in zip(cells, units, strict=False)]
        units = cells[:width]
    return units


def _column(names: list[str], head: list[list[str]], asked: str | None) -> int:
    usable = [i for i, cell in enumerate(head[0]) if _is_time(cell)]
    if asked is not None:
        exact = [i for i in usable if asked.strip("%# ").lower() == names[i].lower()]
        found = exact or [i for i in usable if asked in (str(i + 1), names[i].split(" ")[0])]
    else:
        clocks = [i for i in usable if CLOCK.fullmatch(head[0][i])]
        found = [i for i in usable if i in clocks or _TIME.search(_words(names[i]))]
        found = found or [i for i in usable if len(usable) == 1 or _rises(head, i)]
    if len(found) == 1:
        return found[0]
    choices = [f"{i + 1} ({names[i] or head[0][i]})" for i in (found or usable)[:12]]
    cause = "the times could be in several columns"
    if asked and not found:
        cause = f"there is no column {quoted(asked)} of numbers"
    raise ProblemError(f"{cause}; give --column with one of {', '.join(choices)}")


def _rises(head: list[list[str]], at: int) -> bool:
    """Like a clock, and unlike the number of a row."""
    try:
        values = numbers([row[at] for row in head], range(len(head)))
    except ProblemError:
        return False
    steps = [b - a for a, b in pairwise(values)]
    return sum(step > 0 for step in steps) > 0.9 * len(steps) and median_low(steps) != NANOSECONDS


def _rows(text: list[str], separator: str, start: int) -> Iterator[tuple[int, list[str]]]:
    header = next((line for line in reversed(text[:start]) if line.strip()), None)
    for i in range(start, len(text)):
        if _is_remark(line := text[i]) or line == header:
            continue
        if '"' in line:
            yield i + 1, line_cells(line, separator, i + 1)
        else:
            yield i + 1, line.split(None if separator == " " else separator)


def _cells(
    text: list[str], separator: str, start: int, names: list[str], at: int, id: str | None
) -> tuple[list[str], Sequence[int], list[str]]:
    """One column, with the line of each cell, and without the text below the table."""
    tagged = next((i for i, name in enumerate(names) if _ID.fullmatch(_words(name))), None)
    cells, lines, ids, notices = [], array("q"), [], []
    for line, row in _rows(text, separator, start):
        cells.append(row[at].strip() if at < len(row) else "")
        lines.append(line)
        ids.append(row[tagged].strip() if tagged is not None and tagged < len(row) else "")
    while cells and (not _is_time(cells[-1]) or _is_cut(text, cells, lines[-1])):
        notices = [f"from line {lines.pop()} on it is left out, as no whole row of the table"]
        cells.pop()
        ids.pop()
    if id is not None or 1 < len(set(ids)) <= len(ids) / 2:
        kept = frames_of(ids, id)
        cells, lines = [cells[i] for i in kept], array("q", [lines[i] for i in kept])
    if len(cells) < 3:
        raise ProblemError("a log needs three samples or more", line=start + 1)
    return cells, lines, notices


def _is_cut(text: list[str], cells: list[str], line: int) -> bool:
    """Whether the file ends within a number."""
    ends_here = line == len(text) and text[-1].endswith(cells[-1])
    return ends_here and len(cells[-1]) < min(map(len, cells[-50:-1]), default=0)


def frames_of(ids: list[str], asked: str | None) -> list[int]:
    """Where the messages with one identifier are. It may follow its bus, as in can0:181."""

    def plain(name: str) -> str:
        return re.sub(r"(?<![^:])(0x)?0*(?=\w+$)", "", name.lower())

    counts, wanted = Counter(ids), plain(asked or "")
    found = [it for it in counts if not asked or wanted in (plain(it), plain(it).split(":")[-1])]
    if len(found) == 1:
        return [i for i, it in enumerate(ids) if it == found[0]]
    if set(counts) == {""}:
        raise ProblemError("this log has no identifiers; drop --id")
    listed = ", ".join(f"{it} ({counts[it]} messages)" for it in sorted(found or counts)[:40])
    cause = "it has several identifiers" if found else f"it has no identifier {quoted(asked)}"
    raise ProblemError(f"{cause}; give --id with one of {listed}")


def _kind(values: list[int], name: str, source: str) -> str:
    is_duration = re.search(r"rtt|round.?trip|delay|latenc|interval|period|delta|\bdt\b", name)
    if runs_one_way(values, 100 if is_duration else 2):
        return "stamps"
    if re.search(r"rtt|round.?trip|delay", name):
        return "delays"
    if not name or re.search(r"interval|period|delta|diff|cycle|loop|\bdt\b", name):
        return "intervals"
    if re.search("stamp", name):
        return "stamps"
    raise ProblemError(
        f"{source} does not rise like time stamps; give --kind with intervals, latencies (of "
        "waking up) or delays"
    )


def _unit_in(name: str | None) -> str | None:
    """One that follows a number, as in the title "A loop at 10 ms", is not the column's."""
    text = re.sub(r"\b\d[\d.]* ?[a-z]+|'s\b", "", _words(name or ""))
    found = [unit for unit, words in _UNIT_WORDS.items() if re.search(rf"\b({words})\b", text)]
    return found[0] if len(found) == 1 else None


def _likely_unit(first: int, values: list[int], source: str, line: int) -> tuple[str, str]:
    usual = median_low(values)
    for unit, size in UNITS.items():
        is_recent = 1.2e9 < first * size / NANOSECONDS**2 < 2.2e9  # from 2008 to 2039
        if is_recent and usual * size < NANOSECONDS**2:  # with steps below a second
            return unit, "it then counts from 1970"
    if 0 < usual < NANOSECONDS:
        return "s", "its steps are fractions"
    step = f"{usual / NANOSECONDS:.4g}"
    raise ProblemError(
        f"{source} names no unit: is a usual value of {step} in s, ms, us or ns? Give --unit",
        line=line,
    )
