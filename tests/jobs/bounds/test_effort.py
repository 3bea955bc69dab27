"""Tests of impdwell.jobs.bounds.effort."""

import numpy as np
import pytest
from reference import case

import impdwell
from impdwell import Problem, dwell_time, impulsive
from impdwell.jobs.bounds.effort import BUDGET, Effort
from impdwell.jobs.evidence.ladder import rungs_for
from impdwell.jobs.evidence.prover import Attempt


def effort_with(**options):
    problem = impdwell.load(case("six_states")).with_options(**options)
    effort = Effort(problem, rungs_for(problem))
    return effort, effort.rungs[0], effort.rungs[-1]


def overspend(effort, rung):
    effort.charge(effort.core, rung, Attempt(expense=2 * BUDGET["normal"]), 0, 0)


def test_the_budget_stops_all_but_the_first_rung():
    effort, first, last = effort_with()
    overspend(effort, first)
    assert effort.should_begin(last, 0.1)
    overspend(effort, last)
    assert not effort.should_begin(last, 0.1)
    assert effort.is_spent(last, 0.1)
    assert not effort.is_spent(first, 0.1)


def test_while_nothing_is_proved_each_rung_has_one_attempt():
    effort, _, last = effort_with()
    overspend(effort, effort.rungs[-2])
    assert effort.should_begin(last, None)
    assert not effort.is_spent(last, None)
    overspend(effort, last)
    assert effort.is_spent(last, None)


@pytest.mark.parametrize(
    ("options", "waits"), [({}, True), ({"effort": "high"}, False), ({"tolerance": 1e-6}, False)]
)
def test_dear_rungs_wait_below_a_gap_of_a_twentieth_of_a_percent(options, waits):
    effort, first, last = effort_with(**options)
    assert (effort.closed_gap(last) >= 5e-4) == waits
    assert effort.closed_gap(first) < 5e-4


def test_a_costly_attempt_is_repeated_only_on_a_wide_gap():
    effort, _, last = effort_with()
    effort.charge(effort.core, last, Attempt(expense=0.8 * BUDGET["normal"]), 0, 0)
    assert effort.is_spent(last, 0.01)
    assert not effort.is_spent(last, 0.1)


def test_a_wide_gap_under_uncertain_flows_is_left_to_degree_4():
    flows = {"vertices": [-np.eye(5), -2 * np.eye(5)]}
    problem = Problem(impulsive(flows, np.eye(5)), dwell_time(min=0.1, max=1))
    rungs = rungs_for(problem)
    blend = next(rung for rung in rungs if rung.function == "blend")
    begins = [Effort(problem, rungs).should_begin(blend, gap) for gap in (0.05, 0.3, None)]
    assert begins == [True, False, False]
