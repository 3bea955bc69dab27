"""The checks by frequency response, against closed forms, and forgeries that they must reject."""

import math
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction as F

import numpy as np
import pytest
from flint import acb, acb_poly, arb, arb_mat, ctx, fmpq
from loop_reference import growth_a_round
from scipy.optimize import brentq

import impdwell
from impdwell import Certificate, Problem, Refutation, Witness, dwell_time, loop, verify
from impdwell.dynamics.response import Response
from impdwell.model.evidence.certificates import FrequencyResponse
from impdwell.model.evidence.steps import Step
from impdwell.model.loops.opened import opened
from impdwell.proof import frequency as checks
from impdwell.proof.balls import RejectedError

INTEGRATOR = {"A": 0, "B": 1}


def integrator(gain, plant=INTEGRATOR, **timing):
    return Problem(loop(plant, {"K": gain}, **timing), dwell_time(period=1))


def accepted(problem, nominal=0):
    return verify(Certificate(problem, FrequencyResponse(F(nominal))))


def pole(problem, frequency, radius=1.0, **tick):
    witness = Witness((Step(F(1), **tick),), radius, frequency=F(frequency))
    return verify(Refutation(problem, witness))


def greatest_gain(samples):
    """x+ = x - K x(k - n) is stable just for K below this (Levin and May, 1976)."""
    return 2 * math.sin(math.pi / (4 * samples + 2))


@pytest.mark.parametrize("plant", [INTEGRATOR, {"A": 1, "B": 1, "sample_time": 1}], ids=str)
@pytest.mark.parametrize("samples", [0, 1, 7, 500, 99_999])
def test_both_checks_turn_at_the_closed_form(samples, plant):
    below, above = (
        integrator(greatest_gain(samples) * factor, plant, delay={"samples": samples})
        for factor in (1 - 1e-9, 1 + 1e-9)
    )
    frequency = math.pi / (2 * samples + 1)
    assert accepted(below)
    assert "outside the unit circle" in accepted(above).reason
    assert pole(above, frequency, delay=F(0))
    assert not pole(below, frequency, delay=F(0))


def test_a_pole_on_the_circle_is_neither():
    problem = integrator(1, delay={"samples": 1})
    assert "too near" in accepted(problem).reason
    assert not pole(problem, math.pi / 3, delay=F(0))


def test_an_unstable_plant_must_be_encircled():
    """With no delay, x' = x + u needs 1 < K < (e + 1) / (e - 1)."""
    verdicts = [bool(accepted(integrator(K, {"A": 1, "B": 1}))) for K in (0.99, 1.01, 2.16, 2.17)]
    assert verdicts == [False, True, True, False]


def test_a_pole_that_no_output_shows_is_counted():
    hidden = {"A": [[-1, 0], [0, 1e-3]], "B": [1, 0], "C": [[1, 0]]}
    assert not accepted(integrator(0.1, hidden, delay=50), 50)


@pytest.mark.parametrize("samples", [3, 40])
def test_the_decay_rate_is_that_of_the_slowest_root(samples):
    gain = 0.5 * greatest_gain(samples)
    rate = -math.log(np.abs(np.roots([1, -1, *[0] * (samples - 1), gain])).max())
    problem = integrator(gain, delay={"samples": samples})
    assert accepted(problem.with_options(decay_rate=rate * 0.9999))
    assert not accepted(problem.with_options(decay_rate=rate * 1.0001))


@pytest.mark.parametrize("half", [F(1, 2), F(2), F(7, 3)])
def test_the_small_gain_test_has_its_closed_form(half):
    """From w to v_k - v_{k-1} the gain is the largest of |K (z - 1) / (z - 1 + K z^-3)|."""
    N, g = divmod(float(half), 1)
    z = np.exp(1j * np.linspace(1e-6, np.pi, 20_001))

    def product(K):
        return math.sqrt(N * N + 2 * N * g + g) * np.abs(K * (z - 1) / (z - 1 + K / z**3)).max()

    limit = brentq(lambda K: product(K) - 1, 1e-3, greatest_gain(3) * 0.999)
    delay = {"min": 3 - half, "max": 3 + half}
    assert accepted(integrator(limit * 0.999, delay=delay), 3)
    assert not accepted(integrator(limit * 1.001, delay=delay), 3)


@pytest.mark.parametrize("seed", range(3))
def test_no_timing_is_slower_than_a_rate_that_the_small_gain_test_proves(seed):
    random = np.random.default_rng(seed)
    parts = {"plant": {"A": [[0, 1], [-0.2, -1]], "B": [[0], [1]], "C": [[1, 0]]}}
    parts |= {"controller": {"K": [[0.15]]}, "delay": {"min": 0.2, "max": 3.7}}
    problem = Problem(loop(**parts), dwell_time(period=1))
    rates = np.linspace(0, 0.3, 31)
    rate = max(it for it in rates if accepted(problem.with_options(decay_rate=it), "1.95"))
    delays = random.choice([0.2, 3.7], 7)
    cycle = [{"dwell_time": 1, "delay": it, "repeat": 1} for it in delays]
    assert growth_a_round(parts, cycle, 6) < math.exp(-7 * rate) < 0.9


@pytest.mark.parametrize(
    "problem",
    [
        integrator(0.1, delay=2, misses={"in_a_row": 30}),
        integrator(0.1, delay=2, jitter=0.1),
        integrator(0.1, {"A": 0, "B": {"vertices": [1, 100]}}, delay=2),
        replace(integrator(0.1, {"A": 0, "B": "b"}, delay=2), parameters={"b": "1 +- 2"}),
        replace(integrator(0.1, delay={"samples": 2}), dwell_time=dwell_time(min=1, max=50)),
        integrator(0.1, {"A": 1, "B": 1, "sample_time": 1}, delay={"min": 2, "max": 4}),
        integrator(0.1, {"num": [1, 1], "den": [1, 0]}, delay={"min": 2, "max": 2.5}),
        integrator([[0.1, 0], [0, 9]], {"A": [[0, 0], [0, 0]], "B": [[1, 0], [0, 1]]}, delay=2),
        Problem(impdwell.impulsive(1, 2), dwell_time(period=1)),
    ],
)
def test_what_has_no_single_frequency_response_is_rejected(problem):
    assert "no single frequency response" in accepted(problem, 2).reason


def test_the_delay_of_either_must_be_one_of_the_problems():
    stable, unstable = integrator(0.1, delay=2), integrator(0.1, delay=30)
    assert "not allowed" in accepted(unstable, 2).reason
    assert pole(unstable, 0.06, delay=F(30))
    assert "not allowed" in pole(stable, 0.06, delay=F(30)).reason


@pytest.mark.parametrize(
    "change",
    [
        {"cycle": (Step(F(2), delay=F(30)),)},
        {"cycle": (Step(F(1), delay=F(30), missed=True),)},
        {"cycle": (Step(F(1), delay=F(30), jitter=F(1, 9)),)},
        {"cycle": (Step(F(1), delay=F(30)), Step(F(1), delay=F(1)))},
        {"jumps_stop": True},
        {"spectral_radius": math.nan},
        {"spectral_radius": math.inf},
        {"spectral_radius": 0.999},
    ],
    ids=str,
)
def test_a_witness_of_a_pole_says_nothing_else(change):
    witness = Witness((Step(F(1), delay=F(30)),), 1.0, frequency=F(6, 100))
    assert not verify(Refutation(integrator(0.1, delay=30), replace(witness, **change)))


@pytest.mark.parametrize(
    "change",
    [
        {"uncontrollable": ((F(1),),)},
        {"parameters": {"a": F(1)}},
        {"equilibrium": (F(1),)},
        {"conserved": (F(1),)},
        {"decay_rate": F(1)},
    ],
    ids=str,
)
def test_a_witness_of_a_pole_makes_no_claim_that_is_left_unchecked(change):
    """With `uncontrollable`, a report would say that no gain can help."""
    problem = integrator(0.1, delay=30)
    witness = Witness((Step(F(1), delay=F(30)),), 1.0, frequency=F(6, 100))
    assert verify(Refutation(problem, witness))
    assert not verify(Refutation(problem, replace(witness, **change)))


@pytest.mark.parametrize("repeat", [0, -1])
def test_a_witness_of_a_pole_has_a_tick(repeat):
    assert not pole(integrator(0.1, delay=30), 0.06, delay=F(30), repeat=repeat)


def test_a_range_of_intervals_is_no_period_whatever_its_flag_says():
    problem = replace(integrator(0.1), dwell_time=impdwell.DwellTime(F(1), F(50), periodic=True))
    assert not accepted(problem)


def test_a_start_from_which_no_pole_is_reached_is_no_witness():
    """Each of Newton's steps takes only about 1 off the log of this radius."""
    assert "no pole" in pole(integrator(0.1), 0, radius=1e100).reason


def test_the_arcs_are_not_halved_without_end():
    assert accepted(integrator(1 - F(1, 2**50), delay={"samples": 1}))
    assert "too near" in accepted(integrator(1 - F(1, 2**100), delay={"samples": 1})).reason


@pytest.mark.parametrize(("a", "rate"), [(5, 0), (0.5, 0.1), (-0.02, 0.01)])
def test_the_small_gain_test_of_a_lag_has_its_closed_form_at_a_rate(a, rate):
    """x' = -a x + u under a delay of 3 +- 1.5, so that N^2 + 2Ng + g = 2.5."""
    z, e = np.exp(1j * np.linspace(0, np.pi, 20_001)), math.exp(rate)
    held, gramian = -math.expm1(-a) / a, -math.expm1(-2 * (a - rate)) / (2 * (a - rate))

    def product(K):
        response = K * (z - e) / (z - e * math.exp(-a) + K * held * e**4 / z**3)
        return math.sqrt(2.5 * gramian) * e**4.5 * np.abs(response).max()

    limit = brentq(lambda K: product(K) - 1, 0.1, 0.9 * max(a, 0.4))
    below, above = (
        integrator(limit * factor, {"A": -a, "B": 1}, delay={"min": 1.5, "max": 4.5})
        for factor in (0.999, 1.001)
    )
    assert accepted(below.with_options(decay_rate=rate), 3)
    assert not accepted(above.with_options(decay_rate=rate), 3)


@pytest.mark.parametrize(
    ("plant", "gain", "samples"),
    [("1/(s^2 + 0.02 s + 2)", 0.01, 2), ("(s^2 + 2)/(s + 1)^3", 1.5, 0), ("1/s", 1.9, 40)],
)
def test_an_arc_is_clear_only_if_each_of_its_points_is(plant, gain, samples):
    """The spread is such that the gain just reaches |f| at one point of the arc."""
    with ctx.workprec(checks.BITS):
        response = checks.Response(integrator(gain, plant, delay={"samples": samples}), F(0))
        W = response.gramian()

        def room(t):
            s = acb(0, arb.pi() * t)
            R = [entry(s.expm1()) for entry in response.R]
            pairs = ((i, j) for i in range(len(R)) for j in range(len(R)))
            size = abs(sum(R[i] * W[i, j] * R[j].conjugate() for i, j in pairs)).sqrt()
            return float(abs(response.f(s)) / (abs(s.expm1()) * size))

        for k in range(1, 64):
            a, b = fmpq(k, 64), fmpq(k + 1, 64)
            least, arc = min(room(a + (b - a) * j / 4) for j in range(5)), checks.Arc(a, b)
            assert not is_clear(response, arc, W, arb(least))


def is_clear(response, arc, W, spread):
    with suppress(RejectedError):
        return checks._is_clear(response, arc, W, spread, is_narrow=False)
    return False


def test_the_search_takes_no_start_that_has_run_off_for_a_pole():
    """With q = e^-0.42 and p = e^-0.7, y(k + 1) = p y(k) + a u(k) + b u(k - 1)."""
    plant = {"num": [0.5, 1], "den": [1, 0.7], "dead_time": 0.4}
    q, p, residue = math.exp(-0.42), math.exp(-0.7), 0.65 / 0.7
    a, b = 0.5 + residue * (1 - q), residue * (q - p) - 0.5 * p
    for gain in np.arange(5, 500, 5) / 1000:
        radius = np.abs(np.roots([1, gain * a - p, gain * b])).max()
        with np.errstate(all="ignore"):
            found = Response(opened(integrator(gain, plant), F(0))).fastest_pole()
        assert found.real == pytest.approx(math.log(radius))


@pytest.mark.parametrize("nominal", [0, 8])
def test_the_farther_end_of_the_delay_counts(nominal):
    """This gain is stable under each of these delays alone, and too high for a spread of 8."""
    assert accepted(integrator(0.15, delay=nominal), nominal)
    assert not accepted(integrator(0.15, delay={"min": 0, "max": 8}), nominal)


@pytest.mark.parametrize(("delay", "limit"), [(F(1, 10), F(5, 2)), (F(3, 4), F(4, 3))])
def test_a_part_of_a_period_has_its_closed_form(delay, limit):
    """x+ = x - K (1 - d) x - K d x(k - 1) needs K below 2 / (1 - 2d), if d < 1/2, and 1 / d."""
    below, above = (integrator(limit * F(k, 1000), delay=delay) for k in (999, 1001))
    assert accepted(below, delay)
    assert not accepted(above, delay)


def test_an_arc_encloses_a_polynomial_that_is_flat_in_its_middle():
    arc = checks.Arc(fmpq(1, 4), fmpq(1, 2))
    square = acb_poly([-arc.w, 1]) ** 2
    middle, off = arc.value(square)
    assert abs(square(acb(0, arb.pi() / 2).expm1()) - middle) < off


@pytest.mark.parametrize(("n", "R", "spread"), [(100, 0, 0), (0, 100, 1)])
def test_an_arc_is_not_clear_where_only_its_middle_is(n, R, spread):
    """With d = 1 and no delay, n or R is 0 in the middle of the arc and large at its ends."""
    arc, response = checks.Arc(fmpq(1, 4), fmpq(1, 2)), checks.Response(integrator(0.1), F(0))
    line = acb_poly([-arc.w, 1])
    response.d, response.n, response.R = acb_poly([1]), line * n, [line * R]
    assert not is_clear(response, arc, arb_mat([[1]]), arb(spread))
