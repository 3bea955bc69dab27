"""The times that may pass between two jumps."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from impdwell.model import limits
from impdwell.model.errors import ProblemError
from impdwell.model.exact.numbers import exact_text, means_infinity
from impdwell.model.exact.times import time_value


@dataclass(frozen=True)
class DwellTime:
    """Any time in [min, max].

    A `min` of 0 means any positive time, as long as the jumps do not accumulate. A `max` of None
    means no upper limit, and the jumps may stop, unless `jumps_stop` is false: then each dwell
    time is finite. `periodic` tells a bisection to move both ends. With `values`, just those
    times are allowed, in any order, and `min` and `max` are the least and the greatest.
    """

    min: Fraction
    max: Fraction | None
    periodic: bool = False
    jumps_stop: bool = True
    values: tuple[Fraction, ...] = ()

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
        if self.values and (min(self.values), max(self.values)) != (self.min, self.max):
            raise ProblemError("make a set of dwell times with dwell_time(values=[...])")

    @property
    def may_last(self) -> bool:
        """Whether a dwell time may go on for ever."""
        return self.max is None and self.jumps_stop

    @property
    def windows(self) -> tuple["DwellTime", ...]:
        """The same times as plain ranges."""
        return tuple(DwellTime(value, value) for value in self.values) or (self,)

    def allows(self, time: Fraction) -> bool:
        if self.values:
            return time in self.values
        return time > 0 and self.min <= time and (self.max is None or time <= self.max)

    def __str__(self) -> str:
        if self.values:
            return f"T in {{{', '.join(map(exact_text, self.values))}}}"
        if self.min == self.max:
            return f"T = {exact_text(self.min)}"
        if self.max is None:
            finite = "" if self.jumps_stop else ", each finite"
            return (f"T >= {exact_text(self.min)}" if self.min else "T > 0") + finite
        return f"T in {'[' if self.min else '('}{exact_text(self.min)}, {exact_text(self.max)}]"


ANY_TIME = DwellTime(Fraction(0), None)


def hull(windows: Sequence[DwellTime]) -> DwellTime:
    """The least range that holds all these."""
    if all(window == windows[0] for window in windows):
        return windows[0]
    low = min(window.min for window in windows)
    if all(window.max for window in windows):
        return DwellTime(low, max(window.max or low for window in windows))
    return DwellTime(low, None, jumps_stop=any(window.may_last for window in windows))


def dwell_time(
    *,
    min: object = None,
    max: object = None,
    period: object = None,
    jumps_stop: bool = True,
    values: Iterable[object] | None = None,
) -> DwellTime:
    """A constant `period`, a set of `values`, or any time from `min` to `max`.

    Either end of a range may be left out.
    """
    if values is not None:
        if any(other is not None for other in (min, max, period)):
            raise ProblemError("values stands alone; drop min, max and period", ("values",))
        return _set_of(values)
    if period is not None:
        if min is not None or max is not None:
            raise ProblemError("give either period, or min and max, but not both", ("period",))
        time = time_value("period", period, is_period=True)
        return DwellTime(time, time, periodic=True)
    if min is None and max is None:
        raise ProblemError("dwell_time needs period, min, max or values, as in {min: 0.1, max: 2}")
    low = Fraction(0) if min is None else time_value("min", min)
    if max is None or means_infinity(max):
        return DwellTime(low, None, jumps_stop=jumps_stop)
    return DwellTime(low, time_value("max", max))


def _set_of(values: Iterable[object]) -> DwellTime:
    listed = isinstance(values, Iterable) and not isinstance(values, str)
    times = sorted({time_value("values", value) for value in values}) if listed else []
    if not 0 < len(times) <= limits.DWELL_VALUES or times[0] <= 0:
        raise ProblemError(
            f"values must list 1 to {limits.DWELL_VALUES} positive times, as in [0.1, 0.4]",
            ("values",),
        )
    if len(times) == 1:
        return DwellTime(times[0], times[0], periodic=True)
    return DwellTime(times[0], times[-1], values=tuple(times))
