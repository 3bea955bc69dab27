"""The times that may pass between two jumps."""

from dataclasses import dataclass
from fractions import Fraction

from impdwell.model import limits
from impdwell.model.errors import ProblemError, inside
from impdwell.model.numbers import exact, exact_text, means_infinity


@dataclass(frozen=True)
class DwellTime:
    """Any time in [min, max].

    A `min` of 0 means any positive time, as long as the jumps do not accumulate. A `max` of None
    means no upper limit, and the jumps may stop, unless `jumps_stop` is false: then each dwell
    time is finite. `periodic` tells a bisection to move both ends.
    """

    min: Fraction
    max: Fraction | None
    periodic: bool = False
    jumps_stop: bool = True

    def __post_init__(self) -> None:
        low, high = ("period", "period") if self.periodic else ("min", "max")
        if self.min < 0:
            raise ProblemError(f"{low} is {exact_text(self.min)}; it cannot be negative", (low,))
        if self.max is not None and self.max <= 0:
            raise ProblemError(f"{high} is {exact_text(self.max)}; it must be positive", (high,))
        if self.max is not None and self.min > self.max:
            raise ProblemError(
                f"min ({exact_text(self.min)}) is above max ({exact_text(self.max)}); swap them?",
                ("min",),
            )

    @property
    def may_last(self) -> bool:
        """Whether a dwell time may go on for ever."""
        return self.max is None and self.jumps_stop

    def allows(self, time: Fraction) -> bool:
        return time > 0 and self.min <= time and (self.max is None or time <= self.max)

    def __str__(self) -> str:
        if self.min == self.max:
            return f"T = {exact_text(self.min)}"
        if self.max is None:
            finite = "" if self.jumps_stop else ", each finite"
            return (f"T >= {exact_text(self.min)}" if self.min else "T > 0") + finite
        return f"T in {'[' if self.min else '('}{exact_text(self.min)}, {exact_text(self.max)}]"


ANY_TIME = DwellTime(Fraction(0), None)


def dwell_time(
    *, min: object = None, max: object = None, period: object = None, jumps_stop: bool = True
) -> DwellTime:
    """A constant `period`, or any time from `min` to `max`; either end may be left out."""
    if period is not None:
        if min is not None or max is not None:
            raise ProblemError("give either period, or min and max, but not both", ("period",))
        time = _time("period", period)
        return DwellTime(time, time, periodic=True)
    if min is None and max is None:
        raise ProblemError("dwell_time needs period, min or max, as in {min: 0.1, max: 2}")
    low = Fraction(0) if min is None else _time("min", min)
    if max is None or means_infinity(max):
        return DwellTime(low, None, jumps_stop=jumps_stop)
    return DwellTime(low, _time("max", max))


def _time(name: str, value: object) -> Fraction:
    with inside(name):
        time = exact(value)
        if 0 < time * limits.MAGNITUDE < 1:
            raise ProblemError(f"{name} is too small; the limit is 1e-100, so change units")
    return time
