"""CSV and text files of numbers."""

import pytest

from impdwell import ProblemError
from spec.samples import WANTED, flow_from


@pytest.mark.parametrize(
    "text",
    [
        "1,2\n-0.3,4",
        "1;2\r\n-0,3;4\r\n",
        "1\t2\n-0,3\t4",
        " 1  2\n-3e-1 4",
        "sep=;\n1;2\n-0.3;4",
        '"1","2"\n"-0,3","4"',
        "Flow matrix\n\nx1,x2\n1,2,\n,,\n-0.3,4,\n",
        ",0,1\n0,1,2\n1,-0.3,4",
        ",a,b\na,1,2\nb,-0.3,4",
        "# saved by numpy\n1, 2\n-0.3, 4",
    ],
)
def test_csv_files(tmp_path, text):
    (tmp_path / "A.csv").write_text(text)
    assert flow_from(tmp_path, "A.csv") == WANTED


@pytest.mark.parametrize(
    "text", ["#DIV/0!,2\n3,4", "n/a,2", ",2", '"1,234",2\n3,4', "1.234,5;2\n3;4", "1,2\n3", ""]
)
def test_a_doubtful_csv_file_is_refused_with_its_own_line(tmp_path, text):
    (tmp_path / "A.csv").write_text(text)
    with pytest.raises(ProblemError, match=r"p.yaml:3: .*A.csv: line \d"):
        flow_from(tmp_path, "A.csv")
