"""The examiner of the claim that some gains make a system stable."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from impdwell.conditions.method import Method
from impdwell.conditions.methods.clock import Clock
from impdwell.jobs.design.controllability import may_stop_sampling
from impdwell.jobs.design.convex import ConvexDesign
from impdwell.jobs.design.gains import Designer, Draft
from impdwell.jobs.evidence.enclosure import enclosing_core
from impdwell.jobs.evidence.methods import affordable, offered
from impdwell.jobs.evidence.prover import Prover
from impdwell.jobs.evidence.refuter import uncontrollable_part
from impdwell.jobs.search.examiner import Attempt, Hunt, Suspect
from impdwell.jobs.timer import Timer
from impdwell.model.errors import ProblemError
from impdwell.model.problem import Problem

DEGREES = {"normal": (2, 4, 6, 8), "high": (2, 4, 6, 8, 12)}  # of Kc(tau)
MOST_WORK = {"normal": 1.2e10, "high": 2e11}  # of one solver step, in a design that `auto` tries
SOLVES = 10  # in a design and its proof, roughly


def design_methods(problem: Problem) -> list[Method]:
    """Kc(tau) is one quotient of polynomials, so it has no pieces."""
    core, options = enclosing_core(problem, frozen=False), problem.options
    in_flow = core.modes[0].flows[0].input is not None
    if (options.lyapunov_degree or 2) > 2:
        raise ProblemError(
            "designs use quadratic functions; drop lyapunov_degree", ("lyapunov_degree",)
        )
    if in_flow and (options.pieces or 1) > 1:
        raise ProblemError("Kc(tau) is designed in one piece; raise degree instead", ("pieces",))
    if in_flow and options.method == "discrete":
        raise ProblemError("Kc(tau) needs the clock; use method sos or auto", ("method",))
    if options.method == "sos":
        return offered(core, options)
    if in_flow:
        plain, *rest = [Clock(2, degree, 1) for degree in DEGREES[options.effort]]
    else:
        plain, *rest = offered(core, replace(options, lyapunov_degree=2))  # type: ignore[assignment]
    cheap = (it for it in rest if it.size(core).work <= MOST_WORK[options.effort])
    return [affordable(core, plain), *cheap]


class DesignProver(Prover):
    """Its proof is a design. A cycle counts only where it acts on states that no input reaches."""

    def __init__(self, problem: Problem, timer: Timer) -> None:
        super().__init__(problem, timer)
        self.uncontrollable = uncontrollable_part(problem.core)
        self._drafts: dict[Method, Draft] = {}  # the latest that was proved

    def methods(self, problem: Problem) -> Sequence[Method]:
        return design_methods(problem)

    def cost(self, problem: Problem, method: Any) -> float:
        return SOLVES * super().cost(problem, method)

    def stride(self, problem: Problem) -> float:
        return 1.0

    def attempt(self, problem: Problem, method: Any) -> Attempt:
        rung, design = method.rung, ConvexDesign(problem, self)
        if may_stop_sampling(problem):
            return Attempt(rung)
        if problem.options.max_gain:
            proved, draft = design.at_the_edge(rung, self._drafts.get(method, Draft()))
            margin = None
        else:
            draft = Designer(problem, rung, self.solver).feasible(0.0)
            proved, margin = design.design([rung]) if draft else None, draft.margin
        if proved is None:
            return Attempt(rung, margin=None if draft else margin)
        self._drafts[method] = draft
        return Attempt(rung, proved.certificate, margin, proved.variables, None, proved.controller)

    def glance(self, problem: Problem) -> Suspect | None:
        return super().glance(problem) if self.uncontrollable else None

    def hunts(self, problem: Problem) -> Sequence[Hunt]:
        return super().hunts(problem) if self.uncontrollable else ()
