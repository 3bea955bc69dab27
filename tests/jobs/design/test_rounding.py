"""Tests of impdwell.jobs.design.rounding."""

import re

import yaml
from reference import case, data

from impdwell import (
    Problem,
    dwell_time,
    sampled_data,
    synthesize,
)
from impdwell.model.exact.numbers import rounded


def test_the_printed_gain_is_the_proved_one_and_needs_its_digits():
    """x+ = (e^T + (e^T - 1) K) x contracts on [0.1, 10] just for K in (-1.0000908, -1)."""
    design = synthesize(case("narrow_gain"))
    ((printed,),) = yaml.safe_load(re.search(r"K1 = (.*)", str(design))[1])
    proved = design.certificate.problem.system.matrices.first("K1")[0][0]
    assert -1.0000908 < printed < -1
    assert printed == float(proved) == data(design)["controller"]["K1"][0][0]
    assert not -1.0000908 < rounded(proved, len(str(printed)) - 3) < -1


def test_a_gain_that_is_only_the_solvers_rounding_is_zero():
    """The second state is stable, and apart from the rest."""
    system = sampled_data([[1, 0, 0], [0, -1, 0], [1, 0, 0.5]], [[1, 0], [0, 0], [0, 1]])
    K1 = data(synthesize(Problem(system, dwell_time(min=0.1, max=0.5))))["controller"]["K1"]
    assert [row[1] for row in K1] == [0, 0]
