"""Which bound moves, and in which modes."""

from impdwell.dynamics.arrays import log_radius
from impdwell.dynamics.cycles.growth import NOISE
from impdwell.dynamics.system import FloatSystem
from impdwell.jobs.bounds.dwell_times import DwellBound
from impdwell.jobs.bounds.gain import GainBound
from impdwell.jobs.bounds.rate import RateBound
from impdwell.jobs.bounds.timing import (
    AddedDelayBound,
    DelayBound,
    JitterBound,
    MissesBound,
    ProbabilityBound,
)
from impdwell.jobs.bounds.uncertainty import UncertaintyBound
from impdwell.jobs.search.quantity import Quantity
from impdwell.model.errors import ProblemError
from impdwell.model.exact.numbers import quoted
from impdwell.model.loops.system import LoopSystem
from impdwell.model.problem import BOUNDS, FALLING, Problem
from impdwell.model.systems.dwell import ANY_TIME
from impdwell.model.systems.kinds import SwitchedSystem

_QUANTITIES: dict[str, type[Quantity]] = {
    "tmin": DwellBound,
    "tmax": DwellBound,
    "rate": RateBound,
    "delay": DelayBound,
    "jitter": JitterBound,
    "misses": MissesBound,
    "uncertainty": UncertaintyBound,
    "gain": GainBound,
    "least-gain": GainBound,
    "added-delay": AddedDelayBound,
    "probability": ProbabilityBound,
}


def quantity_of(problem: Problem, bound: str, modes: tuple[int, ...]) -> Quantity:
    return _QUANTITIES[bound](problem, bound, modes, -1 if bound in FALLING else 1)


def moved_modes(problem: Problem, mode: str | None) -> tuple[int, ...]:
    """The named mode; else those that take the common dwell time; else all."""
    if not isinstance(problem.system, SwitchedSystem):
        if mode is not None:
            raise ProblemError("--mode is for switched systems; drop it", ("system", "type"))
        return (0,)
    modes = problem.system.modes
    if mode is None:
        common = tuple(i for i, it in enumerate(modes) if it.dwell_time is None)
        return common or tuple(range(len(modes)))
    names = [it.name for it in modes]
    if str(mode) not in names:
        raise ProblemError(
            f"there is no mode {quoted(mode)}; the modes are {', '.join(names)}",
            ("system", "modes"),
        )
    return (names.index(str(mode)),)


def open_bound(problem: Problem, moved: tuple[int, ...]) -> str:
    """The bound to move where none is named, if the problem leaves only one open."""
    dwells = [problem.dwell_times[i] or ANY_TIME for i in moved]
    system = problem.system
    timed = isinstance(system, LoopSystem) and (system.delay or system.jitter or system.misses)
    both_given = any(dwell.min and dwell.max and not dwell.periodic for dwell in dwells)
    if not both_given and not (timed and dwells[0].max):
        if system.kind in ("sampled-data", "loop"):  # sampling cannot stop
            return "tmax"
        modes = [it for it in FloatSystem.of(problem.completed().core).modes if it.part in moved]
        if all(dwell.min and not dwell.max for dwell in dwells):
            return "tmin" if all(mode.eigenvalues.real.max() < 0 for mode in modes) else "tmax"
        if all(dwell.max and not dwell.min for dwell in dwells):
            return "tmin" if any(log_radius(mode.jumps).max() > NOISE for mode in modes) else "tmax"
    raise ProblemError(
        f"this problem leaves more than one bound open; say which to move, with --bound "
        f"{'|'.join(BOUNDS)}",
        ("dwell_time",),
    )
