"""Tests of impdwell.jobs.search.failing_side."""

import numpy as np
from reference import augmented, cycle_radius, data
from scipy.linalg import expm

from impdwell import Problem, bisect, dwell_time, sampled_data

A = [
    [0.2633, -0.6221, 0.6523, -0.4567, -0.3539, -0.4327],
    [0.1813, 1.637, -0.4021, 0.2619, -0.6481, 0.453],
    [-0.1364, -0.2852, 0.4905, -0.2028, 0.01304, -0.08763],
    [-0.3442, -0.5659, -0.08879, -0.09398, -0.06147, -0.4034],
    [0.1716, -0.4725, -0.4416, 0.6377, 0.5623, -0.5002],
    [-0.02659, 0.02583, 0.5864, -0.0654, -0.07245, -0.2419],
]
B = np.transpose(
    [
        [-0.1291, -0.2434, 1.28, 1.62, -1.794, -1.879],
        [-0.005955, -1.171, 0.08835, -0.3551, 0.005495, 0.06063],
    ]
)
K = [[-2.278, -1.282, -3.989, 2.646, 1.905, -0.4871], [2.519, 3.805, 1.927, -3.968, -5.3, 2.177]]


def test_two_runs_that_grow_only_in_a_narrow_resonance_are_found():
    flow, jump = augmented(A, B, K)

    def growth(longest):
        runs = [(0.01, 78), (longest, 10)]
        first, second = (np.linalg.matrix_power(expm(flow * T) @ jump, k) for T, k in runs)
        return np.abs(np.linalg.eigvals(second @ first)).max()

    assert growth(0.1015) > 1 > growth(0.107)
    problem = Problem(sampled_data(A, B, K), dwell_time(min=0.01))
    bracket = bisect(problem, "tmax", lyapunov_degree=2)
    assert bracket.unstable_at < 0.1015
    assert cycle_radius(data(bracket)["witness"], {None: ([flow], [jump])}) > 1
