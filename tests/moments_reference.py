"""Second moments and runs of a loop under random timing. It shares no code with impdwell.

The loop is x' = Ax + B(u + w), with u = -K(x + v) from each tick that is met.
"""

from itertools import product

import numpy as np
from scipy.linalg import expm

SLICES = 24  # of a uniform range, by Gauss's rule


def atoms(time):
    """A time as a problem file has it, as values with their probabilities."""
    if not isinstance(time, dict):
        return [(time, 1.0)]
    if "period" in time:
        return [(time["period"], 1.0)]
    if "values" in time:
        return list(
            zip(time["values"], np.divide(time["weights"], sum(time["weights"])), strict=True)
        )
    if "mean" in time:
        points, weights = np.polynomial.laguerre.laggauss(SLICES)
        return list(zip(points * time["mean"], weights, strict=True))
    points, weights = np.polynomial.legendre.leggauss(SLICES // 3)
    return list(
        zip(time["min"] + (time["max"] - time["min"]) * (points + 1) / 2, weights / 2, strict=True)
    )


def _flow(A, Q, W, t):
    """The map, the cost's form, the noise's covariance and its cost, by Gauss's rule."""
    points, weights = np.polynomial.legendre.leggauss(10)
    form, covariance, cost = 0 * A, 0 * A, 0.0
    for s, weight in zip((points + 1) * t / 2, weights * t / 2, strict=True):
        M = expm(A * s)
        form, covariance = form + weight * M.T @ Q @ M, covariance + weight * M @ W @ M.T
        cost += weight * (t - s) * np.trace(Q @ M @ W @ M.T)
    return expm(A * t), form, covariance, cost


def second_moments(loop, dwell, load_noise=0.0, sensor_noise=0.0):
    """Their growth a tick, and the rms of x1. Each delay is at most the shortest interval."""
    A, B = (np.array(loop["plant"][name], float) for name in "AB")
    K, misses, n = np.array(loop["controller"]["K"], float), loop.get("misses") or {}, len(A)
    F = np.block([[A, B], [np.zeros((1, n + 1))]])
    Q, W = np.diag(np.eye(n + 1)[0]), np.outer(F[:, -1], F[:, -1]) * load_noise
    u, size, p = np.eye(n + 1)[:, -1:], (n + 1) ** 2, misses.get("probability", 0)
    odds = [[1 - p, p], [1 - misses.get("after_a_miss", p), misses.get("after_a_miss", p)]]
    L, fed = np.zeros((2, 2, size, size)), np.zeros((2, 2, size))
    seen, cost, length = np.zeros((2, size)), np.zeros(2), 0.0
    for (T, a), (d, b) in product(atoms(dwell), atoms(loop.get("delay") or 0)):
        (M1, G1, X1, c1), (M2, G2, X2, c2) = _flow(F, Q, W, d), _flow(F, Q, W, T - d)
        length += a * b * T
        for missed in (0, 1):
            holds = missed and misses.get("input", "hold") == "hold"
            kept = np.eye(n + 1) - u @ u.T * (not holds)
            sent = -u @ np.hstack([K, [[0]]]) * (not missed)
            J = kept @ M1 + sent
            noise = kept @ X1 @ kept.T + sent @ sent.T * sensor_noise**2
            for before in (0, 1):
                chance = a * b * odds[before][missed]
                L[missed, before] += chance * np.kron(M2 @ J, M2 @ J)
                fed[missed, before] += chance * (M2 @ noise @ M2.T + X2).ravel()
                seen[before] += chance * (G1 + J.T @ G2 @ J).ravel()
                cost[before] += chance * (c1 + c2 + np.trace(G2 @ noise))
    L = L.transpose(0, 2, 1, 3).reshape(2 * size, 2 * size)
    shares = np.linalg.matrix_power(odds, 4096)[0]
    X = np.linalg.solve(np.eye(2 * size) - L, np.einsum("ijk,j->ik", fed, shares).ravel())
    square = (seen.ravel() @ X + cost @ shares) / length
    return abs(np.linalg.eigvals(L)).max(), np.sqrt(abs(square))


def monte_carlo(loop, period, load_noise, seed, runs=3000, ticks=60):
    """The rms of x1 in the second half of many runs. Times are multiples of a tenth of the period.

    Delays have weights, and may overtake each other.
    """
    random, step = np.random.default_rng(seed), period / 10
    A, B = (np.array(loop["plant"][name], float) for name in "AB")
    K, n, p = (
        np.array(loop["controller"]["K"], float),
        len(A),
        loop.get("misses", {}).get("probability", 0),
    )
    F = np.block([[A, B], [np.zeros((1, n + 1))]])
    M, _, X, _ = _flow(F, 0 * F, np.outer(F[:, -1], F[:, -1]) * load_noise, step)
    values, chances = zip(*atoms(loop["delay"]), strict=True)
    x, newest, sent, squares = np.zeros((runs, n + 1)), np.full(runs, -1), [], []
    for now in range(10 * ticks):
        if now % 10 == 0:
            due = now + np.round(random.choice(values, runs, p=chances) / step)
            sent = [*sent[-4:], (now, np.where(random.random(runs) < p, -1, due), -x[:, :n] @ K[0])]
        for tick, due, output in sent:
            arrives = (due == now) & (tick > newest)
            x[arrives, -1], newest[arrives] = output[arrives], tick
        x = x @ M.T
        x[:, :n] += random.standard_normal((runs, n)) @ np.linalg.cholesky(X[:n, :n]).T
        squares.append(np.mean(x[:, 0] ** 2))
    return np.sqrt(np.mean(squares[5 * ticks :]))
