"""Forged evidence on second moments, and the enclosures against closed forms."""

import math
from dataclasses import replace
from fractions import Fraction as F

import pytest

import impdwell
from impdwell import Certificate, Problem, Refutation, Witness, dwell_time
from impdwell.model.evidence.measures import MeasureBounds, Reach, Reaches
from impdwell.model.evidence.moments import Choice, MeanCost, MeanSquareFunction, Moments
from impdwell.model.evidence.steps import Step
from impdwell.model.exact.matrices import diagonal
from impdwell.proof.checker import check_certificate, check_refutation
from proof.forged import NORM, ONE

MINUS = diagonal(-1, 1)
SQUARE, ONLY = MeanSquareFunction(ONE, (ONE,)), (Choice((), ()),)
EXPONENTIAL = {"mean": 1, "distribution": "exponential"}
UNIFORM = {"min": 1, "max": 2, "distribution": "uniform"}
LOOP = {"plant": {"A": [[0, 1], [-2, -1]], "B": [[0], [1]]}, "controller": {"K": [[4, 2]]}}


def scalar(a, j, dwell, **others):
    return Problem(impdwell.impulsive(A=[[a]], J=[[j]]), dwell_time(**dwell), **others)


def loop(**timing):
    return Problem(impdwell.loop(**LOOP, **timing), dwell_time(period=0.2))


def reason(evidence):
    check = check_certificate if isinstance(evidence, Certificate) else check_refutation
    return check(evidence).reason


def grows(problem, P=MINUS, growth=F(1), **others):
    return Refutation(
        problem, Witness((), 2.0, moments=Moments(ONLY, (0,), ONE, (P,), growth, **others))
    )


@pytest.mark.parametrize(
    ("dwell", "mean"),  # of e^{2aT}, for a = 1/4
    [
        (EXPONENTIAL, 2),
        (UNIFORM, 2 * (math.e - math.sqrt(math.e))),
        ({"values": [1, 4], "weights": [3, 1]}, (3 * math.exp(0.5) + math.exp(2)) / 4),
    ],
)
def test_both_verdicts_turn_exactly_at_the_edge(dwell, mean):
    inside, outside = (scalar(0.25, mean**-0.5 * (1 + it), dwell) for it in (-1e-12, 1e-12))
    assert reason(Certificate(inside, SQUARE)) is None
    assert "may rise" in reason(Certificate(outside, SQUARE))
    assert reason(grows(outside)) is None
    assert "do not change" in reason(grows(inside))


def test_a_flow_that_outgrows_the_exponential_gets_no_proof_however_small_the_jump():
    assert "outgrow" in reason(Certificate(scalar(0.5, 1e-30, EXPONENTIAL), SQUARE))


def test_a_witness_counts_only_the_dwell_times_up_to_its_horizon():
    problem = scalar(0.25, 0.8, EXPONENTIAL)  # 1.28 (1 - e^{-horizon / 2})
    assert reason(grows(problem, horizon=F(31, 10))) is None
    assert "do not change" in reason(grows(problem, horizon=F(3)))
    assert "horizon" in reason(grows(problem, horizon=F(-3)))


def test_a_function_must_be_positive_and_a_witness_must_not():
    stable, unstable = scalar(0, 0.5, UNIFORM), scalar(0, 2, UNIFORM)
    assert "not positive" in reason(Certificate(unstable, MeanSquareFunction(ONE, (MINUS,))))
    assert "no state" in reason(grows(stable, ONE))
    assert "do not grow" in reason(grows(stable, growth=F(1, 8)))
    assert "singular" in reason(Certificate(stable, MeanSquareFunction(diagonal(0, 1), (ONE,))))
    assert "each node" in reason(Certificate(stable, MeanSquareFunction(ONE, (ONE, ONE))))


def test_neither_kind_of_evidence_passes_for_the_other():
    worst = {"min": 1, "max": 2}
    assert "not in the worst case" in reason(Certificate(scalar(0, 0.5, worst), SQUARE))
    assert "not in the worst case" in reason(grows(scalar(0, 2, worst)))
    assert "needs evidence" in reason(Certificate(scalar(0, 0.5, UNIFORM), NORM))
    cycle = Witness((Step(F(2)),), 1.1)  # which grows, but is too rare to matter
    assert reason(Refutation(scalar(1, 0.15, worst), cycle)) is None
    assert "needs evidence" in reason(Refutation(scalar(1, 0.15, UNIFORM), cycle))


def test_a_free_time_is_covered_between_its_ends():
    """A spin turns the state into the jump's strong direction only in the middle of the range."""
    plant = {"A": [[-0.1, 6], [-6, -0.1]], "B": [[0], [1]]}
    timing = {"plant": plant, "controller": {"K": [[-2, 0]]}, "misses": {"probability": 0.01}}

    def spinning(**dwell):
        return Problem(impdwell.loop(**timing), dwell_time(**dwell))

    ends = impdwell.analyze(spinning(values=[1.04, 2.09])).certificate
    assert reason(ends) is None
    assert "may rise" in reason(replace(ends, problem=spinning(min=1.04, max=2.09)))


def test_a_certificate_does_not_reach_beyond_its_delays_or_its_tolerances():
    misses = {"probability": 0.3}
    narrow = impdwell.analyze(loop(delay={"min": 0.02, "max": 0.06}, misses=misses)).certificate
    wide = loop(delay={"min": 0.02, "max": 0.19}, misses={"probability": 0.45})
    assert "may rise" in reason(replace(narrow, problem=wide))

    def uncertain(most):
        return scalar(0, "j", UNIFORM, parameters={"j": {"min": 0.2, "max": most}})

    proof = impdwell.analyze(uncertain(0.99)).certificate
    cells = tuple(replace(it, box={"j": (F(1, 5), F(101, 100))}) for it in proof.function.cells)
    assert "may rise" in reason(Certificate(uncertain(1.01), replace(proof.function, cells=cells)))


def test_a_witness_keeps_to_the_choices_that_the_problem_allows():
    delay = {"min": 0.02, "max": 0.1, "distribution": "uniform"}
    found = impdwell.analyze(loop(delay=delay, misses={"in_a_row": 4})).refutation
    assert reason(found) is None
    assert "forbids" in reason(replace(found, problem=loop(delay=delay, misses={"in_a_row": 1})))
    misses = {"probability": 0.6}
    found = impdwell.analyze(loop(delay={"min": 0.02, "max": 0.19}, misses=misses)).refutation
    assert reason(found) is None
    earlier = loop(delay={"min": 0.02, "max": 0.03}, misses=misses)
    assert "not allowed" in reason(replace(found, problem=earlier))
    moments = replace(found.witness.moments, nodes=(7,))
    assert "no such cycle" in reason(
        replace(found, witness=replace(found.witness, moments=moments))
    )


def test_a_witness_has_no_delay_in_the_instant_that_only_orders_two_actions():
    timing = {"delay": {"min": 0.1, "max": 0.2}, "misses": {"probability": 0.01}}
    system = impdwell.loop("(s + 2000)/(s + 1000)", {"K": [[0.7]]}, **timing)
    found = impdwell.analyze(Problem(system, dwell_time(period=0.2))).refutation
    late = Choice(("tick", "overdue"), (F(2, 10**7),))
    moments = replace(found.witness.moments, cycle=(late,), nodes=(1,))
    assert "too short" in reason(replace(found, witness=replace(found.witness, moments=moments)))


SIGNALS = {"E": [[1]], "C": [[1]], "load_noise": 2}
UNIT_RMS = scalar(-1, 1, EXPONENTIAL, signals=SIGNALS)  # the cost to come is x^2 / 2


def at_most(problem, level, P):
    part = MeanCost("rms", {}, F(level), ONE, (diagonal(F(P), 1),), (F(0),))
    return Certificate(problem, MeasureBounds({"rms": F(level)}, (part,)))


def at_least(problem, value, costs, P=ONE):
    moments = Moments(ONLY, (0,), ONE, (P,), costs=(diagonal(F(costs), 1),), h=(F(0),))
    return Refutation(problem, Reaches({"rms": Reach(F(value), (), {}, moments=moments)}))


def test_the_two_sides_of_an_rms_close_in_on_it_and_never_cross():
    assert reason(at_most(UNIT_RMS, "1.000001", "0.5000001")) is None
    assert reason(at_least(UNIT_RMS, "0.999999", "0.4999999")) is None
    for P in ("0.49", "0.4999999", "0.5000001", "0.51"):
        assert "may rise" in reason(at_most(UNIT_RMS, "0.999999", P))
        assert "may be below" in reason(at_least(UNIT_RMS, "1.000001", P))


def test_a_mode_that_grows_unseen_cannot_fake_an_rms():
    unseen = scalar(0.25, 1, EXPONENTIAL, signals=SIGNALS | {"C": [[0]]})
    assert "do not change" in reason(at_least(unseen, 1, 10))
    assert "not positive" in reason(at_least(unseen, 1, 10, MINUS))


def test_an_expected_rms_is_none_in_the_worst_case():
    worst = scalar(-1, 1, {"min": 1, "max": 2}, signals=SIGNALS)
    assert "not in the worst case" in reason(at_most(worst, 2, 1))
    assert "not in the worst case" in reason(at_least(worst, "0.1", "0.1"))
