"""Pasted matrices leave the YAML around them as it is."""

import pytest

from impdwell import ProblemError, loads
from spec.samples import WANTED, flow_of, gain_problem, placements, with_flow

PRINTED = "[[ 1.   2. ]\n [-0.3  4. ]]"


@pytest.mark.parametrize("text", placements(PRINTED).values())
def test_later_lines_keep_their_numbers(text):
    line = 6 + text.count("\n")
    with pytest.raises(ProblemError, match=rf"^<text>:{line}: unknown key 'degre'"):
        loads(with_flow(text, "degre: 2"))


def test_vertices_modes_and_anchors():
    problem = loads("""
system:
  type: switched
  modes:
  - A: &flow [[ 1.   2. ]
     [-0.3  4. ]]
    J: [1 -0.3; 2 4]'
  - J: *flow
    A:
      vertices:
      - array([[ 1. ,  2. ],
               [-0.3,  4. ]])
      - |
           1  2
        -0.3  4
      - [1 -0.3; 2 4]'
""")
    for mode in problem.system.modes:
        for _, vertex in mode.matrices.vertices("A", "J"):
            assert vertex == {"A": WANTED, "J": WANTED}


@pytest.mark.parametrize(
    ("written", "name"),
    [
        ("|\n  A: [1 2]'\n  B: -[1]", "A: [1 2]'\nB: -[1]"),
        ('"see\n  A: -[1 2]\n  there"', "see A: -[1 2] there"),
    ],
)
def test_text_that_looks_like_a_matrix_stays_text(written, name):
    assert loads(with_flow(1, f"name: {written}")).name == name


def test_a_flow_mapping_over_several_lines():
    text = "system: {type: impulsive,  # }\n  A: [[1, 2], [-0.3, 4]],\n  J: [1 0; 0 1]}"
    assert flow_of(loads(text)) == WANTED


def test_unquoted_lines_are_one_row_where_only_that_fits():
    assert gain_problem("1 2\n    3 4", 1, 4).system.matrices.first("K1") == ((1, 2, 3, 4),)
    assert gain_problem("1 2\n    3 4", 2, 2).system.matrices.first("K1") == ((1, 2), (3, 4))


def test_a_list_dash_is_never_a_minus_sign():
    with pytest.raises(ProblemError, match=r"^<text>:3: this is not valid YAML"):
        gain_problem("- [1, 2]", 1, 2)
