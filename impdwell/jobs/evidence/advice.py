"""What to tell the user beside a verdict."""

from dataclasses import replace

from impdwell.jobs.evidence.long_delays import calls_for_frequency
from impdwell.jobs.evidence.methods import methods_for
from impdwell.model.errors import Key, ProblemError
from impdwell.model.loops.opened import delay_of
from impdwell.model.problem import Problem
from impdwell.model.systems.kinds import ClockGain, ImpulsiveSystem, SwitchedSystem
from impdwell.proof.kinds.gain import has_positive_denominator


def require_gains(problem: Problem) -> None:
    """Refuse a loop that is not closed, or not by a gain that exists throughout."""
    if missing := problem.system.missing_gains:
        what = missing[0] if missing[0] == "controller" else f"gain {missing[0]}"
        raise ProblemError(
            f"the {what} is missing; give it, or design it with `impdwell synthesize`",
            ("system",),
        )
    system = problem.system
    gains: dict[Key, ClockGain | None] = {}
    if isinstance(system, ImpulsiveSystem):
        gains = {("Kc",): system.clock_gain}
    elif isinstance(system, SwitchedSystem):
        gains = {("modes", i, "K"): mode.clock_gain for i, mode in enumerate(system.modes)}
    for key, gain in gains.items():
        if gain and not has_positive_denominator(gain):
            raise ProblemError(
                f"S(s) of {key[-1]} must be positive definite for all s in [0, 1], or the gain may "
                "have a pole; if it is negative definite, negate both U and S",
                ("system", *key, "S"),
            )


def next_steps(problem: Problem) -> str:
    """Only what would try a function that has not been tried."""
    options = problem.options
    automatic = problem.with_options(method="auto")
    automatic = replace(automatic, options=replace(automatic.options, lyapunov_degree=None))
    drops = ["--method"] * (options.method != "auto") + ["--lyapunov-degree"] * bool(
        options.lyapunov_degree
    )
    if options.method == "sos":
        return "Try a higher --degree, more --pieces, or --method auto, which picks them itself."
    if drops and _adds_functions(problem, automatic):
        return f"Try without {' and '.join(drops)}, so that impdwell picks the function itself."
    narrower = "narrower ranges" if problem.ranges else "narrower dwell times"
    if all(dwell and dwell.min == dwell.max for dwell in problem.dwell_times):
        narrower = "narrower ranges" if problem.ranges else "a slightly different dwell time"
    narrower = "a lower decay_rate" if options.decay_rate else narrower
    if calls_for_frequency(problem) and delay_of(problem).min < delay_of(problem).max:
        return "Try a narrower range of delays: the small-gain test leaves a margin of its own."
    if options.effort == "normal" and (problem.box or _has_more_methods(problem)):
        return f"Try --effort high, or {narrower}."
    return f"The system may lie on the very edge of stability; try {narrower}."


def _has_more_methods(problem: Problem) -> bool:
    return not calls_for_frequency(problem) and len(methods_for(problem.completed())) > 1


def _adds_functions(problem: Problem, other: Problem) -> bool:
    try:
        return bool(set(methods_for(other.completed())) - set(methods_for(problem.completed())))
    except ProblemError:
        return False
