"""From any result to its report, in any format."""

from collections.abc import Callable
from typing import Any, TextIO

from impdwell.model.errors import ProblemError
from impdwell.model.evidence.certificates import Verification
from impdwell.model.exact.numbers import quoted
from impdwell.model.logs import Timing
from impdwell.model.results import (
    Analysis,
    Bracket,
    Design,
    Margins,
    Performance,
    Regression,
    Reproduction,
    Simulation,
    StabilityMap,
)
from impdwell.report.data import json_text
from impdwell.report.document import Document
from impdwell.report.documents import (
    margins,
    performance,
    regression,
    simulation,
    solvers,
    stability_map,
    timing,
    verdicts,
)
from impdwell.report.formats import FORMATS

_DOCUMENTS: dict[type, Callable[[Any], Document]] = {
    Design: margins.design_document,
    Analysis: verdicts.analysis_document,
    Bracket: verdicts.bracket_document,
    Verification: verdicts.verification_document,
    Margins: margins.margins_document,
    Performance: performance.performance_document,
    Regression: regression.regression_document,
    Reproduction: regression.reproduction_document,
    StabilityMap: stability_map.map_document,
    Simulation: simulation.simulation_document,
    Timing: timing.timing_document,
    tuple: solvers.solvers_document,
}


def rendered(result: object, form: str, stream: TextIO | None = None) -> str:
    """`stream` is where text will go, so that it can fit and use its colours."""
    if form == "json":
        return json_text(result)
    document = next(make for kind, make in _DOCUMENTS.items() if isinstance(result, kind))(result)
    if form == "text":
        from impdwell.report.terminal import terminal_text  # only this format needs rich

        return terminal_text(document, stream)
    if form not in FORMATS:
        raise ProblemError(
            f"there is no format {quoted(form)}; use text, json, {', '.join(FORMATS)}"
        )
    if form == "csv" and isinstance(result, Simulation):
        document = [simulation.trajectory_table(result)]
    return FORMATS[form](document)
