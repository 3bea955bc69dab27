"""Dead times that differ between channels: where their taps go, and the lines that feed them.

A line is a row of stored values. Once in each frame, at a fixed time, all move on by one and a new
one enters. So a tap on an input needs outputs at fixed times, and one on an output needs
measurements at fixed times.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction

from impdwell.model.errors import ProblemError
from impdwell.model.exact.matrices import is_zero
from impdwell.model.exact.numbers import exact_float, exact_text
from impdwell.model.loops.plant import Block, Plant, Wiring
from impdwell.model.loops.polynomials import (
    ZERO,
    Polynomial,
    are_numbers,
    common_factor,
    divided,
    polynomial_text,
)
from impdwell.model.loops.ratios import Factors, decays
from impdwell.model.loops.realization import characteristic
from impdwell.model.loops.system import LoopSystem
from impdwell.model.parameters.expressions import (
    are_alike,
    expressions_in,
    mapped,
    names_in,
    substitution,
)
from impdwell.model.parameters.ranges import Range
from impdwell.model.systems.dwell import DwellTime

WHAT = "dead times that differ between channels"


@dataclass(frozen=True)
class Line:
    """That of the tap with this index, among the inputs or among the outputs."""

    on_input: bool
    tap: int
    dead_time: Fraction

    @property
    def name(self) -> str:
        return f"{'input' if self.on_input else 'output'} line {self.tap}"


def wiring_of(loop: LoopSystem) -> Wiring:
    """One with no second copy of a pole that lasts, and which suits the timing if it can."""
    plant = loop.plant
    if plant.has_one_dead_time:
        return plant.undelayed
    ways = [it for it in plant.wirings if not _copies_a_lasting_pole(plant, it)]
    if not ways:
        raise ProblemError(
            f"entries with {WHAT} share a pole that does not decay, and it cannot be kept single; "
            "give the plant in state space, and the dead times to an actuator and a sensor",
            ("system", "plant"),
        )
    return min(ways, key=lambda it: (_obstacle(loop, it) is not None, it.states))


def _lines(wiring: Wiring) -> list[Line]:
    sides = ((False, wiring.outputs), (True, wiring.inputs))
    found = (Line(side, k, it.dead_time) for side, taps in sides for k, it in enumerate(taps))
    return [line for line in found if line.dead_time]


def lines_of(loop: LoopSystem, dwell: DwellTime) -> list[Line]:
    wiring = wiring_of(loop)
    if (lines := _lines(wiring)) and not dwell.periodic:
        raise ProblemError(f"{WHAT} need a constant period", ("dwell_time",))
    if key := _obstacle(loop, wiring):
        fault = "jitter" if key == "jitter" else "a delay that varies"
        raise ProblemError(f"{fault} does not go with these {WHAT}", ("system", key))
    return lines


def _obstacle(loop: LoopSystem, wiring: Wiring) -> str | None:
    """The key of a fault that rules this wiring out. With a D, the order at an instant counts."""
    sides = {line.on_input for line in _lines(wiring)}
    direct = bool(sides) and not is_zero(wiring.D)
    if loop.jitter and (False in sides or direct):
        return "jitter"
    varies = loop.delay is not None and loop.delay.min < loop.delay.max
    return "delay" if varies and (True in sides or direct) else None


def _copies_a_lasting_pole(plant: Plant, wiring: Wiring) -> bool:
    """Poles that hold a parameter with a range are left to `require_harmless_copies`."""
    if wiring.states <= plant.states:
        return False
    names = sorted({name for it in expressions_in(plant) for name in names_in(it)})
    values = {name: Fraction(k + 17, 13) for k, name in enumerate(names)}  # where nothing meets
    known = filter(are_numbers, _spare_factors(plant, wiring, plant.undelayed, values))
    return not all(decays(it, ZERO, bool(plant.sample_time), {}) for it in known)


def _spare_factors(
    plant: Plant, wiring: Wiring, least: Wiring, values: Mapping[str, Fraction]
) -> list[Polynomial]:
    """Those of the denominators with a root that `wiring` has more often than `least`."""
    if wiring.states <= least.states:
        return []
    fixed = substitution(values)
    has, needs = (characteristic(mapped(it.matrices.first("A"), fixed)) for it in (wiring, least))
    spare, found = divided(has, common_factor(has, needs))[0], []
    for factor in _denominators(plant):
        at_values = Factors.of(mapped(factor, fixed)).known
        if len(shared := common_factor(spare, at_values)) > 1:
            found.append(shared if are_numbers(factor) else factor)
    return found


def _denominators(plant: Plant) -> Iterator[Polynomial]:
    """Their factors, in each block that can be copied."""
    for block in plant.blocks.values():
        if block.matrices and block is not plant.process and block.shape == (1, 1):
            yield characteristic(block.matrices.first("A"))
        for below in (it.below for row in block.table for it in row):
            yield from (below.known, *below.others)


def require_harmless_copies(loop: LoopSystem, ranges: Mapping[str, Range], rate: Fraction) -> None:
    """No feedback moves a spare copy of a pole, so a witness could rest on one that is slow.

    Copies that go once the parameters are fixed are harmless: the checker fixes them for a witness.
    """
    places = enumerate(ranges.items())
    values = {name: it.at(Fraction(37, 101 + 30 * k * k)) for k, (name, it) in places}
    plant, step = loop.plant, loop.plant.sample_time
    is_typed = any(it.texts or it.entries for it in plant.blocks.values())
    if plant.has_one_dead_time and not (rate and is_typed):
        return
    fixed = mapped(plant, substitution(values))
    gap = 1 - exact_float(math.exp(-min(float(rate * step), 200))) if step else rate
    least = plant.undelayed if plant.has_one_dead_time else fixed.undelayed
    factors = _spare_factors(plant, wiring_of(loop), least, values)
    names = {name for it in expressions_in(tuple(factors)) for name in names_in(it)}
    is_first_order = all(len(it) == 2 and are_alike(it, factors[0]) for it in factors)
    if any(ranges[name].varies for name in names) and not is_first_order:
        raise _slow_copy("poles that depend on a parameter that varies", rate)
    for factor in (it for it in factors if not decays(it, gap, bool(step), ranges)):
        if not are_numbers(factor):
            raise _slow_copy(f"a pole that depends on {', '.join(sorted(names))}", rate)
        raise _slow_copy(f"the factor ({polynomial_text(factor, 'z' if step else 's')})", rate)
    for block in fixed.blocks.values() if rate else ():
        if _shares_up_to_rounding(block, gap):
            raise _slow_copy("a pole that entries share only up to rounding", rate)


def _shares_up_to_rounding(block: Block, gap: Fraction) -> bool:
    from impdwell.model.loops.shared_poles import require_no_spare_states  # needs numpy

    if block.shape == (1, 1) or not (A := block.realised(None)[0][0].A):
        return False
    typed = [[(it.above.expanded, it.below.expanded) for it in row] for row in block.table]
    try:
        if entries := block.entries or typed:
            require_no_spare_states(entries, A, bool(block.sample_time), float(gap))
    except ProblemError:
        return True
    return False


def _slow_copy(what: str, rate: Fraction) -> ProblemError:
    fails = f"keep up the decay_rate {exact_text(rate)}" if rate else "decay"
    return ProblemError(
        f"the plant's entries need a spare copy of {what}, which no feedback moves, and which may "
        f"not {fails}; {'ask for a lower rate, or ' * bool(rate)}give the plant in state space, "
        "and any dead times to an actuator and a sensor",
        ("system", "plant"),
    )
