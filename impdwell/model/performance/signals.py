"""What drives a system, what is watched, and the limits that are asked of it."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from fractions import Fraction
from typing import Any

from impdwell.model.errors import ProblemError, inside
from impdwell.model.exact.matrices import Matrix
from impdwell.model.exact.numbers import exact, quoted, share
from impdwell.model.exact.times import time_value
from impdwell.model.systems.shapes import given

# What drives the system for each measure: a constant step or load, or any signal.
SOURCES = {
    "overshoot": "step",
    "settling": "step",
    "peak_input": "step",
    "load_peak": "load",
    "load_gain": "signal",
    "rms": "signal",
    "rms_input": "signal",
}
MEASURES = tuple(SOURCES)


@dataclass(frozen=True)
class Signals:
    """Channels count from 1. E and C are for systems that are no loop: x' = ... + E w, y = C x."""

    step: Fraction = Fraction(1)
    load: Fraction = Fraction(1)
    band: Fraction = Fraction(1, 50)
    load_noise: Fraction = Fraction(0)
    sensor_noise: Fraction = Fraction(0)
    output: tuple[int, ...] = (1,)
    input: int = 1
    E: Matrix | None = None
    C: Matrix | None = None


SIGNAL_KEYS = tuple(it.name for it in fields(Signals))


def signals_from(value: Any) -> Signals:
    if isinstance(value, Signals):
        return value
    found = {}
    for name, item in _mapping(value, "signals", SIGNAL_KEYS).items():
        with inside(name):
            found[name] = _signal(name, item)
    return Signals(**found)


def _signal(name: str, value: Any) -> Any:
    if name in ("E", "C"):
        return given(name, value, ()).rows
    if name == "output":
        listed = value if isinstance(value, list | tuple) else [value]
        channels = tuple(_channel(name, it) for it in listed)
        if not channels or len(set(channels)) < len(channels):
            raise ProblemError("output must name one channel, or list different ones")
        return channels
    if name == "input":
        return _channel(name, value)
    number = share(value) if name == "band" else exact(value)
    if name in ("step", "load") and not number:
        raise ProblemError(f"{name} cannot be 0")
    if name == "band" and not 0 < number < 1:
        raise ProblemError(f"band is {quoted(value)}; it is a share between 0 and 1, such as 2%")
    if name.endswith("noise") and number < 0:
        raise ProblemError(f"{name} is {quoted(value)}; it cannot be negative")
    return number


def requirements_from(value: Any) -> dict[str, Fraction]:
    found = {}
    for name, item in _mapping(value, "requirements", MEASURES).items():
        with inside(name):
            if name == "settling":
                found[name] = time_value(name, item)
            else:
                found[name] = share(item) if name == "overshoot" else exact(item)
            if found[name] <= 0:
                raise ProblemError(f"the limit on {name} is {quoted(item)}; it must be positive")
    return found


def _mapping(value: Any, what: str, names: tuple[str, ...]) -> Mapping[str, Any]:
    if not isinstance(value, Mapping) or not value.keys() <= set(names):
        raise ProblemError(f"{what} must be a mapping with keys among {', '.join(names)}")
    return value


def _channel(name: str, value: Any) -> int:
    if (number := exact(value)).denominator != 1 or number < 1:
        raise ProblemError(f"{name} is {quoted(value)}; channels are counted 1, 2, ...")
    return int(number)
