"""Tests of impdwell.proof.kinds.split."""

from dataclasses import replace
from fractions import Fraction

import pytest
from reference import case, scalar

import impdwell
from impdwell import dwell_time, verify
from impdwell.jobs.evidence.ladder import rungs_for
from impdwell.jobs.evidence.prover import Prover
from impdwell.jobs.timer import Timer
from impdwell.model.evidence.certificates import Arc, Certificate, SplitFunction

ONE = ((Fraction(1),),)


def by_hand(problem, *intervals):
    arcs = tuple(Arc(0, 0, 0, ((Fraction(a), Fraction(b)),)) for a, b in intervals)
    return Certificate(problem, SplitFunction(ONE, (ONE,), (0,), arcs, (Fraction(0),)))


def test_the_arcs_must_leave_no_dwell_time_out():
    """x' = x, x+ = x / 4 is stable below ln 4 = 1.386."""
    stable, unstable = scalar(1, 0.25, min=0.5, max=1.25), scalar(1, 0.25, min=0.5, max=1.5)
    assert verify(by_hand(stable, (0.5, 1), (1, 1.25)))
    assert "leave out" in verify(by_hand(stable, (0.5, 0.75), (1, 1.25))).reason
    assert "leave out" in verify(by_hand(unstable, (0.5, 1), (1, 1.25))).reason
    assert not verify(by_hand(unstable, (0.5, 1), (1, 1.5)))
    assert not verify(by_hand(unstable, (1.5, 0.5)))


@pytest.fixture(scope="module")
def certificate():
    problem = replace(impdwell.load(case("six_states")), dwell_time=dwell_time(min=0.01, max=5.7))
    prover = Prover.of(problem, Timer())
    splits = (rung for rung in rungs_for(problem) if rung.function == "split")
    return next(filter(None, (prover.attempt(problem, rung) for rung in splits))).certificate


def test_several_forms_prove_what_one_cannot(certificate, tmp_path):
    assert isinstance(certificate.function, SplitFunction)
    assert impdwell.analyze(certificate.problem, lyapunov_degree=2).verdict == "inconclusive"
    impdwell.save(certificate, tmp_path / "proof.json")
    assert verify(tmp_path / "proof.json")


def test_every_form_needs_its_arcs(certificate):
    function = certificate.function
    arcs = tuple(arc for arc in function.arcs if arc.target != 1)
    assert not verify(replace(certificate, function=replace(function, arcs=arcs)))
    same = (function.P[0],) * len(function.P)
    assert not verify(replace(certificate, function=replace(function, P=same)))
