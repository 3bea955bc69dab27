"""What a command does with its result: print it, write its files, and exit."""

import os
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn

import click

from impdwell import api
from impdwell.model.errors import ProblemError
from impdwell.model.problem import Problem
from impdwell.model.results import Design, Progress
from impdwell.report.document import printable
from impdwell.spec.text import picture_kind, write_whole

VERDICT_STATUS = {"stable": 0, "unstable": 1, "inconclusive": 3, "met": 0, "violated": 1}
_LACKING = ("nothing was proved", "no cycle was found to grow")
_FILE_FLAGS = ("certificate", "witness", "output", "plot", "csv", "junit", "export")
EXPORT_MARK = re.compile(rb"^ \* (Proved|Written) by impdwell", re.MULTILINE)


def warn(text: str) -> None:
    click.echo(printable(text), err=True)


@dataclass(frozen=True)
class Output:
    """The format to print in, and the files to write, by the name of their flag."""

    form: str
    files: dict[str, Path]
    precision: str = "double"

    @classmethod
    def take(cls, flags: dict[str, Any], file: str = "-") -> "Output":
        """Remove the output flags from a command's, and refuse bad paths before any work."""
        as_json, form = flags.pop("as_json"), flags.pop("form")
        if as_json and form:
            raise click.UsageError("--json and --format exclude each other.")
        given = {name: flags.pop(name, None) for name in _FILE_FLAGS}
        given["export"] = given["export"] and _export_path(given["export"], file)
        files = {name: Path(path) for name, path in given.items() if path is not None}
        for name, path in files.items():
            if os.path.isdir(path) or not os.path.isdir(path.parent):
                raise ProblemError(
                    "cannot be written: it is a folder, or its folder does not exist",
                    file=str(path),
                )
            if any(_same(path, files[other]) for other in files if other != name):
                raise ProblemError("two outputs have this path; give each its own", file=str(path))
        if "plot" in files:
            picture_kind(files["plot"])
        precision = flags.pop("precision", None)
        if precision and "export" not in files:
            raise click.UsageError("--float goes with --export.")
        return cls("json" if as_json else form or "text", files, precision or "double")

    def protect(self, inputs: Sequence[str]) -> None:
        for path in self.files.values():
            if any(_same(path, Path(source)) for source in inputs):
                raise ProblemError(
                    "this is an input, and is not written over; choose another name", file=str(path)
                )

    def load(self, file: str) -> Problem:
        if file == "problem.yaml" and not os.path.lexists(file):
            raise ProblemError(
                "the file does not exist; name another, or run `impdwell init`", file=file
            )
        problem = api.load(file)
        self.protect([file, *(problem.origin.data_files if problem.origin else ())])
        for notice in problem.origin.notices if problem.origin else ():
            warn(notice)
        return problem

    def finish(self, result: Any, status: int) -> NoReturn:
        """The result is printed first, so that a file that cannot be written does not lose it."""
        from impdwell.report.render import rendered

        for notice in result.run.notices if hasattr(result, "run") else ():
            warn(notice)
        sys.stdout.write(rendered(result, self.form, sys.stdout))
        sys.stdout.flush()
        for name, path in self.files.items():
            warn(
                f"Wrote {path}."
                if _write(name, result, path, self.precision)
                else f"{path} was not written, as {_LACKING[name == 'witness']}."
            )
        sys.exit(status)


def _export_path(asked: str, file: str) -> str:
    """A name that the user did not choose replaces nothing but an earlier export."""
    if asked.lower().endswith(".c"):
        return asked
    if asked.lower() != "c":
        raise click.UsageError("--export takes c, or the path of a .c file.")
    path = Path("controller.c" if file == "-" else f"{Path(file).stem}.c")
    if _is_the_users(path):
        raise ProblemError("this is not written over; use --export PATH.c", file=str(path))
    return str(path)


def _is_the_users(path: Path) -> bool:
    return path.is_file() and not EXPORT_MARK.search(path.read_bytes())


def _export(result: Any, path: Path, precision: str) -> None:
    name = re.sub(r"\W", "_", path.stem, flags=re.ASCII)[:30]
    options = {"prefix": name if name[0].isalpha() else "controller", "precision": precision}
    write_whole(path, api.export(result, "c", **options))
    if _is_the_users(header := path.with_suffix(".h")):
        warn(f"{header} is no earlier export, and is left as it is; see that it fits {path}.")
    else:
        write_whole(header, api.export(result, "h", **options))
        warn(f"Wrote {header}.")


def _same(a: Path, b: Path) -> bool:
    exist = os.path.exists(a) and os.path.exists(b)
    return os.path.samefile(a, b) if exist else os.path.realpath(a) == os.path.realpath(b)


def _write(name: str, result: Any, path: Path, precision: str) -> bool:
    if name in ("certificate", "output", "export") and result.certificate is None:
        return False
    is_open = isinstance(result, Design) and result.problem.system.missing_gains == ("controller",)
    if name == "plot" and is_open and result.controller is None:  # so there is no loop to draw
        return False
    if name == "witness" and result.refutation is None:
        return False
    if name in ("certificate", "witness"):
        api.save(result.certificate if name == "certificate" else result.refutation, path)
    elif name == "output":
        from impdwell.spec.problems.writer import problem_text

        rate = f"Its proved decay rate is {result.controller.decay_rate:.15g}."
        sign = "; the gains act as u = +Kx" * (result.problem.system.kind != "loop")
        comments = (f"A closed loop from `impdwell synthesize`{sign}.", rate)
        write_whole(path, problem_text(result.controller.closed_loop, comments))
    elif name == "export":
        _export(result, path, precision)
    elif name == "plot":
        api.plot(result, path)
    elif name == "csv":
        write_whole(path, api.render(result, "csv"))
    else:
        from impdwell.report.junit import junit_text

        write_whole(path, junit_text(result))
    return True


@contextmanager
def progress_bar() -> Iterator[Progress | None]:
    """A bar only where standard error is a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from impdwell.report.progress import live_bar

    with live_bar() as bar:
        yield bar
