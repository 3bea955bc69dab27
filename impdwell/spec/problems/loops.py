"""The keys of `type: loop`, as the arguments of `loop`."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from impdwell.model.errors import Key
from impdwell.model.loops.build import DELAY_KEYS, MISSES_KEYS
from impdwell.model.loops.controller import lag_of_numerator
from impdwell.model.loops.parts import CONTROLLER_KEYS, PLANT_KEYS
from impdwell.model.loops.system import LoopSystem
from impdwell.model.systems.shapes import given
from impdwell.spec.tree import Node

LOOP_KEYS = ("plant", "controller", "delay", "jitter", "misses", "feedback")
_ALIASES = {
    **{"numerator": "num", "denominator": "den", "discretise": "discretize"},
    **{"Ts": "sample_time", "dt": "sample_time", "minimum": "min", "maximum": "max"},
}
_TEXTS = ("sample_time", "discretize", "tf", "design")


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

    def matrix(self, node: Node, key: Key, name: str) -> Any: ...


def loop_arguments(reader: Reader, node: Node, key: Key) -> dict[str, Any]:
    found = reader.fields(node, key, "a loop", ("type", *LOOP_KEYS))
    found = {name: value for name, value in found.items() if not value.is_null}
    if "plant" not in found:
        raise node.refuse("a loop needs a plant, as in `plant: {num: [1], den: [1, 1]}`")

    def part(name: str, what: str, names: Sequence[str]) -> dict[str, Node]:
        return reader.fields(found[name], (*key, name), what, names, _ALIASES)

    plant = part("plant", "the plant", PLANT_KEYS)
    values: dict[str, Any] = {"plant": reader.matrices(plant, (*key, "plant"), ("A", "B", "C"), {})}
    values["plant"] |= _plain(reader, plant, (*key, "plant"), ("D", "num", "den", "sample_time"))
    if "controller" in found:
        gains = part("controller", "the controller", CONTROLLER_KEYS)
        values["controller"] = _plain(reader, gains, (*key, "controller"), CONTROLLER_KEYS)
    for name in (name for name in ("delay", "jitter", "misses", "feedback") if name in found):
        if name == "misses" or (name == "delay" and found[name].kind != "text"):
            entries = part(name, name, MISSES_KEYS if name == "misses" else DELAY_KEYS)
            values[name] = {it: value.single(it) for it, value in entries.items()}
        else:
            values[name] = found[name].single(name)
    return values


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


def _plain(
    reader: Reader, found: dict[str, Node], key: Key, names: Sequence[str]
) -> dict[str, Any]:
    """Those of these keys that are given, none of which may have vertices."""
    for name in (name for name in names if name in found and found[name].kind == "mapping"):
        if any(part.text == "vertices" for part, _ in found[name].pairs()):
            raise found[name].refuse(
                f"{name} cannot have vertices, which are for a plant's A, B and C; use `parameters`"
            )
    return {
        name: node.single(name) if name in _TEXTS else reader.matrix(node, (*key, name), name)
        for name, node in found.items()
        if name in names
    }
