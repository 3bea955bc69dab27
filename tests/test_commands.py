"""The commands: exit statuses, JSON, the files that they write, and formats."""

import csv
import io
import json
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from xml.etree import ElementTree

import pytest
from reference import PROBLEMS, case

from impdwell.cli.main import main
from impdwell.conditions.candidate import Candidate
from impdwell.jobs.prover import Prover
from impdwell.model.certificates import GainFunction, Verification

HOSTILE = "=[bold]a|b_c & <d> 5% $x$ \\ #\x1b[31m"


def strict_json(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def write(name, text):
    Path(name).write_text(text, encoding="utf-8")
    return name


def hostile_file():
    text = (
        case("just_below_the_limit").read_text().replace("2e-7 short of ln 2", json.dumps(HOSTILE))
    )
    return write("hostile.yaml", text)


@pytest.mark.parametrize("command", main.commands)
def test_each_command_has_help_that_fits(cli, command):
    text = cli(command, "--help").stdout
    assert len(text.split("Options:")[0].split()) > 10
    assert max(map(len, text.splitlines())) <= 80


@pytest.mark.parametrize(
    "arguments", [["--help"], ["--version"], ["init"], ["bisect", "--help"]], ids=str
)
def test_light_commands_import_no_numerical_library(tmp_path, arguments):
    command = [sys.executable, "-X", "importtime", "-m", "impdwell", *arguments]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"numpy", "scipy", "picos", "flint", "matplotlib", "mosek", "cvxopt"}


@pytest.mark.parametrize("kind", ["impulsive", "sampled-data", "switched"])
def test_a_starter_file_runs_and_is_never_overwritten(cli, kind):
    cli("init", "--type", kind)
    assert "stable for" in cli("analyze").stdout
    assert "1 passed" in cli("check").stdout
    assert "Proved" in cli("bisect", "--bound", "tmin" if kind == "switched" else "tmax").stdout
    cli("synthesize", status=2 if kind == "switched" else 0)
    write("problem.yaml", "mine")
    assert "exists" in cli("init", status=2).stderr
    assert Path("problem.yaml").read_text() == "mine"


@pytest.mark.parametrize(
    ("name", "verdict", "status"),
    [
        ("example1_ranged", "stable", 0),
        ("barely_growing", "unstable", 1),
        ("marginal", "inconclusive", 3),
    ],
)
def test_analyze_gives_its_verdict_as_status_and_json(cli, name, verdict, status):
    text = case(name).read_text()
    result = strict_json(
        cli("analyze", "-", "--json", "--certificate", "c.json", status=status, stdin=text).stdout
    )
    assert (result["schema"], result["verdict"], result["method"]) == (1, verdict, "discrete")
    assert result["solver"] in ("cvxopt", "mosek")
    assert result["seconds"] > 0
    assert (result["witness"] is not None) == (verdict == "unstable")
    assert Path("c.json").exists() == (verdict == "stable")


def test_bisect_gives_a_row_a_degree_and_a_certificate_of_its_number(cli):
    arguments = "--bound", "tmax", "--degree", "2,4,6", "--certificate", "c.json", "--json"
    result = strict_json(cli("bisect", case("example1_ranged"), *arguments).stdout)
    assert {
        "bound",
        "proved",
        "unstable_at",
        "periodic_limit",
        "gap",
        "witness",
        "unbounded",
    } <= set(result)
    assert [row["degree"] for row in result["rows"]] == [2, 4, 6]
    assert [round(row["proved"], 3) for row in result["rows"]] == [0.5, 0.577, 0.578]  # Table 1
    assert (
        strict_json(cli("verify", "c.json", "--json").stdout)["dwell_times"][0]["max"]
        == result["proved"]
    )
    write("moved.json", Path("c.json").read_text().replace('"min": "0.19"', '"min": "0.18"'))
    assert "rejected" in cli("verify", "moved.json", status=1).stdout
    write("future.json", Path("c.json").read_text().replace('"version": 1', '"version": 2'))
    assert "future.json:3: " in cli("verify", "future.json", status=2).stderr


def test_flags_win_over_the_file(cli):
    file = write("p.yaml", case("example1_ranged").read_text() + "degree: 6\n")
    assert strict_json(cli("analyze", file, "--json").stdout)["degree"] == 6
    assert strict_json(cli("analyze", file, "--json", "--degree", 3).stdout)["degree"] == 3
    assert (
        strict_json(cli("analyze", file, "--json", "--method", "discrete").stdout)["method"]
        == "discrete"
    )


@pytest.mark.parametrize("name", ["example3_design", "example6_robust_5_10"])
def test_a_design_is_written_proved_again_and_simulated(cli, name):
    cli("synthesize", case(name), "-o", "closed.yaml", "--certificate", "c.json", "--plot", "k.svg")
    assert "stable for" in cli("analyze", "closed.yaml").stdout
    assert "accepted" in cli("verify", "c.json").stdout
    assert (
        strict_json(cli("simulate", "closed.yaml", "--jumps", 300, "--json").stdout)["growth"]
        < 1e-3
    )


@pytest.mark.parametrize("rate", ["0.1234567", "5/6"])
def test_a_printed_decay_rate_is_never_above_the_proved_one(cli, rate):
    write("p.yaml", "system: {type: sampled-data, A: 0, B: 1}\ndwell_time: {min: 0.1, max: 0.2}")
    report = cli("synthesize", "p.yaml", "--decay-rate", rate, "-o", "closed.yaml").stdout
    for text in (report, Path("closed.yaml").read_text()):
        printed = Fraction(re.search(r"roved decay rate (?:is )?(0\.\d+)", text)[1])
        assert 0 <= Fraction(rate) - printed < 1e-14


def test_an_upper_end_that_stays_is_never_printed_above_the_proved_one(cli):
    """The limit is -ln 0.434598 = 0.8333338, too near to 5/6 for the end to move."""
    write("p.yaml", "system: {type: impulsive, A: 1, J: 0.434598}\ndwell_time: {max: 5/6}")
    output = cli("bisect", "p.yaml", "--bound", "both", "--json").stdout
    assert 0 <= Fraction(5, 6) - json.loads(output, parse_float=Fraction)["proved"][1] < 1e-14


def test_no_output_replaces_an_input_or_is_left_half_written(cli, monkeypatch):
    write("B.csv", "0\n0.1")
    text = case("example4_design_10").read_text().replace("[[0], [0.1]]", "{file: B.csv}")
    os.symlink(write("plant.yaml", text), "link.yaml")
    for target in ("plant.yaml", "./plant.yaml", "link.yaml", "B.csv"):
        assert "input" in cli("synthesize", "plant.yaml", "-o", target, status=2).stderr
    cli("synthesize", "plant.yaml", "-o", "x", "--certificate", "x", status=2)
    cli("synthesize", "plant.yaml", "-o", "nowhere/closed.yaml", status=2)
    write("closed.yaml", "old")

    def full_disk(path, content):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full_disk)
    assert "K1 = " in cli("synthesize", "plant.yaml", "-o", "closed.yaml", status=2).stdout
    assert (Path("plant.yaml").read_text(), Path("closed.yaml").read_text()) == (text, "old")
    assert sorted(os.listdir()) == ["B.csv", "closed.yaml", "link.yaml", "plant.yaml"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["analyze"], "impdwell init"),
        (["analyze", case("example3_design")], "impdwell synthesize"),
        (["analyze", case("uncertain_sampled"), "--method", "discrete"], "known and constant"),
        (["analyze", case("example1_ranged"), "--degree", "x"], "not a number"),
        (["analyze", case("example1_ranged"), "--plot", "a.bmp"], ".png"),
        (["bisect", case("example1_ranged"), "--bound", "tmax", "--mode", "1"], "switched"),
        (["simulate", case("example1_ranged"), "--x0", "1,2,3"], "2 states"),
        (["verify", case("example1_ranged")], "not JSON"),
        (["check", "."], "nothing to check"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_usage_exits_2_with_a_cause(cli, arguments, cause):
    assert cause in cli(*arguments, status=2).stderr


def test_solvers_says_what_works(cli):
    listed = {it["name"]: it for it in strict_json(cli("solvers", "--json").stdout)["solvers"]}
    assert listed["cvxopt"]["works"]
    assert listed["mosek"]["works"] or "licence" in listed["mosek"]["obstacle"]


def test_check_reports_misses_and_goes_on_past_a_broken_file(cli):
    good = case("just_below_the_limit").read_text()
    write("a_broken.yaml", "system: [")
    write("b_<good>.yaml", good)
    write(
        "c_missed.yml",
        good.replace("[0.6931471, 0.6932]", "[0.5, 0.6]").replace(
            "verdict: unstable", "verdict: stable"
        ),
    )
    write("d_plain.yaml", good.split("expect")[0])
    runs = [
        strict_json(cli("check", ".", "--json", "--junit", "r.xml", "-j", jobs, status=1).stdout)
        for jobs in (1, 2)
    ]
    serial, parallel = (
        [(line["status"], line["found"], line["faults"]) for line in run["lines"]] for run in runs
    )
    assert [status for status, _, _ in serial] == ["error", "pass", "pass", "fail", "fail"]
    assert serial == parallel
    assert runs[0]["skipped"] == ["d_plain.yaml"]
    suite = ElementTree.parse("r.xml").find("testsuite")
    assert [suite.get(key) for key in ("tests", "failures", "errors")] == ["5", "2", "1"]
    assert suite[1].get("classname") == "b_<good>.yaml"
    assert (
        "c_missed.yml:8: the verdict is unstable" in cli("check", "c_missed.yml", status=1).stdout
    )


def test_check_holds_a_result_against_the_eigenvalues(cli, monkeypatch):
    """A checker that accepts anything, on a problem that expects the false verdict."""

    monkeypatch.setattr("impdwell.jobs.analysis.periodic_witness", lambda *_: None)
    monkeypatch.setattr(
        "impdwell.jobs.prover.check_certificate", lambda c: Verification(c.problem, True)
    )
    monkeypatch.setattr(Prover, "_find", lambda *_: Candidate(GainFunction()))
    file = write("p.yaml", case("barely_growing").read_text().replace("unstable", "stable"))
    assert "constant period" in cli("check", file, "-j", 1, status=1).stdout


def test_a_users_text_stays_text_in_each_format(cli):
    def shown(*flags):
        return cli("analyze", hostile_file(), *flags, status=1).stdout

    assert HOSTILE.replace("\x1b", "\ufffd") in shown()
    assert strict_json(shown("--json"))["name"] == HOSTILE
    assert r"=\[bold\]a\|b\_c \& \<d\> 5% \$x\$ \\ \#" in shown("--format", "markdown")
    assert r"a\textbar{}b\_c \& \textless{}d\textgreater{} 5\% \$x\$ \textbackslash{} \#" in shown(
        "--format", "latex"
    )
    (row,) = csv.DictReader(io.StringIO(shown("--format", "csv")))
    assert (row["Problem"][:8], row["Verdict"]) == ("'=[bold]", "unstable")
    cli("analyze", hostile_file(), "--plot", "p.png", status=1)


@pytest.mark.parametrize(
    "arguments",
    [
        ["bisect", case("microseconds"), "--bound", "tmin", "--degree", "2,4"],
        ["bisect", case("example1_ranged"), "--bound", "both"],
        ["synthesize", case("example3_design")],
        ["check", PROBLEMS / "traps" / "high_degree.yaml"],
        ["solvers"],
    ],
    ids=lambda arguments: arguments[0],
)
def test_output_fits_80_columns_with_no_digit_cut(cli, monkeypatch, arguments):
    monkeypatch.setenv("COLUMNS", "80")
    text = cli(*arguments).stdout
    assert max(map(len, text.splitlines())) <= 80
    assert "\u2026" not in text


def test_a_narrow_terminal_keeps_every_digit(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "30")
    table = cli("bisect", case("microseconds"), "--bound", "tmin").stdout.split("Proved")[0]
    assert "1.140535e-06" in table


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
@pytest.mark.parametrize("degrees", ["3", "3,4"])
def test_a_terminal_shows_progress_and_ctrl_c_prints_the_bracket(degrees):
    import pty

    reader, terminal = pty.openpty()
    arguments = (
        "bisect",
        case("uncertain_sampled"),
        "--bound",
        "tmax",
        "--degree",
        degrees,
        "--pieces",
        "40",
    )
    with subprocess.Popen(
        [sys.executable, "-m", "impdwell", *arguments, "--json", "-j", "2"],
        stdout=subprocess.PIPE,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        shown = b""
        while b"degree" not in shown:
            shown += os.read(reader, 4096)
        time.sleep(0.5)
        process.send_signal(signal.SIGINT)
        os.set_blocking(reader, False)
        while process.poll() is None:
            time.sleep(0.05)
            with suppress(BlockingIOError):
                os.read(reader, 65536)
        result = strict_json(process.stdout.read())
    assert result["cut_short_by"] == "interrupted"
    assert process.returncode == (3 if result["proved"] is None else 0)
