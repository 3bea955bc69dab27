"""The lines cover every sample, and find the grid that made a log."""

from fractions import Fraction

import numpy as np
import pytest
import yaml

from impdwell.jobs.analysis.timing import timing
from impdwell.model.logs import Log


def of_stamps(stamps, random=False):
    return timing(Log("stamps", "", np.diff(stamps).tolist()), "log", random)


@pytest.mark.parametrize("period", [1_000_000, 16_666_667, 10_000_300])  # ns
@pytest.mark.parametrize(("jitter", "loss"), [(0.01, 0), (0.1, 0.3), (0.33, 0.05)])
def test_a_grid_is_found_and_holds_each_stamp(period, jitter, loss):
    draw = np.random.default_rng(period)
    ticks = np.flatnonzero(draw.random(3000) >= loss)
    stamps = np.rint(period * (ticks + draw.uniform(-jitter, jitter, len(ticks)))).astype(int)
    found = of_stamps(stamps)
    offsets = [
        Fraction(int(t), 10**9) - int(k) * found.period for t, k in zip(stamps, ticks, strict=True)
    ]
    assert max(offsets) - min(offsets) <= 2 * found.jitter <= 2.2e-9 * jitter * period
    assert found.in_a_row == np.diff(ticks).max() - 1
    assert found.probability == pytest.approx(1 - len(ticks) / (np.ptp(ticks) + 1))


@pytest.mark.parametrize("spread", [10**4, 10**6, 3 * 10**7])
def test_intervals_that_start_afresh_get_a_range(spread):
    gaps = 10**7 + np.random.default_rng(0).integers(0, spread, 500)
    found = of_stamps(np.cumsum([0, *gaps]))
    low, high = (it * 10**9 for it in found.intervals)
    assert found.period is None
    assert 0 <= int(gaps.min()) - low < spread / 100 > high - int(gaps.max()) >= 0


def test_a_wandering_clock_keeps_its_misses():
    ticks = np.delete(np.arange(5000), [700, 701, 3000])
    noise = np.random.default_rng(0).uniform(-0.02, 0.02, len(ticks))
    found = of_stamps(np.rint(1e6 * (ticks + noise + 2 * np.sin(ticks / 800))).astype(int))
    assert (found.period, found.in_a_row) == (None, 2)
    assert 0.95e-3 < found.intervals[0] < found.intervals[1] < 1.05e-3


def test_a_pause_and_a_short_log_are_pointed_out():
    ticks = np.delete(np.arange(900), np.arange(100, 600))
    paused = of_stamps(10**7 * ticks + np.random.default_rng(0).integers(0, 10**6, len(ticks)))
    assert (paused.period, paused.in_a_row) == (Fraction(1, 100), 500)
    assert "did not pause" in paused.notes[0]
    short = of_stamps([0, 1000, 2010, 3000, 5000, 6000, 7000])
    assert (short.period, short.in_a_row) == (Fraction(1, 10**6), 1)
    assert "by chance" in short.notes[1]


@pytest.mark.parametrize("after_a_miss", [0.05, 0.5])
def test_bursts_are_told_from_independent_losses(after_a_miss):
    missed = [False]
    for chance in np.random.default_rng(0).random(20_000):
        missed.append(chance < (after_a_miss if missed[-1] else 0.05))
    found = of_stamps(10**6 * np.flatnonzero(~np.array(missed)), random=True)
    misses = yaml.safe_load(found.lines)["system"]["misses"]
    expected = {"probability": 5} | ({"after_a_miss": 50} if after_a_miss == 0.5 else {})
    assert {key: float(it[:-1]) for key, it in misses.items()} == pytest.approx(expected, rel=0.1)


def test_a_distribution_keeps_the_ends_the_mean_and_the_spread():
    trips = np.random.default_rng(0).lognormal(15.5, 0.4, 5000).astype(int)
    delay = yaml.safe_load(timing(Log("delays", "", trips), "log", True).lines)["system"]["delay"]
    values = np.repeat(
        [1e6 * float(it.removesuffix("ms")) for it in delay["values"]], delay["weights"]
    )
    assert len(values) == len(trips)
    assert values.min() <= trips.min() < trips.max() <= values.max()
    assert values.mean() == pytest.approx(trips.mean(), rel=1e-3)
    assert values.std() == pytest.approx(trips.std(), rel=0.03)


def test_a_long_pause_is_not_rounded_to_a_certain_miss():
    ticks = np.delete(np.arange(9000), np.arange(1000, 6000))
    assert "after_a_miss: 99.99%" in of_stamps(10**6 * ticks, random=True).lines
