"""Headers and row labels that are numbers."""

import pytest

from impdwell import ProblemError, load
from spec.samples import WANTED, flow_from


@pytest.mark.parametrize(
    "text",
    [
        "0,1\n1,2\n-0.3,4",
        "0;1\n1;2\n-0,3;4",
        "\t0\t1\n0\t1\t2\n1\t-0.3\t4",
        ",a,b\n0,1,2\n1,-0.3,4",
        ",a,b\n3,1,2\n7,-0.3,4",
        ",0,1\nx,1,2\ny,-0.3,4",
        ",0.0,1.0\n0.0,1,2\n1.0,-0.3,4",
        ",a,b\n0.00E+00,1,2\n1.00E+00,-0.3,4",
        ",1,2\n1,1,2\n2,-0.3,4",
        "row,0,1\n0,1,2\n1,-0.3,4",
        "row,a,b\n1,1,2\n2,-0.3,4",
        "Unnamed: 0,0,1\n0,1,2\n1,-0.3,4",
        '"","V1","V2"\n"1",1,2\n"2",-0.3,4',
        '"V1" "V2"\n"1" 1 2\n"2" -0.3 4',
        "     0  1\n0  1.0  2\n1 -0.3  4",
    ],
)
def test_numeric_labels_are_skipped(tmp_path, text):
    (tmp_path / "A.csv").write_text(text)
    assert flow_from(tmp_path, "A.csv") == WANTED


@pytest.mark.parametrize("above", ["", "a,b\n", "Flow matrix,\n"])
def test_data_that_looks_like_labels_stays_data(tmp_path, above):
    (tmp_path / "A.csv").write_text(above + "0,1\n1,5")
    (tmp_path / "p.yaml").write_text(
        "system: {type: impulsive, A: {file: A.csv}, J: [[1, 0], [0, 1]]}"
    )
    assert load(tmp_path / "p.yaml").system.matrices.first("A") == ((0, 1), (1, 5))


@pytest.mark.parametrize("text", [",1\n1,4", "0\n0,1"])
def test_a_missing_cell_or_a_decimal_comma_is_no_corner(tmp_path, text):
    (tmp_path / "A.csv").write_text(text)
    with pytest.raises(ProblemError, match=r"A.csv: line \d"):
        flow_from(tmp_path, "A.csv")


@pytest.mark.parametrize("text", [",x\n0,1.5\n1,-0.3", ",x,v\n0,1.5,\n1,-0.3,"])
def test_row_labels_never_stand_in_for_a_missing_column(tmp_path, text):
    (tmp_path / "A.csv").write_text(text)
    with pytest.raises(ProblemError, match=r"p.yaml:3: .*A.csv, line 2: .*lacks a column"):
        flow_from(tmp_path, "A.csv")
