"""Seeded properties of random systems: soundness of both sides, and independence of units."""

from itertools import product

import numpy as np
import pytest
from reference import augmented, cycle_radius, data, radius
from scipy.linalg import expm, solve_continuous_are

from impdwell import Problem, bisect, dwell_time, impulsive, sampled_data, switched, synthesize

QUADRATIC = {"lyapunov_degree": 2}


def random_impulsive(random, n=3, vertices=1):
    """A flow that grows, and a jump that shrinks."""
    A, J = random.normal(size=(n, n)) + np.eye(n), random.normal(size=(n, n))
    flows = [(A + 0.1 * random.normal(size=(n, n))).round(3) for _ in range(vertices)]
    jumps = [
        (0.5 * J / radius(J) + 0.02 * random.normal(size=(n, n))).round(3) for _ in range(vertices)
    ]
    system = impulsive({"vertices": flows}, {"vertices": jumps})
    return Problem(system, dwell_time(min=0.02, max=0.1)), "tmax", {None: (flows, jumps)}


def lqr_plant(random, n):
    A, B = (
        (random.normal(size=(n, n)) + 0.5 * np.eye(n)).round(3),
        random.normal(size=(n, 1)).round(3),
    )
    return A, B, (-B.T @ solve_continuous_are(A, B, np.eye(n), np.eye(1))).round(3)


def random_sampled(random):
    A, B, K = lqr_plant(random, 2)
    flow, jump = augmented(A, B, K)
    return (
        Problem(sampled_data(A, B, K), dwell_time(min=0.01, max=0.1)),
        "tmax",
        {None: ([flow], [jump])},
    )


def random_switched(random):
    def oscillator():
        return np.array([[0, 1], [-random.uniform(0.5, 12), -random.uniform(0.2, 0.6)]]).round(3)

    modes = {
        name: ([oscillator()], [np.diag([1, 1.5]) if name == "b" else np.eye(2)]) for name in "ab"
    }
    system = switched([{"name": name, "A": A[0], "J": J[0]} for name, (A, J) in modes.items()])
    return Problem(system, dwell_time(min=5)), "tmin", modes


def random_uncertain(random):
    return random_impulsive(random, n=2, vertices=2)


def largest_radius(modes, low, high, random):
    """Over all pairs of a grid of steps, and over random longer sequences of them."""

    def step(name, T):
        flows, jumps = modes[name]
        M = jumps[random.integers(len(jumps))]
        for part in np.diff([0, *np.sort(random.uniform(0, T, 2)), T]):
            M = expm(flows[random.integers(len(flows))] * part) @ M
        return M

    times = [*np.linspace(low, high, 15), low, high, low, high]
    steps = [np.array([step(name, T) for T in times]) for name in modes] * (2 // len(modes))
    rounds = np.array([second @ first for first, second in product(*steps)])
    words = [
        np.linalg.multi_dot(list(random.choice(rounds, k))) for k in random.integers(2, 8, 300)
    ]
    return radius(np.array([*rounds, *words]))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("make", "options"),
    [
        (random_impulsive, QUADRATIC),
        (random_impulsive, {"degree": 3}),
        (random_sampled, {}),
        (random_sampled, {"lyapunov_degree": 6}),
        (random_switched, {}),
        (random_switched, {"lyapunov_degree": 4}),
        (random_switched, {"lyapunov_degree": 4, "degree": 4}),
        (random_uncertain, {"degree": 4}),
        (random_uncertain, {"lyapunov_degree": 4, "degree": 2}),
    ],
    ids=lambda value: getattr(value, "__name__", str(value)),
)
def test_nothing_inside_a_proved_range_grows_and_each_witness_does(make, options, seed):
    random = np.random.default_rng(seed)
    problem, bound, modes = make(random)
    bracket = bisect(problem, bound, tolerance=1e-3, **options)
    low = float(problem.dwell_time.min) if bound == "tmax" else bracket.proved
    assert largest_radius(modes, low, bracket.proved if bound == "tmax" else 2 * low, random) < 1
    witness = data(bracket)["witness"]
    assert cycle_radius(witness, modes) > 1
    allowed = (low, bracket.unstable_at) if bound == "tmax" else (bracket.unstable_at, np.inf)
    assert all(allowed[0] <= step["dwell_time"] <= allowed[1] for step in witness["cycle"])


def other_units(seed, n):
    """Factors of up to 1e6 either way, the extremes among them."""
    random = np.random.default_rng(seed)
    d = 10 ** random.uniform(-6, 6, n)
    d[:2] = random.permutation([1e-6, 1e6])
    return d, [1e-6, 1e6, 10 ** random.uniform(-6, 6)][seed % 3]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("options", [QUADRATIC, {"degree": 4}], ids=str)
@pytest.mark.parametrize("kind", ["sampled", "dense", "triangular"])
def test_a_bound_does_not_depend_on_units(kind, options, seed):
    random = np.random.default_rng(seed)
    A, B, K = lqr_plant(random, 3)
    J = 0.4 * np.linalg.qr(random.normal(size=(3, 3)))[0]
    A, J = (np.triu(A) + np.eye(3), np.triu(J)) if kind == "triangular" else (A, J)

    def limit(d, t):
        flow = t * d[:, None] * A / d
        system = (
            sampled_data(flow, t * d[:, None] * B, K / d)
            if kind == "sampled"
            else impulsive(flow, d[:, None] * J / d)
        )
        problem = Problem(system, dwell_time(min=0.01 / t, max=0.05 / t))
        return bisect(problem, "tmax", tolerance=1e-4, **options).proved * t

    assert limit(*other_units(seed, 3)) == pytest.approx(limit(np.ones(3), 1), rel=3e-4)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", ["sampled", "clock"])
def test_a_design_does_not_depend_on_units(kind, seed):
    A, B, _ = lqr_plant(np.random.default_rng(seed), 2)

    def rate(d, t):
        flow, inputs = t * d[:, None] * A / d, t * d[:, None] * B
        system = (
            sampled_data(flow, inputs) if kind == "sampled" else impulsive(flow, 1.2, Bc=inputs)
        )
        design = synthesize(Problem(system, dwell_time(min=0.2 / t, max=0.3 / t)))
        return design.controller.decay_rate / t

    # The rate is rounded down to one digit, in each system of units.
    assert 0.5 <= rate(*other_units(seed, 2)) / rate(np.ones(2), 1) <= 2


@pytest.mark.parametrize("seed", range(2))
def test_the_widest_designed_range_does_not_depend_on_units(seed):
    def widest(d, t):
        A, B = np.array([[0, 1], [-1, 0.1]]), np.array([[0], [1]])
        problem = Problem(
            sampled_data(t * d[:, None] * A / d, t * d[:, None] * B),
            dwell_time(min=0.1 / t, max=1 / t),
        )
        return bisect(problem, "tmax", tolerance=1e-2).proved * t

    assert widest(*other_units(seed, 2)) == pytest.approx(widest(np.ones(2), 1), rel=2e-2)
