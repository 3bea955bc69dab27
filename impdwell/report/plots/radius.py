"""The spectral radius over the period, or over another bound, and what is proved or fails."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from impdwell.dynamics.arrays import Array
from impdwell.jobs.analysis.periods import Periods, radius_a_step
from impdwell.jobs.bounds.choice import moved_modes, quantity_of
from impdwell.jobs.search.quantity import Quantity
from impdwell.model.exact.numbers import rounded
from impdwell.model.loops.system import LoopSystem
from impdwell.model.problem import Problem
from impdwell.model.results import Analysis, Bracket
from impdwell.model.systems.dwell import ANY_TIME
from impdwell.report.documents.words import (
    BOUND_NAMES,
    MEAN_SQUARE,
    claim_words,
    named_dwell_times,
    number,
)
from impdwell.report.plots.style import REGIONS, bottom_legend, new_figure, user_text

Band = tuple[str, float, float, str]
DWELL_BOUNDS = ("tmin", "tmax", "both")
CURVE_POINTS = 60
_KINDS = {"stable": "proved", "unstable": "unstable", "inconclusive": "undecided"}
_WORDS = {
    "stable": "proved stable",
    "unstable": "a cycle in this range grows",
    "inconclusive": "undecided",
}


def analysis_figure(result: Analysis, problem: Problem) -> Figure:
    """`problem` is the result's own, or the closed loop of a design."""
    subtitle = f"{result.verdict} for {claim_words(problem)}"
    if problem.is_random:
        moving = quantity_of(problem, _drawn_bound(problem), (0,))
        now = float(moving.now or 0)
        shown = min(2.5 * now, moving.span.ceiling / 1.2)
        return _over_the_bound(
            moving, shown, [(_KINDS[result.verdict], now, now, result.verdict)], subtitle
        )
    periods = Periods(problem, _alike(problem, moved_modes(problem, None)))
    bands = _dwell_bands(periods, _KINDS[result.verdict], _WORDS[result.verdict])
    return _over_periods(problem, periods, periods.window(), bands, subtitle)


def _drawn_bound(problem: Problem) -> str:
    """One that moves what is drawn, if any does."""
    loop, dwell = problem.system, problem.known_dwell_times[0]
    if isinstance(loop, LoopSystem) and loop.is_random:
        if loop.misses and loop.misses.probability is not None:
            return "probability"
        return "added-delay" if loop.delay and loop.delay.values else "delay"
    return "rate" if dwell.values else "tmax"


def _alike(problem: Problem, modes: tuple[int, ...]) -> tuple[int, ...]:
    """Those with the dwell times of the first, as one band must speak for all that move."""
    return tuple(i for i in modes if problem.dwell_times[i] == problem.dwell_times[modes[0]])


def _dwell_bands(periods: Periods, kind: str, words: str) -> list[Band]:
    return [(kind, float(it.min), float(it.max or math.inf), words) for it in periods.dwell.windows]


def bracket_figure(result: Bracket) -> Figure:
    problem = result.certificate.problem if result.certificate else result.problem
    name, moved = BOUND_NAMES[result.bound], moved_modes(result.problem, result.mode)
    proved = (
        f"proved {name} = {number(result.proved)}" if result.certificate else f"no {name} proved"
    )
    proved += f", {MEAN_SQUARE}" * (problem.is_random or result.bound == "probability")
    if result.bound not in (*DWELL_BOUNDS, "rate") or problem.is_random:
        moving = quantity_of(result.problem, result.bound, moved)
        reached: Any = result.unstable_at or result.proved or moving.now
        return _over_the_bound(moving, float(reached or 0), bands_of(result), proved)
    periods = Periods(problem, _alike(problem, moved) if result.bound == "rate" else moved)
    if result.bound == "rate":
        bands = _dwell_bands(periods, "proved", "proved stable") if result.certificate else []
    else:
        bands = bands_of(result)
    ends = [end for _, *both, _ in bands for end in both if math.isfinite(end)]
    limit = max(ends, default=0) if result.fails_at else 0
    return _over_periods(problem, periods, max(periods.window(), 1.15 * limit), bands, proved)


def bands_of(result: Bracket) -> list[Band]:
    """Along the bound. One constant value says nothing of the others, so it gets a line alone."""
    moved, name = moved_modes(result.problem, result.mode), BOUND_NAMES[result.bound]
    proved: Any = result.proved
    limit: Any = result.fails_at
    bound = "tmax" if result.bound == "both" else result.bound
    moving = quantity_of(result.problem, bound, moved)
    if moving.constant and result.bound != "both" and not result.unbounded:
        bands: list[Band] = [("proved", proved, proved, "proved stable")] * (proved is not None)
        if result.start is not None and not moving.step:
            reached = result.start if result.covered is None else result.covered
            for kind, words, ends in (
                ("proved", "proved stable", (result.start, reached)),
                ("undecided", "undecided", (reached, limit or proved)),
            ):
                bands.append((kind, min(ends), max(ends), words))
        fails = [("unstable", limit, limit, f"unstable at {number(limit)}")]
        return bands + fails * (limit is not None)
    low = high = float(moving.least or 0)
    if result.bound in DWELL_BOUNDS:
        problem = result.certificate.problem if result.certificate else result.problem
        dwell = problem.dwell_times[moved[0]] or ANY_TIME
        low, high = float(dwell.min), float(dwell.max or math.inf)
        if not result.certificate:
            low, high = (high, high) if result.bound == "tmin" else (low, low)
    elif proved is not None:
        high = proved
    bands = [("proved", low, high, "proved stable")] if result.certificate else []
    lower, upper = limit or (None, None) if result.bound == "both" else (limit, limit)
    if result.bound in ("tmin", "both"):
        bands.append(("undecided", lower or 0, low, "undecided"))
        bands += [("unstable", 0, lower, f"unstable once T_min ≤ {number(lower)}")] if lower else []
    if result.bound != "tmin":
        name = "T_max" if result.bound == "both" else name
        bands.append(("undecided", high, math.inf if upper is None else upper, "undecided"))
        if upper is not None:
            bands.append(("unstable", upper, math.inf, f"unstable once {name} ≥ {number(upper)}"))
    return bands


def _over_the_bound(moving: Quantity, reached: float, bands: list[Band], subtitle: str) -> Figure:
    is_random = moving.problem.is_random or moving.name == "probability"
    end, grain = 1.2 * (reached or moving.difficulty(moving.span.usual)), moving.step
    if grain:
        values = [grain * k for k in range(math.ceil(end / grain) + 1)]
    else:
        values = [rounded(value, 6) for value in np.linspace(0, end, CURVE_POINTS)]
    radii = [radius_a_step(moving.at(it)) if moving.allows(it) else math.nan for it in values]
    curve = np.array(values, dtype=float), np.array(radii)
    labels = "growth a step of the simplest cycles", "slowest of them"
    if is_random:
        labels = "growth a step of the expected square", "second moments"
    return _figure(moving.problem, curve, bands, subtitle, (BOUND_NAMES[moving.name], *labels))


def _over_periods(
    problem: Problem, periods: Periods, longest: float, bands: list[Band], subtitle: str
) -> Figure:
    paths = periods.system.paths
    several = len(paths) > 1 or len(paths[0].flows) * len(paths[0].jumps) > 1 or paths[0].events
    what = "one period" if paths[0].gain or problem.system.kind == "loop" else "$e^{AT}J$"
    what = "a round of the modes" if problem.system.kind == "switched" else what
    names = [name for name, _ in named_dwell_times(problem)]
    moved = ", ".join(str(names[i]) for i in periods.moved)
    labels = (
        "constant dwell time $T$"
        + f" in mode {user_text(moved)}" * (len(periods.moved) < len(names)),
        f"spectral radius of {what}" + ", times $e^{\\alpha t}$" * (problem.options.decay_rate > 0),
        "spectral radius" + ", worst frozen case" * bool(several),
    )
    return _figure(problem, periods.curve(longest), bands, subtitle, labels)


def _figure(
    problem: Problem,
    curve: tuple[Array, Array],
    bands: list[Band],
    subtitle: str,
    labels: tuple[str, str, str],
) -> Figure:
    """`labels` are those of the two axes and of the curve."""
    figure, (panel,) = new_figure(problem, subtitle)
    (values, radii), known = curve, np.isfinite(curve[1])
    marker = "o" if known.sum() < 20 else ""
    panel.plot(values, radii, color="black", linewidth=1.6, marker=marker, label=labels[2])
    panel.axhline(1, color="black", linewidth=0.8, linestyle=":", label="edge of stability")
    for band in bands:
        draw_band(panel, band, values[-1])
    low, top = radii[known].min(initial=1 - 1e-9), radii[known].max(initial=0)
    high = 1 + np.clip(top - 1, (1 - low) / 4, max(2 * (1 - low), 1.0 * (low > 0.999)))
    panel.set(xlabel=labels[0], ylabel=labels[1], xlim=(0, values[-1]))
    panel.set(ylim=(max(low - (high - low) / 20, 0), high + (high - low) / 20))
    panel.ticklabel_format(useOffset=False)
    bottom_legend(figure, [panel])
    return figure


def draw_band(panel: Axes, band: Band, longest: float) -> None:
    kind, low, high, label = band
    style: dict[str, Any] = REGIONS[kind]
    if low == high and kind != "undecided":
        panel.axvline(low, color=style["edgecolor"], linewidth=3, label=label)
    elif low < min(high, longest):
        panel.axvspan(low, min(high, longest), label=label, linewidth=0, zorder=0, **style)
