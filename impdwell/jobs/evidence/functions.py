"""The search for a Lyapunov function of one core, in coordinates that are learnt on the way."""

from collections.abc import Callable
from dataclasses import replace

from impdwell.conditions.kind import Candidate, Setting
from impdwell.conditions.kinds import kind_of
from impdwell.jobs.evidence.learnt import Learnt, retry_frame
from impdwell.model.core.form import Core
from impdwell.model.evidence.certificates import LyapunovFunction
from impdwell.model.pulse import pulse
from impdwell.model.results import Rung
from impdwell.sdp.solvers.solver import Solver

REFRAMINGS = 2


def find_function(
    core: Core,
    rung: Rung,
    accepts: Callable[[LyapunovFunction], bool],
    solver: Solver,
    learnt: Learnt,
) -> Candidate:
    """A candidate with a function that was accepted, or else with none."""
    kind, system = kind_of(rung), learnt.floats(core)
    coordinates = learnt.coordinates(core, system, kind.states(core))
    frame = coordinates.usual
    if not rung.is_quadratic:
        if coordinates.fitted is None and rung.function != "planar":
            counts_down = rung.method == "sos" and rung.function in ("countdown", "blend")
            plain = "countdown" if counts_down else "polynomial"
            quadratic = replace(rung, lyapunov_degree=2, function=plain, forms=None)
            find_function(core, quadratic, accepts, solver, learnt)
        frame = coordinates.fitted or frame
    failures: list[Candidate] = []
    for _ in range(REFRAMINGS + 1):
        notes = learnt.notes(rung)
        found = kind.find(Setting(core, system, frame, solver, notes, pulse), rung)
        proved = found.function is not None and accepts(found.function)
        learnt.learn_guide(frame, found, proved)
        if proved:
            if found.quadratic is not None:
                coordinates.learn_from_proof(frame, found.quadratic)
            return found
        if found.quadratic is not None and not failures:
            coordinates.learn_from_failure(frame, found.quadratic)
        failures.append(found)
        if (better := retry_frame(frame, found)) is None:
            break
        frame = better
    return replace(failures[0], function=None)
