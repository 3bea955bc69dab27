"""The responses to the step and to the load: nominal, worst found, and the proved envelope."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from impdwell.dynamics.arrays import Array
from impdwell.model.errors import ProblemError
from impdwell.model.results import Curves, Design, Performance
from impdwell.report.documents.words import claim_words
from impdwell.report.plots.style import (
    BLUE,
    GREY,
    REGIONS,
    VERMILION,
    bottom_legend,
    line_style,
    new_figure,
)

LABELS = {"overshoot": "y after the step", "peak_input": "u after the step"}
LABELS["load_peak"] = "y after the load"
CALM = 0.02  # of its range: once a response stays so near its end, the picture ends soon


def performance_figure(result: Performance) -> Figure:
    if not (curves := result.curves()):
        raise ProblemError("there is no step or load response to draw")
    subtitle = f"{result.verdict} for {claim_words(result.problem)}"
    figure, panels = new_figure(result.problem, subtitle, len(curves), 1.4 + 2.1 * len(curves))
    settling = result.measures.get("settling")
    marks = [settling.proved or 0, settling.limit or 0] if settling else []
    calm = (_calm_from(*run) for it in curves.values() for run in (it.nominal, it.worst))
    end = 1.2 * max(*calm, *marks, 0)
    for panel, (name, it) in zip(panels, curves.items(), strict=True):
        _draw(panel, it, end, "steps-pre" if name == "peak_input" else "default")
        _limits(panel, result, name, it.final)
        panel.set(ylabel=LABELS[name], xlim=(0, end))
    panels[-1].set_xlabel("time (s)")
    figure.align_ylabels()
    bottom_legend(figure, panels)
    return figure


def tuning_figure(result: Design) -> Figure:
    """The responses of a tuned loop, and those under the controller that it had."""
    subtitle = "No proof: the responses at the ticks, under the longest delay and no other fault"
    figure, panels = new_figure(result.problem, subtitle, len(LABELS), 1.4 + 2.1 * len(LABELS))
    sides = {"before": result.rejection_before, "after": result.rejection}
    curves = {side: it.curves for side, it in sides.items() if it}
    stable = [it.curves for it in sides.values() if it and it.sensitivity < np.inf]
    end = 1.2 * max(_calm_from(it[0], it[k]) for it in stable for k in (1, 3))
    for k, (panel, name) in enumerate(zip(panels, LABELS, strict=True), 1):
        for side, it in curves.items():
            style = line_style(side == "before")
            held = "steps-post" if name == "peak_input" else "default"
            panel.plot(it[0], it[k], label=side, drawstyle=held, **style)
        shown = np.concatenate([[0], *(it[k] for it in stable)])
        room = (np.ptp(shown) or 1) * (0.05 if len(stable) == len(curves) else 0.6)
        panel.set(ylabel=LABELS[name], xlim=(0, end), ylim=(min(shown) - room, max(shown) + room))
    panels[-1].set_xlabel("time (s)")
    figure.align_ylabels()
    if result.rejection_before:
        bottom_legend(figure, panels)
    return figure


def _calm_from(times: Array, values: Array) -> float:
    moving = abs(values - values[-1]) >= CALM * np.ptp(values)
    return float(times[moving][-1]) or float(times[-1])


def _draw(panel: Axes, curves: Curves, end: float, held: str) -> None:
    if curves.envelope:
        times, lows, highs = (np.append(it, it[-1]) for it in curves.envelope)
        times[-1] = max(end, times[-1])
        style = REGIONS["proved"] | {"linewidth": 0}
        panel.fill_between(times, lows, highs, step="post", label="proved envelope", **style)  # type: ignore[arg-type]
    panel.plot(*curves.nominal, color=BLUE, linewidth=1.3, label="nominal", drawstyle=held)
    panel.plot(
        *curves.worst, "--", color=VERMILION, linewidth=1.3, label="worst found", drawstyle=held
    )


def _limits(panel: Axes, result: Performance, name: str, final: float | None) -> None:
    limit, signals = result.measures[name].limit, result.problem.signals
    levels = [] if limit is None else [final * (1 + limit)] if final else [limit, -limit]
    for level in levels:
        panel.axhline(level, color="black", linestyle="-.", linewidth=1, label="requirement")
    for share in (-signals.band, signals.band) if final else ():
        panel.axhline((final or 0) * float(1 + share), color=GREY, linewidth=0.6, label="band")
    settling = result.measures.get("settling")
    if final and settling and settling.limit:
        panel.axvline(settling.limit, color="black", linestyle="-.", linewidth=1)
    clamp = getattr(result.problem.at_values().system, "limits", None)
    for level in clamp[0] if clamp and name == "peak_input" else ():
        panel.axhline(float(level), color=GREY, linestyle=":", label="limits of u")
