"""Tests of impdwell.jobs.bounds.margins, its report and its picture."""

import math
from pathlib import Path

import control
import pytest
from reference import case, strict_json, write

import impdwell
from impdwell.dynamics.frequency import classical_delay_margin

LOOP = """
system: {type: loop, plant: {num: 1, den: [1, 0]}, controller: {K: 1.25}}
sampling: {period: %s}
"""


def test_the_margins_of_an_integrator_are_its_closed_forms(cli):
    arguments = "margins", write("p.yaml", LOOP % 1), "--lyapunov-degree", 2, "--plot", "m.png"
    answer = strict_json(cli(*arguments, "--json").stdout)
    expected = {"period": 1.6, "delay": 0.8, "decay_rate": math.log(4)}
    for name, value in expected.items():
        row = answer["margins"][name]
        assert value * (1 - 1e-4) < row["proved"] < value <= row["unstable_at"]
    assert (answer["margins"]["misses"]["proved"], answer["margins"]["misses"]["unstable_at"]) == (
        0,
        1,
    )
    assert answer["classical_delay_margin"]["delay"] == pytest.approx(math.pi / 2 / 1.25)
    assert Path("m.png").read_bytes().startswith(b"\x89PNG")


def test_a_row_that_cannot_move_says_why_and_the_table_fits(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    text = cli("margins", case("weakly_hard_2_of_4"), "--lyapunov-degree", 2).stdout
    assert "Jitter: a plant in discrete time has no jitter." in text
    assert max(map(len, text.splitlines())) <= 80


def test_the_status_is_that_of_the_file_as_it_stands(cli):
    assert (
        "1.599"
        in cli("margins", write("p.yaml", LOOP % 2), "--lyapunov-degree", 2, status=1).stdout
    )


@pytest.mark.parametrize(
    ("controller", "sampled"),
    [
        (control.tf([70, 140], [1, 10]), False),
        (control.c2d(control.tf([70, 140], [1, 10]), 0.05, "tustin"), True),
        ({"kp": 3, "ki": 1, "kd": 2}, False),
    ],
)
def test_the_classical_margin_is_that_of_python_control(controller, sampled):
    plant = control.tf(1, [1, 1, 0])
    ours = classical_delay_margin(impdwell.loop(plant, controller), None)
    law = control.tf([2, 3, 1], [1, 0]) if isinstance(controller, dict) else controller
    _, phase, _, frequency = control.margin(law * (control.c2d(plant, 0.05) if sampled else plant))
    assert ours.delay == pytest.approx(math.radians(phase) / frequency, rel=1e-4)
    assert ours.model == ("sampled" if sampled else "continuous")


def test_a_loop_that_is_unstable_now_is_told_what_to_change():
    """With the period 1 and the delay d, the gain K must keep K d < 1."""
    system = impdwell.loop({"A": 0, "B": 1}, {"K": 1.25}, delay=0.9)
    result = impdwell.margins(impdwell.Problem(system, impdwell.dwell_time(period=1)))
    rows, text = {row.name: row for row in result.rows}, " ".join(str(result).split())
    assert -0.101 < rows["delay"].change < -0.1
    assert "Delay: stable once lowered by 0.100" in text
    assert "Jitter: changing this alone cannot help." in text


def test_the_nearest_stable_period_is_shown_and_not_the_farthest():
    (period, *_) = impdwell.margins(case("unstable_now")).rows
    assert period.now < period.bracket.unstable_at < period.bracket.proved < 30
    assert period.change == pytest.approx(period.bracket.proved - period.now)
