"""Arguments and flags that several commands share."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

Command = TypeVar("Command", bound=Callable[..., Any])

_OPTIONS = {
    "method": (
        "auto|sos|discrete",
        "auto tries ever richer functions; sos uses the clock; discrete, e^{AT}J.",
    ),
    "degree": ("N[,N...]", "Degree of R(tau); implies sos. Several give a row each."),
    "pieces": ("N", "Pieces of R(tau); implies sos."),
    "lyapunov_degree": ("2|4|...", "Degree of the Lyapunov function in the state."),
    "effort": ("normal|high", "How long to work at a gap that stays open."),
    "decay_rate": ("RATE", "Ask for decay like exp(-RATE t)."),
    "converges_to": ("zero|equilibrium", "What every run must tend to.  [default: zero]"),
    "max_gain": ("SIZE", "Largest entry that a designed gain may have."),
    "max_sensitivity": ("PEAK", "Largest sensitivity of a tuned loop.  [default: 1.6]"),
    "solver": ("NAME", "auto (MOSEK if licensed, else CVXOPT), mosek, cvxopt, ..."),
    "tolerance": ("REL", "Relative precision of a bound.  [default: 1e-5]"),
    "time_limit": ("SECONDS", "Stop then, and report what is proved so far."),
}
PROOF_OPTIONS = tuple(name for name in _OPTIONS if not name.startswith("max_"))
DESIGN_OPTIONS = tuple(name for name in _OPTIONS if name != "max_sensitivity")
TUNING_OPTIONS = tuple(_OPTIONS)

file_argument = click.argument("file", default="problem.yaml")
mode_flag = click.option("--mode", metavar="NAME", help="Move only this mode's dwell time.")
criterion_flag = click.option(
    "--criterion",
    metavar="stability|requirements",
    help="What must hold up to the limit.  [default: stability]",
)
plot_flag = click.option("--plot", metavar="PATH", help="Draw a picture: .png, .svg or .pdf.")
csv_flag = click.option("--csv", metavar="PATH", help="Write the data as CSV.")
certificate_flag = click.option(
    "--certificate", metavar="PATH", help="Write the proof, for `impdwell verify`."
)
witness_flag = click.option(
    "--witness", metavar="PATH", help="Write the growing cycle, for `impdwell verify`."
)
closed_loop_flag = click.option(
    "-o", "--output", metavar="CLOSED.yaml", help="Write the closed loop as a problem file."
)
export_flag = click.option(
    "--export",
    metavar="c|PATH.c",
    help="Write the proved controller as C: to PATH.c, or for `c` to FILE's name with .c.",
)
jobs_flag = click.option(
    "--jobs",
    "-j",
    type=click.IntRange(1),
    metavar="N",
    help="Processes to use.  [default: one a core]",
)
scheduler_flag = click.option(
    "--scheduler", metavar="ADDRESS", help="Run the tasks on this Dask cluster."
)


def _assignments(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    pairs = [item.partition("=") for item in given]
    if not all(sign for _, sign, _ in pairs):
        raise click.BadParameter("write it as NAME=VALUE.")
    return {name.strip(): value for name, _, value in pairs}


_set_flag = click.option(
    "--set", metavar="NAME=VALUE", multiple=True, callback=_assignments, help="Fix a parameter."
)


def option_flags(*names: str) -> Callable[[Command], Command]:
    """Flags for options of a problem file. They stay text, so that decimals stay exact."""

    def decorate(command: Command) -> Command:
        command = _set_flag(command) if "decay_rate" in names else command
        for name in reversed(names):
            metavar, text = _OPTIONS[name]
            command = click.option("--" + name.replace("_", "-"), metavar=metavar, help=text)(
                command
            )
        return command

    return decorate


def format_flags(command: Command) -> Command:
    formats = click.Choice(["text", "markdown", "latex", "csv"], case_sensitive=False)
    command = click.option("--format", "form", type=formats, help="The format of the tables.")(
        command
    )
    return click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")(command)
