"""The keys of a mapping, in any letter case, with - or _, and by the paper's names too."""

import difflib
import re
import unicodedata
from collections.abc import Mapping, Sequence

from impdwell.model.exact.numbers import quoted
from impdwell.spec.tree import Node

_OF_BOTH = ("D", "num", "den", "sample_time")
_OF_A_LOOP: tuple[str, ...] = ("plant", "controller", "delay", "jitter", "misses", "feedback")
_OF_A_LOOP += ("actuator", "sensor", "limits")
_OF_A_PID = ("kp", "ki", "kd", "tf", "ti", "td", "discretize")
_ELSEWHERE = {
    "J": "J belongs to impulsive systems and to modes",
    "K1": "K1 belongs to sampled-data systems",
    "modes": "modes belong to switched systems",
    "A": "A belongs inside `system`, in a mode, or in a loop's plant; check the indentation",
    "C": "an output matrix C belongs to the plant of `type: loop`",
    **{key: f"{key} belongs to the plant or controller of `type: loop`" for key in _OF_BOTH},
    **{key: f"{key} belongs inside `system`, with `type: loop`" for key in _OF_A_LOOP},
    **{key: f"{key} belongs to the controller of `type: loop`" for key in _OF_A_PID},
    "dead_time": "dead_time belongs to the plant of `type: loop`",
    "type": "type belongs inside `system`; check the indentation",
    "dwell_time": "dwell_time belongs at the top level, or in a mode; check the indentation",
}


def folded(word: str) -> str:
    return re.sub(r"[-_\s\u2010-\u2015]", "", unicodedata.normalize("NFKC", word)).casefold()


def suggestion(word: str, choices: Sequence[str]) -> str:
    """ "did you mean ...?" where one choice is near, else the list of them."""
    by_fold = {folded(choice): choice for choice in choices}
    near = [fold for fold in by_fold if sorted(fold) == sorted(folded(word))]
    near += difflib.get_close_matches(folded(word)[:50], list(by_fold), n=1)
    return f"did you mean {by_fold[near[0]]}?" if near else f"use {', '.join(choices)}"


def fields(
    node: Node, what: str, names: Sequence[str], aliases: Mapping[str, str] | None = None
) -> dict[str, tuple[Node, Node]]:
    """Each key, by its proper name, with its own node and that of its value."""
    if node.kind != "mapping":
        raise node.refuse(f"{what} must be a mapping with keys such as {', '.join(names[:4])}")
    known = {folded(alias): name for alias, name in (aliases or {}).items() if name in names}
    known |= {folded(name): name for name in names}
    found: dict[str, tuple[Node, Node]] = {}
    merged: dict[str, tuple[Node, Node]] = {}
    for key, value in node.pairs():
        if key.text == "<<":
            for part in value.items if value.kind == "list" else [value]:
                merged = fields(part, what, names, aliases) | merged
            continue
        name = known.get(folded(key.text))
        if name is None:
            raise key.refuse(
                f"unknown key {quoted(key.text)} in {what}; {_advice(key.text, names)}"
            )
        if name in found:
            raise key.refuse(
                f"{name} is given twice, here and on line {found[name][0].line}; keep one"
            )
        found[name] = key, value
    return merged | found


def _advice(word: str, names: Sequence[str]) -> str:
    if re.fullmatch(r"[0-9]+([eE][-+]?[0-9]+)?", word):
        return "is it a decimal comma? Write 0.1, not 0,1"
    if ":" in word or "=" in word:
        return "write a key, a colon and a space, as in `min: 0.1`"
    elsewhere = {folded(name): text for name, text in _ELSEWHERE.items()}
    return elsewhere.get(folded(word)) or suggestion(word, names)
