"""Anti-windup, as `simulate` and the C code apply it: conditional integration."""

from dataclasses import dataclass

import numpy as np

from impdwell.dynamics.arrays import Array
from impdwell.model.exact.matrices import Matrix
from impdwell.model.loops.realization import StateSpace

NEAR_ONE = 1e-6  # a pole this near is an integrator: rounding splits a double one by about 1e-8
SLOW = 1 + 1e-4  # the z at which the effect of an integrator stands for its lasting one
NO_EFFECT = 1e-3  # on an input, relative to the largest, as shares of the inputs' ranges


@dataclass(frozen=True)
class Integrators:
    """Those of a controller in z, with a row for each.

    `reads` gives its value from the state, and `moves` is the change of state that raises it
    alone by 1. `pushes` has the sign of what that does to each input in the long run.
    """

    reads: Array
    moves: Array
    pushes: Array
    limits: Array

    @classmethod
    def of(cls, form: StateSpace, limits: Matrix) -> "Integrators | None":
        """They are sought in each group of states that feed each other, so that the integrators of
        a cascade stay apart, and the outer one can unwind while the inner one is stopped."""
        from scipy.linalg import matrix_balance, schur, solve_sylvester
        from scipy.sparse.csgraph import connected_components

        if not form.A:
            return None
        A, C, ends = (np.array(M, float) for M in (form.A, form.C, limits))
        count, groups = connected_components(A != 0, connection="strong")
        reads, moves = [], []
        for own in (np.eye(len(A))[groups == group] for group in range(count)):
            part, (scale, _) = matrix_balance(own @ A @ own.T, permute=False, separate=True)
            T, Q, k = schur(part, sort=lambda x, y: np.hypot(x - 1, y) < NEAR_ONE)
            X = np.zeros((k, len(T) - k))
            if X.size:
                X = solve_sylvester(T[:k, :k], -T[k:, k:], T[:k, k:])
            reads += list((Q[:, :k].T + X @ Q[:, k:].T) / scale @ own)
            moves += list(Q[:, :k].T * scale @ own)
        if not moves:
            return None
        effects = (C @ np.linalg.solve(SLOW * np.eye(len(A)) - A, np.transpose(moves))).T
        shares = abs(effects) / np.ptp(ends, axis=1)
        pushes = np.sign(effects) * (shares > NO_EFFECT * shares.max(axis=1, keepdims=True))
        return cls(np.array(reads), np.array(moves), pushes, ends)

    def held(self, before: Array, after: Array, u: Array) -> Array:
        """The state `after` a tick, less each step that would push a clamped `u` farther out."""
        beyond = np.sign(u - np.clip(u, *self.limits.T))
        steps = self.reads @ (after - before)
        stopped = (steps[:, None] * self.pushes * beyond > 0).any(axis=1)
        return np.asarray(after - (steps * stopped) @ self.moves)
