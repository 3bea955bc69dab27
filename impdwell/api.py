"""The Python API, which the commands use too. Each function imports its job when it is called,
so that `verify` loads no solver and a bad file is refused at once."""

import os
import re
from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from impdwell.model.display import Displayed, display
from impdwell.model.errors import ProblemError
from impdwell.model.evidence.certificates import Certificate, Listing, Verification
from impdwell.model.evidence.witness import Refutation
from impdwell.model.logs import Timing
from impdwell.model.options import Options
from impdwell.model.problem import Problem
from impdwell.model.results import (
    Analysis,
    Bracket,
    Design,
    Margins,
    Performance,
    Progress,
    Regression,
    Reproduction,
    Simulation,
    SolverStatus,
    StabilityMap,
)
from impdwell.spec.problems.reader import parse_problem, read_problem
from impdwell.spec.text import picture_kind, problem_files, write_whole

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from impdwell.jobs.timer import Timer

PathLike = str | os.PathLike[str]
Source = Problem | PathLike


def load(path: PathLike) -> Problem:
    """Read a problem file; "-" is standard input. Bad input raises ProblemError."""
    return read_problem(os.fspath(path))


def loads(text: str) -> Problem:
    """Read a problem from the text of a file."""
    return parse_problem(text)


def analyze(
    problem: Source,
    *,
    jobs: int | None = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Analysis:
    """The verdict for the problem's dwell times. Options are those of a file, and win over it.

    `set={"m": 0.2}` fixes parameters. `jobs` processes, or a Dask cluster, share their cells.
    """
    problem, timer, blamed = _prepare(problem, options, progress)
    from impdwell.jobs.analysis import stability
    from impdwell.jobs.workers import Workers

    with blamed:
        return stability.analyze(problem, timer, Workers(jobs, scheduler))


def bisect(
    problem: Source,
    bound: str | None = None,
    *,
    mode: str | None = None,
    jobs: int | None = 1,
    progress: Progress | None = None,
    **options: Any,
) -> Bracket:
    """Move a bound as far as is proved: "tmin", "tmax", "both", "rate" or "uncertainty".

    A loop also has "delay", "added-delay", "jitter", "misses", "gain" and "least-gain".
    With no `bound`, it takes the one that the problem leaves open. Where gains are missing, as
    far as a design is found. `jobs` processes (None: one a core) share a list of degrees.
    """
    problem, timer, blamed = _prepare(problem, options, progress)
    from impdwell.jobs.bounds import bisection

    with blamed:
        return bisection.bisect(problem, bound, mode, timer, jobs)


def margins(
    problem: Source, *, jobs: int | None = 1, progress: Progress | None = None, **options: Any
) -> Margins:
    """How far the period, delay, jitter, misses and gain may each go, and the decay rate."""
    problem, timer, blamed = _prepare(problem, options, progress)
    from impdwell.jobs.bounds.margins import margins as measured

    with blamed:
        return measured(problem, timer, jobs)


def performance(
    problem: Source,
    measure: str | Iterable[str] = (),
    *,
    jobs: int | None = 1,
    progress: Progress | None = None,
    **options: Any,
) -> Performance:
    """Overshoot, settling, peaks, gain and rms: nominal, reached by a timing, and proved.

    `measure` names one or several; those of the problem's requirements are always among them.
    """
    problem, timer, blamed = _prepare(problem, options, progress)
    from impdwell.jobs.performance import measuring
    from impdwell.jobs.workers import Workers

    asked = (measure,) if isinstance(measure, str) else tuple(measure)
    with blamed:
        return measuring.performance(problem, asked, timer, Workers(jobs))


def synthesize(problem: Source, *, progress: Progress | None = None, **options: Any) -> Design:
    """Design the missing gains or controller, and prove the closed loop with the digits given."""
    problem, timer, blamed = _prepare(problem, options, progress)
    from impdwell.jobs.bounds.margins import with_margins
    from impdwell.jobs.design import synthesis

    with blamed:
        return with_margins(synthesis.synthesize(problem, timer), timer)


def verify(certificate: Certificate | Refutation | PathLike, *, show: bool = False) -> Verification:
    """Check a certificate, a result's `refutation`, or the file of either, with no solver.

    With `show`, the report lists the matrices of the problem that the evidence is about.
    """
    from impdwell.proof.checker import check_certificate, check_refutation
    from impdwell.spec.evidence.certificates import read_evidence
    from impdwell.spec.problems.writer import problem_data, problem_text

    if not isinstance(certificate, Certificate | Refutation | str | os.PathLike):
        raise ProblemError(
            "there is no certificate to verify; a stable result has one, and an unstable one has "
            "a refutation"
        )
    if not isinstance(certificate, Certificate | Refutation):
        certificate = read_evidence(os.fspath(certificate))
    if isinstance(certificate, Certificate):
        answer = check_certificate(certificate)
    else:
        answer = check_refutation(certificate)
    if not show:
        return answer
    return replace(
        answer, listing=Listing(problem_text(answer.problem), problem_data(answer.problem))
    )


def simulate(
    problem: Source,
    *,
    dwell: str = "random",
    x0: Any = None,
    seed: int = 0,
    jumps: int | None = None,
    response: str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Simulation:
    """A trajectory under "random", "periodic" or the "worst" found dwell times.

    With `response` as "step" or "load", a loop starts at rest and answers that signal.
    """
    problem, timer, blamed = _prepare(problem, options, progress)
    from impdwell.jobs.analysis import simulation

    with blamed:
        if response is None:
            return simulation.simulate(problem, dwell, x0, seed, jumps, timer)
        if x0 is not None:
            raise ProblemError("a step or a load starts at rest; drop x0")
        from impdwell.jobs.performance import stepping

        return stepping.response(problem, response, dwell, seed, jumps, timer)


def stability_map(
    problem: Source,
    *,
    points: int = 24,
    span: tuple[Any, Any] | None = None,
    mode: str | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> StabilityMap:
    """The verdict for each range [T_min, T_max] with both ends on a grid over `span`."""
    problem, timer, blamed = _prepare(problem, options, progress)
    from impdwell.jobs.bounds.stability_map import stability_map as mapped

    with blamed:
        return mapped(problem, points, span, mode, timer, jobs, scheduler)


def timing(
    log: PathLike,
    *,
    column: str | int | None = None,
    unit: str | None = None,
    kind: str | None = None,
    id: str | None = None,
    random: bool = False,
    into: PathLike | None = None,
    output: PathLike | None = None,
) -> Timing:
    """The period, jitter, misses, intervals or delay that cover every sample of a log.

    With `into` and `output`, it writes a copy of that problem file with these lines in it.
    """
    from impdwell.jobs.analysis.timing import timing as covering
    from impdwell.spec.logs.reader import read_log
    from impdwell.spec.problems.editing import write_timed_copy

    if (into is None) != (output is None):
        raise ProblemError("into and output go together: a problem file, and the name of its copy")
    path, column = os.fspath(log), None if column is None else str(column)
    read = read_log(path, column, unit, id and str(id), kind)
    found = covering(read, "<stdin>" if path == "-" else path, random)
    if into is None or output is None:
        return found
    choices = [found]
    if read.kind in ("stamps", "intervals") and found.entries.keys() != {"sampling"}:
        choices.append(covering(read, found.file, random, on_grid=False))
    return write_timed_copy(choices, os.fspath(into), os.fspath(output))


def check(
    paths: PathLike | Iterable[PathLike],
    *,
    jobs: int | None = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Regression:
    """Run the `expect` lines of files and folders. A broken file is one error among the results."""
    from impdwell.jobs.regression import expectations
    from impdwell.jobs.timer import Timer

    Options().overridden(**options)
    timer, sources = Timer(progress=progress), list[Problem | ProblemError]()
    for file in problem_files([paths] if isinstance(paths, str | os.PathLike) else paths):
        try:
            sources.append(load(file))
        except ProblemError as error:
            sources.append(error)
    return expectations.check(sources, options, timer, jobs, scheduler)


def reproduce(
    table: int | str | None = None,
    *,
    solver: str | None = None,
    jobs: int | None = 1,
    progress: Progress | None = None,
) -> Reproduction:
    """Tables 1 to 5 and "example3" of the paper, or one of them, beside the published values."""
    from impdwell.jobs.regression import reproduction
    from impdwell.jobs.timer import Timer

    return reproduction.reproduce(
        None if table is None else str(table), solver, Timer(progress=progress), jobs
    )


def solvers() -> tuple[SolverStatus, ...]:
    """Which solvers work here, and why the others do not."""
    from impdwell.sdp.solvers.availability import solver_statuses

    return solver_statuses()


def save(item: Problem | Certificate | Refutation, path: PathLike) -> None:
    """Write, whole, a certificate, a refutation, or a problem with its decay rate and effort."""
    from impdwell.spec.evidence.certificates import evidence_text
    from impdwell.spec.problems.writer import problem_text

    if not isinstance(item, Problem | Certificate | Refutation):
        raise ProblemError("only a problem, a certificate or a refutation can be saved")
    write_whole(
        Path(path), problem_text(item) if isinstance(item, Problem) else evidence_text(item)
    )


def render(result: object, format: str = "text") -> str:
    """A result as "text", "json", "markdown", "latex", "csv" or "html"."""
    from impdwell.report.render import rendered

    return rendered(result, format)


def export(
    result: Analysis | Bracket | Performance,
    language: str = "c",
    *,
    prefix: str = "controller",
    precision: str = "double",
) -> str:
    """The controller of a stable result as C, or for "h" its header. Names begin with `prefix`.

    For the `precision` "float", the loop is proved again with its coefficients as rounded.
    """
    from impdwell.jobs.analysis.code import with_single_precision
    from impdwell.report.c_source import c_source

    if language.lower() not in ("c", "h"):
        raise ProblemError(f"there is no export to {language!r}; use c, or h for the header")
    if precision not in ("double", "float"):
        raise ProblemError(f"there is no precision {precision!r}; use double or float")
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,30}", prefix):
        raise ProblemError(f"the prefix {prefix!r} is no name in C")
    if isinstance(result, Performance) and result.verdict in ("stable", "met"):
        result = result.analysis
    if not isinstance(result, Analysis | Bracket) or result.certificate is None:
        raise ProblemError("only the controller of a result that is proved stable is exported")
    problem, is_header = result.certificate.problem, language.lower() == "h"
    with problem.origin.blamed() if problem.origin else nullcontext():
        source = c_source(problem, prefix, precision, is_header)
        coded = with_single_precision(problem) if precision == "float" else problem
    # A bound on the measures is no certificate of stability.
    needs_proof = precision == "float" or result.verdict != "stable"
    if needs_proof and not is_header and (verdict := analyze(coded).verdict) != "stable":
        how = "with the coefficients rounded to float" if precision == "float" else "on stability"
        raise ProblemError(f"no code is written, since the verdict {how} is {verdict}")
    return source


def plot(result: object, path: PathLike | None = None) -> "Figure":
    """A result's picture, also written to a .png, .svg or .pdf file if a path is given."""
    from impdwell.report.plots.figures import figure_of, picture_bytes

    figure = figure_of(result)
    if path is not None:
        write_whole(Path(path), picture_bytes(figure, picture_kind(Path(path))))
    return figure


display.register(Displayed, render)


def _prepare(
    source: Source, options: dict[str, Any], progress: Progress | None
) -> tuple[Problem, "Timer", AbstractContextManager[None]]:
    if not isinstance(source, Problem | str | os.PathLike):
        raise ProblemError(
            "a Problem or the path of a file is needed: Problem(system, dwell_time(...))"
        )
    problem = (source if isinstance(source, Problem) else load(source)).with_options(**options)
    from impdwell.jobs.timer import Timer

    blamed = problem.origin.blamed() if problem.origin else nullcontext()
    return problem, Timer(problem.options.time_limit, progress), blamed
