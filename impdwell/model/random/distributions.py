"""Distributions of times, as they are typed and as a core holds them."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from impdwell.model import limits
from impdwell.model.errors import ProblemError, inside
from impdwell.model.exact.numbers import quoted, share
from impdwell.model.exact.times import time_value

KEYS = {"uniform": ("min", "max"), "exponential": ("mean",), "weighted": ("values", "weights")}


class Piece(NamedTuple):
    """With this probability, a time is uniform on [low, high]. With no `high`, exponential."""

    low: Fraction
    high: Fraction | None
    probability: Fraction


@dataclass(frozen=True)
class Draws:
    """What a core draws in each frame. Whatever is empty here is left to the worst case.

    `arrivals` has the pieces of an output's time of arrival: in its own frame, in the next, and so
    on. `misses` has the probability of a miss after a tick that was met, and after a miss. Where it
    has several such pairs, the worst case picks one.
    """

    dwell: tuple[Piece, ...] = ()
    mean: Fraction | None = None  # of an exponential dwell time
    arrivals: tuple[tuple[Piece, ...], ...] = ()
    misses: tuple[tuple[Fraction, Fraction], ...] = ()


def pieces_of(
    low: Fraction, high: Fraction | None, values: Iterable[Fraction], weights: Iterable[Fraction]
) -> tuple[Piece, ...]:
    pairs = list(zip(values, weights, strict=True))
    total = sum(weight for _, weight in pairs)
    points = tuple(Piece(value, value, weight / total) for value, weight in pairs)
    return points or (Piece(low, high, Fraction(1)),)


def distribution_of(keys: Iterable[str], named: object, offered: tuple[str, ...]) -> str:
    """The one that is meant, if just its own keys are given."""
    kind, keys = "weighted" if named is None else str(named).strip().lower(), set(keys)
    if named is not None and kind not in offered:
        raise ProblemError(
            f"distribution is {quoted(named)}; use {' or '.join(offered)}, or give values and "
            "weights in its place",
            ("distribution",),
        )
    if keys | ({"min"} if kind == "uniform" else set()) != set(KEYS[kind]):
        forms = (f"{{{', '.join(KEYS[it])}, distribution: {it}}}" for it in offered)
        raise ProblemError(
            f"write a random time as {', as '.join(forms)}, or as {{values, weights}}"
        )
    return kind


def weighted(values: object, weights: object) -> tuple[tuple[Fraction, ...], tuple[Fraction, ...]]:
    """Distinct times in order, and their weights. A time with the weight 0 is never drawn."""
    times = [time_value("values", it) for it in _listed("values", values)]
    with inside("weights"):
        sizes = [share(it) for it in _listed("weights", weights)]
    if len(times) != len(sizes):
        counts = f"there are {len(times)} values and {len(sizes)} weights"
        raise ProblemError(f"{counts}; give a weight for each value", ("weights",))
    if min(sizes) < 0 or not any(sizes):
        raise ProblemError("no weight can be negative, and one must be positive", ("weights",))
    if min(times) < 0:
        raise ProblemError("a time cannot be negative", ("values",))
    found: dict[Fraction, Fraction] = {}
    for time, size in sorted(zip(times, sizes, strict=True)):
        if size:
            found[time] = found.get(time, Fraction(0)) + size
    return tuple(found), tuple(found.values())


def _listed(name: str, value: object) -> list[object]:
    items = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else []
    if not 0 < len(items) <= limits.DRAWN_VALUES:
        raise ProblemError(
            f"{name} must be a list of 1 to {limits.DRAWN_VALUES} numbers, as in "
            "{values: [0.1, 0.4], weights: [9, 1]}",
            (name,),
        )
    return items


def probability(name: str, value: object) -> Fraction:
    with inside(name):
        if 0 <= (number := share(value)) < 1:
            return number
        hint = "; a percentage needs its % sign" * (1 <= number < 100 and "%" not in str(value))
        raise ProblemError(f"{name} is {quoted(value)}; it must be at least 0, and below 1{hint}")
