"""From any result to its picture, and from a picture to the bytes of a file."""

import io
import warnings

from matplotlib import rc_context
from matplotlib.figure import Figure

from impdwell.jobs.evidence.long_delays import calls_for_frequency
from impdwell.model.errors import ProblemError
from impdwell.model.logs import Timing
from impdwell.model.problem import Problem
from impdwell.model.results import (
    Analysis,
    Bracket,
    Design,
    Margins,
    Performance,
    Simulation,
    StabilityMap,
)
from impdwell.model.systems.kinds import ClockGain
from impdwell.report.plots.margins import margins_figure
from impdwell.report.plots.nyquist import nyquist_figure
from impdwell.report.plots.performance import performance_figure, tuning_figure
from impdwell.report.plots.plane import map_figure
from impdwell.report.plots.radius import analysis_figure, bracket_figure
from impdwell.report.plots.signals import gain_figure, loop_figure, simulation_figure
from impdwell.report.plots.timing import timing_figure

_NO_DATE = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


def figure_of(result: object) -> Figure:
    match result:
        case Design(rejection=rejection) if rejection:
            return tuning_figure(result)
        case Design(controller=controller) if controller:
            if isinstance(gain := controller.gains.get("Kc"), ClockGain):
                return gain_figure(result.problem, gain)
            return analysis_figure(result, controller.closed_loop)
        case Analysis() | Bracket() if calls_for_frequency(_shown(result)):
            return nyquist_figure(_shown(result), result.verdict)
        case Analysis():
            return analysis_figure(result, result.problem)
        case Performance():
            return performance_figure(result)
        case Bracket(violated_at=violated) if violated is not None or result.verdict == "met":
            raise ProblemError("there is no picture of a bound on requirements; use `margins`")
        case Bracket():
            return bracket_figure(result)
        case Margins():
            return margins_figure(result)
        case StabilityMap():
            return map_figure(result)
        case Timing():
            return timing_figure(result)
        case Simulation():
            return loop_figure(result) if result.outputs else simulation_figure(result)
    raise ProblemError(f"there is no picture of a {type(result).__name__}")


def _shown(result: Analysis | Bracket) -> Problem:
    return result.certificate.problem if result.certificate else result.problem


def picture_bytes(figure: Figure, kind: str) -> bytes:
    """The same figure gives the same bytes."""
    output = io.BytesIO()
    with rc_context({"svg.hashsalt": "impdwell"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(output, format=kind, metadata=_NO_DATE[kind])
    return output.getvalue()
