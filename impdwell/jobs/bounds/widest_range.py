"""Both ends of a range that is proved as a whole: first the lower, then the upper."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from impdwell.jobs.analysis.periods import Periods
from impdwell.jobs.bounds.bracket import NO_STABLE_VALUE
from impdwell.jobs.bounds.dwell_times import DwellBound, require_ranges, with_varying_intervals
from impdwell.jobs.evidence.prover import Prover
from impdwell.jobs.evidence.refuter import uncontrollable_part
from impdwell.jobs.search.stretch import stable_start
from impdwell.jobs.timer import Timer
from impdwell.model.exact.numbers import exact_float, float_below
from impdwell.model.problem import Problem
from impdwell.model.results import Bracket, Row, Value, relative_gap, verdict_of
from impdwell.model.systems.dwell import DwellTime


def widest_range(
    problem: Problem,
    moved: tuple[int, ...],
    timer: Timer,
    one_end: Callable[[str, Problem], Bracket],
) -> Bracket:
    """The range grows from the problem's own; if nothing holds there, from a stable period."""
    parts: list[Bracket] = []

    def move(bound: str, low: Fraction, high: Fraction | None) -> Bracket:
        ranges = dict.fromkeys(moved, DwellTime(low, high))
        parts.append(one_end(bound, problem.with_dwell_times(ranges)))
        return parts[-1]

    require_ranges(problem, moved)
    problem = with_varying_intervals(problem, "the bound both")
    periods = Periods(problem, moved)
    held = periods.dwell.max
    lower, upper = move("tmin", periods.dwell.min, held), None
    constant = DwellTime(periods.hint, periods.hint, periodic=True)
    each_period = DwellBound(
        problem.with_dwell_times(dict.fromkeys(moved, constant)), "tmax", moved
    )
    if lower.certificate is None and (period := _stable_period(each_period, timer)):
        held, lower = period, move("tmin", period, period)
    if (low := _end(lower.proved)) is not None and held and not timer.cut_short:
        upper = move("tmax", exact_float(low), held)
    joined = _joined(lower, upper, float_below(held) if held else math.inf)
    # One end that fails, with the other held, does not show that every range does.
    refutation = joined.refutation
    ruled_out = refutation and each_period.is_ruled_out_by(periods.hint, refutation)
    verdict = verdict_of(joined.certificate, refutation if ruled_out else None)
    notes = (NO_STABLE_VALUE,) if verdict != joined.verdict else joined.notes
    run = timer.combined(part.run for part in parts)
    return replace(joined, bound="both", verdict=verdict, notes=notes, run=run)


def _stable_period(periods: DwellBound, timer: Timer) -> Fraction | None:
    problem = periods.problem
    prover = Prover(problem, timer)
    if problem.system.missing_gains:
        prover.uncontrollable = uncontrollable_part(problem.core)
        if prover.uncontrollable is None:
            return periods.now
    with timer.running():
        return stable_start(periods, prover)
    return None


def _end(value: Value) -> float | None:
    return None if isinstance(value, tuple) else value


def _pair(low: Value, high: Value) -> Value:
    return None if low is None and high is None else (_end(low), _end(high))


def _joined(lower: Bracket, upper: Bracket | None, held: float) -> Bracket:
    """The upper end stays at `held`, with the lower's certificate, unless it has moved out."""
    nothing = replace(lower, proved=None, unstable_at=None, periodic_limit=None)
    nothing = replace(nothing, witness=None, refutation=None)
    upper = upper or nothing
    widened = (_end(upper.proved) or 0) >= held
    best, limit = upper if widened else lower, _end(upper.unstable_at)

    def with_both(row: Row) -> Row:
        if row.proved is None:
            return row
        low, high = (lower.proved, _end(row.proved)) if widened else (row.proved, held)
        gaps = [
            lower.gap if widened else row.gap,
            relative_gap(high, limit) if high and limit else None,
        ]
        return replace(row, proved=_pair(low, high), gap=max(filter(None, gaps), default=None))

    whole = with_both(Row(best.rung, best.proved, best.gap, None, 0))
    return replace(
        best,
        proved=whole.proved,
        gap=whole.gap,
        unstable_at=_pair(lower.unstable_at, upper.unstable_at),
        periodic_limit=_pair(lower.periodic_limit, upper.periodic_limit),
        unbounded=whole.proved == (0, math.inf),
        rows=tuple(map(with_both, best.rows)),
        witness=upper.witness or lower.witness,
        refutation=upper.refutation or lower.refutation,
        lower_witness=lower.witness if upper.witness else None,
    )
