"""The report of timing."""

from fractions import Fraction

from impdwell.model.exact.times import time_text
from impdwell.model.logs import KINDS, NANOSECONDS, Timing
from impdwell.report.document import Document, Paragraph, Table
from impdwell.report.documents.words import number


def timing_facts(result: Timing) -> dict[str, Fraction | float | None]:
    """Each number that applies; times are in seconds."""
    facts: dict[str, Fraction | float | None] = {"period": result.period, "jitter": result.jitter}
    for name, ends in (("interval", result.intervals), ("delay", result.delay)):
        facts |= {f"shortest {name}": ends[0], f"longest {name}": ends[1]} if ends else {}
    facts |= {"misses in a row": result.in_a_row, "share of misses": result.probability}
    return facts | {"share after a miss": result.after_a_miss}


def timing_document(result: Timing) -> Document:
    log = result.log
    low, high = (time_text(Fraction(end(log.values), NANOSECONDS)) for end in (min, max))
    seen = f"{log.samples:,} {KINDS[log.kind]} ({log.source}), {low} to {high}"
    is_random = any(word in result.lines for word in ("probability", "weights"))
    caveat = (
        "The probabilities are estimates, and leave out any pattern in time but bursts of misses."
        if is_random
        else "These lines cover every sample, rounded outwards."
    )
    rows = [(name, number(it)) for name, it in timing_facts(result).items() if it is not None]
    return [
        Paragraph(result.file, "title"),
        Paragraph(seen + " apart" * (log.kind == "stamps") + "."),
        Paragraph(result.lines, "code"),
        Table(("Quantity", "Value"), rows, "Times in seconds", data_only=True),
        *map(Paragraph, result.notes),
        Paragraph(f"{caveat} A log shows only what has happened, and worse may come.", "quiet"),
    ]
