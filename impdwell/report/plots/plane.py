"""The plane of (T_min, T_max)."""

from itertools import groupby
from typing import Any

from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from impdwell.model.results import StabilityMap
from impdwell.report.plots.style import BLUE, REGIONS, new_figure

_LABELS = {
    "proved": "proved stable",
    "unstable": "unstable: a cycle grows",
    "undecided": "undecided",
}


def map_figure(result: StabilityMap) -> Figure:
    """Each square is centred on the range that it stands for."""
    mode = f" in mode {result.mode}" if result.mode else ""
    figure, (panel,) = new_figure(
        result.problem, f"stability for all dwell times in [T_min, T_max]{mode}", height=5.8
    )
    times = result.times
    step = (times[-1] - times[0]) / (len(times) - 1)
    styles: dict[str, Any] = REGIONS | {"proved": {"facecolor": BLUE, "edgecolor": BLUE}}
    for low, row in zip(times, result.cells, strict=True):
        for kind, group in groupby(zip(times, row, strict=True), key=lambda cell: cell[1]):
            highs = [high for high, _ in group]
            if kind:
                corner = low - step / 2, highs[0] - step / 2
                panel.add_patch(
                    Rectangle(
                        corner,
                        step,
                        step * len(highs),
                        linewidth=0,
                        antialiased=False,
                        **styles[kind],
                    )
                )
    ends = times[0] - step / 2, times[-1] + step / 2
    panel.set(xlim=ends, ylim=ends, aspect="equal")
    panel.set(
        xlabel=r"shortest dwell time $T_\mathrm{min}$",
        ylabel=r"longest dwell time $T_\mathrm{max}$",
    )
    handles = [Patch(label=label, **styles[kind]) for kind, label in _LABELS.items()]
    panel.legend(handles=handles, loc="lower right", frameon=False)
    return figure
