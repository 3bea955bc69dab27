"""The Nyquist curve of a loop under its nominal timing, with its classical margins."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from impdwell.dynamics.response import Response
from impdwell.model.loops.opened import delay_of, nominal, opened
from impdwell.model.problem import Problem
from impdwell.model.results import FrequencyMargins
from impdwell.report.documents.words import claim_words
from impdwell.report.plots.style import BLUE, COLOURS, GREY, VERMILION, new_figure

TURNS, POINTS_A_TURN = 40, 60  # of a long delay's spiral; beyond those it is not drawn


def nyquist_figure(problem: Problem, verdict: str) -> Figure:
    figure, (panel,) = new_figure(problem, f"{verdict} for {claim_words(problem)}")
    with np.errstate(all="ignore"):
        draw_nyquist(panel, problem, _response(problem).margins())
    return figure


def _response(problem: Problem) -> Response:
    steady = nominal(problem)
    assert steady is not None
    return Response(opened(steady, delay_of(steady).max))


def draw_nyquist(panel: Axes, problem: Problem, margins: FrequencyMargins) -> None:
    with np.errstate(all="ignore"):
        response = _response(problem)
        last = np.pi * min(1, 2 * TURNS / (response.K + 1))
        even = np.linspace(0, last, TURNS * POINTS_A_TURN)[1:]
        L = response.at(np.union1d(response.angles[response.angles < last], even))
    circle = np.exp(1j * np.linspace(0, 2 * np.pi, 200))
    panel.plot(circle.real, circle.imag, color=GREY, linewidth=0.7, linestyle=":")
    panel.plot(L.real, L.imag, color="black", linewidth=1.4, label="loop gain")
    panel.plot([-1], [0], "+", color=VERMILION, markersize=10, markeredgewidth=2)
    if peak := margins.peak_sensitivity:
        ring, label = circle / peak - 1, f"peak sensitivity {peak:.3g}"
        panel.plot(ring.real, ring.imag, "--", color=VERMILION, linewidth=1, label=label)
    factors = {"gain margin": margins.gain_margin, "least gain": margins.least_gain}
    for (name, factor), marker in zip(factors.items(), "sD", strict=True):
        if factor:
            panel.plot([-1 / factor], [0], marker, color=BLUE, label=f"{name} {factor:.3g}")
    if (phase := margins.phase_margin) is not None:
        point, label = -np.exp(1j * np.radians(phase)), f"phase margin {phase:.1f}°"
        panel.plot([0, point.real], [0, point.imag], "-o", color=COLOURS[2], label=label)
    left = min(-1.1 / (margins.least_gain or 1), -2)
    panel.set(xlim=(max(left, -6), 1.3), ylim=(-1.4, 1.2), aspect="equal")
    panel.set_xlabel("Nyquist curve under the nominal timing; no proof", fontsize=9)
    panel.axhline(0, color=GREY, linewidth=0.5)
    panel.tick_params(labelsize=8)
    panel.legend(loc="lower right", framealpha=0.9, fontsize=8.5)
