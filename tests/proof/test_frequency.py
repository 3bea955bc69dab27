"""The checks by frequency response, against closed forms, and forgeries that they must reject."""

import math
from dataclasses import replace
from fractions import Fraction as F

import numpy as np
import pytest
from loop_reference import growth_a_round
from scipy.optimize import brentq

import impdwell
from impdwell import Certificate, Problem, Refutation, Witness, dwell_time, loop, verify
from impdwell.model.evidence.certificates import FrequencyResponse
from impdwell.model.evidence.steps import Step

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
    ],
    ids=str,
)
def test_a_witness_of_a_pole_says_nothing_else(change):
    witness = Witness((Step(F(1), delay=F(30)),), 1.0, frequency=F(6, 100))
    assert not verify(Refutation(integrator(0.1, delay=30), replace(witness, **change)))
