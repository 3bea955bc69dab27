"""The commands that show a system: simulate and map."""

from typing import Any

import click

from impdwell import api
from impdwell.cli import flags
from impdwell.cli.output import Output, progress_bar
from impdwell.spec.problems.matrices import text_rows


@click.command()
@flags.file_argument
@click.option(
    "--dwell",
    type=click.Choice(["random", "periodic", "worst"]),
    default="random",
    show_default=True,
    help="How the dwell times are chosen; worst is the fastest-growing cycle found.",
)
@click.option(
    "--seed",
    type=click.IntRange(0),
    metavar="N",
    default=0,
    help="For random dwell times.  [default: 0]",
)
@click.option(
    "--x0",
    metavar="X1,X2,...",
    help="The initial state.  [default: the one that grows most; ones if stable]",
)
@click.option(
    "--jumps",
    type=click.IntRange(1),
    metavar="N",
    help="How many dwell times to run.  [default: 20]",
)
@click.option(
    "--response",
    type=click.Choice(["step", "load"]),
    help="Start a loop at rest, and apply the step or the load of its `signals`.",
)
@flags.plot_flag
@flags.csv_flag
@flags.option_flags(*flags.PROOF_OPTIONS)
@flags.format_flags
def simulate(file: str, x0: str | None, **options: Any) -> None:
    """Run the system under random, periodic or worst dwell times.

    It gives the states, the inputs, and the Lyapunov function where one is proved. With neither
    --plot nor --csv it prints a short summary.

    Example: impdwell simulate plant.yaml --dwell worst --plot worst.png
    """
    output = Output.take(options)
    problem = output.load(file)
    start = None if x0 is None else text_rows(x0, "x0")
    with progress_bar() as progress:
        result = api.simulate(problem, x0=start, progress=progress, **options)
    output.finish(result, 0)


@click.command("map")
@flags.file_argument
@flags.plot_flag
@flags.csv_flag
@click.option(
    "--points",
    type=click.IntRange(2),
    metavar="N",
    default=24,
    help="Grid points a side.  [default: 24]",
)
@click.option(
    "--range", "span", nargs=2, metavar="LOW HIGH", help="The times that the grid covers."
)
@flags.mode_flag
@flags.option_flags(*flags.PROOF_OPTIONS)
@flags.jobs_flag
@flags.scheduler_flag
@flags.format_flags
def map_command(file: str, **options: Any) -> None:
    """Map which ranges [T_min, T_max] are stable.

    Example: impdwell map plant.yaml --plot map.png
    """
    output = Output.take(options)
    problem = output.load(file)
    with progress_bar() as progress:
        result = api.stability_map(problem, progress=progress, **options)
    output.finish(result, 3 if result.run.cut_short else 0)
