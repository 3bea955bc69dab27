"""The commands for getting started: init and solvers."""

from typing import Any

import click

from impdwell import api
from impdwell.cli import flags
from impdwell.cli.output import Output
from impdwell.spec.starters import STARTERS
from impdwell.spec.text import write_whole


@click.command()
@flags.file_argument
@click.option(
    "--type",
    "kind",
    type=click.Choice(list(STARTERS)),
    default="sampled-data",
    show_default=True,
    help="The kind of system.",
)
def init(file: str, kind: str) -> None:
    """Write a commented starter file, never over an existing one.

    FILE defaults to problem.yaml, which is also the default of the other commands.
    """
    if file == "-":
        click.echo(STARTERS[kind], nl=False)
        return
    write_whole(file, STARTERS[kind], replace=False)
    click.echo(f"Wrote {file}. Edit it, then run `impdwell analyze {file}`.")


@click.command()
@flags.format_flags
def solvers(**options: Any) -> None:
    """Say which solvers work here, and why the others do not."""
    output, statuses = Output.take(options), api.solvers()
    output.finish(statuses, 0 if any(status.chosen for status in statuses) else 4)
