"""A core from reset to reset: the graph on which cycles and discrete functions live."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import accumulate

from impdwell.model import limits
from impdwell.model.core.form import Core
from impdwell.model.errors import ProblemError
from impdwell.model.systems.dwell import DwellTime


@dataclass(frozen=True)
class Path:
    """A reset and then some events, up to just before the next reset.

    `jumps` indexes the core's: the reset, then each event. The state flows in `modes[k]` after
    `jumps[k]`, until a time in `windows[k]`. Those times do not decrease.
    """

    jumps: tuple[int, ...]
    modes: tuple[int, ...]
    windows: tuple[DwellTime, ...]
    target: int

    @property
    def free_times(self) -> int:
        return sum(window.min != window.max for window in self.windows)


@dataclass(frozen=True)
class PathGraph:
    """A node is a mode just before a reset, with the resets that are open to it then.

    `nodes` has the mode of each. A link is a node and the index of a path that may follow it.
    Where each mode has one window, nodes are numbered like the modes and links like the jumps.
    """

    nodes: tuple[int, ...]
    paths: tuple[Path, ...]
    links: tuple[tuple[int, int], ...]


def path_graph(core: Core) -> PathGraph:
    entries = _entries(core)
    open_resets: dict[tuple[int, DwellTime], set[int]] = {}
    for k in sorted(entries, key=lambda k: core.jumps[k].source):
        jump = core.jumps[k]
        open_resets.setdefault((jump.source, jump.window), set()).add(entries[k])
    numbers: dict[tuple[int, frozenset[int]], int] = {}
    node_at = {
        (mode, window): numbers.setdefault((mode, frozenset(resets)), len(numbers))
        for (mode, window), resets in open_resets.items()
    }
    paths: list[Path] = []
    after: dict[int, range] = {}
    for entry in sorted(set(entries.values()), key=lambda k: (core.jumps[k].target, k)):
        first = len(paths)
        for path in _continued(core, (entry,), node_at):
            paths.append(path)
            if len(paths) > limits.PATHS:
                raise ProblemError(
                    f"there are more than the limit of {limits.PATHS} ways from one tick or jump "
                    "to the next; allow fewer misses, modes or values"
                )
        after[entry] = range(first, len(paths))
    links = (
        (node_at[core.jumps[k].source, core.jumps[k].window], path)
        for k, entry in entries.items()
        for path in after[entry]
    )
    return PathGraph(tuple(mode for mode, _ in numbers), tuple(paths), tuple(dict.fromkeys(links)))


def has_one_map(core: Core) -> bool:
    """Whether one matrix takes the state from each reset to the next."""
    fixed = (len(j.vertices) == 1 and j.window.min == j.window.max for j in core.jumps)
    single = len(core.jumps) == len(core.modes) and sum(j.resets for j in core.jumps) == 1
    return single and core.has_known_flows and all(fixed) and not core.corners


def _entries(core: Core) -> dict[int, int]:
    """For each reset, the first one that enters the same mode in the same way."""
    known: list[list[int]] = [[] for _ in core.modes]
    entries = {}
    for k, jump in enumerate(core.jumps):
        if jump.resets:
            entries[k] = next((i for i in known[jump.target] if jump.acts_like(core.jumps[i])), k)
            if entries[k] == k:
                known[jump.target].append(k)
    return entries


def _continued(
    core: Core, jumps: tuple[int, ...], node_at: dict[tuple[int, DwellTime], int]
) -> Iterator[Path]:
    """The paths that begin with these jumps."""
    modes = tuple(core.jumps[k].target for k in jumps)
    if len(modes) > len(core.modes):
        raise ProblemError("a cycle of jumps never resets the clock")
    leaving = core.leaving[modes[-1]]
    for last in dict.fromkeys(core.jumps[k].window for k in leaving if core.jumps[k].resets):
        if windows := _in_order([*(core.jumps[k].window for k in jumps[1:]), last]):
            yield Path(jumps, modes, windows, node_at[modes[-1], last])
    for k in leaving:
        if not core.jumps[k].resets:
            yield from _continued(core, (*jumps, k), node_at)


def _in_order(windows: list[DwellTime]) -> tuple[DwellTime, ...]:
    """The windows, narrowed to the times that can be taken in turn; none if there are none."""

    def earlier(a: Fraction | None, b: Fraction | None) -> Fraction | None:
        return b if a is None else a if b is None else min(a, b)

    lows = list(accumulate((window.min for window in windows), max))
    highs = list(accumulate((window.max for window in reversed(windows)), earlier))[::-1]
    if any(high is not None and low > high for low, high in zip(lows, highs, strict=True)):
        return ()
    return tuple(
        replace(window, min=low, max=high)
        for window, low, high in zip(windows, lows, highs, strict=True)
    )
