"""Certificates made by hand, for the checker to accept or reject."""

from dataclasses import replace
from fractions import Fraction as F
from pathlib import Path

import pytest

from impdwell import Certificate, DwellTime, Problem, dwell_time, impulsive
from impdwell.model.core.form import Core, Jump, Mode, Vertex
from impdwell.model.evidence.certificates import ClockFunction, DiscreteFunction, Piecewise
from impdwell.model.exact.matrices import diagonal, matrix
from impdwell.model.systems.kinds import ClockGain
from impdwell.proof.balls import RejectedError

FILES = Path(__file__).parent / "files"
RELEASED = Path(__file__).parent.parent / "released" / "0.2.0" / "written"
ONE, TWO = diagonal(1, 1), diagonal(1, 2)
NORM = DiscreteFunction(ONE, 2, (ONE,), (F(0),))


def rejection(check, *arguments):
    """The reason for which a part of the checker turns these down."""
    with pytest.raises(RejectedError) as caught:
        check(*arguments)
    return str(caught.value)


def constant_norm(problem, stride=0):
    """The claim that |x|^2 falls from jump to jump."""
    identity = diagonal(1, len(problem.system.matrices.first("A")))
    return Certificate(problem, DiscreteFunction(identity, 2, (identity,), (F(stride),)))


def piecewise(knots, *pieces):
    """A function whose values are matrices of size 1."""
    return Piecewise(tuple(map(F, knots)), tuple(tuple(((F(c),),) for c in p) for p in pieces))


def clock(problem, knots, *pieces, waits_at_end=False):
    return Certificate(problem, ClockFunction(ONE, 2, (piecewise(knots, *pieces),), waits_at_end))


def altered(certificate, **changes):
    return replace(certificate, function=replace(certificate.function, **changes))


def with_gain(a, j, U, S=(1,), **dwell):
    """x' = (a + U(s) / S(s)) x and x+ = j x, where s = min(tau, 1)."""
    gain = ClockGain(F(1), *(tuple(matrix([[c]]) for c in it) for it in (U, S)))
    return Problem(replace(impulsive(a, j, Bc=1), clock_gain=gain), dwell_time(**dwell))


def polytope(*values):
    return tuple(Vertex(matrix([[value]])) for value in values)


def chain(flows, jumps, windows):
    """Modes in a row, joined by events; the last jump resets the clock."""
    modes = tuple(Mode(None, (Vertex(matrix(A)),)) for A in flows)
    edges = []
    for i, (J, (a, b)) in enumerate(zip(jumps, windows, strict=True)):
        window = DwellTime(F(a), b and F(b), jumps_stop=b is not None)
        target = (i + 1) % len(modes)
        edges.append(Jump(i, target, (Vertex(matrix(J)),), window, resets=target == 0))
    return Core(modes, tuple(edges))


def with_event(event=(0, 1), reset=(2, 2), a=-1):
    """x' = a x, with one event that changes nothing. The reset halves the state."""
    return chain([[[a]], [[a]]], [[[1]], [[0.5]]], [event, reset])
