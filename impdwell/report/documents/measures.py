"""Measures, their limits and their runs in words."""

import math
from fractions import Fraction
from typing import Any

from impdwell.model.evidence.measures import MeasureBounds, Reach, Reaches
from impdwell.model.evidence.steps import Step
from impdwell.model.exact.numbers import exact_float, exact_text, rounded
from impdwell.model.exact.times import time_text
from impdwell.model.performance.frames import timing_of
from impdwell.model.problem import Problem
from impdwell.report.documents.loops import listed
from impdwell.report.documents.words import choices_words, values_words

DIGITS = 5
MOST_STEPS = 4
FIELDS = {"dwell_time": "interval", "delay": "delay", "jitter": "jitter"}


def measure_words(name: str, value: float | Fraction | None, direction: int = 0) -> str:
    """Rounded up for +1, and down for -1."""
    if value is None or not math.isfinite(value):
        return "-" if value is None else "infinite"
    short = rounded(exact_float(value), DIGITS, direction) if value else Fraction(0)
    if name == "overshoot":
        return f"{exact_text(100 * short)} %"
    return time_text(short) if name == "settling" else exact_text(short)


def requirement_words(problem: Problem) -> str:
    limits = [
        f"{name} <= {measure_words(name, it, +1)}" for name, it in problem.requirements.items()
    ]
    return f"the requirements ({', '.join(limits)})"


def stated(evidence: MeasureBounds | Reaches) -> tuple[str, dict[str, float]]:
    """Which side some evidence is about, and its value for each measure."""
    if isinstance(evidence, MeasureBounds):
        return "proved", {name: float(it) for name, it in evidence.bounds.items()}
    runs = evidence.runs.items()
    return "reached", {name: math.inf if it.never_settles else float(it.value) for name, it in runs}


def evidence_words(evidence: MeasureBounds | Reaches) -> str:
    side, values = stated(evidence)
    sign, way = ("<=", +1) if side == "proved" else (">=", -1)
    text = listed([f"{name} {sign} {measure_words(name, it, way)}" for name, it in values.items()])
    if isinstance(evidence, MeasureBounds):
        return text
    is_expected = any(it.moments for it in evidence.runs.values())
    return f"{text} {'as an expected value' if is_expected else 'in some run'}"


def runs_words(problem: Problem, evidence: Any) -> list[str]:
    """For the runs of a refutation."""
    lines, values = [], stated(evidence)[1]
    for name, run in evidence.runs.items():
        timing = run_words(problem, name, run) or "there"
        lines.append(f"{name} reaches {measure_words(name, values[name], -1)} {timing}.")
    return lines


def run_words(problem: Problem, name: str, run: Reach) -> str:
    """What sets a run apart from others; nothing, if there is only one timing."""
    if run.moments:
        place = f"with {values_words(run.parameters)}" if run.parameters else ""
        return "; ".join(filter(None, (choices_words(problem, run.moments), place)))
    steps, parts = timing_of(problem, name, run), []
    loop, dwell = problem.system, problem.known_dwell_times
    delay = getattr(loop, "delay", None)
    varies = {
        "dwell_time": any(it.min != it.max for it in dwell),
        "delay": delay and delay.min < delay.max,
        "jitter": getattr(loop, "jitter", 0),
    }
    for field in (field for field in FIELDS if varies[field]):
        parts.append(f"{FIELDS[field]}s of {_sequence(steps, field)}")
    missed = [step.missed for step in steps for _ in range(step.repeat)]
    if ticks := [str(k) for k, is_missed in enumerate(missed) if is_missed]:
        shown = ticks[:MOST_STEPS] + ["and so on"] * (len(ticks) > MOST_STEPS)
        parts.append(f"misses at tick{'s' * (len(ticks) > 1)} {', '.join(shown)}")
    elif steps[0].missed is not None:
        parts.append("no miss")
    if parts and (run.never_settles or name.startswith("rms")) and len(missed) > 1:
        parts[-1] += f", every {len(missed)} ticks"
    parts += [values_words(run.parameters)] if run.parameters else []
    return "with " + "; ".join(parts) if parts else ""


def _sequence(steps: tuple[Step, ...], field: str) -> str:
    runs: list[list[Any]] = []
    for step in steps:
        if not runs or runs[-1][0] != getattr(step, field):
            runs.append([getattr(step, field), 0])
        runs[-1][1] += step.repeat

    def words(time: Fraction, count: int) -> str:
        text = "-" * (time < 0) + time_text(abs(time)) if time else "0"
        return text + f" ({count} times)" * (count > 1 and len(runs) > 1)

    return ", ".join(
        [words(*it) for it in runs[:MOST_STEPS]] + ["and so on"] * (len(runs) > MOST_STEPS)
    )
