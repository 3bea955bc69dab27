"""Each guard of the checks on measures, with evidence that only it turns down.

The loop is x' = u + w under u = -x/2. The plain system is x' = -x + w, with y = x.
"""

from dataclasses import replace
from fractions import Fraction as F

import numpy as np
import pytest
from flint import arb

import impdwell
from impdwell import Certificate, Refutation, verify
from impdwell.model.evidence.measures import (
    Envelope,
    Frame,
    MeasureBounds,
    Reach,
    Reaches,
    Storage,
    Stored,
)
from impdwell.model.exact.matrices import diagonal
from impdwell.model.performance.driven import driven
from impdwell.proof.checker import bounds_shown
from impdwell.proof.performance.doubles import Balls
from impdwell.proof.performance.measures import _exact, final_value, reached_in, tube_of
from impdwell.proof.performance.norms import spectral_norm
from proof.forged import ONE, TWO, rejection
from proof.test_measures import LATE, MISSING, found, loop, part_for

TICK = Frame(0, (F(1),), (0,))
RUN = Reach(F(0), (TICK,), {}, 0, F(1))
RAGGED = ((F(1), F(0)), (F(0),))
TOLERANCE = {"plant": "g/s", "more": "parameters: {g: {min: 0.9, max: 1.1}}"}
DIRECT = {"plant": "(s + 2)/(s + 1)"}
VARYING = "parameters: {g: {min: 0.9, max: 1.1, varies: true}}"


def plain(J=0.5, dwell="{min: 1, max: 2}", A=-1):
    return impdwell.loads(
        f"system: {{type: impulsive, A: {A}, J: {J}}}\ndwell_time: {dwell}\n"
        "signals: {E: 1, C: 1, load_noise: 2}"
    )


def open_loop():
    return impdwell.loads(
        "system: {type: sampled-data, A: -1, B: 1}\ndwell_time: {period: 1}\nsignals: {E: 1, C: 1}"
    )


def stored(knots=(0, 2), R=((1,),), h=((0, 1),)):
    pieces = tuple(tuple(diagonal(F(x), 1) for x in piece) for piece in R)
    return Stored(tuple(map(F, knots)), pieces, tuple(tuple(map(F, piece)) for piece in h))


GAIN = Storage("load_gain", {}, F(2), ONE, (stored(),))
RMS = replace(GAIN, measure="rms")


def test_the_functions_that_are_damaged_below_are_sound():
    assert bounds_shown(plain(), GAIN) == {"load_gain": 2}
    assert bounds_shown(plain(), RMS) == {"rms": 2}


@pytest.mark.parametrize(
    ("damage", "reason"),
    [
        ({"level": F(-2)}, "must be positive"),
        ({"level": F(0)}, "must be positive"),
        ({"measure": "overshoot"}, "for a gain or an rms"),
        ({"measure": "rms_input"}, "no such signal"),
        ({"box": {"g": (F(0), F(1))}}, "other parameters"),
        ({"basis": diagonal(0, 1)}, "singular"),
        ({"basis": ((F(1),), (F(1),))}, "basis has the wrong size"),
        ({"basis": ((F(1), F(1)),)}, "basis has the wrong size"),
        ({"modes": (stored((0, 1, 2)),)}, "missing"),
        ({"modes": (stored(h=((0,), (0,))),)}, "missing"),
        ({"modes": (stored((0,), (), ()),)}, "missing"),
        ({"modes": (stored((0, 3, 2), ((1,),) * 2, ((0,),) * 2),)}, "in order"),
        ({"modes": (stored(h=((),)),)}, "no coefficient"),
        ({"modes": (stored(h=((0,) * 500,)),)}, "too many"),
    ],
)
def test_a_damaged_storage_function(damage, reason):
    assert reason in rejection(bounds_shown, plain(), replace(RMS, **damage))


@pytest.mark.parametrize("part", [GAIN, RMS])
def test_a_storage_function_must_fall_at_each_jump(part):
    assert "at a jump" in rejection(bounds_shown, plain(J=9), part)


def test_each_piece_of_a_storage_function_is_its_own():
    """Only the second rises too fast; and beyond the last knot the function is constant."""
    rising = stored((0, 1, 2), ((1, 1), (1, 9)), ((0,),) * 2)
    assert "along a flow" in rejection(bounds_shown, plain(), replace(GAIN, modes=(rising,)))
    falling = replace(GAIN, level=F(20), modes=(stored((0, 1), ((9, 1),)),))
    assert "along a flow" in rejection(bounds_shown, plain(0.1, A=0), falling)
    assert bounds_shown(plain(0.1, "{period: 1}", A=0), falling)


def test_noise_that_passes_straight_through_has_no_bound():
    part = replace(part_for(found(), "rms"), level=F(100))
    assert "reaches y directly" in rejection(bounds_shown, loop(**DIRECT), part)
    part = impdwell.performance(loop(plant="1/(s + 1)"), "rms_input").certificate.function.parts[0]
    assert "reads the load" in rejection(bounds_shown, loop(**DIRECT), replace(part, level=F(100)))


@pytest.mark.parametrize(
    ("damage", "reason"),
    [
        ({"source": "signal"}, "for a step or a load"),
        ({"basis": RAGGED}, "wrong size"),
        ({"basis": TWO[:1]}, "wrong size"),
        ({"basis": diagonal(0, 2)}, "singular"),
        ({"centre": (F(0),)}, "wrong size"),
        ({"guide": diagonal(1, 2, 3)}, "wrong size"),
        ({"directions": ()}, "wrong size"),
        ({"directions": ((F(1),) * 3, (F(1),))}, "wrong size"),
        ({"frames": 0}, "needs frames"),
        ({"frames": 3_000_000}, "too large"),
        ({"norms": (TWO, TWO)}, "each node needs a norm"),
        ({"norms": (RAGGED,)}, "wrong size"),
        ({"norms": (TWO[:1],)}, "wrong size"),
        ({"norms": (diagonal(0, 2),)}, "norm is singular"),
        ({"guide": diagonal(10**150, 3), "frames": 9}, "beyond all bounds"),
    ],
)
def test_a_damaged_envelope(damage, reason):
    assert reason in rejection(bounds_shown, loop(), replace(part_for(found(), "step"), **damage))


def test_an_envelope_is_for_a_closed_loop_that_does_not_vary():
    part = part_for(found(), "load")
    assert "for a loop" in rejection(bounds_shown, plain(), part)
    assert "lacks a gain" in rejection(bounds_shown, open_loop(), part)
    assert "does not vary" in rejection(
        bounds_shown, loop(plant="{A: 0, B: g}", more=VARYING), part
    )
    empty = replace(part, box={"g": (F(11, 10), F(9, 10))})
    assert "is empty" in rejection(bounds_shown, loop(**TOLERANCE), empty)
    pole = loop(plant="1/(g*s)", more="parameters: {g: {min: -1, max: 2}}")
    assert "0" in rejection(bounds_shown, pole, replace(part, box={"g": (F(1), F(2))}))


def test_a_final_value_is_of_one_output_and_is_not_zero():
    assert "is zero" in rejection(final_value, loop(plant="1/(s + 1)", law="{K: 0}"))
    two = loop(plant="{A: [-1 0; 0 -2], B: [1; 1]}", law="{K: [1 1]}")
    two = replace(two, signals=replace(two.signals, output=(1, 2)))
    assert "one output" in rejection(final_value, two)


def test_evidence_must_say_something():
    assert "no run" in verify(Refutation(loop(), Reaches({}))).reason
    assert "no bound" in verify(Certificate(loop(), MeasureBounds({}, ()))).reason
    assert "not shown" in verify(Certificate(loop(), MeasureBounds({"rms": F(9)}, ()))).reason


def test_products_and_norms_that_doubles_cannot_vouch_for():
    long, wide = Balls.exact(np.ones((1, 1001))), Balls.exact(np.ones((5000, 1)))
    assert "too large" in rejection(Balls.__matmul__, long, long.turned)
    assert "too large" in rejection(Balls.__matmul__, wide, wide.turned)
    assert "beyond all bounds" in rejection(spectral_norm, Balls.exact(np.array([[[1, np.nan]]])))


@pytest.mark.parametrize(
    ("name", "damage", "reason"),
    [
        ("speed", {}, "no such measure"),
        ("load_peak", {"never_settles": True}, "only settling"),
        ("load_peak", {"frames": ()}, "is empty"),
        ("load_peak", {"frames": (replace(TICK, path=-1),)}, "no such path"),
        ("load_peak", {"frames": (replace(TICK, path=1),)}, "no such path"),
        ("load_peak", {"frames": (replace(TICK, times=(F(1),) * 2),)}, "incomplete"),
        ("load_peak", {"frames": (Frame(0, (F(1),) * 2, (0, 0)),)}, "incomplete"),
        ("load_peak", {"frames": (replace(TICK, times=(F(1, 2),)),)}, "not allowed"),
        ("load_peak", {"frames": (replace(TICK, vertices=(-1,)),)}, "no such vertex"),
        ("load_peak", {"frames": (replace(TICK, vertices=(1,)),)}, "no such vertex"),
        ("load_peak", {"time": F(-1)}, "not in the last frame"),
        ("load_peak", {"stage": -1}, "not in the last frame"),
        ("load_peak", {"stage": 1}, "not in the last frame"),
        ("load_gain", {}, "needs its signal"),
        ("load_gain", {"signal": ((),)}, "amiss"),
        ("load_gain", {"signal": (((F(1),), (F(1), F(1))),)}, "amiss"),
        ("load_gain", {"signal": (((F(0),),),)}, "signal is zero"),
    ],
)
def test_a_damaged_run(name, damage, reason):
    assert reason in rejection(reached_in, loop(), name, replace(RUN, **damage))


def test_a_run_keeps_to_its_problem():
    assert "lacks a gain" in rejection(reached_in, open_loop(), "rms", RUN)
    assert "is for a loop" in rejection(reached_in, plain(), "rms_input", RUN)
    for g in (F(1, 2), F(2)):
        outside = replace(RUN, parameters={"g": g})
        assert "out of its range" in rejection(reached_in, loop(**TOLERANCE), "load_peak", outside)
    instant = replace(RUN, frames=(replace(TICK, times=(F(0),)),))
    assert "not allowed" in rejection(reached_in, plain(dwell="{max: 1}"), "rms", instant)
    for_ever = replace(RUN, never_settles=True)
    assert "does not converge" in rejection(reached_in, loop(law="{K: 2.5}"), "settling", for_ever)


def test_the_events_of_a_run_keep_their_windows_and_their_order():
    late = Frame(0, (F(4, 5), F(1)), (0, 0))
    assert "not allowed" in rejection(reached_in, loop(LATE), "rms", replace(RUN, frames=(late,)))
    wrong = replace(RUN, frames=(Frame(0, (F(1, 2), F(1)), (0, 1)),))
    assert "no such vertex" in rejection(reached_in, loop(LATE), "rms", wrong)
    problem = loop("delay: {min: 0, max: 0.95, samples: 1}, jitter: 0.2")
    paths = driven(problem, "signal").graph.paths
    k, path = next((k, it) for k, it in enumerate(paths) if it.windows[0].max > it.windows[1].min)
    times = (path.windows[0].max, *(it.min for it in path.windows[1:]))
    swapped = replace(RUN, frames=(Frame(k, times, (0,) * len(times)),))
    assert "not allowed" in rejection(reached_in, problem, "rms", swapped)


def test_a_run_does_not_flow_with_one_vertex_and_watch_another():
    problem = loop(plant="{A: 0, B: g, C: g}", more=VARYING)
    other = replace(RUN, frames=(replace(TICK, flow=1),))
    assert reached_in(problem, "load_peak", RUN) > 0
    assert "clash" in rejection(reached_in, problem, "load_peak", other)


def test_a_run_begins_with_no_earlier_misses():
    problem = loop("misses: {in_a_row: 2}")
    system = driven(problem, "load")
    first = {path for node, path in system.graph.links if node in system.rested}
    second = next(path for _, path in system.graph.links if path not in first)
    run = replace(RUN, frames=(replace(TICK, path=second),))
    assert "begin at rest" in rejection(reached_in, problem, "load_peak", run)


def test_each_norm_and_each_row_of_a_basis_has_the_right_size():
    part = replace(part_for(found(MISSING), "step"), norms=(TWO, TWO[:1]))
    assert "wrong size" in rejection(bounds_shown, loop(MISSING), part)
    part = replace(part_for(found(), "rms"), basis=RAGGED)
    assert "wrong size" in rejection(bounds_shown, loop(), part)


def test_a_storage_function_must_have_begun_where_a_jump_enters():
    part = part_for(found(LATE), "load_gain")
    stored = [replace(it, knots=(F(1, 10**6), *it.knots[1:])) for it in part.modes]
    for k in range(len(stored)):
        modes = (*part.modes[:k], stored[k], *part.modes[k + 1 :])
        assert "too late" in rejection(bounds_shown, loop(LATE), replace(part, modes=modes))


def test_a_cycle_that_rings_for_ever_has_no_limit():
    ringing = loop(plant="{A: 1, B: 1, sample_time: 1}", law="{K: 2}")
    for_ever = replace(RUN, never_settles=True)
    assert "does not converge" in rejection(reached_in, ringing, "settling", for_ever)


def test_a_value_must_be_finite_and_of_a_size_that_can_be_written():
    assert "not finite" in rejection(_exact, arb("inf"))
    assert "out of range" in rejection(_exact, arb(2) ** 10**6)


def test_a_norm_does_not_trust_the_singular_vectors(monkeypatch):
    monkeypatch.setattr(np.linalg, "svd", lambda M: (None, None, M * 0))
    assert "not found" in rejection(spectral_norm, Balls.exact(np.eye(2)[None]))


def test_the_bound_for_all_later_time_holds_in_its_own_first_frame():
    """The second frame begins with y = 1/2."""
    norm, nothing = ((F(1), F(0)), (F(0), F(100))), diagonal(0, 3)
    part = Envelope("step", {}, (F(1), F(0)), TWO, nothing, nothing, 1, 1, F(0), 1, (norm,))
    assert 0.49 < -tube_of(loop(), part).bounds[1, -1, 0, 0] <= 0.5
