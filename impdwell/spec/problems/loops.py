"""The keys of `type: loop`, as the arguments of `loop`."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Protocol

from impdwell.model.errors import Key
from impdwell.model.exact.matrices import is_zero
from impdwell.model.exact.numbers import quoted
from impdwell.model.loops.build import DELAY_KEYS, MISSES_KEYS
from impdwell.model.loops.controller import lag_of_numerator
from impdwell.model.loops.displays import is_display
from impdwell.model.loops.forms import lasting_factors
from impdwell.model.loops.plant import Plant
from impdwell.model.loops.polynomials import polynomial_text
from impdwell.model.loops.read_controller import CONTROLLER_KEYS, LISTS, TIMING_KEYS
from impdwell.model.loops.read_plant import PLANT_KEYS
from impdwell.model.loops.reading import ENTRY_KEYS
from impdwell.model.loops.system import LoopSystem
from impdwell.model.systems.shapes import given
from impdwell.spec.pasted.rows import entries
from impdwell.spec.problems.matrices import typed_matrix
from impdwell.spec.tree import Node

BLOCKS = ("plant", "controller", "actuator", "sensor")
LOOP_KEYS = (*BLOCKS, "delay", "jitter", "misses", "feedback", "limits", "gain")
_ALIASES = {
    **{"numerator": "num", "denominator": "den", "discretise": "discretize"},
    **{"Ts": "sample_time", "dt": "sample_time", "minimum": "min", "maximum": "max"},
    **{"Kc": "kp", "tau": "time_constant", "theta": "dead_time"},
}
_PLANT_ALIASES = {"K": "gain", "T": "time_constant", "L": "dead_time"}
_SINGLE: tuple[str, ...] = (*TIMING_KEYS, "design", "integral", "variable", "time_constant")
_SINGLE += ("tf", "ti", "td", "n", "filter")


class Reader(Protocol):
    def fields(
        self,
        node: Node,
        key: Key,
        what: str,
        names: Sequence[str],
        aliases: Mapping[str, str] | None = None,
    ) -> dict[str, Node]: ...

    def matrices(
        self, found: dict[str, Node], key: Key, names: Sequence[str], aliases: Mapping[str, str]
    ) -> dict[str, Any]: ...

    def items(self, node: Node, key: Key) -> list[tuple[Node, Key]]: ...

    def notice(self, line: int, text: str) -> None: ...

    def matrix(self, node: Node, key: Key, name: str) -> Any: ...


def loop_arguments(reader: Reader, node: Node, key: Key) -> dict[str, Any]:
    found = reader.fields(node, key, "a loop", ("type", *LOOP_KEYS))
    found = {name: value for name, value in found.items() if not value.is_null}
    if "plant" not in found:
        raise node.refuse("a loop needs a plant, as in `plant: 1/(s + 1)`")

    def part(name: str, what: str, names: Sequence[str]) -> dict[str, Node]:
        return reader.fields(found[name], (*key, name), what, names, _ALIASES)

    values = {name: _block(reader, found[name], (*key, name)) for name in BLOCKS if name in found}
    if "limits" in found:
        values["limits"] = reader.matrix(found["limits"], (*key, "limits"), "limits")
    for name in (
        name for name in ("delay", "jitter", "misses", "feedback", "gain") if name in found
    ):
        if name == "misses" or (name == "delay" and found[name].kind != "text"):
            entries = part(name, name, MISSES_KEYS if name == "misses" else DELAY_KEYS)
            values[name] = timing_values(entries)
        else:
            values[name] = found[name].single(name)
    return values


def timing_values(found: Mapping[str, Node]) -> dict[str, Any]:
    """Of a delay, misses or dwell times: single values, but for the two lists."""

    def listed(name: str, node: Node) -> Any:
        if node.kind == "list" and any(it.text.endswith(("s", "%")) for it in node.items):
            return [it.single(name) for it in node.items]  # with their units
        value = typed_matrix(node, name)[0].value
        return [value] if isinstance(value, str) else value

    return {
        name: listed(name, node) if name in ("values", "weights") else node.single(name)
        for name, node in found.items()
    }


def short_numerator(arguments: Mapping[str, Any], loop: LoopSystem) -> str | None:
    """A notice, unless leading zeros show that the lag is meant."""
    if not (lag := lag_of_numerator(loop.controller)):
        return None
    typed = given("num", arguments["controller"]["num"], ()).rows
    if len(typed) * len(typed[0]) >= len(loop.controller.gains["den"][0]):
        return None
    zeros = "a 0" if lag == 1 else f"{lag} zeros"
    return (
        f"the controller's num is shorter than its den, and both are read in powers of z, which "
        f"adds {'a sample' if lag == 1 else f'{lag} samples'} of delay. For powers of z^-1, add "
        f"{zeros} at the end of num; if the delay is meant, add {zeros} at its start"
    )


def block_notices(loop: LoopSystem) -> Iterator[tuple[str, str]]:
    """The key of each block that is not proved as it was typed, and a notice."""
    if loop.plant.sample_time and not is_zero(loop.plant.direct):
        yield "plant", _late_direct_term(loop.plant)
    blocks = [*loop.plant.blocks.items(), *(("controller", it) for it in loop.controller.leaves)]
    for name, block in blocks:
        for factor in lasting_factors(block):
            notice = (
                f"the factor {factor} is cancelled in the {name}'s text, and is not stable. If it "
                "stands for a real state, give num and den, which are never cancelled"
            )
            yield name, notice


def _late_direct_term(plant: Plant) -> str:
    proved = "G(z) - D + D/z"
    if pair := plant.as_sampled:
        proved += " = ({})/({})".format(*(polynomial_text(it, "z") for it in pair))
    return (
        "the plant G(z) has a direct term D, and a sample sees the input before it: y[k] = C x[k] "
        f"+ D u[k-1]. So, dead time apart, the result is for {proved}, and not for G(z). For the "
        "loop with G(z), divide the plant by z, and take one sample out of the delay or dead time, "
        "or multiply the controller by z; a loop with no sample to spare is algebraic, and is not "
        "covered"
    )


def _block(reader: Reader, node: Node, key: Key) -> Any:
    if node.kind != "mapping":
        return _transfer(reader, node, (*key, "transfer"))
    if key[1] == "controller":
        found, values = reader.fields(node, key, "the controller", CONTROLLER_KEYS, _ALIASES), {}
    else:
        found = reader.fields(node, key, f"the {key[1]}", PLANT_KEYS, _ALIASES | _PLANT_ALIASES)
        values = reader.matrices(found, key, ("A", "B", "C"), {})
    rest = {name: it for name, it in found.items() if name not in values}
    return values | {name: _value(reader, it, (*key, name), name) for name, it in rest.items()}


def _value(reader: Reader, node: Node, key: Key, name: str) -> Any:
    if name in _SINGLE:
        return node.single(name)
    if name in LISTS:
        return [_block(reader, *item) for item in reader.items(node, key)]
    if name == "transfer":
        return _transfer(reader, node, key)
    if name == "setpoint":
        shares = reader.fields(node, key, name, ("p", "d"), {"b": "p", "c": "d"})
        return {term: share.single(term) for term, share in shares.items()}
    if name in ("zeros", "poles"):
        return _roots(node, name)
    if name == "dead_time" and re.search(r"[\d.] ?(?:[mun\u00b5\u03bc]?s|min)\b", _all_text(node)):
        return _nested(reader, node, key)
    if node.kind == "mapping" and any(part.text == "vertices" for part, _ in node.pairs()):
        raise node.refuse(
            f"{name} cannot have vertices, which are for a plant's A, B and C; use `parameters`"
        )
    return reader.matrix(node, key, name)


def _all_text(node: Node) -> str:
    return " ".join([node.text, *map(_all_text, node.items)])


def _transfer(reader: Reader, node: Node, key: Key) -> Any:
    rows = _rows_without_commas(node)
    if rows and all(len(entries(row, "the matrix")) > 1 for row in rows):
        pieces = entries(rows[0], "the matrix")
        raise node.refuse(
            f"the row {quoted(' '.join(pieces))} could mean {len(pieces)} entries or one; put "
            "commas between entries, or quotes around a single one"
        )
    if is_display("\n".join(node.folded)):
        raise node.refuse("in quotes or after `>`, a display loses its lines; put it after `|`")
    if is_display(node.text):
        reader.notice(
            node.line,
            "a display keeps few digits; the result holds for the coefficients as they are shown",
        )
    return _nested(reader, node, key)


def _rows_without_commas(node: Node) -> list[str]:
    """The text of each row of a matrix, if no row has commas or quotes to show its entries."""
    if node.source and ";" in node.source:
        return [] if "," in node.source else [it for it in node.source.split(";") if it.strip()]
    if node.kind != "list" or (node.source and len(node.items) > 1):
        return []
    rows = [it.items[0] if it.source and len(it.items) == 1 else it for it in node.items]
    is_bare = all(it.kind == "text" and not it.quoted and "," not in it.text for it in rows)
    return [it.text for it in rows] if is_bare else []


def _nested(reader: Reader, node: Node, key: Key) -> Any:
    """Text, or lists of it. MATLAB's semicolons end rows, and YAML's dashes begin them."""
    if node.kind == "mapping":
        found = reader.fields(node, key, "an entry", ENTRY_KEYS, _ALIASES | _PLANT_ALIASES)
        return {name: it.single(name) for name, it in found.items()}
    if node.kind == "text":
        return node.text
    if node.source and ";" in node.source:
        return [row.split(",") for row in node.source.split(";") if row.strip()]
    rows = [_nested(reader, *item) for item in reader.items(node, key)]
    has_dashes = node.source is None and len({it.line for it in node.items}) == len(rows) > 1
    return [[row] if has_dashes and not isinstance(row, list) else row for row in rows]


def _roots(node: Node, name: str) -> list[str]:
    """As in MATLAB, `-1 -2` is two of them, and `-1 - 2j` is one."""
    texts = (
        [item.single(name) for item in node.items] if node.kind == "list" else [node.single(name)]
    )
    rows = (row for text in texts for row in re.split(r"[;\n]", text.strip("[]")) if row.strip())
    return [
        root for row in rows for root in entries(re.sub(" ?(\u00b1|\\+/?-) ?", "\u00b1", row), name)
    ]
