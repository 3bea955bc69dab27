"""A controller, checked, from each of the forms in which it can be given."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from impdwell.model import limits
from impdwell.model.errors import ProblemError, inside
from impdwell.model.exact.matrices import Matrix, shape
from impdwell.model.exact.numbers import exact_text, means_infinity
from impdwell.model.exact.times import HERTZ, time_value
from impdwell.model.loops.plant import Plant
from impdwell.model.loops.reading import (
    TRANSFER_FORMS,
    block_keys,
    choice,
    form_of,
    keys,
    one_value,
    placed,
    sample_time,
    transfer_from,
)
from impdwell.model.loops.system import DESIGNS, DISCRETIZATIONS, LoopController
from impdwell.model.parameters.parser import Parser
from impdwell.model.systems.shapes import describe, given

PID_KEYS = ("kp", "ki", "kd", "tf", "ti", "td", "n", "filter", "setpoint")
LISTS = ("series", "cascade")
FORMS = (("K",), PID_KEYS, ("A", "B", "C", "D"), *TRANSFER_FORMS, ("series",), ("cascade",))
TIMING_KEYS = ("sample_time", "discretize", "prewarp")
DESIGN_KEYS = ("design", "integral")
CONTROLLER_KEYS = (*(name for form in FORMS for name in form), *TIMING_KEYS, *DESIGN_KEYS)


@dataclass(frozen=True)
class _Place:
    """How many signals enter a block, and how many must leave it, if that is known."""

    inputs: int
    outputs: int | None
    reason: str
    depth: int = 0


def controller_from(value: Any, plant: Plant, timing: Mapping[str, Any]) -> LoopController:
    m, p = plant.inputs, plant.outputs
    reason = f"the plant has {m} input{'s' * (m > 1)} and {p} output{'s' * (p > 1)}"
    law = _block({} if value is None else value, _Place(p, m, reason), timing)
    steps = sorted({it.sample_time for it in (law, *law.leaves) if it.sample_time})
    if len(steps) > 1:
        raise ProblemError(
            f"the blocks have the sample times {' and '.join(map(exact_text, steps))}, but all run "
            "at each tick; several rates are not covered"
        )
    if steps and plant.sample_time and steps[0] != plant.sample_time:
        raise ProblemError(
            f"the controller's sample_time ({exact_text(steps[0])}) contradicts the period, which "
            f"is the plant's sample_time ({exact_text(plant.sample_time)})",
            ("sample_time",),
        )
    if steps and not law.measured and not law.sample_time:
        if any(_could_be_in_s(it) for it in law.leaves):
            raise ProblemError(
                "a block with no sample_time could be in s or in z; give it `discretize` for s, or "
                "the sample_time for z"
            )
        law = replace(law, sample_time=steps[0])
    for block in law.leaves:
        if block.variable == "z" and (block.discretize or not block.sample_time):
            remedy = "drop discretize" if block.discretize else "it needs a fixed sample_time"
            raise ProblemError(f"the controller is in z; {remedy}")
    for block in (law, *law.leaves):
        if block.prewarp is not None and block.discretize != "tustin":
            raise ProblemError("prewarp goes with `discretize: tustin`", ("prewarp",))
    return law


def _could_be_in_s(block: LoopController) -> bool:
    listed = bool(block.gains.keys() & {"num", "poles", "A"})
    return listed and not (block.sample_time or block.discretize or block.variable)


def _block(value: Any, place: _Place, timing: Mapping[str, Any]) -> LoopController:
    found = block_keys(value, "the controller", CONTROLLER_KEYS)
    found |= {name: item for name, item in timing.items() if item is not None}
    step, method, prewarp = (found.pop(name, None) for name in TIMING_KEYS)
    measured = str(step).strip().lower() == "measured"
    law = LoopController(
        sample_time=None if measured else sample_time(step),
        discretize=method and choice("discretize", method, DISCRETIZATIONS),
        measured=measured,
        prewarp=None if prewarp is None else _frequency(prewarp),
    )
    if place.depth and (measured or "design" in found or not found):
        raise ProblemError(
            "each block of a list needs its gains; `design` and `sample_time: measured` belong to "
            "the whole controller"
        )
    if "integral" in found and str(found.get("design")).strip().lower() != "full":
        raise ProblemError("integral goes with `design: full`", ("integral",))
    if "design" in found:
        return _to_design(found, law)
    if "K" in found and "kp" not in found and found.keys() & {"ti", "td"}:
        found["kp"] = found.pop("K")  # as textbooks write the standard form
    if (form := form_of(found, "the controller", FORMS)) is None:
        return law
    if form in LISTS:
        with inside(form):
            blocks: dict[str, Any] = {form: _blocks(found[form], form, place)}
        if law.sample_time and not method and any(not getattr(it, "dt", 1) for it in found[form]):
            raise ProblemError("a system in the list is in continuous time; add `discretize`")
        return replace(law, **blocks)
    if form in _GAINS:
        return replace(law, gains=_GAINS[form](found, place))
    numbers, typed = transfer_from(found, form)
    return _fitted(replace(law, gains=numbers, **typed), place)


def _outputs(law: LoopController) -> int:
    if law.blocks:
        return _outputs(law.blocks[-1])
    named = (law.gains[name] for name in ("K", "kp", "D") if name in law.gains)
    return len(next(named, law.texts or (0,))) * law.channels


def _blocks(value: Any, form: str, place: _Place) -> tuple[LoopController, ...]:
    if not isinstance(value, list | tuple) or not 0 < len(value) <= limits.BLOCKS:
        raise ProblemError(f"{form} must be a list of 1 to {limits.BLOCKS} blocks")
    if place.depth >= limits.BLOCK_NESTING:
        raise ProblemError(f"lists of blocks nest {limits.BLOCK_NESTING} deep at most")
    if form == "cascade" and len(value) != place.inputs:
        raise ProblemError(
            f"a cascade has one block for each output, the outermost first; this one has "
            f"{len(value)}, but {place.reason}"
        )
    blocks, inputs = list[LoopController](), place.inputs if form == "series" else 1
    for k, item in enumerate(value):
        outputs = place.outputs if k + 1 == len(value) else 1 if form == "cascade" else None
        reason = f"block {k + 1} of the {form} takes {inputs}"
        reason += f" and gives {outputs}" * bool(outputs)
        with inside(k):
            block = _block(item, _Place(inputs, outputs, reason, place.depth + 1), {})
            weighs = any("setpoint" in it.gains for it in block.leaves[:1])
            if k and form == "series" and (weighs or block.cascade):
                raise ProblemError("only the first block of a series sees the set point")
        blocks.append(placed(block, form, k))
        inputs = _outputs(block)
    return tuple(blocks)


def _to_design(found: Mapping[str, Any], law: LoopController) -> LoopController:
    design = choice("design", found["design"], DESIGNS)
    for name in sorted(found.keys() - {*DESIGN_KEYS, *["tf"] * design.endswith("d")}):
        raise ProblemError(
            f"a controller with `design: {design}` takes no {name}; to improve a controller that "
            "you have, drop design and use --redesign",
            (name,),
        )
    if law.discretize and not design.startswith("p"):
        raise ProblemError(f"a {design} design is discrete; drop discretize", ("discretize",))
    if (lag := time_value("tf", found.get("tf", 0))) < 0:
        raise ProblemError("tf must be one time, 0 or more", ("tf",))
    integral = choice("integral", found.get("integral", True), ("true", "false")) == "true"
    return replace(law, design=design, filter_time=lag, integral=integral)


def _frequency(value: Any) -> Fraction:
    """In rad/s."""
    text = unicodedata.normalize("NFKC", str(value)).strip().removesuffix("rad/s")
    unit = next((it for it in reversed(HERTZ) if text.endswith(it)), None)
    if unit is None:
        return one_value("prewarp", text)[0][0]
    factor = exact_text(2 * Parser.PI * HERTZ[unit])
    return one_value("prewarp", f"{factor}*({text.removesuffix(unit).strip()})")[0][0]


def _shaped(name: str, value: Any, rows: int | None, columns: int, place: _Place) -> Matrix:
    M = given(name, value, (name,))
    rows = rows or (columns, len(M.rows[0]) if columns == 1 else 1, len(M.rows))[M.rank]
    if (fitted := M.fitted(rows, columns)) is None:
        hint = "; is it transposed?" * (M.fitted(columns, rows) is not None)
        raise M.refuse(
            f"the controller's {name} is {describe(M)}, but must be {rows}x{columns}, as "
            f"{place.reason}{hint}"
        )
    return fitted


def _static(found: Mapping[str, Any], place: _Place) -> dict[str, Matrix]:
    return {"K": _shaped("K", found["K"], place.outputs, place.inputs, place)}


def _pid(found: Mapping[str, Any], place: _Place) -> dict[str, Matrix]:
    for pair in (("ki", "ti"), ("kd", "td"), ("tf", "n")):
        form_of(found, "the controller", [pair[:1], pair[1:]])
    if "n" in found and "td" not in found:
        raise ProblemError(
            "without td, n could mean tf = kd/(kp n) or, as in Simulink's parallel form, tf = 1/n; "
            "give tf",
            ("n",),
        )
    if "kp" not in found and found.keys() & {"ti", "td"}:
        raise ProblemError("kp is missing; ti and td are relative to it")
    first = next((name for name in ("kp", "ki", "kd") if name in found), "kp")
    rows = len(_shaped(first, found.get(first, 0), place.outputs, place.inputs, place))
    times = [name for name in ("ti", "td", "n", "tf", "filter") if name in found]
    times = [name for name in times if name not in ("ti", "n") or not means_infinity(found[name])]
    gains = {
        name: _shaped(name, found.get(name, 0), rows, place.inputs, place)
        for name, other in (("kp", "kp"), ("ki", "ti"), ("kd", "td"))
        if other not in times
    }
    gains |= {name: one_value(name, found[name]) for name in times}
    gains |= {} if gains.keys() & {"tf", "n"} else {"tf": one_value("tf", 0)}
    if "setpoint" in found:
        with inside("setpoint"):
            shares = keys(found["setpoint"], "setpoint", ("p", "d"))
        gains["setpoint"] = (tuple(one_value("setpoint", shares.get(it, 1))[0][0] for it in "pd"),)
    return gains


def _fitted(law: LoopController, place: _Place) -> LoopController:
    """A single transfer function acts on each channel."""
    texts: Any = law.texts
    size = shape(texts) if texts else (1, 1)
    if size == (1, 1) and place.outputs in (None, place.inputs):
        law, size = replace(law, channels=place.inputs), (place.inputs, place.inputs)
    if size != (place.outputs or size[0], place.inputs):
        raise ProblemError(
            f"the transfer function has {size[1]} in and {size[0]} out, but {place.reason}; give "
            "the plant a C, or the controller a list of rows, a cascade, or A, B, C and D"
        )
    return law


def _state_space(found: Mapping[str, Any], place: _Place) -> dict[str, Matrix]:
    for name in (name for name in "ABC" if name not in found):
        raise ProblemError(f"the controller's {name} is missing; a gain alone is K")
    A = given("A", found["A"], ("A",))
    n, p = len(A.rows), place.inputs
    if A.fitted(n, n) is None:
        raise A.refuse(f"the controller's A is {describe(A)}; it must be square")
    m = len(_shaped("C", found["C"], place.outputs, n, place))
    shapes = {"A": (n, n), "B": (n, p), "C": (m, n), "D": (m, p)}
    return {name: _shaped(name, found.get(name, 0), *size, place) for name, size in shapes.items()}


_GAINS = {"K": _static, "kp": _pid, "A": _state_space}
