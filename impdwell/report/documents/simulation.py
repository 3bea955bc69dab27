"""The report of simulate."""

import math

from impdwell.model.loops.controller import is_discrete
from impdwell.model.loops.system import LoopSystem
from impdwell.model.results import (
    Simulation,
)
from impdwell.report.document import Document, Paragraph, Table
from impdwell.report.documents.verdicts import heading
from impdwell.report.documents.words import (
    claim_words,
    counted,
    dwell_words,
    values_words,
    witness_words,
)


def trajectory_table(result: Simulation) -> Table:
    """A cell is empty where its quantity is not defined, as is ud between jumps."""
    states = {f"x{i}": x for i, x in enumerate(zip(*result.states, strict=True), 1)}
    series = {"t": result.times, **states, **result.outputs, **result.inputs} | (
        {"V": result.lyapunov} if result.lyapunov else {}
    )
    columns = {
        name: ["" if math.isnan(v) else repr(v) for v in values] for name, values in series.items()
    }
    columns |= {"mode": list(result.modes)} if result.modes else {}
    return Table(list(columns), list(zip(*columns.values(), strict=True)), wrapped=(len(series),))


def simulation_document(result: Simulation) -> Document:
    analysis, dwells = result.analysis, result.dwell_times
    columns = enumerate(zip(*result.states, strict=True), 1)
    rows = [(f"x{i}", f"{x[0]:.4g}", f"{max(map(abs, x)):.4g}", f"{x[-1]:.4g}") for i, x in columns]
    if result.response:
        signals = {**result.outputs, **result.inputs}.items()
        rows = [(k, f"{x[0]:.4g}", f"{max(map(abs, x)):.4g}", f"{x[-1]:.4g}") for k, x in signals]
    times = counted(len(dwells), f"{dwell_words(result.dwell)} dwell time")
    span = f"from {min(dwells):.4g} to {max(dwells):.4g}"
    if min(dwells) == max(dwells):
        times, span = counted(len(dwells), "dwell time"), f"of {dwells[0]:.4g}"
    document: Document = [
        *heading(result.problem),
        Paragraph(f"{times} {span}, in all {sum(dwells):.4g}."),
        Table(
            (
                "Signal" if result.response else "State",
                "At the start",
                "Largest size",
                "At the end",
            ),
            rows,
        ),
        Paragraph(
            f"The run starts at rest, with the {result.response} at t = 0."
            if result.response
            else f"The norm of the state changed by a factor of {result.growth:.4g}."
        ),
        Paragraph(
            f"Analysis: {analysis.verdict} for {claim_words(result.problem)}.", analysis.verdict
        ),
    ]
    if result.parameters:
        document.append(Paragraph(f"The run has {values_words(result.parameters)}."))
    if isinstance(loop := result.problem.fixed_system, LoopSystem):
        document += [Paragraph(remark) for remark in _remarks(loop)]
    if analysis.witness:
        document.append(Paragraph(witness_words(result.problem, analysis.witness)))
    return document


def _remarks(loop: LoopSystem) -> list[str]:
    late = "The run has the dead time that all channels share at the input: u is shown after it."
    how = "as the C code does" if is_discrete(loop.controller) else "with no anti-windup"
    clamped = f"The run clamps u to its limits, {how}. The analysis leaves them out."
    return [late] * bool(loop.dead_time) + [clamped] * bool(loop.limits)
