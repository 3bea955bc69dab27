"""The classical margins of the sampled loop, against python-control and closed forms."""

import math

import control
import numpy as np
import pytest

from impdwell import Problem, dwell_time, loop
from impdwell.dynamics.response import Response
from impdwell.model.loops.opened import delay_of, nominal, opened


def margins(plant, controller, period, **timing):
    steady = nominal(Problem(loop(plant, controller, **timing), dwell_time(period=period)))
    with np.errstate(all="ignore"):
        return Response(opened(steady, delay_of(steady).max)).margins()


@pytest.mark.parametrize("samples", [0, 3, 50_000])
def test_an_integrator_has_its_closed_forms(samples):
    """L = K z^-n / (z - 1) has the size K / (2 sin(w / 2)) and lags by 90 + (n + 1/2) w."""
    K = 0.4 / (samples + 1)
    found = margins("1/s", {"K": K}, 1, delay={"samples": samples})
    crossover, opposite = 2 * math.asin(K / 2), math.pi / (2 * samples + 1)
    assert found.phase_margin_frequency == pytest.approx(crossover)
    assert found.phase_margin == pytest.approx(90 - math.degrees((samples + 0.5) * crossover))
    assert found.gain_margin_frequency == pytest.approx(opposite)
    assert found.gain_margin == pytest.approx(2 * math.sin(opposite / 2) / K)
    assert found.least_gain is None


def test_a_part_of_a_period_counts():
    """Under the delay d, the gain must keep K d < 1; a range counts with its middle."""
    found = margins("1/s", {"K": 1}, 1, delay={"min": 0.7, "max": 0.9})
    assert found.gain_margin == pytest.approx(1.25)


@pytest.mark.parametrize(
    ("plant", "controller"),
    [
        (control.tf(2, [1, 3, 2, 0]), control.tf([1, 1], [1, 1.1])),
        (control.tf(1, [1, 0, -1]), control.tf([12, 12], [1, 6])),  # too little gain fails too
        (control.tf(16, [1, 0.1, 16, 0]), control.tf(-0.05, 1) * control.tf([1, -3], [1, 3])),
        (
            control.tf([1, 0.2, 4], [1, 0.2, 9, 0]),
            control.tf([2, 20], [1, 10.1]),
        ),  # three gain crossovers
    ],
)
def test_they_are_those_of_python_control(plant, controller):
    T, law = 0.05, control.c2d(controller, 0.05, "tustin")
    found = margins(plant, law, T, delay={"samples": 1})
    w = np.geomspace(1e-2, np.pi / T * 0.999, 3_000)
    L = (law * control.c2d(plant, T) * control.tf(1, [1, 0], T))(np.exp(1j * w * T))
    response = control.FrequencyResponseData(L, w, smooth=True)
    gains, phases, _, _, at, _ = control.stability_margins(response, True)
    if (static := control.dcgain(plant * controller)) < 0:  # the crossover at the frequency 0
        gains = np.append(gains, -1 / static)
    assert found.gain_margin == pytest.approx(gains[gains > 1].min(), rel=1e-4)
    assert (found.least_gain or 0) == pytest.approx(max(gains[gains < 1], default=0), rel=1e-4)
    assert found.phase_margin == pytest.approx(phases[np.argmin(np.abs(phases))], abs=0.01)
    assert found.phase_margin_frequency == pytest.approx(at[np.argmin(np.abs(phases))], rel=1e-4)
    assert found.peak_sensitivity == pytest.approx(np.abs(1 / (1 + L)).max(), rel=1e-3)


def test_a_gain_that_never_reaches_one_has_no_phase_margin():
    found = margins("1/(s+1)", {"K": 0.5}, 0.1)
    assert (found.stable, found.phase_margin) == (True, None)
    assert found.gain_margin == pytest.approx(1 / math.tanh(0.05) / 0.5)


def test_an_unstable_loop_has_none():
    found = margins("1/s", {"K": 2.5}, 1)
    assert (found.stable, found.gain_margin, found.phase_margin) == (False, None, None)
