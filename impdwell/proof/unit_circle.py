"""A cycle whose map is rational, and has an eigenvalue exactly on the unit circle.

Balls cannot tell that from one just inside. Integrators and plants in discrete time have such maps,
since the series of e^{At} ends where A is nilpotent.
"""

from collections.abc import Sequence
from fractions import Fraction

from flint import fmpq_poly

from impdwell.model.core.form import Core, Jump
from impdwell.model.evidence.steps import Step
from impdwell.proof.balls import Exact, identity, number, require
from impdwell.proof.functions import Coordinates
from impdwell.proof.work import spend_on, spend_on_elimination

MOST_FACTORS = 100  # jumps in one round
MOST_BITS = 20_000  # of an entry of the map, times its order


def exact_map(core: Core, cycle: Sequence[Step], entries: Sequence[Jump]) -> Exact:
    """One round of steps that have been found to be allowed, with the reset that begins each."""
    factors = sum(step.repeat * (1 + len(step.events)) for step in cycle)
    require(factors <= MOST_FACTORS, "the cycle is too long to be multiplied out")
    x, M = Coordinates(core), identity(core.states)
    for step, entry in zip(cycle, entries, strict=True):
        require(len(step.flow) == 1, "the flow changes within a step")
        jumps = [(entry, step.jump), *((core.jumps[it.jump], it.vertex) for it in step.events)]
        times = [Fraction(0), *(event.time for event in step.events), step.dwell_time]
        for _ in range(step.repeat):
            for (jump, vertex), start, end in zip(jumps, times, times[1:], strict=False):
                mode = core.modes[jump.target]
                require(mode.gain is None, "a gain depends on the clock")
                A = x.flow(mode.flows[step.flow[0][0]]) * number(end - start)
                M = _small(_exponential(A) * x.jump(jump.vertices[vertex]) * M)
    return M


def does_not_decay(M: Exact) -> bool:
    """If r is a root of p and of its reverse, so is 1 / r, and one of the two has |r| >= 1."""
    spend_on_elimination(M)
    p = M.charpoly()
    return bool(p.gcd(fmpq_poly(p.coeffs()[::-1])).degree() > 0)


def _exponential(A: Exact) -> Exact:
    n = A.nrows()
    spend_on_elimination(A)
    require(not any(_small(A).charpoly().coeffs()[:-1]), "the flow's exponential is not rational")
    total = term = identity(n)
    for k in range(1, n):
        term = _small(term * A / k)
        if not any(term.entries()):
            break
        total = total + term
    return total


def _small(M: Exact) -> Exact:
    bits = max(entry.height_bits() for entry in M.entries())
    require(bits * M.nrows() <= MOST_BITS, "the cycle is too long to be multiplied out")
    spend_on([M], 2)
    return M
