"""Which Lyapunov functions to try, in which order. Budgets count size, so that results repeat."""

from dataclasses import dataclass, replace
from math import comb

from impdwell.model import limits
from impdwell.model.core import Core
from impdwell.model.errors import ProblemError, TooLargeError
from impdwell.model.options import Options
from impdwell.model.results import Rung

# Floating-point operations of one solver step, up to which `auto` climbs.
BUDGET = {"normal": 1.2e9, "high": 2e10}
# The order of the lifted flow, whose exponential the checker encloses.
LARGEST_LIFT = {"normal": 50, "high": 130}
STEP_OVERHEAD = 3e6  # the time that one inequality costs a step in Python, in such operations
CORNERS = {"normal": (2048,), "high": (2048, 16384)}
LARGEST_GRAM = 4  # order up to which Gram matrices are cheaper than more pieces


@dataclass(frozen=True)
class Size:
    """An estimate of a rung's program, made before any of it is built."""

    variables: int
    coefficients: float
    work: float


def size(core: Core, rung: Rung) -> Size:
    q, discrete = rung.lyapunov_degree // 2, rung.method == "discrete"
    n = len(core.watched_states) if discrete else core.states
    N, form = comb(n + q - 1, q), comb(n + 2 * q - 1, 2 * q)
    entries = N * (N + 1) // 2
    slack, modes = entries - form, len(core.modes)
    mixes = [comb(len(jump.vertices) + q - 1, q) for jump in core.jumps]
    if discrete:
        points = [
            mode.dwell.min == mode.dwell.max or (mode.dwell.may_last and not rung.patient)
            for mode in (core.modes[jump.target] for jump in core.jumps)
        ]
        blocks = modes + sum(
            m * (1 if p else 24 if slack else 4) for m, p in zip(mixes, points, strict=True)
        )
        shared = modes * entries + slack * sum(
            m * 7 for m, p in zip(mixes, points, strict=True) if not p
        )
        columns, rows, stored = min(modes, 2) * entries + 2 * slack, entries, N * N
        inequalities = blocks
    else:
        d, pieces = rung.degree or 0, rung.pieces or 1
        shared = modes * (entries + form * d * pieces)
        d += 2 * (len(core.modes[0].gain.S) - 1) if core.modes[0].gain else 0
        blocks = pieces * (sum(len(mode.flows) for mode in core.modes) + sum(mixes))
        if rung.gram:
            orders = [(d // 2 + 1) * N, (d + 1) // 2 * N]
            rows, stored = sum(k * (k + 1) // 2 for k in orders), sum(k * k for k in orders)
            columns, inequalities = rows + entries, 2 * blocks
        else:
            blocks = inequalities = blocks * (d + 1)
            columns, rows, stored = (d + 1 if core.modes[0].gain else 3) * entries, entries, N * N
    rounds = 2 if discrete and slack and not all(points) else 1  # of adding dwell times
    work = blocks * columns**2 * (rows + columns / 3) + shared**3 / 3 + inequalities * STEP_OVERHEAD
    return Size(shared, blocks * columns * stored, rounds * work)


def ladder(core: Core, options: Options) -> list[Rung]:
    """The rungs to climb: those of `auto`, within whatever the options fix."""
    if options.method == "discrete" and not core.has_known_flows:
        raise ProblemError(
            "method discrete needs e^{AT}, so flows that are known and constant; use sos or auto",
            ("method",),
        )
    if core.modes[0].gain and (options.lyapunov_degree or 2) > 2:
        raise ProblemError(
            "a clock-dependent gain is analysed with quadratic functions; drop lyapunov_degree",
            ("lyapunov_degree",),
        )
    if options.method == "sos":
        degrees = options.degree or ((6,) if (options.pieces or 1) == 1 else (3,))
        rungs = [Rung("sos", options.lyapunov_degree or 2, d, options.pieces or 1) for d in degrees]
        return [_affordable(core, rung) for rung in rungs]
    first, *rest = _known(core, options) if core.has_known_flows else _uncertain(core, options)
    return [
        _affordable(core, first),
        *(rung for rung in rest if _within(core, rung, options.effort)),
    ]


def _known(core: Core, options: Options) -> list[Rung]:
    if options.lyapunov_degree:
        return [Rung("discrete", options.lyapunov_degree)]
    states = len(core.watched_states)
    patient = any(mode.dwell.may_last for mode in core.modes)
    rungs = [Rung("discrete")] + [Rung("discrete", patient=True)] * patient
    if states == 2:
        rungs += [Rung("discrete", degree, patient=patient) for degree in (4, 8)]
        return rungs + [
            Rung("discrete", function="polygon", corners=corners, patient=True)
            for corners in CORNERS[options.effort]
        ]
    return rungs + [Rung("discrete", d, patient=patient) for d in (4, 6, 8, 10, 12) if states > 1]


def _uncertain(core: Core, options: Options) -> list[Rung]:
    def rung(lyapunov_degree: int, degree: int, pieces: int) -> Rung:
        order = comb(core.states + lyapunov_degree // 2 - 1, lyapunov_degree // 2)
        return Rung("sos", lyapunov_degree, degree, pieces, gram=order <= LARGEST_GRAM)

    lowest = options.lyapunov_degree or 2
    shapes = [(4, 1), (3, 4), (3, 12)] + [(3, 32)] * (options.effort == "high")
    if core.states > 20:  # where degree 4 takes minutes
        fitting = next((d for d in (4, 3, 2) if _fits(core, rung(lowest, d, 1))), 1)
        shapes = list(dict.fromkeys([(1, 1), (fitting, 1)]))
    rungs = [rung(lowest, *shape) for shape in shapes]
    if not core.is_bounded and not options.lyapunov_degree:
        rungs.append(replace(rungs[-1], patient=True))
    if core.modes[0].gain:
        return [Rung("sos", function="gain"), *rungs]
    if options.lyapunov_degree or core.states == 1:
        return rungs
    for degree in (4, 6, 8):
        lifted = [rung(degree, 4, pieces) for pieces in (16, 8, 4)]
        rungs += [it for it in lifted if _within(core, it, options.effort)][:1]
    return rungs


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
        return [_affordable(core, first), *(r for r in rest if _within(core, r, options.effort))]
    return ladder(core, replace(options, lyapunov_degree=2))


def below(rung: Rung) -> list[Rung]:
    """Simpler rungs, to try where rounding has let one that was asked for do worse than they."""
    degrees = [d for d in (12, 8, 6, 4, 2) if d < (rung.degree or 0)][:2]
    lower = [replace(rung, degree=d) for d in degrees]
    return lower + [
        replace(rung, lyapunov_degree=d) for d in range(rung.lyapunov_degree - 2, 0, -2)
    ]


def _lift(core: Core, rung: Rung) -> int:
    return comb(core.states + rung.lyapunov_degree // 2 - 1, rung.lyapunov_degree // 2)


def _within(core: Core, rung: Rung, effort: str) -> bool:
    if rung.function == "polygon":
        return len(core.jumps) * (rung.corners or 0) <= 8 * CORNERS[effort][-1]
    if rung.lyapunov_degree == 2 and rung.pieces == 1 and not rung.gram:
        return _fits(core, rung)
    small_lift = rung.lyapunov_degree == 2 or _lift(core, rung) <= LARGEST_LIFT[effort]
    quadratic_allowance = 10 if rung.lyapunov_degree == 2 else 1
    return small_lift and size(core, rung).work <= BUDGET[effort] * quadratic_allowance


def _fits(core: Core, rung: Rung) -> bool:
    estimate = size(core, rung)
    return (
        estimate.coefficients <= limits.PROGRAM_COEFFICIENTS
        and estimate.variables <= limits.PROGRAM_VARIABLES
        and _lift(core, rung) <= limits.LIFTED_STATES
    )


def _affordable(core: Core, rung: Rung) -> Rung:
    """The rung, unless its program is past the limits: then say what would fit."""
    if rung.function != "polynomial" or _fits(core, rung):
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
    remedy = next((f"`{text}`" for text, other in smaller if _fits(core, other)), None)
    estimate = size(core, rung)
    raise TooLargeError(
        f"the semidefinite program ({rung}) is too large: about "
        f"{estimate.coefficients:.2g} coefficients and {estimate.variables} variables, where the "
        f"limits are {limits.PROGRAM_COEFFICIENTS:.2g} and {limits.PROGRAM_VARIABLES}; "
        f"{remedy or 'a model with fewer states or vertices (at most about 70 states)'} would fit",
        (remedy.strip("`").split(":")[0],) if remedy else ("system",),
    )
