"""Certificates made by hand, for the checker to accept or reject."""

from fractions import Fraction as F

from impdwell import Certificate
from impdwell.model.evidence.certificates import ClockFunction, DiscreteFunction, Piecewise
from impdwell.model.exact.matrices import diagonal

ONE, TWO = diagonal(1, 1), diagonal(1, 2)


def constant_norm(problem, stride=0):
    """The claim that |x|^2 falls from jump to jump."""
    identity = diagonal(1, len(problem.system.matrices.first("A")))
    return Certificate(problem, DiscreteFunction(identity, 2, (identity,), (F(stride),)))


def clock(problem, knots, *pieces, waits_at_end=False):
    R = Piecewise(tuple(map(F, knots)), tuple(tuple(((F(c),),) for c in p) for p in pieces))
    return Certificate(problem, ClockFunction(ONE, 2, (R,), waits_at_end))
