"""Certificates and witnesses as versioned JSON that holds the problem too. See docs/proofs.md."""

import json
from pathlib import Path
from typing import Any

from impdwell.model import limits
from impdwell.model.errors import ProblemError
from impdwell.model.evidence.certificates import (
    Certificate,
    Function,
)
from impdwell.model.evidence.measures import MeasureBounds, Reaches
from impdwell.model.evidence.witness import Refutation
from impdwell.model.exact.numbers import quoted
from impdwell.model.loops.opened import is_open_to_frequency
from impdwell.model.problem import Origin
from impdwell.spec.evidence.records import plain, typed
from impdwell.spec.evidence.witnesses import read_witness, witness_data
from impdwell.spec.problems.reader import problem_from_tree
from impdwell.spec.problems.writer import problem_data
from impdwell.spec.text import read_text
from impdwell.spec.tree import Node

CERTIFICATE, WITNESS = "impdwell-certificate", "impdwell-witness"
VERSION = 1


def evidence_text(evidence: Certificate | Refutation) -> str:
    parts: dict[str, Any] = {
        "format": CERTIFICATE if isinstance(evidence, Certificate) else WITNESS,
        "version": VERSION,
        "problem": problem_data(evidence.problem),
    }
    if isinstance(evidence, Certificate):
        parts["function"] = evidence.function
    elif isinstance(evidence.witness, Reaches):
        parts["witness"] = evidence.witness
    else:
        parts["witness"] = witness_data(evidence)
    lines = (f' "{key}": {json.dumps(value, default=plain)}' for key, value in parts.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def read_evidence(path: str | Path) -> Certificate | Refutation:
    text = read_text(path, limits.CERTIFICATE_BYTES)
    name = "<stdin>" if str(path) == "-" else str(path)
    with Origin(name, {}).blamed():
        data = _parsed(text)
        problem = problem_from_tree(_node(data.get("problem"), _line(text, "problem")), name, None)
        if not is_open_to_frequency(problem) and not problem.overtakes:
            _ = problem.core  # a problem that has none is refused here, with the file's name
        _ = problem.sketch.core
        part = "function" if data["format"] == CERTIFICATE else "witness"
        try:
            if part == "witness" and isinstance(data.get(part), dict) and "runs" in data[part]:
                return Refutation(problem, typed(data[part], Reaches))
            if part == "witness":
                return Refutation(problem, read_witness(data.get(part), problem))
            return Certificate(problem, typed(data.get(part), Function | MeasureBounds))
        except ProblemError as error:
            what = "the certificate's function" if part == "function" else "the witness"
            raise ProblemError(
                f"{what} is damaged: {error.cause}", line=_line(text, part)
            ) from None


def _parsed(text: str) -> dict[str, Any]:
    try:
        data = json.loads(text, parse_float=str, parse_int=str, object_pairs_hook=_unique)
    except json.JSONDecodeError as error:
        raise ProblemError(
            f"this is not JSON ({error.msg}), so no certificate; --certificate writes one",
            line=error.lineno,
        ) from None
    except RecursionError:
        raise ProblemError("this is no certificate: it is nested too deeply") from None
    if not isinstance(data, dict) or data.get("format") not in (CERTIFICATE, WITNESS):
        raise ProblemError(
            "this is no impdwell certificate or witness; --certificate and --witness write them"
        )
    if data.get("version") != str(VERSION):
        raise ProblemError(
            f"the file has version {quoted(data.get('version'))}, and this impdwell reads "
            f"version {VERSION}; upgrade impdwell",
            line=_line(text, "version"),
        )
    return data


def _line(text: str, key: str) -> int:
    return text.count("\n", 0, max(text.find(f'"{key}"'), 0)) + 1


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        raise ProblemError("a key is given twice in the certificate")
    return found


def _node(value: Any, line: int, depth: int = 0) -> Node:
    if depth > limits.NESTING:
        raise ProblemError("the certificate's problem is nested too deeply", line=line)
    if isinstance(value, dict | list):
        flat = (
            [part for pair in value.items() for part in pair] if isinstance(value, dict) else value
        )
        items = [_node(item, line, depth + 1) for item in flat]
        return Node("mapping" if isinstance(value, dict) else "list", line, items=items)
    return Node("text", line, "" if value is None else str(value), quoted=value is not None)
