"""Results as strict JSON. docs/commands.md lists the keys, which later releases only add to."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from fractions import Fraction
from functools import singledispatch
from typing import Any

from impdwell.model.evidence.certificates import Verification
from impdwell.model.evidence.moments import Moments
from impdwell.model.evidence.witness import Step, Witness, step_data
from impdwell.model.logs import Timing
from impdwell.model.loops.system import LoopSystem, Misses
from impdwell.model.performance.frames import timing_of
from impdwell.model.problem import Problem
from impdwell.model.results import (
    Analysis,
    Bracket,
    Controller,
    Design,
    Margins,
    Measure,
    Performance,
    Regression,
    Reproduction,
    Run,
    Rung,
    Simulation,
    SolverStatus,
    StabilityMap,
)
from impdwell.model.systems.kinds import ClockGain
from impdwell.report.documents.blocks import block_lines
from impdwell.report.documents.loops import rounded_controller
from impdwell.report.documents.measures import stated
from impdwell.report.documents.words import MEAN_SQUARE, claim_words, named_dwell_times, refuted

SCHEMA = 1
_DRAWN = ("values", "distribution", "weights", "mean")
Data = dict[str, Any]


def result_data(result: object) -> Data:
    plain: Data = _plain(
        {"schema": SCHEMA, "method": None, "solver": None, "seconds": 0.0} | _data(result)
    )
    return plain


def json_text(result: object) -> str:
    return json.dumps(result_data(result), allow_nan=False, indent=1) + "\n"


def _plain(value: Any) -> Any:
    """Strict JSON has no infinity, so what is not finite is null."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Fraction | float):
        return float(value) if math.isfinite(value) else None
    return value


def _run(run: Run) -> Data:
    return asdict(run) | {"cut_short": bool(run.cut_short), "cut_short_by": run.cut_short}


def _rung(rung: Rung) -> Data:
    # By the KYP lemma, a proof by the frequency response stands for a quadratic function.
    is_form = rung.function in ("polynomial", "countdown") or rung.method == "frequency"
    degree = rung.lyapunov_degree if is_form else None
    return asdict(rung) | {"lyapunov_degree": degree, "label": str(rung)}


def _sense(is_random: bool) -> str:
    return MEAN_SQUARE if is_random else "in the worst case"


def _misses(misses: Misses) -> Data:
    data = {key: it for key, it in vars(misses).items() if key != "down_to"}
    return data if misses.probability is None else data | {"at_most": None}


def _claim(problem: Problem) -> Data:
    ranges = [
        {"mode": name, "min": dwell.min, "max": dwell.max, "jumps_stop": dwell.may_last}
        | {key: getattr(dwell, key) for key in _DRAWN if getattr(dwell, key)}
        for name, dwell in named_dwell_times(problem)
    ]
    data: Data = {"dwell_times": ranges, "decay_rate": problem.options.decay_rate}
    data["sense"] = _sense(problem.is_random)
    data["converges_to"] = problem.options.converges_to
    if problem.ranges:
        data["parameters"] = {name: vars(it) for name, it in problem.ranges.items()}
    if isinstance(loop := problem.at_values().system, LoopSystem):
        data["loop"] = {
            "feedback": loop.feedback,
            "delay": loop.delay and vars(loop.delay),
            "dead_time": loop.dead_time,
            "limits": loop.limits,
            "blocks": block_lines(problem),
            "jitter": loop.jitter,
            "gain": loop.gain,
            "misses": loop.misses and _misses(loop.misses),
            "rounded_controller": rounded_controller(loop, named_dwell_times(problem)[0][1])
            or None,
        }
    return data


def _witness(problem: Problem, witness: Witness | None) -> Data | None:
    if witness is None:
        return None
    cycle = [step_data(problem, step) for step in witness.cycle]
    return vars(witness) | {"cycle": cycle, "moments": _choices(witness.moments)}


def _choices(moments: Moments | None) -> Data | None:
    return {"cycle": [*map(vars, moments.cycle)], "growth": moments.growth} if moments else None


def _controller(controller: Controller | None) -> Data:
    if controller is None:
        return {"controller": None, "peak_gain": None}
    gains: Data = {
        name: vars(K) if isinstance(K, ClockGain) else K for name, K in controller.gains.items()
    }
    if isinstance(loop := controller.closed_loop.system, LoopSystem):
        law = loop.controller
        gains = {**law.gains, "sample_time": law.sample_time, "discretize": law.discretize}
    return {"controller": gains, "peak_gain": controller.peak, "decay_rate": controller.decay_rate}


def _verdict(result: Analysis | Bracket) -> Data:
    return {
        **_rung(result.rung),
        **_run(result.run),
        "name": result.problem.name,
        "verdict": result.verdict,
        "sense": _sense(result.problem.is_random or getattr(result, "bound", "") == "probability"),
        "feedback": getattr(result.problem.system, "feedback", None),
        "witness": _witness(refuted(result), result.witness),
        "worst_parameters": result.worst_parameters,
        "notes": result.notes,
    }


@singledispatch
def _data(result: object) -> Data:
    raise TypeError(f"{type(result).__name__} is no result of impdwell")


@_data.register
def _analysis(result: Analysis) -> Data:
    data = _verdict(result) | _claim(result.problem) | {"variables": result.variables}
    if not isinstance(result, Design):
        return data
    compared = {"margins_before": result.margins_before, "margins_after": result.margins_after}
    margins = {key: it and _margins(it)["margins"] for key, it in compared.items()}
    return data | _controller(result.controller) | margins | _tuning(result)


def _tuning(result: Design) -> Data:
    data: Data = {"requirements": result.requirements, "max_sensitivity": result.max_sensitivity}
    for side, figures, measured in (
        ("", result.rejection, result.performance),
        ("_before", result.rejection_before, result.performance_before),
    ):
        keys = ("error", "peak", "offset", "sensitivity")
        data[f"rejection{side}"] = figures and {key: getattr(figures, key) for key in keys}
        data[f"measures{side}"] = measured and _performance(measured)["measures"]
    return data


@_data.register
def _bracket(result: Bracket) -> Data:
    proved = result.certificate and result.certificate.problem
    shared = {"unstable_at": result.unstable_at, "periodic_limit": result.periodic_limit}
    rows = [
        _rung(row.rung)
        | {
            "proved": row.proved,
            **shared,
            "gap": row.gap,
            "variables": row.variables,
            "seconds": row.seconds,
        }
        | {"inherited_from": row.inherited and str(row.inherited)}
        for row in result.rows
    ]
    return {
        **_verdict(result),
        **{
            key: getattr(result, key)
            for key in ("bound", "mode", "proved", *shared, "gap", "unbounded")
        },
        "violated_at": result.violated_at,
        "lower_witness": _witness(result.problem, result.lower_witness),
        "rows": rows,
        "claim": claim_words(proved) if proved else None,
        "dwell_times": _claim(proved)["dwell_times"] if proved else None,
        "loop": _claim(proved).get("loop") if proved else None,
        "parameters": _claim(proved).get("parameters") if proved else None,
        "start": result.start,
        "covered": result.covered,
        "limited_by": result.limited_by,
        **(_controller(result.controller) if result.problem.system.missing_gains else {}),
    }


@_data.register
def _margins(result: Margins) -> Data:
    rows = {
        row.name.replace(" ", "_"): {"now": row.now, "obstacle": row.obstacle, "change": row.change}
        | (_bracket(row.bracket) if row.bracket else {"proved": None, "unstable_at": None})
        for row in result.rows
    }
    classical = vars(result.classical) if result.classical else None
    analysis = _analysis(result.analysis) | _run(result.run)
    table = {"classical": vars(result.frequency) if result.frequency else None}
    return analysis | table | {"margins": rows, "classical_delay_margin": classical}


@_data.register
def _performance(result: Performance) -> Data:
    def sides(it: Measure) -> Data:
        keys = ("nominal", "reached", "proved", "gap", "limit", "verdict", "note")
        return {key: getattr(it, key) for key in keys} | {
            "infinite": it.reached == math.inf,
            "timing": it.run and [step_data(result.problem, step) for step in timing(it)],
            "moments": it.run and _choices(it.run.moments),
            "parameters": it.run and (it.run.parameters or None),
        }

    def timing(it: Measure) -> Sequence[Step]:
        return timing_of(result.problem, it.name, it.run) if it.run else ()

    return (
        _analysis(result.analysis)
        | _run(result.run)
        | {
            "verdict": result.verdict,
            "stability": result.analysis.verdict,
            "signals": vars(result.problem.signals),
            "measures": {name: sides(it) for name, it in result.measures.items()},
            "largest_step": result.largest_step,
        }
    )


@_data.register
def _verification(result: Verification) -> Data:
    claimed = "unstable" if result.witness else "stable"
    measures = None
    if result.measures:
        claimed, measures = stated(result.measures)
    facts = {
        "accepted": result.accepted,
        "verdict": claimed if result.accepted else "rejected",
        "reason": result.reason,
        "measures": measures,
        "seconds": result.seconds,
        "problem": result.listing and result.listing.data,
    }
    return facts | {"name": result.problem.name} | _claim(result.problem)


@_data.register
def _regression(result: Regression) -> Data:
    lines = [
        vars(line) | {"expectation": line.expectation and vars(line.expectation)}
        for line in result.lines
    ]
    return _run(result.run) | {"passed": result.passed, "lines": lines, "skipped": result.skipped}


@_data.register
def _reproduction(result: Reproduction) -> Data:
    return _run(result.run) | {"passed": result.passed, "rows": [*map(vars, result.rows)]}


@_data.register
def _map(result: StabilityMap) -> Data:
    return _run(result.run) | {
        key: getattr(result, key) for key in ("method", "mode", "times", "cells")
    }


@_data.register
def _simulation(result: Simulation) -> Data:
    keys: tuple[str, ...] = (
        "dwell",
        "growth",
        "dwell_times",
        "times",
        "states",
        "inputs",
        "modes",
        "lyapunov",
    )
    keys += ("outputs", "events", "parameters", "response")
    return (
        _verdict(result.analysis) | _run(result.run) | {key: getattr(result, key) for key in keys}
    )


@_data.register
def _timing(result: Timing) -> Data:
    keys = ("period", "jitter", "in_a_row", "probability", "after_a_miss", "lines", "notes")
    ranges = {"intervals": result.intervals, "delay": result.delay}
    return (
        {key: getattr(result, key) for key in (*keys, "notices")}
        | {key: ends and {"min": ends[0], "max": ends[1]} for key, ends in ranges.items()}
        | {key: getattr(result.log, key) for key in ("kind", "source", "samples")}
    )


@_data.register(tuple)
def _solvers(statuses: Sequence[SolverStatus]) -> Data:
    solvers = [vars(status) | {"works": status.obstacle is None} for status in statuses]
    return {"solver": next((it.name for it in statuses if it.chosen), None), "solvers": solvers}
