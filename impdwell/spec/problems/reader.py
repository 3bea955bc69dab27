"""Problem files to problems. Every refusal names the file, the line and the cause."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from impdwell.model import limits
from impdwell.model.core.build import System
from impdwell.model.errors import Key, ProblemError, inside
from impdwell.model.exact.numbers import exact, means_infinity, quoted
from impdwell.model.loops.build import loop
from impdwell.model.loops.system import LoopSystem
from impdwell.model.options import OPTION_NAMES, Options
from impdwell.model.parameters.ranges import KEYS as PARAMETER_KEYS
from impdwell.model.performance.signals import MEASURES, SIGNAL_KEYS, Signals, signals_from
from impdwell.model.problem import BOUNDS, VERDICTS, Expectation, Interval, Origin, Problem
from impdwell.model.systems import build
from impdwell.model.systems.dwell import DwellTime, dwell_time
from impdwell.spec.data.files import load_matrix
from impdwell.spec.problems.keys import fields, folded, suggestion
from impdwell.spec.problems.loops import (
    LOOP_KEYS,
    block_notices,
    loop_arguments,
    short_numerator,
    timing_values,
)
from impdwell.spec.problems.matrices import typed_matrix
from impdwell.spec.readings import Readings
from impdwell.spec.text import plain, read_text
from impdwell.spec.tree import Node, parse

SYSTEM_KEYS = {
    "impulsive": ("A", "J", "Bc", "Bd", "Kc", "Kd"),
    "sampled-data": ("A", "B", "K1", "K2"),
    "switched": ("modes",),
    "loop": LOOP_KEYS,
}
_TOP_NAMES = {"dwell_times": "dwell_time", "sampling": "dwell_time", "dR": "degree"}
_DWELL_KEYS = ("min", "max", "period", "values", "jumps_stop", "distribution", "weights", "mean")
_DWELL_NAMES = {"Tmin": "min", "Tmax": "max", "T": "period", "minimum": "min", "maximum": "max"}
_KEYS_OF_RUNS = {
    "analyze": (),
    "bisect": ("bound", "mode", "proved", "unstable_at", "violated_at"),
    "synthesize": (),
    "performance": ("measure", "proved", "reached"),
}
_RESULT_KEYS = tuple(dict.fromkeys(key for keys in _KEYS_OF_RUNS.values() for key in keys))
_EXPECT_KEYS = ("run", "verdict", *_RESULT_KEYS, "set", *OPTION_NAMES)


def read_problem(path: str | Path) -> Problem:
    """Read a problem file, or standard input for "-"."""
    text = read_text(path, limits.FILE_BYTES)
    return parse_problem(text, "<stdin>" if str(path) == "-" else str(path), Path(path).parent)


def parse_problem(text: str, file: str = "<text>", folder: Path | None = Path()) -> Problem:
    """Data files are looked for in `folder`."""
    with Origin(file, {}).blamed():
        return problem_from_tree(parse(plain(text)), file, folder)


def problem_from_tree(node: Node, file: str, folder: Path | None) -> Problem:
    """With no `folder`, data files are refused."""
    reader = _Reader(file, folder)
    with Origin(file, reader.lines).blamed():
        return reader.problem(node)


class _Reader:
    def __init__(self, file: str, folder: Path | None) -> None:
        self.file, self.folder = file, folder
        self.lines: dict[Key, int] = {}
        self.data_files: list[str] = []
        self.readings = Readings(file)
        self.notices: tuple[str, ...] = ()

    def fields(
        self,
        node: Node,
        key: Key,
        what: str,
        names: Sequence[str],
        aliases: Mapping[str, str] | None = None,
    ) -> dict[str, Node]:
        self.lines.setdefault(key, node.line)
        found = fields(node, what, names, aliases)
        self.lines.update({(*key, name): pair[0].line for name, pair in found.items()})
        return {name: pair[1] for name, pair in found.items()}

    def items(self, node: Node, key: Key) -> list[tuple[Node, Key]]:
        if node.kind != "list":
            raise node.refuse(f"{key[-1]} must be a list")
        self.lines.update({(*key, i): item.line for i, item in enumerate(node.items)})
        return [(item, (*key, i)) for i, item in enumerate(node.items)]

    def problem(self, node: Node) -> Problem:
        names = ("system", "dwell_time", "parameters", "name", "source", *OPTION_NAMES, "expect")
        names += ("signals", "requirements")
        top = self.fields(node, (), "the file", names, _TOP_NAMES)
        if "system" not in top:
            raise node.refuse("the key system is missing; `impdwell init` writes a starter file")
        top = {name: value for name, value in top.items() if name == "system" or not value.is_null}
        system = self.system(top["system"])
        lines = self.items(top["expect"], ("expect",)) if "expect" in top else []
        problem = Problem(
            system=system,
            dwell_time=self.dwell(top["dwell_time"], ("dwell_time",))
            if "dwell_time" in top
            else None,
            options=Options().overridden(**_options(top)),
            name=top["name"].single("name") if "name" in top else None,
            source=top["source"].single("source") if "source" in top else None,
            expect=tuple(self.expectation(*line) for line in lines),
            parameters=self.parameters(top["parameters"]) if "parameters" in top else {},
            signals=self.signals(top["signals"]) if "signals" in top else Signals(),
            requirements=self.requirements(top["requirements"]) if "requirements" in top else {},
        )
        _ = problem.fixed_system, problem.ranges  # which refuse a name that is not known
        if isinstance(fixed := problem.fixed_system, LoopSystem):
            for name, notice in block_notices(fixed):
                self.notice(self.lines["system", name], notice)
        origin = Origin(self.file, self.lines, tuple(self.data_files), self.notices)
        return replace(problem, origin=origin)

    def notice(self, line: int, text: str) -> None:
        self.notices += (f"{self.file}:{line}: {text}",)

    def signals(self, node: Node) -> Signals:
        def value(name: str, item: Node) -> Any:
            if name in ("E", "C"):
                return self.matrix(item, ("signals", name), name)
            if name == "output" and item.kind == "list":
                return [it.single(name) for it in item.items]
            return item.single(name)

        found = self.fields(node, ("signals",), "signals", SIGNAL_KEYS)
        values = {name: value(name, item) for name, item in found.items()}
        self.notices += tuple(it for it in self.readings.settle() if it not in self.notices)
        with inside("signals"):
            return signals_from(values)

    def requirements(self, node: Node) -> dict[str, str]:
        found = self.fields(node, ("requirements",), "requirements", MEASURES)
        return {name: item.single(name) for name, item in found.items()}

    def parameters(self, node: Node) -> dict[str, Any]:
        """Unlike keys, names keep their letter case: M and m are two parameters."""
        if node.kind != "mapping":
            raise node.refuse("parameters must be a mapping, with lines like `m: 0.2 ± 10%`")
        found: dict[str, Any] = {}
        for key, value in node.pairs():
            name = key.single("a parameter's name")
            if name in found:
                raise key.refuse(f"the parameter {quoted(name)} is given twice; keep one")
            self.lines["parameters", name] = key.line
            if value.kind == "list":
                raise value.refuse(f"write the range of {name} as {{min: ..., max: ...}}")
            if value.kind == "text":
                found[name] = value.text
                continue
            parts = self.fields(
                value, ("parameters", name), f"the parameter {name}", PARAMETER_KEYS
            )
            found[name] = {part: it.single(part) for part, it in parts.items()}
        return found

    def system(self, node: Node) -> System:
        key, kinds = ("system",), list(SYSTEM_KEYS)
        typed = (
            [v for k, v in node.pairs() if folded(k.text) == "type"]
            if node.kind == "mapping"
            else []
        )
        if not typed:
            every = [name for names in SYSTEM_KEYS.values() for name in names]
            self.fields(node, key, "system", ["type", *dict.fromkeys(every), "K", "vertices"])
            raise ProblemError(
                f"the system has no type; add `type:` with one of {', '.join(kinds)}", key
            )
        kind = _choice(typed[0], "type", kinds)
        names = SYSTEM_KEYS[kind]
        if kind == "loop":
            arguments = loop_arguments(self, node, key)
            self.notices += self.readings.settle()
            with inside(*key):
                built = loop(**arguments)
            if notice := short_numerator(arguments, built):
                self.notice(self.lines[*key, "controller", "num"], notice)
            return built
        if kind == "switched":
            found = self.fields(node, key, "a switched system", ("type", *names))
            if "modes" not in found:
                raise ProblemError("a switched system needs a list of modes", key)
            modes = [self.mode(*item) for item in self.items(found["modes"], (*key, "modes"))]
            self.notices = self.readings.settle()
            with inside(*key):
                return build.switched(modes)
        found = self.fields(
            node, key, f"the {kind} system", ("type", *names, "vertices"), _aliases(kind)
        )
        values = self.matrices(found, key, names, _aliases(kind))
        self.notices = self.readings.settle()
        with inside(*key):
            return (
                build.impulsive(**values) if kind == "impulsive" else build.sampled_data(**values)
            )

    def mode(self, node: Node, key: Key) -> dict[str, Any]:
        found = self.fields(node, key, "a mode", build.MODE_KEYS)
        mode = self.matrices(found, key, ("A", "B", "K", "J"), {})
        if "name" in found:
            mode["name"] = found["name"].single("name")
        if "dwell_time" in found:
            mode["dwell_time"] = self.dwell(found["dwell_time"], (*key, "dwell_time"))
        if "next" in found:
            listed = found["next"].items if found["next"].kind == "list" else [found["next"]]
            mode["next"] = [item.single("next") for item in listed if not item.is_null]
        return mode

    def matrices(
        self, found: dict[str, Node], key: Key, names: Sequence[str], aliases: Mapping[str, str]
    ) -> dict[str, Any]:
        values = {n: self.uncertain(found[n], (*key, n), n) for n in names if n in found}
        if "vertices" in found:
            values["vertices"] = [
                {
                    n: self.matrix(M, (*at, n), n)
                    for n, M in self.fields(item, at, "a vertex", names, aliases).items()
                }
                for item, at in self.items(found["vertices"], (*key, "vertices"))
            ]
        return values

    def uncertain(self, node: Node, key: Key, name: str) -> Any:
        if node.kind != "mapping":
            return self.matrix(node, key, name)
        clock = ("horizon", "U", "S") if name in ("Kc", "K") else ()
        found = self.fields(node, key, name, ("vertices", "file", "variable", *clock))
        if found.keys() & {"file", "variable"}:
            return self.matrix(node, key, name)
        return {
            part: value.single(part)
            if part == "horizon"
            else [
                self.matrix(*item, name if part == "vertices" else part)
                for item in self.items(value, (*key, part))
            ]
            for part, value in found.items()
        }

    def matrix(self, node: Node, key: Key, name: str) -> Any:
        role = f"controller {name}" if "controller" in key else name
        if {"actuator", "sensor", "series", "cascade"} & set(key):
            role = str(key)  # its shape says nothing of the others'
        if node.kind != "mapping":
            if node.kind == "list" and node.source is None:
                self.items(node, key)
            return self.readings.add(role, node.line, typed_matrix(node, name))
        found = self.fields(node, key, name, ("file", "variable"))
        if "file" not in found or self.folder is None:
            raise node.refuse(f"{name} needs its entries, or {{file: PATH, variable: NAME}}")
        written = found["file"].single("file")
        paths = [self.folder / written, self.folder / written.replace("\\", "/")]
        path = next((path for path in paths if os.path.exists(path)), paths[0])
        self.data_files.append(str(path))
        with inside(*key):
            readings = load_matrix(
                path, found["variable"].single("variable") if "variable" in found else None, name
            )
        return self.readings.add(role, node.line, readings)

    def dwell(self, node: Node, key: Key) -> DwellTime:
        found = self.fields(node, key, "dwell_time", _DWELL_KEYS, _DWELL_NAMES)
        ends = timing_values({name: it for name, it in found.items() if not it.is_null})
        ends.pop("jumps_stop", None)
        stop = (
            _choice(found["jumps_stop"], "jumps_stop", ("true", "false"))
            if "jumps_stop" in found
            else "true"
        )
        with inside(*key):
            return dwell_time(**ends, jumps_stop=stop == "true")

    def expectation(self, node: Node, key: Key) -> Expectation:
        found = self.fields(node, key, "an expect line", _EXPECT_KEYS)
        if "run" not in found:
            raise node.refuse(
                "an expect line needs `run:` with analyze, bisect, synthesize or performance"
            )
        run = _choice(found["run"], "run", list(_KEYS_OF_RUNS))
        if run == "bisect" and "bound" not in found:
            raise node.refuse(f"`run: bisect` needs `bound:` with one of {', '.join(BOUNDS)}")
        for name in (it for it in _RESULT_KEYS if it in found and it not in _KEYS_OF_RUNS[run]):
            owner = next(other for other, keys in _KEYS_OF_RUNS.items() if name in keys)
            raise found[name].refuse(f"{name} belongs to `run: {owner}`, not to {run}")
        if run == "performance" and found.keys() & {"proved", "reached"} and "measure" not in found:
            raise node.refuse(f"proved and reached need `measure:`, one of {', '.join(MEASURES)}")
        with inside(*key):
            Options().overridden(**_options(found))
        verdict = found.get("verdict")
        verdicts = [] if verdict is None else verdict.items or [verdict]
        return Expectation(
            run=run,
            options=_options(found) | ({"set": _values(found["set"])} if "set" in found else {}),
            bound=_choice(found["bound"], "bound", BOUNDS) if "bound" in found else None,
            mode=found["mode"].single("mode") if "mode" in found else None,
            verdict=tuple(_choice(item, "verdict", VERDICTS) for item in verdicts),
            proved=_intervals(found.get("proved"), "proved"),
            unstable_at=_intervals(found.get("unstable_at"), "unstable_at"),
            line=node.line,
            measure=_choice(found["measure"], "measure", MEASURES) if "measure" in found else None,
            reached=_intervals(found.get("reached"), "reached"),
            violated_at=_intervals(found.get("violated_at"), "violated_at"),
        )


def _aliases(kind: str) -> Mapping[str, str]:
    return {"K": "K1"} if kind == "sampled-data" else {"B": "Bc", "K": "Kc"}


def _choice(node: Node, name: str, choices: Sequence[str]) -> str:
    word = node.single(name)
    for choice in choices:
        if folded(choice) == folded(word):
            return choice
    raise node.refuse(f"{name} is {quoted(word)}; {suggestion(word, choices)}")


def _options(found: Mapping[str, Node]) -> dict[str, Any]:
    return {
        name: [item.single(name) for item in node.items]
        if name == "degree" and node.kind == "list"
        else node.single(name)
        for name, node in found.items()
        if name in OPTION_NAMES
    }


def _values(node: Node) -> dict[str, str]:
    if node.kind != "mapping":
        raise node.refuse("set must map parameters to values, as in {m: 0.2}")
    return {name.single("a name"): value.single(name.text) for name, value in node.pairs()}


def _intervals(node: Node | None, name: str) -> tuple[Interval, ...]:
    """[low, high]; or, for the bound "both", one such pair for each end."""
    if node is None:
        return ()
    if node.kind != "list" or len(node.items) != 2:
        raise node.refuse(f"{name} must be a pair [low, high]")
    if all(item.kind == "list" for item in node.items):
        return tuple(_intervals(item, name)[0] for item in node.items)
    texts = [item.single(name) for item in node.items]
    try:
        low, high = (math.inf if means_infinity(text) else float(exact(text)) for text in texts)
    except ProblemError as error:
        raise node.refuse(f"in {name}, {error.cause}") from None
    if low > high:
        raise node.refuse(f"{name} must be [low, high], but {low:g} is above {high:g}")
    return ((low, high),)
