"""Which methods a problem and its options allow."""

from dataclasses import replace

from impdwell.conditions.method import Method
from impdwell.conditions.methods import METHODS
from impdwell.conditions.methods.clock import Clock
from impdwell.conditions.methods.discrete import Discrete
from impdwell.conditions.methods.mean_square import MeanSquare
from impdwell.jobs.evidence.enclosure import enclosing_core
from impdwell.model import limits
from impdwell.model.core.form import Core
from impdwell.model.errors import ProblemError, TooLargeError
from impdwell.model.options import Options
from impdwell.model.problem import Problem


def methods_for(problem: Problem) -> list[Method]:
    """Constant parameters are lifted to a higher degree by a polytope."""
    options = problem.options
    lifted = options.method != "discrete" and (options.lyapunov_degree or 2) > 2
    core = enclosing_core(problem, frozen=options.method != "sos" and not lifted)
    if core.corners and (options.lyapunov_degree or 2) > 2:
        raise ProblemError(
            "with parameters that have ranges, a lyapunov_degree above 2 needs method sos or auto",
            ("method",),
        )
    return offered(core, options)


def offered(core: Core, options: Options) -> list[Method]:
    """The plain method, and then the others of `auto`, within whatever the options fix."""
    if drawn := MeanSquare.offers(core, options):
        return drawn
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
        pieces = options.pieces or 1
        degrees = options.degree or ((6,) if pieces == 1 else (3,))
        return [affordable(core, Clock(options.lyapunov_degree or 2, d, pieces)) for d in degrees]
    plain, *rest = (method for kind in METHODS for method in kind.offers(core, options))
    rest = sorted((it for it in rest if it.fits(core)), key=lambda it: it.cost(core))
    return [affordable(core, plain), *rest]


def fallbacks(problem: Problem, asked: Method) -> list[Method]:
    """Simpler methods, for where a degree that was asked for does worse than they would."""
    options = problem.options
    lower = range((options.lyapunov_degree or 2) - 2, 0, -2)
    methods = [methods_for(problem.with_options(lyapunov_degree=d))[-1] for d in lower]
    if options.method != "sos" or not isinstance(asked, Clock):
        return methods
    degrees = [d for d in (12, 8, 6, 4, 2) if d < asked.degree][:2]
    return [*(replace(asked, degree=d) for d in degrees), *methods]


def affordable(core: Core, method: Method) -> Method:
    """The method, unless its program is past the limits: then say what would fit."""
    if method.fits(core):
        return method
    smaller: dict[str, Method] = {}
    lower = range(method.rung.lyapunov_degree - 2, 0, -2)
    if isinstance(method, Clock):
        smaller |= {f"pieces: {k}": replace(method, pieces=k) for k in range(method.pieces, 0, -1)}
        smaller |= {f"degree: {d}": replace(method, degree=d) for d in range(method.degree, 0, -1)}
        smaller |= {f"lyapunov_degree: {d}": replace(method, lyapunov_degree=d) for d in lower}
    else:
        smaller |= {f"lyapunov_degree: {d}": Discrete(d) for d in lower}
    if core.has_known_flows:
        smaller["method: discrete with lyapunov_degree: 2"] = Discrete()
    remedy = next((f"`{text}`" for text, it in smaller.items() if it.fits(core)), None)
    size = method.size(core)
    raise TooLargeError(
        f"the semidefinite program ({method.rung}) is too large: about "
        f"{size.coefficients:.2g} coefficients and {size.variables} variables, where the "
        f"limits are {limits.PROGRAM_COEFFICIENTS:.2g} and {limits.PROGRAM_VARIABLES}; "
        f"{remedy or 'a model with fewer states, modes or vertices'} would fit",
        (remedy.strip("`").split(":")[0],) if remedy else ("system",),
    )
