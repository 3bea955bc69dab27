"""The draws of each kind of system, and what they do not go with."""

from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

from impdwell.model.errors import Key, ProblemError
from impdwell.model.loops.schedule import ZERO, Schedule, passes_directly, schedule
from impdwell.model.loops.system import LoopSystem
from impdwell.model.random.distributions import Draws, Piece, pieces_of
from impdwell.model.systems.dwell import DwellTime

A_DESIGN = "a design; design for a worst case, and then add the random timing"


def refusal(what: str, key: Key = ("system",)) -> ProblemError:
    return ProblemError(f"random timing does not go with {what}", key)


def dwell_draws(dwell: DwellTime) -> Draws:
    if dwell.distribution:
        return Draws(pieces_of(dwell.min, dwell.max, dwell.values, dwell.weights), dwell.mean)
    if not dwell.min or dwell.max is None:
        raise refusal("worst-case intervals with no shortest or no longest one", ("dwell_time",))
    return Draws()


def loop_draws(loop: LoopSystem, dwell: DwellTime) -> Draws:
    draws, misses = dwell_draws(dwell), loop.misses
    if loop.controller.measured:
        raise refusal("`sample_time: measured`", ("system", "controller"))
    if misses and misses.probability is not None:
        chances = (it for it in (misses.probability, misses.down_to) if it is not None)
        after = misses.after_a_miss
        draws = replace(draws, misses=tuple((p, p if after is None else after) for p in chances))
    if misses and misses.may_happen and loop.overtakes(dwell.min):
        raise refusal(
            "misses beside a delay that varies by more than a period", ("system", "delay")
        )
    if loop.delay and loop.delay.distribution:
        draws = replace(draws, arrivals=_arrivals(loop, dwell.min, schedule(loop, dwell)))
    return draws


def _arrivals(loop: LoopSystem, period: Fraction, times: Schedule) -> tuple[tuple[Piece, ...], ...]:
    """A uniform delay is cut at the end of each frame, and wherever something else happens."""
    delay, fixed = loop.delay, (times.measure[0], *times.lines.values())
    assert delay is not None
    _require_apart(loop, period, times)
    ends = [age * period + high for age, (_, high) in enumerate(times.arrivals.values())]
    events = {age * period + it for age in range(len(ends)) for it in fixed}
    frames: list[list[Piece]] = [[] for _ in ends]
    for low, high, chance in pieces_of(delay.min, delay.max, delay.values, delay.weights):
        low, high = low + times.shift, (high or ZERO) + times.shift
        cuts = sorted(it for it in {*ends, *events} if low < it < high)
        for a, b in pairwise([low, *cuts, high]):
            age = next(k for k, end in enumerate(ends) if b <= end)
            part = (b - a) / (high - low) if low < high else 1
            frames[age].append(Piece(a - age * period, b - age * period, chance * part))
    return tuple(map(tuple, frames))


def _require_apart(loop: LoopSystem, period: Fraction, times: Schedule) -> None:
    delay, (early, late), key = loop.delay, times.measure, ("system", "delay")
    assert delay is not None
    if early < late and any(low < late and early < high for low, high in times.arrivals.values()):
        raise ProblemError("a random delay may not end within the jitter of a later tick", key)
    if delay.values and passes_directly(loop) and not loop.plant.sample_time:
        raise refusal("weighted delays on a plant that passes its input directly", key)
    if not delay.values and loop.plant.sample_time:
        raise ProblemError(
            "a plant in discrete time takes delays of whole samples; give them as "
            "{values: [...], weights: [...]}",
            key,
        )
    if not delay.values and period and loop.overtakes(period):
        raise ProblemError(
            "a uniform delay may vary by at most a period; give it as values with weights", key
        )
