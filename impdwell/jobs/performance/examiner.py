"""The examiner of the claim that the requirements are met."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from impdwell.jobs.evidence.prover import Prover
from impdwell.jobs.performance.expected import proofs_for, runs_for
from impdwell.jobs.performance.meaning import obstacle
from impdwell.jobs.performance.measuring import certificate_of
from impdwell.jobs.performance.proving import Proofs, Proved, Way, group_of
from impdwell.jobs.performance.reaching import Found
from impdwell.jobs.search import settings
from impdwell.jobs.search.examiner import Attempt, Hunt, Suspect
from impdwell.jobs.search.quantity import Quantity
from impdwell.model.errors import ProblemError
from impdwell.model.evidence.measures import Reaches
from impdwell.model.evidence.witness import Refutation
from impdwell.model.problem import Problem
from impdwell.model.results import Rung

LEVELS = 4  # of care, each with the next way for each group of measures


@dataclass(frozen=True)
class Care:
    level: int
    least_gap: float = settings.REQUIREMENTS_GAP

    @property
    def rung(self) -> Rung:
        return Rung("requirements", degree=self.level + 1, function="envelope")


class RunSuspect:
    """The worst runs that are found for one problem."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.runs = problem, runs_for(problem)

    @cached_property
    def found(self) -> dict[str, Found]:
        found = {}
        for name in self.problem.requirements:
            try:
                if not obstacle(self.problem, name):
                    found[name] = self.runs.worst(name)
            except ProblemError:
                raise
            except (ValueError, OverflowError):  # from a run that leaves floating point
                continue
        return found

    def _excess(self, name: str) -> float:
        return min(self.found[name].value / float(self.problem.requirements[name]) - 1, 1e3)

    @property
    def excess(self) -> float:
        return max(map(self._excess, self.found), default=-1.0)

    def carried_to(self, problem: Problem) -> "RunSuspect":
        return RunSuspect(problem)

    def refutations(self) -> Iterator[Refutation]:
        for name in (name for name in self.found if self._excess(name) > 0):
            run = self.runs.confirmed(name, self.found[name])
            if run and (run.never_settles or run.value > self.problem.requirements[name]):
                yield Refutation(self.problem, Reaches({name: run}))  # type: ignore[arg-type]


class RequirementsProver(Prover):
    """It proves with envelopes and storage functions, and breaks with runs from rest."""

    def methods(self, problem: Problem) -> Sequence[Care]:  # type: ignore[override]
        return [Care(level) for level in range(LEVELS)]

    def cost(self, problem: Problem, method: Care) -> float:  # type: ignore[override]
        proofs = proofs_for(problem, self.solver)
        groups = set(map(group_of, problem.requirements))
        return sum(proofs.cost(it, _way(proofs, it, method)) for it in groups)

    def stride(self, problem: Problem) -> float:
        return settings.STRIDE

    def attempt(self, problem: Problem, method: Care) -> Attempt:  # type: ignore[override]
        proofs, limits = proofs_for(problem, self.solver), problem.requirements
        proved: dict[str, Proved] = {}
        for group in dict.fromkeys(map(group_of, limits)):
            way = _way(proofs, group, method)
            found = proofs.attempt(group, way, float(limits.get(group, 0)) / 2)
            proved |= {name: it for name, it in found.items() if name in limits}
        if proved.keys() != limits.keys():
            return Attempt(method.rung)
        margin = min(float(1 - it.bound / limits[name]) for name, it in proved.items())
        claimed = {name: replace(it, bound=limits[name]) for name, it in proved.items()}
        is_met = all(it.bound <= limits[name] for name, it in proved.items())
        return Attempt(method.rung, certificate_of(problem, claimed) if is_met else None, margin)

    def glance(self, problem: Problem) -> Suspect | None:
        suspect = RunSuspect(problem)
        return suspect if suspect.found else None

    def scan(self, quantity: Quantity) -> list[float] | None:
        return None

    def hunts(self, problem: Problem) -> Sequence[Hunt]:
        return ()

    def remember(self, suspect: Suspect) -> None:
        """Each problem is searched afresh."""


def _way(proofs: Proofs, group: str, care: Care) -> Way:
    ways = proofs.ways(group)
    return ways[min(care.level, len(ways) - 1)]
