"""The verdict for given dwell times."""

from collections.abc import Sequence

from impdwell.dynamics.cycles.search import best_of
from impdwell.jobs.evidence.advice import next_steps, require_gains
from impdwell.jobs.evidence.causes import causes
from impdwell.jobs.evidence.cells import ALONE, Workers
from impdwell.jobs.evidence.ladder import fallbacks, rungs_for
from impdwell.jobs.evidence.prover import Attempt, Prover
from impdwell.jobs.evidence.refuter import Refuter
from impdwell.jobs.evidence.worst_values import suspects, worst_parameters
from impdwell.jobs.timer import Timer
from impdwell.model.evidence.witness import Refutation, Witness
from impdwell.model.problem import Problem
from impdwell.model.results import Analysis, Rung, verdict_of


def analyze(problem: Problem, timer: Timer, workers: Workers = ALONE) -> Analysis:
    """Eigenvalues first, then the simplest function, then long cycles, then the other rungs."""
    require_gains(problem)
    asked = rungs_for(problem)
    rungs = asked + [rung for rung in fallbacks(problem) if rung not in asked]
    prover = Prover.of(problem, timer, workers)
    rung, attempt, witness = rungs[0], Attempt(), None
    with timer.running():
        rung, attempt, witness = decide(problem, rungs, prover)
    if attempt:
        lower = f"{asked[0]} found no proof, so a lower degree's is used."
        notes: tuple[str, ...] = () if rung in asked else (lower,)
    else:
        notes = (
            causes(Refutation(problem, witness)) if witness else _why_not(problem, rungs, prover)
        )
    verdict = verdict_of(attempt.certificate, Refutation(problem, witness) if witness else None)
    variables = attempt.variables if attempt else None
    evidence = attempt.certificate, witness
    worst = worst_parameters(problem, prover.learnt, witness)
    return Analysis(
        problem, verdict, rung, prover.run(), *evidence, variables, notes, worst_parameters=worst
    )


def decide(
    problem: Problem, rungs: Sequence[Rung], prover: Prover
) -> tuple[Rung, Attempt, Witness | None]:
    learnt = prover.learnt
    prover.timer.doing("constant periods")
    refuters = suspects(problem, learnt, prover.timer)
    if witness := refuters[0].periodic():
        return rungs[0], Attempt(), witness
    for i, rung in enumerate(rungs):
        prover.timer.doing(str(rung))
        if attempt := prover.attempt(problem, rung):
            return rung, attempt, None
        if attempt.cycles and (
            witness := refuters[0].witness(best_of(refuters[0].system, attempt.cycles))
        ):
            return rung, attempt, witness
        if i == 0:
            hard = [Refuter.of(problem, learnt, place=place) for place in learnt.hard_places[:1]]
            for refuter in {it.place: it for it in (*hard, *refuters)}.values():
                prover.timer.doing("growing cycles")
                cycle = refuter.fastest_cycle(learnt.guide(refuter.system))
                if witness := refuter.witness(cycle):
                    return rung, attempt, witness
        if i == min(1, len(rungs) - 1):
            prover.timer.doing("growing cycles")
            if (cycle := refuters[0].swept_cycle()) and (witness := refuters[0].witness(cycle)):
                return rung, attempt, witness
    return rungs[0], Attempt(), None


def _why_not(problem: Problem, rungs: Sequence[Rung], prover: Prover) -> tuple[str, ...]:
    if prover.timer.cut_short:
        return ("The work ended before a proof or a growing cycle was found.",)
    if prover.failures:
        return (
            f"No growing cycle was found, and the solver left the proof undecided: "
            f"{prover.failures[-1]}. That does not mean infeasible. Try another --solver.",
        )
    tried = f"{rungs[0]}" + (f", and {len(rungs) - 1} more kinds" if len(rungs) > 1 else "")
    return (f"No growing cycle was found, and no Lyapunov function ({tried}).", next_steps(problem))
