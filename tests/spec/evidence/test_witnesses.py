"""Tests of impdwell.spec.evidence.witnesses: `--witness`, and `verify` on its file."""

import json
from pathlib import Path

import numpy as np
import pytest
from reference import ROOT, case, strict_json, write

import impdwell

PUMPED = """
system: {type: impulsive, A: {vertices: [[0 1; -1 0], [0 1; -4 0]]}, J: {vertices: [0.1, 0.6]}}
dwell_time: {period: 2.4}
"""


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["analyze", "pumped.yaml"], 1),
        (["analyze", case("held_input_second_vertex")], 1),
        (["bisect", case("two_oscillators"), "--bound", "tmin"], 0),
        (["bisect", case("example1_ranged"), "--bound", "both"], 0),
        (["bisect", case("example2_minimum"), "--bound", "rate", "--degree", "2,4"], 0),
        (["synthesize", case("nothing_to_control")], 1),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_a_saved_witness_is_accepted(cli, arguments, status):
    write("pumped.yaml", PUMPED)
    cli(*arguments, "--witness", "w.json", status=status)
    answer = strict_json(cli("verify", "w.json", "--json").stdout)
    assert (answer["accepted"], answer["verdict"]) == (True, "unstable")


def test_the_file_of_a_bound_has_the_problem_at_the_unstable_value(cli):
    arguments = (
        "bisect",
        case("example1_ranged"),
        "--bound",
        "tmax",
        "--witness",
        "w.json",
        "--json",
    )
    limit = strict_json(cli(*arguments).stdout)["unstable_at"]
    assert strict_json(cli("verify", "w.json", "--json").stdout)["dwell_times"][0]["max"] == limit
    write("moved.json", Path("w.json").read_text().replace(str(limit), "0.5776"))
    assert "could not be shown" in cli("verify", "moved.json", status=1).stdout


def test_no_witness_writes_no_file(cli):
    assert "not written" in cli("analyze", case("example1_ranged"), "--witness", "w.json").stderr
    assert not Path("w.json").exists()


def test_a_damaged_witness_is_rejected_or_refused_and_never_crashes(tmp_path):
    path, random = tmp_path / "w.json", np.random.default_rng(0)
    impdwell.save(impdwell.analyze(impdwell.loads(PUMPED)).refutation, path)
    original, outcomes = path.read_text(), set()
    for _ in range(200):
        parent = document = json.loads(original)
        key = "witness"
        while isinstance(parent[key], dict | list) and random.random() < 0.9:
            parent = parent[key]
            key = (
                random.choice(list(parent))
                if isinstance(parent, dict)
                else random.integers(len(parent))
            )
        parent[key] = [None, [], {}, "x", "-1", "0", "1e99", [[]], True][random.integers(9)]
        path.write_text(json.dumps(document))
        try:
            outcomes.add(impdwell.verify(path).accepted)
        except impdwell.ProblemError:
            outcomes.add("refused")
    assert {False, "refused"} <= outcomes


def test_verify_shows_the_matrices_that_it_proved(cli):
    cli("analyze", case("example1_ranged"), "--certificate", "c.json")
    assert "J: [[1.2, 0], [0, 0.5]]" in cli("verify", "c.json", "--show").stdout
    shown = strict_json(cli("verify", "c.json", "--show", "--json").stdout)["problem"]
    assert shown["system"]["A"] == [["-1", "0.1"], ["0", "1.2"]]


def test_sizes_are_checked_before_any_lifting(cli, monkeypatch):
    monkeypatch.delattr("impdwell.proof.lifting.Monomials.jumps")
    huge = json.loads((ROOT / "tests" / "data" / "huge_degree.json").read_text())
    assert "one function" in cli("verify", write("a.json", json.dumps(huge)), status=1).stdout
    huge["function"]["P"] = [np.eye(496, dtype=int).tolist()]
    assert "too high" in cli("verify", write("b.json", json.dumps(huge)), status=1).stdout
