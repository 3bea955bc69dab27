"""A witness from the data of its file, which names modes and vertices as the problem does."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from impdwell.model.errors import ProblemError
from impdwell.model.evidence.moments import Moments
from impdwell.model.evidence.witness import Refutation, Step, Witness, step_data, vertex_labels
from impdwell.model.exact.matrices import Matrix
from impdwell.model.exact.numbers import quoted
from impdwell.model.loops.system import LoopSystem
from impdwell.model.problem import Problem
from impdwell.model.systems.kinds import Label
from impdwell.spec.evidence.records import typed


def witness_data(refutation: Refutation) -> dict[str, Any]:
    witness = refutation.witness
    data = {
        "cycle": [step_data(refutation.problem, step) for step in witness.cycle],
        "jumps_stop": witness.jumps_stop,
        "spectral_radius": witness.spectral_radius,
    }
    optional: dict[str, Any] = {
        "uncontrollable": witness.uncontrollable,
        "parameters": witness.parameters,
    }
    optional |= {"equilibrium": witness.equilibrium, "conserved": witness.conserved}
    optional |= {"frequency": witness.frequency, "moments": witness.moments}
    return data | {key: value for key, value in optional.items() if value not in (None, (), {})}


def read_witness(value: Any, problem: Problem) -> Witness:
    optional = ("jumps_stop", "spectral_radius", "uncontrollable", "parameters", "moments")
    data = _object(value, ("cycle",), (*optional, "equilibrium", "conserved", "frequency"))
    if not isinstance(data["cycle"], list):
        raise ProblemError("its cycle must be a list of steps")
    return Witness(
        cycle=tuple(_step(item, problem) for item in data["cycle"]),
        spectral_radius=_radius(data.get("spectral_radius")),
        decay_rate=problem.options.decay_rate,
        jumps_stop=typed(data.get("jumps_stop", False), bool),
        uncontrollable=typed(data["uncontrollable"], Matrix) if "uncontrollable" in data else None,
        parameters=typed(data.get("parameters", {}), Mapping[str, Fraction]) or None,
        equilibrium=typed(data.get("equilibrium", []), tuple[Fraction, ...]) or None,
        conserved=typed(data.get("conserved", []), tuple[Fraction, ...]) or None,
        frequency=typed(data["frequency"], Fraction) if "frequency" in data else None,
        moments=typed(data["moments"], Moments) if "moments" in data else None,
    )


def _radius(value: Any) -> float:
    """It is only a remark: the checker finds the growth for itself."""
    try:
        return float(value or 1)
    except (TypeError, ValueError):
        raise ProblemError("its spectral_radius is no number") from None


def _object(value: Any, required: Sequence[str], optional: Sequence[str]) -> dict[str, Any]:
    if not isinstance(value, dict) or not set(required) <= value.keys() <= {*required, *optional}:
        raise ProblemError(
            f"an object with keys among {', '.join([*required, *optional])} was expected"
        )
    return value


def _step(value: Any, problem: Problem) -> Step:
    data = _object(
        value, ("dwell_time",), ("repeat", "mode", "jump", "flow", "delay", "jitter", "missed")
    )
    names, dwell = (
        [mode.name for mode in problem.sketch.core.modes],
        typed(data["dwell_time"], Fraction),
    )
    if data.get("mode") not in names:
        raise ProblemError(f"there is no mode {quoted(data.get('mode'))}")
    if dwell <= 0:
        raise ProblemError("a dwell time must be positive")
    mode = names.index(data.get("mode"))
    jumps, flows = vertex_labels(problem, mode)
    parts = data.get("flow", [{"duration": data["dwell_time"], "vertex": {}}])
    if not isinstance(parts, list) or not parts:
        raise ProblemError("a flow must list its vertices and their durations")
    flow = tuple(
        (_index(part["vertex"], flows), typed(part["duration"], Fraction) / dwell)
        for part in (_object(part, ("duration", "vertex"), ()) for part in parts)
    )
    jump = _index(data.get("jump", {}), jumps)
    kinds = {"delay": Fraction, "jitter": Fraction, "missed": bool}
    timing = {key: typed(data[key], kind) for key, kind in kinds.items() if key in data}
    if timing and not isinstance(problem.system, LoopSystem):
        raise ProblemError("only the steps of a loop have delay, jitter and missed")
    return Step(dwell, typed(data.get("repeat", "1"), int), mode, jump, flow, **timing)


def _index(value: Any, labels: Sequence[Label]) -> int:
    if isinstance(value, dict):
        wanted = {name: typed(number, Fraction) for name, number in value.items()}
        if wanted in (known := [dict(label) for label in labels]):
            return known.index(wanted)
    raise ProblemError(f"there is no vertex {quoted(value)}")
