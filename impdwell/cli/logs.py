"""The command that reads measured timing."""

from typing import Any

import click

from impdwell import api
from impdwell.cli import flags
from impdwell.cli.output import Output, warn
from impdwell.model.logs import KINDS


@click.command()
@click.argument("log")
@click.option("--column", metavar="NAME|N", help="The column of times; the first is 1.")
@click.option("--unit", metavar="s|ms|us|ns", help="Its unit, where the log names none.")
@click.option(
    "--kind",
    type=click.Choice(list(KINDS)),
    help="What it holds, where the log does not show that.",
)
@click.option("--id", metavar="ID", help="The CAN identifier whose frames are the ticks.")
@click.option("--random", is_flag=True, help="Give probabilities in place of worst cases.")
@click.option("--into", metavar="FILE", help="Put the lines into a copy of this problem file.")
@click.option("-o", "--output", metavar="OUT.yaml", help="The name of that copy.")
@flags.plot_flag
@flags.format_flags
def timing(log: str, into: str | None, **options: Any) -> None:
    """Turn a log of timing into the lines of a problem file.

    LOG has a column of time stamps or of intervals, or is the output of candump, cyclictest or
    ping; - is standard input. The lines cover every sample.

    Example: impdwell timing ticks.csv --into loop.yaml -o measured.yaml
    """
    output = Output.take(options)
    output.protect([log])
    if into is not None:
        output.load(into)
    copy = output.files.pop("output", None)
    if (into is None) != (copy is None):
        raise click.UsageError("--into FILE and -o OUT go together.")
    result = api.timing(log, into=into, output=copy, **options)
    for notice in result.notices:
        warn(notice)
    if copy:
        warn(f"Wrote {copy}.")
    output.finish(result, 0)
