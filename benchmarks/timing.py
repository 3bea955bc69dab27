"""Whole processes, timed in turn, and the tables that they go into."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from typing import Any

HERE = Path(__file__).parent
PROBLEMS = HERE.parent / "problems"
EXAMPLE_4 = PROBLEMS / "paper" / "example4_sampled.yaml"
REPEATS, REPEAT_BELOW = 3, 10.0  # a process shorter than so many seconds counts by its median
COLUMNS = ("Seconds", "Solves / proof", "MB", "Proved", "Gap", "Ratio", "Target", "")


@dataclass(frozen=True)
class Measured:
    seconds: float
    megabytes: float
    result: dict[str, Any]


def measure(
    *commands: Sequence[object], repeats: int = REPEATS, folders: Sequence[Path | None] = ()
) -> list[Measured]:
    """The commands run in turn, round after round, so that a busy machine slows them alike."""
    runs = list(zip_longest(commands, folders))
    rounds = [[once(*run) for run in runs]]
    if max(run.seconds for run in rounds[0]) < REPEAT_BELOW:
        rounds += [[once(*run) for run in runs] for _ in range(repeats - 1)]
    by_command = (sorted(runs, key=lambda run: run.seconds) for runs in zip(*rounds, strict=True))
    return [runs[len(runs) // 2] for runs in by_command]


def once(arguments: Sequence[object], folder: Path | None = None) -> Measured:
    """Python finds a package in `folder` before the one that is installed."""
    start = time.perf_counter()
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, cwd=folder
    ) as process:
        assert process.stdout is not None
        output = process.stdout.read()
        usage = os.wait4(process.pid, 0)[2]
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Measured(time.perf_counter() - start, megabytes, json.loads(output or "{}"))


def command(*arguments: object) -> Sequence[object]:
    return "-m", "impdwell", *arguments, "--json"


def tmax(path: Path, *options: object) -> Sequence[object]:
    return command("bisect", path, "--bound", "tmax", *options)


def line(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells: str) -> None:
    print()
    line(*cells)
    line(*["--"] * len(cells))


def compare(
    case: str,
    ours: Measured,
    base: Measured,
    target: float,
    holds: bool = True,
    verdicts: Sequence[str] = ("stable",),
) -> bool:
    result, ratio = ours.result, base.seconds / ours.seconds
    met = holds and ratio >= target and result.get("verdict") in verdicts
    gap = "-" if result.get("gap") is None else f"{result['gap']:.1e}"
    found = result.get("proved", result.get("verdict"))
    split = f"{result.get('solve_seconds', 0):.2f} / {result.get('proof_seconds', 0):.2f}"
    sizes = f"{ours.seconds:.2f}", split, f"{ours.megabytes:.0f}"
    line(case, *sizes, found, gap, f"{ratio:.2f}", f"{target:.3g}", "met" if met else "MISSED")
    return met
