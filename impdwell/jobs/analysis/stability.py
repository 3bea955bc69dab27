"""The verdict for given dwell times."""

from impdwell.jobs.evidence.advice import next_steps, require_gains
from impdwell.jobs.evidence.causes import causes
from impdwell.jobs.evidence.methods import methods_for
from impdwell.jobs.evidence.prover import Prover
from impdwell.jobs.evidence.worst_values import worst_parameters
from impdwell.jobs.search.bracketing import Bracketing
from impdwell.jobs.search.loop import search
from impdwell.jobs.search.quantity import AsGiven
from impdwell.jobs.timer import Timer
from impdwell.jobs.workers import ALONE, Workers
from impdwell.model.claims import Performs
from impdwell.model.problem import Problem
from impdwell.model.results import Analysis, verdict_of


def analyze(problem: Problem, timer: Timer, workers: Workers = ALONE) -> Analysis:
    require_gains(problem)
    if problem.options.criterion != "stability":
        problem = problem.with_options(criterion="stability")
    prover = Prover(problem, timer, workers)
    goal = verdict_goal(problem, prover)
    search([goal], timer, problem.options.effort)
    return analysis_of(goal, prover)


def verdict_goal(problem: Problem, prover: Prover) -> Bracketing:
    return Bracketing(AsGiven(problem, "the problem"), prover, prover.timer)


def analysis_of(goal: Bracketing, prover: Prover) -> Analysis:
    problem, (proof, limit) = goal.quantity.problem, goal.ends()
    plain = goal.proved.tracks[0].method
    certificate = proof.attempt.certificate if proof else None
    witness = limit.refutation.witness if limit else None
    if isinstance(problem.claim, Performs):
        verdict = verdict_of(certificate, limit.refutation if limit else None)
        return Analysis(problem, verdict, plain.rung, prover.run(), certificate)
    if proof:
        lower = f"{plain.rung} found no proof, so a lower degree's is used."
        method = goal.proved.tracks[proof.track].method
        asked = method is plain or method in methods_for(problem)
        notes: tuple[str, ...] = () if asked else (lower,)
    else:
        notes = causes(limit.refutation) if limit else _why_not(goal, prover)
    return Analysis(
        problem,
        verdict_of(certificate, limit.refutation if limit else None),
        proof.attempt.rung if proof else plain.rung,
        prover.run(),
        certificate,
        witness,
        proof.attempt.variables if proof else None,
        notes,
        worst_parameters=worst_parameters(problem, prover.memory, witness),
    )


def _why_not(goal: Bracketing, prover: Prover) -> tuple[str, ...]:
    if prover.timer.cut_short:
        return ("The work ended before a proof or a growing cycle was found.",)
    if prover.failures:
        return (
            f"No growing cycle was found, and the solver left the proof undecided: "
            f"{prover.failures[-1]}. That does not mean infeasible. Try another --solver.",
        )
    plain, *others = (it.method.rung for it in goal.proved.tracks if it.tried)
    tried = f"{plain}" + (f", and {len(others)} more kinds" if others else "")
    said = f"No growing cycle was found, and no Lyapunov function ({tried})."
    return said, next_steps(goal.quantity.problem)
