"""The times that may pass between two jumps."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from impdwell.model import limits
from impdwell.model.errors import ProblemError
from impdwell.model.exact.numbers import exact_text, means_infinity
from impdwell.model.exact.times import time_value
from impdwell.model.random.distributions import distribution_of, weighted


@dataclass(frozen=True)
class DwellTime:
    """Any time in [min, max].

    A `min` of 0 means any positive time, as long as the jumps do not accumulate. A `max` of None
    means no upper limit, and the jumps may stop, unless `jumps_stop` is false: then each dwell
    time is finite. `periodic` tells a bisection to move both ends. With `values`, just those
    times are allowed, in any order, and `min` and `max` are the least and the greatest.

    With a `distribution`, each is drawn anew: "uniform" on the range, "weighted" among the values,
    or "exponential" with its `mean`.
    """

    min: Fraction
    max: Fraction | None
    periodic: bool = False
    jumps_stop: bool = True
    values: tuple[Fraction, ...] = ()
    distribution: str | None = None
    weights: tuple[Fraction, ...] = ()
    mean: Fraction | None = None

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
    def middle(self) -> Fraction:
        """The nominal one. With no longest, that is the mean or else the shortest."""
        return self.mean or (self.min + (self.max or self.min)) / 2

    @property
    def windows(self) -> tuple["DwellTime", ...]:
        """The same times as plain ranges."""
        plain = replace(self, distribution=None, weights=(), mean=None)
        return tuple(DwellTime(value, value) for value in self.values) or (plain,)

    def allows(self, time: Fraction) -> bool:
        if self.values:
            return time in self.values
        return time > 0 and self.min <= time and (self.max is None or time <= self.max)

    def __str__(self) -> str:
        if self.mean:
            return f"T exponential with mean {exact_text(self.mean)}"
        if self.distribution == "uniform":
            return f"T uniform on [{exact_text(self.min)}, {exact_text(self.max or self.min)}]"
        if self.values:
            odds = f" with weights {':'.join(map(exact_text, self.weights))}" * bool(self.weights)
            return f"T in {{{', '.join(map(exact_text, self.values))}}}{odds}"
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
    weights: Iterable[object] | None = None,
    distribution: str | None = None,
    mean: object = None,
) -> DwellTime:
    """A constant `period`, a set of `values`, or any time from `min` to `max`.

    Either end of a range may be left out. Dwell times are drawn at random from `values` that have
    `weights`, from a range with `distribution="uniform"`, or with "exponential" and a `mean`.
    """
    if weights is not None or distribution is not None or mean is not None:
        ends = {"min": min, "max": max, "period": period, "mean": mean}
        return _drawn(ends | {"values": values, "weights": weights}, distribution)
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


def _drawn(keys: dict[str, object], distribution: str | None) -> DwellTime:
    given = {name: value for name, value in keys.items() if value is not None}
    kind = distribution_of(given, distribution, ("uniform", "exponential"))
    if kind == "exponential":
        if (mean := time_value("mean", given["mean"])) <= 0:
            raise ProblemError(f"mean is {exact_text(mean)}; it must be positive", ("mean",))
        return DwellTime(Fraction(0), None, jumps_stop=False, distribution=kind, mean=mean)
    if kind == "uniform":
        low, high = (time_value(end, given.get(end, 0)) for end in ("min", "max"))
        return DwellTime(low, high, distribution=kind)
    times, weights = weighted(given["values"], given["weights"])
    if not times[0]:
        raise ProblemError("a dwell time must be positive", ("values",))
    if len(times) == 1:
        return DwellTime(times[0], times[0], periodic=True)
    return DwellTime(times[0], times[-1], values=times, distribution=kind, weights=weights)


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
