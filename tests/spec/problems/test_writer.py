"""What is written reads back."""

from dataclasses import replace
from fractions import Fraction as F

import numpy as np
import pytest
from reference import case

import impdwell
from impdwell import load
from impdwell.model.exact.numbers import exact_text, parse_number


def test_exact_text_reads_back():
    random = np.random.default_rng(0)
    for _ in range(500):
        number = F(
            int(random.integers(-(10**6), 10**6)), int(random.choice([1, 3, 8, 10]))
        ) / 10 ** int(random.integers(20))
        assert parse_number(exact_text(number)) == number


@pytest.mark.parametrize(
    "name",
    ["uncertain_sampled", "mode_dependent", "uncertain_1_3", "batch_reactor", "maximum_dwell"],
)
def test_a_saved_problem_reads_back_whole(tmp_path, name):

    problem = replace(load(case(name)), name='a: "b"\n# c \\ \U0001f600', expect=()).with_options(
        decay_rate="1/3"
    )
    impdwell.save(problem, tmp_path / "p.yaml")
    assert load(tmp_path / "p.yaml") == problem
