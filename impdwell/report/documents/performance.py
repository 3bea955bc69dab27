"""The report of performance."""

from impdwell.model.results import Measure, Performance
from impdwell.report.document import Document, Paragraph, Table
from impdwell.report.documents.measures import measure_words, run_words
from impdwell.report.documents.verdicts import heading
from impdwell.report.documents.words import claim_words, number, percent, witness_words
from impdwell.report.documents.words import run_words as account_words

TONES = {"met": "stable", "violated": "unstable"}
COLUMNS = ("Measure", "Nominal", "Reached", "Proved", "Gap", "Limit", "Verdict")


def performance_document(result: Performance) -> Document:
    problem, analysis = result.problem, result.analysis
    document: Document = [
        *heading(problem),
        Paragraph(f"{analysis.verdict} for {claim_words(problem)}", analysis.verdict),
    ]
    if analysis.witness:
        document.append(Paragraph(witness_words(problem, analysis.witness)))
    measures, shown = result.measures.values(), len(COLUMNS) if problem.requirements else 5
    if any(it.has_meaning for it in measures):
        document.append(Table(COLUMNS[:shown], [measure_cells(it)[:shown] for it in measures]))
        said = "Some timing gives the reached value, and none exceeds the proved one."
        if problem.is_random:
            said = "Expected values: the worst lies between the reached and the proved one."
        document.append(Paragraph(said, "quiet"))
    notes: dict[str, list[str]] = {}
    for it in measures:
        if it.run and (timing := run_words(problem, it.name, it.run)):
            notes.setdefault(f"reached {timing}", []).append(it.name)
        if it.note:
            notes.setdefault("no meaning, as " * (not it.has_meaning) + it.note, []).append(it.name)
    document += [Paragraph(f"{', '.join(names)}: {note}.") for note, names in notes.items()]
    if result.largest_step is not None:
        size = number(result.largest_step)
        said = f"A step of up to {size} never clamps. The measures leave the limits out."
        document.append(Paragraph(said))
    if problem.requirements:
        said = "not decided: inconclusive" if result.verdict == "inconclusive" else result.verdict
        tone = TONES.get(result.verdict, result.verdict)
        document.append(Paragraph(f"The requirements are {said}.", tone))
    return [*document, Paragraph(account_words(result.run), "quiet")]


def measure_cells(it: Measure) -> tuple[str, ...]:
    return (
        it.name,
        measure_words(it.name, it.nominal),
        measure_words(it.name, it.reached, -1),
        "inconclusive"
        if it.proved is None and it.verdict == "inconclusive"
        else measure_words(it.name, it.proved, +1),
        percent(it.gap),
        measure_words(it.name, it.limit),
        it.verdict if it.limit else "",
    )
