"""A loop as a core: a mode for each node of its misses, and for what its frame has still to do."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from impdwell.model.core.form import Core, Jump, Mode
from impdwell.model.loops.equations import Equations
from impdwell.model.loops.measured import for_intervals, require_measurable
from impdwell.model.loops.misses import MissAutomaton, Node
from impdwell.model.loops.schedule import is_arrival, schedule
from impdwell.model.loops.system import LoopSystem
from impdwell.model.random.draws import loop_draws
from impdwell.model.systems.dwell import DwellTime


@dataclass(frozen=True)
class _Stage:
    """`to_do` lists those actions of the schedule that are still to come in its frame."""

    node: Node
    to_do: tuple[str, ...]


@dataclass(frozen=True)
class _Move:
    """A jump before it has matrices. `after_a_miss` and `under_way` hold just before it."""

    target: _Stage
    actions: tuple[str, ...]
    window: DwellTime
    resets: bool
    under_way: int
    after_a_miss: bool


def loop_core(
    loop: LoopSystem,
    dwell: DwellTime,
    rate: Fraction,
    keeps_equilibria: bool,
    equations_of: Callable[[LoopSystem, DwellTime, int, bool], Equations] = Equations,
) -> Core:
    if loop.controller.measured:
        require_measurable(loop, dwell, keeps_equilibria)
    frames = _Frames(loop, dwell)
    stages, moves = list[_Stage](), list[tuple[int, _Move]]()
    numbers: dict[_Stage, int] = {}

    def number(stage: _Stage) -> int:
        if stage not in numbers:
            numbers[stage] = len(stages)
            stages.append(stage)
        return numbers[stage]

    number(next(frames.resets(_Stage(frames.misses.rested, ()))).target)
    for source, stage in enumerate(stages):  # which grows as new ones are reached
        for move in (*frames.events(stage), *frames.resets(stage)):
            number(move.target)
            moves.append((source, move))
    equations = equations_of(loop, dwell, max(map(frames.under_way, stages)), keeps_equilibria)
    kinds = {(move.actions, move.under_way, move.after_a_miss) for _, move in moves}
    vertices = {kind: equations.jumps(*kind) for kind in kinds}
    jumps = (
        Jump(
            source,
            numbers[move.target],
            vertices[move.actions, move.under_way, move.after_a_miss],
            move.window,
            move.resets,
            move.actions,
        )
        for source, move in moves
    )
    draws = loop_draws(loop, dwell) if loop.is_random or dwell.distribution else None
    core = Core((Mode(None, equations.flows()),) * len(stages), tuple(jumps), rate, draws=draws)
    return for_intervals(core, dwell) if loop.controller.measured and not dwell.periodic else core


class _Frames:
    def __init__(self, loop: LoopSystem, dwell: DwellTime) -> None:
        times = schedule(loop, dwell)
        self.lag, self.windows, self.misses = (
            times.lag,
            times.windows,
            MissAutomaton.of(loop.misses),
        )
        self.dwell, self.arrivals = dwell, list(times.arrivals)
        self.skips = loop.misses is not None and loop.misses.job == "skip"

    def under_way(self, stage: _Stage) -> int:
        """The outputs that have been computed and have not arrived."""
        if "due" not in self.windows:
            return 0
        to_do = stage.to_do
        return self.lag + sum(map(is_arrival, to_do)) - ("measure" in to_do)

    def _must_happen(self, stage: _Stage) -> list[str]:
        """What cannot slip into the next frame."""
        return [it for it in stage.to_do if it not in self.arrivals[:-1]]

    def _after(self, stage: _Stage, what: str) -> Iterator[tuple[str, _Stage]]:
        """Each way to do it: the action, and the stage that follows."""
        to_do = tuple(it for it in stage.to_do if it != what)
        if what == "measure":
            for missed, node in self.misses.moves(stage.node):
                yield "miss" if missed else "measure", _Stage(node, to_do)
        elif not is_arrival(what) or (
            self.under_way(stage) > 0 and what == next(filter(is_arrival, stage.to_do))
        ):
            yield what, _Stage(stage.node, to_do)

    def _move(
        self,
        stage: _Stage,
        target: _Stage,
        actions: tuple[str, ...],
        window: DwellTime,
        resets: bool,
    ) -> _Move:
        after_a_miss = self.skips and self.misses.follows_a_miss(stage.node)
        return _Move(target, actions, window, resets, self.under_way(stage), after_a_miss)

    def events(self, stage: _Stage) -> Iterator[_Move]:
        """An event comes first only if it can be before the last moment of each other one.

        Those that are fixed at one instant keep their order. For others the order there does not
        matter, or else the schedule has left room for both.
        """
        for k, what in enumerate(stage.to_do):
            low, high = self.windows[what]
            after = [it for it in stage.to_do[k:] if self.windows[it] == (high, low)]
            others = [
                self.windows[it][1] for it in self._must_happen(stage) if it not in (what, *after)
            ]
            if high > 0 and all(low < last for last in others):
                window = DwellTime(low, min([high, *others]))
                for action, target in self._after(stage, what):
                    yield self._move(stage, target, (action,), window, resets=False)

    def resets(self, stage: _Stage) -> Iterator[_Move]:
        """Into the next frame, with all that happens at its very start."""
        if self._must_happen(stage):
            return
        slipped = [later for it, later in pairwise(self.arrivals) if it in stage.to_do]
        to_do = (it for it in self.windows if it in slipped or it not in self.arrivals[1:])
        start = _Stage(stage.node, tuple(to_do))
        ways: list[tuple[tuple[str, ...], _Stage]] = [((), start)]
        for what in (it for it in start.to_do if self.windows[it][1] == 0):
            done = [
                ((*way, action), it) for way, at in ways for action, it in self._after(at, what)
            ]
            ways = done if what in self._must_happen(start) else done + ways
        for actions, target in ways:
            for window in self.dwell.windows:
                yield self._move(stage, target, actions, window, resets=True)
