"""The value of a certificate's Lyapunov function along a trajectory, for pictures."""

from itertools import combinations_with_replacement
from math import comb

import numpy as np

from impdwell.dynamics.arrays import Array
from impdwell.dynamics.system import FloatGain
from impdwell.model.certificates import (
    ClockFunction,
    DiscreteFunction,
    GainFunction,
    LyapunovFunction,
    Piecewise,
)
from impdwell.model.core import Core


def along_leg(core: Core, function: LyapunovFunction, mode: int, tau: Array, x: Array) -> Array:
    """V at the times `tau` since a jump, the last being the next jump; nan where V says nothing.

    A function of another degree is raised to the power that makes it scale like |x|^2.
    """
    if isinstance(function, GainFunction):
        gain = core.modes[0].gain
        assert gain is not None
        S = FloatGain.of(gain).parts(tau)[1]
        return np.asarray(np.einsum("ki,ki->k", x, np.linalg.solve(S, x[:, :, None])[:, :, 0]))
    y = np.linalg.solve(np.array(function.basis, dtype=float), x.T).T
    if isinstance(function, ClockFunction):
        R, end = function.R[mode], float(function.R[mode].knots[-1])
        waits_first = core.modes[mode].dwell.max is None and not function.waits_at_end
        clock = np.clip(tau - (tau[-1] - end if waits_first else 0), 0, end)
        return np.array(
            [_form(_at(R, t), v, function.degree) for t, v in zip(clock, y, strict=True)]
        )
    last, values = y[-1, list(core.watched_states)], tau * np.nan
    if isinstance(function, DiscreteFunction):
        values[-1] = _form(np.array(function.P[mode], dtype=float), last, function.degree)
    else:
        corners = np.array(function.corners[mode], dtype=float)
        angles = np.arctan2(corners[:, 1], corners[:, 0]) % np.pi
        angle = np.arctan2(last[1], last[0]) % np.pi
        radius = np.interp(angle, angles, np.linalg.norm(corners, axis=1), period=np.pi)
        values[-1] = last @ last / radius**2
    return values


def _form(P: Array, y: Array, degree: int) -> float:
    if not (size := np.linalg.norm(y)):
        return 0.0
    z = np.prod(list(combinations_with_replacement(y / size, degree // 2)), axis=1)
    return float(size**2 * abs(z @ P @ z) ** (2 / degree))


def _at(R: Piecewise, t: float) -> Array:
    knots = np.array(R.knots, dtype=float)
    i = min(int(np.searchsorted(knots, t, side="right")), len(R.pieces)) - 1
    s, d = (t - knots[i]) / (knots[i + 1] - knots[i]), len(R.pieces[i]) - 1
    weights = [comb(d, k) * s**k * (1 - s) ** (d - k) for k in range(d + 1)]
    return np.tensordot(weights, np.array(R.pieces[i], dtype=float), 1)
