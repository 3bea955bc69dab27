"""Systems of python-control and scipy.signal, read by their attributes: neither is imported."""

from collections.abc import Mapping
from typing import Any

from impdwell.model.errors import ProblemError
from impdwell.model.exact.numbers import exact
from impdwell.model.loops.polynomials import Polynomial, trimmed
from impdwell.model.loops.realization import from_transfer_matrix


def as_mapping(value: Any, gain: str) -> Any:
    """Such a system with the keys of a file; anything else as it is. `gain` is a static one's."""
    if isinstance(value, Mapping) or not hasattr(value, "dt"):
        return value
    if value.dt is True:
        raise ProblemError("the system is in discrete time with dt=True; give it its sample time")
    timing = {"sample_time": value.dt} if value.dt else {}
    if all(hasattr(value, name) for name in "ABCD"):
        return _state_space(value.A, value.B, value.C, value.D, gain) | timing
    value = value.to_tf() if hasattr(value, "to_tf") and not hasattr(value, "den") else value
    if not hasattr(value, "den"):
        raise ProblemError("a state-space system or a transfer function is needed")
    entries = entries_of(value.num, value.den)
    if len(entries) == len(entries[0]) == 1:
        return {"num": entries[0][0][0] or 0, "den": entries[0][0][1]} | timing
    if any(len(num) > len(den) for row in entries for num, den in row):
        raise ProblemError("an entry is improper: its numerator has the higher degree")
    form = from_transfer_matrix(entries)
    if form.A:
        from impdwell.model.loops.shared_poles import require_no_spare_states  # needs numpy

        require_no_spare_states(entries, form.A, discrete=bool(value.dt))
    return _state_space(form.A, form.B, form.C, form.D, gain) | timing


def _state_space(A: Any, B: Any, C: Any, D: Any, gain: str) -> dict[str, Any]:
    return {"A": A, "B": B, "C": C, "D": D} if len(A) else {gain: D}


def entries_of(num: Any, den: Any) -> list[list[tuple[Polynomial, Polynomial]]]:
    """python-control has a table of each. scipy has one den, and a row of num for each output."""

    def polynomial(coefficients: Any) -> Polynomial:
        return trimmed([exact(c) for c in coefficients])

    if not hasattr(den[0], "__len__"):
        rows = num if hasattr(num[0], "__len__") else [num]
        return [[(polynomial(row), polynomial(den))] for row in rows]
    return [
        [(polynomial(a), polynomial(b)) for a, b in zip(nums, dens, strict=True)]
        for nums, dens in zip(num, den, strict=True)
    ]
