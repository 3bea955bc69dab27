"""Tests of impdwell.proof.extremes, and of the verdicts that rest on it."""

from fractions import Fraction as F

import pytest
from reference import MOTOR, scalar

from impdwell import (
    Problem,
    Refutation,
    Witness,
    bisect,
    dwell_time,
    impulsive,
    sampled_data,
    switched,
)
from impdwell.model.evidence.steps import Event
from impdwell.model.evidence.witness import Step
from impdwell.proof.checker import (
    check_at_every_dwell_time,
    check_at_short_dwell_times,
    check_refutation,
)
from impdwell.proof.extremes import check_every_dwell_time, check_short_dwell_times
from proof.forged import chain, rejection, with_gain


def growing(problem, time):
    refutation = Refutation(problem, Witness((Step(F(time)),), 2.0))
    assert check_refutation(refutation)
    return refutation


@pytest.mark.parametrize(
    ("system", "always"),
    [
        (impulsive(1, 2), True),
        (impulsive([[1, 0], [0, -5]], -1), True),
        (impulsive(-1, 20), False),
        (impulsive(1, 0.5), False),
        (impulsive([[0, 1], [-1, 0]], [[3, 0], [0, 0]]), False),
    ],
)
def test_growth_at_every_dwell_time_needs_more_than_one_cycle(system, always):
    refutation = growing(Problem(system, dwell_time(period=1)), 1)
    assert bool(check_at_every_dwell_time(refutation)) == always


@pytest.mark.parametrize(
    ("system", "time", "always"),
    [
        (impulsive(-1, "1.000001"), "1e-7", True),
        (impulsive(1, "0.999999"), "1e-5", False),
        (sampled_data(**MOTOR, K1=[3.75, 11.5]), "0.1", True),
        (sampled_data(**MOTOR, K1=[-3.75, -11.5]), "3", False),
        (sampled_data(0, 1, "-1e12"), "1e-9", False),
    ],
)
def test_growth_however_short_the_dwell_times(system, time, always):
    refutation = growing(Problem(system, dwell_time(max=3)), time)
    assert bool(check_at_short_dwell_times(refutation, [0])) == always


def test_a_gain_of_the_wrong_sign_has_no_longest_interval():
    bracket = bisect(Problem(sampled_data(**MOTOR, K1=[3.75, 11.5]), dwell_time(max=1)), "tmax")
    assert bracket.verdict == "unstable"
    assert "no bound" in str(bracket)


def test_a_limit_below_all_that_is_looked_at_is_never_called_no_bound():
    """x' = x, x+ = (1 - 1e-13) x is stable up to 1e-13."""
    bracket = bisect(scalar(1, 1 - F(1, 10**13)), "tmax")
    assert bracket.verdict != "unstable"
    assert "no bound:" not in str(bracket)


def test_periods_that_all_seem_to_grow_are_inconclusive_without_a_proof_of_it():
    problem = Problem(impulsive([[1, 0], [0, -9]], [[2, 0], [0, 0]]), dwell_time(period=1))
    for bound in ("tmin", "tmax", "both"):
        bracket = bisect(problem, bound)
        assert (bracket.verdict, bracket.witness is None) == ("inconclusive", False)


def cycle(*steps, **how):
    return Witness(steps or (Step(F(1)),), 2.0, **how)


def short_dwell_times(core, witness):
    check_short_dwell_times(core, witness, [0])


@pytest.mark.parametrize("check", [check_every_dwell_time, short_dwell_times])
@pytest.mark.parametrize(
    ("core", "witness"),
    [
        (scalar(1, 2, min=1).core, cycle(jumps_stop=True)),
        (with_gain(1, 1, U=[-2], min=1).core, cycle()),
        (
            chain([[[0]], [[0]]], [[[0.1]], [[2]]], [(0, 1), (1, 1)]),
            cycle(Step(F(1), events=(Event(0, F(1)),))),
        ),
    ],
    ids=["stop", "gain", "event"],
)
def test_only_plain_cycles_are_extended(check, core, witness):
    assert "no plain cycle" in rejection(check, core, witness)


def test_a_direction_must_stay_for_every_dwell_time():
    witness = cycle(equilibrium=(F(1),))
    assert check_at_every_dwell_time(Refutation(scalar(0, 1, min=1), witness))
    assert "moves" in check_at_every_dwell_time(Refutation(scalar(-1, 1, min=1), witness)).reason


def two_modes(first, second):
    problem = Problem(switched([{"A": first}, {"A": second}]), dwell_time(period=1))
    return Refutation(problem, cycle(Step(F(1), mode=0), Step(F(1), mode=1)))


def test_one_growing_flow_does_not_speak_for_a_cycle_of_two():
    assert check_refutation(two_modes(1, -0.5))
    assert "may shrink" in check_at_every_dwell_time(two_modes(1, -0.5)).reason


def test_a_mode_whose_dwell_time_stays_long_counts_in_full():
    assert check_at_short_dwell_times(two_modes(1, -0.5), [0, 1])
    assert "do not grow" in check_at_short_dwell_times(two_modes(1, -0.5), [0]).reason


def test_the_passes_that_are_multiplied_out_are_limited():
    def answer(repeat):
        refutation = Refutation(scalar(1, 1, max=1), cycle(Step(F(1), repeat)))
        return check_at_short_dwell_times(refutation, [0])

    assert answer(100)
    assert "do not grow" in answer(101).reason


def test_one_jump_that_shrinks_spoils_growth_at_every_dwell_time():
    """With short dwell times the cycle's map is near 2 / 4."""
    problem = scalar(1, {"vertices": [2, 0.25]}, period=1)
    witness = Witness((Step(F(1)), Step(F(1), jump=1)), 2.0)
    assert "may shrink" in rejection(check_every_dwell_time, problem.core, witness)


def test_one_step_with_an_event_spoils_a_plain_cycle():
    core = chain([[[1]], [[1]]], [[[0.5]], [[1]]], [(0, 1), (1, 1)])
    witness = Witness((Step(F(1)), Step(F(1), events=(Event(0, F(1)),))), 2.0)
    assert "no plain cycle" in rejection(check_every_dwell_time, core, witness)
