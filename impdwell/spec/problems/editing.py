"""Measured timing put into the text of a problem file, whose other lines stay as they are."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import yaml

from impdwell.jobs.evidence.long_delays import calls_for_frequency
from impdwell.model import limits
from impdwell.model.errors import ProblemError
from impdwell.model.logs import Timing
from impdwell.model.loops.schedule import schedule
from impdwell.model.loops.system import LoopSystem
from impdwell.model.problem import Problem
from impdwell.spec.pasted.blocks import lifted
from impdwell.spec.problems.keys import folded
from impdwell.spec.problems.reader import parse_problem
from impdwell.spec.text import read_text, write_whole

_SAMPLING = ("sampling", "dwelltime", "dwelltimes")
Place = tuple[int, int]  # a line and a column, from 0


@dataclass
class _Span:
    """Where a value is in the text. A mapping has its keys and values in turn."""

    start: Place
    end: Place
    text: str = ""
    is_flow: bool = False
    items: "list[_Span]" = field(default_factory=list)

    def entry(self, *names: str) -> "tuple[_Span, _Span] | None":
        pairs = zip(self.items[::2], self.items[1::2], strict=True)
        return next((pair for pair in pairs if folded(pair[0].text) in names), None)


def write_timed_copy(choices: Sequence[Timing], file: str, output: str) -> Timing:
    """With the first of these that the problem can take. The copy is read before it is written."""
    for source in (file, choices[0].file):
        if os.path.exists(output) and os.path.exists(source) and os.path.samefile(output, source):
            raise ProblemError("this is an input, and is not written over", file=output)
    text = read_text(file, limits.FILE_BYTES)
    problem, causes = parse_problem(text, file, Path(file).parent), list[str]()
    for found in choices:
        stale = {"jitter": None} if found.intervals or found.jitter == 0 else {}
        edited, replaced = with_entries(text, {**stale, **found.entries})
        try:
            if problem.system.kind != "loop" and found.entries.keys() != {"sampling"}:
                raise ProblemError("the system would have to be of `type: loop`")
            _require_usable(parse_problem(edited, output, Path(output).parent), problem)
        except ProblemError as error:
            causes.append(error.cause)
            continue
        write_whole(output, edited)
        notices = [
            f"{file}: it gets a range of intervals, since with a period {it}" for it in causes
        ]
        notices += [f"{file}: the copy replaces `{it}`" for it in replaced]
        return replace(found, notices=(*found.notices, *notices))
    lines = "; ".join(f"{key}: {value}" for key, value in choices[0].entries.items())
    raise ProblemError(f"no copy is written, since with `{lines}` {causes[0]}", file=file)


def _require_usable(copy: Problem, original: Problem) -> None:
    read = [[*map(os.path.realpath, it.origin.data_files)] for it in (copy, original) if it.origin]
    if read[0] != read[1]:
        raise ProblemError("it would read other data files; write it into the same folder")
    if not all(copy.dwell_times):
        return
    if not copy.system.missing_gains:
        _ = calls_for_frequency(copy) or copy.whole_core
    elif isinstance(loop := copy.at_values().system, LoopSystem):
        schedule(loop, copy.known_dwell_times[0])


def with_entries(text: str, entries: Mapping[str, str | None]) -> tuple[str, list[str]]:
    """The new text, and each entry that was replaced. An entry of None is taken out."""
    replaced = []
    for name, value in entries.items():
        events = yaml.parse(lifted(text)[0], Loader=yaml.BaseLoader)
        top = _span(next(it for it in events if isinstance(it, yaml.MappingStartEvent)), events)
        system = top.entry("system")
        parent = top if name == "sampling" or not system else system[1]
        found = parent.entry(*(_SAMPLING if name == "sampling" else (name,)))
        if found is None:
            text = _added(text, parent, f"{name}: {value}") if value else text
            continue
        key, old = found
        if value and name == "misses":  # what happens at a miss is not in a log
            kept = (pair for it in ("input", "job") if (pair := old.entry(it)))
            value = value[:-1] + "".join(f", {k.text}: {v.text}" for k, v in kept) + "}"
        start, end = _offset(text, key.start), _offset(text, old.end)
        comments = "".join(f"  {it}" for it in re.findall(r"(?<!\S)#.*", text[start:end]))
        replaced.append(" ".join(re.sub(r"(?<!\S)#.*", "", text[start:end]).split()))
        if comments:
            comments += "\n" + " " * (key.start[1] + 1) * parent.is_flow
            end += text[end : end + 1] == "\n"
        text = f"{text[:start]}{key.text}: {value or 'null'}{comments}{text[end:]}"
    return text, replaced


def _span(event: Any, events: Iterator[Any]) -> _Span:
    def place(mark: Any) -> Place:
        return mark.line, mark.column

    span = _Span(place(event.start_mark), place(event.end_mark), getattr(event, "value", ""))
    if isinstance(event, yaml.CollectionStartEvent):
        span.is_flow = bool(event.flow_style)
        while not isinstance(inner := next(events), yaml.CollectionEndEvent):
            span.items.append(_span(inner, events))
        span.end = place(inner.end_mark) if span.is_flow else span.items[-1].end
    return span


def _offset(text: str, place: Place) -> int:
    return sum(len(line) + 1 for line in text.split("\n")[: place[0]]) + place[1]


def _added(text: str, parent: _Span, entry: str) -> str:
    """After the last entry whose end is plain to see, which a pasted matrix's is not."""
    if parent.is_flow:
        at = _offset(text, parent.items[-1].end)
        return f"{text[:at]}, {entry}{text[at:]}"
    lines, (at, indent) = text.split("\n"), parent.items[0].start
    for key, value in zip(parent.items[::2], parent.items[1::2], strict=True):
        if value.is_flow or (key.start[0] == value.end[0] and value.text[:1] != "\ue000"):
            at = value.end[0] + 1
    if not indent and "..." not in lines:
        at = len(text.rstrip("\n").split("\n"))
    return "\n".join([*lines[:at], " " * indent + entry, *lines[at:]])
