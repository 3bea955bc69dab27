"""Long delays, and outputs that overtake each other, in each job."""

import math
from dataclasses import replace
from fractions import Fraction as F

import numpy as np
import pytest
from loop_reference import growth_a_round
from reference import case, data

import impdwell
from impdwell import Problem, ProblemError, Refutation, analyze, bisect, dwell_time, loop, verify
from impdwell.dynamics.cycles.growth import growth
from impdwell.jobs.evidence.refuter import Refuter
from impdwell.model.evidence.steps import Step

PLANT = {"A": [[0, 1], [-0.1, -0.5]], "B": [[0], [1]], "C": [[1, 0]]}


def integrator(gain, **timing):
    return Problem(loop({"A": 0, "B": 1}, {"K": gain}, **timing), dwell_time(period=1))


@pytest.mark.parametrize("samples", [200, 90_000])
def test_the_longest_delay_has_its_closed_form_and_both_files_verify(samples, tmp_path):
    """The gain 2 sin(pi / (4 n + 2)) is on the edge under n samples (Levin and May, 1976)."""
    bracket = bisect(integrator(2 * math.sin(math.pi / (4 * samples + 2)), delay=20), "delay")
    assert samples * 0.9999 < bracket.proved < samples <= bracket.unstable_at < samples * 1.0001
    assert bracket.covered > 0.99 * samples
    for evidence in (bracket.certificate, bracket.refutation):
        impdwell.save(evidence, tmp_path / "e.json")
        assert verify(tmp_path / "e.json")


def test_a_long_dead_time_has_a_report_and_a_picture(cli):
    problem = Problem(loop("exp(-900 s)/(100 s + 1)", {"K": 2}), dwell_time(period="0.1"))
    impdwell.save(problem, "p.yaml")
    output = " ".join(cli("analyze", "p.yaml", "--plot", "p.svg", status=1).stdout.split())
    assert "rad/s: grows" in output
    assert "frequency response" in cli("analyze", case("long_dead_time")).stdout


@pytest.mark.parametrize(
    ("job", "cause"),
    [
        (lambda: analyze(integrator(1e-7, delay=100_001)), "100,000 periods"),
        (lambda: analyze(integrator(1e-3, delay=300, jitter=0.1)), "no jitter, misses or tol"),
        (lambda: analyze(integrator(0.01, delay={"max": 9}, misses={"in_a_row": 1})), "8 periods"),
        (lambda: impdwell.simulate(integrator(1e-3, delay=300)), "only stability is studied"),
    ],
)
def test_what_is_beyond_the_limits_is_refused_by_name(job, cause):
    with pytest.raises(ProblemError, match=cause):
        job()


@pytest.mark.parametrize("seed", range(12))
def test_the_core_runs_as_a_loop_in_which_the_newest_output_wins(seed):
    random = np.random.default_rng(seed)
    misses = [None, {"in_a_row": 1}, {"in_a_row": 1, "input": "zero"}][seed % 3]
    parts = {"plant": PLANT, "controller": {"K": [[1.5]]}, "delay": {"min": 0.3, "max": 2.9}}
    parts |= {"misses": misses, "jitter": 0.2 * (seed % 2)}
    delays = [F(int(k), 10) for k in random.choice([3, 29, *random.integers(3, 30, 2)], 6)]
    ticks = [
        Step(F(1), delay=it, missed=misses and k % 2 == 0, jitter=F(seed % 2 * (k - 2), 20) or None)
        for k, it in enumerate(delays)
    ]
    refuter = Refuter.of(Problem(loop(**parts), dwell_time(period=1)))
    cycle = refuter.legs(impdwell.Witness(tuple(ticks), 1.0))

    def replayed(steps):
        keys = ("dwell_time", "delay", "jitter", "missed")
        plain = [{key: float(getattr(it, key) or 0) for key in keys} for it in steps]
        return growth_a_round(parts, [it | {"repeat": 1} for it in plain], 30)

    expected = math.exp(growth(refuter.system, cycle))
    assert replayed(ticks) == pytest.approx(expected, rel=0.07)
    again = [it for it in refuter.draft(cycle).cycle for _ in range(it.repeat)]
    assert replayed(again) == pytest.approx(expected, rel=0.07)


def test_a_witness_of_overtaking_keeps_to_the_delays_of_its_problem():
    wide = integrator(0.5, delay={"min": 0, "max": 3}, misses={"in_a_row": 1})
    result = analyze(wide)
    assert verify(result.refutation)
    assert not verify(Refutation(wide.at_delays(F(0), F(3, 2)), result.witness))
    none = replace(result.witness, cycle=(Step(F(1)),))
    assert not verify(Refutation(wide, none))


def test_a_function_proves_overtaking_where_there_is_no_frequency_response():
    result = analyze(integrator(0.1, delay={"max": 1.5}, misses={"in_a_row": 1}))
    assert (result.verdict, result.rung.method) == ("stable", "discrete")
    assert "the newest output wins" in " ".join(str(result).split())


def test_a_simulation_never_applies_an_older_output_after_a_newer():
    run = impdwell.simulate(case("overtaking_packets"), jumps=30, seed=3)
    arrivals = [t for t, what in run.events if what == "output"]
    ticks = [t for t, what in run.events if what == "tick"]
    assert len(arrivals) > 25
    assert all(-1e-12 <= late - tick <= 0.08 + 1e-12 for tick, late in zip(ticks, arrivals))  # noqa: B905
    assert data(run)["verdict"] == "stable"
