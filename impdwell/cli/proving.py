"""The commands that give or check one proof: analyze, bisect, margins, performance, and so on."""

from typing import Any

import click

from impdwell import api
from impdwell.cli import flags
from impdwell.cli.output import VERDICT_STATUS, Output, progress_bar
from impdwell.model.performance.signals import MEASURES
from impdwell.model.problem import BOUNDS

_float_flag = click.option(
    "--float", "precision", flag_value="float", help="Export in float, and prove it as rounded."
)


@click.command()
@flags.file_argument
@flags.option_flags(*flags.PROOF_OPTIONS)
@flags.jobs_flag
@flags.scheduler_flag
@flags.certificate_flag
@flags.witness_flag
@flags.export_flag
@_float_flag
@flags.plot_flag
@flags.format_flags
def analyze(file: str, **options: Any) -> None:
    """Say whether the system is stable for the file's dwell times.

    "stable" comes with a checked Lyapunov function, and "unstable" with a cycle of dwell times
    that grows. FILE defaults to problem.yaml; - is standard input.

    \b
    Exit status: 0 stable, 1 unstable, 3 inconclusive.
    Example: impdwell analyze plant.yaml --certificate proof.json
    """
    output = Output.take(options, file)
    problem = output.load(file)
    with progress_bar() as progress:
        result = api.analyze(problem, progress=progress, **options)
    output.finish(result, VERDICT_STATUS[result.verdict])


@click.command()
@flags.file_argument
@click.option(
    "--bound",
    type=click.Choice(BOUNDS, case_sensitive=False),
    metavar="BOUND",
    help=f"What to move: {', '.join(BOUNDS)}.  [default: the one that the file leaves open]",
)
@flags.mode_flag
@flags.criterion_flag
@flags.option_flags(*flags.DESIGN_OPTIONS)
@flags.jobs_flag
@flags.certificate_flag
@flags.witness_flag
@flags.closed_loop_flag
@flags.plot_flag
@flags.format_flags
def bisect(file: str, bound: str | None, jobs: int | None, **options: Any) -> None:
    """Find the limit of one quantity, from both sides.

    It moves one bound and holds the other; the file's own value is only a hint. Where gains are
    missing, it finds the widest bound that has a design. Ctrl-C prints the bracket so far.

    \b
    Exit status: 0 a bound is proved, 1 there is none, 3 inconclusive.
    Example: impdwell bisect plant.yaml --bound tmax --degree 2,4,6
    """
    output = Output.take(options)
    problem = output.load(file)
    if "output" in output.files and not problem.system.missing_gains:
        raise click.UsageError("-o writes a design, but this file has all its gains.")
    with progress_bar() as progress:
        result = api.bisect(problem, bound, jobs=jobs, progress=progress, **options)
    output.finish(result, VERDICT_STATUS[result.verdict])


@click.command()
@flags.file_argument
@flags.criterion_flag
@flags.option_flags(*flags.PROOF_OPTIONS)
@flags.jobs_flag
@flags.plot_flag
@flags.format_flags
def margins(file: str, **options: Any) -> None:
    """Say how much delay, jitter, overrun and gain it can take.

    Each row moves one of them, and gives the value that is proved and one that fails. There
    are rows for the decay rate and for any tolerances too.

    \b
    Exit status: that of `analyze` for the file as it is.
    Example: impdwell margins loop.yaml --plot margins.png
    """
    output = Output.take(options)
    problem = output.load(file)
    with progress_bar() as progress:
        result = api.margins(problem, progress=progress, **options)
    output.finish(result, VERDICT_STATUS[result.verdict])


@click.command()
@flags.file_argument
@click.option(
    "--measure",
    type=click.Choice(MEASURES, case_sensitive=False),
    multiple=True,
    help="Only this one, and those of the requirements; may be repeated.",
)
@flags.option_flags(*flags.PROOF_OPTIONS)
@flags.jobs_flag
@flags.certificate_flag
@click.option("--witness", metavar="PATH", help="Write the worst runs, for `impdwell verify`.")
@flags.plot_flag
@flags.format_flags
def performance(file: str, measure: tuple[str, ...], **options: Any) -> None:
    """Say how well a loop performs under its timing faults.

    Each measure has a nominal value, one that a timing reaches, and a proved upper bound.

    \b
    Exit status: 0 the requirements are met, 1 violated, 3 inconclusive;
    with no requirements, that of `analyze`.
    Example: impdwell performance loop.yaml --plot response.png
    """
    output = Output.take(options)
    problem = output.load(file)
    with progress_bar() as progress:
        result = api.performance(problem, measure, progress=progress, **options)
    output.finish(result, VERDICT_STATUS[result.verdict])


@click.command()
@flags.file_argument
@flags.closed_loop_flag
@click.option(
    "--redesign", is_flag=True, default=None, help="Replace the file's gains or controller."
)
@flags.option_flags(*flags.TUNING_OPTIONS)
@flags.certificate_flag
@flags.witness_flag
@flags.export_flag
@_float_flag
@flags.plot_flag
@flags.format_flags
def synthesize(file: str, **options: Any) -> None:
    """Design or tune a controller, and prove the closed loop.

    A loop is tuned for the least error after a load step, within its requirements. State feedback
    acts as u = +Kx, with moderate gains. The proof is for exactly the digits that are printed.

    \b
    Exit status: 0 proved, 1 no gain can help, 3 no design does all that is asked.
    Example: impdwell synthesize loop.yaml --max-sensitivity 1.4 -o closed.yaml
    """
    output = Output.take(options, file)
    problem = output.load(file)
    with progress_bar() as progress:
        result = api.synthesize(problem, progress=progress, **options)
    output.finish(result, VERDICT_STATUS[result.outcome])


@click.command()
@click.argument("path", metavar="CERTIFICATE")
@click.option("--show", is_flag=True, help="List the matrices that the file is about.")
@flags.format_flags
def verify(path: str, show: bool, **options: Any) -> None:
    """Check a certificate or a witness again, with no solver.

    CERTIFICATE is what --certificate or --witness wrote. It holds its problem, so no other file
    is needed.

    Exit status: 0 accepted, 1 rejected.
    """
    output = Output.take(options)
    result = api.verify(path, show=show)
    output.finish(result, 0 if result.accepted else 1)
