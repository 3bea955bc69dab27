"""The checked constructor of loops, which files and the Python API share."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, TypeVar

from impdwell.model.errors import ProblemError, inside
from impdwell.model.exact.numbers import exact, exact_text, quoted
from impdwell.model.exact.times import time_value
from impdwell.model.loops.parts import choice, controller_from, keys, plant_from
from impdwell.model.loops.system import Delay, LoopSystem, Misses
from impdwell.model.parameters.expressions import Expression, mapped

Part = TypeVar("Part")
DELAY_KEYS = ("min", "max", "samples", "time")
MISSES_KEYS = ("in_a_row", "at_most", "out_of", "input", "job")


def loop(
    plant: Any,
    controller: Any = None,
    *,
    delay: Any = None,
    jitter: Any = None,
    misses: Mapping[str, Any] | None = None,
    feedback: str = "negative",
    discretize: str | None = None,
    sample_time: Any = None,
) -> LoopSystem:
    """A plant under a digital controller, which measures e = -y at each tick.

    Each argument takes what the key of that name takes in a file. The plant and the controller may
    also be python-control or scipy.signal systems; `discretize` and `sample_time` are then the
    controller's.
    """
    with inside("plant"):
        built = plant_from(plant)
    with inside("controller"):
        timing = {"discretize": discretize, "sample_time": sample_time}
        law = controller_from(controller, built, timing)
    with inside("delay"):
        late = None if delay is None else _delay(delay)
    with inside("misses"):
        missed = None if misses is None else _misses(misses)
    spread = Fraction(0) if jitter is None else _duration("jitter", jitter)
    sign = choice("feedback", feedback, ("negative", "positive"))
    built, law = _placed(built, "plant"), _placed(law, "controller")
    return LoopSystem(built, law, late, spread, missed, sign)


def _placed(part: Part, name: str) -> Part:
    """The part with its expressions' keys inside it, by which errors find their lines."""

    def placed(it: Expression) -> Expression:
        parts = tuple(placed(p) if isinstance(p, Expression) else p for p in it.parts)
        return (
            replace(it, key=("system", name, *it.key[1:])) if it.key else replace(it, parts=parts)
        )

    return mapped(part, placed)


def _duration(name: str, value: Any) -> Fraction:
    if (time := time_value(name, value)) < 0:
        raise ProblemError(f"{name} is {exact_text(time)}; it cannot be negative", (name,))
    return time


def _count(name: str, value: Any, least: int = 0) -> int:
    with inside(name):
        if (number := exact(value)).denominator != 1 or number < least:
            raise ProblemError(
                f"{name} is {quoted(value)}; it must be a whole number, {least} or more"
            )
    return int(number)


def _delay(value: Any) -> Delay:
    if isinstance(value, Sequence) and not isinstance(value, str):
        raise ProblemError("write a range of delays as {min: ..., max: ...}")
    if not isinstance(value, Mapping):
        time = _duration("delay", value)
        return Delay(time, time)
    given = keys(value, "delay", DELAY_KEYS)
    if not given or ("min" in given and "max" not in given):
        raise ProblemError("a delay needs a time, a max, or samples, as in {min: 1 ms, max: 3 ms}")
    if "time" in given and "max" in given:
        raise ProblemError("give a constant time, or min and max, but not both", ("time",))
    constant = _duration("time", given.get("time", 0))
    low, high = (_duration(end, given.get(end, constant)) for end in ("min", "max"))
    if low > high:
        raise ProblemError(
            f"min ({exact_text(low)}) is above max ({exact_text(high)}); swap them?", ("min",)
        )
    return Delay(low, high, _count("samples", given.get("samples", 0)), "max" not in given)


def _misses(value: Mapping[str, Any]) -> Misses:
    given = keys(value, "misses", MISSES_KEYS)
    counts = given.keys() - {"input", "job"}
    if counts not in ({"in_a_row"}, {"at_most", "out_of"}):
        raise ProblemError("misses needs either {in_a_row: m} or {at_most: m, out_of: k}")
    name = "in_a_row" if "in_a_row" in given else "at_most"
    return Misses(
        _count(name, given[name]),
        _count("out_of", given["out_of"], 1) if "out_of" in given else None,
        choice("input", given.get("input", "hold"), ("hold", "zero")),
        choice("job", given.get("job", "kill"), ("kill", "skip")),
    )
