"""The margins of a system: a bar for each, with what is proved and what fails."""

import math
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from impdwell.model.loops.system import LoopSystem
from impdwell.model.results import Bracket, Margin, Margins
from impdwell.report.documents.margins import TIMES, value_words
from impdwell.report.documents.words import claim_words
from impdwell.report.plots.nyquist import draw_nyquist
from impdwell.report.plots.radius import bands_of, draw_band
from impdwell.report.plots.style import GREY, bottom_legend, new_figure


def margins_figure(result: Margins) -> Figure:
    rows = [row for row in result.rows if row.bracket]
    subtitle = f"{result.verdict} for {claim_words(result.problem)}"
    heights = [1.0] * len(rows) + [7.0] * bool(result.frequency)
    height = 1.4 + 0.4 * (len(rows) + sum(heights))
    figure, panels = new_figure(result.problem, subtitle, len(heights), height, share=False)
    panels[0].get_gridspec().set_height_ratios(heights)  # type: ignore[union-attr]
    if result.frequency:
        draw_nyquist(panels.pop(), result.problem, result.frequency)
    for panel, row in zip(panels, rows, strict=True):
        assert row.bracket is not None
        _draw(panel, result, row, row.bracket)
    bottom_legend(figure, panels)
    return figure


def _draw(panel: Axes, result: Margins, row: Margin, bracket: Bracket) -> None:
    marks: list[Any] = [row.now or 0, bracket.proved, bracket.fails_at]
    marks = [mark for mark in marks if mark is not None and math.isfinite(mark)]
    start = 0 if bracket.start is None else min(marks)
    room = (max(marks) - start or 1) * (0.15 if bracket.start is None else 0.02)
    start, end = start - room * (start > 0), max(marks) + room * (not bracket.limited_by)
    end = end if end > start else start + room
    if row.name == "delay" and result.classical:
        at = result.classical.delay - _whole_samples(result)
        panel.axvline(min(at, 2 * end), color=GREY, linestyle="--", label="classical delay margin")
    for kind, low, high, _ in bands_of(bracket):
        if kind == "undecided" and row.name == "misses" and high - low <= 1:
            continue  # no whole number lies between
        if kind == "proved" and low == high:
            panel.plot([low], [0.85], "v", color="black", markersize=5, label="proved value")
        draw_band(panel, (kind, low, high, "fails" if kind == "unstable" else kind), end)
    panel.plot([row.now or 0], [0.5], "D", color="black", markersize=5, clip_on=False, label="now")
    panel.set(xlim=(start, end), ylim=(0, 1), yticks=[])
    proved = value_words(result, row, bracket.proved, +1) if bracket.certificate else "none"
    panel.set_ylabel(
        f"{row.name}\n{proved.split(' (')[0]}", rotation=0, ha="right", va="center", fontsize=9
    )
    panel.xaxis.get_major_locator().set_params(integer=row.name == "misses")  # type: ignore[call-arg]
    if isinstance(result.problem.system, LoopSystem) and row.name in TIMES:
        panel.xaxis.set_major_formatter(EngFormatter("s"))
    panel.spines["left"].set_visible(False)
    panel.tick_params(labelsize=8)


def _whole_samples(result: Margins) -> float:
    """The part of the delay that the bar does not count."""
    delay = getattr(result.problem.system, "delay", None)
    return float(delay.samples * result.problem.known_dwell_times[0].min) if delay else 0.0
