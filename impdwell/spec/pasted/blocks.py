"""Pasted matrices are lifted out before YAML sees them, as it would refuse or refold their lines.

A mark stands in for each, and empty lines for the rest of it, so every line keeps its number.
"""

import re
from dataclasses import dataclass

from impdwell.model.loops.displays import BAR, REMARK, is_display
from impdwell.model.systems.shapes import AXES
from impdwell.spec.pasted.displays import COLUMNS, PROMPT
from impdwell.spec.pasted.rows import without_comments

MOST_DISPLAY_LINES = 200
_LISTS = {"vertices", "u", "s"}  # the keys whose items are matrices
_MATRICES = {name.lower() for name in (*AXES, "K")} - _LISTS
_TRANSFERS = {"plant", "controller", "actuator", "sensor", "transfer"}
_HEAD = re.compile(
    r"(?P<indent> *)(?P<dashes>(?:-(?: +|$))*)(?:&\S+ +(?=\w+:))?"
    r"(?:(?P<key>[\"']?(?:[^\W\d][\w -]*+|<<)[\"']?) *:(?:[ \t]+|$))?(?:&\S+(?: +|$))?"
)
_BLOCK = re.compile(r"[|>][-+\d]{0,2}[ \t]*(?:#.*)?")
_QUOTED = r"\"(?:[^\"\\]|\\.)*+\"|'(?:[^']|'')*+'"
_NO_BRACKETS = re.compile(rf"(?<![^\s\[{{,:])(?:{_QUOTED})|(?<!\S)#.*")
_PRINTED = re.compile(r"[-+\u2212]?\.?\d|[\[\])\u22c5\u22ee]|(?:Diagonal|Permutation) Matrix")


@dataclass(frozen=True)
class Pasted:
    text: str
    is_block: bool


def lifted(text: str) -> tuple[str, dict[str, Pasted]]:
    """The text with marks, and what each mark stands for."""
    lines = text.split("\n")
    found: dict[str, Pasted] = {}
    last_key, at = "", 0
    while at < len(lines):
        head = _head(lines[at])
        key = re.sub(r"[-_ \"']", "", head["key"] or "").lower()
        last_key = key or last_key
        column = head.end("dashes") if key else len(head["indent"])
        is_item, pasted, end = bool(head["dashes"] and not key), None, at
        if key in _MATRICES or (is_item and last_key in _LISTS):
            end = _end_of_matrix(lines, at, head.end(), column)
            pasted = _pasted([lines[at][head.end() :], *lines[at + 1 : end]], column)
        elif key in _TRANSFERS or is_item:
            end, pasted = _transfer_display(lines, at, head.end())
        if pasted:
            mark = f"\ue000{at}"
            found[mark] = pasted
            lines[at:end] = _marked(lines[at:end], head[0], mark, column)
        at = end if pasted else _end_of_yaml(lines, at, head.end(), column)
    return "\n".join(lines), found


def _head(line: str) -> re.Match[str]:
    head = _HEAD.match(line)
    assert head is not None  # each part of it is optional
    return head


def _indent(line: str) -> int:
    return len(line) - len(line.lstrip(" "))


def _is_empty(line: str) -> bool:
    return line.strip()[:1] in ("", "#")


def _end_of_matrix(lines: list[str], at: int, start: int, column: int) -> int:
    """A matrix goes on until the next key or item, however its printed lines are indented."""
    in_block = _BLOCK.fullmatch(lines[at][start:])
    first = "" if in_block else without_comments(lines[at][start:]).strip()
    end, previous, depth = at + 1, first, first.count("[") - first.count("]")
    for i in range(at + 1, len(lines)):
        line = without_comments(lines[i]).strip()
        if not line:
            end = end if _is_empty(lines[i]) else i + 1  # YAML knows no % comments
            continue
        head, deeper = _head(line), _indent(lines[i]) > column
        if not (COLUMNS.match(line) or PROMPT.match(line) or (in_block and deeper)):
            if head["key"] or head["dashes"] or line.startswith("---"):
                break
            is_due = depth > 0 or not previous or PROMPT.match(previous) or previous[-1] in "=:"
            if not (deeper or is_due or _PRINTED.match(line)):
                break
        end, previous = i + 1, line
        depth += line.count("[") - line.count("]")
    return end


def _transfer_display(lines: list[str], at: int, start: int) -> tuple[int, Pasted | None]:
    """A transfer function with its line of dashes goes on until the next key or item."""
    first = "" if _BLOCK.fullmatch(lines[at][start:]) else lines[at][start:]
    shown, end = [first], at + 1
    for line in map(str.strip, lines[end : end + MOST_DISPLAY_LINES]):
        head = _head(line)
        if (head["key"] or head["dashes"]) and not (BAR.fullmatch(line) or REMARK.fullmatch(line)):
            break
        shown.append(line)
    text = re.sub(r"(?m)(^|\s)#.*", "", "\n".join(shown))
    if text.strip()[:1] in "{[\"'" or not is_display(text):
        return end, None
    return at + len(shown), Pasted(text, is_block=True)


def _pasted(lines: list[str], column: int) -> Pasted | None:
    """None for what YAML reads well, and for what it should refuse in its own words."""
    if _BLOCK.fullmatch(lines[0]):
        is_literal = lines[0].startswith("|") and len(lines) > 1
        return Pasted("\n".join(lines[1:]), is_block=True) if is_literal else None
    text = "\n".join(line.strip() for line in lines)
    value = without_comments(text).strip()
    is_yaml = value[:1] in "{*!?&\"'|>" or value.startswith("- ")
    if is_yaml and not PROMPT.match(value):
        return None
    outdented = any(line[: column + 1].strip() for line in lines[1:]) and _is_empty(lines[0])
    if value.startswith("[") and not outdented:
        if value.count("[") != value.count("]") or "{" in value:
            return None
        after_bracket = re.search(r"\]\s*[^\s,\]]", value.rstrip("; "))
        if (
            not after_bracket
            and value.rstrip("; ")[-1] == "]"
            and "%" not in re.sub("#.*", "", text)
        ):
            return None
    elif "\n" not in value and "[" not in value and not outdented:
        return None
    return Pasted(value, is_block=False)


def _marked(lines: list[str], head: str, mark: str, column: int) -> list[str]:
    """The mark goes on the line where the value begins."""
    marked = [head.rstrip() + " "] + [""] * (len(lines) - 1)
    rest = [lines[0][len(head) :], *lines[1:]]
    first = next(i for i, line in enumerate(rest) if not _is_empty(line))
    marked[first] += " " * (column + 1) + mark
    return marked


def _end_of_yaml(lines: list[str], at: int, start: int, column: int) -> int:
    """Past a block of text, a quotation or a bracketed collection, in which nothing is lifted."""
    value = lines[at][start:]
    if _BLOCK.fullmatch(value):
        ends = (i for i in range(at + 1, len(lines)) if lines[i][: column + 1].strip())
        return next(ends, len(lines))
    if value[:1] in ("'", '"'):
        quotation = re.match(_QUOTED, "\n".join([value, *lines[at + 1 : at + 1000]]), re.DOTALL)
        return at + 1 + (quotation[0].count("\n") if quotation else 0)
    depth = 0
    for i in range(at, len(lines)) if value[:1] in ("[", "{") else ():
        bare = _NO_BRACKETS.sub("", value if i == at else lines[i])
        depth += sum(map(bare.count, "[{")) - sum(map(bare.count, "]}"))
        if depth <= 0:
            return i + 1
    return len(lines) if depth else at + 1
