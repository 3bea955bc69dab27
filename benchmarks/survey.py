"""`bisect` on random systems, or `margins` on random loops: the digits, the times, and any fault.

    python benchmarks/survey.py [--seed N] [--count N] [--jobs N] [--family NAME ...] [--each]
    python benchmarks/survey.py --loops [--seed N] [--count N] [--jobs N] [--each]

The digits of a bracket are -log10 of its gap, from 0 to 3. One with an end missing counts 0, and
one that leaves nothing open counts 3. An empty bracket proves no value and does not rule all out.
A fault is a proof under which scipy finds growth, a system's witness that scipy finds to shrink,
or an exception. The exit status is 1 if there is a fault.
"""

import argparse
import json
import math
import os
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import loops
import numpy as np
from scipy.linalg import expm, solve_continuous_are

import impdwell

STATES = (2, 3, 4, 6, 8)
SHORTEST = 0.01
TIME_LIMIT = 40
MOST_DIGITS = 3


@dataclass(frozen=True)
class Drawn:
    """A system, the bound to move, and for each mode the vertices of its flow and its jump."""

    system: Any
    bound: str
    modes: list[tuple[list[Any], Any]]


def _short(M: Any) -> Any:
    return np.vectorize(lambda x: float(f"{x:.4g}"))(M)


def _radius(M: Any) -> float:
    return float(np.abs(np.linalg.eigvals(M)).max())


def _with_abscissa(A: Any, abscissa: float) -> Any:
    return _short(A + (abscissa - np.linalg.eigvals(A).real.max()) * np.eye(len(A)))


def sampled(random: Any, n: int, spread: float = 0.0) -> Drawn:
    """A dense plant under an LQR gain; with a `spread`, between two vertices that far off."""
    m = max(1, n // 3)
    A, B = random.normal(size=(n, n)) / np.sqrt(n), _short(random.normal(size=(n, m)))
    K = _short(
        -B.T @ solve_continuous_are(A, B, np.eye(n), 10 ** random.uniform(-1, 1) * np.eye(m))
    )
    change = spread * random.normal(size=(n, n))
    plants = [_short(A + change), _short(A - change)] if spread else [_short(A)]
    flows = [np.block([[plant, B], [np.zeros((m, n + m))]]) for plant in plants]
    jump = np.block([[np.eye(n, n + m)], [K, np.zeros((m, m))]])
    return Drawn(impdwell.sampled_data({"vertices": plants}, B, K), "tmax", [(flows, jump)])


def impulsive(random: Any, n: int, abscissa: float, radius: float) -> Drawn:
    A, J = random.normal(size=(2, n, n))
    A, J = _with_abscissa(A, abscissa), _short(J * radius / _radius(J))
    return Drawn(impdwell.impulsive(A, J), "tmax" if abscissa > 0 else "tmin", [([A], J)])


def switched(random: Any, n: int) -> Drawn:
    flows = [_with_abscissa(A, -0.1) for A in random.normal(size=(random.integers(2, 4), n, n))]
    system = impdwell.switched([{"A": A} for A in flows])
    return Drawn(system, "tmin", [([A], np.eye(n)) for A in flows])


FAMILIES: dict[str, Callable[[Any, int], Drawn]] = {
    "sampled": sampled,
    "shrinking-jumps": lambda random, n: impulsive(random, n, 0.3, 0.7),
    "growing-jumps": lambda random, n: impulsive(random, n, -0.3, 1.5),
    "switched": switched,
    "uncertain": lambda random, n: sampled(random, n, 0.05),
}


def grows_inside(drawn: Drawn, proved: float) -> bool:
    low, high = (SHORTEST, proved) if drawn.bound == "tmax" else (proved, proved + 10)
    times = np.linspace(low, high, 25)
    maps = [np.array([expm(A * T) @ J for A in flows for T in times]) for flows, J in drawn.modes]
    pairs = [(M, N) for i, M in enumerate(maps) for N in maps[:i]] or [(maps[0], maps[0])]
    return any(_radius(M[:, None] @ N[None]) >= 1 for M, N in pairs)


def shrinks(drawn: Drawn, witness: dict[str, Any]) -> bool:
    total = np.eye(len(drawn.modes[0][1]))
    for step in witness["cycle"]:
        flows, once = drawn.modes[int(step.get("mode", 1)) - 1]
        for part in step.get("flow", [{"duration": step["dwell_time"], "vertex": {}}]):
            once = expm(flows[part["vertex"].get("A", 1) - 1] * part["duration"]) @ once
        total = np.linalg.matrix_power(once, step["repeat"]) @ total
    return not witness["jumps_stop"] and _radius(total) < 1 - 1e-9


def problem_of(
    seed: int, index: int, families: list[str]
) -> tuple[str, int, Drawn, impdwell.Problem]:
    """Each family and each size comes equally often."""
    family, n = families[index % len(families)], STATES[index // len(families) % len(STATES)]
    drawn = FAMILIES[family](np.random.default_rng([seed, index]), n)
    dwell = impdwell.dwell_time(min=SHORTEST if drawn.bound == "tmax" else 1)
    return family, n, drawn, impdwell.Problem(drawn.system, dwell)


@dataclass(frozen=True)
class Outcome:
    """Of one system or loop. `brackets` are as JSON has them; an exception leaves one blank."""

    family: str
    label: str
    brackets: list[dict[str, Any]]
    seconds: float
    fault: str


def digits(bracket: dict[str, Any]) -> float:
    if bracket.get("unbounded") or bracket.get("limited_by") or is_ruled_out(bracket):
        return MOST_DIGITS
    gap = bracket.get("gap")
    return 0.0 if gap is None else math.log10(1 / max(gap, 0.1**MOST_DIGITS))


def is_ruled_out(bracket: dict[str, Any]) -> bool:
    return bracket.get("verdict") == "unstable"


def is_empty(bracket: dict[str, Any]) -> bool:
    return bracket.get("verdict") != "stable" and not is_ruled_out(bracket)


def measured_system(seed: int, families: list[str], index: int) -> Outcome:
    family, n, drawn, problem = problem_of(seed, index, families)
    start, label = time.perf_counter(), f"{n} states"
    try:
        bracket = impdwell.bisect(problem, drawn.bound, time_limit=TIME_LIMIT)
    except Exception as error:
        return Outcome(family, label, [{}], time.perf_counter() - start, repr(error))
    seconds, answer = time.perf_counter() - start, json.loads(impdwell.render(bracket, "json"))
    fault = "false proof" if answer["proved"] and grows_inside(drawn, answer["proved"]) else ""
    fault += "false witness" * bool(answer["witness"] and shrinks(drawn, answer["witness"]))
    return Outcome(family, f"{label}, {bracket.rung}", [answer], seconds, fault)


def measured_loop(seed: int, index: int) -> Outcome:
    loop, start = loops.drawn(seed, index), time.perf_counter()
    label = json.dumps(loop.file())
    try:
        margins = impdwell.margins(impdwell.loads(label), time_limit=TIME_LIMIT)
    except Exception as error:
        return Outcome(loop.timing, label, [{}], time.perf_counter() - start, repr(error))
    seconds, answer = time.perf_counter() - start, json.loads(impdwell.render(margins, "json"))
    rows = {name: row for name, row in answer["margins"].items() if not row["obstacle"]}
    false = [name for name, row in rows.items() if loop.grows_at(name, row["proved"])]
    fault = f"false proof of {', '.join(false)}" if false else ""
    return Outcome(loop.timing, label, list(rows.values()), seconds, fault)


def print_table(outcomes: list[Outcome]) -> None:
    print("| Family | Problems | Brackets | Empty | Mean digits | Median time | Longest |")
    print("|:--|--:|--:|--:|--:|--:|--:|")
    for name in (*dict.fromkeys(it.family for it in outcomes), "all"):
        group = [it for it in outcomes if name in (it.family, "all")]
        brackets = [bracket for it in group for bracket in it.brackets]
        seconds = [it.seconds for it in group]
        print(
            f"| {name} | {len(group)} | {len(brackets)} | {sum(map(is_empty, brackets))} "
            f"| {np.mean([*map(digits, brackets)]):.2f} "
            f"| {np.median(seconds):.1f} s | {max(seconds):.1f} s |"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=31622)
    parser.add_argument("--count", type=int, help="200 systems, or 24 loops")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--each", action="store_true", help="print a line for each problem")
    kinds = parser.add_mutually_exclusive_group()
    kinds.add_argument("--family", nargs="+", choices=FAMILIES, default=list(FAMILIES))
    kinds.add_argument("--loops", action="store_true", help="survey digital loops")
    given, outcomes = parser.parse_args(), []
    measured, count = partial(measured_system, given.seed, given.family), 200
    if given.loops:
        measured, count = partial(measured_loop, given.seed), 24
    with ProcessPoolExecutor(given.jobs) as pool:
        for index, it in enumerate(pool.map(measured, range(given.count or count))):
            outcomes.append(it)
            if given.each or it.fault:
                scores = " ".join(f"{digits(bracket):.1f}" for bracket in it.brackets)
                line = f"{index} {it.family}: digits {scores}; {it.seconds:.1f} s; {it.label}"
                print(line, it.fault, flush=True)
    print_table(outcomes)
    faults = sum(bool(it.fault) for it in outcomes)
    print(f"\n{faults} faults.")
    sys.exit(1 if faults else 0)


if __name__ == "__main__":
    main()
