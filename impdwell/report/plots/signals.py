"""Signals over time: trajectories, and a clock-dependent gain."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from impdwell.dynamics.arrays import Array
from impdwell.dynamics.modes import FloatGain
from impdwell.model.problem import Problem
from impdwell.model.results import Simulation
from impdwell.model.systems.kinds import ClockGain
from impdwell.report.documents.words import claim_words, dwell_words
from impdwell.report.plots.style import (
    GREY,
    VERMILION,
    line_style,
    new_figure,
    side_legend,
    user_text,
)

MOST_MARKED_JUMPS = 150
# Each event of a loop: its words, its marker, its colour, and whether it is drawn with the input.
MARKS = {
    "tick": ("tick", "|", GREY, False),
    "miss": ("missed tick", "x", VERMILION, False),
    "output": ("late output", "^", GREY, True),
}


def simulation_figure(result: Simulation) -> Figure:
    kind = dwell_words(result.dwell)
    count = 1 + bool(result.inputs) + bool(result.modes) + bool(result.lyapunov)
    subtitle = f"{kind} dwell times; {result.analysis.verdict} for {claim_words(result.problem)}"
    figure, axes = new_figure(result.problem, subtitle, count, 1.6 + 1.7 * count)
    t, panels = np.array(result.times), iter(axes)
    states = {f"x{i}": x for i, x in enumerate(zip(*result.states, strict=True), 1)}
    _signals(next(panels), t, states, "state")
    if result.inputs:
        _signals(next(panels), t, result.inputs, "input")
    if result.modes:
        panel, names = next(panels), list(dict.fromkeys(result.modes))
        panel.plot(t, [names.index(name) for name in result.modes], color="black", linewidth=1.2)
        panel.set_yticks(range(len(names)), [user_text(name[:20]) for name in names])
        panel.set(ylabel="mode", ylim=(-0.5, len(names) - 0.5))
    if result.lyapunov:
        panel, V = next(panels), np.array(result.lyapunov)
        known = np.isfinite(V)
        label = "$V$" if known.all() else "$V$ just before\neach jump"
        panel.plot(
            t[known],
            V[known],
            "-" if known.all() else "o:",
            color="black",
            markersize=3,
            linewidth=1.2,
            label=label,
        )
        panel.set(ylabel="Lyapunov function", yscale="log" if (V[known] > 0).any() else "linear")
        side_legend(panel)
    axes[-1].set(xlabel="time $t$", xlim=(0, t[-1]))
    figure.align_ylabels()
    return figure


def loop_figure(result: Simulation) -> Figure:
    """The outputs and the inputs, with the ticks, the late outputs and the misses marked."""
    kind = dwell_words(result.dwell)
    subtitle = f"{kind} timing; {result.analysis.verdict} for {claim_words(result.problem)}"
    figure, (top, bottom) = new_figure(result.problem, subtitle, 2, 5.2)
    t, few = np.array(result.times), len(result.events) <= 2 * MOST_MARKED_JUMPS
    for panel, signals, name in ((top, result.outputs, "output"), (bottom, result.inputs, "input")):
        for i, (label, values) in enumerate(signals.items()):
            panel.plot(t, values, label=f"${label[0]}_{{{label[1:]}}}$", **line_style(i))
        for event, (words, marker, colour, on_input) in MARKS.items():
            times = [time for time, what in result.events if what == event]
            if times and on_input == (panel is bottom) and (few or event == "miss"):
                place, heights = panel.get_xaxis_transform(), [0.03] * len(times)
                panel.plot(times, heights, marker, color=colour, transform=place, label=words, ms=5)
        panel.margins(y=0.12)
        panel.set(ylabel=name)
        side_legend(panel)
    bottom.set(xlabel="time $t$", xlim=(t[0], t[-1]))
    figure.align_ylabels()
    return figure


def _signals(panel: Axes, t: Array, signals: Mapping[str, Sequence[float]], ylabel: str) -> None:
    """The flow as a curve that breaks at each jump, and the jump as a thin upright line."""
    jumps = np.flatnonzero(np.diff(t) == 0) + 1
    for i, (name, values) in enumerate(signals.items()):
        y, style = np.array(values), line_style(i)
        label = f"${name[0]}_{{{name[1:]}}}$"
        if name.startswith("ud"):
            panel.plot(t, y, "D", color=style["color"], markersize=3.5, label=label)
            continue
        panel.plot(np.insert(t, jumps, np.nan), np.insert(y, jumps, np.nan), label=label, **style)
        panel.vlines(
            t[jumps], y[jumps - 1], y[jumps], color=style["color"], linewidth=0.5, alpha=0.7
        )
    if 0 < len(jumps) <= MOST_MARKED_JUMPS:
        place = panel.get_xaxis_transform()
        panel.plot(t[jumps], 0 * jumps + 0.02, "|", color=GREY, transform=place, label="jump")
    panel.set(ylabel=ylabel)
    side_legend(panel)


def gain_figure(problem: Problem, gain: ClockGain) -> Figure:
    figure, (panel,) = new_figure(problem, f"the designed gain, proved for {claim_words(problem)}")
    horizon = float(gain.horizon)
    tau = np.linspace(0, 1.25 * horizon, 501)
    K = FloatGain.of(gain).at(tau)
    for k, (i, j) in enumerate(np.ndindex(K.shape[1:])):
        panel.plot(tau, K[:, i, j], label=f"$K_c[{i + 1},{j + 1}]$", **line_style(k))
    panel.axvline(horizon, color=GREY, linewidth=0.8, linestyle=":", label="held from here")
    panel.set(
        xlabel=r"time since the last jump $\tau$",
        ylabel=r"entry of $K_c(\tau)$, with $u_c = +K_c x$",
        xlim=(0, tau[-1]),
    )
    side_legend(panel)
    return figure
