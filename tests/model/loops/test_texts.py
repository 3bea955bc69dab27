"""Transfer functions as text, and as other programs print them."""

import random
from fractions import Fraction as F

import control
import numpy as np
import pytest

import impdwell
from impdwell import ProblemError
from impdwell.model.loops.texts import Text
from impdwell.spec.problems.writer import problem_text

START = "system:\n  type: loop\n"


def function(text):
    """The numerator and a monic denominator, and the dead time."""
    return normal(Text.of(text, ()).lowest_terms[0])


def normal(ratio):
    num, den = ratio.above.expanded, ratio.below.expanded
    return [c / den[0] for c in num], [c / den[0] for c in den], ratio.dead_time


@pytest.mark.parametrize(
    "text",
    [
        "3.6*exp(-0.1*s)/(s^2 + 1.2*s + 4)",
        "3.6 e^(-0.1s)/(s**2 + 1.2 s + 4)",
        "3.6/(s\u00b2+1.2s+4) e^{\u22120.1 s}",
        "exp(-s/10) * 0.9/(0.25s(s + 1.2) + 1)",
        "3.6(s+1)(s^2+1.2s+4)^-1/(1+s)/exp(0.04s)\u00b7exp(-6e-2s)",
        "(1/(s^2 + 1.2s + 4) + 2.6/(4 + s*(s + 1.2)))*exp(-0.1s)",
    ],
)
def test_one_function_in_many_spellings(text):
    assert function(text) == ([F("3.6")], [1, F("1.2"), 4], F("0.1"))


@pytest.mark.parametrize(
    ("text", "one", "other"),
    [
        ("1/2s", "1/(2*s)", "(1/2)*s"),
        ("3/s(s+1)", "3/(s*(s+1))", "(3/s)*(s+1)"),
        ("1 + 2/(s+1)(s+2)", "2/((s+1)*(s+2))", "(2/(s+1))*(s+2)"),
        ("e^-2s", "e^(-2*s)", "exp(-2)*s"),
        ("2e-3s/(s+1)", "2*exp(-3*s)", "2e-3*s"),
        ("12.8e\u22121 s/(16.7s+1)", "12.8*exp(-1*s)", "12.8e-1*s"),
        ("e^-s L/(s+1)", "e^(-s*L)", "e^(-s)*L"),
        ("3 e^-s/2/(s+1)", "e^(-s/2)", "e^(-s)/2"),
    ],
)
def test_what_is_ambiguous_gets_both_readings(text, one, other):
    with pytest.raises(ProblemError) as error:
        function(text)
    assert f"could mean {one} or {other};" in error.value.cause


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1/(s + 1", "column 3 .*not closed"),
        ("1/(s + 1))", "column 10 .*needs an operator"),
        ("1/(s 2)", "column 3 .*not closed"),
        ("1/(s - s)", "column 2 .*divides by zero"),
        ("s^0.5", "column 2 .*whole number"),
        ("sqrt(s)", "column 1 .*no rational function"),
        ("exp(-s^2)", "column 1 .*multiple of s alone"),
        ("(1 - exp(-s))/s", "column 4 .*different dead times"),
        ("exp(2*s)/(s + 1)", "cannot be negative"),
        ("1/(s + 1)^201", "size 200 at most"),
        ("1/((s + 1)^150)^2", "degree is above the limit of 200"),
        ("1/(s + 1e99)^200", "too many digits"),
        ("1e90*1e90/(s + 1)", "1e100"),
        ("(" * 61 + "s" + ")" * 61, "nesting is deeper than the limit of 60"),
        ("s + " * 300 + "1", "limit of 1000 characters"),
        ("1/(T*s + 1)", "'T' at character 4 .* no parameter has that name"),
        ("s + 1", "improper"),
        ("1/(z - 0.5)", "needs its sample_time"),
        ("__import__('os')", "column 12"),
    ],
    ids=lambda it: it[:20],
)
def test_bad_text_gets_its_line_column_and_cause(text, cause):
    with pytest.raises(ProblemError, match=f":3: .*{cause}"):
        impdwell.loads(f'{START}  plant: "{text}"')


def random_text(rng, depth):
    """A text, and its value at s = 0.3 + 0.7j."""
    if depth == 0 or rng.random() < 0.2:
        return rng.choice([("s", 0.3 + 0.7j), *((str(x), x) for x in (1, 2, 0.5, 3e-2))])
    (a, x), (b, y) = random_text(rng, depth - 1), random_text(rng, depth - 1)
    options = [(f"({a} + {b})", x + y), (f"({a} - {b})", x - y), (f"(({a})({b}))", x * y)]
    options += [(f"({a}/{b})", x / y), (f"({b}^-2)", y**-2)] if abs(y) > 1e-9 else []
    return rng.choice([*options, (f"({a}\u00b2)", x * x), (f"(-{a})", -x)])


def test_random_texts_keep_their_value_and_come_out_in_lowest_terms():
    rng = random.Random(1)
    for _ in range(200):
        text, value = random_text(rng, 4)
        num, den, _ = function(text)
        top, bottom = (np.polyval(np.array(it or [0], float), 0.3 + 0.7j) for it in (num, den))
        assert top / bottom == pytest.approx(value, rel=1e-6, abs=1e-9), text
        assert len(function(f"{text}*(s - 7)/(s - 7) + 0*s")[1]) == len(den)


def test_any_text_is_read_or_refused_with_its_line():
    pieces = [
        *"sszeK()()+-*/^^.,; {}[]=0129\u00b2\u207b\u00bd\u0663",
        "**",
        "exp(",
        "e^",
        "1e400",
        "1e-99",
        "^99",
        "\\n",
        "\\n--\\n",
    ]
    rng, read, lines = random.Random(2), 0, set()
    for _ in range(1500):
        text = list(random_text(rng, 2)[0])
        for _ in range(rng.randrange(4)):
            text.insert(rng.randrange(len(text) + 1), rng.choice(pieces))
        try:
            impdwell.loads(f'{START}  plant: "{"".join(text)}"\nparameters: {{K: 2}}')
            read += 1
        except ProblemError as error:
            lines.add(error.line)
    assert lines == {3}
    assert 150 < read < 1350


def test_a_text_is_cancelled_with_a_notice_and_lists_are_not():
    rest = "\n  controller: {K: 1}\nsampling: {period: 0.1}\nparameters: {a: 1}"
    text = impdwell.loads(f"{START}  plant: (s - a)/(s^2 + s - 2){rest}")
    assert impdwell.analyze(text).verdict == "stable"
    assert "<text>:3: the factor (s - 1) is cancelled" in text.origin.notices[0]
    assert impdwell.analyze(text, set={"a": 1.001}).verdict == "unstable"
    lists = impdwell.loads(f"{START}  plant: {{zeros: [a], poles: [1, -2], gain: 1}}{rest}")
    assert impdwell.analyze(lists).verdict == "unstable"
    quiet = impdwell.loads(f"{START}  plant: (s + 3)/((s + 3)(s + 1)) + 1/s + 2/s{rest}")
    assert (quiet.origin.notices, quiet.system.plant.states) == ((), 2)


MATLAB = """\
>> G

G =

                       3.6
  exp(-0.1*s) * -----------------
                 s^2 + 1.2 s + 4

Continuous-time transfer function.
Model Properties
"""
OCTAVE = """\
Transfer function 'G' from input 'u1' to output ...

            3.6
 y1:  ---------------
      s^2 + 1.2 s + 4

Continuous-time model.
"""


@pytest.mark.parametrize("head", ["plant: |\n", "plant:\n", "plant:\n    transfer: |\n"])
@pytest.mark.parametrize("indent", ["", "      "])
@pytest.mark.parametrize("shown", [MATLAB, OCTAVE, str(control.tf([3.6], [1, 1.2, 4]))])
def test_a_display_is_read_as_it_is_pasted(head, indent, shown):
    pasted = "".join(f"{indent}{line}\n" for line in shown.split("\n"))
    problem = impdwell.loads(f"{START}  {head}{pasted}  controller: {{K: 2}}")
    late = F("0.1") * (shown is MATLAB)
    assert normal(problem.system.plant.process.table[0][0]) == ([F("3.6")], [1, F("1.2"), 4], late)
    assert problem.system.controller.gains == {"K": ((2,),)}
    assert "few digits" in problem.origin.notices[0]


@pytest.mark.parametrize(
    "shown",
    [
        str(control.tf([2, -1], [1, -1, 0], 0.05)),
        "C =\n\n           2 (z-0.5)\n  z^(-1) * ---------\n             (z-1)\n\n"
        "Sample time: 0.05 seconds\nDiscrete-time zero/pole/gain model.",
    ],
)
def test_a_display_in_z_brings_its_sample_time(shown):
    for form in ("controller: |\n{}", "controller:\n    series:\n    - |\n{}\n    - 1"):
        problem = impdwell.loads(f"{START}  plant: 1/s\n  {form.format(shown)}")
        assert problem.system.sample_time == F("0.05")
        assert normal(problem.system.controller.leaves[0].table[0][0]) == ([2, -1], [1, -1, 0], 0)


def test_a_line_of_one_dash_divides_and_a_display_of_several_functions_is_refused():
    problem = impdwell.loads(f"{START}  plant:\n    2\n    -\n    s\n  delay: 1")
    assert normal(problem.system.plant.process.table[0][0]) == ([2], [1, 0], 0)
    wide = control.tf([[[1], [2]]], [[[1, 1], [1, 2]]])
    with pytest.raises(ProblemError, match=r":\d: .*list of rows"):
        impdwell.loads(f"{START}  plant: |\n{wide}")


@pytest.mark.parametrize(
    "text",
    [
        "s + 1 ----- s + 10",
        "1 -- s",
        "1 - - - s",
        "1 \u2212\u2212\u2212 s",
        "1\\n--- K\\ns",
        "2\n -\n s",
    ],
)
def test_dashes_are_never_read_as_signs(text):
    with pytest.raises(ProblemError, match=r":4: .*display.*`\|`"):
        impdwell.loads(f'{START}  plant: 1/s\n  controller: "{text}"\nparameters: {{K: 5}}')


@pytest.mark.parametrize("bar", ["K -------", "5-------", "(K) --", "K * -------"])
def test_a_factor_may_stand_before_the_dashes(bar):
    shown = f"|\n       s + 1\n    {bar}\n       s + 10"
    problem = impdwell.loads(f"{START}  plant: {shown}\nparameters: {{K: 5}}")
    assert normal(problem.fixed_system.plant.process.table[0][0]) == ([5, 5], [1, 10], 0)


def test_two_signs_are_a_sum():
    assert function("1/(s - -2) + -1") == ([-1, -1], [1, 2], 0)


@pytest.mark.parametrize(
    ("text", "gain", "late"),
    [
        ("1/(s+1) exp(-Z s)", 1, 0),
        ("1/(s+1) e^(-Z s)", 1, 0),
        ("e*e^(-e*s)/(s+1)", 3, 3),
        ("2 e e**(-s)/(s+1)", 6, 1),
    ],
)
def test_a_text_means_the_same_with_its_values_written_in(text, gain, late):
    problem = impdwell.loads(f"{START}  plant: {text}\nparameters: {{Z: 0, e: 3}}")
    for it in (problem, *map(impdwell.loads, map(problem_text, (problem, problem.at_values())))):
        assert normal(it.fixed_system.plant.process.table[0][0]) == ([gain], [1, 1], late)


def test_what_has_one_reading_is_read():
    assert function("1/(1e-3s + 1)") == ([1000], [1, 1000], 0)
    assert function("1/(1e-3s)") == ([1000], [1, 0], 0)
    assert function("2e-3s^2/(s+1)^2") == ([F("0.002"), 0, 0], [1, 2, 1], 0)
    assert function("e^-s (s+2)/(s+1)") == ([1, 2], [1, 1], 1)
    shown = impdwell.loads(f"{START}  plant: |\n{control.tf([2e-5, 0], [1, 1])}")
    assert normal(shown.system.plant.process.table[0][0]) == ([F("2e-5"), 0], [1, 1], 0)


@pytest.mark.parametrize(
    "rows",
    [
        "[exp(-s)/(s+1) exp(-2*s)/(s+2); 1/(s+1) exp(-s)/(s+3)]",
        "[1/(s+1) -2/(s+2)]",
        "[[1/(s+1) exp(-s)/(s+2)]]",
        "\n    - 1/(s+1) -2/(s+2)\n    - 1/s -1/(s+3)",
    ],
)
def test_entries_with_spaces_between_them_need_commas(rows):
    with pytest.raises(ProblemError, match=r":[34]: .*could mean 2 entries or one; put commas"):
        impdwell.loads(f"{START}  plant: {rows}")


@pytest.mark.parametrize(
    ("rows", "shape"),
    [
        ("[1/(s + 1) - 2/(s + 2)]", (1, 1)),
        ("[2 exp(-s)/(s+1); 1/(s+2)]", (2, 1)),
        ('[["2 exp(-s)/(s+1)"], ["3 exp(-s)/s"]]', (2, 1)),
        ("[2 exp(-s)/(s+1), 0; 0, 3 exp(-s)/s]", (2, 2)),
    ],
)
def test_rows_with_one_reading_are_read_and_written(rows, shape):
    problem = impdwell.loads(f"{START}  plant: {rows}")
    assert problem.system.plant.process.shape == shape
    assert impdwell.loads(problem_text(problem)).system == problem.system


@pytest.mark.parametrize(("root", "name"), [("-2*j", "j"), ("-1+i", "i"), ("-j2", "j2")])
def test_a_parameter_is_not_taken_for_the_imaginary_unit(root, name):
    text = f"{START}  plant: {{poles: [{root}], gain: 1}}"
    assert impdwell.loads(text).system.plant.states == 2
    with pytest.raises(ProblemError, match=f":3: .*{name} could mean the parameter"):
        impdwell.loads(f"{text}\nparameters: {{{name}: 2}}")
    plain = impdwell.loads(f"{text.replace(root, '-1+1j')}\nparameters: {{{name}: 2}}")
    assert impdwell.loads(problem_text(plain)).system.plant.states == 2
