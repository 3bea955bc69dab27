"""Where a measure has no meaning, and why."""

from impdwell.model.errors import ProblemError
from impdwell.model.exact.numbers import quoted
from impdwell.model.loops.system import LoopSystem
from impdwell.model.performance.driven import driven
from impdwell.model.performance.signals import MEASURES, SOURCES
from impdwell.model.problem import Problem
from impdwell.proof.balls import RejectedError
from impdwell.proof.performance.measures import final_value

OF_ANY_SYSTEM = ("load_gain", "rms")


def measures_of(problem: Problem, asked: tuple[str, ...]) -> tuple[str, ...]:
    """Those that are asked for, or else all that the system has; and those of its requirements."""
    offered = MEASURES if isinstance(problem.system, LoopSystem) else OF_ANY_SYSTEM
    whose = f"`type: {problem.system.kind}`"
    if problem.is_random:
        offered, whose = tuple(it for it in offered if it.startswith("rms")), "random timing"
    for name in (*asked, *problem.requirements):
        if name not in offered:
            key = ("requirements", name) if name in problem.requirements else ()
            raise ProblemError(
                f"{whose} has no measure {quoted(name)}; use {', '.join(offered)}", key
            )
    driven(problem, "step" if isinstance(problem.system, LoopSystem) else "signal")
    return tuple(it for it in offered if it in (asked or offered) or it in problem.requirements)


def obstacle(problem: Problem, measure: str) -> str | None:
    """Why the measure has no meaning here, if it has none."""
    signals, system = problem.signals, problem.system
    if measure in ("overshoot", "settling"):
        if len(signals.output) > 1:
            return "it is about one output, and `signals` lists several"
        try:
            final_value(problem)
        except RejectedError:
            return "the final value of y after the step is zero, or there is none"
    if SOURCES[measure] == "step":
        return None
    try:
        whole = driven(problem, SOURCES[measure])
    except ProblemError as error:
        return error.cause
    if measure == "load_peak":
        return None
    if measure != "load_gain":
        if not signals.load_noise and not (signals.sensor_noise and whole.noises):
            return "there is no noise; give load_noise or sensor_noise under `signals`"
        if not signals.load_noise:
            return None
    if isinstance(system, LoopSystem) and system.plant.sample_time:
        return "it is about a load in continuous time, and the plant is in discrete time"
    jumps = (V.matrix[whole.sources :] for jump in whole.core.jumps for V in jump.vertices)
    if any(any(row[: whole.inputs]) for M in jumps for row in M):
        return "the load passes straight through to the measurement, so its samples have no bound"
    rows = (V.matrix[k] for V in whole.watched for k in whole.rows(measure))
    if measure != "load_gain" and any(any(row[: whole.inputs]) for row in rows):
        return "white noise passes straight through to the output, so its rms is infinite"
    return None


def require_meaning(problem: Problem) -> None:
    """A requirement on a measure that has none is a mistake in the file."""
    measures_of(problem, ())
    for name in problem.requirements:
        if reason := obstacle(problem, name):
            raise ProblemError(f"{name} has no meaning here: {reason}", ("requirements", name))
