"""Tests of impdwell.proof.cycles."""

from dataclasses import replace
from fractions import Fraction as F

import numpy as np
import pytest
from reference import scalar

import impdwell
from impdwell import Problem, Refutation, Witness, dwell_time, impulsive, switched
from impdwell.model.core.form import Core, Jump, Mode
from impdwell.model.evidence.steps import Event, Step
from impdwell.proof.checker import check_refutation
from impdwell.proof.cycles import check_cycle
from proof.forged import chain, polytope, rejection, with_event, with_gain


def test_witnesses_must_grow_and_keep_to_the_rules():
    def accepted(problem, *steps, **how):
        return bool(check_witness(problem, Witness(steps, 2.0, **how)))

    problem = scalar(-1, 2, min=0.5, max=1)
    assert accepted(problem, Step(F("0.6931")))
    assert not accepted(problem, Step(F("0.6932")))
    assert not accepted(problem, Step(F("0.4")))
    assert not accepted(scalar(1, 0, min=1, max=2), Step(F(1)), jumps_stop=True)
    assert accepted(scalar(0, 1, period=1), Step(F(1)))  # the state stays as it is
    assert not accepted(scalar(0, 1 - F(1, 10**400), period=1), Step(F(1)))
    modes = Problem(switched([{"A": 1}, {"A": -5}]), dwell_time(min=1, max=2))
    assert not accepted(modes, Step(F(1), mode=0))
    assert not accepted(modes, Step(F(2), repeat=9, mode=0), Step(F(1), mode=1))
    held = Problem(impdwell.sampled_data(-1, 1, 0), dwell_time(min=1)).with_options(decay_rate=0.1)
    assert not accepted(held, Step(F(1)), jumps_stop=True, decay_rate=F(1, 10))


def test_growth_shows_even_where_every_squared_power_has_trace_zero():
    cycle = 1.001 * np.roll(np.eye(3), 1, axis=0)
    assert check_witness(
        Problem(impulsive(0, cycle), dwell_time(period=1)), Witness((Step(F(1)),), 1)
    )


def check_witness(problem, witness):
    return check_refutation(Refutation(problem, witness))


STEP, HALF = Step(F(1)), F(1, 2)
BOTH_HALVES = ((0, HALF), (1, HALF))
TWO_FLOWS = scalar({"vertices": [[[0]], [[-1]]]}, 0.5, min=1)


def reason(problem, *steps, **how):
    return check_witness(problem, Witness(steps, 2.0, **how)).reason


def refusal(core, *steps, **how):
    return rejection(check_cycle, core, Witness(steps, 2.0, **how))


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"mode": -1}, "a step is invalid"),
        ({"mode": 1}, "a step is invalid"),
        ({"repeat": -1}, "a step is invalid"),  # the inverse of the map would grow
        ({"repeat": 0}, "a step is invalid"),
        ({"repeat": 2**60}, "a step is invalid"),
        ({"jump": -1}, "a vertex does not exist"),
        ({"jump": 1}, "a vertex does not exist"),
        ({"flow": ((-1, F(1)),)}, "a vertex does not exist"),
        ({"flow": ((2, F(1)),)}, "a vertex does not exist"),
        ({"flow": ((0, HALF), (-1, HALF))}, "a vertex does not exist"),
        ({"flow": ((0, F(2)), (1, F(-1)))}, "does not fill"),
        ({"flow": ((0, F(1)), (1, F(0)))}, "does not fill"),
    ],
    ids=str,
)
def test_a_step_must_be_well_formed(change, expected):
    assert expected in reason(TWO_FLOWS, replace(STEP, **change))


def test_a_flow_may_not_be_cut_short():
    """2 exp(-1/2) > 1 > 2 exp(-1)."""
    assert "does not fill" in reason(scalar(-1, 2, min=1), replace(STEP, flow=((0, HALF),)))


def test_a_cycle_needs_steps_and_the_decay_rate_of_its_problem():
    problem = scalar(1, 2, period=1)
    assert "another problem" in refusal(problem.core)
    assert "another problem" in reason(problem, STEP, decay_rate=F(1))


def test_a_flow_at_rest_is_a_witness_only_if_it_alone_goes_on_for_ever():
    assert reason(TWO_FLOWS, STEP, jumps_stop=True) is None
    assert "shown to grow" in reason(TWO_FLOWS, STEP)
    for flow in (((1, F(1)),), BOTH_HALVES):
        assert "shown to grow" in reason(TWO_FLOWS, replace(STEP, flow=flow), jumps_stop=True)
    assert "may not stop" in reason(TWO_FLOWS, STEP, STEP, jumps_stop=True)


def test_a_gain_that_depends_on_the_clock_counts():
    assert reason(with_gain(1, 1, U=[-0.5], min=1), STEP) is None
    assert "shown to grow" in reason(with_gain(1, 1, U=[-2], min=1), STEP)
    at_rest_when_open = with_gain(0, 1, U=[-1], min=1)
    assert "shown to grow" in reason(at_rest_when_open, STEP, jumps_stop=True)
    assert "depends on the clock" in reason(at_rest_when_open, STEP, equilibrium=(F(1),))


@pytest.mark.parametrize("side", ["equilibrium", "conserved"])
def test_a_direction_must_be_one_that_nothing_moves(side):
    one, still = {side: (F(1),)}, scalar(0, 1, min=1)
    assert reason(still, STEP, **one) is None
    assert "moves" in reason(scalar(-1, 1, min=1), STEP, **one)
    assert "moves" in reason(scalar(0, 0.5, min=1), STEP, **one)
    assert "does not fit" in reason(scalar(-1, 0.5, min=1), STEP, **{side: (F(0),)})
    assert "does not fit" in reason(still, STEP, **{side: (F(1), F(1))})
    assert "stands alone" in reason(still, STEP, jumps_stop=True, **one)
    assert "stands alone" in reason(still, STEP, equilibrium=(F(1),), conserved=(F(1),))


def test_a_step_begins_with_a_reset_into_its_mode():
    core = with_event(a=1)
    step = Step(F(2), events=(Event(0, HALF),))
    assert "no such jump" in refusal(core, Step(F(2), mode=1))
    assert "no such jump" in refusal(core, Step(F(2), mode=1, entry=0))
    assert "no such jump" in refusal(core, Step(F(2), mode=1, entry=1))
    for entry in (-2, 1, 2):  # one that does not exist stands for the first reset
        check_cycle(core, Witness((replace(step, entry=entry),), 2.0))


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        ((Event(0, F(1), vertex=-1),), "a vertex does not exist"),
        ((Event(0, F(3)),), "out of its window"),  # it would flow for longer than the step
        ((Event(0, F(1)), Event(1, F(2)), Event(0, F(2))), "a reset is no event"),
    ],
)
def test_an_event_must_happen_within_its_step(events, expected):
    core = with_event(event=(0, 3), a=0.3)
    assert expected in refusal(core, Step(F(2), events=events))


def test_a_reset_keeps_to_its_own_window():
    """The jump that doubles the state comes only after a dwell time of 1."""
    doubles = Jump(0, 0, polytope(2), dwell_time(period=1))
    halves = Jump(0, 0, polytope(0.5), dwell_time(period=0.1))
    core = Core((Mode(None, polytope(-1)),), (doubles, halves))
    assert "may not follow" in refusal(core, Step(F(1, 10), entry=0))


def test_no_event_comes_once_the_jumps_have_stopped():
    core = with_event(a=1)
    lasting = Jump(0, 0, polytope(1), dwell_time(min=1))
    core = replace(core, jumps=(*core.jumps, lasting))
    step = Step(F(2), events=(Event(0, HALF),))
    assert "may not stop" in refusal(core, step, jumps_stop=True)


@pytest.mark.parametrize("flow", [1, {"vertices": [0, 1]}], ids=str)
def test_a_held_input_that_moves_is_no_witness(flow):
    core = replace(scalar(flow, 1, min=1).core, held=1)
    assert "may match an equilibrium" in refusal(core, STEP, jumps_stop=True)


def test_a_vertex_whose_turn_comes_after_an_event_does_not_flow_backwards_before_it():
    core = chain([[[0]], [[0]]], [[[1]], [[10]]], [(0, 1), (1, 1)])
    core = replace(core, modes=(Mode(None, polytope(0, -100)),) * 2)
    step = Step(F(1), flow=BOTH_HALVES, events=(Event(0, F(1, 100)),))
    assert "shown to grow" in refusal(core, step)
