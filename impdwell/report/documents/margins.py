"""The report of margins."""

import math
from collections.abc import Callable
from fractions import Fraction

from impdwell.model.claims import Performs
from impdwell.model.exact.numbers import exact_float, rounded
from impdwell.model.exact.times import time_text
from impdwell.model.loops.system import LoopSystem
from impdwell.model.problem import FALLING
from impdwell.model.results import Bracket, Design, FrequencyMargins, Margin, Margins, Value
from impdwell.report.document import Document, Paragraph, Table
from impdwell.report.documents.measures import requirement_words
from impdwell.report.documents.tuning import tuning_document
from impdwell.report.documents.verdicts import analysis_document, heading
from impdwell.report.documents.words import (
    claim_words,
    decibels,
    number,
    percent,
    run_words,
    values_words,
    witness_words,
)

TIMES = ("period", "delay", "jitter", "added delay")
DIGITS = 5


def margins_document(result: Margins) -> Document:
    problem = result.problem
    document: Document = [
        *heading(problem),
        Paragraph(f"{result.verdict} for {claim_words(problem)}", result.verdict),
    ]
    if isinstance(problem.claim, Performs):
        document.append(Paragraph(f"The margins are those of {requirement_words(problem)}."))
    if witness := result.analysis.witness:
        document.append(Paragraph(witness_words(problem, witness)))
    document += map(Paragraph, result.analysis.notes)
    rows = [_cells(result, row) for row in result.rows]
    document.append(Table(("Margin", "Now", "Proved at", "Fails at", "Gap"), rows))
    document.append(Paragraph("Each row moves one thing, and keeps all else as the file has it."))
    for row in result.rows:
        document += [
            Paragraph(f"{row.name.capitalize()}: {text}") for text in _remarks(result, row)
        ]
    document += _classical_table(result.frequency) if result.frequency else []
    if classical := classical_words(result):
        document.append(Paragraph(classical))
    return [*document, Paragraph(run_words(result.run), "quiet")]


def design_document(result: Design) -> Document:
    """A design, and for a redesign what it does to the margins."""
    *document, last = analysis_document(result)
    document += tuning_document(result)
    before, after = result.margins_before, result.margins_after
    if before and after:
        pairs = [(old, new) for old in before.rows for new in after.rows if old.name == new.name]
        rows = [(*_cells(before, old)[:3], _cells(after, new)[2]) for old, new in pairs]
        title = "The farthest value that is proved, with all else as the file has it"
        document.append(Table(("Margin", "Now", "Before", "After"), rows, title))
        document.append(Paragraph(f"With the old controller, the loop is {before.verdict}."))
    return [*document, last]


def value_words(result: Margins, row: Margin, value: Value, safe: int = 0) -> str:
    """To a few digits: rounded towards the stable side for +1, and away from it for -1."""
    if not isinstance(value, float) or not math.isfinite(value):
        return "-" if value is None else "no limit"
    outwards = _outwards(row.bracket) if row.bracket else 1
    constant = bool(safe and row.bracket and row.bracket.start is not None)
    short = exact_float(value) if constant else rounded(value, DIGITS, -safe * outwards)
    is_time = isinstance(result.problem.system, LoopSystem) and row.name in TIMES
    if row.name.endswith("gain") and safe:
        return f"{number(Fraction(short))} ({decibels(value, -safe * outwards)})"
    return time_text(short) if is_time else number(Fraction(short))


def _outwards(bracket: Bracket) -> int:
    """The side on which it fails. A row that fails now may have been approached from the other."""
    if isinstance(bracket.proved, float) and isinstance(bracket.unstable_at, float):
        return 1 if bracket.unstable_at > bracket.proved else -1
    return -1 if bracket.bound in FALLING else 1


def _cells(result: Margins, row: Margin) -> tuple[str, ...]:
    if row.bracket is None:
        return row.name, "-", "-", "-", "-"
    proved, fails = row.bracket.proved, row.bracket.fails_at
    return (
        row.name,
        value_words(result, row, row.now),
        "none" if proved is None else value_words(result, row, proved, +1),
        value_words(result, row, fails, -1),
        percent(row.bracket.gap),
    )


def _remedy(result: Margins, row: Margin, bracket: Bracket) -> list[str]:
    """For a problem that is unstable as it is."""
    if row.change is None:
        found = (
            "cannot help"
            if bracket.verdict in ("unstable", "violated")
            else "was not found to help"
        )
        periodic = all(it.periodic for it in result.problem.known_dwell_times)
        one_end = bracket.bound == "delay" or (bracket.bound in ("tmin", "tmax") and not periodic)
        one_end &= bracket.verdict in ("unstable", "violated")
        what = "moving this end of its range" if one_end else "changing this"
        return [f"{what} alone {found}."] * (bracket.certificate is None)
    to, by = value_words(result, row, bracket.proved, +1), value_words(result, row, abs(row.change))
    good = "met" if result.verdict == "violated" else "stable"
    return [f"{good} once {'raised' if row.change > 0 else 'lowered'} by {by}, to {to}."]


def _remarks(result: Margins, row: Margin) -> list[str]:
    if row.bracket is None:
        return [f"{row.obstacle}."]
    bracket: Bracket = row.bracket
    remarks = [f"the search could go no further, since {bracket.limited_by}."] * bool(
        bracket.limited_by
    )
    if result.verdict in ("unstable", "violated"):
        remarks += _remedy(result, row, bracket)
    if bracket.run.cut_short:
        remarks.append("the search was cut short, so more may hold.")
    if bracket.unbounded and bracket.certificate:
        remarks.append(f"proved for {claim_words(bracket.certificate.problem)}.")
    if row.name == "tolerances":
        worst = (
            f", and the worst values found are {values_words(it)}"
            if (it := bracket.worst_parameters)
            else ""
        )
        remarks.append(f"a factor on the ranges of all parameters{worst}.")
    if bracket.start is not None and bracket.proved not in (bracket.start, bracket.covered):
        reached = bracket.start if bracket.covered is None else bracket.covered
        ends = (value_words(result, row, it, 1).split(" (")[0] for it in (reached, bracket.proved))
        remarks.append(f"the values between {' and '.join(ends)} are not proved.")
    return remarks


def _classical_table(it: FrequencyMargins) -> Document:
    if not it.stable:
        doubt = "No proof: under its nominal timing the loop seems unstable"
        return [Paragraph(f"{doubt}, so it has no classical margins.")]

    def factor(value: float) -> str:
        return f"{value:.4g} ({decibels(value)})"

    entries: list[tuple[str, float | None, Callable[[float], str], float | None]] = [
        ("gain margin", it.gain_margin, factor, it.gain_margin_frequency),
        *[("least gain", it.least_gain, factor, it.least_gain_frequency)] * bool(it.least_gain),
        ("phase margin", it.phase_margin, "{:.1f} degrees".format, it.phase_margin_frequency),
        ("peak sensitivity", it.peak_sensitivity, factor, it.peak_sensitivity_frequency),
    ]
    rows = [
        (name, "no crossover", "-") if value is None else (name, words(value), f"{at:.4g}")
        for name, value, words, at in entries
    ]
    title = "No proof: the sampled loop under its nominal timing"
    return [Table(("Classical", "Value", "At (rad/s)"), rows, title)]


def classical_words(result: Margins) -> str:
    if (classical := result.classical) is None:
        return ""
    size = time_text(rounded(classical.delay, 4)) if math.isfinite(classical.delay) else "unlimited"
    left_out = "the sampling, and " * (classical.model == "continuous")
    return (
        f"The classical delay margin of the {classical.model} loop is {size}, for all of the delay "
        f"together. It is no proof, and leaves out {left_out}any change in timing."
    )
