"""From a log to the lines of a problem file that cover each of its samples."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from impdwell.model.exact.numbers import exact_text, rounded
from impdwell.model.exact.times import in_unit, time_text, unit_for
from impdwell.model.logs import NANOSECONDS, Log, Timing

Whole = NDArray[np.int64]
MOST_JITTER = 0.4  # of the period: within a half, any stamps at all would keep to a grid
SPARE_JITTER = 1.05  # what a period with fewer digits may cost
FIRST_STAMPS = 200  # in which the period is looked for
BINS = 7  # of each of two sorts, so that a distribution has at most 16 values
FEW_STAMPS = 50  # so few may keep to a grid by chance
LONG_RUN = 20  # of misses, which may be a pause of the logger
CHANCE = 0.01  # below this, misses in a row are no accident


def timing(log: Log, file: str, random: bool, on_grid: bool = True) -> Timing:
    """Without `on_grid`, time stamps give a range of intervals in any case."""
    values = np.array(log.values, dtype=np.int64)
    found = Timing(file, log, {}, notices=tuple(f"{file}: {it}" for it in log.notices))
    if log.kind == "latencies":
        jitter = _rounded_up(Fraction(int(np.ptp(values)), 2))
        note = "The jitter is half the spread of the latencies: a tick counts from their middle."
        return replace(found, entries={"jitter": time_text(jitter)}, jitter=jitter, notes=(note,))
    if log.kind == "delays":
        entries = {"delay": _spread_text(values, random)}
        found = replace(found, entries=entries, delay=_ends(values))
        if log.losses is None:
            return found
        note = "A lost packet counts as a missed tick, so ping at the period of the loop."
        return _with_misses(replace(found, notes=(note,)), log.losses, random)
    if on_grid and (grid := _grid(values)):
        steps, period, jitter = grid
        entries = {"sampling": f"{{period: {time_text(period)}}}"}
        entries |= {"jitter": time_text(jitter)} if jitter else {}
        notes = ("So few samples may keep to a grid by chance.",) * (len(values) < FEW_STAMPS)
        found = replace(found, entries=entries, period=period, jitter=jitter, notes=notes)
        return _with_misses(found, (steps[steps > 1] - 1).tolist(), random)
    note = "The ticks keep to no grid, so the intervals get a range."
    if not (on_grid and (slow := _drifting_steps(values)) is not None):
        entries = {"sampling": _spread_text(values, random)}
        return replace(found, entries=entries, intervals=_ends(values), notes=(note,) * on_grid)
    values = np.concatenate([values // slow, -(-values // slow)])
    note = "The clock drifts too unevenly for one period, so the intervals get a range."
    entries = {"sampling": _spread_text(values, False)}
    found = replace(found, entries=entries, intervals=_ends(values), notes=(note,))
    return _with_misses(found, (slow[slow > 1] - 1).tolist(), random)


def _grid(gaps: Whole) -> tuple[Whole, Fraction, Fraction] | None:
    """The ticks in each gap, a period, and a jitter within which each stamp is of its tick.

    Where each interval starts afresh, the stamps stray farther than the intervals vary.
    """
    stamps, grids = np.concatenate([[0], np.cumsum(gaps)]), []
    for steps in _countings(gaps, stamps):
        if steps.min() < 1 or np.mean(steps == 1) <= 1 / 2:
            continue
        period, jitter = _fit(stamps, np.concatenate([[0], np.cumsum(steps)]))
        strays = jitter > 3 / 4 * np.ptp(gaps - steps * float(period)) + 1
        if not strays and jitter <= MOST_JITTER * period:
            grids.append((steps, period / NANOSECONDS, _rounded_up(jitter)))
    return min(grids, key=lambda grid: grid[2] / grid[1], default=None)


def _countings(gaps: Whole, stamps: Whole) -> Iterator[Whole]:
    """How many ticks each gap may hold: one; by its length; by the phase of the stamps."""
    yield np.ones_like(gaps)
    middle = np.percentile(gaps, 50, method="lower")
    yield np.rint(gaps / gaps[np.rint(gaps / middle) == 1].mean()).astype(np.int64)
    first = stamps[:FIRST_STAMPS]
    rates = np.linspace(0.7, 1.7, 20 * FIRST_STAMPS) / np.median(gaps)
    sums = np.exp(2j * np.pi * np.outer(rates, first)).sum(axis=1)
    peak, count = np.argmax(abs(sums)), FIRST_STAMPS
    rate, phase = rates[peak], np.angle(sums[peak]) / (2 * np.pi)
    while count < 2 * len(stamps):  # each fit reaches twice as far as the last
        ticks = np.rint(stamps[:count] * rate - phase)
        rate = _slope(stamps[:count], ticks)
        phase, count = np.mean(stamps[:count] * rate - ticks), 2 * count
    yield np.diff(np.rint(stamps * rate - phase)).astype(np.int64)


def _slope(x: Whole, y: NDArray[np.number]) -> float:
    centred = x - x.mean()
    return float(centred @ (y - y.mean()) / (centred @ centred))


def _fit(stamps: Whole, ticks: Whole) -> tuple[Fraction, Fraction]:
    """The period with the fewest digits that fits about as well as any, and its jitter."""
    slope, fits = _slope(ticks, stamps), {}
    for period in dict.fromkeys(rounded(slope, digits) for digits in range(1, 14)):
        whole, part = divmod(period, 1)
        spread = float(np.ptp(stamps - ticks * whole - ticks * float(part)))
        fits[period] = Fraction(math.ceil(spread) + bool(part), 2)  # 1 ns for the float's rounding
    least = min(fits.values())
    return next(fit for fit in fits.items() if fit[1] <= SPARE_JITTER * least)


def _drifting_steps(gaps: Whole) -> Whole | None:
    """The ticks in each gap, if there are misses on a grid that itself wanders.

    On any grid a long interval is made up for by the next, which correlates them by -1/2.
    """
    steps: Whole = np.maximum(np.rint(gaps / np.median(gaps)), 1).astype(np.int64)
    errors = gaps - steps * (gaps.sum() / steps.sum())
    makes_up = errors[1:] @ errors[:-1] < -0.3 * (errors @ errors)
    is_clean = abs(errors).max() < MOST_JITTER * np.median(gaps)
    return steps if makes_up and is_clean and steps.max() > 1 else None


def _with_misses(found: Timing, runs: Sequence[int], random: bool) -> Timing:
    """`runs` has the length of each run of misses."""
    missed, met = sum(runs), found.log.samples + (found.log.kind == "intervals")
    share = missed / (missed + met)
    found = replace(found, in_a_row=max(runs, default=0), probability=share)
    if not missed:
        return found
    text, note = f"in_a_row: {max(runs)}", f"Of {missed + met:,} ticks, {missed:,} had no sample."
    if found.log.kind != "delays" and (max(runs) >= LONG_RUN or missed > met):
        note += " Check that the logger did not pause, and that each row is a tick of one loop."
    if random:
        from scipy.special import bdtrc

        text, again = f"probability: {_percent(share)}", missed - len(runs)
        if again and bdtrc(again - 1, missed, share) < CHANCE:
            found, first = replace(found, after_a_miss=again / missed), len(runs) / met
            text = f"probability: {_percent(first)}, after_a_miss: {_percent(again / missed)}"
            note += " They come in bursts."
    entries = {**found.entries, "misses": f"{{{text}}}"}
    return replace(found, entries=entries, notes=(note, *found.notes))


def _percent(share: float) -> str:
    """Rounded up, but never to the certainty that a problem file refuses."""
    most = 1 - rounded(max(1 - share, 1e-9), 1, -1)
    return f"{exact_text(100 * min(rounded(share, 3, 1), most))}%"


def _rounded_up(nanoseconds: Fraction) -> Fraction:
    return rounded(nanoseconds, 3, 1) / NANOSECONDS


def _last_digit(values: Whole) -> int:
    """In nanoseconds: the third of the least value, or of the spread if that is smaller."""
    sizes = [int(it) for it in (values.min(), np.ptp(values)) if it]
    return int(10 ** max(len(str(min(sizes))) - 3, 0)) if np.ptp(values) else 1


def _ends(values: Whole) -> tuple[Fraction, Fraction]:
    step = _last_digit(values)
    low, high = int(values.min()) // step, math.ceil(Fraction(int(values.max()), step))
    return Fraction(low * step, NANOSECONDS), Fraction(high * step, NANOSECONDS)


def _spread_text(values: Whole, random: bool) -> str:
    """A range; or both its ends and the mean of each bin between them, weighted by their counts."""
    low, high = _ends(values)
    unit = unit_for(high)
    if not random or low == high:
        return f"{{min: {in_unit(low, unit)} {unit}, max: {in_unit(high, unit)} {unit}}}"
    is_low, is_high, step = values == values.min(), values == values.max(), _last_digit(values)
    weights = {low: int(is_low.sum()), high: int(is_high.sum())}
    if len(inner := values[~is_low & ~is_high]):
        shares = np.arange(1, BINS) / BINS
        edges = np.union1d(np.quantile(inner, shares), inner.min() + np.ptp(inner) * shares)
        bins = np.searchsorted(edges, inner)
        for count, total in zip(np.bincount(bins), np.bincount(bins, inner), strict=True):
            if count:
                mean = Fraction(round(total / count / step) * step, NANOSECONDS)
                weights[mean] = weights.get(mean, 0) + int(count)
    times = ", ".join(f"{in_unit(it, unit)}{unit}" for it in sorted(weights))
    return f"{{values: [{times}], weights: {[weights[it] for it in sorted(weights)]}}}"
