"""Today's code beside release 0.1.0, which is taken from the repository's history."""

import shutil
import subprocess
from collections.abc import Iterator, Sequence
from pathlib import Path

import systems
from timing import HERE, PROBLEMS, Measured, command, header, line, measure, once, tmax

RELEASE = "0054755"


def _unpacked(folder: Path) -> Path:
    archive = folder / "release.tar"
    subprocess.run(
        ["git", "archive", "-o", archive, RELEASE, "impdwell"], cwd=HERE.parent, check=True
    )
    shutil.unpack_archive(archive, folder / "release")
    return folder / "release"


def _row(
    case: str, ours: Measured, old: Measured, speed: float, memory: float = 0, holds: bool = True
) -> bool:
    """`speed` and `memory` are the least factors by which the release must need more."""
    faster, leaner = old.seconds / ours.seconds, old.megabytes / ours.megabytes
    met = holds and faster >= speed and leaner >= memory and ours.result.get("verdict") == "stable"
    pairs = (
        f"{it.seconds:.1f} s, {it.megabytes:.0f} MB, {it.result.get('proved', '-')}"
        for it in (old, ours)
    )
    line(
        case,
        *pairs,
        f"{faster:.2f} ({speed:g})",
        f"{leaner:.1f} ({memory:g})",
        "met" if met else "MISSED",
    )
    return met


def targets(folder: Path) -> Iterator[bool]:
    release = _unpacked(folder)

    def both(arguments: Sequence[object]) -> tuple[Measured, Measured]:
        ours, old = measure(arguments, arguments, folders=(None, release))
        return ours, old

    def dense(states: int, **dwell: float) -> Path:
        problem = systems.nominal(states) | ({"dwell_time": dwell} if dwell else {})
        return systems.write(problem, folder / "dense.yaml")

    header("Case", "0.1.0", "Now", "Times faster (target)", "Times leaner (target)", "")
    yield _row("bisect, 40 states", *both(tmax(dense(40))), 3, 3)
    ours, fifty = both(tmax(dense(50)))
    yield _row("bisect, 50 states", ours, fifty, 3, 3)
    yield _row("bisect, 100 states, against 50", once(tmax(dense(100))), fifty, 1 / 4, 1)
    yield _row("constant period, 50 states", *both(command("analyze", dense(50, period=0.1))), 3)
    ours = once(command("analyze", dense(200, period=0.1)))
    yield _row("constant period, 200 states, against bisect on 50", ours, fifty, 1 / 4)
    ours, old = both(tmax(systems.write(systems.polytopic(10, 4), folder / "vertices.yaml")))
    yield _row(
        "10 states, 4 vertices", ours, old, 4, 0, ours.result["proved"] >= old.result["proved"]
    )
    example = PROBLEMS / "paper" / "example3_design.yaml"
    ours, old = both(command("bisect", example, "--bound", "tmin", "--max-gain", 50))
    as_wide = ours.result["proved"] <= 1.02 * old.result["proved"]
    yield _row("bisect of Example 3, max_gain 50", ours, old, 4, 0, as_wide)
