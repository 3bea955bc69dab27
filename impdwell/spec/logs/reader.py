"""Any log file to a `Log`. What candump, cyclictest and ping print is read here."""

import re
from array import array
from itertools import pairwise

from impdwell.model.errors import ProblemError
from impdwell.model.exact.numbers import quoted
from impdwell.model.logs import KINDS, MOST_BYTES, MOST_LINES, UNITS, Log
from impdwell.spec.logs.clocks import clock_times, intervals_between, numbers, runs_one_way
from impdwell.spec.logs.table import frames_of, table_log
from impdwell.spec.text import read_text

_FRAME = re.compile(r"\s*\(([-\d.: ]+)\)\s+(\S+)\s+(?:[RT]X \S \S\s+)?([0-9A-Fa-f]+)(?:#|\s+\[)")
_REPLY = re.compile(r"([=<]) ?(\d+(?:[.,]\d+)?) ?ms\b")
_SEQUENCE = re.compile(r"(?:seq|req)[= ](\d+)")
_IS_PING = re.compile(r"icmp_[sr]eq|\bttl=\d+ \w+=|[=<]\d+ ?ms TTL=")
_BARE_FRAME = re.compile(r"\s*[a-z]*can\d+\s+[0-9A-F]+\s+\[")
_WAKE_UP = re.compile(r" {5,7}(\d+): *\d+: +(\d+)")  # of cyclictest -v: thread, count, latency
_IS_CYCLICTEST = re.compile(
    rf"^(# (Histogram$|Max Latencies|/dev/cpu_dma)|T: ?\d+ \(|000000\s\d{{6}}|{_WAKE_UP.pattern}$)",
    re.MULTILINE,
)
_SEQUENCES = 2**16  # ping's counter wraps here


def read_log(
    path: str, column: str | None, unit: str | None, id: str | None, kind: str | None
) -> Log:
    unit = unit and re.sub("[\xb5\u03bc]", "u", unit)
    for name, value, choices in (("unit", unit, UNITS), ("kind", kind, KINDS)):
        if value is not None and value not in choices:
            raise ProblemError(f"there is no {name} {quoted(value)}; use {', '.join(choices)}")
    text = read_text(path, MOST_BYTES)
    try:
        if text.count("\n") > MOST_LINES:
            raise ProblemError(f"the log is longer than the limit of {MOST_LINES:,} lines")
        head, lines = text[:20_000], text.split("\n")
        del text
        if any(map(_FRAME.match, lines[:100])):
            _require_none("candump", column=column, unit=unit != "s" and unit, kind=kind)
            log = _candump(lines, id)
        elif _BARE_FRAME.match(head):
            raise ProblemError("these frames have no time stamps; run candump -l", line=1)
        elif _IS_PING.search(head):
            _require_none("ping", column=column, unit=unit != "ms" and unit, id=id, kind=kind)
            log = _ping(lines)
        elif _IS_CYCLICTEST.search(head):
            _require_none("cyclictest", id=id, kind=kind)
            log = _cyclictest(lines, column, unit)
        else:
            log = table_log(lines, column, unit, id, kind)
        if sum(map(abs, log.values)) >= 2**62:
            raise ProblemError("the times add up to more than a century; is the unit right?")
        if log.kind in ("stamps", "intervals") and min(log.values) == 0:
            raise ProblemError("an interval is below a nanosecond; is the unit right?")
    except ProblemError as error:
        error.file = "<stdin>" if path == "-" else path
        raise
    return log


def _require_none(tool: str, **flags: object) -> None:
    for name in (name for name, value in flags.items() if value):
        raise ProblemError(f"--{name} does not go with the output of {tool}; drop it")


def _candump(text: list[str], id: str | None) -> Log:
    cells, ids, lines, others = [], [], array("q"), []
    names: dict[tuple[str, str], str] = {}
    for number, line in enumerate(text, 1):
        if match := _FRAME.match(line):
            cells.append(match[1])
            ids.append(names.setdefault((match[2], match[3]), f"{match[2]}:{match[3]}"))
            lines.append(number)
        elif line.strip():
            others.append(number)
    if len({bus for bus, _ in names}) == 1 and ":" not in (id or ""):
        ids = [it.partition(":")[2] for it in ids]
    times = clock_times(cells, lines) if ":" in cells[0] else numbers(cells, lines)
    if re.match(r"000\.", cells[-1]) and not runs_one_way(times):  # -td: from frame to frame
        for i in range(1, len(times)):
            times[i] += times[i - 1]
    if len(kept := frames_of(ids, id)) < 3:
        raise ProblemError("a log needs three samples or more")
    gaps, notices = intervals_between([times[i] for i in kept], [lines[i] for i in kept])
    notices += [f"{len(others)} of its lines hold no frame, from line {it} on" for it in others[:1]]
    return Log("stamps", f"the frames {ids[kept[0]]} of candump", gaps, notices=tuple(notices))


def _ping(text: list[str]) -> Log:
    """A packet is lost if its number has no reply. Windows has no numbers, but a line for each."""
    numbered = any(map(_SEQUENCE.search, text[:1000]))
    trips, answered, notices = list[int](), set[int](), list[str]()
    latest, start, sent = None, None, 0
    for number, line in enumerate(text, 1):
        reply = _REPLY.search(line) if "ttl=" in line or "TTL=" in line or "hlim=" in line else None
        if numbered and (sequence := _SEQUENCE.search(line)) and (reply or number < len(text)):
            packet = int(sequence[1])
            packet += round(((latest or packet) - packet) / _SEQUENCES) * _SEQUENCES
        elif not numbered and (reply or line.rstrip().endswith(".")):
            packet = (latest or 0) + 1
        else:
            if numbered and line.startswith("PING"):  # BSD and BusyBox count from 0
                start = 0 if re.search(r": \d+ data bytes", line) else 1
            if summary := re.match(r"(\d+) packets transmitted", line):
                sent = int(summary[1])
            continue
        latest = max(latest or 0, packet)
        if reply and packet in answered and "DUP" not in line:
            raise ProblemError("a second run of ping has begun; keep one in a file", line=number)
        if reply and packet not in answered:
            answered.add(packet)
            trips.append(round(float(reply[2].replace(",", ".")) * UNITS["ms"]))
            if reply[1] == "<" and not notices:
                trips[-1] = 0
                notices.append(f"a time below {reply[2]} ms is taken to reach down to 0")
    if len(trips) < 3 or latest is None:
        raise ProblemError("a log needs three replies or more")
    start = start if numbered else 1
    first = min(answered) if start is None else min(start, *answered)
    ends = [first - 1, *sorted(answered), max(latest + 1, 0 if start is None else start + sent)]
    losses = [b - a - 1 for a, b in pairwise(ends) if b - a > 1]
    return Log("delays", "the replies of ping", trips, losses=losses, notices=tuple(notices))


def _cyclictest(text: list[str], column: str | None, unit: str | None) -> Log:
    """The extremes are in the summary, as the longest latency may lie outside the histogram."""
    notices = () if unit else ("it is taken to be in us; for cyclictest -N, give --unit ns",)
    source = f"cyclictest, thread {column}" if column else "cyclictest, all threads"
    size = UNITS[unit or "us"]
    if wake_ups := [it.groups() for it in map(_WAKE_UP.fullmatch, text[:-1]) if it]:
        picked = _threads(max(int(thread) for thread, _ in wake_ups) + 1, column)
        if not (values := [int(it) * size for thread, it in wake_ups if int(thread) in picked]):
            raise ProblemError(f"thread {column} has no samples")
        return Log("latencies", source, values, notices=notices)
    whole = "\n".join(text)
    ends = []
    for name in ("Min", "Max"):
        listed = re.search(rf"^# {name} Latencies:(.*)\n", whole, re.MULTILINE)
        threads = dict(re.findall(rf"T: ?(\d+) \(.*{name}: *(\d+)", whole))
        ends.append(
            [int(it) for it in (re.findall(r"\d+", listed[1]) if listed else threads.values())]
        )
    if not all(ends):
        cause = "the summary with the longest latency is missing; let cyclictest finish"
        raise ProblemError(cause, line=len(text))
    picked = _threads(min(map(len, ends)), column)
    counts = {end[i]: int(not listed) for end in ends for i in picked}
    for row in (line.split() for line in text if re.fullmatch(r"\d+(\s+\d+)+\s*", line)):
        if count := sum(int(row[i + 1]) for i in picked if i + 1 < len(row)):
            counts[int(row[0])] = count
    overflows = re.search(r"Histogram Overflows:(.*)", whole)
    beyond = re.findall(r"\d+", overflows[1]) if overflows else []
    counts[max(counts)] += sum(int(it) for i, it in enumerate(beyond) if i in picked)
    values = [latency * size for latency in counts]
    return Log("latencies", source, values, [*counts.values()], notices=notices)


def _threads(count: int, column: str | None) -> list[int]:
    choices = [str(i + 1) for i in range(count)]
    if column is not None and column not in choices:
        raise ProblemError(f"--column picks a thread: one of {', '.join(choices)}")
    return [int(it) - 1 for it in ([column] if column else choices)]
