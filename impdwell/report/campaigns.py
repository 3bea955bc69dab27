"""The reports of check, reproduce, map, simulate and solvers."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import groupby
from pathlib import PurePath

from impdwell.model.problem import Expectation
from impdwell.model.results import (
    Regression,
    Reproduction,
    Simulation,
    SolverStatus,
    StabilityMap,
)
from impdwell.report.document import Document, Paragraph, Table
from impdwell.report.verdicts import heading
from impdwell.report.words import (
    claim_words,
    counted,
    dwell_words,
    number,
    run_words,
    witness_words,
)

TITLES = {
    "1": "Table 1: ranged dwell time (Example 1)",
    "2": "Table 2: minimum dwell time (Example 2)",
    "3": "Table 3: T_max of sampled-data loops (Examples 4 and 5)",
    "4": "Table 4: sampled-data design (Example 4)",
    "5": "Table 5: robust sampled-data design (Example 6, with B = [0; 0.1])",
    "example3": "Example 3: design of Kc(tau) under a minimum dwell time",
}
MAP_SIGNS = {"proved": "#", "unstable": ".", "undecided": "?", None: " "}
WIDEST_SKETCH = 64


def command_words(line: Expectation | None) -> str:
    if line is None:
        return "read the file"
    options = {"mode": line.mode, **line.options}
    given = (f"{k}={','.join(v) if isinstance(v, list) else v}" for k, v in options.items() if v)
    return " ".join([line.run, *filter(None, [line.bound]), *given])


def regression_document(result: Regression) -> Document:
    stems = {line.file: PurePath(line.file).stem for line in result.lines}
    names = stems if len(set(stems.values())) == len(stems) else {file: file for file in stems}
    rows = [
        (
            names[line.file],
            command_words(line.expectation),
            line.found,
            line.status,
            f"{line.seconds:.1f}",
        )
        for line in result.lines
    ]
    document: Document = [
        Table(("File", "Run", "Found", "Status", "Time (s)"), rows, wrapped=(0, 1))
    ]
    for line in result.lines:
        place = (
            f"{line.file}:{line.expectation.line}: "
            if line.expectation and line.status == "fail"
            else ""
        )
        document += [Paragraph(place + fault, "unstable") for fault in line.faults]
    counts = Counter(line.status for line in result.lines)
    summary = (
        f"{counts['pass']} passed, {counts['fail']} failed, {counted(counts['error'], 'error')}."
    )
    if result.skipped:
        summary += f" Skipped, with no expect lines: {', '.join(result.skipped)}."
    tone = "stable" if result.passed else "unstable"
    return [*document, Paragraph(summary, tone), Paragraph(run_words(result.run), "quiet")]


def reproduction_document(result: Reproduction) -> Document:
    cells = [
        (row.table, row.case, row.published, row.ours, row.truth, row.mark) for row in result.rows
    ]
    every = ("Table", "Case", "Published", "Ours", "Ground truth", "Mark")
    document: Document = [
        Paragraph("C. Briat, Automatica 49 (2013), computed now", "title"),
        Table(every, cells, wrapped=(0, 1), data_only=True),
    ]
    for table, rows in groupby(cells, key=lambda row: row[0]):
        truth = (
            "Unstable at"
            if table in "123"
            else "Radius at T_min"
            if table == "example3"
            else "Radius at T_max"
        )
        document.append(
            Table(
                ("Case", "Published", "Ours", truth, "Mark"),
                [row[1:] for row in rows],
                TITLES[table],
            )
        )
    marks = Counter(row.mark for row in result.rows)
    summary = f"{marks['agrees']} agree, {marks['better']} better, {marks['worse']} worse."
    tone = "stable" if result.passed else "unstable"
    return [*document, Paragraph(summary, tone), Paragraph(run_words(result.run), "quiet")]


def map_table(result: StabilityMap) -> Table:
    rows = [
        (number(low), number(high), cell)
        for low, row in zip(result.times, result.cells, strict=True)
        for high, cell in zip(result.times, row, strict=True)
        if cell
    ]
    return Table(("t_min", "t_max", "verdict"), rows, wrapped=(2,), data_only=True)


def map_document(result: StabilityMap) -> Document:
    times, table = result.times, map_table(result)
    shown = range(0, len(times), math.ceil(len(times) / WIDEST_SKETCH))
    gap = " " * (len(times) <= WIDEST_SKETCH // 2)
    sketch = [
        f"{times[j]:>10.6g} | " + gap.join(MAP_SIGNS[result.cells[i][j]] for i in shown).rstrip()
        for j in reversed(shown)
    ]
    sketch = [
        f"{'T_max':>10}",
        *sketch,
        f"{'':>10}   T_min from {number(times[0])} to {number(times[-1])}",
    ]
    counts = Counter(row[2] for row in table.rows)
    legend = ", ".join(
        f"{counts[kind]} {kind} ({MAP_SIGNS[kind]})" for kind in ("proved", "unstable", "undecided")
    )
    return [
        *heading(result.problem),
        Paragraph("\n".join(sketch), "code"),
        table,
        Paragraph(f"Ranges [T_min, T_max]: {legend}."),
        Paragraph(run_words(result.run), "quiet"),
    ]


def trajectory_table(result: Simulation) -> Table:
    """A cell is empty where its quantity is not defined, as is ud between jumps."""
    states = {f"x{i}": x for i, x in enumerate(zip(*result.states, strict=True), 1)}
    series = {"t": result.times, **states, **result.inputs} | (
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
    times = counted(len(dwells), f"{dwell_words(result.dwell)} dwell time")
    document: Document = [
        *heading(result.problem),
        Paragraph(
            f"{times} from {min(dwells):.4g} to {max(dwells):.4g}, in all {sum(dwells):.4g}."
        ),
        Table(("State", "At the start", "Largest size", "At the end"), rows),
        Paragraph(f"The norm of the state changed by a factor of {result.growth:.4g}."),
        Paragraph(
            f"Analysis: {analysis.verdict} for {claim_words(result.problem)}.", analysis.verdict
        ),
    ]
    if analysis.witness:
        document.append(Paragraph(witness_words(result.problem, analysis.witness)))
    return document


def solvers_document(statuses: Sequence[SolverStatus]) -> Document:
    rows = [
        (
            it.name,
            it.version or "-",
            "no" if it.obstacle else "yes",
            it.obstacle or "the choice of auto" * it.chosen,
        )
        for it in statuses
    ]
    return [Table(("Solver", "Version", "Works", "Why"), rows, wrapped=(3,))]
