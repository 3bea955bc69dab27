"""Certificates and witnesses for parameters with ranges: what must be rejected."""

from dataclasses import replace
from fractions import Fraction as F

import numpy as np
import pytest
from flint import fmpq
from reference import case
from scipy.optimize import linprog

import impdwell
from impdwell import (
    Certificate,
    Problem,
    Refutation,
    Witness,
    analyze,
    dwell_time,
    impulsive,
    verify,
)
from impdwell.model import limits
from impdwell.model.evidence.certificates import Cell, CellFunctions, DiscreteFunction
from impdwell.model.evidence.steps import Step
from impdwell.model.parameters.expressions import substitution
from impdwell.model.parameters.parser import value_of
from impdwell.model.parameters.ranges import Range
from impdwell.proof.balls import RejectedError
from impdwell.proof.boxes import covers
from impdwell.proof.cells import is_frozen, require_cover
from impdwell.proof.checker import check_cell, check_cover
from impdwell.proof.rational_functions import RationalFunctions
from proof.forged import NORM, ONE, TWO, clock, rejection


def one_cell(problem, function=NORM):
    box = {name: (it.min, it.max) for name, it in problem.box.items()}
    return Certificate(problem, CellFunctions((Cell(box, function),)))


def test_a_certificate_with_a_cell_removed_or_shrunk_is_rejected(tmp_path):
    certificate = analyze(case("spring_constant")).certificate
    impdwell.save(certificate, tmp_path / "c.json")
    assert verify(tmp_path / "c.json")
    cells = certificate.function.cells
    assert len(cells) > 2
    for k, cell in enumerate(cells):
        ((low, high),) = cell.box.values()
        shrunk = replace(cell, box={"k": (low, high - F(1, 10**30))})
        for others in ((), (shrunk,)):
            forged = CellFunctions((*cells[:k], *others, *cells[k + 1 :]))
            assert "do not cover" in verify(replace(certificate, function=forged)).reason
    assert "need cells" in verify(replace(certificate, function=cells[0].function)).reason
    varying = certificate.problem.with_options(set={"k": {"min": 1, "max": 9, "varies": True}})
    assert not verify(replace(certificate, problem=varying))


def test_cells_that_overlap_may_cover_and_a_hole_in_a_pinwheel_is_found():
    whole = {"a": Range(F(0), F(3)), "b": Range(F(0), F(3))}
    arms = [((0, 2), (0, 1)), ((2, 3), (0, 2)), ((1, 3), (2, 3)), ((0, 1), (1, 3))]
    boxes = [{"a": a, "b": b} for a, b in arms]
    require_cover(whole, [*boxes, {"a": (0, 2), "b": (1, 2)}])
    for middle in ([], [{"a": (1, 2), "b": (1, 1)}]):
        with pytest.raises(RejectedError, match="do not cover"):
            require_cover(whole, boxes + middle)


@pytest.mark.parametrize("varies", [False, True])
@pytest.mark.parametrize(
    ("A", "J"), [("0", "c - p^2"), ("0", "c/(1 + 100*p^2)"), ("c - 1 - p^2", "1")]
)
def test_the_inside_of_a_range_counts(A, J, varies):
    """Both ends contract. The middle does so only for c < 1."""

    def problem(c):
        parameters = {"c": c, "p": {"min": -0.1, "max": 0.1, "varies": varies}}
        return Problem(impulsive(A, J), dwell_time(period=1), parameters=parameters)

    assert not verify(one_cell(problem("1.000001")))
    assert analyze(problem("1.000001")).verdict == "unstable"
    assert analyze(problem("0.6")).verdict == "stable"


def test_the_inside_of_an_affine_range_counts():
    """The map is c cos(w), which reaches c at w = pi alone. A is affine in w."""
    function = DiscreteFunction(TWO, 2, (ONE,), (F(0),))

    def claim(c):
        system = impulsive([[0, "w"], ["-w", 0]], [[c, 0], [0, 0]])
        return one_cell(
            Problem(system, dwell_time(period=1), parameters={"w": "3.14 +- 0.05"}), function
        )

    assert not verify(claim("1.000001"))
    assert verify(claim("0.99"))


def test_a_state_that_only_some_values_read_is_not_dropped():
    problem = Problem(
        impulsive(0, [[0.5, 0], [0, "p"]]), dwell_time(period=1), parameters={"p": "0 +- 2"}
    )
    assert not verify(one_cell(problem, DiscreteFunction(TWO, 2, (ONE,), (F(0),))))


def test_a_denominator_that_cancels_is_still_rejected():
    problem = Problem(impulsive("-p/p", 1), dwell_time(period=1), parameters={"p": "1 +- 2"})
    assert "denominator" in verify(one_cell(problem)).reason


def test_values_lie_in_the_hull_of_the_control_points():
    expressions = [value_of(text) for text in ("a*b/(1 + a^2)", "b^2 - a", "1/(3 + b)")]
    ends = [(fmpq(-2), fmpq(2)), (fmpq(-1), fmpq(1, 2))]
    points = RationalFunctions(expressions, ["a", "b"]).control_points(ends)
    table = np.array([[1.0, *map(float, point)] for point in points]).T
    for a, b in np.random.default_rng(0).uniform([-2, -1], [2, 0.5], size=(30, 2)):
        values = [1, *map(float, map(substitution({"a": F(a), "b": F(b)}), expressions))]
        assert linprog(0 * table[0], A_eq=table, b_eq=values).success


def test_a_witness_needs_values_in_the_ranges(tmp_path):
    refutation = analyze(case("aliased_resonance")).refutation
    assert 94.02 < refutation.witness.parameters["w"] < 94.48
    impdwell.save(refutation, tmp_path / "w.json")
    assert verify(tmp_path / "w.json")
    narrow = refutation.problem.with_options(set={"w": {"min": 50, "max": 94}})
    assert "out of its range" in verify(replace(refutation, problem=narrow)).reason
    for values in (None, {"w": F(80)}, {"w": F(94), "v": F(1)}):
        assert not verify(
            replace(refutation, witness=replace(refutation.witness, parameters=values))
        )


def two_valves(k, **gains):
    system = impdwell.loop({"A": -1, "B": [[1, 1]]}, {"kp": [1, 1], **gains})
    return Problem(system, dwell_time(period=0.1), parameters={"k": k})


@pytest.mark.parametrize("varies", [False, True])
@pytest.mark.parametrize("rate", [0, 0.01])
def test_an_integrator_that_only_a_parameter_adds_is_no_witness(varies, rate):
    """One error has one integral, though the core keeps one for each row of an uncertain ki."""
    gains = {"ki": ["k", "k"], "sample_time": 0.1}
    assert analyze(two_valves(0.45, **gains), decay_rate=rate).verdict == "stable"
    ranged = two_valves({"min": 0.4, "max": 0.5, "varies": varies}, **gains)
    assert analyze(ranged, decay_rate=rate).verdict != "unstable"


def test_a_loop_with_a_spare_integrator_can_still_be_shown_to_grow():
    result = analyze(two_valves({"min": -2, "max": -1}, ki=["k", "k"], sample_time=0.1))
    assert result.verdict == "unstable"
    assert verify(result.refutation)


def ranged(A, J, varies=False, **dwell):
    """With p in [0, 1]."""
    parameters = {"p": {"min": 0, "max": 1, "varies": varies}}
    return Problem(impulsive(A, J), dwell_time(**dwell or {"period": 1}), parameters=parameters)


def with_cells(problem, *ranges):
    cells = (Cell({"p": (F(low), F(high))}, NORM) for low, high in ranges)
    return verify(Certificate(problem, CellFunctions(tuple(cells))))


def test_cells_must_reach_the_values_that_grow():
    assert with_cells(ranged(0, "0.9*p"), (0, 0.25), (0.25, 1))
    assert "do not cover" in with_cells(ranged(0, "2*p"), (0, 0.25)).reason
    assert "need cells" in verify(Certificate(ranged(0, "1.5*p"), NORM)).reason


def test_a_cell_may_not_narrow_a_parameter_that_varies():
    assert "other parameters" in with_cells(ranged(0, "2*p", varies=True), (0, 0.25)).reason


def test_cells_must_be_few_and_not_empty(monkeypatch):
    assert "empty" in with_cells(ranged(0, "p/2"), (0, 1), (1, 0)).reason
    monkeypatch.setattr(limits, "CELLS", 1)
    assert "too many cells" in with_cells(ranged(0, "p/2"), (0, 1), (0, 1)).reason


def test_a_range_that_is_one_point_lies_in_no_box_beside_it():
    point = {"p": (1, 1)}
    assert covers(point, [{"p": (1, 2)}])
    assert not covers(point, [{"p": (2, 3)}])
    assert not covers(point, [{"p": (-1, 0)}])


def test_a_cell_and_a_cover_are_checked_alone_as_they_are_together():
    assert check_cell(ranged(0, "2*p"), Cell({"p": (F(0), F(1, 4))}, NORM))
    whole = Cell({"p": (F(0), F(1))}, NORM)
    assert "may rise" in check_cell(ranged(0, "2*p"), whole).reason
    open_loop = replace(ranged(0, "p/2"), system=impulsive(0, "p/2", Bc=1))
    assert "lacks a gain" in check_cover(open_loop, [whole]).reason


def test_functions_that_cannot_use_constant_matrices_get_a_polytope():
    problem = ranged(-1, "p/2")
    assert verify(one_cell(problem, replace(NORM, degree=4)))
    assert verify(one_cell(problem, clock(problem, (0, 1), (1,)).function))


def test_a_polytope_of_flows_is_not_constant():
    problem = ranged({"vertices": [[[-1]], [[-2]]]}, "p/2")
    assert not is_frozen(problem.symbolic_core, problem.ranges)


def test_the_vertices_of_a_cell_are_limited(monkeypatch):
    problem = ranged(-1, {"vertices": [[["p/2"]], [["p/3"]]]}, varies=True)
    assert verify(one_cell(problem))
    monkeypatch.setattr(limits, "VERTICES", 3)
    assert "vertices" in verify(one_cell(problem)).reason


def test_an_unknown_flow_is_not_followed_for_all_finite_dwell_times():
    certificate = one_cell(
        ranged("-1 - p", 0.5, min=1, jumps_stop=False), replace(NORM, strides=(F(1),))
    )
    assert "until it settles" in verify(certificate).reason


@pytest.mark.parametrize("value", [-3, 3])
def test_a_witness_may_not_leave_a_range_on_either_side(value):
    witness = Witness((Step(F(1)),), 2.0, parameters={"p": F(value)})
    assert "out of its range" in verify(Refutation(ranged(0, "p/2"), witness)).reason


def test_no_witness_is_taken_where_a_varying_gain_may_add_states():
    problem = two_valves({"min": 0.4, "max": 0.5, "varies": True}, ki=["k", "k"], sample_time=0.1)
    witness = Witness((Step(F(1, 10)),), 2.0)
    assert "spare states" in verify(Refutation(problem, witness)).reason


def test_each_cell_names_the_parameters():
    boxes = [{"p": (F(0), F(1))}, {"q": (F(0), F(1))}]
    assert "other parameters" in rejection(require_cover, ranged(0, "p").box, boxes)
