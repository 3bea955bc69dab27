"""Verdicts, bounds and rms under random timing, against independent computations."""

import json
import math
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
from moments_reference import monte_carlo, second_moments
from reference import PROBLEMS

import impdwell
from impdwell import Problem, ProblemError, dwell_time

PLANT = {"A": [[0, 1], [-2, -1]], "B": [[0], [1]]}
LOOP = {"plant": PLANT, "controller": {"K": [[4, 2]]}}
LOSSY = LOOP | {"delay": 0.05, "misses": {"probability": 0.3}}
UNIFORM = {"min": 0.02, "max": 0.1, "distribution": "uniform"}
NOISE = {"load_noise": 1, "sensor_noise": 0.05}


def problem(loop, dwell=None, **others):
    return Problem(impdwell.loop(**loop), dwell_time(**dwell or {"period": 0.2}), **others)


def scalar(a, j, **dwell):
    return Problem(impdwell.impulsive(A=[[a]], J=[[j]]), dwell_time(**dwell))


def drawn_loop(random):
    def pick(*options):
        return options[random.integers(len(options))]

    weighted = {"values": [0.02, 0.15], "weights": [3, 1]}
    misses = {"probability": pick(0.1, 0.5), "input": pick("hold", "zero")}
    loop = {
        "plant": {"A": [[0, 1], random.uniform(-2, 1, 2).round(1).tolist()], "B": [[0], [1]]},
        "controller": {"K": [random.uniform(2, 5, 2).round(1).tolist()]},
        "delay": pick(0.05, UNIFORM, weighted),
        "misses": misses | pick({}, {"after_a_miss": 0.7}),
    }
    exponential = {"mean": 0.1, "distribution": "exponential"}
    uniform = {"min": 0.15, "max": 0.3, "distribution": "uniform"}
    dwell = pick({"period": 0.2}, uniform, {"values": [0.2, 0.5], "weights": [9, 1]}, exponential)
    return loop | ({"delay": None} if dwell is exponential else {}), dwell


def test_verdicts_and_rms_agree_with_the_equation_of_the_second_moments():
    random, verdicts = np.random.default_rng(1), Counter()
    for _ in range(16):
        loop, dwell = drawn_loop(random)
        growth, rms = second_moments(loop, dwell, **NOISE)
        result = impdwell.performance(problem(loop, dwell, signals=NOISE), measure="rms")
        verdicts[result.verdict] += 1
        assert result.verdict == ("stable" if growth < 1 else "unstable")
        if growth < 1:
            found = result.measures["rms"]
            assert rms * (1 - 2e-4) < found.reached <= rms <= found.proved < rms * (1 + 2e-4)
        else:
            assert result.analysis.witness.spectral_radius == pytest.approx(growth, rel=1e-6)
    assert min(verdicts["stable"], verdicts["unstable"]) > 3


@pytest.mark.parametrize(
    "timing",
    [
        {"delay": {"values": [0.02, 0.14], "weights": [1, 1]}, "misses": {"probability": 0.2}},
        {"delay": {"values": [0.02, 0.26, 0.48], "weights": [6, 2, 1]}},
        {"delay": {"values": [0.12, 0.24], "weights": [2, 1]}, "misses": {"probability": 0.1}},
    ],
)
def test_the_rms_agrees_with_a_monte_carlo_run_also_where_outputs_overtake(timing):
    found = impdwell.performance(problem(LOOP | timing, signals={"load_noise": 1}), measure="rms")
    assert found.measures["rms"].proved == pytest.approx(
        monte_carlo(LOOP | timing, 0.2, 1, 5), 0.015
    )


@pytest.mark.parametrize(
    ("case", "bound", "limit"),
    [
        (scalar(1, 0.5, mean=0.1, distribution="exponential"), "tmax", 3 / 8),  # j^2 = 1 - 2am
        (scalar(-1, 2, mean=3, distribution="exponential"), "tmin", 3 / 2),
        (scalar(-1, 0.5, mean=1, distribution="exponential"), "rate", 11 / 8),
        (scalar(-1, 2, values=[1, 100], weights=[1, 1]), "rate", None),
        (scalar(0.5, (math.e - 1) ** -0.5, max=0.5, distribution="uniform"), "tmax", 1),
    ],
)
def test_bounds_meet_their_closed_forms(case, bound, limit):
    result = impdwell.bisect(case, bound=bound)
    low, high = sorted((result.proved, result.unstable_at))
    if limit is None:  # 2 e^{2(r - 1)} + 2 e^{200(r - 1)} = 1
        limit = 1 - math.log(2) / 2
    assert low - 1e-12 <= limit <= high + 1e-12
    assert high < low * 1.001


def test_a_flow_that_outgrows_the_odds_of_a_long_dwell_time_is_unstable():
    result = impdwell.analyze(scalar(1, 0.01, mean=0.6, distribution="exponential"))
    assert result.verdict == "unstable"
    assert impdwell.verify(result.refutation).accepted


def test_a_range_with_no_distribution_stays_worst_case():
    mixed = problem(LOSSY | {"delay": {"min": 0.02, "max": 0.1}})
    result = impdwell.bisect(mixed, bound="probability")

    def growth(p):
        return second_moments(LOOP | {"delay": 0.1, "misses": {"probability": p}}, 0.2)[0]

    assert growth(result.proved) < 1
    assert growth(result.unstable_at * 1.0001) > 1 or len(result.witness.moments.cycle) > 1
    assert result.gap < 0.15


@pytest.mark.parametrize("jitter", [0, 0.005])
def test_the_worst_case_may_put_an_arrival_on_either_side_of_a_tick(jitter):
    """This resonance is damped by an output that comes after the next tick, and not before."""
    plant = PLANT | {"A": [[0, 1], [-225, -0.05]]}
    loop = {"plant": plant, "controller": {"K": [[5, 0]]}, "misses": {"probability": 0.01}}
    assert second_moments(loop | {"delay": 0.05}, 0.2)[0] > 1
    assert impdwell.analyze(problem(loop | {"delay": 0.21})).verdict == "stable"
    timing = {"delay": {"min": 0.05, "max": 0.21}, "jitter": jitter}
    assert impdwell.analyze(problem(loop | timing)).verdict == "unstable"


def test_an_output_may_slip_into_the_next_frame_at_every_tick():
    """x+ = 1.05 x + u under u = -0.7 x is stable with a delay of one sample, but not of two."""
    plant = {"A": [[1.05]], "B": [[1]], "sample_time": 0.2}
    loop = {"plant": plant, "controller": {"K": [[0.7]]}, "misses": {"probability": 0.01}}
    result = impdwell.analyze(problem(loop | {"delay": {"min": 0.2, "max": 0.4}}))
    assert [it.actions for it in result.witness.moments.cycle] == [("tick", "overdue")]
    assert "worst-case times" in " ".join(impdwell.render(result).split())


def test_counted_misses_go_with_a_random_delay():
    loop = LOOP | {"delay": UNIFORM, "misses": {"in_a_row": 1}}
    result = impdwell.bisect(problem(loop), bound="misses")
    assert 1 <= result.proved < result.unstable_at <= 4
    misses = ["miss" in it.actions for it in result.witness.moments.cycle]
    assert sum(misses) == result.unstable_at


@pytest.mark.parametrize(("most", "verdict"), [(1.3, "stable"), (3, "unstable")])
def test_tolerances_hold_for_every_constant_value(most, verdict):
    loop = LOSSY | {"plant": PLANT | {"B": [[0], ["b"]]}}
    case = problem(loop, parameters={"b": {"min": 0.7, "max": most}}, signals=NOISE)
    growth, rms = second_moments(LOSSY | {"plant": PLANT | {"B": [[0], [most]]}}, 0.2, **NOISE)
    result = impdwell.performance(case, measure="rms")
    assert result.verdict == verdict == ("stable" if growth < 1 else "unstable")
    if growth < 1:
        assert (
            rms * 0.999
            < result.measures["rms"].reached
            <= result.measures["rms"].proved
            < 1.2 * rms
        )


def test_moments_beyond_floating_point_print_nothing(capfd):
    loop = {"plant": "1/(s - 1)", "controller": {"K": [[2]]}}
    case = problem(loop, {"values": [0.1, 2000], "weights": [1, 1]}, signals=NOISE)
    assert impdwell.performance(case).verdict != "stable"
    assert not capfd.readouterr().out


def test_a_requirement_on_the_rms_limits_the_probability():
    case = problem(LOSSY, signals=NOISE, requirements={"rms": 0.35})
    result = impdwell.bisect(case, bound="probability", criterion="requirements")
    rms = [
        second_moments(LOSSY | {"misses": {"probability": p}}, 0.2, **NOISE)[1]
        for p in (result.proved, result.violated_at)
    ]
    assert 0.34 < rms[0] <= 0.35 < rms[1] < 0.351


def test_a_counted_miss_is_picked_at_its_tick_where_a_random_delay_spans_that():
    spanning = LOOP | {"delay": {"min": 0.15, "max": 0.22, "distribution": "uniform"}}
    case = problem(spanning | {"misses": {"in_a_row": 1}})
    assert all(jump.resets for jump in case.core.jumps if "miss" in jump.actions)
    assert impdwell.analyze(case).verdict != "inconclusive"


def test_the_option_redesign_stands_in_the_way_of_no_analysis():
    assert impdwell.analyze(problem(LOSSY), redesign=True).verdict == "stable"


def test_a_run_draws_from_the_distributions_and_follows_its_seed():
    bursts = {"probability": 0.1, "after_a_miss": 0.5}
    dwell = {"values": [0.1, 0.3], "weights": [3, 1]}
    case = problem(LOOP | {"misses": bursts}, dwell)
    run = impdwell.simulate(case, jumps=1500, seed=3)
    missed = [what == "miss" for _, what in run.events]
    after = Counter(pairwise(missed))
    assert after[True, True] / sum(missed) == pytest.approx(0.5, abs=0.1)
    assert after[False, True] / missed.count(False) == pytest.approx(0.1, abs=0.03)
    assert run.dwell_times.count(0.3) / 1500 == pytest.approx(0.25, abs=0.04)
    again, other = (impdwell.simulate(case, jumps=40, seed=it).dwell_times for it in (3, 4))
    assert run.dwell_times[:40] == again != other


@pytest.mark.parametrize(
    "arguments",
    [
        ("analyze", "rare_long_interval", 1),
        ("analyze", "uniform_delay", 0),
        ("bisect", "scalar", 0, "--bound", "probability"),
        ("margins", "uniform_intervals", 0),
        ("simulate", "lost_ticks", 0),
        ("simulate", "uniform_delay", 0, "--response", "step"),
    ],
)
def test_each_report_and_picture_says_in_the_mean_square(cli, tmp_path, arguments):
    command, name, status, *flags = arguments
    run = (command, PROBLEMS / "random" / f"{name}.yaml", *flags)
    assert "in the mean square" in " ".join(
        cli(*run, "--plot", "it.svg", status=status).output.split()
    )
    assert "mean square" in (tmp_path / "it.svg").read_text()
    assert json.loads(cli(*run, "--json", status=status).stdout)["sense"] == "in the mean square"


def test_a_search_that_finds_no_bound_says_in_the_mean_square():
    resting = problem({"plant": "1/s", "controller": {"K": [[0]]}, "misses": {"probability": 0.1}})
    noisy = problem(LOSSY, signals=NOISE, requirements={"rms": 0.01})
    for result in (
        impdwell.bisect(resting, bound="jitter"),
        impdwell.bisect(noisy, bound="jitter", criterion="requirements"),
    ):
        assert result.certificate is None
        assert "in the mean square" in " ".join(impdwell.render(result).split())


@pytest.mark.parametrize(
    ("command", "name", "flag", "status"),
    [
        ("analyze", "bursts", "--certificate", 0),
        ("analyze", "rare_long_interval", "--witness", 1),
        ("performance", "uniform_delay", "--certificate", 0),
        ("performance", "uniform_delay", "--witness", 0),
    ],
)
def test_evidence_is_verified_from_its_file(cli, command, name, flag, status):
    cli(command, PROBLEMS / "random" / f"{name}.yaml", flag, "it.json", status=status)
    said = " ".join(cli("verify", "it.json").output.split())
    assert "accepted" in said
    assert "in the mean square" in said


VERTICES = PLANT | {"B": {"vertices": [[[0], [1]], [[0], [2]]]}}
CLOCKED = {"plant": "1/(s + 1)", "controller": {"kp": 1, "ki": 1, "sample_time": "measured"}}
WEIGHTED = {"values": [0.02, 0.1], "weights": [1, 1]}


@pytest.mark.parametrize(
    ("job", "named"),
    [
        (lambda: impdwell.stability_map(problem(LOSSY)), "a map"),
        (lambda: impdwell.bisect(problem(LOSSY), bound="both"), "the bound both"),
        (lambda: impdwell.bisect(problem(LOSSY), bound="misses"), "no count to move"),
        (lambda: impdwell.bisect(problem(LOOP | {"delay": WEIGHTED}), bound="delay"), "no end"),
        (lambda: impdwell.synthesize(problem(LOSSY), redesign=True), "a design"),
        (lambda: impdwell.performance(problem(LOSSY), measure="overshoot"), "has no measure"),
        (lambda: impdwell.simulate(problem(LOSSY), dwell="worst"), "worst dwell times"),
        (lambda: impdwell.analyze(problem(LOSSY), method="sos"), "drop method"),
        (lambda: impdwell.analyze(problem(LOSSY), converges_to="equilibrium"), "converges_to"),
        (lambda: impdwell.analyze(problem(LOSSY | {"plant": VERTICES})), "vertices"),
        (lambda: impdwell.analyze(problem(LOSSY | CLOCKED)), "sample_time: measured"),
        (lambda: impdwell.analyze(problem(LOSSY | {"delay": {"samples": 60}})), "limit"),
        (lambda: problem(LOOP | {"misses": {"probability": 2}}), "needs its % sign"),
        (lambda: problem(LOOP | {"delay": {"values": [0, 1], "weights": [1]}}), "weight for each"),
        (lambda: dwell_time(mean=1, distribution="normal"), "uniform or exponential"),
    ],
)
def test_what_does_not_go_with_it_is_refused_by_name(job, named):
    with pytest.raises(ProblemError, match=named):
        job()
