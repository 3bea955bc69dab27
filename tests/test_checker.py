"""What the checker must reject, and that it accepts the same things once they are true."""

import json
import math
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction as F
from itertools import pairwise

import numpy as np
import pytest
from flint import arb, arb_mat, fmpq, fmpq_mat
from reference import MOTOR, MOTOR_GAIN, augmented, case, motor, scalar
from scipy.linalg import expm

import impdwell
from impdwell import Certificate, Problem, dwell_time, impulsive, switched, verify
from impdwell.model.certificates import (
    ClockFunction,
    DiscreteFunction,
    GainFunction,
    Piecewise,
    PolygonFunction,
)
from impdwell.model.matrices import diagonal, matrix
from impdwell.model.systems import ClockGain
from impdwell.model.witness import Step, Witness
from impdwell.proof.balls import is_positive_definite
from impdwell.proof.bernstein import from_powers
from impdwell.proof.checker import check_witness
from impdwell.proof.exponential import Exponential
from impdwell.proof.lifting import Monomials
from impdwell.proof.positivity import _by_determinant, is_positive

KINDS = [{}, {"degree": 4}, {"degree": 3, "pieces": 2}, {"lyapunov_degree": 4}]
ONE, TWO = diagonal(1, 1), diagonal(1, 2)


def constant_norm(problem, stride=0):
    """The claim that |x|^2 falls from jump to jump."""
    identity = diagonal(1, len(problem.system.matrices.first("A")))
    return Certificate(problem, DiscreteFunction(identity, 2, (identity,), (F(stride),)))


def clock(problem, knots, *pieces, waits_at_end=False):
    R = Piecewise(tuple(map(F, knots)), tuple(tuple(((F(c),),) for c in p) for p in pieces))
    return Certificate(problem, ClockFunction(ONE, 2, (R,), waits_at_end))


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


def dip(depth):
    """diag((s - c)^2 - depth, 1), with c midway between two of 1,000 even points."""
    c = fmpq(1001, 1998)
    return from_powers(
        [fmpq_mat([[p, 0], [0, int(k == 0)]]) for k, p in enumerate([c * c - depth, -2 * c, 1])]
    )


@pytest.mark.parametrize("test", [is_positive, _by_determinant])
def test_a_polynomial_positive_at_1000_points_and_negative_between_two_is_rejected(test):
    assert ((np.linspace(0, 1, 1000) - 1001 / 1998) ** 2 - 1e-8 > 0).all()
    assert not test(dip(fmpq(1, 10**8)))
    assert not test(dip(fmpq(0)))
    assert test(dip(fmpq(-1, 10**20)))


def test_a_determinant_that_is_positive_does_not_excuse_a_negative_matrix():
    assert not _by_determinant([fmpq_mat([[-1, 0], [0, -1]])] * 3)


def test_an_unstable_period_between_1000_stable_ones_is_found():
    """The map is (1 + 1e-9) cos(T) on the first state, so only T within 5e-5 of pi grows."""

    def problem(gain):
        system = impulsive([[0, 1], [-1, 0]], [[gain, 0], [0, 0]])
        return Problem(system, dwell_time(min=2, max=4))

    assert (np.abs((1 + 1e-9) * np.cos(np.linspace(2, 4, 1000))) < 1).all()
    function = DiscreteFunction(TWO, 2, (ONE,), (F(0),))
    assert not verify(Certificate(problem(1 + 1e-9), function))
    assert verify(Certificate(problem(1 - 1e-9), function))


def test_digits_beyond_double_precision_count():
    """ln 2 = 0.693147180559945309417232..., and both dwell times are the same float."""
    above, below = "0.69314718055994530942", "0.69314718055994530941"
    assert float(above) == float(below)
    assert verify(constant_norm(scalar(-1, 2, min=above)))
    assert not verify(constant_norm(scalar(-1, 2, min=below)))


@pytest.mark.parametrize("dwell", [{"period": 1}, {"max": 1}, {"min": 1}, {"min": 0}], ids=str)
def test_a_function_that_only_stays_level_is_rejected(dwell):
    marginal = scalar(0, 1, **dwell)
    assert not verify(constant_norm(marginal))
    assert not verify(constant_norm(marginal, stride=1))
    assert not verify(clock(marginal, (0, 1), (1, 1), waits_at_end=True))


def test_near_zero_a_jump_may_keep_the_function_level_but_not_raise_it():
    assert verify(constant_norm(scalar(-1, 1, max=1)))
    assert not verify(constant_norm(scalar(-1, 1 + F(1, 10**30), max=1)))


@pytest.mark.parametrize("stride", [0, 1])
def test_a_long_dwell_time_is_covered(stride):
    assert verify(constant_norm(scalar(-0.01, 0.1, min=1), stride))
    assert not verify(constant_norm(scalar(0.01, 0.1, min=1), stride))


def test_finite_dwell_times_are_covered_to_the_end_and_no_further(tmp_path):
    """x+ = (K + (1 - K) e^-T) x. For K = -1.001 it grows only once T is above 7.6."""

    def claim(gain, stride, A=-1, jumps_stop=False):
        dwell = dwell_time(min=1, jumps_stop=jumps_stop)
        function = DiscreteFunction(TWO, 2, (ONE,), (F(stride),))
        return Certificate(Problem(impdwell.sampled_data(A, 1, gain), dwell), function)

    impdwell.save(claim(-0.5, 5), tmp_path / "proof.json")
    assert verify(tmp_path / "proof.json")
    assert not verify(claim(-0.5, 5, jumps_stop=True))
    assert not any(verify(claim(-1.001, stride)) for stride in (0, 1, 5, 50))
    assert not any(verify(claim(-0.01, 5, A)) for A in (0, 0.001))


def test_a_clock_function_must_be_continuous_positive_and_long_enough():
    """x' = 0, x+ = x / 2: any R that falls from 1 and stays above 1/4 will do."""
    problem = scalar(0, 0.5, min=0.5, max=1)
    assert verify(clock(problem, (0, 0.5, 1), (1, 0.75), (0.75, 0.5)))
    assert "continuous" in verify(clock(problem, (0, 0.5, 1), (1, 0.75), (1, 0.5))).reason
    assert "cover" in verify(clock(problem, (0, 0.5), (1, 0.75))).reason
    assert "positive" in verify(clock(scalar(0, 2, period=1), (0, 1), (-1, -2))).reason


def test_a_slack_must_not_change_the_function():
    problem = Problem(impulsive(0, [[2, 0], [0, 2]]), dwell_time(period=1))
    slack = Piecewise((F(1), F(2)), ((diagonal(100, 3),),))
    function = DiscreteFunction(TWO, 4, (diagonal(1, 3),), (F(0),), {"jump 0 0": slack})
    assert "slack" in verify(Certificate(problem, function)).reason


def test_a_higher_degree_covers_the_inside_of_a_polytope_of_jumps():
    """Both vertices lower this quartic, which is not convex; their midpoint does not."""
    vertices = [[[0.9, 0], [0, 0]], [[0, 0], [0.9, 0]]]
    P = matrix([[1, 0, 0], [0, 1000, 0], [0, 0, 1]])
    function = DiscreteFunction(TWO, 4, (P,), (F(0),))

    def accepted(J):
        return verify(Certificate(Problem(impulsive(-1e-3, J), dwell_time(min=1)), function))

    assert all(map(accepted, vertices))
    assert not accepted({"vertices": vertices})


def test_a_polygon_must_be_mapped_strictly_inside():
    function = PolygonFunction(TWO, (TWO,), (F(0),))  # the unit ball of the 1-norm

    def accepted(J):
        return verify(Certificate(Problem(impulsive(0, J), dwell_time(period=1)), function))

    assert accepted([[0.5, 0.4], [0.49, -0.5]])
    assert not accepted([[0.5, 0.4], [0.5, -0.5]])


def test_the_basis_may_not_hide_a_state_that_jumps_read():
    problem = Problem(impulsive(0, [[2, 0], [2, 0]]), dwell_time(period=1))
    swap = matrix([[0, 1], [1, 1]])
    assert (
        "mixes" in verify(Certificate(problem, DiscreteFunction(swap, 2, (ONE,), (F(0),)))).reason
    )


def test_a_gain_with_a_skew_or_indefinite_denominator_is_rejected():
    """The flow has eigenvalues 2 +- 30i, and no input."""
    system = impulsive([[2, -30], [30, 2]], 0.5, Bc=[0, 0])
    for S in ([[1, -0.125], [0.125, 1]], [[-1, 0], [0, -1]]):
        gain = ClockGain(F(1), (diagonal(0, 1, 2),), (matrix(S),))
        problem = Problem(replace(system, clock_gain=gain), dwell_time(min=1))
        assert not verify(Certificate(problem, GainFunction()))


def test_a_problem_that_lacks_a_gain_is_never_proved():
    problem = Problem(impulsive(-1, 0.5, Bc=1), dwell_time(min=1))
    assert "lacks a gain" in verify(constant_norm(problem)).reason


def test_witnesses_must_grow_and_keep_to_the_rules():
    def accepted(problem, *steps, **how):
        return bool(check_witness(problem, Witness(steps, 2.0, **how)))

    problem = scalar(-1, 2, min=0.5, max=1)
    assert accepted(problem, Step(F("0.6931")))
    assert not accepted(problem, Step(F("0.6932")))
    assert not accepted(problem, Step(F("0.4")))
    assert not accepted(scalar(1, 0, min=1, max=2), Step(F(1)), jumps_stop=True)
    assert not accepted(scalar(0, 1, period=1), Step(F(1)))
    modes = Problem(switched([{"A": 1}, {"A": -5}]), dwell_time(min=1, max=2))
    assert not accepted(modes, Step(F(1), mode=0))
    assert not accepted(modes, Step(F(2), repeat=9, mode=0), Step(F(1), mode=1))
    held = Problem(impdwell.sampled_data(-1, 1, 0), dwell_time(min=1)).with_options(decay_rate=0.1)
    assert not accepted(held, Step(F(1)), jumps_stop=True, decay_rate=F(1, 10))


def test_growth_shows_even_where_every_squared_power_has_trace_zero():
    cycle = 1.001 * np.roll(np.eye(3), 1, axis=0)
    assert check_witness(
        Problem(impulsive(0, cycle), dwell_time(period=1)), Witness((Step(F(1)),), 1)
    )


def test_a_ball_that_holds_an_indefinite_matrix_is_not_definite():
    assert is_positive_definite(arb_mat([[1, arb(0, 0.5)], [arb(0, 0.5), 1]]))
    assert not is_positive_definite(arb_mat([[1, arb(0, 1.01)], [arb(0, 1.01), 1]]))
    assert not is_positive_definite(arb_mat([[arb("nan")]]))


def test_control_points_enclose_the_exponential():
    A, identity = [[-50, 3], [-7, 1]], arb_mat([[1, 0], [0, 1]])
    points = Exponential(fmpq_mat(A)).control_points(identity, identity, fmpq(1, 20))
    d = len(points) - 1
    for s in (fmpq(1, 3), fmpq(9, 10), fmpq(1)):
        ball = sum(
            (P * (math.comb(d, k) * s**k * (1 - s) ** (d - k)) for k, P in enumerate(points)),
            identity * 0,
        )
        assert ball.contains(arb_mat(expm(np.array(A) * float(s) / 20).tolist()))


def test_lifted_maps_act_on_the_monomials():
    z, J, x = (
        Monomials(3, 6),
        fmpq_mat([[1, 2, 0], [-1, 3, 5], [2, 0, 7]]),
        fmpq_mat([[2], [-3], [5]]),
    )

    def monomials(v):
        return fmpq_mat([[math.prod(v[i, 0] for i in term)] for term in z.terms])

    assert z.jumps([J])[0] * monomials(x) == monomials(J * x)
    h = fmpq(1, 10**30)
    error = (monomials(x + J * x * h) - monomials(x)) / h - z.flow(J) * monomials(x)
    assert max(map(abs, error.entries())) < fmpq(1, 10**20)


def test_a_bound_above_the_published_one_holds_in_a_second_check(tmp_path):
    """Table 3 has 1.7279 for degree 4. Ours is checked here again, on a grid and exactly."""
    bracket = impdwell.bisect(motor(min=0.001), "tmax", degree=4)
    assert bracket.proved > 1.7279
    function, T = bracket.certificate.function, F(str(bracket.proved))
    exact = np.vectorize(lambda x: F(str(x)), otypes=[object])
    basis = np.array(function.basis)
    inverse = exact(
        np.array(
            fmpq_mat([[fmpq(*x.as_integer_ratio()) for x in row] for row in basis]).inv().tolist()
        )
    )
    A, J = (inverse @ exact(M) @ basis for M in augmented(**MOTOR, K1=MOTOR_GAIN))
    R = [np.array(M) for M in function.R[0].pieces[0]]

    def at(coefficients, s):
        d = len(coefficients) - 1
        return sum(
            C * math.comb(d, k) * s**k * (1 - s) ** (d - k) for k, C in enumerate(coefficients)
        )

    def definite(M):
        return M[0, 0] > 0 and (
            len(M) == 1 or definite(M[1:, 1:] - np.outer(M[1:, 0], M[0, 1:]) / M[0, 0])
        )

    slope = [(b - a) * 4 / T for a, b in pairwise(R)]
    for s in (F(k, 200) for k in range(201)):
        assert definite(-(A.T @ at(R, s) + at(R, s) @ A + at(slope, s)))
        assert definite(at(R, max(s, F(1, 1000) / T)) - J.T @ R[0] @ J)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("example4_sampled", {"lyapunov_degree": 4, "degree": 4}),
        ("uncertain_0_3", {}),
        ("uncertain_jump", {}),
    ],
)
def test_a_saved_certificate_reads_back_whole(tmp_path, name, options):
    certificate = impdwell.analyze(case(name), **options).certificate
    impdwell.save(certificate, tmp_path / "proof.json")
    verification = verify(tmp_path / "proof.json")
    assert verification.accepted
    assert verification.problem.system == certificate.problem.system
    assert verification.problem.dwell_times == certificate.problem.dwell_times


def test_verify_loads_no_solver(tmp_path):
    impdwell.save(impdwell.analyze(case("example1_ranged")).certificate, tmp_path / "proof.json")
    code = "import sys, impdwell; assert impdwell.verify(sys.argv[1]); print(*sys.modules)"
    modules = subprocess.check_output(
        [sys.executable, "-c", code, tmp_path / "proof.json"], text=True
    )
    assert not {"picos", "cvxopt", "mosek", "impdwell.conditions"} & set(modules.split())


def test_a_damaged_certificate_is_rejected_or_refused_and_never_crashes(tmp_path):
    path, random = tmp_path / "proof.json", np.random.default_rng(0)
    impdwell.save(
        impdwell.analyze(case("example2_minimum"), degree=4, lyapunov_degree=4).certificate, path
    )
    original, outcomes = path.read_text(), set()
    for _ in range(150):
        parent = document = json.loads(original)
        key = "function"
        while isinstance(parent[key], dict | list) and random.random() < 0.85:
            parent = parent[key]
            key = (list(parent) if isinstance(parent, dict) else range(len(parent)))[
                random.integers(len(parent))
            ]
        parent[key] = [None, [], {}, "x", "-1e9", "1e400", "1/0", [[]], [["1"]]][random.integers(9)]
        path.write_text(json.dumps(document))
        try:
            outcomes.add(verify(path).accepted)
        except impdwell.ProblemError:
            outcomes.add("refused")
    assert {False, "refused"} <= outcomes
