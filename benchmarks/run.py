"""impdwell beside the hand-written baseline: whole processes, in turn, on this machine.

    python benchmarks/run.py [--distillation FILE] [--jet FILE] [--only targets|growth]

The distillation column and the jet engine are other people's data. Without their files, generated
plants of the same sizes stand in. The exit status is 1 if a target is missed.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import systems
import yaml

HERE = Path(__file__).parent
PROBLEMS = HERE.parent / "problems"
EXAMPLE_4 = PROBLEMS / "paper" / "example4_sampled.yaml"
BATCH = PROBLEMS / "literature" / "batch_reactor.yaml"
REPEATS, REPEAT_BELOW = 5, 20.0  # a process shorter than so many seconds counts by its median
TWO_STATES = (
    ("paper/example5_sampled", "tmax"),
    ("literature/output_feedback", "tmax"),
    ("literature/unstable_first_order_pair", "tmax"),
    ("literature/maximum_dwell", "tmax"),
    ("switched/two_oscillators", "tmin"),
    ("switched/unequal_dwell", "tmin"),
    ("switched/mode_dependent", "tmax", "--mode", "unstable"),
)


@dataclass(frozen=True)
class Measured:
    seconds: float
    megabytes: float
    result: dict[str, Any]


def measure(*commands: Sequence[object], repeats: int = REPEATS) -> list[Measured]:
    """The commands run in turn, round after round, so that a busy machine slows them alike."""
    rounds = [[_once(command) for command in commands]]
    if max(run.seconds for run in rounds[0]) < REPEAT_BELOW:
        rounds += [[_once(command) for command in commands] for _ in range(repeats - 1)]
    by_command = (sorted(runs, key=lambda run: run.seconds) for runs in zip(*rounds, strict=True))
    return [runs[len(runs) // 2] for runs in by_command]


def _once(arguments: Sequence[object]) -> Measured:
    start = time.perf_counter()
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout is not None
        output = process.stdout.read()
        usage = os.wait4(process.pid, 0)[2]
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Measured(time.perf_counter() - start, megabytes, json.loads(output or "{}"))


def command(*arguments: object) -> Sequence[object]:
    return "-m", "impdwell", *arguments, "--json"


def tmax(path: Path, *options: object) -> Sequence[object]:
    return command("bisect", path, "--bound", "tmax", *options)


def once(arguments: Sequence[object]) -> Measured:
    return measure(arguments, repeats=1)[0]


def line(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells: str) -> None:
    print()
    line(*cells)
    line(*["--"] * len(cells))


def compare(case: str, ours: Measured, base: Measured, target: float, holds: bool = True) -> bool:
    result, ratio = ours.result, base.seconds / ours.seconds
    met = holds and ratio >= target and result.get("verdict") == "stable"
    gap = "-" if result.get("gap") is None else f"{result['gap']:.1e}"
    found = result.get("proved", result.get("verdict"))
    split = f"{result.get('solve_seconds', 0):.2f} / {result.get('proof_seconds', 0):.2f}"
    sizes = f"{ours.seconds:.2f}", split, f"{ours.megabytes:.0f}"
    line(case, *sizes, found, gap, f"{ratio:.1f}", f"{target:g}", "met" if met else "MISSED")
    return met


def targets(folder: Path, distillation: Path | None, jet: Path | None) -> Iterator[bool]:
    column = distillation or systems.write(systems.nominal(11), folder / "generated_11.yaml")
    engine = jet or systems.write(systems.badly_scaled(30), folder / "generated_30.yaml")
    header("Baseline on", "Seconds", "MB", "Claims, with no proof")
    base, default, degree_6 = {}, {}, {}
    for path in (EXAMPLE_4, BATCH, column):
        commands = [(HERE / "baseline.py", path), tmax(path)] + [tmax(path, "--degree", 6)] * (
            path != column
        )
        base[path], default[path], *degree_6[path] = measure(*commands)
        run = base[path]
        line(
            path.stem, f"{run.seconds:.2f}", f"{run.megabytes:.0f}", f"{run.result['claimed']:.6g}"
        )
    header("impdwell on", "Seconds", "Solves / proof", "MB", "Proved", "Gap", "Ratio", "Target", "")
    yield compare(EXAMPLE_4.stem, default[EXAMPLE_4], base[EXAMPLE_4], 3)
    yield compare(BATCH.stem, default[BATCH], base[BATCH], 12)
    smaller = default[column].megabytes < base[column].megabytes
    yield compare(column.stem, default[column], base[column], 100, smaller)
    for path, target in ((EXAMPLE_4, 1.5), (BATCH, 2)):
        yield compare(f"{path.stem}, degree 6", degree_6[path][0], base[path], target)
    (ours,) = measure(command("check", engine, "--jobs", 1) if jet else tmax(engine))
    if jet:
        ours.result["verdict"] = "stable" if ours.result.get("passed") else "failed"
    yield compare(f"{engine.stem}{', its expect lines' * bool(jet)} (b)", ours, base[BATCH], 1)
    ours = once(tmax(systems.write(systems.nominal(50), folder / "50.yaml")))
    tight = (ours.result.get("gap") or 1) <= 1e-3 and ours.megabytes < 2000
    yield compare("50 dense states (d)", ours, base[column], 1, tight)
    ours = once(tmax(systems.write(systems.polytopic(10, 4), folder / "polytopic.yaml")))
    yield compare("10 states, 4 vertices (d)", ours, base[column], 1)
    dwell = (1.2, 200) if distillation else (0.01, 1)
    plant = systems.without_gain(yaml.safe_load(column.read_text(encoding="utf-8")), *dwell)
    (ours,) = measure(command("synthesize", systems.write(plant, folder / "design.yaml")))
    yield compare(f"design for {column.stem} (b)", ours, base[BATCH], 1)
    for name, bound, *options in TWO_STATES:
        (ours,) = measure(
            command("bisect", PROBLEMS / f"{name}.yaml", "--bound", bound, *options), repeats=3
        )
        yield compare(f"{Path(name).name} (e)", ours, base[EXAMPLE_4], 0.25)
    print(
        f"\nRatios to the baseline on: (b) {BATCH.stem}, (d) {column.stem}, (e) {EXAMPLE_4.stem}."
    )


def growth(folder: Path) -> None:
    header("States", "Seconds", "Solves / proof", "MB", "Gap")
    for states in (5, 10, 20, 30, 40, 50):
        run = once(tmax(systems.write(systems.nominal(states), folder / "n.yaml")))
        split = f"{run.result['solve_seconds']:.2f} / {run.result['proof_seconds']:.2f}"
        line(
            states, f"{run.seconds:.2f}", split, f"{run.megabytes:.0f}", f"{run.result['gap']:.1e}"
        )
    header("Vertices, with 10 states", "analyze, seconds", "bisect --degree 2, seconds")
    for vertices in (4, 12, 40):
        path = systems.write(systems.polytopic(10, vertices), folder / "v.yaml")
        runs = measure(command("analyze", path), tmax(path, "--degree", 2), repeats=1)
        line(vertices, *(f"{run.seconds:.2f}" for run in runs))
    header("Files in check", "--jobs 1, seconds", "--jobs 2, seconds")
    lines = [{"run": "analyze", "verdict": "stable"}, {"run": "bisect", "bound": "tmax"}]
    for count in (20, 200):
        (files := folder / f"check{count}").mkdir()
        for i in range(count):
            problem = yaml.safe_load(BATCH.read_text(encoding="utf-8")) | {"expect": lines}
            systems.write(problem, files / f"{i}.yaml")
        runs = measure(*(command("check", files, "--jobs", jobs) for jobs in (1, 2)), repeats=1)
        line(count, *(f"{run.seconds:.2f}" for run in runs))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--distillation", type=Path, help="SLICOT CTDSX 1.7, as a problem file")
    parser.add_argument("--jet", type=Path, help="SLICOT CTDSX 1.6, as a problem file")
    parser.add_argument("--only", choices=("targets", "growth"))
    given, met = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as folder:
        if given.only != "growth":
            met = list(targets(Path(folder), given.distillation, given.jet))
        if given.only != "targets":
            growth(Path(folder))
    sys.exit(0 if all(met) else 1)


if __name__ == "__main__":
    main()
