"""One bound from both sides: the search for it, and its result."""

import math
from dataclasses import replace

from impdwell.jobs.analysis.stability import verdict_goal
from impdwell.jobs.evidence.advice import next_steps
from impdwell.jobs.evidence.causes import causes
from impdwell.jobs.evidence.methods import methods_for
from impdwell.jobs.evidence.prover import Prover
from impdwell.jobs.evidence.worst_values import worst_parameters
from impdwell.jobs.search.bracketing import Bracketing
from impdwell.jobs.search.loop import search
from impdwell.jobs.search.proved_side import Proof
from impdwell.jobs.search.quantity import Quantity
from impdwell.model.claims import Performs, Stabilisable, Stable, StableInTheMeanSquare
from impdwell.model.exact.numbers import rounded
from impdwell.model.results import Bracket, Row, relative_gap, verdict_of

NO_STABLE_VALUE = (
    "No stable value was found, but that does not show that there is none. If you know of one, "
    "put it in the file, and the search starts from there."
)


def searched(quantity: Quantity, prover: Prover) -> Bracketing:
    """If the problem's own value is left open at the end, it gets all that `analyze` would try."""
    problem, timer, now = quantity.problem, prover.timer, quantity.now
    options, designs = problem.options, isinstance(problem.claim, Stabilisable)
    asked = options.method == "sos" or bool(options.lyapunov_degree)
    thorough = (
        asked and isinstance(problem.claim, Stable) and len(methods_for(quantity.sized())) == 1
    )
    goal = Bracketing(quantity, prover, timer, thorough=thorough)
    search([goal], timer, options.effort)
    best = goal.proved.best
    if now is not None and all(problem.dwell_times) and not designs and not timer.cut_short:
        own = goal.quantity.difficulty(now)
        if (best.difficulty if best else -1) < own < goal.failing.difficulty:
            goal.verdict = verdict_goal(problem, prover)
            search([goal.verdict], timer, options.effort)
    return goal


def bracket_of(goal: Bracketing, prover: Prover) -> Bracket:
    quantity, (best, limit), end = goal.quantity, goal.ends(), goal.failing.end
    certificate = best.attempt.certificate if best else None
    refutation = limit.refutation if limit else None
    verdict = verdict_of(certificate, refutation if limit and limit.rules_out_all else None)
    start = quantity.start if best and best.value is not None else None
    reached = goal.stretch.reached if goal.stretch and start is not None else None
    if best and reached is not None and quantity.difficulty(reached) > best.difficulty:
        reached = best.value
    if reached is not None and quantity.difficulty(reached) <= quantity.easiest:
        reached = None
    at_the_end = bool(best and end and best.value == end.value)
    if performs := isinstance(quantity.problem.claim, Performs):
        refutation = None
    bracket = Bracket(
        problem=quantity.problem,
        bound=quantity.name,
        verdict=verdict,
        rung=best.attempt.rung if best else goal.proved.tracks[0].method.rung,
        run=prover.run(),
        proved=_value(goal, best),
        unstable_at=float(limit.value) if limit else None,
        periodic_limit=goal.failing.simple_limit,
        gap=_gap(goal, best),
        unbounded=bool(best and best.value is None),
        rows=_rows(goal),
        certificate=certificate,
        witness=refutation.witness if refutation else None,
        controller=best.attempt.controller if best else None,
        notes=_notes(goal, prover, verdict)
        if isinstance(quantity.problem.claim, Stable | StableInTheMeanSquare)
        else (),
        refutation=refutation,
        worst_parameters=None
        if performs
        else worst_parameters(
            quantity.problem, prover.memory, refutation.witness if refutation else None
        ),
        limited_by=end.reason if end and at_the_end else None,
        start=None if start is None else float(start),
        covered=None if reached is None else float(reached),
    )
    if not performs or not limit:
        return bracket
    bracket = replace(bracket, unstable_at=None, periodic_limit=None)
    return replace(bracket, violated_at=float(limit.value), refutation=limit.refutation)


def _value(goal: Bracketing, proof: Proof | None) -> float | None:
    if proof is None:
        return None
    if proof.value is None:
        return goal.quantity.difficulty(math.inf)
    return float(rounded(proof.value, 15, -goal.quantity.sign))  # so that it prints as no more


def _gap(goal: Bracketing, proof: Proof | None) -> float | None:
    limit, step = goal.failing.limit, goal.quantity.step
    if proof is None or proof.value is None or limit is None:
        return None
    if abs(limit.value - proof.value) == step:  # nothing lies between neighbours
        return 0.0
    return relative_gap(float(proof.value), float(limit.value))


def _rows(goal: Bracketing) -> tuple[Row, ...]:
    """For each method that was tried, the best that it or one before it has proved.

    A degree that was asked for has the only row, and takes over what the lower ones prove.
    """
    (plain, *others), best = goal.proved.tracks, goal.proved.best
    asked = goal.quantity.problem.options.lyapunov_degree
    others = [it for it in others if it.tried and asked in (None, it.method.rung.lyapunov_degree)]
    tracks = [plain] if goal.thorough else [plain, *others]
    rows = []
    for track in tracks:
        last = math.inf if track is tracks[-1] else goal.proved.tracks.index(track)
        usable = (it for it in goal.proved.proofs if best and it.difficulty <= best.difficulty)
        proof = max(
            (it for it in usable if it.track <= last), key=lambda it: it.difficulty, default=None
        )
        own = proof if proof and goal.proved.tracks[proof.track] is track else None
        rung, size = (own.attempt.rung, own.attempt.variables) if own else (track.rung, None)
        size = track.variables if size is None else size
        inherited = proof.attempt.rung if proof and not own else None
        figures = _value(goal, proof), _gap(goal, proof), size, track.seconds
        rows.append(Row(rung, *figures, inherited))
    return tuple(rows)


def _notes(goal: Bracketing, prover: Prover, verdict: str) -> tuple[str, ...]:
    best, limit = goal.proved.best, goal.failing.limit
    if limit and verdict == "unstable":
        return causes(limit.refutation)
    if prover.timer.cut_short:
        return ()
    if limit and best is None and goal.failing.leaves_nothing:
        return (NO_STABLE_VALUE, *causes(limit.refutation))
    if best is None:
        solver = ("The solver failed, which does not mean infeasible; try another --solver.",)
        return solver if prover.failures else (next_steps(goal.quantity.sized()),)
    if limit or goal.proved.is_done:
        return ()
    if goal.proved.unproved:
        return ("No growing cycle was found, so the true limit may lie well beyond this bound.",)
    return ("No limit was found. The search stopped here, and nothing is known beyond.",)
