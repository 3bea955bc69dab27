"""Matrices from .mat, .npy, .npz and CSV files. Sizes come first, and nothing is unpickled."""

import codecs
import math
import warnings
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

from impdwell.model import limits
from impdwell.model.errors import ProblemError
from impdwell.model.exact.numbers import quoted
from impdwell.model.systems.shapes import check_size
from impdwell.spec.data.delimited import delimited_matrix
from impdwell.spec.data.variables import OBJECT, pick, select, split
from impdwell.spec.readings import Reading
from impdwell.spec.text import read_text, why_unreadable


def load_matrix(path: Path, variable: str | None, name: str) -> list[Reading]:
    """The variable, by default the one named like the key, as an array or as rows of numbers."""
    try:
        if path.is_dir() or path.stat().st_size > limits.DATA_FILE_BYTES:
            raise ProblemError(
                f"it is a folder, or larger than the limit of {limits.DATA_FILE_BYTES // 10**6} MB"
            )
        suffix = path.suffix.lower()
        if suffix in (".csv", ".tsv", ".txt", ".dat") or (suffix == ".mat" and _is_text(path)):
            return _text(path, variable, name)
        if suffix not in _READERS:
            raise ProblemError("this kind of file is not read; use .mat, .npy, .npz or .csv")
        with warnings.catch_warnings(), path.open("rb") as file:
            warnings.simplefilter("ignore")
            return [Reading(_READERS[suffix](file, variable, name))]
    except ProblemError as error:
        cause = f"line {error.line}: {error.cause}" if error.line else error.cause
    except OSError as error:
        cause = why_unreadable(error)
    except Exception as error:  # the readers of scipy and numpy raise all sorts on a damaged file
        cause = f"it is damaged, or no {path.suffix} file ({error})"
    raise ProblemError(f"cannot read {name} from {path}: {cause}")


def _is_text(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(512)
    if start.startswith((b"Octave-1-", b"\x1f\x8b")):
        raise ProblemError("it is in Octave's binary or zipped format; save it with -v7 or -text")
    return b"\0" not in start or start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))


def _text(path: Path, variable: str | None, name: str) -> list[Reading]:
    from impdwell.spec.data.octave import is_octave, octave_variables

    text = read_text(path, limits.FILE_BYTES)
    is_mat = path.suffix.lower() == ".mat"
    if is_octave(text):
        variables = octave_variables(text)
        top, steps = split(variable)
        if top is None and len(variables) == 1 and not is_mat:
            top = next(iter(variables))
        top = pick(variables, top, name)
        return [Reading(select(variables[top], top, steps, name))]
    readings = delimited_matrix(text, name, str(path))
    _check_unnamed(variable)
    return [_as_floats(reading) for reading in readings] if is_mat else readings


def _as_floats(reading: Reading) -> Reading:
    """A .mat file holds binary floats, also where it spells them out with 17 digits."""
    return replace(reading, value=[[float(entry) for entry in row] for row in reading.value])


def _check_unnamed(variable: str | None) -> None:
    if variable:
        raise ProblemError(
            f"it holds one matrix without a name, so there is no {quoted(variable)} to choose; "
            "drop `variable`"
        )


def _check_shape(shape: tuple[int, ...], name: str) -> None:
    if len(shape) > 2:
        raise ProblemError(f"it has {len(shape)} dimensions, where a matrix has two")
    check_size(name, max(shape, default=1))


def _numbers(array: Any) -> Any:
    array = array.toarray() if hasattr(array, "toarray") else array
    if array.dtype.kind == "c" and not array.imag.any():
        array = array.real
    if array.dtype.kind not in "biuf":
        raise ProblemError(f"its entries are not real numbers (they are of type {array.dtype})")
    return array.astype(int) if array.dtype.kind == "b" else array


def _npy(file: IO[bytes], variable: str | None, name: str) -> Any:
    from numpy.lib import format as npy

    _check_unnamed(variable)
    old = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    if dtype.kind not in "biufc":
        raise ProblemError("it holds pickled objects or text, which are not loaded; save floats")
    _check_shape(shape, name)
    file.seek(0)
    return _numbers(npy.read_array(file, allow_pickle=False))


def _npz(file: IO[bytes], variable: str | None, name: str) -> Any:
    with zipfile.ZipFile(file) as archive:
        names = (entry.removesuffix(".npy") for entry in archive.namelist())
        with archive.open(pick(names, variable, name) + ".npy") as member:
            return _npy(member, None, name)


def _mat(file: IO[bytes], variable: str | None, name: str) -> Any:
    from scipy.io import loadmat, matlab, whosmat

    if file.read(4) == b"\x89HDF" or matlab.matfile_version(file)[0] == 2:
        raise ProblemError(
            f"it is a v7.3 file; in MATLAB run save('plant.mat', '{variable or name}', '-v7')"
        )
    try:
        listed = {entry[0]: entry[1:] for entry in whosmat(file)}
    except TypeError:  # scipy cannot list a file with an object in it, but can load the rest
        listed = {}
    top, steps = split(variable)
    try:
        top = pick(listed, top, name) if listed else top or name
    except ProblemError:
        if any(kind in ("opaque", "object") for _, kind in listed.values()):
            raise ProblemError(OBJECT) from None
        raise
    if top in listed and math.prod(listed[top][0]) > 1:
        _check_shape(listed[top][0], name)
    value = select(loadmat(file, variable_names=[top]).get(top), top, steps, name)
    _check_shape(value.shape, name)
    return _numbers(value)


_READERS = {".mat": _mat, ".npy": _npy, ".npz": _npz}
