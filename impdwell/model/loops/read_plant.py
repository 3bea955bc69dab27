"""A plant with its actuator and its sensor, checked, from each form in which they can be given."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from impdwell.model.errors import ProblemError
from impdwell.model.exact.matrices import Matrix, diagonal, is_zero
from impdwell.model.loops.foreign import entries_of
from impdwell.model.loops.plant import Block, Plant
from impdwell.model.loops.polynomials import ONE
from impdwell.model.loops.reading import (
    TRANSFER_FORMS,
    block_keys,
    form_of,
    in_seconds,
    one_value,
    sample_time,
    transfer_from,
)
from impdwell.model.systems.build import Draft
from impdwell.model.systems.shapes import Sizes, describe, given

FORMS = (("A", "B", "C", "D", "vertices"), *TRANSFER_FORMS)
PLANT_KEYS = (*(key for form in FORMS for key in form), "time_constant", "dead_time", "sample_time")


def block_from(value: Any, name: str) -> Block:
    found = block_keys(value, f"the {name}", PLANT_KEYS)
    step = sample_time(found.get("sample_time"))
    if step and name != "plant":
        raise ProblemError(f"the {name} is continuous; give it in s, with no sample_time")
    form = form_of(found, f"the {name}", (*FORMS[:-1], ("zeros", "poles"), ("time_constant",)))
    if form in (None, "time_constant") and found.keys() & {"gain", "time_constant", "dead_time"}:
        block = Block(name, _first_order(found, step))
    elif form_of(found, f"the {name}", FORMS) in ("A", None) or form is None:
        block = _state_space(found, name, step)
        if hasattr(value, "den"):
            block = replace(block, entries=entries_of(value.num, value.den))
    else:
        numbers, typed = transfer_from(found, form)
        block = Block(name, numbers, **typed)
    if block.variable == ("s" if step else "z"):
        remedy = "drop its sample_time" if step else "it needs its sample_time"
        remedy = remedy if name == "plant" else "give it in s, or put it in the controller's series"
        raise ProblemError(f"the {name} is in {block.variable}; {remedy}")
    if "dead_time" not in found:
        return replace(block, sample_time=step)
    return replace(block, sample_time=step, dead_time=_dead_time(found["dead_time"], block))


def _first_order(found: Mapping[str, Any], step: Fraction | None) -> dict[str, Matrix]:
    """gain / (time_constant s + 1)"""
    if step and "time_constant" in found:
        raise ProblemError("a time_constant is continuous; drop sample_time", ("sample_time",))
    ((lag,),) = one_value("time_constant", found.get("time_constant", 0))
    return {"num": one_value("gain", found.get("gain", 1)), "den": ((lag, ONE) if lag else (ONE,),)}


def _state_space(found: Mapping[str, Any], name: str, step: Fraction | None) -> Block:
    draft = Draft.of({n: found.get(n) for n in "ABC"}, found.get("vertices"), required=("A", "B"))
    matrices = draft.fit(Sizes(draft.all()))
    if step and matrices.together and {"B", "C"} <= matrices.together[0].keys():
        raise ProblemError(
            "B and C of a plant in discrete time cannot vary together, as their product would "
            "leave the polytope; give C its own vertices",
            ("vertices",),
        )
    if name != "plant" and len(matrices.vertices("A", "B", "C")) > 1:
        raise ProblemError(f"the {name} cannot have vertices; use `parameters`")
    whole_state = {} if "C" in matrices else {"C": diagonal(1, len(matrices.first("A")))}
    block = Block(name, matrices=matrices.adding(whole_state))
    if is_zero(given("D", found.get("D", 0), ("D",)).rows):
        return block
    return replace(block, numbers={"D": _for_each_channel("D", found["D"], block)})


def _for_each_channel(name: str, value: Any, block: Block) -> Matrix:
    M, (rows, columns) = given(name, value, (name,)), block.shape
    if (fitted := M.fitted(rows, columns)) is None:
        raise M.refuse(
            f"{name} is {describe(M)}, but must be {rows}x{columns}: a row for each output, and a "
            "column for each input"
        )
    return fitted


def _dead_time(value: Any, block: Block) -> Matrix:
    times = in_seconds("dead_time", value)
    if (one := given("dead_time", times, ("dead_time",)).fitted(1, 1)) is not None:
        return one
    if block.matrices:
        raise ProblemError(
            "with A, B and C, dead_time is one time; for each channel give an actuator or a "
            "sensor such as [[exp(-s), 0], [0, exp(-3*s)]]",
            ("dead_time",),
        )
    return _for_each_channel("dead_time", times, block)


def require_fit(plant: Plant) -> None:
    outputs, inputs = plant.process.shape
    for block, side, size in ((plant.actuator, 0, inputs), (plant.sensor, 1, outputs)):
        if block and plant.sample_time:
            raise ProblemError(
                f"a plant in discrete time takes no {block.name}; multiply it into the plant",
                (block.name,),
            )
        if block and block.shape != (1, 1) and block.shape[side] != size:
            mine, theirs = ("inputs", "outputs") if side else ("outputs", "inputs")
            raise ProblemError(
                f"the {block.name}'s {mine} ({block.shape[side]}) must be as many as the plant's "
                f"{theirs} ({size})",
                (block.name,),
            )
