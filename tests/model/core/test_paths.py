"""Tests of paths, and of the graphs and sets of dwell times that files state."""

import math
from dataclasses import replace
from fractions import Fraction as F

import pytest
from reference import case, data, scalar

import impdwell
from impdwell import DwellTime, Problem, ProblemError, analyze, bisect, dwell_time, switched, verify
from impdwell.model.core.form import Core, Jump, Mode, Vertex
from impdwell.model.core.paths import path_graph

ONE = (Vertex(((F(1),),)),)


def test_a_cycle_without_a_reset_is_refused():
    window = DwellTime(F(0), F(1))
    jumps = Jump(0, 0, ONE, window), Jump(0, 0, ONE, window, resets=False)
    with pytest.raises(ProblemError, match="never resets"):
        path_graph(Core((Mode(None, ONE),), jumps))


def test_a_path_whose_windows_cannot_be_taken_in_turn_is_left_out():
    late, early, last = (DwellTime(F(a), F(b)) for a, b in ((2, 3), (1, 1), (0, 4)))
    jumps = Jump(0, 1, ONE, late, resets=False), Jump(1, 0, ONE, early), Jump(1, 0, ONE, last)
    (path,) = path_graph(Core((Mode(None, ONE),) * 2, jumps)).paths
    assert path.windows == (late, DwellTime(F(2), F(4)))


def gains(*following, dwell=None):
    """Modes that multiply by 3, 1/2 and 1/2."""
    modes = [
        {"name": name, "A": 0, "J": J, "next": list(names)}
        for name, J, names in zip("abc", (3, 0.5, 0.5), following, strict=True)
    ]
    return Problem(switched(modes), dwell or dwell_time(period=1))


def test_next_decides_which_cycles_exist():
    assert bisect(gains("b", "c", "ac"), "rate").proved == pytest.approx(math.log(4 / 3) / 3, 1e-4)
    witness = data(analyze(gains("b", "ca", "a")))["witness"]
    assert [step["mode"] for step in witness["cycle"]] == ["a", "b"]
    assert len(analyze(gains("ab", "c", "a")).witness.cycle) == 1


def test_evidence_does_not_move_to_another_graph():
    stable, unstable = gains("b", "c", "a"), gains("b", "ca", "a")
    assert not verify(replace(analyze(stable).certificate, problem=unstable))
    assert "may not follow" in verify(replace(analyze(unstable).refutation, problem=stable)).reason


def test_a_mode_that_nothing_leads_to_still_counts_if_it_may_last():
    modes = [{"name": "a", "A": 1, "next": ["b"]}, {"name": "b", "A": -1, "next": ["b"]}]
    assert analyze(Problem(switched(modes), dwell_time(min=1, max=2))).verdict == "stable"
    lasting = Problem(switched(modes), dwell_time(min=1))
    assert analyze(lasting).witness.jumps_stop
    assert impdwell.simulate(lasting, dwell="worst").analysis.verdict == "unstable"


@pytest.mark.parametrize(
    "options", [{}, {"lyapunov_degree": 4}, {"degree": 6, "pieces": 4}], ids=str
)
def test_a_set_of_dwell_times_is_not_its_hull(options):
    certificate = analyze(case("two_rates"), **options).certificate
    for dwell in (dwell_time(min=1, max=4), dwell_time(values=[1, 2, 4])):
        assert not verify(
            replace(certificate, problem=replace(certificate.problem, dwell_time=dwell))
        )


def test_a_witness_keeps_to_the_set():
    result = analyze(scalar(-1, 2, values=[0.5, 3, "2/3"]))
    assert [step.dwell_time for step in result.witness.cycle] == [F(1, 2)]
    assert data(result)["dwell_times"][0]["values"] == [0.5, 2 / 3, 3]
    assert not verify(replace(result.refutation, problem=scalar(-1, 2, values=[0.4, 3])))
    assert set(impdwell.simulate(result.problem).dwell_times) == {0.5, 2 / 3, 3}


@pytest.mark.parametrize("name", ["two_rates", "constrained_failures"])
def test_sets_and_graphs_are_saved_whole(tmp_path, name):
    problem = impdwell.load(case(name))
    impdwell.save(problem, tmp_path / "p.yaml")
    assert impdwell.load(tmp_path / "p.yaml").core == problem.core


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("dwell_time: {values: [1, 2], min: 1}", "values stands alone"),
        ("dwell_time: {values: [0, 2]}", "positive times"),
        ("    - {name: c, A: -1, next: [d]}", "the modes are a, b, c"),
        ("    - {name: c, A: -1, next: []}", "next is empty"),
    ],
)
def test_bad_sets_and_graphs_are_refused_with_their_line(text, cause):
    start = "system:\n  type: switched\n  modes:\n    - {name: a, A: -1}\n    - {name: b, A: -2}\n"
    with pytest.raises(ProblemError, match=f":6: .*{cause}"):
        impdwell.loads(start + text)


@pytest.mark.parametrize(
    "arguments", [["bisect", "--bound", "tmax"], ["bisect", "--bound", "both"], ["map"]]
)
def test_a_set_has_no_end_to_move(cli, arguments):
    assert "no end to move" in cli(*arguments, case("two_rates"), status=2).stderr
