"""The meter that bounds the work of a check. It counts sizes and no seconds, so answers repeat.

Each loop whose length a file controls pays before it runs. The prices are set so that a unit is
of the order of a microsecond. Running out can only cause a rejection.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, fields, is_dataclass
from fractions import Fraction
from typing import Any

from flint import ctx, fmpq_mat

from impdwell.model import limits
from impdwell.model.pulse import pulse


class OverworkedError(Exception):
    """The check would pass its limit, which says nothing of whether the claim is true."""


@dataclass
class _Meter:
    limit: int
    spent: int = 0


_METER: ContextVar[_Meter | None] = ContextVar("meter", default=None)


def allowance(states: int, evidence: object, cells: int = 0, share: Fraction = Fraction(1)) -> int:
    """The limit for this evidence. A part of a certificate gets its `share` of what is common."""
    common = limits.WORK + limits.WORK_PER_NUMBER * states**2
    own = limits.WORK_PER_NUMBER * _numbers_in(evidence) + limits.WORK_PER_CELL * cells
    return int(share * common) + own


def _numbers_in(item: Any) -> int:
    if isinstance(item, Fraction | int):
        return 1
    if is_dataclass(item):
        item = [getattr(item, field.name) for field in fields(item)]
    if isinstance(item, Mapping):
        item = list(item.values())
    return sum(map(_numbers_in, item)) if isinstance(item, tuple | list) else 0


@contextmanager
def limited_to(limit: int) -> Iterator[None]:
    token = _METER.set(_Meter(limit))
    try:
        yield
    finally:
        _METER.reset(token)


def spend(units: int) -> None:
    if meter := _METER.get():
        meter.spent += units
        if meter.spent > meter.limit:
            raise OverworkedError(
                f"checking it takes more than the limit of {meter.limit:,} units of work "
                "for evidence of this size"
            )
    pulse(units)


def price(size: int, bits: int) -> int:
    """Of one product of square matrices, whose entries have so many bits."""
    bits = max(bits, 128)
    return 2 + size**2 * bits * (1_024 + bits) // 600_000 + size**3 * bits // 16_000


def spend_on(matrices: Iterable[Any], products: int = 1) -> None:
    """Pay for so many products with each of these. A number counts as a matrix of size 1."""
    spend(products * sum(price(_size(M), bits_of(M)) for M in matrices))


def spend_on_elimination(M: Any) -> None:
    """Pay for an exact determinant, inverse, kernel or characteristic polynomial."""
    spend_on([M], 1 + _size(M) // 4)


def _size(M: Any) -> int:
    return int(max(M.nrows(), M.ncols())) if hasattr(M, "nrows") else 1


def bits_of(M: Any) -> int:
    """The length of the longest exact entry; for balls, the precision."""
    if isinstance(M, fmpq_mat):
        return max((entry.height_bits() for entry in M.entries()), default=0)
    return int(ctx.prec)
