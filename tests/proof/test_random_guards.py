"""Each guard of the checks on second moments, with evidence that only it turns down."""

from dataclasses import replace
from fractions import Fraction as F
from functools import cache

import pytest

import impdwell
from impdwell import Certificate, Problem, Refutation, Witness, dwell_time
from impdwell.conditions.methods.mean_square import in_matrices
from impdwell.dynamics.moments import SecondMoments, forms_that_fall
from impdwell.model.evidence.certificates import FrequencyResponse
from impdwell.model.evidence.measures import Reach, Reaches
from impdwell.model.evidence.moments import Choice, MeanSquareFunction, Moments
from impdwell.model.evidence.steps import Step
from impdwell.model.exact.matrices import diagonal, scaled
from impdwell.model.performance.driven import Driven
from impdwell.proof.checker import bounds_shown, check_at_every_dwell_time, check_function
from impdwell.proof.random import moments as moments_module
from proof.forged import ONE, rejection
from proof.test_random import (
    UNIFORM,
    UNIT_RMS,
    at_least,
    at_most,
    grows,
    loop,
    reason,
    scalar,
)

BURSTS = {"probability": 0.1, "after_a_miss": 0.3}
LATE = {"min": 0.1, "max": 0.19}


def with_moments(refutation, **changes):
    moments = replace(refutation.witness.moments, **changes)
    return replace(refutation, witness=replace(refutation.witness, moments=moments))


@cache
def refuted():
    """It has two nodes, and a free time."""
    found = impdwell.analyze(loop(delay=LATE, misses=BURSTS | {"after_a_miss": 0.9})).refutation
    assert reason(found) is None
    return found


@pytest.mark.parametrize(
    ("damage", "said"),
    [
        ({"cycle": ()}, "no such cycle"),
        ({"nodes": (), "P": ()}, "each node"),
        ({"nodes": (0, 0)}, "each node"),
        ({"nodes": (0,)}, "each node"),
        ({"basis": ONE}, "does not fit"),
        ({"horizon": F(0)}, "horizon"),
    ],
)
def test_damaged_moments(damage, said):
    assert said in reason(with_moments(refuted(), **damage))


def test_a_cycle_has_each_time_in_its_range_and_a_function_wherever_it_leads():
    moments = refuted().witness.moments
    for times, said in (((), "is missing"), ((F(1, 20),), "not allowed")):
        cycle = (replace(moments.cycle[0], times=times),)
        assert said in reason(with_moments(refuted(), cycle=cycle))
    assert "no function" in reason(with_moments(refuted(), nodes=(0,), P=moments.P[:1]))


def test_free_times_keep_their_order():
    problem = loop(delay={"min": 0, "max": 0.19, "samples": 1}, jitter=0.04, misses=BURSTS)
    found = impdwell.analyze(problem).refutation
    table = moments_module.lotteries(problem.core)[0]
    name, free = next(
        (k, it.free)
        for k, it in table.items()
        if it.free[0][1] > it.free[-1][0] and len(it.free) == 2
    )
    swapped = Choice(name, (free[0][1], free[1][0]))
    assert "not allowed" in reason(
        with_moments(found, cycle=(swapped,), nodes=(0,), P=found.witness.moments.P[:1])
    )


def test_a_choice_must_be_open_at_each_node():
    delay = {"min": 0.02, "max": 0.1, "distribution": "uniform"}
    found = impdwell.analyze(loop(delay=delay, misses={"in_a_row": 4})).refutation
    moments = found.witness.moments
    miss = next(it for it in moments.cycle if "miss" in it.actions)
    every = with_moments(found, cycle=(miss,), nodes=tuple(range(5)), P=moments.P * 5)
    assert "forbids" in reason(every)


def test_a_witness_on_moments_is_nothing_else():
    found = grows(scalar(0, 2, UNIFORM))
    for more in ({"cycle": (Step(F(1)),)}, {"uncontrollable": ONE}):
        assert "two kinds" in reason(replace(found, witness=replace(found.witness, **more)))


def test_no_other_door_takes_random_timing():
    lossy = loop(misses={"probability": 0.1})
    assert "needs evidence" in reason(Certificate(lossy, FrequencyResponse(F(0))))
    cycle = Refutation(scalar(0, 2, UNIFORM), Witness((Step(F(1)),), 2.0))
    assert "needs evidence" in check_at_every_dwell_time(cycle).reason


def test_each_node_has_a_positive_function():
    proof = impdwell.analyze(loop(misses=BURSTS)).certificate
    P = proof.function.P[0], scaled(proof.function.P[1], F(-1))
    assert "not positive" in reason(replace(proof, function=replace(proof.function, P=P)))


def test_one_node_that_grows_is_enough():
    """A miss doubles the state, and a tick that is met clears it; so P is negative after a miss."""
    misses = {"probability": 0.01, "after_a_miss": 0.5, "input": "zero"}
    system = impdwell.loop(
        plant={"A": 2, "B": 1, "sample_time": 1}, controller={"K": 2}, misses=misses
    )
    found = impdwell.analyze(Problem(system)).refutation
    assert sorted(P[0][0] < 0 for P in found.witness.moments.P) == [False, True]
    assert reason(found) is None
    noisy = replace(found.problem, signals={"sensor_noise": 1})
    floats = SecondMoments(Driven.without_sources(noisy.core))
    cycle, nodes = found.witness.moments.cycle, found.witness.moments.nodes
    basis, P = in_matrices(floats, forms_that_fall(floats, floats.round_of(cycle, nodes)))
    run = Reach(F(1), (), {}, moments=Moments(cycle, nodes, basis, P, costs=P))
    assert sorted(it[0][0] < 0 for it in P) == [False, True]
    assert "not positive" in reason(Refutation(noisy, Reaches({"rms": run})))


def test_the_cells_of_free_times_have_a_limit(monkeypatch):
    proof = impdwell.analyze(loop(delay={"min": 0, "max": 0.1}, misses=BURSTS)).certificate
    monkeypatch.setattr(moments_module, "MOST_CELLS", 0)
    assert "too many cells" in reason(proof)


def test_a_flow_too_fast_for_its_dwell_times_is_turned_down():
    assert "too long" in reason(
        Certificate(scalar(-1e70, 1, UNIFORM), MeanSquareFunction(ONE, (ONE,)))
    )


def test_the_modes_must_share_their_flow():
    problem = loop(delay=0.05, misses=BURSTS)
    function, core = impdwell.analyze(problem).certificate.function, problem.core
    (flow,) = core.modes[0].flows
    other = replace(core.modes[-1], flows=(replace(flow, matrix=diagonal(9, core.states)),))
    assert "flows differ" in rejection(
        check_function, replace(core, modes=(*core.modes[:-1], other)), function
    )


def test_a_jump_at_a_random_time_may_read_only_what_stands_still():
    problem = loop(delay={"min": 0.02, "max": 0.1, "distribution": "uniform"})
    function, core = impdwell.analyze(problem).certificate.function, problem.core
    tick = next(it for it in core.jumps if it.resets)
    jumps = tuple(replace(it, vertices=tick.vertices) for it in core.jumps)
    assert "reads what moves" in rejection(check_function, replace(core, jumps=jumps), function)


@pytest.mark.parametrize("damage", [{"measure": "load_gain"}, {"level": F(-2)}, {"level": F(0)}])
def test_a_mean_cost_bounds_only_an_rms(damage):
    (part,) = at_most(UNIT_RMS, 2, 1).function.parts
    assert "no bound on an rms" in rejection(bounds_shown, UNIT_RMS, replace(part, **damage))


def test_moments_reach_only_an_rms():
    run = at_least(UNIT_RMS, "0.5", "0.4").witness.runs["rms"]
    for runs in ({"load_gain": run}, {"rms": replace(run, value=-run.value)}):
        assert "only an rms" in reason(Refutation(UNIT_RMS, Reaches(runs)))


def test_each_node_of_a_cycle_bears_out_the_least_rms():
    problem = replace(loop(misses=BURSTS), signals={"load_noise": 1})
    run = impdwell.performance(problem, "rms").measures["rms"].run

    def changed(**changes):
        runs = {"rms": replace(run, moments=replace(run.moments, **changes))}
        return reason(Refutation(problem, Reaches(runs)))

    assert changed() is None
    assert "may be below" in changed(h=(F(0), F(100)))
    assert "each node" in changed(h=(F(0),))


def test_noise_that_passes_straight_through_has_no_expected_rms():
    def noisy(plant):
        system = impdwell.loop(plant=plant, controller={"K": 0.5}, misses=BURSTS)
        return Problem(system, dwell_time(period=0.2), signals={"load_noise": 1})

    for name, said in (("rms", "reaches y directly"), ("rms_input", "reads the load")):
        (part,) = impdwell.performance(noisy("1/(s + 1)"), name).certificate.function.parts
        assert said in rejection(bounds_shown, noisy("(s + 2)/(s + 1)"), part)
    two = {"A": -1, "B": 1, "C": [[1], [1]], "D": [[0], [1]]}
    system = impdwell.loop(plant=two, controller={"K": [[0.5, 0]]}, misses=BURSTS)
    both = Problem(system, dwell_time(period=0.2), signals={"load_noise": 1, "output": [1, 2]})
    assert "reaches y directly" in rejection(bounds_shown, both, replace(part, measure="rms"))
