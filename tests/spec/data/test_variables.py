"""Every part of a `variable` counts: it is followed, or refused by name."""

import re

import numpy as np
import pytest
import scipy.io

from impdwell import ProblemError
from spec.samples import flow_from


@pytest.fixture
def folder(tmp_path):
    plants = np.zeros((2, 2), [("A", object)])
    cells = np.empty((1, 2), object)
    for i, j in np.ndindex(2, 2):
        plants["A"][i, j] = np.array([[10 * (i + 1) + j + 1]])
    cells[0, 0], cells[0, 1] = np.array([[5]]), {"A": 6}
    variables = {"A": 1, "plant": plants, "cells": cells, "one": {"A": 7, "inner": plants}}
    scipy.io.savemat(tmp_path / "a.mat", variables | {"none": plants[:0]})
    np.save(tmp_path / "a.npy", np.eye(2))
    np.savez(tmp_path / "a.npz", A=np.eye(2))
    (tmp_path / "a.csv").write_text("1")
    return tmp_path


@pytest.mark.parametrize(
    ("variable", "value"),
    [
        ("plant(1).A", 11),
        ("plant(2).A", 21),
        ("plant(3)", 12),
        ("'plant(1, 2).A'", 12),
        ("'cells{1}'", 5),
        ("'cells{2}.A'", 6),
        ("one(1).A", 7),
        ("one.inner(4).A", 22),
    ],
)
def test_elements_are_counted_as_in_matlab(folder, variable, value):
    assert flow_from(folder, "a.mat", variable) == ((value,),)


@pytest.mark.parametrize(
    ("file", "variable", "cause"),
    [
        ("a.mat", "plant.A", "struct array of 4 elements; set `variable` to one of: plant(1).A, "),
        ("a.mat", "plant", "plant(1).A, plant(2).A"),
        ("a.mat", "one.inner.A", "one.inner(1).A, one.inner(2).A"),
        ("a.mat", "cells", "'cells{1}', 'cells{2}'"),
        ("a.mat", "none.A", "none is empty"),
        ("a.mat", "plant(0).A", "counts from 1"),
        ("a.mat", "plant(5).A", "no plant(5)"),
        ("a.mat", "plant(1)(2).A", "no variable '(2)'"),
        ("a.mat", "A.B", "no part .B"),
        ("a.mat", "A(1)", "no part (1)"),
        ("a.mat", "one.A.x.y", "no part .x.y"),
        ("a.mat", "'A(:,:,2)'", "not understood"),
        ("a.mat", "A'", "not understood"),
        ("a.npz", "A.B", "no variable 'A.B'"),
        ("a.npy", "B", "no 'B' to choose; drop `variable`"),
        ("a.csv", "B", "no 'B' to choose; drop `variable`"),
    ],
)
def test_what_cannot_be_followed_is_refused(folder, file, variable, cause):
    with pytest.raises(ProblemError, match=rf"p.yaml:3: .*{file}: .*{re.escape(cause)}"):
        flow_from(folder, file, variable)
