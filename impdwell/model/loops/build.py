"""The checked constructor of loops, which files and the Python API share."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from impdwell.model.errors import ProblemError, inside
from impdwell.model.exact.matrices import Matrix
from impdwell.model.exact.numbers import exact, exact_text, quoted
from impdwell.model.exact.times import time_value
from impdwell.model.loops.plant import Block, Plant
from impdwell.model.loops.read_controller import controller_from
from impdwell.model.loops.read_plant import block_from, require_fit
from impdwell.model.loops.reading import choice, keys, placed
from impdwell.model.loops.system import Delay, LoopSystem, Misses
from impdwell.model.random.distributions import distribution_of, probability, weighted
from impdwell.model.systems.shapes import given as read_matrix

DELAY_KEYS = ("min", "max", "samples", "time", "distribution", "values", "weights")
MISSES_KEYS = ("in_a_row", "at_most", "out_of", "probability", "after_a_miss", "input", "job")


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
    prewarp: Any = None,
    actuator: Any = None,
    sensor: Any = None,
    limits: Any = None,
    gain: Any = None,
) -> LoopSystem:
    """A plant under a digital controller, which measures e = -y at each tick.

    Each argument takes what the key of that name takes in a file. Each block may also be a
    python-control or scipy.signal system; `discretize`, `sample_time` and `prewarp` are the
    controller's.
    """
    built = Plant(
        _block("plant", plant),
        None if actuator is None else _block("actuator", actuator),
        None if sensor is None else _block("sensor", sensor),
    )
    require_fit(built)
    with inside("controller"):
        timing = {"discretize": discretize, "sample_time": sample_time, "prewarp": prewarp}
        law = placed(controller_from(controller, built, timing), "controller")
    with inside("delay"):
        late = None if delay is None else _delay(delay)
    with inside("misses"):
        missed = None if misses is None else _misses(misses)
    spread = Fraction(0) if jitter is None else _duration("jitter", jitter)
    sign = choice("feedback", feedback, ("negative", "positive"))
    clamp = None if limits is None else _limits(limits, built.inputs)
    return LoopSystem(built, law, late, spread, missed, sign, clamp, _gain(gain))


def _block(name: str, value: Any) -> Block:
    with inside(name):
        return placed(block_from(value, name), name)


def _gain(value: Any) -> Fraction:
    with inside("gain"):
        if (factor := exact(1 if value is None else value)) <= 0:
            raise ProblemError(f"gain is {quoted(value)}; a factor on u must be positive")
    return factor


def _limits(value: Any, inputs: int) -> Matrix:
    rows = read_matrix("limits", value, ("limits",)).rows
    if len(rows[0]) != 2 or len(rows) not in (1, inputs):
        raise ProblemError(
            "limits must be [low, high], or one such pair for each input", ("limits",)
        )
    return rows * (inputs // len(rows))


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
    if given.keys() & {"distribution", "values", "weights"}:
        return _drawn_delay(dict(given))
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


def _drawn_delay(given: dict[str, Any]) -> Delay:
    own = given.keys() - {"samples", "distribution"}
    if distribution_of(own, given.pop("distribution", None), ("uniform",)) == "uniform":
        return replace(_delay(given), distribution="uniform")
    times, weights = weighted(given["values"], given["weights"])
    samples = _count("samples", given.get("samples", 0))
    if len(times) == 1:
        return Delay(times[0], times[0], samples)
    return Delay(times[0], times[-1], samples, False, "weighted", times, weights)


def _misses(value: Mapping[str, Any]) -> Misses:
    given = keys(value, "misses", MISSES_KEYS)
    counts = given.keys() - {"input", "job"}
    held = choice("input", given.get("input", "hold"), ("hold", "zero"))
    job = choice("job", given.get("job", "kill"), ("kill", "skip"))
    if counts - {"after_a_miss"} == {"probability"}:
        chances = {name: probability(name, given[name]) for name in counts}
        return Misses(0, None, held, job, **chances)
    if counts not in ({"in_a_row"}, {"at_most", "out_of"}):
        raise ProblemError(
            "misses needs either {in_a_row: m} or {at_most: m, out_of: k}, or else {probability: p}"
        )
    name = "in_a_row" if "in_a_row" in given else "at_most"
    out_of = _count("out_of", given["out_of"], 1) if "out_of" in given else None
    return Misses(_count(name, given[name]), out_of, held, job)
