"""The cores on which proofs are sought where parameters have ranges, and what rules them out."""

from impdwell.model.core.form import Core
from impdwell.model.errors import ProblemError
from impdwell.model.evidence.certificates import Box
from impdwell.model.exact.numbers import quoted
from impdwell.model.parameters.expressions import names_in
from impdwell.model.problem import Problem
from impdwell.proof.balls import RejectedError
from impdwell.proof.cells import cell_core, is_frozen, require_defined
from impdwell.proof.rational_functions import VanishingError


def enclosing_core(problem: Problem, box: Box | None = None, frozen: bool = True) -> Core:
    """A core that holds the problem for all values in a cell; by default, in the whole box.

    Unless `frozen`, its matrices move about in a polytope, as a function of the clock needs.
    """
    if not problem.ranges:
        return problem.core
    core, ranges = problem.symbolic_core, problem.ranges
    try:
        if box is None:
            require_defined(core, ranges, problem.fixed_system)
        return cell_core(core, ranges, box or {}, frozen and is_frozen(core, ranges))
    except VanishingError as error:
        typed = error.expression
        where = quoted(typed.text) if typed.text else "the system"
        raise ProblemError(
            f"a denominator in {where} can be 0 within the ranges of {', '.join(_names(error))}; "
            "narrow the ranges",
            typed.key or ("parameters",),
        ) from None
    except RejectedError as error:
        raise ProblemError(f"{error}; fix some, or lower their powers", ("parameters",)) from None


def _names(error: VanishingError) -> list[str]:
    return sorted(names_in(error.denominator))
