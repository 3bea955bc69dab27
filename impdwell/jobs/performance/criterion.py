"""Which examiner a bound gets. That of the requirements is loaded only where it is asked for."""

from impdwell.jobs.evidence.prover import Prover
from impdwell.model.errors import ProblemError
from impdwell.model.problem import Problem

NOT_MOVED = ("rate", "both", "gain", "least-gain")


def prover_for(problem: Problem) -> type[Prover]:
    if problem.options.criterion == "stability":
        return Prover
    from impdwell.jobs.performance.examiner import RequirementsProver

    return RequirementsProver


def require_requirements(problem: Problem, bound: str | None = None) -> None:
    from impdwell.jobs.performance.meaning import require_meaning

    if not problem.requirements:
        raise ProblemError(
            "criterion: requirements needs some, as in `requirements: {overshoot: 20%}`",
            ("criterion",),
        )
    if bound in NOT_MOVED or problem.system.missing_gains:
        what = f"the bound {bound}" if bound in NOT_MOVED else "a design"
        raise ProblemError(f"criterion: requirements does not go with {what}", ("criterion",))
    if problem.options.decay_rate:
        raise ProblemError("criterion: requirements does not go with a decay_rate", ("decay_rate",))
    require_meaning(problem.completed())
