"""The search for a Lyapunov function of one core, in coordinates that are learnt on the way."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from impdwell.conditions.method import Candidate, Method, Setting
from impdwell.jobs.evidence.memory import Memory, retry_frame
from impdwell.model.core.form import Core
from impdwell.model.evidence.certificates import LyapunovFunction
from impdwell.sdp.solvers.solver import Solver

REFRAMINGS = 2


def find_function(
    core: Core,
    method: Method,
    accepts: Callable[[LyapunovFunction], bool],
    solver: Solver,
    memory: Memory,
    notes: dict[Any, Any],
) -> Candidate:
    """A candidate with a function that was accepted, or else with none."""
    system = memory.floats(core)
    coordinates = memory.coordinates(core, system, method.states(core))
    if method.quadratic and coordinates.fitted is None:
        find_function(core, method.quadratic, accepts, solver, memory, {})
    frame = (
        coordinates.usual if method.rung.is_quadratic else coordinates.fitted or coordinates.usual
    )
    failures: list[Candidate] = []
    for _ in range(REFRAMINGS + 1):
        found = method.find(Setting(core, system, frame, solver, notes))
        proved = found.function is not None and accepts(found.function)
        memory.learn_guide(frame, found, proved)
        if proved:
            if found.quadratic is not None:
                coordinates.learn_from_proof(frame, found.quadratic)
            return found
        if found.quadratic is not None and not failures:
            coordinates.learn_from_failure(frame, found.quadratic)
        failures.append(found)
        trusted = coordinates.fitted_to_a_proof and found.function is None
        if trusted or (better := retry_frame(frame, found)) is None:
            break
        frame = better
    return replace(failures[0], function=None)
