"""Tests of impdwell.jobs.analysis.stability."""

import pytest
from reference import case, motor

from impdwell import (
    Problem,
    analyze,
    dwell_time,
    impulsive,
    load,
    sampled_data,
)


def test_matrices_that_vary_together_are_not_mixed():
    """x' = a x + b u, u = -x. Both listed pairs have a - b = -1; the mixed pair (2, 1) diverges."""
    together = sampled_data(K1=-1, vertices=[{"A": 0, "B": 1}, {"A": 2, "B": 3}])
    apart = sampled_data({"vertices": [0, 2]}, {"vertices": [1, 3]}, -1)
    dwell = dwell_time(min=0.01, max=0.1)
    assert analyze(Problem(together, dwell)).verdict == "stable"
    assert analyze(Problem(apart, dwell)).verdict == "unstable"


@pytest.mark.parametrize(
    "options", [{"degree": 4}, {"lyapunov_degree": 4}, {"degree": 4, "lyapunov_degree": 4}], ids=str
)
@pytest.mark.parametrize("K2", [None, 0.2])
def test_sampling_times_down_to_zero_are_proved_by_each_method(options, K2):
    assert analyze(motor(K2=K2, max=0.5), **options).verdict == "stable"


@pytest.mark.parametrize("system", [impulsive(1, 0), impulsive(0, 0.5), sampled_data(-1, 1, -0.5)])
def test_with_no_upper_limit_the_jumps_may_stop(system):
    assert analyze(Problem(system, dwell_time(min=1))).witness.jumps_stop


def test_analyze_climbs_past_the_quadratic_limit():
    """No quadratic function proves this loop beyond T_max = 2."""
    problem = Problem(load(case("output_feedback")).system, dwell_time(min=0.001, max=2.1))
    assert analyze(problem, lyapunov_degree=2).verdict == "inconclusive"
    result = analyze(problem)
    assert (result.verdict, result.rung.is_quadratic) == ("stable", False)


def test_the_wrong_sign_is_pointed_out_and_only_then():
    assert "u = -Kx" in str(analyze(case("wrong_sign")))
    assert "u = -Kx" not in str(analyze(motor(min=1, max=3)))


def test_a_stiff_plant_is_proved():
    """|A| T is 1e7. The slow state has x+ = (e^-T - (1 - e^-T) / 2) x, nearly."""
    system = sampled_data([[-1, 1], [0, -1e5]], [0, 1e5], [-0.5, 0])
    assert analyze(Problem(system, dwell_time(min=0.01, max=100))).verdict == "stable"
