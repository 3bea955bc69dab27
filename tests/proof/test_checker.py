"""Tests of impdwell.proof.checker."""

import subprocess
import sys
from dataclasses import replace
from fractions import Fraction as F

import pytest
from reference import case, scalar

import impdwell
from impdwell import Certificate, Problem, Refutation, Witness, dwell_time, impulsive, verify
from impdwell.model.core.form import Core, Jump, Mode, Vertex
from impdwell.model.evidence.certificates import CellFunctions, ClockFunction
from impdwell.model.evidence.steps import Step
from impdwell.model.exact.matrices import matrix
from impdwell.proof.checker import check_function
from proof.forged import FILES, NORM, ONE, clock, constant_norm, piecewise, polytope, rejection

KINDS = [{}, {"degree": 4}, {"degree": 3, "pieces": 2}, {"lyapunov_degree": 4}]


@pytest.mark.parametrize("options", KINDS, ids=str)
def test_a_certificate_does_not_move_to_an_unstable_range_or_another_system(options):
    """Example 1 is stable for T in (ln 1.2, ln 2 / 1.2) = (0.18232, 0.57762)."""
    certificate = impdwell.analyze(case("example1_ranged"), **options).certificate
    problem = certificate.problem
    assert verify(certificate)
    others = [
        replace(problem, dwell_time=dwell_time(min=0.19, max=0.5777)),
        replace(problem, dwell_time=dwell_time(min=0.1823, max=0.49)),
        replace(problem, dwell_time=dwell_time(min=0.19)),
        replace(problem, dwell_time=dwell_time(max=0.49)),
        replace(problem, system=impulsive([[-1, 0.1], [0, 1.2]], [[1.3, 0], [0, 0.5]])),
        replace(problem, system=impulsive(-1, 3)),
        problem.with_options(decay_rate=0.1),
    ]
    assert not any(verify(replace(certificate, problem=other)) for other in others)


@pytest.mark.parametrize("dwell", [{"period": 1}, {"max": 1}, {"min": 1}, {"min": 0}], ids=str)
def test_a_function_that_only_stays_level_is_rejected(dwell):
    marginal = scalar(0, 1, **dwell)
    assert not verify(constant_norm(marginal))
    assert not verify(constant_norm(marginal, stride=1))
    assert not verify(clock(marginal, (0, 1), (1, 1), waits_at_end=True))


def test_a_problem_that_lacks_a_gain_is_never_proved():
    problem = Problem(impulsive(-1, 0.5, Bc=1), dwell_time(min=1))
    assert "lacks a gain" in verify(constant_norm(problem)).reason


def test_verify_loads_no_solver(tmp_path):
    impdwell.save(impdwell.analyze(case("example1_ranged")).certificate, tmp_path / "proof.json")
    code = "import sys, impdwell; assert impdwell.verify(sys.argv[1]); print(*sys.modules)"
    modules = subprocess.check_output(
        [sys.executable, "-c", code, tmp_path / "proof.json"], text=True
    )
    assert not {"picos", "cvxopt", "mosek", "impdwell.conditions"} & set(modules.split())


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("polygon_at_zero", "near 0"),
        ("polygon_no_stride", "positive stride"),
        ("second_order_terms", "may rise"),
        ("varying_parameter_frozen", "flows that are known"),
    ],
)
def test_forgeries_that_one_condition_alone_stops(name, reason):
    assert reason in verify(FILES / f"{name}.json").reason


def test_cells_are_no_function_for_a_problem_without_ranges():
    certificate = Certificate(scalar(1, 2, period=1), CellFunctions(()))
    assert "unknown" in verify(certificate).reason


def test_a_clock_function_may_not_see_only_the_mean_of_unknown_flows():
    flow = Vertex(matrix([[-1]]), corners=(matrix([[1]]), matrix([[-3]])))
    core = Core((Mode(None, (flow,)),), (Jump(0, 0, polytope(0.5), dwell_time(period=1)),))
    function = ClockFunction(ONE, 2, (piecewise((0, 1), (1,)),), False)
    assert "needs a polytope" in rejection(check_function, core, function)


def to_equilibrium(kick, **dwell):
    """x1' = -x1, and each jump adds kick * x1 to x2, which nothing else moves."""
    problem = Problem(impulsive([[-1, 0], [0, 0]], [[1, 0], [kick, 1]]), dwell_time(**dwell))
    function = replace(NORM, strides=(F(5),))
    return verify(Certificate(problem.with_options(converges_to="equilibrium"), function))


def test_jumps_that_move_along_the_equilibria_may_not_come_ever_faster():
    """With dwell times 1 / (k ln k), x1 falls like 1 / ln k, and its sum has no limit."""
    assert "drift" in to_equilibrium(1, max=1).reason
    assert to_equilibrium(1, min=0.5, max=1)
    assert to_equilibrium(0, max=1)


def test_finite_dwell_times_without_a_limit_give_no_rate_towards_the_equilibria():
    assert "drift" in to_equilibrium(1, min=1, jumps_stop=False).reason
    assert to_equilibrium(1, min=1)


def test_nothing_drifts_where_zero_is_the_only_equilibrium():
    problem = scalar(-1, 0.5, max=1).with_options(converges_to="equilibrium")
    assert verify(constant_norm(problem))


def test_a_tick_must_keep_to_the_delays_of_its_loop():
    system = impdwell.loop({"A": 1, "B": 1}, {"K": 0.5}, delay={"min": 0.1, "max": 0.2})

    def claim(delay):
        witness = Witness((Step(F(1), delay=F(delay)),), 2.0)
        return verify(Refutation(Problem(system, dwell_time(period=1)), witness))

    assert claim("0.2")
    assert "does not allow these steps" in claim("0.3").reason


def test_one_idle_jump_does_not_excuse_another_that_moves_along_the_equilibria():
    jumps = {"vertices": [[[1, 0], [0, 1]], [[1, 0], [1, 1]]]}
    problem = Problem(impulsive([[-1, 0], [0, 0]], jumps), dwell_time(max=1))
    assert (
        "drift"
        in verify(Certificate(problem.with_options(converges_to="equilibrium"), NORM)).reason
    )


def _integrator(timing, sampling="{period: 1}", law="{K: 0.9}"):
    system = f"type: loop, plant: 1/s, controller: {law}, {timing}"
    return impdwell.loads(f"system: {{{system}}}\nsampling: {sampling}")


def test_where_outputs_overtake_a_witness_keeps_to_the_range_of_delays():
    """The loop grows under a constant delay of 3 s."""

    def reason(delays, delay=F(3)):
        problem = _integrator(f"delay: {delays}")
        return verify(Refutation(problem, Witness((Step(F(1), delay=delay),), 2.0))).reason

    assert reason("{min: 1, max: 3}") is None
    for arguments in (["{min: 0, max: 2}"], ["{min: 4, max: 6}"], ["{min: 1, max: 3}", None]):
        assert "does not allow" in reason(*arguments)


def test_under_a_measured_interval_a_witness_keeps_to_the_range_of_intervals():
    problem = _integrator("", "{min: 1, max: 3}", "{kp: 0.9, ki: 0.01, sample_time: measured}")

    def reason(*times):
        return verify(Refutation(problem, Witness(tuple(map(Step, times)), 2.0))).reason

    assert reason(F(3)) is None
    assert "not allowed" in reason(F(3), F(4))
    assert "or none" in reason()
    assert "too many" in reason(*(3 - F(k, 1000) for k in range(60)))
