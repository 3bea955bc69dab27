"""Tests of impdwell.proof.kinds.split."""

from dataclasses import replace
from fractions import Fraction

import pytest
from reference import scalar

from impdwell import Certificate, Problem, dwell_time, switched, verify
from impdwell.model import limits
from impdwell.model.core.paths import path_graph
from impdwell.model.evidence.certificates import Arc, DiscreteFunction, SplitFunction
from impdwell.spec.evidence.certificates import read_evidence
from proof.forged import ONE, RELEASED, altered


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
    return read_evidence(RELEASED / "split.json")


def test_several_forms_prove_what_none_of_them_does_alone(certificate):
    function = certificate.function
    assert verify(certificate)
    for P in function.P:
        alone = DiscreteFunction(function.basis, 2, (P,), (Fraction(0),))
        assert "may rise" in verify(replace(certificate, function=alone)).reason


def test_every_form_needs_its_arcs(certificate):
    function = certificate.function
    arcs = tuple(arc for arc in function.arcs if arc.target != 1)
    assert not verify(replace(certificate, function=replace(function, arcs=arcs)))
    same = (function.P[0],) * len(function.P)
    assert not verify(replace(certificate, function=replace(function, P=same)))


WHOLE = by_hand(scalar(1, 0.25, min=0.5, max=1), (0.5, 1))
HALF, UNIT = Fraction(1, 2), Fraction(1)


@pytest.mark.parametrize(
    "change",
    [
        *({name: index} for name in ("source", "target", "path") for index in (-1, 1)),
        {"times": ()},
        {"times": ((HALF / 2, UNIT),)},
        {"times": ((HALF, 2 * UNIT),)},
        {"times": ((HALF, None),)},
        {"times": ((UNIT, HALF),)},
    ],
    ids=str,
)
def test_an_arc_must_lie_within_a_path_between_two_forms(change):
    (arc,) = WHOLE.function.arcs
    assert "an arc is invalid" in verify(altered(WHOLE, arcs=(replace(arc, **change),))).reason


def test_an_arc_that_ends_with_its_window_must_begin_before_that():
    arc = Arc(0, 0, 0, ((2 * UNIT, path_graph(WHOLE.problem.core).paths[0].windows[0].max),))
    assert "an arc is invalid" in verify(altered(WHOLE, arcs=(arc,))).reason


def test_an_arc_must_hold_a_positive_time_even_where_any_time_is_allowed():
    problem = scalar(-1, 0.5, min=0)
    assert "an arc is invalid" in verify(by_hand(problem, (0, 0))).reason
    assert "an arc is invalid" in verify(by_hand(problem, (2, 1))).reason
    assert verify(altered(by_hand(problem), arcs=(Arc(0, 0, 0, ((Fraction(0), None),)),)))


def test_a_node_without_a_form_is_not_skipped():
    """The second mode follows itself, and grows."""
    modes = [{"A": -1, "name": "a", "next": ["a"]}, {"A": 1, "name": "b", "next": ["b"]}]
    problem = Problem(switched(modes), dwell_time(period=1))
    assert "a form for each mode" in verify(by_hand(problem, (1, 1))).reason


def test_the_arcs_are_limited(monkeypatch):
    monkeypatch.setattr(limits, "PATHS", 1)
    assert "too many arcs" in verify(altered(WHOLE, arcs=WHOLE.function.arcs * 2)).reason
