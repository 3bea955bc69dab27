"""What expected values show: decay or growth of the second moments, and the two sides of an rms."""

from collections.abc import Sequence
from fractions import Fraction

from flint import arb, arb_mat

from impdwell.model.evidence.moments import MeanCost, Moments
from impdwell.model.exact.matrices import Matrix
from impdwell.model.performance.driven import Driven
from impdwell.model.performance.signals import Signals
from impdwell.model.random.lotteries import instant, lotteries
from impdwell.proof.balls import (
    is_positive_definite,
    is_positive_semidefinite,
    number,
    require,
    symmetric,
)
from impdwell.proof.cover import earliest_times, halves
from impdwell.proof.products import Cell
from impdwell.proof.random.expectations import Expectation
from impdwell.proof.random.values import Value
from impdwell.proof.work import spend

MOST_CELLS = 3_000  # of the free times of one lottery
Costs = tuple[range, Signals, Fraction]


def require_same_timing(is_random: bool, is_on_moments: bool) -> None:
    """Neither kind of evidence may pass for the other."""
    require(
        is_random or not is_on_moments, "it holds in the mean square, and not in the worst case"
    )
    require(is_on_moments or not is_random, "random timing needs evidence in the mean square")


def _values(
    system: Driven, nodes: Sequence[int], forms: Sequence[Matrix], h: Sequence[Fraction] = ()
) -> dict[int, Value]:
    h = h or [Fraction(0)] * len(forms)
    require(0 < len(set(nodes)) == len(nodes) == len(forms) == len(h), "each node needs a function")
    n = system.core.states - system.sources
    return {
        node: Value(arb_mat(symmetric(P, n)), arb(number(constant)), arb(1))
        for node, P, constant in zip(nodes, forms, h, strict=True)
    }


def _exceeds(a: Value, b: Value) -> bool:
    return bool(a.h >= b.h) and is_positive_definite(a.F - b.F)


def check_falling(
    system: Driven,
    basis: Matrix,
    forms: Sequence[Matrix],
    h: Sequence[Fraction] = (),
    costs: Costs | None = None,
) -> None:
    """That y'Py + h is positive, and on average falls by more than the costs, in every lottery.

    It is convex in the run, so the corners speak for matrices that are constant but unknown.
    """
    table = lotteries(system.core)
    values = _values(system, range(len(table)), forms, h)
    require(all(is_positive_definite(it.F) for it in values.values()), "P is not positive definite")
    count = max(system.core.corners, *(len(V.corners) for V in system.watched), 0)
    for corner in range(count) or [None]:
        expectation = Expectation(system, basis, corner, costs)
        for node, lottery in ((i, it) for i, named in enumerate(table) for it in named.values()):
            cells: list[Cell] = [lottery.free]
            tried = 0
            while cells:
                spend(100)
                tried += 1
                require(tried <= MOST_CELLS, "the free times need too many cells")
                if (times := earliest_times(cell := cells.pop())) is None:
                    continue
                points = expectation.of(lottery, cell, values)
                if not all(_falls(values[node], it, costs) for it in points):
                    (first,) = expectation.of(lottery, [(t, t) for t in times], values)
                    require(_falls(values[node], first, costs), "the function may rise on average")
                    cells += halves(cell)


def _falls(now: Value, later: Value, costs: Costs | None) -> bool:
    return _exceeds(now, later) if costs else is_positive_definite(now.F - later.F)


def check_mean_cost(system: Driven, signals: Signals, part: MeanCost) -> None:
    """The sum of the falls shows that the long-run mean of |y|^2 is at most the level's square."""
    require(part.measure in ("rms", "rms_input") and part.level > 0, "it is no bound on an rms")
    costs = system.rows(part.measure), signals, part.level
    check_falling(system, part.basis, part.P, part.h, costs)


def _after_a_round(
    system: Driven, moments: Moments, values: dict[int, Value], expectation: Expectation
) -> list[tuple[Value, Value]]:
    """For each node of the cycle, its value, and the expected one after a round."""
    table, nodes, steps = lotteries(system.core), set(moments.nodes), []
    require(moments.cycle and nodes <= set(range(len(table))), "there is no such cycle")
    for choice in moments.cycle:
        spend(20 * len(nodes))
        require(all(choice.actions in table[i] for i in nodes), "the problem forbids this order")
        require(not any(0 < t <= instant(system.core) for t in choice.times), "a time is too short")
        named = {i: table[i][choice.actions] for i in nodes}
        for lottery in named.values():
            require(len(lottery.free) == len(choice.times), "a time is missing")
            inside = (a <= t <= b for (a, b), t in zip(lottery.free, choice.times, strict=True))
            require(
                all(inside) and sorted(choice.times) == [*choice.times], "a time is not allowed"
            )
        steps.append((named, [(t, t) for t in choice.times]))
        nodes = {outcome.target for it in named.values() for outcome in it.outcomes}
    found = values
    for named, cell in reversed(steps):
        found = {i: expectation.of(lottery, cell, found)[0] for i, lottery in named.items()}
    return [(values[i], found[i]) for i in moments.nodes]


def _check_round(
    system: Driven, moments: Moments, factor: Fraction, horizon: Fraction | None
) -> None:
    """That y'Py is on average below this factor of itself after a round."""
    expectation = Expectation(system, moments.basis, None, None, horizon)
    values = _values(system, moments.nodes, moments.P)
    for now, later in _after_a_round(system, moments, values, expectation):
        holds = is_positive_definite(now.F * number(factor) - later.F)
        require(holds, "the second moments do not change as the witness says")


def check_growth(system: Driven, moments: Moments) -> None:
    """Where -y'Py is positive, its expected value grows by the factor in each round, for ever."""
    require(moments.growth >= 1, "the second moments do not grow")
    require(moments.horizon is None or moments.horizon > 0, "the horizon must be positive")
    _check_round(system, moments, moments.growth, moments.horizon)
    forms = (symmetric(P, len(P)) for P in moments.P)
    require(not all(map(is_positive_semidefinite, forms)), "no state is shown to grow")


def check_least_cost(system: Driven, moments: Moments, costs: Costs) -> None:
    """The cycle is stable, and the costs exceed the fall of a function that so stays bounded."""
    _check_round(system, moments, Fraction(1), None)
    forms = _values(system, moments.nodes, moments.P).values()
    require(all(is_positive_definite(it.F) for it in forms), "P is not positive definite")
    values = _values(system, moments.nodes, moments.costs, moments.h)
    expectation = Expectation(system, moments.basis, None, costs)
    pairs = _after_a_round(system, moments, values, expectation)
    require(all(_exceeds(later, now) for now, later in pairs), "the rms may be below the value")
