"""`bisect` with its defaults on random systems: the gaps, the times, and any fault.

    python benchmarks/survey.py [--seed N] [--count N] [--jobs N] [--family NAME ...] [--each]

A bracket with an end missing counts as a gap of 100 %. A fault is a proved range in which scipy
finds a pair of dwell times that grows, a witness that scipy finds to shrink, or an exception. The
exit status is 1 if there is a fault or a target is missed.
"""

import argparse
import json
import os
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from scipy.linalg import expm, solve_continuous_are

import impdwell

STATES = (2, 3, 4, 6, 8)
SHORTEST = 0.01
TIME_LIMIT = 40
TARGETS = {"within 0.1 %": 0.90, "above 2 %": 0.04, "over 20 s": 0.02}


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


def measured(task: tuple[int, int, list[str]]) -> dict[str, Any]:
    family, n, drawn, problem = problem_of(*task)
    start, row = time.perf_counter(), {"index": task[1], "family": family, "states": n}
    try:
        bracket = impdwell.bisect(problem, drawn.bound, time_limit=TIME_LIMIT)
    except Exception as error:
        return row | {"gap": 1.0, "seconds": 0.0, "fault": repr(error), "by": ""}
    seconds, answer = time.perf_counter() - start, json.loads(impdwell.render(bracket, "json"))
    fault = "false proof" if answer["proved"] and grows_inside(drawn, answer["proved"]) else ""
    fault += "false witness" * bool(answer["witness"] and shrinks(drawn, answer["witness"]))
    decided = bracket.unbounded or bracket.verdict == "unstable"
    gap = 0.0 if decided else 1.0 if bracket.gap is None else bracket.gap
    return row | {"gap": gap, "seconds": seconds, "fault": fault, "by": str(bracket.rung)}


def shares(rows: list[dict[str, Any]]) -> dict[str, float]:
    gaps, seconds = (np.array([row[key] for row in rows]) for key in ("gap", "seconds"))
    found = gaps <= 1e-3, gaps > 0.02, seconds > 20
    return {name: float(it.mean()) for name, it in zip(TARGETS, found, strict=True)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=31622)
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--family", nargs="+", choices=FAMILIES, default=list(FAMILIES))
    parser.add_argument("--each", action="store_true", help="print a line for each system")
    given, rows = parser.parse_args(), []
    with ProcessPoolExecutor(given.jobs) as pool:
        for row in pool.map(measured, [(given.seed, k, given.family) for k in range(given.count)]):
            rows.append(row)
            if given.each or row["fault"]:
                print(
                    "{index} {family} {states} {gap:.2g} {seconds:.1f}s {by} {fault}".format(**row),
                    flush=True,
                )
    print(f"| Family | Systems | {' | '.join(TARGETS)} | Median time |\n|:--|--:|--:|--:|--:|--:|")
    for name in (*given.family, "all"):
        group = [row for row in rows if name in (row["family"], "all")]
        cells = " | ".join(f"{100 * share:.1f} %" for share in shares(group).values())
        median = np.median([it["seconds"] for it in group])
        print(f"| {name} | {len(group)} | {cells} | {median:.1f} s |")
    tight, *others = (share - TARGETS[name] for name, share in shares(rows).items())
    faults = sum(bool(row["fault"]) for row in rows)
    print(f"\n{faults} faults. Targets: {TARGETS}.")
    sys.exit(1 if faults or tight < 0 or max(others) > 0 else 0)


if __name__ == "__main__":
    main()
