"""Tests of impdwell.proof.work."""

from dataclasses import replace
from fractions import Fraction as F

import pytest
from reference import scalar

import impdwell
from impdwell import Certificate, Problem, Refutation, Witness, dwell_time, impulsive, verify
from impdwell.model import limits
from impdwell.model.evidence.certificates import (
    Cell,
    CellFunctions,
    DiscreteFunction,
    PlanarFunction,
)
from impdwell.model.evidence.steps import Step
from impdwell.model.exact.matrices import diagonal
from impdwell.proof.checker import check_cell, check_cover
from impdwell.proof.work import OverworkedError, allowance, limited_to, spend
from proof.forged import FILES, NORM, ONE, TWO, clock, constant_norm, with_gain

OVERWORKED = "units of work"
GROWING, SHRINKING = scalar(1, 2, period=1), scalar(-1, 0.5, period=1)


@pytest.fixture
def little_work(monkeypatch):
    """A limit that is the same for all evidence, and that a check reaches at once."""
    monkeypatch.setattr(limits, "WORK", 20_000)
    monkeypatch.setattr(limits, "WORK_PER_NUMBER", 0)
    monkeypatch.setattr(limits, "WORK_PER_CELL", 0)


@pytest.mark.parametrize("name", ["slow_planar", "slow_spin"])
def test_a_small_file_that_asks_for_minutes_of_work_is_refused(name):
    assert "limit" in verify(FILES / f"{name}.json").reason


def test_the_meter_allows_its_limit_and_no_more_and_ends_with_its_check():
    with limited_to(10):
        spend(10)
        with pytest.raises(OverworkedError, match="limit of 10 units"):
            spend(1)
    spend(11)


def test_the_job_hears_of_all_work_and_may_end_the_check(monkeypatch):
    heard = []

    def pulse(work):
        heard.append(work)
        if len(heard) > 2:
            raise TimeoutError

    monkeypatch.setattr("impdwell.proof.work.pulse", pulse)
    spend(3)
    with limited_to(10):
        spend(4)
    assert heard == [3, 4]
    with pytest.raises(TimeoutError):
        verify(constant_norm(SHRINKING))


def test_the_limit_grows_with_the_states_the_numbers_and_the_cells():
    """NORM has four numbers: its basis, degree, form and stride."""
    expected = limits.WORK + (3**2 + 4) * limits.WORK_PER_NUMBER + 2 * limits.WORK_PER_CELL
    assert allowance(3, NORM, cells=2) == expected


def turning(longest):
    system = impulsive([[0, 1], [-1, 0]], 0.9)
    return constant_norm(Problem(system, dwell_time(min=1, max=longest)))


def vertices(count):
    jumps = {"vertices": [[[F(1, k + 2)]] for k in range(count)]}
    return constant_norm(scalar(-1, jumps, period=1))


def quartic(states):
    """The jumps read one state, so the certificate does not grow with the lifted flow."""
    J = [[F(i == j == 0, 2) for j in range(states)] for i in range(states)]
    function = DiscreteFunction(diagonal(1, states), 4, (ONE,), (F(0),))
    return Certificate(Problem(impulsive(-1, J), dwell_time(period=1)), function)


def pieces(count):
    return clock(SHRINKING, [F(k, count) for k in range(count + 1)], *[(1,)] * count)


def planar(steps):
    function = PlanarFunction((TWO,), ((2**20,) * 4,), F(1, steps))
    return Certificate(Problem(impulsive(diagonal(-1, 2), 0.5), dwell_time(period=1)), function)


def cells(count):
    problem = replace(scalar(0, "p/2", period=1), parameters={"p": {"min": 0, "max": 1}})
    parts = (Cell({"p": (F(k, count), F(k + 1, count))}, NORM) for k in range(count))
    return Certificate(problem, CellFunctions(tuple(parts)))


def steps(count):
    return Refutation(GROWING, Witness((Step(F(1)),) * count, 2.0))


def repeats(bits):
    return Refutation(GROWING, Witness((Step(F(1), 2**bits),) * 100, 2.0))


def transition_cells(speed):
    return Refutation(with_gain(0, 2, U=[0, F(speed, 10)], period=1), Witness((Step(F(1)),), 2.0))


def misses(in_a_row):
    system = impdwell.loop({"A": 1, "B": 1}, {"K": 0.5}, misses={"in_a_row": in_a_row})
    cycle = Step(F(1), missed=False), Step(F(1), in_a_row, missed=True)
    return Refutation(Problem(system, dwell_time(period=1)), Witness(cycle, 2.0))


@pytest.mark.usefixtures("little_work")
@pytest.mark.parametrize(
    ("evidence", "small", "large"),
    [
        (turning, 2, 200),
        (vertices, 2, 200),
        (quartic, 2, 10),
        (pieces, 2, 200),
        (planar, 10, 1000),
        (cells, 2, 50),
        (steps, 2, 500),
        (repeats, 0, 59),
        (transition_cells, 1, 2000),
        (misses, 1, 25),
    ],
)
def test_true_evidence_of_each_sort_is_refused_once_it_takes_too_much(evidence, small, large):
    assert verify(evidence(small))
    assert OVERWORKED in verify(evidence(large)).reason


@pytest.mark.usefixtures("little_work")
@pytest.mark.parametrize(("count", "passes"), [(2, True), (50, False)])
def test_cells_pass_alone_only_if_they_pass_together(count, passes):
    certificate = cells(count)
    alone = [bool(check_cell(certificate.problem, it)) for it in certificate.function.cells]
    assert alone == [passes] * count
    assert bool(verify(certificate)) == passes


@pytest.mark.usefixtures("little_work")
def test_the_cover_of_the_ranges_is_metered():
    certificate = cells(400)
    assert OVERWORKED in check_cover(certificate.problem, certificate.function.cells).reason
