"""Tests of impdwell.cli.logs."""

from fractions import Fraction
from pathlib import Path

import pytest
import yaml
from reference import ROOT, strict_json, write

import impdwell

LOGS = ROOT / "tests" / "data" / "logs"
EXPECTED = yaml.safe_load((LOGS / "expected.yaml").read_text())
FLIGHT = ("timing", LOGS / "flight.csv", "--unit", "us")
INTO = ("--into", "loop.yaml", "-o", "out.yaml")
LOOP = """\
# My loop
system:
  type: loop
  plant: 2/(s^2 + 3 s + 2)    # identified
  controller: {kp: 2, ti: 2 s, sample_time: 4 ms}
  delay: 2 ms                 # a guess
  misses: {in_a_row: 1, input: zero}
sampling:
  period: 20 ms  # as designed
# The end
"""


@pytest.mark.parametrize("name", EXPECTED)
def test_each_sample_log_gives_the_timing_that_made_it(cli, name):
    expected = dict(EXPECTED[name])
    flags = expected.pop("flags", [])
    found = strict_json(cli("timing", LOGS / name, *flags, "--json", "--plot", "a.svg").stdout)
    for key, value in expected.items():
        precision = {"period": 0.001, "jitter": 0.15}.get(key, 0.01)
        assert found[key] == pytest.approx(value, rel=precision)
    for key in {"period", "jitter", "intervals", "delay"} - expected.keys():
        assert found[key] is None
    assert "allowed by the lines" in Path("a.svg").read_text()


def test_the_report_says_what_a_log_cannot_show(cli):
    report = cli("timing", "-", stdin=(LOGS / "ping.txt").read_text()).stdout
    assert "  delay: {min: 4.12 ms, max: 17.8 ms}\n  misses: {in_a_row: 3}\n" in report
    assert "only what has happened" in " ".join(report.split())


def test_a_copy_changes_only_the_timing(cli):
    write("loop.yaml", LOOP)
    assert "replaces `misses" in cli(*FLIGHT, *INTO).stderr
    expected = LOOP.replace("1, input: zero}", "2, input: zero}\n  jitter: 0.3 ms")
    assert Path("out.yaml").read_text() == expected.replace("\n  period: 20 ms", " {period: 4 ms}")


@pytest.mark.parametrize(
    "text",
    [
        "system: {type: loop, plant: 1/s, controller: {K: 1}}\ndwell_time: {min: 1, max: 2}",
        '{"system": {"type": "loop", "plant": "1/s", "controller": {"K": 1}}}',
        "system:\n    type: loop\n    controller: {K: 1}\n    plant: |\n      1/s\n",
        "system:\n  type: loop\n  plant:\n    A: [0 1; 0 -1]\n    B: [0\n        1]\n"
        "  controller: {K: [1 1]}\n",
    ],
)
def test_any_style_of_file_takes_the_lines(cli, text):
    write("loop.yaml", text)
    found = impdwell.timing(LOGS / "topic.csv", into="loop.yaml", output="out.yaml")
    copy = impdwell.load("out.yaml")
    assert copy.dwell_times == (impdwell.dwell_time(period="10 ms"),)
    assert copy.system.jitter == found.jitter == Fraction(3, 2000)


def test_a_system_without_jitter_gets_a_range_of_intervals(cli):
    write("loop.yaml", "system: {type: impulsive, A: -1, J: 0.5}\ndwell_time: {min: 1}\n")
    assert "range of intervals" in cli(*FLIGHT, *INTO).stderr
    assert "dwell_time: {min: 3.47 ms, max: 12.08 ms}" in Path("out.yaml").read_text()
    assert "type: loop" in cli("timing", LOGS / "ping.txt", *INTO, status=2).stderr


def test_nothing_is_written_that_cannot_be_used_or_over_an_input(cli):
    write(
        "loop.yaml", LOOP.replace("2 ms", "0.1 ms").replace("sample_time: 4 ms", "discretize: zoh")
    )
    write("out.yaml", "mine")
    assert "below the jitter" in cli(*FLIGHT, *INTO, status=2).stderr
    assert Path("out.yaml").read_text() == "mine"
    assert "an input" in cli(*FLIGHT, *INTO[:3], "loop.yaml", status=2).stderr
    assert "go together" in cli(*FLIGHT, *INTO[:2], status=2).stderr
    with pytest.raises(impdwell.ProblemError, match="an input"):
        impdwell.timing(LOGS / "topic.csv", into="loop.yaml", output="loop.yaml")


@pytest.mark.parametrize("log", ["ping.txt", "topic.csv", "free_running.txt"])
def test_a_copy_with_probabilities_is_proved_and_exported_in_the_mean_square(cli, log):
    write("loop.yaml", LOOP.replace("  misses: {in_a_row: 1, input: zero}\n", ""))
    cli("timing", LOGS / log, "--random", *INTO)
    report = cli("analyze", "out.yaml", "--export", "c", "--float").stdout
    for text in (report, Path("out.c").read_text().replace(" * ", " ")):
        assert "in the mean square" in " ".join(text.split())
