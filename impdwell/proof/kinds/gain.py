"""A loop closed by Kc(tau) = U S^-1, with the Lyapunov function V = x' S(tau)^-1 x."""

from itertools import product

from flint import ctx, fmpq

from impdwell.model.core.form import Core
from impdwell.model.evidence.certificates import GainFunction
from impdwell.model.systems.kinds import ClockGain
from impdwell.proof.balls import BITS, he, number, rational, require
from impdwell.proof.bernstein import derivative, from_powers, negated, total
from impdwell.proof.functions import Coordinates, between, intervals
from impdwell.proof.positivity import is_positive


def has_positive_denominator(gain: ClockGain) -> bool:
    """Whether S(s) is positive definite on [0, 1], so that the gain has no pole."""
    with ctx.workprec(BITS):
        return is_positive(from_powers([rational(M) for M in gain.S]))


def check(core: Core, function: GainFunction) -> None:
    """S > 0, He(AS + BU) - dS/dtau < 0, and J S(theta) J' < S(0) of the mode that follows.

    After the horizon U and S are constant, so a little of that time speaks for all of it.
    """
    x, zero = Coordinates(core), fmpq(0)
    plain = all(mode.gain for mode in core.modes) and all(jump.resets for jump in core.jumps)
    require(plain, "the problem has no clock-dependent gain")
    starts = [x.closed_flow(mode, mode.flows[0], zero, zero)[1] for mode in core.modes]
    for i, mode in enumerate(core.modes):
        assert mode.gain is not None
        jumps = [core.jumps[k] for k in core.leaving[i]]
        horizon, longest = number(mode.gain.horizon), core.dwells[i].max
        latest = max(number(jump.window.max or jump.window.min) for jump in jumps)
        end = horizon + latest + 1 if longest is None else number(longest)
        for vertex, (a, b) in product(mode.flows, list(intervals(zero, end, [horizon]))):
            N, S = x.closed_flow(mode, vertex, a, b)
            require(is_positive(S), f"the gain's S is not positive definite {between(a, b)}")
            require(
                is_positive(total(derivative(S, b - a), negated([he(M) for M in N]))),
                f"the function may rise along the flow {between(a, b)}",
            )
        for jump in jumps:
            high = end if jump.window.max is None else number(jump.window.max)
            for a, b in intervals(number(jump.window.min), high, [horizon]):
                S = x.closed_flow(mode, mode.flows[0], a, b)[1]
                for J in map(x.jump, jump.vertices):
                    F = total(starts[jump.target], [-J * M * J.transpose() for M in S])
                    require(
                        is_positive(F, weak_start=a == 0),
                        f"the function may rise at a jump after a dwell time {between(a, b)}",
                    )
