"""Data files of each kind."""

import re
from fractions import Fraction as F
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from impdwell import ProblemError, load
from spec.samples import WANTED, flow_from


def test_binary_files(tmp_path):
    A = np.array(WANTED, dtype=float)
    np.save(tmp_path / "a.npy", A.astype(np.float32))
    np.savez_compressed(tmp_path / "a.npz", A=A, other=2 * A)
    scipy.io.savemat(
        tmp_path / "a.mat",
        {
            "A": scipy.sparse.csc_array(A),
            "small": np.full((1, 1), 200, np.uint8),
            "plant": {"A": A},
        },
    )
    sources = [("a.npy",), ("a.npz",), ("a.mat",), ("a.mat", "plant.A"), ("a.mat", "plant")]
    assert [flow_from(tmp_path, *source) for source in sources] == [WANTED] * 5
    assert flow_from(tmp_path, "a.mat", "small")[0][0] * 2 == 400
    with pytest.raises(ProblemError, match="one of: A, other"):
        flow_from(tmp_path, "a.npz", "B")


class Tripwire:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_files_that_cannot_be_read_say_how_to_save_them(tmp_path):
    np.save(tmp_path / "pickled.npy", np.array([Tripwire(tmp_path / "unpickled")]))
    (tmp_path / "new.mat").write_bytes(
        b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM" + bytes(400)
    )
    model = scipy.io.matlab.MatlabObject(np.zeros((1, 1), [("a", object)]), "ss")
    model["a"][0, 0] = np.eye(2)
    scipy.io.savemat(tmp_path / "model.mat", {"sys": model})
    scipy.io.savemat(tmp_path / "huge.mat", {"A": scipy.sparse.eye_array(10_000).tocsc()})
    (tmp_path / "broken.npz").write_bytes(b"PK nothing")
    causes = {
        "pickled.npy": "pickled",
        "new.mat": "'-v7'",
        "model.mat": "ssdata",
        "huge.mat": "limit is 200",
        "broken.npz": "damaged",
    }
    for name, cause in causes.items():
        with pytest.raises(ProblemError, match=cause):
            flow_from(tmp_path, name)
    assert not (tmp_path / "unpickled").exists()


@pytest.mark.parametrize(
    "text",
    [
        "   1.0000000e+00   2.0000000e+00\n  -3.0000000e-01   4.0000000e+00\n",
        "   1.0000000e+00\t   2.0000000e+00\t\r\n  -3.0000000e-01\t   4.0000000e+00\t\r\n",
        "   1.0000000000000000e+00   2.0000000000000000e+00\n"
        "  -2.9999999999999999e-01   4.0000000000000000e+00\n",
    ],
)
def test_matlab_ascii_files(tmp_path, text):
    (tmp_path / "a.mat").write_text(text)
    assert flow_from(tmp_path, "a.mat") == WANTED
    assert load(tmp_path / "p.yaml").origin.notices == ()


def test_numbers_rounded_by_save_ascii_get_a_notice(tmp_path):
    (tmp_path / "a.mat").write_text("   3.3333333e-01\n")
    assert flow_from(tmp_path, "a.mat") == ((F("0.33333333"),),)
    (notice,) = load(tmp_path / "p.yaml").origin.notices
    assert re.search(r"p.yaml:3: .*a.mat has A to 8 digits", notice)


def test_octave_binary_files_say_how_to_save_them(tmp_path):
    (tmp_path / "a.mat").write_bytes(b"Octave-1-L" + bytes(40))
    with pytest.raises(ProblemError, match="-v7 or -text"):
        flow_from(tmp_path, "a.mat")
