"""Tests of impdwell.proof.uncontrollable: the evidence that no gain can help."""

from dataclasses import replace

import pytest

import impdwell
from impdwell import Problem, dwell_time, sampled_data, synthesize, verify
from impdwell.model.exact.matrices import diagonal, matrix
from impdwell.proof.uncontrollable import uncontrollable_core
from proof.forged import rejection

PLANT = Problem(sampled_data([[1, 0], [1, 2]], [0, 1]), dwell_time(min=0.5, max=1))


def test_a_design_that_is_ruled_out_has_a_witness_that_the_checker_accepts(tmp_path):
    design = synthesize(PLANT)
    assert design.witness.uncontrollable == matrix([[1, 0, 0]])
    impdwell.save(design.refutation, tmp_path / "w.json")
    assert "unstable for dwell times T in [0.5, 1], whatever the missing gains" in str(
        verify(tmp_path / "w.json")
    )


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        (None, "lacks a gain"),
        ([[0, 1, 0]], "other states move"),
        ([[1, 0, 0], [0, 1, 0]], "other states move"),
        ([[1, 0, 0], [0, 1, 0], [0, 0, 1]], "held input"),
        ([[1, 0, 0], [2, 0, 0]], "not independent"),
        ([[1, 0]], "does not fit"),
    ],
)
def test_a_part_that_an_input_reaches_is_rejected(rows, reason):
    refutation = synthesize(PLANT).refutation
    forged = replace(refutation.witness, uncontrollable=rows and matrix(rows))
    assert reason in verify(replace(refutation, witness=forged)).reason


def test_an_input_at_the_jumps_counts():
    dwell = dwell_time(period=1)
    refutation = synthesize(
        Problem(impdwell.impulsive([[1, 0], [0, 1]], 1, Bd=[0, 1]), dwell)
    ).refutation
    other = Problem(impdwell.impulsive([[1, 0], [0, 1]], 1, Bd=["1e-30", 1]), dwell)
    assert verify(refutation)
    assert "an input moves" in verify(replace(refutation, problem=other)).reason


@pytest.mark.parametrize(
    "system",
    [impdwell.impulsive(1, 1, Bc=1, Kc=0.5), impdwell.loop({"A": 1, "B": 1}, {"K": 0.5})],
    ids=lambda system: system.kind,
)
def test_a_poor_gain_does_not_speak_for_all_gains(system):
    refutation = impdwell.analyze(Problem(system, dwell_time(period=1))).refutation
    forged = replace(refutation.witness, uncontrollable=diagonal(1, refutation.problem.core.states))
    assert verify(refutation)
    assert "no gain is missing" in verify(replace(refutation, witness=forged)).reason


@pytest.mark.parametrize("rows", [(), matrix([[1, 0, 0]] * 4), ((1, 0, 0), (0, 1))])
def test_a_part_has_whole_rows_at_least_one_and_no_more_than_the_state(rows):
    assert "does not fit" in rejection(uncontrollable_core, PLANT.core, rows)


def test_no_row_of_the_part_may_be_moved_by_an_input():
    core = Problem(impdwell.impulsive([[1, 0], [0, 1]], 1, Bd=[0, 1]), dwell_time(period=1)).core
    assert "an input moves" in rejection(uncontrollable_core, core, diagonal(1, 2))
