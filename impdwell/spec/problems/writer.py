"""Problems as plain data and as problem files. Every number is written exactly."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

import yaml

from impdwell.model.exact.matrices import Matrix, is_zero
from impdwell.model.exact.numbers import exact_text
from impdwell.model.loops.forms import Typed
from impdwell.model.loops.plant import Block
from impdwell.model.loops.system import Delay, LoopController, LoopSystem
from impdwell.model.parameters.expressions import Expression, Value
from impdwell.model.parameters.ranges import Parameter, Range
from impdwell.model.performance.signals import Signals
from impdwell.model.problem import Problem
from impdwell.model.random.distributions import KEYS
from impdwell.model.systems.dwell import DwellTime
from impdwell.model.systems.kinds import ClockGain, ImpulsiveSystem, Matrices, SwitchedSystem

WIDTH = 100


def problem_data(problem: Problem) -> dict[str, Any]:
    """What a proof is about: the system, the dwell times and the claim. Numbers are text."""
    system = problem.system
    body: dict[str, Any] = {"type": system.kind}
    if isinstance(system, SwitchedSystem):
        body["modes"] = [
            {"name": mode.name, **_matrices(mode.matrices), **_dwell(mode.dwell_time)}
            | ({"next": list(mode.next)} if mode.next else {})
            | ({"K": _clock_gain(mode.clock_gain)} if mode.clock_gain else {})
            for mode in system.modes
        ]
    elif isinstance(system, LoopSystem):
        body |= _loop(system)
    else:
        body |= _matrices(system.matrices)
    if isinstance(system, ImpulsiveSystem) and (gain := system.clock_gain):
        body["Kc"] = _clock_gain(gain)
    parameters = {name: _parameter(value) for name, value in problem.parameters.items()}
    data = {"name": problem.name, "source": problem.source, "parameters": parameters or None}
    data["system"] = body
    rate = problem.options.decay_rate
    data |= {**_dwell(problem.dwell_time), "decay_rate": exact_text(rate) if rate else None}
    data["converges_to"] = None if problem.options.converges_to == "zero" else "equilibrium"
    data["signals"] = _signals(problem.signals) or None
    data["requirements"] = {name: _entry(it) for name, it in problem.requirements.items()} or None
    return {key: value for key, value in data.items() if value is not None}


def _signals(signals: Signals) -> dict[str, Any]:
    def text(name: str, value: Any) -> Any:
        if name in ("E", "C"):
            return _rows(value)
        return [*map(str, value)] if name == "output" else exact_text(Fraction(value))

    usual = vars(Signals())
    return {name: text(name, it) for name, it in vars(signals).items() if it != usual[name]}


def problem_text(problem: Problem, comments: Sequence[str] = ()) -> str:
    effort = {"effort": "high"} if problem.options.effort == "high" else {}
    lines = [
        *(f"# {comment}" for comment in comments),
        *_mapping(problem_data(problem) | effort, ""),
    ]
    return "\n".join(lines) + "\n"


def _entry(value: Value) -> str:
    """An expression loses its spaces, which could be taken to part two entries."""
    if not isinstance(value, Expression):
        return exact_text(value)
    return str(value.text).replace(" ", "").replace("+-", "-")  # +- would mark a tolerance


def _parameter(value: Parameter) -> Any:
    if not isinstance(value, Range):
        return _entry(value)
    ends = {"min": exact_text(value.min), "max": exact_text(value.max)}
    return ends | {"varies": "true"} if value.varies else ends


def _rows(M: Matrix) -> list[list[str]]:
    return [[_entry(entry) for entry in row] for row in M]


def _clock_gain(gain: ClockGain) -> dict[str, Any]:
    lists = {"U": [*map(_rows, gain.U)], "S": [*map(_rows, gain.S)]}
    return {"horizon": exact_text(gain.horizon), **lists}


def _matrices(matrices: Matrices) -> dict[str, Any]:
    data: dict[str, Any] = {
        name: _rows(Ms[0]) if len(Ms) == 1 else {"vertices": [*map(_rows, Ms)]}
        for name, Ms in matrices.independent.items()
    }
    if matrices.together:
        data["vertices"] = [{name: _rows(M) for name, M in V.items()} for V in matrices.together]
    return data


def _typed(block: Typed, numbers: Mapping[str, Matrix]) -> dict[str, Any]:
    data = {name: _numbers(name, M) for name, M in numbers.items()}
    if texts := [[text.written for text in row] for row in block.texts]:
        data["transfer"] = texts if texts[1:] or texts[0][1:] else texts[0][0]
    return data | {"variable": "z^-1"} if block.in_inverse_z else data


def _numbers(name: str, M: Matrix) -> Any:
    if name in ("zeros", "poles"):
        return [f"{_entry(a)}+-{_entry(b)}j" if b else _entry(a) for a, b in M]
    rows = _rows(M)
    if name == "setpoint":
        return dict(zip("pd", rows[0], strict=True))
    if name in ("num", "den"):
        return rows[0]
    return rows[0][0] if len(M) == len(M[0]) == 1 and name not in (*"ABCDK",) else rows


def _block(block: Block) -> dict[str, Any]:
    data = (_matrices(block.matrices) if block.matrices else {}) | _typed(block, block.numbers)
    if not is_zero(block.dead_time):
        data["dead_time"] = _numbers("dead_time", block.dead_time)
    return data | {"sample_time": exact_text(block.sample_time)} if block.sample_time else data


def _controller(law: LoopController) -> dict[str, Any]:
    data = _typed(law, law.gains)
    rest = {
        "series": [*map(_controller, law.series)],
        "cascade": [*map(_controller, law.cascade)],
        "sample_time": "measured" if law.measured else law.sample_time and _entry(law.sample_time),
        "discretize": law.discretize,
        "prewarp": law.prewarp is not None and _entry(law.prewarp),
        "design": law.design,
        "integral": not law.integral and "false",
        "tf": law.filter_time and exact_text(law.filter_time),
    }
    return data | {key: value for key, value in rest.items() if value}


def _loop(loop: LoopSystem) -> dict[str, Any]:
    delay, misses = loop.delay, loop.misses
    data: dict[str, Any] = {name: _block(it) for name, it in loop.plant.blocks.items()}
    data["controller"] = _controller(loop.controller)
    data["limits"] = loop.limits and _rows(loop.limits)
    if delay:
        ends = {"min": exact_text(delay.min), "max": exact_text(delay.max)}
        ends = {"time": ends["min"]} if delay.constant else _drawn(delay) or ends
        data["delay"] = (
            ends | {"samples": str(delay.samples)} if delay.samples else ends.get("time", ends)
        )
    data["jitter"] = exact_text(loop.jitter) if loop.jitter else None
    data["gain"] = exact_text(loop.gain) if loop.gain != 1 else None
    if misses:
        counts = {"at_most": str(misses.at_most), "out_of": str(misses.out_of)}
        counts = counts if misses.out_of else {"in_a_row": counts["at_most"]}
        if misses.probability is not None:
            chances = {"probability": misses.probability, "after_a_miss": misses.after_a_miss}
            counts = {key: exact_text(it) for key, it in chances.items() if it is not None}
        data["misses"] = counts | {"input": misses.input, "job": misses.job}
    return {key: value for key, value in data.items() if value} | {"feedback": loop.feedback}


def _drawn(time: Delay | DwellTime) -> dict[str, Any]:
    if time.weights:
        return {key: [*map(exact_text, getattr(time, key))] for key in ("values", "weights")}
    if time.distribution is None:
        return {}
    ends = {key: exact_text(getattr(time, key)) for key in KEYS[time.distribution]}
    return ends | {"distribution": time.distribution}


def _dwell(dwell: DwellTime | None) -> dict[str, Any]:
    if dwell is None:
        return {}
    if dwell.distribution:
        return {"dwell_time": _drawn(dwell)}
    if dwell.values:
        return {"dwell_time": {"values": [*map(exact_text, dwell.values)]}}
    ends = {"min": dwell.min if dwell.min or not dwell.max else None, "max": dwell.max}
    ends = {"period": dwell.min} if dwell.periodic else ends
    texts = {key: exact_text(end) for key, end in ends.items() if end is not None}
    return {"dwell_time": texts if dwell.jumps_stop else texts | {"jumps_stop": "false"}}


def _quoted(text: str) -> str:
    return str(yaml.safe_dump(text, default_style='"', allow_unicode=True, width=10**9)).strip()


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{{', '.join(f'{key}: {_inline(item)}' for key, item in value.items())}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    return str(value)


def _mapping(data: Mapping[str, Any], indent: str) -> Iterator[str]:
    for key, value in data.items():
        if key in ("name", "source") or (key == "transfer" and isinstance(value, str)):
            yield f"{indent}{key}: {_quoted(value)}"
        elif key == "parameters":
            yield f"{key}:"
            yield from (f"  {name}: {_inline(item)}" for name, item in value.items())
        elif key == "next":
            yield f"{indent}{key}: {_inline([*map(_quoted, value)])}"
        elif key == "transfer" and isinstance(value, list):
            yield f"{indent}{key}:"
            yield from (f"{indent}  - {_inline([*map(_quoted, row)])}" for row in value)
        elif key in ("dwell_time", "delay", "misses", "setpoint") and isinstance(value, dict):
            yield f"{indent}{key}: {_inline(value)}"
        elif isinstance(value, dict):
            yield f"{indent}{key}:"
            yield from _mapping(value, indent + "  ")
        elif isinstance(value, str) or (
            key not in ("modes", "vertices", "series", "cascade")
            and len(_inline(value)) < WIDTH - 20
        ):
            yield f"{indent}{key}: {_inline(value)}"
        else:
            yield f"{indent}{key}:"
            for item in value:
                first, *rest = (
                    _mapping(item, indent + "    ") if isinstance(item, dict) else [_inline(item)]
                )
                yield from (f"{indent}  - {first.lstrip()}", *rest)
