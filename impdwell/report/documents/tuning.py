"""What the report of a design adds for a tuned loop, for requirements, and for a redesign."""

import math

from impdwell.model.results import Design, LoadRejection, Measure, Performance
from impdwell.report.document import Document, Paragraph, Table
from impdwell.report.documents.measures import measure_words
from impdwell.report.documents.performance import COLUMNS, TONES, measure_cells

TITLE = "No proof: with the longest delay, and no other fault"
FIGURES = {
    "error": "integrated error after the load",
    "offset": "lasting error after the load",
    "sensitivity": "peak sensitivity",
}


def tuning_document(result: Design) -> Document:
    before, after = result.performance_before, result.performance
    document: Document = [_figures(result)] if result.rejection else []
    if before and after:
        rows = [
            (name, _proved(before, name), _proved(after, name))
            for name, it in after.measures.items()
            if it.has_meaning
        ]
        document.append(Table(("Measure", "Before", "After"), rows, "Proved under every timing"))
    if after and result.problem.requirements:
        asked = [it for it in after.measures.values() if it.limit]
        document.append(Table(COLUMNS, [*map(measure_cells, asked)]))
        document += [Paragraph(_shortfall(it)) for it in asked if it.verdict != "met"]
        said = "not decided" if after.verdict == "inconclusive" else after.verdict
        tone = TONES.get(after.verdict, after.verdict)
        document.append(Paragraph(f"With this controller, the requirements are {said}.", tone))
    return document


def _figures(result: Design) -> Table:
    sides = [it for it in (result.rejection_before, result.rejection) if it]
    rows = [
        [words, *(_figure(it, name) for it in sides), ""]
        for name, words in FIGURES.items()
        if name != "offset" or any(0 < it.offset < math.inf for it in sides)
    ]
    rows[-1][-1] = f"{result.max_sensitivity:g}" if result.max_sensitivity else ""
    columns = ("Before", "After") if result.rejection_before else ("Value",)
    return Table(("Figure", *columns, "Limit"), rows, TITLE)


def _figure(figures: LoadRejection, name: str) -> str:
    if figures.sensitivity == math.inf:
        return "seems unstable"
    value = getattr(figures, name)
    return f"{value:.4g}" if value < math.inf else "infinite"


def _proved(result: Performance, name: str) -> str:
    it = result.measures[name]
    if it.proved is None:
        return "infinite" if it.reached == math.inf else "not proved"
    return measure_words(name, it.proved, +1)


def _shortfall(it: Measure) -> str:
    asked = f"{it.name} <= {measure_words(it.name, it.limit)}"
    if it.verdict == "violated":
        near = it.note or f"it reaches {measure_words(it.name, it.reached, -1)}"
        return f"The design does not meet {asked}: {near}."
    near = it.note or f"the bound is {measure_words(it.name, it.proved, +1)}"
    return f"The design is not proved to meet {asked}: {near}."
