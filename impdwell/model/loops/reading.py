"""What the keys of all blocks share: words, times, and each form of a transfer function."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from numbers import Number
from typing import Any, TypeVar

from impdwell.model.errors import Key, ProblemError, inside
from impdwell.model.exact.matrices import Matrix, transpose
from impdwell.model.exact.numbers import exact, plain_signs, quoted
from impdwell.model.exact.times import has_unit, time_value
from impdwell.model.loops.displays import on_one_line
from impdwell.model.loops.foreign import as_mapping
from impdwell.model.loops.forms import Texts
from impdwell.model.loops.polynomials import ONE, ZERO, trimmed
from impdwell.model.loops.system import LoopSystem
from impdwell.model.loops.texts import Text
from impdwell.model.parameters.expressions import Expression, mapped
from impdwell.model.parameters.parser import NUMBER
from impdwell.model.systems.shapes import check_size, given

Part = TypeVar("Part")
TRANSFER_FORMS = (("transfer",), ("num", "den", "variable"), ("zeros", "poles", "gain"))
ENTRY_KEYS = ("transfer", "gain", "time_constant", "dead_time")
_COMPLEX = re.compile(
    rf"\(?([-+]?{NUMBER}(?=[-+\u00b1]))?(\+/?-|[-+\u00b1]|)(?:({NUMBER})?\*?[ij]|[ij]\*?({NUMBER}))\)?"
)
_UNIT_AS_NAME = re.compile(r"(?<![\d.])[ij]\w*")


def keys(value: Any, what: str, names: Sequence[str]) -> dict[str, Any]:
    """The entries of a mapping that are not None. Keys may have either letter case."""
    if not isinstance(value, Mapping):
        raise ProblemError(f"{what} must be a mapping with keys such as {', '.join(names[:4])}")
    known, found = {name.lower(): name for name in names}, {}
    for key, item in value.items():
        if (name := known.get(str(key).lower())) is None:
            raise ProblemError(f"{what} has no key {quoted(key)}; use {', '.join(names)}")
        if name in found:
            raise ProblemError(f"{name} is given twice; keep one")
        found[name] = item
    return {name: item for name, item in found.items() if item is not None}


def block_keys(value: Any, what: str, names: Sequence[str]) -> dict[str, Any]:
    """Those of a block, which may be a text or a list of rows alone."""
    value = as_mapping(value, "K" if "K" in names else "transfer")
    bare = isinstance(value, str | Number | list | tuple) or hasattr(value, "tolist")
    found = keys({"transfer": value} if bare else value, what, names)
    if isinstance(found.get("transfer"), str):
        found["transfer"], step = on_one_line(found["transfer"])
        if step and sample_time(found.setdefault("sample_time", step)) != sample_time(step):
            raise ProblemError(f"sample_time contradicts that of the display ({step})")
    return found


def placed(part: Part, *key: str | int) -> Part:
    """The part with its expressions' keys inside this one, by which errors find their lines."""

    def moved(it: Expression) -> Expression:
        if it.key:
            return replace(it, key=("system", *key, *it.key[1:]))
        return replace(
            it, parts=tuple(moved(p) if isinstance(p, Expression) else p for p in it.parts)
        )

    return mapped(part, moved)


def form_of(found: Mapping[str, Any], what: str, forms: Sequence[Sequence[str]]) -> str | None:
    """The first key of the one form that these keys belong to."""
    used = [form for form in forms if found.keys() & set(form)]
    if len(used) > 1:
        first, second = (next(name for name in form if name in found) for form in used[:2])
        raise ProblemError(
            f"{what} has both {first} and {second}, which belong to two forms; keep one", (second,)
        )
    return used[0][0] if used else None


def choice(name: str, value: Any, choices: Sequence[str]) -> str:
    if (word := str(value).strip().lower()) not in choices:
        raise ProblemError(f"{name} is {quoted(value)}; use one of {', '.join(choices)}", (name,))
    return word


def sample_time(value: Any) -> Fraction | None:
    step = None if value is None else time_value("sample_time", value, is_period=True)
    if step is not None and step <= 0:
        raise ProblemError(
            "sample_time must be positive; drop it for continuous time", ("sample_time",)
        )
    return step


def in_seconds(name: str, value: Any) -> Any:
    """A time, or lists of them, with no units left. Expressions stay as they are."""
    if isinstance(value, list | tuple):
        return [in_seconds(name, item) for item in value]
    return time_value(name, value) if isinstance(value, str) and has_unit(value) else value


def one_value(name: str, value: Any) -> Matrix:
    if (M := given(name, in_seconds(name, value), (name,)).fitted(1, 1)) is None:
        raise ProblemError(f"{name} must be one value", (name,))
    return M


def transfer_from(found: Mapping[str, Any], form: str) -> tuple[dict[str, Matrix], dict[str, Any]]:
    """The numbers of one of TRANSFER_FORMS, and its fields of `Typed`."""
    if form == "transfer":
        return {}, {"texts": _texts(found["transfer"])}
    if form == "zeros":
        roots = {name: _roots(name, found.get(name, ())) for name in ("zeros", "poles")}
        if "gain" not in found:
            raise ProblemError("gain is missing; it is the factor before (s - zero)/(s - pole)")
        typed = [str(item) for name in roots for item in _items(found.get(name, ()))]
        units = (unit for it in typed if _complex(it) for unit in _UNIT_AS_NAME.findall(it))
        return roots | {"gain": one_value("gain", found["gain"])}, {"imaginary": tuple(units)}
    num, den = (_coefficients(name, found) for name in ("num", "den"))
    if not any(den):
        raise ProblemError("den is 0; it needs a coefficient that is not", ("den",))
    if "variable" not in found:
        return {"num": (trimmed(num) or (ZERO,),), "den": (trimmed(den),)}, {}
    word = re.sub(r"[\s(){}]", "", plain_signs(str(found["variable"])).lower())
    if word not in ("z^-1", "z**-1", "z\u207b\u00b9", "q^-1", "1/z"):
        raise ProblemError(
            f"variable is {quoted(found['variable'])}; use z^-1, or drop it for the highest power "
            "first",
            ("variable",),
        )
    num, den = (it + (ZERO,) * (max(len(num), len(den)) - len(it)) for it in (num, den))
    return {"num": (num,), "den": (den,)}, {"in_inverse_z": True}


def _coefficients(name: str, found: Mapping[str, Any]) -> tuple[Fraction, ...]:
    if name not in found:
        raise ProblemError(f"{name} is missing; a transfer function needs num and den")
    rows = given(name, found[name], (name,)).rows
    if len(rows) > 1 and len(rows[0]) > 1:
        raise ProblemError(
            f"{name} must be one list of coefficients, the highest power first; for several "
            "inputs or outputs give a list of rows of texts, or A, B and C",
            (name,),
        )
    return rows[0] if len(rows) == 1 else transpose(rows)[0]


def _listed(value: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    return list(value) if isinstance(value, tuple) else value


def _texts(value: Any) -> Texts:
    rows = _listed(value)
    rows = [_listed(row) for row in rows] if isinstance(rows, list) else [[rows]]
    if len(rows) == 1 and not isinstance(rows[0], list):
        rows = [rows]
    if not rows or not all(isinstance(row, list) and row for row in rows):
        raise ProblemError(
            "a flat list could mean a row or a column; write [[a, b]] for two inputs, [[a], [b]] "
            "for two outputs, or [[a, 0], [0, b]] for two channels"
        )
    if len({len(row) for row in rows}) > 1:
        raise ProblemError("the rows differ in length; write 0 where an input has no effect")
    check_size("transfer", max(len(rows), len(rows[0])))
    texts = tuple(
        tuple(_text(item, ("transfer", i, j)) for j, item in enumerate(row))
        for i, row in enumerate(rows)
    )
    if {"s", "z"} <= {text.variable for row in texts for text in row}:
        raise ProblemError("some entries are in s and others in z; use one variable")
    return texts


def _text(item: Any, key: Key) -> Text:
    with inside(*key):
        if isinstance(item, Mapping):
            item = _entry_as_text(keys(item, "an entry", ENTRY_KEYS))
        if not isinstance(item, str | Number):
            raise ProblemError("an entry must be a text such as 1/(s + 1), or a number")
        return Text.of(on_one_line(str(item))[0], ("system", *key))


def _entry_as_text(found: Mapping[str, Any]) -> str:
    parts = {
        "gain": "({})",
        "transfer": "({})",
        "dead_time": "exp(-({})*s)",
        "time_constant": "1/(({})*s + 1)",
    }
    values = {
        name: it if name == "transfer" else in_seconds(name, it) for name, it in found.items()
    }
    for name, value in values.items():  # so that each is whole by itself
        _text(value, (name,))
    return "*".join(form.format(values[name]) for name, form in parts.items() if name in values)


def require_units_apart(loop: LoopSystem, parameters: Collection[str]) -> None:
    """That no j which was read as the imaginary unit names a parameter too."""
    blocks = [*loop.plant.blocks.items(), *(("controller", it) for it in loop.controller.leaves)]
    for key, block in blocks:
        for name in (name for name in block.imaginary if name in parameters):
            raise ProblemError(
                f"among the {key}'s zeros and poles, {name} could mean the parameter or an "
                "imaginary number; rename the parameter, or write the number like -1+2j",
                ("system", key),
            )


def _items(value: Any) -> list[Any]:
    return list(_listed(value)) if isinstance(_listed(value), list) else [value]


def _complex(item: Any) -> re.Match[str] | None:
    return _COMPLEX.fullmatch(plain_signs(str(item)).replace(" ", ""))


def _roots(name: str, value: Any) -> Matrix:
    """A complex root stands for its pair, so its conjugate may be listed too, or left out."""
    items = _items(value)
    check_size(name, len(items), (name,))
    roots, waiting = [], list[tuple[Fraction, Fraction]]()
    for item in items:
        if (match := _complex(item)) is None:
            roots.append((one_value(name, [item])[0][0], ZERO))
            continue
        with inside(name):
            real, size = exact(match[1] or 0), exact(match[3] or match[4] or ONE)
        imaginary = -size if match[2] == "-" else size
        if (real, -imaginary) in waiting:
            waiting.remove((real, -imaginary))
            continue
        roots.append((real, size))
        waiting += [(real, imaginary)] * (size > 0 and match[2] in ("", "+", "-"))
    if len({imaginary > 0 for _, imaginary in waiting}) > 1:
        raise ProblemError(
            f"two complex {name} could mean one pair or two, as they are not conjugate; give each "
            "pair once, or both of its members with the same digits",
            (name,),
        )
    return tuple(roots)
