"""From gains in floating point to the shortest decimals whose closed loop is proved."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from impdwell.dynamics.arrays import Array
from impdwell.dynamics.cycles.growth import grows
from impdwell.dynamics.cycles.periodic import Periodic
from impdwell.dynamics.modes import FloatGain
from impdwell.jobs.design.gains import Gains, peak_of
from impdwell.jobs.evidence.methods import methods_for
from impdwell.jobs.evidence.prover import Prover
from impdwell.jobs.search import settings
from impdwell.model.evidence.certificates import Certificate
from impdwell.model.exact.matrices import Matrix, diagonal, matrix
from impdwell.model.exact.numbers import float_below, rounded
from impdwell.model.options import Options
from impdwell.model.problem import Problem
from impdwell.model.results import Controller, Rung
from impdwell.model.systems.kinds import (
    ClockGain,
    ImpulsiveSystem,
    SampledDataSystem,
    SwitchedSystem,
)

PROVED_SHARE = 0.75  # of the margin of a design; the rest is room for rounding the gains
DIGITS = (0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 15)  # more would not survive JSON
PEAK_GROWTH = 1.05  # rounding U and S must not spoil the size of Kc(tau) by more than this
FAILED_PROOFS = 5  # that needed a solver, after which more digits are unlikely to help

ExactGains = Mapping[str, Matrix | ClockGain]


@dataclass(frozen=True)
class Proved:
    controller: Controller
    certificate: Certificate
    rung: Rung
    variables: int | None


def shortest_proved(
    problem: Problem, gains: Gains, rate: Fraction, prover: Prover
) -> Proved | None:
    return first_proved(_roundings(problem, gains), rate, prover)


def first_proved(candidates: Iterable[Controller], rate: Fraction, parent: Prover) -> Proved | None:
    """Each closed loop is proved from scratch, as `analyze` would, with the rounded gains."""
    failures = 0
    for it in candidates:
        parent.timer.doing("proving the rounded gains")
        given = it.closed_loop.options
        options = Options(solver=given.solver, effort=given.effort, decay_rate=given.decay_rate)
        closed = replace(it.closed_loop, options=options)
        solves, prover = parent.solver.solves, Prover(closed, parent.timer)
        prover.solver = parent.solver
        found = _proof(closed.with_options(decay_rate=rate), prover)
        parent.proof_seconds += prover.proof_seconds
        if found:
            return Proved(Controller(it.gains, it.peak, float_below(rate), closed), *found)
        if (failures := failures + (parent.solver.solves > solves)) >= FAILED_PROOFS:
            break
    return None


def _roundings(problem: Problem, gains: Gains) -> Iterator[Controller]:
    limit = float(problem.options.max_gain or np.inf)
    if any(isinstance(K, FloatGain) for K in gains.values()):
        limit = min(limit, PEAK_GROWTH * peak_of(gains))
    seen = []
    for digits in DIGITS:
        exact = _rounded(problem, gains, digits)
        if exact not in seen and (peak := _peak(exact)) <= limit:
            seen.append(exact)
            yield Controller(exact, peak, 0.0, _closed_loop(problem, exact))


def _closed_loop(problem: Problem, gains: ExactGains) -> Problem:
    system = problem.system
    if isinstance(system, SwitchedSystem):
        return replace(problem, system=system.with_gains(gains), expect=(), origin=None)
    assert isinstance(system, ImpulsiveSystem | SampledDataSystem)
    constant = {
        n: K for n, K in gains.items() if not isinstance(K, ClockGain) and n not in system.matrices
    }
    system = replace(system, matrices=system.matrices.adding(constant))
    if isinstance(clock := gains.get("Kc"), ClockGain):
        system = ImpulsiveSystem(system.matrices, clock)
    return replace(problem, system=system, expect=(), origin=None)


def _proof(problem: Problem, prover: Prover) -> tuple[Certificate, Rung, int | None] | None:
    core = problem.core
    methods = [it for it in methods_for(problem) if it.rung.lyapunov_degree == 2]
    if all(mode.gain for mode in core.modes) and all(dwell.min > 0 for dwell in core.dwells):
        methods = methods[:1]
    elif grows(system := prover.memory.floats(core), Periodic(system).worst()):
        return None
    for method in (it for it in methods if it is methods[0] or it.cost(core) < settings.BUDGET):
        if (attempt := prover.attempt(problem, method)).certificate:
            return attempt.certificate, attempt.rung, attempt.variables
    return None


def short(M: Array, digits: int) -> Matrix:
    """No digits stand for no feedback at all."""
    return matrix(
        (rounded(x, digits) if digits and abs(x) > 1e-90 else 0 for x in row) for row in M
    )


def _rounded(problem: Problem, gains: Gains, digits: int) -> ExactGains:
    exact: dict[str, Matrix | ClockGain] = {}
    for name, K in gains.items():
        if isinstance(K, FloatGain):
            ends = (dwell.max or dwell.min for dwell in problem.known_dwell_times)
            horizon = next((end for end in ends if float(end) == K.horizon), rounded(K.horizon, 15))
            S = tuple(short((M + M.T) / 2, digits or 6) for M in K.S)
            exact[name] = ClockGain(horizon, tuple(short(M, digits) for M in K.U), S)
        else:
            exact[name] = short(K, digits)
    if "K1" in gains:
        exact["K2"] = diagonal(0, len(np.asarray(gains["K1"])))
    return exact


def _peak(gains: ExactGains) -> float:
    try:
        return peak_of(
            {
                n: FloatGain.of(K) if isinstance(K, ClockGain) else np.array(K, dtype=float)
                for n, K in gains.items()
            }
        )
    except np.linalg.LinAlgError:
        return np.nan
