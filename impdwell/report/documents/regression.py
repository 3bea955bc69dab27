"""The reports of check and reproduce."""

from collections import Counter
from itertools import groupby
from pathlib import PurePath

from impdwell.model.problem import Expectation
from impdwell.model.results import (
    Regression,
    Reproduction,
)
from impdwell.report.document import Document, Paragraph, Table
from impdwell.report.documents.words import (
    counted,
    run_words,
)

TITLES = {
    "1": "Table 1: ranged dwell time (Example 1)",
    "2": "Table 2: minimum dwell time (Example 2)",
    "3": "Table 3: T_max of sampled-data loops (Examples 4 and 5)",
    "4": "Table 4: sampled-data design (Example 4)",
    "5": "Table 5: robust sampled-data design (Example 6, with B = [0; 0.1])",
    "example3": "Example 3: design of Kc(tau) under a minimum dwell time",
}


def command_words(line: Expectation | None) -> str:
    if line is None:
        return "read the file"
    options = {"mode": line.mode, **line.options}
    given = (f"{k}={','.join(v) if isinstance(v, list) else v}" for k, v in options.items() if v)
    return " ".join([line.run, *filter(None, [line.bound, line.measure]), *given])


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
