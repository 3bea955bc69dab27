"""Tests of impdwell.jobs.bounds.bisection."""

import math
from dataclasses import replace

import pytest
from reference import MOTOR, MOTOR_GAIN, augmented, case, cycle_radius, data, motor, radius, scalar
from scipy.linalg import expm
from scipy.optimize import brentq

from impdwell import (
    InternalError,
    Problem,
    ProblemError,
    analyze,
    bisect,
    dwell_time,
    impulsive,
    sampled_data,
    switched,
    verify,
)
from impdwell.jobs.evidence.prover import Prover
from impdwell.jobs.search.examiner import Attempt

METHODS = [
    {"method": "discrete"},
    {"degree": 6},
    {"degree": 5, "pieces": 2},
    {"lyapunov_degree": 4},
]
LOG_2 = math.log(2)


@pytest.mark.parametrize("options", METHODS, ids=str)
def test_scalar_minimum_dwell_time_is_log_two(options):
    """x' = -x, x+ = 2x contracts exactly when 2 exp(-T) < 1."""
    bracket = bisect(scalar(-1, 2), "tmin", **options)
    assert bracket.unstable_at <= LOG_2 < bracket.proved
    assert bracket.gap < 1e-4
    assert float(bracket.certificate.problem.dwell_time.min) == bracket.proved


@pytest.mark.parametrize("options", METHODS, ids=str)
def test_scalar_maximum_dwell_time_is_log_two(options):
    """Remark 1's setting: x' = x, x+ = x / 2, and any time in (0, T]."""
    bracket = bisect(scalar(1, 0.5), "tmax", **options)
    assert bracket.proved < LOG_2 <= bracket.unstable_at
    assert bracket.gap < 1e-4


@pytest.mark.parametrize("options", [{}, {"degree": 6}], ids=str)
def test_a_polytopic_scalar_is_ruled_by_its_worst_vertices(options):
    system = impulsive({"vertices": [-2, -1]}, {"vertices": [-1.5, 2]})
    bracket = bisect(Problem(system), "tmin", **options)
    assert bracket.unstable_at <= LOG_2 < bracket.proved < LOG_2 * 1.0002
    (step,) = data(bracket)["witness"]["cycle"]
    assert (step["jump"], step["flow"][0]["vertex"]) == ({"J": 2}, {"A": 2})


@pytest.mark.parametrize(
    "dwell", [{"max": 1}, {"min": 1e-9, "max": 99}, {"period": 1}, {}], ids=str
)
def test_a_sampled_integrator_allows_twice_its_time_constant(dwell):
    """x+ = (1 - 4T) x, whatever the hint, and also with dwell times down to 0."""
    bracket = bisect(
        Problem(sampled_data(0, 1, -4), dwell_time(**dwell) if dwell else None), "tmax"
    )
    assert 0.49999 < bracket.proved < 0.5 <= bracket.unstable_at < 0.500001


def test_the_periodic_limit_is_that_of_scipy():
    A, J = augmented(**MOTOR, K1=MOTOR_GAIN)
    truth = brentq(lambda T: radius(expm(A * T) @ J) - 1, 1, 2, xtol=1e-13)
    assert bisect(motor(period=1), "tmax").periodic_limit == pytest.approx(truth, rel=1e-9)


@pytest.mark.parametrize(
    ("problem", "rate"),
    [
        (scalar(-1, 2, min=1, max=2), 1 - LOG_2),
        (scalar(-1, 0.5, min=1), 1),
        (scalar(1, 0.25, max=1), 2 * LOG_2 - 1),
    ],
)
def test_the_decay_rate_is_that_of_the_slowest_cycle(problem, rate):
    bracket = bisect(problem, "rate")
    assert rate * (1 - 1e-4) < bracket.proved < rate <= bracket.unstable_at
    assert analyze(problem, decay_rate=rate * 1.01).verdict == "unstable"


def test_no_limit_is_reported_only_with_a_proof():
    upward, downward = (bisect(scalar(-1, 0.5, min=1, max=2), b) for b in ("tmax", "tmin"))
    assert (upward.unbounded, upward.proved, data(upward)["proved"]) == (True, math.inf, None)
    assert (downward.unbounded, downward.proved) == (True, 0)
    assert upward.certificate.problem.dwell_time.max is None


@pytest.mark.parametrize(("gain", "unbounded"), [(-0.5, True), (-0.999, True), (-1.001, False)])
def test_a_stable_plant_with_a_mild_gain_allows_any_finite_sampling_interval(gain, unbounded):
    """x+ = (K + (1 - K) e^-T) x, which tends to K x."""
    bracket = bisect(Problem(sampled_data(-1, 1, gain), dwell_time(min=0.1, max=1)), "tmax")
    assert bracket.unbounded == unbounded
    assert not bracket.certificate.problem.dwell_time.may_last
    assert unbounded or bracket.proved < math.log(2001) <= bracket.unstable_at


@pytest.mark.parametrize("bound", ["tmin", "tmax", "both", "rate"])
def test_a_system_that_always_grows_has_no_bound(bound):
    bracket = bisect(scalar(1, 2, min=1, max=2), bound)
    assert (bracket.verdict, bracket.proved, bracket.certificate) == ("unstable", None, None)
    assert "no bound" in str(bracket)


def test_a_minimum_dwell_time_covers_all_longer_ones():
    """The radius is 2 exp(-T / 10) |sin T|, whose last crossing of 1 lies after 3 pi / 2."""
    truth = brentq(lambda T: 2 * math.exp(-T / 10) * abs(math.sin(T)) - 1, 4.8, 6)
    bracket = bisect(case("stable_island"), "tmin")
    assert bracket.unstable_at <= truth < bracket.proved < truth * 1.0001


def test_the_polygon_closes_example_5_and_the_rows_show_the_climb():
    bracket = bisect(case("example5_sampled"), "tmax")
    reached = [row.proved for row in bracket.rows]
    assert reached == sorted(reached)
    quadratic = bisect(case("example5_sampled"), "tmax", lyapunov_degree=2).proved
    assert 1.8 < reached[0] <= quadratic == pytest.approx(1.8275, abs=1e-4)
    assert 1.888 < bracket.proved < bracket.unstable_at < 1.889
    A, J = augmented([[0, 1], [-2, 0.1]], [[0], [1]], [[1, 0]])
    assert cycle_radius(data(bracket)["witness"], {None: ([A], [J])}) > 1
    assert verify(bracket.certificate)


def test_a_tight_quadratic_bound_takes_one_solve():
    assert bisect(case("batch_reactor"), "tmax").run.solves == 1


def test_mode_dependent_dwell_times_and_resets():
    """A round multiplies by 3 exp(T_up - 2 T_down), so with T_down >= 1, T_up < 2 - ln 3."""
    modes = [
        {"name": "down", "A": -2, "dwell_time": dwell_time(min=1)},
        {"name": "up", "A": 1, "J": 3, "dwell_time": dwell_time(max=0.1)},
    ]
    bracket = bisect(Problem(switched(modes)), "tmax", mode="up")
    assert bracket.proved < 2 - math.log(3) <= bracket.unstable_at < bracket.proved * 1.0001
    assert [step["mode"] for step in data(bracket)["witness"]["cycle"]] == ["down", "up"]
    with pytest.raises(ProblemError, match="the modes are down, up"):
        bisect(Problem(switched(modes)), "tmax", mode="sideways")


def test_a_common_lyapunov_function_allows_any_switching():
    modes = [{"A": [[-1, 1], [0, -1]]}, {"A": [[-1, 0], [-1, -1]]}]
    assert bisect(Problem(switched(modes)), "tmin").unbounded


def test_a_higher_degree_never_does_worse_and_parallel_rows_are_the_same():
    serial, parallel = (
        bisect(case("example2_minimum"), "tmin", degree=[1, 2, 3, 5, 9], jobs=j) for j in (1, 2)
    )
    reached = [row.proved for row in serial.rows]
    assert reached == sorted(reached, reverse=True)
    assert reached == [row.proved for row in parallel.rows]
    assert serial.certificate.function == parallel.certificate.function


@pytest.mark.parametrize("degrees", [8, [6, 8]], ids=str)
def test_a_degree_that_fails_takes_over_a_lower_one_and_says_so(monkeypatch, degrees):
    real = Prover.attempt
    monkeypatch.setattr(
        Prover,
        "attempt",
        lambda self, p, it: Attempt(it.rung) if it.degree == 8 else real(self, p, it),
    )
    bracket = bisect(case("example2_minimum"), "tmin", degree=degrees)
    assert (bracket.rows[-1].rung.degree, bracket.rows[-1].inherited.degree) == (8, 6)
    assert bracket.proved < 1.1406
    assert "whose certificate is used" in str(bracket)


def test_a_higher_lyapunov_degree_does_no_worse_under_uncertainty(monkeypatch):
    real = Prover.attempt
    monkeypatch.setattr(
        Prover,
        "attempt",
        lambda self, p, it: Attempt(it.rung) if it.lyapunov_degree == 4 else real(self, p, it),
    )
    problem = Problem(impulsive({"vertices": [[[-1]], [[-2]]]}, [[2]]), dwell_time(min=1))
    bracket = bisect(problem, "tmin", lyapunov_degree=4)
    assert math.log(2) < bracket.proved < 0.694
    assert bracket.rows[-1].inherited.lyapunov_degree == 2


def test_a_proof_that_crosses_the_ground_truth_is_an_internal_error(monkeypatch):
    """The attempt proves an easier problem, and brings a cycle that grows in the real one."""
    real = Prover.attempt

    def attempt(self, problem, method):
        return replace(real(self, scalar(-1, 2, min=1), method), suspect=self.glance(problem))

    monkeypatch.setattr(Prover, "attempt", attempt)
    monkeypatch.setattr(Prover, "scan", lambda *_: [1e-3])
    monkeypatch.setattr(Prover, "stride", lambda *_: 1)
    with pytest.raises(InternalError):
        bisect(scalar(-1, 2, min=0.5), "tmin")


def test_json_says_that_an_unlimited_interval_must_be_finite():
    answer = data(bisect(Problem(sampled_data(-1, 1, -0.5), dwell_time(min=0.1)), "tmax"))
    assert answer["unbounded"]
    assert answer["dwell_times"] == [{"mode": None, "min": 0.1, "max": None, "jumps_stop": False}]
    assert "each finite" in answer["claim"]


@pytest.mark.parametrize(
    ("problem", "bound"),
    [
        (motor(min=0.1), "tmax"),
        (motor(period=0.1), "tmax"),
        (scalar(-1, 2, min=1), "tmin"),
        (scalar(1, 0.5, min=0.1), "tmax"),
        (scalar(1, 0.5, max=0.1), "tmax"),
        (scalar(-1, 2, max=5), "tmin"),
    ],
)
def test_a_bare_bisect_takes_the_bound_that_is_open(problem, bound):
    bracket = bisect(problem)
    assert (bracket.bound, bracket.verdict, bracket.unbounded) == (bound, "stable", False)


def test_a_bare_bisect_asks_where_both_ends_are_given(cli):
    assert "--bound" in cli("bisect", case("example1_ranged"), status=2).stderr


def test_a_plant_whose_limit_is_periodic_takes_one_attempt():
    """x' = u and u = -x in each state: stable below T = 2."""
    plant = sampled_data([[0, 0], [0, 0]], [[1, 0], [0, 1]], [[-1, 0], [0, -0.5]])
    bracket = bisect(Problem(plant, dwell_time(min=0.1)), "tmax")
    assert 2 * (1 - 1e-5) <= bracket.proved < 2
    assert bracket.run.solves == 1
