"""A core with draws, from reset to reset.

At each node the worst case picks a lottery and its free times. Only then is an outcome drawn.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise, product
from math import prod
from random import Random
from typing import NamedTuple

from impdwell.model import limits
from impdwell.model.core.form import Core
from impdwell.model.core.paths import Path, path_graph
from impdwell.model.errors import ProblemError
from impdwell.model.exact.numbers import exact_text
from impdwell.model.loops.schedule import INSTANT, ZERO, arrival_name, is_arrival
from impdwell.model.loops.ticks import TICKS
from impdwell.model.pulse import pulse
from impdwell.model.random.distributions import Draws, Piece

ONE, END = Fraction(1), "end"
Ends = tuple[Fraction, Fraction]


class Window(NamedTuple):
    """The time at which a flow ends. One that is `drawn` is uniform, or else exponential."""

    low: Fraction
    high: Fraction | None
    drawn: bool

    @property
    def is_free(self) -> bool:
        return not self.drawn and self.low != self.high


@dataclass(frozen=True)
class Outcome:
    """A path of the core, by its index, with its `jumps` and the window after each."""

    probability: Fraction
    path: int
    jumps: tuple[int, ...]
    windows: tuple[Window, ...]
    target: int

    def within(self, cell: Sequence[Ends]) -> list[Window]:
        """With these ends for its free times."""
        ends = iter(cell)
        return [Window(*next(ends), False) if it.is_free else it for it in self.windows]


@dataclass(frozen=True)
class Lottery:
    """`free` has the range of each time that the worst case picks. Those times do not decrease."""

    free: tuple[Ends, ...]
    outcomes: tuple[Outcome, ...]


class _Node(NamedTuple):
    """A node of the path graph, the outputs that have slipped a frame, and the last tick."""

    node: int
    slipped: int
    missed: bool


class _Draw(NamedTuple):
    probability: Fraction
    pieces: dict[str, Piece]  # by action
    tick: str | None
    slipped: int


# For each node, its lotteries by the actions that the worst case picks.
Lotteries = list[dict[tuple[str, ...], Lottery]]


def lotteries(core: Core) -> Lotteries:
    """A run starts at node 0, and comes to each other one with a positive probability."""
    draws, graph = core.draws, path_graph(core)
    assert draws is not None
    polytopes = (*(it.flows for it in core.modes), *(it.vertices for it in core.jumps))
    if not core.has_known_flows or any(len(it) > 1 for it in polytopes):
        raise ProblemError(
            "random timing does not go with vertices, with parameters that vary, or with a gain "
            "Kc(tau); constant tolerances under `parameters` work",
            ("system",),
        )
    timelines = [_timeline(core, path) for path in graph.paths]
    rested = (
        k for k, it in enumerate(timelines) if "miss" not in it and not graph.paths[k].modes[0]
    )
    nodes = [_Node(graph.paths[max(rested, key=lambda k: len(timelines[k]))].target, 0, False)]
    has_memory, count = any(p != q for p, q in draws.misses), 0
    has_values = len({path.windows[-1] for path in graph.paths}) > 1 and not draws.dwell

    def outcome(draw: _Draw, paths: list[int]) -> Outcome:
        for k in paths:
            if windows := _fitted(graph.paths[k], timelines[k], draw, draws):
                node = _Node(
                    graph.paths[k].target, draw.slipped, has_memory and draw.tick == "miss"
                )
                nodes.extend([node] * (node not in nodes))
                jumps = graph.paths[k].jumps
                return Outcome(draw.probability, k, jumps, windows, nodes.index(node))
        raise _unsuited()

    found: Lotteries = []
    for node in nodes:  # which grows as new ones are reached
        groups: dict[tuple[str, ...], list[int]] = {}
        for k in (k for source, k in graph.links if source == node.node):
            picks = _picks(timelines[k], draws)
            picks += [f"interval {exact_text(graph.paths[k].windows[-1].min)}"] * has_values
            groups.setdefault(tuple(picks), []).append(k)
        found.append({})
        for (name, paths), pair in product(groups.items(), range(len(draws.misses) or 1)):
            outcomes = []
            for draw in _draws(draws, node, pair):
                pulse(30 + 5 * len(paths))
                if (count := count + 1) > limits.PATHS:
                    raise ProblemError(
                        f"the draws have more than the limit of {limits.PATHS} outcomes; give "
                        "fewer values"
                    )
                outcomes.append(outcome(draw, paths))
            found[-1][name + (f"probability {pair}",) * bool(pair)] = _lottery(outcomes)
    return found


def instant(core: Core) -> Fraction:
    """A loop's schedule may add this to a window at 0, so no real run need have such a time."""
    return INSTANT * min(it.window.min for it in core.jumps if it.resets)


def drawn_frames(core: Core, seed: int) -> Iterator[tuple[int, tuple[float, ...]]]:
    """A run: each frame's path, and when its flows end. The worst case's choices are uniform."""
    table, random, node = lotteries(core), Random(seed), 0
    mean = float(core.draws.mean or 1) if core.draws else 1.0

    def time(low: Fraction, high: Fraction | None) -> float:
        return (
            random.expovariate(1 / mean)
            if high is None
            else random.uniform(*map(float, (low, high)))
        )

    while True:
        outcomes = random.choice([*table[node].values()]).outcomes
        (outcome,) = random.choices(outcomes, [float(it.probability) for it in outcomes])
        yield outcome.path, tuple(sorted(time(low, high) for low, high, _ in outcome.windows))
        node = outcome.target


def _timeline(core: Core, path: Path) -> dict[str, int | None]:
    """Each action in turn, with the index of its window; None for those at the reset."""
    events = {core.jumps[k].actions[0]: i for i, k in enumerate(path.jumps[1:])}
    return {**dict.fromkeys(core.jumps[path.jumps[0]].actions), **events, END: len(events)}


def _picks(timeline: dict[str, int | None], draws: Draws) -> list[str]:
    """A tick that may be missed at random keeps its place, as the worst case picks the order."""
    kept = (it for it in timeline if it != END and not (draws.arrivals and is_arrival(it)))
    return ["tick" if _is_drawn(it, draws) else it for it in kept]


def _is_drawn(action: str, draws: Draws) -> bool:
    return bool(draws.misses if action in TICKS else is_arrival(action) and draws.arrivals)


def _draws(draws: Draws, node: _Node, pair: int) -> Iterator[_Draw]:
    """An output that overtakes others brings them with it, so that the newest wins."""
    ticks: list[tuple[str | None, Fraction]] = [(None, ONE)]
    if draws.misses:
        chance = draws.misses[pair][node.missed]
        ticks = [("measure", 1 - chance), ("miss", chance)]
    ages = range(node.slipped + 1 if draws.arrivals else 0)
    ends: Sequence[Piece | None] = draws.dwell or [None]
    arrivals = product(*(_arrivals(draws, age) for age in ages))
    for (tick, chance), end, owns in product(ticks, ends, arrivals):
        pieces, earliest = {END: end} if end else {}, None
        for age, (own, _) in enumerate(owns):
            if earliest := min(filter(None, (earliest, own)), default=None):
                pieces[arrival_name(age)] = earliest
        slipped = len(owns) - sum(map(is_arrival, pieces))
        chance *= prod((it for _, it in owns), start=end.probability if end else ONE)
        if chance:
            yield _Draw(chance, pieces, tick, slipped)


def _arrivals(draws: Draws, age: int) -> list[tuple[Piece | None, Fraction]]:
    """Given that an output has not come in so many frames: each piece of this frame, or later."""
    now, *rest = draws.arrivals[age:]
    later = sum((it.probability for frame in rest for it in frame), ZERO)
    left = later + sum(it.probability for it in now)
    return [*((it, it.probability / left) for it in now), (None, later / left)]


def _fitted(
    path: Path, timeline: dict[str, int | None], draw: _Draw, draws: Draws
) -> tuple[Window, ...]:
    """The windows of a path under a draw; none if the draw does not take this path."""
    drawn = {it for it in timeline if _is_drawn(it, draws)}
    if drawn != {*draw.pieces, draw.tick} - {END, None}:
        return ()
    windows = [Window(it.min, it.max, False) for it in path.windows]
    for action, (low, high, _) in draw.pieces.items():
        k = timeline[action]
        first, last = (ZERO, ZERO) if k is None else windows[k][:2]
        if low < first or (last is not None and (high is None or high > last)):
            return ()
        if k is not None:
            windows[k] = Window(low, high, low != high)
    return tuple(windows)


def _lottery(outcomes: list[Outcome]) -> Lottery:
    """No draw may bear on the times that the worst case picks, nor on another draw."""
    free = {tuple(it[:2] for it in outcome.windows if it.is_free) for outcome in outcomes}
    for a, b in (pair for outcome in outcomes for pair in pairwise(outcome.windows)):
        if not (a.is_free and b.is_free) and (a.high is None or a.high > b.low):
            raise _unsuited()
    if len(free) > 1:
        raise _unsuited()
    return Lottery(tuple((low, high or low) for low, high in free.pop()), tuple(outcomes))


def _unsuited() -> ProblemError:
    return ProblemError("these draws do not go with the other timing faults", ("system",))
