"""Runs what a page of the manual shows, in the current folder: python tests/pages.py PAGE.md

A `yaml` or `csv` block whose first line is a comment with a file's name is written to that
file. Each `$` line of a `console` block is run, and must exit with 0, or with N after `# exits N`;
the verdicts and bounds shown under it must be those of its output. `python` blocks run in one
namespace. It needs only impdwell.
"""

import math
import os
import re
import subprocess
import sys
from pathlib import Path

BLOCK = re.compile(r"^```(yaml|csv|console|python)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
CLAIM = re.compile(
    r"^(?:Proved (?:T\w*|range|decay rate =|delay|jitter|misses|uncertainty)|stable for"
    r"|unstable for|accepted:|\d+ passed|sampling:|  (?:jitter|misses):).*",
    re.MULTILINE,
)
# A row of `margins`, without its gap.
MARGIN = re.compile(
    r"^((?:period|(?:added )?delay|jitter|misses|decay rate|tolerances|(?:least )?gain)  .*?)"
    r"  +(?:\S+ %|-)$",
    re.MULTILINE,
)
DECIMAL = re.compile(r"\d+\.\d+")
PRECISION = 1e-3  # relative: the last digits of a bound may differ between machines


def claims(output):
    """The words of the verdicts and bounds, and their numbers."""
    text = " ".join(CLAIM.findall(output) + MARGIN.findall(output))
    return DECIMAL.sub("#", text).split(), [float(number) for number in DECIMAL.findall(text)]


def agree(shown, output):
    (words, numbers), (found_words, found) = claims(shown), claims(output)
    return words == found_words and all(
        math.isclose(a, b, rel_tol=PRECISION) for a, b in zip(numbers, found, strict=True)
    )


def run_command(command):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "COLUMNS": "80"}
    return subprocess.run(command, shell=True, env=environment, capture_output=True, text=True)


def run_page(page):
    """Gives the number of commands and Python blocks that it ran."""
    count, namespace = 0, {}
    for kind, body in BLOCK.findall(Path(page).read_text(encoding="utf-8")):
        if kind == "python":
            exec(body, namespace)
            count += 1
        elif kind == "console":
            for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", body, re.MULTILINE):
                result, status = run_command(command), re.search(r"# exits (\d)", command)
                assert result.returncode == (int(status[1]) if status else 0), (command, result)
                assert agree(shown, result.stdout), (command, result.stdout)
                count += 1
        elif name := re.match(r"# (\S+\.(?:yaml|csv))\n", body):
            Path(name[1]).write_text(body, encoding="utf-8")
    return count


if __name__ == "__main__":
    print(f"Ran {run_page(sys.argv[1])} commands and code blocks.")
