"""Which Lyapunov functions to try, in which order. Each one to try is a rung of the ladder."""

from dataclasses import replace

from impdwell.conditions.kinds import KINDS, kind_of
from impdwell.jobs.evidence.enclosure import enclosing_core
from impdwell.model import limits
from impdwell.model.core.form import Core
from impdwell.model.errors import ProblemError, TooLargeError
from impdwell.model.options import Options
from impdwell.model.problem import Problem
from impdwell.model.results import Rung


def rungs_for(problem: Problem) -> list[Rung]:
    """The ladder of a problem. Constant parameters are lifted to a higher degree by a polytope."""
    options = problem.options
    lifted = options.method != "discrete" and (options.lyapunov_degree or 2) > 2
    core = enclosing_core(problem, frozen=options.method != "sos" and not lifted)
    if core.corners and (options.lyapunov_degree or 2) > 2:
        raise ProblemError(
            "with parameters that have ranges, a lyapunov_degree above 2 needs method sos or auto",
            ("method",),
        )
    rungs = ladder(core, options)
    # A blend takes seconds, and each cell of a box would need its own.
    return [rung for rung in rungs if rung.function != "blend" or not problem.ranges]


def ladder(core: Core, options: Options) -> list[Rung]:
    """The rungs to climb: those of `auto`, within whatever the options fix."""
    if options.method == "discrete" and not core.has_known_flows:
        raise ProblemError(
            "method discrete needs e^{AT}, so flows that are known and constant; use sos or auto",
            ("method",),
        )
    if any(mode.gain for mode in core.modes) and (options.lyapunov_degree or 2) > 2:
        raise ProblemError(
            "a clock-dependent gain is analysed with quadratic functions; drop lyapunov_degree",
            ("lyapunov_degree",),
        )
    if options.method == "sos":
        degrees = options.degree or ((6,) if (options.pieces or 1) == 1 else (3,))
        rungs = [Rung("sos", options.lyapunov_degree or 2, d, options.pieces or 1) for d in degrees]
        return [affordable(core, rung) for rung in rungs]
    offered = (rung for kind in KINDS for rung in kind.rungs(core, options))
    first, *rest = sorted(offered, key=lambda rung: kind_of(rung).stage(core, rung))
    return [affordable(core, first), *(it for it in rest if _within(core, it, options.effort))]


def design_ladder(core: Core, options: Options) -> list[Rung]:
    """The rungs of a design. Kc(tau) is one quotient of polynomials, so it has no pieces."""
    in_flow = core.modes[0].flows[0].input is not None
    if (options.lyapunov_degree or 2) > 2:
        raise ProblemError(
            "designs use quadratic functions; drop lyapunov_degree", ("lyapunov_degree",)
        )
    if in_flow and (options.pieces or 1) > 1:
        raise ProblemError("Kc(tau) is designed in one piece; raise degree instead", ("pieces",))
    if in_flow and options.method == "discrete":
        raise ProblemError("Kc(tau) needs the clock; use method sos or auto", ("method",))
    if options.method != "sos" and in_flow:
        degrees = (2, 4, 6, 8) + (12,) * (options.effort == "high")
        first, *rest = (Rung("sos", 2, degree, 1) for degree in degrees)
        return [affordable(core, first), *(r for r in rest if _within(core, r, options.effort))]
    return ladder(core, replace(options, lyapunov_degree=2))


def fallbacks(problem: Problem) -> list[Rung]:
    """Simpler rungs, to try where a degree that was asked for has done worse than they would."""
    options = problem.options
    lower = range((options.lyapunov_degree or 2) - 2, 0, -2)
    rungs = [rungs_for(problem.with_options(lyapunov_degree=d))[-1] for d in lower]
    if options.method != "sos":
        return rungs
    asked = rungs_for(problem)[-1]
    degrees = [d for d in (12, 8, 6, 4, 2) if d < (asked.degree or 0)][:2]
    return [replace(asked, degree=d) for d in degrees] + rungs


def _within(core: Core, rung: Rung, effort: str) -> bool:
    return kind_of(rung).is_worth_trying(core, rung, effort)


def work(core: Core, rung: Rung) -> float:
    """The floating-point operations of one solver step."""
    return kind_of(rung).size(core, rung).work


def variables(core: Core, rung: Rung) -> int:
    return kind_of(rung).size(core, rung).variables


def affordable(core: Core, rung: Rung) -> Rung:
    """The rung, unless its program is past the limits: then say what would fit."""
    if kind_of(rung).fits(core, rung):
        return rung
    smaller = [
        *((f"pieces: {k}", replace(rung, pieces=k)) for k in range((rung.pieces or 1) - 1, 0, -1)),
        *((f"degree: {d}", replace(rung, degree=d)) for d in range((rung.degree or 0) - 1, 0, -1)),
        *(
            (f"lyapunov_degree: {d}", replace(rung, lyapunov_degree=d))
            for d in range(rung.lyapunov_degree - 2, 0, -2)
        ),
        *[("method: discrete with lyapunov_degree: 2", Rung("discrete"))] * core.has_known_flows,
    ]
    remedy = next((f"`{text}`" for text, it in smaller if kind_of(it).fits(core, it)), None)
    size = kind_of(rung).size(core, rung)
    raise TooLargeError(
        f"the semidefinite program ({rung}) is too large: about "
        f"{size.coefficients:.2g} coefficients and {size.variables} variables, where the "
        f"limits are {limits.PROGRAM_COEFFICIENTS:.2g} and {limits.PROGRAM_VARIABLES}; "
        f"{remedy or 'a model with fewer states, modes or vertices'} would fit",
        (remedy.strip("`").split(":")[0],) if remedy else ("system",),
    )
