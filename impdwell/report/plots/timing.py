"""The samples of a log in their order, and their histogram."""

from fractions import Fraction

import numpy as np
from matplotlib.figure import Figure

from impdwell.model.exact.times import SECONDS, unit_for
from impdwell.model.logs import KINDS, NANOSECONDS, UNITS, Timing
from impdwell.report.plots.style import BLUE, REGIONS, bottom_legend, new_figure

_NAMES = {"latencies": "latency", "delays": "round trip"}
MOST_VECTOR_POINTS = 5_000


def timing_figure(result: Timing) -> Figure:
    log = result.log
    unit = unit_for(Fraction(max(log.values), NANOSECONDS))
    values = np.array(log.values) / UNITS[unit]
    label = f"{_NAMES.get(log.kind, 'interval')} ({unit})"
    subtitle = f"{result.file}: {log.samples:,} {KINDS[log.kind]}"
    figure, axes = new_figure(None, subtitle, 1 if log.counts else 2, 5.2, share=False)
    axes[-1].hist(values, bins=80, weights=log.counts, color=BLUE, log=True)
    axes[-1].set(xlabel=label, ylabel="count", ylim=(0.5, None))
    if not log.counts:
        many = len(values) > MOST_VECTOR_POINTS
        axes[0].plot(values, ".", color=BLUE, markersize=1 if many else 3, rasterized=many)
        axes[0].set(xlabel="sample", ylabel=label)
    for low, high in _covered(result):
        ends = float(low / SECONDS[unit]), float(high / SECONDS[unit])
        shade = REGIONS["proved"]["facecolor"]
        axes[-1].axvspan(*ends, label="allowed by the lines", color=shade, zorder=0)
        if not log.counts:
            axes[0].axhspan(*ends, color=shade, zorder=0)
    bottom_legend(figure, axes)
    return figure


def _covered(result: Timing) -> list[tuple[Fraction, Fraction]]:
    """The values that the lines allow, with each number of misses up to 20."""
    jitter, counts = result.jitter or Fraction(0), range(1, min(result.in_a_row or 0, 20) + 2)
    if result.period:
        return [(k * result.period - 2 * jitter, k * result.period + 2 * jitter) for k in counts]
    if result.intervals:
        return [(k * result.intervals[0], k * result.intervals[1]) for k in counts]
    least = Fraction(min(result.log.values), NANOSECONDS)
    return [result.delay or (least, least + 2 * jitter)]
