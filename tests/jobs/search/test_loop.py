"""The loop, with goals that are made up, and what a run keeps when it is cut short."""

import math

import pytest
from reference import case

import impdwell
from impdwell import Problem, dwell_time, loop
from impdwell.dynamics.crossing import crossing
from impdwell.jobs.search import settings
from impdwell.jobs.search.loop import Move, digits_open, leaving_open, search
from impdwell.jobs.timer import Timer
from impdwell.model.pulse import pulse


class Listed:
    """Each move is offered once, and takes its `real` seconds in a hundred pulses."""

    def __init__(self, **moves):
        self.left, self.begun, self.finished = moves, [], []

    def moves(self):
        for name, (real, *rest) in self.left.items():
            yield Move(name, lambda name=name, real=real: self.run(name, real), *rest)

    def run(self, name, seconds):
        del self.left[name]
        self.begun.append(name)
        for _ in range(100):
            pulse(seconds * 1e4)
        self.finished.append(name)


def test_needed_moves_come_first_and_then_the_best_for_their_cost():
    goal = Listed(fair=(1, 1, 1), best=(1, 1, 2), poor=(1, 1, 1e-3), needed=(0.1, 99, 1e-3, True))
    search([goal], Timer(), "normal")
    assert goal.finished == ["needed", "best", "fair"]


def test_a_move_that_costs_far_more_than_it_said_is_abandoned():
    goal, timer = Listed(liar=(1000, 0.01, 0.1), honest=(1, 1, 1)), Timer()
    search([goal], timer, "normal")
    assert (goal.begun, goal.finished, timer.cut_short) == (["liar", "honest"], ["honest"], None)
    assert timer.work < settings.BUDGET


@pytest.mark.parametrize(("effort", "count"), [("normal", 2), ("high", 5)])
def test_all_goals_share_one_budget(effort, count):
    cost = 0.4 * settings.BUDGET
    goals = [Listed(move=(cost, cost, 100)) for _ in range(5)]
    search(goals, Timer(), effort)
    assert sum(len(goal.finished) for goal in goals) == count


def test_the_second_digit_is_worth_far_more_than_the_fifth():
    first, second, _, fourth, fifth = (digits_open(1 - 10.0**-k, 1) for k in range(1, 6))
    assert first - second > 20 * (fourth - fifth) > 0
    assert leaving_open(second, 1) == pytest.approx(0.99)


@pytest.mark.parametrize(("below", "above"), [(0, 3), (3, 0)])
def test_a_crossing_lies_on_the_positive_side_after_few_steps(below, above):
    seen, sign = [], 1 if above else -1
    found = crossing(lambda x: seen.append(x) or sign * (x**3 - 2), below, above)
    assert sign * (found**3 - 2) > 0
    assert found == pytest.approx(2 ** (1 / 3), rel=1e-10)
    assert len(seen) < 20


def test_a_table_that_is_cut_short_has_both_values_in_every_row():
    def ctrl_c_once_all_rows_have_begun(what, *_):
        seen.append(what)
        if seen.count("the simplest cycles") > 1 and " at " in what:
            raise KeyboardInterrupt

    seen = []
    problem = Problem(loop({"A": 0, "B": 1}, {"K": 1.8}, delay=0.45), dwell_time(period=1))
    result = impdwell.margins(problem, progress=ctrl_c_once_all_rows_have_begun)
    assert (result.verdict, result.run.cut_short) == ("stable", "interrupted")
    for row in result.rows:
        assert row.bracket.proved == (row.now or 0) < row.bracket.unstable_at
        assert impdwell.verify(row.bracket.certificate)


def test_a_bound_is_at_least_the_value_that_analyze_proves(monkeypatch):
    """Only a dearer method proves this range, and no digit is worth one."""
    monkeypatch.setattr(settings, "CHANCE", 0.05)
    monkeypatch.setattr("impdwell.jobs.search.proved_side.digits_open", lambda *_: 0.0)
    problem = Problem(impdwell.load(case("output_feedback")).system, dwell_time(min=0.001, max=2.1))
    assert impdwell.bisect(problem, "tmax").proved >= 2.1


def test_results_repeat_to_the_last_digit():
    first, second = (impdwell.bisect(case("example5_sampled"), "tmax") for _ in range(2))
    assert first.certificate == second.certificate
    assert math.isfinite(first.proved)
