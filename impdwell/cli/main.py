"""The `impdwell` command, and the one place where errors become exit statuses."""

import atexit
import gc
import os
import sys
from typing import Any

import click

from impdwell import __version__
from impdwell.cli import exploring, logs, proving, regression, setup
from impdwell.cli.output import warn
from impdwell.cli.streams import prepare_streams
from impdwell.model.errors import ImpdwellError, ProblemError

BAD_INPUT, ENVIRONMENT, INTERRUPTED = 2, 4, 130
# Our matrices are small, so BLAS threads cost more than they give, and they change the rounding.
THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")


class _Commands(click.Group):
    def main(self, *args: Any, **kwargs: Any) -> Any:
        prepare_streams()  # here, as click prints help and usage errors before any command runs
        return super().main(*args, **kwargs)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (click.ClickException, click.exceptions.Exit, click.Abort):
            raise
        except KeyboardInterrupt:
            message, status = "Interrupted.", INTERRUPTED
        except ImpdwellError as error:
            message, status = (
                str(error),
                BAD_INPUT if isinstance(error, ProblemError) else ENVIRONMENT,
            )
        except MemoryError:
            message, status = "Out of memory; try a lower degree or fewer --jobs.", ENVIRONMENT
        except Exception as error:
            if os.environ.get("IMPDWELL_DEBUG"):
                raise
            message = (
                f"Failed with {type(error).__name__}: {error}. Set IMPDWELL_DEBUG=1 to see where."
            )
            status = ENVIRONMENT
        warn(message)
        sys.exit(status)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="impdwell", message="%(prog)s %(version)s")
def main() -> None:
    """Dwell-time stability and design for linear systems that flow and jump.

    Every "stable" is proved in exact or ball arithmetic, and every "unstable" comes with a
    sequence of dwell times that shows it. Start with `impdwell init`.

    \b
    Exit status: 0 stable, proved or passed; 1 unstable, failed or rejected;
    2 bad input; 3 inconclusive; 4 solver or environment failure.
    """
    for variable in THREAD_VARIABLES:
        os.environ.setdefault(variable, "1")
    gc.set_threshold(100_000)  # the default scans numpy's and PICOS's modules again and again
    atexit.register(gc.freeze)  # and there is no need to scan them on the way out


for command in (
    proving.analyze,
    proving.bisect,
    proving.margins,
    proving.performance,
    proving.synthesize,
    proving.verify,
    exploring.simulate,
    exploring.map_command,
    logs.timing,
    setup.init,
    setup.solvers,
    regression.check,
    regression.reproduce,
):
    main.add_command(command)
