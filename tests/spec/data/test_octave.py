"""Octave's text files."""

import re
from fractions import Fraction as F

import pytest

from impdwell import ProblemError, load
from spec.samples import WANTED, flow_from


def saved(name, kind, body):
    return f"# name: {name}\n# type: {kind}\n{body}\n\n\n"


def element(value):
    return saved("<cell-element>", "scalar", value)


SIZE = "# rows: 2\n# columns: 2\n"
FULL = SIZE + " 1 2\n -0.29999999999999999 4"
PAIR = "# rows: 1\n# columns: 2\n" + element(8) + element(9)
FILE = "# Created by Octave 9.2.0, Mon Jan 06 10:00:00 2025 GMT <me@home>\n" + "".join(
    [
        saved("A", "matrix", FULL),
        saved("note", "string", "# elements: 1\n# length: 26\n# name: A\n# type: scalar\n3"),
        saved("s", "scalar struct", "# ndims: 2\n 1 1\n# length: 1\n" + saved("A", "scalar", 7)),
        saved("sys", "class", "# classname: ss\n# length: 1\n" + saved("A", "scalar", 6)),
        saved("plant", "struct", "# ndims: 2\n 1 2\n# length: 1\n" + saved("A", "cell", PAIR)),
        saved("c", "cell", PAIR),
        saved("g", "global matrix", FULL),
        saved("f", "float matrix", SIZE + " 1 2\n -0.300000012 4"),
        saved("d", "diagonal matrix", SIZE + "2\n3"),
        saved("i", "int32 matrix", "# ndims: 2\n 2 2\n  1\n  3\n  2\n  4"),
        saved("b", "bool", 1),
        saved("sp", "sparse matrix", "# nnz: 1\n" + SIZE + "1 2 5"),
        saved("z", "complex scalar", "(1,2)"),
        saved("cube", "matrix", "# ndims: 3\n 1 1 2\n 1\n 2"),
        saved("short", "matrix", SIZE + " 1 2"),
        saved("gap", "scalar", "NaN"),
        saved("huge", "diagonal matrix", "# rows: 100000\n# columns: 100000\n1"),
    ]
)


@pytest.mark.parametrize(
    ("variable", "matrix"),
    [
        ("", WANTED),
        ("g", WANTED),
        ("f", WANTED),
        ("s.A", ((7,),)),
        ("plant(2).A", ((9,),)),
        ("'c{1}'", ((8,),)),
        ("d", ((2, 0), (0, 3))),
        ("i", ((1, 2), (3, 4))),
        ("b", ((1,),)),
        ("sp", ((0, 5), (0, 0))),
    ],
)
@pytest.mark.parametrize("file", ["a.mat", "a.txt"])
def test_each_type_is_read(tmp_path, file, variable, matrix):
    (tmp_path / file).write_text(FILE)
    assert flow_from(tmp_path, file, variable) == matrix


@pytest.mark.parametrize(
    ("variable", "cause"),
    [
        ("note", "line 10: note is of Octave's type 'string'"),
        ("sys.A", "type 'class'"),
        ("z", "type 'complex scalar'"),
        ("plant.A", "plant(1).A, plant(2).A"),
        ("cube", "3 dimensions"),
        ("short", "as many numbers as its header says"),
        ("gap", "not finite"),
        ("huge", "limit is 200"),
        ("other", "one of: A, note, s, sys, plant, c"),
    ],
)
def test_the_rest_is_refused_by_name(tmp_path, variable, cause):
    (tmp_path / "a.mat").write_text(FILE)
    with pytest.raises(ProblemError, match=rf"p.yaml:3: .*a.mat: .*{re.escape(cause)}"):
        flow_from(tmp_path, "a.mat", variable)


@pytest.mark.parametrize("kind", ["range", "double_range"])
def test_a_range_gives_its_elements(tmp_path, kind):
    body = "# base, limit, increment\n0.10000000000000001 0.29999999999999999 0.10000000000000001"
    (tmp_path / "a.mat").write_text(saved("K", kind, body))
    (tmp_path / "p.yaml").write_text(
        "system: {type: sampled-data, A: 0, B: [1, 1, 1], K1: {file: a.mat}}"
    )
    gain = load(tmp_path / "p.yaml").system.matrices.first("K1")
    assert gain == ((F(1, 10), F(2, 10), F(3, 10)),)


def test_a_text_file_with_one_variable_needs_no_name(tmp_path):
    (tmp_path / "a.txt").write_text(saved("flow", "matrix", FULL))
    assert flow_from(tmp_path, "a.txt") == WANTED
