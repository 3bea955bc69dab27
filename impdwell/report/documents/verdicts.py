"""The reports of analyze, bisect, synthesize and verify."""

from impdwell.model.evidence.certificates import CellFunctions, Verification
from impdwell.model.loops.system import LoopSystem
from impdwell.model.problem import FALLING, Problem
from impdwell.model.results import Analysis, Bracket, Design, Rung, Value
from impdwell.report.document import Document, Paragraph, Table
from impdwell.report.documents.blocks import block_lines
from impdwell.report.documents.gains import controller_document, gains_table, matrix_words
from impdwell.report.documents.loops import rounded_controller
from impdwell.report.documents.measures import evidence_words, requirement_words, runs_words
from impdwell.report.documents.words import (
    BOUND_NAMES,
    MEAN_SQUARE,
    claim_words,
    decibels,
    number,
    percent,
    refuted,
    run_words,
    system_words,
    values_words,
    witness_words,
)

TIME_BOUNDS = ("tmin", "tmax", "delay", "jitter", "added-delay")


def heading(problem: Problem, closed: Problem | None = None) -> Document:
    name = problem.name or (problem.origin.file if problem.origin else "")
    words = system_words(closed or problem)
    document: Document = [*[Paragraph(name, "title")] * bool(name), Paragraph(words, "quiet")]
    if lines := block_lines(closed or problem):
        document.append(Paragraph("\n".join(lines), "code"))
    return document


def analysis_document(result: Analysis) -> Document:
    problem, controller = result.problem, result.controller if isinstance(result, Design) else None
    word = result.verdict
    if word == "unstable" and problem.options.decay_rate:
        word = "unstable (too slow for the rate)"
    shown = controller.closed_loop if controller else problem
    document = [
        *heading(problem, shown),
        Paragraph(f"{word} for {claim_words(problem)}", result.verdict),
    ]
    if controller:
        document += [gains_table(controller), *controller_document(controller)]
    if result.certificate:
        size = f", {result.variables} variables" if result.variables else ""
        verb = "Designed with" if controller else "Proved with"
        document.append(
            Paragraph(f"{verb} method {result.rung}{size}; the checker accepted the certificate.")
        )
        document += _terms([result.rung])
    if result.witness:
        document.append(Paragraph(witness_words(problem, result.witness)))
    document += [*_worst_values(result), *_rounded_coefficients(problem)]
    row = (
        problem.name or "",
        claim_words(problem),
        result.verdict,
        str(result.rung),
        f"{result.run.seconds:.2f}",
    )
    table = Table(
        ("Problem", "Claim", "Verdict", "Method", "Time (s)"),
        [row],
        wrapped=(0, 1, 2, 3),
        data_only=True,
    )
    return [
        *document,
        table,
        *map(Paragraph, result.notes),
        Paragraph(run_words(result.run), "quiet"),
    ]


def bracket_document(result: Bracket) -> Document:
    name = BOUND_NAMES[result.bound] + (f" of mode {result.mode}" if result.mode else "")
    document = [
        *heading(result.problem),
        *_bracket_table(result),
        Paragraph(_headline(result, name), result.verdict),
    ]
    if result.verdict != "unstable" and result.unstable_at is not None and result.bound != "both":
        gap = f"; gap {percent(result.gap)}" * bool(result.certificate)
        at = f"{name} = {number(result.unstable_at)}"
        document.append(Paragraph(f"Unstable{_sense(result)} at {at}{gap}."))
    if result.violated_at is not None and result.refutation:
        gap = f"; gap {percent(result.gap)}" * bool(result.certificate)
        document.append(Paragraph(f"Violated at {name} = {number(result.violated_at)}{gap}."))
        document += map(Paragraph, runs_words(result.refutation.problem, result.refutation.witness))
    if between := between_words(result):
        document.append(Paragraph(between))
    if result.limited_by:
        document.append(Paragraph(f"The search could go no further: {result.limited_by}."))
    if result.certificate:
        document += [*_worst_values(result), *_rounded_coefficients(result.certificate.problem)]
    for witness in filter(None, (result.lower_witness, result.witness)):
        document.append(Paragraph(witness_words(refuted(result), witness)))
    if result.controller:
        document += controller_document(result.controller)
    document += _terms([row.rung for row in result.rows])
    if any(row.inherited and row.proved is not None for row in result.rows):
        document.append(
            Paragraph(
                "* did no better than a simpler function, whose certificate is used.", "quiet"
            )
        )
    return [*document, *map(Paragraph, result.notes), Paragraph(run_words(result.run), "quiet")]


def _is_random(result: Bracket) -> bool:
    return result.problem.is_random or result.bound == "probability"


def _sense(result: Bracket) -> str:
    return f" {MEAN_SQUARE}" * _is_random(result)


def _terms(rungs: list[Rung]) -> Document:
    said = "A patient function may rise early in a long dwell time, before it falls."
    return [Paragraph(said, "quiet")] * any("patient" in str(rung) for rung in rungs)


def _worst_values(result: Analysis | Bracket) -> Document:
    """A witness names its own values."""
    function, lines = result.certificate and result.certificate.function, []
    if isinstance(function, CellFunctions) and len(function.cells) > 1:
        lines.append(
            f"The ranges are covered by {len(function.cells)} cells, with a function each."
        )
    if result.worst_parameters and not result.witness:
        lines.append(f"The worst values found are {values_words(result.worst_parameters)}.")
    return [Paragraph(" ".join(lines))] if lines else []


def _rounded_coefficients(problem: Problem) -> Document:
    loop, dwell = problem.at_values().system, problem.dwell_times[0]
    matrices = rounded_controller(loop, dwell) if isinstance(loop, LoopSystem) and dwell else {}
    lines = (matrix_words(name, M) for name, M in matrices.items())
    said = Paragraph("This is about the controller xc+ = A xc + B e, u = C xc + D e, with:")
    return [said, Paragraph("\n".join(lines), "code")] if matrices else []


def _bracket_table(result: Bracket) -> Document:
    def reached(value: Value) -> str:
        return "none" if value is None else number(value)

    rows = [
        (
            str(row.rung) + " *" * bool(row.inherited),
            reached(row.proved),
            percent(row.gap),
            str(row.variables or "-"),
            f"{row.seconds:.2f}",
        )
        for row in result.rows
    ]
    if result.unstable_at is not None:
        what = "moments" if _is_random(result) else "cycle"
        rows.append((f"growing {what} (unstable)", number(result.unstable_at), "", "", ""))
    if result.periodic_limit is not None and not _is_random(result):
        rows.append(("periodic case (eigenvalues)", number(result.periodic_limit, 8), "", "", ""))
    timed = result.problem.system.kind == "loop" and result.bound in TIME_BOUNDS
    columns = ("Method", BOUND_NAMES[result.bound] + " (s)" * timed, "Gap", "Variables", "Time (s)")
    return [Table(columns, rows)] if rows else []


def _headline(result: Bracket, name: str) -> str:
    sense = _sense(result)
    if result.certificate and result.verdict == "met":
        claim, value = claim_words(result.certificate.problem), number(result.proved)
        return f"Proved {name} = {value}: {requirement_words(result.problem)} are met for {claim}."
    if result.verdict == "violated":
        return f"There is no bound: violated{sense} even at {name} = {number(result.violated_at)}."
    if result.certificate:
        claim = claim_words(result.certificate.problem)
        if result.unbounded:
            return f"There is no limit on {name}: proved stable for {claim}."
        return f"Proved {name} = {number(result.proved)}{_in_decibels(result)}: stable for {claim}."
    if result.verdict == "unstable":
        return f"There is no bound: unstable{sense} even at {name} = {number(result.unstable_at)}."
    return f"No bound on {name} was proved{sense}: inconclusive."


def _in_decibels(result: Bracket) -> str:
    if not result.bound.endswith("gain") or not isinstance(result.proved, float):
        return ""
    return f" ({decibels(result.proved, 1 if result.bound in FALLING else -1)})"


def between_words(result: Bracket) -> str:
    """For a bound that is one constant value: which of those before it are proved."""
    if result.start is None or result.start == result.proved:
        return ""
    start, end, reached = map(number, (result.start, result.proved, result.covered or result.start))
    nouns = {"tmin": "period", "tmax": "period", "least-gain": "gain"}
    noun = f"constant {nouns.get(result.bound, BOUND_NAMES[result.bound])}"
    noun = "value" if _is_random(result) else noun
    proved = f"Each {noun} from {start} to {reached} is proved too. " * bool(result.covered)
    if result.covered == result.proved:
        return f"{proved}The certificate is for the last."
    return f"{proved}The {noun}s between {reached} and {end} are not proved."


def verification_document(result: Verification) -> Document:
    claim = claim_words(result.problem)
    if result.accepted and result.measures:
        verdict = Paragraph(f"accepted: {evidence_words(result.measures)} for {claim}", "stable")
    elif result.accepted:
        word = "unstable" if result.witness else "stable"
        gains = ", whatever the missing gains" * bool(
            result.witness and result.witness.uncontrollable
        )
        verdict = Paragraph(f"accepted: {word} for {claim}{gains}", word)
    else:
        verdict = Paragraph(f"rejected for {claim}: {result.reason}", "unstable")
    row = (result.problem.name or "", claim, "accepted" if result.accepted else "rejected")
    table = Table(
        ("Problem", "Claim", "Witness" if result.witness else "Certificate"),
        [row],
        wrapped=(0, 1, 2),
        data_only=True,
    )
    listing = [Paragraph(result.listing.text.rstrip(), "code")] if result.listing else []
    return [*heading(result.problem), *listing, verdict, table]
