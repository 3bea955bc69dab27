"""The part of a data file that `variable` names: A, plant.A, plant(2).A or plants{2}."""

import re
from collections.abc import Iterable
from typing import Any

from impdwell.model.errors import ProblemError
from impdwell.model.exact.numbers import quoted

OBJECT = (
    "it holds a MATLAB object, such as an ss model; in MATLAB run "
    "[A, B] = ssdata(sys); save('plant.mat', 'A', 'B', '-v7')"
)
_OTHER_NAMES = {"K1": "K", "Bc": "B", "Kc": "K"}
_INDEX = r"\d{1,9}(?:,\d{1,9})?"
_STEP = rf"\.\w+|\({_INDEX}\)|\{{{_INDEX}\}}"


def pick(available: Iterable[str], variable: str | None, name: str) -> str:
    """The variable that was asked for, or else the one named like the key."""
    names = list(available)
    for wanted in [variable] if variable else [name, _OTHER_NAMES.get(name, name)]:
        alike = [found for found in names if found.casefold() == wanted.casefold()]
        if wanted in names or len(alike) == 1:
            return wanted if wanted in names else alike[0]
    raise ProblemError(
        f"it has no variable {quoted(variable or name)}; set `variable` to one of: "
        f"{', '.join(names[:20]) or '(there is none)'}"
    )


def split(variable: str | None) -> tuple[str | None, list[str]]:
    """The outer name, and the fields and indices that follow it."""
    if not variable:
        return None, []
    tight = re.sub(r" ?([.,(){}]) ?", r"\1", " ".join(variable.split()))
    parts = re.fullmatch(rf"(\w+)((?:{_STEP})*)", tight)
    if parts is None:
        raise ProblemError(
            f"the variable {quoted(variable)} is not understood; write it like A, plant.A or "
            "plant(2).A, and save a slice or a product as a variable of its own"
        )
    return parts[1], re.findall(_STEP, parts[2])


def select(value: Any, path: str, steps: list[str], name: str) -> Any:
    """Follow every step from the variable `path`, through structs and cells as scipy loads them.

    A ProblemError in place of a value says why that value cannot be read.
    """
    steps = list(steps)
    while _is_container(value):
        if steps and not steps[0].startswith("."):
            path, value = path + steps[0], _element(value, path, steps[0])
            steps.pop(0)
        elif value.size != 1:
            raise ProblemError(_several(value, path, steps, name))
        if value.dtype.names:
            asked = steps.pop(0) if steps else ""
            field = pick(value.dtype.names, asked.removeprefix(".") or None, name)
            path, value = f"{path}.{field}", value[field]
        value = value.flat[0]
    if steps:
        raise ProblemError(
            f"{path} is no struct or cell array, so it has no part {''.join(steps)}; "
            f"set `variable` to {path}"
        )
    return value


def _is_container(value: Any) -> bool:
    from scipy.io import matlab

    if isinstance(value, ProblemError):
        raise value
    if value is None or isinstance(value, matlab.MatlabOpaque | matlab.MatlabObject):
        raise ProblemError(OBJECT)
    return bool(value.dtype.names) or value.dtype.kind == "O"


def _element(array: Any, path: str, step: str) -> Any:
    """An array of one element. MATLAB counts from 1, and down the columns."""
    index = [int(number) for number in step[1:-1].split(",")]
    shape = (array.size,) if len(index) == 1 else array.shape
    if len(shape) != len(index) or not all(1 <= i <= n for i, n in zip(index, shape, strict=True)):
        size = "x".join(map(str, array.shape))
        raise ProblemError(f"there is no {path}{step}: {path} is {size}, and counts from 1")
    return array.reshape(shape, order="F")[tuple(slice(i - 1, i) for i in index)]


def _several(array: Any, path: str, steps: list[str], name: str) -> str:
    if array.size == 0:
        return f"{path} is empty"
    rest = "".join(steps)
    shown = range(1, min(array.size, 4) + 1)
    if array.dtype.names:
        rest = rest or "." + pick(array.dtype.names, None, name)
        kind, offers = "struct", [f"{path}({i}){rest}" for i in shown]
    else:
        kind, offers = "cell", [f"'{path}{{{i}}}{rest}'" for i in shown]
    return (
        f"{path} is a {kind} array of {array.size} elements; set `variable` to one of: "
        f"{', '.join(offers)}{', ...' * (array.size > len(offers))}"
    )
