"""The choices that make an envelope tight: its centre, its guide and its coordinates."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from impdwell.dynamics.responses.timings import Array, Timings
from impdwell.model.evidence.measures import Box, Envelope
from impdwell.model.exact.matrices import matrix

MOST_FRAMES = 4_000
DIRECTIONS = 9  # in which y is followed within a frame
FORGOTTEN = 3e-3  # what is left of a state after the memory of an envelope
CALM = 0.005  # of the largest excursion: nearer to its end than this, a response is not followed


def gramian(M: Array, Q: Array, doublings: int = 12) -> Array:
    """The sum of M^k Q M'^k, up to k = 2^doublings. Unlike a solver, it is blind to units."""
    for _ in range(doublings):
        M, Q = M @ M, Q + M @ Q @ M.T
    return Q


def _root(X: Array) -> Array:
    """R with RR' a little above X, whatever the units of the states."""
    sizes = np.diag(X) + 1e-22 * np.diag(X).max() + 1e-60
    return np.linalg.cholesky(X + 1e-3 * np.diag(sizes))


def _modal(M: Array, spread: Array) -> Array:
    """Coordinates in which a slow mode moves by itself."""
    values, vectors = np.linalg.eig(M)
    basis = np.where(values.imag >= 0, vectors.real, vectors.imag)
    return basis * np.linalg.norm(np.linalg.solve(basis, spread), axis=1)


def _by_faults(M: Array, faults: Array, run: Array, seen: Array) -> Array:
    """Coordinates in which the runs spread evenly, and of which the faults read only a few."""
    X = run.T @ run
    fed = (faults @ X @ faults.transpose(0, 2, 1)).mean(axis=0)
    R = _root(gramian(M, fed + 1e-8 * X[1:, 1:]))
    weights = np.linalg.inv(R @ R.T)
    weights = gramian(M.T, seen.T @ seen + weights * np.trace(seen @ R @ R.T @ seen.T) / len(M))
    read = faults[:, :, 1:] @ R
    return R @ np.linalg.eigh((read.transpose(0, 2, 1) @ weights @ read).sum(axis=0))[1]


def envelope_for(
    timings: Timings, others: Sequence[Timings], source: str, box: Box, way: str, stretch: float
) -> Envelope:
    """`others` are at corners of the ranges. The `way` is "plain" or "modal".

    A response is followed `stretch` times as long as the guide needs to calm down.
    """
    system, n = timings.system, timings.n
    rested = timings.source == system.rested[0]
    plain = np.flatnonzero(rested & (timings.target == timings.source))
    guide = timings.maps[plain].mean(axis=0)
    M, shift = guide[1:, 1:], np.eye(n)
    shift[1:, 0] = np.linalg.solve(np.eye(n - 1) - M, guide[1:, 0])
    run = [np.linalg.solve(shift, np.eye(n)[0])]
    while len(run) < MOST_FRAMES:
        run.append(np.concatenate([[1], M @ run[-1][1:]]))
    seen = timings.watched[: system.outputs + system.controls]
    away = abs(np.array(run)[:, 1:] @ seen[: system.outputs, 1:].T).max(axis=1)
    calm = 1 + max(np.flatnonzero(away > CALM * away.max()), default=0)
    maps = np.concatenate([it.maps for it in (timings, *others)])
    faults, followed = ((maps - guide) @ shift)[:, 1:], np.array(run[: calm + 1])
    basis = np.eye(n)
    if way == "modal":
        basis[1:, 1:] = _modal(M, _root(followed[:, 1:].T @ followed[:, 1:]))
    else:
        basis[1:, 1:] = _by_faults(M, faults, followed, seen[: system.outputs, 1:])
    into, radius = shift @ basis, abs(np.linalg.eigvals(M)).max()
    u = seen[system.outputs :]
    directions = np.vstack([u, u @ guide, *seen[: system.outputs] @ _within(timings, plain)]) @ into
    memory = np.log(FORGOTTEN) / np.log(np.clip(radius, 0.1, 1 - 1e-9)) + 2 * n
    return Envelope(
        source,
        box,
        matrix([shift[1:, 0].tolist()])[0],
        matrix(basis[1:, 1:].tolist()),
        matrix(np.linalg.solve(into, guide @ into).tolist()),
        matrix(directions.tolist()),
        min(int(stretch * calm) + 10, MOST_FRAMES),
        int(min(memory, MOST_FRAMES)),
        Fraction(_speed(timings, radius)),
    )


def _within(timings: Timings, choices: Array) -> Array:
    """The mean maps from the start of a frame to evenly spaced times in it."""
    ways = ({leg.part: M for leg, M in timings.along(timings.frames[it])} for it in choices)
    ends = np.mean([[np.eye(timings.n), *way.values()] for way in ways], axis=0)
    places = np.linspace(0, len(ends) - 1, DIRECTIONS)
    weights = np.maximum(1 - abs(places[:, None] - np.arange(len(ends))), 0)
    return np.tensordot(weights, ends, 1)


def _speed(timings: Timings, radius: float) -> float:
    """Of the fastest motion between events; for a chain of integrators, that of the closed loop."""
    flow = np.array(timings.system.core.modes[0].flows[0].matrix, float)
    closed = -np.log(np.clip(radius, 0.1, 1)) / timings.duration.max()
    return float(max(abs(np.linalg.eigvals(flow)).max(), closed, 0.3 / timings.duration.max()))
