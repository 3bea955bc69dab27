"""Bounds on measures and the runs that reach them: what the checker must reject.

The loop is x' = u + w under u = -x/2, sampled each second. After a unit step x_k = 1 - 2^-k, and
after a unit load x_k = 2 (1 - 2^-k), with straight lines in between.
"""

import math
from dataclasses import replace
from fractions import Fraction as F
from functools import cache

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import linprog

import impdwell
from impdwell import Certificate, Refutation, verify
from impdwell.model.evidence.measures import Envelope, Frame, MeasureBounds, Reach, Reaches, Storage
from impdwell.model.exact.matrices import diagonal, scaled
from impdwell.model.performance.driven import driven
from impdwell.proof.balls import RejectedError
from impdwell.proof.checker import bounds_shown, value_reached
from impdwell.proof.performance.doubles import Balls
from impdwell.proof.performance.frame_maps import FrameMaps
from impdwell.proof.performance.norms import spectral_norm

LAG = "{num: [2], den: [1, 3, 2]}"
PI = "{kp: 2, ki: 2, sample_time: 0.2}"


def loop(faults="", plant="1/s", law="{K: 0.5}", period=1, more="", noise=1):
    return impdwell.loads(
        f"system: {{type: loop, plant: {plant}, controller: {law}, {faults}}}\n"
        f"sampling: {{period: {period}}}\n"
        f"signals: {{load_noise: {noise}, sensor_noise: 0.1}}\n{more}"
    )


@cache
def found(faults=""):
    return impdwell.performance(loop(faults))


def accepts(problem, bounds, parts):
    return verify(Certificate(problem, MeasureBounds(bounds, tuple(parts)))).accepted


def part_for(result, name):
    parts = result.certificate.function.parts
    return next(it for it in parts if name in (getattr(it, "measure", 0), getattr(it, "source", 0)))


LATE, MISSING = "delay: {min: 0, max: 0.6}", "misses: {in_a_row: 1}"


@pytest.mark.parametrize("faults", ["", LATE, MISSING])
def test_no_bound_below_a_reached_value_passes(faults):
    result = found(faults)
    assert verify(result.certificate)
    for name, measure in result.measures.items():
        if measure.reached:
            false = {name: F(measure.reached) * F(999, 1000)}
            parts = result.certificate.function.parts
            lowered = [
                replace(it, level=false[name]) for it in parts if getattr(it, "measure", 0) == name
            ]
            assert not accepts(result.problem, false, lowered or parts), name


@pytest.mark.parametrize("faults", [LATE, MISSING, "jitter: 0.4", "delay: 0.5"])
@pytest.mark.parametrize("name", ["load_gain", "rms", "settling"])
def test_a_proof_without_faults_does_not_hold_with_them(faults, name):
    bounds = {name: found().certificate.function.bounds[name]}
    part = part_for(found(), "step" if name == "settling" else name)
    assert accepts(loop(), bounds, [part])
    assert not accepts(loop(faults), bounds, [part])


@pytest.mark.parametrize("name", ["rms", "rms_input"])
@pytest.mark.parametrize("signal", ["load_noise", "sensor_noise"])
def test_each_noise_counts(name, signal):
    problem, part = loop(), part_for(found(), name)
    louder = replace(problem, signals=replace(problem.signals, **{signal: F(2)}))
    assert not accepts(louder, {name: part.level}, [part])


def test_a_function_of_one_signal_does_not_serve_another():
    part = replace(part_for(found(), "rms_input"), measure="rms")
    assert not accepts(loop(), {"rms": part.level}, [part])


def test_a_negative_function_hides_no_instability():
    """With x' = x + w and y = x, V = -x^2 satisfies every inequality but V > 0."""
    problem = impdwell.loads(
        "system: {type: impulsive, A: 1, J: 2}\ndwell_time: {period: 1}\nsignals: {E: 1, C: 1}"
    )
    stored = replace(part_for(found(), "load_gain").modes[0], knots=(F(0), F(1)), h=((F(0),),))
    stored = replace(stored, R=((diagonal(-1, 1),),))
    with pytest.raises(RejectedError, match="not positive"):
        bounds_shown(problem, Storage("load_gain", {}, F(9), diagonal(1, 1), (stored,)))


def test_damaged_functions_are_rejected():
    part = part_for(found(), "rms")
    (stored,) = part.modes
    R, h = stored.R[0], stored.h[0]
    for reason, damage in {
        "continuous": {"knots": (F(0), F(1), F(2)), "R": (R, R), "h": (h, h)},
        "too late": {"knots": (F(1, 2), F(1))},
        "along a flow": {"R": (tuple(scaled(M, F(1, 2)) for M in R),)},
        "at a jump": {"h": (tuple(x - 9 * k for k, x in enumerate(h)),)},
        "in order": {"knots": (F(0), F(0))},
    }.items():
        with pytest.raises(RejectedError, match=reason):
            bounds_shown(loop(), replace(part, modes=(replace(stored, **damage),)))


@pytest.mark.parametrize("seed", range(12))
def test_no_choice_of_an_envelope_shows_a_false_bound(seed):
    """Whatever its hints, and however few frames it follows."""
    result, random = found([LATE, MISSING][seed % 2]), np.random.default_rng(seed)
    part = part_for(result, ["step", "load"][seed // 2 % 2])

    def shaken(M):
        return tuple(tuple(x + F(random.normal() / 200) for x in row) for row in M)

    part = replace(part, guide=shaken(part.guide), directions=shaken(part.directions))
    part = replace(
        part, centre=shaken([part.centre])[0], frames=1 + seed // 4, speed=F(seed % 3, 9)
    )
    shown = bounds_shown(result.problem, part)
    assert shown
    assert all(bound >= result.measures[name].reached for name, bound in shown.items())


def test_an_unstable_loop_has_no_envelope():
    """Its first frames are harmless: the pole is at z = -1.01."""
    part = replace(part_for(found(), "load"), frames=2)
    with pytest.raises(RejectedError, match="for all time"):
        bounds_shown(loop(law="{K: 2.01}"), part)


def test_norms_bound_heavy_faults_and_hide_no_growth():
    """Two misses in a row hold u for 3 s, which multiplies x by 1 - 3 K."""
    problem = loop("misses: {in_a_row: 2}", law="{K: 0.65}")
    result = impdwell.performance(problem, "overshoot")
    part = part_for(result, "step")
    assert part.norms
    assert 0.949 < result.measures["overshoot"].reached <= result.measures["overshoot"].proved
    assert bounds_shown(problem, replace(part, frames=1))["overshoot"] >= 0.95
    with pytest.raises(RejectedError, match="quadratic norm"):
        bounds_shown(loop("misses: {in_a_row: 2}", law="{K: 0.67}"), part)


def test_a_spectral_norm_counts_the_radii():
    M = np.array([[[3.0, 0.0], [4.0, 5.0]]])
    assert 45**0.5 <= spectral_norm(Balls.exact(M)) < 45**0.5 + 1e-6
    assert spectral_norm(Balls(M, M / 10)) >= 1.1 * 45**0.5


def test_cells_must_cover_the_tolerance():
    problem = loop(plant="g/s", more="parameters: {g: {min: 0.9, max: 1.1}}")
    result = impdwell.performance(problem, "load_peak")
    bounds, parts = result.certificate.function.bounds, result.certificate.function.parts
    assert accepts(problem, bounds, parts)
    narrow = [replace(it, box={"g": (F(1), F(11, 10))}) for it in parts]
    assert not accepts(problem, {"load_peak": F(100)}, narrow)


def test_work_is_paid_for_before_it_is_done():
    with pytest.raises(RejectedError, match=r"limit|too large"):
        bounds_shown(loop(), replace(part_for(found(), "step"), frames=10**12))


@pytest.mark.parametrize("speed", [0, 0.1, 3])
def test_the_maps_of_a_frame_lie_in_the_hull(speed):
    system = driven(loop("delay: {min: 0.05, max: 0.15}", LAG, PI, 0.2), "step")
    n = system.core.states
    plain = Envelope("step", {}, (F(0),) * (n - 1), diagonal(1, n - 1), (), (), 1, 1, F(speed))
    maps = FrameMaps(system, plain)
    stages = maps.stages(0)
    hull = maps.whole(stages)
    A = np.array(system.core.modes[0].flows[0].matrix, float)
    tick, arrival = (np.array(jump[0].matrix, float) for jump, _, _ in stages)
    mids, room = hull.mid.reshape(len(hull.mid), -1).T, hull.rad.max(axis=0).ravel() + 1e-9
    for t in np.linspace(0.05, 0.15, 7):
        M = (expm(A * (0.2 - t)) @ arrival @ expm(A * t) @ tick).ravel()
        sides = np.vstack([mids, -mids]), np.concatenate([M + room, room - M])
        assert linprog(np.zeros(len(mids.T)), *sides, np.ones((1, len(mids.T))), [1]).success


def test_a_product_of_balls_holds_the_exact_one():
    a, b = np.array([[1e16, 1.0, -1e16]]), np.ones((3, 1))
    product = Balls.exact(a) @ Balls.exact(b)
    assert abs(product.mid.item() - 1) <= product.rad.item()
    assert (Balls(b.T, b.T / 2) @ Balls(b, b / 2)).extremes()[0].item() >= 3 * 1.5**2


ONE = Frame(0, (F(1),), (0,))


def test_runs_have_their_closed_forms():
    def value(name, run):
        return float(value_reached(loop(), name, run))

    third = Reach(F(0), (ONE,) * 3, {}, 0, F(1, 2))
    assert value("load_peak", third) == pytest.approx(1.625)
    assert value("peak_input", third) == pytest.approx(0.125)
    assert value("settling", third) == 2.5
    assert value("overshoot", third) == 0
    at_ticks = (1 + 0.1**2 / 4) / (1 - 1 / 4)  # P = P/4 + 1 + v/4
    assert value("rms", third) == pytest.approx(math.sqrt(at_ticks * 7 / 12 + 1 / 2 + 0.1**2 / 12))
    assert value("load_gain", Reach(F(0), (ONE,), {}, signal=(((F(3),),),))) == pytest.approx(
        3**-0.5
    )


def test_runs_that_the_problem_forbids_are_rejected():
    problem = loop(MISSING)
    system = driven(problem, "load")
    hit, miss = (next(k for _, k in system.graph.links if system.misses(k) == it) for it in (0, 1))
    hit, miss = replace(ONE, path=hit), replace(ONE, path=miss)
    good = Reach(F(2), (miss, hit, miss), {}, 0, F(1))

    def reason(run, name="load_peak"):
        return verify(Refutation(problem, Reaches({name: run}))).reason

    assert reason(good) is None
    assert "does not reach" in reason(replace(good, value=F(201, 100)))
    assert "forbids" in reason(replace(good, frames=(miss, miss, hit)))
    assert "forbids" in reason(replace(good, frames=(miss,)), "rms")
    assert "not allowed" in reason(replace(good, frames=(replace(miss, times=(F(2),)),)))
    assert "not in the last frame" in reason(replace(good, time=F(2)))
    assert "parameter" in reason(replace(good, parameters={"g": F(1)}))
    assert "inside the band" in reason(replace(good, frames=(hit,) * 9), "settling")
    assert "inside the band" in reason(replace(good, frames=(hit,), never_settles=True), "settling")


def test_bounds_claim_no_decay_rate():
    result = impdwell.performance(loop(more="decay_rate: 0.1"), "load_peak")
    assert verify(result.certificate)
    assert "decay rate" not in str(verify(result.certificate))
    faster = replace(result.certificate, problem=result.problem.with_options(decay_rate=100))
    assert "decay rate" in verify(faster).reason


def test_a_cycle_does_not_measure_with_one_c_and_watch_another():
    """With c = -0.01 throughout, x has an rms of 2.9 and y one of 0.029."""
    problem = impdwell.loads(
        "system: {type: loop, controller: {K: -0.5},\n"
        "  plant: {A: 0.99, B: 1, C: c, sample_time: 1}}\n"
        "parameters: {c: {min: -1, max: -0.01, varies: true}}\nsignals: {sensor_noise: 1}"
    )
    run = Reach(F(2), (replace(ONE, vertices=(1,)),), {})
    assert "whose C varies" in verify(Refutation(problem, Reaches({"rms": run}))).reason
