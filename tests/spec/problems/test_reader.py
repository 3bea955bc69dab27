"""Whole problem files, and their refusals."""

import re
from pathlib import Path

import numpy as np
import pytest
from reference import PROBLEMS, motor

from impdwell import ProblemError, load, loads
from spec.samples import WANTED, with_flow

DATA = Path(__file__).parents[2] / "data"


REFUSALS = {
    "decimal_comma": (4, "decimal comma"),
    "missing_file": (4, "nowhere.mat: the file does not exist"),
    "misspelt": (7, "did you mean max?"),
    "not_a_number": (4, "not finite"),
    "ragged": (4, "differ in length"),
    "reversed_range": (7, "above max"),
    "struct_array": (4, "plant(1).A, plant(2).A"),
    "twice": (7, "K1 is given twice"),
    "wrong_shape": (5, "B is 3x1 but A is 2x2"),
    "yes_is_no_number": (5, "not a number"),
}


@pytest.mark.parametrize("path", sorted(DATA.glob("same/*.yaml")), ids=lambda path: path.stem)
def test_each_form_is_example_4(path):
    problem, expected = load(path), motor(min=0.001, max=1.7)
    assert problem.dwell_time == expected.dwell_time
    for name in ("A", "B", "K1"):
        assert problem.system.matrices.first(name) == expected.system.matrices.first(name)


@pytest.mark.parametrize("name", REFUSALS)
def test_each_refusal_names_file_line_and_cause(cli, name):
    line, cause = REFUSALS[name]
    result = cli("analyze", DATA / "refused" / f"{name}.yaml", status=2)
    assert f"{name}.yaml:{line}: " in result.stderr
    assert cause in result.stderr
    assert (result.stdout, result.stderr.count("\n")) == ("", 1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (with_flow("[1,5 2; 3 4,5]"), "decimal comma"),
        (with_flow("[1, 2, 3, 4]"), "flat list"),
        (with_flow("[[1, 2, 3], [4, 5, 6]]"), "square"),
        (with_flow("[[1+2j]]"), "complex"),
        (with_flow("[[1e999]]"), "out of range"),
        (with_flow("[[1/0]]"), "divides by zero"),
        (with_flow("[[1:30]]"), "not a number"),
        (with_flow("[[[1]], [[2]]]"), "vertices"),
        (with_flow("{vertices: []}"), "needs a list"),
        (with_flow("{vertices: [[[1]], [[1, 0], [0, 1]]]}"), "must be 1x1"),
        (with_flow("!!python/object/apply:os.getcwd []"), "tags"),
        (with_flow("&a [*a]"), "no anchor"),
        (with_flow("[[1, 2]"), "close each bracket"),
        (with_flow(""), "no value"),
        (with_flow("1\n  a: 2"), "twice"),
        (with_flow("1\n  Kc: 2"), "without Bc"),
        (with_flow("1\n  dwell_time: {min: 1}"), "indentation"),
        (with_flow(1).replace("{min: 1}", "{min: 0,1}"), "decimal comma"),
        (with_flow(1).replace("{min: 1}", "{min: 1, period: 2}"), "not both"),
        (with_flow(1).replace("impulsive", "impulsiv"), "did you mean impulsive"),
        (with_flow(1).replace("  J", "\tJ"), "tabs"),
        (with_flow(1, "lyapunov_degree: 3"), "even"),
        (with_flow(1, "degree: 4\nmethod: discrete"), "belong to method sos"),
        (with_flow(1, "expect: [{run: bisect}]"), "bound"),
        (with_flow(1, "expect: [{run: analyze, verdikt: stable}]"), "did you mean verdict"),
        (with_flow(1, "---\nx: 1"), "second YAML document"),
        ("", "empty"),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_refusals(text, cause):
    with pytest.raises(ProblemError, match=rf"^<text>:\d+: .*{re.escape(cause)}"):
        loads(text)


def test_scalars_infinity_anchors_and_names():
    text = """
system: {type: impulsive, A: &a [[1, 2], [-0.3, 4]], J: 2, B: *a, K: 0}
dwell_time: {T_min: 1, max: inf}
name: no
"""
    problem = loads(text)
    assert problem.system.matrices.first("J") == ((2, 0), (0, 2))
    assert problem.system.matrices.first("Bc") == WANTED
    assert (problem.dwell_time.max, problem.name, problem.system.missing_gains) == (None, "no", ())


def mangled(text, random):
    scraps = [
        *"[]{},:;-#&*!|>'\"\n\t 0e./",
        "inf",
        ".nan",
        "vertices: ",
        "null",
        "\u2212",
        "\x00",
        "- ",
        "? ",
        "<<: ",
        "{file: x}",
        "[]",
    ]
    for _ in range(random.integers(1, 4)):
        i, j = sorted(random.integers(len(text) + 1, size=2))
        j = min(j, i + random.choice([0, 1, 1, 30]))
        text = text[:i] + random.choice(["", *random.choice(scraps, 2), text[i:j] * 2]) + text[j:]
    return text


def test_a_mangled_file_gives_a_problem_or_a_clean_refusal():
    random, outcomes = np.random.default_rng(0), []
    texts = [path.read_text() for path in sorted(PROBLEMS.rglob("*.yaml"))]
    texts += [
        (DATA / "same" / f"{name}.yaml").read_text()
        for name in ("matlab_brackets", "rows_of_text", "flat_vectors")
    ] * 5
    for _ in range(5000):
        try:
            outcomes.append(type(loads(mangled(random.choice(texts), random))).__name__)
        except ProblemError as error:
            outcomes.append("refusal" if re.match(r"<text>:\d+: \S", str(error)) else str(error))
    assert set(outcomes) == {"Problem", "refusal"}
