"""YAML as a tree of text with line numbers. No scalar is converted, so none can be misread."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import yaml

from impdwell.model import limits
from impdwell.model.errors import ProblemError
from impdwell.spec.pasted.blocks import Pasted, lifted

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_MATLAB_END = re.compile(r"^([^#'\"\n]*\]) *;(?= *(#.*)?$)", re.MULTILINE)


@dataclass(slots=True)
class Node:
    """Text, a list of nodes, or (for a mapping) a list of keys and values in turn.

    `source` is the text of a bracketed list as typed, in which MATLAB's rows can still be seen.
    `folded` has the lines of quoted text as typed, which YAML has joined into one.
    """

    kind: str
    line: int
    text: str = ""
    items: "list[Node]" = field(default_factory=list)
    source: str | None = None
    quoted: bool = False
    weight: int = 1
    depth: int = 0
    folded: tuple[str, ...] = ()

    @property
    def is_null(self) -> bool:
        return self.kind == "text" and not self.quoted and self.text.lower() in ("", "~", "null")

    def pairs(self) -> Iterator[tuple["Node", "Node"]]:
        return zip(self.items[0::2], self.items[1::2], strict=True)

    def single(self, name: str) -> str:
        """The text of a key that takes one value."""
        if self.kind != "text":
            raise self.refuse(f"{name} must be a single value; put text with brackets in quotes")
        return self.text

    def refuse(self, cause: str) -> ProblemError:
        return ProblemError(cause, line=self.line)


def parse(text: str) -> Node:
    text, pasted = lifted(text)
    text = _MATLAB_END.sub(r"\1", text)
    lines = re.split("[\n\x85\u2028\u2029]", text)
    try:
        return _build(yaml.parse(text, Loader=_LOADER), lines, pasted)
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, lines) from None
    except (yaml.YAMLError, UnicodeError):
        found = yaml.reader.Reader.NON_PRINTABLE.search(text)
        line = text.count("\n", 0, found.start()) + 1 if found else 1
        raise ProblemError(
            "there is a control character here; is this a text file?", line=line
        ) from None


def _syntax_error(error: yaml.MarkedYAMLError, lines: list[str]) -> ProblemError:
    marks = [mark.line for mark in (error.problem_mark, error.context_mark) if mark]
    unclosed = "flow" in (error.context or "") or "quoted" in (error.context or "")
    line = min(marks[-1 if unclosed else 0] if marks else 0, len(lines) - 1)
    if "nesting" in (error.problem or ""):
        advice = f"the limit is {limits.NESTING} levels"
    elif any("\t" in lines[min(mark, len(lines) - 1)] for mark in marks):
        advice = "indent with spaces, not tabs"
    elif unclosed:
        advice = "close each bracket and quote, and put commas between rows, or quote the matrix"
    else:
        advice = "check the indentation, and quote text that has a colon in it"
    return ProblemError(f"this is not valid YAML ({error.problem}); {advice}", line=line + 1)


def _build(events: Iterator[Any], lines: list[str], pasted: dict[str, Pasted]) -> Node:
    root = Node("list", 1)
    open_nodes: list[tuple[Node, Any]] = [(root, None)]
    anchors: dict[str, Node] = {}
    total = 0
    for event in events:
        line, opened = event.start_mark.line + 1, event
        if isinstance(event, yaml.CollectionStartEvent | yaml.ScalarEvent):
            if event.tag and not re.fullmatch(
                r"tag:yaml.org,2002:(str|int|float|seq|map|null)", event.tag
            ):
                raise ProblemError("YAML tags (!...) are not read; give plain numbers", line=line)
            total += 1
        if isinstance(event, yaml.CollectionStartEvent):
            kind = "list" if isinstance(event, yaml.SequenceStartEvent) else "mapping"
            open_nodes.append((Node(kind, line), event))
            _check_size(len(open_nodes) - 1, total, line)
            continue
        if isinstance(event, yaml.CollectionEndEvent):
            node, opened = open_nodes.pop()
            if node.kind == "list" and opened.flow_style and _may_be_matlab(node):
                node.source = _between(lines, opened.end_mark, event.start_mark)
        elif isinstance(event, yaml.ScalarEvent):
            node = Node("text", line, event.value, quoted=bool(event.style))
            if event.style and event.style != "|":
                node.folded = tuple(_between(lines, event.start_mark, event.end_mark).split("\n"))
            if matrix := pasted.get(event.value):
                node = Node("text", line, matrix.text, quoted=matrix.is_block)
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise ProblemError(f"the alias *{event.anchor} has no anchor before it", line=line)
            node, opened = anchors[event.anchor], None
            total += node.weight
        else:
            continue
        _check_size(len(open_nodes) - 1 + node.depth, total, line)
        if opened is not None and opened.anchor:
            anchors[opened.anchor] = node
        parent = open_nodes[-1][0]
        parent.items.append(node)
        parent.weight += node.weight + len(node.text) // 8
        parent.depth = max(parent.depth, node.depth + 1)
    documents = [node for node in root.items if not node.is_null]
    if len(documents) > 1:
        raise documents[1].refuse("a second YAML document starts here; keep one problem a file")
    if not documents:
        raise root.refuse("the file is empty; `impdwell init` writes a starter file")
    return documents[0]


def _may_be_matlab(node: Node) -> bool:
    unquoted = all(item.kind == "text" and not item.quoted for item in node.items)
    spread = len({item.line for item in node.items}) > 1
    return unquoted and (spread or any(re.search(r"[\s;]", item.text) for item in node.items))


def _between(lines: list[str], start: Any, end: Any) -> str:
    if start.line == end.line:
        return str(lines[start.line][start.column : end.column])
    middle = lines[start.line + 1 : end.line]
    return "\n".join([lines[start.line][start.column :], *middle, lines[end.line][: end.column]])


def _check_size(depth: int, values: int, line: int) -> None:
    if depth > limits.NESTING:
        raise ProblemError(f"the nesting is deeper than the limit of {limits.NESTING}", line=line)
    if values > limits.VALUES:
        raise ProblemError(
            f"with its aliases expanded the file passes the limit of {limits.VALUES:,} values "
            f"(a system may have {limits.STATES} states)",
            line=line,
        )
